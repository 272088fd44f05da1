"""Simple graphs with given degrees: drawn from a distribution, or all the same.

The ends of all links are paired at random. Each loop or double link is then swapped with a random link, which keeps
every degree. A swap may pass the fault on to the other link, so that dense graphs do not get stuck.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, SPARE, Allocate, Generator, Nested, NetworkType, Size
from epinet.networks.generators.shares import as_values, draw_from, share_parameters, table_of

_MAX_DRAWS = 200
_NEGLIGIBLE = 1e-17  # a tail of a distribution that no draw can reach
_NEVER = 69  # exp(-69) is 1e-30
_MEAN = Parameter("mean", "the mean degree", required=True, above_low=True, high=1e6, sweep="1:10:1")
DISTRIBUTIONS = {
    "power_law": (
        Parameter("exponent", "shares fall as the degree to minus this power", required=True, high=100),
        Parameter("min", "the lowest degree", "integer", 1, low=1),
        Parameter("max", "the highest degree; n - 1 if left out", "integer", low=1),
        Parameter("cutoff", "shares also fall as exp(-degree / cutoff)", above_low=True),
    ),
    "poisson": (_MEAN,),
    "negative_binomial": (_MEAN, Parameter("shape", "the variance is mean + mean² / shape", required=True, low=1e-3)),
}
_DISTRIBUTION = Parameter("distribution", "", "text", choices=tuple(DISTRIBUTIONS), structural=True)


class Work(NamedTuple):
    mates: Array  # for each slot, that of the link's other end
    by_degree: Array
    seen_by: Array


def _workspace(new: Allocate, size: Size, values: Array) -> Work:
    return Work(new(2 * size.links, np.uint32), new(size.nodes + 1, np.int64), new(size.nodes, np.int32))


@helper
def _has_simple_graph(by_degree: Array) -> bool:
    """Erdős and Gallai's test, at the end of each run of equal degrees."""
    taken = highest_sum = 0
    top = len(by_degree) - 1
    for degree in range(top, 0, -1):
        if by_degree[degree]:
            taken, highest_sum = taken + by_degree[degree], highest_sum + degree * by_degree[degree]
            room = taken * (taken - 1)
            for lower in range(1, degree):
                room += by_degree[lower] * min(lower, taken)
            if highest_sum > room:
                return False
            if taken > degree:  # the later conditions then hold too
                break
    return True


@helper
def _draw_degrees(values: Array, rng: Array, work: Work, offsets: Array) -> bool:
    """Until their sum is even, a random node's degree is drawn again."""
    n, degrees, total = len(offsets) - 1, offsets[1:], 0
    for node in range(n):
        degrees[node] = draw_from(values, rng)
        total += degrees[node]
    for _ in range(100 * n + 10_000):
        if total % 2 == 0:
            break
        node, degree = below(rng, n), draw_from(values, rng)
        total, degrees[node] = total + degree - signed(degrees[node]), degree
    work.by_degree[:] = 0
    offsets[0] = 0
    for node in range(n):
        work.by_degree[degrees[node]] += 1
        degrees[node] += offsets[node]
    return total % 2 == 0 and total <= len(work.mates) and _has_simple_graph(work.by_degree)


@helper
def _pair_at_random(rng: Array, mates: Array, offsets: Array, neighbors: Array) -> None:
    slots = signed(offsets[-1])
    for slot in range(slots):  # a shuffled list of the slots, for which `neighbors` has room
        other = below(rng, slot + 1)
        neighbors[slot] = neighbors[other]
        neighbors[other] = slot
    for place in range(slots):
        mates[neighbors[place]] = neighbors[place ^ 1]
    for node in range(len(offsets) - 1):
        for slot in range(offsets[node], offsets[node + 1]):
            neighbors[mates[slot]] = node


@helper
def _links_between(offsets: Array, neighbors: Array, a: int, b: int) -> int:
    if offsets[a + 1] - offsets[a] > offsets[b + 1] - offsets[b]:
        a, b = b, a
    count = 0
    for slot in range(offsets[a], offsets[a + 1]):
        count += neighbors[slot] == b
    return count


@inline
def _join(mates: Array, neighbors: Array, slot: int, node: int, other_slot: int, other: int) -> None:
    mates[slot], mates[other_slot] = other_slot, slot
    neighbors[slot], neighbors[other_slot] = other, node


@helper
def _correct(rng: Array, mates: Array, offsets: Array, neighbors: Array, slot: int, control: Array) -> bool:
    """Swap a faulty link a–b with random links c–d, into a–c and b–d, until b–d is sound too."""
    while not stopped(control):
        mate = signed(mates[slot])
        a, b = signed(neighbors[mate]), signed(neighbors[slot])
        if a != b and _links_between(offsets, neighbors, a, b) == 1:
            return True
        if below(rng, 2):
            slot, mate, a, b = mate, slot, b, a
        picked = below(rng, offsets[-1])
        its_mate = signed(mates[picked])
        c, d = signed(neighbors[its_mate]), signed(neighbors[picked])
        is_stuck = below(rng, 64 * offsets[-1]) == 0  # now and then any swap is taken, since some faults need two
        if picked not in (slot, mate) and (is_stuck or (a != c and _links_between(offsets, neighbors, a, c) == 0)):
            _join(mates, neighbors, slot, a, picked, c)
            _join(mates, neighbors, mate, b, its_mate, d)
            slot = mate
    return False


@helper
def _correct_all(rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> int:
    """One pass over all links. Returns how many were faulty."""
    faults = 0
    work.seen_by[:] = -1
    for node in range(len(offsets) - 1):
        work.seen_by[node] = node
        for slot in range(signed(offsets[node]), signed(offsets[node + 1])):
            if work.seen_by[neighbors[slot]] == node:
                faults += _correct(rng, work.mates, offsets, neighbors, slot, control)
            work.seen_by[neighbors[slot]] = node
    return faults


@helper
def _link(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """With the degrees that `offsets` has."""
    _pair_at_random(rng, work.mates, offsets, neighbors)
    neighbors[offsets[-1] :][:SPARE] = 0  # an earlier, larger network may have left slots there
    while _correct_all(rng, work, offsets, neighbors, control):
        pass
    return not stopped(control)


@helper
def _configuration(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    for _ in range(_MAX_DRAWS):
        if _draw_degrees(values, rng, work, offsets):
            return _link(values, rng, work, offsets, neighbors, control)
    return False


def _log_shares(law: Settings, degrees: Array) -> Array:
    from scipy.special import gammaln

    if law["distribution"] == "power_law":
        return np.asarray(-law["exponent"] * np.log(degrees) - degrees / law.get("cutoff", math.inf))
    if law["distribution"] == "poisson":
        return np.asarray(degrees * math.log(law["mean"]) - gammaln(degrees + 1))
    odds = law["mean"] / (law["mean"] + law["shape"])
    return np.asarray(gammaln(degrees + law["shape"]) - gammaln(degrees + 1) + degrees * math.log(odds))


def _distribution(settings: Settings) -> tuple[Array, Array]:
    """The degrees that can be drawn, and their shares."""
    n, law = settings["n"], settings.get("degrees") or {str(settings["degree"]): 1.0}
    if "distribution" not in law:
        return table_of("degrees", law)
    lowest, highest = law.get("min", 0), law.get("max", n - 1)
    if not lowest <= highest < n or law.get("mean", 0) > n - 1:
        raise Unworkable(
            "degrees", f"no simple graph of {n} nodes has these degrees. They must rise to {n - 1} at most."
        )
    degrees = np.arange(lowest, highest + 1)
    shares = np.exp((logarithms := _log_shares(law, degrees)) - logarithms.max())
    reached = np.cumsum(shares[::-1])[::-1] > _NEGLIGIBLE * shares.sum()
    return degrees[reached], shares[reached] / shares[reached].sum()


def _is_graphical(degrees: Array, counts: Array) -> bool:
    """Erdős and Gallai's test on the expected numbers of nodes of each degree."""
    for i in range(len(degrees)):
        taken = counts[i:].sum()
        room = taken * (taken - 1) + counts[:i] @ np.minimum(degrees[:i], taken)
        if taken >= 1 and counts[i:] @ degrees[i:] > room * (1 + 1e-9):
            return False
    return True


def _size(settings: Settings) -> Size:
    n, key, (degrees, shares) = settings["n"], "degree" if "degree" in settings else "degrees", _distribution(settings)
    if n % 2 and (degrees % 2).all():
        raise Unworkable(key, f"no simple graph has an odd number of nodes ({n}) that all have odd degrees. Change n.")
    is_listed = "distribution" not in settings.get("degrees", {})
    if degrees[-1] >= n or (is_listed and not _is_graphical(degrees, n * shares)):
        raise Unworkable(key, f"no simple graph of {n} nodes has these degrees. Lower the highest, or raise n.")
    mean = shares @ degrees
    excess = math.sqrt(2 * _NEVER * n * (shares @ (degrees - mean) ** 2)) + _NEVER * (degrees[-1] - mean)  # Bernstein
    return Size(n, math.ceil(min(n * mean + excess, n * float(degrees[-1])) / 2))


def _nested(section: Node) -> Nested:
    node = section.required("degrees", "{distribution: poisson, mean: 4}")
    if all(key[:1].isdigit() for key in node.mapping()):
        return share_parameters("degrees", node, lowest=0)
    parameters = (_DISTRIBUTION, *DISTRIBUTIONS[_DISTRIBUTION.read(node.required("distribution", "poisson"))])
    given = node.mapping(parameter.name for parameter in parameters)
    return [(replace(p, path=("degrees", p.name)), given.get(p.name)) for p in parameters]


_GENERATOR = Generator(
    _configuration,
    _size,
    lambda settings: as_values(*_distribution(settings)),
    _workspace,
    mean_degree=lambda settings: float(np.dot(*_distribution(settings))),
    redraw=_link,
)
CONFIGURATION = NetworkType(
    "configuration",
    "a random simple graph whose 'degrees' are a power_law, poisson, negative_binomial, or shares",
    (NODES,),
    _GENERATOR,
    nested_keys=("degrees",),
    nested=_nested,
)
RANDOM_REGULAR = NetworkType(
    "random_regular",
    "a random simple graph in which all nodes have the same degree",
    (NODES, Parameter("degree", "neighbours of each node", "integer", required=True, sweep="3,4,6,10")),
    _GENERATOR,
)
