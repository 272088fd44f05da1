"""Each draw's hidden trajectory, and the counts that it would give, over the data and beyond."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.random import new_generator
from epinet.execution.draws import Draws
from epinet.execution.runner import run_plan
from epinet.execution.streams import stream_key
from epinet.models.compartments.definition.outputs import Outputs
from epinet.models.compartments.filter.binding import Counted
from epinet.models.compartments.filter.memory import FORECAST
from epinet.models.compartments.filter.observation_model import NOISES, WEEKDAYS, draw_reports
from epinet.models.sampling import ROUNDING
from epinet.storage.posterior import reproduction_name
from epinet.studies.calibration.observations import Period
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.weekdays import weekdays_of

_MOST_SAMPLES, _MOST_NUMBERS = 1000, 3 * 10**7  # of the hidden states: for each draw, and in all
_DIMENSIONS = ("time", "draw", "step")  # of their group in the file


class Forecast(NamedTuple):
    """Of one series. The arrays are by draw and period."""

    periods: list[Period]
    counts: Array  # as they would be reported
    means: Array
    variances: Array


def _true_counts(levels: Array, observation_times: Array, periods: list[Period], is_flow: bool) -> Array:
    padded = np.pad(levels, ((0, 0), (1, 0)))  # nothing has entered before time 0
    starts, ends = (
        np.searchsorted(observation_times, times, "right")
        for times in zip(*(period[:2] for period in periods), strict=True)
    )
    return np.asarray(padded[:, ends] - padded[:, starts] * is_flow)


def _reported(own: Counted, true: Array, reporting: Array, weekdays: Array, key: Array) -> tuple[Array, Array, Array]:
    reported, background, dispersion = reporting.T[:WEEKDAYS, :, None]
    means, reports = (reported * true + background) * reporting[:, WEEKDAYS + weekdays], np.empty(true.shape)
    if own.noise != "binomial":  # the means hold all but the dispersion
        true, reporting = means, np.column_stack([np.ones(len(means)), np.zeros(len(means)), dispersion])
    arguments = NOISES.index(own.noise), np.ascontiguousarray(true), np.ascontiguousarray(reporting)
    draw_reports(new_generator(), key, *arguments, reports)
    return reports, means, means * (1 - reported) if own.noise == "binomial" else means + means**2 / dispersion


def _sampling(problem: Problem, draws: int) -> tuple[int, float]:
    """How many samples of the hidden states, and how far apart: `record.every`, or a multiple if they are too many."""
    experiment, end = problem.experiment, problem.observations.observation_times[-1]
    most = np.clip(_MOST_NUMBERS // (draws * (1 + len(experiment.model.series))), 2, _MOST_SAMPLES)
    every = experiment.every * max(math.ceil(end / experiment.every / most), 1)
    return int(end / every * (1 + ROUNDING)) + 1, float(every)


def _hidden_states(problem: Problem, found: Array, samples: int) -> dict[str, Array]:
    """`found` is by draw: R(t), and then the recorder's samples."""
    outputs, recorded = problem.experiment.model.outputs, found[:, samples:].reshape(len(found), samples, -1)
    series = dict(zip(outputs.series, np.moveaxis(recorded, -1, 0), strict=True))
    hidden = {name + "_" * (name in _DIMENSIONS): series[name] for name in outputs.states}
    names = Outputs(problem.experiment.model.written).series
    hidden |= {name: series[name] for (kind, _), name in names.items() if kind == "scale"}
    if not np.isnan(found[:, :samples]).all():
        hidden[reproduction_name(outputs.states)] = found[:, :samples]
    return hidden


def forecasts(
    problem: Problem, values: Mapping[str, Array], numbers: Array, tails: Array, **options: Any
) -> tuple[dict[str, Forecast], dict[str, Array]]:
    """And the hidden states, with their `time`. `numbers` are the draws' evaluations, in order.

    The options are those of `run_plan`.
    """
    draws, seen, past = Draws(values, tails, numbers), problem.observations, problem.past
    samples, every = _sampling(problem, len(numbers))
    plan = problem.plan(FORECAST, lambda: draws, samples, every).wanting(np.array([len(numbers)]))
    outputs = run_plan(plan, None, **options).values[:, 0].T
    levels, recorded = np.split(outputs, [len(seen.observation_times) * len(seen.series)], axis=1)
    levels = levels.reshape(len(numbers), len(seen.observation_times), -1)
    _, firsts, places = np.unique(numbers, return_index=True, return_inverse=True)
    settings = [past.definition.words.values(past.settings_for(draws.at(first))) for first in firsts]
    found = {}
    for column, (name, own) in enumerate(problem.data.series.items()):
        true = _true_counts(levels[:, :, column], seen.observation_times, seen.series[name], own.is_flow)
        reporting = np.array([own.reporting(one) for one in settings])[places]
        key = stream_key(problem.experiment.seed or 0, "reports", {"series": name})
        found[name] = Forecast(
            seen.series[name], *_reported(own, true, reporting, weekdays_of(seen.series[name], seen.zero), key)
        )
    return found, {"time": every * np.arange(samples), **_hidden_states(problem, recorded, samples)}
