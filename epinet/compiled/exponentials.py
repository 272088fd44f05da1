"""Exponential variates drawn ahead in vector lanes, for loops that have no branch to spare.

The logarithm is made of plain arithmetic, so it vectorizes, and is the same on every processor.
"""

import math
from typing import Any

import numpy as np

from epinet.compiled.jit import Array, helper, inline, intrinsic
from epinet.compiled.machine import aligned, as_real, ix, shift_down
from epinet.compiled.random import reserve
from epinet.compiled.structs import Reals, Struct

STOCK = 128
WIDTH = 16  # several vectors side by side, since each term of the series waits for the one before
_FRACTION_BITS, _EXPONENT_BIAS = 52, 1023
_FRACTION = (1 << _FRACTION_BITS) - 1
_ONE, _ROOT_OF_HALF, _INTEGERS = np.array([1.0, math.sqrt(0.5), 2.0**_FRACTION_BITS]).view(np.int64).tolist()
_TERMS = 10  # of the series, after which the rest is below the last bit


class Stock(Struct):
    values: Reals
    used: int


def new_stock() -> Stock:
    return Stock(values=aligned(STOCK, float), used=STOCK)


def _minus_log(builder: Any, x: Any) -> Any:
    """Of an LLVM vector. With x = m * 2**e and m near 1, log m is twice the artanh of (m - 1) / (m + 1)."""
    from llvmlite import ir

    def real(number: float) -> Any:
        return x.type([number] * WIDTH)

    def whole(number: int) -> Any:
        return ir.VectorType(ir.IntType(64), WIDTH)([number] * WIDTH)

    bits = builder.add(builder.bitcast(x, whole(0).type), whole(_ONE - _ROOT_OF_HALF))
    biased = builder.bitcast(builder.or_(builder.lshr(bits, whole(_FRACTION_BITS)), whole(_INTEGERS)), x.type)
    exponent = builder.fsub(biased, real(2.0**_FRACTION_BITS + _EXPONENT_BIAS))
    near_one = builder.bitcast(builder.add(builder.and_(bits, whole(_FRACTION)), whole(_ROOT_OF_HALF)), x.type)
    ratio = builder.fdiv(builder.fsub(near_one, real(1.0)), builder.fadd(near_one, real(1.0)))
    square, series = builder.fmul(ratio, ratio), real(2 / (2 * _TERMS - 1))
    for term in range(_TERMS - 1, 0, -1):
        series = builder.fadd(builder.fmul(series, square), real(2 / (2 * term - 1)))
    return builder.fneg(builder.fadd(builder.fmul(exponent, real(math.log(2))), builder.fmul(ratio, series)))


@intrinsic
def take_minus_logs(typing: Any, values: Any, first: Any) -> Any:
    """Of WIDTH values, in place."""
    from llvmlite import ir
    from numba import int64, void

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")  # a copy at every draw would crowd the hot loops
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(data, [arguments[1]]), ir.VectorType(ir.DoubleType(), WIDTH).as_pointer())
        builder.store(_minus_log(builder, builder.load(place, align=8)), place, align=8)

    return void(values, int64), emit


@helper
def _restock(stock: Stock, rng: Array) -> None:
    first = reserve(rng, STOCK)
    for i in range(STOCK):
        from_one_to_two = as_real(shift_down(rng[ix(first + i)], 64 - _FRACTION_BITS) | _ONE)
        stock.values[i] = from_one_to_two - (1 - 2.0**-53)
    for i in range(0, STOCK, WIDTH):
        take_minus_logs(stock.values, i)
    stock.used = 0


@inline
def reserve_exponentials(stock: Stock, rng: Array, count: int) -> int:
    """The index in `stock.values` of `count` fresh variates of mean 1, at most STOCK. All are above 0."""
    if stock.used + count > STOCK:
        _restock(stock, rng)
    stock.used += count
    return stock.used - count


@inline
def next_exponential(stock: Stock, rng: Array) -> float:
    return stock.values[reserve_exponentials(stock, rng, 1)]
