"""What a network type provides, and the one adjacency layout that all kernels read.

The neighbours of node i are `neighbors[offsets[i]:offsets[i + 1]]`. Both arrays are uint32, and each link is
listed from both ends. `neighbors` may be longer than `offsets[-1]`, and always has one spare element.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array, Kernel, kernel
from epinet.compiled.machine import ix
from epinet.inputs.parameters import Parameter, Settings

MAX_NODES = 10**9
MAX_LINKS = 10**9

# new(length, dtype) makes a buffer. Memory is estimated by passing one that only counts.
Allocate = Callable[[int, Any], Array]


class Size(NamedTuple):
    nodes: int
    links: int  # an upper bound, where the number is random


@dataclass(frozen=True)
class Generator:
    """`generate(values, rng, work, offsets, neighbors, control)` fills the arrays, or returns False."""

    generate: Kernel
    size: Callable[[Settings], Size]  # raises Unworkable
    values: Callable[[Settings], list[float]]
    workspace: Callable[[Allocate, Size, Array], Any]
    is_random: Callable[[Settings], bool] = lambda settings: True


@dataclass(frozen=True)
class NetworkType:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    generator: Generator | None = None  # None: the network is the user's own


NODES = Parameter("n", "number of nodes", "integer", low=2, high=MAX_NODES, required=True, sweep="1e3,3e3,1e4,3e4")


@kernel
def start_offsets(offsets: Array) -> None:
    """Turn degrees in offsets[1:] into each node's first slot there, to be counted up while filling."""
    total = 0
    offsets[0] = 0
    for i in range(1, len(offsets)):
        degree = offsets[i]
        offsets[i] = total
        total += degree


@kernel
def from_link_ends(ends: Array, links: int, offsets: Array, neighbors: Array) -> None:
    """Fill the adjacency from links given as consecutive pairs of nodes."""
    offsets[:] = 0
    for i in range(2 * links):
        offsets[ends[i] + 1] += 1
    start_offsets(offsets)
    for i in range(2 * links):
        after = ends[i] + 1
        neighbors[offsets[after]] = ends[i ^ 1]
        offsets[after] += 1


@kernel
def flood(offsets: Array, neighbors: Array, source: int, reached: Array, queue: Array) -> tuple[int, int]:
    """Breadth-first search. Marks what it reaches; returns how many nodes, and their summed distance.

    `queue` needs one element more than there are nodes.
    """
    queue[0] = source
    reached[source] = 1
    head, tail, distance, total = 0, 1, 0, 0
    while head < tail:
        level_end = tail
        for i in range(head, level_end):
            node = queue[ix(i)]
            for slot in range(np.int64(offsets[node]), np.int64(offsets[node + 1])):
                other = neighbors[ix(slot)]
                queue[ix(tail)] = other
                tail += 1 - reached[other]
                reached[other] = 1
        head = level_end
        distance += 1
        total += distance * (tail - head)
    return tail, total
