"""Where an observable crosses a level."""

import math
from dataclasses import dataclass

import numpy as np

from epinet.analysis.bootstrap import Estimate, interval, resampled_means
from epinet.analysis.curves import Place, curve, find_axis, places, points_along
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.storage.result import Result

REPLICATES = 2000


@dataclass(frozen=True)
class Crossing:
    place: Place  # the values of the other axes
    estimate: Estimate  # NaN if there is no crossing
    direction: str = ""  # "rising" or "falling"
    between: tuple[float, float] = (math.nan, math.nan)  # the sweep values on either side
    note: str = ""


def _crossings(x: Array, y: Array, level: float) -> list[tuple[float, bool, int, int]]:
    """Each crossing by linear interpolation, whether it rises, and the points on either side.

    Points without a value are passed over. A curve that only touches the level does not cross it.
    """
    known = np.flatnonzero(~np.isnan(y))
    off = known[y[known] != level]
    found = []
    for i in np.flatnonzero(np.diff(y[off] > level)):
        a, b = off[i], off[i + 1]
        on_level = x[known[(known > a) & (known < b)]]
        place = on_level.mean() if len(on_level) else x[a] + (level - y[a]) * (x[b] - x[a]) / (y[b] - y[a])
        found.append((float(place), bool(y[b] > level), a, b))
    return found


def _replicate(x: Array, y: Array, level: float, near: float, rising: bool, alone: bool) -> float:
    """Where a resampled curve has this crossing. It is ±inf if it has left the range."""
    matching = [place for place, rises, _, _ in _crossings(x, y, level) if rises == rising]
    if matching:
        # The nearest of several would flatter the interval, if the mean curve has just the one.
        return float(np.median(matching)) if alone else min(matching, key=lambda place: abs(place - near))
    if np.isnan(y).all():
        return math.nan
    return -math.inf if (np.nanmedian(y) > level) == rising else math.inf


def _why_none(y: Array, observable: str, level: float) -> str:
    if np.isnan(y).all():
        return f"no crossing: no run has a value of {observable}"
    return f"no crossing of {level:g} in range: {observable} stays between {np.nanmin(y):.4g} and {np.nanmax(y):.4g}"


def crossings_at(result: Result, param: str, observable: str, level: float, place: Place) -> list[Crossing]:
    """All crossings of one curve; or one entry without an estimate, which says why there is none."""
    x, y, sem = curve(result, observable, param, place)
    if not (found := _crossings(x, y, level)):
        return [Crossing(place, Estimate(), note=_why_none(y, observable, level))]
    replicates = resampled_means(result, observable, points_along(result, [param], place), REPLICATES)
    crossings = []
    for number, (value, rising, a, b) in enumerate(found, 1):
        notes = [f"crossing {number} of {len(found)}"] * (len(found) > 1)
        if np.isnan(sem[[a, b]]).any():
            estimate = Estimate(value)
            notes.append("no interval: it needs two runs with a value on either side")
        else:
            moved = [_replicate(x, row, level, value, rising, len(found) == 1) for row in replicates]
            estimate = interval(value, np.array(moved))
            if math.isnan(estimate.low + estimate.high):
                notes.append("the interval is open: resampled curves often do not cross in range")
        if np.isnan(y[a:b]).any():
            notes.append("points without a value lie in between")
        between = float(x[a]), float(x[b])
        crossings.append(Crossing(place, estimate, "rising" if rising else "falling", between, "; ".join(notes)))
    return crossings


def thresholds(result: Result, param: str, observable: str, level: float) -> list[Crossing]:
    param = find_axis(result, param, numeric=True)
    if not math.isfinite(level):
        raise InputError(f"--level: {level} is not a finite number. Give one, such as 0.1.")
    return [
        crossing
        for place in places(result, [param])
        for crossing in crossings_at(result, param, observable, level, place)
    ]


def threshold_at(result: Result, param: str, observable: str, level: float, **place: object) -> Estimate:
    """One curve's threshold. Several crossings give their middle one, with an interval that spans them all."""
    found = [crossing.estimate for crossing in crossings_at(result, param, observable, level, place)]
    return Estimate(found[len(found) // 2].value, found[0].low, found[-1].high)
