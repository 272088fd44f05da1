"""What formulas and rewiring need to hear of: the start of a run, its going on after a pause, and a change of state."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.reacting.bands import (
    WIDEST,
    count_in_bands,
    set_bands,
    update_all_clocks,
)
from epinet.models.compartments.engines.calendar.reacting.hazards import count_change, update_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import initialize_any, reset_nodes, stop_clock
from epinet.models.compartments.engines.calendar.reacting.rewiring import add_degree, degree_cell, free_stuck
from epinet.models.compartments.engines.calendar.world import World


@inline
def _count(world: World, node: int, old: int, new: int) -> int:
    """Returns how many neighbours have notified of it."""
    initialize_any(world, node)
    if len(world.dynamic.spans):
        add_degree(world, old, -world.reactions.covariates[degree_cell(world, node)])
        add_degree(world, new, world.reactions.covariates[degree_cell(world, node)])
    return count_change(world, node, old, new)


@helper
def react(world: World, node: int, old: int, new: int) -> None:
    count_in_bands(world, old, new)
    if not (world.tables.has_hazards or len(world.tables.neighborhoods)):
        return
    notified = _count(world, node, old, new)
    if world.tables.has_hazards:
        stop_clock(world, node)
        update_clock(world, node)
        for position in range(notified):
            update_clock(world, signed(world.neighbors[world.reactions.dependents[position]]))
    if world.dynamic.stuck_count:
        free_stuck(world)


@helper
def _count_all_changed(world: World, is_listed: bool) -> None:
    """As if each node had just come from the first state. `is_listed`: whether the recorder has them all."""
    recorder, dynamic = world.recorder, world.dynamic
    set_bands(world, WIDEST)
    if not (world.tables.has_hazards or len(world.tables.neighborhoods)):
        return
    for state in range(len(dynamic.degrees)):
        add_degree(world, state, (dynamic.total_degree if state == 0 else 0.0) - dynamic.degrees[state])
    for position in range(recorder.touched_count if is_listed else len(recorder.states)):
        node = signed(recorder.touched[position]) if is_listed else position
        if recorder.states[node]:
            _count(world, node, 0, signed(recorder.states[node]))
    if world.tables.has_hazards:
        update_all_clocks(world)


@helper
def start_reacting(world: World) -> None:
    reset_nodes(world)
    _count_all_changed(world, True)


@helper
def resume_reacting(world: World) -> None:
    """Covariates and links are as they were at the pause. All else follows from them and from the states."""
    reactions, dynamic = world.reactions, world.dynamic
    for node in range(len(reactions.is_initialized)):
        reactions.is_initialized[node] = 0
    for node in range(len(dynamic.stuck_rules)):
        dynamic.stuck_rules[node] = 0
    reactions.initialized_count, reactions.is_all_initialized, dynamic.stuck_count = 0, True, 0
    _count_all_changed(world, False)


@helper
def report_rewiring(world: World, out: Array, first: int) -> None:
    for rewiring in range(len(world.dynamic.rewired)):
        out[first + rewiring] = world.dynamic.rewired[rewiring]
