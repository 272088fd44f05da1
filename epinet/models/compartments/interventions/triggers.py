"""Triggers and tracing: how interventions respond to the changes of nodes.

A trigger on groups keeps counts of its own. One on the whole population reads the recorder's, and only after as many
changes as could have brought it to its level.
"""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.event_queue import CHECK, TRACE, schedule
from epinet.models.compartments.faults import ENDLESS_INSTANT
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.interventions.scales import group_of
from epinet.models.compartments.simulation import Simulation, is_among, next_moment, progress_of, switch_of
from epinet.models.compartments.tables import NONE
from epinet.models.sampling import ROUNDING

_FAR = 2.0**60  # changes
_ACTIONS_A_NODE = 20  # for each intervention at one instant, beyond which they are taken to go on for ever


@inline
def is_after(time: float, horizon: float) -> bool:
    return time * (1 - ROUNDING) > horizon or time == math.inf


@inline
def _defer(sim: Simulation, time: float, index: int, node: int) -> None:
    if sim.state.deferred_count == len(sim.state.deferred):
        sim.queue.is_full = True
        return
    event = sim.state.deferred[sim.state.deferred_count]
    event.time, event.rule, event.node = time, sim.tables.interventions[index].slot, node
    sim.state.deferred_count += 1


@helper
def schedule_action(sim: Simulation, time: float, kind: int, index: int, subject: int, turn: int) -> None:
    """`subject` is the group, or the node whose contacts are traced."""
    time = next_moment(sim, time)
    if is_after(time, sim.horizon):
        if kind == TRACE and len(sim.state.deferred):
            _defer(sim, time, index, subject)
        return
    time = min(time, sim.horizon)
    if time == sim.time:
        sim.instant_actions = sim.instant_actions + 1 if time == sim.instant else 1
        sim.instant, nodes = time, max(len(sim.state.of_node), sim.network.nodes)
        if sim.instant_actions > _ACTIONS_A_NODE * (nodes + 100) * len(sim.tables.interventions):
            sim.fault = ENDLESS_INSTANT
    event = schedule(sim.queue, time, kind, index)
    event.node, event.stamp = subject, turn
    sim.actions += 1
    progress_of(sim, index).ahead += 1


@inline
def count_all(sim: Simulation, state_set: int) -> int:
    total = 0
    for i in range(sim.state.occupied_count):
        state = signed(sim.state.occupied[i])
        total += sim.state.tallies[state].count * is_among(sim, state_set, state)
    return total


@helper
def _distance(sim: Simulation, index: int, group: int) -> float:
    """How many nodes the trigger is from switching the intervention over."""
    row, switch = sim.tables.interventions[index], switch_of(sim, index, group)
    if switch.is_on:
        states, count, is_share, level = row.end_states, switch.end_count, row.end_is_share, row.end_level
    else:
        states, count, is_share, level = row.start_states, switch.start_count, row.start_is_share, row.start
    if states == NONE or (switch.is_over and not switch.is_on):
        return math.inf
    if row.partition == NONE:
        count = count_all(sim, signed(states))
    unit = switch.size if is_share else 1
    return (count / unit - sim.values[level]) * (unit if switch.is_on else -unit)


@inline
def is_due(sim: Simulation, index: int, group: int) -> bool:
    return _distance(sim, index, group) <= 0


@helper
def look_at_population(sim: Simulation) -> None:
    """Triggers are checked at the end of the instant, when all simultaneous changes are in."""
    nearest = _FAR
    for index in range(len(sim.tables.interventions)):
        distance = _distance(sim, index, 0) if sim.tables.interventions[index].partition == NONE else math.inf
        if distance <= 0:
            schedule_action(sim, sim.time, CHECK, index, 0, 0)
        else:
            nearest = min(nearest, distance)
    sim.unwatched_changes = int(nearest) - 1  # one less, for rounding


@inline
def _tell(sim: Simulation, index: int, node: int, state: int, step: int) -> None:
    row, group = sim.tables.interventions[index], group_of(sim, index, node)
    if row.partition != NONE and group != NONE:
        switch = switch_of(sim, index, group)
        switch.start_count += step * is_among(sim, row.start_states, state)
        switch.end_count += step * is_among(sim, row.end_states, state)
        if is_due(sim, index, group):
            schedule_action(sim, sim.time, CHECK, index, group, 0)


@helper
def tell_watchers(sim: Simulation, node: int, old: int, new: int, count: int) -> None:
    """On counts, `node` is a cell, in which so many have changed."""
    tables = sim.tables
    for position in range(tables.states[old].first_watcher, tables.states[old].last_watcher):
        _tell(sim, signed(tables.lists[position]), node, old, -count)
    for position in range(tables.states[new].first_watcher, tables.states[new].last_watcher):
        index = signed(tables.lists[position])
        _tell(sim, index, node, new, count)
        row = tables.interventions[index]
        if is_among(sim, row.traced_from, old) and is_among(sim, row.traced_to, new):
            schedule_action(sim, sim.time + sim.values[row.delay], TRACE, index, node, 0)


@inline
def notify_interventions(sim: Simulation, node: int, old: int, new: int) -> None:
    if EXTRAS and sim.has_watchers:
        tell_watchers(sim, node, old, new, 1)
    sim.unwatched_changes -= 1
    if sim.unwatched_changes <= 0:
        look_at_population(sim)
