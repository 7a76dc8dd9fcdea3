"""Netting sets, and the CDS spreads of their counterparties."""

import re
from collections.abc import Collection

import numpy as np

from ratecube.kernels.arrays import Floats
from ratecube.limits import Limit
from ratecube.market.credit import CdsQuotes
from ratecube.market.netting import NettingSets
from ratecube.market.periods import Period
from ratecube.market.readers.quotes.shared import read_days, read_labels
from ratecube.market.readers.tables.desk_columns import (
    COUNTERPARTY,
    LARGEST_AMOUNT,
    NETTING_SET,
    Header,
    Names,
    rows_where,
)
from ratecube.market.readers.tables.table import Table

NETTING_SET_NAMES = Names(
    NETTING_SET,
    COUNTERPARTY,
    "margin_period_days mpor_days margin_period_of_risk_days",
    keys="recovery_pct recovery recovery_rate recovery_rate_pct recovery_decimal",
    rates=["hazard_rate_pct hazard", "recovery_pct recovery_rate"],
    amounts=[
        "threshold threshold_amount csa_threshold",
        "minimum_transfer minimum_transfer_amount min_transfer min_transfer_amount mta",
        "independent_amount ia",
    ],
)
CDS_NAMES = Names(
    f"{COUNTERPARTY} reference_entity entity name",
    "tenor term",
    "date quote_date as_of as_of_date",
    keys="tenor term",
    rates=["spread_bp cds_spread par_spread"],
)
_MARGIN_FLAG = re.compile(
    r"(?:has_|is_|active_)?(?:csa|margined|collateral(?:i[sz]ed)?)(?:_?(?:flag|type|active))?"
)
_NO = re.compile(r"no?|false|0|none|no csa|un(?:margined|collaterali[sz]ed)", re.IGNORECASE)
_YES = re.compile(r"y(?:es)?|true|1|bilateral|two.way", re.IGNORECASE)
_ONE_WAY = re.compile(r"(?:one|1).way|unilateral|(?:call|post).?only", re.IGNORECASE)


def _amounts(header: Header, column: str, lowest: float, highest: float, default: float) -> Floats:
    amounts = header.amounts(column, default)
    header.table.fault(
        np.isfinite(amounts) & ((amounts < lowest) | (amounts > highest)),
        lambda at: (
            f"{column} {amounts[at]:g} is {'below' if amounts[at] < lowest else 'above'} "
            f"{np.clip(amounts[at], lowest, highest):g}. Correct it."
        ),
    )
    return amounts


def read_netting_sets(header: Header, with_cds: Collection[str]) -> NettingSets:
    """``with_cds`` names the counterparties that have CDS quotes."""
    table = header.table
    for column in ("mpor", "margin_period_of_risk"):
        if column in table and "margin_period_days" not in table:
            header.fault(
                f"{column!r} does not say its unit. Name it 'margin_period_days', and give "
                "calendar days: 10 business days are 14."
            )
    header.check({"netting_set": "names", "counterparty": "names", "recovery_pct": "0 to 100"})
    Limit.NETTING_SETS.enforce(len(table), table.name)
    names, counterparty = table.values("netting_set"), table.values("counterparty")
    table.refuse_repeats(names, lambda at: f"netting_set {names[at]!r}")
    hazard = header.decimals("hazard_rate_pct", 0, 10, np.nan)
    has_hazard = ~np.isnan(hazard) | table.is_faulty(header.rates["hazard_rate_pct"].column)
    has_cds = np.array([name in with_cds for name in counterparty])
    table.fault(
        ~has_hazard & ~has_cds & ~table.is_faulty("counterparty"),
        lambda at: (
            f"{counterparty[at]!r} has no hazard_rate_pct and no CDS quotes. Fill in the rate, or "
            "give its quotes as cds under [portfolio]."
        ),
    )
    table.fault(
        has_hazard & has_cds,
        lambda at: f"{counterparty[at]!r} has both a hazard_rate_pct and CDS quotes. Keep one.",
    )
    recovery = header.decimals("recovery_pct", 0, 1)
    threshold = _amounts(header, "threshold", 0, 1e300, np.inf)
    transfer = _amounts(header, "minimum_transfer", 0, 1e300, 0.0)
    held = _amounts(header, "independent_amount", -LARGEST_AMOUNT, LARGEST_AMOUNT, 0.0)
    period = table.numbers_within("margin_period_days", 0, 366, 0.0)
    table.fault(period % 1 > 0, lambda _: "margin_period_days is not a whole number. Round it.")
    table.fault(
        ~table.is_filled("threshold") & ((transfer > 0) | (period > 0)),
        lambda _: (
            "there are margin terms, but threshold is empty. Write 0 if all of the exposure is "
            "margined, or empty the other terms if none is."
        ),
    )
    _refuse_other_margining(table)
    table.raise_faults()
    terms = (threshold, transfer, held, period.astype(np.int64))
    return NettingSets(names, counterparty, hazard, recovery, *terms)


def _refuse_other_margining(table: Table) -> None:
    """Only the threshold turns margin on, so a flag beside it must agree."""
    has_threshold = table.is_filled("threshold")
    for column in filter(_MARGIN_FLAG.fullmatch, table.columns):
        table.fault(
            has_threshold & rows_where(table, column, _NO.fullmatch),
            lambda _: "the set is flagged as unmargined, but has a threshold. Empty its terms.",
        )
        table.fault(
            ~has_threshold & rows_where(table, column, _YES.fullmatch),
            lambda _: "the set is flagged as margined, but has no threshold. Write one, or 0.",
        )
        table.fault(
            has_threshold & rows_where(table, column, _ONE_WAY.fullmatch),
            lambda _: "margin that is called one way only is not modelled. Remove the set.",
        )


def read_cds(header: Header) -> CdsQuotes:
    table = header.table
    header.check({"counterparty": "names", "tenor": "periods like 5Y", "spread_bp": "par spreads"})
    days, date = None, np.zeros(len(table), dtype=np.int64)
    if "date" in table:
        days, date = read_days(table)
    tenors, tenor = read_labels(table, "tenor", Period.parse_months)
    counterparty = table.values("counterparty")
    quotes = header.decimals("spread_bp", 1e-5, 5, np.nan)
    table.raise_faults()
    names, name = np.unique(counterparty, return_inverse=True)
    table.refuse_near_names(counterparty, slips=r"\W")
    shape = (int(date.max()) + 1, names.size, len(tenors))
    Limit.QUOTE_GRID.enforce(int(np.prod(shape)), table.name)
    table.refuse_repeats(
        np.ravel_multi_index((date, name, tenor), shape),
        lambda at: f"{counterparty[at]!r} {tenors[tenor[at]].label}",
    )
    table.raise_faults()
    spreads = np.full(shape, np.nan)
    spreads[date, name, tenor] = quotes
    return CdsQuotes(days, tuple(names), tenors, spreads)
