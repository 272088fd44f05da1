"""Networks of groups: stochastic blocks, households, and one population without links."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper
from epinet.compiled.random import below, failures, spacing
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, Generator, Nested, NetworkType, Size, from_link_ends
from epinet.networks.generators.shares import as_values, checked, draw_from, share_parameters, table_of

MAX_BLOCKS = 100
_ASYMMETRY = 0.02  # what rounding in a published contact matrix may cause


class Work(NamedTuple):
    nodes: Array  # the ends of the links, or the nodes in a random order
    groups: Array


@helper
def _link_blocks(rng: Array, ends: Array, links: int, rows: range, columns: range, probability: float) -> int:
    """Link each pair of the two ranges with this probability. Returns the number of links, or -1 without room."""
    gap = spacing(probability)
    other = failures(rng, gap)
    for node in rows:
        width = min(columns.stop, node) - columns.start
        while other < width:
            if 2 * links == len(ends):
                return -1
            ends[2 * links], ends[2 * links + 1] = node, columns.start + other
            links += 1
            other += 1 + failures(rng, gap)
        other -= width
    return links


@helper
def _stochastic_block(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """`values` holds the number of blocks, the first node of each and the end, and the matrix of probabilities."""
    blocks, links = int(values[0]), 0
    firsts, probabilities = values[1 : blocks + 2], values[blocks + 2 :]
    for i in range(blocks):
        rows = range(int(firsts[i]), int(firsts[i + 1]))
        work.groups[rows.start : rows.stop] = i
        for j in range(i + 1):
            columns = range(int(firsts[j]), int(firsts[j + 1]))
            links = _link_blocks(rng, work.nodes, links, rows, columns, probabilities[i * blocks + j])
            if links < 0 or stopped(control):
                return False
    from_link_ends(work.nodes, links, offsets, neighbors)
    return True


def _block_sizes(settings: Settings) -> Array:
    """In the order of the groups' names. The nodes that rounding down leaves go to the largest remainders."""
    names = sorted(settings["groups"])
    exact = settings["n"] * checked("groups", {name: settings["groups"][name] for name in names})
    sizes = np.floor(exact + 1e-9).astype(np.int64)
    sizes[np.argsort(sizes - exact, kind="stable")[: settings["n"] - sizes.sum()]] += 1
    if not sizes.all():
        raise Unworkable(
            "groups", f"the group '{names[int(sizes.argmin())]}' would have no node. Raise its share, or n."
        )
    return sizes


def _block_links(settings: Settings) -> Array:
    """The expected link ends from each block to each."""
    names, shares, degrees = sorted(settings["groups"]), settings["groups"], settings["mean_degrees"]
    for a, b in itertools.combinations(names, 2):
        there, back = shares[a] * degrees[a][b], shares[b] * degrees[b][a]
        if abs(there - back) > _ASYMMETRY * max(there, back):
            raise Unworkable(
                f"mean_degrees.{b}.{a}",
                f"the contact matrix cannot be symmetric: with {degrees[a][b]:g} links from a node of {a} to {b}, "
                f"a node of {b} has {there / max(shares[b], 1e-300):.4g} to {a}, and not {degrees[b][a]:g}. Mend one.",
            )
    ends = _block_sizes(settings)[:, None] * np.array([[degrees[a][b] for b in names] for a in names])
    return np.asarray((ends + ends.T) / 2)


def _block_values(settings: Settings) -> Array:
    sizes, ends, names = _block_sizes(settings), _block_links(settings), sorted(settings["groups"])
    pairs = np.outer(sizes, sizes) - np.diag(sizes)
    for i, j in np.argwhere(ends > pairs * (1 + 1e-9)):
        key = f"mean_degrees.{names[i]}.{names[j]}"
        raise Unworkable(key, f"{names[j]} has only {sizes[j]} nodes to link to. Lower the mean degree, or raise n.")
    return np.concatenate([[len(sizes), 0], np.cumsum(sizes), (ends / np.maximum(pairs, 1)).ravel()])


def _block_size(settings: Settings) -> Size:
    mean = _block_links(settings).sum() / 2
    return Size(settings["n"], int(mean + 12 * math.sqrt(mean)) + 60)  # passed less than once in 1e30


def _matrix_row(node: Node, names: list[str]) -> list[Node]:
    """A list in the order of `groups`, or a mapping by name."""
    if isinstance(node.value, dict):
        node.mapping(names)
        return [node.required(name, "0") for name in names]
    if len(node.items()) != len(names):
        raise node.error(f"needs {len(names)} rows of {len(names)} numbers, in the order {', '.join(names)}.")
    return node.items()


def _block_parameters(section: Node) -> Nested:
    groups = section.required("groups", "{young: 0.6, old: 0.4}")
    found = share_parameters("groups", groups)
    names = [parameter.name for parameter, _ in found]
    if len(names) > MAX_BLOCKS:
        raise groups.error(f"more than {MAX_BLOCKS} groups. Merge some.")
    for a, row in zip(names, _matrix_row(section.required("mean_degrees", "[[6, 2], [3, 4]]"), names), strict=True):
        for b, cell in zip(names, _matrix_row(row, names), strict=True):
            found.append((Parameter(b, "the mean degree", required=True, path=("mean_degrees", a, b)), cell))
    return found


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


@helper
def _well_mixed(values: Array, rng: Array, work: Array, offsets: Array, neighbors: Array, control: Array) -> bool:
    offsets[:] = 0
    return True


STOCHASTIC_BLOCK = NetworkType(
    "stochastic_block",
    "'groups' with their shares, linked at random by a matrix of 'mean_degrees'",
    (NODES,),
    Generator(
        _stochastic_block,
        _block_size,
        _block_values,
        lambda new, size, values: Work(new(2 * size.links, np.uint32), new(size.nodes, np.int32)),
        mean_degree=lambda settings: _block_links(settings).sum() / settings["n"],
        attribute="group",
        group_names=lambda settings: sorted(settings["groups"]),
    ),
    nested_keys=("groups", "mean_degrees"),
    nested=_block_parameters,
)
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
WELL_MIXED = NetworkType(
    "well_mixed",
    "no links: everyone meets everyone",
    (NODES,),
    Generator(
        _well_mixed,
        lambda settings: Size(settings["n"], 0),
        lambda settings: [],
        lambda new, size, values: new(0, float),
        is_random=lambda settings: False,
    ),
)
