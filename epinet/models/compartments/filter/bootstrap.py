"""One evaluation by the bootstrap filter: the particles move as the model does, and are resampled when few count."""

import math

from epinet.compiled.control import keep_going
from epinet.compiled.jit import Array, helper
from epinet.compiled.machine import signed
from epinet.compiled.random import below, uniform
from epinet.models.base import FAILED, Run
from epinet.models.compartments.filter.memory import (
    FOUND_FINGERPRINT,
    FOUND_TRAJECTORY,
    LOG_LIKELIHOOD,
    PARTICLES,
    PASSED,
    Filter,
    advance_particle,
    fingerprint_of,
    start_particle,
)
from epinet.models.compartments.filter.observation_model import log_likelihood, shared_log_likelihood
from epinet.models.compartments.filter.store import load_particle, save_particle
from epinet.models.compartments.simulation import Simulation

_THINNED = 0.7  # the effective share of the particles, below which they are resampled


@helper
def _normalize(pf: Filter, particles: int) -> tuple[float, float]:
    """The weights, to a mean of 1. Returns the logarithm of their mean before, and their effective number."""
    highest, total, squares = -math.inf, 0.0, 0.0
    for particle in range(particles):
        highest = max(highest, pf.log_weights[particle])
    if highest == -math.inf:
        return highest, 0.0
    for particle in range(particles):
        weight = math.exp(pf.log_weights[particle] - highest)
        total, squares = total + weight, squares + weight * weight
        pf.summed_weights[particle] = total
    log_mean = highest + math.log(total / particles)
    for particle in range(particles):
        pf.log_weights[particle] -= log_mean
    return log_mean, total * total / squares


@helper
def _resample(pf: Filter, rng: Array, pause: int, particles: int) -> None:
    """Systematically, into the ancestors at the next pause."""
    total = pf.summed_weights[particles - 1]
    offset, before = uniform(rng), 0
    for particle in range(particles):
        reached = min(int(pf.summed_weights[particle] / total * particles + offset), particles)
        pf.offspring[particle], pf.log_weights[particle], before = reached - before, 0.0, reached
    row, free = (pause + 1) * particles, 0
    for particle in range(particles):  # an ancestor keeps its place, and its further copies take those of the dead
        if pf.offspring[particle]:
            pf.ancestors[row + particle] = particle
        for _ in range(pf.offspring[particle] - 1):
            while pf.offspring[free]:
                free += 1
            pf.ancestors[row + free], free = particle, free + 1


@helper
def _choose_ancestors(pf: Filter, rng: Array, pause: int, particles: int) -> float:
    """Returns the logarithm of the mean weight. The last pause always resamples, so that any particle can be taken."""
    log_mean, effective = _normalize(pf, particles)
    if effective and (effective < _THINNED * particles or pause == pf.past_pauses - 1):
        _resample(pf, rng, pause, particles)
    else:
        for particle in range(particles):
            pf.ancestors[(pause + 1) * particles + particle] = particle
    return log_mean


@helper
def _propagate(run: Run, pf: Filter, past: Simulation, pause: int, particles: int, of_copies: bool) -> bool:
    """Either the particles that are copies of another, or those that are their own ancestors."""
    for particle in range(particles):
        ancestor = signed(pf.ancestors[pause * particles + particle]) if pause else particle
        if (ancestor != particle) != of_copies:
            continue
        if pause:
            load_particle(pf.store, ancestor)
        else:
            start_particle(run, pf, past, particle)
            pf.log_weights[particle] = 0.0
        if not advance_particle(run, pf, past, pause, particle):
            return False
        pf.log_weights[particle] += log_likelihood(pf.observed, past.state, pause)
        pf.fingerprints[particle] = fingerprint_of(past)
        save_particle(pf.store, particle)
    return True


@helper
def bootstrap_filter(run: Run, pf: Filter, past: Simulation) -> int:
    particles, out = int(run.values[pf.first_tail + PARTICLES]), run.out
    for place in range(len(out)):
        out[place] = 0
    for pause in range(pf.past_pauses):
        for of_copies in (True, False):  # the copies go first, while their ancestors are still in the store
            if not _propagate(run, pf, past, pause, particles, of_copies):
                return FAILED
        out[LOG_LIKELIHOOD] += _choose_ancestors(pf, run.rng, pause, particles) + shared_log_likelihood(
            pf.observed, pause
        )
        if out[LOG_LIKELIHOOD] == -math.inf or not keep_going(run.control, (pause + 1) / pf.past_pauses):
            return 0
        out[PASSED] += 1
    particle = below(run.rng, particles)
    for pause in range(pf.past_pauses, 0, -1):
        particle = signed(pf.ancestors[pause * particles + particle])
        out[FOUND_TRAJECTORY + pause - 1] = particle
    out[FOUND_FINGERPRINT] = pf.fingerprints[int(out[FOUND_TRAJECTORY + pf.past_pauses - 1])]
    return 0
