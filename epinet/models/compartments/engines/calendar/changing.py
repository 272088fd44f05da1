"""A node changes its state, and all that follows from it."""

from epinet.compiled.jit import inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.entering import enter
from epinet.models.compartments.engines.calendar.reacting.dependencies import react
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.interventions.triggers import notify_interventions
from epinet.models.compartments.recording.recorder import note_change
from epinet.models.compartments.tables import is_idle


@inline
def change(world: World, node: int, new: int, source: int) -> None:
    old = signed(world.recorder.states[node])
    note_change(world.recorder, world.time, node, new, source)
    world.idle_work = 0
    if world.tables.can_interrupt:
        world.changes[node] += 1
    if len(world.progress):
        notify_interventions(world, node, old, new)
    if REACTS:
        react(world, node, old, new)
    if not is_idle(world.tables, new):
        enter(world, node)


@inline
def draw_target(world: World, rule: int) -> int:
    row = world.tables.rules[rule]
    if row.last_branch - row.first_branch == 1:
        return signed(row.target)
    drawn, branch = uniform(world.rng), 0
    while drawn >= world.values[row.shares + branch]:
        branch += 1
    return signed(world.tables.lists[row.first_branch + branch])
