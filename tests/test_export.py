"""Tables from a store, checked against what xarray reads from it."""

import csv
import shutil
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

import ratecube
from ratecube.report import export as exporting
from ratecube.report.summary import summarise
from tests.report_stores import EXPOSURE, FIT, REJECTED, SCENARIOS, SETS, built, interrupted
from tests.support import command


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    return built("book", tmp_path_factory, client)


def export(store, out, group=EXPOSURE, variables=(), select=(), start=None, end=None):
    return exporting.export(str(store), group, variables, select, start, end, str(out))


def test_every_variable_is_what_xarray_reads(store):
    tree = ratecube.open_results(store)
    for group in ("market", "cones/level"):
        for name, expected in tree[group].data_vars.items():
            if "flag_values" not in expected.attrs:
                found = ratecube.table(store, group, name)
                np.testing.assert_array_equal(found[name], expected.values.ravel())
                labels = expected.to_series().index.to_frame()
                for dim in expected.dims:
                    assert found[dim].tolist() == labels[dim].tolist()


def test_a_selection_repeats_narrower_variables_and_names_statuses(store):
    labels = {"netting_set": SETS[1], "quantile": 0.99, "scenario": ["2024", "base"]}
    dates = {"start": REJECTED, "end": pd.Timestamp("2023-06-16")}
    found = ratecube.table(store, EXPOSURE, "pfe", "cva", **labels, **dates)
    cells = ratecube.open_results(store)[EXPOSURE].to_dataset()
    cells = cells.sel(netting_set=SETS[1], quantile=0.99, scenario=["base", "2024"])
    expected = cells[["pfe", "cva"]].sel(date=slice(REJECTED, "2023-06-16")).to_dataframe()
    for name in ("pfe", "cva", "horizon_date"):
        np.testing.assert_array_equal(found[name], expected[name])
    assert found.attrs["units"]["pfe"] == "currency"
    fit = ratecube.table(store, FIT, scenario="base").set_index("date")
    assert fit.status[REJECTED] == "rejected"
    assert fit.rmse_bp.isna().tolist() == (fit.status == "rejected").tolist()


def test_the_three_formats_agree_and_names_stay_text(store, tmp_path):
    for suffix in ("csv", "XLSX", "parquet"):
        assert "112 rows of cva" in export(store, tmp_path / f"out.{suffix}")
    expected = ratecube.open_results(store)[EXPOSURE].cva.values.ravel()

    parquet = pq.read_table(tmp_path / "out.parquet")
    assert parquet["netting_set"].to_pylist()[:4] == SETS
    assert parquet.schema.field("cva").metadata[b"units"] == b"currency"
    np.testing.assert_array_equal(parquet["cva"].to_numpy(), expected)

    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["netting_set"] for row in rows[:4]] == [SETS[0], "'=1+1", "'@SUM(A1)", SETS[3]]
    assert rows[0]["date"] == "2023-06-12"
    np.testing.assert_array_equal([float(row["cva [currency]"] or "nan") for row in rows], expected)

    sheet = {
        own[0].value: own[1:]
        for own in openpyxl.load_workbook(tmp_path / "out.XLSX").active.columns
    }
    assert [(c.value, c.data_type) for c in sheet["netting_set"][:4]] == [(n, "s") for n in SETS]
    assert sheet["date"][0].value == pd.Timestamp("2023-06-12")
    amounts = np.array([cell.value for cell in sheet["cva [currency]"]], dtype=float)
    np.testing.assert_allclose(amounts, expected, rtol=1e-15)


@pytest.mark.parametrize("text", ["+1", "-100bp", " =1", "\t=1", "\r=1"])
def test_any_start_of_a_formula_is_disarmed(text):
    assert exporting._inert(text) == f"'{text}"


def test_a_pending_cell_is_blank_whatever_it_holds(store, tmp_path):
    copy = interrupted(store, tmp_path, [EXPOSURE], 0, slice(5, None))
    assert ratecube.open_results(copy)[EXPOSURE].cva[0, 5:].notnull().all()
    found = ratecube.table(copy, EXPOSURE, scenario="base", start="2023-06-19")
    assert found.cva.isna().all()
    assert {*found.status, *found.netting_set_status} == {"pending"}
    assert "  base on 2023-06-16:" in summarise(str(copy))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"group": "exposure/hul_white"}, "Did you mean 'exposure/hull_white'"),
        ({"group": "hull_white"}, "Use one of: calibration/hull_white, exposure/hull_white"),
        ({"variables": ["cvaa"]}, "Did you mean 'cva'"),
        ({"variables": ["npv", "cva"]}, "do not share rows"),
        ({"select": ["scenario=bse"]}, "Did you mean 'base'"),
        ({"select": ["nettingset=x"]}, "Did you mean 'netting_set'"),
        ({"select": ["base"]}, "DIM=LABEL"),
        ({"select": ["date=2023-06-17"]}, "The nearest is 2023-06-16"),
        ({"select": ["quantile=high"], "variables": ["pfe"]}, "Use one of: 0.95, 0.99"),
        ({"start": "01/06/2023"}, "YYYY-MM-DD"),
        ({"start": "2024-01-01"}, "runs from 2023-06-12 to 2023-06-20"),
        ({"out": "out.txt"}, "must end in .csv or .xlsx or .parquet"),
        ({"out": "."}, "is not a file"),
        ({"out": "out.xlsx"}, "112 rows, and a sheet holds 111"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(store, tmp_path, monkeypatch, given, message):
    monkeypatch.setattr(exporting, "MOST_XLSX_ROWS", 111)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ratecube.InputError, match=message):
        export(store, **{"out": "out.csv"} | given)
    assert not list(tmp_path.iterdir())


def test_nothing_is_written_into_the_store(store, tmp_path):
    (tmp_path / "link").symlink_to(store / "market")
    for out in (store / "out.csv", tmp_path / "link/out.csv"):
        with pytest.raises(ratecube.InputError, match="inside a store"):
            export(store, out)


@pytest.mark.parametrize(
    "damage", [lambda own: own[:-5], lambda own: own[:-1] + b"?", lambda own: b""]
)
def test_a_damaged_chunk_is_named_and_the_old_file_is_kept(store, tmp_path, damage):
    copy, out = shutil.copytree(store, tmp_path / "copy.zarr"), tmp_path / "out/old.csv"
    export(copy, out)
    before, chunk = out.read_bytes(), copy / EXPOSURE / f"cva/c.{len(SCENARIOS) - 1}.0.0"
    chunk.write_bytes(damage(chunk.read_bytes()))
    with pytest.raises(ratecube.InputError, match=f"/{EXPOSURE}/cva is damaged.*show --verify"):
        export(copy, out)
    assert [path.read_bytes() for path in out.parent.iterdir()] == [before]


def test_the_command(store, tmp_path):
    picks = [
        "--select",
        f"netting_set={SETS[1]}",
        "--select",
        "scenario=base",
        "--end",
        "2023-06-13",
    ]
    done = command("export", store, EXPOSURE, "cva", "dva", *picks, "--out", tmp_path / "out.csv")
    assert "2 rows of cva, dva" in done.stdout
    assert pd.read_csv(tmp_path / "out.csv")["dva [currency]"].gt(0).all()


def test_the_summary_and_help_import_nothing_heavy(store):
    script = (
        "import sys, ratecube.cli; assert not {'numpy', 'plotly'} & set(sys.modules);"
        "from ratecube.report.summary import summarise; summarise(sys.argv[1]);"
        "assert not {'xarray', 'dask', 'plotly'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, store], check=True)
