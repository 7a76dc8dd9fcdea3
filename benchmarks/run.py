"""Run every benchmark, or those named, and print the tables of docs/benchmarks.md."""

import argparse
import contextlib
import importlib
import os
import platform
import re
import tempfile
from importlib.metadata import version
from pathlib import Path

from floors import MULTIPLY_ADD, cycle_ns
from measure import Table
from threadpoolctl import threadpool_limits

NAMES = (
    "exposure",
    "calibration",
    "start_up",
    "smiles",
    "vega_and_cones",
    "scaling",
    "fit_kernels",
    "path_kernels",
)


def hardware() -> str:
    processor = platform.machine()
    with contextlib.suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]
    packages = ("numba", "distributed", "QuantLib", "open-source-risk-engine")
    versions = ", ".join(f"{package} {version(package)}" for package in packages)
    cores = f"{os.cpu_count()} cores at {1 / cycle_ns():.1f} GHz"
    cores += f" and {1 / MULTIPLY_ADD:.1f} multiply-adds a cycle"
    return f"{processor}, {cores}; Python {platform.python_version()}, {versions}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    names = parser.parse_args().names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()}. Choose from {', '.join(NAMES)}.")
    print(hardware())
    targets = []
    for name in names:
        benchmark = importlib.import_module(name)
        with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
            findings = benchmark.measure(Path(scratch))
        print(f"\n## {name}\n\n{benchmark.__doc__.strip()}")
        print("", *findings.tables, sep="\n\n", flush=True)
        targets += findings.targets
    if targets:
        print(f"\n## Targets\n\n{Table(('work', 'target', 'measured'), targets)}")


if __name__ == "__main__":
    main()
