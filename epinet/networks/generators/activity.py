"""Activity-driven networks (Perra et al., Sci. Rep. 2, 469, 2012), whose links last for one step."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import WORD_BITS, lowest_bit, signed
from epinet.compiled.random import below, odds, reserve, succeeds
from epinet.compiled.variates import FIXED, LOWEST, draw_cut
from epinet.inputs.distributions import KINDS, Numbers, numbers_of, read_fields, signed_keys
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, Buffers, Generator, Nested, NetworkType, Size, from_link_ends

ACTIVITY = "activity"
_M, _KIND, _NUMBERS = range(3)  # in `values`. For a step's links, the nodes' activities end them
_DISTRIBUTION = Parameter("distribution", "", "text", choices=tuple(KINDS), structural=True)
_RATE = Parameter(
    ACTIVITY, "how often a node is active in a unit of time", required=True, above_low=True, path=(ACTIVITY,)
)


class Work(NamedTuple):
    groups: Array  # the activities
    ends: Array
    chosen_by: Array
    nodes: Array  # by node: 1 more than the first link that it has made in this step


@helper
def _activities(values: Array, rng: Array, work: Work, offsets: Array, neighbors: Array, control: Array) -> bool:
    """There are no links before the first step."""
    for node in range(len(work.groups)):
        work.groups[node] = draw_cut(rng, int(values[_KIND]), values[_NUMBERS:])
    offsets[:] = 0
    return True


@inline
def _has_chosen(work: Buffers, links: int, node: int, other: int) -> bool:
    link = signed(work.nodes[node]) - 1
    while 0 <= link < links and work.ends[2 * link] == node:
        if work.ends[2 * link + 1] == other:
            return True
        link += 1
    return False


@inline
def _make_links(rng: Array, work: Buffers, n: int, m: int, node: int, links: int) -> int:
    """To m distinct others, by Floyd's sampling. Two nodes that choose each other have one link."""
    work.nodes[node] = links + 1
    for among in range(n - m, n):
        other = below(rng, among)
        if work.chosen_by[other] == node + 1:
            other = among - 1
        work.chosen_by[other] = node + 1
        other += other >= node
        if not _has_chosen(work, links, other, node):
            work.ends[2 * links], work.ends[2 * links + 1] = node, other
            links += 1
    return links


@helper
def _links_of_step(values: Array, rng: Array, work: Buffers, offsets: Array, neighbors: Array, control: Array) -> bool:
    n, links = len(offsets) - 1, 0
    activities = values[len(values) - n :]
    work.nodes[:], work.chosen_by[:] = 0, 0
    for first in range(0, n, WORD_BITS):
        count, active = min(WORD_BITS, n - first), 0
        drawn = reserve(rng, count)
        for i in range(count):
            active |= signed(succeeds(rng[drawn + i], odds(activities[first + i] * work.step))) << i
        while active:
            links = _make_links(rng, work, n, int(values[_M]), first + lowest_bit(active), links)
            active &= active - 1
    from_link_ends(work.ends, links, offsets, neighbors)
    return True


def _numbers(settings: Settings) -> Numbers:
    if not isinstance(given := settings[ACTIVITY], dict):
        return Numbers(FIXED, given, 0, -np.inf, np.inf)
    return numbers_of(given["distribution"], {k: v for k, v in given.items() if k != "distribution"}, ACTIVITY)


def highest_activity(settings: Settings) -> float:
    return _numbers(settings).reach()[1]


def _values(settings: Settings) -> list[float]:
    numbers = _numbers(settings)
    drawing = numbers.for_drawing(ACTIVITY)
    if drawing[LOWEST] < 0:
        raise Unworkable(ACTIVITY, "an activity could be below 0. Give it a 'min' of 0 or more.")
    return [settings["m"], numbers.kind, *drawing]


def _size(settings: Settings) -> Size:
    n, m = settings["n"], settings["m"]
    if m >= n:
        raise Unworkable("m", f"{m} links for each active node need more than {m} nodes, and n is {n}. Lower m.")
    return Size(n, n * m)


def _mean_degree(settings: Settings) -> float:
    """Summed over a unit of time."""
    numbers = _numbers(settings)
    if numbers.kind == FIXED:
        return float(2 * settings["m"] * numbers.first)
    low, high = numbers.reach()
    return float(2 * settings["m"] * numbers.uncut().expect(lb=low, ub=high, conditional=True))


def _nested(section: Node) -> Nested:
    node = section.required(ACTIVITY, "{distribution: power_law, exponent: 2.1, min: 1e-3, max: 1}")
    if not isinstance(node.value, dict):
        return [(_RATE, node)]
    family, fields = read_fields(node)
    found: Nested = [(replace(_DISTRIBUTION, path=(ACTIVITY, "distribution")), node.mapping()["distribution"])]
    for key, written in fields.items():
        is_signed = key in signed_keys(family)
        number = Parameter(key, "of the activity", low=-1e12 * is_signed, above_low=not is_signed, required=True)
        found.append((replace(number, path=(ACTIVITY, key)), written))
    return found


ACTIVITY_DRIVEN = NetworkType(
    "activity_driven",
    "in each step, nodes become active by their 'activity', and link to m random others for that step",
    (NODES, Parameter("m", "links that an active node makes", "integer", low=1, required=True, sweep="1:5:1")),
    Generator(
        _activities,
        _size,
        _values,
        lambda new, size, values: Work(
            new(size.nodes, float), new(2 * size.links, np.uint32), *(new(size.nodes, np.uint32) for _ in range(2))
        ),
        mean_degree=_mean_degree,
        attribute=ACTIVITY,
        redraw=_links_of_step,
    ),
    nested_keys=(ACTIVITY,),
    nested=_nested,
)
