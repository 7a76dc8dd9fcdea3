"""``ratecube.run``."""

import os
import sys
import warnings
from typing import TYPE_CHECKING

from ratecube.cluster.progress import BarProgress, Progress
from ratecube.cluster.runner import run_plan
from ratecube.report.results import open_results
from ratecube.scenarios.job import Job, check_job
from ratecube.scenarios.planning import make_plan
from ratecube.store_format import store_url

if TYPE_CHECKING:
    from distributed import Client
    from xarray import DataTree


def run(
    job: Job | str | os.PathLike[str],
    store: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    overwrite: bool = False,
) -> "DataTree":
    """Compute what the store lacks of a job, and return all its results, lazily.

    job       : the path of a job file, or a ``Job``.
    store     : a path or URL; by default the job's own.
    client    : a Dask client, which is left open. Without one, the job's [cluster] table says
                where it runs: by default on a local cluster, which starts and stops.
    overwrite : replace stored results that other settings or quotes gave, instead of refusing.

    Raises ``InputError`` before any work, or ``RunError`` with a store that resumes.
    """
    checked = check_job(job)
    url = store_url(store or checked.store)
    progress = BarProgress() if sys.stderr and sys.stderr.isatty() else Progress()
    plan = make_plan(checked)
    for warning in plan.warnings():
        warnings.warn(warning, stacklevel=2)
    run_plan(plan, url, checked.cluster, progress, own=client, overwrite=overwrite)
    return open_results(url)
