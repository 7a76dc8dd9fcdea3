"""Scenarios from the past, from a cone and from a file; and ladders."""

import numpy as np
import pandas as pd
import pytest

from ratecube import InputError
from ratecube.example.synthetic import synthetic_cube
from ratecube.status import Status
from tests.portfolios import TODAY, exposure, job_tables, mixed_book, plan_of, sloped_curve, trade
from tests.support import cells, full_history, small_history

LAST = "2023-06-30"


def markets(scenario, date=LAST, history=small_history, **tables):
    """By scenario: the vols, the zero rates in bp, and the status."""
    vols, curves = history()
    market = {"vols": vols, "curves": curves, "start": date, "end": date}
    plan = plan_of({"market": market, "scenario": [{"name": "s"} | scenario], **tables})
    group, found = plan.work.analyses["market"], {}
    years = (
        group.inputs.curves.maturity_days[group.inputs.curves.days == plan.days] - plan.days
    ) / 365
    for name, own in plan.work.scenarios.items():
        cell = group.compute(own, plan.days)
        zeros_bp = -1e4 * np.log(cell["discount_factor"]) / years
        found[name] = cell["vol_bp"][0], zeros_bp[0], cell["status"][0]
    return found


@pytest.mark.parametrize("vol_move", ["relative", "absolute"])
def test_a_past_move_takes_its_first_date_to_its_last(vol_move):
    move = {"move_from": "2023-06-05", "move_to": "2023-06-20", "vol_move": vol_move}
    first, last = (markets(move, date) for date in ("2023-06-05", "2023-06-20"))
    for moved, then in zip(first["s"], last["base"], strict=True):
        np.testing.assert_allclose(moved, then, rtol=1e-12)
    found = markets(move | {"rates_bp": 10})
    combine = np.divide if vol_move == "relative" else np.subtract
    for own, compare, added in ((0, combine, 0), (1, np.subtract, 10)):
        expected = compare(last["base"][own], first["base"][own]) + added
        np.testing.assert_allclose(
            compare(found["s"][own], found["base"][own]), expected, atol=1e-9
        )


def test_every_move_in_a_window_and_the_latest_moves():
    window = markets({"move_from": "2023-06-10", "move_to": LAST, "move_days": 5})
    assert list(window)[1:5] == [f"s 2023-06-{day}" for day in (12, 13, 14, 16)]
    assert len(window) == 1 + 14 - 5
    one = markets({"move_from": "2023-06-23", "move_to": LAST})["s"]
    latest = markets({"move_days": 5, "count": 17})
    for same in (window["s 2023-06-23"], latest["s 1"]):
        np.testing.assert_array_equal(same[0], one[0])
    assert [latest[f"s {n}"][2] for n in (16, 17)] == [Status.OK, Status.SHORT_HISTORY]
    assert np.isnan(latest["s 17"][1]).all()


@pytest.mark.parametrize("cone", ["level", "bootstrap"])
def test_simulated_surfaces_fill_their_cone(cone):
    drawn = markets({"cone": cone, "horizon": "3M", "count": 1000}, "2024-03-01", full_history)
    surfaces_bp = np.array([vols_bp for vols_bp, *_ in drawn.values()])[1:]
    market = {"vols": full_history()[0], "start": "2024-03-01", "end": "2024-03-01"}
    fan_bp = cells(f"cones/{cone}", {"horizons": ["3M"]}, market=market).vol_bp[0, 0]
    shares = (surfaces_bp[:, None] < fan_bp).mean(axis=0)
    assert np.abs(shares.T - [0.05, 0.25, 0.5, 0.75, 0.95]).max() < 0.035
    assert markets({"cone": cone, "horizon": "3M", "count": 1})["s 1"][2] == Status.SHORT_HISTORY


SHOCKS = """scenario,expiry,tenor,counterparty,rates_bp,vol_factor,vol_bp,hazard_bp
twist,,2Y,,100,,,
twist,,30Y,,25,,,
twist,,,,,1.2,,
node,5Y,120M,,,,7,
node,1Y,,,,,-2,
wiped,1M,1Y,,,,-400,
credit,,,CA,,,,100
"""


def test_a_file_of_shocks(tmp_path):
    (path := tmp_path / "shocks.csv").write_text(SHOCKS)
    found = markets({"shocks": path})
    written = markets({"rates_bp": {"2Y": 100, "30Y": 25}, "vol_factor": 1.2})
    for own in (0, 1):
        np.testing.assert_array_equal(found["s twist"][own], written["s"][own])
    moved_bp = np.zeros_like(found["base"][0])
    moved_bp[3], moved_bp[6, 5] = -2, 7
    np.testing.assert_allclose(found["s node"][0] - found["base"][0], moved_bp, atol=1e-12)
    assert found["s wiped"][2] == Status.NEGATIVE_VOL
    tables = job_tables([trade(), trade(netting_set="B")])
    plan = plan_of(tables | {"scenario": [{"name": "s", "shocks": path}]})
    cva = plan.work.analyses["exposure/hull_white"].compute(
        plan.work.scenarios["s credit"], plan.days
    )["cva"]
    expected = [exposure(trade(), shock={"hazard_bp": size}).cva[0] for size in (100, 0)]
    np.testing.assert_allclose(cva[0], expected)


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"move_from": "2023-06-05"}, "move_from make no rule"),
        ({"move_from": "2023-06-15", "move_to": LAST}, "2023-06-15 lacks .* such as 2023-06-1"),
        ({"move_from": "2023-06-26", "move_to": LAST, "move_days": 5}, "needs 6 .* has 5"),
        ({"vol_move": "absolute"}, "belongs to a past move"),
        ({"shocks": {"expiry": "4Y", "vol_bp": 1}}, "row 1: the job has no expiry '4Y'"),
        ({"shocks": {"expiry": "5Y", "rates_bp": 1}}, "rates_bp takes no expiry"),
        ({"shocks": {"rates_bp": [1, 2]}}, "row 2: this rates_bp is repeated"),
        ({"shocks": {"scenario": ["up", "UP."], "rates_bp": 1}}, "'UP.' looks like 'up'"),
        ({"shocks": {"rates_pct": 1}}, "Did you mean 'rates_bp'"),
        ({"shocks": {"rates_bp": [1, None]}}, "row 2: there is no shock"),
        ({"shocks": {"vol_factor": -1}}, "vol_factor -1 is below"),
    ],
)
def test_a_faulty_rule_is_refused(scenario, message):
    if columns := scenario.get("shocks"):
        rows = range(max(map(np.size, columns.values())))
        scenario = {"shocks": pd.DataFrame({"scenario": "a"} | columns, rows)}
    with pytest.raises(InputError, match=message):
        markets(scenario)


def test_a_changed_file_of_shocks_is_not_mixed_with_the_old(run, market, tmp_path):
    def job(size_bp):
        shocks = pd.DataFrame({"scenario": ["a", "b"], "rates_bp": [1, size_bp]})
        return run(tmp_path / "s", market=market, scenario=[{"name": "s", "shocks": shocks}])

    assert job(2).equals(job(2))
    with pytest.raises(InputError, match="scenario 's b': shocks changed"):
        job(3)


def laddered(model="hull_white", **terms):
    vols, curves = small_history()
    market = {"vols": vols, "start": LAST}
    if model == "mixture_skew":
        market["cube"] = synthetic_cube(vols[vols.date == LAST])
        terms |= dict.fromkeys(("mean_reversion_sd", "skew", "curvature"))
    rows = [*mixed_book(), trade(end="9Y", direction="receive", netting_set="B")]
    fitted = {"mean_reversion": None, "sigma": None, "borrowing_spread_bp": 50.0, "grid": "6M"}
    return exposure(*rows, curves=curves, market=market, model=model, **fitted | terms)


def test_ladders_sum_to_the_parallel_bump_and_hardly_move_with_the_seed():
    found, again = (
        laddered(ladders=["rate", "vol", "hazard"], paths=65_536, seed=n) for n in (1, 2)
    )
    for ladder, key in (("rate", "rates_bp"), ("vol", "vol_bp"), ("hazard", "hazard_bp")):
        up, down = (laddered(shock={key: size}, paths=65_536) for size in (1, -1))
        for name in ("cva", "fca", *["npv"] * (ladder != "hazard")):
            rungs = getattr(found, f"{name}_{ladder}_ladder").reshape(len(getattr(up, name)), -1)
            parallel = (getattr(up, name) - getattr(down, name)) / 2
            np.testing.assert_allclose(rungs.sum(axis=1), parallel, rtol=0.01, atol=1e-6)
        first, second = (
            getattr(own, f"cva_{ladder}_ladder").reshape(2, -1) for own in (found, again)
        )
        assert (np.abs(first - second).max(axis=1) < 0.01 * np.abs(first).max(axis=1)).all()
    np.testing.assert_array_equal(found.cva, laddered(paths=65_536).cva)


def test_a_mixtures_ladder_refits_sigma_under_a_held_smile():
    found = laddered("mixture_skew", ladders=["vol"], paths=16_384)
    held = {name: float(getattr(found, name)) for name in ("mean_reversion", "mean_reversion_sd")}
    vols, curves = small_history()
    held |= {"skew": float(found.skew), "curvature": float(found.curvature), "sigma": None}
    terms = {
        "curves": curves,
        "market": {"vols": vols, "start": LAST},
        "grid": "6M",
        "paths": 16_384,
        **held,
    }
    rows = [*mixed_book(), trade(end="9Y", direction="receive", netting_set="B")]
    up, down = (
        exposure(*rows, model="mixture_skew", shock={"vol_bp": bp}, **terms) for bp in (1, -1)
    )
    np.testing.assert_allclose(found.cva_vol_ladder.sum(axis=1), (up.cva - down.cva) / 2, rtol=0.01)


def test_a_ladder_runs_on_the_cluster_and_a_rung_may_fail_alone(run):
    tables = job_tables([trade()], curves=sloped_curve(), ladders=["rate"])
    found = run(**tables)["exposure/hull_white"]
    np.testing.assert_array_equal(
        found.npv_rate_ladder[0, 0],
        exposure(trade(), curves=sloped_curve(), ladders=["rate"]).npv_rate_ladder,
    )
    assert "cva_vol_ladder" not in found
    too_far = laddered(ladders=["vol"], bump_bp=63.0)
    assert too_far.status == Status.RUNG_FAILED
    assert 0 < np.isnan(too_far.cva_vol_ladder[0]).sum() < 12
    with pytest.raises(InputError, match="reads no vols"):
        exposure(trade(), ladders=["vol"])


def test_a_pillar_that_only_a_later_date_has_takes_nothing_from_its_neighbours():
    later = sloped_curve("2025-01-16").replace({"tenor": {"3Y": "4Y"}})
    alone, with_later = (
        exposure(trade(), curves=curves, market={"end": TODAY}, ladders=["rate"])
        for curves in (sloped_curve(), pd.concat([sloped_curve(), later]))
    )
    assert with_later.status == Status.OK
    for name in ("npv_rate_ladder", "cva_rate_ladder"):
        expected = np.insert(getattr(alone, name), 3, np.nan, axis=1)
        np.testing.assert_array_equal(getattr(with_later, name), expected)


def test_an_expiry_that_the_date_does_not_quote_has_no_rung():
    vols, curves = small_history()
    market = {"vols": vols.query("date != @LAST or expiry != '1Y'"), "start": LAST}
    found = exposure(trade(), curves=curves, market=market, sigma=None, ladders=["vol"])
    assert found.status == Status.OK
    np.testing.assert_array_equal(np.isnan(found.cva_vol_ladder[0]), vols.expiry.unique() == "1Y")
