"""Exposure beside ORE's AMC engine: python benchmarks/exposure.py [FOLDER WITH peer_ore.py]"""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from bank_book import write_bank_book
from measure import SHARED, Cost, print_table, run_command

ROUNDS = 3
FEW_PATHS, MANY_PATHS = 8_192, 10_000_000
BANK_TRADES, BANK_PATHS, BANK_HORIZONS = 10_000, 65_536, 120


def run_ore(folder: Path) -> tuple[float, int]:
    """Its own measure of its seconds, without start-up; and the book's trades x dates."""
    script = [sys.executable, "-B", str(folder / "peer_ore.py"), str(folder / "book")]
    options = ["--paths", str(FEW_PATHS), "--engine", "amc"]
    printed = subprocess.check_output([*script, *options], text=True)
    trades, dates, seconds = re.search(r"(\d+) trades .* (\d+) dates, wall (\S+)", printed).groups()
    return float(seconds), int(trades) * int(dates)


def book_job(folder: Path, scratch: Path, paths: int) -> Path:
    copy = Path(shutil.copytree(folder / "book", scratch / f"book{paths}"))
    job = copy / f"{paths}.toml"
    job.write_text(re.sub(r"paths = \d+", f"paths = {paths}", (copy / "job.toml").read_text()))
    return job


def main(folder: Path, scratch: Path) -> None:
    jobs = {
        ("book", paths): book_job(folder, scratch, paths)
        for paths in (FEW_PATHS, MANY_PATHS // 10, MANY_PATHS)
    }
    for trades, paths in (
        (BANK_TRADES, BANK_PATHS),
        (BANK_TRADES // 10, BANK_PATHS),
        (BANK_TRADES, BANK_PATHS // 10),
    ):
        jobs[trades, paths] = write_bank_book(scratch / f"bank{trades}x{paths}", trades, paths)
    run_command(write_bank_book(scratch / "warm_up", 200, 256), workers=1)

    # The peer and we take turns, so that a busy spell of the machine hits both.
    peer_runs, costs = [], {key: [] for key in jobs}
    for _ in range(ROUNDS):
        seconds, book_size = run_ore(folder)
        peer_runs.append(seconds)
        for key, job in jobs.items():
            costs[key].append(run_command(job, workers=1))

    peer_seconds = statistics.median(peer_runs)
    peer_rate = book_size * FEW_PATHS / peer_seconds
    table = [("ORE AMC, `book`", f"{FEW_PATHS:,}", f"{peer_seconds:.1f} s", "1", "")]
    for (trades, paths), runs in costs.items():
        cost = Cost(statistics.median(r.seconds for r in runs), max(r.peak_mb for r in runs))
        is_book = trades == "book"
        rate = (book_size if is_book else trades * BANK_HORIZONS) * paths / cost.seconds
        name = "`book`" if is_book else f"bank book, {trades:,} trades"
        figures = (f"{cost.seconds:.1f} s", f"{rate / peer_rate:,.1f}", f"{cost.peak_mb:.0f} MB")
        table.append((name, f"{paths:,}", *figures))
    print_table(("work", "paths", "wall time", "rate beside ORE", "largest process"), table)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else SHARED / "reference/ore").resolve(), Path(name))
