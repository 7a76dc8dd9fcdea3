"""A table of trades. Every faulty row is reported, not only the first."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import partial
from typing import Any

import numpy as np

from ratecube.errors import suggest
from ratecube.kernels.arrays import Array, Bools, Ints
from ratecube.limits import Limit
from ratecube.market.conventions import FIXED_MONTHS, Conventions
from ratecube.market.day_counts import DAY_COUNTS
from ratecube.market.periods import DAYS_PER_YEAR, Period, iso
from ratecube.market.readers.portfolio import trade_cells as cells
from ratecube.market.readers.portfolio.trade_columns import check_trades_header
from ratecube.market.readers.tables.desk_columns import LARGEST_AMOUNT, Header, rows_where
from ratecube.market.readers.tables.table import Table
from ratecube.market.rolled_trades import NotionalSteps, RolledTrades
from ratecube.market.schedules import Stub
from ratecube.market.trades import MARKETS, Dates, Kind, by_market

_NO_DATE = cells.When(True, 0, 0)
_LONGEST_YEARS = 101
_SOLD = re.compile("s|sell|sold|written", re.IGNORECASE)


def read_trades(
    header: Header,
    conventions: Conventions,
    currency: str | None,
    netting_sets: Collection[str] | None,
    valuation_days: Ints,
) -> RolledTrades:
    table = header.table
    Limit.TRADES.enforce(len(table), table.name)
    check_trades_header(header, has_netting_sets=netting_sets is not None)
    trades = _Reader(header, conventions).read()
    table.refuse_repeats(trades.ids, lambda at: f"trade_id {trades.ids[at]!r}")
    if netting_sets is not None:
        names, known = trades.netting_set, set(netting_sets)
        table.fault(
            np.array([name not in known for name in names]),
            lambda at: f"netting_set {names[at]!r} is unknown. {suggest(names[at], netting_sets)}",
        )
    _refuse_second_currency(table, trades, currency)
    # Periods move with the valuation date and calendar dates do not, so both ends are checked.
    for today in np.unique(valuation_days[[0, -1]]):
        _refuse_wrong_dates(table, trades, int(today))
    table.raise_faults()
    return trades


def _dates(whens: Sequence[cells.When] | Array) -> Dates:
    relative, months, days = np.array(list(whens), dtype=np.int64).reshape(-1, 3).T
    return Dates(relative > 0, months, days)


class _Reader:
    """Faulty cells get harmless values, so that the checks of their rows can go on."""

    def __init__(self, header: Header, conventions: Conventions) -> None:
        self.header, self.table = header, header.table
        markets = cells.choice({market.name: code for code, market in enumerate(MARKETS)})
        self.market = self._optional("conventions", markets, MARKETS.index(conventions))

    def _optional(self, column: str, parse: Callable[[str], Any], default: Any) -> Array:
        """``default`` is one value, or one for each row."""
        values = self.table.values(column, parse, None)
        absent = np.array([value is None for value in values])
        return np.array(np.where(absent, default, values).tolist())

    def _required(self, column: str, parse: Callable[[str], Any], harmless: Any) -> list[Any]:
        return [harmless if cell is None else cell for cell in self.table.values(column, parse)]

    def _usual(self, term: Callable[[Conventions], Any]) -> Array:
        return np.array([term(market) for market in MARKETS])[self.market]

    def _either(
        self, column: str, parse: Callable[[str], float], both: str, needed: Bools
    ) -> Array:
        self.table.fault(
            needed & ~self.table.is_filled(column), lambda _: f"{column} is empty. Write {both}."
        )
        return self._optional(column, parse, 1.0)

    def _position(self, kind: Ints) -> Array:
        self.table.fault(
            (kind == Kind.SWAP) & rows_where(self.table, "position", _SOLD.fullmatch),
            lambda _: "a swap that is sold may be meant to pay or to receive. Empty its position.",
        )
        return self._either("position", cells.parse_position, "long or short", kind > Kind.SWAP)

    def _day_count(self, column: str) -> Array:
        usual = self._usual(lambda market: DAY_COUNTS.index(getattr(market, column)))
        return self._optional(column, cells.parse_day_count, usual)

    def _notional_steps(self) -> NotionalSteps:
        schedules = self.table.values("notional_schedule", cells.parse_notional_schedule, ())
        steps = [step for schedule in schedules for step in schedule or ()]
        trade = np.repeat(np.arange(schedules.size), [len(own or ()) for own in schedules])
        notional = np.array([amount for _, amount in steps], dtype=np.float64)
        return NotionalSteps(trade, _dates([when for when, _ in steps]), notional)

    def _floating_rates(self) -> tuple[Bools, Ints, Array]:
        """Whether each is overnight, its period and its name. A name may imply the other two."""
        known, codes = self.table.distinct("index", cells.parse_index_name, "")
        stated = [cells.months_of_index(name or "") for name in known]
        implied = np.array([-1 if own is None else own for own in stated])[codes]
        is_ois = rows_where(self.table, "type", lambda text: text.upper() == "OIS")
        usual = np.where(implied < 0, self._usual(lambda m: m.overnight) | is_ois, implied == 0)
        overnight = self._optional("float_type", cells.parse_float_type, usual)
        usual = np.where(implied > 0, implied, self._usual(lambda market: market.float_months))
        months = self._optional("float_period", cells.parse_months, usual)
        given = np.array(known, dtype=object)[codes]
        terms = zip(given, self.market.tolist(), overnight.tolist(), months.tolist(), strict=True)
        names = [
            name or MARKETS[market].index_name(None if compounds else Period.of_months(length))
            for name, market, compounds, length in terms
        ]
        return overnight, months, np.array(names, dtype=object)

    def read(self) -> RolledTrades:
        table = self.table
        kind = np.array(self._required("type", cells.parse_kind, -1))
        exercisable, capped = np.isin(kind, (Kind.SWAPTION, Kind.BERMUDAN)), kind >= Kind.CAP
        payer = self._either(
            "direction", cells.parse_direction, "pay or receive", (kind >= 0) & ~capped
        )
        has_exercise = table.is_filled("exercise")
        table.fault(
            has_exercise & (kind >= 0) & ~exercisable,
            lambda _: (
                "only a swaption or a bermudan has an exercise. Empty it, or change the type."
            ),
        )
        notional = self.header.amounts("notional")
        table.fault(
            (notional <= 0) | (notional > LARGEST_AMOUNT),
            lambda at: (
                f"notional {notional[at]:g} must be above 0 and at most {LARGEST_AMOUNT:g}. "
                "Give the side by direction and position."
            ),
        )
        column, per_one = self.header.rates["fixed_rate_pct"]
        parse_strike = partial(cells.parse_strike, per_one=per_one)
        strikes = self._required(column, parse_strike, cells.Strike(False, 0.0))
        overnight, float_months, indices = self._floating_rates()
        usual_stub = self._usual(lambda m: Stub.SHORT_FRONT if m.front_stub else Stub.SHORT_BACK)
        stubs = cells.choice({stub.name.lower(): int(stub) for stub in Stub})
        exercise = table.values("exercise", cells.parse_when, None)
        return RolledTrades(
            ids=table.values("trade_id"),
            netting_set=table.values("netting_set", str, ""),
            kind=kind,
            payer=np.where(capped, np.where(kind == Kind.CAP, 1.0, -1.0), payer),
            position=self._position(kind),
            physical=exercisable
            & (
                self._either("settlement", cells.parse_settlement, "physical or cash", exercisable)
                > 0
            ),
            notional=notional,
            notional_steps=self._notional_steps(),
            start=_dates(self._required("start", cells.parse_when, _NO_DATE)),
            end=_dates(self._required("end", cells.parse_when, _NO_DATE)),
            exercise=_dates([when or _NO_DATE for when in exercise]),
            has_exercise=has_exercise,
            fixed_rate=np.array([strike.rate for strike in strikes]),
            from_par=np.array([strike.from_par for strike in strikes]),
            spread=self.header.decimals("spread_bp", -0.5, 0.5, 0.0),
            fixed_months=self._optional("fixed_period", cells.parse_months, FIXED_MONTHS),
            float_months=float_months,
            fixed_day_count=self._day_count("fixed_day_count"),
            float_day_count=self._day_count("float_day_count"),
            overnight=overnight,
            index=indices,
            market=self.market,
            stub=self._optional("stub", stubs, usual_stub),
            end_of_month=self._optional("end_of_month", cells.parse_yes_or_no, False),
        )


def _refuse_second_currency(table: Table, trades: RolledTrades, currency: str | None) -> None:
    own = [MARKETS[market].currency for market in trades.market]
    currency = currency or next(filter(None, own), None)
    table.fault(
        np.array([name not in (None, currency) for name in own]),
        lambda at: (
            f"conventions {MARKETS[trades.market[at]].name} bring a second currency, beside "
            f"{currency}. A job has one currency: move these rows to a job of their own."
        ),
    )


def _refuse_wrong_dates(table: Table, trades: RolledTrades, today: int) -> None:
    start, end = trades.term(today)
    months = np.maximum(end - start, 0) * 12 / DAYS_PER_YEAR
    coupon_count = (months / trades.fixed_months + months / trades.float_months).sum()
    Limit.COUPONS.enforce(int(coupon_count), table.name)
    begins, ends = (by_market(trades.market, days, Conventions.adjust) for days in (start, end))
    table.fault(
        (ends <= begins) & ~table.is_faulty("start", "end", "dates"),
        lambda at: f"end {iso(end[at])} is not after start {iso(start[at])}. Correct one of them.",
        "dates",
    )
    table.fault(
        (end - np.minimum(start, today) > _LONGEST_YEARS * DAYS_PER_YEAR)
        & ~table.is_faulty("start", "end", "dates"),
        lambda at: f"end {iso(end[at])} is over the limit of 100 years away. Correct it.",
        "dates",
    )
    sound = ~table.is_faulty("start", "end", "exercise", "dates")
    first = trades.first_exercise_days(today, start)
    table.fault(
        sound & (trades.kind == Kind.SWAPTION) & (first > begins),
        lambda at: f"exercise {iso(first[at])} is after start {iso(start[at])}. Correct one.",
        "dates",
    )
    bermudan = sound & (trades.kind == Kind.BERMUDAN)
    rights = trades.exercises(today, trades.fixed_coupons(today, bermudan))
    table.fault(
        bermudan & (np.bincount(rights.trade, minlength=len(trades)) == 0),
        lambda at: (
            f"no fixed period starts on or after exercise {iso(first[at])}. Bring it forward."
        ),
        "dates",
    )
