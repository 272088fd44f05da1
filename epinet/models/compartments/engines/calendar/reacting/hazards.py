"""The clock of a node's hazards, and its updates when neighbours change."""

import math

from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import prefetch, signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.initialization import (
    cell_of,
    count_link,
    incoming,
    initialize,
    initialize_any,
    is_in_neighborhood,
    links_from,
    links_to,
    stop_clock,
)
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import bound_of, factor_of_source
from epinet.models.compartments.event_queue import HAZARD, schedule
from epinet.models.compartments.simulation import fits, is_among, is_in_layers, weight_of
from epinet.models.compartments.tables import NONE, SHARE
from epinet.models.immunization import IMMUNE


@inline
def _tells_sources_apart(sim: Calendar, rule: int) -> bool:
    """Other than by their weights in its neighborhood."""
    row = sim.tables.rules[rule]
    return row.formula != NONE and row.factor == NONE and sim.tables.formulas[row.formula].of_source


@helper
def walk_neighborhood(sim: Calendar, rule: int, node: int, height: float) -> tuple[int, float]:
    """Add up the parts that the links in the rule's neighborhood have in it, until they pass the height.

    Returns the position of the last link that had a part, or NONE; and the sum.
    """
    row, total, listed = sim.tables.rules[rule], 0.0, sim.reactions.walked
    first, last = links_to(sim, node)
    count = 0
    for position in range(first, last):  # without a branch, which would be mispredicted
        source, slot = incoming(sim, position)
        listed[count] = position
        count += is_in_neighborhood(sim, signed(row.neighborhood), signed(sim.state.of_node[source]), slot)
    found = NONE
    for place in range(count):
        position = signed(listed[place])
        source, slot = incoming(sim, position)
        part = 1.0 if row.rewiring != NONE else weight_of(sim, slot)
        if _tells_sources_apart(sim, rule):
            initialize_any(sim, source)
            part *= bound_of(sim, rule, node, source)
        part *= factor_of_source(sim, signed(row.neighborhood), source)
        found, total = position if part else found, total + part
        if total > height:
            break
    return found, total


@inline
def size_of_neighborhood(sim: Calendar, rule: int, node: int) -> float:
    """The sum that `walk_neighborhood` would come to."""
    row = sim.tables.rules[rule]
    links = sim.reactions.links[cell_of(sim, node, signed(row.neighborhood))]
    if row.rewiring != NONE:
        return 1.0 * links.count
    return walk_neighborhood(sim, rule, node, math.inf)[1] if _tells_sources_apart(sim, rule) else links.weight


@inline
def hazard_bound(sim: Calendar, rule: int, node: int) -> float:
    row, bound = sim.tables.rules[rule], sim.reactions.units[rule] * sim.raised[rule]
    if row.rewiring != NONE:
        is_stuck = sim.reactions.stuck_count and (sim.reactions.stuck_rules[node] >> row.rewiring) & 1
        return 0.0 if is_stuck else bound * size_of_neighborhood(sim, rule, node)
    if not fits(sim, row.where, node):
        return 0.0
    if row.by != NONE:
        bound *= size_of_neighborhood(sim, rule, node)
    if bound and row.mixing == SHARE:
        bound /= sim.reactions.links[cell_of(sim, node, signed(row.whole))].weight
    if bound and row.formula != NONE and not _tells_sources_apart(sim, rule):
        bound *= bound_of(sim, rule, node, node)
    return bound


@helper
def update_clock(sim: Calendar, node: int) -> None:
    """After anything that may have raised an initialized node's hazards."""
    state, clock, total = sim.state.of_node[node], sim.reactions.clocks[node], 0.0
    if state == IMMUNE:
        return
    for position in range(sim.tables.states[state].first_hazard, sim.tables.states[state].last_hazard):
        total += hazard_bound(sim, signed(sim.tables.lists[position]), node)
    if total > clock.bound:
        time = sim.time + next_exponential(sim.stock, sim.rng) / (total - clock.bound)
        clock.bound = total
        if time < clock.due and time <= sim.horizon:
            clock.due = time
            schedule(sim.queue, time, HAZARD, 0).node = node


@inline
def choose_hazard(sim: Calendar, node: int) -> int:
    """At a try: its rule, or NONE if it has come too soon. The clock must be wound again."""
    state = sim.tables.states[sim.state.of_node[node]]
    height = uniform(sim.rng) * sim.reactions.clocks[node].bound
    stop_clock(sim, node)
    for position in range(state.first_hazard, state.last_hazard):
        height -= hazard_bound(sim, signed(sim.tables.lists[position]), node)
        if height < 0:
            return signed(sim.tables.lists[position])
    return NONE


@inline
def _step_of(sim: Calendar, neighborhood: int, old: int, new: int) -> int:
    states = sim.tables.neighborhoods[neighborhood].states
    return is_among(sim, states, new) - is_among(sim, states, old)


@inline
def _counts_neighbors(sim: Calendar, node: int) -> bool:
    return sim.tables.counts_neighbors[sim.state.of_node[node]] != 0


@inline
def _list_dependents(sim: Calendar, first: int, last: int) -> int:
    """Among these slots, without a branch, which would be mispredicted. Returns how many there are."""
    reactions, count = sim.reactions, 0
    for slot in range(first, last):
        other, reactions.dependents[count] = signed(sim.network.neighbors[slot]), slot
        prefetch(reactions.links, cell_of(sim, other, 0))
        prefetch(reactions.clocks, other)
        count += _counts_neighbors(sim, other)
    return count


@helper
def count_change(sim: Calendar, node: int, old: int, new: int) -> int:
    """In the counts of the node's neighbours. Lists those that depend on it in `dependents`, and returns how many."""
    reactions, notified = sim.reactions, 0
    first, last = links_from(sim, node)
    for neighborhood in range(len(sim.tables.neighborhoods)):
        step, layers = _step_of(sim, neighborhood, old, new), sim.tables.neighborhoods[neighborhood].layers
        if step and not notified:
            notified = _list_dependents(sim, first, last)
        factor = factor_of_source(sim, neighborhood, node) if step and notified else 0.0
        for position in range(notified if step else 0):
            slot = signed(reactions.dependents[position])
            initialize(sim, signed(sim.network.neighbors[slot]))
            if factor and is_in_layers(sim, layers, slot):
                count_link(sim, signed(sim.network.neighbors[slot]), neighborhood, factor * weight_of(sim, slot), step)
    return notified
