"""A table of trades. Every faulty row is reported, not only the first."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from ratecube.errors import suggest
from ratecube.kernels.arrays import Array, Bools, Ints
from ratecube.limits import Limit
from ratecube.market import coupons
from ratecube.market.conventions import FIXED_MONTHS, Conventions
from ratecube.market.day_counts import DayCount
from ratecube.market.periods import DAYS_PER_YEAR, Period, iso
from ratecube.market.readers import trade_cells as cells
from ratecube.market.readers.cells import parse_index
from ratecube.market.readers.netting_sets import LARGEST_AMOUNT
from ratecube.market.readers.table import Table
from ratecube.market.schedules import Stub
from ratecube.market.trades import MARKETS, Dates, Kind, NotionalSteps, Trades, by_market

_REQUIRED = ("trade_id", "type", "notional", "start", "end", "fixed_rate_pct")
_COLUMNS = (
    *_REQUIRED,
    *("netting_set", "direction", "fixed_period", "float_period", "exercise", "position"),
    *("settlement", "conventions", "float_type", "index", "spread_bp", "stub", "end_of_month"),
    *("fixed_day_count", "float_day_count", "notional_schedule", "currency"),
)
_YES_OR_NO = {"true": True, "false": False, "yes": True, "no": False}
_DAY_COUNTS = {rule.value: code for code, rule in enumerate(DayCount)}
_NO_DATE = cells.When(True, 0, 0)
_LONGEST_YEARS = 101


def read_trades(
    table: Table,
    conventions: Conventions,
    currency: str | None,
    netting_sets: Collection[str] | None,
    valuation_days: Ints,
) -> Trades:
    table.refuse_lookalikes(_COLUMNS)
    table.require(*_REQUIRED, *(() if netting_sets is None else ("netting_set",)))
    Limit.TRADES.enforce(len(table), table.name)
    trades = _Reader(table, conventions).read()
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

    def __init__(self, table: Table, conventions: Conventions) -> None:
        self.table = table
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

    def _either(self, column: str, positive: str, negative: str, needed: Bools) -> Array:
        self.table.fault(
            needed & ~self.table.is_filled(column),
            lambda _: f"{column} is empty. Write {positive} or {negative}.",
        )
        return self._optional(column, cells.choice({positive: 1.0, negative: -1.0}), 1.0)

    def _day_count(self, column: str) -> Array:
        usual = self._usual(lambda market: _DAY_COUNTS[getattr(market, column)])
        return self._optional(column, cells.choice(_DAY_COUNTS), usual)

    def _notional_steps(self) -> NotionalSteps:
        schedules = self.table.values("notional_schedule", cells.parse_notional_schedule, ())
        steps = [step for schedule in schedules for step in schedule or ()]
        trade = np.repeat(np.arange(schedules.size), [len(own or ()) for own in schedules])
        notional = np.array([amount for _, amount in steps], dtype=np.float64)
        return NotionalSteps(trade, _dates([when for when, _ in steps]), notional)

    def _indices(self, overnight: Bools, months: Ints) -> Array:
        given = self.table.values("index", parse_index, None)
        terms = zip(given, self.market.tolist(), overnight.tolist(), months.tolist(), strict=True)
        names = [
            name or MARKETS[market].index_name(None if compounds else Period.of_months(length))
            for name, market, compounds, length in terms
        ]
        return np.array(names, dtype=object)

    def read(self) -> Trades:
        table = self.table
        kinds = cells.choice({kind.name.lower(): int(kind) for kind in Kind})
        kind = np.array(self._required("type", kinds, -1))
        exercisable, capped = np.isin(kind, (Kind.SWAPTION, Kind.BERMUDAN)), kind >= Kind.CAP
        payer = self._either("direction", "pay", "receive", (kind >= 0) & ~capped)
        has_exercise = table.is_filled("exercise")
        table.fault(
            has_exercise & (kind >= 0) & ~exercisable,
            lambda _: (
                "only a swaption or a bermudan has an exercise. Empty it, or change the type."
            ),
        )
        notional = table.numbers("notional")
        table.fault(
            (notional <= 0) | (notional > LARGEST_AMOUNT),
            lambda at: (
                f"notional {notional[at]:g} must be above 0 and at most {LARGEST_AMOUNT:g}. "
                "Give the side by direction and position."
            ),
        )
        strikes = self._required("fixed_rate_pct", cells.parse_strike, cells.Strike(False, 0.0))
        float_types = cells.choice({"term": False, "overnight": True})
        overnight = self._optional("float_type", float_types, self._usual(lambda m: m.overnight))
        float_months = self._optional(
            "float_period", cells.parse_months, self._usual(lambda market: market.float_months)
        )
        usual_stub = self._usual(lambda m: Stub.SHORT_FRONT if m.front_stub else Stub.SHORT_BACK)
        stubs = cells.choice({stub.name.lower(): int(stub) for stub in Stub})
        exercise = table.values("exercise", cells.parse_when, None)
        return Trades(
            ids=table.values("trade_id"),
            netting_set=table.values("netting_set", str, ""),
            kind=kind,
            payer=np.where(capped, np.where(kind == Kind.CAP, 1.0, -1.0), payer),
            position=self._either("position", "long", "short", kind > Kind.SWAP),
            physical=exercisable
            & (self._either("settlement", "physical", "cash", exercisable) > 0),
            notional=notional,
            notional_steps=self._notional_steps(),
            start=_dates(self._required("start", cells.parse_when, _NO_DATE)),
            end=_dates(self._required("end", cells.parse_when, _NO_DATE)),
            exercise=_dates([when or _NO_DATE for when in exercise]),
            has_exercise=has_exercise,
            fixed_rate=np.array([strike.rate for strike in strikes]),
            from_par=np.array([strike.from_par for strike in strikes]),
            spread=table.numbers_within("spread_bp", -5000, 5000, 0.0) / 1e4,
            fixed_months=self._optional("fixed_period", cells.parse_months, FIXED_MONTHS),
            float_months=float_months,
            fixed_day_count=self._day_count("fixed_day_count"),
            float_day_count=self._day_count("float_day_count"),
            overnight=overnight,
            index=self._indices(overnight, float_months),
            market=self.market,
            stub=self._optional("stub", stubs, usual_stub),
            end_of_month=self._optional("end_of_month", cells.choice(_YES_OR_NO), False),
        )


def _refuse_second_currency(table: Table, trades: Trades, currency: str | None) -> None:
    own = [MARKETS[market].currency for market in trades.market]
    currency = currency or next(filter(None, own), None)
    table.fault(
        np.array([name not in (None, currency) for name in own]),
        lambda at: (
            f"conventions {MARKETS[trades.market[at]].name} bring a second currency, beside "
            f"{currency}. A job has one currency: move these rows to a job of their own."
        ),
    )


def _refuse_wrong_dates(table: Table, trades: Trades, today: int) -> None:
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
    rights = coupons.exercises(trades, today, coupons.fixed_coupons(trades, today, bermudan))
    table.fault(
        bermudan & (np.bincount(rights.trade, minlength=len(trades)) == 0),
        lambda at: (
            f"no fixed period starts on or after exercise {iso(first[at])}. Bring it forward."
        ),
        "dates",
    )
