"""What the benchmarks share: timing a whole command, and printing a table."""

import contextlib
import os
import platform
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import psutil

SHARED = Path(__file__).parents[2] / "shared"


@dataclass(frozen=True)
class Cost:
    seconds: float
    peak_mb: float  # resident, of the largest single process


def run_command(job: Path, workers: int) -> Cost:
    """``ratecube run`` into a new store, from the start of the process to its end."""
    with tempfile.TemporaryDirectory() as folder:
        command = ["run", str(job), "--store", f"{folder}/store", "--workers", str(workers)]
        started, peak_kb = time.perf_counter(), 0
        process = psutil.Popen(
            [sys.executable, "-m", "ratecube", *command],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                if process.wait(timeout=0.1):
                    raise SystemExit(f"ratecube {' '.join(command)} failed")
                return Cost(time.perf_counter() - started, peak_kb / 1000)
            with contextlib.suppress(psutil.Error, OSError):
                peak_kb = max(peak_kb, *map(_peak_kb, [process, *process.children()]))


def _peak_kb(process: psutil.Process) -> int:
    """Linux keeps a true high-water mark. Elsewhere this samples."""
    if sys.platform == "linux":
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int((status.partition("VmHWM:")[2] or "0").split()[0])
    return process.memory_info().rss // 1000


def print_table(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> None:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    for row in (header, ("---",) * len(header), *rows):
        print(f"| {' | '.join(row)} |")
