"""Machine instructions that numba does not offer. Words of bits are int64 throughout."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epinet.compiled.jit import Array, intrinsic

WORD_BITS = 64
# `array[ix(i)]` spares the test for a negative index, in loops where that shows in the profile.
ix = np.uint64
# Node numbers are stored as uint32, and numba would carry on with them unsigned.
signed: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def aligned(length: int, dtype: Any) -> Array:
    """An uninitialized buffer that starts on a cache line, so that no vector straddles two."""
    size = int(length) * np.dtype(dtype).itemsize
    padded = np.empty(size + 64, np.uint8)
    start = -padded.ctypes.data % 64
    return padded[start : start + size].view(dtype)


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word, or 64 if there is none."""
    from numba import boolean, int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(boolean, False))

    return int64(int64), emit


@intrinsic
def equal_bytes(typing: Any, array: Any, first: Any, value: Any) -> Any:
    """A bit for each of the WORD_BITS bytes from `first` on, which is set where the byte has this value."""
    from llvmlite import ir
    from numba import int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector, position = ir.VectorType(ir.IntType(8), WORD_BITS), ir.IntType(32)
        found = builder.load(builder.bitcast(builder.gep(data, [arguments[1]]), vector.as_pointer()), align=1)
        wanted = builder.insert_element(vector(None), builder.trunc(arguments[2], vector.element), position(0))
        wanted = builder.shuffle_vector(wanted, wanted, ir.VectorType(position, WORD_BITS)(None))
        return builder.bitcast(builder.icmp_unsigned("==", found, wanted), ir.IntType(WORD_BITS))

    return int64(array, int64, int64), emit


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    from numba import int64

    return int64(int64), lambda context, builder, signature, arguments: builder.ctpop(*arguments)


@intrinsic
def shift_down(typing: Any, word: Any, places: Any) -> Any:
    """A right shift that fills with zeros."""
    from numba import int64

    return int64(int64, int64), lambda context, builder, signature, arguments: builder.lshr(*arguments)


@intrinsic
def as_real(typing: Any, bits: Any) -> Any:
    from numba import float64, int64

    return float64(int64), lambda context, builder, _, given: builder.bitcast(*given, context.get_value_type(float64))


@intrinsic
def scale_to(typing: Any, word: Any, bound: Any) -> Any:
    """floor(bound * word / 2**64), with the word read as unsigned."""
    from llvmlite import ir
    from numba import int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(argument, wide) for argument in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return int64(int64, int64), emit


@intrinsic
def choose(typing: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen if condition else otherwise` for integers, without a branch to mispredict."""
    from numba import boolean, int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        selected = builder.select(*arguments)
        selected.set_metadata("unpredictable", builder.module.add_metadata([]))
        return selected

    return int64(boolean, int64, int64), emit


@intrinsic
def read_shared(typing: Any, array: Any, index: Any) -> Any:
    """Read an int64 that another thread writes. A plain read would be moved out of its loop."""
    from numba import int64

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "monotonic", 8)

    return int64(array, int64), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start to load an element into the cache. An index out of range does no harm."""
    from llvmlite import ir
    from numba import int64, void
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])

    return void(array, int64), emit


@intrinsic
def copy_bytes(typing: Any, target: Any, source: Any, size: Any) -> Any:
    """From one address to another."""
    from numba import int64, void
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        places = [builder.inttoptr(address, cgutils.voidptr_t) for address in arguments[:2]]
        cgutils.raw_memcpy(builder, *places, arguments[2], 1)

    return void(int64, int64, int64), emit


@intrinsic
def word_at(typing: Any, address: Any) -> Any:
    from llvmlite import ir
    from numba import int64

    pointer = ir.IntType(64).as_pointer()
    return int64(int64), lambda context, builder, _, given: builder.load(builder.inttoptr(*given, pointer))
