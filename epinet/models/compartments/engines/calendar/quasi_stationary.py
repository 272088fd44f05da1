"""De Oliveira and Dickman's quasi-stationary method: a run that would die out jumps to one of its earlier states."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.models.compartments.engines.calendar.entering import enter
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import SNAPSHOT, clear, schedule
from epinet.models.compartments.recording.recorder import note_change
from epinet.models.compartments.tables import NONE
from epinet.models.immunization import IMMUNE

_RENEWALS = 10  # the stored states are replaced this often over the transient, or over a tenth of the run


@inline
def _schedule_snapshot(world: World) -> None:
    kept = len(world.snapshots) // len(world.recorder.states)
    gap = max(world.recorder.transient, world.horizon / 10) / (_RENEWALS * kept)
    if world.snapshot_count * gap <= world.horizon:
        schedule(world.queue, max(world.snapshot_count * gap, world.time), SNAPSHOT, 0)


@helper
def take_snapshot(world: World) -> None:
    """At even steps of time, so that a state is stored in proportion to the time spent in it."""
    n = len(world.recorder.states)
    kept = len(world.snapshots) // n
    first = n * (world.snapshot_count if world.snapshot_count < kept else below(world.rng, kept))
    for node in range(n):
        world.snapshots[first + node] = world.recorder.states[node]
    world.snapshot_count += 1
    _schedule_snapshot(world)


@helper
def revive(world: World) -> None:
    recorder, n = world.recorder, len(world.recorder.states)
    first = n * below(world.rng, min(world.snapshot_count, len(world.snapshots) // n))
    clear(world.queue, world.time, world.values[world.tables.width])
    for node in range(n):
        if recorder.states[node] != world.snapshots[first + node]:
            note_change(recorder, world.time, node, signed(world.snapshots[first + node]), NONE)
    for node in range(n):
        if recorder.states[node] != IMMUNE:
            enter(world, node)
    _schedule_snapshot(world)


@helper
def report_fluctuations(world: World, out: Array, first: int) -> None:
    """n (<x²> - <x>²) / <x>, for the share x in each state."""
    measure = world.horizon - world.recorder.transient
    for state in range(world.recorder.kinds):
        tally = world.recorder.tallies[state]
        out[first + state] = tally.squares / tally.area - tally.area / measure
