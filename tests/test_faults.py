"""Processes that die. Each run ends on the undisturbed numbers, or on an error and then resumes."""

import os
import signal
import time

import numpy as np
import psutil
import pytest
import xarray as xr
from distributed import Client

import ratecube
from ratecube.cluster import workers
from tests.runs import (
    descendants,
    kill,
    local_workers,
    running,
    standing_cluster,
    wait_for_a_result,
    wait_until,
)
from tests.support import command, threaded_cluster

KILL_SEEDS = int(os.environ.get("RATECUBE_KILL_SEEDS", "3"))


def ended(process):
    """Its exit status and what it printed, which is never a traceback."""
    _, errors = process.communicate(timeout=300)
    assert "Traceback" not in errors, errors
    return process.returncode, errors


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_an_interrupted_run_keeps_what_it_finished(example, client, store, how):
    with running(example.job("backtest"), store, "--workers", 2) as driver:
        wait_for_a_result(driver, store)
        family = [driver, *descendants(driver)]
        ports = [c for p in family for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
        # A terminal sends Ctrl-C to the whole group. Ending the driver alone must end its workers.
        (os.killpg if how == signal.SIGINT else os.kill)(driver.pid, how)
        status, errors = ended(driver)
    assert {port.laddr.ip for port in ports} == {"127.0.0.1"}
    if how != signal.SIGKILL:
        assert (status, "Interrupted" in errors) == (1, True)
    assert not xr.open_datatree(store, engine="zarr").load().attrs["complete"]
    written = {path: path.stat().st_mtime_ns for path in store.glob("**/status/c.*.[0-9]")}
    ratecube.run(example.job("backtest"), store, client)
    assert {path: path.stat().st_mtime_ns for path in written} == written
    example.assert_undisturbed("backtest", store)


@pytest.mark.parametrize(
    "victims", [lambda d: local_workers(d)[:1], descendants], ids=["one", "all"]
)
def test_a_run_outlives_its_workers(example, store, victims):
    with running(example.job("backtest"), store, "--workers", 2) as driver:
        wait_for_a_result(driver, store)
        kill(chosen := victims(driver))
        status, errors = ended(driver)
    assert chosen
    assert status == 0, errors
    assert ("Sending them again" in errors) == (len(chosen) > 1)
    example.assert_undisturbed("backtest", store)


def test_a_task_that_always_kills_its_worker_spares_the_others(example, client, store, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os\n"
        "from ratecube.scenarios.market_group import MarketGroup as Group\n"
        "compute = Group.compute\n"
        "Group.compute = lambda self, scenario, days: (\n"
        "    os.kill(os.getpid(), 9) if scenario.name == 'base'\n"
        "    else compute(self, scenario, days))\n"
    )
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    job, patched = example.job("backtest"), os.environ | {"PYTHONPATH": paths}
    with running(job, store, "--workers", 1, env=patched) as driver:
        status, errors = ended(driver)
    assert status == 1
    assert "1 task failed. /market, scenario 'base'" in errors
    assert "workers died while it ran" in errors
    assert all(
        (fit.status != 1).all() for fit in ratecube.open_results(store)["calibration"].leaves
    )
    ratecube.run(job, store, client)
    example.assert_undisturbed("backtest", store)


def test_a_lost_scheduler_ends_the_run(example, client, store, tmp_path):
    with (
        standing_cluster(tmp_path) as (scheduler, _, address),
        running(example.job("backtest"), store, "--scheduler", address) as driver,
    ):
        wait_for_a_result(driver, store)
        scheduler.kill()
        status, errors = ended(driver)
    assert status == 1
    assert "The connection to the scheduler was lost" in errors
    ratecube.run(example.job("backtest"), store, client)
    example.assert_undisturbed("backtest", store)


def test_unfit_workers_are_named_and_a_silent_scheduler_is_given_up(
    example, store, tmp_path, monkeypatch
):
    job = example.job("small", "[cluster]\nstall_seconds = 0.1\n")
    with (
        standing_cluster(tmp_path) as (scheduler, _, address),
        Client(address, set_as_default=False) as client,
    ):
        client.wait_for_workers(1)
        (worker,) = client.nthreads()
        with pytest.raises(ratecube.RunError, match=f"Worker {worker} cannot see the store"):
            ratecube.run(job, "memory://the-drivers-own", client)
        client.run(exec, "import ratecube; ratecube.__version__ = '0.0.1'")
        with pytest.raises(ratecube.RunError, match=f"Worker {worker} runs ratecube 0.0.1"):
            ratecube.run(job, store, client)
        client.run(exec, "import sys; sys.modules['ratecube.cluster.tasks'] = None")
        with pytest.raises(ratecube.RunError, match=f"Worker {worker} lacks ratecube"):
            ratecube.run(job, store, client)
        assert not list(store.glob("*/status/c.*"))
        monkeypatch.setattr(workers, "LEAST_ANSWER_SECONDS", 0.5)
        scheduler.suspend()
        with pytest.raises(ratecube.RunError, match="has not answered"):
            ratecube.run(job, store, client)
        scheduler.resume()


def test_a_cluster_with_no_workers_is_given_up(example, client, store, monkeypatch, capsys):
    monkeypatch.setattr(workers, "NOTICE_SECONDS", 0)
    with (
        threaded_cluster(0) as cluster,
        Client(cluster, set_as_default=False) as idle,
        pytest.raises(ratecube.RunError, match=r"no workers for 0\.3 s"),
    ):
        ratecube.run(example.job("small", "[cluster]\nstall_seconds = 0.3\n"), store, idle)
    assert "The cluster has no workers" in capsys.readouterr().err
    ratecube.run(example.job("small"), store, client)
    example.assert_undisturbed("small", store)


@pytest.mark.parametrize("seed", range(KILL_SEEDS))
def test_random_kills_change_no_number(example, store, seed):
    random, name = np.random.default_rng(seed), ("backtest", "split")[seed % 2]
    job, flags = example.job(name), ("--workers", random.integers(1, 4))
    victims = (
        lambda driver: [driver],
        lambda driver: [driver, *descendants(driver)],
        lambda driver: local_workers(driver)[:1],
        local_workers,
        descendants,
    )
    for _ in range(2):
        with running(job, store, *flags) as driver:
            # Before it holds the store it has nothing to lose. Layout takes the next milliseconds.
            lease = store / "_run/lease"
            mark = f" {driver.pid} ".encode()
            wait_until(lambda: driver.poll() is not None or mark in read(lease))  # noqa: B023
            for _ in range(random.integers(1, 4)):
                time.sleep(random.uniform(0, random.choice([0.03, 1.0, 2.5])))
                kill(victims[random.integers(len(victims))](driver))
            status, errors = ended(driver)
        assert status in (0, -signal.SIGKILL), errors
        if (store / "zarr.json").exists():
            xr.open_datatree(store, engine="zarr").load()
    assert command("run", job, "--store", store, *flags).returncode == 0
    example.assert_undisturbed(name, store)
    assert not [*store.glob("_*"), *store.rglob("*.partial")]


def read(path):
    try:
        return path.read_bytes()
    except FileNotFoundError:
        return b""
