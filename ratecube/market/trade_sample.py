"""A book's first trades as they were understood, with their units and dates made plain."""

import numpy as np

from ratecube.market.periods import iso
from ratecube.market.readers.columns import objects
from ratecube.market.readers.tables.table import Table
from ratecube.market.trades import Kind, Trades

_COUNT = 3


def first_trades(trades: Trades, today: int) -> Table:
    leg = trades.floating_coupons(today, np.arange(len(trades)) < _COUNT)
    rows = []
    for trade in np.unique(leg.trade):
        own, rate = leg.where(leg.trade == trade), trades.fixed_rate[trade]
        words = [Kind(trades.kind[trade]).name.lower()]
        if not trades.is_cap_or_floor[trade]:
            words.insert(0, "payer" if trades.payer[trade] > 0 else "receiver")
        if trades.position[trade] < 0:
            words.insert(0, "short")
        rows.append(
            (
                trades.ids[trade],
                " ".join(words),
                f"{own.notional[0]:,.0f}",
                f"{iso(own.start[0])} to {iso(own.end[-1])}",
                f"ATM{1e4 * rate:+g}" if trades.from_par[trade] else f"{100 * rate:g}%",
            )
        )
    columns = map(objects, zip(*rows, strict=True))
    names = ("trade_id", "type", "notional", "term", "rate")
    return Table("trades", zip(names, columns, strict=True), np.arange(len(rows)))
