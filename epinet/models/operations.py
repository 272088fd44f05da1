"""The arithmetic of formulas."""

import math

from epinet.compiled.jit import inline
from epinet.inputs.expressions import ROUNDING

# They are numbered after the instructions that fetch.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, SQRT, ABS, MIN, MAX, ABOVE, AT_LEAST = range(5, 18)
SIGNS = ("+", "-", "*", "/", "^", "exp", "log", "sqrt", "abs", "min", "max", ">", ">=")  # in the same order


@inline
def _difference(left: float, right: float) -> float:
    """0 where it is only rounding."""
    return 0.0 if left == right or abs(left - right) < ROUNDING * abs(left) else left - right


@inline
def apply(operation: int, left: float, right: float) -> float:
    """NaN is passed on. An operation of one number gets it twice."""
    if operation == MULTIPLY:
        return left * right
    if operation == ADD:
        return left + right
    if operation == SUBTRACT:
        return _difference(left, right)
    if operation == DIVIDE:
        return left / right
    if math.isnan(left) or math.isnan(right):
        return math.nan
    if operation == AT_LEAST:
        return 1.0 * (_difference(left, right) >= 0)
    if operation == ABOVE:
        return 1.0 * (_difference(left, right) > 0)
    if operation == POWER:
        return math.pow(left, right)
    if operation == EXP:
        return math.exp(left)
    if operation == LOG:
        return math.log(left)
    if operation == SQRT:
        return math.sqrt(left)
    if operation == ABS:
        return abs(left)
    return min(left, right) if operation == MIN else max(left, right)
