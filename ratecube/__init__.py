"""Interest-rate risk jobs on Dask. Only the names in ``__all__`` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

from ratecube.errors import InputError, RunError
from ratecube.version import __version__

if TYPE_CHECKING:
    from ratecube.api import run
    from ratecube.report.notebook import figures
    from ratecube.report.results import open_results
    from ratecube.report.tables import table
    from ratecube.scenarios.job import Job

__all__ = [
    "InputError",
    "Job",
    "RunError",
    "__version__",
    "figures",
    "open_results",
    "run",
    "table",
]

# Loaded on first use, so that the command line and the workers import only what they need.
_HOMES = {
    "Job": "scenarios.job",
    "figures": "report.notebook",
    "open_results": "report.results",
    "run": "api",
    "table": "report.tables",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'ratecube' has no attribute {name!r}")
    return getattr(import_module(f"ratecube.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
