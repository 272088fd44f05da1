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
from epinet.compiled.structs import Bytes, Codes, Nodes, record
from epinet.compiled.variates import RATE, draw_wait
from epinet.models.base import Run
from epinet.models.compartments.engines.pools.timers import NO_TIMER, Timers, cancel_timer, clear_timers, start_timer
from epinet.models.compartments.recording.recorder import begin, note_change, open_recorder, place, report, settle_all
from epinet.models.compartments.simulation import Engine, Room, Simulation
from epinet.models.compartments.tables import ALL_STATES, NONE, is_idle, target_of
from epinet.models.immunization import IMMUNE, RHO, immunize
from epinet.networks.base import CACHED_NODES

ENTRY = record(node=np.uint32, other=np.uint32, stamp=np.uint32)  # `other` is the neighbour, or the node itself
POOL = record(rate=float, start=np.int64, end=np.int64, limit=np.int64, is_live=np.bool_)
_WORDS_AN_EVENT = 3  # its time, its rule and its entry
_FETCHED_POOLS = 3
_SMALL_OUTBREAK = 256  # nodes


class Pools(Simulation):
    """It has no interventions, and does not go on after a pause."""

    timers: Timers
    timed_target: Bytes
    changes: Nodes  # how often each node has changed state. Kept only if it can come back to one
    entries: Annotated[Array, ENTRY]
    pools: Annotated[Array, POOL]  # by rule
    live: Codes  # the rules whose pools have been used in this run, in order
    live_count: int
    by_degree: Nodes
    scratch: Nodes

    def allocate(self, room: Room) -> None:
        new, n, rules = room.new, room.size.nodes, self.tables.rules
        # Half as much again as can be in force, so that clearing out a full pool always pays for itself.
        in_force = np.where(rules["by"] == NONE, n, room.size.links * (1 + (rules["by"] == rules["source"])))
        lengths = np.where(rules["kind"] == RATE, 3 * in_force // 2 + n + 2, 0)
        self.pools, self.live = np.zeros(len(rules), POOL), new(len(rules), np.int32)
        self.pools["limit"], self.pools["start"] = np.cumsum(lengths), np.cumsum(lengths) - lengths
        timed = n * bool((rules["kind"] != RATE).any())
        self.timers = Timers(times=new(timed, float), nodes=new(timed, np.int32), places=new(timed, np.int32))
        self.timers.places[:] = NO_TIMER
        self.timed_target, self.entries = new(timed, np.uint8), new(int(lengths.sum()), ENTRY)
        self.changes = new(n * self.tables.has_recurring_states, np.uint32)
        self.by_degree, self.scratch = new(n + 1, np.uint32), new(n + 1, np.uint32)


@inline
def _stamp(sim: Pools, node: int, other: int) -> np.uint32:
    """It stays the same exactly while neither node changes: changes only count up, or else no state comes back."""
    if len(sim.changes):
        return np.uint32(sim.changes[node] + sim.changes[other])
    return np.uint32(signed(sim.state.of_node[node]) * ALL_STATES + sim.state.of_node[other])


@helper
def _drop_stale(sim: Pools, rule: int) -> None:
    pool, entries = sim.pools[rule], sim.entries
    kept = pool.start
    for position in range(pool.start, pool.end):
        entry, copy = entries[position], entries[kept]
        copy.node, copy.other, copy.stamp = entry.node, entry.other, entry.stamp
        kept += entry.stamp == _stamp(sim, entry.node, entry.other)
    pool.end = kept


@helper
def _make_live(sim: Pools, rule: int) -> None:
    position = sim.live_count
    while position and sim.live[position - 1] > rule:
        sim.live[position] = sim.live[position - 1]
        position -= 1
    sim.live[position] = rule
    sim.live_count += 1
    sim.pools[rule].is_live = True


@inline
def _make_room(sim: Pools, rule: int, needed: int) -> None:
    if sim.pools[rule].end + needed >= sim.pools[rule].limit:
        _drop_stale(sim, rule)


@inline
def _set_end(sim: Pools, rule: int, end: int) -> None:
    pool = sim.pools[rule]
    pool.end = end
    if not pool.is_live and end > pool.start:
        _make_live(sim, rule)


@inline
def _is_small(sim: Pools) -> bool:
    return sim.state.touched_count < _SMALL_OUTBREAK


@inline
def _fetch_next_cases(sim: Pools, first: int, last: int) -> None:
    """In a small outbreak nothing is in the caches, and each case would wait for three loads in a row."""
    if _is_small(sim) and len(sim.state.of_node) > CACHED_NODES:
        for slot in range(first, last):
            prefetch(sim.state.of_node, sim.network.neighbors[slot])
            prefetch(sim.network.offsets, sim.network.neighbors[slot])


@inline
def _pool_links(sim: Pools, rule: int, node: int, wanted: int, node_changes: bool) -> None:
    """Enter the node's links to neighbours in state `wanted`."""
    first, last = signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1])
    _fetch_next_cases(sim, first, last)
    _make_room(sim, rule, last - first)
    entries, states, neighbors, end = sim.entries, sim.state.of_node, sim.network.neighbors, sim.pools[rule].end
    for slot in range(first, last):
        other, entry = signed(neighbors[slot]), entries[end]
        changing, source = (node, other) if node_changes else (other, node)
        entry.node, entry.other, entry.stamp = changing, source, _stamp(sim, changing, source)
        end += states[other] == wanted
    _set_end(sim, rule, end)


@inline
def _start_exits(sim: Pools, node: int, time: float) -> None:
    tables, state, soonest = sim.tables, sim.tables.states[sim.state.of_node[node]], math.inf
    for position in range(state.first_exit, state.last_exit):
        index = tables.lists[position]
        rule = tables.rules[index]
        if rule.kind != RATE:
            wait = draw_wait(sim.rng, signed(rule.kind), sim.values[rule.scale], sim.values[rule.scale + 1])
            if wait < soonest:
                soonest, sim.timed_target[node] = wait, rule.target
        elif sim.pools[index].rate > 0:
            _make_room(sim, signed(index), 1)
            entry = sim.entries[sim.pools[index].end]
            entry.node, entry.other, entry.stamp = node, node, _stamp(sim, node, node)
            _set_end(sim, signed(index), sim.pools[index].end + 1)
    if soonest < math.inf:
        start_timer(sim.timers, node, time + soonest)


@helper
def _enter(sim: Pools, node: int, time: float, starting: bool) -> None:
    """Start all that the node's state makes possible.

    At the start all nodes enter at once, and each link is entered from its infectious end alone.
    """
    tables, state = sim.tables, sim.tables.states[sim.state.of_node[node]]
    _start_exits(sim, node, time)
    for position in range(state.first_contagion, state.last_contagion):
        index = signed(tables.lists[position])
        if sim.pools[index].rate > 0:
            _pool_links(sim, index, node, signed(tables.rules[index].source), False)
    for position in range(state.first_catch, state.first_catch if starting else state.last_catch):
        index = signed(tables.lists[position])
        if sim.pools[index].rate > 0:
            _pool_links(sim, index, node, signed(tables.rules[index].by), True)


@inline
def _immunize(run: Run, sim: Pools) -> None:
    recorder = sim.recorder
    if run.fresh:
        sim.by_degree[len(recorder.state.of_node)] = 0  # as `immunize` would
    if run.values[RHO] > 0:
        immunize(run, recorder.state.of_node, sim.by_degree, sim.scratch)
        for node in range(len(recorder.state.of_node)):
            if recorder.state.of_node[node] == IMMUNE:
                place(recorder, node, IMMUNE)


@helper
def _place_nodes(sim: Pools) -> None:
    recorder = sim.recorder
    for choice in range(sim.tables.initial_choices):
        state = target_of(sim.tables, choice, 0)
        for _ in range(min(int(sim.values[sim.tables.choices[choice].amount]), recorder.state.tallies[0].count)):
            node = below(sim.rng, len(recorder.state.of_node))
            prefetch(sim.network.offsets, node)
            while recorder.state.of_node[node]:
                node = below(sim.rng, len(recorder.state.of_node))
            place(recorder, node, state)
    open_recorder(recorder)


@helper
def _enter_all(sim: Pools) -> None:
    """In the order of their numbers. Mostly the first state has nothing to start, and only the others need be found."""
    recorder, is_first_idle = sim.recorder, is_idle(sim.tables, 0)
    is_few = is_first_idle and 32 * recorder.state.touched_count < len(recorder.state.of_node)
    if is_few:
        sort(recorder.state.touched, recorder.state.touched_count)
    for i in range(recorder.state.touched_count if is_few else len(recorder.state.of_node)):
        node = signed(recorder.state.touched[i]) if is_few else i
        if recorder.state.of_node[node] != IMMUNE and (recorder.state.of_node[node] or not is_first_idle):
            _enter(sim, node, 0.0, True)


@inline
def _total_rate(sim: Pools) -> float:
    total = 0.0
    for position in range(sim.live_count):
        pool = sim.pools[sim.live[position]]
        total += pool.rate * (pool.end - pool.start)
    return total


@inline
def _pick_rule(sim: Pools, drawn: float) -> int:
    position, summed = 0, 0.0
    for earlier in range(sim.live_count - 1):
        pool = sim.pools[sim.live[earlier]]
        summed += pool.rate * (pool.end - pool.start)
        position += summed <= drawn
    return signed(sim.live[position])


@inline
def _has_links(sim: Pools, state: int) -> bool:
    """Whether a node that enters the state has links to pool."""
    row = sim.tables.states[state]
    return row.first_contagion < row.last_contagion or row.first_catch < row.last_catch


@inline
def _take_entry(sim: Pools, total_rate: float) -> tuple[int, int, int]:
    """Take an entry out of the pools, by rate. Returns its node (NONE if stale), the next state and the source."""
    rule = _pick_rule(sim, uniform(sim.rng) * total_rate)
    pool = sim.pools[rule]
    entry, last = sim.entries[pool.start + below(sim.rng, pool.end - pool.start)], sim.entries[pool.end - 1]
    node, other, stamp = signed(entry.node), signed(entry.other), entry.stamp
    entry.node, entry.other, entry.stamp = last.node, last.other, last.stamp
    pool.end -= 1
    target = signed(sim.tables.rules[rule].target)
    if not _is_small(sim) and _has_links(sim, target):  # they come while the change is accounted for
        prefetch(sim.network.neighbors, sim.network.offsets[node])
        prefetch(sim.network.neighbors, sim.network.offsets[node + 1] - 1)
    is_fresh = stamp == _stamp(sim, node, other)
    return node if is_fresh else NONE, target, NONE if other == node else other


@inline
def _fetch_ahead(sim: Pools) -> None:
    """Pools change little in two events, so the word that will pick an entry then shows about where it lies."""
    drawn = peek(sim.rng, 3 * _WORDS_AN_EVENT - 1)
    for position in range(min(sim.live_count, _FETCHED_POOLS)):
        pool = sim.pools[sim.live[position]]
        prefetch(sim.entries, pool.start + scale_to(drawn, pool.end - pool.start))


@helper
def _is_at_rest(sim: Pools) -> bool:
    """Whether no node can change or change another, so that all entries are stale."""
    for i in range(sim.state.occupied_count):
        state = sim.state.occupied[i]
        if state < len(sim.tables.states) and sim.state.tallies[state].count and not is_idle(sim.tables, signed(state)):
            return False
    return True


@inline
def start(sim: Pools, run: Run) -> None:
    for rule in range(len(sim.pools)):
        pool = sim.pools[rule]
        pool.rate, pool.end, pool.is_live = run.values[sim.tables.rules[rule].scale], pool.start, False
    sim.live_count = 0
    clear_timers(sim.timers)
    begin(sim.recorder, run)
    _immunize(run, sim)
    _place_nodes(sim)
    _enter_all(sim)


@inline
def _change(sim: Pools, time: float, node: int, target: int, source: int) -> None:
    if sim.timers.count:
        cancel_timer(sim.timers, node)
    if time > sim.state.changed_at:  # in steps this small, sums round as they did in release 0.1.0
        settle_all(sim.recorder, time)
    note_change(sim.recorder, time, node, target, source)
    if len(sim.changes):
        sim.changes[node] += 1
    if _has_links(sim, target) or not is_idle(sim.tables, target):
        _enter(sim, node, time, False)


@helper
def advance_to(sim: Pools, horizon: float) -> bool:
    timers, time, events = sim.timers, 0.0, 0
    while events & 1023 or keep_going(sim.control, time / horizon):
        events += 1
        if len(sim.state.of_node) > CACHED_NODES // 4 and not _is_small(sim):
            _fetch_ahead(sim)
        total_rate = _total_rate(sim)
        time += exponential(sim.rng) / total_rate if total_rate > 0 else math.inf
        timer_first = timers.count > 0 and timers.times[0] <= time
        if timer_first:
            time = timers.times[0]
        if time > horizon or time == math.inf:
            break
        if timer_first:
            node, source = signed(timers.nodes[0]), NONE
            target = signed(sim.timed_target[node])
        else:
            node, target, source = _take_entry(sim, total_rate)
        if node != NONE:
            _change(sim, time, node, target, source)
            if not sim.state.active and _is_at_rest(sim):
                break
    return True


@inline
def finish(sim: Pools, run: Run) -> int:
    return report(sim.recorder, run.out, run.horizon)


POOLS = Engine(Pools, start, advance_to, finish)
