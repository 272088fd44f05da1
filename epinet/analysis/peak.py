"""Where an observable, or its variability, is largest.

The place is the top of a parabola through the points around the highest one: its two neighbours, and all further ones
up to the first that lies clearly lower. Resampled curves get the same treatment.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epinet.analysis.bootstrap import Estimate, interval, resample, resampled_means, runs_by_point, valued_terms
from epinet.analysis.curves import Place, all_curves, find_axis, sorted_axis
from epinet.compiled.jit import Array
from epinet.storage.result import StoredResult, average

REPLICATES = 1000
_CLEARLY = 4  # standard errors


class Peak(NamedTuple):
    place: Place
    estimate: Estimate
    height: float
    note: str = ""


def _around_highest(y: Array, drop: float) -> Array:
    """For each row, which points its parabola goes through."""
    positions, top = np.arange(y.shape[1]), y.argmax(axis=1)[:, None]
    is_lower = y < y.max(axis=1, keepdims=True) - drop
    first = np.where(is_lower & (positions < top), positions, 0).max(axis=1, keepdims=True)
    last = np.where(is_lower & (positions > top), positions, positions[-1]).min(axis=1, keepdims=True)
    return np.asarray((positions >= first) & (positions <= last))


def tops(x: Array, y: Array, drop: float) -> Array:
    """The place of each row's peak; ±inf if it lies at an end of the range, or beyond."""
    used, top = _around_highest(y, drop), y.argmax(axis=1)
    left, right = x[used.argmax(axis=1)], x[::-1][used[:, ::-1].argmax(axis=1)]
    powers = ((x - left[:, None]) / (right - left)[:, None])[..., None] ** np.arange(3) * used[..., None]
    _, slope, bend = np.einsum("rcp,rp->cr", np.linalg.pinv(powers), y)
    is_arch = (bend < 0) & (slope > 0) & (slope < -2 * bend) & (used.sum(axis=1) > 2)
    otherwise = np.where(top == 0, -np.inf, np.where(top == len(x) - 1, np.inf, x[top]))
    return np.where(is_arch, left + (right - left) * slope / np.where(is_arch, -2 * bend, 1), otherwise)


def _variability(mean: Array, mean_square: Array) -> Array:
    spread = np.sqrt(np.maximum(mean_square - mean**2, 0))
    return np.divide(spread, mean, out=np.full(mean.shape, np.nan), where=mean > 0)


def _curve(result: StoredResult, observable: str, points: Array, variability: bool) -> tuple[Array, Array]:
    """Its values, and those of each replicate."""
    y, resampled = result.mean(observable).ravel()[points], resampled_means(result, observable, points, REPLICATES)
    if not variability:
        return y, resampled
    squares = runs_by_point(result, observable)[points] ** 2
    resampled_squares = resample(squares, result.wanted.ravel()[points], REPLICATES)
    return _variability(y, average(squares)[0]), _variability(resampled, resampled_squares)


def find_peak(x: Array, y: Array, resampled: Array, counts: Array, place: Place) -> Peak:
    """`counts` says how many runs have a value at each point."""
    known = ~np.isnan(y)
    if known.sum() < 3 or not np.ptp(y[known]):
        return Peak(place, Estimate(), math.nan, "no peak: it needs three points with values, which differ")
    x, y, resampled = x[known], y[known], np.where(np.isnan(resampled), y, resampled)[:, known]
    near = slice(max(y.argmax() - 2, 0), y.argmax() + 3)
    drop = _CLEARLY * math.sqrt(resampled[:, near].var(axis=0).mean())
    if math.isinf(value := float(tops(x, y[None], drop)[0])):
        end = "start" if value < 0 else "end"
        return Peak(place, Estimate(), float(y.max()), f"no peak in range: it is largest at the sweep's {end}")
    if counts[known][near].min() < 2:
        return Peak(place, Estimate(value), float(y.max()), "no interval: it needs two runs at each point")
    estimate, notes = interval(value, tops(x, resampled, drop)), []
    if math.isnan(estimate.low + estimate.high):
        notes.append("the interval is open: resampled curves often peak at an end")
    if _around_highest(y[None], drop).sum() == 3:
        notes.append("the grid is coarse beside the noise, and its error is not in the interval")
    return Peak(place, estimate, float(y.max()), "; ".join(notes))


def peaks(
    result: StoredResult,
    param: str,
    observable: str,
    variability: bool,
    progress: Callable[[float, int, int], None] | None,
) -> list[Peak]:
    param = find_axis(result, param, numeric=True)
    x, counts = sorted_axis(result, param).astype(float), valued_terms(result, observable)
    found = []
    for place, points in all_curves(result, param):
        y, resampled = _curve(result, observable, points, variability)
        found.append(find_peak(x, np.where(counts[points] > variability, y, np.nan), resampled, counts[points], place))
        if progress:
            progress(len(found) * len(x) / len(counts), len(found), len(counts) // len(x))
    return found
