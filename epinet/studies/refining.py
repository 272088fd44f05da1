"""Where a sweep needs further values.

Each round is judged by the values that were chosen before it, and by each point's first `realizations` runs. So the
choice is the same whatever else a stored result holds, and a larger `refine` begins with the values of a smaller one.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.demands import Refinement
from epinet.config.experiment import Experiment
from epinet.errors import InputError
from epinet.execution.plan import Plan
from epinet.storage.result import StoredResult, average

_FALSE_ALARMS = 0.02  # the chance that noise alone passes for a change, in a round
_AS_URGENT = 0.5  # of the highest score. A round halves all intervals that reach this
_NARROWEST = 1e-4  # of the axis
_ROUNDING = 1e-12
_MAD_TO_SD = 1.4826


class _Curves(NamedTuple):
    """The arrays have the refined axis last."""

    means: Array
    errors: Array
    runs: Array


def _first_runs(experiment: Experiment, result: StoredResult, observable: str) -> _Curves:
    fewest = np.array([point["realizations"] for point in experiment.points])
    runs = result._terms(observable, fewest)
    found = np.empty((3, len(runs)))
    for count in np.unique(fewest):
        own = runs[fewest == count, :count]
        found[:, fewest == count] = *average(own), (~np.isnan(own)).sum(axis=1)
    return _Curves(*found.reshape(3, *experiment.shape))


def _with_errors(curves: _Curves) -> _Curves:
    """A single run has no error of its own. It gets the usual scatter of its curve."""
    bends = np.ma.masked_invalid(np.abs(np.diff(curves.means, 2)))
    scatter = np.ma.median(bends, axis=1).filled(0)[:, None] * _MAD_TO_SD / math.sqrt(6) if bends.size else 0.0
    is_single = curves.runs == 1
    return _Curves(
        curves.means, np.where(is_single, scatter, curves.errors), np.where(is_single, bends.shape[1] + 2, curves.runs)
    )


def _beyond_noise(curves: _Curves, weights: list[Any]) -> Array:
    """The size of each weighted sum of neighbouring means, or 0 where noise could explain it."""
    from scipy.stats import t

    count = curves.means.shape[1] - len(weights) + 1
    parts = [(weight, *(array[:, i : i + count] for array in curves)) for i, weight in enumerate(weights)]
    size = np.abs(sum(weight * means for weight, means, _, _ in parts))
    variance = sum((weight * errors) ** 2 for weight, _, errors, _ in parts)
    with np.errstate(invalid="ignore", divide="ignore"):  # Welch's degrees of freedom
        freedom = variance**2 / sum((weight * errors) ** 4 / (runs - 1) for weight, _, errors, runs in parts)
    limit = t.isf(_FALSE_ALARMS / (4 * curves.means.size), np.nan_to_num(freedom, nan=1)) * np.sqrt(variance)
    return np.where(size > limit + _ROUNDING, size, 0.0)


def _scores(positions: Array, curves: _Curves) -> Array:
    """For each interval, its change and the bends at its ends, in the curve where that is most."""
    curves, widths = _with_errors(curves), np.diff(positions)
    share = widths[1:] / (widths[1:] + widths[:-1])
    bends = np.pad(_beyond_noise(curves, [share, -1, 1 - share]), ((0, 0), (1, 1)))
    wider = np.pad(share, 1)  # a bend is owed more to the wider of its two intervals
    scores = _beyond_noise(curves, [1, -1]) + bends[:, :-1] * wider[:-1] + bends[:, 1:] * (1 - wider[1:])
    return np.where(widths > _NARROWEST * np.ptp(positions), scores.max(axis=0), 0.0)


def _middle(low: Any, high: Any, is_log: bool) -> Any:
    middle = math.sqrt(low * high) if is_log else (low + high) / 2
    if isinstance(low, int):
        return round(middle)
    digits = 2 + math.ceil(math.log10(middle / (high - low)) + 1) if is_log else 12
    return float(f"{middle:.{max(digits, 3)}g}")


def _next_values(values: list[Any], curves: _Curves, own: Refinement, works: Callable[[Any], bool]) -> list[Any]:
    """The most urgent first."""
    scores = _scores(np.log(values) if own.is_log else np.array(values, float), curves)
    found: dict[Any, float] = {}
    for i in np.argsort(-scores, kind="stable"):
        if scores[i] <= 0 or scores[i] < _AS_URGENT * max(found.values(), default=0):
            break
        if values[i] < (middle := _middle(values[i], values[i + 1], own.is_log)) < values[i + 1] and works(middle):
            found[middle] = scores[i]
    return list(found)


def _can_run(plan: Plan, axis: str, value: Any) -> bool:
    """An odd n, say, may not."""
    wider = plan.experiment.with_values(axis, [value])
    if wider.shape != plan.experiment.shape:
        alone = tuple(entry for entry in wider.axes[axis] if entry.value == value)
        try:
            plan.of(replace(wider, axes={**wider.axes, axis: alone}))
        except InputError:
            return False
    return True


def _along(experiment: Experiment, curves: _Curves, chosen: dict[str, list[Any]], axis: str) -> _Curves:
    places = {name: {entry.value: i for i, entry in enumerate(entries)} for name, entries in experiment.axes.items()}
    grid = np.ix_(*([places[name][value] for value in values] for name, values in chosen.items()))
    position = list(chosen).index(axis)
    return _Curves(*(np.moveaxis(array[grid], position, -1).reshape(-1, len(chosen[axis])) for array in curves))


def refined(plan: Plan, result: StoredResult) -> Experiment | None:
    """The experiment with the values of the first round that has not been run, if there is one."""
    experiment, refinements = plan.experiment, plan.experiment.refinements
    chosen = {name: [e.value for e in entries if not e.is_added] for name, entries in experiment.axes.items()}
    chosen |= {name: sorted(chosen[name]) for name in refinements}
    left = {name: own.count for name, own in refinements.items()}
    curves = {
        name: _first_runs(experiment, result, own.observable or result.headline) for name, own in refinements.items()
    }
    while any(left.values()):
        picks = {
            name: _next_values(
                chosen[name],
                _along(experiment, curves[name], chosen, name),
                own,
                functools.partial(_can_run, plan, name),
            )[: left[name]]
            for name, own in refinements.items()
        }
        wider = experiment
        for name, values in picks.items():
            wider = wider.with_values(name, values)
            chosen[name], left[name] = sorted(chosen[name] + values), left[name] - len(values)
        if wider.shape != experiment.shape:
            return wider
        if not any(picks.values()):
            break
    return None
