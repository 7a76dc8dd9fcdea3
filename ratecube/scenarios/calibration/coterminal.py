"""The strips of smiles that a model is fitted to, and the swaps under them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.conventions import Conventions
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period, years_of
from ratecube.market.smiles import SmileGrid, Smiles
from ratecube.market.surfaces import complete_smiles
from ratecube.market.swaption_grid import build_swaption_grids
from ratecube.status import Status

Strategy = Literal["first_smile", "all_smiles", "atm"]
_FURTHEST_DEVIATIONS = 4.0  # beyond, a price is too small to give a vol


class Swaps(NamedTuple):
    """Flows are padded with zeros. Days count from today."""

    expiry_days: Floats  # (swap,)
    bond_days: Floats  # (swap, flow)
    legs: Floats  # (swap, 2, flow) as in ``kernels.smile_prices``

    def where(self, chosen: Array | slice) -> "Swaps":
        return Swaps._make(column[chosen] for column in self)


def coterminal_tenor(expiry: Period, maturity_months: int, quoted_months: Ints) -> Period | None:
    """Vols are never extrapolated: outside the quoted tenors, the swap gives way."""
    months = maturity_months - round(12 * expiry.years)
    if months <= 0 or not quoted_months.size:
        return None
    return Period.of_months(int(np.clip(months, quoted_months[0], quoted_months[-1])))


@dataclass(frozen=True)
class Coterminals:
    """The strip's swaps come first, by expiry. Then come the grid's."""

    swaps: Swaps
    rows: Ints  # (swap,) the expiry's position in the grid
    columns: Ints  # (swap,) the tenor's; -1 in the strip
    years: Floats  # (swap,) the expiry's nominal length
    offsets_bp: Floats
    vols_bp: Floats  # (swap, offset); NaN where there is no quote, or it is too far out
    is_scored: Bools  # (swap,) the expiry is long enough for its smile to count
    status: Status  # of the quotes

    @property
    def in_strip(self) -> Bools:
        return np.asarray(self.columns < 0)

    @property
    def centre(self) -> int:
        return int(np.searchsorted(self.offsets_bp, 0))

    @property
    def atm_bp(self) -> Floats:
        return self.vols_bp[:, self.centre]

    def near_enough(self, vols_bp: Floats) -> Floats:
        """A model's vols, but NaN where there is no quote and the price is too small for one."""
        near = within_reach(self.offsets_bp, vols_bp[:, self.centre], self.swaps.expiry_days)
        return np.where(near | ~np.isnan(self.vols_bp), vols_bp, np.nan)

    def fitted_quotes(self, strategy: Strategy) -> Bools:
        """(swap, offset)"""
        quoted = ~np.isnan(self.vols_bp) & self.is_scored[:, None]
        if strategy == "atm":
            return np.asarray(quoted & ~self.in_strip[:, None] & (self.offsets_bp == 0))
        smiles = self.in_strip & (quoted.sum(axis=1) > 1)
        if strategy == "first_smile":
            smiles &= smiles.cumsum() == 1
        return np.asarray(quoted & smiles[:, None])


def within_reach(offsets_bp: Floats, atm_bp: Floats, expiry_days: Floats) -> Bools:
    """(swap, offset)"""
    deviations_bp = atm_bp * np.sqrt(expiry_days / DAYS_PER_YEAR)
    return np.asarray(np.abs(offsets_bp) <= _FURTHEST_DEVIATIONS * deviations_bp[:, None])


def coterminals(
    grid: SmileGrid,
    smiles: Smiles,
    curves: Curves,
    conventions: Conventions,
    maturity_months: int,
    smiles_from: Period,
) -> Coterminals | None:
    """With the grid's swaps that end by the maturity."""

    def pick(expiry: Period, quoted_months: Ints) -> tuple[list[Period], float]:
        tenor = coterminal_tenor(expiry, maturity_months, quoted_months)
        return [tenor] if tenor else [], maturity_months - round(12 * expiry.years)

    return _strips(grid, smiles, curves, conventions, pick, smiles_from)


def column_strips(
    grid: SmileGrid,
    smiles: Smiles,
    curves: Curves,
    conventions: Conventions,
    tenors: list[Period],
    smiles_from: Period,
) -> Coterminals | None:
    """With all the grid's swaps, at the expiries that quote these tenors or some around them."""

    def pick(expiry: Period, quoted_months: Ints) -> tuple[list[Period], float]:
        first, last = quoted_months.min(initial=10**6), quoted_months.max(initial=0)
        return [tenor for tenor in tenors if first <= tenor.months <= last], np.inf

    return _strips(grid, smiles, curves, conventions, pick, smiles_from)


def _strips(
    grid: SmileGrid,
    smiles: Smiles,
    curves: Curves,
    conventions: Conventions,
    pick: Callable[[Period, Ints], tuple[list[Period], float]],
    smiles_from: Period,
    *,
    hold: bool = False,
) -> Coterminals | None:
    """``pick`` gives an expiry's tenors in the strip, and the longest months wanted off it.

    Smiles are held beyond the quoted ones only if the strip would otherwise have none.
    """
    tenor_months = np.array([tenor.months for tenor in grid.tenors])
    nodes: list[tuple[int, int]] = []
    swaps: list[tuple[float, Floats, Floats]] = []
    vols_bp, status = [], smiles.status
    axes = years_of(grid.expiries), years_of(grid.tenors)
    completed_bp = [
        complete_smiles(own, ~np.isnan(own), *axes, hold=hold)
        for own in np.moveaxis(smiles.spreads_bp, -1, 0)
    ]
    for row, expiry in enumerate(grid.expiries):
        tenors, longest_months = pick(expiry, tenor_months[~np.isnan(smiles.atm_bp[row])])
        if not tenors:
            continue
        columns = np.flatnonzero(tenor_months <= longest_months)
        own = _swaps(expiry, [*tenors, *(grid.tenors[n] for n in columns)], curves, conventions)
        if swaps and own[0][0] <= swaps[-1][0]:
            continue
        swaps += own
        nodes += [(row, column) for column in (*[-1] * len(tenors), *columns)]
        for months in (tenor.months for tenor in tenors):
            spreads_bp = [_across_tenors(months, tenor_months, own[row]) for own in completed_bp]
            vols_bp.append(
                _across_tenors(months, tenor_months, smiles.atm_bp[row]) + np.array(spreads_bp)
            )
            if expiry.years >= smiles_from.years and np.interp(
                months, tenor_months, smiles.collapsed[row]
            ):
                status = status or Status.COLLAPSED_WINGS
        vols_bp += list(smiles.vols_bp[row][columns])
    if not swaps:
        return None
    rows, columns = np.array(nodes).T
    padded, quotes_bp = _padded(swaps), np.array(vols_bp)
    atm = quotes_bp[:, np.searchsorted(grid.offsets_bp, 0)]
    quotes_bp[~within_reach(grid.offsets_bp, atm, padded.expiry_days)] = np.nan
    order = np.argsort(columns >= 0, kind="stable")
    years = axes[0][rows[order]]
    found = Coterminals(
        padded.where(order),
        rows[order],
        columns[order],
        years,
        grid.offsets_bp,
        quotes_bp[order],
        years >= smiles_from.years,
        status,
    )
    if hold or found.fitted_quotes("all_smiles").any() or not smiles.has_wings.any():
        return found
    return _strips(grid, smiles, curves, conventions, pick, smiles_from, hold=True)


def _across_tenors(months: int, tenor_months: Ints, values: Floats) -> float:
    """Linear between the tenors that have a value, and NaN outside them."""
    given = ~np.isnan(values)
    if not given.any():
        return np.nan
    return float(np.interp(months, tenor_months[given], values[given], np.nan, np.nan))


def _swaps(
    expiry: Period, tenors: list[Period], curves: Curves, conventions: Conventions
) -> list[tuple[float, Floats, Floats]]:
    grids = build_swaption_grids([curves], [expiry], tenors, conventions)
    built, swaps = grids.by_date[0], []
    start_years = built.expiry_years[0] + built.lag_years[0]
    for tenor in range(len(tenors)):
        flows = slice(*built.first_flow[tenor : tenor + 2])
        years = start_years + np.append(0, built.period_years[0, built.flow_period[flows]])
        par = built.rate_scale[0, tenor] * np.append(1, -built.flow_weight[0, flows])
        shares = grids.coupon_annuities[0, 0, flows] / built.annuity[0, tenor]
        legs = np.array([par, np.append(0, shares)])
        swaps.append(
            (round(built.expiry_years[0] * DAYS_PER_YEAR), np.round(years * DAYS_PER_YEAR), legs)
        )
    return swaps


def _padded(swaps: list[tuple[float, Floats, Floats]]) -> Swaps:
    flows = max(days.size for _, days, _ in swaps)
    expiry_days = np.array([day for day, _, _ in swaps], dtype=np.float64)
    padded = Swaps(
        expiry_days, np.tile(expiry_days[:, None], flows), np.zeros((len(swaps), 2, flows))
    )
    for swap, (_, days, legs) in enumerate(swaps):
        padded.bond_days[swap, : days.size], padded.legs[swap, :, : days.size] = days, legs
    return padded
