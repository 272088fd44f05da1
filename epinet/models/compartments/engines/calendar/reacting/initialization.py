"""A node's covariates and neighborhoods, which are made when it first matters, and its links as they are now."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import prefetch, signed
from epinet.compiled.variates import draw_cut
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.rules import given_covariate
from epinet.models.compartments.simulation import is_among, is_in_layers, weight_of
from epinet.models.compartments.tables import NONE


@inline
def links_from(sim: Calendar, node: int) -> tuple[int, int]:
    """A range of slots."""
    if len(sim.state.links.spans) and sim.state.links.spans[node].room:
        span = sim.state.links.spans[node]
        return signed(span.first), signed(span.first) + signed(span.count)
    return signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1])


@inline
def links_to(sim: Calendar, node: int) -> tuple[int, int]:
    """A range of positions for `incoming`."""
    if len(sim.network.in_offsets):
        return signed(sim.network.in_offsets[node]), signed(sim.network.in_offsets[node + 1])
    return links_from(sim, node)


@inline
def incoming(sim: Calendar, position: int) -> tuple[int, int]:
    """The node from which a link comes, and its slot."""
    if len(sim.network.in_offsets):
        return signed(sim.network.in_sources[position]), signed(sim.network.in_slots[position])
    return signed(sim.network.neighbors[position]), position


@inline
def is_in_neighborhood(sim: Calendar, neighborhood: int, state: int, slot: int) -> bool:
    row = sim.tables.neighborhoods[neighborhood]
    return (sim.tables.state_sets[row.states + state] != 0) & is_in_layers(sim, row.layers, slot)


@inline
def cell_of(sim: Calendar, node: int, neighborhood: int) -> int:
    return node * len(sim.tables.neighborhoods) + neighborhood


@inline
def count_link(sim: Calendar, node: int, neighborhood: int, weight: float, step: int) -> None:
    """An empty neighborhood weighs exactly 0, whatever rounding has left."""
    links = sim.reactions.links[cell_of(sim, node, neighborhood)]
    links.count += step
    links.weight = max(links.weight + step * weight, 0.0) if links.count else 0.0


@helper
def _fill_covariates(sim: Calendar, node: int) -> None:
    for covariate in range(sim.tables.kept_covariates):
        row, cell = sim.tables.covariates[covariate], node * sim.tables.kept_covariates + covariate
        if math.isnan(sim.state.covariates[cell]) and row.column == NONE:
            sim.state.covariates[cell] = draw_cut(sim.rng, signed(row.kind), sim.values[row.numbers :])
        elif math.isnan(sim.state.covariates[cell]):
            sim.state.covariates[cell] = given_covariate(sim, covariate, node)


@helper
def _count_unchanged_links(sim: Calendar, node: int, neighborhood: int) -> None:
    first, last = links_to(sim, node)
    for position in range(first, last):
        slot = incoming(sim, position)[1]
        if is_in_neighborhood(sim, neighborhood, 0, slot):
            count_link(sim, node, neighborhood, weight_of(sim, slot), 1)


@inline
def fetch_node(sim: Calendar, node: int) -> None:
    """Start to load what is kept for it."""
    prefetch(sim.reactions.links, cell_of(sim, node, 0))
    prefetch(sim.reactions.clocks, node)
    prefetch(sim.state.covariates, node * sim.tables.kept_covariates)
    prefetch(sim.state.links.spans, node)


@inline
def fetch_links(sim: Calendar, node: int) -> None:
    first, last = links_from(sim, node)
    prefetch(sim.network.neighbors, first)
    prefetch(sim.network.neighbors, last)


@inline
def stop_clock(sim: Calendar, node: int) -> None:
    sim.reactions.clocks[node].bound, sim.reactions.clocks[node].due = 0.0, math.inf


@inline
def initialize(sim: Calendar, node: int) -> None:
    reactions = sim.reactions
    if reactions.is_initialized[node]:
        return
    reactions.is_initialized[node], reactions.initialized[reactions.initialized_count] = 1, node
    reactions.initialized_count += 1
    if sim.tables.kept_covariates:
        _fill_covariates(sim, node)
    for neighborhood in range(len(sim.tables.neighborhoods)):
        links = reactions.links[cell_of(sim, node, neighborhood)]
        links.weight, links.count = 0.0, 0
        if is_among(sim, sim.tables.neighborhoods[neighborhood].states, 0):
            _count_unchanged_links(sim, node, neighborhood)
    if sim.tables.has_hazards:
        stop_clock(sim, node)


@helper
def initialize_any(sim: Calendar, node: int) -> None:
    """The same, for callers that are not worth a copy of it."""
    initialize(sim, node)


@inline
def _forget(sim: Calendar, node: int) -> None:
    sim.reactions.is_initialized[node] = 0
    for covariate in range(node * sim.tables.kept_covariates, (node + 1) * sim.tables.kept_covariates):
        sim.state.covariates[covariate] = math.nan
    if len(sim.state.links.spans):
        sim.state.links.spans[node].room = sim.reactions.stuck_rules[node] = 0


@helper
def reset_nodes(sim: Calendar) -> None:
    """Before a run."""
    reactions, links = sim.reactions, sim.state.links
    count = len(reactions.is_initialized) if reactions.is_all_initialized else reactions.initialized_count
    for position in range(count):
        _forget(sim, position if reactions.is_all_initialized else signed(reactions.initialized[position]))
    reactions.initialized_count, reactions.is_all_initialized = 0, False
    links.used, links.total_degree, sim.reactions.stuck_count = links.given, links.given_degree, 0
    for rewiring in range(len(links.rewired)):
        links.rewired[rewiring] = 0
