"""The commands as a user runs them, on real worker processes."""

import os
import re
import subprocess
import sys

import xarray as xr

import ratecube
from tests.support import command, threaded_cluster


def test_the_example_from_check_to_show(example, tmp_path):
    job, store = example.folder / "job.toml", tmp_path / "results.zarr"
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
    assert command("init", example.folder).returncode == 0
    (tmp_path / "job.toml").write_text("mine")
    assert command("init", tmp_path).returncode == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_help_and_a_typo_answer_without_dask_or_numba(example, tmp_path):
    job = tmp_path / "job.toml"
    job.write_text((example.folder / "job.toml").read_text() + "sigam = 0.01")
    for arguments, answer in ((["--help"], "Usage"), (["run", job], "sigma")):
        result = command(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
        imported = set(re.findall(r"(?m)^import time:.*\| +(\w+)", result.stderr))
        assert "typer" in imported
        assert not imported & {"dask", "distributed", "numba", "xarray", "zarr"}
        assert answer in result.stdout + result.stderr.splitlines()[-1]


def test_mistakes_exit_2_without_a_traceback(tmp_path):
    (tmp_path / "job.toml").write_text('"\\u001b[2Jmarkt" = 1')
    typo = command("run", tmp_path / "job.toml")
    assert "\x1b" not in typo.stderr
    both = command("run", "job.toml", "--workers", 1, "--scheduler", "tcp://127.0.0.1:1")
    for result in (typo, both, command("show", tmp_path), command("check", tmp_path / "none")):
        assert result.returncode == 2
        assert "Error: " in result.stderr
        assert "Traceback" not in result.stderr


def test_the_users_scheduler_is_used_and_left_running(example, tmp_path):
    with threaded_cluster(1) as cluster:
        store, address = tmp_path / "results.zarr", cluster.scheduler_address
        result = command("run", example.job("small"), "--store", store, "--scheduler", address)
        assert result.returncode == 0
        assert cluster.scheduler.n_tasks > 0
        assert len(cluster.scheduler.workers) == 1
    example.assert_undisturbed("small", store)


def test_a_script_needs_no_main_guard(example, tmp_path):
    job = "ratecube.Job(market={'curves': 'synthetic_curves.csv'})"
    script = tmp_path / "script.py"
    script.write_text(f"import ratecube\nprint(ratecube.run({job}, r'{tmp_path}/out').complete)")
    result = subprocess.run(
        [sys.executable, script], cwd=example.folder, capture_output=True, timeout=300
    )
    assert result.stdout == b"True\n"
