"""Synthetic ORE portfolio files."""

import datetime
import random

from tests.portfolios import TODAY

INDICES = {  # by currency: the name, its period, its day count, and calendars for its schedules
    "EUR": [
        ("EUR-EURIBOR-6M", "6M", "A360", ["TARGET", "EUR", "TARGET,UK", "WeekendsOnly"]),
        ("EUR-EURIBOR-3M", "3M", "ACT/360", ["TARGET", "TGT", "NullCalendar"]),
        ("EUR-ESTER", None, "A360", ["TARGET"]),
    ],
    "USD": [
        ("USD-SOFR-3M", "3M", "A360", ["US", "US,UK"]),
        ("USD-SOFR", None, "Actual/360", ["US-SOFR", "US-SOFR,TARGET"]),
    ],
    "GBP": [("GBP-SONIA", None, "A365F", ["GBP", "UK,TARGET"])],
}
DAY_COUNTS = ["30/360", "30/360 (Bond Basis)", "30E/360", "ACT/ACT", "A360", "A365F"]
AMORTIZATIONS = {
    "FixedAmount": 1.5e5,
    "RelativeToInitialNotional": 0.11,
    "RelativeToPreviousNotional": 0.1,
}
TENOR_MONTHS = {"3M": 3, "6M": 6, "1Y": 12}


def xml(**elements):
    """A dict nests, a list repeats the element, and None leaves it out."""
    return "".join(
        f"<{tag}>{xml(**own) if isinstance(own, dict) else own}</{tag}>\n"
        for tag, content in elements.items()
        for own in (content if isinstance(content, list) else [content])
        if own is not None
    )


def leg(fixed, rules=(), terms=(), **others):
    """By default, of a standard swap against EURIBOR that pays fixed."""
    usual = {"Rates": {"Rate": 0.03}} if fixed else {"Index": "EUR-EURIBOR-6M"}
    dates = {"StartDate": "2026-03-16", "EndDate": "2031-03-16", "Tenor": "1Y" if fixed else "6M"}
    kind = "Fixed" if fixed else "Floating"
    return {
        "LegType": kind,
        "Payer": str(fixed).lower(),
        "Currency": "EUR",
        "Notionals": {"Notional": 1e6},
        "DayCounter": "30/360" if fixed else "A360",
        "PaymentConvention": "MF",
        "ScheduleData": {
            "Rules": dates | {"Calendar": "TARGET", "Convention": "MF", **dict(rules)}
        },
        f"{kind}LegData": usual | dict(terms),
    } | others


def option(dates="2026-03-12", **others):
    usual = {"LongShort": "Long", "Style": "European", "Settlement": "Physical"}
    return usual | {"ExerciseDates": {"ExerciseDate": dates}} | others


def ore_trade(kind="Swap", legs=None, envelope=(), **data):
    legs = legs or [leg(fixed) for fixed in ([False] if kind == "CapFloor" else [True, False])]
    parties = {"CounterParty": "CA", "NettingSetId": "A", **dict(envelope)}
    return {"TradeType": kind, "Envelope": parties, f"{kind}Data": data | {"LegData": legs}}


def portfolio(trades):
    """Of a list of trades, or of a dict of them by id."""
    by_id = trades if isinstance(trades, dict) else {f"T{n}": own for n, own in enumerate(trades)}
    body = "".join(f'<Trade id="{name}">\n{xml(**own)}</Trade>\n' for name, own in by_id.items())
    return f'<?xml version="1.0"?>\n<Portfolio>\n{body}</Portfolio>\n'


def fixings_text():
    """Every index on every weekday of the last two years, with a rate that tells the day."""
    days = [datetime.date.fromisoformat(TODAY) - datetime.timedelta(n) for n in range(1, 730)]
    return "".join(
        f"{day:%Y%m%d} {name} {0.02 + day.toordinal() % 23 / 1000:.3f}\n"
        for indices in INDICES.values()
        for name, *_ in indices
        for day in days
        if day.weekday() < 5
    )


def awkward_trade(currency, seed):
    """Its dates crowd the ends of months, where rules differ."""
    draw = random.Random(seed).random  # the one method whose numbers Python keeps
    pick = lambda *choices: choices[int(draw() * len(choices))]  # noqa: E731
    kind = pick("Swap", "Swap", "Swap", "Swaption", "Swaption", "CapFloor")
    index, period, day_count, calendars = pick(*INDICES[currency])
    year, month = pick(2024, 2025) if kind != "Swaption" else 2026, pick(*range(1, 13))

    def date(months, early_days):
        years, month_index = divmod(month - 1 + months, 12)
        return datetime.date(year + years, month_index + 1, 1) - datetime.timedelta(early_days)

    early, months = pick(0, 1, 1, 2, 3, 17), pick(36, 48, 60, 41)
    start, end = date(0, early), date(months, pick(early, early, 1))
    shared = {"StartDate": start, "EndDate": f"{end:%Y%m%d}", "Calendar": pick(*calendars)}
    shared |= {"Rule": pick("Forward", "Backward", None), "EndOfMonth": pick("", "true", "N")}
    shared |= pick({}, {}, {"FirstDate": date(2, early)}, {"LastDate": date(months - 2, early)})
    pays_fixed, legs = pick(True, False), []
    for fixed in [False] if kind == "CapFloor" else [True, False]:
        roll = pick("MF", "F", "P", *(["U"] if fixed or period else []))
        rules = shared | {"Convention": roll, "TermConvention": pick(None, "MF", "Following")}
        rules["Tenor"] = pick("1Y", "6M") if fixed else period or pick("3M", "1Y")
        if fixed:
            terms = {"Rates": {"Rate": pick(0.025, 0.034)}}
        else:
            terms = {"Index": index, "Spreads": {"Spread": pick(0, 0.0015)}}
            terms["FixingDays"] = pick(None, None, 2, 0) if period else None
        steps = f'<Notional>1e6</Notional><Notional startDate="{date(24, early)}">4e5</Notional>'
        others = {
            "Currency": currency,
            "Payer": str(fixed == pays_fixed).lower(),
            "DayCounter": pick(*DAY_COUNTS, *([] if fixed else [day_count] * 12)),
            "PaymentConvention": pick("F", "MF") if fixed else "F",
            "PaymentLag": pick(None, None, 2, "1D"),
            "Notionals": pick({"Notional": 1e6}, {"Notional": [1e6, 8e5, 5e5]}, steps),
        }
        if others["Notionals"] == {"Notional": 1e6} and pick(True, False):
            way, size = pick(*AMORTIZATIONS.items())
            rule = {"Type": way, "Value": size, "StartDate": pick(None, date(12, early))}
            rule |= {"EndDate": pick(None, date(30, early)), "Frequency": pick(None, "1Y")}
            others["Amortizations"] = {"AmortizationData": rule | {"Underflow": "false"}}
        if pick(False, False, False, False, True):
            days = [date(own, early) for own in range(0, 37, TENOR_MONTHS[rules["Tenor"]])]
            listed = {"Calendar": shared["Calendar"], "Convention": roll, "Dates": {"Date": days}}
            others["ScheduleData"] = {"Dates": listed}
        legs.append(leg(fixed, rules, terms, **others))
    side = pick("Long", "Short")
    if kind == "CapFloor":
        strike = pick({"Caps": {"Cap": 0.028}}, {"Floors": {"Floor": 0.038}})
        return ore_trade(kind, legs, LongShort=side, **strike)
    if kind == "Swap":
        return ore_trade(kind, legs)
    dates = [date(own, early + 5) for own in pick([0], [0], [0, 12, 24], [0, 6, 12])]
    terms = {"LongShort": side, "Style": "Bermudan" if dates[1:] else "European"}
    terms |= pick({}, {"NoticePeriod": "5D", "NoticeCalendar": calendars[0]})
    terms |= pick({}, {"Settlement": "Cash", "SettlementMethod": "CollateralizedCashPrice"})
    return ore_trade(kind, legs, OptionData=option(dates, **terms))
