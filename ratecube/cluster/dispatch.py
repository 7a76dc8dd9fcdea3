"""Feeding a backlog to a Dask cluster, a bounded number of tasks at a time, through setbacks.

A task that raises leaves its cells pending, and the others finish. A block that meets a dying
worker or a failing store is tried again in a later pass over what the store then lacks. If that
keeps happening it runs alone, so that one fatal block cannot take the others with it.
"""

import queue
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from distributed import Future, KilledWorker

from ratecube.cluster import tasks
from ratecube.cluster.backlog import Backlog
from ratecube.cluster.files import StoreFiles
from ratecube.cluster.lease import holds_store
from ratecube.cluster.progress import Progress
from ratecube.cluster.workers import Workers
from ratecube.errors import RunError, StoreError, counted, without_credentials
from ratecube.scenarios.plan import Work

_TASKS_PER_THREAD = 3
_POLL_SECONDS = 1.0
_STRIKES_TO_RUN_ALONE, _STRIKES_TO_FAIL = 2, 4
_MOST_SETBACKS_IN_A_ROW = 12
_DEATH = "workers died while it ran. Check their memory and logs."


class _InputsLostError(Exception):
    """Scattered data has no recipe: when its holders die, the tasks that need it are cancelled."""


class Dispatcher:
    def __init__(self, workers: Workers, work: Work, progress: Progress) -> None:
        self._workers, self._work, self._progress = workers, work, progress
        self._in_flight: dict[Future[Any], tuple[tasks.Block, float]] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._failures: dict[str, str] = {}  # by block, for good
        self._strikes: Counter[str] = Counter()
        self._struck: set[str] = set()  # in this pass
        self._setbacks_in_a_row = self._tasks_left = self._threads = 0
        self._polled = time.monotonic()

    def run(self, backlog: Backlog, read_backlog: Callable[[], Backlog]) -> None:
        while True:
            self._struck.clear()
            try:
                self._pass_over(backlog)
                if not self._struck:
                    break
            except _InputsLostError:
                self._workers.threads(self._tasks_left)  # or it was the scheduler that went
                self._progress.say("Workers were lost with the inputs. Sending them again.")
                self._set_back([block for block, _ in self._in_flight.values()], _DEATH)
            finally:
                self._in_flight.clear()  # which releases the tasks
                self._finished = queue.SimpleQueue()
            backlog = read_backlog()
        if self._failures:
            name, reason = next(iter(self._failures.items()))
            raise RunError(f"{counted(len(self._failures), 'task')} failed. {name}: {reason}")

    def _pass_over(self, backlog: Backlog) -> None:
        self._tasks_left = backlog.tasks
        self._threads = self._workers.threads(self._tasks_left)
        self._workers.check(backlog.target)
        self._progress.start(backlog.cells, self._workers.count)
        if (work := self._workers.scatter(self._work)) is None:
            raise _InputsLostError
        suspects = []
        try:
            for block in backlog.blocks():
                if block.name in self._failures:
                    continue
                if self._strikes[block.name] >= _STRIKES_TO_RUN_ALONE:
                    suspects.append(block)
                    continue
                while len(self._in_flight) >= _TASKS_PER_THREAD * self._threads:
                    self._collect(work)
                self._submit_block(work, block, backlog)
            for suspect in (*suspects, None):
                while self._in_flight:
                    self._collect(work)
                if suspect:
                    self._submit_block(work, suspect, backlog)
        finally:
            for future in (*self._in_flight, work):
                future.release()

    def _submit_block(self, work: Future[Work], block: tasks.Block, backlog: Backlog) -> None:
        if block.parts == 1:
            self._watch(self._submit(tasks.compute_block, work, block), block, block.days.size)
            return
        prepared = self._submit(tasks.prepare_cell, work, block)
        parts = [
            self._submit(tasks.compute_part, work, block, prepared, part)
            for part in backlog.missing_parts(block)
        ]
        for future in (*parts, self._submit(tasks.merge_cell, work, block, prepared, parts)):
            self._watch(future, block, 1 / (len(parts) + 1))

    def _submit(self, task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._workers.client.submit(task, *arguments, pure=False)
        except Exception:
            if arguments[0].status != "finished" or self._workers.client.status != "running":
                raise _InputsLostError from None
            raise

    def _watch(self, future: Future[Any], block: tasks.Block, cells: float) -> None:
        self._in_flight[future] = (block, cells)
        future.add_done_callback(self._finished.put)

    def _collect(self, work: Future[Work]) -> None:
        if time.monotonic() - self._polled > _POLL_SECONDS:
            if work.status != "finished":
                raise _InputsLostError
            self._threads = self._workers.threads(max(self._tasks_left, len(self._in_flight)))
            self._polled = time.monotonic()
        try:
            future = self._finished.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return
        if future.cancelled():
            raise _InputsLostError
        block, cells = self._in_flight.pop(future)
        self._tasks_left -= 1
        if future.status == "error":
            self._note_error(block, future)
        else:
            self._setbacks_in_a_row = 0
            self._progress.advance(cells)

    def _note_error(self, block: tasks.Block, future: Future[Any]) -> None:
        error = future.exception()
        if block.name in self._struck or block.name in self._failures:
            return  # the other parts of the same cell
        if isinstance(error, tasks.UnfitWorkerError):
            if not holds_store(StoreFiles(block.target.url), block.target.token):
                raise RunError("Another run has taken the store over, or it was removed.")
            self._workers.check(block.target)
            raise RunError(f"A worker {error}")
        if isinstance(error, KilledWorker):  # Dask has tried it on several already
            self._strikes[block.name] += 1
            self._set_back([block], _DEATH)
        elif isinstance(error, StoreError):
            self._set_back([block], str(error))
        else:
            self._failures[block.name] = without_credentials(f"{type(error).__name__}: {error}")

    def _set_back(self, blocks: Iterable[tasks.Block], reason: str) -> None:
        for name in {block.name for block in blocks} - self._struck:
            self._struck.add(name)
            self._strikes[name] += 1
            if self._strikes[name] >= _STRIKES_TO_FAIL:
                self._failures[name] = reason
        self._setbacks_in_a_row += 1
        if self._setbacks_in_a_row >= _MOST_SETBACKS_IN_A_ROW:
            raise RunError(f"The run makes no progress: {reason}")
