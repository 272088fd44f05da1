"""The clock of a node's hazards, and how it hears of the changes around it."""

import math

from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import prefetch, signed
from epinet.compiled.random import uniform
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
    weight_of,
)
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import bound_of
from epinet.models.compartments.engines.calendar.scheduling import fits, is_among, is_in_layers
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import HAZARD, schedule
from epinet.models.compartments.tables import NONE, SHARE
from epinet.models.immunization import IMMUNE


@inline
def _tells_sources_apart(world: World, rule: int) -> bool:
    formula = world.tables.rules[rule].formula
    return formula != NONE and world.tables.formulas[formula].of_source


@helper
def walk_neighborhood(world: World, rule: int, node: int, height: float) -> tuple[int, float]:
    """Add up the parts that the links in the rule's neighborhood have in it, until they pass the height.

    Returns the position of the last link that had a part, or NONE; and the sum.
    """
    row, total, listed = world.tables.rules[rule], 0.0, world.reactions.walked
    first, last = links_to(world, node)
    count = 0
    for position in range(first, last):  # without a branch, which would be mispredicted
        source, slot = incoming(world, position)
        listed[count] = position
        count += is_in_neighborhood(world, signed(row.neighborhood), signed(world.recorder.states[source]), slot)
    found = NONE
    for place in range(count):
        position = signed(listed[place])
        source, slot = incoming(world, position)
        part = 1.0 if row.rewiring != NONE else weight_of(world, slot)
        if _tells_sources_apart(world, rule):
            initialize_any(world, source)
            part *= bound_of(world, rule, node, source)
        found, total = position if part else found, total + part
        if total > height:
            break
    return found, total


@inline
def size_of_neighborhood(world: World, rule: int, node: int) -> float:
    """The sum that `walk_neighborhood` would come to."""
    row = world.tables.rules[rule]
    links = world.reactions.links[cell_of(world, node, signed(row.neighborhood))]
    if row.rewiring != NONE:
        return 1.0 * links.count
    return walk_neighborhood(world, rule, node, math.inf)[1] if _tells_sources_apart(world, rule) else links.weight


@inline
def hazard_bound(world: World, rule: int, node: int) -> float:
    row, bound = world.tables.rules[rule], world.reactions.units[rule] * world.raised[rule]
    if row.rewiring != NONE:
        is_stuck = world.dynamic.stuck_count and (world.dynamic.stuck_rules[node] >> row.rewiring) & 1
        return 0.0 if is_stuck else bound * size_of_neighborhood(world, rule, node)
    if not fits(world, row.where, node):
        return 0.0
    if row.by != NONE:
        bound *= size_of_neighborhood(world, rule, node)
    if bound and row.mixing == SHARE:
        bound /= world.reactions.links[cell_of(world, node, signed(row.whole))].weight
    if bound and row.formula != NONE and not _tells_sources_apart(world, rule):
        bound *= bound_of(world, rule, node, node)
    return bound


@helper
def update_clock(world: World, node: int) -> None:
    """After anything that may have raised a initialized node's hazards."""
    state, clock, total = world.recorder.states[node], world.reactions.clocks[node], 0.0
    if state == IMMUNE:
        return
    for position in range(world.tables.states[state].first_hazard, world.tables.states[state].last_hazard):
        total += hazard_bound(world, signed(world.tables.lists[position]), node)
    if total > clock.bound:
        time = world.time + next_exponential(world.stock, world.rng) / (total - clock.bound)
        clock.bound = total
        if time < clock.due and time <= world.horizon:
            clock.due = time
            schedule(world.queue, time, HAZARD, 0).node = node


@inline
def choose_hazard(world: World, node: int) -> int:
    """At a try: its rule, or NONE if it has come too soon. The clock must be wound again."""
    state, height = (
        world.tables.states[world.recorder.states[node]],
        uniform(world.rng) * world.reactions.clocks[node].bound,
    )
    stop_clock(world, node)
    for position in range(state.first_hazard, state.last_hazard):
        height -= hazard_bound(world, signed(world.tables.lists[position]), node)
        if height < 0:
            return signed(world.tables.lists[position])
    return NONE


@inline
def _step_of(world: World, neighborhood: int, old: int, new: int) -> int:
    return is_among(world, world.tables.neighborhoods[neighborhood].states, new) - is_among(
        world, world.tables.neighborhoods[neighborhood].states, old
    )


@inline
def _counts_neighbors(world: World, node: int) -> bool:
    return world.tables.counts_neighbors[world.recorder.states[node]] != 0


@helper
def count_change(world: World, node: int, old: int, new: int) -> int:
    """In the neighborhoods of the node's neighbours. Returns how many of these have notified it, and lists them in `dependents`."""
    reactions, notified = world.reactions, 0
    first, last = links_from(world, node)
    for neighborhood in range(len(world.tables.neighborhoods)):
        step, layers = _step_of(world, neighborhood, old, new), world.tables.neighborhoods[neighborhood].layers
        if step and not notified:
            for slot in range(first, last):  # without a branch, which would be mispredicted
                reactions.dependents[notified] = slot
                prefetch(reactions.links, cell_of(world, signed(world.neighbors[slot]), 0))
                prefetch(reactions.clocks, world.neighbors[slot])
                notified += _counts_neighbors(world, signed(world.neighbors[slot]))
        for position in range(notified if step else 0):
            slot = signed(reactions.dependents[position])
            initialize(world, signed(world.neighbors[slot]))
            if is_in_layers(world, layers, slot):
                count_link(world, signed(world.neighbors[slot]), neighborhood, weight_of(world, slot), step)
    return notified
