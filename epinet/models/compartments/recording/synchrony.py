"""Kuperman and Abramson's order parameter sigma, and the dominant period, for a model with a `cycle`.

Ages all grow alike. So the length of the sum of exp(2 pi i age / period) is that of the sum over the times of entry,
and changes only when a node comes or goes.
"""

import math
from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.structs import Bytes, Struct, record
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import ALL_STATES, Tables
from epinet.models.period import MAX_SAMPLES, dominant_period, spectrum_length
from epinet.networks.base import Allocate

PHASE = record(cosine=np.float32, sine=np.float32)
POINTS_A_PERIOD = 16  # at which a count is noted in continuous time


class Synchrony(Struct):
    exceptions = "first_state sigma_output period_output"
    has_state: Bytes  # by state
    first_state: int
    sigma_output: int
    period_output: int
    phases: Annotated[Array, PHASE]  # by node: at its entry. Empty for a model without a cycle
    frequency: float  # in radians
    nodes: int  # in the cycle
    cosines: float  # summed over those
    sines: float
    sigma: float
    since: float  # up to which it is in `area`
    measured_from: float
    area: float
    history: Annotated[Array, np.complex128]  # the count in the first state, at even times up to the horizon
    points: int
    noted: int
    spacing: float
    horizon: float


def new_synchrony(new: Allocate, nodes: int, tables: Tables, points: float) -> Synchrony:
    """`points` is the most that a run measures."""
    states = tables.cycle_states
    if not len(states):
        return Synchrony()
    return Synchrony(
        has_state=np.isin(np.arange(ALL_STATES), states).astype(np.uint8),
        first_state=states[0],
        sigma_output=tables.sigma_output,
        period_output=tables.period_output,
        phases=new(nodes, PHASE),
        history=new(spectrum_length(round(min(points + 1, MAX_SAMPLES))), np.complex128),
    )


@helper
def start_synchrony(own: Synchrony, state: State, length: float, step: float, transient: float, horizon: float) -> None:
    """The nodes that are placed in the cycle have the age 0. `step` is 0 in continuous time."""
    own.frequency, own.nodes = 2 * math.pi / length, 0
    for node in range(len(own.phases)):
        own.phases[node].cosine, own.phases[node].sine = 1.0, 0.0
        own.nodes += own.has_state[state.of_node[node]]
    own.cosines, own.sines, own.sigma = own.nodes, 0.0, own.nodes / len(own.phases)
    own.since, own.measured_from, own.area = 0.0, transient + step, 0.0
    own.spacing, own.horizon, own.noted = step if step else length / POINTS_A_PERIOD, horizon, 0
    own.points = round(min((horizon - transient) / own.spacing, len(own.history) // 2))


@helper
def settle_synchrony(own: Synchrony, state: State, until: float) -> None:
    """Before a change at this time."""
    own.area += own.sigma * max(0.0, until - max(own.since, own.measured_from))
    own.since = until
    ahead = math.floor(min((own.horizon - until) / own.spacing + 1e-6, own.points)) + 1  # points, from this time on
    while own.noted < min(own.points - ahead, own.points):
        own.history[own.noted] = complex(state.tallies[own.first_state].count, 0)
        own.noted += 1


@inline
def _add_phases(own: Synchrony, nodes: int, cosines: float, sines: float) -> None:
    """An empty cycle has exactly 0, whatever rounding has left."""
    own.nodes += nodes
    own.cosines = own.cosines + cosines if own.nodes else 0.0
    own.sines = own.sines + sines if own.nodes else 0.0
    own.sigma = math.sqrt(own.cosines**2 + own.sines**2) / len(own.phases)


@helper
def note_passage(own: Synchrony, time: float, nodes: Array, first: int, last: int, old: int, new: int) -> None:
    """The nodes from `first` to `last` have gone from one state to another."""
    count = last - first
    if own.has_state[new] and not own.has_state[old]:
        cosine, sine = np.float32(math.cos(own.frequency * time)), np.float32(math.sin(own.frequency * time))
        for i in range(first, last):
            own.phases[nodes[i]].cosine, own.phases[nodes[i]].sine = cosine, sine
        _add_phases(own, count, count * np.float64(cosine), count * np.float64(sine))
    elif own.has_state[old] and not own.has_state[new]:
        cosines = sines = 0.0
        for i in range(first, last):
            phase = own.phases[signed(nodes[i])]
            cosines, sines = cosines + phase.cosine, sines + phase.sine
        _add_phases(own, -count, -cosines, -sines)


@helper
def report_synchrony(own: Synchrony, state: State, out: Array, step: float) -> None:
    """A run in which the disease has died out has neither."""
    end = own.horizon + step
    settle_synchrony(own, state, end)
    mean = own.area / (end - own.measured_from)
    settle_synchrony(own, state, end + own.spacing)
    out[own.sigma_output] = mean if state.active else math.nan
    out[own.period_output] = own.spacing * dominant_period(own.history, own.points) if state.active else math.nan
