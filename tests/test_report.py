"""The report's figures against what xarray reads, and its page on stores of every kind."""

import html
import json
import os
import re
import shutil

import fsspec
import numpy as np
import pytest
import zarr

import ratecube
from ratecube.report import page
from ratecube.report.reader import Store
from ratecube.report.views import Picker
from tests.portfolios import job_tables, trade
from tests.report_stores import EXPOSURE, FIT, IMAGE, REJECTED, SCRIPT, SETS, built, interrupted
from tests.support import command, flat_curve


@pytest.fixture(scope="module")
def store(tmp_path_factory, client):
    return built("book", tmp_path_factory, client)


def section_titles(store):
    return re.findall("<h2>(.*?)</h2>", page.render(Store(store)).partition("<script")[0])


def traces(figure):
    return {trace.name: trace for trace in figure.data}


def test_figures_hold_the_stores_numbers(store):
    cell = {"scenario": "2024", "date": "2023-06-14"}
    node = {"expiry": "1Y", "tenor": "10Y"}
    found = ratecube.figures(store, **cell, **node, netting_set=SETS[2], quantile=0.95)
    tree = ratecube.open_results(store)
    same = np.testing.assert_array_equal

    errors = found["calibration/rmse"].data[0]
    same(errors.y, tree[FIT].rmse_bp.sel(scenario="2024"))
    assert np.isnan(errors.y[errors.x.index(REJECTED)])
    same(
        found[f"{FIT}/error"].data[0].z, (tree[FIT].model_vol_bp - tree["market"].vol_bp).sel(cell)
    )
    sigmas = traces(found[f"{FIT}/parameters/sigma"])
    same(sigmas["30Y"].y, tree[FIT].sigma.sel(scenario="2024", expiry="30Y"))

    cone, fan = tree["cones/level"].sel(cell | node), traces(found["cones/level/cone"])
    same(fan["5%"].y, [tree["market"].vol_bp.sel(cell | node), *cone.vol_bp.sel(quantile=0.05)])
    same(fan["5 to 95%"].y[1:], cone.vol_bp.sel(quantile=0.95))
    same(np.array(fan["50%"].x[1:], "M8[D]"), cone.realised_date)
    real = tree["market"].vol_bp.sel(scenario="base", **node).where(tree["market"].accepted)
    same(fan["realised"].y, real)

    vega = tree["vega/mflgm"].sel(scenario="2024")
    same(found["vega/mflgm/vega"].data[0].z, vega.vega.sel(date=cell["date"]))
    actual = vega.pnl_actual.to_series()
    np.testing.assert_allclose(traces(found["vega/mflgm/pnl"])["actual"].y, actual.cumsum())
    shares = found["vega/mflgm/pnl_by_parameter"].data[0].x
    assert shares.sum() == pytest.approx(vega.pnl_explained.sum().item())

    own = tree[EXPOSURE].sel(netting_set=SETS[2], date=cell["date"])
    epe, ene = found["exposure/expected"].data
    same([epe.y, -ene.y], [own.epe.sel(scenario="2024"), own.ene.sel(scenario="2024")])
    same(found["exposure/pfe"].data[0].y, own.pfe.sel(scenario="2024", quantile=0.95))
    bars = found["exposure/dva"].data[0]
    same([bars.x, bars.error_x.array], [own.dva, own.dva_stderr])
    assert "exposure/fca" not in found


def test_a_smile_of_a_store_with_one_date(tmp_path_factory, client):
    store = built("smiles", tmp_path_factory, client)
    found = ratecube.figures(store, expiry="10Y", tenor="20Y")
    sabr = ratecube.open_results(store)["smiles/sabr"].isel(scenario=0, date=0)
    smile, node = traces(found["smiles/smile"]), sabr.sel(expiry="10Y", tenor="20Y")
    np.testing.assert_array_equal(smile["quotes"].y, node.quote_bp)
    np.testing.assert_array_equal(smile["sabr"].y, node.model_vol_bp)
    np.testing.assert_array_equal(found["smiles/sabr/parameters/rho"].data[0].z, sabr.rho)
    assert found["smiles/rmse"].data[0].x[0] == sabr.rmse_bp.median()


def test_pending_cells_are_gaps_whatever_they_hold(store, tmp_path):
    copy = interrupted(store, tmp_path, [FIT, EXPOSURE], 0, slice(1, 2))
    found = ratecube.figures(copy, date="2023-06-13")
    assert np.isnan(found["calibration/rmse"].data[0].y[:3]).tolist() == [False, True, False]
    assert np.isnan(found["exposure/cva"].data[0].x).tolist() == [True, False, False, False]
    assert np.isnan(found["exposure/pfe"].data[0].y).all()
    assert traces(found["statuses/cells"])["pending"].x == ("2023-06-13",) * 2


def test_sections_appear_only_for_what_there_is(store, run, tmp_path):
    ends = ["Overview", "Rejected days and failed cells"]
    everything = slice(None)
    groups = Store(store).groups
    assert (
        section_titles(interrupted(store, tmp_path / "a", groups, everything, everything)) == ends
    )
    no_market = interrupted(store, tmp_path / "b", ["market", FIT], everything, everything)
    later = ["Parameters", "Cones", "Vega", "Exposure and xVA"]
    assert section_titles(no_market)[1:-1] == later
    no_base = interrupted(store, tmp_path / "c", groups, 0, everything)
    assert section_titles(no_base)[1:-1] == ["Market", "Calibration", *later]
    run(tmp_path / "curve.zarr", market={"curves": flat_curve()})
    assert section_titles(tmp_path / "curve.zarr")[1:-1] == ["Market"]


@pytest.mark.parametrize(
    ("picks", "message"),
    [
        ({"scenario": "bse"}, "Did you mean 'base'"),
        ({"date": "2023-06-18"}, "The nearest is 2023-06-19"),
        ({"nettingset": "A"}, "Did you mean 'netting_set'"),
    ],
)
def test_a_wrong_pick_is_named(store, picks, message):
    with pytest.raises(ratecube.InputError, match=message):
        ratecube.figures(store, **picks)


def test_a_store_at_a_url(tmp_path_factory, client, tmp_path, monkeypatch):
    store, memory = built("smiles", tmp_path_factory, client), fsspec.filesystem("memory")
    memory.put(str(store), "/reports/smiles.zarr", recursive=True)
    monkeypatch.chdir(tmp_path)
    page.write_report("memory://reports/smiles.zarr", None)
    memory.rm("/reports", recursive=True)
    assert (tmp_path / "smiles.html").read_bytes() == page.render(Store(store)).encode()


def test_the_command_names_damage_and_keeps_the_old_page(tmp_path_factory, client, tmp_path):
    store = shutil.copytree(built("smiles", tmp_path_factory, client), tmp_path / "mine.zarr")
    (tmp_path / "mine.html").write_text("old")
    next(store.glob("smiles/sabr/quote_bp/c.*")).write_bytes(b"damaged")
    result = command("report", store)
    assert result.returncode == 2
    assert f"ratecube show --verify {store}" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir() if path.is_file()] == ["old"]
    for out in (store / "page.html", tmp_path / "job.toml", "s3://bucket/page.html"):
        with pytest.raises(ratecube.InputError, match=r"inside a store|must end|local path"):
            page.write_report(str(store), str(out))


def test_thinning_keeps_the_default_and_the_order():
    random = np.random.default_rng(0)
    for _ in range(200):
        size = int(random.integers(1, 40))
        ranking = random.permutation(size) if random.integers(2) else None
        whole = Picker("date", np.arange(size), int(random.integers(size)), ranking)
        thin = whole.thinned(count := int(random.integers(1, 50)))
        assert thin.labels.size == min(size, count)
        assert thin.labels[thin.default] == whole.default
        assert (np.diff(thin.labels) > 0).all()


def with_scenarios(store, count):
    """Scenarios that are links to the last one's chunks, since computing them would take long."""
    root = json.loads((store / "zarr.json").read_text())
    for key, node in root["consolidated_metadata"]["metadata"].items():
        if node.get("dimension_names") == ["scenario"]:
            names = zarr.open_array(store / key)
            names.resize((count,))
            names[2:] = [f"copy{n}" for n in range(2, count)]
        if node.get("dimension_names", [""])[0] == "scenario":
            node["shape"][0] = count
            for chunk in list((store / key).glob("c.1.*")):
                for n in range(2, count):
                    os.link(chunk, chunk.with_name(chunk.name.replace("c.1.", f"c.{n}.")))
    (store / "zarr.json").write_text(json.dumps(root))


def test_a_large_store_is_thinned_and_says_so(client, tmp_path):
    book = [trade(end="20Y", netting_set=f"set{n}", notional=1e3 * (1 + n)) for n in range(300)]
    job = ratecube.Job(**job_tables(book, paths=16), scenario=[{"name": "up", "rates_bp": 50}])
    ratecube.run(job, store := tmp_path / "large.zarr", client)
    with_scenarios(store, 60)
    text = page.render(Store(store))
    assert 10e6 < len(text.encode()) < 15e6
    assert re.search(r"offers \d+ of 60 scenarios .*; \d+ of 300 netting sets", text)
    assert "Bars show 15 of 300 netting sets" in text
    assert '<option selected="">set299</option>' in text
    assert "<option>set0</option>" not in text


def test_a_failed_trade_is_named_as_text_and_its_set_is_a_gap(run, tmp_path):
    seasoned = trade(start="2024-12-02", end="2029-12-02", trade_id=SCRIPT, netting_set=IMAGE)
    with pytest.warns(UserWarning, match="fixing"):
        run(store := tmp_path / "failed.zarr", **job_tables([trade(), seasoned], paths=16))
    bars = ratecube.figures(store)["exposure/netting_sets"].data[0].x
    assert np.isnan(bars).tolist() == [False, True]
    text = page.render(Store(store))
    assert f"trade {html.escape(SCRIPT)} lacks" in text
    assert f"<div>{html.escape(IMAGE)}</div>" in text
    assert SCRIPT not in text
    assert IMAGE not in text
