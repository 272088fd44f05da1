"""Where an observable crosses a level, or the curves of two sizes cross each other.

Noise makes a finely swept curve cross several times. Crossings are one unless the curve is clearly off the level
somewhere between them. Their place is where the curve would cross if its points there were sorted: the start of
the stretch, plus the length that it spends on the starting side. For a single crossing that is linear interpolation.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epinet.analysis.bootstrap import (
    Estimate,
    interval,
    resampled_means,
    valued_terms,
    widening,
)
from epinet.analysis.curves import Place, all_curves, find_axis, places, points_along, sorted_axis
from epinet.analysis.table import beside
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.storage.result import StoredResult

REPLICATES = 2000
_CLEARLY = 3.5  # standard errors
_POOLED = 5  # a point's noise is judged with this many neighbours on each side, since few runs say little about it
_REACH = 7  # standard errors, beyond which no resampled mean passes the level


@dataclass(frozen=True)
class Crossing:
    place: Place  # the values of the other axes
    estimate: Estimate  # NaN if there is no crossing
    direction: str = ""  # "rising", "falling" or "touching"
    between: tuple[float, float] = (math.nan, math.nan)  # the sweep values on either side
    note: str = ""
    value: float = math.nan  # at which two curves cross


def _places(x: Array, excess: Array) -> Array:
    """Where each row of `excess` rises through 0. It is ±inf for a row that stays on one side."""
    left, right = excess[..., :-1], excess[..., 1:]
    span = np.abs(left) + np.abs(right)
    below = np.divide(np.maximum(-left, 0) + np.maximum(-right, 0), span, out=np.full(span.shape, 0.5), where=span > 0)
    found = x[0] + below @ np.diff(x)
    return np.where((excess > 0).all(axis=-1), -np.inf, np.where((excess < 0).all(axis=-1), np.inf, found))


def _pooled(sem: Array) -> Array:
    """The noise around each point; 0 where nothing is known of it."""
    window, known = np.ones(2 * _POOLED + 1), ~np.isnan(sem)
    squares, counts = (
        np.convolve(values, window)[_POOLED:-_POOLED] for values in (np.where(known, sem, 0) ** 2, known)
    )
    return np.asarray(np.sqrt(squares / np.maximum(counts, 1)))


class _Curve:
    """The points of one curve that have a value. `steps` holds the pairs of them between which it changes side."""

    def __init__(self, table: "_Table", points: Array, place: Place) -> None:
        self.table, self.place = table, place
        self.known = np.flatnonzero(~np.isnan(table.mean[points]))
        self.points, self.x = points[self.known], table.x[self.known]
        self.excess, self.sem = table.mean[self.points] - table.level, table.sem[self.points]
        off = np.flatnonzero(self.excess != 0)  # a curve that only touches the level does not cross it
        changes = np.flatnonzero(np.diff(self.excess[off] > 0))
        self.steps = list(zip(off[changes].tolist(), off[changes + 1].tolist(), strict=True))

    def clusters(self) -> list[list[tuple[int, int]]]:
        """The steps, in groups that noise cannot separate."""
        clusters = [self.steps[:1]]
        clear = np.abs(self.excess) > _CLEARLY * _pooled(self.sem) if len(self.steps) > 1 else np.zeros(0)
        for (_, after), step in itertools.pairwise(self.steps):
            if clear[after : step[0] + 1].any():
                clusters.append([])
            clusters[-1].append(step)
        return clusters

    def furthest(self, first: int, last: int) -> int:
        return first + int(np.abs(self.excess[first : last + 1]).argmax())

    def _replicates(self, first: int, last: int, bounds: tuple[int, int], sign: int) -> Array:
        """Where resampled curves cross. Only the points that could pass the level are resampled."""
        table, stretch = self.table, slice(bounds[0], bounds[1] + 1)
        near = np.abs(self.excess[stretch]) <= _REACH * table.spread[self.points[stretch]]
        involved = [first, last, *(bounds[0] + np.flatnonzero(near))]
        window = slice(max(min(involved) - 1, bounds[0]), min(max(involved) + 1, bounds[1]) + 1)
        points = self.points[window]
        excess = table.resampled(points) - table.level
        return _places(self.x[window], sign * np.where(np.isnan(excess), self.excess[window], excess))

    def crossing(self, cluster: list[tuple[int, int]], bounds: tuple[int, int]) -> Crossing:
        """`bounds` are the points that part it from other crossings."""
        first, last = cluster[0][0], cluster[-1][1]
        sign, stretch = 1 if self.excess[last] > 0 else -1, slice(first, last + 1)
        estimate = Estimate(float(_places(self.x[stretch], sign * self.excess[stretch])))
        notes = [f"noise makes it cross {len(cluster)} times here"] * (len(cluster) > 1)
        if np.isnan(self.sem[[first, last]]).any():
            notes.append("no interval: it needs two runs with a value on either side")
        else:
            estimate = interval(estimate.value, self._replicates(first, last, bounds, sign))
            if math.isnan(estimate.low + estimate.high):
                notes.append("the interval is open: resampled curves often do not cross in range")
        if self.known[last] - self.known[first] > last - first:
            notes.append("points without a value lie in between")
        between = float(self.x[first]), float(self.x[last])
        return Crossing(self.place, estimate, "rising" if sign > 0 else "falling", between, "; ".join(notes))

    def parting(self, start: int, way: int) -> Crossing:
        """The first crossing from a point that is clearly off the level, towards higher x for a `way` of 1."""
        order = np.arange(start, len(self.x) if way > 0 else -1, way)
        resampled = self.table.resampled(self.points[order])
        rows = np.vstack([self.excess[order], np.where(np.isnan(resampled), self.excess[order], resampled)])
        rows, x = rows * np.sign(self.excess[start]), self.x[order]
        beyond = np.maximum((rows <= 0).argmax(axis=1), 1)
        near, far = (rows[np.arange(len(rows)), place] for place in (beyond - 1, beyond))
        found = np.where(far <= 0, x[beyond - 1] + (x[beyond] - x[beyond - 1]) * near / (near - far), way * np.inf)
        note = "the curves part here. On the other side they are the same within their noise"
        return Crossing(self.place, interval(float(found[0]), found[1:]), note=note)

    def touch(self, cluster: list[tuple[int, int]]) -> Crossing:
        between = float(self.x[cluster[0][0]]), float(self.x[cluster[-1][1]])
        note = "the curve passes the level and comes back, by no more than its noise"
        return Crossing(self.place, Estimate(sum(between) / 2), "touching", between, note)

    def why_none(self) -> str:
        observable, level, y = self.table.observable, self.table.level, self.table.mean[self.points]
        if not len(y):
            return f"no crossing: no run has a value of {observable}"
        return f"no crossing of {level:g} in range: {observable} stays between {y.min():.4g} and {y.max():.4g}"

    def crossings(self) -> list[Crossing]:
        """All crossings; or one entry without an estimate, which says why there is none."""
        if not self.steps:
            return [Crossing(self.place, Estimate(), note=self.why_none())]
        clusters = self.clusters()
        real = [cluster for cluster in clusters if len(cluster) % 2]
        touches = [self.touch(cluster) for cluster in clusters if len(cluster) % 2 == 0]
        partings = [self.furthest(one[-1][1], other[0][0]) for one, other in itertools.pairwise(real)]
        bounds = itertools.pairwise([0, *partings, len(self.x) - 1])
        found = [self.crossing(cluster, own) for cluster, own in zip(real, bounds, strict=False)]
        for i, crossing in enumerate(found):
            notes = [f"crossing {i + 1} of {len(found)}" * (len(found) > 1), crossing.note]
            notes += [f"within noise of the level near {touch.estimate.value:.4g} too" for touch in touches[:1]]
            found[i] = replace(crossing, note="; ".join(filter(None, notes)))
        return found or touches


class _Table:
    """What all curves of one question share, by sweep point."""

    def __init__(self, result: StoredResult, param: str, observable: str, level: float) -> None:
        self.observable, self.level, self.x = observable, level, sorted_axis(result, param).astype(float)
        self.mean, self.sem = result.mean(observable).ravel(), result.sem(observable).ravel()
        self.result, self.spread = result, self.sem * widening(valued_terms(result, observable))

    def resampled(self, points: Array) -> Array:
        return resampled_means(self.result, self.observable, points, REPLICATES)


class _Differences(_Table):
    """The same for the value at the next larger size, less that at each point's own."""

    def __init__(self, result: StoredResult, param: str, observable: str, size: str) -> None:
        super().__init__(result, param, observable, 0)
        self.larger = np.arange(len(self.mean))
        for _, points in all_curves(result, size):
            self.larger[points[:-1]] = points[1:]
        self.mean = self.mean[self.larger] - self.mean
        self.sem, self.spread = (np.hypot(own[self.larger], own) for own in (self.sem, self.spread))

    def resampled(self, points: Array) -> Array:
        both = super().resampled(np.array([points, self.larger[points]]))
        return np.asarray(both[:, 1] - both[:, 0])


def thresholds(
    result: StoredResult,
    param: str,
    observable: str,
    level: float,
    progress: Callable[[float, int, int], None] | None = None,
) -> list[Crossing]:
    param = find_axis(result, param, numeric=True)
    if not math.isfinite(level):
        raise InputError(f"--level: {level} is not a finite number. Give one, such as 0.1.")
    table, found = _Table(result, param, observable, level), []
    curves = len(table.mean) // len(table.x)
    for done, (place, points) in enumerate(all_curves(result, param), 1):
        found += _Curve(table, points, place).crossings()
        if progress:
            progress(done / curves, done, curves)
    return found


def _where_curves_part(curve: _Curve) -> list[Crossing]:
    """Far from a transition, curves may merge and cross by noise. That is left out if there is a clear crossing."""
    if not curve.steps:
        return [Crossing(curve.place, Estimate(), note="the curves do not cross in range")]
    clear = np.flatnonzero(np.abs(curve.excess) > _CLEARLY * curve.table.spread[curve.points])
    changes = np.flatnonzero(np.diff(curve.excess[clear] > 0))
    stretches = zip(clear[changes].tolist(), clear[changes + 1].tolist(), strict=True)
    if found := [curve.crossing([s for s in curve.steps if a <= s[0] < b], (a, b)) for a, b in stretches]:
        return found
    if len(clear) and not any(clear[0] < first < clear[-1] for first, _ in curve.steps):
        sides = (clear[0], -1, curve.steps[0][0] < clear[0]), (clear[-1], 1, curve.steps[-1][0] >= clear[-1])
        return [curve.parting(int(start), way) for start, way, crosses in sides if crosses]
    note = "the curves are not clearly apart on both sides, so this may be noise"
    return [replace(own, note=note) for own in curve.crossings()]


def crossings_of_sizes(result: StoredResult, param: str, observable: str, size: str) -> list[Crossing]:
    """For each two neighbouring sizes. Its place has them as `smaller` and `larger`."""
    param, size = find_axis(result, param, numeric=True), find_axis(result, size, numeric=True)
    if param == size or len(result.axes[size]) < 2:
        raise InputError(f"--crossing: needs an axis of two sizes or more, other than --param. '{size}' is none.")
    table, found = _Differences(result, param, observable, size), []
    for place in places(result, [param, size]):
        for smaller, larger in itertools.pairwise(sorted_axis(result, size).tolist()):
            points = points_along(result, [param], place | {size: smaller})
            curve = _Curve(table, points, beside(place, {"smaller": smaller, "larger": larger}))
            y = result.mean(observable).ravel()[curve.points]
            for own in _where_curves_part(curve):
                found.append(
                    replace(own, value=float(np.interp(own.estimate.value, curve.x, y)) if len(y) else math.nan)
                )
    return found


def threshold_at(result: StoredResult, param: str, observable: str, level: float, **place: object) -> Estimate:
    """One curve's threshold. Several crossings give their middle one, with an interval that spans them all."""
    curve = _Curve(_Table(result, param, observable, level), points_along(result, [param], place), place)
    found = [crossing.estimate for crossing in curve.crossings()]
    return Estimate(found[len(found) // 2].value, found[0].low, found[-1].high)
