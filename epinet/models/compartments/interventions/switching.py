"""Interventions come on and go off."""

import math
from typing import Any

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.base import Run
from epinet.models.compartments.event_queue import CHECK, START, STOP, TICK, TRACE
from epinet.models.compartments.features import IN_STEPS, PAUSES
from epinet.models.compartments.interventions.supply import supply, turn_time
from epinet.models.compartments.interventions.triggers import is_after, is_due, schedule_action
from epinet.models.compartments.recording.recorder import report, sample_until
from epinet.models.compartments.selection import member, members
from epinet.models.compartments.simulation import Simulation, is_among, next_moment, progress_of, switch_of
from epinet.models.compartments.tables import NO_SCALE, NONE
from epinet.models.sampling import ROUNDING

scale_came_on: Any = None  # (sim, index): the engine's, for a scale that can pass 1 and is on for the first time


@helper
def _count_switch(sim: Simulation, index: int, step: int) -> None:
    progress, recorder = progress_of(sim, index), sim.recorder
    sample_until(recorder, sim.time)
    until_change = sim.state.changed_at - progress.switched_at
    if until_change >= 0:
        progress.time_on_at_change = progress.time_on + progress.groups_on * until_change
    progress.time_on += progress.groups_on * (sim.time - progress.switched_at)
    progress.switched_at = sim.time
    progress.groups_on += step
    sim.unwatched_changes = 0
    recorder.gauges[sim.tables.interventions[index].slot] = progress.groups_on / progress.groups
    sim.scales_in_force += step * (sim.tables.interventions[index].scale_kind != NO_SCALE)


@helper
def _check_again(sim: Simulation, index: int, group: int) -> None:
    """After a switch, the other trigger may hold already."""
    if is_due(sim, index, group):
        schedule_action(sim, sim.time, CHECK, index, group, 0)


@helper
def switch_on(sim: Simulation, index: int, group: int) -> None:
    """Unless its time is over."""
    row, progress, switch = sim.tables.interventions[index], progress_of(sim, index), switch_of(sim, index, group)
    until = min(sim.values[row.end], next_moment(sim, sim.time + sim.values[row.duration]))
    if until <= sim.time:
        switch.is_over = True
        return
    switch.is_on, switch.since, switch.until, switch.ticks = True, sim.time, until, 0
    switch.factor, switch.walked = 1.0, 0
    switch.turn += 1
    _count_switch(sim, index, 1)
    schedule_action(sim, until, STOP, index, group, signed(switch.turn))
    if row.choice != NONE and row.traced_to == NONE:
        schedule_action(sim, sim.time, TICK, index, group, signed(switch.turn))
    if row.scale_kind != NO_SCALE and sim.values[row.bound] > 1 and not progress.has_raised:
        progress.has_raised = True
        scale_came_on(sim, index)
    _check_again(sim, index, group)


@helper
def switch_off(sim: Simulation, index: int, group: int) -> None:
    switch = switch_of(sim, index, group)
    switch.is_on = False
    switch.turn += 1
    _count_switch(sim, index, -1)
    _check_again(sim, index, group)


@inline
def check(sim: Simulation, index: int, group: int) -> None:
    if not is_due(sim, index, group):
        sim.unwatched_changes = 0
    elif switch_of(sim, index, group).is_on:
        switch_off(sim, index, group)
    else:
        switch_on(sim, index, group)


@inline
def count_members(sim: Simulation, index: int, group: int) -> None:
    """Of a group, and those in the states of its triggers. An engine without nodes has its own way."""
    row, switch = sim.tables.interventions[index], switch_of(sim, index, group)
    first, last = members(sim, signed(row.partition), group)
    switch.size = last - first
    for position in range(first, last):
        state = signed(sim.state.of_node[member(sim, signed(row.partition), position)])
        switch.start_count += is_among(sim, row.start_states, state)
        switch.end_count += is_among(sim, row.end_states, state)


@helper
def _set_switch(sim: Simulation, index: int, group: int) -> None:
    """Of an intervention that is new to the run."""
    row, switch = sim.tables.interventions[index], switch_of(sim, index, group)
    switch.is_on = switch.is_over = switch.is_drained = False
    switch.size, switch.start_count, switch.end_count = sim.recorder.nodes, 0, 0
    if row.partition != NONE:
        count_members(sim, index, group)
    earliest = max(sim.time, sim.earliest_switch)
    if row.start_states == NONE:
        schedule_action(sim, max(sim.values[row.start], earliest), START, index, group, 0)
    elif is_due(sim, index, group):
        schedule_action(sim, earliest, CHECK, index, group, 0)


@helper
def _resume_switch(sim: Simulation, index: int, group: int) -> None:
    row, switch = sim.tables.interventions[index], switch_of(sim, index, group)
    if not switch.is_on:
        if row.start_states == NONE and is_after(sim.values[row.start], sim.time):
            schedule_action(sim, sim.values[row.start], START, index, group, 0)
        return
    switch.until = min(sim.values[row.end], next_moment(sim, switch.since + sim.values[row.duration]))
    schedule_action(sim, max(switch.until, sim.time), STOP, index, group, signed(switch.turn))
    following = turn_time(sim, index, group, switch.ticks)
    is_moving = row.choice != NONE and row.traced_to == NONE and supply(sim, index) > 0
    if is_moving and following < switch.until * (1 - ROUNDING):
        schedule_action(sim, following, TICK, index, group, signed(switch.turn))


@helper
def _resume_tracing(sim: Simulation) -> None:
    deferred, sim.state.deferred_count = sim.state.deferred_count, 0
    for i in range(deferred):
        time, slot, node = sim.state.deferred[i].time, sim.state.deferred[i].rule, sim.state.deferred[i].node
        for index in range(len(sim.tables.interventions)):
            if sim.tables.interventions[index].slot == slot:
                schedule_action(sim, time, TRACE, index, signed(node), 0)


@helper
def schedule_interventions(sim: Simulation) -> None:
    """At the start of a stretch."""
    for index in range(len(sim.tables.interventions)):
        progress = progress_of(sim, index)
        sim.scales_in_force += progress.groups_on * (sim.tables.interventions[index].scale_kind != NO_SCALE)
        progress.ahead = 0
        for group in range(progress.groups):
            if PAUSES and progress.is_set:
                _resume_switch(sim, index, group)
                if IN_STEPS:  # a pause can come between the changes of an instant and its triggers
                    _check_again(sim, index, group)
            else:
                _set_switch(sim, index, group)
        progress.is_set = True
    if PAUSES:
        _resume_tracing(sim)


@helper
def reset_interventions(sim: Simulation) -> None:
    """At the start of a run."""
    for slot in range(len(sim.state.progress)):
        progress = sim.state.progress[slot]
        progress.groups_on = progress.moved = progress.barren = 0
        progress.switched_at = progress.time_on = 0.0
        progress.has_raised, progress.is_set, progress.shuffled_at = False, False, math.nan
    sim.state.deferred_count = 0


@helper
def report_run(sim: Simulation, run: Run) -> int:
    """The observables of the states and of the interventions. Returns the number of samples."""
    end = run.horizon if run.horizon < math.inf else sim.state.changed_at
    for index in range(len(sim.tables.interventions)):
        row, progress = sim.tables.interventions[index], progress_of(sim, index)
        since_switch = progress.groups_on * (end - progress.switched_at)
        time_on = progress.time_on + since_switch if end >= progress.switched_at else progress.time_on_at_change
        run.out[row.time_output], run.out[row.moved_output] = time_on / progress.groups, progress.moved
    return report(sim.recorder, run.out, run.horizon)


@helper
def report_counts(sim: Simulation, run: Run) -> int:
    """The same without nodes, where it cannot be told who is new to a state that one can come back to."""
    samples, kinds = report_run(sim, run), sim.recorder.kinds
    for state in range(kinds):
        if sim.tables.is_recurring[state]:
            run.out[sim.tables.outputs[state].ever] = math.nan
            for cell in range(state, len(sim.state.group_tallies), kinds):
                sim.state.group_tallies[cell].ever = 0
    return samples
