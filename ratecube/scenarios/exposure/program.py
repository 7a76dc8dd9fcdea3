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
from ratecube.kernels.flow_merging import VALUATION, merge_flows
from ratecube.market.coupons import latest_of_trade
from ratecube.market.schedules import expand
from ratecube.scenarios.exposure.bases import Basis
from ratecube.scenarios.exposure.book import Book
from ratecube.scenarios.exposure.features import Features
from ratecube.scenarios.exposure.options import OptionValues
from ratecube.scenarios.exposure.records import (
    GrowingArray,
    distinct_rows,
    make_records,
    starts_of_runs,
)
from ratecube.scenarios.exposure.state_model import StateModel

_TERMS_OF_CLAIM = ("bond_day", "end_day", "pay_day", "sign", "strike", "fixing_day")
_POLYNOMIALS_PER_BATCH = 8192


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
        table_keys = options.table_day * len(book.trades) + options.table_trade
        self._table_order = np.argsort(table_keys)
        self._table_keys = np.append(table_keys[self._table_order], np.iinfo(np.int64).max)
        self._first = np.zeros(book.horizon_days.size + 1, records.FIRST)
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

    def _count(self, record: str, horizons: Ints) -> None:
        """Records come in the order of their horizons."""
        self._first[record] += horizons.searchsorted(np.arange(self._first.size))

    def build(self, loss_weights: Floats, opening_balances: Floats) -> Compiled:
        """``loss_weights`` (netting set, horizon) turn discounted exposure into CVA."""
        book, claims, views = self._book, self._claims, self._book.views()
        rows = np.concatenate([self._add_rows(batch) for batch in self._batches(views)])
        self._add_entries(views, rows, loss_weights)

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
            first=self._first,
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

    def _batches(self, views: Array) -> list[Array]:
        """Enough views to spread NumPy's cost per call, and few enough to stay in the cache.

        Those of one horizon and day stay together, as they share their bonds and claims.
        """
        starts = np.flatnonzero(starts_of_runs(views["horizon"], views["day"]))
        trades = np.add.reduceat(self._book.set_sizes[views["netting_set"]], starts)
        batch = np.cumsum(trades + self._bond_days.size) // _POLYNOMIALS_PER_BATCH
        return np.split(views, starts[1:][np.diff(batch) > 0])

    def _latest_exercise(self, trades: Ints, days: Ints) -> Ints:
        rights = self._book.cash_flows
        return latest_of_trade(rights.exercise_trade, rights.exercise_day, trades, days)

    def _add_rows(self, views: Array) -> Ints:
        """A row for each view, which is returned, and one for each swap that may be delivered."""
        book, earlier = self._book, self._parts["rows"].length
        pairs = book.trades_in(views)
        view, trade, exercise, polynomials, fixed = self._merge_flows(views, *pairs)
        polynomials *= book.trades.position[trade, None]

        delivered = np.flatnonzero(exercise != NONE)
        owners = np.append(np.arange(views.size), view[delivered])
        order = np.argsort(owners, kind="stable")
        place, horizons = np.argsort(order), views["horizon"][owners]
        self._count("row", horizons[order])
        row = earlier + place - self._first["row"][horizons]
        steps = self._step(views["day"])[owners]
        rows = make_records(records.ROW, owners.size, step=steps, parent=NONE, exercise=NONE)
        rows["parent"][views.size :] = row[view[delivered]]
        rows["exercise"][views.size :] = exercise[delivered]

        own = view.copy()
        own[delivered] = views.size + np.arange(delivered.size)
        terms = self._basis.terms
        cells = (place[own, None] * terms + np.arange(terms)).ravel()
        totals = np.bincount(cells, polynomials.ravel(), rows.size * terms).astype(np.float64)
        self._add(
            rows=rows[order],
            row_polynomials=totals.reshape(rows.size, terms),
            polynomial_trade=trade.astype(np.int32),
            polynomial_row=(earlier + place[own]).astype(np.int32),
            polynomials=polynomials.astype(np.float32),
        )
        flow, piece = fixed.T
        self._add_claims(views, view[piece], flow, row[own[piece]])
        self._add_options(views, *pairs, row)
        return np.asarray(row[: views.size])

    def _merge_flows(
        self, views: Array, view: Ints, trade: Ints
    ) -> tuple[Ints, Ints, Ints, Floats, Ints]:
        """The view, trade, exercise and polynomial of each piece, and its fixed flows."""
        book = self._book
        latest = self._latest_exercise(trade, views["day"][view])
        has_flows = ~book.trades.exercisable[trade] | (book.trades.physical[trade] & (latest >= 0))
        view, trade = view[has_flows], trade[has_flows]

        days, day_of_view = np.unique(views["day"], return_inverse=True)
        passed = self._bond_of_day[days]
        day, later = expand(self._bond_days.size - passed)
        bonds = self._basis.bonds(days[day], self._bond_days[passed[day] + later])
        offsets = day.searchsorted(np.arange(days.size)) - passed
        valuations = make_records(
            VALUATION,
            view.size,
            trade=trade,
            day=views["day"][view],
            paid_after=book.horizon_days[views["horizon"]][view],
            exercise=latest[has_flows],
            bond_offset=offsets[day_of_view][view],
        )
        rights = np.bincount(book.cash_flows.exercise_trade, minlength=len(book.trades))
        pieces = np.empty((trade.size + rights[trade].sum(), 2), np.int64)
        polynomials = np.zeros((len(pieces), self._basis.terms))
        fixed = np.empty((np.diff(book.first_flow)[trade].sum(), 2), np.int64)
        inputs = (book.flows, book.first_flow, valuations, self._bond_of_day, bonds)
        piece_count, fixed_count = merge_flows(*inputs, pieces, polynomials, fixed)
        own, exercise = pieces[:piece_count].T
        return view[own], trade[own], exercise, polynomials[:piece_count], fixed[:fixed_count]

    def _add_claims(self, views: Array, view: Ints, flows: Ints, rows: Ints) -> None:
        """Trades that hold the same claim in the same row hold it together."""
        trade = self._book.flows["trade"][flows]
        amounts = self._book.flows["amount"][flows] * self._book.trades.position[trade]
        moment = np.cumsum(starts_of_runs(views["horizon"], views["day"]))[view]
        claim = self._claim_of_flow[flows]
        dated_claim = moment * self._claims.size + claim
        examples, holding = distinct_rows([rows, dated_claim])
        firsts = np.flatnonzero(starts_of_runs(dated_claim[examples]))
        held, days = claim[examples[firsts]], views["day"][view[examples[firsts]]]
        terms, earlier = self._claims[held], self._parts["holdings"].length
        horizons = views["horizon"][view[examples]]
        self._count("claim", horizons[firsts])
        self._count("holding", horizons)
        self._add(
            claims=make_records(
                records.CLAIM,
                held.size,
                step=self._step(days),
                fixing_step=self._step(terms["fixing_day"]),
                sale=held,
                overnight=self._overnight[held],
                holdings_end=earlier + np.append(firsts, examples.size)[1:],
                sign=terms["sign"],
                strike=terms["strike"],
                deviation=self._model.accrual_deviations(days, terms),
            ),
            claim_bonds=self._short.bonds(days, terms["pay_day"]),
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

    def _add_options(self, views: Array, view: Ints, trade: Ints, row_of_view: Ints) -> None:
        trades, rights = self._book.trades, self._book.cash_flows
        keys = views["day"][view] * len(trades) + trade
        found = self._table_keys.searchsorted(keys)
        has_table = self._table_keys[found] == keys
        view, trade = view[has_table], trade[has_table]
        days, horizons = views["day"][view], views["horizon"][view]
        # Cash from an exercise is a flow like any other, so no margin is called for it once due.
        gone_by = np.where(trades.physical[trade], days, self._book.horizon_days[horizons])
        exercise = self._latest_exercise(trade, gone_by)
        lapsed = (exercise != NONE) & (
            np.append(rights.exercise_trade, NONE)[exercise + 1] != trade
        )
        options = make_records(
            records.OPTION,
            view.size,
            step=self._step(days),
            row=row_of_view[view],
            table=self._table_order[found[has_table]],
            exercise=exercise,
            trade=trade,
            position=trades.position[trade],
        )
        self._count("option", horizons[~lapsed])
        self._add(options=options[~lapsed])

    def _add_entries(self, views: Array, rows: Ints, loss_weights: Floats) -> None:
        is_call = views["is_call"]
        own = np.flatnonzero(~is_call)
        own = own[np.argsort(views["entry"][own])]
        netting_set, horizons = views["netting_set"][own], views["horizon"][own]
        terms = ("threshold", "minimum_transfer", "independent_amount")
        entries = make_records(
            records.ENTRY,
            own.size,
            netting_set=netting_set,
            row=rows[own],
            margin_row=NONE,
            loss_weight=loss_weights[netting_set, horizons],
            **{term: getattr(self._book.sets, term)[netting_set] for term in terms},
        )
        entries["margin_row"][views["entry"][is_call]] = rows[is_call]
        self._count("entry", horizons)
        self._add(entries=entries)
