"""A node's covariates and neighborhoods, which are made when it first matters, and its links as they are now."""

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
    if len(world.dynamic.spans) and world.dynamic.spans[node].room:
        span = world.dynamic.spans[node]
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
def is_in_neighborhood(world: World, neighborhood: int, state: int, slot: int) -> bool:
    row = world.tables.neighborhoods[neighborhood]
    return (world.tables.state_sets[row.states + state] != 0) & is_in_layers(world, row.layers, slot)


@inline
def cell_of(world: World, node: int, neighborhood: int) -> int:
    return node * len(world.tables.neighborhoods) + neighborhood


@inline
def count_link(world: World, node: int, neighborhood: int, weight: float, step: int) -> None:
    """An empty neighborhood weighs exactly 0, whatever rounding has left."""
    links = world.reactions.links[cell_of(world, node, neighborhood)]
    links.count += step
    links.weight = max(links.weight + step * weight, 0.0) if links.count else 0.0


@helper
def _draw_trait(world: World, covariate: int) -> float:
    row, values = world.tables.covariates[covariate], world.values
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
def _fill_covariates(world: World, node: int) -> None:
    reactions, first = world.reactions, node * len(world.tables.covariates)
    for covariate in range(len(world.tables.covariates)):
        column = world.tables.covariates[covariate].column
        if math.isnan(reactions.covariates[first + covariate]):
            if column == NONE:
                reactions.covariates[first + covariate] = _draw_trait(world, covariate)
            else:
                reactions.covariates[first + covariate] = reactions.columns[
                    column * len(reactions.is_initialized) + node
                ]


@helper
def _count_unchanged_links(world: World, node: int, neighborhood: int) -> None:
    first, last = links_to(world, node)
    for position in range(first, last):
        slot = incoming(world, position)[1]
        if is_in_neighborhood(world, neighborhood, 0, slot):
            count_link(world, node, neighborhood, weight_of(world, slot), 1)


@inline
def fetch_node(world: World, node: int) -> None:
    """Start to load what is kept for it."""
    prefetch(world.reactions.links, cell_of(world, node, 0))
    prefetch(world.reactions.clocks, node)
    prefetch(world.reactions.covariates, node * len(world.tables.covariates))
    prefetch(world.dynamic.spans, node)


@inline
def fetch_links(world: World, node: int) -> None:
    first, last = links_from(world, node)
    prefetch(world.neighbors, first)
    prefetch(world.neighbors, last)


@inline
def stop_clock(world: World, node: int) -> None:
    world.reactions.clocks[node].bound, world.reactions.clocks[node].due = 0.0, math.inf


@inline
def initialize(world: World, node: int) -> None:
    reactions = world.reactions
    if reactions.is_initialized[node]:
        return
    reactions.is_initialized[node], reactions.initialized[reactions.initialized_count] = 1, node
    reactions.initialized_count += 1
    if len(world.tables.covariates):
        _fill_covariates(world, node)
    for neighborhood in range(len(world.tables.neighborhoods)):
        links = reactions.links[cell_of(world, node, neighborhood)]
        links.weight, links.count = 0.0, 0
        if is_among(world, world.tables.neighborhoods[neighborhood].states, 0):
            _count_unchanged_links(world, node, neighborhood)
    if world.tables.has_hazards:
        stop_clock(world, node)


@helper
def initialize_any(world: World, node: int) -> None:
    """The same, for callers that are not worth a copy of it."""
    initialize(world, node)


@inline
def _forget(world: World, node: int) -> None:
    world.reactions.is_initialized[node] = 0
    for covariate in range(node * len(world.tables.covariates), (node + 1) * len(world.tables.covariates)):
        world.reactions.covariates[covariate] = math.nan
    if len(world.dynamic.spans):
        world.dynamic.spans[node].room = world.dynamic.stuck_rules[node] = 0


@helper
def reset_nodes(world: World) -> None:
    """Before a run."""
    reactions, dynamic = world.reactions, world.dynamic
    for position in range(
        len(reactions.is_initialized) if reactions.is_all_initialized else reactions.initialized_count
    ):
        _forget(world, position if reactions.is_all_initialized else signed(reactions.initialized[position]))
    reactions.initialized_count, reactions.is_all_initialized = 0, False
    dynamic.used, dynamic.total_degree, dynamic.stuck_count = dynamic.given, dynamic.given_degree, 0
    for rewiring in range(len(dynamic.rewired)):
        dynamic.rewired[rewiring] = 0
