"""Machine instructions for kernels, each with its equivalent in Python for NUMBA_DISABLE_JIT=1."""

import ctypes
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from routeproof.support.jit import IS_COMPILING

Callback = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)

LANES = 16  # The entries of an array that one vector comparison covers. LLVM splits it for narrower processors.


def _compiled_trailing_zeros(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))

    return word(word), generate


def _trailing_zeros(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1


def _compiled_count_ones(_context: Any, word: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


def _count_ones(word: Any) -> int:
    return int(word).bit_count()


def _compiled_lanes(test: Callable[[Any, Any, Any], Any]) -> Any:
    """An intrinsic that tests `LANES` entries of a contiguous array against a scalar, and packs the results."""

    def typed(_context: Any, array: Any, _start: Any, _scalar: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            data, scalar = context.make_array(array)(context, builder, arguments[0]).data, arguments[2]
            vector, index = ir.VectorType(scalar.type, LANES), ir.IntType(32)
            address = builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer())
            single = builder.insert_element(vector(ir.Undefined), scalar, index(0))
            spread = builder.shuffle_vector(single, single, ir.VectorType(index, LANES)(None))
            flags = test(builder, builder.load(address, align=array.dtype.bitwidth // 8), spread)
            return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(64))

        return types.int64(array, types.int64, array.dtype), generate

    return intrinsic(typed)


def _lanes(compiled: Callable[[Any, Any, Any], Any], plain: Callable[[Any, Any], Any]) -> Callable[..., int]:
    def interpreted(array: Any, start: int, scalar: Any) -> int:
        return int(plain(array.reshape(-1)[start : start + LANES], array.dtype.type(scalar)) @ (1 << np.arange(LANES)))

    return _compiled_lanes(compiled) if IS_COMPILING else interpreted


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
count_ones: Callable[[Any], int] = intrinsic(_compiled_count_ones) if IS_COMPILING else _count_ones
# Each takes (array, start, scalar). Bit k of the result says whether the test holds for `array.flat[start + k]`.
lanes_at_most = _lanes(lambda builder, left, right: builder.fcmp_ordered("<=", left, right), np.less_equal)
lanes_at_least = _lanes(lambda builder, left, right: builder.fcmp_ordered(">=", left, right), np.greater_equal)
lanes_disjoint = _lanes(
    lambda builder, left, right: builder.icmp_unsigned("==", builder.and_(left, right), left.type(None)),
    lambda left, right: (left & right) == 0,
)
lanes_covering = _lanes(
    lambda builder, left, right: builder.icmp_unsigned("==", builder.and_(left, right), right),
    lambda left, right: (left & right) == right,
)
# Calls the `Callback` at an address. A function object in its place would keep the callers out of numba's cache.
call_address: Callable[[int, int], int] = intrinsic(_compiled_call) if IS_COMPILING else _call
