"""Run a plan into a store."""

import functools
from typing import TYPE_CHECKING

from ratecube.cluster.backlog import Backlog
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.lease import sole_writer
from ratecube.cluster.local_pool import LocalPool
from ratecube.cluster.progress import Progress
from ratecube.cluster.staging import finish_swap
from ratecube.cluster.store import StoreUpdate, refuse_misfit
from ratecube.errors import counted
from ratecube.scenarios.cluster_table import ClusterTable
from ratecube.scenarios.plan import Plan

if TYPE_CHECKING:
    from distributed import Client


def run_plan(
    plan: Plan,
    url: str,
    cluster: ClusterTable,
    progress: Progress,
    *,
    own: "Client | LocalPool | None" = None,
    overwrite: bool = False,
) -> int:
    """Compute the cells that the store lacks, and return how many that was.

    ``own`` is the caller's client, which overrides ``cluster``, or a pool that was started early.
    """
    files = StoreFiles(url)
    refuse_misfit(plan, files)
    with sole_writer(files, progress.say) as token:
        finish_swap(files)
        update = StoreUpdate(plan, url, overwrite=overwrite)
        if update.damaged_chunks:
            progress.say(f"Computing {counted(update.damaged_chunks, 'damaged block')} again.")
        update.apply()
        read_backlog = functools.partial(Backlog, plan, update, token)
        backlog = read_backlog()
        if backlog.cells:
            # Imported late: a run with nothing to do needs no Dask.
            from ratecube.cluster.connection import connect
            from ratecube.cluster.dispatch import Dispatcher

            update.set_complete(False)
            try:
                with connect(cluster, own, backlog.tasks, progress.say) as workers:
                    Dispatcher(workers, plan.work, progress).run(backlog, read_backlog)
            finally:
                progress.stop()
        update.finish()
        return backlog.cells
