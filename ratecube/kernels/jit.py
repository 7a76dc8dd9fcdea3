"""The one place that sets Numba's options and its cache."""

import contextlib
import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])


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
def _one_compiler(name: str) -> Iterator[None]:
    """Let one process compile a kernel, while the others wait and then load it from the cache."""
    with global_compiler_lock, contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            # Where the filesystem has no locks, each process compiles for itself.
            with contextlib.suppress(OSError):
                lock = stack.enter_context((cache_folder() / f"{name}.lock").open("w"))
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _compile_lazily(function: Function, **options: Any) -> Function:
    callers_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        dispatcher = numba.njit(
            cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )(function)
    finally:
        numba.config.CACHE_DIR = callers_folder
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return function
    compile_signature = dispatcher.compile

    def compile_once(signature: Any) -> Any:
        with _one_compiler(f"{function.__module__}.{function.__name__}"):
            return compile_signature(signature)

    dispatcher.compile = compile_once
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a serial, cached kernel. Multiplies and adds may fuse; NaN keeps its meaning."""
    return _compile_lazily(function, fastmath={"contract"})


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be regrouped into SIMD lanes, in an order fixed when it compiles."""
    return _compile_lazily(function, fastmath={"contract", "reassoc"})


def inlined_kernel(function: Function) -> Function:
    """A kernel that is always copied into its caller, whose loop could not be SIMD otherwise."""
    return _compile_lazily(function, fastmath={"contract"}, forceinline=True)
