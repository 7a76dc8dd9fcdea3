"""Options rolled back from their payoffs: their prices, their later values and when to exercise."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Array, Floats, Ints
from ratecube.kernels.option_prices import to_black_prices
from ratecube.market.cash_flows import CashFlows
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.records import GrowingArray
from ratecube.scenarios.exposure.samples import Sample, Span
from ratecube.scenarios.exposure.state_model import StateModel
from ratecube.scenarios.noise import SCRAMBLES, mean_and_stderr


class _Rolled(NamedTuple):
    price: float
    price_stderr: float
    days: list[int]
    tables: Array


@dataclass(frozen=True)
class OptionValues:
    """To the buyer. A table holds the rights, or the unfixed caplets, that lie after its day."""

    prices: Floats  # (trade,) today; 0 for a swap
    price_stderrs: Floats
    table_trade: Ints
    table_day: Ints
    tables: Array  # (table, n) the sample's functions
    exercise_gains: Array  # (exercise, n)
    recipe: Ints  # of the functions' monomials


def no_options(book: Book) -> OptionValues:
    zeros, none = np.zeros(len(book.trades)), np.empty(0, dtype=np.int64)
    gains = np.zeros((book.cash_flows.exercise_day.size, Sample.function_size), np.float32)
    return OptionValues(zeros, zeros, none, none, gains[:0], gains, Sample.recipe)


def value_options(model: StateModel, book: Book, sample: Sample) -> OptionValues:
    trades, first_flow, capped = book.trades, book.first_flow, book.trades.is_cap_or_floor
    roller = _Roller(model, book.cash_flows, sample)
    prices, stderrs = np.zeros((2, len(trades)))
    owners: list[int] = []
    days: list[int] = []
    tables = GrowingArray()
    tables.append(roller.gains[:0])
    for trade in book.options.tolist():
        flows = book.flows[first_flow[trade] : first_flow[trade + 1]]
        wanted = book.days_by_set[book.set_of_trade[trade]]
        prices[trade], stderrs[trade], own_days, own_tables = (
            roller.cap_or_floor(flows, wanted)
            if capped[trade]
            else roller.swaption(trade, flows, wanted, physical=trades.physical[trade])
        )
        owners += [trade] * len(own_days)
        days += own_days
        tables.append(own_tables)
    table_trade, table_day = np.array([owners, days], dtype=np.int64)
    return OptionValues(
        prices, stderrs, table_trade, table_day, tables.finished(), roller.gains, sample.recipe
    )


def _spans(event_days: Ints, wanted_days: Ints) -> dict[int, Span]:
    """By event: back to the event before, or to today, and to the wanted days from then on."""
    ends = [0, *event_days.tolist()]
    places, wanted = wanted_days.searchsorted(ends).tolist(), wanted_days.tolist()
    return {
        event: Span(day, np.array([before, *wanted[places[event] : places[event + 1]]]))
        for event, (before, day) in enumerate(pairwise(ends))
        if day > before
    }


class _Roller:
    def __init__(self, model: StateModel, flows: CashFlows, sample: Sample) -> None:
        self._model, self._cash_flows, self._sample = model, flows, sample
        self.gains = np.zeros((flows.exercise_day.size, sample.function_size), np.float32)

    def swaption(self, trade: int, flows: Array, days: Ints, *, physical: bool) -> _Rolled:
        rights, sample = np.flatnonzero(self._cash_flows.exercise_trade == trade), self._sample
        exercise_days = self._cash_flows.exercise_day[rights]

        def added_by_right(n: int, later: Floats) -> Floats:
            day, entered = int(exercise_days[n]), flows[flows["exercise"].searchsorted(rights[n]) :]
            gain = sample.total(day, entered["bond_day"], entered["amount"]) - later
            self.gains[rights[n]] = sample.function(day, gain)
            if day:
                return sample.positive_part(gain)
            # Cash that is paid today is no part of today's value.
            return (gain if physical else -later) * float(gain[gain.size // 2] > 0)

        return self._roll(exercise_days, added_by_right, days)

    def cap_or_floor(self, flows: Array, days: Ints) -> _Rolled:
        caplets = flows[flows["sign"] != 0]
        fixing = caplets["fixing_day"]
        sales = self._sample.bonds(fixing, caplets["bond_day"])
        bonds = self._sample.bonds(fixing, caplets["pay_day"])
        deviations = self._model.accrual_deviations(fixing, caplets)
        terms = caplets[["amount", "sign", "strike"]].tolist()

        def added_by_caplet(n: int, later: Floats) -> Floats:
            amount, sign, strike = terms[n]
            unit: Floats = sales[n]
            if deviations[n] > 0:
                to_black_prices(unit, bonds[n], strike, deviations[n], sign)
            else:
                unit = self._sample.positive_part(sign * (unit - strike * bonds[n]))
            return float(amount) * unit

        return self._roll(fixing, added_by_caplet, days)

    def _roll(
        self, event_days: Array, added_by: Callable[[int, Floats], Floats], days: Ints
    ) -> _Rolled:
        """``added_by`` gives what an event adds, on its day, to the value of those after it.

        Each day is rolled straight from the next event, so errors do not add up over the days.
        """
        values, by_scramble = np.zeros(self._sample.points), np.zeros(SCRAMBLES)
        spans = _spans(event_days, days)
        steps_back = self._sample.steps_back(list(spans.values())) if spans else []
        kept_days, kept = [], [self.gains[:0]]
        for event in reversed(range(event_days.size)):
            added = added_by(event, values)
            values = values + added
            by_scramble += self._sample.scramble_prices(int(event_days[event]), added)
            if event in spans:
                values, tables = steps_back.pop()(values)
                kept_days += spans[event].earlier_days[1:].tolist()
                kept.append(tables)
        stderr = float(mean_and_stderr(by_scramble, np.ones(SCRAMBLES))[1])
        return _Rolled(float(values[values.size // 2]), stderr, kept_days, np.concatenate(kept))
