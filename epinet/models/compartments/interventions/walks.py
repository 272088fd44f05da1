"""Scales that drift: the logarithm of the factor makes a random walk, which is part of a run's state."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.random import normal
from epinet.models.compartments.features import GIVES_INNOVATIONS
from epinet.models.compartments.recording.recorder import sample_until
from epinet.models.compartments.simulation import Simulation, progress_of, switch_of
from epinet.models.compartments.tables import WALK
from epinet.models.sampling import ROUNDING

_HIGHEST = 1e100  # so that no factor becomes infinite, however long it drifts


@inline
def _innovation(sim: Simulation) -> float:
    if GIVES_INNOVATIONS and sim.state.innovations_taken < len(sim.innovations):
        sim.state.innovations_taken += 1
        return sim.innovations[sim.state.innovations_taken - 1]
    return normal(sim.rng)


@inline
def _walk(sim: Simulation, index: int, group: int) -> float:
    """Make the changes that are due. Returns the factor."""
    switch, first = switch_of(sim, index, group), sim.tables.interventions[index].bound + 1
    if not switch.is_on:
        return 1.0
    deviation, every = sim.values[first], sim.values[first + 1]
    due = int((sim.time * (1 + 2 * ROUNDING) - switch.since) / every) - switch.walked
    if due > 0:
        switch.factor = min(switch.factor * math.exp(deviation * math.sqrt(due) * _innovation(sim)), _HIGHEST)
        switch.walked += due
    return switch.factor


@helper
def advance_walks(sim: Simulation) -> None:
    """At the start of a step. The series of a walk holds the mean of its groups' factors."""
    for index in range(len(sim.tables.interventions)):
        row, total = sim.tables.interventions[index], 0.0
        if row.scale_kind == WALK:
            for group in range(progress_of(sim, index).groups):
                total += _walk(sim, index, group)
            gauge, mean = sim.recorder.walk_gauges[row.slot], total / progress_of(sim, index).groups
            if mean != sim.recorder.gauges[gauge]:
                sample_until(sim.recorder, sim.time)
                sim.recorder.gauges[gauge] = mean
