"""LLVM's share of compiling a kernel.

Numba would optimise every function and turn it into machine code, and then do both again inside
each of its callers. Here that happens once, for a whole kernel that Python calls.
"""

from typing import Any

from llvmlite import binding as llvm
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary

_ENVIRONMENT = "_ZN08NumbaEnv"  # how the name of each function's Python state begins
_RUNTIME = "NRT_"
_INTERLEAVED_VECTORS = 4


def _interleave_loops(function: Any) -> None:
    """LLVM reads a loop's hints from its branch back, in a node that starts with itself."""
    count = ir.IntType(32)(_INTERLEAVED_VECTORS)
    hint = function.module.add_metadata(["llvm.loop.interleave.count", count])
    hints = function.module.add_metadata([hint])
    hints.operands = (hints, hint)
    for n, block in enumerate(function.blocks):
        if block.terminator.opname == "br" and block.terminator.operands[0] in function.blocks[:n]:
            block.terminator.set_metadata("llvm.loop", hints)


class Piece(JITCodeLibrary):  # type: ignore[misc]
    """A function that is only ever linked into others."""

    stays_a_call = interleaves = False

    def add_ir_module(self, module: Any) -> None:
        function = next((own for own in module.functions if own.blocks), None)
        if function and self.stays_a_call:
            function.attributes.add("noinline")
        if function and self.interleaves:
            _interleave_loops(function)
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        """Just enough for Numba to cancel reference counts, which would keep loops from SIMD."""
        module.data_layout = self.codegen._data_layout
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_refprune_pass()
        passes.run(module, self.codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Numba writes to a function's environment at once, so that alone gets an address."""
        self._finalize_dynamic_globals()
        names = (own.name for own in self._final_module.global_variables)
        lines = (f'@"{n}" = common global ptr null\n' for n in names if n.startswith(_ENVIRONMENT))
        self.codegen._add_module(llvm.parse_assembly("".join(lines)))
        self.codegen._engine.finalize_object()
        self._finalized = True


class Whole(JITCodeLibrary):  # type: ignore[misc]
    """Python's wrapper of a kernel, with all the pieces that it needs."""

    def add_ir_module(self, module: Any) -> None:
        for wrapper in (own for own in module.functions if own.blocks):
            wrapper.attributes.add("noinline")
            wrapper.attributes.add("optnone")  # it is long, and runs once in a call
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            is_piece = function.linkage == llvm.Linkage.linkonce_odr
            if is_piece and not function.name.startswith(_RUNTIME):
                function.linkage = llvm.Linkage.internal
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):  # so that unused ones need no loading
                variable.linkage = llvm.Linkage.linkonce_odr
        passes, builder = self.codegen._module_pass_manager()
        passes.run(self._final_module, builder)
