"""One step of contagion for `sirs`, decided for 64 nodes at a time in vector lanes.

A susceptible catches the disease if a uniform number lies below its probability. The number's first eight
bits nearly always settle that. Only where they do not are the other bits drawn, so nothing is rounded.

A node's infected neighbours are the difference of two counts, kept modulo 256: the infections that have
begun among them, and those that have ended. A hub, with more neighbours than that, looks at them itself.
"""

import math
from typing import Any, NamedTuple

from epinet.compiled.jit import Array, helper, inline, intrinsic
from epinet.compiled.machine import copy_bytes, count_bits, ix, lowest_bit, signed
from epinet.compiled.random import BLOCK_WORDS, reserve, uniform, word
from epinet.models.base import INFECTED, SUSCEPTIBLE
from epinet.networks.base import random_neighbor

LANES = 64
MAX_DEGREE = 255
CUTS = 8  # with q, the lanes know the probabilities for up to this many infected neighbours
_GROUPS = BLOCK_WORDS * 8 // LANES  # of 64 nodes, for which one block of random words is enough
MASKS = 4 * _GROUPS


class Nodes(NamedTuple):
    """One byte for each node, padded to whole vectors."""

    states: Array
    degrees: Array  # 0 for a hub
    begun: Array


class Chores(NamedTuple):
    """What is done to each stretch of nodes once it is decided, while it is still in the cache."""

    keeps_counts: bool  # the infections that have begun are stored as those that will have ended
    marks_cases: bool


@inline
def mark(states: Array, nodes: Array, state: int) -> None:
    for i in range(len(nodes)):
        states[nodes[i]] = state


class _Lanes:
    """Writes the vector code for 64 nodes, from the arguments (nodes, ended, start, ...)."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        from llvmlite import ir

        self.context, self.builder, self.word = context, builder, ir.IntType(64)
        self.bytes, self.pairs = (ir.VectorType(ir.IntType(8), LANES), ir.VectorType(ir.IntType(16), LANES // 2))
        self.states, self.degrees, begun = (
            self.load(signature.args[0][i], builder.extract_value(arguments[0], i), arguments[2]) for i in range(3)
        )
        self.m = builder.sub(begun, self.load(signature.args[1], arguments[1], arguments[2]))

    def address(self, kind: Any, array: Any, index: Any) -> Any:
        return self.builder.gep(self.context.make_array(kind)(self.context, self.builder, array).data, [index])

    def load(self, kind: Any, array: Any, index: Any) -> Any:
        return self.builder.load(
            self.builder.bitcast(self.address(kind, array, index), self.bytes.as_pointer()), align=1
        )

    def where(self, left: Any, relation: str, right: Any) -> Any:
        right = self.bytes([right] * LANES) if isinstance(right, int) else right
        return self.builder.icmp_unsigned(relation, left, right)

    def exposed(self) -> Any:
        able = self.builder.and_(self.where(self.states, "==", SUSCEPTIBLE), self.where(self.degrees, "!=", 0))
        return self.builder.bitcast(self.builder.and_(able, self.where(self.m, "!=", 0)), self.word)

    def verdict(self, signature: Any, possible: Any, unsettled: Any) -> Any:
        words = [self.builder.bitcast(mask, self.word) for mask in (possible, unsettled)]
        return self.context.make_tuple(self.builder, signature.return_type, words)


@intrinsic
def _exposed(typing: Any, nodes: Any, ended: Any, start: Any) -> Any:
    """A word of bits: the susceptibles with an infected neighbour."""
    from numba import int64

    return int64(nodes, ended, int64), lambda *call: _Lanes(*call).exposed()


@intrinsic
def _decide_by_share(typing: Any, nodes: Any, ended: Any, start: Any, rng: Any, draw: Any) -> Any:
    """Two words of bits, for the exposed: who is caught if the rest of the draw is 0, and for whom the rest matters.

    The draw is below m/d if the whole part of draw * d is below m.
    """
    from numba import int64, types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        eight, low, high = (lanes.pairs([value] * (LANES // 2)) for value in (8, 0x00FF, 0xFF00))
        drawn = builder.bitcast(lanes.load(rng, arguments[3], arguments[4]), lanes.pairs)
        degrees = builder.bitcast(lanes.degrees, lanes.pairs)
        even = builder.mul(builder.and_(drawn, low), builder.and_(degrees, low))
        odd = builder.mul(builder.lshr(drawn, eight), builder.lshr(degrees, eight))
        whole = builder.bitcast(builder.or_(builder.lshr(even, eight), builder.and_(odd, high)), lanes.bytes)
        part = builder.bitcast(builder.or_(builder.and_(even, low), builder.shl(odd, eight)), lanes.bytes)
        just_below = lanes.where(builder.sub(lanes.m, whole), "==", 1)
        may_carry = lanes.where(part, ">", builder.sub(lanes.bytes(None), lanes.degrees))
        return lanes.verdict(signature, lanes.where(whole, "<", lanes.m), builder.and_(just_below, may_carry))

    return types.UniTuple(int64, 2)(nodes, ended, int64, rng, int64), emit


@intrinsic
def _decide_by_link(typing: Any, nodes: Any, ended: Any, start: Any, rng: Any, draw: Any, cuts: Any) -> Any:
    """The same with q. `cuts` holds floor(256 * probability) for m = 1 to CUTS."""
    from llvmlite import ir
    from numba import int64, types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder, signature, arguments)
        drawn, cut = lanes.load(rng, arguments[3], arguments[4]), lanes.bytes(None)
        for i in range(CUTS):
            entry = builder.load(lanes.address(cuts, arguments[5], lanes.word(i)))
            entry = builder.insert_element(lanes.bytes(None), entry, lanes.word(0))
            entry = builder.shuffle_vector(entry, entry, ir.VectorType(ir.IntType(32), LANES)(None))
            cut = builder.select(lanes.where(lanes.m, ">", i), entry, cut)
        possible = builder.or_(lanes.where(drawn, "<=", cut), lanes.where(lanes.m, ">", CUTS))
        return lanes.verdict(signature, possible, lanes.where(drawn, ">=", cut))

    return types.UniTuple(int64, 2)(nodes, ended, int64, rng, int64, cuts), emit


@inline
def chance_with_q(q: float, m: int) -> float:
    return -math.expm1(m * math.log1p(-q))


@inline
def _list_lanes(lanes: int, first: int, cases: Array, place: int) -> int:
    """Eight at a time, needed or not, since a loop of exact length is mispredicted. Returns the next free place."""
    end = place + count_bits(lanes)
    while True:
        for j in range(8):
            cases[ix(place + j)] = first + lowest_bit(lanes)
            lanes &= lanes - 1
        place += 8
        if place >= end:
            return end


@helper
def catch(
    nodes: Nodes,
    ended: Array,
    q: float,
    cuts: Array,
    chances: Array,
    masks: Array,
    rngs: tuple[Array, Array],
    cases: Array,
    chores: Chores,
) -> int:
    """List this step's new cases, other than hubs, and return their number. `cases` needs 8 spare places."""
    (rng, rest_rng), count, start = rngs, 0, 0
    starts, exposed, below, close = masks, masks[_GROUPS:], masks[2 * _GROUPS :], masks[3 * _GROUPS :]
    while start < len(ended):
        groups, stretch, earlier = 0, start, count
        while start < len(ended) and groups < _GROUPS // 2:
            end = min(start + LANES * (_GROUPS - groups), len(ended))
            for first in range(start, end, LANES):
                starts[ix(groups)] = first
                exposed[ix(groups)] = lanes = _exposed(nodes, ended, first)
                groups += lanes != 0
            start = end
        draw = reserve(rng, 8 * groups)
        if q < 0:  # in one loop for both rules, the compiler takes the lanes apart
            for i in range(groups):
                below[i], close[i] = _decide_by_share(nodes, ended, starts[i], rng, draw + 8 * i)
        else:
            for i in range(groups):
                below[i], close[i] = _decide_by_link(nodes, ended, starts[i], rng, draw + 8 * i, cuts)
        for i in range(groups):
            caught, first = exposed[i] & below[i], starts[i]
            open_lanes = caught & close[i]
            while open_lanes:
                lane = lowest_bit(open_lanes)
                node = ix(first + lane)
                m = (signed(nodes.begun[node]) - ended[node]) & 255
                chance = chances[m] if q >= 0 else m / nodes.degrees[node]
                first_bits = (rng[ix(draw + 8 * i + (lane >> 3))] >> (8 * (lane & 7))) & 255
                caught ^= int(uniform(rest_rng) >= 256 * chance - first_bits) << lane
                open_lanes &= open_lanes - 1
            count = _list_lanes(caught, first, cases, count)
        if chores.keeps_counts:
            copy_bytes(signed(ended.ctypes.data) + stretch, signed(nodes.begun.ctypes.data) + stretch, start - stretch)
        if chores.marks_cases:
            mark(nodes.states, cases[earlier:count], INFECTED)
    return count


@helper
def hub_catches(offsets: Array, neighbors: Array, states: Array, hub: int, q: float, rng: Array) -> bool:
    """To catch the disease with probability m/d is to pick one neighbour and see if it is infected."""
    if q < 0:
        return states[random_neighbor(offsets, neighbors, signed(hub), word(rng))] == INFECTED
    m = 0
    for slot in range(offsets[hub], offsets[hub + 1]):
        m += states[neighbors[slot]] == INFECTED
    return m > 0 and uniform(rng) < chance_with_q(q, m)
