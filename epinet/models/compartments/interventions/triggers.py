"""Triggers and tracing: how interventions hear of the changes of nodes.

A trigger on groups keeps counts of its own. One on the whole population reads the recorder's, and only after as many
changes as could have brought it to its level.
"""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.scheduling import is_among
from epinet.models.compartments.engines.calendar.thinning import group_of
from epinet.models.compartments.engines.calendar.world import ENDLESS_INSTANT, World
from epinet.models.compartments.event_queue import CHECK, TRACE, schedule
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.recording.recorder import ROUNDING
from epinet.models.compartments.tables import NONE

_FAR = 2.0**60  # changes
_ACTIONS_A_NODE = 20  # for each intervention at one instant, beyond which they are taken to go on for ever


@inline
def is_after(time: float, horizon: float) -> bool:
    return time * (1 - ROUNDING) > horizon or time == math.inf


@inline
def _defer(world: World, time: float, index: int, node: int) -> None:
    if world.deferred_count == len(world.deferred):
        world.queue.is_full = True
        return
    event = world.deferred[world.deferred_count]
    event.time, event.rule, event.node = time, index, node
    world.deferred_count += 1


@helper
def schedule_action(world: World, time: float, kind: int, index: int, subject: int, turn: int) -> None:
    """`subject` is the group, or the node whose contacts are traced."""
    if is_after(time, world.horizon):
        if kind == TRACE and len(world.deferred):
            _defer(world, time, index, subject)
        return
    time = min(time, world.horizon)
    if time == world.time:
        world.instant_actions = world.instant_actions + 1 if time == world.instant else 1
        world.instant = time
        if world.instant_actions > _ACTIONS_A_NODE * (len(world.recorder.states) + 100) * len(world.progress):
            world.fault = ENDLESS_INSTANT
    event = schedule(world.queue, time, kind, index)
    event.node, event.stamp = subject, turn
    world.actions += 1
    world.progress[index].ahead += 1


@inline
def count_all(world: World, state_set: int) -> int:
    recorder, total = world.recorder, 0
    for i in range(recorder.occupied_count):
        total += recorder.tallies[recorder.occupied[i]].count * is_among(world, state_set, signed(recorder.occupied[i]))
    return total


@helper
def _distance(world: World, index: int, group: int) -> float:
    """How many nodes the trigger is from switching the intervention over."""
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    if switch.is_on:
        states, count, is_share, level = row.end_states, switch.end_count, row.end_is_share, row.end_level
    else:
        states, count, is_share, level = row.start_states, switch.start_count, row.start_is_share, row.start
    if states == NONE or (switch.is_over and not switch.is_on):
        return math.inf
    if row.partition == NONE:
        count = count_all(world, signed(states))
    unit = switch.size if is_share else 1
    return (count / unit - world.values[level]) * (unit if switch.is_on else -unit)


@inline
def is_due(world: World, index: int, group: int) -> bool:
    return _distance(world, index, group) <= 0


@helper
def look_at_population(world: World) -> None:
    """Triggers are checked at the end of the instant, when all simultaneous changes are in."""
    nearest = _FAR
    for index in range(len(world.progress)):
        distance = _distance(world, index, 0) if world.tables.interventions[index].partition == NONE else math.inf
        if distance <= 0:
            schedule_action(world, world.time, CHECK, index, 0, 0)
        else:
            nearest = min(nearest, distance)
    world.unwatched_changes = int(nearest) - 1  # one less, for rounding


@inline
def _tell(world: World, index: int, node: int, state: int, step: int) -> None:
    row, group = world.tables.interventions[index], group_of(world, index, node)
    if row.partition != NONE and group != NONE:
        switch = world.switches[world.progress[index].first_switch + group]
        switch.start_count += step * is_among(world, row.start_states, state)
        switch.end_count += step * is_among(world, row.end_states, state)
        if is_due(world, index, group):
            schedule_action(world, world.time, CHECK, index, group, 0)


@helper
def _tell_watchers(world: World, node: int, old: int, new: int) -> None:
    tables = world.tables
    for position in range(tables.states[old].first_watcher, tables.states[old].last_watcher):
        _tell(world, signed(tables.lists[position]), node, old, -1)
    for position in range(tables.states[new].first_watcher, tables.states[new].last_watcher):
        index = signed(tables.lists[position])
        _tell(world, index, node, new, 1)
        row = tables.interventions[index]
        if is_among(world, row.traced_from, old) and is_among(world, row.traced_to, new):
            schedule_action(world, world.time + world.values[row.delay], TRACE, index, node, 0)


@inline
def notify_interventions(world: World, node: int, old: int, new: int) -> None:
    if EXTRAS and world.has_watchers:
        _tell_watchers(world, node, old, new)
    world.unwatched_changes -= 1
    if world.unwatched_changes <= 0:
        look_at_population(world)
