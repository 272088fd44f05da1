"""The SIR model of Zanette and Kuperman: one case in an immunized population, event by event.

The kernel follows the paper's loop, with one change that leaves the process as it is. An infected node is
picked from a few more slots than are filled, and a pick of an empty slot is no event. So a block of picks
does not wait for each other's outcomes, and the processor overlaps them.
"""

from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, inline, kernel
from epinet.compiled.machine import choose, ix, scale_to
from epinet.compiled.random import reserve
from epinet.inputs.parameters import Parameter, Settings
from epinet.models import immunization
from epinet.models.base import INFECTED, SIR_SERIES, SUSCEPTIBLE, Model, Run, claim, record_end, record_until
from epinet.models.immunization import RHO, immunize
from epinet.networks.base import Allocate, Size

TAU_I = 2
_MAX_BLOCK = 64


class Work(NamedTuple):
    states: Array
    by_degree: Array
    nodes: Array  # the infected, in no order
    since: Array  # when each was infected


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n, slots = size.nodes, size.nodes + _MAX_BLOCK + 2
    return Work(new(n, np.uint8), new(n + 1, np.uint32), new(slots, np.uint32), new(slots, np.float64))


@inline
def _counts(n: int, immune: int, ever: int, infected: int) -> tuple[float, ...]:
    return float(n - immune - ever), float(infected), float(immune + ever - infected), float(ever)


@kernel
def _simulate(run: Run, work: Work) -> int:
    offsets, neighbors, rng = run.offsets, run.neighbors, run.rng
    states, nodes, since = work.states, work.nodes, work.since
    n, tau_i = len(states), run.values[TAU_I]
    immune = immunize(run, states, work.by_degree, nodes)
    infected = ever = peak = int(immune < n)
    if infected:
        nodes[0], since[0] = claim(rng, states, SUSCEPTIBLE, INFECTED), 0.0
    time = next_look = 0.0
    sample = 0
    while infected and time <= run.horizon and not stopped(run.control):
        block = min(1 + (infected >> 3), _MAX_BLOCK)
        slots = infected + block - 1
        draw = reserve(rng, 2 * block)
        for event in range(block):
            pick = scale_to(rng[ix(draw + 2 * event)], slots)
            if pick >= infected:
                continue
            if time > next_look:
                if time > run.horizon:
                    break
                sample = record_until(run, sample, time, _counts(n, immune, ever, infected))
                next_look = min(sample * run.every, run.horizon)
            began, time_step = time, 1 / infected
            if began - since[ix(pick)] > tau_i:
                infected -= 1
                nodes[ix(pick)], since[ix(pick)] = nodes[ix(infected)], since[ix(infected)]
            else:
                node = nodes[ix(pick)]
                first = np.int64(offsets[node])
                degree = offsets[node + 1] - first
                other = neighbors[ix(first + scale_to(rng[ix(draw + 2 * event + 1)], degree))] if degree else node
                caught = states[other] == SUSCEPTIBLE
                states[other] |= INFECTED
                nodes[ix(infected)], since[ix(infected)] = other, began
                infected += caught
                ever += caught
                peak = max(peak, infected)
            time += time_step
    run.out[0] = ever / ((1 - run.values[RHO]) * n)
    run.out[1] = peak / n
    run.out[2] = min(time, run.horizon)
    return record_end(run, sample, run.out[2], _counts(n, immune, ever, infected))


def _values(settings: Settings, nodes: int) -> list[float]:
    return [*immunization.values(settings, nodes, cases=1), settings["tau_i"]]


SIR_IMMUNIZATION = Model(
    name="sir_immunization",
    summary="one case in a population with random or targeted immunization",
    citation="Zanette and Kuperman, Effects of immunization in small-world epidemics (2002)",
    parameters=(
        Parameter("tau_i", "infectious time (the paper's T)", default=3.0, high=1e6, above_low=True, sweep="1:6:0.5"),
        *immunization.PARAMETERS,
    ),
    observables={
        "attack_rate": "ever infected, over (1 - rho) n",
        "peak_infected": "highest infected share",
        "duration": "time until nobody is infected",
    },
    series=(*SIR_SERIES, "ever_infected"),
    simulate=_simulate,
    values=_values,
    workspace=_workspace,
    seconds=lambda s, size: 1e-6 + 1e-9 * size.nodes * (1 + 2 * (s["tau_i"] + 1) * (1 - s["rho"]) ** 4),
    clock="continuous",
)
