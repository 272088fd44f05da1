"""Arithmetic on stretches of arrays."""

from epinet.compiled.jit import Array, inline


@inline
def add_multiple(target: Array, first: int, source: Array, source_first: int, count: int, factor: float) -> None:
    for i in range(count):
        target[first + i] += factor * source[source_first + i]


@inline
def dot(left: Array, left_first: int, right: Array, right_first: int, count: int) -> float:
    """In four sums side by side, which do not wait for each other."""
    a = b = c = d = 0.0
    whole = count - count % 4
    for i in range(0, whole, 4):
        at, to = left_first + i, right_first + i
        a, b = a + left[at] * right[to], b + left[at + 1] * right[to + 1]
        c, d = c + left[at + 2] * right[to + 2], d + left[at + 3] * right[to + 3]
    for i in range(whole, count):
        a += left[left_first + i] * right[right_first + i]
    return (a + b) + (c + d)
