"""Portfolio tables as a desk saves them give what tidy ones give, or say what to change."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import ratecube
from ratecube.market.history import digest_columns
from ratecube.scenarios.job import check_job
from ratecube.scenarios.loading import load_inputs
from tests.portfolios import GROUP, job_tables, plan_of, trade
from tests.support import SHARED

SWAPS = SHARED / "data/as-saved/swaps.csv"
TIDY = """trade_id,netting_set,type,direction,notional,start,end,fixed_rate_pct,float_period,\
fixed_day_count,spread_bp,position,settlement,exercise,index
S1,A,swap,pay,1e9,2025-03-17,2030-03-17,3.5,3M,ACT/360,12.5,,,,EUR-EURIBOR-3M
S2,A,swap,receive,1e6,2025-03-17,2030-03-17,-0.25,6M,30/360,0,,,,EUR-EURIBOR-6M
O1,A,swaption,receive,1e7,2026-03-17,2031-03-17,ATM+25,6M,ACT/365F,0,short,cash,2026-03-13,\
EUR-EURIBOR-6M
C1,A,cap,,2.5e5,0M,5Y,4,3M,30/360,0,long,,,EUR-EURIBOR-3M
"""
DESK = """Rates book, as of close

Deal ID;Netting Set ID;Product;Pay/Rec;Nominal;Effective Date;Maturity;Fixed Rate;Float Freq;\
Fixed DCC;Margin;Buy/Sell;Settlement Type;Expiry;Floating Index;Trader
S1;A;IRS;Payer;1000e6;17/03/2025;17/03/2030;3.5%;Quarterly;A360;0.125%;n/a;-;-;Euribor 3M;Kim
S2;A;Swap;Pay Float;1,000,000;17/03/2025;17-Mar-2030;-25bp;;Bond Basis;0;;;;EURIBOR6M;Kim
Total swaps;;;;1.001bn;;;;;;;;;;;

O1;A;European Swaption;RCV;10mm;17/03/2026;17/03/2031;ATM+25;Semi-Annual;Act/365;;Sell;CASH;\
13/03/2026;6M Euribor;Lee
C1;A;Cap;-;250k;spot;5Y;4%;;30/360;;B;;;euribor-3m;Lee
;;Grand total;;1.011bn;;;;;;;;;;;
"""


@pytest.fixture
def read(tmp_path):
    def read(**texts):
        for key, text in texts.items():
            (tmp_path / f"{key}.csv").write_text(text, encoding="utf-8")
        return inputs_of(**{key: tmp_path / f"{key}.csv" for key in texts})

    return read


def inputs_of(**files):
    return plan_of(job_tables([trade()], portfolio=files)).work.analyses[GROUP].inputs


def one_trade(without=(), **columns):
    row = {"trade_id": "T"} | trade() | columns
    return pd.DataFrame([row]).drop(columns=list(without))


def test_a_desks_trades_are_the_tidy_ones(read):
    assert digest_columns(read(trades=DESK).trades) == digest_columns(read(trades=TIDY).trades)


@pytest.mark.parametrize(
    ("replaced", "column", "cell"),
    [
        ("fixed_rate_pct", "Strike (bp)", 300),
        ("fixed_rate_pct", "fixed_rate_decimal", 0.03),
        ("fixed_rate_pct", "Coupon %", "300 bps"),
        ("notional", "Notional (USD mm)", 1),
        ("notional", "NOTIONAL_000s", 1000),
        ("notional", "notional", "1,0 Mio"),
    ],
)
def test_a_unit_may_be_in_the_header_or_the_cell(replaced, column, cell):
    trades = inputs_of(trades=one_trade([replaced]).assign(**{column: cell})).trades
    assert (trades.fixed_rate[0], trades.notional[0]) == (0.03, 1e6)


def test_an_index_implies_its_period_or_that_it_is_overnight():
    term, overnight = (inputs_of(trades=one_trade(index=own)).trades for own in ("L 3m", "sofr"))
    assert (term.float_months[0], term.overnight[0]) == (3, False)
    assert (overnight.index[0], overnight.overnight[0]) == ("USD-SOFR", True)
    assert inputs_of(trades=one_trade(type="OIS")).trades.overnight[0]


@pytest.mark.parametrize(
    ("trades", "cause"),
    [
        (one_trade(["fixed_rate_pct"], Rate=3), "'fixed_rate_bp' or 'fixed_rate_decimal'"),
        (one_trade(fixed_rate_bp=300), "given in bp and pct"),
        (one_trade(notional="10m"), "thousands or millions"),
        (one_trade(notional="1.500k"), "thousands mark or a decimal point"),
        (one_trade(["notional"], notional_m=10), "thousands or millions"),
        (one_trade(["notional"], notional_mm="10mm"), "as its header has"),
        (one_trade(["notional"], notional_mm=10, notional_schedule="1Y:5"), "Write both in full"),
        (one_trade(position="Sell", direction="receive"), "a swap that is sold"),
        (one_trade(direction="Buy"), "direction 'Buy' is unknown"),
        (one_trade(Frequency="3M"), "does not say its leg"),
        (one_trade(type="swaption", Style="Bermudan"), "Write bermudan as the type"),
        (one_trade(Status="Cancelled", Gearing="1.0"), "the trade is not live"),
        (one_trade(Status="Live", Gearing=2), "a gearing other than 1"),
        (one_trade(CCY="USD.3M"), "holds a rate's name or period"),
        (one_trade(CCY="USD", conventions="EUR-ESTR"), "a second currency"),
    ],
)
def test_what_could_be_misread_is_refused(trades, cause):
    with pytest.raises(ratecube.InputError) as error:
        inputs_of(trades=trades)
    assert cause in str(error.value)
    assert "\n" not in str(error.value)


@pytest.mark.skipif(not SWAPS.is_file(), reason="no files in ../shared/data/as-saved")
def test_a_real_file_is_refused_for_all_its_true_reasons():
    with pytest.raises(ratecube.InputError) as error:
        inputs_of(trades=SWAPS)
    causes = ["'fixed_rate' does not say the unit", "'spread' does not say the unit"]
    causes += [f"no column {own!r}" for own in ("trade_id", "type", "direction", "netting_set")]
    causes += ["'ZAR.3M' holds", "several currencies: ZAR, TWD, JPY"]
    for line, cause in zip(str(error.value).splitlines(), causes, strict=True):
        assert cause in line


def test_a_csa_flag_must_agree_with_the_threshold(read):
    sets = "netting_set,counterparty,recovery_pct,hazard_rate_pct,CSA,threshold\n"
    terms = {"A": "No,0", "B": "Yes,", "C": "One-way,0", "D": "No,", "E": "Yes,0"}
    with pytest.raises(ratecube.InputError) as error:
        read(netting_sets=sets + "".join(f"{name},Bank,40,1,{terms[name]}\n" for name in terms))
    causes = ("row 2: the set is flagged as un", "row 3: the set is flagged as m", "row 4: margin")
    for line, cause in zip(str(error.value).splitlines(), causes, strict=True):
        assert cause in line


def test_a_desks_netting_sets_and_cds(read):
    sets = "Netting Agreement,Cpty,Recovery Rate,Threshold (mm),MTA,IA,MPoR (days)\n"
    sets += "A,Bank,40%,2.5,250k,(100000),14\n"
    inputs = read(netting_sets=sets, cds="Reference Entity,Term,Par Spread (%)\nBank,5y,1.25\n")
    found = [column[0] for column in vars(inputs.netting_sets).values()]
    np.testing.assert_equal(found, ["A", "Bank", np.nan, 0.4, 2.5e6, 2.5e5, -1e5, 14])
    assert inputs.cds.spreads.item() == 0.0125
    for old, new, cause in (("40%", "40", "'recovery_pct'"), (" (days)", "", "calendar days")):
        with pytest.raises(ratecube.InputError, match=cause):
            read(netting_sets=sets.replace(old, new))


@pytest.mark.parametrize(
    "text",
    [
        "Effective Date,Rate Type,Rate (%),Volume\n01/13/2025,SOFR,4.29,2\n01/14/2025,SOFR,4.28,2",
        "Fixing Date,Fixing\n2025-01-14,4.28%\n2025-01-13,4.29%",
        "Date,EFFR,SOFR (bp)\n2025-01-13,4.33,429\n2025-01-14,4.33,428",
    ],
)
def test_a_desks_fixings(text, tmp_path):
    (tmp_path / "f.csv").write_text(text)
    fixings = inputs_of(trades=one_trade(index="USD-SOFR"), fixings=tmp_path / "f.csv").fixings
    np.testing.assert_allclose(fixings.on("USD-SOFR", fixings.days), [0.0429, 0.0428], rtol=1e-15)


def test_check_shows_the_first_trades_as_they_were_understood(tmp_path):
    (tmp_path / "desk.csv").write_text(DESK)
    job = ratecube.Job(**job_tables([trade()], portfolio={"trades": tmp_path / "desk.csv"}))
    shown = " ".join(load_inputs(check_job(job))[1].descriptions["trades"].split())
    assert "columns not used: trader" in shown
    assert "S1 payer swap 1,000,000,000 2025-03-17 to 2030-03-17 3.5%" in shown
    assert "O1 short receiver swaption 10,000,000 2026-03-17 to 2031-03-17 ATM+25" in shown


def test_a_commented_header_keeps_its_unit(read):
    fixings = "# date,index,rate_pct\n2025-01-13,USD-SOFR,0.05\n"
    assert read(fixings=fixings).fixings.rates.item() == 0.0005
    with pytest.raises(ratecube.InputError, match="is repeated"):
        read(fixings=fixings + "2025-01-13,USD-SOFR,0.06\n")


def test_one_workbook_holds_the_whole_portfolio(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    sets, trades = book.active, book.create_sheet("Trades")
    for sheet, row in (
        (sets, {"Netting Set": "A", "Counterparty": "C", "Hazard (bp)": 200, "Recovery": 0.4}),
        (trades, one_trade(["fixed_rate_pct"], Rate=0.035).iloc[0].to_dict()),
    ):
        sheet.append(list(row))
        sheet.append(list(row.values()))
        sheet.cell(2, len(row)).number_format = "0.00%"
    book.save(path)
    inputs = inputs_of(trades=path, netting_sets=path)
    assert (inputs.trades.fixed_rate[0], inputs.netting_sets.recovery[0]) == (0.035, 0.4)
