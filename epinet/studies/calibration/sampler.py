"""Adaptive importance sampling, on unbiased estimates of the likelihood.

It first approaches the posterior through powers of the likelihood, and sets the number of particles. Then it samples in
rounds, each from a mixture that is fitted to those before. A point's weight is the prior times its estimate, over the
mean density of all these rounds' proposals (Cornuet et al. 2012). No step depends on how many samples are wanted.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.studies.calibration.proposals import Proposal, effective_count, fitted, log_prior, resampled

_FEWEST_PARTICLES, _FIRST_PARTICLES = 8, 12
_PAIRS = 24  # of evaluations at one point, for the variance of the estimate's logarithm
_MEDIAN_OF_SQUARE = 0.455  # of a standard normal
_BEST_VARIANCE, _TOLERATED_VARIANCE = 1.0, 2.0
_MOST_CHANGE = 6  # in the number of particles, at a time
_HEATS = np.geomspace(1, 1e-7, 100)
_STALLING = 1.5  # a round that raises the power by less has stalled
_MOST_APPROACHES = 40
_MOST_FAILURES = 3  # rounds in which no evaluation gets further through the data
_APPROACH_WIDENING = 1.5
_GROWTH = 0.2  # of all samples so far, in the next round


class Batch(NamedTuple):
    numbers: Array  # of the evaluations
    points: Array
    log_likelihoods: Array
    cuts_passed: Array


class Impossible(Exception):
    def __init__(self, cut: int) -> None:
        self.cut = cut


def _weights(logarithms: Array) -> Array:
    highest = logarithms.max()
    return np.exp(logarithms - highest) if highest > -math.inf else np.zeros(len(logarithms))


class Sampler:
    """`numbers`, `points` and `weights` are the best sample so far, also if `evaluate` has raised."""

    def __init__(self, size: int, key: Array, evaluate: Callable[[Array, int], Batch], most_particles: int) -> None:
        self.size, self.key, self._evaluate, self.most_particles = size, key, evaluate, most_particles
        self.particles, self.proposal, self.rounds = min(_FIRST_PARTICLES, most_particles), Proposal(size), 0
        self.round_size, self.enough = 60 + 50 * size, 15 + 4 * size + size**2 // 2
        self.numbers, self.points, self.weights = np.zeros(0, int), np.zeros((0, size)), np.zeros(0)
        self._proposals: list[tuple[int, Proposal]] = []  # of the sampling rounds, with their sizes
        self._log_targets, self._log_densities = np.zeros(0), np.zeros(0)

    @property
    def effective(self) -> float:
        return effective_count(self.weights) if self._proposals else 0.0

    def _round(self, count: int) -> Batch:
        self.rounds += 1
        rng = np.random.default_rng([*self.key.view(np.uint64).tolist(), self.rounds])
        return self._evaluate(self.proposal.draw(rng, count), self.particles)

    def _tune(self) -> float:
        """Set the particles for the sample at hand. Returns the factor by which they have changed."""
        before, points = self.particles, np.repeat(self.points[resampled(self.weights, _PAIRS)], 2, axis=0)
        while True:
            first, second = self._evaluate(points, self.particles).log_likelihoods.reshape(-1, 2).T
            with np.errstate(invalid="ignore"):
                variance = np.median(np.nan_to_num(abs(first - second), nan=1e9, posinf=1e9)) ** 2 / (
                    2 * _MEDIAN_OF_SQUARE
                )
            is_at_most, factor = (
                self.particles == self.most_particles,
                np.clip(variance / _BEST_VARIANCE, 1 / _MOST_CHANGE, _MOST_CHANGE),
            )
            self.particles = int(
                np.clip(self.particles * factor, min(_FEWEST_PARTICLES, self.most_particles), self.most_particles)
            )
            if variance < _TOLERATED_VARIANCE or is_at_most:
                return self.particles / before

    def _follow_the_furthest(self, batch: Batch) -> None:
        """Where few evaluations get through all the data."""
        best = np.lexsort((batch.log_likelihoods, batch.cuts_passed))[-self.enough :]
        self.proposal = fitted(batch.points[best], np.ones(len(best)), _APPROACH_WIDENING)
        self.particles = min(3 * self.particles, self.most_particles)

    def _heat_up(self, batch: Batch, log_ratios: Array) -> float:
        """Fit the proposal to the highest power of the likelihood that leaves enough points. Returns that power."""
        tempered = [_weights(log_ratios + heat * batch.log_likelihoods) for heat in _HEATS]
        counts = np.array([effective_count(weights) for weights in tempered])
        chosen = int(np.argmax(counts >= min(self.enough, 0.9 * counts.max())))
        self.proposal = fitted(batch.points, tempered[chosen], _APPROACH_WIDENING if chosen else 1.0)
        return float(_HEATS[chosen])

    def approach(self) -> None:
        """Raises Impossible."""
        heat, furthest, failures, size = 0.0, -1, 0, self.round_size
        for _ in range(_MOST_APPROACHES):
            batch = self._round(size)
            log_ratios, possible = (
                log_prior(batch.points) - self.proposal.log_density(batch.points),
                np.isfinite(batch.log_likelihoods).sum(),
            )
            if possible:
                self.numbers, self.points, self.weights = (
                    batch.numbers,
                    batch.points,
                    _weights(log_ratios + batch.log_likelihoods),
                )
            if possible < self.enough:
                failures = failures + 1 if not len(self.numbers) and batch.cuts_passed.max() <= furthest else 0
                furthest = max(furthest, int(batch.cuts_passed.max()))
                if failures == _MOST_FAILURES:
                    break
                self._follow_the_furthest(batch)
                continue
            earlier, heat = heat, self._heat_up(batch, log_ratios)
            if heat == 1 or heat < _STALLING * earlier:
                change = self._tune()
                if heat == 1 and change < _MOST_CHANGE:
                    return
                size = size if change > _STALLING else min(int(size * _STALLING), 10 * self.round_size)
        if not len(self.numbers):
            raise Impossible(furthest)

    def sample(self) -> None:
        """One more round."""
        if self._proposals and self.effective >= self.enough:
            self.proposal = fitted(self.points, self.weights)
        done = len(self._log_targets)
        batch = self._round(max(self.round_size, int(_GROWTH * done)))
        self._proposals.append((len(batch.points), self.proposal))
        new = np.logaddexp.reduce([math.log(count) + own.log_density(batch.points) for count, own in self._proposals])
        old = np.logaddexp(self._log_densities, math.log(len(new)) + self.proposal.log_density(self.points[:done]))
        self._log_densities = np.concatenate([old, new])
        self._log_targets = np.concatenate([self._log_targets, log_prior(batch.points) + batch.log_likelihoods])
        self.numbers = np.concatenate([self.numbers[:done], batch.numbers])
        self.points = np.concatenate([self.points[:done], batch.points])
        self.weights = _weights(self._log_targets - self._log_densities)
