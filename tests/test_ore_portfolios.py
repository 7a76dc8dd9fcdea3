"""ORE's portfolio and fixings files: priced as they say, or refused by trade id."""

import gzip
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import ratecube
from ratecube.market.day_counts import DayCount
from ratecube.market.periods import iso
from ratecube.market.readers.cells import parse_day
from tests.ore_portfolios import awkward_trade, fixings_text, leg, option, ore_trade, portfolio
from tests.portfolios import GROUP, exposure, job_tables, plan_of, sloped_curve, trade
from tests.support import ROOT, SHARED, ql_date

CASES = SHARED / "reference/ore"
EURIBOR = {"market": {"conventions": "EUR-EURIBOR-6M"}, "curves": sloped_curve()}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="portfolio.xml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return str(tmp_path / name)

    return save


def inputs_of(**files):
    return plan_of(job_tables([trade()], portfolio=files)).work.analyses[GROUP].inputs


def refusal(path):
    with pytest.raises(ratecube.InputError) as error:
        inputs_of(trades=path)
    return str(error.value)


def swap(fixed=(), floating=(), rules=(), terms=()):
    return ore_trade(legs=[leg(True, **dict(fixed)), leg(False, rules, terms, **dict(floating))])


def swaption(**terms):
    return ore_trade("Swaption", OptionData=option(**terms))


@pytest.mark.parametrize("currency", ["EUR", "USD", "GBP"])
def test_awkward_trades_have_ores_values(currency, saved):
    ores = pd.read_csv(ROOT / "tests/data/ore_awkward_trades.csv").query("currency == @currency")
    trades = np.array([awkward_trade(currency, seed) for seed in ores.seed])
    is_swaption = np.array([own["TradeType"] == "Swaption" for own in trades])
    for kept, sigma, allowed in ((is_swaption, 0.01, 10.0), (~is_swaption, 1e-6, 1e-3)):
        files = {
            "trades": saved(portfolio(trades[kept])),
            "fixings": saved(fixings_text(), "f.txt"),
        }
        found = exposure(
            trade(), curves=sloped_curve(), portfolio=files, sigma=sigma, paths=16, grid="5Y"
        )
        np.testing.assert_allclose(found.npv, ores.npv[kept], rtol=0, atol=allowed)


def test_xml_and_its_table_give_the_same_exposure(saved):
    dates = [ql.TARGET().adjust(ql_date(f"{year}-03-16")) for year in range(2026, 2031)]
    notices = [ql.TARGET().advance(date, -2, ql.Days).ISO() for date in dates]
    cash = {"Settlement": "Cash", "SettlementMethod": "CollateralizedCashPrice"}
    steps = {"Notionals": '<Notional>1e6</Notional><Notional startDate="2028-03-16">4e5</Notional>'}
    estr = {"Tenor": "1Y"}, {"Index": "EUR-ESTER", "Spreads": {"Spread": 0.001}}
    lagged = {"DayCounter": "A360", "PaymentLag": 1}
    book = [
        swap(steps, steps),
        swap(lagged, lagged, *estr),
        swaption(LongShort="Short", **cash),
        swaption(dates=notices, Style="Bermudan"),
        ore_trade("CapFloor", LongShort="Long", Caps={"Cap": 0.03}, Floors=""),
        ore_trade("CapFloor", LongShort="Short", Floors={"Floor": 0.03}),
    ]
    term = ("2026-03-16", "2031-03-16")
    rows = [
        trade("swap", *term, notional_schedule="2028-03-16:4e5"),
        trade("swap", *term, conventions="EUR-ESTR", spread_bp=10),
        trade("swaption", *term, position="short", settlement="cash"),
        trade("bermudan", *term),
        trade("cap", *term),
        trade("floor", *term, position="short"),
    ]
    table = exposure(*rows, **EURIBOR)
    found = exposure(trade(), portfolio={"trades": saved(portfolio(book))}, **EURIBOR)
    assert np.abs(table.npv).min() > 1000
    for name in ("npv", "epe", "ene", "pfe", "cva"):
        np.testing.assert_allclose(getattr(found, name), getattr(table, name), rtol=1e-9)


def plain_trade(row):
    """A row of a reference case, on an index that the case defines for itself."""
    rules = {"StartDate": row.start, "EndDate": row.end, "Calendar": "NullCalendar"}
    terms = {"Index": f"EUR-PLAIN-{row.float_period}", "FixingDays": 0}
    pays, rate, side = row.direction == "pay", row.fixed_rate_pct / 100, row.position.title()
    both = {"DayCounter": "A365F", "Notionals": {"Notional": row.notional}}
    floating = leg(False, rules | {"Tenor": row.float_period}, terms, Payer=not pays, **both)
    legs = [leg(True, rules, {"Rates": {"Rate": rate}}, Payer=pays, **both), floating]
    if row.type == "swap":
        return ore_trade(legs=legs)
    if (name := row.type.title()) in ("Cap", "Floor"):
        return ore_trade("CapFloor", [floating], LongShort=side, **{f"{name}s": {name: rate}})
    years = range(int(row.start[:4]), int(row.end[:4]))
    dates = [f"{year}{row.start[4:]}" for year in years][: 1 if name == "Swaption" else None]
    terms = {"LongShort": side, "Style": "Bermudan" if dates[1:] else "European"}
    if row.settlement == "cash":
        terms |= {"Settlement": "Cash", "SettlementMethod": "CollateralizedCashPrice"}
    return ore_trade("Swaption", legs, OptionData=option(dates, **terms))


@pytest.mark.skipif(not CASES.is_dir(), reason="no ORE results in ../shared/reference")
@pytest.mark.parametrize(("case", "of_notional"), [("options", 5e-6), ("bermudan", 1e-5)])
def test_reference_cases_as_xml_have_ores_values(case, of_notional, saved):
    rows = pd.read_csv(CASES / case / "trades.csv").fillna("")
    files = {"trades": saved(portfolio(map(plain_trade, rows.itertuples())))}
    found = exposure(trade(), curves=CASES / case / "curve.csv", portfolio=files, paths=16)
    allowed = rows.notional * np.where(rows.type == "swap", 1e-8, of_notional)
    assert (abs(found.npv - pd.read_csv(CASES / case / "expected_npv.csv").npv) <= allowed).all()


def test_new_day_counts_match_quantlib():
    random = np.random.default_rng(2)
    ends = np.arange("2023-01", "2030-01", dtype="M8[M]").astype("M8[D]").astype(np.int64)
    start, end = np.sort(random.choice(ends, (2, 500)) - random.integers(0, 4, (2, 500)), axis=0)
    for ours, peer in (
        (DayCount.THIRTY_U_360, ql.Thirty360(ql.Thirty360.USA)),
        (DayCount.ACT_ACT, ql.ActualActual(ql.ActualActual.ISDA)),
    ):
        pairs = zip(start, end, strict=True)
        expected = [peer.yearFraction(ql_date(iso(a)), ql_date(iso(b))) for a, b in pairs]
        np.testing.assert_allclose(ours.years(start, end), expected, rtol=0, atol=1e-13)


REFUSED = {
    "<TradeType> 'FxForward'": ore_trade("FxForward"),
    "<LegType> 'CMS'": swap(floating={"LegType": "CMS"}),
    "one Fixed and one Floating": ore_trade(legs=[leg(False), leg(False)]),
    "the same <Payer>": swap(floating={"Payer": "true"}),
    "legs in EUR and USD": swap({"Currency": "USD"}),
    "pays GBP-SONIA in EUR": swap(terms={"Index": "GBP-SONIA"}, rules={"Calendar": "UK"}),
    "<Currency> GBP, a second one": awkward_trade("GBP", 2000),
    "<Rate> '0.04' differs": swap({"FixedLegData": {"Rates": {"Rate": [0.03, 0.04]}}}),
    "rates are decimals": swap({"FixedLegData": {"Rates": {"Rate": 3}}}),
    "<DayCounter> 'ActActISMA'": swap({"DayCounter": "ActActISMA"}),
    "<DayCounter> 'A360' is repeated": swap({"DayCounter": ["A365", "A360"]}),
    "exchange of notionals": swap(
        {"Notionals": {"Notional": 1, "Exchanges": {"NotionalFinalExchange": "true"}}}
    ),
    "<Type> 'Annuity'": swap({"Amortizations": {"AmortizationData": {"Type": "Annuity"}}}),
    "<Gearings>": swap(terms={"Gearings": {"Gearing": 2}}),
    "<IsInArrears> 'true'": swap(terms={"IsInArrears": "true"}),
    "<Floors> is refused": swap(terms={"Floors": {"Floor": 0}}),
    "<Lookback> '2D'": swap(terms={"Index": "EUR-ESTER", "Lookback": "2D"}),
    "<IsAveraged>": swap(terms={"Index": "EUR-ESTER", "IsAveraged": "true"}),
    "not published on 2028-09-16": swap(terms={"Index": "EUR-ESTER"}, rules={"Convention": "U"}),
    "<Index> 'EUR-CMS-10Y'": swap(terms={"Index": "EUR-CMS-10Y"}),
    "<Index> 'EUR-OWN-6M'": swap(terms={"Index": "EUR-OWN-6M"}),
    "EUR-EONIA, which has ended": swap(terms={"Index": "EUR-EONIA"}),
    "periods of its own length": swap(rules={"Tenor": "3M"}),
    "<Calendar> 'JP'": swap(rules={"Calendar": "JP"}),
    "<Rule> 'ThirdWednesday'": swap(rules={"Rule": "ThirdWednesday"}),
    "<EndDate> '2031-02-30'": swap(rules={"EndDate": "2031-02-30"}),
    "before its floating period ends": swap((), {"PaymentConvention": "P"}, {"Convention": "U"}),
    "<Callable> is unknown in <LegData>": swap({"Callable": ""}),
    "unknown attribute 'scale'": swap({"Notionals": '<Notional scale="6">1</Notional>'}),
    "<TradeActions>": swap() | {"TradeActions": {"TradeAction": {"Type": "Break"}}},
    "<discount_curve>": ore_trade(envelope={"AdditionalFields": {"discount_curve": "X"}}),
    "<NettingSetId> 'B'": ore_trade(envelope={"NettingSetId": "B"}),
    "<CounterParty> 'CB'": ore_trade(envelope={"CounterParty": "CB"}),
    "<Style> 'American'": swaption(Style="American"),
    "means ParYieldCurve": swaption(Settlement="Cash"),
    "several exercise dates": swaption(dates=["2026-03-12", "2027-03-12"]),
    "no exercise date": swaption(dates="2031-03-01"),
    "<Amount> '9' is a premium": swaption(
        Premiums={"Premium": {"Amount": 9, "Currency": "EUR", "PayDate": "2025-01-16"}}
    ),
    "<ExerciseFees>": swaption(ExerciseFees={"ExerciseFee": 100}),
    "a collar": ore_trade("CapFloor", LongShort="L", Caps={"Cap": 0.04}, Floors={"Floor": 0.02}),
}


def test_every_trade_that_would_be_priced_otherwise_is_named(saved):
    text = portfolio([swap(), *REFUSED.values()])
    lines = refusal(saved(text)).splitlines()
    for number, (line, cause) in enumerate(zip(lines, REFUSED, strict=True), start=1):
        assert f"trade 'T{number}': " in line
        assert cause in line
    place = text.splitlines().index("<Style>American</Style>") + 1
    assert f"portfolio.xml, line {place}, " in lines[list(REFUSED).index("<Style> 'American'")]
    assert "'T299'." in refusal(saved(portfolio([ore_trade("Bond")] * 300)))
    assert "repeats an earlier id" in refusal(saved(text.replace('"T1"', '"T0"')))


def test_what_changes_no_price_is_accepted(saved):
    exchanges = dict.fromkeys(["NotionalInitialExchange", "NotionalFinalExchange"], "false")
    fixed = {"DayCounter": "T360", "Notionals": {"Notional": "1000000.00", "Exchanges": exchanges}}
    rules = {"StartDate": "16/03/2026", "Calendar": "EUR", "Convention": "Modified Following"}
    rules |= {"Rule": "Forward", "EndOfMonth": "", "FirstDate": "", "RemoveLastDate": "false"}
    terms = {"Spreads": {"Spread": [0, 0]}, "Gearings": {"Gearing": 1}, "Caps": "", "FixingDays": 2}
    paid = {"Premium": {"Amount": 9, "Currency": "EUR", "PayDate": "2024-01-16"}}
    wordy = ore_trade(
        "Swaption",
        [leg(False, rules, terms | {"IsInArrears": "N"}, PaymentLag="0D"), leg(True, **fixed)],
        {"AdditionalFields": {"desk": {"floor": 3}}, "PortfolioIds": {"PortfolioId": "P"}},
        OptionData=option(OptionType="Put", PremiumAmount=0, PremiumPayDate="", Premiums=paid),
    )
    text = portfolio([wordy]).replace("<Portfolio>", '<Portfolio xmlns:a="b"><!-- a note -->')
    digests = set()
    for content, name in (
        (portfolio([swaption()]), "a.xml"),
        (f"\n{text}", "b.XML"),
        (gzip.compress(text.replace("\n", "\r\n").encode("utf-16")), "c.xml.gz"),
    ):
        trades = inputs_of(trades=saved(content, name)).trades
        digests.add(repr(vars(trades)))
    assert len(digests) == 1


ENTITIES = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 12))


@pytest.mark.parametrize(
    ("start", "filling", "cause"),
    [
        (f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]><Portfolio>&e11;', "", "DOCTYPE"),
        ("<Portfolio><Trade>", "<a>", "32 nested elements"),
        ("<Portfolio><Trade>", "text", "2,000,000 bytes"),
        ('<Portfolio><Trade id="', "id", "2,000,000 bytes"),
        ("<Portfolio>", "<a/>", "<a> stands where <Trade> should"),
        ("<ORE>", "", "<ORE> stands where <Portfolio> should"),
        ("<Portfolio>\n<Trade>", "", "line 2: not valid XML"),
        ('<?xml version="1.0" encoding="none"?><Portfolio/>', "", "encoding"),
        ("<Portfolio/>", "", "there is no <Trade>"),
        ("", "", "there is no <Trade>"),
    ],
    ids=range(10),
)
def test_a_bad_file_is_refused_in_little_memory(start, filling, cause, saved):
    path = saved(start + filling * 10_000_000)
    refusal(path)  # so that imports do not count
    tracemalloc.start()
    try:
        assert cause in refusal(path)
        assert tracemalloc.get_traced_memory()[1] < 15e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_ores_fixings_are_decimals_among_other_prices(separator, saved):
    lines = ["20240102 EUR-EURIBOR-6M 0.039", "2024-01-02 EQ-SP5 4742.83", "# a note of some words"]
    lines += ["", "03/01/2024 EUR-EURIBOR-6M -0.001", lines[0]]
    text, trades = "\n".join(lines).replace(" ", separator), saved(portfolio([swap()]))
    fixings = inputs_of(trades=trades, fixings=saved(text, "fixings.txt")).fixings
    days = np.array([parse_day("2024-01-02"), parse_day("2024-01-03")])
    assert fixings.on("EUR-EURIBOR-6M", days).tolist() == [0.039, -0.001]
    assert not inputs_of(fixings=saved(text, "fixings.txt")).fixings.indices
    with pytest.raises(ratecube.InputError, match=r"row 1: rate_decimal 3\.9 is above"):
        inputs_of(trades=trades, fixings=saved(text.replace("0.039", "3.9"), "fixings.txt"))
