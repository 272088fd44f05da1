"""Rings and square lattices: plain, rewired (Watts and Strogatz) or with shortcuts (Newman and Watts).

Each node owns a row of links, its clockwise ones, and `far` holds their far ends.
"""

import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose, ix, prefetch, scale_to, signed
from epinet.compiled.random import below, failures, reserve, spacing
from epinet.inputs.parameters import Parameter, Settings, Unworkable, probability
from epinet.networks.base import CACHED_NODES, NODES, Allocate, Generator, NetworkType, Size
from epinet.networks.generators.shortcuts import random_shortcuts, shortcut_workspace

MAX_DRAWS = 20_000
_MAX_REDRAW_WORK = 3e7  # expected draws times nodes: some tenths of a second
_BATCH = 64
_PATTERN = 128
_LATTICE_STEPS = np.array([[1, 0], [0, 1], [1, 1], [-1, 1], [2, 0], [0, 2]])


class Work(NamedTuple):
    far: Array
    group: Array
    reached: Array
    batch: Array
    matrix: Array  # one bit for each pair of nodes in dense networks; empty otherwise


def _workspace(new: Allocate, size: Size, values: Array) -> Work:
    n = size.nodes
    dense = values[0] >= 16 and n <= 512 * values[0]
    return Work(
        new(size.links, np.uint32),
        new(n + 1, np.uint32),
        new(n, np.uint8),
        new(2 * _BATCH, np.int64),
        new(dense * (n * n // 8 + 1), np.uint8),
    )


@helper
def _lay_out(far: Array, n: int, k: int, row: int, side: int) -> None:
    """The regular network. Slots that are kept free for shortcuts point to their own node."""
    if side:
        for y in range(side):
            for j in range(k):
                below_y = (y + _LATTICE_STEPS[j, 1]) % side
                for x in range(side):
                    far[(y * side + x) * row + j] = below_y * side + (x + side + _LATTICE_STEPS[j, 0]) % side
        return
    for node in range(min(n, _PATTERN)):
        for j in range(row):
            far[node * row + j] = node + (j + 1 if j < k else 0)
    for start in range(_PATTERN, n, _PATTERN):
        rows = far[start * row : min(start + _PATTERN, n) * row]
        for slot in range(len(rows)):
            rows[slot] = far[slot] + start
    for slot in range((n - k) * row, n * row):
        far[slot] -= n if far[slot] >= n else 0


@inline
def _flip_pair(matrix: Array, n: int, a: int, b: int) -> None:
    pair = min(a, b) * n + max(a, b)
    matrix[pair >> 3] ^= 1 << (pair & 7)


@inline
def _linked(work: Work, n: int, row: int, a: int, b: int) -> bool:
    if len(work.matrix):
        pair = min(a, b) * n + max(a, b)
        return (work.matrix[pair >> 3] >> (pair & 7)) & 1 != 0
    for j in range(row):  # noqa: SIM110 (numba has no generators)
        if work.far[ix(a * row + j)] == b or work.far[ix(b * row + j)] == a:
            return True
    return False


@helper
def _randomize(work: Work, degrees: Array, k: int, row: int, p: float, rng: Array, control: Array) -> None:
    """With probability p, give each link a new far end, or (in rows wider than k) a shortcut beside it.

    A node that is linked to all others has nowhere to go, and stays as it is.
    """
    n, far, matrix = len(degrees), work.far, work.matrix
    if len(matrix):
        matrix[:] = 0
        for node in range(n):
            for j in range(k):
                _flip_pair(matrix, n, node, signed(far[node * row + j]))
    gap = spacing(p)
    link, batch = failures(rng, gap), work.batch
    while link < n * k and not stopped(control):
        count = 0
        while count < _BATCH and link < n * k:
            batch[ix(count)] = link
            count += 1
            link += 1 + (failures(rng, gap) if p < 1 else 0)
        draw = reserve(rng, count)
        for i in range(count):  # first tries are drawn ahead, so that their look-ups overlap
            other = batch[_BATCH + i] = scale_to(rng[ix(draw + i)], n)
            prefetch(far, other * row)
            prefetch(degrees, other)
        for i in range(count):
            chosen, other = batch[i], batch[_BATCH + i]
            node = signed(np.uint32(chosen) // np.uint32(k))
            if degrees[ix(node)] == n - 1:
                continue
            while other == node or _linked(work, n, row, node, other):
                other = below(rng, n)
            slot = chosen + (node + 1) * (row - k)
            old = signed(far[ix(slot)])
            far[ix(slot)] = other
            degrees[ix(old)] += 1 if old == node else -1
            degrees[ix(other)] += 1
            if len(matrix):
                _flip_pair(matrix, n, node, old)
                _flip_pair(matrix, n, node, other)


@inline
def _root(group: Array, node: int) -> int:
    while group[ix(node)] != node:
        group[ix(node)] = group[group[ix(node)]]
        node = signed(group[ix(node)])
    return node


@helper
def _all_lead_home(far: Array, reached: Array, waiting: Array, k: int) -> bool:
    """A quick proof of connection that nearly always succeeds. False means that it found none.

    Some nodes are reached by following rows from node 0. Any node whose row holds a reached node is reached too.
    """
    n = len(reached)
    reached[:] = 0
    waiting[0], reached[0] = 0, 1
    head, tail = 0, 1
    while head < tail and 8 * tail < n:
        for slot in range(k * waiting[head], k * waiting[head] + k):
            other = waiting[ix(tail)] = far[ix(slot)]
            tail += 1 - reached[other]
            reached[other] = 1
        head += 1
    left = 0
    for node in range(n - 1, -1, -1):
        waiting[ix(left)] = node
        left += 1 - reached[ix(node)]
    while left:
        before, left = left, 0
        for i in range(before):
            node, found = signed(waiting[i]), 0
            for slot in range(k * node, k * node + k):
                found |= reached[far[ix(slot)]]
            reached[ix(node)], waiting[ix(left)] = found, node
            left += 1 - found
        if 8 * left > 7 * before:
            return False
    return True


@helper
def _connected(far: Array, group: Array, n: int, k: int) -> bool:
    """Union–find over the links, which ends as soon as one group is left."""
    for node in range(n):
        group[node] = node
    groups = n
    for j in range(k):
        for node in range(n - 1, -1, -1):
            a, b = _root(group, node), _root(group, signed(far[ix(node * k + j)]))
            if a != b:
                group[ix(min(a, b))] = max(a, b)
                groups -= 1
                if groups == 1:
                    return True
    return False


@helper
def _list_both_ends(far: Array, row: int, offsets: Array, neighbors: Array) -> None:
    """Make the adjacency from the rows, and from the degrees in offsets[1:]."""
    cursor, total = offsets[1:], 0
    offsets[0] = 0
    for node in range(len(cursor)):
        cursor[node], total = total, total + cursor[node]
    node = j = 0
    ahead = (len(cursor) * row - 64) * (len(cursor) > CACHED_NODES)
    for slot in range(len(cursor) * row):
        if slot < ahead:
            prefetch(cursor, far[ix(slot + 64)])
            prefetch(neighbors, cursor[far[ix(slot + 32)]])
        other = far[slot]
        if other != node:
            own, its = cursor[ix(node)], cursor[other]
            neighbors[own], neighbors[its] = other, node
            cursor[ix(node)], cursor[other] = own + 1, its + 1
        j += 1
        node, j = node + (j == row), choose(j == row, 0, j)


@helper
def _small_world(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    k, p, side, row = int(values[0]), values[1], int(values[2]), int(values[3])
    n, far, cursor = len(offsets) - 1, work.far, offsets[1:]
    for draw in range(MAX_DRAWS + 1):
        if draw == MAX_DRAWS or stopped(control):
            return False
        _lay_out(far, n, k, row, side)
        cursor[:] = 2 * k
        _randomize(work, cursor, k, row, p, rng, control)
        if p == 0 or row > k or _all_lead_home(far, work.reached, work.group, k) or _connected(far, work.group, n, k):
            break
    _list_both_ends(far, row, offsets, neighbors)
    return True


def _ring_size(settings: Settings) -> Size:
    n, k = settings["n"], settings["k"]
    if 2 * k >= n:
        raise Unworkable("k", f"{k} neighbours on each side need at least {2 * k + 1} nodes, and n is {n}. Lower k.")
    return Size(n, n * k)


def _rewired_ring_size(settings: Settings) -> Size:
    # With k = 1 the pieces between rewired links form a random mapping, connected once in about this many draws.
    draws = math.sqrt(2 * settings["p"] * settings["n"] / math.pi)
    if settings["k"] == 1 and draws > 2 and draws * settings["n"] > _MAX_REDRAW_WORK:
        raise Unworkable(
            "k",
            f"with k = 1, n = {settings['n']} and p = {settings['p']:g} a rewired ring is almost never "
            "connected. Use k = 2, a smaller n or p, or the type newman_watts.",
        )
    return _ring_size(settings)


def _lattice_size(settings: Settings) -> Size:
    side, neighbors = settings["side"], settings["neighbors"]
    if neighbors == 12 and side < 5:
        raise Unworkable("side", "12 different neighbours need a side of at least 5. Raise it.")
    return Size(side * side, side * side * neighbors // 2)


def _is_random(settings: Settings) -> bool:
    return bool(settings.get("p"))


def _degree_with_shortcuts(settings: Settings) -> float:
    return float(2 * settings["k"] * (1 + settings["p"]))


_K = Parameter("k", "neighbours on each side (degree 2k)", "integer", low=1, required=True, sweep="2,3,5,10")
_REWIRING = "probability that a link is rewired"

RING = NetworkType(
    "ring",
    "a ring in which each node is linked to its nearest nodes",
    (NODES, _K),
    Generator(_small_world, _ring_size, lambda s: [s["k"], 0, 0, s["k"]], _workspace, _is_random),
)
WATTS_STROGATZ = NetworkType(
    "watts_strogatz",
    "a ring with links rewired at random; always connected",
    (NODES, _K, probability("p", _REWIRING, required=True)),
    Generator(_small_world, _rewired_ring_size, lambda s: [s["k"], s["p"], 0, s["k"]], _workspace, _is_random),
)
NEWMAN_WATTS = NetworkType(
    "newman_watts",
    "a ring with shortcuts added at random",
    (
        NODES,
        _K,
        probability("p", "shortcuts added per ring link", required=True),
        Parameter("ends", "where a shortcut starts", "text", "near", choices=("near", "random"), sweep="near,random"),
    ),
    Generator(
        _small_world,
        lambda s: Size(s["n"], 2 * _ring_size(s).links),
        lambda s: [s["k"], s["p"], 0, 2 * s["k"]],
        _workspace,
        _is_random,
        _degree_with_shortcuts,
    ),
    variants={
        ("ends", "random"): Generator(
            random_shortcuts,
            lambda s: Size(s["n"], 2 * _ring_size(s).links),
            lambda s: [s["k"], s["p"]],
            shortcut_workspace,
            _is_random,
            _degree_with_shortcuts,
        )
    },
)
SQUARE_LATTICE = NetworkType(
    "square_lattice",
    "a periodic square lattice, plain or rewired; always connected",
    (
        Parameter("side", "nodes along one side", "integer", low=3, high=30_000, required=True, sweep="24,48,96"),
        Parameter("neighbors", "neighbours of each node", "integer", 4, choices=(4, 8, 12), sweep="4,8,12"),
        probability("p", _REWIRING, 0.0),
    ),
    Generator(
        _small_world,
        _lattice_size,
        lambda s: [s["neighbors"] // 2, s["p"], s["side"], s["neighbors"] // 2],
        _workspace,
        _is_random,
    ),
)
