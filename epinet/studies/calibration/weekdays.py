"""The rhythm of the week in daily reports."""

from dataclasses import replace
from datetime import date

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.data import Data, is_auto, reports_keys
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import NUMBER, Amount
from epinet.studies.calibration.observations import Observations, Period

WEEK = 7


def weekdays_of(periods: list[Period], zero: date | None) -> Array:
    """Of each one's last day, from Monday."""
    return np.array([((zero.weekday() if zero else 0) + round(period.end) - 1) % WEEK for period in periods])


def _factors_from(periods: list[Period], zero: date, node: Node) -> Array:
    """Each weekday's counts over their centred seven-day means, both summed, and scaled to a mean of 1."""
    counts = np.array([period.cases if period.is_used else np.nan for period in periods] + [np.nan] * WEEK)
    means = np.convolve(np.append([np.nan] * (WEEK // 2), counts), np.ones(WEEK) / WEEK, "valid")[: len(periods)]
    is_known, weekdays = ~np.isnan(means), weekdays_of(periods, zero)
    seen, expected = (np.bincount(weekdays[is_known], own[is_known], WEEK) for own in (counts[: len(periods)], means))
    if not expected.all():
        raise node.error("'auto' needs 13 days in a row with counts. Give the seven factors, or leave it out.")
    return np.asarray(seen / expected / (seen / expected).mean())


def with_weekdays(data: Data, seen: Observations) -> Data:
    """Checked against the rows, and with the factors in place of `auto`."""
    series = dict(data.series)
    for name, periods in seen.series.items():
        if (node := reports_keys(data.node, data.files[name].node).get("weekday")) is None:
            continue
        if seen.zero is None or any(period.end - period.start != 1 for period in periods):
            raise node.error(f"needs a dated row for each single day, and {name} has others. Leave it out there.")
        if is_auto(node):
            factors = _factors_from(periods, seen.zero, node).tolist()
            series[name] = series[name]._replace(weekday=[Amount(node, NUMBER, factor) for factor in factors])
    return replace(data, series=series)
