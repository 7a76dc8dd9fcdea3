"""At-the-money vol surfaces over time, and values between their nodes."""

from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.market.periods import Period


@dataclass(frozen=True)
class SurfaceHistory:
    days: Ints
    expiries: tuple[Period, ...]
    tenors: tuple[Period, ...]
    vols_bp: Floats  # (day, expiry, tenor) normal vols; NaN where there is no quote
    digests: dict[str, str]  # by date, of the quotes as they were given


def fill_gaps(values: Floats, expiry_years: Floats, tenor_years: Floats) -> Floats:
    """(expiry, tenor): linear across tenors, then across expiries, and flat outside."""
    filled = values.copy()
    for lines, years in ((filled, tenor_years), (filled.T, expiry_years)):
        missing = np.isnan(lines)
        for n in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
            lines[n] = np.interp(years, years[~missing[n]], lines[n, ~missing[n]])
    return filled


def bilinear_weights(
    expiry_years: Floats, tenor_years: Floats, expiries: Floats, tenors: Floats
) -> tuple[Ints, Floats]:
    """(point, 4): the nodes around each point, and their weights. Flat outside the grid."""

    def sides(knots: Floats, points: Floats) -> tuple[Ints, Floats]:
        place = np.interp(points, knots, np.arange(knots.size))
        nodes = np.column_stack([np.floor(place), np.ceil(place)]).astype(np.int64)
        return nodes, np.column_stack([1 - place % 1, place % 1])

    (rows, down), (columns, across) = sides(expiry_years, expiries), sides(tenor_years, tenors)
    nodes = rows[:, :, None] * tenor_years.size + columns[:, None]
    return nodes.reshape(-1, 4), (down[:, :, None] * across[:, None]).reshape(-1, 4)


def complete_smiles(
    values: Floats, given: Bools, expiry_years: Floats, tenor_years: Floats, *, hold: bool = True
) -> Floats:
    """(expiry, tenor, ...) from the ``given`` nodes: linear in log expiry, and then in tenor.

    Outside them the edge is held, or else the result is NaN. A NaN spreads to what rests on it.
    """

    def along(lines: Floats, knots: Floats, points: Floats) -> Floats:
        place = np.interp(points, knots, np.arange(knots.size))
        share = np.where(hold | ((points >= knots[0]) & (points <= knots[-1])), place % 1, np.nan)
        below, above = lines[np.floor(place).astype(int)], lines[np.ceil(place).astype(int)]
        return np.asarray((below.T + share * (above - below).T).T)

    columns, logs = np.flatnonzero(given.any(axis=0)), np.log(expiry_years)
    if not columns.size:
        return np.full(values.shape, np.nan)
    by_tenor = np.array([along(values[given[:, n], n], logs[given[:, n]], logs) for n in columns])
    return along(by_tenor, tenor_years[columns], tenor_years).swapaxes(0, 1)
