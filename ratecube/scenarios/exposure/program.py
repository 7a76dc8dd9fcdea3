"""From a book and a model to the program that each path runs.

The cost of a path then follows the number of netting sets, running coupons and options, and not
that of the flows.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ratecube.kernels import exposure_program as records
from ratecube.kernels.arrays import Array, Bools, Floats, Ints
from ratecube.kernels.exposure_program import NONE, Program, Shares
from ratecube.kernels.flow_merging import merge_flows
from ratecube.market.coupons import latest_of_trade
from ratecube.scenarios.exposure.bases import Basis
from ratecube.scenarios.exposure.book import Book, Observation
from ratecube.scenarios.exposure.features import Features
from ratecube.scenarios.exposure.options import OptionValues
from ratecube.scenarios.exposure.records import GrowingArray, distinct_rows, make_records
from ratecube.scenarios.exposure.state_model import StateModel

_TERMS_OF_CLAIM = ("bond_day", "end_day", "pay_day", "sign", "strike", "fixing_day")


@dataclass(frozen=True)
class Compiled:
    program: Program
    shares: Shares
    features: Features
    days: Ints  # those to simulate, from 0
    deflated: Bools  # (day,)
    accrues: bool  # some value depends on the bank account


class ProgramBuilder:
    """It needs a book with at least one horizon to simulate."""

    def __init__(self, book: Book, model: StateModel, basis: Basis, options: OptionValues) -> None:
        self._book, self._model = book, model
        self._basis, self._options = basis, options
        self._parts: defaultdict[str, GrowingArray] = defaultdict(GrowingArray)
        self._bond_days = np.flatnonzero(np.bincount(book.flows["bond_day"]))
        self._bond_of_day = np.searchsorted(
            self._bond_days, np.arange(book.cash_flows.last_day + 1)
        )
        self._tables_by_day = np.argsort(options.table_day, kind="stable")
        self._table_days = options.table_day[self._tables_by_day]
        self._is_firm = ~book.trades.exercisable
        self._find_claims()

    def _find_claims(self) -> None:
        """The distinct flows that are fixed and not yet paid at some horizon, by fixing day."""
        book, flows = self._book, self._book.flows
        next_horizon = np.append(book.horizon_days, np.iinfo(np.int32).max)
        next_horizon = next_horizon[np.searchsorted(book.horizon_days, flows["fixing_day"])]
        seen = np.flatnonzero(next_horizon < flows["pay_day"])
        examples, which = distinct_rows([flows[term][seen] for term in _TERMS_OF_CLAIM])
        self._claims = claims = flows[seen[examples]]
        self._claim_of_flow = np.full(flows.size, NONE)
        self._claim_of_flow[seen] = which
        self._overnight = claims["end_day"] > claims["fixing_day"]

        exercise_days = book.cash_flows.exercise_day
        wanted = (book.observed_days, claims["fixing_day"], exercise_days)
        days = np.unique(np.concatenate(wanted))
        self._days = self._model.step_days(days[days <= book.horizon_days[-1]])
        longest = (claims["pay_day"] - claims["fixing_day"]).max(initial=0)
        self._short = self._basis.for_claims(self._days, longest)

    def _step(self, days: Array | int) -> Array:
        """Exercises after the last horizon get its step. Nothing reads them."""
        return np.minimum(np.searchsorted(self._days, days), self._days.size - 1)

    def _add(self, **parts: Array) -> None:
        for name, part in parts.items():
            self._parts[name].append(part)

    def build(self, loss_weights: Floats, opening_balances: Floats) -> Compiled:
        """``loss_weights`` (netting set, horizon) turn discounted exposure into CVA."""
        book, claims, sets = self._book, self._claims, self._book.sets
        first = np.zeros(book.horizon_days.size + 1, records.FIRST)
        for horizon, day in enumerate(book.horizon_days):
            close_out, *calls = book.observations(int(day))
            self._first_row = self._parts["rows"].length
            live, margin_row = close_out.netting_sets, np.full(len(sets), NONE)
            rows = self._observe(close_out)
            for call in calls:
                margin_row[call.netting_sets] = self._observe(call)
            terms = ("threshold", "minimum_transfer", "independent_amount")
            entries = make_records(
                records.ENTRY,
                live.size,
                netting_set=live,
                row=rows,
                margin_row=margin_row[live],
                loss_weight=loss_weights[live, horizon],
                **{term: getattr(sets, term)[live] for term in terms},
            )
            self._add(entries=entries)
            ends = ("rows", "claims", "holdings", "options", "entries")
            first[horizon + 1] = tuple(self._parts[name].length for name in ends)

        owner = book.cash_flows.exercise_trade
        exercises = make_records(
            records.EXERCISE,
            owner.size,
            step=self._step(book.cash_flows.exercise_day),
            previous=np.where(np.diff(owner, prepend=NONE), NONE, np.arange(owner.size) - 1),
        )
        features = Features(
            self._basis,
            self._days,
            claims=claims,
            observed_days=book.observed_days,
            option_days=np.append(self._options.table_day, self._days[exercises["step"]]),
            recipe=self._options.recipe,
        )
        arrays = {name: part.finished() for name, part in self._parts.items()}
        shares = Shares._make(map(arrays.pop, Shares._fields))
        program = Program(
            first=first,
            sales=self._short.sales(claims),
            option_tables=self._options.tables,
            exercises=exercises,
            exercise_gains=self._options.exercise_gains,
            opening_balances=opening_balances,
            first_feature=features.first_feature,
            first_monomial=features.first_monomial,
            **arrays,
        )
        return Compiled(
            features.folded_into(program),
            shares,
            features,
            self._days,
            np.isin(
                self._days, np.append(book.observed_days, claims["fixing_day"][self._overnight])
            ),
            bool(self._overnight.any()),
        )

    def _latest_exercise(self, trades: Ints, days: Ints | int) -> Ints:
        rights = self._book.cash_flows
        return latest_of_trade(rights.exercise_trade, rights.exercise_day, trades, days)

    def _observe(self, seen: Observation) -> Ints:
        """Add the rows of an observation, and return those of its netting sets."""
        book, base = self._book, self._parts["rows"].length - self._first_row
        row_of_set = np.full(len(book.sets), NONE)
        row_of_set[seen.netting_sets] = base + np.arange(seen.netting_sets.size)
        row_of_trade = row_of_set[book.set_of_trade]
        pieces, polynomials, fixed = self._merge_flows(seen, row_of_trade != NONE)
        trade, exercise = np.ascontiguousarray(pieces.T)
        polynomials *= book.trades.position[trade, None]

        delivered, row = np.flatnonzero(exercise != NONE), row_of_trade[trade]
        count, own = seen.netting_sets.size + delivered.size, slice(seen.netting_sets.size, None)
        rows = make_records(
            records.ROW, count, step=self._step(seen.day), parent=NONE, exercise=NONE
        )
        rows["parent"][own], rows["exercise"][own] = row[delivered], exercise[delivered]
        row[delivered] = base + np.arange(count)[own]
        terms = self._basis.terms
        cells = ((row - base)[:, None] * terms + np.arange(terms)).ravel()
        totals = np.bincount(cells, polynomials.ravel(), count * terms).astype(np.float64)
        self._add(
            rows=rows,
            row_polynomials=totals.reshape(count, terms),
            polynomial_trade=trade.astype(np.int32),
            polynomial_row=(self._first_row + row).astype(np.int32),
            polynomials=polynomials.astype(np.float32),
        )
        self._add_claims(seen.day, fixed[:, 0], row[fixed[:, 1]])
        self._add_options(seen, row_of_trade)
        return row_of_set[seen.netting_sets]

    def _merge_flows(self, seen: Observation, included: Bools) -> tuple[Ints, Floats, Ints]:
        book = self._book
        trades = np.flatnonzero(included & (book.trade_last_days > seen.horizon_day))
        latest = self._latest_exercise(trades, seen.day)
        has_flows = self._is_firm[trades] | (book.trades.physical[trades] & (latest >= 0))
        passed = self._bond_of_day[seen.day]
        return merge_flows(
            book.flows,
            book.first_flow,
            trades[has_flows],
            latest[has_flows],
            (seen.day, seen.horizon_day),
            self._bond_of_day - passed,
            self._basis.bonds(seen.day, self._bond_days[passed:]),
            trades.size + book.cash_flows.exercise_day.size,
        )

    def _add_claims(self, day: int, flows: Ints, rows: Ints) -> None:
        """Trades that hold the same claim in the same row hold it together."""
        trade = self._book.flows["trade"][flows]
        amounts = self._book.flows["amount"][flows] * self._book.trades.position[trade]
        claim = self._claim_of_flow[flows]
        examples, holding = distinct_rows([rows, claim])
        held, counts = np.unique(claim[examples], return_counts=True)
        terms, earlier = self._claims[held], self._parts["holdings"].length
        self._add(
            claims=make_records(
                records.CLAIM,
                held.size,
                step=self._step(day),
                fixing_step=self._step(terms["fixing_day"]),
                sale=held,
                overnight=self._overnight[held],
                holdings_end=earlier + np.cumsum(counts),
                sign=terms["sign"],
                strike=terms["strike"],
                deviation=self._model.accrual_deviations(day, terms),
            ),
            claim_bonds=self._short.bonds(day, terms["pay_day"]),
            holdings=make_records(
                records.HOLDING,
                examples.size,
                row=rows[examples],
                amount=np.bincount(holding, amounts),
            ),
            holding_trade=trade,
            holding=(earlier + holding).astype(np.int32),
            holding_amount=amounts,
        )

    def _add_options(self, seen: Observation, row_of_trade: Ints) -> None:
        trades = self._book.trades
        tables = self._tables_by_day[
            slice(*self._table_days.searchsorted([seen.day, seen.day + 1]))
        ]
        tables = tables[row_of_trade[self._options.table_trade[tables]] != NONE]
        trade = self._options.table_trade[tables]
        # Cash from an exercise is a flow like any other, so no margin is called for it once due.
        gone_by = np.where(trades.physical[trade], seen.day, seen.horizon_day)
        rights = self._book.cash_flows
        exercise = self._latest_exercise(trade, gone_by)
        lapsed = (exercise != NONE) & (
            np.append(rights.exercise_trade, NONE)[exercise + 1] != trade
        )
        options = make_records(
            records.OPTION,
            tables.size,
            step=self._step(seen.day),
            row=row_of_trade[trade],
            table=tables,
            exercise=exercise,
            trade=trade,
            position=trades.position[trade],
        )
        self._add(options=options[~lapsed])
