"""One evaluation of the filter; or one hidden trajectory, run again and on into the future."""

import math
from typing import Any

from epinet.compiled.control import keep_going, stopped
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, seed, uniform, word
from epinet.compiled.structs import Codes, Integers, Reals, Struct
from epinet.models.base import FAILED, Run
from epinet.models.compartments.engines.calendar.kernel import serve
from epinet.models.compartments.engines.calendar.world import OTHER_PAST, World
from epinet.models.compartments.filter.observation_model import (
    ObservationModel,
    level_of,
    log_likelihood,
    shared_log_likelihood,
)
from epinet.models.compartments.filter.pausing import hand_on
from epinet.models.compartments.filter.store import ParticleStore, load_particle, save_particle
from epinet.models.compartments.recording.recorder import ROUNDING, Recorder, begin

FILTER, FORECAST, ONWARD = range(3)
OBSERVABLES = {  # of an evaluation. Its trajectory follows them: a particle for each observation
    "log_likelihood": "the filter's estimate",
    "cuts_passed": "before every particle had become impossible",
    "fingerprint": "of the hidden state at the data's end",
}
EVALUATION, PARTICLES, FINGERPRINT, TRAJECTORY = range(4)  # in the tail of a row of values
MAX_OBSERVATIONS, MAX_PARTICLES = 2**14, 2**20
_NEXT_TO_ZERO = 1e-300
_FINGERPRINT_MASK = 2**48 - 1  # so that a float holds it

# These four are the method's, given by Kernel.given.
_start: Any = None
_resume: Any = None
_run_events: Any = None
_finish: Any = None


class Filter(Struct):
    """A row of values has those of the whole model, those of its past, those of the series, and the tail."""

    mode: int
    first_past: int
    first_reporting: int
    first_tail: int
    key: Integers  # of the calibration's streams
    own_key: Integers
    observation_times: Reals
    past_observations: int

    recorder: Recorder
    past: World
    world: World
    observed: ObservationModel
    store: ParticleStore
    weights: Reals
    fingerprints: Integers
    offspring: Codes
    parents: Codes  # by observation and particle


@inline
def _stream(evaluation: int, observation: int, particle: int) -> int:
    return (evaluation * MAX_OBSERVATIONS + observation) * MAX_PARTICLES + particle


@helper
def _advance(run: Run, work: Filter, world: World, observation: int, horizon: float) -> bool:
    """From the observation before this one. What happens at an observation comes before it. Returns whether all went well."""
    world.horizon = (
        horizon if observation == len(work.observation_times) else max(horizon * (1 + ROUNDING / 2), _NEXT_TO_ZERO)
    )
    if observation:
        _resume(world, work.observation_times[observation - 1])
    else:
        work.recorder.is_all_touched = world.reactions.is_all_initialized = True
        begin(work.recorder, run)
        _start(world)
        for index in range(len(work.observed.marks)):
            work.observed.marks[index] = 0
    _run_events(world)
    return not (world.fault or world.queue.is_full or stopped(run.control))


@helper
def _fingerprint(world: World) -> int:
    found = 0
    for state in range(len(world.tables.states)):
        tally = world.recorder.tallies[state]
        found = (found * 1_000_003 + tally.count * 8191 + tally.ever) & _FINGERPRINT_MASK
    return found


@helper
def _resample(work: Filter, observation: int, particles: int) -> float:
    """Systematically, into the parents at the next observation. Returns the logarithm of the mean weight."""
    highest, total = -math.inf, 0.0
    for particle in range(particles):
        highest = max(highest, work.weights[particle])
    if highest == -math.inf:
        return highest
    for particle in range(particles):
        total += math.exp(work.weights[particle] - highest)
        work.weights[particle] = total
    offset, before = uniform(work.past.rng), 0
    for particle in range(particles):
        reached = min(int(work.weights[particle] / total * particles + offset), particles)
        work.offspring[particle], before = reached - before, reached
    row, free = (observation + 1) * particles, 0
    for particle in range(particles):  # a parent keeps its place, and its further copies take those of the dead
        work.parents[row + particle] = particle if work.offspring[particle] else work.parents[row + particle]
        for _ in range(work.offspring[particle] - 1):
            while work.offspring[free]:
                free += 1
            work.parents[row + free], free = particle, free + 1
    return highest + math.log(total / particles)


@helper
def _move_particles(run: Run, work: Filter, observation: int, particles: int) -> bool:
    """The copies go first, while their parents are still on the store."""
    past, evaluation = work.past, int(run.values[work.first_tail + EVALUATION])
    for turn in range(2 * particles):
        particle = turn % particles
        parent = signed(work.parents[observation * particles + particle]) if observation else particle
        if (parent == particle) == (turn >= particles):
            if observation:
                load_particle(work.store, past, parent)
            seed(run.rng, work.key, _stream(evaluation, observation, particle))
            if not _advance(run, work, past, observation, work.observation_times[observation]):
                return False
            work.weights[particle], work.fingerprints[particle] = (
                log_likelihood(work.observed, work.recorder, observation),
                _fingerprint(past),
            )
            save_particle(work.store, past, particle)
    return keep_going(run.control, (observation + 1) / work.past_observations)


@helper
def _filter(run: Run, work: Filter) -> int:
    particles, out = int(run.values[work.first_tail + PARTICLES]), run.out
    for place in range(len(out)):
        out[place] = 0
    for observation in range(work.past_observations):
        if not _move_particles(run, work, observation, particles):
            return FAILED
        out[0] += _resample(work, observation, particles) + shared_log_likelihood(work.observed, observation)
        if out[0] == -math.inf:
            return 0
        out[1] += 1
    particle = below(run.rng, particles)
    for observation in range(work.past_observations, 0, -1):
        particle = signed(work.parents[observation * particles + particle])
        out[len(out) - work.past_observations + observation - 1] = particle
    out[2] = work.fingerprints[int(out[len(out) - 1])]
    return 0


@inline
def _note_levels(run: Run, work: Filter, observation: int) -> None:
    for index in range(len(work.observed.series)):
        run.out[observation * len(work.observed.series) + index] = level_of(work.observed, work.recorder, index)


@helper
def _run_past_again(run: Run, work: Filter) -> bool:
    past, tail = work.past, work.first_tail
    for observation in range(work.past_observations):
        seed(
            run.rng,
            work.key,
            _stream(int(run.values[tail + EVALUATION]), observation, int(run.values[tail + TRAJECTORY + observation])),
        )
        if not _advance(run, work, past, observation, work.observation_times[observation]):
            return False
        _note_levels(run, work, observation)
    if _fingerprint(past) != run.values[tail + FINGERPRINT]:
        past.fault = OTHER_PAST
    return not past.fault


@helper
def _go_on(run: Run, work: Filter) -> int:
    world = work.world
    for place in range(len(work.own_key)):
        work.own_key[place] = word(run.rng)
    if not _run_past_again(run, work):
        return FAILED
    serve(world, run, run.values)
    hand_on(work.past, world)
    seed(run.rng, work.own_key, 0)
    if work.mode == ONWARD:
        return _finish(run, world) if _advance(run, work, world, work.past_observations, run.horizon) else FAILED
    for observation in range(work.past_observations, len(work.observation_times)):
        if not _advance(run, work, world, observation, work.observation_times[observation]):
            return FAILED
        _note_levels(run, work, observation)
    return 0


@helper
def simulate(run: Run, work: Filter) -> int:
    serve(work.past, run, run.values[work.first_past :])
    for index in range(len(work.observed.series)):
        own, first = work.observed.reporting[index], work.first_reporting + 3 * index
        own.reported, own.background, own.dispersion = run.values[first], run.values[first + 1], run.values[first + 2]
    return _filter(run, work) if work.mode == FILTER else _go_on(run, work)
