"""Sorting and searching in kernels, where numba's own would allocate."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose


@helper
def sort(values: Array, count: int) -> None:
    """The first `count` values, in place, by Shell's method."""
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for i in range(gap, count):
            value, place = values[i], i
            while place >= gap and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value


@inline
def first_above(values: Array, low: int, high: int, limit: float) -> int:
    """The first position from `low` on at which the sorted values pass the limit, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        is_above = values[middle] > limit
        low, high = choose(is_above, low, middle + 1), choose(is_above, middle, high)
    return low
