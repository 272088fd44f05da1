"""What a node schedules when it enters a state: the end of its stay, and its first tries at changing others."""

import math

from epinet.compiled.control import stopped
from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.models.compartments.engines.calendar.firing import fire_equal_links, fire_links, schedule_next_firing
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import set_rate_bound
from epinet.models.compartments.engines.calendar.scheduling import can_be_caught, fits, is_in_layers, schedule_for
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import EXIT, MEETING, OWN_RATE
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.recording.lineage import is_sterile
from epinet.models.compartments.tables import ALL_STATES, GLOBAL, NONE, is_idle
from epinet.models.compartments.waits import RATE, draw_wait
from epinet.models.immunization import IMMUNE


@helper
def _anyone_can_be_caught(world: World, rule: int) -> bool:
    goal = world.tables.rules[rule].source * ALL_STATES
    for state in range(world.recorder.kinds):
        if world.recorder.tallies[state].count and world.tables.can_become[goal + state]:
            return True
    return False


@helper
def schedule_next_try(world: World, kind: int, rule: int, source: int, until: float) -> None:
    """Without a link: a meeting with a random node, or a try of the node's own scaled rate."""
    if world.rates[rule] > 0 and (until < math.inf or _anyone_can_be_caught(world, rule)):
        time = world.time + next_exponential(world.stock, world.rng) * world.gaps[rule]
        if time < until:
            node = below(world.rng, len(world.recorder.states)) if kind == MEETING else source
            schedule_for(world, time, until, kind, rule, node, source, 0)


@helper
def _fire_each_link(world: World, rule: int, source: int, until: float) -> bool:
    """Where a formula gives each link its own rate, schedule their firings and return True. Otherwise set the one rate."""
    row = world.tables.rules[rule]
    if row.mixing == GLOBAL or not world.tables.formulas[row.formula].of_node:
        set_rate_bound(world, rule, source, source)
        return False
    for slot in range(signed(world.offsets[source]), signed(world.offsets[source + 1])):
        node = signed(world.neighbors[slot])
        is_open = can_be_caught(world, rule, node) and is_in_layers(world, row.layers, slot)
        if is_open and fits(world, row.where, node) and set_rate_bound(world, rule, node, source):
            schedule_next_firing(world, rule, source, slot, until)
    return True


@inline
def schedule_tries(world: World, node: int, until: float) -> None:
    """All that the node may do from now until the end of its stay, other than end it."""
    tables, state = world.tables, world.tables.states[world.recorder.states[node]]
    for position in range(
        state.first_contagion, 0 if is_sterile(world.recorder.lineage, node) else state.last_contagion
    ):
        rule = signed(tables.lists[position])
        row, end = tables.rules[rule], until
        if row.points:
            end = min(end, world.stays[node].since + world.values[row.profile + row.points - 1])
        if end <= world.time:
            continue
        if REACTS and row.formula != NONE and _fire_each_link(world, rule, node, end):
            continue
        if world.rates[rule] == 0:
            continue
        if row.mixing == GLOBAL:
            schedule_next_try(world, MEETING, rule, node, end)
        else:
            fire_links(world, rule, node, end)
    for position in range(state.first_exit, state.last_exit if len(world.progress) else 0):
        row = tables.rules[tables.lists[position]]
        if row.first_scale < row.last_scale and fits(world, row.where, node):
            schedule_next_try(world, OWN_RATE, signed(tables.lists[position]), node, until)


@inline
def busy_count(world: World) -> int:
    """How many nodes `busy_node` lists. All that can have something to schedule are among them."""
    return world.recorder.touched_count if is_idle(world.tables, 0) else len(world.recorder.states)


@inline
def busy_node(world: World, position: int) -> int:
    """NONE for an immunized one."""
    node = signed(world.recorder.touched[position]) if is_idle(world.tables, 0) else position
    return NONE if world.recorder.states[node] == IMMUNE else node


@helper
def schedule_all_tries(world: World) -> None:
    """Anew, after highest rates have changed. Those that were scheduled are cancelled."""
    world.epoch += 1
    for position in range(busy_count(world)):
        node = busy_node(world, position)
        if node != NONE and not is_idle(world.tables, signed(world.recorder.states[node])):
            schedule_tries(world, node, world.stays[node].until)


@inline
def _draw_wait(world: World, rule: int) -> float:
    row = world.tables.rules[rule]
    if row.kind == RATE:
        return next_exponential(world.stock, world.rng) * world.gaps[rule]
    return draw_wait(world.rng, signed(row.kind), world.values[row.scale], world.values[row.scale + 1])


@inline
def _draw_stay(world: World, node: int) -> tuple[float, int]:
    """The shortest of the node's own waits that no intervention scales, and its rule."""
    tables, state = world.tables, world.tables.states[world.recorder.states[node]]
    shortest, winner = math.inf, NONE
    for position in range(state.first_exit, state.last_exit):
        rule = signed(tables.lists[position])
        row = tables.rules[rule]
        if row.first_scale == row.last_scale and fits(world, row.where, node):
            wait = _draw_wait(world, rule)
            if wait < shortest:
                shortest, winner = wait, rule
    return shortest, winner


@inline
def _schedule_exit(world: World, node: int, until: float, rule: int) -> None:
    schedule_for(world, until, until, EXIT, rule, node, node, 0)
    world.last_exit = max(world.last_exit, until)


@inline
def _note_stay(world: World, node: int, until: float) -> None:
    if len(world.stays):
        world.stays[node].since, world.stays[node].until = world.time, until


@helper
def _begin_stay(world: World, node: int, until: float, rule: int) -> None:
    _note_stay(world, node, until)
    if until < math.inf:
        _schedule_exit(world, node, until, rule)
    schedule_tries(world, node, until)


@helper
def _enter_any(world: World, node: int) -> None:
    stay, rule = _draw_stay(world, node)
    _begin_stay(world, node, world.time + stay, rule)


@inline
def _end_of_wait(world: World, rule: int, since: float) -> float:
    """Given that it has lasted until now."""
    if world.tables.rules[rule].kind == RATE:
        return world.time + _draw_wait(world, rule)
    end = since + _draw_wait(world, rule)
    while end <= world.time and not stopped(world.control):
        end = since + _draw_wait(world, rule)
    return end


@helper
def enter_again(world: World, node: int) -> None:
    """After a pause, at which all that the node had scheduled was dropped. Its tries are scheduled up to the next one."""
    tables, state = world.tables, world.tables.states[world.recorder.states[node]]
    since, until, winner = world.stays[node].since if len(world.stays) else 0.0, math.inf, NONE
    for position in range(state.first_exit, state.last_exit):
        rule = signed(tables.lists[position])
        row = tables.rules[rule]
        if row.first_scale == row.last_scale and fits(world, row.where, node):
            end = _end_of_wait(world, rule, since)
            if end < until:
                until, winner = end, rule
    if len(world.stays):
        world.stays[node].until = until
    if until < math.inf:
        _schedule_exit(world, node, until, winner)
    schedule_tries(world, node, min(until, world.horizon))


@helper
def _enter_simple(world: World, node: int, leaving: int, passing: int) -> None:
    """The same for the commonest kind of state, without the loops over rules."""
    until = world.time + _draw_wait(world, leaving)
    if REACTS:
        _note_stay(world, node, until)
        if world.tables.rules[passing].formula != NONE:
            set_rate_bound(world, passing, node, node)
    if world.time < until < math.inf and world.rates[passing] > 0:
        _schedule_exit(world, node, until, leaving)
        fire_equal_links(world, passing, node, until)
    else:
        _begin_stay(world, node, until, leaving)


@inline
def enter(world: World, node: int) -> None:
    row = world.tables.states[world.recorder.states[node]]
    if row.sole_exit == NONE or len(world.weights) or (world.tables.outbreaks if REACTS else len(world.stays)):
        _enter_any(world, node)
    else:
        _enter_simple(world, node, signed(row.sole_exit), signed(row.sole_contagion))
