"""The SIR model of Kaski and Saramäki: spread to neighbours, and jumps to random nodes.

Why the kernel is the paper's process:
- Only a link from an infected to a susceptible node can transmit, so only those are listed and tried.
- Jumps and recoveries are independent trials, one for each infected node. Skipping a geometric number of
  nodes between successes picks the same ones in distribution.
"""

import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import ix, prefetch, signed
from epinet.compiled.random import below, failures, odds, reserve, spacing, succeeds
from epinet.inputs.parameters import Parameter, Settings, Unworkable, count_of, probability
from epinet.models.base import INFECTED, RECOVERED, SIR_SERIES, SUSCEPTIBLE, Model, Run, claim, record_end, record_until
from epinet.models.sampling import OBSERVES, next_frame
from epinet.networks.base import Allocate, Size

P_S, P_J, P_R, CASES = range(4)
SATURATION_PERCENT = 95


class Work(NamedTuple):
    states: Array
    cases: Array  # the infected, with the step's new cases last
    sources: Array  # links that may still transmit
    targets: Array


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n, links = size.nodes, size.links + 1
    return Work(new(n, np.uint8), new(n + 1, np.uint32), new(links, np.uint32), new(links, np.uint32))


@inline
def _counts(n: int, ever: int, infected: int) -> tuple[float, ...]:
    return float(n - ever), float(infected), float(ever - infected), float(ever)


@inline
def _open_links(run: Run, work: Work, first_case: int, end: int, links: int) -> int:
    for i in range(first_case, end):
        prefetch(run.neighbors, run.offsets[work.cases[ix(min(i + 8, end - 1))]])
        node = work.cases[ix(i)]
        for slot in range(signed(run.offsets[node]), signed(run.offsets[node + 1])):
            other = run.neighbors[ix(slot)]
            work.sources[ix(links)], work.targets[ix(links)] = node, other
            links += work.states[other] == SUSCEPTIBLE
    return links


@inline
def _try_links(rng: Array, work: Work, links: int, end: int, chance: int) -> tuple[int, int]:
    """Try each open link once. Returns how many stay open, and the new end of the list of cases."""
    states, still_open = work.states, 0
    for start in range(0, links, 64):
        count = min(64, links - start)
        draw = reserve(rng, count) - start
        for i in range(start, start + count):
            source, target = work.sources[ix(i)], work.targets[ix(i)]
            is_open = (states[source] == INFECTED) & (states[target] == SUSCEPTIBLE)
            caught = is_open & succeeds(rng[ix(draw + i)], chance)
            states[target] |= caught
            work.cases[ix(end)] = target
            end += caught
            work.sources[ix(still_open)], work.targets[ix(still_open)] = source, target
            still_open += is_open ^ caught
    return still_open, end


@inline
def _show_states(run: Run, states: Array, time: float) -> None:
    first, last = next_frame(run.sampler, time)
    for node in range(last - first):
        run.sampler.frames[first + node] = states[node]


@helper
def _simulate(run: Run, work: Work) -> int:
    rng, states, cases = run.rng, work.states, work.cases
    n, chance = len(states), odds(run.values[P_S])
    jump_gap, recovery_gap = spacing(run.values[P_J]), spacing(run.values[P_R])
    states[:] = SUSCEPTIBLE
    infected = ever = peak = int(run.values[CASES])
    for i in range(infected):
        cases[i] = claim(rng, states, SUSCEPTIBLE, INFECTED)
    links = _open_links(run, work, 0, infected, 0)
    saturation = math.nan
    step = sample = 0
    while not stopped(run.control):
        if math.isnan(saturation) and 100 * ever >= SATURATION_PERCENT * n:
            saturation = step
        if OBSERVES:
            _show_states(run, states, step + 1)
        if infected == 0 or step >= run.horizon:
            break
        sample = record_until(run, sample, step + 1, _counts(n, ever, infected))
        links, end = _try_links(rng, work, links, infected, chance)
        jumper = failures(rng, jump_gap)
        while jumper < infected:
            node = below(rng, n)
            if states[node] == SUSCEPTIBLE:
                states[node], cases[end] = INFECTED, node
                end += 1
            jumper += 1 + failures(rng, jump_gap)
        links = _open_links(run, work, infected, end, links)
        ever += end - infected
        i = infected - 1 - failures(rng, recovery_gap)
        while i >= 0:  # downwards, so that the node which fills a gap has had its turn
            states[cases[ix(i)]] = RECOVERED
            end -= 1
            cases[ix(i)] = cases[ix(end)]
            i -= 1 + failures(rng, recovery_gap)
        infected, peak, step = end, max(peak, end), step + 1
    if OBSERVES:  # the last state holds
        for _ in range(len(run.sampler.frame_times)):
            _show_states(run, states, math.inf)
    run.out[0], run.out[1], run.out[2], run.out[3] = ever / n, saturation, peak / n, step
    return record_end(run, sample, step, _counts(n, ever, infected))


def initial_cases(settings: Settings, nodes: int) -> int:
    if "initial_fraction" in settings:
        return count_of(settings["initial_fraction"], nodes)
    return int(settings.get("initial_count", 1))


def _values(settings: Settings, nodes: int) -> list[float]:
    cases = initial_cases(settings, nodes)
    if cases > nodes:
        raise Unworkable("initial_count", f"{cases} cases do not fit among {nodes} nodes. Lower it.")
    if settings["p_r"] < 1e-9 and "measure" not in settings:
        raise Unworkable("p_r", "without recovery a run never ends. Raise p_r, or add 'time: {measure: STEPS}'.")
    return [settings["p_s"], settings["p_j"], settings["p_r"], cases]


SIR_DYNAMIC = Model(
    name="sir_dynamic",
    summary="SIR in steps, with spread to neighbours and jumps to random nodes",
    citation="Kaski and Saramäki, Modeling epidemics with dynamic small-world networks (2005)",
    parameters=(
        probability("p_s", "probability per step of infecting each neighbour", 0.4, sweep="0.1:1:0.1"),
        probability("p_j", "probability per step of trying a random node", 0.03, sweep="0:0.06:0.004"),
        probability("p_r", "probability per step of recovering", 0.167, sweep="0.05:0.5:0.05"),
        Parameter(
            "initial_count",
            "cases at the start (1 if neither this nor initial_fraction is given)",
            "integer",
            low=1,
            sweep="1,3,10,30,100",
            replaces="initial_fraction",
        ),
        probability(
            "initial_fraction",
            "share infected at the start",
            above_low=True,
            sweep="log:1e-4:1e-2:5",
            replaces="initial_count",
        ),
    ),
    observables={
        "attack_rate": "share ever infected",
        "saturation_time": "first step with 95% ever infected; none if that is never reached",
        "peak_infected": "highest infected share",
        "duration": "steps until nobody is infected",
    },
    series=(*SIR_SERIES, "ever_infected"),
    simulate=_simulate,
    values=_values,
    workspace=_workspace,
    seconds=lambda s, size: 1e-6 + 1e-8 * (size.nodes + size.links),
)
