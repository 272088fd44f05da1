"""Adaptive importance sampling, on unbiased estimates of the likelihood.

It first approaches the posterior through powers of the likelihood, and sets the number of particles. Then it samples in
rounds, each from a mixture that is fitted to those before. A point's weight is the prior times its estimate, over the
mean density of all these rounds' proposals (Cornuet et al. 2012). No step depends on how many samples are wanted.

With many parameters, the low powers are too far from normal for any proposal to fit them. A search takes their place,
in which the largest weights are clipped to one level (Koblents and Míguez 2015).

The caller asks for a round, evaluates it, and tells the outcome. All that has decided a round is in `State`, so a
sampler that is restored on another processor weighs its points by the proposals that they really came from.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.studies.calibration.proposals import Proposal, effective_count, fitted, log_prior, moved, resampled

_FEWEST_PARTICLES, _FIRST_PARTICLES = 8, 12
_PAIRS = 24  # of evaluations at one point, for the variance of the estimate's logarithm
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal
_BEST_VARIANCE, _TOLERATED_VARIANCE = 1.0, 2.0
_MOST_RISE, _MOST_FALL = 6, 2  # in the number of particles, at a time
_POOR_YIELD = 0.1  # effective samples for each evaluation, below which the particles are tuned again
_RETUNED_VARIANCE, _MOST_RETUNINGS = 0.4, 3
_EXPONENTS = np.geomspace(1, 1e-7, 100)
_STALLING = 1.5  # a round that raises the tempering exponent by less has stalled
_MOST_APPROACHES = 40
_MOST_FAILURES = 3  # rounds in which no evaluation gets further through the data
_APPROACH_WIDENING = 1.5
_MANY_PARAMETERS, _SEARCH_PARTICLES, _MOST_SEARCHES = 7, 2, 80
_CLIPPED_SHARE, _LEAST_GAIN = 0.15, 1.0  # of the points; and in the logarithm of the weight at which they are clipped
SEARCHING, APPROACHING, TUNING, SAMPLING = "searching", "approaching", "tuning", "sampling"
_GROWTH = 0.2  # of all samples so far, in the next round


class Batch(NamedTuple):
    numbers: Array  # of the evaluations
    points: Array
    log_likelihoods: Array
    observations_passed: Array


class Impossible(Exception):
    def __init__(self, observation: int) -> None:
        self.observation = observation


def _weights(logarithms: Array) -> Array:
    highest = logarithms.max()
    return np.exp(logarithms - highest) if highest > -math.inf else np.zeros(len(logarithms))


def _variance_within_pairs(batch: Batch) -> float:
    """Of the estimate's logarithm. Each two evaluations are at the same point."""
    first, second = batch.log_likelihoods.reshape(-1, 2).T
    with np.errstate(invalid="ignore"):
        gaps = np.nan_to_num(abs(first - second), nan=1e9, posinf=1e9)
    return float(np.median(gaps) ** 2 / (2 * _MEDIAN_OF_SQUARE))


class Round(NamedTuple):
    """Its evaluations, from `first` up to `end`, and the plain form of the proposal that they were drawn from."""

    first: int
    end: int
    proposal: list[Any]


@dataclass
class State:
    """Plain data."""

    particles: int
    approach_size: int
    phase: str = APPROACHING
    proposal: list[Any] = field(default_factory=list)
    streams: int = 0  # that rounds have drawn from
    levels: list[float] = field(default_factory=list)  # by round of a search: where it has clipped the log-weights
    approaches: int = 0
    exponent: float = 0.0  # of the likelihood
    furthest: int = -1  # the most observation times that an evaluation has passed
    failures: int = 0
    untuned_particles: int = 0
    retunings: int = 0
    last_approach: Round | None = None  # in which any evaluation was possible
    sampled: list[Round] = field(default_factory=list)


class Sampler:
    """`numbers`, `points` and `weights` are the best sample so far."""

    def __init__(self, size: int, key: Array, most_particles: int, fixed_cost: int = 0) -> None:
        """An evaluation may have a `fixed_cost`, in particles. Fewer than that many would save little."""
        self.size, self.key, self.most_particles = size, key, most_particles
        self.round_size, self.enough = 60 + 50 * size, 15 + 4 * size + size**2 // 2
        self.fewest_particles = min(max(_FEWEST_PARTICLES, fixed_cost), most_particles)
        self.state = State(min(max(_FIRST_PARTICLES, fixed_cost), most_particles), self.round_size)
        if size >= _MANY_PARAMETERS:
            self.state.phase, self.state.particles = SEARCHING, _SEARCH_PARTICLES
        self.numbers, self.points, self.weights = np.zeros(0, int), np.zeros((0, size)), np.zeros(0)
        self._proposals: list[tuple[int, Proposal]] = []  # of the sampling rounds, with their sizes
        self._log_targets, self._log_densities = np.zeros(0), np.zeros(0)

    def restore(self, stored: dict[str, Any], batch_of: Callable[[int, int], Batch]) -> None:
        """`stored` is an earlier state as a dictionary. `batch_of` gives a range of the evaluations."""
        self.state = State(**stored)
        self.state.sampled = [Round(*own) for own in self.state.sampled]
        if self.state.last_approach:
            first, end, proposal = self.state.last_approach
            self._take_alone(batch_of(first, end), Proposal.from_plain(self.size, proposal))
        for first, end, proposal in self.state.sampled:
            self._add(batch_of(first, end), Proposal.from_plain(self.size, proposal))

    @property
    def effective(self) -> float:
        return effective_count(self.weights) if self._proposals else 0.0

    @property
    def log_evidence(self) -> tuple[float, float]:
        """The logarithm of the mean weight, and its standard error. NaN before the rounds of sampling."""
        if not self.effective:
            return math.nan, math.nan
        variance = 1 / self.effective - 1 / len(self.weights)
        return float(np.logaddexp.reduce(self._log_targets - self._log_densities)), math.sqrt(max(variance, 0))

    @property
    def _proposal(self) -> Proposal:
        return Proposal.from_plain(self.size, self.state.proposal)

    def _draw(self, count: int) -> Array:
        self.state.streams += 1
        rng = np.random.default_rng([*self.key.view(np.uint64).tolist(), self.state.streams])
        return self._proposal.draw(rng, count)

    def ask(self) -> Array:
        """The points of the next round, which is to have `state.particles` particles."""
        if self.state.phase in (SEARCHING, APPROACHING):
            return self._draw(self.state.approach_size)
        if self.state.phase == TUNING:
            best = self.points[resampled(self.weights, _PAIRS)]
            return np.repeat(self._draw(_PAIRS) if self.state.exponent == 1 else best, 2, axis=0)
        if self.effective >= self.enough:
            self.state.proposal = fitted(self.points, self.weights).plain()
        elif len(self.state.sampled) > 1 and (level := np.sort(self.weights)[-self.enough]):  # it would never improve
            self.state.proposal = fitted(self.points, np.minimum(self.weights, level)).plain()
        return self._draw(max(self.round_size, int(_GROWTH * len(self._log_targets))))

    def tell(self, batch: Batch) -> None:
        """Raises Impossible."""
        state, told = self.state, Round(int(batch.numbers[0]), int(batch.numbers[-1]) + 1, self.state.proposal)
        if state.phase == SAMPLING:
            state.sampled.append(told)
            self._add(batch, self._proposal)
            if self._needs_retuning():
                state.phase, state.retunings = TUNING, state.retunings + 1
        elif state.phase == TUNING:
            (self._retune if state.sampled else self._tune)(_variance_within_pairs(batch))
        elif state.phase == SEARCHING:
            self._search(batch, told)
        else:
            self._approach(batch, told)
        if state.phase == APPROACHING and (state.approaches == _MOST_APPROACHES or state.failures == _MOST_FAILURES):
            if not len(self.numbers):
                raise Impossible(state.furthest)
            state.phase = SAMPLING

    def _needs_retuning(self) -> bool:
        """The few pairs of a tuning can miss how noisy the estimates are."""
        state, is_poor = self.state, self.effective < _POOR_YIELD * len(self.numbers)
        is_due = len(state.sampled) == 2 and state.retunings < _MOST_RETUNINGS
        return is_poor and is_due and state.particles < self.most_particles

    def _retune(self, variance: float) -> None:
        """With many more particles, the sample starts anew, or its early weights would stay the largest."""
        state, self.state.phase = self.state, SAMPLING
        if (rise := min(variance / _RETUNED_VARIANCE, _MOST_RISE)) >= _STALLING:
            state.particles = min(int(state.particles * rise), self.most_particles)
            state.sampled = []
            self._proposals, self._log_targets, self._log_densities = [], np.zeros(0), np.zeros(0)

    def _tune(self, variance: float) -> None:
        state, was_at_most = self.state, self.state.particles == self.most_particles
        variance *= state.exponent  # a low power of the likelihood bears more noise, and its points are poor ones
        wanted = state.particles * np.clip(variance / _BEST_VARIANCE, 1 / _MOST_FALL, _MOST_RISE)
        state.particles = int(np.clip(wanted, self.fewest_particles, self.most_particles))
        has_outgrown = state.particles >= _MOST_RISE**2 * state.untuned_particles  # those that chose these points
        if variance < _TOLERATED_VARIANCE or was_at_most or (has_outgrown and state.exponent < 1):
            self._end_tuning(SEARCHING if self.size >= _MANY_PARAMETERS and state.exponent == 1 else APPROACHING)

    def _end_tuning(self, otherwise: str) -> None:
        """Sampling begins, unless the proposal is of a lower power, or of far fewer particles."""
        state, change = self.state, self.state.particles / self.state.untuned_particles
        state.phase = SAMPLING if state.exponent == 1 and change < _MOST_RISE else otherwise
        if change <= _STALLING:
            state.approach_size = min(int(state.approach_size * _STALLING), 10 * self.round_size)

    def ask_as_before(self, stored: Array, particles: int) -> Array:
        """For a round of version 0.3, which had no search, tuned by other rules, and did so only before sampling."""
        state, is_tuning = self.state, len(stored) == 2 * _PAIRS and np.array_equal(stored[::2], stored[1::2])
        state.particles = particles
        if is_tuning:
            state.phase = TUNING
            return stored
        if state.phase == TUNING and not state.sampled:
            self._end_tuning(APPROACHING)
        state.phase = SAMPLING if state.sampled or state.phase == SAMPLING else APPROACHING
        return self.ask()

    def _follow_the_furthest(self, batch: Batch) -> None:
        """Where few evaluations get through all the data."""
        state, furthest = self.state, int(batch.observations_passed.max())
        state.failures = state.failures + 1 if not len(self.numbers) and furthest <= state.furthest else 0
        state.furthest = max(state.furthest, furthest)
        best = np.lexsort((batch.log_likelihoods, batch.observations_passed))[-self.enough :]
        state.proposal = fitted(batch.points[best], np.ones(len(best)), _APPROACH_WIDENING).plain()
        state.particles = min(3 * state.particles, self.most_particles)

    def _temper(self, batch: Batch) -> float:
        """Fit the proposal to the highest power of the likelihood that leaves enough points. Returns that power."""
        log_ratios = log_prior(batch.points) - self._proposal.log_density(batch.points)
        tempered = [_weights(log_ratios + exponent * batch.log_likelihoods) for exponent in _EXPONENTS]
        counts = np.array([effective_count(weights) for weights in tempered])
        chosen = int(np.argmax(counts >= min(self.enough, 0.9 * counts.max())))
        self.state.proposal = fitted(batch.points, tempered[chosen], _APPROACH_WIDENING if chosen else 1.0).plain()
        return float(_EXPONENTS[chosen])

    def _search(self, batch: Batch, told: Round) -> None:
        """Fit the proposal to clipped weights, until the true ones are even enough, or two rounds gain little."""
        state = self.state
        log_weights = batch.log_likelihoods + log_prior(batch.points) - self._proposal.log_density(batch.points)
        level = np.sort(log_weights)[-int(_CLIPPED_SHARE * len(log_weights))]
        if level == -math.inf:
            state.phase, state.particles = APPROACHING, max(state.particles, min(_FIRST_PARTICLES, self.most_particles))
            return
        state.last_approach, state.levels = told, [*state.levels, float(level)]
        self._take_alone(batch, self._proposal)
        state.proposal = moved(self._proposal, batch.points, _weights(np.minimum(log_weights, level))).plain()
        has_stalled = len(state.levels) > 2 and state.levels[-1] - state.levels[-3] < _LEAST_GAIN
        if has_stalled or effective_count(self.weights) >= self.enough or len(state.levels) == _MOST_SEARCHES:
            state.phase, state.exponent, state.untuned_particles, state.levels = TUNING, 1.0, state.particles, []

    def _approach(self, batch: Batch, told: Round) -> None:
        state, possible = self.state, np.isfinite(batch.log_likelihoods).sum()
        state.approaches += 1
        if possible:
            state.last_approach = told
            self._take_alone(batch, self._proposal)
        if possible < self.enough:
            self._follow_the_furthest(batch)
            return
        earlier, state.exponent = state.exponent, self._temper(batch)
        if state.exponent == 1 or state.exponent < _STALLING * earlier:
            state.phase, state.untuned_particles = TUNING, state.particles

    def _take_alone(self, batch: Batch, proposal: Proposal) -> None:
        log_ratios = log_prior(batch.points) - proposal.log_density(batch.points)
        self.numbers = batch.numbers
        self.points = batch.points
        self.weights = _weights(log_ratios + batch.log_likelihoods)

    def _add(self, batch: Batch, proposal: Proposal) -> None:
        done = len(self._log_targets)
        self._proposals.append((len(batch.points), proposal))
        new = np.logaddexp.reduce([math.log(count) + own.log_density(batch.points) for count, own in self._proposals])
        old = np.logaddexp(self._log_densities, math.log(len(new)) + proposal.log_density(self.points[:done]))
        self._log_densities = np.concatenate([old, new])
        self._log_targets = np.concatenate([self._log_targets, log_prior(batch.points) + batch.log_likelihoods])
        self.numbers = np.concatenate([self.numbers[:done], batch.numbers])
        self.points = np.concatenate([self.points[:done], batch.points])
        self.weights = _weights(self._log_targets - self._log_densities)
