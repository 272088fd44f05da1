"""An intervention's supply. Where groups want more at one instant than is left, they draw lots for their turns."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import CHECK, TICK, Event
from epinet.models.compartments.recording.recorder import ROUNDING
from epinet.models.compartments.selection import list_eligible, pool_of, wanted_by
from epinet.models.compartments.tables import NONE
from epinet.models.compartments.timed_contacts import first_above

_INSTANT = 1e-300  # before time 0


@inline
def supply(world: World, index: int) -> float:
    return world.values[world.tables.interventions[index].total] - world.progress[index].moved


@inline
def _doses_due(world: World, index: int, time: float) -> int:
    """How many of the times of a move's doses have come by then."""
    row = world.tables.interventions[index]
    return first_above(world.values, signed(row.doses), row.doses + row.dose_times, time * (1 + ROUNDING)) - row.doses


@helper
def turn_time(world: World, index: int, group: int, turn: int) -> float:
    """Of a move that is on. Its turns count from 0, and without `every` they are those of its doses."""
    row, since = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group].since
    if not row.dose_times or world.values[row.every] < math.inf:
        return since + turn * world.values[row.every] if turn or not row.dose_times else since
    dose = _doses_due(world, index, since) + turn - 1
    return since if turn == 0 else world.values[row.doses + dose] if dose < row.dose_times else math.inf


@helper
def allowance(world: World, index: int, group: int) -> float:
    """The most nodes that the turn at hand may move, were there no `total`: the doses since the turn before."""
    row, switch = world.tables.interventions[index], world.switches[world.progress[index].first_switch + group]
    if not row.dose_times:
        return math.inf
    turn, sums = switch.ticks if switch.is_on else 0, row.doses + row.dose_times - 1
    before = turn_time(world, index, group, turn - 1) if turn else world.time * (1 - 3 * ROUNDING) - _INSTANT
    earlier, due = _doses_due(world, index, before), _doses_due(world, index, world.time)
    return (world.values[sums + due] if due else 0.0) - (world.values[sums + earlier] if earlier else 0.0)


@inline
def _are_tied(event: Event, other: Event) -> bool:
    return other.time == event.time and other.kind == event.kind and other.rule == event.rule


@helper
def _demand(world: World, index: int, group: int) -> float:
    row = world.tables.interventions[index]
    pool = pool_of(world, signed(row.choice), signed(row.partition), group, False)
    return min(
        wanted_by(world, signed(row.choice), pool), allowance(world, index, group), list_eligible(world, pool, 0, False)
    )


@helper
def _is_short(world: World, event: Event) -> bool:
    index, heap = signed(event.rule), world.queue.heap
    demand = _demand(world, index, signed(event.node))
    for place in range(world.queue.heap_count):
        if _are_tied(event, heap[place]):
            demand += _demand(world, index, signed(heap[place].node))
    return demand > supply(world, index)


@inline
def _swap_groups(one: Event, other: Event) -> None:
    one.node, other.node = other.node, one.node
    one.stamp, other.stamp = other.stamp, one.stamp


@helper
def _shuffle_ties(world: World, event: Event) -> None:
    """Fisher and Yates's shuffle, of the event at hand and those in the heap that are tied with it."""
    heap, ties = world.queue.heap, 0
    for place in range(world.queue.heap_count):
        if _are_tied(event, heap[place]) and ties < len(world.picked):
            world.picked[ties] = place
            ties += 1
            other = below(world.rng, ties + 1)
            _swap_groups(heap[place], event if other == ties else heap[world.picked[other]])


@helper
def randomize_turns(world: World, event: Event) -> None:
    """Once in an instant, for the moves of groups or for the triggers that set them off."""
    index = signed(event.rule)
    row, progress = world.tables.interventions[index], world.progress[index]
    is_rationed = row.partition != NONE and row.traced_to == NONE and 0 < supply(world, index) < math.inf
    is_turn = event.kind == TICK or event.kind == CHECK
    is_drawn = progress.lots_at == event.time and progress.lots_kind == event.kind
    if is_rationed and is_turn and not is_drawn and _are_tied(event, world.queue.heap[0]):
        progress.lots_at, progress.lots_kind = event.time, event.kind
        if _is_short(world, event):
            _shuffle_ties(world, event)
