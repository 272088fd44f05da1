"""Random numbers for kernels: eight xoshiro256++ generators (Blackman and Vigna) in vector lanes.

A generator is one int64 array: the position of the next unused word, the lanes' states, and a block of
words drawn ahead. The words are the same on every processor.
"""

import math
from typing import Any

import numpy as np

from epinet.compiled.jit import Array, helper, inline, intrinsic
from epinet.compiled.machine import aligned, ix, scale_to, shift_down

LANES = 8
STATE = 8  # state word w of lane l is at STATE + w * LANES + l
BLOCK = STATE + 4 * LANES
BLOCK_WORDS = 512
END = BLOCK + BLOCK_WORDS
GOLDEN = -0x61C8864680B583EB  # the increment of SplitMix64
NEVER = 1 << 60  # a wait that no run outlasts, and that can be added to without overflow


def new_generator() -> Array:
    return aligned(END, np.int64)


@intrinsic
def _draw_block(typing: Any, rng: Any) -> Any:
    from llvmlite import ir
    from numba import void
    from numba.core import cgutils

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("noinline")  # a copy at every draw would only slow the compiler
        word = ir.IntType(64)
        vector = ir.VectorType(word, LANES)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        rows = builder.bitcast(data, vector.as_pointer())

        def rotate(value: Any, places: int) -> Any:
            up = builder.shl(value, vector([places] * LANES))
            return builder.or_(up, builder.lshr(value, vector([64 - places] * LANES)))

        homes = [builder.gep(rows, [word(STATE // LANES + i)]) for i in range(4)]
        state = [cgutils.alloca_once_value(builder, builder.load(home, align=8)) for home in homes]
        with cgutils.for_range(builder, word(END // LANES), start=word(BLOCK // LANES)) as loop:
            a, b, c, d = (builder.load(register) for register in state)
            drawn = builder.add(rotate(builder.add(a, d), 23), a)
            builder.store(drawn, builder.gep(rows, [loop.index]), align=8)
            c, d = builder.xor(c, a), builder.xor(d, b)
            shifted = builder.shl(b, vector([17] * LANES))
            stepped = builder.xor(a, d), builder.xor(b, c), builder.xor(c, shifted), rotate(d, 45)
            for register, value in zip(state, stepped, strict=True):
                builder.store(value, register)
        for home, register in zip(homes, state, strict=True):
            builder.store(builder.load(register), home, align=8)

    return void(rng), emit


@helper
def _refill(rng: Array) -> None:
    _draw_block(rng)


@inline
def scramble(word: int) -> int:
    """The output function of SplitMix64, a bijection."""
    word = (word ^ shift_down(word, 30)) * -0x40A7B892E31B1A47
    word = (word ^ shift_down(word, 27)) * -0x6B2FB644ECCEEE15
    return word ^ shift_down(word, 31)


@helper
def seed(rng: Array, key: Array, realization: int) -> None:
    """Start the stream that belongs to a four-word key and a realization number."""
    for i in range(4 * LANES):
        counter = scramble((realization * 4 * LANES + i + 1) * GOLDEN)
        rng[STATE + i] = scramble(key[i // LANES] ^ counter)
    rng[0] = END


@inline
def reserve(rng: Array, count: int) -> int:
    """The index in `rng` of `count` fresh words, at most BLOCK_WORDS, for a loop to read directly."""
    start = rng[0]
    if start + count > END:
        _refill(rng)
        start = BLOCK
    rng[0] = start + count
    return start


@inline
def word(rng: Array) -> int:
    return rng[ix(reserve(rng, 1))]


@inline
def peek(rng: Array, ahead: int) -> int:
    """A word that is still to be drawn, or near the end of a block another one. It is only good for prefetching."""
    return rng[ix(min(rng[0] + ahead, END - 1))]


@inline
def below(rng: Array, bound: int) -> int:
    """A uniform integer from 0 to bound - 1. Each has its probability to within 2**-64."""
    return scale_to(word(rng), bound)


@inline
def as_uniform(drawn: int) -> float:
    return shift_down(drawn, 11) * 2.0**-53


@inline
def uniform(rng: Array) -> float:
    return as_uniform(word(rng))


@inline
def odds(probability: float) -> int:
    """A probability in the form that `succeeds` takes."""
    return math.ceil(probability * 2.0**53)


@inline
def succeeds(drawn: int, chance: int) -> bool:
    return shift_down(drawn, 11) < chance


def _ziggurat_edges() -> Array:
    """The widths of 256 layers of equal area under exp(-x) (Marsaglia and Tsang 2000), lowest first."""
    tail = 7.69711747013104972
    area = (tail + 1) * math.exp(-tail)
    edges = [tail + 1, tail]
    while len(edges) < 256:
        edges.append(-math.log(math.exp(-edges[-1]) + area / edges[-1]))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat_edges()
_HEIGHTS = np.exp(-_EDGES)


@helper
def _exponential_overhang(rng: Array, layer: int, x: float) -> float:
    if layer == 0:
        return _EDGES[1] - math.log1p(-uniform(rng))
    if _HEIGHTS[layer] + uniform(rng) * (_HEIGHTS[layer + 1] - _HEIGHTS[layer]) < math.exp(-x):
        return x
    return -math.log1p(-uniform(rng))


@inline
def exponential(rng: Array) -> float:
    """An exponential variate of mean 1."""
    drawn = word(rng)
    layer = drawn & 255
    x = shift_down(drawn, 11) * 2.0**-53 * _EDGES[layer]
    return x if x < _EDGES[layer + 1] else _exponential_overhang(rng, layer, x)


@inline
def spacing(probability: float) -> float:
    """A probability in the form that `failures` takes."""
    if probability <= 0:
        return math.inf
    return -1 / math.log1p(-probability) if probability < 1 else 0.0


@inline
def failures(rng: Array, mean_spacing: float) -> int:
    """How many trials fail before one succeeds: a geometric variate, to skip over rare events."""
    wait = exponential(rng) * mean_spacing
    return int(wait) if wait < NEVER else NEVER


@helper
def normal(rng: Array) -> float:
    return math.sqrt(2 * exponential(rng)) * math.cos(2 * math.pi * uniform(rng))


@inline
def normal_at(key: int, place: int) -> float:
    """One of the independent normal variates that a random key stands for, in any order: Box-Muller on SplitMix64."""
    first = key + 2 * place * GOLDEN
    radius, angle = 1 - as_uniform(scramble(first)), as_uniform(scramble(first + GOLDEN))
    return math.sqrt(-2 * math.log(radius)) * math.cos(2 * math.pi * angle)


@helper
def gamma(rng: Array, shape: float) -> float:
    """A gamma variate of scale 1, by Marsaglia and Tsang's method."""
    boost = math.exp(-exponential(rng) / shape) if shape < 1 else 1.0
    d = shape + (2 / 3 if shape < 1 else -1 / 3)
    while True:
        x = normal(rng)
        root = 1 + x / math.sqrt(9 * d)
        v = root * root * root
        if v > 0 and -exponential(rng) < x * x / 2 + d * (1 - v + math.log(v)):
            return d * v * boost
