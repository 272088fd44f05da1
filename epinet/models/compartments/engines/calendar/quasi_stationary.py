"""De Oliveira and Dickman's quasi-stationary method: a run that would die out jumps to one of its earlier states."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below
from epinet.models.compartments.engines.calendar.entering import enter
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.event_queue import SNAPSHOT, clear, schedule
from epinet.models.compartments.recording.recorder import note_change
from epinet.models.compartments.tables import NONE
from epinet.models.immunization import IMMUNE

_RENEWALS = 10  # the stored states are replaced this often over the transient, or over a tenth of the run


@inline
def _schedule_snapshot(sim: Calendar) -> None:
    kept = len(sim.snapshots) // len(sim.state.of_node)
    gap = max(sim.recorder.transient, sim.horizon / 10) / (_RENEWALS * kept)
    if sim.snapshot_count * gap <= sim.horizon:
        schedule(sim.queue, max(sim.snapshot_count * gap, sim.time), SNAPSHOT, 0)


@helper
def take_snapshot(sim: Calendar) -> None:
    """At even steps of time, so that a state is stored in proportion to the time spent in it."""
    n = len(sim.state.of_node)
    kept = len(sim.snapshots) // n
    first = n * (sim.snapshot_count if sim.snapshot_count < kept else below(sim.rng, kept))
    for node in range(n):
        sim.snapshots[first + node] = sim.state.of_node[node]
    sim.snapshot_count += 1
    _schedule_snapshot(sim)


@helper
def revive(sim: Calendar) -> None:
    recorder, n = sim.recorder, len(sim.state.of_node)
    first = n * below(sim.rng, min(sim.snapshot_count, len(sim.snapshots) // n))
    clear(sim.queue, sim.time, sim.values[sim.tables.width])
    for node in range(n):
        if recorder.state.of_node[node] != sim.snapshots[first + node]:
            note_change(recorder, sim.time, node, signed(sim.snapshots[first + node]), NONE)
    for node in range(n):
        if recorder.state.of_node[node] != IMMUNE:
            enter(sim, node)
    _schedule_snapshot(sim)


@helper
def report_fluctuations(sim: Calendar, out: Array) -> None:
    """n (<x²> - <x>²) / <x>, for the share x in each state."""
    measure = sim.horizon - sim.recorder.transient
    for state in range(sim.recorder.kinds):
        tally = sim.state.tallies[state]
        out[sim.tables.outputs[state].chi] = tally.squares / tally.area - tally.area / measure
