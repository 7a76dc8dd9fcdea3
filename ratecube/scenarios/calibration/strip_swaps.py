"""The swaps under a strip of swaptions, as sums of bonds."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats
from ratecube.market.conventions import Conventions
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period
from ratecube.market.swaption_grid import build_swaption_grids


class Swap(NamedTuple):
    expiry_day: float
    bond_days: Floats
    legs: Floats


class Swaps(NamedTuple):
    """Flows are padded with zeros. Days count from today."""

    expiry_days: Floats  # (swap,)
    bond_days: Floats  # (swap, flow)
    legs: Floats  # (swap, 2, flow) as in ``kernels.smile_prices``

    def where(self, chosen: Array | slice) -> "Swaps":
        return Swaps._make(column[chosen] for column in self)


def swaps_at(
    expiry: Period, tenors: list[Period], curves: Curves, conventions: Conventions
) -> list[Swap]:
    grids = build_swaption_grids([curves], [expiry], tenors, conventions)
    built, swaps = grids.stacked, []
    start_years = built.expiry_years[0] + built.lag_years[0]
    for tenor in range(len(tenors)):
        flows = slice(*built.first_flow[tenor : tenor + 2])
        years = start_years + np.append(0, built.period_years[0, built.flow_period[flows]])
        par = built.rate_scale[0, tenor] * np.append(1, -built.flow_weight[0, flows])
        shares = grids.period_annuities[0, 0, built.flow_period[flows]] / built.annuity[0, tenor]
        legs = np.array([par, np.append(0, shares)])
        expiry_day = round(built.expiry_years[0] * DAYS_PER_YEAR)
        swaps.append(Swap(expiry_day, np.round(years * DAYS_PER_YEAR), legs))
    return swaps


def padded(swaps: list[Swap]) -> Swaps:
    flows = max(days.size for _, days, _ in swaps)
    expiry_days = np.array([day for day, _, _ in swaps], dtype=np.float64)
    joined = Swaps(
        expiry_days, np.tile(expiry_days[:, None], flows), np.zeros((len(swaps), 2, flows))
    )
    for swap, (_, days, legs) in enumerate(swaps):
        joined.bond_days[swap, : days.size], joined.legs[swap, :, : days.size] = days, legs
    return joined
