"""A link moves. A node's links are copied to a place of their own when they first change."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, uniform
from epinet.models.compartments.engines.calendar.reacting.hazards import wind_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import (
    count_link,
    fetch_links,
    fetch_node,
    links_from,
    stir_any,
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
    web, ledger = world.web, world.ledger
    if state != IMMUNE:
        web.degrees[state] += degree
        ledger.gauges[ledger.switch_gauges + state] = web.degrees[state] / max(ledger.tallies[state].count, 1)


@inline
def degree_cell(world: World, node: int) -> int:
    """In the facts. The strength is next."""
    return node * len(world.tables.facts) + world.tables.degree_fact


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
    web, span = world.web, world.web.spans[node]
    stir_any(world, node)
    if span.count < span.room:
        return True
    first, last = links_from(world, node)
    room = (last - first) * 3 // 2 + SPARE_LINKS
    if web.used + room > len(world.neighbors):
        world.queue.is_full = True
        return False
    for slot in range(first, last):
        _copy_link(world, slot, web.used + slot - first)
    span.first, span.count, span.room = web.used, last - first, room
    web.used += room
    return True


@inline
def _count_end(world: World, node: int, slot: int, step: int) -> None:
    other, weight = signed(world.neighbors[slot]), weight_of(world, slot)
    for circle in range(len(world.tables.circles)):
        row = world.tables.circles[circle]
        if is_among(world, row.states, signed(world.ledger.states[other])) and is_in_layers(world, row.layers, slot):
            count_link(world, node, circle, weight, step)
    strength = degree_cell(world, node) + 1
    world.reactions.facts[strength] = max(world.reactions.facts[strength] + step * weight, 0.0)


@inline
def _count_neighbor(world: World, node: int, step: int) -> None:
    world.reactions.facts[degree_cell(world, node)] += step
    world.web.total_degree += step
    add_degree(world, signed(world.ledger.states[node]), step)


@helper
def _remove_end(world: World, node: int, other: int, layer: int) -> None:
    span, slot = world.web.spans[node], _slot_to(world, node, other, layer)
    _count_end(world, node, slot, -1)
    span.count -= 1
    _copy_link(world, signed(span.first) + signed(span.count), slot)
    if layer == NONE or _slot_to(world, node, other, NONE) == NONE:
        _count_neighbor(world, node, -1)
    if not span.count:
        world.reactions.facts[degree_cell(world, node) + 1] = 0.0


@helper
def _add_end(world: World, node: int, other: int, weight: float, layer: int) -> None:
    span = world.web.spans[node]
    slot = signed(span.first) + signed(span.count)
    span.count += 1
    put_link(world, slot, other, weight, layer)
    _count_end(world, node, slot, 1)
    _count_neighbor(world, node, 1)


@inline
def _is_partner(world: World, states: int, node: int, other: int) -> bool:
    is_other = other != node and is_among(world, states, signed(world.ledger.states[other])) != 0
    return is_other and _slot_to(world, node, other, NONE) == NONE


@helper
def _has_partner(world: World, states: int, node: int) -> bool:
    """Whether the states hold more nodes than the node itself and its neighbours, each counted once."""
    free = count_all(world, states) - is_among(world, states, signed(world.ledger.states[node]))
    first, last = links_from(world, node)
    if free > last - first:
        return True
    for slot in range(first, last):
        other = signed(world.neighbors[slot])
        if is_among(world, states, signed(world.ledger.states[other])):
            free -= not len(world.layers) or _slot_to(world, node, other, NONE) == slot
    return free > 0


@helper
def _find_partner(world: World, states: int, node: int) -> int:
    if not _has_partner(world, states, node):
        return NONE
    while True:
        other = below(world.rng, len(world.ledger.states))
        fetch_node(world, other)
        if _is_partner(world, states, node, other):
            return other


@helper
def free_stuck(world: World) -> None:
    """After a change that may have given them a partner."""
    web = world.web
    while web.stuck_count:
        web.stuck_count -= 1
        node = signed(web.stuck[web.stuck_count])
        web.stuck_rules[node] = 0
        wind_clock(world, node)


@inline
def _mark_stuck(world: World, node: int, rewiring: int) -> None:
    web = world.web
    if not web.stuck_rules[node]:
        web.stuck[web.stuck_count] = node
        web.stuck_count += 1
    web.stuck_rules[node] |= 1 << rewiring


@helper
def _wind_around(world: World, node: int) -> None:
    """A formula may hold the degree of a source."""
    wind_clock(world, node)
    first, last = links_from(world, node)
    for slot in range(first, last if world.tables.tells_sources_apart else first):
        stir_any(world, signed(world.neighbors[slot]))
        wind_clock(world, signed(world.neighbors[slot]))


@inline
def _is_mutual(world: World, rule: int, node: int, other: int) -> bool:
    """Whether the other end would move the link by the same rule. Each then has half of its rate."""
    row, states = world.tables.rules[rule], world.ledger.states
    keeps = is_among(world, world.tables.rewirings[row.rewiring].keepers, signed(states[other]))
    return keeps * is_among(world, world.tables.circles[row.circle].states, signed(states[node])) != 0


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
    sample_until(world.ledger, world.time)
    world.ledger.changed_at = world.time
    world.web.rewired[rewiring] += 1
    _remove_end(world, node, other, layer)
    _remove_end(world, other, node, layer)
    if states != NONE:
        _add_end(world, node, partner, weight, layer)
        _add_end(world, partner, node, weight, layer)
    _wind_around(world, other)
    _wind_around(world, partner)
    _wind_around(world, node)
    if world.web.stuck_count:
        free_stuck(world)
