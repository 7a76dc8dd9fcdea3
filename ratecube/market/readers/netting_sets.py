"""Netting sets, and the CDS spreads of their counterparties."""

import re
import unicodedata
from collections.abc import Collection

import numpy as np

from ratecube.limits import Limit
from ratecube.market.credit import CdsQuotes
from ratecube.market.netting import NettingSets
from ratecube.market.periods import Period
from ratecube.market.readers.quotes import QuoteSource, read_days, read_labels
from ratecube.market.readers.table import Table

_COLUMNS = (
    "netting_set",
    "counterparty",
    "hazard_rate_pct",
    "recovery_pct",
    "threshold",
    "minimum_transfer",
    "independent_amount",
    "margin_period_days",
    "currency",
)
LARGEST_AMOUNT = 1e15


def read_netting_sets(table: Table, with_cds: Collection[str]) -> NettingSets:
    """``with_cds`` names the counterparties that have CDS quotes."""
    table.refuse_lookalikes(_COLUMNS)
    table.require("netting_set", "counterparty", "recovery_pct")
    Limit.NETTING_SETS.enforce(len(table), table.name)
    names, counterparty = table.values("netting_set"), table.values("counterparty")
    table.refuse_repeats(names, lambda at: f"netting_set {names[at]!r}")
    hazard_pct = table.numbers_within("hazard_rate_pct", 0, 1000, np.nan)
    has_hazard = ~np.isnan(hazard_pct) | table.is_faulty("hazard_rate_pct")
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
    recovery_pct = table.numbers_within("recovery_pct", 0, 100)
    threshold = table.numbers_within("threshold", 0, 1e300, np.inf)
    transfer = table.numbers_within("minimum_transfer", 0, 1e300, 0.0)
    held = table.numbers_within("independent_amount", -LARGEST_AMOUNT, LARGEST_AMOUNT, 0.0)
    period = table.numbers_within("margin_period_days", 0, 366, 0.0)
    table.fault(period % 1 > 0, lambda _: "margin_period_days is not a whole number. Round it.")
    table.fault(
        ~table.is_filled("threshold") & ((transfer > 0) | (period > 0)),
        lambda _: (
            "there are margin terms, but threshold is empty. Write 0 if all of the exposure is "
            "margined, or empty the other terms if none is."
        ),
    )
    table.raise_faults()
    terms = (threshold, transfer, held, period.astype(np.int64))
    return NettingSets(names, counterparty, hazard_pct / 100, recovery_pct / 100, *terms)


def read_cds(table: Table) -> CdsQuotes:
    table.refuse_lookalikes(("date", "counterparty", "tenor", "spread_bp"))
    table.require("counterparty", "tenor", "spread_bp")
    days, date = None, np.zeros(len(table), dtype=np.int64)
    if "date" in table:
        days, date = read_days(table, QuoteSource("portfolio.cds"))
    tenors, tenor = read_labels(table, "tenor", Period.parse_months)
    counterparty = table.values("counterparty")
    spreads_bp = table.numbers_within("spread_bp", 0.1, 50_000, np.nan)
    table.raise_faults()
    names, name = np.unique(counterparty, return_inverse=True)
    # A slip in a name would quietly take that quote off its curve.
    bare = [re.sub(r"\W", "", unicodedata.normalize("NFKC", own).casefold()) for own in names]
    _, firsts, alike = np.unique(np.take(bare, name), return_index=True, return_inverse=True)
    first = counterparty[firsts[alike]]
    table.fault(
        counterparty != first,
        lambda at: f"{counterparty[at]!r} looks like {first[at]!r}. Spell them alike, or apart.",
    )
    shape = (int(date.max()) + 1, names.size, len(tenors))
    Limit.QUOTE_GRID.enforce(int(np.prod(shape)), table.name)
    table.refuse_repeats(
        np.ravel_multi_index((date, name, tenor), shape),
        lambda at: f"{counterparty[at]!r} {tenors[tenor[at]].label}",
    )
    table.raise_faults()
    spreads = np.full(shape, np.nan)
    spreads[date, name, tenor] = spreads_bp / 1e4
    return CdsQuotes(days, tuple(names), tenors, spreads)
