"""Which nodes and links a rule concerns, and the scheduling of a node's event."""

from epinet.compiled.jit import inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import schedule
from epinet.models.compartments.tables import ALL_STATES, NONE


@inline
def fits(world: World, mask: int, node: int) -> bool:
    return mask == NONE or world.masks[mask * len(world.recorder.states) + node] != 0


@inline
def is_among(world: World, state_set: int, state: int) -> int:
    return 0 if state_set == NONE else signed(world.tables.state_sets[state_set + state])


@inline
def is_in_layers(world: World, layer_set: int, slot: int) -> bool:
    return layer_set == NONE or world.tables.layer_sets[layer_set + world.layers[slot]] != 0


@inline
def can_be_caught(world: World, rule: int, node: int) -> bool:
    """Now or later."""
    return world.tables.can_become[world.tables.rules[rule].source * ALL_STATES + world.recorder.states[node]] != 0


@inline
def schedule_for(
    world: World, time: float, until: float, kind: int, rule: int, node: int, source: int, slot: int
) -> None:
    if time <= world.horizon:
        event = schedule(world.queue, time, kind, rule)
        event.until, event.node, event.source, event.slot, event.epoch = until, node, source, slot, world.epoch
        if world.tables.can_interrupt:
            event.stamp = world.changes[source]
