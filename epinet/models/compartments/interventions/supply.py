"""An intervention's supply. Where groups want more at one instant than is left, their turns are shuffled."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.compiled.sorting import first_above
from epinet.models.compartments.event_queue import CHECK, TICK, Event
from epinet.models.compartments.selection import list_eligible, pool_of, wanted_by
from epinet.models.compartments.simulation import Simulation, next_moment, progress_of, switch_of
from epinet.models.compartments.tables import NONE
from epinet.models.sampling import ROUNDING

_INSTANT = 1e-300  # before time 0


@inline
def supply(sim: Simulation, index: int) -> float:
    return sim.values[sim.tables.interventions[index].total] - progress_of(sim, index).moved


@inline
def _doses_due(sim: Simulation, index: int, time: float) -> int:
    """How many of the times of a move's doses have come by then."""
    row = sim.tables.interventions[index]
    return first_above(sim.values, signed(row.doses), row.doses + row.dose_times, time * (1 + ROUNDING)) - row.doses


@helper
def turn_time(sim: Simulation, index: int, group: int, turn: int) -> float:
    """Of a move that is on. Its turns count from 0, and without `every` they are those of its doses."""
    row, since = sim.tables.interventions[index], switch_of(sim, index, group).since
    if not row.dose_times or sim.values[row.every] < math.inf:
        return next_moment(sim, since + turn * sim.values[row.every]) if turn or not row.dose_times else since
    dose = _doses_due(sim, index, since) + turn - 1
    return since if turn == 0 else sim.values[row.doses + dose] if dose < row.dose_times else math.inf


@helper
def allowance(sim: Simulation, index: int, group: int) -> float:
    """The most nodes that the turn at hand may move, were there no `total`: the doses since the turn before."""
    row, switch = sim.tables.interventions[index], switch_of(sim, index, group)
    if not row.dose_times:
        return math.inf
    turn, sums = switch.ticks if switch.is_on else 0, row.doses + row.dose_times - 1
    before = turn_time(sim, index, group, turn - 1) if turn else sim.time * (1 - 3 * ROUNDING) - _INSTANT
    earlier, due = _doses_due(sim, index, before), _doses_due(sim, index, sim.time)
    return (sim.values[sums + due] if due else 0.0) - (sim.values[sums + earlier] if earlier else 0.0)


@inline
def _are_tied(event: Event, other: Event) -> bool:
    return other.time == event.time and other.kind == event.kind and other.rule == event.rule


@helper
def demand_of(sim: Simulation, index: int, group: int) -> float:
    """How many a turn would move, were there no `total`. An engine without nodes has its own way."""
    row = sim.tables.interventions[index]
    pool = pool_of(sim, signed(row.choice), signed(row.partition), group, False)
    return min(
        wanted_by(sim, signed(row.choice), pool), allowance(sim, index, group), list_eligible(sim, pool, 0, False)
    )


@helper
def _is_short(sim: Simulation, event: Event) -> bool:
    index, heap = signed(event.rule), sim.queue.heap
    demand = demand_of(sim, index, signed(event.node))
    for place in range(sim.queue.heap_count):
        if _are_tied(event, heap[place]):
            demand += demand_of(sim, index, signed(heap[place].node))
    return demand > supply(sim, index)


@inline
def _swap_groups(one: Event, other: Event) -> None:
    one.node, other.node = other.node, one.node
    one.stamp, other.stamp = other.stamp, one.stamp


@helper
def _shuffle_ties(sim: Simulation, event: Event) -> None:
    """Fisher and Yates's shuffle, of the event at hand and those in the heap that are tied with it."""
    heap, ties = sim.queue.heap, 0
    for place in range(sim.queue.heap_count):
        if _are_tied(event, heap[place]) and ties < len(sim.picked):
            sim.picked[ties] = place
            ties += 1
            other = below(sim.rng, ties + 1)
            _swap_groups(heap[place], event if other == ties else heap[sim.picked[other]])


@helper
def randomize_turns(sim: Simulation, event: Event) -> None:
    """Once in an instant, for the moves of groups or for the triggers that set them off."""
    index = signed(event.rule)
    row, progress = sim.tables.interventions[index], progress_of(sim, index)
    is_rationed = row.partition != NONE and row.traced_to == NONE and 0 < supply(sim, index) < math.inf
    is_turn = event.kind == TICK or event.kind == CHECK
    is_drawn = progress.shuffled_at == event.time and progress.shuffled_kind == event.kind
    if is_rationed and is_turn and not is_drawn and _are_tied(event, sim.queue.heap[0]):
        progress.shuffled_at, progress.shuffled_kind = event.time, event.kind
        if _is_short(sim, event):
            _shuffle_ties(sim, event)
