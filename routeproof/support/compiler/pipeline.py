"""numba's compiler pipeline, changed so that it compiles each line once, and only the lines that the data can reach.

numba optimises every function together with all that it calls, and turns the whole into machine code. A kernel that is
five calls deep is thus compiled six times. Here a kernel that is called from another stays LLVM bitcode, and only a
kernel that Python calls becomes machine code.

If one of the private names used here changes, numba's own pipeline takes over.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen, compiler, compiler_machinery, ir, ir_utils, untyped_passes

from routeproof.support.compiler.kernel_cache import NUMBA_CHANGED

_ENVIRONMENT_PREFIX = "_ZN08NumbaEnv"  # of the variable that numba sets when it loads a function


class _InnerLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Gives its code to callers as bitcode, and only its environment variables to the code generator."""

    def _optimize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        code: Any = self._final_module
        _change_linkage(code, llvm.Linkage.external, llvm.Linkage.linkonce_odr)
        variables = [str(each) for each in code.global_variables if each.name.startswith(_ENVIRONMENT_PREFIX)]
        del self._shared_module  # Fails if callers no longer look there.
        self._shared_module: Any = code
        self._final_module: Any = llvm.parse_assembly(
            "\n".join([str(self._codegen._create_empty_module(self.name)), *variables])
        )


class _EntryLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Keeps its callees private, so that LLVM may drop the many fields of a tuple that a callee does not read."""

    def _optimize_final_module(self) -> None:
        _change_linkage(self._final_module, llvm.Linkage.linkonce_odr, llvm.Linkage.internal)
        super()._optimize_final_module()


def _change_linkage(module: Any, old: Any, new: Any) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage == old:
            function.linkage = new


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _FoldSwitches(compiler_machinery.FunctionPass):  # type: ignore[misc]
    """Put constants for the fields that an argument's type fixes (`specialisation.py`). numba then prunes branches."""

    _name = "routeproof_fold_switches"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        for block in function.blocks.values():
            for statement in block.find_insts(ir.Assign):
                read = statement.value
                if isinstance(read, ir.Expr) and read.op == "getattr":
                    source = ir_utils.guard(ir_utils.get_definition, function, read.value)
                    if isinstance(source, ir.Arg):
                        fixed = getattr(getattr(state.args[source.index], "instance_class", None), "fixed_fields", {})
                        if read.attr in fixed:
                            statement.value = ir.Const(fixed[read.attr], read.loc)
        function._definitions = ir_utils.build_definitions(function.blocks)
        return True


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._arguments = arguments

    def compile_extra(self, function: Any) -> Any:
        try:
            return super().compile_extra(function)
        except NUMBA_CHANGED:
            return compiler.Compiler(*self._arguments).compile_extra(function)

    def define_pipelines(self) -> Any:
        state = self.state
        library = _InnerLibrary if state.flags.no_cpython_wrapper else _EntryLibrary
        state.library = library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (passes,) = super().define_pipelines()
        passes.add_pass_after(_FoldSwitches, untyped_passes.IRProcessing)
        passes.finalize()
        return [passes]
