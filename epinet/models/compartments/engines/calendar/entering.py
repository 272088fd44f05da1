"""What a node schedules when it enters a state: the end of its stay, and its first tries at changing others."""

import math

from epinet.compiled.control import stopped
from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import prefetch, signed
from epinet.compiled.random import below
from epinet.compiled.variates import CUT, OWN, RATE, draw_wait
from epinet.models.compartments.engines.calendar.firing import (
    can_be_caught,
    fire_equal_links,
    fire_links,
    schedule_for,
    schedule_next_firing,
)
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.initialization import initialize_any
from epinet.models.compartments.engines.calendar.reacting.meetings import draw_by_factor
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import is_taken_apart, set_rate_bound, value_of
from epinet.models.compartments.event_queue import EXIT, MEETING, OWN_RATE
from epinet.models.compartments.features import EXTRAS, REACTS
from epinet.models.compartments.recording.lineage import is_sterile
from epinet.models.compartments.rules import draw_cut_wait
from epinet.models.compartments.simulation import fits, is_in_layers
from epinet.models.compartments.tables import ALL_STATES, GLOBAL, NONE, is_idle
from epinet.models.immunization import IMMUNE


@helper
def _anyone_can_be_caught(sim: Calendar, rule: int) -> bool:
    goal = sim.tables.rules[rule].source * ALL_STATES
    for state in range(sim.recorder.kinds):
        if sim.state.tallies[state].count and sim.tables.can_become[goal + state]:
            return True
    return False


@inline
def _draw_met_node(sim: Calendar, rule: int) -> int:
    if REACTS and is_taken_apart(sim, rule):
        return draw_by_factor(sim, rule)
    return below(sim.rng, len(sim.state.of_node))


@helper
def schedule_next_try(sim: Calendar, kind: int, rule: int, source: int, until: float) -> None:
    """Without a link: a meeting with a random node, or a try of the node's own scaled rate."""
    if sim.rates[rule] > 0 and (until < math.inf or _anyone_can_be_caught(sim, rule)):
        time = sim.time + next_exponential(sim.stock, sim.rng) * sim.gaps[rule]
        if time < until:
            node = _draw_met_node(sim, rule) if kind == MEETING else source
            schedule_for(sim, time, until, kind, rule, node, source, 0)


@helper
def _fire_each_link(sim: Calendar, rule: int, source: int, until: float) -> bool:
    """Where a formula gives each link its own rate, schedule the firings and return True. Else set the one rate."""
    row = sim.tables.rules[rule]
    if row.mixing == GLOBAL or not sim.tables.formulas[row.formula].of_node:
        set_rate_bound(sim, rule, source, source)
        return False
    for slot in range(signed(sim.network.offsets[source]), signed(sim.network.offsets[source + 1])):
        node = signed(sim.network.neighbors[slot])
        is_open = can_be_caught(sim, rule, node) and is_in_layers(sim, row.layers, slot)
        if is_open and fits(sim, row.where, node) and set_rate_bound(sim, rule, node, source):
            schedule_next_firing(sim, rule, source, slot, until)
    return True


@inline
def schedule_tries(sim: Calendar, node: int, until: float) -> None:
    """All that the node may do from now until the end of its stay, other than end it."""
    tables, state = sim.tables, sim.tables.states[sim.state.of_node[node]]
    for position in range(state.first_contagion, 0 if is_sterile(sim.recorder.lineage, node) else state.last_contagion):
        rule = signed(tables.lists[position])
        row, end = tables.rules[rule], until
        if row.points:
            end = min(end, sim.stays[node].since + sim.values[row.profile + row.points - 1])
        if end <= sim.time:
            continue
        if REACTS and row.formula != NONE and _fire_each_link(sim, rule, node, end):
            continue
        if sim.rates[rule] == 0:
            continue
        if row.mixing == GLOBAL:
            schedule_next_try(sim, MEETING, rule, node, end)
        else:
            fire_links(sim, rule, node, end)
    for position in range(state.first_exit, state.last_exit if len(sim.tables.interventions) else 0):
        row = tables.rules[tables.lists[position]]
        if row.first_scale < row.last_scale and fits(sim, row.where, node):
            schedule_next_try(sim, OWN_RATE, signed(tables.lists[position]), node, until)


@inline
def busy_count(sim: Calendar) -> int:
    """How many nodes `busy_node` lists. All that can have something to schedule are among them."""
    return sim.state.touched_count if is_idle(sim.tables, 0) else len(sim.state.of_node)


@inline
def _node_at(sim: Calendar, position: int) -> int:
    return signed(sim.state.touched[position]) if is_idle(sim.tables, 0) else position


@inline
def busy_node(sim: Calendar, position: int) -> int:
    """NONE for an immunized one."""
    node = _node_at(sim, position)
    return NONE if sim.state.of_node[node] == IMMUNE else node


@inline
def _list_busy(sim: Calendar, first: int, last: int) -> int:
    """In `at_hand`, without a branch, and start to load their links. Returns how many there are."""
    count = 0
    for position in range(first, last):
        node = sim.at_hand[count] = _node_at(sim, position)
        count += sim.tables.is_busy[sim.state.of_node[node]]
    for node in sim.at_hand[:count]:
        prefetch(sim.stays, node)
        prefetch(sim.network.neighbors, sim.network.offsets[node])
    return count


@helper
def schedule_all_tries(sim: Calendar) -> None:
    """Anew, after highest rates have changed. Those that were scheduled are cancelled."""
    sim.epoch += 1
    for first in range(0, busy_count(sim), len(sim.at_hand)):
        for node in sim.at_hand[: _list_busy(sim, first, min(first + len(sim.at_hand), busy_count(sim)))]:
            schedule_tries(sim, node, sim.stays[node].until)


@inline
def _draw_wait(sim: Calendar, rule: int, node: int) -> float:
    row = sim.tables.rules[rule]
    if row.kind == RATE:
        return next_exponential(sim.stock, sim.rng) * sim.gaps[rule]
    if EXTRAS and row.kind == CUT:
        return draw_cut_wait(sim, rule)
    if REACTS and row.kind == OWN:
        initialize_any(sim, node)
        return value_of(sim, signed(row.wait_formula), node, node)
    return draw_wait(sim.rng, signed(row.kind), sim.values[row.scale], sim.values[row.scale + 1])


@inline
def _end_of_wait(sim: Calendar, rule: int, node: int, since: float, is_resumed: bool) -> float:
    """Given that it has lasted until now."""
    if sim.tables.rules[rule].kind == RATE or not is_resumed:
        return sim.time + _draw_wait(sim, rule, node)
    end = since + _draw_wait(sim, rule, node)
    while end <= sim.time and not stopped(sim.control):
        end = since + _draw_wait(sim, rule, node)
    return end


@inline
def _end_of_stay(sim: Calendar, node: int, since: float, is_resumed: bool) -> tuple[float, int]:
    """The earliest of the node's own waits that no intervention scales, and its rule."""
    tables, state = sim.tables, sim.tables.states[sim.state.of_node[node]]
    earliest, winner = math.inf, NONE
    for position in range(state.first_exit, state.last_exit):
        rule = signed(tables.lists[position])
        row = tables.rules[rule]
        if row.first_scale == row.last_scale and fits(sim, row.where, node):
            end = _end_of_wait(sim, rule, node, since, is_resumed)
            if end < earliest:
                earliest, winner = end, rule
    return earliest, winner


@inline
def _schedule_exit(sim: Calendar, node: int, until: float, rule: int) -> None:
    schedule_for(sim, until, until, EXIT, rule, node, node, 0)
    sim.last_exit = max(sim.last_exit, until)


@inline
def _note_stay(sim: Calendar, node: int, until: float) -> None:
    if len(sim.stays):
        sim.stays[node].since, sim.stays[node].until = sim.time, until


@helper
def _begin_stay(sim: Calendar, node: int, until: float, rule: int) -> None:
    _note_stay(sim, node, until)
    if until < math.inf:
        _schedule_exit(sim, node, until, rule)
    schedule_tries(sim, node, until)


@helper
def _enter_any(sim: Calendar, node: int) -> None:
    until, rule = _end_of_stay(sim, node, sim.time, False)
    _begin_stay(sim, node, until, rule)


@helper
def enter_again(sim: Calendar, node: int) -> None:
    """After a pause, which dropped all that the node had scheduled. Its attempts are scheduled up to the next."""
    until, winner = _end_of_stay(sim, node, sim.stays[node].since if len(sim.stays) else 0.0, True)
    if len(sim.stays):
        sim.stays[node].until = until
    if until < math.inf:
        _schedule_exit(sim, node, until, winner)
    schedule_tries(sim, node, min(until, sim.horizon))


@helper
def _enter_simple(sim: Calendar, node: int, leaving: int, passing: int) -> None:
    """The same for the commonest kind of state, without the loops over rules."""
    until = sim.time + _draw_wait(sim, leaving, node)
    if REACTS:
        _note_stay(sim, node, until)
        if sim.tables.rules[passing].formula != NONE:
            set_rate_bound(sim, passing, node, node)
    if sim.time < until < math.inf and sim.rates[passing] > 0:
        _schedule_exit(sim, node, until, leaving)
        fire_equal_links(sim, passing, node, until)
    else:
        _begin_stay(sim, node, until, leaving)


@inline
def enter(sim: Calendar, node: int) -> None:
    row = sim.tables.states[sim.state.of_node[node]]
    if row.sole_exit == NONE or len(sim.network.weights) or (sim.tables.outbreaks if REACTS else len(sim.stays)):
        _enter_any(sim, node)
    else:
        _enter_simple(sim, node, signed(row.sole_exit), signed(row.sole_contagion))
