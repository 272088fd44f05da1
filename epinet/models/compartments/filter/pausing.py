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
    apply_ceiling,
    clear_progress,
    set_switch,
)
from epinet.models.compartments.interventions.triggers import file_action, is_after
from epinet.models.compartments.recording.recorder import ROUNDING, list_touched
from epinet.models.compartments.tables import NO_SCALE, NONE
from epinet.models.immunization import IMMUNE


@helper
def _file_switch_again(world: World, index: int, group: int) -> None:
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    if not switch.is_on:
        if row.start_states == NONE and is_after(world.values[row.start], world.time):
            file_action(world, world.values[row.start], START, index, group, 0)
        return
    switch.until = min(world.values[row.end], switch.since + world.values[row.duration])
    file_action(world, max(switch.until, world.time), STOP, index, group, signed(switch.turn))
    following = turn_time(world, index, group, switch.ticks)
    is_moving = row.choice != NONE and row.traced_to == NONE and supply(world, index) > 0
    if is_moving and following < switch.until * (1 - ROUNDING):
        file_action(world, following, TICK, index, group, signed(switch.turn))


@helper
def resume_switches(world: World, time: float) -> None:
    clear_calendar(world, time)
    set_rates(world)
    deferred, world.deferred_count, world.unwatched_changes = world.deferred_count, 0, 0
    for index in range(len(world.progress)):
        progress = world.progress[index]
        world.scales_in_force += progress.groups_on * (world.tables.interventions[index].scale_kind != NO_SCALE)
        if progress.has_raised:
            apply_ceiling(world, index)
        progress.ahead = 0
        for group in range(progress.groups):
            if progress.is_new:
                set_switch(world, index, group)
            else:
                _file_switch_again(world, index, group)
        progress.is_new = False
    for i in range(deferred):
        event = world.deferred[i]
        file_action(world, event.time, TRACE, signed(event.rule), signed(event.node), 0)


@inline
def _forget_spent(world: World) -> None:
    ledger, count = world.ledger, 0
    for i in range(ledger.touched_count):
        node = ledger.touched[count] = ledger.touched[i]
        count += ledger.states[node] != IMMUNE and not world.tables.states[ledger.states[node]].is_spent
    ledger.touched_count = count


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
    facts, earlier, web = len(world.tables.facts), len(past.tables.facts), world.web
    kept = past.tables.degree_fact + (2 if len(web.spans) else 0) if len(past.reactions.facts) else 0
    for node in range(len(world.reactions.is_stirred)):
        for fact in range(facts):
            world.reactions.facts[node * facts + fact] = (
                past.reactions.facts[node * earlier + fact] if fact < kept else math.nan
            )
    for node in range(len(web.spans)):
        web.spans[node] = past.web.spans[node]
    for slot in range(web.given, past.web.used):
        put_link(world, slot, signed(past.neighbors[slot]), weight_of(past, slot), layer_of(past, slot))
    for rewiring in range(len(web.rewired)):
        web.rewired[rewiring] = past.web.rewired[rewiring]
    web.used, web.total_degree = past.web.used, past.web.total_degree


@helper
def hand_on(past: World, world: World) -> None:
    """The two share their ledger, their stays and their deferred tracing."""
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
    list_touched(world.ledger)
