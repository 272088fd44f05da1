"""A node changes its state, and all that follows from it."""

from epinet.compiled.jit import inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.entering import enter
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.dependencies import react
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.interventions.triggers import notify_interventions
from epinet.models.compartments.recording.recorder import note_change
from epinet.models.compartments.tables import is_idle


@inline
def change(sim: Calendar, node: int, new: int, source: int) -> None:
    old = signed(sim.state.of_node[node])
    note_change(sim.recorder, sim.time, node, new, source)
    sim.idle_work = 0
    if sim.tables.can_interrupt:
        sim.changes[node] += 1
    if len(sim.tables.interventions):
        notify_interventions(sim, node, old, new)
    if REACTS:
        react(sim, node, old, new)
    if not is_idle(sim.tables, new):
        enter(sim, node)
