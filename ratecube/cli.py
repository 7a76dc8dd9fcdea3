"""The command line: parse, call, print. Imports are late, so that help and typos answer at once."""

import contextlib
import gc
import io
import os
import signal
import sys
import time
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ratecube.errors import InputError, RunError, without_credentials
from ratecube.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
JobArgument = Annotated[str, typer.Argument(metavar="JOB", help="The job's TOML file.")]
StoreArgument = Annotated[str, typer.Argument(metavar="STORE", help="The store's path or URL.")]
StoreOption = Annotated[
    str | None, typer.Option(metavar="PATH_OR_URL", help="Use this store, not the job's.")
]
_RESUME = "What was finished is kept: run the same command to compute the rest."


def _print(lines: Iterable[str], *, error: bool = False) -> None:
    """Users' names stay text: nothing in them can steer the terminal."""
    for line in lines:
        safe = "".join(c if c.isprintable() else repr(c)[1:-1] for c in line)
        typer.echo(safe, err=error)


def _print_version(wanted: bool) -> None:
    if wanted:
        _print([f"ratecube {__version__}"])
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Interest-rate risk jobs on Dask, into Zarr."""


class Example(StrEnum):
    SYNTHETIC = "synthetic"
    EUR_2005 = "eur2005"


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    example: Annotated[
        Example, typer.Option(help="Synthetic data, or the real EUR smiles of one day in 2005.")
    ] = Example.SYNTHETIC,
) -> None:
    """Write a runnable example job, with its data."""
    from ratecube.example import write_example

    job = write_example(folder, real=example is Example.EUR_2005)
    _print([f"Wrote {job} and its {example} data. Next: ratecube run {job}"])


@app.command()
def check(job: JobArgument, store: StoreOption = None) -> None:
    """Read and check everything, and say what would run. Writes nothing."""
    from ratecube.scenarios.job import check_job

    checked = check_job(job)

    from ratecube.cluster.preview import preview
    from ratecube.scenarios.planning import make_plan
    from ratecube.store_format import store_url

    _print(preview(make_plan(checked), store_url(store or checked.store)))


@app.command()
def run(
    job: JobArgument,
    store: StoreOption = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Use this many local workers."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask scheduler's workers.")
    ] = None,
    overwrite: Annotated[
        bool,
        typer.Option("--overwrite", help="Replace results that other settings or quotes gave."),
    ] = False,
) -> None:
    """Run a job. Run again, it computes only what is missing."""
    started = time.monotonic()
    if workers and scheduler:
        raise InputError("--workers and --scheduler exclude each other. Give one of them.")
    from ratecube.scenarios.job import check_job

    checked = check_job(job)

    cluster = checked.cluster.overridden(workers, scheduler)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # how Slurm and Kubernetes ask

    from ratecube.cluster.local_pool import LocalPool

    # Started now, so that the workers get ready while the inputs are read.
    with LocalPool(forked=True) if cluster.is_local else contextlib.nullcontext() as pool:
        from ratecube.cluster.progress import BarProgress, LogProgress
        from ratecube.cluster.runner import run_plan
        from ratecube.report.summary import summarise
        from ratecube.scenarios.planning import make_plan
        from ratecube.store_format import store_url

        progress = BarProgress() if sys.stderr.isatty() else LogProgress()
        try:
            plan, url = make_plan(checked), store_url(store or checked.store)
            _print((f"Warning: {warning}" for warning in plan.warnings()), error=True)
            cells = run_plan(plan, url, cluster, progress, own=pool, overwrite=overwrite)
        except KeyboardInterrupt:
            raise RunError(f"Interrupted. {_RESUME}") from None
        except (RunError, OSError) as error:
            raise RunError(f"{error}\n{_RESUME}") from None
    done = f"Computed {cells:,} cells in {time.monotonic() - started:.1f} s."
    _print([done if cells else "Nothing to compute: the store has it all.", *summarise(url)])


@app.command()
def show(
    store: StoreArgument,
    verify: Annotated[
        bool, typer.Option("--verify", help="Read every chunk, and name the damaged and missing.")
    ] = False,
) -> None:
    """Say what a store holds, how complete it is, and which cells failed and why."""
    from ratecube.report.summary import summarise

    if verify:
        from ratecube.cluster.damage import require_whole

        require_whole(store)
    _print([*summarise(store, detailed=True), *["No chunk is damaged or missing."] * verify])


@app.command()
def report(
    store: StoreArgument,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="By default, the store's name with .html.")
    ] = None,
) -> None:
    """Write a store's figures as one HTML page, which needs no network."""
    from ratecube.report.page import write_report

    _print([write_report(store, out)])


@app.command()
def export(
    store: StoreArgument,
    group: Annotated[str, typer.Argument(metavar="GROUP", help="Such as exposure/hull_white.")],
    out: Annotated[str, typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file.")],
    variables: Annotated[
        list[str] | None,
        typer.Argument(metavar="VARIABLE", help="By default, the group's main results."),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="DIM=LABEL", help="Keep this label. Repeat it for more."),
    ] = None,
    start: Annotated[str | None, typer.Option(metavar="DATE", help="The first date.")] = None,
    end: Annotated[str | None, typer.Option(metavar="DATE", help="The last date.")] = None,
) -> None:
    """Write a selection from a store as a CSV, xlsx or Parquet table."""
    from ratecube.report.export import export

    _print([export(store, group, variables or [], select or [], start, end, out)])


def main() -> None:
    """Exit with 0 when done, 2 for bad input, and 1 for any other failure."""
    # Our own process does no linear algebra worth a pool of threads, which is slow to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # imports make many objects, and next to no garbage
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's name may not fit the code page
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="ratecube")
    except (InputError, RunError, OSError) as error:
        _print(f"Error: {without_credentials(str(error))}".split("\n"), error=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        gc.freeze()  # or Python would spend half a second collecting on its way out
