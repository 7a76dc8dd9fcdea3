"""One date's smiles: the cube beside the at-the-money matrix, with its faults screened out."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Array, Bools, Floats
from ratecube.market.cube_screen import screen_cube
from ratecube.market.cubes import CubeHistory
from ratecube.market.history import find_days
from ratecube.market.periods import by_length, years_of
from ratecube.market.surfaces import SurfaceHistory, fill_gaps
from ratecube.status import Status


@dataclass(frozen=True)
class Smiles:
    """Arrays are (expiry, tenor[, offset]), and NaN where there is no usable quote."""

    atm_bp: Floats
    spreads_bp: Floats  # over the at-the-money vol
    collapsed: Bools  # the smile was left out, and only its at-the-money vol is kept
    status: Status  # of the whole cube
    moved_bp: Floats  # what the screen added to the smile, to put it on its at-the-money quote
    black_shifts: Floats | None  # if the quotes were Black vols

    @property
    def vols_bp(self) -> Floats:
        return self.atm_bp[..., None] + self.spreads_bp

    @property
    def quoted_expiries(self) -> Bools:
        """The grid also has those that only other dates quote."""
        return np.asarray(~np.isnan(self.atm_bp).all(axis=1))


def has_wings(vols: Floats) -> Bools:
    """Whether each smile, along the last axis, has more than one quote."""
    return np.asarray(np.count_nonzero(~np.isnan(vols), axis=-1) > 1)


class SmileGrid:
    """The labels of both inputs together. Where both quote at the money, the cube's counts."""

    def __init__(self, vols: SurfaceHistory, cube: CubeHistory | None, *, screened: bool) -> None:
        self._vols, self._cube, self._screened = vols, cube, screened
        both: list[SurfaceHistory | CubeHistory] = [vols, cube] if cube else [vols]
        self.expiries = by_length(label for quotes in both for label in quotes.expiries)
        self.tenors = by_length(label for quotes in both for label in quotes.tenors)
        self.offsets_bp = cube.offsets_bp if cube else np.zeros(1)
        self._vol_nodes = self._nodes(vols)

    def _nodes(self, quotes: SurfaceHistory | CubeHistory) -> tuple[Array, ...]:
        rows = list(map(self.expiries.index, quotes.expiries))
        return np.ix_(rows, list(map(self.tenors.index, quotes.tenors)))

    def at_vols(self, values: Floats | float) -> Floats | float:
        """From this grid to that of the at-the-money vols."""
        if isinstance(values, float):
            return values
        return np.broadcast_to(values, (len(self.expiries), len(self.tenors)))[self._vol_nodes]

    def spread_out(self, values: Floats, default: float) -> Floats:
        """From the at-the-money vols' grid to all of this one. With no value, the default."""
        placed = np.full((len(self.expiries), len(self.tenors)), np.nan)
        placed[self._vol_nodes] = values
        axes = map(years_of, (self.expiries, self.tenors))
        return np.nan_to_num(fill_gaps(placed, *axes), nan=default)

    def _placed(self, quotes: SurfaceHistory | CubeHistory, row: int) -> Floats:
        shape = (len(self.expiries), len(self.tenors), *quotes.vols_bp.shape[3:])
        placed = np.full(shape, np.nan)
        if row >= 0:
            placed[self._nodes(quotes)] = quotes.vols_bp[row]
        return placed

    def on(self, day: int) -> Smiles:
        vols, cube, days = self._vols, self._cube, np.array([day])
        atm_bp = self._placed(vols, find_days(vols.days, days)[0])
        collapsed: Bools = np.zeros(atm_bp.shape, dtype=bool)
        if not cube:
            return Smiles(atm_bp, 0 * atm_bp[..., None], collapsed, Status.OK, 0 * atm_bp, None)
        row = find_days(cube.days, days)[0]
        quotes_bp = self._placed(cube, row)
        own_atm_bp = quotes_bp[..., cube.centre]
        level_bp = atm_bp = np.where(np.isnan(own_atm_bp), atm_bp, own_atm_bp)
        status = Status.OK
        if self._screened:
            before_bp = self._placed(cube, row - 1)
            level_bp, collapsed, status = screen_cube(quotes_bp, before_bp, cube.offsets_bp, atm_bp)
        spreads_bp = np.where(collapsed[..., None], np.nan, quotes_bp - level_bp[..., None])
        spreads_bp[..., cube.centre] = 0 * atm_bp
        shifts = None
        if cube.black_shifts is not None and row >= 0:
            shifts = np.full(atm_bp.shape, np.nan)
            shifts[self._nodes(cube)] = cube.black_shifts[row]
        return Smiles(atm_bp, spreads_bp, collapsed, status, atm_bp - level_bp, shifts)
