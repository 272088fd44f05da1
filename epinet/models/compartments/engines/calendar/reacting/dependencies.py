"""Dependency updates for formulas and rewiring: at the start of a run, after a pause, and at a change of state."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.bands import (
    WIDEST,
    count_in_bands,
    set_bands,
    update_all_clocks,
)
from epinet.models.compartments.engines.calendar.reacting.hazards import count_change, update_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import initialize_any, reset_nodes, stop_clock
from epinet.models.compartments.engines.calendar.reacting.rewiring import add_degree, degree_cell, free_stuck


@inline
def _count(sim: Calendar, node: int, old: int, new: int) -> int:
    """Returns how many neighbours depend on the node."""
    initialize_any(sim, node)
    if len(sim.state.links.spans):
        add_degree(sim, old, -sim.state.covariates[degree_cell(sim, node)])
        add_degree(sim, new, sim.state.covariates[degree_cell(sim, node)])
    return count_change(sim, node, old, new)


@helper
def react(sim: Calendar, node: int, old: int, new: int) -> None:
    count_in_bands(sim, old, new)
    if not (sim.tables.has_hazards or len(sim.tables.neighborhoods)):
        return
    notified = _count(sim, node, old, new)
    if sim.tables.has_hazards:
        stop_clock(sim, node)
        update_clock(sim, node)
        for position in range(notified):
            update_clock(sim, signed(sim.network.neighbors[sim.reactions.dependents[position]]))
    if sim.reactions.stuck_count:
        free_stuck(sim)


@helper
def _count_all_changed(sim: Calendar, is_listed: bool) -> None:
    """As if each node had just come from the first state. `is_listed`: whether the recorder has them all."""
    links = sim.state.links
    set_bands(sim, WIDEST)
    if not (sim.tables.has_hazards or len(sim.tables.neighborhoods)):
        return
    for state in range(len(sim.reactions.degrees)):
        add_degree(sim, state, (links.total_degree if state == 0 else 0.0) - sim.reactions.degrees[state])
    for position in range(sim.state.touched_count if is_listed else len(sim.state.of_node)):
        node = signed(sim.state.touched[position]) if is_listed else position
        if sim.state.of_node[node]:
            _count(sim, node, 0, signed(sim.state.of_node[node]))
    if sim.tables.has_hazards:
        update_all_clocks(sim)


@helper
def start_reacting(sim: Calendar) -> None:
    reset_nodes(sim)
    _count_all_changed(sim, True)


@helper
def resume_reacting(sim: Calendar) -> None:
    """Covariates and links are as they were at the pause. All else follows from them and from the states."""
    reactions = sim.reactions
    for node in range(len(reactions.is_initialized)):
        reactions.is_initialized[node] = 0
    for node in range(len(sim.reactions.stuck_rules)):
        sim.reactions.stuck_rules[node] = 0
    reactions.initialized_count, reactions.is_all_initialized, sim.reactions.stuck_count = 0, True, 0
    _count_all_changed(sim, False)
