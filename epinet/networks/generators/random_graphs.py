"""The graphs of Erdős and Rényi, and of Barabási and Albert."""

import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper
from epinet.compiled.random import below, failures, spacing
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.networks.base import NODES, Allocate, Generator, NetworkType, Size, from_link_ends


class Work(NamedTuple):
    ends: Array
    chosen_by: Array


def _workspace(new: Allocate, size: Size, values: Array) -> Work:
    return Work(new(2 * size.links, np.uint32), new(size.nodes, np.uint32))


@helper
def _erdos_renyi(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """Walks through all pairs in order, skipping geometrically to the next linked one."""
    n, ends = len(offsets) - 1, work.ends
    gap = spacing(values[0] / (n - 1))
    links = 0
    other = failures(rng, gap)
    for node in range(1, n):
        while other < node:
            if 2 * links == len(ends) or stopped(control):
                return False
            ends[2 * links], ends[2 * links + 1] = node, other
            links += 1
            other += 1 + failures(rng, gap)
        other -= node
    from_link_ends(ends, links, offsets, neighbors)
    return True


@helper
def _barabasi_albert(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """Starts from a star of m + 1 nodes. A random end of an earlier link is a node picked by degree."""
    n, m, ends, chosen_by = len(offsets) - 1, int(values[0]), work.ends, work.chosen_by
    chosen_by[:] = 0
    for leaf in range(m):
        ends[2 * leaf], ends[2 * leaf + 1] = 0, leaf + 1
    links = m
    for node in range(m + 1, n):
        if stopped(control):
            return False
        earlier = links
        while links < earlier + m:
            other = ends[below(rng, 2 * earlier)]
            if chosen_by[other] != node:
                chosen_by[other] = node
                ends[2 * links], ends[2 * links + 1] = node, other
                links += 1
    from_link_ends(ends, links, offsets, neighbors)
    return True


def _erdos_renyi_size(settings: Settings) -> Size:
    n, degree = settings["n"], settings["mean_degree"]
    if degree > n - 1:
        raise Unworkable("mean_degree", f"among {n} nodes it cannot exceed {n - 1}. Lower it.")
    mean = n * degree / 2
    return Size(n, min(n * (n - 1) // 2, int(mean + 12 * math.sqrt(mean)) + 60))  # passed less than once in 1e30


def _barabasi_albert_size(settings: Settings) -> Size:
    n, m = settings["n"], settings["m"]
    if m >= n:
        raise Unworkable("m", f"{m} links for each new node need more than {m} nodes, and n is {n}. Lower m.")
    return Size(n, m * (n - m))


ERDOS_RENYI = NetworkType(
    "erdos_renyi",
    "every pair of nodes is linked with the same probability; may be disconnected",
    (NODES, Parameter("mean_degree", "expected number of neighbours", required=True, sweep="0.5:8:0.5")),
    Generator(
        _erdos_renyi,
        _erdos_renyi_size,
        lambda s: [s["mean_degree"]],
        _workspace,
        mean_degree=lambda s: s["mean_degree"],
    ),
)
BARABASI_ALBERT = NetworkType(
    "barabasi_albert",
    "growth by preferential attachment",
    (NODES, Parameter("m", "links that each new node makes", "integer", low=1, required=True, sweep="1:5:1")),
    Generator(_barabasi_albert, _barabasi_albert_size, lambda s: [s["m"]], _workspace),
)
