"""What every fit to the at-the-money surface shares."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Floats, Ints
from ratecube.kernels.swaptions import Swaptions
from ratecube.market.curves import Curves
from ratecube.market.swaption_grid import SwaptionGrids, build_swaption_grids
from ratecube.scenarios.analysis import Analysis, Arrays, Known, OwnSettings, Variable
from ratecube.scenarios.inputs import Inputs, needed
from ratecube.scenarios.market_group import surface_axes
from ratecube.scenarios.shocks import Scenario
from ratecube.status import Status

_DATES_IN_CACHE = 64  # whose schedules fit in a core's own cache
RMSE = Variable("rmse_bp", (), "bp", "RMS error over the fitted quotes, against that day's market")
FIT_VARIABLES = (
    Variable("model_vol_bp", ("expiry", "tenor"), "bp", "the model's at-the-money normal vol"),
    RMSE,
)


def rmse_by_row(errors: Floats) -> Floats:
    """Over the errors of the last axis that are not NaN, and NaN if there are none.

    They are added one by one, so that where the NaNs sit cannot change a digit.
    """
    missing = np.isnan(errors)
    counts = errors.shape[-1] - missing.sum(axis=-1)
    totals = np.where(missing, 0.0, errors * errors).cumsum(axis=-1)[..., -1:].sum(axis=-1)
    return np.asarray(np.sqrt(totals / np.where(counts, counts, np.nan)))


def rmse(errors: Floats) -> float:
    return float(rmse_by_row(errors.ravel()))


@dataclass(frozen=True)
class Surface:
    day: int
    swaptions: Swaptions
    vols_bp: Floats  # (expiry, tenor), shocked; NaN where there is no quote

    @classmethod
    def of(cls, inputs: Inputs, curves: Curves, vols_bp: Floats) -> "Surface":
        return cls(curves.discount.day, _grids(inputs, [curves]).stacked, vols_bp)


def _grids(inputs: Inputs, curves: list[Curves]) -> SwaptionGrids:
    vols = needed(inputs.vols)
    return build_swaption_grids(curves, vols.expiries, vols.tenors, inputs.conventions)


class SurfaceBatchFit(Analysis[OwnSettings]):
    """A fit so quick that it takes many dates in one call."""

    @classmethod
    def needs(cls, settings: OwnSettings) -> tuple[str, ...]:
        return ("vols", "curves")

    def known(self) -> list[Known]:
        return surface_axes(needed(self.inputs.vols))

    @abstractmethod
    def fit_dates(self, days: Ints, grids: SwaptionGrids, vols_bp: Floats) -> Arrays:
        """The variables by date, with ``model_vol_bp`` and ``status``."""

    def compute(self, scenario: Scenario, days: Ints) -> Arrays:
        market = self.inputs.market(scenario, days)
        results, usable = self.blank_results(market.status), market.usable
        for first in range(0, usable.size, _DATES_IN_CACHE):
            dates = usable[first : first + _DATES_IN_CACHE]
            grids = _grids(self.inputs, [needed(market.curves[date]) for date in dates])
            for name, values in self.fit_dates(days[dates], grids, market.vols_bp[dates]).items():
                results[name][dates] = values
        errors_bp = results["model_vol_bp"] - market.vols_bp
        results["rmse_bp"] = rmse_by_row(errors_bp.reshape(days.size, -1))
        return results


class SurfaceFit(SurfaceBatchFit[OwnSettings]):
    @abstractmethod
    def fit(self, surface: Surface) -> Status | dict[str, Floats | float]:
        """The variables, with ``model_vol_bp`` and ``status``; or only why there are none."""

    def fit_dates(self, days: Ints, grids: SwaptionGrids, vols_bp: Floats) -> Arrays:
        results = self.blank_results(np.full(days.size, Status.OK))
        for date, swaptions in enumerate(grids.by_date):
            self.put(results, date, self.fit(Surface(int(days[date]), swaptions, vols_bp[date])))
        return results
