"""Exposure beside ORE's AMC engine: whole commands on one worker, with a warm cache.

Each time is the median of three rounds, but the bank books run once. The rate counts trades x
paths x horizons a second.
"""

import re
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from bank_book import write_bank_book
from measure import ORE, Findings, Table, run_command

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


def run_ore() -> tuple[float, int]:
    """Its own measure of its seconds, without start-up; and the book's trades x dates."""
    script = [sys.executable, "-B", str(ORE / "peer_ore.py"), str(ORE / "book")]
    options = ["--paths", str(FEW_PATHS), "--engine", "amc"]
    printed = subprocess.check_output([*script, *options], text=True)
    trades, dates, seconds = re.search(r"(\d+) trades .* (\d+) dates, wall (\S+)", printed).groups()
    return float(seconds), int(trades) * int(dates)


def book_job(scratch: Path, paths: int, model: str = "hull_white") -> Path:
    copy = Path(shutil.copytree(ORE / "book", scratch / f"{model}{paths}"))
    text = re.sub(r"paths = \d+", f"paths = {paths}", (copy / "job.toml").read_text())
    if model in OTHER_MODELS:
        text = f"{text.partition('[exposure.hull_white]')[0]}[exposure.{model}]\n"
        text += OTHER_MODELS[model]
    job = copy / f"{paths}.toml"
    job.write_text(text)
    return job


def measure(scratch: Path) -> Findings:
    jobs = {
        ("`book`", paths): book_job(scratch, paths)
        for paths in (FEW_PATHS, MANY_PATHS // 10, MANY_PATHS)
    }
    for model in OTHER_MODELS:
        paths = MANY_PATHS // 5
        jobs[f"`book`, `{model}`", paths] = book_job(scratch, paths, model)
        run_command(book_job(scratch, 256, model), workers=1)
    for trades, paths in (
        (BANK_TRADES, BANK_PATHS),
        (BANK_TRADES // 10, BANK_PATHS),
        (BANK_TRADES, BANK_PATHS // 10),
    ):
        jobs[trades, paths] = write_bank_book(scratch / f"bank{trades}x{paths}", trades, paths)
    run_command(write_bank_book(scratch / "warm_up", 200, 256), workers=1)

    # The peer and we take turns, so that a busy spell of the machine hits both.
    peer_runs, costs = [], {key: [] for key in jobs}
    for turn in range(ROUNDS):
        seconds, book_size = run_ore()
        peer_runs.append(seconds)
        for key, job in jobs.items():
            if turn == 0 or isinstance(key[0], str):
                costs[key].append(run_command(job, workers=1))

    peer_seconds = statistics.median(peer_runs)
    peer_rate = book_size * FEW_PATHS / peer_seconds
    table = [("ORE AMC, `book`", f"{FEW_PATHS:,}", f"{peer_seconds:.1f} s", "1", "")]
    ratios = {}
    for (trades, paths), runs in costs.items():
        seconds = statistics.median(run.seconds for run in runs)
        is_book = isinstance(trades, str)
        rate = (book_size if is_book else trades * BANK_HORIZONS) * paths / seconds
        name = trades if is_book else f"bank book, {trades:,} trades"
        ratio = ratios[name, paths] = f"{rate / peer_rate:,.{0 if rate > 100 * peer_rate else 1}f}"
        peak = f"{max(run.peak_mb for run in runs):.0f} MB"
        table.append((name, f"{paths:,}", f"{seconds:.1f} s", ratio, peak))
    targets = [
        (f"exposure of {name}, {paths:,} paths", f"{times:,} times ORE AMC", ratios[name, paths])
        for name, paths, times in (
            ("`book`", MANY_PATHS, 1000),
            ("`book`, `mixture_skew`", MANY_PATHS // 5, 200),
            ("`book`", FEW_PATHS, 8),
        )
    ]
    header = ("work", "paths", "wall time", "rate beside ORE", "largest process")
    return Findings([Table(header, table)], targets)
