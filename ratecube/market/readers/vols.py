"""Swaption vols, normal or Black, as normal vols: at the money, or in a cube."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ratecube.errors import InputError
from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.kernels.option_prices import normal_from_black
from ratecube.limits import Limit
from ratecube.market.conventions import Conventions
from ratecube.market.cubes import CubeHistory
from ratecube.market.curves import Curves
from ratecube.market.history import digest_by_date
from ratecube.market.periods import Period, iso
from ratecube.market.readers.quotes import (
    BP_PER_UNIT,
    QuoteColumn,
    QuoteSource,
    find_quotes,
    read_days,
    read_labels,
)
from ratecube.market.readers.table import Table
from ratecube.market.surfaces import SurfaceHistory
from ratecube.market.swaption_grid import build_swaption_grids

_QUOTE_COLUMNS = {
    f"{kind}_vol_{unit}": (kind, unit) for kind in ("normal", "black") for unit in BP_PER_UNIT
}
_OFFSET = "strike_offset_bp"
_FURTHEST_OFFSET_BP, _LEAST_WING_BP = 2_000, 1e-6
_OTHER_COLUMNS = {"date", "expiry", "tenor", _OFFSET, "shift_pct", "currency"}
CurvesOn = Callable[[int], Curves | None]
# In bp: the range of one quote, and of a date's median. Real prints run from 3 to 465 bp normal.
_PLAUSIBLE_BP = {"normal": ((1, 2_000), (3, 600)), "black": ((100, 200_000), (300, 40_000))}


def read_vols(
    table: Table, source: QuoteSource, conventions: Conventions, curves_on: CurvesOn
) -> SurfaceHistory:
    table.require("expiry", "tenor")
    if _OFFSET in table:
        raise InputError(
            f"{table.name}, header: {_OFFSET} marks a cube, but {source.key} takes "
            'at-the-money vols. Give this file as cube = "..." under [market].'
        )
    return _read(table, source, conventions, curves_on, np.zeros(len(table))).at_the_money()


def read_cube(
    table: Table, source: QuoteSource, conventions: Conventions, curves_on: CurvesOn
) -> CubeHistory:
    table.require("expiry", "tenor", _OFFSET)
    offsets_bp = table.numbers_within(_OFFSET, -_FURTHEST_OFFSET_BP, _FURTHEST_OFFSET_BP)
    if 0 < (furthest := np.abs(offsets_bp).max()) < 5:
        raise InputError(
            f"{table.name}, header: {_OFFSET} reaches only {furthest:g}, which is implausible in "
            "basis points. Write a strike that is 1% from the forward as 100."
        )
    return _read(table, source, conventions, curves_on, offsets_bp)


def _read(
    table: Table,
    source: QuoteSource,
    conventions: Conventions,
    curves_on: CurvesOn,
    offsets_bp: Floats,
) -> CubeHistory:
    """Black quotes on a date with no curve cannot be converted, and are left out."""
    table.refuse_lookalikes({"shift_pct"})
    quotes = find_quotes(table, source, _QUOTE_COLUMNS, _OTHER_COLUMNS)
    days, date = read_days(table, source)
    expiries, expiry = read_labels(table, "expiry", Period.parse_positive)
    tenors, tenor = read_labels(table, "tenor", Period.parse_months)
    shifts = _read_shifts(table, source, quotes)
    table.raise_faults()

    offsets = np.union1d(offsets_bp, 0) + 0.0  # not -0
    Limit.LABELS.enforce(offsets.size, table.name)
    shape = (days.size, len(expiries), len(tenors), offsets.size)
    Limit.QUOTE_GRID.enforce(int(np.prod(shape)), table.name)
    node = np.ravel_multi_index((date, expiry, tenor, offsets.searchsorted(offsets_bp)), shape)
    strikes = [f" at {offset:+g} bp" if offset else "" for offset in offsets]
    table.refuse_repeats(
        node,
        lambda at: (
            f"{iso(days[date[at]])} {expiries[expiry[at]].label} x {tenors[tenor[at]].label}"
            + strikes[node[at] % offsets.size]
        ),
    )
    vols_bp = quotes.values * BP_PER_UNIT[quotes.unit]
    _refuse_implausible(table, quotes, vols_bp, date, in_wing=offsets_bp != 0)
    table.raise_faults()

    def on_grid(values: Floats) -> Floats:
        grid = np.full(shape, np.nan)
        grid.flat[node] = values
        return grid

    labels = [
        f"{quotes.type} {e.label} {t.label}{k}" for e in expiries for t in tenors for k in strikes
    ]
    digests = digest_by_date(
        days, labels, *(on_grid(values).reshape(days.size, -1) for values in (vols_bp, shifts))
    )
    if quotes.type == "black":
        forwards, years = np.full((2, *shape[:3]), np.nan)
        for position, day in enumerate(days):
            if curves := curves_on(day):
                grids = build_swaption_grids([curves], expiries, tenors, conventions)
                forwards[position], years[position] = grids.forwards[0], grids.expiry_years.T
        swap = (date, expiry, tenor)
        vols_bp = _black_to_normal(table, vols_bp, forwards[swap], offsets_bp, shifts, years[swap])
    if np.isnan(vols_bp).all():
        raise InputError(
            f"{table.name}: Black vols need the curve of their date, and none has one. "
            "Give curves for these dates under [market]."
        )
    black_shifts = np.fmax.reduce(on_grid(shifts), axis=-1) if quotes.type == "black" else None
    return CubeHistory(days, expiries, tenors, offsets, on_grid(vols_bp), digests, black_shifts)


def _read_shifts(table: Table, source: QuoteSource, quotes: QuoteColumn) -> Floats:
    shifts_pct = table.numbers("shift_pct", source.shift_pct or 0.0)
    if quotes.type == "normal":
        if source.shift_pct is not None:
            raise InputError(f"{table.name}: normal vols take no shift. Drop shift_pct in the job.")
        return np.zeros(len(table))
    table.fault(
        (shifts_pct < 0) | (shifts_pct > 20),
        lambda at: f"shift_pct {shifts_pct[at]:g} is outside 0 to 20. Give it in percent.",
    )
    if source.shift_pct is not None:
        table.fault(
            np.abs(shifts_pct - source.shift_pct) > 0,
            lambda _: f"shift_pct is not the job's {source.shift_pct:g}. Give it in one place.",
        )
    return shifts_pct / 100


def _refuse_implausible(
    table: Table, quotes: QuoteColumn, vols_bp: Floats, date: Ints, *, in_wing: Bools
) -> None:
    """A wing that has collapsed toward zero is for the screen to leave out."""
    if np.isnan(vols_bp).all():
        raise InputError(f"{table.name}: the column {quotes.name} is empty. Fill it in.")
    (low, high), (median_low, median_high) = _PLAUSIBLE_BP[quotes.type]
    per_unit = BP_PER_UNIT[quotes.unit]
    stated = f"implausible for a {quotes.type} vol in {quotes.unit}"
    medians = pd.Series(vols_bp).groupby(date).transform("median").to_numpy()
    off_scale = (medians < median_low) | (medians > median_high)
    if off_scale.any():
        at = np.flatnonzero(off_scale & ~np.isnan(vols_bp))[0]
        raise InputError(
            f"{table.name}, row {table.rows[at]}: {quotes.name} {quotes.values[at]:g} and its "
            f"date's other quotes (median {medians[at] / per_unit:g}) are {stated}, which lies "
            f"between {median_low / per_unit:g} and {median_high / per_unit:g}. Check the unit, "
            f"and name the true one: {', '.join(_QUOTE_COLUMNS)}."
        )
    table.fault(
        (vols_bp < np.where(in_wing, _LEAST_WING_BP, low)) | (vols_bp > high),
        lambda at: (
            f"{quotes.name} {quotes.values[at]:g} is {stated} ({low / per_unit:g} to "
            f"{high / per_unit:g}). Correct it, or leave it empty if there is no quote."
        ),
    )


def _black_to_normal(
    table: Table,
    vols_bp: Floats,
    forwards: Floats,
    offsets_bp: Floats,
    shifts: Floats,
    years: Floats,
) -> Floats:
    table.fault(
        (forwards + shifts <= 0) & ~np.isnan(vols_bp),
        lambda at: (
            f"a Black vol needs a positive forward, but the forward is {forwards[at]:.3%} and the "
            f"shift {shifts[at]:.2%}. Give the quotes' shift_pct, or use normal vols."
        ),
    )
    table.raise_faults()
    # A fixed offset falls below the shift whenever rates are low. Such a quote has no price.
    strikes = forwards + shifts + offsets_bp / 1e4
    vols = normal_from_black(forwards + shifts, strikes, vols_bp / 1e4, years)
    return np.where(vols > 0, 1e4 * vols, np.nan)
