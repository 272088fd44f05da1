"""How likely the reported counts are, given a particle's true ones; and draws of them.

A state's `marks` hold each series' level when its period began. A series with a delay has further ones: its entries up
to the last whole time, the reports that are expected up to then, and a ring of the last days' entries.
"""

import math
from typing import Annotated

from epinet.compiled.discrete import binomial, poisson
from epinet.compiled.jit import Array, helper, inline, kernel
from epinet.compiled.machine import signed
from epinet.compiled.random import gamma, seed
from epinet.compiled.structs import Codes, Integers, Reals, Struct, record
from epinet.compiled.survival import survival
from epinet.compiled.variates import FIRST, FIXED, HIGH_CUT, LOW_CUT, SECOND, TRAIT_NUMBERS
from epinet.compiled.vectors import dot
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import FLAG, INDEX, NONE

NOISES = ("negative_binomial", "poisson", "binomial")
NEGATIVE_BINOMIAL, POISSON, BINOMIAL = range(3)
NO_PERIOD_ENDS = -1.0  # in place of a count. NaN stands for a period without one
SERIES = record(first_cell=INDEX, last_cell=INDEX, noise=INDEX, is_flow=FLAG, is_grouped=FLAG, delay=INDEX)
REPORTED, BACKGROUND, DISPERSION, WEEKDAYS, DELAY, REPORTING = 0, 1, 2, 3, 10, 11 + TRAIT_NUMBERS  # a series' numbers
_ENTERED, _REPORTED, DELAY_MARKS = range(3)  # before the ring
_SOME = 0.5  # cases, that are added to a count for its logarithm
_UNREPORTED = 1e-9  # the share of the entries, at most, whose delay is too long to be followed


class ObservationModel(Struct):
    exceptions = "reporting"
    series: Annotated[Array, SERIES]  # `delay` counts those with a delay, and is NONE for the others
    reporting: Reals  # by series
    weekdays: Integers  # by observation: of the day that ends there, from Monday
    delays: int  # how many series have one
    lags: int  # the length of a ring
    most_lags: int  # one for each day, to the forecast's end
    lag_probabilities: Reals  # by delay: from the longest lag down, and then again, to fit any turn of the ring
    cells: Codes  # in the recorder's tallies, or in those of its groups
    counts: Reals  # by observation and series


@helper
def _true_level(observed: ObservationModel, state: State, index: int) -> float:
    """The nodes in the series' states, or all entries into them so far."""
    series, level = observed.series[index], 0
    for position in range(series.first_cell, series.last_cell):
        if series.is_grouped:
            own = state.group_tallies[observed.cells[position]]
            level += own.entries if series.is_flow else own.count
        else:
            whole = state.tallies[observed.cells[position]]
            level += whole.entries if series.is_flow else whole.count
    return float(level)


@inline
def _first_mark(observed: ObservationModel, index: int) -> int:
    return len(observed.series) + observed.series[index].delay * (DELAY_MARKS + observed.lags)


@inline
def level_of(observed: ObservationModel, state: State, index: int) -> float:
    """With a delay, the entries whose reports are expected to have come."""
    if observed.series[index].delay == NONE:
        return _true_level(observed, state, index)
    return state.marks[_first_mark(observed, index) + _REPORTED]


@inline
def _longer_than(numbers: Array, time: float) -> float:
    """The probability that a delay is. The numbers are its kind, and those of a trait."""
    kind, own = int(numbers[0]), numbers[1:]
    if kind == FIXED:
        return 1.0 * (own[FIRST] >= time)
    return survival(kind, own[FIRST], own[SECOND], own[LOW_CUT], own[HIGH_CUT], time)


@inline
def _place_of_lag_0(observed: ObservationModel, delay: int) -> int:
    return (2 * delay + 1) * observed.most_lags - 1


@helper
def set_reporting(observed: ObservationModel, numbers: Array) -> None:
    """For one run. A report comes k days after its entry with the probability that the delay rounds to k."""
    observed.reporting, observed.lags, room = numbers, 1, observed.most_lags
    for index in range(len(observed.series)):
        delay, later = signed(observed.series[index].delay), 1.0
        for lag in range(0 if delay == NONE else room):
            is_followed = later > _UNREPORTED
            rest = _longer_than(numbers[index * REPORTING + DELAY :], lag + 0.5) if is_followed else later
            observed.lag_probabilities[_place_of_lag_0(observed, delay) - lag], later = later - rest, rest
            observed.lags = max(observed.lags, (lag + 1) * is_followed)
    for delay in range(observed.delays):
        last = _place_of_lag_0(observed, delay)
        for place in range(last - observed.lags + 1, last + 1):
            observed.lag_probabilities[place + observed.lags] = observed.lag_probabilities[place]


@inline
def clear_marks(observed: ObservationModel, state: State) -> None:
    state.marks_used = len(observed.series) + observed.delays * (DELAY_MARKS + observed.lags)
    for mark in range(state.marks_used):
        state.marks[mark] = 0.0


@helper
def delay_entries(observed: ObservationModel, state: State, day: int) -> None:
    """At the end of a day, note its entries, and add the reports that are expected on it."""
    today = day % observed.lags
    for index in range(len(observed.series)):
        if observed.series[index].delay != NONE:
            marks, level = state.marks[_first_mark(observed, index) :], _true_level(observed, state, index)
            marks[DELAY_MARKS + today], marks[_ENTERED] = level - marks[_ENTERED], level
            first = _place_of_lag_0(observed, signed(observed.series[index].delay)) - today
            marks[_REPORTED] += dot(marks, DELAY_MARKS, observed.lag_probabilities, first, observed.lags)


@inline
def _times_log(factor: float, value: float) -> float:
    return factor * math.log(value) if factor else 0.0


@inline
def _expected(observed: ObservationModel, index: int, observation: int, true: float) -> float:
    own = observed.reporting[index * REPORTING :]
    return (own[REPORTED] * true + own[BACKGROUND]) * own[WEEKDAYS + observed.weekdays[observation]]


@inline
def _log_density(observed: ObservationModel, index: int, observation: int, count: float, true: float) -> float:
    """Less `shared_log_likelihood`."""
    own, noise = observed.reporting[index * REPORTING :], observed.series[index].noise
    mean = _expected(observed, index, observation, true)
    if noise == NEGATIVE_BINOMIAL:
        odds = mean / own[DISPERSION]
        return _times_log(count, odds) - (count + own[DISPERSION]) * math.log1p(odds)
    if noise == POISSON:
        return _times_log(count, mean) - mean
    if true < count:
        return -math.inf
    ways = math.lgamma(true + 1) - math.lgamma(true - count + 1)
    return ways + _times_log(count, own[REPORTED]) + _times_log(true - count, 1 - own[REPORTED])


@helper
def shared_log_likelihood(observed: ObservationModel, observation: int) -> float:
    """The part that is the same for all particles."""
    total = 0.0
    for index in range(len(observed.series)):
        count = observed.counts[observation * len(observed.series) + index]
        dispersion = observed.reporting[index * REPORTING + DISPERSION]
        if count >= 0:
            total -= math.lgamma(count + 1)
            if observed.series[index].noise == NEGATIVE_BINOMIAL:
                total += math.lgamma(count + dispersion) - math.lgamma(dispersion)
    return total


@inline
def _end_period(observed: ObservationModel, state: State, index: int) -> float:
    """Returns its true count, and begins the next."""
    level = level_of(observed, state, index)
    true, state.marks[index] = level - state.marks[index], level * observed.series[index].is_flow
    return true


@helper
def log_likelihood(observed: ObservationModel, state: State, observation: int) -> float:
    """The logarithm of a particle's weight at this observation."""
    total = 0.0
    for index in range(len(observed.series)):
        count = observed.counts[observation * len(observed.series) + index]
        if count != NO_PERIOD_ENDS:
            true = _end_period(observed, state, index)
            if count >= 0:
                total += _log_density(observed, index, observation, count, true)
    return total


@inline
def _residual(count: float, mean: float, dispersion: float) -> float:
    """The deviance residual, to the second order in the logarithms' gap. Far off, it grows as that gap does."""
    gap, of_chance, of_excess = math.log((count + _SOME) / (mean + _SOME)), 1 / (count + _SOME), 1 / dispersion
    skew = (of_excess - of_chance) / (of_excess + of_chance) / 6
    return gap * (1 + skew * min(max(gap, -1.0), 1.0)) / math.sqrt(of_chance + of_excess)


@helper
def note_residuals(observed: ObservationModel, state: State, observation: int, residuals: Array) -> None:
    """In place of `log_likelihood`. They are by observation and series."""
    for index in range(len(observed.series)):
        row = observation * len(observed.series) + index
        count, dispersion = observed.counts[row], observed.reporting[index * REPORTING + DISPERSION]
        true = _end_period(observed, state, index) if count != NO_PERIOD_ENDS else 0.0
        mean = _expected(observed, index, observation, true)
        residuals[row] = _residual(count, mean, dispersion) if count >= 0 else 0.0


@kernel
def draw_reports(rng: Array, key: Array, noise: int, true: Array, reporting: Array, reports: Array) -> None:
    """`true` and `reports` are by draw and period. `reporting` has each draw's share, background and dispersion."""
    for draw in range(len(true)):
        seed(rng, key, draw)
        reported, background, dispersion = reporting[draw, 0], reporting[draw, 1], reporting[draw, 2]
        for period in range(true.shape[1]):
            mean = reported * true[draw, period] + background
            if noise == BINOMIAL:
                reports[draw, period] = binomial(rng, int(true[draw, period]), reported)
            elif noise == POISSON:
                reports[draw, period] = poisson(rng, mean)
            else:
                reports[draw, period] = poisson(rng, mean * gamma(rng, dispersion) / dispersion)
