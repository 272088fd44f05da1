"""A node's clock has run out."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.changing import change, draw_target
from epinet.models.compartments.engines.calendar.reacting.hazards import (
    choose_hazard,
    size_of_neighborhood,
    update_clock,
    walk_neighborhood,
)
from epinet.models.compartments.engines.calendar.reacting.initialization import incoming
from epinet.models.compartments.engines.calendar.reacting.rewiring import rewire
from epinet.models.compartments.engines.calendar.thinning import is_accepted
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import LINK, OWN_RATE, Event
from epinet.models.compartments.recording.lineage import is_sterile
from epinet.models.compartments.tables import NONE


@inline
def _choose_link(world: World, rule: int, node: int) -> tuple[int, int]:
    """The neighbour and the slot, in proportion to their parts. NONE if there is none."""
    row = world.tables.rules[rule]
    drawn = uniform(world.rng) if row.neighborhood != NONE else 0.0
    is_wanted = (
        row.by != NONE
        or row.rewiring != NONE
        or (row.neighborhood != NONE and row.is_contagion and world.recorder.has_details)
    )
    position = (
        walk_neighborhood(world, rule, node, drawn * size_of_neighborhood(world, rule, node))[0] if is_wanted else NONE
    )
    return (NONE, NONE) if position == NONE else incoming(world, position)


@inline
def _try_rule(world: World, event: Event, rule: int, node: int) -> None:
    """Without `by`, a neighbour is only blamed for the change, in the events and in R0."""
    row, (source, slot) = world.tables.rules[rule], _choose_link(world, rule, node)
    if row.rewiring != NONE:
        rewire(world, rule, node, slot)
        return
    event.rule, event.slot = rule, max(slot, 0)
    event.kind, event.source = (OWN_RATE, node) if row.by == NONE else (LINK, source)
    if is_accepted(world, event) and not (source != NONE and is_sterile(world.recorder.lineage, source)):
        change(world, node, draw_target(world, rule), source)


@helper
def try_hazards(world: World, event: Event) -> None:
    node = signed(event.node)
    rule = choose_hazard(world, node)
    if rule != NONE:
        _try_rule(world, event, rule, node)
    if not world.reactions.clocks[node].bound:
        update_clock(world, node)
