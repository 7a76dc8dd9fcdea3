"""Swaption vols, normal or Black, as normal vols: at the money, or in a cube."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratecube.errors import InputError
from ratecube.kernels.arrays import Bools, Floats, Ints
from ratecube.limits import Limit
from ratecube.market.conventions import Conventions
from ratecube.market.cubes import CubeHistory
from ratecube.market.curves import Curves
from ratecube.market.history import digest_by_date
from ratecube.market.periods import iso
from ratecube.market.readers.quotes.labels import parse_label, parse_offset_bp, parse_swap_tenor
from ratecube.market.readers.quotes.roles import OFFSET
from ratecube.market.readers.quotes.shared import (
    BP_PER_UNIT,
    QuoteColumn,
    read_days,
    read_labels,
    read_quotes,
    settle_date,
)
from ratecube.market.readers.quotes.stated import Stated
from ratecube.market.readers.tables.table import Table
from ratecube.market.surfaces import SurfaceHistory
from ratecube.market.swaption_grid import build_swaption_grids

_NAMES = {"normal": "normal_vol", "black": "black_vol"}
_FURTHEST_OFFSET_BP, _LEAST_WING_BP = 2_000, 1e-6
CurvesOn = Callable[[int], Curves | None]
# In bp: the range of one quote, and of a date's median. Real prints run from 3 to 465 bp normal.
_PLAUSIBLE_BP = {"normal": ((1, 2_000), (3, 600)), "black": ((100, 200_000), (300, 40_000))}


@dataclass(frozen=True)
class VolReader:
    conventions: Conventions
    curves_on: CurvesOn
    curves_day: int | None  # the last, which is offered as the date of a file that has none

    def read_vols(self, table: Table, stated: Stated) -> SurfaceHistory:
        """Of a cube, the at-the-money slice."""
        if OFFSET in table:
            is_central = _read_offsets(table) == 0
            if table.is_faulty(OFFSET).any():
                table.raise_faults()
            if not is_central.any():
                raise InputError(f"{table.name}: no strike is ATM. Give it as cube under [market].")
            if not is_central.all():
                table.source.remark("only the at-the-money quotes are taken")
                table = table.select(is_central)
        return _read(self, table, stated, np.zeros(len(table))).at_the_money()

    def read_cube(self, table: Table, stated: Stated) -> CubeHistory:
        table.require(OFFSET)
        return _read(self, table, stated, _read_offsets(table))

    def likely(self, quotes: Floats, known: str | None) -> tuple[str, str]:
        """``known`` is the type, or else a unit, in which case the quotes are in bp."""
        size = float(np.median(quotes))
        if known in BP_PER_UNIT:
            return "black" if size > 400 else "normal", known
        is_black = self.curves_day is not None and (10 < size < 40 or 0.1 < size < 0.4)
        if (known or ("black" if is_black else "normal")) == "black":
            return "black", "pct" if size > 3 else "decimal"
        return "normal", "bp" if size > 3 else "pct" if size > 0.06 else "decimal"


def _read_offsets(table: Table) -> Floats:
    offsets, codes = table.distinct(OFFSET, parse_offset_bp)
    offsets_bp = np.array(offsets, dtype=np.float64)[codes]
    table.fault(
        np.abs(offsets_bp) > _FURTHEST_OFFSET_BP,
        lambda at: (
            f"{OFFSET} {offsets_bp[at]:g} is beyond {_FURTHEST_OFFSET_BP:,}. Check its unit."
        ),
        OFFSET,
    )
    if 0 < (furthest := np.abs(offsets_bp).max()) < 5:
        raise InputError(
            f"{table.name}, header: {OFFSET} reaches only {furthest:g}, which is implausible in "
            "basis points. Write a strike that is 1% from the forward as 100."
        )
    return offsets_bp


def _read(reader: VolReader, table: Table, stated: Stated, offsets_bp: Floats) -> CubeHistory:
    """Black quotes on a date with no curve cannot be converted, and are left out."""
    table.refuse_lookalikes({"shift_pct"})
    quotes = read_quotes(table, stated, _NAMES, reader.likely)
    days, date = read_days(table, settle_date(table, reader.curves_day))
    expiries, expiry = read_labels(table, "expiry", parse_label)
    tenors, tenor = read_labels(table, "tenor", parse_swap_tenor)
    shifts = _read_shifts(table, stated, quotes)
    table.raise_faults()

    offsets = np.union1d(np.unique(offsets_bp), 0) + 0.0  # not -0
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

    def on_grid(values: Floats) -> Floats:
        grid = np.full(shape, np.nan)
        grid.flat[node] = values
        return grid

    in_wing = offsets_bp != 0
    if _are_spreads(table, vols_bp, in_wing):
        centres_bp = on_grid(vols_bp)[date, expiry, tenor, offsets.searchsorted(0)]
        table.fault(
            in_wing & ~np.isnan(vols_bp) & ~(centres_bp > 0),
            lambda _: "this spread has no ATM vol beside it. Put the vol under ATM.",
        )
        table.raise_faults()
        vols_bp = vols_bp + np.where(in_wing, centres_bp, 0)
    _refuse_implausible(table, quotes, vols_bp, date, in_wing=in_wing)
    table.raise_faults()

    labels = [
        f"{quotes.type} {e.label} {t.label}{k}" for e in expiries for t in tenors for k in strikes
    ]
    grid_bp = on_grid(vols_bp)
    shift_grid = on_grid(shifts) if quotes.type == "black" else np.broadcast_to(0.0, shape)
    digests = digest_by_date(
        days, labels, *(own.reshape(days.size, -1) for own in (grid_bp, shift_grid))
    )
    if quotes.type == "black":
        forwards, years = np.full((2, *shape[:3]), np.nan)
        for position, day in enumerate(days):
            if curves := reader.curves_on(day):
                grids = build_swaption_grids([curves], expiries, tenors, reader.conventions)
                forwards[position], years[position] = grids.forwards[0], grids.expiry_years.T
        swap = (date, expiry, tenor)
        vols_bp = _black_to_normal(table, vols_bp, forwards[swap], offsets_bp, shifts, years[swap])
        grid_bp = on_grid(vols_bp)
    if np.isnan(vols_bp).all():
        raise InputError(
            f"{table.name}: Black vols need the curve of their date, and none has one. "
            "Give curves for these dates under [market]."
        )
    black_shifts = np.fmax.reduce(shift_grid, axis=-1) if quotes.type == "black" else None
    return CubeHistory(days, expiries, tenors, offsets, grid_bp, digests, black_shifts)


def _are_spreads(table: Table, vols_bp: Floats, in_wing: Bools) -> bool:
    wings, centres = (own[~np.isnan(own)] for own in (vols_bp[in_wing], vols_bp[~in_wing]))
    are_small = wings.size and centres.size and np.median(wings) < np.median(centres) / 3
    if are_small and table.source.get("spreads") is None:
        doubt = (
            f"{table.name}: away from the money the quotes are so small that they look like "
            "spreads over the ATM vol."
        )
        table.source.assume("spreads", True, doubt)
    return bool(table.source.get("spreads"))


def _read_shifts(table: Table, stated: Stated, quotes: QuoteColumn) -> Floats:
    given_pct = table.source.get("shift_pct")
    if quotes.type == "normal":
        if given_pct is not None:
            raise InputError(f"{table.name}: normal vols take no shift. Drop shift_pct in the job.")
        return np.zeros(len(table))
    if stated.is_shifted and given_pct is None and "shift_pct" not in table:
        doubt = (
            f"{table.name}: it speaks of a shift, whose size the job must give. 2 is a stand-in."
        )
        table.source.assume("shift_pct", 2, doubt)
    shifts_pct = table.numbers("shift_pct", given_pct or 0.0)
    table.fault(
        (shifts_pct < 0) | (shifts_pct > 20),
        lambda at: f"shift_pct {shifts_pct[at]:g} is outside 0 to 20. Give it in percent.",
    )
    if given_pct is not None:
        table.fault(
            np.abs(shifts_pct - given_pct) > 0,
            lambda _: f"shift_pct is not the job's {given_pct:g}. Give it in one place.",
        )
    return shifts_pct / 100


def _refuse_implausible(
    table: Table, quotes: QuoteColumn, vols_bp: Floats, date: Ints, *, in_wing: Bools
) -> None:
    """A wing that has collapsed toward zero is for the screen to leave out."""
    (low, high), (median_low, median_high) = _PLAUSIBLE_BP[quotes.type]
    per_unit = BP_PER_UNIT[quotes.unit]
    stated = f"implausible for a {quotes.type} vol in {quotes.unit}"
    medians = _medians(vols_bp, date)[date]
    off_scale = (medians < median_low) | (medians > median_high)
    if off_scale.any():
        at = np.flatnonzero(off_scale & ~np.isnan(vols_bp))[0]
        raise InputError(
            f"{table.place(at)}: {quotes.name} {quotes.values[at]:g} and its "
            f"date's other quotes (median {medians[at] / per_unit:g}) are {stated}, which lies "
            f"between {median_low / per_unit:g} and {median_high / per_unit:g}. Check the unit, "
            "and name the true one in the column's name or in the job: bp, pct or decimal."
        )
    table.fault(
        (vols_bp < np.where(in_wing, _LEAST_WING_BP, low)) | (vols_bp > high),
        lambda at: (
            f"{quotes.name} {quotes.values[at]:g} is {stated} ({low / per_unit:g} to "
            f"{high / per_unit:g}). Correct it, or leave it empty if there is no quote."
        ),
    )


def _medians(values: Floats, group: Ints) -> Floats:
    """Of each group's values that are not NaN."""
    given = np.flatnonzero(~np.isnan(values))
    ordered = values[given[np.argsort(group[given], kind="stable")]]
    counts = np.bincount(group[given], minlength=group.max() + 1)
    parts = map(np.sort, np.split(ordered, np.cumsum(counts)[:-1]))
    return np.array(
        [
            (own[own.size // 2] + own[(own.size - 1) // 2]) / 2 if own.size else np.nan
            for own in parts
        ]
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
    from ratecube.kernels.option_prices import normal_from_black  # Numba is slow to import

    # A fixed offset falls below the shift whenever rates are low. Such a quote has no price.
    strikes = forwards + shifts + offsets_bp / 1e4
    vols = normal_from_black(forwards + shifts, strikes, vols_bp / 1e4, years)
    return np.where(vols > 0, 1e4 * vols, np.nan)
