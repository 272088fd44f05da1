"""Runs that die out early, and major outbreaks: a mean over both describes neither."""

import math
from collections.abc import Sequence

import numpy as np

from epinet.analysis.bootstrap import runs_by_point, wilson
from epinet.analysis.curves import place_of, places
from epinet.analysis.rounding import with_error
from epinet.analysis.table import Table, beside, shown_place, table_of
from epinet.compiled.jit import Array
from epinet.config.experiment import show_place
from epinet.errors import InputError
from epinet.storage.result import StoredResult, average

_JUDGED_RUNS = 20_000  # at a point
_BLOCK = 2**18  # values that are judged at a time
_REACH = 0.15  # of the distance between the modes: the runs this near to a place are counted as there
_HOLLOW = 0.25  # the middle holds less than this share of the smaller mode
_CLEARLY = 2  # standard deviations of those counts
_APART = 0.02, 5  # the least distance: as a share, and in nodes
_MAX_NAMED = 6


def _cuts(runs: Array, least: Array) -> Array:
    """For each row, the middle between its two modes, or NaN. They are the two parts with the least variance."""
    runs = np.sort(runs, axis=1)
    counts, sums = (~np.isnan(runs)).sum(axis=1, keepdims=True), np.nancumsum(runs, axis=1)
    below = np.arange(1, runs.shape[1] + 1)
    low, high = sums / below, (sums[:, -1:] - sums) / np.maximum(counts - below, 1)
    best = (below * np.maximum(counts - below, 0) * (high - low) ** 2).argmax(axis=1)[:, None]
    low, high = (np.take_along_axis(means, best, axis=1) for means in (low, high))
    lower, middle, upper = (
        (abs(runs - at) <= _REACH * (high - low)).sum(axis=1) for at in (low, (low + high) / 2, high)
    )
    smaller = np.minimum(lower, upper)
    is_hollow = (middle < _HOLLOW * smaller) & (smaller - middle > _CLEARLY * np.sqrt(smaller + middle))
    return np.where(is_hollow & ((high - low)[:, 0] >= least), (low + high)[:, 0] / 2, np.nan)


def two_modes(values: Array) -> bool:
    return not np.isnan(_cuts(values[None], np.zeros(1))[0])


def modes(result: StoredResult, observable: str) -> Array:
    """For each point, a value between two modes of runs; NaN where there is only one."""
    runs = runs_by_point(result, observable)[:, :_JUDGED_RUNS]
    least, step = np.maximum(_APART[0], _APART[1] / result.population.ravel()), _BLOCK // runs.shape[1]
    return np.concatenate([_cuts(runs[i : i + step], least[i : i + step]) for i in range(0, len(runs), step)])


def _mean_text(values: Array) -> str:
    return with_error(*(float(number[0]) for number in average(values[None])))


def modes_remarks(result: StoredResult) -> list[str]:
    name = result.headline
    cuts = modes(result, name) if name not in ("survival", *result._own_observables) else np.zeros(0)
    if not len(points := np.flatnonzero(~np.isnan(cuts))):
        return []
    lines = []
    for point in points[np.unique(np.linspace(0, len(points) - 1, _MAX_NAMED).round().astype(int))]:
        runs = runs_by_point(result, name)[point]
        major, minor = runs[runs > cuts[point]], runs[runs <= cuts[point]]
        place = f"{show_place(place_of(result, point))}: " * bool(result.axes)
        chance = wilson(len(major), len(major) + len(minor))
        lines.append(f"  {place}probability {chance}, {name} {_mean_text(major)}; the others {_mean_text(minor)}")
    where = f" at {len(points):,} of {len(cuts):,} points" * (len(cuts) > 1)
    what = "The upper mode" if name in result.over_survivors else "Major outbreaks"
    what += f", at {_MAX_NAMED} of these" * (len(points) > _MAX_NAMED)
    if result.path:
        lines.append(f"'epinet show {result.path} --major {cuts[points].min():.1g}' gives the means of such runs.")
    return [f"Runs have two modes{where}, and the mean {name} lies between them. {what}:", *lines]


def major_outbreaks(result: StoredResult, level: float, names: Sequence[str]) -> Table:
    """How often the headline observable passes the level, and the means of these observables in those runs."""
    if not math.isfinite(level):
        raise InputError(f"--major: {level} is not a finite number. Give one, such as 0.1.")
    is_major, rows, shown = runs_by_point(result, result.headline) > level, [], []
    means = {name: average(np.where(is_major, runs_by_point(result, name), np.nan)) for name in names}
    counts = zip(is_major.sum(axis=1).tolist(), result.realizations.ravel().tolist(), strict=True)
    for point, (place, (count, total)) in enumerate(zip(places(result, []), counts, strict=True)):
        chance = wilson(count, total)
        row = {"realizations": total, "major_runs": count, **chance.columns("probability")}
        texts = {"runs": str(total), f"probability of {result.headline} > {level:g} [95% interval]": str(chance)}
        for name, (mean, sem) in means.items():
            row |= {name: float(mean[point]), f"{name}_sem": float(sem[point])}
            texts[name] = with_error(mean[point], sem[point]) if count else "none"
        rows.append(beside(place, row))
        shown.append(shown_place(place) | texts)
    return table_of(rows, shown)
