"""The nodes at which one rule fires in a step. Each way lists them in `nodes` from `end` on, and returns their end.

Loops note their findings as the bits of a word. A store to a place that depends on them would hold up the next node.
"""

import math

from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import WORD_BITS, choose, lowest_bit, prefetch, scale_to, shift_down, signed
from epinet.compiled.random import GOLDEN, NEVER, odds, reserve, spacing, succeeds
from epinet.models.compartments.engines.steps.hazards import hazard_of, incoming_links
from epinet.models.compartments.engines.steps.memory import MEMO_BITS, Steps
from epinet.models.compartments.rules import checked, given_covariate
from epinet.models.compartments.simulation import fits
from epinet.models.compartments.tables import CODE_BITS, MAX_COUNTS, NONE

_RARE = 0.15  # a probability below which it is faster to jump from one success to the next


@inline
def failures_before(sim: Steps, gap: float) -> int:
    """A geometric variate. `gap` is from `spacing`."""
    return int(min(next_exponential(sim.stock, sim.rng) * gap, NEVER))


@inline
def even_probability(sim: Steps, rule: int, contacts: float, node: int) -> float:
    """Of a rule that is the same for all, given so many contacts. `node` is for the message, should it pass 1."""
    pace = sim.paces[rule].common * contacts
    if sim.tables.step_rules[rule].is_probability:
        return checked(sim, rule, node, pace)
    return -math.expm1(-pace * sim.recorder.step)


@inline
def _keep(sim: Steps, first: int, bits: int, end: int) -> int:
    """Of the nodes from `first` on, those whose bits are set."""
    while bits:
        sim.nodes[end], end, bits = sim.nodes[first + lowest_bit(bits)], end + 1, bits & (bits - 1)
    return end


@helper
def fire_evenly(sim: Steps, rule: int, first: int, last: int, end: int) -> int:
    nodes, rng, where = sim.nodes, sim.rng, sim.tables.rules[rule].where
    probability = even_probability(sim, rule, 1.0, signed(nodes[first]))
    if probability < _RARE:
        gap = spacing(probability)
        i = first + failures_before(sim, gap)
        while i < last:
            nodes[end] = nodes[i]
            end, i = end + fits(sim, where, signed(nodes[i])), i + 1 + failures_before(sim, gap)
        return end
    chance = odds(probability)
    for start in range(first, last, WORD_BITS):
        count, bits = min(WORD_BITS, last - start), 0
        drawn = reserve(rng, count)
        for i in range(count):
            bits |= signed(succeeds(rng[drawn + i], chance) & fits(sim, where, signed(nodes[start + i]))) << i
        end = _keep(sim, start, bits, end)
    return end


@helper
def fire_one_by_one(sim: Steps, rule: int, first: int, last: int, end: int) -> int:
    for i in range(first, last):
        node = signed(sim.nodes[i])
        hazard = hazard_of(sim, rule, node) if fits(sim, sim.tables.rules[rule].where, node) else 0.0
        sim.nodes[end] = node
        end += hazard > 0 and next_exponential(sim.stock, sim.rng) < hazard
    return end


@helper
def ask_neighbors(sim: Steps, rule: int, first: int, last: int, end: int) -> int:
    """For `mixing: share` on equal links and a probability of 1 or less: each node looks at one neighbour."""
    nodes, rng, of_node, begin, where = sim.nodes, sim.rng, sim.state.of_node, end, sim.tables.rules[rule].where
    causes, probability = signed(sim.tables.step_rules[rule].causes), sim.paces[rule].common
    (offsets, sources), is_cause = incoming_links(sim), sim.tables.state_sets[causes:]
    for start in range(first, last, WORD_BITS):
        count, bits, has_links = min(WORD_BITS, last - start), 0, 0
        drawn = reserve(rng, count)
        for i in range(count):  # in two loops, so that the links are loaded side by side
            node = signed(nodes[start + i])
            link, degree = signed(offsets[node]), signed(offsets[node + 1]) - signed(offsets[node])
            sim.landings[i] = asked = choose(degree > 0, link + scale_to(rng[drawn + i], degree), 0)
            has_links |= signed(degree > 0) << i
            prefetch(sources, asked)
        for i in range(count):
            bits |= signed(is_cause[of_node[sources[sim.landings[i]]]]) << i
        bits &= has_links
        end = _keep(sim, start, bits, end)
    return end if probability == 1 and where == NONE else fire_evenly(sim, rule, begin, end, begin)


@helper
def _odds_of(sim: Steps, rule: int, node: int) -> int:
    return odds(-math.expm1(-hazard_of(sim, rule, node)))


@inline
def _remembered_odds(sim: Steps, rule: int, node: int, low: int, high: int) -> int:
    own, sources = sim.tables.step_rules[rule], incoming_links(sim)[1]
    key = 0 if own.degree_covariate == NONE else int(given_covariate(sim, signed(own.degree_covariate), node))
    key <<= CODE_BITS * MAX_COUNTS
    for position in range(low, high):
        key += sim.tables.neighbor_codes[own.codes + sim.state.of_node[sources[position]]]
    memo = sim.memo[shift_down(key * GOLDEN, WORD_BITS - MEMO_BITS)]  # Fibonacci hashing
    if memo.key != key or memo.stamp != sim.memo_stamp:
        memo.key, memo.stamp, memo.odds = key, sim.memo_stamp, _odds_of(sim, rule, node)
    return signed(memo.odds)


@helper
def fire_by_counts(sim: Steps, rule: int, first: int, last: int, end: int) -> int:
    """A formula of counts of neighbours is worked out once in a step for each combination of them."""
    offsets, sim.memo_stamp = incoming_links(sim)[0], sim.memo_stamp + 1
    for start in range(first, last, WORD_BITS):
        count, bits = min(WORD_BITS, last - start), 0
        drawn = reserve(sim.rng, count)
        for i in range(count):
            node = signed(sim.nodes[start + i])
            if fits(sim, sim.tables.rules[rule].where, node):
                low, high = signed(offsets[node]), signed(offsets[node + 1])
                is_hub = high - low >= 1 << CODE_BITS
                chance = _odds_of(sim, rule, node) if is_hub else _remembered_odds(sim, rule, node, low, high)
                bits |= signed(succeeds(sim.rng[drawn + i], chance)) << i
        end = _keep(sim, start, bits, end)
    return end
