"""The decorators of kernels. Numba is imported only once a kernel is called."""

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

from ratecube.kernels.cache import cache_folder, one_compiler

Function = TypeVar("Function", bound=Callable[..., Any])

# An option that is left out is inherited from whichever caller happens to compile first.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": False}
# Any other version of Numba works as it comes, and takes about twice as long to compile.
_OLDEST_TUNED, _NEWEST_TUNED = (0, 63), (0, 68)


def _is_tuned() -> bool:
    import numba

    return bool(_OLDEST_TUNED <= numba.version_info.short <= _NEWEST_TUNED)


def _dispatchers(function: Callable[..., Any], options: dict[str, Any]) -> tuple[Any, Any]:
    """For calls from Python, and for those from other kernels."""
    import numba

    if not _is_tuned():
        return (numba.njit(cache=True, **options)(function),) * 2
    from ratecube.kernels.compiler import Callee, Entry

    callee = Callee(function, options)
    return Entry(callee), callee


class _Kernel:
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, _OPTIONS | options
        self._entry: Any = None

    def _set_up(self) -> None:
        # The package first: a thread that asked for a part could get it half imported by another.
        import numba
        from numba.core.compiler_lock import global_compiler_lock

        def compile_once(signature: Any) -> Any:
            name = f"{self._function.__module__}.{self._function.__name__}"
            with global_compiler_lock, one_compiler(name):
                return type(entry).compile(entry, signature)

        with global_compiler_lock:
            if self._entry is not None:
                return
            callers_folder, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
            try:
                entry, self._callee = _dispatchers(self._function, self._options)
            finally:
                numba.config.CACHE_DIR = callers_folder
            entry.compile = compile_once
            self._entry = entry

    @property
    def _numba_type_(self) -> Any:
        """What Numba sees when another kernel names this one."""
        self._set_up()
        return self._callee._numba_type_

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self._entry is None:
            self._set_up()
        return self._entry(*arguments, **keywords)

    def __reduce__(self) -> str:
        """By name, so that another worker finds it in the cache."""
        return self._function.__qualname__


def _compiled_lazily(function: Function, **options: Any) -> Function:
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return function
    return cast(Function, _Kernel(function, options))


def kernel(function: Function) -> Function:
    """Compile a serial, cached kernel. Multiplies and adds may fuse; NaN keeps its meaning."""
    return _compiled_lazily(function, fastmath={"contract"})


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be regrouped into SIMD lanes, in an order fixed when it compiles."""
    return _compiled_lazily(function, fastmath={"contract", "reassoc"})


def inlined_kernel(function: Function) -> Function:
    """A kernel that is always copied into its caller, whose loop could not be SIMD otherwise."""
    return _compiled_lazily(function, fastmath={"contract"}, forceinline=True)


def interleaved_kernel(function: Function) -> Function:
    """A kernel whose loops are long and hold a long chain of dependent steps, such as a series.

    Four vectors go through the chain together, so that the processor need not wait at each step.
    """
    vars(function)["interleaves"] = True
    return kernel(function)
