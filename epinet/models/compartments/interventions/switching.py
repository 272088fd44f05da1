"""Interventions come on and go off."""

import math

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.entering import schedule_all_tries
from epinet.models.compartments.engines.calendar.reacting.bands import draw_all_anew
from epinet.models.compartments.engines.calendar.scheduling import is_among
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import CHECK, START, STOP, TICK
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.interventions.triggers import is_due, schedule_action
from epinet.models.compartments.recording.recorder import sample_until
from epinet.models.compartments.selection import member, members
from epinet.models.compartments.tables import NO_SCALE, NONE


@helper
def apply_bound(world: World, index: int) -> None:
    tables, bound = world.tables, world.values[world.tables.interventions[index].bound]
    for rule in range(len(tables.rules)):
        for position in range(tables.rules[rule].first_scale, tables.rules[rule].last_scale):
            if tables.lists[position] == index:
                world.rates[rule] *= bound
                world.gaps[rule] = 1 / world.rates[rule]
                world.raised[rule] *= bound
    world.progress[index].has_raised = True
    world.scales_in_force += 1


@helper
def _raise_rates(world: World, index: int) -> None:
    """Once in a run, when a scale that can pass 1 first comes on."""
    apply_bound(world, index)
    if REACTS:
        draw_all_anew(world)
    else:
        schedule_all_tries(world)


@helper
def _count_switch(world: World, index: int, step: int) -> None:
    progress, recorder = world.progress[index], world.recorder
    sample_until(recorder, world.time)
    if progress.switched_at <= recorder.changed_at:
        progress.time_on_at_change = progress.time_on + progress.groups_on * (
            recorder.changed_at - progress.switched_at
        )
    progress.time_on += progress.groups_on * (world.time - progress.switched_at)
    progress.switched_at = world.time
    progress.groups_on += step
    world.unwatched_changes = 0
    recorder.gauges[world.tables.interventions[index].gauge] = progress.groups_on / progress.groups
    world.scales_in_force += step * (world.tables.interventions[index].scale_kind != NO_SCALE)


@helper
def turn_on(world: World, index: int, group: int) -> bool:
    """False if its time is over."""
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    until = min(world.values[row.end], world.time + world.values[row.duration])
    if until <= world.time:
        switch.is_over = True
        return False
    switch.is_on, switch.since, switch.until, switch.ticks = True, world.time, until, 0
    switch.turn += 1
    _count_switch(world, index, 1)
    schedule_action(world, until, STOP, index, group, signed(switch.turn))
    if row.choice != NONE and row.traced_to == NONE:
        schedule_action(world, world.time, TICK, index, group, signed(switch.turn))
    return True


@helper
def check_again(world: World, index: int, group: int) -> None:
    """After a switch, the other trigger may hold already."""
    if is_due(world, index, group):
        schedule_action(world, world.time, CHECK, index, group, 0)


@helper
def switch_on(world: World, index: int, group: int) -> None:
    if turn_on(world, index, group):
        row = world.tables.interventions[index]
        if row.scale_kind != NO_SCALE and world.values[row.bound] > 1 and not world.progress[index].has_raised:
            _raise_rates(world, index)
        check_again(world, index, group)


@helper
def switch_off(world: World, index: int, group: int) -> None:
    switch = world.switches[world.progress[index].first_switch + group]
    switch.is_on = False
    switch.turn += 1
    _count_switch(world, index, -1)
    check_again(world, index, group)


@inline
def check(world: World, index: int, group: int) -> None:
    world.unwatched_changes = 0
    if is_due(world, index, group):
        if world.switches[world.progress[index].first_switch + group].is_on:
            switch_off(world, index, group)
        else:
            switch_on(world, index, group)


@helper
def set_switch(world: World, index: int, group: int) -> None:
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    first, last = members(world, signed(row.partition), group)
    switch.is_on = switch.is_over = switch.is_drained = False
    switch.size, switch.start_count, switch.end_count = last - first, 0, 0
    for position in range(first, first if row.partition == NONE else last):
        state = signed(world.recorder.states[member(world, signed(row.partition), position)])
        switch.start_count += is_among(world, row.start_states, state)
        switch.end_count += is_among(world, row.end_states, state)
    earliest = max(world.time, world.earliest_switch)
    if row.start_states == NONE:
        schedule_action(world, max(world.values[row.start], earliest), START, index, group, 0)
    elif is_due(world, index, group):
        schedule_action(world, earliest, CHECK, index, group, 0)


@helper
def clear_progress(world: World) -> None:
    first_switch = 0
    for index in range(len(world.progress)):
        progress, partition = world.progress[index], world.tables.interventions[index].partition
        progress.groups = 1 if partition == NONE else world.first_group[partition + 1] - world.first_group[partition]
        progress.first_switch, first_switch = first_switch, first_switch + progress.groups
        progress.groups_on = progress.moved = progress.ahead = progress.barren = 0
        progress.switched_at = progress.time_on = 0.0
        progress.has_raised, progress.lots_at = False, math.nan


@helper
def set_switches(world: World) -> None:
    """At the start, when the nodes are placed."""
    clear_progress(world)
    world.unwatched_changes = world.deferred_count = 0
    for gauge in range(len(world.recorder.gauges)):
        world.recorder.gauges[gauge] = 0.0
    for index in range(len(world.progress)):
        for group in range(world.progress[index].groups):
            set_switch(world, index, group)


@helper
def report_switches(world: World, out: Array, first: int) -> None:
    """For each intervention, the time that it was on within the run, and the nodes that it moved."""
    end = world.horizon if world.horizon < math.inf else world.recorder.changed_at
    for index in range(len(world.progress)):
        progress = world.progress[index]
        since_switch = progress.groups_on * (end - progress.switched_at)
        time_on = progress.time_on + since_switch if end >= progress.switched_at else progress.time_on_at_change
        out[first + 2 * index], out[first + 2 * index + 1] = time_on / progress.groups, progress.moved
