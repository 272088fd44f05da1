"""Exact variates of counts: by inversion where the mean is small, and else by Hörmann's rejection (1993)."""

import math

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.random import as_uniform, reserve, uniform

_LEAST_FOR_REJECTION = 10.0  # a mean
_NEAR_MODE = 15
_LEAST_FOR_EXPANSION, _FURTHEST_SCORE = 10.0, 3.5  # a variance, and a normal score
_NEGLIGIBLE_MASS = 1e-30  # over that of the mode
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
def _binomial_by_inversion(rng: Array, trials: int, p: float, hazard: float, left: float) -> int:
    odds, none = p / (1 - p), math.exp(-trials * hazard)
    scaled = odds * (trials + 1)
    while True:
        mass, count = none, 0
        while left >= mass > 0:
            left, count = left - mass, count + 1
            mass *= max(scaled / count - odds, 0.0) if count <= trials else 0.0
        if mass > 0:  # otherwise rounding has left a sliver beyond the last count
            return count
        left = uniform(rng)


@helper
def _is_under_binomial(height: float, count: int, trials: int, p: float) -> bool:
    """Whether the height is below the mass of the count over that of the mode. Cheap bounds mostly decide that."""
    mode, variance = math.floor((trials + 1) * p), trials * p * (1 - p)
    distance = abs(count - mode)
    if distance <= _NEAR_MODE:
        odds, above, below = p / (1 - p), 1.0, 1.0
        for i in range(min(count, mode) + 1, max(count, mode) + 1):
            above, below = above * odds * (trials - i + 1), below * i
        return height * below <= above if count > mode else height * above <= below
    log_height, middle = math.log(height), -0.5 * distance * distance / variance
    reach = distance / variance * (((distance / 3 + 0.625) * distance + 1 / 6) / variance + 0.5)
    if abs(log_height - middle) > reach and distance < variance / 2 - 1:
        return log_height < middle
    of_successes = _log_factorial_ratio(1.0 * mode, 1.0 * count, math.log(trials * p))
    of_failures = _log_factorial_ratio(1.0 * (trials - mode), 1.0 * (trials - count), math.log(trials * (1 - p)))
    return log_height <= of_successes + of_failures


@inline
def _binomial_by_rejection(rng: Array, trials: int, p: float) -> int:
    spread = math.sqrt(trials * p * (1 - p))
    b = 1.15 + 2.53 * spread
    a, centre = -0.0873 + 0.0248 * b + 0.01 * p, trials * p + 0.5
    while True:
        drawn = reserve(rng, 2)
        u, v = as_uniform(rng[drawn]) - 0.5, as_uniform(rng[drawn + 1])
        edge = 0.5 - abs(u)
        place = (2 * a / edge + b) * u + centre
        if edge >= 0.07 and v * b <= 0.92 * b - 4.2:
            return int(place)
        if 0 <= place < trials + 1:
            height = v * (2.83 * b + 5.1) * spread * edge * edge / (b * (a + b * edge * edge))
            if _is_under_binomial(height, int(place), trials, p):
                return int(place)


@inline
def rare_binomial(rng: Array, trials: int, p: float, hazard: float) -> int:
    """For a p of at most 1/2, whose hazard -ln(1 - p) is known."""
    if trials * p >= _LEAST_FOR_REJECTION:
        return _binomial_by_rejection(rng, trials, p)
    drawn = uniform(rng)
    return 0 if drawn < 1 - trials * p else _binomial_by_inversion(rng, trials, p, hazard, drawn)


@helper
def binomial(rng: Array, trials: int, p: float) -> int:
    rarer = min(p, 1 - p)
    if trials == 0 or rarer <= 0:
        count = 0
    else:
        count = rare_binomial(rng, trials, rarer, -math.log1p(-rarer) if trials * rarer < _LEAST_FOR_REJECTION else 0.0)
    return count if p <= 0.5 else trials - count


@helper
def _quantile_by_summing(share: float, trials: int, p: float) -> int:
    """From where the lower tail is negligible. The masses are over that of the mode."""
    odds, mode = p / (1 - p), math.floor((trials + 1) * p)
    count, mass, total = mode, 1.0, 0.0
    while mass > _NEGLIGIBLE_MASS:
        count, mass = count + 1, mass * odds * (trials - count) / (count + 1)
        total += mass
    count, mass, total = mode, 1.0, total + 1
    while mass > _NEGLIGIBLE_MASS and count:
        count, mass = count - 1, mass * count / (odds * (trials - count + 1))
        total += mass
    left = share * total - mass
    while left > 0:
        count, mass = count + 1, mass * odds * (trials - count) / (count + 1)
        left -= mass
    return count


@helper
def binomial_at_score(rng: Array, score: float, trials: int, p: float) -> int:
    """The quantile at this normal score, so that nearby `trials` and `p` give nearby counts.

    Cornish and Fisher's expansion mostly tells it. Where that comes within twice its highest error of a whole number,
    the masses are summed.
    """
    is_mirrored, variance = p > 0.5, trials * p * (1 - p)
    w, p = (-score, 1 - p) if is_mirrored else (score, p)
    if variance <= 0:
        count = 0
    elif variance < _LEAST_FOR_EXPANSION:
        count = _binomial_by_inversion(rng, trials, p, -math.log1p(-p), math.erfc(-w / math.sqrt(2)) / 2)
    else:
        spread, square, pq = math.sqrt(variance), w * w, p * (1 - p)
        skew, kurtosis = (2 + 2 * p + (1 - 2 * p) * square) / 6, w * (14 * pq - 2 - (1 + 2 * pq) * square) / 72
        place = trials * p + spread * w + skew + kurtosis / spread
        margin = (4 + 2 * square + square * square) / (80 * variance) + 1e-14 * place
        count = math.floor(place + margin)
        if abs(w) > _FURTHEST_SCORE or count != math.floor(place - margin):
            tail = math.erfc(abs(w) / math.sqrt(2)) / 2
            count = (
                _quantile_by_summing(tail, trials, p) if w < 0 else trials - _quantile_by_summing(tail, trials, 1 - p)
            )
    return trials - count if is_mirrored else count


@helper
def hypergeometric(rng: Array, marked: int, others: int, draws: int) -> int:
    """How many of the draws, without replacement, are marked.

    Each is first taken with the same probability. If those are too few, the rest is drawn from those that are left, and
    if too many, all are drawn from among them. No step tells the marked from the others, so the sample is uniform.
    """
    found = 0
    while draws and marked and others:
        p = draws / (marked + others)
        of_marked, of_others = binomial(rng, marked, p), binomial(rng, others, p)
        if of_marked + of_others > draws:
            marked, others = of_marked, of_others
        else:
            found, draws = found + of_marked, draws - of_marked - of_others
            marked, others = marked - of_marked, others - of_others
    return found + (draws if marked else 0)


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
