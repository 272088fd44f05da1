"""A link moves. A node's links are copied to a place of their own when they first change."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, uniform
from epinet.models.compartments.engines.calendar.reacting.hazards import update_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import (
    count_link,
    fetch_links,
    fetch_node,
    initialize_any,
    links_from,
    weight_of,
)
from epinet.models.compartments.engines.calendar.reacting.memory import SPARE_LINKS
from epinet.models.compartments.engines.calendar.scheduling import is_among, is_in_layers
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.interventions.triggers import count_all
from epinet.models.compartments.recording.recorder import sample_until
from epinet.models.compartments.tables import NONE
from epinet.models.immunization import IMMUNE


@inline
def add_degree(world: World, state: int, degree: float) -> None:
    """And keep the state's mean degree up to date."""
    dynamic, recorder = world.dynamic, world.recorder
    if state != IMMUNE:
        dynamic.degrees[state] += degree
        recorder.gauges[recorder.switch_gauges + state] = dynamic.degrees[state] / max(recorder.tallies[state].count, 1)


@inline
def degree_cell(world: World, node: int) -> int:
    """In the covariates. The strength is next."""
    return node * len(world.tables.covariates) + world.tables.degree_covariate


@inline
def _slot_to(world: World, node: int, other: int, layer: int) -> int:
    """In any layer, for NONE. NONE if they are not linked."""
    first, last = links_from(world, node)
    for slot in range(first, last):
        if world.neighbors[slot] == other and (layer == NONE or world.layers[slot] == layer):
            return slot
    return NONE


@inline
def put_link(world: World, slot: int, other: int, weight: float, layer: int) -> None:
    world.neighbors[slot] = other
    if len(world.weights):
        world.weights[slot] = weight
    if len(world.layers):
        world.layers[slot] = layer


@inline
def layer_of(world: World, slot: int) -> int:
    return signed(world.layers[slot]) if len(world.layers) else NONE


@inline
def _copy_link(world: World, slot: int, place: int) -> None:
    put_link(world, place, signed(world.neighbors[slot]), weight_of(world, slot), layer_of(world, slot))


@helper
def _own_links(world: World, node: int) -> bool:
    """Give the node a place of its own with room for one more. False if there is none left: the run is done again."""
    dynamic, span = world.dynamic, world.dynamic.spans[node]
    initialize_any(world, node)
    if span.count < span.room:
        return True
    first, last = links_from(world, node)
    room = (last - first) * 3 // 2 + SPARE_LINKS
    if dynamic.used + room > len(world.neighbors):
        world.queue.is_full = True
        return False
    for slot in range(first, last):
        _copy_link(world, slot, dynamic.used + slot - first)
    span.first, span.count, span.room = dynamic.used, last - first, room
    dynamic.used += room
    return True


@inline
def _count_end(world: World, node: int, slot: int, step: int) -> None:
    other, weight = signed(world.neighbors[slot]), weight_of(world, slot)
    for neighborhood in range(len(world.tables.neighborhoods)):
        row = world.tables.neighborhoods[neighborhood]
        if is_among(world, row.states, signed(world.recorder.states[other])) and is_in_layers(world, row.layers, slot):
            count_link(world, node, neighborhood, weight, step)
    strength = degree_cell(world, node) + 1
    world.reactions.covariates[strength] = max(world.reactions.covariates[strength] + step * weight, 0.0)


@inline
def _count_neighbor(world: World, node: int, step: int) -> None:
    world.reactions.covariates[degree_cell(world, node)] += step
    world.dynamic.total_degree += step
    add_degree(world, signed(world.recorder.states[node]), step)


@helper
def _remove_end(world: World, node: int, other: int, layer: int) -> None:
    span, slot = world.dynamic.spans[node], _slot_to(world, node, other, layer)
    _count_end(world, node, slot, -1)
    span.count -= 1
    _copy_link(world, signed(span.first) + signed(span.count), slot)
    if layer == NONE or _slot_to(world, node, other, NONE) == NONE:
        _count_neighbor(world, node, -1)
    if not span.count:
        world.reactions.covariates[degree_cell(world, node) + 1] = 0.0


@helper
def _add_end(world: World, node: int, other: int, weight: float, layer: int) -> None:
    span = world.dynamic.spans[node]
    slot = signed(span.first) + signed(span.count)
    span.count += 1
    put_link(world, slot, other, weight, layer)
    _count_end(world, node, slot, 1)
    _count_neighbor(world, node, 1)


@inline
def _is_partner(world: World, states: int, node: int, other: int) -> bool:
    is_other = other != node and is_among(world, states, signed(world.recorder.states[other])) != 0
    return is_other and _slot_to(world, node, other, NONE) == NONE


@helper
def _has_partner(world: World, states: int, node: int) -> bool:
    """Whether the states hold more nodes than the node itself and its neighbours, each counted once."""
    free = count_all(world, states) - is_among(world, states, signed(world.recorder.states[node]))
    first, last = links_from(world, node)
    if free > last - first:
        return True
    for slot in range(first, last):
        other = signed(world.neighbors[slot])
        if is_among(world, states, signed(world.recorder.states[other])):
            free -= not len(world.layers) or _slot_to(world, node, other, NONE) == slot
    return free > 0


@helper
def _find_partner(world: World, states: int, node: int) -> int:
    if not _has_partner(world, states, node):
        return NONE
    while True:
        other = below(world.rng, len(world.recorder.states))
        fetch_node(world, other)
        if _is_partner(world, states, node, other):
            return other


@helper
def free_stuck(world: World) -> None:
    """After a change that may have given them a partner."""
    dynamic = world.dynamic
    while dynamic.stuck_count:
        dynamic.stuck_count -= 1
        node = signed(dynamic.stuck[dynamic.stuck_count])
        dynamic.stuck_rules[node] = 0
        update_clock(world, node)


@inline
def _mark_stuck(world: World, node: int, rewiring: int) -> None:
    dynamic = world.dynamic
    if not dynamic.stuck_rules[node]:
        dynamic.stuck[dynamic.stuck_count] = node
        dynamic.stuck_count += 1
    dynamic.stuck_rules[node] |= 1 << rewiring


@helper
def _update_clocks_around(world: World, node: int) -> None:
    """A formula may hold the degree of a source."""
    update_clock(world, node)
    first, last = links_from(world, node)
    for slot in range(first, last if world.tables.tells_sources_apart else first):
        initialize_any(world, signed(world.neighbors[slot]))
        update_clock(world, signed(world.neighbors[slot]))


@inline
def _is_mutual(world: World, rule: int, node: int, other: int) -> bool:
    """Whether the other end would move the link by the same rule. Each then has half of its rate."""
    row, states = world.tables.rules[rule], world.recorder.states
    keeps = is_among(world, world.tables.rewirings[row.rewiring].keepers, signed(states[other]))
    return keeps * is_among(world, world.tables.neighborhoods[row.neighborhood].states, signed(states[node])) != 0


@helper
def rewire(world: World, rule: int, node: int, slot: int) -> None:
    rewiring, other = signed(world.tables.rules[rule].rewiring), signed(world.neighbors[slot])
    states, weight, layer = world.tables.rewirings[rewiring].partners, weight_of(world, slot), layer_of(world, slot)
    fetch_node(world, other)
    if _is_mutual(world, rule, node, other) and uniform(world.rng) < 0.5:
        return
    partner = node if states == NONE else _find_partner(world, signed(states), node)
    if partner == NONE:
        _mark_stuck(world, node, rewiring)
        return
    fetch_links(world, other)
    fetch_links(world, partner)
    if not (_own_links(world, node) and _own_links(world, other) and _own_links(world, partner)):
        return
    sample_until(world.recorder, world.time)
    world.recorder.changed_at = world.time
    world.dynamic.rewired[rewiring] += 1
    _remove_end(world, node, other, layer)
    _remove_end(world, other, node, layer)
    if states != NONE:
        _add_end(world, node, partner, weight, layer)
        _add_end(world, partner, node, weight, layer)
    _update_clocks_around(world, other)
    _update_clocks_around(world, partner)
    _update_clocks_around(world, node)
    if world.dynamic.stuck_count:
        free_stuck(world)
