"""Machine instructions for kernels, each with its equivalent in Python for NUMBA_DISABLE_JIT=1."""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from routeproof.support.jit import IS_COMPILING

Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


def _compiled_trailing_zeros(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return word(word), generate


def _trailing_zeros(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


def _compiled_call(_context: Any, _address: Any, _argument: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(64)
        function = builder.inttoptr(arguments[0], ir.FunctionType(whole, [whole]).as_pointer())
        return builder.call(function, [arguments[1]])

    return types.int64(types.int64, types.int64), generate


def _call(address: int, argument: int) -> int:
    return int(Callback(int(address))(int(argument)))


def _compiled_add(_context: Any, _total: Any, _term: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc", "nsz"))

    return types.float64(types.float64, types.float64), generate


# Adds a term to a sum whose order does not matter, which lets the compiler vectorise the loop.
add_in_any_order: Callable[[float, float], float] = intrinsic(_compiled_add) if IS_COMPILING else operator.add
# The position of the lowest bit that is set in a word other than 0.
trailing_zeros: Callable[[Any], Any] = intrinsic(_compiled_trailing_zeros) if IS_COMPILING else _trailing_zeros
# Calls the `Callback` at an address. A function object in its place would keep the callers out of numba's cache.
call_address: Callable[[int, int], int] = intrinsic(_compiled_call) if IS_COMPILING else _call
