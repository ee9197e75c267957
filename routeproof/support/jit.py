"""The decorators of all compiled code. A *kernel* is a function that numba compiles.

Under NUMBA_DISABLE_JIT=1 kernels run as plain Python, for debuggers and coverage. Whatever here relies on numba's
private names only saves time, and is left out if they change.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, update_wrapper, wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import njit, typeof, types
from numba.extending import typeof_impl

from routeproof.support.compilation import compile_timer
from routeproof.support.compiler.kernel_cache import NUMBA_CHANGED, attach_cache, load_all
from routeproof.support.compiler.progress import compile_progress
from routeproof.support.compiler.rehearsal import start_rehearsal, wait_for_rehearsal

try:
    from routeproof.support.compiler.pipeline import KernelCompiler

    _PIPELINE = {"pipeline_class": KernelCompiler}
except NUMBA_CHANGED:
    _PIPELINE = {}

Function = TypeVar("Function", bound=Callable[..., Any])

IS_COMPILING = not numba.config.DISABLE_JIT

# Marks an index as not negative, which spares the hottest loops the test for counting from the end.
as_offset = cast(Callable[[int], int], np.uint64 if IS_COMPILING else int)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return _decorated(function)


def lean_kernel(function: Function) -> Function:
    """Compile a function that neither allocates nor returns arrays, and calls only others like it.

    It counts no references, which otherwise costs two atomic operations per array at every call.
    """
    return _decorated(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A lean kernel that is merged into its callers: for steps that cost less than passing their arrays."""
    return _decorated(function, _nrt=False, forceinline=True)


def _decorated(function: Function, **options: bool) -> Function:
    return cast(Function, _Kernel(function, **options) if IS_COMPILING else _interpreted(function))


def _interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled arithmetic wraps around and divides by zero without a warning, and kernels rely on that."""

    @wraps(function)
    def quiet(*arguments: Any, **keywords: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*arguments, **keywords)

    return quiet


class _Kernel:
    """One function, compiled on demand in two ways: for calls from Python, and for calls from other kernels.

    The second has no code to unpack Python objects, which for tuples of arrays takes longest to compile.
    """

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        update_wrapper(self, function)
        self._entry = _dispatcher(function, "outer", **options)
        self._inner = _dispatcher(function, "callee", no_cpython_wrapper=True, **options)
        with suppress(*NUMBA_CHANGED):
            resolve = self._inner.get_call_template
            self._inner.get_call_template = lambda given, *rest: resolve(tuple(map(_plain, given)), *rest)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._entry(*arguments, **keywords)

    def preload(self) -> None:
        """Load what the cache holds for calls from Python. Nothing is compiled."""
        load_all(self._entry)


typeof_impl.register(_Kernel)(lambda called, _context: typeof(called._inner))


def _dispatcher(function: Callable[..., Any], role: str, **options: bool) -> Any:
    known = {name: value for name, value in {"no_cfunc_wrapper": True, **options}.items() if _is_option(name)}
    dispatcher = njit(nogil=True, error_model="numpy", **_PIPELINE, **known)(function)
    name, fetch_or_compile = compile_progress.register(function), dispatcher.compile

    def prepare(signature: Any) -> Any:
        if signature in dispatcher.overloads:
            return fetch_or_compile(signature)
        with compile_timer.loading():
            wait_for_rehearsal(name)
            compile_progress.tell(name, is_ready=False)
            try:
                return fetch_or_compile(signature)
            finally:
                compile_progress.tell(name, is_ready=True)

    dispatcher.compile = prepare
    attach_cache(dispatcher, function, role)
    return dispatcher


@cache
def _is_option(name: str) -> bool:
    """Whether `njit` takes this undocumented option."""
    with suppress(*NUMBA_CHANGED):
        return hasattr(import_module("numba.core.cpu").CPUTargetOptions, name)
    return False


def _plain(argument: Any) -> Any:
    """The type that a call between kernels is compiled for. Left alone, numba compiles anew for each constant."""
    argument = types.unliteral(argument)
    return types.int64 if argument == types.int32 else argument


def _time_compilations() -> None:
    event = import_module("numba.core.event")

    class CompileListener(event.Listener):  # type: ignore[name-defined, misc]
        def on_start(self, _: Any) -> None:
            compile_timer.enter()
            start_rehearsal()

        def on_end(self, _: Any) -> None:
            compile_timer.leave()

    event.register("numba:compile", CompileListener())


with suppress(*NUMBA_CHANGED):
    _time_compilations()
