"""Whom a rule can still change, and the scheduling of a node's event."""

from epinet.compiled.jit import inline
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.event_queue import schedule
from epinet.models.compartments.tables import ALL_STATES


@inline
def can_be_caught(sim: Calendar, rule: int, node: int) -> bool:
    """Now or later."""
    return sim.tables.can_become[sim.tables.rules[rule].source * ALL_STATES + sim.state.of_node[node]] != 0


@inline
def schedule_for(
    sim: Calendar, time: float, until: float, kind: int, rule: int, node: int, source: int, slot: int
) -> None:
    if time <= sim.horizon:
        event = schedule(sim.queue, time, kind, rule)
        event.until, event.node, event.source, event.slot, event.epoch = until, node, source, slot, sim.epoch
        if sim.tables.can_interrupt:
            event.stamp = sim.changes[source]
