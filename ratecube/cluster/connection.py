"""A Dask client: the caller's, one to the user's scheduler, or a local cluster of our own."""

import contextlib
import logging
import signal
import sys
import tempfile
from collections.abc import Iterator
from importlib.machinery import ModuleSpec

import dask
from distributed import Client, LocalCluster

from ratecube.errors import InputError, RunError

_CONNECT_SECONDS = 15
_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    # The profiler samples every 10 ms, and the memory manager would undo the broadcast.
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


def dask_setup(worker: object) -> None:
    """Runs in each local worker. Ctrl-C reaches them too, but it is the driver's to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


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


@contextlib.contextmanager
def local_cluster(workers: int) -> Iterator[Client]:
    """Single-threaded worker processes, on loopback: whoever reaches a port can run code."""
    with (
        _main_module_hidden(),
        dask.config.set(_LOCAL_CONFIG),
        tempfile.TemporaryDirectory(prefix="ratecube-", ignore_cleanup_errors=True) as scratch,
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=f"{_LOOPBACK}:0",
            worker_dashboard_address=f"{_LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            local_directory=scratch,
            preload=[__name__],
            silence_logs=logging.CRITICAL + 1,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextlib.contextmanager
def scheduler_client(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: {error}. Write it like tcp://host:8786."
        ) from None
    except OSError:
        raise RunError(
            f"No scheduler answered at {address} within {_CONNECT_SECONDS} s. Check the address."
        ) from None
    with client:
        yield client
