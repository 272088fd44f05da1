"""SIR with births on a network, after the poster of Bernardino, Nunes and Telo da Gama.

Why the kernel is the stated process:
- The points of one Poisson process of rate beta, laid along the list of infectives, give each of them an
  independent Poisson(beta) number of contacts.
- Replacements are independent trials for all nodes, so skipping a geometric number of nodes finds them.
"""

from typing import NamedTuple

import numpy as np

from epinet.compiled.control import keep_going, stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose, ix, prefetch, scale_to
from epinet.compiled.random import below, exponential, failures, odds, reserve, spacing, succeeds
from epinet.inputs.parameters import Parameter, Settings, Unworkable, probability
from epinet.models import base, endemic
from epinet.models.base import INFECTED, RECOVERED, SUSCEPTIBLE, Model, Run, claim, horizon_of, record_end, record_until
from epinet.models.endemic import CASES, SUSCEPTIBLES, counts, report
from epinet.networks.base import Allocate, Size, random_neighbor

BETA, TAU_I, MU, P_LONG, RAMP = range(2, 7)
_BLOCK = 128
_LAG = 12  # contacts, after which a case's offsets have come, and its links can be fetched


class Work(NamedTuple):
    states: Array
    cases: Array
    last_day: Array  # of each case's infectious time
    contacts: Array


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n = size.nodes
    return Work(new(n, np.uint8), new(n + 1, np.uint32), new(n + 1, np.int64), new(_BLOCK, np.int64))


@inline
def _make_contacts(run: Run, work: Work, infected: int, p_long: float, last_day: int) -> int:
    """One day's contacts, a block at a time so that look-ups overlap. Returns the new length of `cases`."""
    rng, offsets, states, contacts = run.rng, run.offsets, work.states, work.contacts
    n, end, chance, gap = len(states), infected, odds(p_long), 1 / run.values[BETA]
    place = exponential(rng) * gap
    while place < infected and not stopped(run.control):
        count = 0
        while count < _BLOCK and place < infected:
            contacts[count] = work.cases[ix(int(place))]
            prefetch(offsets, contacts[count])
            earlier = contacts[ix(max(count - _LAG, 0))]
            prefetch(run.neighbors, offsets[ix(earlier)])
            prefetch(run.neighbors, offsets[ix(earlier + 1)] - 1)
            count += 1
            place += exponential(rng) * gap
        draw = reserve(rng, 2 * count)
        for i in range(count):
            pick = rng[ix(draw + 2 * i)]
            near = random_neighbor(offsets, run.neighbors, contacts[i], pick)
            contacts[i] = choose(succeeds(rng[ix(draw + 2 * i + 1)], chance), scale_to(pick, n), near)
            prefetch(states, contacts[i])
        for i in range(count):
            other = contacts[i]
            state = states[ix(other)]
            states[ix(other)] = choose(state == SUSCEPTIBLE, INFECTED, state)
            work.cases[ix(end)], work.last_day[ix(end)] = other, last_day
            end += state == SUSCEPTIBLE
    return end


@inline
def _keep_infectious(work: Work, end: int, day: int) -> int:
    """Drop the cases that have been replaced, and let those recover whose last day it is. Returns how many are left."""
    states, cases, last_day, kept = work.states, work.cases, work.last_day, 0
    for i in range(end):
        case, until = cases[ix(i)], last_day[ix(i)]
        if states[ix(case)] == INFECTED:
            if until == day:
                states[ix(case)] = RECOVERED
            else:
                cases[ix(kept)], last_day[ix(kept)] = case, until
                kept += 1
    return kept


@helper
def _simulate(run: Run, work: Work) -> int:
    rng, states, cases, last_day = run.rng, work.states, work.cases, work.last_day
    n, tau_i, birth_gap = len(states), int(run.values[TAU_I]), spacing(run.values[MU])
    susceptible, infected = int(run.values[SUSCEPTIBLES]), int(run.values[CASES])
    states[:] = RECOVERED
    for i in range(infected):
        cases[i], last_day[i] = claim(rng, states, RECOVERED, INFECTED), 1 + below(rng, tau_i)
    for _ in range(susceptible):
        claim(rng, states, RECOVERED, SUSCEPTIBLE)
    susceptible_sum = infected_sum = 0.0
    day = sample = 0
    while infected and day < run.horizon and keep_going(run.control, day / run.horizon):
        sample = record_until(run, sample, day + 1, counts(n, susceptible, infected))
        p_long = run.values[P_LONG]
        if run.values[RAMP] and 2 * day < run.transient:
            p_long = 1 + (p_long - 1) * 2 * day / run.transient
        day += 1
        end = _make_contacts(run, work, infected, p_long, day + tau_i)
        susceptible -= end - infected
        node = failures(rng, birth_gap)
        while node < n:
            susceptible += states[ix(node)] != SUSCEPTIBLE
            states[ix(node)] = SUSCEPTIBLE
            node += 1 + failures(rng, birth_gap)
        infected = _keep_infectious(work, end, day)
        if day > run.transient:
            susceptible_sum += susceptible
            infected_sum += infected
    report(run, n, infected > 0, day, susceptible_sum, infected_sum)
    return record_end(run, sample, day, counts(n, susceptible, infected))


def _values(settings: Settings, nodes: int) -> list[float]:
    if settings["ramp"] and not settings["transient"]:
        raise Unworkable("ramp", "the ramp takes the first half of the transient, which is 0. Give a transient.")
    own = [settings[key] for key in ("beta", "tau_i", "mu", "p_long", "ramp")]
    return [*endemic.values(settings, nodes), *own]


def _seconds(settings: Settings, size: Size) -> float:
    infected = size.nodes * min(1, settings["mu"] * settings["tau_i"])
    return 1e-9 * horizon_of(settings) * (50 + infected * (2 + 8 * settings["beta"]))


SIR_BIRTHS = Model(
    name="sir_births",
    summary="SIR with births and deaths, in days, with local and long-range contacts",
    citation=endemic.CITATION,
    parameters=(
        Parameter("beta", "contacts per infective and day", default=0.66, high=1e4, sweep="0.3:1.2:0.1"),
        Parameter("tau_i", "days infectious", "integer", 16, low=1, high=1e7, sweep="8:24:2"),
        probability("mu", "probability per day of being replaced by a susceptible", 0.0006, sweep="2e-4:2e-3:2e-4"),
        probability("p_long", "share of contacts made with a random node", 0.0, sweep="log:0.01:1:11"),
        *endemic.PARAMETERS,
        Parameter(
            "ramp", "lower p_long from 1 over the first half of the transient", "flag", False, sweep="false,true"
        ),
    ),
    observables=endemic.OBSERVABLES,
    series=base.SIR_SERIES,
    simulate=_simulate,
    values=_values,
    workspace=_workspace,
    seconds=_seconds,
    needs_time=True,
    over_survivors=endemic.OVER_SURVIVORS,
)
