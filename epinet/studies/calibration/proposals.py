"""Distributions from which parameters are tried. They live on normal scores, where each prior is a standard normal."""

from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array

_FREEDOM = 8  # of the t distributions, whose tails keep the weights bounded
_WIDE_SHARE, _WIDENING = 0.06, 6.0  # of a part with a larger variance, for what the others miss
_PRIOR_SHARE = 0.02
_MOST_PARTS = 4
_POINTS_A_NUMBER = 10  # effective ones, for each number that is fitted
_STEPS = 12  # of expectation and maximization
_MOST_POINTS = 1500


class Part(NamedTuple):
    share: float
    mean: Array
    root: Array  # Cholesky's, of the scale matrix

    def log_density(self, points: Array) -> Array:
        from scipy.special import gammaln

        size, squares = len(self.mean), np.square((points - self.mean) @ np.linalg.inv(self.root).T).sum(axis=1)
        constant = gammaln((_FREEDOM + size) / 2) - gammaln(_FREEDOM / 2) - size / 2 * np.log(_FREEDOM * np.pi)
        logarithm = constant - np.log(np.diag(self.root)).sum() - (_FREEDOM + size) / 2 * np.log1p(squares / _FREEDOM)
        return np.asarray(np.log(self.share) + logarithm)


def log_prior(points: Array) -> Array:
    return np.asarray(-(np.square(points) + np.log(2 * np.pi)).sum(axis=1) / 2)


class Proposal(NamedTuple):
    """A mixture of t distributions. The prior has the share that they leave."""

    size: int
    parts: tuple[Part, ...] = ()

    @property
    def _prior_share(self) -> float:
        return 1 - sum(part.share for part in self.parts)

    def plain(self) -> list[Any]:
        return [[float(part.share), part.mean.tolist(), part.root.tolist()] for part in self.parts]

    @staticmethod
    def from_plain(size: int, parts: list[Any]) -> "Proposal":
        return Proposal(size, tuple(Part(share, np.array(mean), np.array(root)) for share, mean, root in parts))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        points = rng.standard_normal((count, self.size))
        stretches = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        chosen = np.searchsorted(np.cumsum([part.share for part in self.parts]), rng.random(count))
        for i, part in enumerate(self.parts):
            points[chosen == i] = part.mean + (points * stretches)[chosen == i] @ part.root.T
        return points

    def log_density(self, points: Array) -> Array:
        parts = [np.log(self._prior_share) + log_prior(points), *(part.log_density(points) for part in self.parts)]
        return np.asarray(np.logaddexp.reduce(parts))


def effective_count(weights: Array) -> float:
    """Kish's."""
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def resampled(weights: Array, count: int, offset: float = 0.5) -> Array:
    """Systematically: positions in order, each as often as its weight asks."""
    summed = np.cumsum(weights)
    return np.searchsorted(summed, (np.arange(count) + offset) / count * summed[-1], "right").clip(max=len(weights) - 1)


def _moments(points: Array, weights: Array, usual: Array) -> tuple[Array, Array]:
    """The mean and the covariance, which leans on a `usual` one where few points bear it."""
    mean, count, size = np.average(points, axis=0, weights=weights), effective_count(weights), points.shape[1]
    spread = (points - mean).T * weights @ (points - mean) / weights.sum()
    return mean, (count * spread + size * usual) / (count + size - 1)


def _mixture(points: Array, weights: Array, count: int, spread: Array) -> list[Part]:
    """It starts from slices along the longest axis."""
    axis = np.linalg.eigh(spread)[1][:, -1]
    order = np.argsort(points @ (axis * np.sign(axis[abs(axis).argmax()])), kind="stable")
    slices = np.empty(len(points), int)
    slices[order] = np.minimum(np.cumsum(weights[order]) * count, count - 1)
    owned = (slices == np.arange(count)[:, None]) + 1e-3
    for _ in range(_STEPS if count > 1 else 1):
        own_weights = owned / owned.sum(axis=0) * weights + 1e-300
        moments = [_moments(points, own / own.max(), spread / count) for own in own_weights]
        parts = [
            Part(own.sum(), mean, np.linalg.cholesky(own_spread))
            for own, (mean, own_spread) in zip(own_weights, moments, strict=True)
        ]
        logarithms = np.array([part.log_density(points) for part in parts])
        owned = np.exp(logarithms - logarithms.max(axis=0))
    return parts


def fitted(points: Array, weights: Array, widening: float = 1.0) -> Proposal:
    """To weighted points, with as many parts as they can bear."""
    size, effective = points.shape[1], effective_count(weights)
    kept, counts = np.unique(resampled(weights, _MOST_POINTS), return_counts=True)
    scatter = np.diag(points[np.argsort(weights, kind="stable")[-5 * size - 5 :]].var(axis=0)) / max(
        effective, 1
    ) + 1e-12 * np.eye(size)
    points, weights = points[kept], counts / counts.sum()
    mean, spread = _moments(points, weights, scatter)
    count = int(np.clip(effective / (_POINTS_A_NUMBER * (size + 1) * (size + 2) / 2), 1, _MOST_PARTS))
    rest = 1 - _WIDE_SHARE - _PRIOR_SHARE
    parts = [
        Part(rest * own.share, own.mean, own.root * np.sqrt(widening))
        for own in _mixture(points, weights, count, spread)
    ]
    return Proposal(size, (*parts, Part(_WIDE_SHARE, mean, np.linalg.cholesky(_WIDENING * spread))))


def moved(earlier: Proposal, points: Array, weights: Array) -> Proposal:
    """To its weighted points. Their spread is taken around its own mean, so that it stretches where it goes."""
    steps = points - (earlier.parts[0].mean if earlier.parts else 0)
    root = np.linalg.cholesky(steps.T * weights @ steps / weights.sum())
    return Proposal(earlier.size, (Part(1 - _PRIOR_SHARE, np.average(points, axis=0, weights=weights), root),))
