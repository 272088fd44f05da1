"""Exact binomial and Poisson variates, by inversion where the mean is small, and else by Hörmann's rejection (1993)."""

import math

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.random import uniform

_LEAST_FOR_REJECTION = 10.0  # a mean
_LEAST_FOR_SERIES = 16  # a whole number, for Stirling's series


@inline
def _stirling_error(k: float) -> float:
    """ln k! less (k + ½) ln(k + 1) − (k + 1) + ½ ln 2π."""
    if k < _LEAST_FOR_SERIES:
        return math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - 0.5 * math.log(2 * math.pi)
    square = 1 / ((k + 1) * (k + 1))
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) / (k + 1)


@inline
def _log_factorial_ratio(top: float, bottom: float, log_unit: float) -> float:
    """ln(top! / bottom!) less (top − bottom) · log_unit, without the cancellation of two huge logarithms."""
    gap = top - bottom
    leading = (bottom + 0.5) * math.log1p(gap / (bottom + 1)) + gap * (math.log(top + 1) - log_unit - 1)
    return leading + _stirling_error(top) - _stirling_error(bottom)


@helper
def _binomial_by_inversion(rng: Array, trials: int, p: float) -> int:
    odds, none = p / (1 - p), math.exp(trials * math.log1p(-p))
    while True:
        left, mass, count = uniform(rng), none, 0
        while left >= mass > 0:
            left, count = left - mass, count + 1
            mass *= odds * (trials - count + 1) / count
        if mass > 0:  # otherwise rounding has left a sliver beyond the last count
            return count


@helper
def _binomial_by_rejection(rng: Array, trials: int, p: float) -> int:
    spread = math.sqrt(trials * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a, centre, squeeze = -0.0873 + 0.0248 * b + 0.01 * p, trials * p + 0.5, 0.92 - 4.2 / b
    while True:
        u, v = uniform(rng) - 0.5, uniform(rng)
        edge = 0.5 - abs(u)
        count = math.floor((2 * a / edge + b) * u + centre) if edge > 1e-15 else -1
        if not 0 <= count <= trials:
            continue
        if edge >= 0.07 and v <= squeeze:
            return count
        mode, height = math.floor((trials + 1) * p), v * (2.83 + 5.1 / b) * spread / (a / (edge * edge) + b)
        of_successes = _log_factorial_ratio(1.0 * mode, 1.0 * count, math.log(trials * p))
        of_failures = _log_factorial_ratio(1.0 * (trials - mode), 1.0 * (trials - count), math.log(trials * (1 - p)))
        if math.log(height) <= of_successes + of_failures:
            return count


@helper
def binomial(rng: Array, trials: int, p: float) -> int:
    rarer = min(p, 1 - p)
    if trials == 0 or rarer <= 0:
        count = 0
    elif trials * rarer < _LEAST_FOR_REJECTION:
        count = _binomial_by_inversion(rng, trials, rarer)
    else:
        count = _binomial_by_rejection(rng, trials, rarer)
    return count if p <= 0.5 else trials - count


@helper
def _poisson_by_inversion(rng: Array, mean: float) -> int:
    while True:
        left, mass, count = uniform(rng), math.exp(-mean), 0
        while left >= mass > 0:
            left, count = left - mass, count + 1
            mass *= mean / count
        if mass > 0:
            return count


@helper
def poisson(rng: Array, mean: float) -> int:
    if mean < _LEAST_FOR_REJECTION:
        return _poisson_by_inversion(rng, mean)
    b = 0.931 + 2.53 * math.sqrt(mean)
    a, squeeze = -0.059 + 0.02483 * b, 0.9277 - 3.6224 / (b - 2)
    while True:
        u, v = uniform(rng) - 0.5, uniform(rng)
        edge = 0.5 - abs(u)
        count = math.floor((2 * a / edge + b) * u + mean + 0.43) if edge > 1e-15 else -1
        if edge >= 0.07 and v <= squeeze:
            return count
        if count < 0 or (edge < 0.013 and v > edge):
            continue
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b)
        log_mass = (count + 1 - mean) - count * math.log1p((count + 1 - mean) / mean) - _stirling_error(1.0 * count)
        if math.log(height) <= log_mass - 0.5 * math.log(2 * math.pi * (count + 1)):
            return count
