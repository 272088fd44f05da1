"""How many runs each point needs for a standard error that is small enough, and can be trusted.

Runs are added in steps that do not depend on the demand, so a finer one goes on from where a coarser one stopped.
"""

import math
from collections.abc import Iterator

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.errors import counted
from epinet.storage.result import StoredResult

_GROWTH = math.sqrt(2)
_RUNS_A_SKEW = 50  # times the squared skewness. Twice Cochran's rule, since a sample's own skewness runs low
_MANY_CASES = 30  # at the start. With fewer, whole outbreaks hang on chance
_MAX_NAMED = 10


def _hangs_on_chance(experiment: Experiment, result: StoredResult) -> Array:
    """By point: whether a run could go quite another way than all so far."""
    written = experiment.model.written
    names = [written.states[state] for state in written.active] if written else ["infected"]
    if not {*names} <= {*result.series_names}:
        return np.zeros(result.wanted.size, bool)
    return np.ravel(sum(result.series(name)[..., 0] for name in names) * result.population < _MANY_CASES - 0.5)


def is_precise(values: Array, error: float, hangs_on_chance: bool) -> bool:
    """Where an outcome may not have been seen yet, a share counts one more run at the far end of its range."""
    values = values[~np.isnan(values)]
    if (count := len(values)) < 2:
        return False
    deviations = values - values.mean()
    squares = float(deviations @ deviations) if np.ptp(values) else 0.0
    if squares and count < _RUNS_A_SKEW * count * float(np.sum(deviations**3)) ** 2 / squares**3:
        return False
    is_share = values.min() >= 0 and values.max() <= 1
    if is_share and hangs_on_chance:
        squares += max(values.mean(), 1 - values.mean()) ** 2
    margin = 1 + 1 / math.sqrt(2 * (count - 1))  # so that no point stops on a spread that is low by chance
    return margin * math.sqrt(squares / (count * (count - 1))) <= error


def _imprecise(experiment: Experiment, result: StoredResult) -> Iterator[int]:
    if precision := experiment.precision:
        observable = precision.observable or result.headline
        runs, wanted = result._terms(observable), result.wanted.ravel()
        by_chance = _hangs_on_chance(experiment, result) | (observable == "survival")
        for point, own in enumerate(runs):
            if not is_precise(own[: wanted[point]], precision.error, by_chance[point]):
                yield point


def more_runs(experiment: Experiment, result: StoredResult) -> Array:
    """How many each point is to have after the next round."""
    wanted, most = result.wanted.ravel(), experiment.precision.most if experiment.precision else 0
    for point in _imprecise(experiment, result):
        step = experiment.points[point]["realizations"]
        while step <= wanted[point]:
            step = math.ceil(step * _GROWTH)
        wanted[point] = max(min(step, most), wanted[point])
    return wanted


def shortfall(experiment: Experiment, result: StoredResult) -> str:
    """Which points reached `max` first. Empty if none did."""
    if not (precision := experiment.precision) or not (points := list(_imprecise(experiment, result))):
        return ""
    observable = precision.observable or result.headline
    errors = result.sem(observable).ravel()

    def named(point: int) -> str:
        warning = ", but rare runs could change it" * bool(errors[point] <= precision.error)
        return f"{experiment.label(point)} (± {errors[point]:.2g}{warning})".strip()

    more = f"; and {len(points) - _MAX_NAMED:,} more" * (len(points) > _MAX_NAMED)
    return (
        f"{counted(len(points), 'point')} reached the 'max' of {precision.most:,} runs before {observable} was sure "
        f"to {precision.error:g}: {'; '.join(map(named, points[:_MAX_NAMED]))}{more}. Raise 'max' to go on."
    )
