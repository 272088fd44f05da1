"""What a network type provides, and the one adjacency layout that all kernels read.

The neighbours of node i are `neighbors[offsets[i]:offsets[i + 1]]`. Both arrays are uint32. A link without a
direction is listed from both ends. `neighbors` goes on past `offsets[-1]` with at least SPARE valid node numbers,
so that kernels may read a little too far.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epinet.compiled.jit import Array, Kernel, helper, inline
from epinet.compiled.machine import choose, ix, scale_to, signed
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Struct
from epinet.inputs.parameters import Parameter, Settings
from epinet.inputs.tree import Node

SPARE = 12
CACHED_NODES = 2**16  # up to here a network fits in a core's own cache, and prefetching only costs
MAX_NODES = 10**9
MAX_LINKS = 10**9

# new(length, dtype) makes a buffer. Memory is estimated by passing one that only counts.
Allocate = Callable[[int, Any], Array]


class Size(NamedTuple):
    nodes: int
    links: int  # an upper bound, where the number is random

    @property
    def mean_degree(self) -> float:
        return 2 * self.links / self.nodes


class Buffers(Struct):
    """The workspaces of all generators in one, for a run that draws links anew. One generator uses it at a time."""

    step: float
    ends: Nodes
    nodes: Nodes
    chosen_by: Nodes
    mates: Nodes
    far: Nodes
    group: Nodes
    groups: Codes
    seen_by: Codes
    by_degree: Integers
    batch: Integers
    taken: Integers
    reached: Bytes
    matrix: Bytes


@dataclass(frozen=True)
class Generator:
    """`generate(values, rng, work, offsets, neighbors, control)` fills the arrays, or returns False."""

    generate: Kernel
    size: Callable[[Settings], Size]  # raises Unworkable
    values: Callable[[Settings], Sequence[float] | Array]
    workspace: Callable[[Allocate, Size, Array], Any]
    is_random: Callable[[Settings], bool] = lambda settings: True
    mean_degree: Callable[[Settings], float] | None = None  # where `size` gives only a bound on the links
    notes: Callable[[Settings], Sequence[str]] = lambda settings: ()  # what it changes in the settings
    # The attribute that it gives each node, whose numbers it leaves in `work.groups`; and the names for those numbers.
    attribute: str = ""
    group_names: Callable[[Settings], Sequence[str] | None] = lambda settings: None  # None: they are only numbered
    redraw: Kernel | None = None  # in place of `generate` within a run. It finds the first `offsets`


Nested = list[tuple[Parameter, Node | None]]  # parameters under a key of the section, each with what is written for it


def not_replaced(parameters: Sequence[Parameter], nested: Nested) -> tuple[Parameter, ...]:
    """Without those that are written as a mapping of further parameters."""
    keys = {parameter.path[0] for parameter, _ in nested}
    return tuple(parameter for parameter in parameters if parameter.name not in keys)


@dataclass(frozen=True)
class NetworkType:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    generator: Generator | None = None
    variants: Mapping[tuple[str, Any], Generator] = field(default_factory=dict)  # by the setting that asks for each
    is_own: bool = False  # whether it is the user's own, and not generated
    nested_keys: tuple[str, ...] = ()
    nested: Callable[[Node], Nested] = lambda section: []

    def generator_for(self, settings: Settings) -> Generator:
        chosen = next((g for (key, value), g in self.variants.items() if settings.get(key) == value), self.generator)
        assert chosen is not None
        return chosen


NODES = Parameter("n", "number of nodes", "integer", low=2, high=MAX_NODES, required=True, sweep="1e3,3e3,1e4,3e4")
REDRAW = Parameter("redraw", "whether each realization has a network of its own", "flag", True, sweep="false,true")
REDRAW_EVERY = Parameter(
    "every", "the time after which the links are drawn anew", above_low=True, required=True, path=("redraw", "every")
)


@inline
def random_neighbor(offsets: Array, neighbors: Array, node: int, drawn: int) -> int:
    """The neighbour that a random word picks, or the node itself if it has none."""
    first = signed(offsets[ix(node)])
    degree = offsets[ix(node) + ix(1)] - first
    return choose(degree > 0, neighbors[ix(first + scale_to(drawn, degree))], node)


@helper
def from_link_ends(ends: Array, links: int, offsets: Array, neighbors: Array) -> None:
    """Fill the adjacency from links given as consecutive pairs of nodes."""
    offsets[:] = 0
    for i in range(2 * links):
        offsets[ends[i] + 1] += 1
    total = 0
    for i in range(1, len(offsets)):  # each node's first slot, to be counted up to its last while filling
        offsets[i], total = total, total + offsets[i]
    for i in range(2 * links):
        after = ends[i] + 1
        neighbors[offsets[after]] = ends[i ^ 1]
        offsets[after] += 1


@helper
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
            for slot in range(signed(offsets[node]), signed(offsets[node + 1])):
                other = neighbors[ix(slot)]
                queue[ix(tail)] = other
                tail += 1 - reached[other]
                reached[other] = 1
        head = level_end
        distance += 1
        total += distance * (tail - head)
    return tail, total
