"""Where compiled kernels are kept, and who may write there."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path


@functools.cache
def cache_folder() -> Path:
    """A writable folder keyed on all kernel sources: Numba misses changes in a callee's file."""
    package = Path(__file__).parent
    sources = b"".join(path.read_bytes() for path in sorted(package.glob("*.py")))
    name = f"ratecube-{hashlib.sha256(sources).hexdigest()[:16]}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in (os.environ.get("NUMBA_CACHE_DIR"), package / "__pycache__", user_cache):
        if parent and _is_writable(Path(parent, name)):
            return Path(parent, name)
    # A fresh private folder: cached code in a shared one could be planted by another user.
    return Path(tempfile.mkdtemp(prefix=name))


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@contextlib.contextmanager
def one_compiler(name: str) -> Iterator[None]:
    """Let one process compile a kernel, while the others wait and then load it from the cache."""
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            # Where the filesystem has no locks, each process compiles for itself.
            with contextlib.suppress(OSError):
                lock = stack.enter_context((cache_folder() / f"{name}.lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield
