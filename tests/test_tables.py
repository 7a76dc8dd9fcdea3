"""The layer that every reader shares: formats, encodings, spellings, notes and limits."""

import datetime
import gzip
import io
import tracemalloc
import zipfile

import fsspec
import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
import xlsxwriter

from ratecube import InputError
from ratecube.limits import Limit
from ratecube.market.periods import iso
from ratecube.market.readers.cells import parse_day
from ratecube.market.readers.source import Source
from ratecube.market.readers.tables.table import load_table
from ratecube.scenarios.job import check_job
from tests.saved_files import Desk, write_xls, write_xlsx

TEXT = (
    "trade_id,start,notional,rate_pct\nSociété 1,2024-06-03,1500000,3.125\n2,2024-06-14,250,-0.5\n"
)
EXPECTED = [("Société 1", "2024-06-03", 1.5e6, 3.125), ("2", "2024-06-14", 250, -0.5)]
HEADER, DAYS = TEXT.split("\n")[0].split(","), [datetime.date(2024, 6, day) for day in (3, 14)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file"


def read(path, content=None, **keys):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    table = load_table(Source("trades", str(path), keys), "trades", "trade_id")
    names, days = table.values("trade_id"), table.values("start", parse_day)
    numbers = table.numbers("notional"), table.numbers("rate_pct")
    table.raise_faults()
    return list(zip(names, map(iso, days), *numbers, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(own) for own in ("cp1252", "utf-16-le", "utf-16-be", "utf-32", "utf-8-sig")),
        gzip.compress(TEXT.replace("\n", "\r").encode("utf-16")),
        pytest.param(TEXT + ",,,\n" * 1_048_573, id="empty rows"),
        "sep=|\n" + TEXT.replace(",", "|") + "\x1a",
        "Book, as of today\nDate,2024-06-03\n\n" + TEXT + "Total,,1500250,2.625\nSource: desk\n",
        TEXT.replace("\n2,", "\n\n,,,\n# a note, with a comma\n" + ",".join(HEADER) + "\n2,"),
        TEXT.replace(",".join(HEADER), "TradeID,START, Notional ,Rate (%)"),
        TEXT.replace("_pct\n", "\n,,EUR,%\n"),
        'trade_id, start, notional, rate_pct\n"Société 1", 3 Jun 2024, "1,500,000", 3.125%\n'
        '"2", "June 14th, 2024", €250, (0.5)\n',
        "trade_id;start;notional;rate_pct\nSociété 1;03.06.2024;1.500.000;3,125\n"
        "2;14.06.2024;250,00;0,5-\n",
        "trade_id\tstart\tnotional\trate_pct\nSociété 1\t6/3/24\t1'500'000\t312.5 bp\n"
        "2\t6/14/24 17:00\t2.5e2\t\N{MINUS SIGN}0.5\n",
        TEXT.replace("2024-06-03", "45446").replace("2024-06-14", "14-JUN-24"),
    ],
)
def test_a_resaved_text_file_reads_alike(path, content):
    assert read(path, content) == EXPECTED


def test_every_spelling_of_random_dates_and_numbers_reads_back(path):
    random = np.random.default_rng(1)
    days = pd.to_datetime(random.integers(4_000, 39_000, 60), unit="D")
    amounts = (random.normal(size=60) * 10.0 ** random.integers(0, 9, 60)).round(3)
    spellings = ("%d/%m/%Y", "%m-%d-%y", "%d%b%Y", "%A, %B %d, %Y", "%Y%m%d", "%Y-%b-%d")
    for spelling, marks in zip(spellings, (",.", ".,", " ,", "'.", " .", ",."), strict=True):
        texts = [f"{own:,.3f}".translate(str.maketrans(",.", marks)) for own in amounts]
        columns = ("a", days.strftime(spelling), texts, 1)
        frame = pd.DataFrame(dict(zip(HEADER, columns, strict=True)))
        found = [row[1:3] for row in read(path, frame.to_csv(index=False, sep=";"))]
        assert found == list(zip(days.strftime("%Y-%m-%d"), amounts, strict=True))


def test_workbooks_and_parquet(path):
    rows = [
        [None, *HEADER],
        [None, "Société 1", DAYS[0], 1.5e6, 0.03125],
        [None, 2, DAYS[1], 250, -0.5],
    ]
    write_xlsx(path, {"Read me": [["Synthetic"]], "Book": [["Title"], *rows]}, {"E3": "0.000%"})
    assert read(path) == read(path, gzip.compress(path.read_bytes()), sheet="book") == EXPECTED

    cells = {(0, number): name for number, name in enumerate(HEADER)}
    for at, (_, name, day, notional, rate) in enumerate(rows[1:], start=1):
        own = (name, (day, "dd/mm/yyyy"), notional, (rate, "0.000%" if at == 1 else '0.0"%"'))
        cells |= {(at, number): cell for number, cell in enumerate(own)}
    write_xls(path, cells)
    assert read(path) == EXPECTED

    frame = pd.read_csv(io.StringIO(TEXT), parse_dates=["start"], dtype={"rate_pct": "float32"})
    assert read(path, frame.set_index("trade_id").to_parquet()) == EXPECTED


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+2"])
def test_an_error_or_an_uncalculated_formula_is_not_an_empty_cell(path, cell):
    write_xlsx(path, {"Book": [["trade_id", "spread_bp"], ["a", cell]]})
    table = load_table(str(path), "trades", "trade_id")
    table.numbers("spread_bp", 0.0)
    with pytest.raises(InputError, match=r"sheet 'Book', row 2: spread_bp .* is not a number"):
        table.raise_faults()


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("a;03/06/2024;1;1", {"day_first": True}, ("a", "2024-06-03", 1, 1)),
        ("a;2024-06-03;1;3,125", {"decimal_mark": ","}, ("a", "2024-06-03", 1, 3.125)),
        ("Сбербанк России;2024-06-03;1;1", {"encoding": "cp1251"}, ("Сбербанк России",)),
    ],
)
def test_what_the_file_leaves_open_is_asked(path, content, keys, expected):
    content = f"{';'.join(HEADER)}\n{content}".encode("cp1251")
    with pytest.raises(
        InputError, match=rf"row 2: .* trades = {{ path = .*, {next(iter(keys))} = "
    ):
        read(path, content)
    assert read(path, **keys)[0][: len(expected)] == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            TEXT.replace("2024-06-03", "13/06/2024").replace("2024-06-14", "06/14/2024"),
            "both orders",
        ),
        (TEXT.replace("2024-06-03", "31/06/2024"), "'31/06/2024' is not a date"),
        (TEXT.replace("2024-06-03", "2024-06-02T23:00:00Z"), "is not a date"),
        (TEXT.replace("2024-06-03", "Jun 2024"), "is not a date"),
        (TEXT.replace("Soc", '"Soc'), "row 2: a quote is opened and never closed"),
        (TEXT + "T3\n", "row 4: start is empty"),
        (TEXT.replace("1500000", "1.50.0"), "'1.50.0' is not a number"),
        (TEXT.replace("1500000", "15%"), "'15%' is not a number"),
        (TEXT.replace("_pct\n", "_pct\n,,,bp\n"), "has bp written under it"),
        ("<html><table>", "HTML or XML"),
        (b"PAR1 and no more", "Parquet file cannot be read"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "workbook cannot be read"),
    ],
)
def test_refusals(path, content, message):
    with pytest.raises(InputError, match=message):
        read(path, content)


def test_dates_that_a_spreadsheet_half_converted_are_refused(path):
    rows = [HEADER, ["a", datetime.date(2024, 3, 6), 1, 1], ["b", "14/06/2024", 1, 1]]
    write_xlsx(path, {"Book": rows})
    with pytest.raises(InputError, match="may have swapped their days and months"):
        read(path)


def test_a_firm_called_total_is_no_total(path):
    assert read(path, TEXT.replace("Société 1", "Total"))[0][0] == "Total"


def test_a_total_row_makes_no_scenario(tmp_path):
    desk = Desk(tmp_path)
    desk.write("c.csv", "date,tenor,zero_rate_pct\n2024-06-03,1Y,3\n")
    desk.write("s.csv", "Scenario;Rates (bp)\nup;12,5\ndown;-50\nTotal;-37,5\n")
    plan = desk.plan('curves = "c.csv"', "[[scenario]]", 'name = "s"', 'shocks = "s.csv"')
    assert list(plan.work.scenarios) == ["base", "s up", "s down"]


def test_a_pattern_at_a_url_names_the_file_of_a_fault(tmp_path):
    system, folder = fsspec.filesystem("memory"), f"memory://{tmp_path.name}"
    system.pipe({f"{folder}/a.csv": TEXT.encode(), f"{folder}/b.csv": TEXT.encode()})
    assert read(f"{folder}/*.csv") == EXPECTED * 2
    system.pipe(f"{folder}/b.csv", TEXT.replace("250", "x").encode())
    with pytest.raises(InputError, match=r"b\.csv, row 3: notional 'x'"):
        read(f"{folder}/*.csv")
    for url in ("memory://me:secret@none/*.csv", "memory://me:secret@none/a", "no://me:secret@a/b"):
        with pytest.raises(InputError) as error:
            read(url)
        assert "secret" not in str(error.value)


def far_away_cell(path):
    workbook = openpyxl.Workbook()
    workbook.active["A1"], workbook.active["XFD1048576"] = "trade_id", 1
    workbook.save(path)


def zip_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", b" " * 40_000_000)


def repeated_text(path):
    with xlsxwriter.Workbook(path) as workbook:
        workbook.add_worksheet().write_column(0, 0, ["a" * 32_000] * 8_000)


def parquet_bomb(path):
    pyarrow.parquet.write_table(pa.table({"trade_id": pa.repeat(1, 5_000_000)}), path)


def huge(path):
    with path.open("wb") as file:
        file.truncate(Limit.INPUT_FILE_BYTES.most + 1)


@pytest.mark.parametrize(
    ("write", "limit"),
    [
        (huge, Limit.INPUT_FILE_BYTES),
        (
            lambda path: path.write_bytes(gzip.compress(TEXT.encode() * 10_000) * 5_000),
            Limit.EXPANSION,
        ),
        (lambda path: path.write_bytes(gzip.compress(b"\n" * 10**6) * 400), Limit.ROWS),
        (lambda path: path.write_bytes(gzip.compress(b"a" * 10**6) * 400), Limit.LINE_BYTES),
        (lambda path: path.write_bytes(b"a,b\n" + b"," * 100_000), Limit.COLUMNS),
        (far_away_cell, Limit.EMPTY_CELLS),
        (lambda path: write_xls(path, {(0, 0): "trade_id", (65_535, 255): 1}), Limit.EMPTY_CELLS),
        (repeated_text, Limit.WORKBOOK_BYTES),
        (zip_bomb, Limit.EXPANSION),
        (parquet_bomb, Limit.EXPANSION),
    ],
)
def test_a_huge_file_is_refused_before_it_is_in_memory(path, write, limit):
    write(path)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"over the limit of {limit.most:,} {limit.what}"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_pattern_of_too_many_files_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(Limit.FILES, "most", 2)
    for name in "abc":
        (tmp_path / name).touch()
    with pytest.raises(InputError, match="over the limit of 2 files"):
        read(tmp_path / "*")


@pytest.mark.parametrize(
    "text",
    ["a." * 500_000 + "a = 1", "[" + '"a".' * 500_000 + "a]", "a = " + "{a=[" * 100_000],
    ids=["key", "table", "value"],
)
def test_a_deep_job_file_is_refused(path, text):
    path.write_text(text)
    with pytest.raises(InputError, match="levels of nested keys"):
        check_job(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_file_from_windows(path, encoding):
    text = (
        'store = "out\\\\résultats.zarr"  # l\u2019été\r\n[market]\r\n'
        'curves = "data\\new\\rates.csv"\r\nvols\xa0= { path = \u201cdata\\vols.csv\u201d }\r\n'
        "start = '14/06/2024'\r\n[[scenario]]\r\nname = \"the \u201cbig\u201d one\\t\"\r\n"
    )
    path.write_bytes(text.encode(encoding))
    job = check_job(path)
    found = [job.locate(file.path) for file in job.files.values()]
    expected = ["data/vols.csv", "data/new/rates.csv", "out/résultats.zarr"]
    assert [*found, job.store] == [str(path.parent / own) for own in expected]
    assert (job.market.start, job.scenarios[1].name) == (DAYS[1], "the \u201cbig\u201d one\t")
