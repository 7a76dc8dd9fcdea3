"""Options rolled back on the state grid: their prices, their later values and when to exercise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.option_prices import to_black_prices
from ratecube.kernels.state_grid import GRID, NODES, positive_part
from ratecube.market.cash_flows import CashFlows
from ratecube.market.trades import Kind
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.polynomials import Interpolation
from ratecube.scenarios.exposure.records import GrowingArray
from ratecube.scenarios.exposure.state_model import StateModel

_Rolled = tuple[float, list[int], Floats]  # the price; the days that have a value; the values


@dataclass(frozen=True)
class OptionValues:
    """To the buyer. A table holds the rights, or the unfixed caplets, that lie after its day."""

    prices: Floats  # (trade,) today; 0 for a swap
    table_trade: Ints
    table_day: Ints
    tables: Array  # (table, node)
    exercise_gains: Array  # (exercise, node)


def value_options(model: StateModel, book: Book, interpolation: Interpolation) -> OptionValues:
    trades, first_flow, capped = book.trades, book.first_flow, book.trades.is_cap_or_floor
    roller = _Roller(model, book.cash_flows, interpolation)
    prices = np.zeros(len(trades))
    owners: list[int] = []
    days: list[int] = []
    tables = GrowingArray()
    tables.append(np.empty((0, NODES), np.float32))
    for trade in np.flatnonzero((trades.kind != Kind.SWAP) & (np.diff(first_flow) > 0)).tolist():
        flows = book.flows[first_flow[trade] : first_flow[trade + 1]]
        wanted = book.days_by_set[book.set_of_trade[trade]]
        prices[trade], own_days, values = (
            roller.cap_or_floor(flows, wanted)
            if capped[trade]
            else roller.swaption(trade, flows, wanted, physical=trades.physical[trade])
        )
        owners += [trade] * len(own_days)
        days += own_days
        tables.append(_for_lines(values))
    table_trade, table_day = np.array([owners, days], dtype=np.int64)
    return OptionValues(prices, table_trade, table_day, tables.finished(), roller.gains)


def _for_lines(values: Floats) -> Array:
    """Straight lines between nodes lie above a convex value. Lower the nodes by the mean gap."""
    values[:, 1:-1] -= np.diff(values, 2) / 12
    return np.maximum(values, 0.0).astype(np.float32)


class _Roller:
    def __init__(self, model: StateModel, flows: CashFlows, interpolation: Interpolation) -> None:
        self._model, self._cash_flows, self._interpolation = model, flows, interpolation
        self._grid_powers = GRID ** np.arange(interpolation.terms)[:, None]
        self.gains = np.zeros((flows.exercise_day.size, NODES), np.float32)

    def swaption(self, trade: int, flows: Array, days: Ints, *, physical: bool) -> _Rolled:
        rights = np.flatnonzero(self._cash_flows.exercise_trade == trade)
        exercise_days = self._cash_flows.exercise_day[rights]

        def with_right(n: int, later: Floats) -> Floats:
            gain = self._swap(flows, rights[n], int(exercise_days[n])) - later
            self.gains[rights[n]] = gain
            if exercise_days[n]:
                return later + positive_part(gain)
            # Cash that is paid today is no part of today's value.
            return (later + gain) * physical if gain[NODES // 2] > 0 else later

        return self._roll(exercise_days, with_right, days)

    def cap_or_floor(self, flows: Array, days: Ints) -> _Rolled:
        caplets = flows[flows["sign"] != 0]
        fixing = caplets["fixing_day"]
        sales = self._model.bonds(fixing, caplets["bond_day"], GRID)
        bonds = self._model.bonds(fixing, caplets["pay_day"], GRID)
        deviations = self._model.accrual_deviations(fixing, caplets["end_day"])

        def with_caplet(n: int, later: Floats) -> Floats:
            amount, sign, strike = (caplets[term][n] for term in ("amount", "sign", "strike"))
            unit: Floats = sales[n]
            if deviations[n] > 0:
                to_black_prices(unit, bonds[n], strike, deviations[n], sign)
            else:
                unit = positive_part(sign * (unit - strike * bonds[n]))
            return later + float(amount) * unit

        return self._roll(fixing, with_caplet, days)

    def _roll(
        self, event_days: Array, with_event: Callable[[int, Floats], Floats], days: Ints
    ) -> _Rolled:
        """``with_event`` adds an event to the value, on its day, of those after it.

        Each day is rolled straight from the next event, so errors do not add up over the days.
        """
        values, kept_days, kept = np.zeros(NODES), [], [np.empty((0, NODES))]
        for event in reversed(range(event_days.size)):
            day, before = int(event_days[event]), int(event_days[event - 1]) if event else 0
            values = with_event(event, values)
            if day > before:
                between = days[(days >= before) & (days < day)]
                rolled = self._model.roll_back(values, day, np.append(before, between))
                values = rolled[0]
                kept_days += between.tolist()
                kept.append(rolled[1:])
        return float(values[NODES // 2]), kept_days, np.concatenate(kept)

    def _swap(self, flows: Array, exercise: int, day: int) -> Floats:
        entered = flows[np.searchsorted(flows["exercise"], exercise) :]
        bonds = self._model.bonds(day, entered["bond_day"], self._interpolation.states)
        return self._interpolation.powers(entered["amount"] @ bonds) @ self._grid_powers
