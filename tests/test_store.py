"""The store: its format, its growth, and what it refuses to mix."""

import json

import numpy as np
import pytest
import xarray as xr
import zarr

import ratecube
from ratecube import InputError, RunError
from ratecube.scenarios.calibration.hull_white import HullWhiteCalibration

HULL_WHITE = {"hull_white": {}}
UP = {"name": "up", "rates_bp": 50}


@pytest.fixture
def computed(monkeypatch):
    """The (scenario, day) of each Hull-White cell that gets computed. Chunks hold 8 dates."""
    cells, compute = [], HullWhiteCalibration.compute

    def recording(self, scenario, days):
        cells.extend((scenario.name, day) for day in days)
        return compute(self, scenario, days)

    monkeypatch.setattr(HullWhiteCalibration, "compute", recording)
    monkeypatch.setattr(HullWhiteCalibration, "dates_per_block", 8)
    return cells


@pytest.mark.parametrize("consolidated", [True, False])
def test_plain_xarray_reads_the_store(run, market, store, consolidated):
    run(store, market=market, scenario=[UP], calibration=HULL_WHITE)
    tree = xr.open_datatree(store, engine="zarr", consolidated=consolidated)
    assert (tree.attrs["format_version"], tree.attrs["complete"]) == (1, True)
    assert set(tree.attrs["input_hashes"]) == {"vols", "curves"}
    assert tree.attrs["job"]["scenario"][1]["rates_bp"] == 50
    fit = tree["calibration/hull_white"]
    assert fit.model_vol_bp.dims == ("scenario", "date", "expiry", "tenor")
    assert list(fit.scenario.values) == ["base", "up"]
    assert fit.date.values[0] == np.datetime64("2023-06-01")
    assert (np.diff(fit.coords["expiry_years"]) > 0).all()
    for node in tree.leaves:
        assert len(node.status.flag_values) == len(node.status.flag_meanings.split())
        for variable in node.variables.values():
            assert variable.attrs["long_name"]
            assert (variable.attrs | variable.encoding)["units"]


@pytest.mark.parametrize(
    "first", [{"end": "2023-06-14"}, {"start": "2023-06-14"}, {"every": 3}], ids=str
)
def test_a_store_grows_by_what_is_missing(run, market, store, computed, first):
    run(store, market=market | first, calibration=HULL_WHITE)
    scenario = [UP, {"name": "利率 / " + "long " * 40, "vol_bp": 1}]
    job = {"market": market, "scenario": scenario, "calibration": HULL_WHITE | {"mflgm": {}}}
    grown = run(store, **job)
    assert len(computed) == len(set(computed)) == 3 * 22
    xr.testing.assert_identical(grown, run(**job))


def test_a_new_tenor_joins_in_order(run, market, store):
    vols = market["vols"]
    vols = vols[(vols.date > "2023-06-14") | (vols.tenor != "7Y")]
    run(store, market=market | {"vols": vols[vols.date <= "2023-06-14"]})
    xr.testing.assert_equal(
        run(store, market=market | {"vols": vols}), run(market=market | {"vols": vols})
    )


def test_a_narrower_job_leaves_the_store_whole(run, market, store, computed):
    whole = run(store, market=market, scenario=[UP], calibration=HULL_WHITE)
    computed.clear()
    shorter = {key: table[table.date < "2023-06-10"] for key, table in market.items()}
    xr.testing.assert_equal(run(store, market=shorter), whole)
    assert run(store, market=market, calibration=HULL_WHITE).attrs["complete"]
    assert not computed


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("change", "message", "recomputed"),
    [
        ("quote", "vols changed on 2023-06-28", 2 * 3),
        ("scenario", "scenario 'up': rates_bp changed", 22),
        ("setting", '/calibration/mflgm: target was the default and is now "market"', 0),
        ("screen", "screen was true and is now false", 2 * 22),
    ],
)
def test_other_results_are_replaced_only_on_request(
    run, market, store, computed, change, message, recomputed
):
    job = {"market": market, "scenario": [UP], "calibration": HULL_WHITE | {"mflgm": {}}}
    run(store, **job)
    before = snapshot(store)
    vols = market["vols"].copy()
    vols.loc[vols.date == "2023-06-28", "normal_vol_bp"] += 1
    job |= {
        "quote": {"market": market | {"vols": vols}},
        "scenario": {"scenario": [UP | {"rates_bp": 60}]},
        "setting": {"calibration": HULL_WHITE | {"mflgm": {"target": "market"}}},
        "screen": {"market": market | {"screen": False}},
    }[change]
    with pytest.raises(InputError, match=message):
        run(store, **job)
    assert snapshot(store) == before
    computed.clear()
    replaced = run(store, overwrite=True, **job)
    assert len(computed) == recomputed
    xr.testing.assert_identical(replaced, run(**job))


def test_a_crashing_task_spares_the_others_and_resumes(run, market, store, computed, monkeypatch):
    job = {"market": market, "scenario": [UP], "calibration": HULL_WHITE}
    with monkeypatch.context() as patch:
        compute = HullWhiteCalibration.compute
        patch.setattr(
            HullWhiteCalibration,
            "compute",
            lambda self, scenario, days: (
                1 / 0 if scenario.name == "up" else compute(self, scenario, days)
            ),
        )
        with pytest.raises(RunError, match=r"scenario 'up'.*ZeroDivisionError"):
            run(store, **job)
    partial = ratecube.open_results(store)
    assert not partial.attrs["complete"]
    assert partial["calibration/hull_white"].rmse_bp.count("date").values.tolist() == [21, 0]
    resumed = run(store, **job)
    assert len(computed) == 2 * 22
    xr.testing.assert_identical(resumed, run(**job))


def test_other_folders_and_formats_are_left_alone(run, market, store):
    store.mkdir()
    (store / "thesis.txt").write_text("mine")
    with pytest.raises(InputError, match="not a ratecube store"):
        run(store, overwrite=True, market=market)
    assert [path.name for path in store.iterdir()] == ["thesis.txt"]
    attributes = {"format_version": 2, "ratecube_version": "9"}
    (store / "zarr.json").write_text(json.dumps({"attributes": attributes}))
    with pytest.raises(InputError, match="format_version 2"):
        ratecube.open_results(store)


def test_the_metadata_is_what_zarr_would_consolidate(run, market, store):
    run(store, market=market, calibration=HULL_WHITE)
    ours = zarr.open_group(store, use_consolidated=True).metadata.consolidated_metadata
    with pytest.warns(UserWarning, match="Consolidated metadata"):
        theirs = zarr.consolidate_metadata(store).metadata.consolidated_metadata
    assert json.dumps(ours.to_dict(), sort_keys=True) == json.dumps(
        theirs.to_dict(), sort_keys=True
    )


def test_a_store_at_a_url(run, market):
    job = {"market": market, "calibration": HULL_WHITE}
    xr.testing.assert_identical(run("memory://tests/results.zarr", **job), run(**job))


def test_a_damaged_chunk_is_an_error_and_not_a_number(run, market, store):
    run(store, market=market)
    chunk = store / "market/vol_bp/c.0.0.0.0"
    content = bytearray(chunk.read_bytes())
    content[len(content) // 2] ^= 1
    chunk.write_bytes(content)
    with pytest.raises(RuntimeError, match="Zstd"):
        ratecube.open_results(store)["market"].vol_bp.load()
