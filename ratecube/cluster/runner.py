"""Run a plan into a store."""

import contextlib
from typing import TYPE_CHECKING

from ratecube.cluster.backlog import Backlog
from ratecube.cluster.progress import Progress
from ratecube.cluster.store import StoreUpdate, sole_writer
from ratecube.errors import RunError
from ratecube.scenarios.plan import Plan

if TYPE_CHECKING:
    from distributed import Client

_SCATTER_ATTEMPTS = 5


def run_plan(
    plan: Plan,
    url: str,
    cluster: "Client | str | int | None",
    progress: Progress,
    *,
    overwrite: bool = False,
) -> int:
    """Compute the cells that the store lacks, and return how many that was.

    ``cluster`` is the caller's client, a scheduler's address, or a number of local workers.
    """
    with sole_writer(url):
        update = StoreUpdate(plan, url, overwrite=overwrite)
        update.apply()
        backlog = Backlog(plan, update)
        if backlog.cells:
            update.set_complete(False)
            try:
                _compute(plan, update, backlog, cluster, progress)
            finally:
                progress.stop()
        update.finish()
        return backlog.cells


def _compute(
    plan: Plan,
    update: StoreUpdate,
    backlog: Backlog,
    cluster: "Client | str | int | None",
    progress: Progress,
) -> None:
    # Imported late: a run with nothing to do needs no Dask.
    from dask.system import CPU_COUNT

    from ratecube.cluster import connection, dispatch

    connected: contextlib.AbstractContextManager[Client]
    if cluster is None or isinstance(cluster, int):
        connected = connection.local_cluster(cluster or backlog.task_count(most=CPU_COUNT))
    elif isinstance(cluster, str):
        connected = connection.scheduler_client(cluster)
    else:
        connected = contextlib.nullcontext(cluster)
    with connected as client:
        for _ in range(_SCATTER_ATTEMPTS):
            dispatch.wait_for_threads(client, progress)
            dispatch.check_workers(client, update.files.url)
            with contextlib.suppress(dispatch.InputsLostError):
                dispatch.Dispatcher(client, backlog, progress).run(plan.work)
                return
            progress.say("Workers were lost with the inputs. Sending them again.")
            backlog = Backlog(plan, update)
    raise RunError(f"The workers died {_SCATTER_ATTEMPTS} times. Check their memory and logs.")
