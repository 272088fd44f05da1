"""An intervention's supply. Where groups want more at one instant than is left, they draw lots for their turns."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.models.compartments.calendar.picking import list_eligible, pool_of, wanted_by
from epinet.models.compartments.calendar.queue import CHECK, TICK, Event
from epinet.models.compartments.calendar.world import World
from epinet.models.compartments.tables import NONE


@inline
def supply(world: World, index: int) -> float:
    return world.values[world.tables.interventions[index].total] - world.progress[index].moved


@inline
def _are_tied(event: Event, other: Event) -> bool:
    return other.time == event.time and other.kind == event.kind and other.rule == event.rule


@helper
def _demand(world: World, index: int, group: int) -> float:
    row = world.tables.interventions[index]
    pool = pool_of(world, signed(row.choice), signed(row.partition), group, False)
    return min(wanted_by(world, signed(row.choice), pool), list_eligible(world, pool, 0, False))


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
def draw_lots(world: World, event: Event) -> None:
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
