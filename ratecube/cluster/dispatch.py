"""Feeding a backlog to a Dask cluster, a bounded number of tasks at a time."""

import queue
import time
from collections.abc import Callable
from typing import Any

from distributed import Client, Future

from ratecube.cluster import tasks
from ratecube.cluster.backlog import Backlog
from ratecube.cluster.progress import Progress
from ratecube.errors import RunError, without_credentials
from ratecube.scenarios.plan import Work
from ratecube.version import __version__

NOTICE_SECONDS, STALL_SECONDS = 10.0, 600.0
_TASKS_PER_THREAD = 3
_POLL_SECONDS = 1.0


class InputsLostError(Exception):
    """The workers that held the scattered inputs died. The caller scatters them again."""


def wait_for_threads(client: Client, progress: Progress) -> int:
    """The cluster's number of worker threads, once it has any."""
    started, noticed = time.monotonic(), False
    while True:
        if client.status != "running":
            raise RunError("The connection to the scheduler was lost.")
        if threads := sum(client.nthreads().values()):
            return int(threads)
        waited = time.monotonic() - started
        if waited > STALL_SECONDS:
            raise RunError(f"The cluster has had no worker for {STALL_SECONDS:.0f} s. Start some.")
        if waited > NOTICE_SECONDS and not noticed:
            progress.say(f"The cluster has no workers. Waiting up to {STALL_SECONDS:.0f} s.")
            noticed = True
        time.sleep(0.2)


def check_workers(client: Client, url: str) -> None:
    try:
        answers = client.run(tasks.probe, url)
    except (ImportError, AttributeError) as error:
        raise RunError(f"A worker lacks ratecube {__version__} ({error}). Install it.") from None
    for address, (version, sees_store) in answers.items():
        if version != __version__:
            raise RunError(
                f"Worker {address} runs ratecube {version}. Install {__version__} there."
            )
        if not sees_store:
            raise RunError(
                f"Worker {address} cannot see the store {without_credentials(url)}. "
                "Put the store on a filesystem that all workers share."
            )


class Dispatcher:
    """One pass over a backlog. A task that fails leaves its cells pending; the others finish."""

    def __init__(self, client: Client, backlog: Backlog, progress: Progress) -> None:
        self._client, self._backlog, self._progress = client, backlog, progress
        self._in_flight: dict[Future[Any], tuple[tasks.Block, float]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._failures: list[str] = []

    def run(self, work: Work) -> None:
        client = self._client
        threads = wait_for_threads(client, self._progress)
        self._progress.start(self._backlog.cells, len(client.nthreads()))
        (scattered,) = client.scatter([work], broadcast=True, hash=False)
        blocks, counted = self._backlog.blocks(), time.monotonic()
        try:
            while True:
                while len(self._in_flight) < _TASKS_PER_THREAD * threads and (
                    block := next(blocks, None)
                ):
                    self._submit_block(scattered, block)
                if not self._in_flight:
                    break
                self._collect()
                if time.monotonic() - counted > _POLL_SECONDS:
                    if scattered.status != "finished":
                        raise InputsLostError
                    threads, counted = wait_for_threads(client, self._progress), time.monotonic()
        finally:
            if self._in_flight and client.status == "running":
                client.cancel(list(self._in_flight))
        if self._failures:
            raise RunError(f"{len(self._failures)} task(s) failed. The first: {self._failures[0]}")

    def _submit_block(self, work: Future[Work], block: tasks.Block) -> None:
        if not self._backlog.is_split(block):
            self._submit(block.days.size, tasks.compute_block, work, block)
            return
        missing = self._backlog.missing_parts(block)
        share = 1 / (len(missing) + 1)
        prepared = self._client.submit(tasks.prepare_cell, work, block, pure=False)
        parts = [self._submit(share, tasks.compute_part, work, block, prepared, n) for n in missing]
        self._submit(share, tasks.merge_cell, work, block, prepared, parts)

    def _submit(
        self, cells: float, task: Callable[..., None], work: object, block: tasks.Block, *rest: Any
    ) -> Future[None]:
        future: Future[None] = self._client.submit(task, work, block, *rest, pure=False)
        self._in_flight[future] = (block, cells)
        future.add_done_callback(self._finished.put)
        return future

    def _collect(self) -> None:
        try:
            future = self._finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return
        block, cells = self._in_flight.pop(future)
        if future.cancelled():
            raise InputsLostError
        if future.status == "error":
            error = future.exception()
            self._failures.append(
                f"/{block.group}, scenario {block.scenario!r}, from "
                f"{block.days[0].astype('M8[D]')}: {type(error).__name__}: {error}"
            )
        self._progress.advance(cells)
