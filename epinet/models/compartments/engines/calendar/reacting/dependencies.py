"""What formulas and rewiring need to hear of: the start of a run, its going on after a pause, and a change of state."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.reacting.bands import (
    WIDEST,
    count_in_bands,
    set_bands,
    wind_all_clocks,
)
from epinet.models.compartments.engines.calendar.reacting.hazards import count_change, wind_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import calm_all, stir_any, stop_clock
from epinet.models.compartments.engines.calendar.reacting.rewiring import add_degree, degree_cell, free_stuck
from epinet.models.compartments.engines.calendar.world import World


@inline
def _count(world: World, node: int, old: int, new: int) -> int:
    """Returns how many neighbours have heard of it."""
    stir_any(world, node)
    if len(world.web.spans):
        add_degree(world, old, -world.reactions.facts[degree_cell(world, node)])
        add_degree(world, new, world.reactions.facts[degree_cell(world, node)])
    return count_change(world, node, old, new)


@helper
def react(world: World, node: int, old: int, new: int) -> None:
    count_in_bands(world, old, new)
    if not (world.tables.has_hazards or len(world.tables.circles)):
        return
    heard = _count(world, node, old, new)
    if world.tables.has_hazards:
        stop_clock(world, node)
        wind_clock(world, node)
        for position in range(heard):
            wind_clock(world, signed(world.neighbors[world.reactions.hearers[position]]))
    if world.web.stuck_count:
        free_stuck(world)


@helper
def _count_all_changed(world: World, is_listed: bool) -> None:
    """As if each node had just come from the first state. `is_listed`: whether the ledger has them all."""
    ledger, web = world.ledger, world.web
    set_bands(world, WIDEST)
    if not (world.tables.has_hazards or len(world.tables.circles)):
        return
    for state in range(len(web.degrees)):
        add_degree(world, state, (web.total_degree if state == 0 else 0.0) - web.degrees[state])
    for position in range(ledger.touched_count if is_listed else len(ledger.states)):
        node = signed(ledger.touched[position]) if is_listed else position
        if ledger.states[node]:
            _count(world, node, 0, signed(ledger.states[node]))
    if world.tables.has_hazards:
        wind_all_clocks(world)


@helper
def start_reacting(world: World) -> None:
    calm_all(world)
    _count_all_changed(world, True)


@helper
def resume_reacting(world: World) -> None:
    """Facts and links are as they were at the pause. All else follows from them and from the states."""
    reactions, web = world.reactions, world.web
    for node in range(len(reactions.is_stirred)):
        reactions.is_stirred[node] = 0
    for node in range(len(web.stuck_rules)):
        web.stuck_rules[node] = 0
    reactions.stirred_count, reactions.is_all_stirred, web.stuck_count = 0, True, 0
    _count_all_changed(world, False)


@helper
def report_rewiring(world: World, out: Array, first: int) -> None:
    for rewiring in range(len(world.web.rewired)):
        out[first + rewiring] = world.web.rewired[rewiring]
