"""At a pause all that nodes have scheduled is dropped. After it each draws its next events anew, given its age."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.entering import busy_count, busy_node, enter_again
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.dependencies import resume_reacting
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.recording.recorder import list_touched
from epinet.models.compartments.tables import NONE, is_idle
from epinet.models.immunization import IMMUNE


@helper
def pause_nodes(sim: Calendar) -> None:
    state = sim.state
    state.entry_count = busy_count(sim) if len(state.entry_times) else 0
    state.are_entries_by_node = not is_idle(sim.tables, 0)
    for i in range(state.entry_count):
        state.entry_times[i] = sim.stays[i if state.are_entries_by_node else signed(state.touched[i])].since


@inline
def _forget_spent(sim: Calendar) -> None:
    state, count = sim.state, 0
    for i in range(state.touched_count):
        node = state.touched[count] = state.touched[i]
        count += state.of_node[node] != IMMUNE and not sim.tables.states[state.of_node[node]].is_spent
    state.touched_count = count


@helper
def resume_nodes(sim: Calendar) -> None:
    state = sim.state
    for i in range(state.entry_count):
        sim.stays[i if state.are_entries_by_node else signed(state.touched[i])].since = state.entry_times[i]
    if state.model != sim.model:  # in which other nodes may have been spent
        list_touched(sim.recorder)
    _forget_spent(sim)
    if REACTS:
        resume_reacting(sim)
    for position in range(busy_count(sim)):
        node = busy_node(sim, position)
        if node != NONE:
            enter_again(sim, node)
