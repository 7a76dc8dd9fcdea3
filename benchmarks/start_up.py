"""The example job on two workers, with no compiled kernels and then with all of them.

Each figure is the median of three rounds. What the cold run takes beyond the warm is compilation.
"""

import statistics
import subprocess
import sys
import time
from pathlib import Path

from measure import Findings, Table, run_command

from ratecube.example import write_example

ROUNDS = 3


def answer_seconds(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "ratecube", *map(str, arguments)], capture_output=True)
    return time.perf_counter() - started


def measure(scratch: Path) -> Findings:
    job, typo = write_example(scratch / "example"), scratch / "typo.toml"
    typo.write_text(job.read_text().replace("every", "evry"))
    rounds = [
        (
            answer_seconds("--help"),
            answer_seconds("run", typo),
            *(run_command(job, 2, NUMBA_CACHE_DIR=f"{scratch}/{n}").seconds for _ in range(2)),
        )
        for n in range(ROUNDS)
    ]
    medians = [statistics.median(own) for own in zip(*rounds, strict=True)]
    names = ("`ratecube --help`", "a typo in a job", "the example, cold", "the example, warm")
    rows = [(name, f"{seconds:.1f} s") for name, seconds in zip(names, medians, strict=True)]
    compiling = medians[2] - medians[3]
    target = (
        "compilation in the example job, cold cache",
        "half of the run, or under 20 s",
        f"{compiling:.0f} s, {compiling / medians[2]:.0%}",
    )
    return Findings([Table(("command", "wall time"), rows)], [target])
