"""A rate that is a formula of one count of neighbours, such as a threshold.

A node with a rate above 0 is ready: it is an entry in the rule's own pool, which is tried at the highest rate that the
run has met. Each node has a word with its count, and with bits for being ready and for having gone to another state.
"""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import scale_to, signed
from epinet.models.compartments.engines.direct.entries import add_entry
from epinet.models.compartments.engines.direct.formulas import count_of, work_out
from epinet.models.compartments.engines.direct.memory import AWAY, KNOWN_COUNTS, NEIGHBOR, READY, Direct
from epinet.models.compartments.simulation import is_among
from epinet.models.compartments.tables import NONE


@inline
def _slots_of(sim: Direct, node: int) -> range:
    return range(signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1]))


@helper
def _learn_rate(sim: Direct, node: int) -> float:
    flow, count = sim.flows[sim.threshold], count_of(sim, node)
    rate = work_out(sim, signed(flow.rule), node)
    if count < KNOWN_COUNTS:
        sim.known[count] = rate
        sim.needs_look[count * NEIGHBOR], sim.needs_look[count * NEIGHBOR + READY] = rate > 0, False
    flow.rate = max(flow.rate, rate)
    sim.is_bound_broken |= rate > flow.bound
    return rate


@inline
def rate_of(sim: Direct, node: int) -> float:
    rate = sim.known[min(count_of(sim, node), KNOWN_COUNTS)]
    return _learn_rate(sim, node) if math.isnan(rate) else rate


@inline
def _look_at(sim: Direct, node: int) -> None:
    """Make it ready, if it has a rate."""
    flow = sim.flows[sim.threshold]
    if sim.state.of_node[node] == flow.source and rate_of(sim, node) and not sim.counts[node] & READY:
        sim.counts[node] |= READY
        add_entry(sim, signed(flow.pool), node, 0, 0)


@inline
def make_unready(sim: Direct, node: int) -> None:
    sim.counts[node] &= ~READY


@inline
def _tell_neighbors(sim: Direct, node: int, old: int, new: int) -> int:
    """Lists in `candidates` those that need a look, without a branch. Returns how many there are."""
    formula = sim.tables.formulas[sim.tables.rules[sim.flows[sim.threshold].rule].formula]
    states, found = signed(sim.tables.neighborhoods[formula.sole_neighborhood].states), 0
    step = NEIGHBOR * (is_among(sim, states, new) - is_among(sim, states, old))
    if not step:
        return 0
    for slot in _slots_of(sim, node):
        other = signed(sim.network.neighbors[slot])
        word = signed(sim.counts[other]) + step
        sim.counts[other], sim.candidates[found] = word, other
        found += signed(sim.needs_look[min(word, KNOWN_COUNTS * NEIGHBOR)])
    return found


@inline
def count_change(sim: Direct, node: int, old: int, new: int) -> None:
    found, is_away = _tell_neighbors(sim, node, old, new), new != sim.flows[sim.threshold].source
    sim.counts[node] = count_of(sim, node) * NEIGHBOR + AWAY * is_away
    sim.candidates[found] = node
    for position in range(found + (not is_away)):
        _look_at(sim, signed(sim.candidates[position]))


@helper
def _look_at_untouched(sim: Direct) -> None:
    """They all have the same rate."""
    for node in range(len(sim.counts) if sim.flows[sim.threshold].source == 0 else 0):
        if not (sim.state.of_node[node] or sim.counts[node]):
            if not rate_of(sim, node):
                return
            _look_at(sim, node)


@helper
def start_counting(sim: Direct) -> None:
    """The first state is not counted, so only placed nodes have something to tell."""
    for count in range(len(sim.known)):
        sim.known[count] = math.nan
    for word in range(len(sim.needs_look)):
        sim.needs_look[word] = not word & AWAY
    placed = sim.state.touched[: sim.state.touched_count]
    for node in placed:
        _tell_neighbors(sim, signed(node), 0, signed(sim.state.of_node[node]))
    for node in placed:
        _look_at(sim, signed(node))
        for slot in _slots_of(sim, signed(node)):
            _look_at(sim, signed(sim.network.neighbors[slot]))
    _look_at_untouched(sim)


@helper
def clear_counts(sim: Direct) -> None:
    """At the end of a run, since the next may have other links."""
    if sim.known[0] > 0 or sim.state.touched_count * sim.block > len(sim.counts):
        for node in range(len(sim.counts)):
            sim.counts[node] = 0
        return
    for node in sim.state.touched[: sim.state.touched_count]:
        sim.counts[node] = 0
        for slot in _slots_of(sim, signed(node)):
            sim.counts[sim.network.neighbors[slot]] = 0


@helper
def blamed_neighbor(sim: Direct, node: int, drawn: int) -> int:
    """For the events. Each neighbour in a state that causes the change is as likely. NONE if there is none."""
    row = sim.tables.rules[sim.flows[sim.threshold].rule]
    if row.neighborhood == NONE or not row.is_contagion:
        return NONE
    states, found = signed(sim.tables.neighborhoods[row.neighborhood].states), 0
    for slot in _slots_of(sim, node):
        other = sim.candidates[found] = sim.network.neighbors[slot]
        found += is_among(sim, states, signed(sim.state.of_node[other]))
    return signed(sim.candidates[scale_to(drawn, found)]) if found else NONE
