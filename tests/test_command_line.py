"""The commands as a user runs them, on real worker processes."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
import xarray as xr

import ratecube
from ratecube.cluster import dispatch
from tests.support import COMMAND, command, threaded_cluster

LONG_JOB = """
[market]
vols = "synthetic_atm_vols.csv"
curves = "synthetic_curves.csv"
[calibration.mflgm_stepped]
""" + "".join(f'[[scenario]]\nname = "up{n}"\nrates_bp = {n}\n' for n in range(1, 4))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    assert command("init", folder).returncode == 0
    (folder / "long.toml").write_text(LONG_JOB)
    return folder


@pytest.fixture(scope="module")
def undisturbed(example, client):
    return ratecube.run(example / "long.toml", example / "undisturbed.zarr", client)


def test_the_example_from_check_to_show(example, tmp_path):
    job, store = example / "job.toml", tmp_path / "results.zarr"
    checked = command("check", job, "--store", store)
    assert "159 of 159 cells to compute" in checked.stdout
    assert not list(tmp_path.iterdir())
    first = command("run", job, "--store", store, "--workers", 1)
    assert first.returncode == 0
    assert "the screen rejected 1 of 53 dates" in first.stdout
    assert "3 no_curve" in first.stdout
    assert "Warning" not in first.stderr
    assert "Nothing to compute" in command("run", job, "--store", store).stdout
    assert "on 2024-08-13" in command("show", store).stdout

    assert command("run", job, "--store", tmp_path / "four", "--workers", 4).returncode == 0
    xr.testing.assert_identical(
        ratecube.open_results(tmp_path / "four"), ratecube.open_results(store)
    )


def test_init_replaces_nothing(example, tmp_path):
    assert command("init", example).returncode == 0
    (tmp_path / "job.toml").write_text("mine")
    assert command("init", tmp_path).returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_mistakes_exit_2_without_a_traceback_or_dask(tmp_path):
    (tmp_path / "job.toml").write_text('"\\u001b[2Jmarkt" = 1')
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    typo = command("run", tmp_path / "job.toml", env=environment)
    assert "distributed" not in typo.stderr
    assert "\x1b" not in typo.stderr
    both = command("run", "job.toml", "--workers", 1, "--scheduler", "tcp://127.0.0.1:1")
    for result in (typo, both, command("show", tmp_path), command("check", tmp_path / "none")):
        assert result.returncode == 2
        assert "Error: " in result.stderr
        assert "Traceback" not in result.stderr


def start_and_wait_for_a_chunk(job, store, chunks="calibration/*/status/c.*.0"):
    arguments = [*COMMAND, "run", job, "--store", store, "--workers", "2"]
    process = psutil.Popen(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    deadline = time.monotonic() + 300
    while not list(store.glob(chunks)):
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "killed"])
def test_an_interrupted_run_resumes_to_the_same_numbers(example, undisturbed, tmp_path, how):
    job, store = example / "long.toml", tmp_path / "results.zarr"
    process = start_and_wait_for_a_chunk(job, store)
    family = [process, *process.children(recursive=True)]
    listening = [c for p in family for c in p.net_connections() if c.status == psutil.CONN_LISTEN]
    # A terminal sends Ctrl-C to the whole group. Killing the driver alone must end its workers.
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    _, errors = process.communicate(timeout=60)
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    if how == signal.SIGINT:
        assert process.returncode == 1
        assert "Interrupted" in errors
        assert "Traceback" not in errors

    assert not xr.open_datatree(store, engine="zarr").load().attrs["complete"]
    assert "incomplete" in command("show", store).stdout
    written = {path: path.stat().st_mtime_ns for path in store.glob("**/status/c.*.[0-9]")}
    assert command("run", job, "--store", store).returncode == 0
    assert {path: path.stat().st_mtime_ns for path in written} == written
    xr.testing.assert_identical(ratecube.open_results(store), undisturbed)


def test_killed_workers_are_sent_the_inputs_again(example, undisturbed, tmp_path):
    store = tmp_path / "results.zarr"
    process = start_and_wait_for_a_chunk(example / "long.toml", store)
    for child in process.children():
        if "spawn_main" in " ".join(child.cmdline()):
            child.kill()
    _, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    xr.testing.assert_identical(ratecube.open_results(store), undisturbed)


def test_the_users_scheduler_is_used_and_left_running(example, undisturbed, tmp_path):
    with threaded_cluster(1) as cluster:
        store, address = tmp_path / "results.zarr", cluster.scheduler_address
        result = command("run", example / "long.toml", "--store", store, "--scheduler", address)
        assert result.returncode == 0
        assert cluster.scheduler.n_tasks > 0
        assert len(cluster.scheduler.workers) == 1
    xr.testing.assert_identical(ratecube.open_results(store), undisturbed)


def test_a_cluster_with_no_workers_is_given_up(example, tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "STALL_SECONDS", 0.3)
    with (
        threaded_cluster(0) as cluster,
        cluster.get_client() as client,
        pytest.raises(ratecube.RunError, match="no worker"),
    ):
        ratecube.run(example / "job.toml", tmp_path / "results.zarr", client)


def test_a_script_needs_no_main_guard(example, tmp_path):
    job = "ratecube.Job(market={'curves': 'synthetic_curves.csv'})"
    script = tmp_path / "script.py"
    script.write_text(f"import ratecube\nprint(ratecube.run({job}, r'{tmp_path}/out').complete)")
    result = subprocess.run([sys.executable, script], cwd=example, capture_output=True, timeout=300)
    assert result.stdout == b"True\n"
