"""What interventions do when their time comes: switch, move a choice of nodes, or trace a node's contacts."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.changing import change
from epinet.models.compartments.engines.calendar.reacting.initialization import links_from
from epinet.models.compartments.engines.calendar.scheduling import is_in_layers
from epinet.models.compartments.engines.calendar.thinning import is_on_for
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import CHECK, START, STOP, TICK, TRACE, Event
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.interventions.supply import allowance, randomize_turns, supply, turn_time
from epinet.models.compartments.interventions.switching import check, switch_off, switch_on
from epinet.models.compartments.interventions.triggers import schedule_action
from epinet.models.compartments.recording.recorder import ROUNDING
from epinet.models.compartments.selection import add_pick, is_eligible, pick, pool_of, shuffle_picks
from epinet.models.compartments.tables import NO_SCALE, NONE, target_of
from epinet.models.compartments.timed_contacts import has_met


@inline
def _brings_disease(world: World, index: int) -> bool:
    choice = world.tables.interventions[index].choice
    return choice != NONE and world.tables.choices[choice].is_import


@helper
def _can_import(world: World, index: int) -> bool:
    progress = world.progress[index]
    return (
        _brings_disease(world, index)
        and supply(world, index) > 0
        and progress.ahead > 0
        and progress.barren < progress.groups
    )


@helper
def is_disease_over(world: World) -> bool:
    """For a run without `time`: whether it is gone, and no move that is under way can bring it back."""
    if world.horizon < math.inf or world.recorder.active:
        return False
    for index in range(len(world.progress)):  # noqa: SIM110 (numba has no generators)
        if _can_import(world, index):
            return False
    return True


@helper
def _move_picked(world: World, index: int, count: int, probability: float) -> None:
    choice = signed(world.tables.interventions[index].choice)
    for i in range(count):
        node = signed(world.picked[i])
        world.is_picked[node] = 0
        if supply(world, index) > 0 and (probability >= 1 or uniform(world.rng) < probability):
            world.progress[index].moved += 1
            change(world, node, target_of(world.tables, choice, signed(world.recorder.states[node])), NONE)


@helper
def _retire(world: World, index: int, group: int) -> None:
    """A move that has nothing more to do is off, unless it scales too."""
    switch = world.switches[world.progress[index].first_switch + group]
    if world.tables.interventions[index].scale_kind == NO_SCALE and not switch.is_over:
        switch.is_over = True
        if switch.is_on:
            switch_off(world, index, group)


@helper
def _tick(world: World, index: int, group: int) -> None:
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    pool = pool_of(world, signed(row.choice), signed(row.partition), group, switch.is_drained)
    allowed = allowance(world, index, group)
    count = pick(world, signed(row.choice), pool, min(supply(world, index), allowed))
    switch.is_drained = count == 0 and allowed > 0 and not world.tables.choices[row.choice].can_refill
    _move_picked(world, index, count, 1.0)
    finish_tick(world, index, group, count)


@helper
def finish_tick(world: World, index: int, group: int, count: int) -> None:
    """After a turn in which this many nodes were moved."""
    row, progress = world.tables.interventions[index], world.progress[index]
    switch, every = world.switches[progress.first_switch + group], world.values[row.every]
    has_doses_ahead = row.dose_times > 0 and world.time < world.values[row.doses + row.dose_times - 1]
    progress.barren = progress.barren + 1 if count == 0 and world.recorder.active == 0 and not has_doses_ahead else 0
    switch.ticks += 1
    following = turn_time(world, index, group, switch.ticks)
    if supply(world, index) <= 0:
        _retire(world, index, group)
        for other in range(progress.groups if count else 0):
            _retire(world, index, other)
    elif following < switch.until * (1 - ROUNDING):
        schedule_action(world, following, TICK, index, group, signed(switch.turn))
    elif every == following == math.inf and row.start_states == NONE:
        _retire(world, index, group)


@helper
def _add_contact(world: World, index: int, count: int, node: int, slot: int) -> int:
    row = world.tables.interventions[index]
    pool = pool_of(world, signed(row.choice), NONE, 0, False)
    if not (is_in_layers(world, row.layers, slot) and is_eligible(world, pool, node)):
        return count
    since = max(world.time - world.values[row.lookback], 0.0)
    return (
        count
        if world.is_timed and not has_met(world.contacts, slot, since, world.time)
        else add_pick(world, count, node)
    )


@helper
def _trace(world: World, index: int, node: int) -> None:
    """Each neighbour gets one chance, however many links lead to it, and in whichever direction."""
    count = 0
    first, last = links_from(world, node)
    for slot in range(first, last):
        count = _add_contact(world, index, count, signed(world.neighbors[slot]), slot)
    if len(world.in_offsets):
        for position in range(signed(world.in_offsets[node]), signed(world.in_offsets[node + 1])):
            count = _add_contact(
                world, index, count, signed(world.in_sources[position]), signed(world.in_slots[position])
            )
    if 0 < supply(world, index) < count:  # none is to be first in line for the last of it
        shuffle_picks(world, count)
    _move_picked(world, index, count, world.values[world.tables.interventions[index].probability])


@helper
def act(world: World, event: Event) -> bool:
    """Returns whether the run goes on."""
    if EXTRAS:
        randomize_turns(world, event)
    index, subject, kind = signed(event.rule), signed(event.node), event.kind
    is_over = is_disease_over(world)
    world.actions -= 1
    world.progress[index].ahead -= 1
    if is_over and world.queue.size == world.actions:
        return False
    if EXTRAS and kind == TRACE:
        if not is_over and is_on_for(world, index, subject):
            _trace(world, index, subject)
    elif kind == CHECK:
        check(world, index, subject)
    elif kind == START:
        switch_on(world, index, subject)
    elif event.stamp == world.switches[world.progress[index].first_switch + subject].turn:
        if kind == STOP:
            switch_off(world, index, subject)
        elif EXTRAS and not is_over:
            _tick(world, index, subject)
    return True
