"""Vols in the layouts that desks keep them in. The quotes are synthetic."""

import datetime
import io

import pandas as pd
import pytest

from ratecube import Job
from ratecube.cluster.preview import preview
from ratecube.market.readers.quotes.labels import find_node, parse_label, parse_offset_bp
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan
from tests.saved_files import Desk, quotes, write_xlsx

DAY = "2024-06-03"
NODES = {("3M", "2Y"): 101.5, ("3M", "10Y"): 95, ("1Y", "2Y"): 110, ("1Y", "10Y"): 98.25}
SURFACE = {(DAY, *node): vol for node, vol in NODES.items()}
MATRIX = ",2Y,10Y\n3M,101.5,95\n1Y,110,98.25\n"
ROWS = [[None, "2Y", "10Y"], ["3M", 101.5, 95], ["1Y", 110, 98.25]]
CUBE = {
    (*node, offset): vol + abs(offset) / 10 for node, vol in SURFACE.items() for offset in (-50, 0)
}
STATED = f'type = "normal", unit = "bp", date = {DAY}'


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_labels():
    labels = {"1Mo": "1M", "1 YR": "1Y", "120M": "10Y", "0.25": "3M", "0.08": "1M", "1.5y": "18M"}
    labels |= {"0.2521": "92D", "2 weeks": "2W", "1Y6M": "18M", "O/N": "1D", "10": "10Y"}
    assert {text: parse_label(text).label for text in labels} == labels
    offsets = {"-200bps": -200, "ATM": 0, "ATM + 25": 25, "+0.5%": 50, "\N{MINUS SIGN}10 bp": -10}
    assert {text: parse_offset_bp(text) for text in offsets} == offsets
    nodes = {"USSN0C10 Curncy": "3M 10Y", "USSN011": "1Y 1Y", "USSN101": "10Y 1Y", "5x10": "5Y 10Y"}
    nodes |= {"USSN1F30 BGN Curncy": "18M 30Y", "3m10y": "3M 10Y", "1Yr x 2Yr": "1Y 2Y"}
    found = {text: [parse_label(own).label for own in find_node(text)[:2]] for text in nodes}
    assert found == {text: node.split() for text, node in nodes.items()}


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        "Tenor,24M,120M\n3M,101.5,95\n12M,110,98.25\nAverage,105.75,96.6\nSource: a broker\n",
        ",3M,1Y,1M\n2Y,101.5,110,\n10Y,95,98.25,#N/A\n",
        "Tenor \\ Expiry,3M,1Y\n2Y,101.5,110\n10Y,95,98.25\n",
        "Expiry;2;10\n0,25;101,5;95\n1;110;98,25\n",
        "Expiry (months),2 YR,10 YR\n3,101.5,95\n12,110,98.25\n",
        "Swaptions\n,,Swap tenor,\n,,2Y,10Y\nOption,3Mo,101.5,95\n,1Yr,110,98.25\n",
        ",expiry,2Y,10Y\n0,3M,101.5,95\n1,1Y,110,98.25\n",
        "tenor,2Y,10Y\nexpiry,,\n3M,101.5,95\n1Y,110,98.25\n",
        "      2Y   10Y\n3M 101.5    95\n1Y   110 98.25\n",
        "Expiry 2Y   10Y\n3M 101.5    95\n1Y   110 98.25\n",
        f"Date,3Mx2Y,3Mx10Y,1Yx2Y,1Yx10Y\n{DAY},101.5,95,110,98.25\n",
        f"Expiry,Tenor,{DAY}\n3M,2Y,101.5\n,10Y,95\n1Y,2Y,110\n,10Y,98.25\n",
        "Ticker,PX_LAST\nUSSN0C2,101.5\nUSSN0C10,95\nUSSN012,110\nUSSN0110,98.25\n",
        "Option,Swap Tenor,Bid,Mid\n3M,2Y,1,101.5\n3M,10Y,1,95\n1Y,2Y,1,110\n1Y,10Y,1,98.25\n",
        "Expiry,Tenor,-50bp,ATM\n3M,2Y,1,101.5\n3M,10Y,1,95\n1Y,2Y,1,110\n1Y,10Y,1,98.25\n",
        "Expiry,Tenor,Strike,Vol\n3M,2Y,4.1,101.5\n3M,10Y,4,95\n1Y,2Y,3.9,110\n1Y,10Y,4,98.25\n",
        ",2Y,10Y\n3M,1.015%,0.95%\n1Y,1.1%,0.9825%\n",
        ",2Yr,10Yr\n3Mo,101.5,95\n,4.5,4.1\n1Yr,110,98.25\n,4.2,4\n",
        "Expiry,,2Y,10Y\n3M,Vol,101.5,95\n,Strike,4.5,4.1\n1Y,Vol,110,98.25\n,Strike,4.2,4\n",
        f"expiry,3M,3M,1Y,\ntenor,2Y,10Y,2Y,10Y\ndate,,,,\n{DAY},101.5,95,110,98.25\n",
        f"Date,vol_3Mx2Y,vol_3Mx10Y,vol_1Yx2Y,vol_1Yx10Y\n{DAY},101.5,95,110,98.25\n",
        "Expiry,Swap 2Y,Swap 10Y,Swap 30Y\n3M,101.5,95,.\n1Y,110,98.25,.\n",
        "Option;2A;10 ans\n3 mois;101,5;95\n1A;110;98,25\n",
        "Date,Expiry,2Y,10Y\n03-Jun-24 17:00,3M,101.5,95\n03-Jun-24 17:00,1Y,110,98.25\n",
    ],
)
def test_layouts_of_a_surface(desk, content):
    desk.write("v.csv", content)
    assert quotes(desk.inputs(f'vols = {{ path = "v.csv", {STATED} }}').vols) == SURFACE


@pytest.mark.parametrize(
    "content",
    [
        "Expiry,Tenor,-50bps,ATM\n3M,2Y,106.5,101.5\n,10Y,100,95\n1Y,2Y,115,110\n,10Y,103.25,98.25\n",
        "Expiry,Tenor,Strike,\n,,-50,0\n3M,2Y,106.5,101.5\n3M,10Y,100,95\n1Y,2Y,115,110\n"
        "1Y,10Y,103.25,98.25\n",
        ",-0.5%,ATM\n3Mx2Y,106.5,101.5\n3Mx10Y,100,95\n1Yx2Y,115,110\n1Yx10Y,103.25,98.25\n",
        "Strike,Expiry,2Y,10Y\n-50,3M,106.5,100\n,1Y,115,103.25\nATM,3M,101.5,95\n,1Y,110,98.25\n",
        "ATM-50bp\n,2Y,10Y\n3M,106.5,100\n1Y,115,103.25\n\nATM\n" + MATRIX,
        "expiry,tenor,offset_pct,vol\n"
        + "".join(f"{e},{t},{k / 100},{vol}\n" for (_, e, t, k), vol in CUBE.items()),
    ],
)
def test_layouts_of_a_cube(desk, content):
    desk.write("v.csv", content)
    assert quotes(desk.inputs(f'cube = {{ path = "v.csv", {STATED} }}').cube) == CUBE


def test_wings_as_spreads_over_the_money(desk):
    rows = "".join(f"{expiry},{tenor},5,{vol}\n" for (expiry, tenor), vol in NODES.items())
    desk.write("v.csv", "Expiry,Tenor,-50bps,ATM\n" + rows)
    line = desk.offered(f'cube = {{ path = "v.csv", {STATED} }}', "spreads over the ATM vol")
    assert quotes(desk.inputs(line).cube) == CUBE


def test_cells_pick_one_table_of_a_sheet(desk):
    rows = [[None] * 25 + [*row[:1], "5Y" if row is ROWS[0] else 1, None, *row] for row in ROWS]
    write_xlsx(desk.folder / "v.xlsx", {"USD": [["Synthetic"], *rows, [], [None] * 28 + ROWS[1]]})
    entry = f'vols = {{ path = "v.xlsx", {STATED}, cells = "$ac$2:AE4" }}'
    assert quotes(desk.inputs(entry).vols) == SURFACE
    assert "B7:C9 are empty" in desk.refusal(entry.replace("$ac$2:AE4", "B7:C9"))
    assert "no range of cells" in desk.refusal(entry.replace("AE4", "A1"))


def test_a_file_for_each_security(desk):
    for ticker, vol in zip(("0C2", "0C10", "012", "0110"), NODES.values(), strict=True):
        head = f"Security,USSN{ticker} Curncy\nStart Date,1/1/2024\nPeriod,D\n\n"
        desk.write(f"{ticker}.csv", f"{head}Date,PX_LAST,PX_BID\n{DAY},{vol},1\n")
    assert quotes(desk.inputs('vols = "*.csv"').vols) == SURFACE


def test_a_matrix_in_memory_or_in_parquet(desk):
    frame = pd.read_csv(io.StringIO(MATRIX), index_col=0)
    desk.write("v.parquet", frame.to_parquet())
    for path in (frame, desk.folder / "v.parquet"):
        job = Job(market={"vols": {"path": path, "type": "normal", "unit": "bp", "date": DAY}})
        assert quotes(make_plan(check_job(job)).work.analyses["market"].inputs.vols) == SURFACE


def test_each_ticker_may_have_its_own_dates(desk):
    desk.write(
        "v.csv",
        "USSN0C2 Curncy,,,USSN0110 Curncy,\nDate,PX_LAST,,Date,PX_LAST\n"
        "6/3/2024,101.5,,6/14/2024,99\n6/14/2024,102,,,\n",
    )
    expected = {(DAY, "3M", "2Y"): 101.5, ("2024-06-14", "3M", "2Y"): 102}
    assert quotes(desk.inputs('vols = "v.csv"').vols) == expected | {
        ("2024-06-14", "1Y", "10Y"): 99
    }


@pytest.mark.parametrize(
    ("pattern", "spelling"),
    [
        ("vols_*.csv", "vols_%Y%m%d.csv"),
        ("*/vols.csv", "%Y-%m-%d/vols.csv"),
        ("**/vols.csv", "%Y/%m/%d/vols.csv"),
        ("a [1]/*.csv", "a [1]/USD %d-%m-%Y.csv"),
        ("*.csv", "%d%b%y.csv"),
        ("book.xlsx", "%d.%m.%Y"),
        ("blocks.csv", "As of %d %B %Y"),
    ],
)
def test_a_file_a_sheet_or_a_block_for_each_date(desk, pattern, spelling):
    days = [datetime.date(2024, 6, day) for day in (3, 14)]
    names = [day.strftime(spelling) for day in days]
    if pattern == "book.xlsx":
        write_xlsx(desk.folder / pattern, {"Notes": [["Synthetic"]]} | dict.fromkeys(names, ROWS))
    elif pattern == "blocks.csv":
        desk.write(pattern, "".join(f"{name}\n{MATRIX}\n" for name in names))
    else:
        for name in names:
            desk.write(name, MATRIX)
    entry = f'vols = {{ path = "{pattern}", type = "normal", unit = "bp"'
    expected = {(str(day), *node): vol for day in days for node, vol in NODES.items()}
    assert quotes(desk.inputs(entry + " }").vols) == expected
    assert quotes(desk.inputs(f"{entry}, date = {DAY} }}").vols) == SURFACE


def test_titles_can_say_it_all_and_check_shows_a_corner(desk):
    desk.write("v.csv", f"Normal vols (bp), as of {DAY}\nExported 2025-01-01\n" + MATRIX)
    plan = desk.plan('vols = "v.csv"')
    lines = [line.split() for line in preview(plan, str(desk.folder / "store"))]
    assert ["3M", "101.50", "95.00"] in lines
    assert quotes(plan.work.analyses["market"].inputs.vols) == SURFACE


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (MATRIX, f"date = {DAY}", "(?s)quote type.*state the unit"),
        (MATRIX, f'type = "normal", date = {DAY}', "state the unit"),
        ("Normal vols\n" + MATRIX, STATED.replace("normal", "black"), "the job contradicts it"),
        (MATRIX + "\nForward rates\n" + MATRIX, STATED, "row 7: a second table"),
        (",2Y,10Y,,,2Y,10Y\n3M,101.5,95,,3M,4,4\n1Y,110,98.25,,1Y,4,4\n", STATED, "second table"),
        ("03/06/2024" + MATRIX, 'type = "normal", unit = "bp"', "day or month"),
        (
            "Expiry,Tenor,A,B\n" + "".join(f"{e},{t},{v},1\n" for (e, t), v in NODES.items()),
            STATED,
            "columns",
        ),
    ],
)
def test_the_line_that_a_refusal_prints_makes_the_job_pass(desk, content, keys, cause):
    desk.write("v.csv", content)
    line = desk.offered(f'vols = {{ path = "v.csv", {keys} }}', cause)
    assert quotes(desk.inputs(line).vols) == SURFACE


def test_the_axes_the_sheet_and_the_date_are_asked_together(desk):
    rows = [[None, "2Y", "10Y"], ["1Y", 101, 95], ["5Y", 110, 98]]
    write_xlsx(desk.folder / "v.xlsx", {"USD": rows, "EUR": rows})
    desk.write("c.csv", f"date,tenor,zero_rate_pct\n{DAY},1Y,3\n")
    line = desk.offered('vols = "v.xlsx"', "(?s)sheets.*which axis.*date", 'curves = "c.csv"')
    assert quotes(desk.inputs(line).vols)[DAY, "1Y", "10Y"] == 95
    assert quotes(desk.inputs(line.replace('"expiry"', '"tenor"')).vols)[DAY, "10Y", "1Y"] == 95


@pytest.mark.parametrize(
    ("key", "content", "cause"),
    [
        ("vols", MATRIX.replace("10Y", "1OY"), "heading '1OY'"),
        ("vols", MATRIX.replace("1Y,", "1Z,"), "row 3: expiry '1Z' is not a period"),
        ("vols", MATRIX.replace("101.5", "101,5") + "2Y,90,91\n", "column 4 has numbers"),
        ("vols", ",2Y,10Y\n3M,4.5,4.1\n,101.5,95\n1Y,4.2,4\n,110,98\n", "expiry is empty"),
        ("vols", f"Date,XYZ11 Curncy,XYZ15 Curncy\n{DAY},90,91\n", "'XYZ11 Curncy' is unknown"),
        ("vols", '{"3M": {"2Y": 101.5, "10Y": 95}}', "this is JSON"),
        ("vols", "Expiry 2Y 5Y\n1M 90 91\n1Y 92\n2Y 90 91\n", "Write NA for a missing quote"),
        ("vols", "Expiry,12,24,36\n1Y,90,91,92\n", "may be months or years"),
        ("cube", "Expiry,Tenor,2%,3%,4%\n1Y,1Y,90,91,92\n", "may be rates"),
        ("cube", "Expiry,Tenor,-50bp,ATM\n1Y,1Y,4,91\n1Y,2Y,4,\n", "row 3: this spread has no ATM"),
        ("cube", "Expiry,Tenor,-1,0,1\n1Y,1Y,90,91,92\n", "implausible in basis points"),
    ],
)
def test_refusals(desk, key, content, cause):
    desk.write("v.csv", content)
    assert cause in desk.refusal(f'{key} = {{ path = "v.csv", {STATED} }}')


def test_an_ore_market_file(desk):
    desk.write(
        "market.txt",
        "# synthetic, for a test\n20240603 FX/RATE/EUR/USD 1.1\n"
        "20240603 SWAPTION/RATE_NVOL/EUR/1Y/2Y/ATM 0.0080\n"
        "#20240603 SWAPTION/RATE_NVOL/EUR/1Y/5Y/ATM 0.0080\n"
        "20240603 SWAPTION/RATE_NVOL/EUR/1Y/2Y/Smile/-0.005 0.0085\n"
        "20240603 SWAPTION/RATE_NVOL/CHF/1Y/2Y/ATM 0.0060\n"
        "20240603 SWAPTION/RATE_SLNVOL/EUR/1Y/2Y/ATM 0.2\n20240603 SWAPTION/SHIFT/EUR/2Y 0.02\n"
        "20240603 ZERO/RATE/EUR/A/A365/2Y 0.01\n20240603 ZERO/RATE/EUR/B/A365/2026-06-03 0.02\n",
    )
    line = desk.offered('vols = { path = "market.txt", type = "normal" }', "currency: EUR, CHF")
    assert quotes(desk.inputs(line.replace("EUR", "chf")).vols) == {(DAY, "1Y", "2Y"): 60}
    curves = desk.offered('curves = "market.txt"', "curve: A, B").replace('"A"', '"B"')
    inputs = desk.inputs(curves, 'cube = { path = "market.txt", type = "normal" }')
    assert inputs.curves.log_discounts.item() == pytest.approx(-0.04)
    assert inputs.cube.vols_bp.ravel() == pytest.approx([85, 80])
    black = desk.inputs(curves, 'cube = { path = "market.txt", type = "black" }').cube
    assert black.black_shifts.item() == 0.02
    assert black.vols_bp.item() == pytest.approx(0.2 * 402, rel=0.003)
