"""The strips of smiles that a model is fitted to."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.market.conventions import Conventions
from ratecube.market.curves import Curves
from ratecube.market.periods import DAYS_PER_YEAR, Period, years_of
from ratecube.market.smiles import SmileGrid, Smiles, has_wings
from ratecube.market.surfaces import complete_smiles
from ratecube.scenarios.calibration.strip_swaps import Swap, Swaps, padded, swaps_at
from ratecube.status import Status

Strategy = Literal["first_smile", "all_smiles", "atm"]
_FURTHEST_DEVIATIONS = 4.0  # beyond, a price is too small to give a vol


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

    def by_expiry(self, values: Floats, expiries: int, swaps: Array) -> Floats:
        """The first ``values``, one for each expiry of these swaps; NaN at the grid's others."""
        placed, rows = np.full((expiries, *values.shape[1:]), np.nan), np.unique(self.rows[swaps])
        placed[rows] = values[: rows.size]
        return placed

    def on_grid(self, vols_bp: Floats, shape: tuple[int, ...]) -> Floats:
        """(expiry, tenor, offset), from (swap, offset)."""
        placed, own = np.full(shape, np.nan), ~self.in_strip
        placed[self.rows[own], self.columns[own]] = vols_bp[own]
        return placed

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
    swaps: list[Swap] = []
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
        own = swaps_at(expiry, [*tenors, *(grid.tenors[n] for n in columns)], curves, conventions)
        if swaps and own[0].expiry_day <= swaps[-1].expiry_day:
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
    joined, quotes_bp = padded(swaps), np.array(vols_bp)
    atm = quotes_bp[:, np.searchsorted(grid.offsets_bp, 0)]
    quotes_bp[~within_reach(grid.offsets_bp, atm, joined.expiry_days)] = np.nan
    order = np.argsort(columns >= 0, kind="stable")
    years = axes[0][rows[order]]
    found = Coterminals(
        joined.where(order),
        rows[order],
        columns[order],
        years,
        grid.offsets_bp,
        quotes_bp[order],
        years >= smiles_from.years,
        status,
    )
    if hold or found.fitted_quotes("all_smiles").any() or not has_wings(smiles.vols_bp).any():
        return found
    return _strips(grid, smiles, curves, conventions, pick, smiles_from, hold=True)


def _across_tenors(months: int, tenor_months: Ints, values: Floats) -> float:
    """Linear between the tenors that have a value, and NaN outside them."""
    given = ~np.isnan(values)
    if not given.any():
        return np.nan
    return float(np.interp(months, tenor_months[given], values[given], np.nan, np.nan))
