"""A store of format 1, and the job that wrote it. Never write them anew: users hold the like."""

import shutil

import pandas as pd
import pytest
import xarray as xr

import ratecube
from ratecube.cluster.damage import require_whole
from ratecube.report.page import write_report
from tests.support import ROOT

GROUPS = {
    "/market",
    "/calibration/hull_white",
    "/smiles/sabr",
    "/vega/mflgm",
    "/cones/level",
    "/exposure/hull_white",
}


@pytest.fixture
def old_store(tmp_path):
    shutil.unpack_archive(ROOT / "tests/data/format_1.zip", tmp_path)
    return tmp_path / "results.zarr"


@pytest.fixture
def as_written(old_store):
    return xr.open_datatree(old_store, engine="zarr").load()


def test_it_opens_whole(old_store, as_written):
    assert as_written.attrs["format_version"] == 1
    results = ratecube.open_results(old_store)
    assert {group.path for group in results.leaves} == GROUPS
    xr.testing.assert_equal(results.load(), as_written)
    require_whole(str(old_store))

    quotes = pd.read_csv(old_store.with_name("vols.csv"), index_col=["date", "expiry", "tenor"])
    stored = results["market"].vol_bp.sel(scenario="base", date="2024-01-02", expiry="5Y")
    assert stored.to_series().to_dict() == quotes.normal_vol_bp["2024-01-02"]["5Y"].to_dict()
    assert (ratecube.table(old_store, "exposure/hull_white", "cva").cva > 0).all()
    write_report(str(old_store), None)
    assert "exposure/hull_white" in old_store.with_suffix(".html").read_text(encoding="utf-8")


def test_its_job_still_runs_and_extends_it(old_store, as_written, client):
    job = old_store.with_name("job.toml")
    with job.open("a") as text:
        text.write('[[scenario]]\nname = "calm"\nvol_factor = 0.8\n')
    grown = ratecube.run(job, client=client).load()
    assert grown.attrs["complete"]
    for group in GROUPS:
        old = as_written[group].to_dataset()
        xr.testing.assert_equal(grown[group].to_dataset()[list(old)].isel(scenario=[0, 1]), old)
