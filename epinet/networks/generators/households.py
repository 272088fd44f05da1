"""Networks of households."""

from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper
from epinet.compiled.random import below
from epinet.inputs.parameters import Settings, Unworkable
from epinet.networks.base import NODES, Generator, NetworkType, Size
from epinet.networks.generators.shares import as_values, draw_from, share_parameters, table_of


class Work(NamedTuple):
    nodes: Array  # in a random order
    groups: Array


@helper
def _households(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """Sizes are drawn until all nodes are placed, so the last household may be smaller than drawn."""
    n, order = len(offsets) - 1, work.nodes
    for node in range(n):
        place = below(rng, node + 1)
        order[node] = order[place]
        order[place] = node
    start = household = 0
    while start < n:
        members = order[start : start + draw_from(values, rng)]
        for node in members:
            work.groups[node], offsets[node + 1] = household, len(members) - 1
        start, household = start + len(members), household + 1
    offsets[0] = 0
    for node in range(n):
        offsets[node + 1] += offsets[node]
    start = 0
    while start < n:
        size = int(offsets[order[start] + 1] - offsets[order[start]]) + 1
        for i in range(size):
            for j in range(size - 1):
                neighbors[offsets[order[start + i]] + j] = order[start + j + (j >= i)]
        start += size
    return not stopped(control)


def _household_size(settings: Settings) -> Size:
    n, (sizes, _) = settings["n"], table_of("sizes", settings["sizes"])
    if sizes[-1] > n:
        raise Unworkable("sizes", f"a household of {sizes[-1]} does not fit among {n} nodes. Lower it.")
    return Size(n, n * (int(sizes[-1]) - 1) // 2 + 1)


def _housemates(settings: Settings) -> float:
    sizes, shares = table_of("sizes", settings["sizes"])
    return float(np.average(sizes - 1, weights=shares * sizes))


HOUSEHOLDS = NetworkType(
    "households",
    "cliques of random nodes, with the shares of households of each of the 'sizes'",
    (NODES,),
    Generator(
        _households,
        _household_size,
        lambda settings: as_values(*table_of("sizes", settings["sizes"])),
        lambda new, size, values: Work(new(size.nodes, np.uint32), new(size.nodes, np.int32)),
        mean_degree=_housemates,
        attribute="household",
    ),
    nested_keys=("sizes",),
    nested=lambda section: share_parameters("sizes", section.required("sizes", "{1: 0.3, 2: 0.4, 4: 0.3}"), lowest=1),
)
