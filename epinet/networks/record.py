"""A network with all that it may have, and what is known of it before it is built."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np

from epinet.compiled.jit import Array, kernel
from epinet.networks.base import SPARE, Size
from epinet.networks.population import Population

# The optional parts, each by the key that a config asks for it with, and in words.
PARTS = {
    "weight": "weights",
    "directed": "directed links",
    "layer": "layers",
    "contacts": "timed contacts",
    "well_mixed": "a population without links",
    "redraw": "links that change in time",
}
MAX_LAYERS = 250
NO_VALUE = -1
RANDOM_OFFSET = -1.0

Derived = TypeVar("Derived")


class Attribute(NamedTuple):
    values: Sequence[str] | None  # None if the groups are only numbered, as households are
    codes: Array  # for each node, a position in `values`, or NO_VALUE. Or else its own real number

    @property
    def is_real(self) -> bool:
        return bool(self.codes.dtype == float)

    def numbers(self, missing: float) -> Array:
        return self.codes if self.is_real else np.array([*map(float, self.values or ()), missing])[self.codes]


class ChangingLayer(NamedTuple):
    """A generated network, or a layer, whose links are drawn anew within a run."""

    position: int  # among the layers
    type: str
    settings: Mapping[str, Any]
    size: Size
    values: Array  # of its generator
    every: float  # 0 for every step
    activity: str  # the attribute, if it is activity-driven


class Contacts(NamedTuple):
    """When links are in force, in the file's units and from the first contact on. Those of a link do not overlap."""

    link_of: Array  # by slot of the adjacency
    first: Array  # by link, and one more: where its contacts begin in the next three
    starts: Array
    ends: Array
    exposure: Array  # the durations times the weights, summed over all earlier contacts; one more at the end
    unit: float
    period: float  # 0 if the record does not repeat
    length: float  # the period, or else that of the record
    offset: float  # or RANDOM_OFFSET


@dataclass(frozen=True)
class Traits:
    """What a model is checked against."""

    size: Size
    parts: frozenset[str] = frozenset()
    layer_names: Sequence[str] = ()
    attributes: Mapping[str, Sequence[str] | None] = field(default_factory=dict)
    labels: Sequence[str] = ()  # empty if the nodes are only numbered, from 0
    mean_weight: float = 1.0  # with timed contacts, averaged over time too
    is_timed: bool = False  # contacts with another `timing` give static weights
    real_attributes: frozenset[str] = frozenset()
    changing: Sequence[ChangingLayer] = ()
    population: Population | None = None  # of `well_mixed`

    @property
    def has_equal_links(self) -> bool:
        """Contacts give weights too, whatever their `timing`."""
        return not self.parts & {"weight", "contacts"}


@dataclass(eq=False)
class Network:
    """`weights` and `layers` have one element for each slot of `neighbors`.

    With `directed`, a node lists those that it can infect. With layers, it may list a neighbour once in each. With
    `contacts`, a link's weight is its exposure over the whole record.
    """

    offsets: Array
    neighbors: Array
    weights: Array | None = None
    layers: Array | None = None
    directed: bool = False
    contacts: Contacts | None = None
    attributes: Mapping[str, Attribute] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._derived: dict[Any, Any] = {}
        self._lock = threading.RLock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _arrived, tuple(getattr(self, part.name) for part in fields(self))

    @property
    def nodes(self) -> int:
        return len(self.offsets) - 1

    @property
    def slots(self) -> int:
        return int(self.offsets[-1])

    def derived(self, key: Any, derive: Callable[[], Derived]) -> Derived:
        """Something that follows from the network, computed once for all the threads and runs that share it."""
        with self._lock:
            if key not in self._derived:
                self._derived[key] = derive()
            found: Derived = self._derived[key]
            return found

    def sources(self) -> Array:
        """For each slot, the node that lists it."""
        return np.repeat(np.arange(self.nodes, dtype=np.uint32), np.diff(self.offsets))

    def incoming(self) -> tuple[Array, Array, Array]:
        """For directed links, offsets into each node's sources and into the slots that lead to it. Else none."""

        def reverse() -> tuple[Array, Array, Array]:
            targets = self.neighbors[: self.slots if self.directed else 0]
            slots = np.argsort(targets, kind="stable").astype(np.uint32)
            offsets = np.append(0, np.cumsum(np.bincount(targets, minlength=self.nodes))).astype(np.uint32)
            return offsets, self.sources()[slots] if self.directed else slots, slots

        return self.derived("incoming", reverse)

    def flattened(self) -> "Network":
        """The simple graph of all pairs that are linked, in either direction and in any layer."""

        def flatten() -> Network:
            in_offsets, sources, _ = self.incoming()
            offsets, neighbors = np.zeros_like(self.offsets), np.zeros(self.slots + len(sources) + SPARE, np.uint32)
            listed_by = np.full(self.nodes, -1, np.int32)
            _merge_distinct(self.offsets, self.neighbors, in_offsets, sources, listed_by, offsets, neighbors)
            return Network(offsets, neighbors)

        return self.derived("flattened", flatten) if self.directed or self.layers is not None else self


def cells_of(population: Population) -> Network:
    """A network without links whose nodes are the cells, with their attributes."""
    attributes = {name: Attribute(values, population.codes[name]) for name, values in population.attributes.items()}
    return Network(np.zeros(population.sizes.size + 1, np.uint32), np.zeros(SPARE, np.uint32), attributes=attributes)


def _arrived(*parts: Any) -> Network:
    """Arrays that came over the wire may be read-only, which to numba is another type."""
    writable: list[Any] = [np.require(p, requirements=["C", "W"]) if isinstance(p, np.ndarray) else p for p in parts]
    return Network(*writable)


@kernel
def _merge_distinct(
    offsets: Array,
    neighbors: Array,
    in_offsets: Array,
    sources: Array,
    listed_by: Array,
    merged_offsets: Array,
    merged: Array,
) -> None:
    count = 0
    for node in range(len(listed_by)):
        for others in (neighbors[offsets[node] : offsets[node + 1]], sources[in_offsets[node] : in_offsets[node + 1]]):
            for other in others:
                if listed_by[other] != node:
                    listed_by[other] = node
                    merged[count] = other
                    count += 1
        merged_offsets[node + 1] = count
