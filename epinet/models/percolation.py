"""Site and bond percolation together, by the method of Newman and Ziff.

One pass occupies the sites in random order, opens each bond with its probability, and notes the clusters
after every site. The value at an occupation probability is the binomial average of those notes. So one
pass serves every value of `site`.
"""

from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import ix, signed
from epinet.compiled.random import below, odds, succeeds, word
from epinet.inputs.parameters import probability
from epinet.models.base import Model, Run
from epinet.networks.base import Allocate, Size

SITE, BOND = range(2)
_EMPTY = np.iinfo(np.int32).min


class Work(NamedTuple):
    order: Array
    parent: Array  # minus the cluster's size at its root
    outbreak: Array  # by the number of occupied sites
    giant: Array
    bond: Array  # the value that the last pass was made for


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n = size.nodes
    return Work(new(n, np.uint32), new(n, np.int32), new(n + 1, float), new(n + 1, float), new(1, float))


@inline
def _root(parent: Array, node: int) -> int:
    while parent[ix(node)] >= 0:
        above = signed(parent[ix(node)])
        if parent[ix(above)] >= 0:
            parent[ix(node)] = parent[ix(above)]
        node = above
    return node


@helper
def _occupy_all(run: Run, work: Work) -> None:
    order, parent, chance = work.order, work.parent, odds(run.values[BOND])
    parent[:] = _EMPTY
    for i in range(len(order)):
        j = below(run.rng, i + 1)
        order[i] = order[j]
        order[j] = i
    work.outbreak[0] = work.giant[0] = 0
    squares, largest = 0, 1
    for i in range(len(order)):
        if stopped(run.control):
            return
        node = root = signed(order[i])
        parent[root] = -1
        squares += 1
        for slot in range(run.offsets[node], run.offsets[node + 1]):
            other = signed(run.neighbors[slot])
            if parent[other] != _EMPTY and succeeds(word(run.rng), chance):
                small = _root(parent, other)
                if small != root:
                    if parent[small] < parent[root]:
                        root, small = small, root
                    squares += 2 * signed(parent[root]) * signed(parent[small])
                    parent[root] += parent[small]
                    parent[small] = root
                    largest = max(largest, -signed(parent[root]))
        work.outbreak[i + 1] = squares / ((i + 1.0) * (i + 1.0))
        work.giant[i + 1] = largest / (i + 1.0)


@helper
def _binomial_average(by_count: Array, p: float) -> float:
    n = len(by_count) - 1
    mode = min(int((n + 1) * p), n)
    total, weights = by_count[mode], 1.0
    for direction in (1, -1):
        count, weight = mode, 1.0
        while 0 <= count + direction <= n and weight > 1e-18:
            if direction > 0:
                weight *= (n - count) * p / ((count + 1) * (1 - p))
            else:
                weight *= count * (1 - p) / ((n - count + 1) * p)
            count += direction
            total += weight * by_count[count]
            weights += weight
    return total / weights


@helper
def _simulate(run: Run, work: Work) -> int:
    if run.fresh or work.bond[0] != run.values[BOND]:
        _occupy_all(run, work)
        work.bond[0] = run.values[BOND]
    run.out[0] = _binomial_average(work.outbreak, run.values[SITE])
    run.out[1] = _binomial_average(work.giant, run.values[SITE])
    return 0


PERCOLATION = Model(
    name="percolation",
    summary="site and bond percolation together",
    citation="Newman and Ziff's algorithm, as applied by Bernardino, Nunes and Telo da Gama",
    parameters=(
        probability("site", "probability that a node is occupied", 1.0, sweep="0:1:0.02"),
        probability("bond", "probability that a link is open", 1.0, sweep="0:1:0.02"),
    ),
    observables={
        "outbreak": "mean share of the occupied sites in a random occupied site's cluster",
        "giant": "share of the occupied sites in the largest cluster",
    },
    series=(),
    simulate=_simulate,
    values=lambda settings, nodes: [settings["site"], settings["bond"]],
    workspace=_workspace,
    seconds=lambda s, size: 1e-6 + 1e-8 * (size.nodes + size.links),
    clock="none",
    same_stream=("site", "bond"),
    one_pass_serves="site",
)
