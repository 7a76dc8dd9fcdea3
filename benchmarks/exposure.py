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
OTHER_MODELS = {  # the first is so wide that its paths run twice; the rest are like USD fits
    "mixture": "mean_reversion = 0.07\nmean_reversion_sd = 0.05\nsigma = 0.014",
    "mixture_skew": "mean_reversion = 0.0\nmean_reversion_sd = 0.014\nsigma = 0.011\n"
    "skew = 14.0\ncurvature = 700.0",
    "mflgm_stepped": "k1 = 0.02\nlevel = [1.0]\n"
    "loading = [[0.009, 0, 0], [0.004, 0.016, 0], [-0.012, -0.018, 0.002]]",
}


def run_ore(folder: Path) -> tuple[float, int]:
    """Its own measure of its seconds, without start-up; and the book's trades x dates."""
    script = [sys.executable, "-B", str(folder / "peer_ore.py"), str(folder / "book")]
    options = ["--paths", str(FEW_PATHS), "--engine", "amc"]
    printed = subprocess.check_output([*script, *options], text=True)
    trades, dates, seconds = re.search(r"(\d+) trades .* (\d+) dates, wall (\S+)", printed).groups()
    return float(seconds), int(trades) * int(dates)


def book_job(folder: Path, scratch: Path, paths: int, model: str = "hull_white") -> Path:
    copy = Path(shutil.copytree(folder / "book", scratch / f"{model}{paths}"))
    text = re.sub(r"paths = \d+", f"paths = {paths}", (copy / "job.toml").read_text())
    if model in OTHER_MODELS:
        text = f"{text.partition('[exposure.hull_white]')[0]}[exposure.{model}]\n"
        text += OTHER_MODELS[model]
    job = copy / f"{paths}.toml"
    job.write_text(text)
    return job


def main(folder: Path, scratch: Path) -> None:
    jobs = {
        ("`book`", paths): book_job(folder, scratch, paths)
        for paths in (FEW_PATHS, MANY_PATHS // 10, MANY_PATHS)
    }
    for model in OTHER_MODELS:
        paths = MANY_PATHS // 5
        jobs[f"`book`, `{model}`", paths] = book_job(folder, scratch, paths, model)
        run_command(book_job(folder, scratch, 256, model), workers=1)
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
        is_book = isinstance(trades, str)
        rate = (book_size if is_book else trades * BANK_HORIZONS) * paths / cost.seconds
        name = trades if is_book else f"bank book, {trades:,} trades"
        figures = (f"{cost.seconds:.1f} s", f"{rate / peer_rate:,.1f}", f"{cost.peak_mb:.0f} MB")
        table.append((name, f"{paths:,}", *figures))
    print_table(("work", "paths", "wall time", "rate beside ORE", "largest process"), table)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else SHARED / "reference/ore").resolve(), Path(name))
