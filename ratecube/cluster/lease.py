"""One writer at a time, on any filesystem.

A run renews a lease file while it lives. The next run watches a lease that it finds: one that
changes is refused, and one that stands still is taken over. No clocks are compared.
"""

import contextlib
import itertools
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path

from ratecube.cluster.files import StoreFiles
from ratecube.errors import InputError, StoreError, without_credentials

RUN_FOLDER = "_run"
RENEW_SECONDS, EXPIRY_SECONDS = 2.0, 20.0
_LEASE_KEY, _LOCK_KEY = f"{RUN_FOLDER}/lease", f"{RUN_FOLDER}/lock"


def holds_store(files: StoreFiles, token: str) -> bool:
    """Tasks ask before they write: those of a dead run may still be running on its cluster."""
    return files.read(f"{RUN_FOLDER}/{token}") is not None


@contextlib.contextmanager
def sole_writer(files: StoreFiles, say: Callable[[str], None]) -> Iterator[str]:
    """Hold the store, and give the run's token."""
    token, host = uuid.uuid4().hex, socket.gethostname()
    leases = (f"{host} {os.getpid()} {token} {beat}".encode() for beat in itertools.count())
    with _system_lock(files) as is_locked:
        lease = files.read(_LEASE_KEY)
        # The system frees its lock when the holder dies, but may not tell other hosts of it.
        contested = lease is not None and not (is_locked and _holder(lease)[0] in (host, ""))
        if lease is not None:
            if contested:
                _outwait(files, lease, say)
            for name in set(files.names(RUN_FOLDER)) - {"lock"}:
                files.remove(f"{RUN_FOLDER}/{name}")
        if not files.create(_LEASE_KEY, next(leases)):
            raise _in_use(files)
        files.write(f"{RUN_FOLDER}/{token}", token.encode())
        if contested:  # two runs may have outwaited the same lease: the later one wins
            time.sleep(RENEW_SECONDS)
            if token.encode() not in (files.read(_LEASE_KEY) or b""):
                raise _in_use(files)
        stopped = threading.Event()
        renewer = threading.Thread(target=_renew, args=(files, token, leases, stopped), daemon=True)
        renewer.start()
        try:
            yield token
        finally:
            stopped.set()
            renewer.join()
            with contextlib.suppress(StoreError):  # then the lease expires
                if holds_store(files, token):
                    files.remove(f"{RUN_FOLDER}/{token}")
                    files.remove(_LEASE_KEY)


def _renew(
    files: StoreFiles, token: str, leases: Iterator[bytes], stopped: threading.Event
) -> None:
    while not stopped.wait(RENEW_SECONDS):
        with contextlib.suppress(StoreError):
            if holds_store(files, token):
                files.write(_LEASE_KEY, next(leases))


def _holder(lease: bytes) -> list[str]:
    """Its host and its process id."""
    return [*lease.decode(errors="replace").split(), "", ""][:2]


def _in_use(files: StoreFiles) -> InputError:
    host, process = _holder(files.read(_LEASE_KEY) or b"")
    holder = f" (process {process} on {host})" if process else ""
    return InputError(
        f"{without_credentials(files.url)}: another run{holder} is writing this store. "
        "Wait for it to end."
    )


def _outwait(files: StoreFiles, lease: bytes, say: Callable[[str], None]) -> None:
    say(f"Another run has held this store. Watching up to {EXPIRY_SECONDS:.0f} s if it lives.")
    deadline = time.monotonic() + EXPIRY_SECONDS
    while time.monotonic() < deadline:
        time.sleep(RENEW_SECONDS / 4)
        if (now := files.read(_LEASE_KEY)) is None:
            return
        if now != lease:
            raise _in_use(files)


@contextlib.contextmanager
def _system_lock(files: StoreFiles) -> Iterator[bool]:
    """Whether the system's own lock is held, which answers at once for runs on this host."""
    if not files.is_local:
        yield False
        return
    path = Path(files.url, _LOCK_KEY)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = path.open("a")
    except OSError as error:
        raise InputError(
            f"{files.url}: cannot be written: {error.strerror}. Choose another store."
        ) from None
    with lock:
        is_locked = _acquire(files, lock.fileno(), path)
        try:
            yield is_locked
        finally:
            with contextlib.suppress(OSError):
                path.unlink()
                path.parent.rmdir()


def _acquire(files: StoreFiles, descriptor: int, path: Path) -> bool:
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # The last holder removes the file, so the one that we opened may no longer be the lock.
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return True
    except (BlockingIOError, FileNotFoundError):
        pass
    except OSError:  # this filesystem has no locks
        return False
    raise _in_use(files)
