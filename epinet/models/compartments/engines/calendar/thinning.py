"""Whether a firing counts: the share of the highest rate that profiles and scales leave at its time."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import share_of_bound
from epinet.models.compartments.engines.calendar.scheduling import fits, is_in_layers
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import LINK, Event
from epinet.models.compartments.features import EXTRAS, REACTS
from epinet.models.compartments.tables import CONSTANT, NONE, SEASON, SHARE
from epinet.models.compartments.timed_contacts import first_above, weight_at


@inline
def group_of(world: World, index: int, node: int) -> int:
    """The node's group for an intervention: 0 without `per`, and NONE if it has none."""
    partition = world.tables.interventions[index].partition
    return 0 if partition == NONE else signed(world.group_of[partition * len(world.recorder.states) + node])


@inline
def is_on_for(world: World, index: int, node: int) -> bool:
    group = group_of(world, index, node)
    return group != NONE and world.switches[world.progress[index].first_switch + group].is_on


@helper
def _applies(world: World, index: int, event: Event) -> bool:
    row = world.tables.interventions[index]
    if row.layers != NONE and not (event.kind == LINK and is_in_layers(world, row.layers, signed(event.slot))):
        return False
    for node in (signed(event.node), signed(event.source)):
        if fits(world, row.where, node) and is_on_for(world, index, node):
            return True
    return False


@helper
def scale_of(world: World, index: int) -> float:
    row, values = world.tables.interventions[index], world.values
    first = row.bound + 1
    if row.scale_kind == CONSTANT:
        return values[row.bound]
    if row.scale_kind == SEASON:
        period, amplitude, peak = values[first], values[first + 1], values[first + 2]
        return 1 + amplitude * math.cos(2 * math.pi * (world.time - peak) / period)
    following = first_above(values, first, first + row.steps, world.time)
    return values[following - 1 + row.steps] if following > first else 1.0


@helper
def _profile(world: World, rule: int, source: int) -> float:
    row, values, age = world.tables.rules[rule], world.values, world.time - world.stays[source].since
    point = first_above(values, signed(row.profile), row.profile + row.points, age)
    if point == row.profile or point == row.profile + row.points:
        return 0.0
    before, after = values[point - 1 + row.points], values[point + row.points]
    return before + (after - before) * (age - values[point - 1]) / (values[point] - values[point - 1])


@helper
def _timed_share(world: World, rule: int, node: int) -> float:
    """The lightest weight, for which the highest rate allows, over that of the node's contacts at this time."""
    is_directed, summed = len(world.in_offsets) > 0, 0.0
    offsets = world.in_offsets if is_directed else world.offsets
    for position in range(signed(offsets[node]), signed(offsets[node + 1])):
        slot = signed(world.in_slots[position]) if is_directed else position
        if is_in_layers(world, world.tables.rules[rule].layers, slot):
            summed += weight_at(world.contacts, slot, world.time)
    return world.contacts.lightest / summed if summed else 0.0


@helper
def is_accepted(world: World, event: Event) -> bool:
    rule = signed(event.rule)
    row, chance = world.tables.rules[rule], 1 / world.raised[rule]
    if not fits(world, row.where, signed(event.node)):
        return False
    if REACTS and row.formula != NONE:
        chance *= share_of_bound(world, rule, signed(event.node), signed(event.source))
    if EXTRAS and row.points:
        chance *= _profile(world, rule, signed(event.source))
    if EXTRAS and row.mixing == SHARE and world.is_timed:
        chance *= _timed_share(world, rule, signed(event.node))
    for position in range(row.first_scale, row.last_scale):
        index = signed(world.tables.lists[position])
        if world.progress[index].groups_on and _applies(world, index, event):
            chance *= scale_of(world, index)
    return chance >= 1 or uniform(world.rng) < chance
