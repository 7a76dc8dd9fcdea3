"""Scaling, overhead, memory and reads of large runs, with a warm cache.

Speed-up compares whole commands, by their medians over three rounds in turn. Overhead is the share
of two running workers' time that is not processor time inside an analysis: scheduling, writing,
waiting and the driver's own use of a core.
"""

import statistics
import threading
import time
from collections import Counter
from pathlib import Path

import xarray as xr
import zarr
from exposure import book_job
from measure import USD_MARKET, Findings, Table, run_command

import ratecube
from ratecube.cluster.connection import connect
from ratecube.scenarios.analysis import SplitAnalysis
from ratecube.scenarios.cluster_table import ClusterTable
from ratecube.scenarios.job import check_job
from ratecube.scenarios.planning import make_plan

ROUNDS, BACKTEST_SCENARIOS, BOOK_PATHS = 3, 7, 24_000_000
MODELS = "[calibration.hull_white]\n[calibration.mflgm]\n[calibration.mflgm_stepped]\n"


def with_scenarios(path: Path, text: str, count: int) -> Path:
    shocks = (f'[[scenario]]\nname = "up{n}"\nrates_bp = {n / 10}\n' for n in range(1, count))
    path.write_text(text + "".join(shocks))
    return path


def time_the_finance(classes) -> None:
    """On a worker: add up the processor time inside the analyses, and nowhere else."""
    ratecube.finance = totals = Counter()
    inside = threading.local()

    def timed(method):
        def call(*arguments):
            if getattr(inside, "busy", False):
                return method(*arguments)
            inside.busy, started = True, time.thread_time()
            try:
                return method(*arguments)
            finally:
                inside.busy = False
                totals.update(seconds=time.thread_time() - started, tasks=1)

        return call

    for own in classes:
        split = ("prepare", "compute_part", "finish") if issubclass(own, SplitAnalysis) else ()
        for name in ("compute", *split):
            setattr(own, name, timed(getattr(own, name)))


def shares(job: Path, warm_up: Path, store: Path) -> tuple[float, float, int]:
    """On two local workers that are running: the seconds in all and in analyses, and the tasks."""
    with connect(ClusterTable(workers=2), None, 2, print) as workers:
        client = workers.client
        ratecube.run(warm_up, f"{store}.warm", client)
        started = time.perf_counter()
        plan = make_plan(check_job(job))
        reading = time.perf_counter() - started
        client.run(time_the_finance, {type(own) for own in plan.work.analyses.values()})
        started = time.perf_counter()
        ratecube.run(job, store, client)
        seconds = time.perf_counter() - started - reading
        totals = sum(client.run(lambda: __import__("ratecube").finance).values(), Counter())
    return seconds, totals["seconds"], totals["tasks"]


class CountingStore(zarr.storage.WrapperStore):
    reads = 0

    async def get(self, *arguments, **options):
        CountingStore.reads += 1
        return await super().get(*arguments, **options)


def chunk_reads(store: Path, **labels: str) -> int:
    files = CountingStore(zarr.storage.LocalStore(store, read_only=True))
    fit = xr.open_datatree(files, engine="zarr", chunks=None)["calibration/mflgm_stepped"]
    CountingStore.reads = 0
    assert fit.model_vol_bp.sel(scenario="base", **labels).notnull().any()
    return CountingStore.reads


def measure(scratch: Path) -> Findings:
    runs = {
        f"USD backtest, three models, {BACKTEST_SCENARIOS} scenarios": (
            with_scenarios(scratch / "large.toml", USD_MARKET + MODELS, BACKTEST_SCENARIOS),
            with_scenarios(scratch / "warm.toml", f"{USD_MARKET}every = 100\n{MODELS}", 8),
        ),
        f"`book`, {BOOK_PATHS:,} paths": (
            book_job(scratch, BOOK_PATHS),
            book_job(scratch, BOOK_PATHS // 20),
        ),
    }
    scaling = []
    for number, (name, (job, warm_up)) in enumerate(runs.items()):
        store = scratch / f"{number}.zarr"
        seconds, finance, tasks = shares(job, warm_up, store)
        rounds = [[run_command(job, workers).seconds for workers in (1, 2)] for _ in range(ROUNDS)]
        one, two = map(statistics.median, zip(*rounds, strict=True))
        speed_ups = sorted(alone / together for alone, together in rounds)
        written = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
        speed_up = f"{one / two:.2f} ({speed_ups[0]:.2f} to {speed_ups[-1]:.2f})"
        times = (f"{one:.1f} s", f"{two:.1f} s", speed_up)
        costs = (f"{1 - finance / (2 * seconds):.1%}", f"{tasks}", f"{finance / tasks:.2f} s")
        scaling.append((name, *times, *costs, f"{written / 1e6:.2f} MB"))

    tiny = f"{USD_MARKET}start = 2024-12-01\n[calibration.hull_white]\n"
    few, many = (
        run_command(with_scenarios(scratch / f"{count}.toml", tiny, count), workers=2)
        for count in (100, 1000)
    )
    more_tasks = 2 * (1000 - 100)
    history = chunk_reads(scratch / "0.zarr", expiry="5Y", tenor="10Y")
    others = [
        ("the driver's memory, 100 scenarios", f"{few.driver_mb:.0f} MB"),
        ("the driver's memory, 1,000 scenarios", f"{many.driver_mb:.0f} MB"),
        (
            "the driver's and scheduler's processor time for one more task",
            f"{1e3 * (many.driver_seconds - few.driver_seconds) / more_tasks:.1f} ms",
        ),
        ("chunks read for one node's whole USD history", f"{history}"),
        (
            "chunks read for one date's surface",
            f"{chunk_reads(scratch / '0.zarr', date='2024-06-03')}",
        ),
    ]
    header = ("run", "one worker", "two", "speed-up", "overhead", "tasks", "a task", "store")
    return Findings([Table(header, scaling), Table(("what", "cost"), others)])
