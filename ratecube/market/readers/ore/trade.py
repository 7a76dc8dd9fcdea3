"""One ORE <Trade>."""

from typing import NamedTuple

import numpy as np

from ratecube.kernels.arrays import Ints
from ratecube.market.readers.columns import cell_text
from ratecube.market.readers.formats.xml_records import Element
from ratecube.market.readers.ore import words
from ratecube.market.readers.ore.elements import (
    RefusedError,
    constant,
    holder,
    listed,
    optional,
    parsed,
    refuse_unread,
    required,
    skip,
    value,
)
from ratecube.market.readers.ore.legs import (
    Floating,
    Leg,
    is_fixed,
    read_fixed_leg,
    read_floating_leg,
    with_whole_term_stubs,
)
from ratecube.market.readers.ore.schedules import move, read_schedule
from ratecube.market.trades import Kind

_NO_DAYS = np.empty(0, dtype=np.int64)
_NO_LEG = Leg(_NO_DAYS, _NO_DAYS, _NO_DAYS, np.empty(0), np.empty(0))
_FIELDS_THAT_PRICE = ("discount_curve", "security_spread")
_trade_type = words.words({name: name for name in ("Swap", "Swaption", "CapFloor")})
_style = words.words({"European": Kind.SWAPTION, "Bermudan": Kind.BERMUDAN})
_cash_method = words.words({"CollateralizedCashPrice": True})
_physical_method = words.words({"PhysicalOTC": True, "PhysicalCleared": True})


class Contract(NamedTuple):
    kind: Kind
    payer: float
    rate: float
    floating: Floating
    fixed: Leg = _NO_LEG
    position: float = 1.0
    physical: bool = False
    exercise_days: Ints = _NO_DAYS
    exercise_starts: Ints = _NO_DAYS


class Trade(NamedTuple):
    counterparty: str
    netting_set: str
    currency: str
    contract: Contract


def read_trade(trade: Element, valuation_days: Ints) -> Trade:
    """Raises RefusedError."""
    first_day = int(valuation_days[0])
    trade_type = value(trade, "TradeType", _trade_type)
    data = required(trade, f"{trade_type}Data")
    legs = data.all("LegData")
    currencies = sorted({value(leg, "Currency", str.upper) for leg in legs})
    if len(currencies) > 1:
        raise RefusedError(data, f"has legs in {' and '.join(currencies)}; one currency is priced.")
    if trade_type == "CapFloor":
        contract = _cap_or_floor(data, legs)
        _refuse_premiums(data, first_day)
    elif trade_type == "Swaption":
        contract = _swaption(option := required(data, "OptionData"), _swap(data, legs))
        _refuse_premiums(option, first_day)
    else:
        value(data, "Settlement", words.is_physical, True)  # it matters only across currencies
        contract = _swap(data, legs)
    index = contract.floating.rate_index
    if index.name[:3] != currencies[0]:
        raise RefusedError(data, f"pays {index.name} in {currencies[0]}, which is not priced.")
    if index.has_ended(int(valuation_days[-1])):
        raise RefusedError(
            data, f"has the <Index> {index.name}, which has ended. Its fallback is not priced."
        )
    envelope = holder(trade, "Envelope")
    counterparty, netting_set = _parties(envelope) if envelope else ("", "")
    refuse_unread(trade)
    return Trade(counterparty, netting_set, currencies[0], contract)


def _parties(envelope: Element) -> tuple[str, str]:
    for fields in envelope.all("AdditionalFields"):
        for field in fields.children:
            if field.tag in _FIELDS_THAT_PRICE and not field.is_empty:
                raise RefusedError(field, "is not priced: all trades share the job's curves.")
    skip(envelope, "AdditionalFields", "PortfolioIds")
    details = holder(envelope, "NettingSetDetails") or envelope
    counterparty = value(envelope, "CounterParty", cell_text, "")
    return counterparty, value(details, "NettingSetId", cell_text, "")


def _swap(data: Element, legs: list[Element]) -> Contract:
    by_type = {value(leg, "LegType", is_fixed): leg for leg in legs}
    if len(legs) != 2 or len(by_type) != 2:
        raise RefusedError(data, "is priced only with one Fixed and one Floating <LegData>.")
    pays_fixed, pays_floating = (value(by_type[own], "Payer", words.flag) for own in (True, False))
    if pays_fixed == pays_floating:
        raise RefusedError(data, "has the same <Payer> on both legs, which is not priced.")
    fixed, rate = read_fixed_leg(by_type[True])
    floating = read_floating_leg(by_type[False])
    return Contract(Kind.SWAP, 1.0 if pays_fixed else -1.0, rate, floating, fixed)


def _cap_or_floor(data: Element, legs: list[Element]) -> Contract:
    if len(legs) != 1 or value(legs[0], "LegType", is_fixed):
        raise RefusedError(data, "is priced only with one Floating <LegData>.")
    value(legs[0], "Payer", words.flag, False)  # ORE takes the side from LongShort alone
    cap, floor = (constant(data, f"{tag}s", tag, words.rate) for tag in ("Cap", "Floor"))
    if cap is not None and floor is None:
        terms = (Kind.CAP, 1.0, cap)
    elif floor is not None and cap is None:
        terms = (Kind.FLOOR, -1.0, floor)
    else:
        raise RefusedError(data, "must have <Caps> or <Floors>. Book a collar as two trades.")
    position = value(data, "LongShort", words.position)
    return Contract(*terms, read_floating_leg(legs[0]), position=position)


def _swaption(option: Element, swap: Contract) -> Contract:
    skip(option, "OptionType", "PayOffAtExpiry", "AutomaticExercise")  # the legs give the side
    kind, physical = value(option, "Style", _style), value(option, "Settlement", words.is_physical)
    method = _physical_method if physical else _cash_method
    # ORE's own default for cash is the par yield formula, which it applies only to Europeans.
    if not value(option, "SettlementMethod", method, physical or kind == Kind.BERMUDAN):
        raise RefusedError(
            required(option, "Settlement"),
            "means ParYieldCurve in ORE, which is not priced. If it pays the swap's value, add "
            "<SettlementMethod>CollateralizedCashPrice</SettlementMethod>.",
        )
    days = _notice_days(option)
    if kind == Kind.SWAPTION and days.size > 1:
        raise RefusedError(option, "is European, but has several exercise dates. Keep one.")
    # An exercise enters the coupons that start on its day or later, and lapses if there are none.
    starts = np.union1d(swap.fixed.start, swap.floating.leg.start)
    days = days[days <= starts[-1]]
    if not days.size:
        raise RefusedError(option, "has no exercise date on or before the start of a period.")
    if days[-1] > swap.fixed.start[-1]:
        raise RefusedError(option, "has an exercise into no fixed coupon, which is not priced.")
    entered = starts[np.searchsorted(starts, days)]
    if (np.diff(entered) == 0).any():
        raise RefusedError(option, "has two exercises into the same coupons, which is not priced.")
    return swap._replace(
        kind=kind,
        floating=with_whole_term_stubs(swap.floating),
        position=value(option, "LongShort", words.position),
        physical=physical,
        exercise_days=days,
        exercise_starts=entered,
    )


def _notice_days(option: Element) -> Ints:
    days = [parsed(date, words.day) for date in listed(option, "ExerciseDates", "ExerciseDate")]
    schedule = optional(option, "ExerciseSchedule")
    if schedule and days:
        raise RefusedError(schedule, "stands beside <ExerciseDates>. Keep one.")
    notices = move(
        value(option, "NoticeCalendar", words.calendar, words.NO_HOLIDAYS),
        read_schedule(schedule).days if schedule else np.array(days, dtype=np.int64),
        value(option, "NoticeConvention", words.roll, None),
        -value(option, "NoticePeriod", words.business_days, 0),
    )
    return np.unique(notices)


def _refuse_premiums(option: Element, first_day: int) -> None:
    """One that is zero, or already paid, changes no price."""
    premiums = [(option, "Premium")]
    premiums += [(premium, "") for premium in listed(option, "Premiums", "Premium")]
    for premium, prefix in premiums:
        skip(premium, f"{prefix}Currency")
        paid_day = value(premium, f"{prefix}PayDate", words.day, first_day + 1)
        if value(premium, f"{prefix}Amount", words.number, 0.0) and paid_day > first_day:
            raise RefusedError(
                required(premium, f"{prefix}Amount"),
                "is a premium still to be paid, which is not priced. Remove it.",
            )
