"""The counts that each draw's hidden trajectory would give, over the data and beyond."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.random import new_generator
from epinet.execution.draws import Draws
from epinet.execution.runner import run_plan
from epinet.execution.streams import stream_key
from epinet.models.compartments.filter.binding import Counted
from epinet.models.compartments.filter.kernel import FORECAST
from epinet.models.compartments.filter.observation_model import NOISES, WEEKDAYS, draw_reports
from epinet.studies.calibration.observations import Period
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.weekdays import weekdays_of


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


def forecasts(
    problem: Problem, values: Mapping[str, Array], numbers: Array, tails: Array, **options: Any
) -> dict[str, Forecast]:
    """`numbers` are the draws' evaluations, in order. The options are those of `run_plan`."""
    draws, seen, past = Draws(values, tails, numbers), problem.observations, problem.past
    tally = run_plan(problem.plan(FORECAST, lambda: draws).wanting(np.array([len(numbers)])), None, **options)
    levels = tally.values[:, 0].T.reshape(len(numbers), len(seen.observation_times), -1)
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
    return found
