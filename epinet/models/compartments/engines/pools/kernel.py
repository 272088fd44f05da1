"""The method `pools`: Gillespie's, for plain rules on plain networks. Released seeds depend on its every draw.

Why it is exact:
- Each transition with a rate keeps a pool of the nodes, or links, on which it can happen. All have
  exponential clocks, so the next comes after an exponential wait and is picked by rate (Gillespie).
- An entry is not looked for when one of its nodes changes state. It stays until it is picked, is then seen
  to be stale, and is dropped with no effect. Clocks without memory are not disturbed by that.
- Waits of other distributions are drawn when a node enters a state, and the shortest is kept in a heap.
Each entry is made once and dropped once, so an event costs the node's degree, plus log n for a timer.
"""

import math
from typing import Annotated

import numpy as np

from epinet.compiled.control import keep_going
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import prefetch, scale_to, signed
from epinet.compiled.random import below, exponential, peek, uniform
from epinet.compiled.sorting import sort
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, Struct, record
from epinet.models.base import Run
from epinet.models.compartments.engines.pools.timers import NO_TIMER, Timers, cancel_timer, clear_timers, start_timer
from epinet.models.compartments.recording.recorder import (
    Recorder,
    begin,
    note_change,
    open_recorder,
    place,
    report,
    settle_all,
)
from epinet.models.compartments.tables import ALL_STATES, NONE, Tables, is_idle, target_of
from epinet.models.compartments.waits import RATE, draw_wait
from epinet.models.immunization import IMMUNE, RHO, immunize
from epinet.networks.base import CACHED_NODES, Allocate, Size

ENTRY = record(node=np.uint32, other=np.uint32, stamp=np.uint32)  # `other` is the neighbour, or the node itself
POOL = record(rate=float, start=np.int64, end=np.int64, limit=np.int64, is_live=np.bool_)
_WORDS_AN_EVENT = 3  # its time, its rule and its entry
_FETCHED_POOLS = 3
_SMALL_OUTBREAK = 256  # nodes


class Pools(Struct):
    exceptions = "offsets neighbors values rng"

    tables: Tables
    recorder: Recorder
    timers: Timers
    timed_target: Bytes
    changes: Nodes  # how often each node has changed state. Kept only if it can come back to one
    entries: Annotated[Array, ENTRY]
    pools: Annotated[Array, POOL]  # by rule
    live: Codes  # the rules whose pools have been used in this run, in order
    live_count: int
    by_degree: Nodes
    scratch: Nodes
    offsets: Nodes  # these four are the run's
    neighbors: Nodes
    values: Reals
    rng: Integers


def workspace(new: Allocate, size: Size, tables: Tables, recorder: Recorder) -> Pools:
    n, rules = size.nodes, tables.rules
    # Half as much again as can be in force, so that clearing out a full pool always pays for itself.
    in_force = np.where(rules["by"] == NONE, n, size.links * (1 + (rules["by"] == rules["source"])))
    room = np.where(rules["kind"] == RATE, 3 * in_force // 2 + n + 2, 0)
    pools = np.zeros(len(rules), POOL)
    pools["limit"] = np.cumsum(room)
    pools["start"] = pools["limit"] - room
    timed = n * bool((rules["kind"] != RATE).any())
    timers = Timers(times=new(timed, float), nodes=new(timed, np.int32), places=new(timed, np.int32))
    timers.places[:] = NO_TIMER
    return Pools(
        tables=tables,
        recorder=recorder,
        timers=timers,
        timed_target=new(timed, np.uint8),
        changes=new(n * tables.has_recurring_states, np.uint32),
        entries=new(int(room.sum()), ENTRY),
        pools=pools,
        live=new(len(rules), np.int32),
        by_degree=new(n + 1, np.uint32),
        scratch=new(n + 1, np.uint32),
    )


@inline
def _stamp(work: Pools, node: int, other: int) -> np.uint32:
    """It stays the same exactly while neither node changes: changes only count up, or else no state comes back."""
    if len(work.changes):
        return np.uint32(work.changes[node] + work.changes[other])
    return np.uint32(signed(work.recorder.states[node]) * ALL_STATES + work.recorder.states[other])


@helper
def _drop_stale(work: Pools, rule: int) -> None:
    pool, entries = work.pools[rule], work.entries
    kept = pool.start
    for position in range(pool.start, pool.end):
        entry, copy = entries[position], entries[kept]
        copy.node, copy.other, copy.stamp = entry.node, entry.other, entry.stamp
        kept += entry.stamp == _stamp(work, entry.node, entry.other)
    pool.end = kept


@helper
def _make_live(work: Pools, rule: int) -> None:
    position = work.live_count
    while position and work.live[position - 1] > rule:
        work.live[position] = work.live[position - 1]
        position -= 1
    work.live[position] = rule
    work.live_count += 1
    work.pools[rule].is_live = True


@inline
def _make_room(work: Pools, rule: int, needed: int) -> None:
    if work.pools[rule].end + needed >= work.pools[rule].limit:
        _drop_stale(work, rule)


@inline
def _set_end(work: Pools, rule: int, end: int) -> None:
    pool = work.pools[rule]
    pool.end = end
    if not pool.is_live and end > pool.start:
        _make_live(work, rule)


@inline
def _is_small(work: Pools) -> bool:
    return work.recorder.touched_count < _SMALL_OUTBREAK


@inline
def _fetch_next_cases(work: Pools, first: int, last: int) -> None:
    """In a small outbreak nothing is in the caches, and each case would wait for three loads in a row."""
    if _is_small(work) and len(work.recorder.states) > CACHED_NODES:
        for slot in range(first, last):
            prefetch(work.recorder.states, work.neighbors[slot])
            prefetch(work.offsets, work.neighbors[slot])


@inline
def _pool_links(work: Pools, rule: int, node: int, wanted: int, node_changes: bool) -> None:
    """Enter the node's links to neighbours in state `wanted`."""
    first, last = signed(work.offsets[node]), signed(work.offsets[node + 1])
    _fetch_next_cases(work, first, last)
    _make_room(work, rule, last - first)
    entries, states, neighbors, end = work.entries, work.recorder.states, work.neighbors, work.pools[rule].end
    for slot in range(first, last):
        other, entry = signed(neighbors[slot]), entries[end]
        changing, source = (node, other) if node_changes else (other, node)
        entry.node, entry.other, entry.stamp = changing, source, _stamp(work, changing, source)
        end += states[other] == wanted
    _set_end(work, rule, end)


@inline
def _start_exits(work: Pools, node: int, time: float) -> None:
    tables, state, soonest = work.tables, work.tables.states[work.recorder.states[node]], math.inf
    for position in range(state.first_exit, state.last_exit):
        index = tables.lists[position]
        rule = tables.rules[index]
        if rule.kind != RATE:
            wait = draw_wait(work.rng, signed(rule.kind), work.values[rule.scale], work.values[rule.scale + 1])
            if wait < soonest:
                soonest, work.timed_target[node] = wait, rule.target
        elif work.pools[index].rate > 0:
            _make_room(work, signed(index), 1)
            entry = work.entries[work.pools[index].end]
            entry.node, entry.other, entry.stamp = node, node, _stamp(work, node, node)
            _set_end(work, signed(index), work.pools[index].end + 1)
    if soonest < math.inf:
        start_timer(work.timers, node, time + soonest)


@helper
def _enter(work: Pools, node: int, time: float, starting: bool) -> None:
    """Start all that the node's state makes possible.

    At the start all nodes enter at once, and each link is entered from its infectious end alone.
    """
    tables, state = work.tables, work.tables.states[work.recorder.states[node]]
    _start_exits(work, node, time)
    for position in range(state.first_contagion, state.last_contagion):
        index = signed(tables.lists[position])
        if work.pools[index].rate > 0:
            _pool_links(work, index, node, signed(tables.rules[index].source), False)
    for position in range(state.first_catch, state.first_catch if starting else state.last_catch):
        index = signed(tables.lists[position])
        if work.pools[index].rate > 0:
            _pool_links(work, index, node, signed(tables.rules[index].by), True)


@inline
def _immunize(run: Run, work: Pools) -> None:
    recorder = work.recorder
    if run.fresh:
        work.by_degree[len(recorder.states)] = 0  # as `immunize` would
    if run.values[RHO] > 0:
        immunize(run, recorder.states, work.by_degree, work.scratch)
        for node in range(len(recorder.states)):
            if recorder.states[node] == IMMUNE:
                place(recorder, node, IMMUNE)


@helper
def _place_nodes(work: Pools) -> None:
    recorder = work.recorder
    for choice in range(work.tables.initial_choices):
        state = target_of(work.tables, choice, 0)
        for _ in range(min(int(work.values[work.tables.choices[choice].amount]), recorder.tallies[0].count)):
            node = below(work.rng, len(recorder.states))
            prefetch(work.offsets, node)
            while recorder.states[node]:
                node = below(work.rng, len(recorder.states))
            place(recorder, node, state)
    open_recorder(recorder)


@helper
def _enter_all(work: Pools) -> None:
    """In the order of their numbers. Mostly the first state has nothing to start, and only the others need be found."""
    recorder, is_first_idle = work.recorder, is_idle(work.tables, 0)
    is_few = is_first_idle and 32 * recorder.touched_count < len(recorder.states)
    if is_few:
        sort(recorder.touched, recorder.touched_count)
    for i in range(recorder.touched_count if is_few else len(recorder.states)):
        node = signed(recorder.touched[i]) if is_few else i
        if recorder.states[node] != IMMUNE and (recorder.states[node] or not is_first_idle):
            _enter(work, node, 0.0, True)


@inline
def _total_rate(work: Pools) -> float:
    total = 0.0
    for position in range(work.live_count):
        pool = work.pools[work.live[position]]
        total += pool.rate * (pool.end - pool.start)
    return total


@inline
def _pick_rule(work: Pools, drawn: float) -> int:
    position, summed = 0, 0.0
    for earlier in range(work.live_count - 1):
        pool = work.pools[work.live[earlier]]
        summed += pool.rate * (pool.end - pool.start)
        position += summed <= drawn
    return signed(work.live[position])


@inline
def _has_links(work: Pools, state: int) -> bool:
    """Whether a node that enters the state has links to pool."""
    row = work.tables.states[state]
    return row.first_contagion < row.last_contagion or row.first_catch < row.last_catch


@inline
def _take_entry(work: Pools, total_rate: float) -> tuple[int, int, int]:
    """Take an entry out of the pools, by rate. Returns its node (NONE if stale), the next state and the source."""
    rule = _pick_rule(work, uniform(work.rng) * total_rate)
    pool = work.pools[rule]
    entry, last = work.entries[pool.start + below(work.rng, pool.end - pool.start)], work.entries[pool.end - 1]
    node, other, stamp = signed(entry.node), signed(entry.other), entry.stamp
    entry.node, entry.other, entry.stamp = last.node, last.other, last.stamp
    pool.end -= 1
    target = signed(work.tables.rules[rule].target)
    if not _is_small(work) and _has_links(work, target):  # they come while the change is accounted for
        prefetch(work.neighbors, work.offsets[node])
        prefetch(work.neighbors, work.offsets[node + 1] - 1)
    is_fresh = stamp == _stamp(work, node, other)
    return node if is_fresh else NONE, target, NONE if other == node else other


@inline
def _fetch_ahead(work: Pools) -> None:
    """Pools change little in two events, so the word that will pick an entry then shows about where it lies."""
    drawn = peek(work.rng, 3 * _WORDS_AN_EVENT - 1)
    for position in range(min(work.live_count, _FETCHED_POOLS)):
        pool = work.pools[work.live[position]]
        prefetch(work.entries, pool.start + scale_to(drawn, pool.end - pool.start))


@helper
def _is_at_rest(work: Pools) -> bool:
    """Whether no node can change or change another, so that all entries are stale."""
    for i in range(work.recorder.occupied_count):
        state = work.recorder.occupied[i]
        if (
            state < len(work.tables.states)
            and work.recorder.tallies[state].count
            and not is_idle(work.tables, signed(state))
        ):
            return False
    return True


@inline
def _prepare(run: Run, work: Pools) -> None:
    work.offsets, work.neighbors, work.values, work.rng = run.offsets, run.neighbors, run.values, run.rng
    for rule in range(len(work.pools)):
        pool = work.pools[rule]
        pool.rate, pool.end, pool.is_live = run.values[work.tables.rules[rule].scale], pool.start, False
    work.live_count = 0
    clear_timers(work.timers)
    begin(work.recorder, run)
    _immunize(run, work)
    _place_nodes(work)
    _enter_all(work)


@inline
def _change(work: Pools, time: float, node: int, target: int, source: int) -> None:
    if work.timers.count:
        cancel_timer(work.timers, node)
    if time > work.recorder.changed_at:  # in steps this small, sums round as they did in release 0.1.0
        settle_all(work.recorder, time)
    note_change(work.recorder, time, node, target, source)
    if len(work.changes):
        work.changes[node] += 1
    if _has_links(work, target) or not is_idle(work.tables, target):
        _enter(work, node, time, False)


@helper
def simulate(run: Run, work: Pools) -> int:
    _prepare(run, work)
    timers, time, events = work.timers, 0.0, 0
    while events & 1023 or keep_going(run.control, time / run.horizon):
        events += 1
        if len(work.recorder.states) > CACHED_NODES // 4 and not _is_small(work):
            _fetch_ahead(work)
        total_rate = _total_rate(work)
        time += exponential(work.rng) / total_rate if total_rate > 0 else math.inf
        timer_first = timers.count > 0 and timers.times[0] <= time
        if timer_first:
            time = timers.times[0]
        if time > run.horizon or time == math.inf:
            break
        if timer_first:
            node, source = signed(timers.nodes[0]), NONE
            target = signed(work.timed_target[node])
        else:
            node, target, source = _take_entry(work, total_rate)
        if node != NONE:
            _change(work, time, node, target, source)
            if not work.recorder.active and _is_at_rest(work):
                break
    return report(work.recorder, run.out, run.horizon)
