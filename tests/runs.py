"""Jobs that last long enough to be disturbed, and the processes that run them."""

import contextlib
import json
import signal
import subprocess
import sys
import time

import psutil
import xarray as xr

import ratecube
from tests.support import COMMAND

DATA = '[market]\nvols = "synthetic_atm_vols.csv"\ncurves = "synthetic_curves.csv"\n'
JOBS = {
    "backtest": DATA
    + "start = 2023-09-01\n[calibration.hull_white]\n[calibration.mflgm_stepped]\n"
    + "".join(f'[[scenario]]\nname = "up{n}"\nrates_bp = {n}\n' for n in (1, 2)),
    "split": DATA + 'start = 2024-12-30\n[portfolio]\ntrades = "synthetic_trades.csv"\n'
    'netting_sets = "synthetic_netting_sets.csv"\n[exposure.hull_white]\npaths = 600000\n',
    "small": DATA + "every = 100\n[calibration.hull_white]\n",
}


class Example:
    """The example's data with these jobs, and what each gives when nothing disturbs it."""

    def __init__(self, folder, client):
        self.folder, self._client = folder, client

    def job(self, name, more=""):
        path = self.folder / f"{name}{abs(hash(more))}.toml"
        path.write_text(JOBS[name] + more)
        return path

    def assert_undisturbed(self, name, store):
        expected = ratecube.run(self.job(name), self.folder / f"{name}.zarr", self._client)
        xr.testing.assert_identical(ratecube.open_results(store), expected)


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it hangs"
        time.sleep(0.005)
    return found


def kill(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


def descendants(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.children(recursive=True)
    return []


def local_workers(driver):
    """They are the children of the driver's supervisor."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return [worker for child in driver.children() for worker in descendants(child)]
    return []


@contextlib.contextmanager
def started(*arguments, quiet=False, **options):
    """A process that is ended with all its descendants, by their ids, when the test is over."""
    output = subprocess.DEVNULL if quiet else subprocess.PIPE
    process = psutil.Popen(
        list(map(str, arguments)),
        stdout=output,
        stderr=output,
        text=True,
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **options,
    )
    with process:
        try:
            yield process
        finally:
            kill([*descendants(process), process])


def running(job, store, *flags, **options):
    return started(*COMMAND, "run", job, "--store", store, *flags, **options)


def wait_for_a_result(driver, store):
    def has_one():
        assert driver.poll() is None, driver.communicate()
        return any(store.glob("calibration/*/status/c.*.0"))

    wait_until(has_one)


@contextlib.contextmanager
def standing_cluster(folder, **worker_options):
    """A scheduler and one worker, each a process on loopback, and the scheduler's address."""
    dask, card = [sys.executable, "-m", "dask"], folder / "scheduler.json"
    local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    local.append(f"--scheduler-file={card}")
    single = ["--nthreads=1", "--no-nanny", f"--local-directory={folder}"]
    with (
        started(*dask, "scheduler", "--port=0", *local, quiet=True) as scheduler,
        started(*dask, "worker", *single, *local, quiet=True, **worker_options) as worker,
    ):
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        yield scheduler, worker, json.loads(card.read_text())["address"]
