"""The SIRS automaton of Kuperman and Abramson, with Gade and Sinha's permanent sources.

Why the kernel is the paper's process:
- To catch the disease with probability m/d is to pick one of the d neighbours and see if it is infected.
- A susceptible without infected neighbours cannot catch it, so it needs no draw.
- Clocks only count up, so each step's new cases recover, and become susceptible, together. They wait in a
  queue as one cohort, and sigma follows from the cohorts' sizes.
Sets of nodes are bits, 64 to a word, and are visited in the order of memory.
"""

import math
from typing import NamedTuple

import numpy as np

from epinet.compiled.control import keep_going
from epinet.compiled.jit import Array, inline, kernel
from epinet.compiled.machine import count_bits, ix, lowest_bit, scale_to, shift_down
from epinet.compiled.random import below, odds, reserve, succeeds
from epinet.inputs.parameters import Parameter, Settings, Unworkable, count_of, probability
from epinet.models import period
from epinet.models.base import SIR_SERIES, Model, Run, horizon_of, record, record_end
from epinet.models.period import dominant_period
from epinet.networks.base import Allocate, Size

TAU_I, TAU0, CASES, SOURCES, Q = range(5)  # the row of values; Q is negative for the rule m/d


class Work(NamedTuple):
    susceptible: Array
    infected: Array  # with an empty word at either end
    exposed: Array  # the susceptibles that may have an infected neighbour; after a step, the new cases
    linked: Array  # nodes with any neighbour
    distant: Array  # nodes with a neighbour whose number differs from theirs by more than reach[0]
    reach: Array
    queue_word: Array  # the cohorts, oldest first, as words of bits
    queue_bits: Array
    cohort_words: Array  # by step modulo tau0
    cohort_size: Array
    phase: Array
    pressure: Array  # with q: each node's infected neighbours
    chance: Array  # with q: the odds of infection, by that number
    spectrum: Array


def _workspace(new: Allocate, size: Size, values: Array, measure: float) -> Work:
    n, words, tau0 = size.nodes, (size.nodes + 63) // 64, int(values[:, TAU0].max())
    queue = 1 << min(n, words * (tau0 + 1)).bit_length()
    with_q = bool((values[:, Q] >= 0).any())
    return Work(
        susceptible=new(words, np.int64),
        infected=new(words + 2, np.int64),
        exposed=new(words, np.int64),
        linked=new(words, np.int64),
        distant=new(words, np.int64),
        reach=new(1, np.int64),
        queue_word=new(queue, np.uint32),
        queue_bits=new(queue, np.int64),
        cohort_words=new(tau0, np.int64),
        cohort_size=new(tau0, np.int64),
        phase=new(tau0, np.complex128),
        pressure=new(with_q * n, np.uint32),
        chance=new(with_q * n, np.int64),
        spectrum=new(period.spectrum_length(min(int(measure), period.MAX_SAMPLES)), np.complex128),
    )


@kernel
def _survey(offsets: Array, neighbors: Array, work: Work) -> None:
    """Find the nodes whose neighbours are all close by in the numbering, as on a ring."""
    n = len(offsets) - 1
    reach = min((offsets[n] + n) // (2 * n), 32)
    work.linked[:] = 0
    work.distant[:] = 0
    distant = 0
    for node in range(n):
        furthest = 0
        for slot in range(offsets[node], offsets[node + 1]):
            furthest = max(furthest, abs(np.int64(neighbors[slot]) - node))
        work.linked[node >> 6] |= int(furthest > 0) << (node & 63)
        work.distant[node >> 6] |= int(furthest > reach) << (node & 63)
        distant += furthest > reach
    work.reach[0] = reach
    if distant > 0.9 * n:
        work.reach[0] = 0
        for w in range(len(work.distant)):
            work.distant[w] = work.linked[w]


@kernel
def _find_exposed(work: Work) -> None:
    exposed, infected = work.exposed, work.infected
    for w in range(len(exposed)):
        exposed[w] = work.distant[w]
    for up in range(1, work.reach[0] + 1):
        down = 64 - up
        for w in range(len(exposed)):
            before, own, after = infected[w], infected[w + 1], infected[w + 2]
            exposed[w] |= (own << up) | shift_down(before, down) | shift_down(own, up) | (after << down)
    for w in range(len(exposed)):
        exposed[w] &= work.susceptible[w] & work.linked[w]


@kernel
def _catch_from_one(offsets: Array, neighbors: Array, exposed: Array, infected: Array, rng: Array) -> None:
    for w in range(len(exposed)):
        waiting, caught = exposed[w], 0
        draw = reserve(rng, count_bits(waiting))
        while waiting:
            node = 64 * w + lowest_bit(waiting)
            first = np.int64(offsets[ix(node)])
            pick = scale_to(rng[ix(draw)], offsets[ix(node + 1)] - first)
            other = np.int64(neighbors[ix(first + pick)])
            draw += 1
            caught |= ((infected[other >> 6] >> (other & 63)) & 1) << lowest_bit(waiting)
            waiting &= waiting - 1
        exposed[w] = caught


@kernel
def _catch_from_each(exposed: Array, pressure: Array, chance: Array, rng: Array) -> None:
    for w in range(len(exposed)):
        waiting, caught = exposed[w], 0
        draw = reserve(rng, count_bits(waiting))
        while waiting:
            bit = lowest_bit(waiting)
            caught |= int(succeeds(rng[ix(draw)], chance[pressure[ix(64 * w + bit)]])) << bit
            draw += 1
            waiting &= waiting - 1
        exposed[w] = caught


@inline
def _press(run: Run, pressure: Array, w: int, bits: int, change: int) -> None:
    while bits:
        node = 64 * w + lowest_bit(bits)
        for slot in range(np.int64(run.offsets[ix(node)]), np.int64(run.offsets[ix(node + 1)])):
            pressure[run.neighbors[ix(slot)]] += change
        bits &= bits - 1


@inline
def _admit(work: Work, tail: int) -> tuple[int, int]:
    """Infect the nodes in `exposed` and queue them. Returns the queue's new tail and their number."""
    wrap, cases = len(work.queue_bits) - 1, 0
    for w in range(len(work.exposed)):
        bits = work.exposed[w]
        work.susceptible[w] &= ~bits
        work.infected[w + 1] |= bits
        cases += count_bits(bits)
    for w in range(len(work.exposed)):
        bits = work.exposed[w]
        work.queue_word[ix(tail & wrap)], work.queue_bits[ix(tail & wrap)] = w, bits
        tail += bits != 0
    return tail, cases


@kernel
def _prepare(run: Run, work: Work) -> None:
    """Infect the sources, and leave the other initial cases in `exposed`."""
    n, tau0, q = len(run.offsets) - 1, int(run.values[TAU0]), run.values[Q]
    susceptible, infected = work.susceptible, work.infected[1:]
    susceptible[:] = -1
    susceptible[-1] = shift_down(-1, -n & 63)
    work.infected[:] = 0
    work.exposed[:] = 0
    cases = 0
    while cases < run.values[CASES]:
        node = below(run.rng, n)
        w, bit = node >> 6, 1 << (node & 63)
        if susceptible[w] & bit:
            susceptible[w] ^= bit
            infected[w] |= bit
            work.exposed[w] |= bit if cases >= run.values[SOURCES] else 0
            cases += 1
    for step in range(tau0):
        angle = 2 * math.pi * step / tau0
        work.phase[step] = complex(math.cos(angle), -math.sin(angle))
        work.cohort_words[step] = work.cohort_size[step] = 0
    if q >= 0:
        work.pressure[:] = 0
        work.chance[0] = most = 0
        for node in range(n):
            most = max(most, np.int64(run.offsets[node + 1] - run.offsets[node]))
        for m in range(1, most + 1):
            work.chance[m] = odds(-math.expm1(m * math.log1p(-q)))
        for w in range(len(susceptible)):
            _press(run, work.pressure, w, infected[w], 1)


@kernel
def _simulate(run: Run, work: Work) -> int:
    n, with_q = len(run.offsets) - 1, run.values[Q] >= 0
    tau_i, tau0, sources = int(run.values[TAU_I]), int(run.values[TAU0]), int(run.values[SOURCES])
    horizon, transient = int(run.horizon), int(run.transient)
    kept = min(horizon - transient, len(work.spectrum) // 2)
    if run.fresh:
        _survey(run.offsets, run.neighbors, work)
    _prepare(run, work)
    wrap, infected_bits = len(work.queue_bits) - 1, work.infected[1:]
    tail = first_infected = first_immune = 0  # places in the queue
    infected = unavailable = sources
    phases = complex(0, 0)  # the cohorts' sizes, each times the phase of the step that it began in
    sigma = sigma_sum = infected_sum = 0.0
    now = sample = step = 0
    while keep_going(run.control, step / horizon):
        recovering = now - tau_i + (tau0 if now < tau_i else 0)
        for place in range(first_infected, first_infected + work.cohort_words[recovering]):
            w, bits = work.queue_word[ix(place & wrap)], work.queue_bits[ix(place & wrap)]
            infected_bits[w] ^= bits
            if with_q:
                _press(run, work.pressure, w, bits, -1)
        first_infected += work.cohort_words[recovering]
        for place in range(first_immune, first_immune + work.cohort_words[now]):
            work.susceptible[work.queue_word[ix(place & wrap)]] |= work.queue_bits[ix(place & wrap)]
        first_immune += work.cohort_words[now]

        new_tail, cases = _admit(work, tail)
        if with_q and step > 0:
            for place in range(tail, new_tail):
                _press(run, work.pressure, work.queue_word[place & wrap], work.queue_bits[place & wrap], 1)
        infected += cases - work.cohort_size[recovering]
        unavailable += cases - work.cohort_size[now]
        phases += (cases - work.cohort_size[now]) * work.phase[now]
        work.cohort_words[now], work.cohort_size[now], tail = new_tail - tail, cases, new_tail
        if now == 0 or unavailable == 0:  # summed anew once a cycle, so that rounding never builds up
            phases = complex(0, 0)
            for cohort in range(tau0):
                phases += work.cohort_size[cohort] * work.phase[cohort]
        total = phases + sources * work.phase[now]
        sigma = math.sqrt(total.real**2 + total.imag**2)

        if step > transient:
            sigma_sum += sigma
            infected_sum += infected
            if step > horizon - kept:
                work.spectrum[step - (horizon - kept) - 1] = infected
        if step == horizon or unavailable == 0:
            break
        if step == sample * run.every:
            sample = record(run.series, sample, _counts(n, unavailable, infected, sigma))

        _find_exposed(work)
        if infected == 0:
            work.exposed[:] = 0
        elif with_q:
            _catch_from_each(work.exposed, work.pressure, work.chance, run.rng)
        else:
            _catch_from_one(run.offsets, run.neighbors, work.exposed, infected_bits, run.rng)
        step += 1
        now = now + 1 if now + 1 < tau0 else 0

    run.out[:] = math.nan
    run.out[3] = infected > 0
    if infected > 0 and step == horizon:
        run.out[0] = sigma_sum / (n * (horizon - transient))
        run.out[1] = infected_sum / (n * (horizon - transient))
        run.out[2] = dominant_period(work.spectrum, kept)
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
        raise Unworkable(
            "source_fraction", "sources are among the initial cases. Lower it, or raise initial_fraction."
        )
    cases, sources = (count_of(settings[key], nodes) for key in ("initial_fraction", "source_fraction"))
    return [*cycle_of(settings), cases, sources, settings.get("q", -1)]


def _seconds(settings: Settings, size: Size) -> float:
    per_node = 0.1 + min(0.6, 8 / cycle_of(settings)[1])
    per_node *= (2 if size.nodes > 3e5 else 1) * (1 + size.links / size.nodes / 3 if "q" in settings else 1)
    return 1e-9 * horizon_of(settings) * (100 + size.nodes * per_node)


SIRS = Model(
    name="sirs",
    summary="a cyclic disease with fixed infectious and immune times, in synchronous steps",
    citation="Kuperman and Abramson, Phys. Rev. Lett. 86, 2909 (2001); Gade and Sinha, Phys. Rev. E 72, 052903 (2005)",
    parameters=(
        Parameter("tau_i", "steps infected", "integer", 4, low=1, high=1e7, sweep="1:10:1"),
        Parameter("tau_r", "steps refractory", "integer", 9, high=1e7, sweep="2:20:2"),
        Parameter(
            "tau0", "rescales tau_i and tau_r to this sum", "integer", low=1, high=1e7, sweep="13,26,52,104,208"
        ),
        probability("initial_fraction", "share infected at the start", 0.1, above_low=True, sweep="0.05:0.5:0.05"),
        probability("q", "contagion probability per infected neighbour and step, instead of m/d", sweep="0.05:0.5:0.05"),
        probability("source_fraction", "share that stays infected for ever", 0.0, sweep="0:0.05:0.01"),
    ),
    observables={
        "sigma": "synchronization, averaged over time",
        "infected": "infected share, averaged over time",
        "period": "dominant period of the infected share, in steps",
        "survival": "1 if anyone is infected at the end",
    },
    series=(*SIR_SERIES, "sigma"),
    simulate=_simulate,
    values=_values,
    workspace=_workspace,
    seconds=_seconds,
    needs_time=True,
    over_survivors=("sigma", "infected", "period"),
)
