"""A node's facts and circles, which are made when it first matters, and its links as they are now."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import prefetch, signed
from epinet.models.compartments.engines.calendar.scheduling import is_among, is_in_layers
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.tables import NONE
from epinet.models.compartments.waits import draw_value


@inline
def links_from(world: World, node: int) -> tuple[int, int]:
    """A range of slots."""
    if len(world.web.spans) and world.web.spans[node].room:
        span = world.web.spans[node]
        return signed(span.first), signed(span.first) + signed(span.count)
    return signed(world.offsets[node]), signed(world.offsets[node + 1])


@inline
def links_to(world: World, node: int) -> tuple[int, int]:
    """A range of positions for `incoming`."""
    if len(world.in_offsets):
        return signed(world.in_offsets[node]), signed(world.in_offsets[node + 1])
    return links_from(world, node)


@inline
def incoming(world: World, position: int) -> tuple[int, int]:
    """The node from which a link comes, and its slot."""
    if len(world.in_offsets):
        return signed(world.in_sources[position]), signed(world.in_slots[position])
    return signed(world.neighbors[position]), position


@inline
def weight_of(world: World, slot: int) -> float:
    return world.weights[slot] if len(world.weights) else 1.0


@inline
def is_in_circle(world: World, circle: int, state: int, slot: int) -> bool:
    row = world.tables.circles[circle]
    return (world.tables.state_sets[row.states + state] != 0) & is_in_layers(world, row.layers, slot)


@inline
def cell_of(world: World, node: int, circle: int) -> int:
    return node * len(world.tables.circles) + circle


@inline
def count_link(world: World, node: int, circle: int, weight: float, step: int) -> None:
    """An empty circle weighs exactly 0, whatever rounding has left."""
    links = world.reactions.links[cell_of(world, node, circle)]
    links.count += step
    links.weight = max(links.weight + step * weight, 0.0) if links.count else 0.0


@helper
def _draw_trait(world: World, fact: int) -> float:
    row, values = world.tables.facts[fact], world.values
    first, second, least, most = (
        values[row.numbers],
        values[row.numbers + 1],
        values[row.numbers + 2],
        values[row.numbers + 3],
    )
    while True:
        drawn = draw_value(world.rng, signed(row.kind), first, second)
        if least <= drawn <= most:
            return min(max(drawn, values[row.numbers + 4]), values[row.numbers + 5])


@helper
def _fill_facts(world: World, node: int) -> None:
    reactions, first = world.reactions, node * len(world.tables.facts)
    for fact in range(len(world.tables.facts)):
        column = world.tables.facts[fact].column
        if math.isnan(reactions.facts[first + fact]):
            if column == NONE:
                reactions.facts[first + fact] = _draw_trait(world, fact)
            else:
                reactions.facts[first + fact] = reactions.columns[column * len(reactions.is_stirred) + node]


@helper
def _count_calm_links(world: World, node: int, circle: int) -> None:
    first, last = links_to(world, node)
    for position in range(first, last):
        slot = incoming(world, position)[1]
        if is_in_circle(world, circle, 0, slot):
            count_link(world, node, circle, weight_of(world, slot), 1)


@inline
def fetch_node(world: World, node: int) -> None:
    """Start to load what is kept for it."""
    prefetch(world.reactions.links, cell_of(world, node, 0))
    prefetch(world.reactions.clocks, node)
    prefetch(world.reactions.facts, node * len(world.tables.facts))
    prefetch(world.web.spans, node)


@inline
def fetch_links(world: World, node: int) -> None:
    first, last = links_from(world, node)
    prefetch(world.neighbors, first)
    prefetch(world.neighbors, last)


@inline
def stop_clock(world: World, node: int) -> None:
    world.reactions.clocks[node].ceiling, world.reactions.clocks[node].due = 0.0, math.inf


@inline
def stir(world: World, node: int) -> None:
    reactions = world.reactions
    if reactions.is_stirred[node]:
        return
    reactions.is_stirred[node], reactions.stirred[reactions.stirred_count] = 1, node
    reactions.stirred_count += 1
    if len(world.tables.facts):
        _fill_facts(world, node)
    for circle in range(len(world.tables.circles)):
        links = reactions.links[cell_of(world, node, circle)]
        links.weight, links.count = 0.0, 0
        if is_among(world, world.tables.circles[circle].states, 0):
            _count_calm_links(world, node, circle)
    if world.tables.has_hazards:
        stop_clock(world, node)


@helper
def stir_any(world: World, node: int) -> None:
    """The same, for callers that are not worth a copy of it."""
    stir(world, node)


@inline
def _forget(world: World, node: int) -> None:
    world.reactions.is_stirred[node] = 0
    for fact in range(node * len(world.tables.facts), (node + 1) * len(world.tables.facts)):
        world.reactions.facts[fact] = math.nan
    if len(world.web.spans):
        world.web.spans[node].room = world.web.stuck_rules[node] = 0


@helper
def calm_all(world: World) -> None:
    """Before a run."""
    reactions, web = world.reactions, world.web
    for position in range(len(reactions.is_stirred) if reactions.is_all_stirred else reactions.stirred_count):
        _forget(world, position if reactions.is_all_stirred else signed(reactions.stirred[position]))
    reactions.stirred_count, reactions.is_all_stirred = 0, False
    web.used, web.total_degree, web.stuck_count = web.given, web.given_degree, 0
    for rewiring in range(len(web.rewired)):
        web.rewired[rewiring] = 0
