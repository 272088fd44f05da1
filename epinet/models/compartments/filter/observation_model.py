"""How likely the reported counts are, given a particle's true ones; and draws of them."""

import math
from typing import Annotated

from epinet.compiled.discrete import binomial, poisson
from epinet.compiled.jit import Array, helper, inline, kernel
from epinet.compiled.random import gamma, seed
from epinet.compiled.structs import Codes, Reals, Struct, record
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import FLAG, INDEX

NOISES = ("negative_binomial", "poisson", "binomial")
NEGATIVE_BINOMIAL, POISSON, BINOMIAL = range(3)
NO_PERIOD_ENDS = -1.0  # in place of a count. NaN stands for a period without one
SERIES = record(first_cell=INDEX, last_cell=INDEX, noise=INDEX, is_flow=FLAG, is_grouped=FLAG)
REPORTING = record(reported=float, background=float, dispersion=float)


class ObservationModel(Struct):
    series: Annotated[Array, SERIES]
    reporting: Annotated[Array, REPORTING]  # by series
    cells: Codes  # in the recorder's tallies, or in those of its groups
    counts: Reals  # by observation and series


@helper
def level_of(observed: ObservationModel, state: State, index: int) -> float:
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
def _times_log(factor: float, value: float) -> float:
    return factor * math.log(value) if factor else 0.0


@inline
def _log_density(observed: ObservationModel, index: int, count: float, true: float) -> float:
    """Less `shared_log_likelihood`."""
    own, noise = observed.reporting[index], observed.series[index].noise
    mean = own.reported * true + own.background
    if noise == NEGATIVE_BINOMIAL:
        odds = mean / own.dispersion
        return _times_log(count, odds) - (count + own.dispersion) * math.log1p(odds)
    if noise == POISSON:
        return _times_log(count, mean) - mean
    if true < count:
        return -math.inf
    ways = math.lgamma(true + 1) - math.lgamma(true - count + 1)
    return ways + _times_log(count, own.reported) + _times_log(true - count, 1 - own.reported)


@helper
def shared_log_likelihood(observed: ObservationModel, observation: int) -> float:
    """The part that is the same for all particles."""
    total = 0.0
    for index in range(len(observed.series)):
        count = observed.counts[observation * len(observed.series) + index]
        dispersion = observed.reporting[index].dispersion
        if count >= 0:
            total -= math.lgamma(count + 1)
            if observed.series[index].noise == NEGATIVE_BINOMIAL:
                total += math.lgamma(count + dispersion) - math.lgamma(dispersion)
    return total


@helper
def log_likelihood(observed: ObservationModel, state: State, observation: int) -> float:
    """The logarithm of a particle's weight at this observation. It begins the next periods."""
    total = 0.0
    for index in range(len(observed.series)):
        count = observed.counts[observation * len(observed.series) + index]
        if count != NO_PERIOD_ENDS:
            level = level_of(observed, state, index)
            if count >= 0:
                total += _log_density(observed, index, count, level - state.marks[index])
            state.marks[index] = level * observed.series[index].is_flow
    return total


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
