"""A portfolio on one valuation date: who is valued on which days."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.exposure_sums import balance_after_call, margin_target
from ratecube.market.cash_flows import CashFlows
from ratecube.market.netting import NettingSets
from ratecube.market.schedules import expand
from ratecube.market.trades import Kind, Trades
from ratecube.scenarios.exposure.records import make_records
from ratecube.status import Status

# A netting set, valued on `day` for its flows after a horizon. `entry` numbers the pair of the two.
VIEW = np.dtype(
    [*((name, "i8") for name in ("horizon", "day", "netting_set", "entry")), ("is_call", "?")],
    align=True,
)


@dataclass(frozen=True)
class Book:
    """Days count from the valuation date."""

    trades: Trades
    sets: NettingSets
    set_of_trade: Ints
    cash_flows: CashFlows
    grid_days: Ints  # the store's horizons: today first, and perhaps some beyond the last flow

    @property
    def flows(self) -> Array:
        return self.cash_flows.flows

    @cached_property
    def first_flow(self) -> Ints:
        """(trade + 1,)"""
        return np.searchsorted(self.flows["trade"], np.arange(len(self.trades) + 1))

    @cached_property
    def options(self) -> Ints:
        """The trades that are options, and have flows left."""
        return np.flatnonzero((self.trades.kind != Kind.SWAP) & (np.diff(self.first_flow) > 0))

    @cached_property
    def set_status(self) -> Ints:
        status = np.full(len(self.sets), Status.OK)
        np.maximum.at(status, self.set_of_trade, self.cash_flows.status)
        return status

    @cached_property
    def trade_last_days(self) -> Ints:
        """Each trade's last payment, which for an option that is settled in cash is an exercise."""
        trade, days = self.flows["trade"], self.flows["pay_day"].astype(np.int64)
        for_cash = (self.trades.exercisable & ~self.trades.physical)[trade]
        days[for_cash] = self.cash_flows.exercise_day[self.flows["exercise"][for_cash]]
        last = np.zeros(len(self.trades), dtype=np.int64)
        np.maximum.at(last, trade, days)
        return last

    @cached_property
    def last_days(self) -> Ints:
        """Each netting set's last payment. It has no exposure from that day on."""
        last = np.zeros(len(self.sets), dtype=np.int64)
        np.maximum.at(last, self.set_of_trade, self.trade_last_days)
        return np.where(self.set_status == Status.OK, last, 0)

    @cached_property
    def horizon_days(self) -> Ints:
        """Those that are simulated."""
        return self.grid_days[1 : np.searchsorted(self.grid_days, self.last_days.max()).item()]

    def after_first_call(self, npv: Floats) -> tuple[Floats, Floats]:
        """Each netting set's exposure today, NaN if it has failed, and its collateral."""
        sets = self.sets
        value = np.bincount(self.set_of_trade, npv, len(sets))
        targets = map(margin_target, value, sets.threshold)
        balances = np.array(
            list(map(balance_after_call, np.zeros(len(sets)), targets, sets.minimum_transfer))
        )
        exposure = np.where(self.last_days > 0, value - balances - sets.independent_amount, 0.0)
        return np.where(self.set_status == Status.OK, exposure, np.nan), balances

    def views(self) -> Array:
        """Each live netting set at each horizon, and on the day of its margin call for it."""
        horizon, own = np.nonzero(self.last_days > self.horizon_days[:, None])
        days, count = self.horizon_days[horizon], own.size
        close_outs = make_records(
            VIEW, count, horizon=horizon, day=days, netting_set=own, entry=np.arange(count)
        )
        calls = close_outs[self.sets.margined[own]]
        calls["day"] -= np.minimum(self.sets.margin_period_days[calls["netting_set"]], calls["day"])
        calls["is_call"] = True
        views = np.append(close_outs, calls)
        return views[np.lexsort([views["day"], views["horizon"]])]

    @cached_property
    def set_sizes(self) -> Ints:
        return np.bincount(self.set_of_trade, minlength=len(self.sets))

    @cached_property
    def _trades_by_set(self) -> Ints:
        return np.argsort(self.set_of_trade, kind="stable")

    def trades_in(self, views: Array) -> tuple[Ints, Ints]:
        """Pairs of a view and a trade of its netting set that outlives its horizon."""
        view, place = expand(self.set_sizes[views["netting_set"]])
        first = (np.cumsum(self.set_sizes) - self.set_sizes)[views["netting_set"]]
        trade = self._trades_by_set[first[view] + place]
        is_live = self.trade_last_days[trade] > self.horizon_days[views["horizon"]][view]
        return view[is_live], trade[is_live]

    @cached_property
    def days_by_set(self) -> list[Ints]:
        lives = (self.horizon_days[self.horizon_days < last] for last in self.last_days)
        return [
            np.union1d(days, np.maximum(days - period, 0))
            for days, period in zip(lives, self.sets.margin_period_days, strict=True)
        ]

    @cached_property
    def observed_days(self) -> Ints:
        return np.unique(np.concatenate([[0], *self.days_by_set]))
