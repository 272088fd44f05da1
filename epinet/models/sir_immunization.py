"""The SIR model of Zanette and Kuperman: one case in an immunized population, event by event.

Why the kernel is the paper's process:
- The infected stand in the order of their infection. Those whose time is up do nothing but wait to be picked,
  so it does not matter which of them leaves the list, and the oldest always does.
- A node is picked from a few more places than are filled, and the pick of an empty place is no event. So a
  block of picks does not wait for each other's outcomes, and the processor overlaps them.
"""

from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import ix, scale_to, signed
from epinet.compiled.random import reserve
from epinet.inputs.parameters import Parameter, Settings
from epinet.models import immunization
from epinet.models.base import (
    INFECTED,
    SIR_SERIES,
    SUSCEPTIBLE,
    Model,
    Run,
    claim,
    record_end,
    record_until,
    time_of_next,
)
from epinet.models.immunization import RHO, immunize
from epinet.networks.base import Allocate, Size, random_neighbor

TAU_I = 2
_MAX_BLOCK = 64


class Work(NamedTuple):
    states: Array
    by_degree: Array
    nodes: Array  # in the order of their infection
    since: Array  # when each was infected
    places: Array  # a block's picks
    their_since: Array
    their_contacts: Array


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n = size.nodes
    lists = new(n + 1, np.uint32), new(n + 1, np.uint32), new(n + 1, float)
    return Work(new(n, np.uint8), *lists, new(_MAX_BLOCK, np.int64), new(_MAX_BLOCK, float), new(_MAX_BLOCK, np.uint32))


@inline
def _counts(n: int, immune: int, ever: int, infected: int) -> tuple[float, ...]:
    return float(n - immune - ever), float(infected), float(immune + ever - infected), float(ever)


@helper
def _simulate(run: Run, work: Work) -> int:
    offsets, neighbors, rng = run.offsets, run.neighbors, run.rng
    states, nodes, since = work.states, work.nodes, work.since
    n, tau_i = len(states), run.values[TAU_I]
    immune = immunize(run, states, work.by_degree, nodes)
    infected = ever = peak = int(immune < n)  # the infected are the last of the `ever` in the list
    if infected:
        nodes[0], since[0] = claim(rng, states, SUSCEPTIBLE, INFECTED), 0.0
    time = next_look = 0.0
    sample = 0
    while infected and time <= run.horizon and not stopped(run.control):
        block, known = min(1 + (infected >> 2), _MAX_BLOCK), ever
        draw = reserve(rng, 2 * block)
        for event in range(block):
            place = work.places[event] = ever - infected + scale_to(rng[ix(draw + event)], infected + block - 1)
            place = min(place, known - 1)
            work.their_since[event] = since[ix(place)]
            work.their_contacts[event] = random_neighbor(
                offsets, neighbors, nodes[ix(place)], rng[ix(draw + block + event)]
            )
        for event in range(block):
            place, began, other = (work.places[event], work.their_since[event], signed(work.their_contacts[event]))
            if ix(place - known) < ix(ever - known):  # infected during this block
                began = since[ix(place)]
                other = random_neighbor(offsets, neighbors, nodes[ix(place)], rng[ix(draw + block + event)])
            if time > next_look:
                if time > run.horizon:
                    break
                sample = record_until(run, sample, time, _counts(n, immune, ever, infected))
                next_look = min(time_of_next(run, sample), run.horizon)
            happens = signed(ix(place - ever + infected) < ix(infected))
            recovers = happens & signed(time - began > tau_i)
            caught = (happens ^ recovers) & signed(states[ix(other)] == SUSCEPTIBLE)
            states[ix(other)] |= caught
            nodes[ix(ever)], since[ix(ever)] = other, time
            time += happens / infected
            infected += caught - recovers
            ever += caught
            peak = max(peak, infected)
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
