"""The nodes at which one rule fires in a step. Each way lists them in `nodes` from `end` on, and returns their end."""

import math

from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import choose, ix, scale_to, shift_down, signed
from epinet.compiled.random import NEVER, odds, reserve, scramble, spacing, succeeds, word
from epinet.models.compartments.engines.steps.hazards import checked, hazard_of, links_to, source_at
from epinet.models.compartments.engines.steps.memory import BLOCK, MEMO_BITS, Steps
from epinet.models.compartments.rules import given_covariate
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
    for start in range(first, last, BLOCK):
        count = min(BLOCK, last - start)
        drawn = reserve(rng, count)
        for i in range(count):
            node = nodes[end] = nodes[start + i]
            end += succeeds(rng[drawn + i], chance) & fits(sim, where, signed(node))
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
    """For `mixing: share` on equal links: each node looks at one neighbour. The probability is 1 or less."""
    nodes, rng, of_node, where = sim.nodes, sim.rng, sim.state.of_node, sim.tables.rules[rule].where
    causes, probability = signed(sim.tables.step_rules[rule].causes), sim.paces[rule].common
    chance, second = odds(probability), probability < 1
    for start in range(first, last, BLOCK):
        count = min(BLOCK, last - start)
        drawn = reserve(rng, count + count * second)
        for i in range(count):
            node = signed(nodes[start + i])
            low, high = links_to(sim, node)
            asked = source_at(sim, choose(high > low, low + scale_to(rng[drawn + i], high - low), 0))
            is_caught = (high > low) & sim.tables.state_sets[causes + of_node[asked]] & fits(sim, where, node)
            nodes[end] = node
            end += is_caught & (not second or succeeds(rng[ix(drawn + count + i)], chance))
    return end


@helper
def _odds_of(sim: Steps, rule: int, node: int) -> int:
    return odds(-math.expm1(-hazard_of(sim, rule, node)))


@inline
def _remembered_odds(sim: Steps, rule: int, node: int, low: int, high: int) -> int:
    own = sim.tables.step_rules[rule]
    key = 0 if own.degree_covariate == NONE else int(given_covariate(sim, signed(own.degree_covariate), node))
    key <<= CODE_BITS * MAX_COUNTS
    for position in range(low, high):
        key += sim.tables.neighbor_codes[own.codes + sim.state.of_node[source_at(sim, position)]]
    memo = sim.memo[shift_down(scramble(key), 64 - MEMO_BITS)]
    if memo.key != key or memo.stamp != sim.memo_stamp:
        memo.key, memo.stamp, memo.odds = key, sim.memo_stamp, _odds_of(sim, rule, node)
    return signed(memo.odds)


@helper
def fire_by_counts(sim: Steps, rule: int, first: int, last: int, end: int) -> int:
    """A formula of counts of neighbours is worked out once in a step for each combination of them."""
    sim.memo_stamp += 1
    for i in range(first, last):
        node = signed(sim.nodes[i])
        if fits(sim, sim.tables.rules[rule].where, node):
            low, high = links_to(sim, node)
            is_hub = high - low >= 1 << CODE_BITS
            chance = _odds_of(sim, rule, node) if is_hub else _remembered_odds(sim, rule, node, low, high)
            sim.nodes[end] = node
            end += succeeds(word(sim.rng), chance)
    return end
