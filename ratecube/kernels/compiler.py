"""Numba's dispatchers, cut down to what kernels need, so that they compile and load quickly.

This and ``linking`` reach into Numba, so ``jit`` uses them only with the versions that it names.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import compiler, ir, typed_passes
from numba.core.caching import FunctionCache
from numba.core.compiler_machinery import LoweringPass, register_pass
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral

from ratecube.kernels.linking import Piece, Whole

_UNPACKING = {"getattr", "getiter", "iternext", "pair_first", "exhaust_iter", "static_getitem"}
_BORROWING = _UNPACKING | {"build_tuple", "cast", "null", "undef"}


def _only_borrows(state: Any) -> bool:
    """Whether all of a function's arrays are its arguments or views of them, and none leaves."""

    def is_counted(numba_type: Any) -> bool:
        return bool(state.targetctx.data_model_manager[numba_type].contains_nrt_meminfo())

    def has_array(variable: Any) -> bool:
        return is_counted(state.typemap[variable.name])

    def may_allocate(line: Any) -> bool:
        if isinstance(line, ir.SetItem | ir.StaticSetItem):
            return has_array(line.value)
        if not (isinstance(line, ir.Assign) and isinstance(line.value, ir.Expr)):
            return False
        if line.value.op == "getitem":
            return has_array(line.value.index)
        return line.value.op not in _BORROWING and has_array(line.target)

    lines = (line for block in state.func_ir.blocks.values() for line in block.body)
    return not (is_counted(state.return_type) or any(map(may_allocate, lines)))


@register_pass(mutates_CFG=False, analysis_only=False)
class _ChooseLowering(LoweringPass):  # type: ignore[misc]
    """No reference counts where nothing is owned, and one copy of a function that has loops."""

    _name = "ratecube_choose_lowering"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        if _only_borrows(state):
            state.targetctx = state.targetctx.subtarget(enable_nrt=False)
        loops = any(any(block.find_exprs("iternext")) for block in state.func_ir.blocks.values())
        state.library = Piece(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.stays_a_call = loops and not state.flags.forceinline
        state.library.interleaves = hasattr(state.func_id.func, "interleaves")
        return False


class _Pipeline(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_ChooseLowering, typed_passes.AnnotateTypes)
        passes.finalize()
        return [passes]


class Callee(CPUDispatcher):  # type: ignore[misc]
    """A kernel as other kernels see it. It has no machine code of its own."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_Pipeline)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """Numba would compile it again for each constant that it is called with."""
        return super().get_call_template(tuple(map(unliteral, arguments)), keywords)


class _Cache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without Numba's import of all that it can compile, and so of SciPy."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@contextlib.contextmanager
def _compiling_pieces(context: Any) -> Iterator[None]:
    """Numba's own functions become pieces too. The compiler's lock keeps other threads out."""
    with contextlib.ExitStack() as restore:
        if gc.isenabled():  # it would search the compiler's many objects again and again
            gc.disable()
            restore.callback(gc.enable)
        context.refresh()
        context.codegen()._library_class = Piece
        restore.callback(delattr, context.codegen(), "_library_class")
        yield


class Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python sees it."""

    def __init__(self, callee: Callee) -> None:
        super().__init__(callee.py_func, targetoptions=callee.targetoptions)
        self._callee, self._cache = callee, _Cache(callee.py_func)
        self._compiler.compile = self._wrap

    def _wrap(self, arguments: Any, _return_type: Any) -> Any:
        """In place of a compilation of its own, add a wrapper to the callee's."""
        with _compiling_pieces(self.targetctx):
            self._callee.compile(arguments)
            piece = self._callee.overloads[tuple(arguments)]
        context, function = piece.target_context, (piece.fndesc, piece.environment)
        whole = Whole(context.codegen(), piece.library.name)
        whole.enable_object_caching()
        whole.add_linking_library(piece.library)
        with context.push_code_library(whole):
            context.create_cpython_wrapper(whole, *function, piece.call_helper, release_gil=True)
        entry_point = context.get_executable(whole, *function)
        return piece._replace(library=whole, entry_point=entry_point, metadata={})
