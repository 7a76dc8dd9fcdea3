"""What the benchmarks share: their data, timing a whole command, and the tables that they make."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import psutil

SHARED = Path(os.environ.get("RATECUBE_BENCHMARK_DATA", Path(__file__).parents[2] / "shared"))
USD, ORE = SHARED.resolve() / "data/usd", SHARED.resolve() / "reference/ore"
USD_MARKET = f"[market]\nvols = '{USD}/atm_vols.csv.gz'\ncurves = '{USD}/curves.csv.gz'\n"
_SAMPLE_SECONDS = 0.25


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def __str__(self) -> str:
        lines = (self.header, ("---",) * len(self.header), *self.rows)
        return "\n".join(f"| {' | '.join(line)} |" for line in lines)


@dataclass(frozen=True)
class Findings:
    tables: list[Table]
    targets: list[tuple[str, str, str]] = field(default_factory=list)  # work, target, measured


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float  # resident, of the largest single process
    driver_mb: float
    driver_seconds: float  # of processor time, the local scheduler's included


def run_command(job: Path, workers: int, **environment: str) -> Cost:
    """``ratecube run`` into a new store, from the start of the process to its end."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["run", str(job), "--store", f"{folder}/store", "--workers", str(workers)]
        started, peaks_kb, driver_seconds = time.perf_counter(), {}, 0.0
        driver = psutil.Popen(
            [sys.executable, "-m", "ratecube", *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env=os.environ | environment,
        )
        while True:
            with contextlib.suppress(psutil.Error, OSError):
                driver_seconds = sum(driver.cpu_times()[:2])
                for process in (driver, *driver.children(recursive=True)):
                    peaks_kb[process.pid] = max(peaks_kb.get(process.pid, 0), _peak_kb(process))
            with contextlib.suppress(psutil.TimeoutExpired):
                if driver.wait(timeout=_SAMPLE_SECONDS):
                    raise SystemExit(f"ratecube {' '.join(command)} failed")
                peaks_mb = (max(peaks_kb.values()) / 1000, peaks_kb[driver.pid] / 1000)
                return Cost(time.perf_counter() - started, *peaks_mb, driver_seconds)


def _peak_kb(process: psutil.Process) -> int:
    """Linux keeps a true high-water mark. Elsewhere this samples."""
    if sys.platform == "linux":
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int((status.partition("VmHWM:")[2] or "0").split()[0])
    return process.memory_info().rss // 1000
