"""Whom a source meets under homogeneous mixing, where the rate has a factor for the node that is met.

At first any node is proposed alike, at the rate for the highest factor that one could have. So a small outbreak costs
only what it touches. Once that has wasted many tries, all nodes get their traits, and all tries are drawn anew: at the
rate for the mean factor, and with each node in proportion to its own.
"""

from epinet.compiled.jit import helper
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.firing import can_be_caught
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.initialization import initialize_any
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import first_factor_sum, value_of
from epinet.models.compartments.simulation import fits
from epinet.models.compartments.tables import NONE


@helper
def _sum_factors(sim: Calendar, rule: int) -> None:
    sums, row = sim.reactions.factor_sums[first_factor_sum(sim, rule) :], sim.tables.rules[rule]
    nodes, total = len(sim.state.of_node), 0.0
    for node in range(nodes):
        sums[node].before = total
        if can_be_caught(sim, rule, node) and fits(sim, row.where, node):
            initialize_any(sim, node)
            total += value_of(sim, signed(row.factor), node, node)
    sums[nodes].before, node = total, 0
    for step in range(nodes):
        while node < nodes - 1 and sums[node + 1].before <= step * total / nodes:
            node += 1
        sums[step].guide = node


@helper
def learn_factors(sim: Calendar) -> None:
    sim.reactions.knows_factors = True
    for rule in range(len(sim.tables.rules)):
        if sim.tables.rules[rule].factor_row != NONE:
            _sum_factors(sim, rule)


@helper
def draw_by_factor(sim: Calendar, rule: int) -> int:
    sums, nodes = sim.reactions.factor_sums[first_factor_sum(sim, rule) :], len(sim.state.of_node)
    share = uniform(sim.rng)
    node, height = signed(sums[int(share * nodes)].guide), share * sums[nodes].before
    while node < nodes - 1 and sums[node + 1].before <= height:
        node += 1
    return node
