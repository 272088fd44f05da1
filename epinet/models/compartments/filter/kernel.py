"""One evaluation of the filter; or one hidden trajectory, run again and on into the future."""

import math
from typing import NamedTuple

from epinet.compiled.control import keep_going, stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, seed, uniform, word
from epinet.compiled.structs import Codes, Integers, Reals, Struct
from epinet.models.base import FAILED, Run
from epinet.models.compartments.faults import OTHER_PAST
from epinet.models.compartments.filter.observation_model import (
    ObservationModel,
    clear_marks,
    delay_entries,
    level_of,
    log_likelihood,
    set_reporting,
    shared_log_likelihood,
)
from epinet.models.compartments.filter.store import ParticleStore, load_particle, save_particle
from epinet.models.compartments.recording.recorder import Recorder
from epinet.models.compartments.simulation import Simulation, advance_to, connect, finish, start
from epinet.models.compartments.state import State

FILTER, FORECAST, ONWARD = range(3)
OBSERVABLES = {  # of an evaluation. Its trajectory follows them: a particle for each observation time
    "log_likelihood": "the filter's estimate",
    "cuts_passed": "observation times before every particle had become impossible",
    "fingerprint": "of the hidden state at the data's end",
}
_LOG_LIKELIHOOD, _PASSED, _FINGERPRINT, _TRAJECTORY = range(4)
EVALUATION, PARTICLES, FINGERPRINT, TRAJECTORY = range(4)  # in the tail of a row of values
MAX_OBSERVATIONS, MAX_PARTICLES = 2**14, 2**20
_FINGERPRINT_MASK = 2**48 - 1  # so that a float holds it


class Filter(Struct):
    """A row of values has those of the whole model, those of its past, those of the series, and the tail."""

    mode: int
    first_reporting: int
    first_tail: int
    key: Integers  # of the calibration's streams
    future_key: Integers
    pauses: Reals
    past_pauses: int
    observed: ObservationModel
    store: ParticleStore
    weights: Reals
    fingerprints: Integers
    offspring: Codes
    ancestors: Codes  # by pause and particle


class Work(NamedTuple):
    """The two simulations share their state and their recorder."""

    filter: Filter
    past: Simulation
    whole: Simulation
    recorder: Recorder


@inline
def _advance(run: Run, pf: Filter, past: Simulation, pause: int, particle: int) -> bool:
    """From the pause before this one, on the particle's stream. Returns whether all went well."""
    evaluation = int(run.values[pf.first_tail + EVALUATION])
    seed(run.rng, pf.key, (evaluation * MAX_OBSERVATIONS + pause) * MAX_PARTICLES + particle)
    if pause == 0:
        start(past, run)
        clear_marks(pf.observed, past.state)
    is_well = advance_to(past, pf.pauses[pause]) and not stopped(run.control)
    if pf.observed.delays:
        delay_entries(pf.observed, past.state, pause)
    return is_well


@helper
def _fingerprint(sim: Simulation) -> int:
    found = 0
    for state in range(len(sim.tables.states)):
        tally = sim.state.tallies[state]
        found = (found * 1_000_003 + tally.count * 8191 + tally.ever) & _FINGERPRINT_MASK
    return found


@helper
def _resample(pf: Filter, rng: Array, pause: int, particles: int) -> float:
    """Systematically, into the ancestors at the next pause. Returns the logarithm of the mean weight."""
    highest, total = -math.inf, 0.0
    for particle in range(particles):
        highest = max(highest, pf.weights[particle])
    if highest == -math.inf:
        return highest
    for particle in range(particles):
        total += math.exp(pf.weights[particle] - highest)
        pf.weights[particle] = total
    offset, before = uniform(rng), 0
    for particle in range(particles):
        reached = min(int(pf.weights[particle] / total * particles + offset), particles)
        pf.offspring[particle], before = reached - before, reached
    row, free = (pause + 1) * particles, 0
    for particle in range(particles):  # an ancestor keeps its place, and its further copies take those of the dead
        if pf.offspring[particle]:
            pf.ancestors[row + particle] = particle
        for _ in range(pf.offspring[particle] - 1):
            while pf.offspring[free]:
                free += 1
            pf.ancestors[row + free], free = particle, free + 1
    return highest + math.log(total / particles)


@helper
def _propagate(run: Run, pf: Filter, past: Simulation, pause: int, particles: int, of_copies: bool) -> bool:
    """Either the particles that are copies of another, or those that are their own ancestors."""
    for particle in range(particles):
        ancestor = signed(pf.ancestors[pause * particles + particle]) if pause else particle
        if (ancestor != particle) != of_copies:
            continue
        if pause:
            load_particle(pf.store, ancestor)
        if not _advance(run, pf, past, pause, particle):
            return False
        pf.weights[particle] = log_likelihood(pf.observed, past.state, pause)
        pf.fingerprints[particle] = _fingerprint(past)
        save_particle(pf.store, particle)
    return True


@helper
def _filter(run: Run, pf: Filter, past: Simulation) -> int:
    particles, out = int(run.values[pf.first_tail + PARTICLES]), run.out
    for place in range(len(out)):
        out[place] = 0
    for pause in range(pf.past_pauses):
        for of_copies in (True, False):  # the copies go first, while their ancestors are still in the store
            if not _propagate(run, pf, past, pause, particles, of_copies):
                return FAILED
        out[_LOG_LIKELIHOOD] += _resample(pf, run.rng, pause, particles) + shared_log_likelihood(pf.observed, pause)
        if out[_LOG_LIKELIHOOD] == -math.inf or not keep_going(run.control, (pause + 1) / pf.past_pauses):
            return 0
        out[_PASSED] += 1
    particle = below(run.rng, particles)
    for pause in range(pf.past_pauses, 0, -1):
        particle = signed(pf.ancestors[pause * particles + particle])
        out[_TRAJECTORY + pause - 1] = particle
    out[_FINGERPRINT] = pf.fingerprints[int(out[len(out) - 1])]
    return 0


@inline
def _note_levels(run: Run, pf: Filter, state: State, pause: int) -> None:
    for series in range(len(pf.observed.series)):
        run.out[pause * len(pf.observed.series) + series] = level_of(pf.observed, state, series)


@helper
def _replay(run: Run, pf: Filter, past: Simulation) -> bool:
    for pause in range(pf.past_pauses):
        if not _advance(run, pf, past, pause, int(run.values[pf.first_tail + TRAJECTORY + pause])):
            return False
        _note_levels(run, pf, past.state, pause)
    if _fingerprint(past) != run.values[pf.first_tail + FINGERPRINT]:
        past.fault = OTHER_PAST
    return not past.fault


@helper
def _go_on(run: Run, pf: Filter, past: Simulation, whole: Simulation) -> int:
    for place in range(len(pf.future_key)):
        pf.future_key[place] = word(run.rng)
    if not _replay(run, pf, past):
        return FAILED
    connect(whole, run)
    seed(run.rng, pf.future_key, 0)
    if pf.mode == ONWARD:
        return finish(whole, run) if advance_to(whole, run.horizon) else FAILED
    for pause in range(pf.past_pauses, len(pf.pauses)):
        if not advance_to(whole, pf.pauses[pause]):
            return FAILED
        if pf.observed.delays:
            delay_entries(pf.observed, whole.state, pause)
        _note_levels(run, pf, whole.state, pause)
    return 0


@helper
def simulate(run: Run, work: Work) -> int:
    pf = work.filter
    connect(work.past, run)
    set_reporting(pf.observed, run.values[pf.first_reporting :])
    return _filter(run, pf, work.past) if pf.mode == FILTER else _go_on(run, pf, work.past, work.whole)
