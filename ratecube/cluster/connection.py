"""The workers of a run: the caller's, a standing scheduler's, Slurm's, or local ones."""

import contextlib
import ipaddress
import logging
import ssl
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import urlsplit

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security
from distributed.utils import silence_logging_cmgr

from ratecube.cluster.local_pool import LOCAL_SETTINGS, LOOPBACK, LocalPool
from ratecube.cluster.workers import Workers
from ratecube.errors import InputError, RunError, without_credentials
from ratecube.scenarios.cluster_table import ClusterTable

CONNECT_SECONDS = 15
Say = Callable[[str], None]


@contextlib.contextmanager
def connect(
    cluster: ClusterTable, own: Client | LocalPool | None, task_count: int, say: Say
) -> Iterator[Workers]:
    """``own`` is the caller's client, which is left open, or a pool that was started early."""
    if isinstance(own, Client):
        if own.scheduler is None:
            raise RunError("The Dask client is closed. Pass one that is connected.")
        _warn_if_open(str(own.scheduler.address), say)
        yield Workers(own, cluster.stall_seconds, say)
        return
    # What goes wrong is reported once, in our own words.
    with silence_logging_cmgr(logging.CRITICAL + 1):
        if cluster.scheduler:
            _warn_if_open(cluster.scheduler, say)
            with _scheduler_client(cluster.scheduler, cluster) as client:
                yield Workers(client, cluster.stall_seconds, say)
        elif cluster.slurm:
            from ratecube.cluster.slurm import slurm_workers

            with slurm_workers(cluster, say) as workers:
                yield workers
        else:
            count = cluster.workers or min(CPU_COUNT, task_count)
            with _local_workers(own or LocalPool(), count, cluster.stall_seconds, say) as workers:
                yield workers


class _LocalWorkers(Workers):
    how_to_get_some = "Check the machine's memory"
    pool: LocalPool

    def _resize(self, tasks_left: int) -> None:
        assert self.client.scheduler
        self.pool.keep(str(self.client.scheduler.address), self.expected)


@contextlib.contextmanager
def _local_workers(
    pool: LocalPool, count: int, stall_seconds: float, say: Say
) -> Iterator[Workers]:
    """Single-threaded processes, on loopback: whoever reaches a port can run code."""
    with contextlib.ExitStack() as stack:
        stack.callback(pool.close)
        stack.enter_context(dask.config.set(LOCAL_SETTINGS))
        scheduler = LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            dashboard_address=f"{LOOPBACK}:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL + 1,
        )
        stack.enter_context(scheduler)
        pool.keep(scheduler.scheduler_address, count)
        client = stack.enter_context(Client(scheduler, timeout=60, set_as_default=False))
        stack.callback(pool.close)  # first, or the scheduler would wait for its workers' tasks
        workers = _LocalWorkers(client, stall_seconds, say)
        workers.pool, workers.expected = pool, count
        yield workers


def _warn_if_open(address: str, say: Say) -> None:
    scheme, _, place = address.rpartition("://")
    with contextlib.suppress(ValueError):
        host = urlsplit(f"//{place}").hostname or ""
        if scheme in ("tls", "wss", "inproc", "gateway") or host == "localhost":
            return
        if ipaddress.ip_address(host).is_loopback:
            return
    say(
        f"Warning: the scheduler {without_credentials(address)} is off loopback and has no TLS. "
        "Whoever reaches its port can read your data and run code. Use a tls:// address."
    )


def _security(cluster: ClusterTable) -> Security | None:
    """None leaves it to Dask's own configuration."""
    if not (tls := cluster.tls):
        return None
    for role, path in tls:
        if not Path(path).is_file():
            raise InputError(f"[cluster] tls.{role}: there is no file {path}. Correct the path.")
    return Security(
        require_encryption=True,
        tls_ca_file=tls.ca,
        tls_client_cert=tls.cert,
        tls_client_key=tls.key,
    )


def _scheduler_client(address: str, cluster: ClusterTable) -> Client:
    security, is_tls = _security(cluster), address.startswith("tls://")
    add_tls = 'Add tls = { ca = "ca.pem", cert = "client.pem", key = "client.key" } to [cluster].'
    if security and not is_tls:
        raise InputError(f"The scheduler {address} has no TLS. Begin it with tls://, or drop tls.")
    if is_tls and not security and not dask.config.get("distributed.comm.tls.client.cert"):
        raise InputError(
            f"The scheduler {address} takes no client without a certificate. {add_tls}"
        )
    try:
        return Client(address, timeout=CONNECT_SECONDS, security=security, set_as_default=False)
    except ssl.SSLError as error:
        raise InputError(
            f"[cluster] tls: the files are not a certificate and its key: {error}"
        ) from None
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The scheduler {address}: {error}. Write it like tls://host:8786."
        ) from None
    except OSError:
        also = ", and that one authority signed its certificate and yours" * is_tls
        raise RunError(
            f"No scheduler took us in at {address} within {CONNECT_SECONDS} s. "
            f"Check the address{also}."
        ) from None
