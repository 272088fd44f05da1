"""The start of a run, for an engine that keeps nodes."""

import math

from epinet.compiled.jit import helper
from epinet.compiled.machine import signed
from epinet.compiled.random import failures, spacing
from epinet.models.base import Run
from epinet.models.compartments.features import EXTRAS, IN_STEPS, REACTS
from epinet.models.compartments.recording.recorder import begin, keep_population, open_recorder, place, undo_outbreak
from epinet.models.compartments.recording.synchrony import start_synchrony
from epinet.models.compartments.selection import Pool, by_rank, pick, pool_of
from epinet.models.compartments.simulation import Simulation
from epinet.models.compartments.tables import NONE, target_of
from epinet.models.immunization import IMMUNE, RHO, TARGETS


@helper
def _place_picked(sim: Simulation, count: int, state: int) -> None:
    for i in range(count):
        sim.is_picked[sim.picked[i]] = 0
        place(sim.recorder, signed(sim.picked[i]), state)


@helper
def _immunize(sim: Simulation) -> None:
    targets = int(sim.values[TARGETS])
    if targets:
        everyone = Pool(signed(NONE), signed(NONE), signed(NONE), signed(0), False)
        _place_picked(sim, by_rank(sim, everyone, sim.network.degree_ranking, targets), IMMUNE)
        return
    gap = spacing(sim.values[RHO])
    node = failures(sim.rng, gap)
    while node < len(sim.state.of_node):
        place(sim.recorder, node, IMMUNE)
        node += 1 + failures(sim.rng, gap)


@helper
def place_nodes(sim: Simulation, run: Run) -> None:
    """As `rho` and `initial` say. The later outbreaks of a run for R0 find the population as the first one did."""
    if EXTRAS and sim.recorder.lineage.is_placed:
        undo_outbreak(sim.recorder)
    else:
        begin(sim.recorder, run)
        if EXTRAS and sim.values[RHO] > 0:
            _immunize(sim)
        for choice in range(sim.tables.initial_choices):
            count = pick(sim, choice, pool_of(sim, choice, NONE, 0, False), math.inf)
            _place_picked(sim, count, target_of(sim.tables, choice, 0))
        if EXTRAS:
            keep_population(sim.recorder)
    open_recorder(sim.recorder)
    if (REACTS or IN_STEPS) and len(sim.recorder.synchrony.phases):
        recorder, length = sim.recorder, sim.values[sim.tables.cycle_period]
        start_synchrony(recorder.synchrony, sim.state, length, recorder.step, run.transient, run.horizon)
        recorder.gauges[len(recorder.gauges) - 1] = recorder.synchrony.sigma
