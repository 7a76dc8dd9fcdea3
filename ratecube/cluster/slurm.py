"""Workers as Slurm jobs, through dask-jobqueue, over TLS with a key made for the one run."""

import contextlib
import logging
import math
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import dask
from distributed import Client, Security
from distributed.core import Status

from ratecube.cluster.local_pool import DASK_SETTINGS, LOOPBACK
from ratecube.cluster.workers import Workers
from ratecube.errors import InputError, RunError, counted, without_credentials
from ratecube.scenarios.cluster_table import ClusterTable, SlurmTable

_KEY_NAME = "key.pem"
_FIRST_LOOK_SECONDS, _LONGEST_LOOK_SECONDS = 2.0, 60.0  # squeue is dear on a large cluster


class _SlurmWorkers(Workers):
    """Dask's own adaptivity would size the cluster to the few tasks that are in flight."""

    how_to_get_some = "See in squeue why the jobs wait"

    def __init__(
        self, client: Client, cluster: ClusterTable, folder: Path, say: Callable[[str], None]
    ) -> None:
        super().__init__(client, cluster.stall_seconds, say)
        assert cluster.slurm
        assert cluster.workers
        self._slurm, self._most, self._folder = cluster.slurm, cluster.workers, folder
        self._jobs: Any = client.cluster
        self._any_joined = False
        self._looked, self._look_seconds = time.monotonic(), _FIRST_LOOK_SECONDS

    def _resize(self, tasks_left: int) -> None:
        jobs, wanted = self._jobs, self._most
        if self._slurm.adaptive:
            wanted = min(wanted, max(tasks_left, 1))
        count = math.ceil(wanted / self._slurm.cores)
        addresses = self._addresses_by_job()
        self._any_joined |= any(addresses.values())
        dropped = self._ended([name for name, own in addresses.items() if not own])
        if (surplus := len(addresses) - len(dropped) - count) > 0:
            dropped += self._idle({n: addresses[n] for n in addresses.keys() - dropped})[:surplus]
        for _ in range(-surplus):
            jobs.worker_spec.update(jobs.new_worker_spec())
        if dropped or surplus < 0:
            try:
                jobs.sync(jobs.scale_down, dropped)  # this also submits the new jobs
            except RuntimeError as error:
                reason = str(error).rpartition("stderr:")[2].strip()
                raise RunError(f"Slurm refused a job. Check [cluster.slurm].\n{reason}") from None

    def _addresses_by_job(self) -> dict[str, list[str]]:
        """A job with several workers names them after itself, with a number."""
        addresses: dict[str, list[str]] = {name: [] for name in self._jobs.worker_spec}
        for address, worker in list(self._jobs.scheduler.workers.items()):
            name = worker.name if self._slurm.cores == 1 else worker.name.rpartition("-")[0]
            addresses.get(name, []).append(address)
        return addresses

    def _idle(self, addresses: dict[str, list[str]]) -> list[str]:
        """Those still in the queue come first."""
        workers = list(self._jobs.scheduler.workers.values())
        busy = {worker.address for worker in workers if worker.processing}
        idle = (name for name, own in addresses.items() if busy.isdisjoint(own))
        return sorted(idle, key=lambda name: len(addresses[name]))

    def _ended(self, absent: list[str]) -> list[str]:
        """Of the jobs that have no worker, those that Slurm no longer holds."""
        if not absent:
            self._look_seconds = _FIRST_LOOK_SECONDS
        if not absent or time.monotonic() - self._looked < self._look_seconds:
            return []
        self._looked = time.monotonic()
        self._look_seconds = min(1.5 * self._look_seconds, _LONGEST_LOOK_SECONDS)
        command = ["squeue", "--noheader", "--format=%i", f"--name={self._folder.name}"]
        try:
            held = subprocess.run(command, capture_output=True, text=True, check=True, timeout=30)
        except (OSError, subprocess.SubprocessError):
            return []
        ids = {name: job.job_id for name, job in self._jobs.workers.items()}
        ended = [name for name in absent if ids.get(name) not in held.stdout.split()]
        if ended and not self._any_joined:
            logs = "".join(log.read_text(errors="replace") for log in self._folder.glob("*.err"))
            last_lines = without_credentials("\n".join(logs.splitlines()[-5:]))
            raise RunError(
                "A Slurm job ended before its workers joined. Check setup and host under "
                f"[cluster.slurm].\n{last_lines}"
            )
        return ended


def _security_for_one_run(folder: Path) -> Security:
    made = Security.temporary().get_tls_config_for_role("worker")
    cert, key = folder / "cert.pem", folder / _KEY_NAME
    cert.write_text(made["cert"])
    key.touch(mode=0o600)
    key.write_text(made["key"])
    files = {
        f"tls_{role}_{kind}": str(path)
        for role in ("client", "scheduler", "worker")
        for kind, path in (("cert", cert), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=str(cert), **files)


def _jobqueue_cluster(slurm: SlurmTable, folder: Path) -> Any:
    try:
        import cryptography  # noqa: F401
        from dask_jobqueue import SLURMCluster
    except ImportError:
        raise InputError(
            '[cluster.slurm] needs an extra. Install it: pip install "ratecube[slurm]".'
        ) from None

    class Job(SLURMCluster.job_cls):  # type: ignore[misc]
        async def close(self) -> None:
            """A cluster that closes insists on this status, even of a job that Slurm refused."""
            await super().close()
            self.status = Status.closed

    exports = (
        f"export DASK_{key.upper().replace('.', '__').replace('-', '_')}={value}"
        for key, value in DASK_SETTINGS.items()
    )
    return SLURMCluster(
        job_cls=Job,
        cores=slurm.cores,
        processes=slurm.cores,
        memory=f"{slurm.memory_gb * slurm.cores}GiB",
        walltime=slurm.walltime,
        queue=slurm.partition,
        account=slurm.account,
        job_name=folder.name,
        job_extra_directives=slurm.directives,
        job_script_prologue=[*exports, *slurm.setup],
        python=shlex.quote(sys.executable),
        # Slurm enforces the memory. Near a limit of its own, Dask would pause a worker for good.
        worker_extra_args=[
            "--memory-limit=0",
            "--no-dashboard",
            f"--dashboard-address={LOOPBACK}:0",
        ],
        security=_security_for_one_run(folder),
        log_directory=str(folder),
        scheduler_options={
            "host": slurm.host or socket.gethostname(),
            "dashboard": False,
            "dashboard_address": f"{LOOPBACK}:0",
        },
        silence_logs=logging.CRITICAL + 1,
    )


@contextlib.contextmanager
def slurm_workers(cluster: ClusterTable, say: Callable[[str], None]) -> Iterator[Workers]:
    """The key and the logs are in a private folder in the working one, which the nodes must see."""
    assert cluster.slurm
    if not shutil.which("sbatch"):
        raise InputError(
            "[cluster.slurm]: there is no sbatch here. Run on a Slurm host, or with --workers N."
        )
    # Relative, since dask-jobqueue does not quote paths.
    folder = Path(Path(tempfile.mkdtemp(prefix="ratecube-slurm-", dir=".")).name)
    try:
        with (
            dask.config.set(DASK_SETTINGS),
            _jobqueue_cluster(cluster.slurm, folder) as jobs,
            Client(jobs, set_as_default=False) as client,
        ):
            say(f"Asking Slurm for up to {counted(cluster.workers or 0, 'worker')}.")
            yield _SlurmWorkers(client, cluster, folder, say)
    except BaseException:
        (folder / _KEY_NAME).unlink(missing_ok=True)
        if any(folder.glob("*.err")):
            say(f"The workers' logs are in {folder}.")
        else:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    shutil.rmtree(folder, ignore_errors=True)
