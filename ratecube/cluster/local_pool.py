"""Local worker processes that start at once, and again when they die.

One supervisor imports what the job needs while the driver reads its inputs, and forks the workers.
Dask's own nanny would have each worker import everything anew, after the driver is ready.
"""

import asyncio
import contextlib
import gc
import importlib
import logging
import multiprocessing
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from importlib.machinery import ModuleSpec
from multiprocessing.connection import Connection, wait
from typing import Any, Self

from ratecube.errors import RunError

LOOPBACK = "127.0.0.1"
# Dask's monitors feed a dashboard that we do not serve, and take several percent of each core.
# The memory manager would undo the broadcast.
DASK_SETTINGS: dict[str, object] = {
    "distributed.admin.low-level-log-length": 10,
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.tick.interval": "1s",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
}
# Dask knocks at a dead worker's port for this long. On loopback a live one answers at once.
LOCAL_SETTINGS = DASK_SETTINGS | {"distributed.comm.timeouts.connect": "5s"}
_CAN_FORK = sys.platform == "linux"
_PRELOADED = ("distributed", "numba", "ratecube.cluster.tasks")
_CANNOT_START = 70  # an exit status


class LocalPool:
    """``forked`` is for a process of our own with no threads yet: it saves importing twice."""

    def __init__(self, *, forked: bool = False) -> None:
        self._scratch = tempfile.mkdtemp(prefix="ratecube-")
        self._order: tuple[str, int] | None = None
        self._start_supervisor(forked and _CAN_FORK and threading.active_count() == 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _start_supervisor(self, forked: bool) -> None:
        context: Any = multiprocessing.get_context("fork" if forked else "spawn")
        orders, self._orders = context.Pipe(duplex=False)
        arguments = (orders, self._scratch)
        self._supervisor = context.Process(target=_supervise, args=arguments)
        with _main_module_hidden(), orders:
            self._supervisor.start()

    def keep(self, address: str, count: int) -> None:
        """Have that many workers serve a scheduler. Call it again to see that they still do."""
        if self._supervisor.exitcode == _CANNOT_START:
            raise RunError("A local worker could not start, for the reason printed above.")
        if self._supervisor.exitcode is not None:
            self._order = None
            self._start_supervisor(forked=False)
        if self._order is None:
            self._order = (address, count)
            with contextlib.suppress(BrokenPipeError):
                self._orders.send(self._order)

    def close(self) -> None:
        """The workers have ended when this returns."""
        if self._order is not None:
            with contextlib.suppress(BrokenPipeError):
                self._orders.send(None)
            self._supervisor.join(timeout=5)
        self._supervisor.kill()
        self._supervisor.join()
        self._order = None
        shutil.rmtree(self._scratch, ignore_errors=True)


@contextlib.contextmanager
def _main_module_hidden() -> Iterator[None]:
    """Stop new processes from running the user's script again, which may have no main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec


def _parent_sentinel() -> int:
    parent = multiprocessing.parent_process()
    assert parent
    return parent.sentinel


def _supervise(orders: Connection, scratch: str) -> None:
    # Ctrl-C reaches the whole process group, but it is the driver's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    if _CAN_FORK:
        gc.disable()
        for module in _PRELOADED:
            importlib.import_module(module)
        gc.freeze()
    context: Any = multiprocessing.get_context("fork" if _CAN_FORK else "spawn")
    ends: list[Any] = [orders, _parent_sentinel()]
    workers: list[Any] = []
    try:
        if ends[1] in wait(ends):
            return
        address, count = orders.recv()
        while True:
            while len(workers) < count:
                workers.append(context.Process(target=_work, args=(address, scratch)))
                workers[-1].start()
            if set(ends) & set(wait([*ends, *(worker.sentinel for worker in workers)])):
                return
            time.sleep(0.1)  # a worker that dies at once must not spin this loop
            if any(worker.exitcode == _CANNOT_START for worker in workers):
                sys.exit(_CANNOT_START)
            workers = [worker for worker in workers if worker.is_alive()]
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()
        shutil.rmtree(scratch, ignore_errors=True)


def _end_with_parent() -> None:
    wait([_parent_sentinel()])
    os._exit(0)


def _work(address: str, scratch: str) -> None:
    import dask
    from distributed import Worker

    async def serve() -> None:
        try:
            worker = await Worker(
                address,
                nthreads=1,
                host=LOOPBACK,
                dashboard_address=f"{LOOPBACK}:0",
                memory_limit=0,
                local_directory=scratch,
            )
        except Exception as error:
            print(f"{error} {error.__cause__ or ''}", file=sys.stderr, flush=True)
            os._exit(_CANNOT_START)
        await worker.finished()

    gc.enable()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    logging.disable(logging.CRITICAL)
    dask.config.set(LOCAL_SETTINGS)
    asyncio.run(serve())
    os._exit(0)
