"""A link moves. A node's links are copied to a place of their own when they first change."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, uniform
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.hazards import update_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import (
    count_link,
    fetch_links,
    fetch_node,
    initialize_any,
    links_from,
)
from epinet.models.compartments.engines.calendar.reacting.memory import SPARE_LINKS
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import factor_of_source
from epinet.models.compartments.interventions.triggers import count_all
from epinet.models.compartments.recording.recorder import sample_until
from epinet.models.compartments.simulation import is_among, is_in_layers, weight_of
from epinet.models.compartments.tables import NONE
from epinet.models.immunization import IMMUNE


@inline
def add_degree(sim: Calendar, state: int, degree: float) -> None:
    """And keep the state's mean degree up to date."""
    recorder = sim.recorder
    if state != IMMUNE:
        sim.reactions.degrees[state] += degree
        recorder.gauges[recorder.switch_gauges + state] = sim.reactions.degrees[state] / max(
            recorder.state.tallies[state].count, 1
        )


@inline
def degree_cell(sim: Calendar, node: int) -> int:
    """In the covariates. The strength is next."""
    return node * sim.tables.kept_covariates + sim.tables.degree_covariate


@inline
def _slot_to(sim: Calendar, node: int, other: int, layer: int) -> int:
    """In any layer, for NONE. NONE if they are not linked."""
    first, last = links_from(sim, node)
    for slot in range(first, last):
        if sim.network.neighbors[slot] == other and (layer == NONE or sim.network.layers[slot] == layer):
            return slot
    return NONE


@inline
def put_link(sim: Calendar, slot: int, other: int, weight: float, layer: int) -> None:
    sim.network.neighbors[slot] = other
    if len(sim.network.weights):
        sim.network.weights[slot] = weight
    if len(sim.network.layers):
        sim.network.layers[slot] = layer


@inline
def layer_of(sim: Calendar, slot: int) -> int:
    return signed(sim.network.layers[slot]) if len(sim.network.layers) else NONE


@inline
def _copy_link(sim: Calendar, slot: int, place: int) -> None:
    put_link(sim, place, signed(sim.network.neighbors[slot]), weight_of(sim, slot), layer_of(sim, slot))


@helper
def _own_links(sim: Calendar, node: int) -> bool:
    """Give the node a place of its own with room for one more. False if there is none left: the run is done again."""
    links, span = sim.state.links, sim.state.links.spans[node]
    initialize_any(sim, node)
    if span.count < span.room:
        return True
    first, last = links_from(sim, node)
    room = (last - first) * 3 // 2 + SPARE_LINKS
    if links.used + room > len(sim.network.neighbors):
        sim.queue.is_full = True
        return False
    for slot in range(first, last):
        _copy_link(sim, slot, links.used + slot - first)
    span.first, span.count, span.room = links.used, last - first, room
    links.used += room
    return True


@inline
def _count_end(sim: Calendar, node: int, slot: int, step: int) -> None:
    other, weight = signed(sim.network.neighbors[slot]), weight_of(sim, slot)
    for neighborhood in range(len(sim.tables.neighborhoods)):
        row = sim.tables.neighborhoods[neighborhood]
        if is_among(sim, row.states, signed(sim.state.of_node[other])) and is_in_layers(sim, row.layers, slot):
            factor = factor_of_source(sim, neighborhood, other)
            if factor:
                count_link(sim, node, neighborhood, factor * weight, step)
    strength = degree_cell(sim, node) + 1
    sim.state.covariates[strength] = max(sim.state.covariates[strength] + step * weight, 0.0)


@inline
def _count_neighbor(sim: Calendar, node: int, step: int) -> None:
    sim.state.covariates[degree_cell(sim, node)] += step
    sim.state.links.total_degree += step
    add_degree(sim, signed(sim.state.of_node[node]), step)


@helper
def _remove_end(sim: Calendar, node: int, other: int, layer: int) -> None:
    span, slot = sim.state.links.spans[node], _slot_to(sim, node, other, layer)
    _count_end(sim, node, slot, -1)
    span.count -= 1
    _copy_link(sim, signed(span.first) + signed(span.count), slot)
    if layer == NONE or _slot_to(sim, node, other, NONE) == NONE:
        _count_neighbor(sim, node, -1)
    if not span.count:
        sim.state.covariates[degree_cell(sim, node) + 1] = 0.0


@helper
def _add_end(sim: Calendar, node: int, other: int, weight: float, layer: int) -> None:
    span = sim.state.links.spans[node]
    slot = signed(span.first) + signed(span.count)
    span.count += 1
    put_link(sim, slot, other, weight, layer)
    _count_end(sim, node, slot, 1)
    _count_neighbor(sim, node, 1)


@inline
def _is_partner(sim: Calendar, states: int, node: int, other: int) -> bool:
    is_other = other != node and is_among(sim, states, signed(sim.state.of_node[other])) != 0
    return is_other and _slot_to(sim, node, other, NONE) == NONE


@helper
def _has_partner(sim: Calendar, states: int, node: int) -> bool:
    """Whether the states hold more nodes than the node itself and its neighbours, each counted once."""
    free = count_all(sim, states) - is_among(sim, states, signed(sim.state.of_node[node]))
    first, last = links_from(sim, node)
    if free > last - first:
        return True
    for slot in range(first, last):
        other = signed(sim.network.neighbors[slot])
        if is_among(sim, states, signed(sim.state.of_node[other])):
            free -= not len(sim.network.layers) or _slot_to(sim, node, other, NONE) == slot
    return free > 0


@helper
def _find_partner(sim: Calendar, states: int, node: int) -> int:
    if not _has_partner(sim, states, node):
        return NONE
    while True:
        other = below(sim.rng, len(sim.state.of_node))
        fetch_node(sim, other)
        if _is_partner(sim, states, node, other):
            return other


@helper
def free_stuck(sim: Calendar) -> None:
    """After a change that may have given them a partner."""
    while sim.reactions.stuck_count:
        sim.reactions.stuck_count -= 1
        node = signed(sim.reactions.stuck[sim.reactions.stuck_count])
        sim.reactions.stuck_rules[node] = 0
        update_clock(sim, node)


@inline
def _mark_stuck(sim: Calendar, node: int, rewiring: int) -> None:
    if not sim.reactions.stuck_rules[node]:
        sim.reactions.stuck[sim.reactions.stuck_count] = node
        sim.reactions.stuck_count += 1
    sim.reactions.stuck_rules[node] |= 1 << rewiring


@helper
def _update_clocks_around(sim: Calendar, node: int) -> None:
    """A formula may hold the degree of a source."""
    update_clock(sim, node)
    first, last = links_from(sim, node)
    for slot in range(first, last if sim.tables.tells_sources_apart else first):
        initialize_any(sim, signed(sim.network.neighbors[slot]))
        update_clock(sim, signed(sim.network.neighbors[slot]))


@inline
def _is_mutual(sim: Calendar, rule: int, node: int, other: int) -> bool:
    """Whether the other end would move the link by the same rule. Each then has half of its rate."""
    row, states = sim.tables.rules[rule], sim.state.of_node
    keeps = is_among(sim, sim.tables.rewirings[row.rewiring].keepers, signed(states[other]))
    return keeps * is_among(sim, sim.tables.neighborhoods[row.neighborhood].states, signed(states[node])) != 0


@helper
def rewire(sim: Calendar, rule: int, node: int, slot: int) -> None:
    rewiring, other = signed(sim.tables.rules[rule].rewiring), signed(sim.network.neighbors[slot])
    states, weight, layer = sim.tables.rewirings[rewiring].partners, weight_of(sim, slot), layer_of(sim, slot)
    fetch_node(sim, other)
    if _is_mutual(sim, rule, node, other) and uniform(sim.rng) < 0.5:
        return
    partner = node if states == NONE else _find_partner(sim, signed(states), node)
    if partner == NONE:
        _mark_stuck(sim, node, rewiring)
        return
    fetch_links(sim, other)
    fetch_links(sim, partner)
    if not (_own_links(sim, node) and _own_links(sim, other) and _own_links(sim, partner)):
        return
    sample_until(sim.recorder, sim.time)
    sim.state.changed_at = sim.time
    sim.state.links.rewired[rewiring] += 1
    _remove_end(sim, node, other, layer)
    _remove_end(sim, other, node, layer)
    if states != NONE:
        _add_end(sim, node, partner, weight, layer)
        _add_end(sim, partner, node, weight, layer)
    _update_clocks_around(sim, other)
    _update_clocks_around(sim, partner)
    _update_clocks_around(sim, node)
    if sim.reactions.stuck_count:
        free_stuck(sim)
