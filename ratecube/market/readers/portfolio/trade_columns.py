"""The header of a table of trades, and the rows and cells in it that say nothing."""

import re

import numpy as np

from ratecube.errors import counted
from ratecube.market.readers.columns import Column, objects
from ratecube.market.readers.tables.desk_columns import NETTING_SET, Header, Names, rows_where
from ratecube.market.readers.tables.table import Table


def _of_leg(leg: str, terms: str) -> str:
    legs = ("fixed", "fixed_leg", "fix") if leg == "fixed" else ("float", "floating", "float_leg")
    return " ".join(f"{own}_{term}" for own in legs for term in terms.split())


_PERIOD = "period frequency freq payment_frequency pay_freq tenor"
_DAY_COUNT = "day_count basis dcc dc day_count_convention"
TRADE_NAMES = Names(
    "trade_id deal_id trade_ref trade_reference trade_no trade_number deal_no deal_number id "
    "trade deal reference ref",
    NETTING_SET,
    "type trade_type product_type product instrument_type instrument deal_type",
    "direction pay_receive pay_rec pay_rcv pay_or_receive payer_receiver pay_rec_fixed side",
    "position long_short buy_sell bought_sold side",
    "start start_date effective_date effective",
    "end end_date maturity_date maturity termination_date",
    "exercise exercise_date first_exercise first_exercise_date option_expiry expiry_date expiry",
    "settlement settlement_type",
    *(_of_leg(leg, terms) for leg in ("fixed", "float") for terms in (_PERIOD, _DAY_COUNT)),
    "index float_index floating_index rate_index floating_rate_index",
    "end_of_month eom",
    "stub stub_type",
    "conventions",
    "float_type",
    "notional_schedule amortization_schedule amortisation_schedule",
    keys="trade_id deal_id notional notional_amount notional_mm nominal",
    rates=[
        "fixed_rate_pct strike strike_rate coupon fixed_coupon rate",
        "spread_bp float_spread floating_spread margin",
    ],
    amounts=["notional notional_amount nominal principal"],
)
_REQUIRED = {
    "trade_id": "an id for each trade",
    "type": "swap, swaption, bermudan, cap or floor",
    "notional": "amounts",
    "start": "dates, or periods like 0M",
    "end": "dates, or periods like 5Y",
    "fixed_rate_pct": "the fixed rate or strike",
}
_OF_EITHER_LEG = {"period": "frequency freq payment_frequency", "day_count": "day_count dcc"}
_TOTAL = re.compile(r"\b(sub)?totals?\b", re.IGNORECASE)
_ENDED = re.compile(r"cancell?ed|terminated|unwound|deleted|void|dead", re.IGNORECASE)
_ONE = re.compile(r"1(?:[.,]0*)?|100(?:[.,]0*)? ?%")
_DOES_NOT_APPLY = re.compile(r"n[/.]?a\.?|none|[-\N{EN DASH}\N{EM DASH}]+", re.IGNORECASE)


def without_totals(table: Table) -> Table:
    """A total under any label, such as "Total Bank A", has no dates."""
    table.adopt(TRADE_NAMES.plain)
    undated = ~table.is_filled("start") & ~table.is_filled("end")
    if not undated.any() or undated.all():
        return table
    labelled = [rows_where(table, column, _TOTAL.search) for column in table.columns]
    if not (is_total := undated & np.any(labelled, axis=0)).any():
        return table
    table.source.remark(f"ignored: {counted(is_total.sum(), 'row')} of totals")
    return table.select(~is_total)


def check_trades_header(header: Header, *, has_netting_sets: bool) -> None:
    table, required = header.table, dict(_REQUIRED)
    if not rows_where(table, "type", re.compile("cap|floor", re.IGNORECASE).search).any():
        required["direction"] = "each trade's side: pay or receive fixed"
    if has_netting_sets:
        required["netting_set"] = "the set that gives each trade its counterparty"
    for term, names in _OF_EITHER_LEG.items():
        ours = (f"fixed_{term}", f"float_{term}")
        for name in names.split():
            if name in table and not all(own in table for own in ours):
                header.fault(f"{name!r} does not say its leg. Give {ours[0]!r} and {ours[1]!r}.")
    if header.is_scaled("notional") and table.is_filled("notional_schedule").any():
        header.fault("notional has a multiplier, and notional_schedule none. Write both in full.")
    header.check(required)
    _refuse_other_styles(table)
    _refuse_unpriced_terms(table)
    for column in ("direction", "position", "settlement", "exercise"):
        if (
            column in table
            and (unused := rows_where(table, column, _DOES_NOT_APPLY.fullmatch)).any()
        ):
            cells = objects(table.column(column).cells())
            cells[unused] = None
            table.put(column, Column(cells))


def _refuse_unpriced_terms(table: Table) -> None:
    """These columns are not read, so they must say nothing that would change a value."""
    for column in filter(table.__contains__, ("status", "trade_status", "state")):
        table.fault(
            rows_where(table, column, _ENDED.match),
            lambda _: "its status says that the trade is not live. Remove the row.",
        )
    for column in filter(table.__contains__, ("gearing", "leverage", "multiplier")):
        table.fault(
            table.is_filled(column) & ~rows_where(table, column, _ONE.fullmatch),
            lambda _: "a floating rate with a gearing other than 1 is not priced. Remove the row.",
        )


def _refuse_other_styles(table: Table) -> None:
    """Such a column is not read, so it must not make a Bermudan of what type calls a swaption."""
    for column in ("style", "exercise_style", "option_style", "exercise_type"):
        if column in table:
            is_other = rows_where(table, column, re.compile("berm|amer", re.IGNORECASE).match)
            is_bermudan = rows_where(table, column, re.compile("berm", re.IGNORECASE).match)
            agrees = is_bermudan & rows_where(
                table, "type", re.compile("berm", re.IGNORECASE).match
            )
            table.fault(
                is_other & ~agrees,
                lambda _: "the style is not the type's. Write bermudan as the type, if it is one.",
            )
