"""The SIRS automaton of Kuperman and Abramson, with Gade and Sinha's permanent sources.

Why the kernel is the paper's process:
- Each susceptible catches the disease with exactly the paper's probability (see sirs_contagion.py).
- Clocks only count up, so each step's new cases recover, and become susceptible, together. They wait in a
  queue as one cohort, and sigma follows from the cohorts' sizes.
- The infections that have ended are those that had begun tau_i steps ago. For a short tau_i the counts of the
  last steps are kept, so that recoveries need not be counted at all.
"""

import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import keep_going
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.random import new_generator, reserve, seed
from epinet.inputs.parameters import Parameter, Settings, Unworkable, count_of, probability
from epinet.models import base, period
from epinet.models.base import INFECTED, RECOVERED, SUSCEPTIBLE, Model, Run, claim, horizon_of, record_end, record_until
from epinet.models.period import dominant_period
from epinet.models.sampling import OBSERVES, next_frame
from epinet.models.sirs_contagion import (
    CUTS,
    LANES,
    MASKS,
    MAX_DEGREE,
    Chores,
    Nodes,
    catch,
    chance_with_q,
    hub_catches,
    mark,
)
from epinet.models.sirs_counting import IDLE, count_in, fill_rows, places_for
from epinet.networks.base import Allocate, Size

TAU_I, TAU0, CASES, SOURCES, Q = range(5)  # the row of values; Q is negative for the rule m/d
SIGMA, MEAN_INFECTED, PERIOD, SURVIVAL = range(4)  # the observables
_KEPT_STEPS = 8, 64  # the most that are kept in a large network, and in a small one
_KEPT_BYTES = 2**20


class Work(NamedTuple):
    nodes: Nodes
    ended: Array  # one row of counts, or one for each of the last tau_i steps
    hubs: Array
    sources: Array
    queue: Array  # the cohorts, oldest first
    cohort_start: Array  # by step modulo tau0
    cohort_size: Array
    phase: Array
    rows: Array  # the links, as `count_in` reads them
    further: Array
    masks: Array
    rng: Array  # a second stream, for the rest of a draw
    cuts: Array
    chances: Array  # with q, by the number of infected neighbours
    spectrum: Array


def _kept_rows(tau_i: Array, nodes: int) -> int:
    """A run keeps its counts if there is a row for each step of its tau_i."""
    return int(tau_i.max(initial=1, where=tau_i <= np.clip(_KEPT_BYTES // nodes, *_KEPT_STEPS)))


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n, tau0 = -(-(size.nodes + IDLE) // LANES) * LANES, int(values[:, TAU0].max())
    return Work(
        nodes=Nodes(new(n, np.uint8), new(n, np.uint8), new(n, np.uint8)),
        ended=new(_kept_rows(values[:, TAU_I], n) * n, np.uint8),
        hubs=new(min(n, 2 * size.links // MAX_DEGREE), np.uint32),
        sources=new(int(values[:, SOURCES].max()), np.uint32),
        queue=new(3 * n + LANES, np.uint32),
        cohort_start=new(tau0, np.int64),
        cohort_size=new(tau0, np.int64),
        phase=new(tau0, np.complex128),
        rows=new(places_for(n, size.links), np.uint32),
        further=new(n, np.uint32),
        masks=new(MASKS, np.int64),
        rng=new_generator(),
        cuts=new(CUTS, np.uint8),
        chances=new(MAX_DEGREE + 1, np.float64),
        spectrum=new(period.spectrum_length(min(int(measure), period.MAX_SAMPLES)), np.complex128),
    )


@inline
def _list_hubs(offsets: Array, work: Work) -> int:
    """Note the degrees of all others, and return the number of hubs."""
    hubs = 0
    work.nodes.degrees[:] = 0
    for node in range(len(offsets) - 1):
        degree = offsets[node + 1] - offsets[node]
        if degree <= MAX_DEGREE:
            work.nodes.degrees[node] = degree
        else:
            work.hubs[hubs] = node
            hubs += 1
    return hubs


@inline
def _prepare(run: Run, work: Work) -> None:
    """Pick the sources, queue the other initial cases, and fill the tables."""
    n, tau0, sources, q = len(run.offsets) - 1, int(run.values[TAU0]), int(run.values[SOURCES]), run.values[Q]
    states = work.nodes.states
    seed(work.rng, run.rng[reserve(run.rng, 4) :], 0)
    states[:] = SUSCEPTIBLE
    work.nodes.begun[:] = 0
    work.ended[: int(run.values[TAU_I]) * len(states)] = 0
    fill_rows(run.offsets, run.neighbors, len(states), work.rows)
    for case in range(int(run.values[CASES])):
        listed, place = (work.sources, case) if case < sources else (work.queue, case - sources)
        listed[place] = claim(run.rng, states[:n], SUSCEPTIBLE, INFECTED)
    for step in range(tau0):
        angle = 2 * math.pi * step / tau0
        work.phase[step] = complex(math.cos(angle), -math.sin(angle))
        work.cohort_start[step] = work.cohort_size[step] = 0
    if q >= 0:
        for m in range(1, MAX_DEGREE + 1):
            work.chances[m] = chance_with_q(q, m)
        for m in range(1, CUTS + 1):
            work.cuts[m - 1] = min(int(256 * work.chances[m]), 255)


@inline
def _summed_phases(work: Work, tau0: int) -> complex:
    """The cohorts' sizes, each times the phase of the step that it began in."""
    phases = complex(0, 0)
    for cohort in range(tau0):
        phases += work.cohort_size[cohort] * work.phase[cohort]
    return phases


@inline
def _spread(run: Run, work: Work, step: int, fresh: Array, recovering: Array, hubs: Array, caught: Array) -> int:
    """List the next step's cases in `caught`, and return their number."""
    tau_i, q, (states, _, begun) = int(run.values[TAU_I]), run.values[Q], work.nodes
    keeps_counts, cases = tau_i * len(states) <= len(work.ended), 0
    row = step % tau_i if keeps_counts else 0
    ended = work.ended[row * len(states) : (row + 1) * len(states)]
    if len(hubs) < len(run.offsets) - 1:
        count_in(work.rows, fresh, begun, work.further)
        if not keeps_counts:
            count_in(work.rows, recovering, ended, work.further)
        if step == 0 or (keeps_counts and row == 0):  # sources begin anew as they would end
            count_in(work.rows, work.sources[: int(run.values[SOURCES])], begun, work.further)
        rngs, chores = (run.rng, work.rng), Chores(keeps_counts, len(hubs) == 0)
        cases = catch(work.nodes, ended, q, work.cuts, work.chances, work.masks, rngs, caught, chores)
    for hub in hubs:
        if states[hub] == SUSCEPTIBLE and hub_catches(run.offsets, run.neighbors, states, hub, q, run.rng):
            caught[cases] = hub
            cases += 1
    return cases


@helper
def _show_states(work: Work, frame: Array, now: int, tau_i: int, tau0: int, sources: int) -> None:
    for age in range(tau0 if len(frame) else 0):
        cohort = (now - age) % tau0
        for node in work.queue[work.cohort_start[cohort] :][: work.cohort_size[cohort]]:
            if node < len(frame):
                frame[node] = INFECTED if age < tau_i else RECOVERED
    for node in work.sources[: sources if len(frame) else 0]:
        if node < len(frame):
            frame[node] = INFECTED


@helper
def _simulate(run: Run, work: Work) -> int:
    tau_i, tau0, sources = int(run.values[TAU_I]), int(run.values[TAU0]), int(run.values[SOURCES])
    n, states, horizon, transient = len(run.offsets) - 1, work.nodes.states, int(run.horizon), int(run.transient)
    kept = min(horizon - transient, len(work.spectrum) // 2)
    hubs = work.hubs[: _list_hubs(run.offsets, work)]
    _prepare(run, work)
    cases, infected, unavailable = int(run.values[CASES]) - sources, sources, sources
    phases = complex(0, 0)
    sigma = sigma_sum = infected_sum = 0.0
    now = sample = step = tail = 0
    while keep_going(run.control, step / horizon):
        oldest = now - tau_i + (tau0 if now < tau_i else 0)
        recovering = work.queue[work.cohort_start[oldest] :][: work.cohort_size[oldest]]
        returning = work.queue[work.cohort_start[now] :][: work.cohort_size[now]]
        fresh = work.queue[tail : tail + cases]
        if len(hubs):  # only they look at the states of others, which must stand until the step is over
            mark(states, recovering, RECOVERED)
        mark(states, returning, SUSCEPTIBLE)
        if len(hubs):
            mark(states, fresh, INFECTED)
        infected += cases - len(recovering)
        unavailable += cases - len(returning)
        phases += (cases - len(returning)) * work.phase[now]
        work.cohort_start[now], work.cohort_size[now] = tail, cases
        # No node is in the queue twice. So once its tail is past 2n, the first n places are free again.
        tail = tail + cases if tail + cases < 2 * len(states) else 0
        if now == 0 or unavailable == 0:  # anew once a cycle, so that rounding never builds up
            phases = _summed_phases(work, tau0)
        total = phases + sources * work.phase[now]
        sigma = math.sqrt(total.real**2 + total.imag**2)

        if step > transient:
            sigma_sum += sigma
            infected_sum += infected
            if step > horizon - kept:
                work.spectrum[step - (horizon - kept) - 1] = infected
        if OBSERVES:
            first, last = next_frame(run.sampler, step + 1)
            _show_states(work, run.sampler.frames[first:last], now, tau_i, tau0, sources)
        if step == horizon or unavailable == 0:
            break
        sample = record_until(run, sample, step + 1, _counts(n, unavailable, infected, sigma))
        cases = _spread(run, work, step, fresh, recovering, hubs, work.queue[tail:])
        step += 1
        now = now + 1 if now + 1 < tau0 else 0

    run.out[:] = math.nan
    run.out[SURVIVAL] = infected > 0
    if infected > 0 and step == horizon:
        run.out[SIGMA] = sigma_sum / (n * (horizon - transient))
        run.out[MEAN_INFECTED] = infected_sum / (n * (horizon - transient))
        run.out[PERIOD] = dominant_period(work.spectrum, kept)
    return record_end(run, sample, step, _counts(n, unavailable, infected, sigma))


@inline
def _counts(n: int, unavailable: int, infected: int, sigma: float) -> tuple[float, ...]:
    return float(n - unavailable), float(infected), float(unavailable - infected), sigma


def cycle_of(settings: Settings) -> tuple[int, int]:
    """tau_i and tau0, after any rescaling."""
    tau_i, total = settings["tau_i"], settings["tau_i"] + settings["tau_r"]
    tau0 = settings.get("tau0", total)
    return max(1, (2 * tau_i * tau0 + total) // (2 * total)), tau0


def _values(settings: Settings, nodes: int) -> list[float]:
    if settings["source_fraction"] > settings["initial_fraction"]:
        raise Unworkable("source_fraction", "sources are among the initial cases. Lower it, or raise initial_fraction.")
    cases, sources = (count_of(settings[key], nodes) for key in ("initial_fraction", "source_fraction"))
    return [*cycle_of(settings), cases, sources, settings.get("q", -1)]


def _seconds(settings: Settings, size: Size) -> float:
    per_node = 0.08 + min(0.15, 0.6 / cycle_of(settings)[1]) * (3 + 1.8 * size.links / size.nodes)
    per_node *= 1 + min(size.nodes / 8e5, 2.5)  # as the network outgrows the caches
    return 1e-9 * horizon_of(settings) * (100 + size.nodes * per_node)


SIRS = Model(
    name="sirs",
    summary="a cyclic disease with fixed infectious and immune times, in synchronous steps",
    citation="Kuperman and Abramson, Phys. Rev. Lett. 86, 2909 (2001); Gade and Sinha, Phys. Rev. E 72, 052903 (2005)",
    parameters=(
        Parameter("tau_i", "steps infected", "integer", 4, low=1, high=1e7, sweep="1:10:1"),
        Parameter("tau_r", "steps refractory", "integer", 9, high=1e7, sweep="2:20:2"),
        Parameter("tau0", "rescales tau_i and tau_r to this sum", "integer", low=1, high=1e7, sweep="13,26,52,104,208"),
        probability("initial_fraction", "share infected at the start", 0.1, above_low=True, sweep="0.05:0.5:0.05"),
        probability(
            "q", "contagion probability per infected neighbour and step, instead of m/d", sweep="0.05:0.5:0.05"
        ),
        probability("source_fraction", "share that stays infected for ever", 0.0, sweep="0:0.05:0.01"),
    ),
    observables={
        "sigma": "synchronization, averaged over time: near 0 if cases come at random, high if they come in waves",
        "infected": "infected share, averaged over time",
        "period": "dominant period of the infected share, in steps",
        "survival": "1 if anyone is infected at the end",
    },
    series=(*base.SIR_SERIES, "sigma"),
    simulate=_simulate,
    values=_values,
    workspace=_workspace,
    seconds=_seconds,
    needs_time=True,
    over_survivors=("sigma", "infected", "period"),
)
