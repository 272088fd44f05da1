"""The same for a rule that is followed from its sources, so that it costs what they touch."""

from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import WORD_BITS, choose, lowest_bit, prefetch, signed
from epinet.compiled.random import below, spacing, uniform
from epinet.models.compartments.engines.steps.firing import even_probability, failures_before
from epinet.models.compartments.engines.steps.hazards import pace_of, per_contact, value_of
from epinet.models.compartments.engines.steps.members import cause_at, cause_count, members_of, unpick
from epinet.models.compartments.engines.steps.memory import BLOCK, Steps
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.rules import checked
from epinet.models.compartments.simulation import fits, is_in_layers
from epinet.models.compartments.tables import NONE
from epinet.models.immunization import IMMUNE

_CAUGHT = IMMUNE - 1  # stands for a node's state while its rule is followed, so that it is listed once


@inline
def _line_up(sim: Steps, first: int, count: int) -> int:
    """Lay the links of these sources end to end. Returns their number."""
    offsets, total = sim.network.offsets, 0
    for i in range(count):
        source = signed(sim.nodes[first + i])
        sim.link_shifts[i] = signed(offsets[source]) - total
        total += signed(offsets[source + 1]) - signed(offsets[source])
        sim.link_ends[i] = total
    return total


@inline
def _find_slots(sim: Steps, source: int, count: int) -> int:
    """Turn the landings on that line into slots, by a merge without branches. Returns the source that it came to."""
    landing, place = 0, sim.landings[0]
    while landing < count:
        is_beyond = place >= sim.link_ends[source]
        following = sim.landings[min(landing + 1, BLOCK - 1)]
        sim.landings[landing] = place + sim.link_shifts[source]
        source, landing, place = source + is_beyond, landing + 1 - is_beyond, choose(is_beyond, place, following)
    return source


@inline
def _catch(sim: Steps, rule: int, count: int, end: int) -> int:
    row, landings, of_node = sim.tables.rules[rule], sim.landings, sim.state.of_node
    state, layers, where = signed(row.source), row.layers, row.where
    neighbors = sim.network.neighbors
    for start in range(0, count, WORD_BITS):
        bits = 0
        for i in range(min(WORD_BITS, count - start)):
            slot = landings[start + i]
            node = landings[start + i] = signed(neighbors[slot])
            bits |= signed((of_node[node] == state) & is_in_layers(sim, layers, slot) & fits(sim, where, node)) << i
        while bits:
            node, bits = landings[start + lowest_bit(bits)], bits & (bits - 1)
            if of_node[node] == state:
                sim.nodes[end], of_node[node], end = node, _CAUGHT, end + 1
                prefetch(sim.network.offsets, node)
    return end


@helper
def spread_evenly(sim: Steps, rule: int, end: int) -> int:
    """All links have one probability. So those that fire are found by geometric jumps along all of them."""
    own, start = sim.tables.step_rules[rule], end
    for position in range(own.first_cause, own.last_cause):  # before any state is hidden
        members_of(sim, signed(sim.tables.lists[position]))
    gap = spacing(even_probability(sim, rule, 1.0, cause_at(sim, rule, 0)))
    place = failures_before(sim, gap)
    for position in range(own.first_cause, own.last_cause):
        members = sim.members[sim.tables.lists[position]]
        for first in range(members.first, members.last, BLOCK):
            links, source = _line_up(sim, first, min(BLOCK, members.last - first)), 0
            while place < links:
                count = 0
                while place < links and count < BLOCK:
                    sim.landings[count] = place
                    place, count = place + 1 + failures_before(sim, gap), count + 1
                source = _find_slots(sim, source, count)
                end = _catch(sim, rule, count, end)
            place -= links
    for i in range(start, end):
        sim.state.of_node[sim.nodes[i]] = sim.tables.rules[rule].source
    return end


@inline
def _is_open(sim: Steps, rule: int, node: int) -> bool:
    row = sim.tables.rules[rule]
    return sim.state.of_node[node] == row.source and not sim.is_picked[node] and fits(sim, row.where, node)


@inline
def _pick(sim: Steps, node: int, end: int) -> int:
    sim.nodes[end], sim.is_picked[node] = node, 1
    return end + 1


@inline
def _link_fires(sim: Steps, rule: int, node: int, source: int, slot: int) -> bool:
    pace = pace_of(sim, rule, node, source, slot)
    if sim.tables.step_rules[rule].is_probability:
        return uniform(sim.rng) < checked(sim, rule, node, pace)
    return next_exponential(sim.stock, sim.rng) < pace * per_contact(sim, rule, node) * sim.recorder.step


@helper
def spread_link_by_link(sim: Steps, rule: int, end: int) -> int:
    start, layers = end, sim.tables.rules[rule].layers
    for index in range(cause_count(sim, rule)):
        source = cause_at(sim, rule, index)
        for slot in range(signed(sim.network.offsets[source]), signed(sim.network.offsets[source + 1])):
            node = signed(sim.network.neighbors[slot])
            if (
                _is_open(sim, rule, node)
                and is_in_layers(sim, layers, slot)
                and _link_fires(sim, rule, node, source, slot)
            ):
                end = _pick(sim, node, end)
    unpick(sim, start, end)
    return end


@helper
def meet_once(sim: Steps, rule: int, end: int) -> int:
    """For homogeneous mixing, by jumps over all nodes: to those that are caught if the rule is even, and else to those
    whose one meeting is with a source."""
    nodes, causes, is_even = len(sim.state.of_node), cause_count(sim, rule), sim.paces[rule].is_even
    if is_even:
        even_probability(sim, rule, 1.0, cause_at(sim, rule, 0))  # to check that of one meeting
    gap = spacing(even_probability(sim, rule, causes / nodes, cause_at(sim, rule, 0)) if is_even else causes / nodes)
    node = failures_before(sim, gap)
    while node < nodes:
        if _is_open(sim, rule, node):
            sim.nodes[end] = node
            end += is_even or _link_fires(sim, rule, node, cause_at(sim, rule, below(sim.rng, causes)), NONE)
        node += 1 + failures_before(sim, gap)
    return end


@helper
def meet_at_rate(sim: Steps, rule: int, is_of_node: bool, end: int) -> int:
    """Meetings come at a bound on the rate, and are thinned. They are drawn by the end that the formula is about."""
    row, pace, start = sim.tables.rules[rule], sim.paces[rule], end
    nodes, causes = len(sim.state.of_node), cause_count(sim, rule)
    first, last = members_of(sim, signed(row.source)) if is_of_node else (0, causes)
    for i in range(first, last):
        own, bound = signed(sim.nodes[i]) if is_of_node else cause_at(sim, rule, i), pace.common * pace.headroom
        if REACTS and row.formula != NONE and (not is_of_node or fits(sim, row.where, own)):
            bound *= value_of(sim, signed(row.formula), own, own)
        meetings = bound * sim.recorder.step * (causes / nodes if is_of_node else 1.0)
        meetings -= next_exponential(sim.stock, sim.rng)
        while meetings > 0:
            node = own if is_of_node else below(sim.rng, nodes)
            source = cause_at(sim, rule, below(sim.rng, causes)) if is_of_node else own
            if _is_open(sim, rule, node) and uniform(sim.rng) * bound < pace_of(sim, rule, node, source, NONE):
                end = _pick(sim, node, end)
            meetings -= next_exponential(sim.stock, sim.rng)
    unpick(sim, start, end)
    return end
