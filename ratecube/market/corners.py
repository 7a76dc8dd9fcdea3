"""A corner of each input as lines of text, so that a user sees at once how it was read."""

from collections.abc import Sequence

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.market.cubes import CubeHistory
from ratecube.market.curves import CurveHistory
from ratecube.market.periods import DAYS_PER_YEAR, iso
from ratecube.market.readers.tables.table import Table
from ratecube.market.surfaces import SurfaceHistory

_ROWS, _COLUMNS, _WIDEST = 3, 5, 32


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[" ".join(cell.split())[:_WIDEST] for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    ]


def _matrix(title: str, down: Sequence[str], across: Sequence[str], values: Floats) -> list[str]:
    """The first rows and columns that hold a value."""
    rows = np.flatnonzero(~np.isnan(values).all(axis=1))[:_ROWS]
    columns = np.flatnonzero(~np.isnan(values[rows]).all(axis=0))[:_COLUMNS]
    lines = [
        [down[row], *(f"{own:.2f}".replace("nan", "-") for own in values[row, columns])]
        for row in rows
    ]
    return _aligned([[title, *(across[column] for column in columns)], *lines])


def _last_quoted(vols_bp: Floats) -> int:
    return int(np.flatnonzero(~np.isnan(vols_bp).reshape(len(vols_bp), -1).all(axis=1))[-1])


def surface_corner(vols: SurfaceHistory) -> list[str]:
    day = _last_quoted(vols.vols_bp)
    expiries, tenors = ([own.label for own in axis] for axis in (vols.expiries, vols.tenors))
    return _matrix(
        f"{iso(vols.days[day])}, bp: expiry \\ tenor", expiries, tenors, vols.vols_bp[day]
    )


def cube_corner(cube: CubeHistory) -> list[str]:
    day, near = _last_quoted(cube.vols_bp), slice(max(cube.centre - 2, 0), None)
    nodes = [f"{expiry.label} x {tenor.label}" for expiry in cube.expiries for tenor in cube.tenors]
    strikes = [f"{offset:+g}" if offset else "ATM" for offset in cube.offsets_bp[near]]
    smiles = cube.vols_bp[day].reshape(len(nodes), -1)[:, near]
    return _matrix(f"{iso(cube.days[day])}, bp", nodes, strikes, smiles)


def curve_corner(curves: CurveHistory) -> list[str]:
    """Some of the last date's pillars, from the first to the last."""
    day, quoted = curves.days[-1], np.flatnonzero(~np.isnan(curves.log_discounts[-1]))
    shown = quoted[np.unique(np.linspace(0, quoted.size - 1, _COLUMNS).round().astype(int))]
    log_discounts = curves.log_discounts[-1, shown]
    zeros_pct = -100 * log_discounts * DAYS_PER_YEAR / (curves.maturity_days[-1, shown] - day)
    return _aligned(
        [
            [iso(day), *(curves.pillars[pillar].label for pillar in shown)],
            ["continuous zero rate, %", *(f"{rate:.4f}" for rate in zeros_pct)],
            ["discount factor", *(f"{factor:.6f}" for factor in np.exp(log_discounts))],
        ]
    )


def table_corner(table: Table) -> list[str]:
    columns = table.columns[:_COLUMNS]
    rows = zip(*(table.column(column).texts(0, _ROWS) for column in columns), strict=True)
    return _aligned([columns, *rows]) if columns else []
