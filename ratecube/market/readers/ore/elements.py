"""Reading a trade's elements. Whatever is not read is refused, so nothing is ignored."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from ratecube.market.readers.formats.xml_records import Element

Value = TypeVar("Value")
_REQUIRED: Any = object()

# ORE's terms that are not priced: what each brings, and the values with which it brings nothing.
_FALSE, _ZERO = ("false", "n", "no", "0"), ("0", "0d")
_UNPRICED: Mapping[str, tuple[str, tuple[str, ...]]] = {
    tag: (what, harmless)
    for tags, what, harmless in (
        ("TradeActions", "a break or a conversion", ()),
        ("RoundNettedFloatingLegs NettingPrecision", "rounding", _FALSE),
        ("AgreementType CallType InitialMarginType LegalEntityId", "a split netting set", ()),
        ("FXReset Indexings SettlementData", "a link to an exchange rate or an asset", ()),
        (
            "NotionalInitialExchange NotionalFinalExchange NotionalAmortizingExchange",
            "an exchange of notionals",
            _FALSE,
        ),
        ("NotionalPaymentLag", "an exchange of notionals", _ZERO),
        ("StrictNotionalDates", "a notional that changes within a period", _FALSE),
        ("PaymentDates PaymentSchedule", "a separate schedule of payments", ()),
        ("LastPeriodDayCounter", "a second day count", ()),
        ("Caps Floors NakedOption LocalCapFloor", "a cap or a floor inside a leg", _FALSE),
        ("Lookback RateCutoff", "a shifted or cut-off observation period", _ZERO),
        ("LastRecentPeriod LastRecentPeriodCalendar", "a shortened observation period", ()),
        ("IsAveraged", "an averaged rate", _FALSE),
        ("HasSubPeriods", "a coupon of several term rates", _FALSE),
        ("IsNotResettingXCCY", "a cross-currency term", _FALSE),
        ("FixingSchedule ResetSchedule", "a separate schedule of fixings", ()),
        ("HistoricalFixings", "a fixing inside a trade, unlike one in the fixings file,", ()),
        (
            "FrontStubInterpolation BackStubInterpolation StubUseOriginalCurve",
            "an interpolated stub rate",
            _FALSE,
        ),
        (
            "AdjustEndDateToPreviousMonthEnd EndOfMonthConvention RemoveFirstDate RemoveLastDate "
            "IncludeDuplicateDates Derived",
            "this rule for dates",
            _FALSE,
        ),
        ("MidCouponExercise", "exercise into part of a coupon", _FALSE),
        (
            "ExerciseFees ExercisePrices ExerciseFeeSettlementPeriod "
            "ExerciseFeeSettlementCalendar ExerciseFeeSettlementConvention",
            "a fee for exercise",
            _ZERO,
        ),
        ("ExerciseData", "an exercised option, unlike the swap that it became,", ()),
        ("PaymentData", "a delayed cash settlement", ()),
        ("PayoffType PayoffType2", "another payoff", ()),
    )
    for tag in tags.split()
}


class RefusedError(Exception):
    """Why a trade would not be priced as it is written."""

    def __init__(self, element: Element, reason: str) -> None:
        shown = f" {element.text[:60]!r}" if element.text else ""
        super().__init__(f"<{element.tag[:60]}>{shown} {reason}")
        self.line = element.line


def optional(parent: Element, tag: str) -> Element | None:
    found = parent.all(tag)
    if len(found) > 1:
        raise RefusedError(found[1], f"is repeated in <{parent.tag}>, and only one is priced.")
    return found[0] if found else None


def required(parent: Element, tag: str) -> Element:
    if found := optional(parent, tag):
        return found
    raise RefusedError(parent, f"has no <{tag}>. Add it.")


def parsed(element: Element, parse: Callable[[str], Value]) -> Value:
    """The parser raises ValueError with the reason."""
    if not element.text:
        raise RefusedError(element, "must hold a value, and no elements.")
    try:
        found = parse(element.text)
    except ValueError as error:
        raise RefusedError(element, str(error)) from None
    return found


def value(
    parent: Element, tag: str, parse: Callable[[str], Value], default: Value = _REQUIRED
) -> Value:
    element = required(parent, tag) if default is _REQUIRED else optional(parent, tag)
    return parsed(element, parse) if element else default


def holder(parent: Element, tag: str) -> Element | None:
    """An element of elements."""
    found = optional(parent, tag)
    if found and found.text:
        raise RefusedError(found, "must hold elements, and no value.")
    return found


def listed(parent: Element, outer: str, inner: str) -> list[Element]:
    found = holder(parent, outer)
    return found.all(inner) if found else []


def constant(
    parent: Element, outer: str, inner: str, parse: Callable[[str], float]
) -> float | None:
    """The one value of a list by period, such as <Rates>; None if there is no list."""
    elements = listed(parent, outer, inner)
    values = [parsed(element, parse) for element in elements]
    for element, own in zip(elements, values, strict=True):
        if own != values[0]:
            raise RefusedError(element, "differs from the first, and steps are not priced.")
        element.attributes.pop("startDate", "")
    return values[0] if values else None


def skip(parent: Element, *tags: str) -> None:
    """Accept elements that change no price, whatever they hold."""
    parent.children = [child for child in parent.children if child.tag not in tags]


def refuse_unread(element: Element) -> None:
    if element.attributes:
        name = next(iter(element.attributes))
        raise RefusedError(element, f"has the unknown attribute {name[:60]!r}. Remove it.")
    if element.text and element.children:
        raise RefusedError(element, "mixes text with elements. Remove one of them.")
    for child in element.children:
        if child.is_read:
            refuse_unread(child)
        elif child.tag not in _UNPRICED:
            raise RefusedError(
                child, f"is unknown in <{element.tag}>. Remove it, if it changes no price."
            )
        else:
            what, harmless = _UNPRICED[child.tag]
            if not child.is_empty and (child.children or child.text.lower() not in harmless):
                raise RefusedError(child, f"is refused, as {what} is not priced.")
