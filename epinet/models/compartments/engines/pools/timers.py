"""A binary heap with at most one timer for each node, any of which can be cancelled."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.structs import Codes, Reals, Struct

NO_TIMER = -1


class Timers(Struct):
    times: Reals  # in heap order
    nodes: Codes
    count: int
    places: Codes  # by node: its place in the heap, or NO_TIMER


@inline
def _put(timers: Timers, place: int, time: float, node: int) -> None:
    timers.times[place], timers.nodes[place], timers.places[node] = time, node, place


@helper
def _settle(timers: Timers, place: int, time: float, node: int) -> None:
    """Put a timer into the hole at `place`, or as far up or down from it as the order demands."""
    times, count = timers.times, timers.count
    while place > 0 and times[(place - 1) >> 1] > time:
        above = (place - 1) >> 1
        _put(timers, place, times[above], timers.nodes[above])
        place = above
    while 2 * place + 1 < count:
        child = 2 * place + 1
        child += child + 1 < count and times[child + 1] < times[child]
        if times[child] >= time:
            break
        _put(timers, place, times[child], timers.nodes[child])
        place = child
    _put(timers, place, time, node)


@inline
def start_timer(timers: Timers, node: int, time: float) -> None:
    timers.count += 1
    _settle(timers, timers.count - 1, time, node)


@inline
def cancel_timer(timers: Timers, node: int) -> None:
    place = timers.places[node]
    if place != NO_TIMER:
        timers.places[node] = NO_TIMER
        timers.count -= 1
        if place < timers.count:
            _settle(timers, place, timers.times[timers.count], timers.nodes[timers.count])


@inline
def clear_timers(timers: Timers) -> None:
    for place in range(timers.count):
        timers.places[timers.nodes[place]] = NO_TIMER
    timers.count = 0
