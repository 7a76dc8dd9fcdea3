"""Stores that are cut off, damaged, full, or wanted by two runs."""

import functools
import itertools
import os
import shutil
import subprocess

import fsspec
import numpy as np
import pytest
import xarray as xr

import ratecube
from ratecube import InputError, RunError
from ratecube.cluster import damage, lease, tasks
from ratecube.cluster.backlog import Backlog
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.lease import sole_writer
from ratecube.cluster.staging import finish_swap
from ratecube.cluster.store import StoreUpdate
from ratecube.scenarios.market_group import MarketGroup
from tests.portfolios import plan_of
from tests.support import command

UP = {"name": "up", "rates_bp": 50}


class Killed(BaseException):
    """No handler of ours may see it."""


def run_here(plan, url, token):
    """A run's steps with no cluster, so that it is quick enough to cut off at every write."""
    finish_swap(StoreFiles(url))
    update = StoreUpdate(plan, url, overwrite=True)
    update.apply()
    for block in Backlog(plan, update, token).blocks():
        tasks.compute_block(plan.work, block)
    update.finish()


def contents(url):
    files = fsspec.get_mapper(url)
    return {key: files[key] for key in files if not key.startswith("_run")}


@pytest.mark.parametrize(
    ("change", "place"),
    [
        *((change, "disk") for change in ("new", "later dates", "earlier dates", "quote")),
        ("earlier dates", "url"),
    ],
)
def test_a_run_cut_off_at_any_write_loses_nothing(market, tmp_path, monkeypatch, change, place):
    monkeypatch.setattr(MarketGroup, "dates_per_block", 12)
    curves = market["curves"]
    changed = curves.assign(zero_rate_pct=curves.zero_rate_pct + (curves.date == "2023-06-13"))
    earlier = {
        "new": None,
        "later dates": {"curves": curves, "end": "2023-06-14"},
        "earlier dates": {"curves": curves, "start": "2023-06-14"},
        "quote": {"curves": changed},
    }[change]
    plan = plan_of({"market": {"curves": curves}, "scenario": [UP]})
    url = str(tmp_path / "store") if place == "disk" else f"memory://{tmp_path.name}"
    writes_left = [np.inf]

    def cut_off(method):
        def write(*arguments):
            writes_left[0] -= 1
            if writes_left[0] < 0:
                raise Killed
            return method(*arguments)

        return write

    for name in ("write", "remove", "move_over"):
        monkeypatch.setattr(StoreFiles, name, cut_off(getattr(StoreFiles, name)))

    def reset(files):
        StoreFiles(url).remove("")
        StoreFiles(url).write_many({"_run/token": b""} | files)

    reset({})
    run_here(plan, url, "token")
    expected, reference = contents(url), ratecube.open_results(url)["market"].load()
    reset({})
    if earlier:
        run_here(plan_of({"market": earlier}), url, "token")
    before = contents(url)
    for writes in itertools.count():
        reset(before)
        writes_left[0] = writes
        try:
            run_here(plan, url, "token")
            break
        except Killed:
            writes_left[0] = np.inf
        if change == "later dates" or (change == "earlier dates" and writes % 3 == 0):
            tree = ratecube.open_results(url)
            if "market" in tree:  # a swap hides the groups that it is moving
                kept = tree["market"].to_dataset()[["discount_factor", "status"]].load()
                assert (kept.status.sel(scenario="base") == 0).sum() >= 10
                same = kept.discount_factor == reference.discount_factor
                assert (same | (kept.status == 1)).all()
        run_here(plan, url, "token")
        assert contents(url) == expected, writes
    assert writes > 20


FAULTS = {
    "flipped": lambda path: path.write_bytes(
        bytes(b ^ (n == 20) for n, b in enumerate(path.read_bytes()))
    ),
    "cut short": lambda path: path.write_bytes(path.read_bytes()[:15]),
    "emptied": lambda path: path.write_bytes(b""),
    "missing": lambda path: path.unlink(),
}


@pytest.mark.parametrize(
    ("key", "fault"),
    [
        *(("calibration/hull_white/rmse_bp/c.1.0", fault) for fault in FAULTS),
        ("market/status/c.0.0", "flipped"),
        ("market/status/c.0.0", "missing"),
        ("market/tenor/c.0", "flipped"),
        ("market/date/c.0", "missing"),
        ("market/vol_bp/zarr.json", "cut short"),
    ],
)
def test_verify_finds_damage_and_the_next_run_repairs_it(
    run, market, store, monkeypatch, key, fault
):
    monkeypatch.setattr(damage, "MOST_CHUNKS_UNASKED", 0)
    job = {"market": market, "scenario": [UP], "calibration": {"hull_white": {}}}
    run(store, **job)
    whole = contents(str(store))
    assert damage.verify(str(store)) == []
    FAULTS[fault](store / key)
    (line,) = damage.verify(str(store))
    assert line.startswith(f"{key} is {'missing' if fault == 'missing' else 'damaged'}")
    run(store, **job)
    assert contents(str(store)) == whole


def test_show_names_a_damaged_chunk_and_fails(run, market, store):
    run(store, market=market)
    assert "No chunk is damaged" in command("show", store, "--verify").stdout
    FAULTS["flipped"](store / "market/status/c.0.0")
    shown, verified = command("show", store), command("show", store, "--verify")
    assert (shown.returncode, verified.returncode) == (2, 1)
    assert "--verify" in shown.stderr
    assert "market/status/c.0.0 is damaged (scenario 'base', 2023-06-01 to" in verified.stderr


@pytest.mark.parametrize("most_chunks", [0, 1000], ids=["large", "small"])
def test_a_run_builds_on_no_damaged_chunk(run, market, store, monkeypatch, most_chunks):
    monkeypatch.setattr(damage, "MOST_CHUNKS_UNASKED", most_chunks)
    run(store, market=market | ({} if most_chunks else {"end": "2023-06-14"}))
    (store / "market/vol_bp/c.0.0.0.0").unlink()
    xr.testing.assert_identical(run(store, market=market), run(market=market))


def test_lost_labels_are_never_guessed(run, market, store):
    run(store, market=market | {"every": 2})
    (store / "market/date/c.0").unlink()
    with pytest.raises(InputError, match="labels are damaged"):
        run(store, market=market)
    xr.testing.assert_identical(run(store, overwrite=True, market=market), run(market=market))


def test_a_full_disk_is_named_and_the_run_resumes(example, client, tmp_path):
    mount = functools.partial(subprocess.run, capture_output=True)
    if not shutil.which("mount") or os.geteuid():
        pytest.skip("a small disk needs root")
    if mount(["mount", "-t", "tmpfs", "-o", "size=600k", "tmpfs", tmp_path]).returncode:
        pytest.skip("a small disk cannot be mounted here")
    try:
        job, store = example.job("backtest"), tmp_path / "store"
        with pytest.raises(RunError, match="cannot be written: No space left on device"):
            ratecube.run(job, store, client)
        assert not ratecube.open_results(store).load().attrs["complete"]
        mount(["mount", "-o", "remount,size=100m", tmp_path], check=True)
        ratecube.run(job, store, client)
        example.assert_undisturbed("backtest", store)
    finally:
        mount(["umount", "--lazy", tmp_path], check=True)


def test_a_second_writer_is_refused(run, market, store):
    holder = f"another run .process {os.getpid()} on"
    with sole_writer(StoreFiles(str(store)), print), pytest.raises(InputError, match=holder):
        run(store, market=market)
    assert run(store, market=market).attrs["complete"]


def test_another_hosts_lease_is_outwaited_and_its_tasks_cannot_write(
    run, market, store, monkeypatch, capsys
):
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.2)
    monkeypatch.setattr(lease, "RENEW_SECONDS", 0.05)
    StoreFiles(str(store)).write_many({"_run/lease": b"elsewhere 1 old 7", "_run/old": b"old"})
    orphan = tasks.Target(str(store), "old")
    orphan.open()
    assert run(store, market=market).attrs["complete"]
    assert "Another run has held this store" in capsys.readouterr().err
    with pytest.raises(tasks.UnfitWorkerError):
        orphan.open()
