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
    is_in_circle,
    links_from,
    links_to,
    stir,
    stir_any,
    stop_clock,
    weight_of,
)
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import ceiling_of
from epinet.models.compartments.engines.calendar.scheduling import fits, is_among, is_in_layers
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import HAZARD, file
from epinet.models.compartments.tables import NONE, SHARE
from epinet.models.immunization import IMMUNE


@inline
def _tells_sources_apart(world: World, rule: int) -> bool:
    formula = world.tables.rules[rule].formula
    return formula != NONE and world.tables.formulas[formula].of_source


@helper
def walk_circle(world: World, rule: int, node: int, height: float) -> tuple[int, float]:
    """Add up the parts that the links in the rule's circle have in it, until they pass the height.

    Returns the position of the last link that had a part, or NONE; and the sum.
    """
    row, total, listed = world.tables.rules[rule], 0.0, world.reactions.walked
    first, last = links_to(world, node)
    count = 0
    for position in range(first, last):  # without a branch, which would be mispredicted
        source, slot = incoming(world, position)
        listed[count] = position
        count += is_in_circle(world, signed(row.circle), signed(world.ledger.states[source]), slot)
    found = NONE
    for place in range(count):
        position = signed(listed[place])
        source, slot = incoming(world, position)
        part = 1.0 if row.rewiring != NONE else weight_of(world, slot)
        if _tells_sources_apart(world, rule):
            stir_any(world, source)
            part *= ceiling_of(world, rule, node, source)
        found, total = position if part else found, total + part
        if total > height:
            break
    return found, total


@inline
def size_of_circle(world: World, rule: int, node: int) -> float:
    """The sum that `walk_circle` would come to."""
    row = world.tables.rules[rule]
    links = world.reactions.links[cell_of(world, node, signed(row.circle))]
    if row.rewiring != NONE:
        return 1.0 * links.count
    return walk_circle(world, rule, node, math.inf)[1] if _tells_sources_apart(world, rule) else links.weight


@inline
def hazard_ceiling(world: World, rule: int, node: int) -> float:
    row, ceiling = world.tables.rules[rule], world.reactions.units[rule] * world.raised[rule]
    if row.rewiring != NONE:
        is_stuck = world.web.stuck_count and (world.web.stuck_rules[node] >> row.rewiring) & 1
        return 0.0 if is_stuck else ceiling * size_of_circle(world, rule, node)
    if not fits(world, row.where, node):
        return 0.0
    if row.by != NONE:
        ceiling *= size_of_circle(world, rule, node)
    if ceiling and row.mixing == SHARE:
        ceiling /= world.reactions.links[cell_of(world, node, signed(row.whole))].weight
    if ceiling and row.formula != NONE and not _tells_sources_apart(world, rule):
        ceiling *= ceiling_of(world, rule, node, node)
    return ceiling


@helper
def wind_clock(world: World, node: int) -> None:
    """After anything that may have raised a stirred node's hazards."""
    state, clock, total = world.ledger.states[node], world.reactions.clocks[node], 0.0
    if state == IMMUNE:
        return
    for position in range(world.tables.states[state].first_hazard, world.tables.states[state].last_hazard):
        total += hazard_ceiling(world, signed(world.tables.lists[position]), node)
    if total > clock.ceiling:
        time = world.time + next_exponential(world.stock, world.rng) / (total - clock.ceiling)
        clock.ceiling = total
        if time < clock.due and time <= world.horizon:
            clock.due = time
            file(world.queue, time, HAZARD, 0).node = node


@inline
def choose_hazard(world: World, node: int) -> int:
    """At a try: its rule, or NONE if it has come too soon. The clock must be wound again."""
    state, height = (
        world.tables.states[world.ledger.states[node]],
        uniform(world.rng) * world.reactions.clocks[node].ceiling,
    )
    stop_clock(world, node)
    for position in range(state.first_hazard, state.last_hazard):
        height -= hazard_ceiling(world, signed(world.tables.lists[position]), node)
        if height < 0:
            return signed(world.tables.lists[position])
    return NONE


@inline
def _step_of(world: World, circle: int, old: int, new: int) -> int:
    return is_among(world, world.tables.circles[circle].states, new) - is_among(
        world, world.tables.circles[circle].states, old
    )


@inline
def _listens(world: World, node: int) -> bool:
    return world.tables.listens[world.ledger.states[node]] != 0


@helper
def count_change(world: World, node: int, old: int, new: int) -> int:
    """In the circles of the node's neighbours. Returns how many of these have heard it, and lists them in `hearers`."""
    reactions, heard = world.reactions, 0
    first, last = links_from(world, node)
    for circle in range(len(world.tables.circles)):
        step, layers = _step_of(world, circle, old, new), world.tables.circles[circle].layers
        if step and not heard:
            for slot in range(first, last):  # without a branch, which would be mispredicted
                reactions.hearers[heard] = slot
                prefetch(reactions.links, cell_of(world, signed(world.neighbors[slot]), 0))
                prefetch(reactions.clocks, world.neighbors[slot])
                heard += _listens(world, signed(world.neighbors[slot]))
        for position in range(heard if step else 0):
            slot = signed(reactions.hearers[position])
            stir(world, signed(world.neighbors[slot]))
            if is_in_layers(world, layers, slot):
                count_link(world, signed(world.neighbors[slot]), circle, weight_of(world, slot), step)
    return heard
