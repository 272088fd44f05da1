"""A run goes on after a pause, in its own world or in one with further interventions."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.entering import busy_count, busy_node, enter_again
from epinet.models.compartments.engines.calendar.kernel import clear_calendar, set_rates
from epinet.models.compartments.engines.calendar.reacting.dependencies import resume_reacting
from epinet.models.compartments.engines.calendar.reacting.initialization import weight_of
from epinet.models.compartments.engines.calendar.reacting.rewiring import layer_of, put_link
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.engines.counts.flows import Census
from epinet.models.compartments.event_queue import START, STOP, TICK, TRACE
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.interventions.supply import supply, turn_time
from epinet.models.compartments.interventions.switching import (
    apply_bound,
    clear_progress,
    set_switch,
)
from epinet.models.compartments.interventions.triggers import is_after, schedule_action
from epinet.models.compartments.recording.recorder import ROUNDING, list_touched
from epinet.models.compartments.tables import NO_SCALE, NONE
from epinet.models.immunization import IMMUNE


@helper
def _schedule_switch_again(world: World, index: int, group: int) -> None:
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    if not switch.is_on:
        if row.start_states == NONE and is_after(world.values[row.start], world.time):
            schedule_action(world, world.values[row.start], START, index, group, 0)
        return
    switch.until = min(world.values[row.end], switch.since + world.values[row.duration])
    schedule_action(world, max(switch.until, world.time), STOP, index, group, signed(switch.turn))
    following = turn_time(world, index, group, switch.ticks)
    is_moving = row.choice != NONE and row.traced_to == NONE and supply(world, index) > 0
    if is_moving and following < switch.until * (1 - ROUNDING):
        schedule_action(world, following, TICK, index, group, signed(switch.turn))


@helper
def resume_switches(world: World, time: float) -> None:
    clear_calendar(world, time)
    set_rates(world)
    deferred, world.deferred_count, world.unwatched_changes = world.deferred_count, 0, 0
    for index in range(len(world.progress)):
        progress = world.progress[index]
        world.scales_in_force += progress.groups_on * (world.tables.interventions[index].scale_kind != NO_SCALE)
        if progress.has_raised:
            apply_bound(world, index)
        progress.ahead = 0
        for group in range(progress.groups):
            if progress.is_new:
                set_switch(world, index, group)
            else:
                _schedule_switch_again(world, index, group)
        progress.is_new = False
    for i in range(deferred):
        event = world.deferred[i]
        schedule_action(world, event.time, TRACE, signed(event.rule), signed(event.node), 0)


@inline
def _forget_spent(world: World) -> None:
    recorder, count = world.recorder, 0
    for i in range(recorder.touched_count):
        node = recorder.touched[count] = recorder.touched[i]
        count += recorder.states[node] != IMMUNE and not world.tables.states[recorder.states[node]].is_spent
    recorder.touched_count = count


@helper
def resume_nodes(world: World, time: float) -> None:
    resume_switches(world, time)
    _forget_spent(world)
    if REACTS:
        resume_reacting(world)
    for position in range(busy_count(world)):
        node = busy_node(world, position)
        if node != NONE:
            enter_again(world, node)


@inline
def _hand_on_census(past: Census, census: Census) -> None:
    for place in range(len(census.amounts)):
        census.amounts[place] = place == 0
    for state in range(len(past.first_stage) - 1):
        census.amounts[1 + state] = past.amounts[1 + state]
        for stage in range(past.first_stage[state + 1] - past.first_stage[state]):
            census.amounts[census.first_stage[state] + stage] = past.amounts[past.first_stage[state] + stage]


@helper
def _hand_on_nodes(past: World, world: World) -> None:
    """Their traits and their links. The two have the same of both, and the network's numbers are read again."""
    covariates, earlier, dynamic = len(world.tables.covariates), len(past.tables.covariates), world.dynamic
    kept = past.tables.degree_covariate + (2 if len(dynamic.spans) else 0) if len(past.reactions.covariates) else 0
    for node in range(len(world.reactions.is_initialized)):
        for covariate in range(covariates):
            world.reactions.covariates[node * covariates + covariate] = (
                past.reactions.covariates[node * earlier + covariate] if covariate < kept else math.nan
            )
    for node in range(len(dynamic.spans)):
        dynamic.spans[node] = past.dynamic.spans[node]
    for slot in range(dynamic.given, past.dynamic.used):
        put_link(world, slot, signed(past.neighbors[slot]), weight_of(past, slot), layer_of(past, slot))
    for rewiring in range(len(dynamic.rewired)):
        dynamic.rewired[rewiring] = past.dynamic.rewired[rewiring]
    dynamic.used, dynamic.total_degree = past.dynamic.used, past.dynamic.total_degree


@helper
def hand_on(past: World, world: World) -> None:
    """The two share their recorder, their stays and their deferred tracing."""
    clear_progress(world)
    for index in range(len(world.progress)):
        world.progress[index].is_new = True
    for earlier in range(len(past.progress)):
        index = past.tables.interventions[earlier].gauge
        first = world.progress[index].first_switch
        world.progress[index] = past.progress[earlier]
        world.progress[index].first_switch = first
        for group in range(past.progress[earlier].groups):
            world.switches[first + group] = past.switches[past.progress[earlier].first_switch + group]
            world.switches[first + group].is_drained = False
    for i in range(past.deferred_count):
        world.deferred[i].rule = past.tables.interventions[past.deferred[i].rule].gauge
    world.deferred_count, world.contacts.begin = past.deferred_count, past.contacts.begin
    _hand_on_census(past.census, world.census)
    if REACTS:
        _hand_on_nodes(past, world)
    list_touched(world.recorder)
