"""A node's clock has run out."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.changing import change
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.hazards import (
    choose_hazard,
    size_of_neighborhood,
    update_clock,
    walk_neighborhood,
)
from epinet.models.compartments.engines.calendar.reacting.initialization import incoming
from epinet.models.compartments.engines.calendar.reacting.rewiring import rewire
from epinet.models.compartments.engines.calendar.thinning import is_accepted
from epinet.models.compartments.event_queue import LINK, OWN_RATE, Event
from epinet.models.compartments.recording.lineage import is_sterile
from epinet.models.compartments.rules import draw_target
from epinet.models.compartments.tables import NONE


@inline
def _choose_link(sim: Calendar, rule: int, node: int) -> tuple[int, int]:
    """The neighbour and the slot, in proportion to their parts. NONE if there is none."""
    row = sim.tables.rules[rule]
    drawn = uniform(sim.rng) if row.neighborhood != NONE else 0.0
    is_blamed = row.neighborhood != NONE and row.is_contagion and sim.recorder.has_details
    if row.by == NONE and row.rewiring == NONE and not is_blamed:
        return NONE, NONE
    position = walk_neighborhood(sim, rule, node, drawn * size_of_neighborhood(sim, rule, node))[0]
    return (NONE, NONE) if position == NONE else incoming(sim, position)


@inline
def _try_rule(sim: Calendar, event: Event, rule: int, node: int) -> None:
    """Without `by`, a neighbour is only blamed for the change, in the events and in R0."""
    row, (source, slot) = sim.tables.rules[rule], _choose_link(sim, rule, node)
    if row.rewiring != NONE:
        rewire(sim, rule, node, slot)
        return
    event.rule, event.slot = rule, max(slot, 0)
    event.kind, event.source = (OWN_RATE, node) if row.by == NONE else (LINK, source)
    if is_accepted(sim, event) and not (source != NONE and is_sterile(sim.recorder.lineage, source)):
        change(sim, node, draw_target(sim, rule), source)


@helper
def try_hazards(sim: Calendar, event: Event) -> None:
    node = signed(event.node)
    rule = choose_hazard(sim, node)
    if rule != NONE:
        _try_rule(sim, event, rule, node)
    if not sim.reactions.clocks[node].bound:
        update_clock(sim, node)
