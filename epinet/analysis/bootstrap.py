"""Estimates with 95% intervals, and the resampling that gives them."""

import functools
import math
import statistics
from typing import NamedTuple

import numpy as np

from epinet.analysis.rounding import rounded_like
from epinet.compiled.jit import Array
from epinet.storage.result import StoredResult

CONFIDENCE = 0.95
_NORMAL_FACTOR = statistics.NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_MAX_UNITS = 2000  # more realizations than this are resampled in blocks


class Estimate(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def over(self, divisor: float) -> "Estimate":
        return Estimate(*(number / divisor for number in self))

    def columns(self, name: str, prefix: str = "") -> dict[str, float]:
        return {name: self.value, f"{prefix}low": self.low, f"{prefix}high": self.high}

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "none"
        value, low, high = (rounded_like(number, (self.high - self.low) / 2) for number in self)
        if math.isnan(self.low) and math.isnan(self.high):
            return f"{value} (no interval)"
        return f"{value} [{low}, {high}]".replace("nan", "open")


def student_factor(degrees: Array | int) -> Array:
    """How many standard errors a 95% interval reaches to either side; NaN without a degree of freedom."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.where(np.asarray(degrees) > 0, degrees, np.nan), (1 + CONFIDENCE) / 2))


def mean_of(values: Array) -> Estimate:
    """The mean of the values that are not NaN, with Student's interval."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(*values.tolist())
    mean, reach = values.mean(), student_factor(len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values))
    return Estimate(float(mean), float(mean - reach), float(mean + reach))


def wilson(count: int, total: int) -> Estimate:
    """A share with Wilson's interval, which is not empty when all agree."""
    if not total:
        return Estimate()
    square = _NORMAL_FACTOR**2
    reach = _NORMAL_FACTOR * math.sqrt(count * (total - count) / total + square / 4)
    low, high = ((count + square / 2 + sign * reach) / (total + square) for sign in (-1, 1))
    return Estimate(count / total, low if count else 0.0, high if count < total else 1.0)


def share_of(outcomes: Array) -> Estimate:
    """The share of ones among zeros and ones."""
    return wilson(int(np.nansum(outcomes)), int((~np.isnan(outcomes)).sum()))


def interval(value: float, replicates: Array) -> Estimate:
    """The percentile interval. A replicate of ±inf lies out of range, and may leave that side open (NaN)."""
    replicates = replicates[~np.isnan(replicates)]
    if not len(replicates):
        return Estimate(value)
    ranks = [round(share * (len(replicates) - 1)) for share in ((1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2)]
    ends = np.sort(replicates)[ranks]
    low, high = np.where(np.isinf(ends), np.nan, [min(ends[0], value), max(ends[1], value)]).tolist()
    return Estimate(value, low, high)


@functools.lru_cache(2)
def _weights(units: tuple[int, ...], replicates: int) -> list[Array]:
    """How often each replicate takes each unit, for each of these numbers of units."""
    rng = np.random.default_rng(0)
    return [rng.multinomial(count, np.full(count, 1 / count), replicates).astype(float) for count in units]


def widening(counts: Array) -> Array:
    """The factor that makes the bootstrap's deviations match Student's interval, for these numbers of runs."""
    return np.asarray(student_factor(counts - 1) / _NORMAL_FACTOR * np.sqrt(counts / np.maximum(counts - 1, 1)))


def resample(runs: Array, wanted: Array, replicates: int) -> Array:
    """The means of `runs` (point, realization) for each replicate; NaN where fewer than two runs have a value.

    Whole realization numbers are drawn, since sweep points share their networks. The plain bootstrap is too
    narrow for few runs, so each deviation is widened.
    """
    resampled, counts = np.empty((replicates, len(runs))), np.unique(wanted).tolist()
    all_weights = _weights(tuple(min(count, _MAX_UNITS) for count in counts), replicates)
    for count, weights in zip(counts, all_weights, strict=True):
        alike = wanted == count
        values, starts = runs[alike, :count], np.arange(weights.shape[1]) * count // weights.shape[1]
        known = ~np.isnan(values)
        sums = np.add.reduceat(np.where(known, values, 0), starts, axis=1)
        valued = np.add.reduceat(known, starts, axis=1, dtype=float)
        with np.errstate(invalid="ignore"):
            mean, means = sums.sum(axis=1) / valued.sum(axis=1), (weights @ sums.T) / (weights @ valued.T)
        resampled[:, alike] = mean + widening(valued.sum(axis=1)) * (means - mean)
    return resampled


def runs_by_point(result: StoredResult, observable: str) -> Array:
    runs = result.runs(observable)
    return runs.reshape(-1, runs.shape[-1])


def valued_terms(result: StoredResult, name: str) -> Array:
    """By point: on how many runs, or blocks of them, its error rests."""
    return np.asarray((~np.isnan(result._terms(name))).sum(axis=1))


def resampled_means(result: StoredResult, observable: str, points: Array, replicates: int) -> Array:
    """`resample` at `points`, which may have any shape. The replicates are the first dimension.

    A statistic is worked out anew for each, from the means of the same realizations.
    """
    flat, formulas = points.ravel(), result._statistics
    means = {
        name: resample(runs_by_point(result, name)[flat], result.wanted.ravel()[flat], replicates)
        for name in formulas.observables_in(observable)
    }
    values = np.broadcast_to(formulas.value(observable, means, flat), (replicates, len(flat)))
    return values.reshape(replicates, *points.shape)
