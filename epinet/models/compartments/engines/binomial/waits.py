"""The probability that a wait ends in a step, given how many steps it has lasted."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.survival import survival
from epinet.compiled.variates import CUT, FIXED, HIGH_CUT, LOW_CUT, RATE
from epinet.models.compartments.engines.binomial.memory import Binomial
from epinet.models.compartments.simulation import steps_in


@helper
def forget_other_waits(sim: Binomial) -> None:
    """The tables of waits hold as long as the values do."""
    is_same = True
    for i in range(min(len(sim.values), len(sim.wait_values))):
        is_same &= sim.values[i] == sim.wait_values[i]
        sim.wait_values[i] = sim.values[i]
    for rule in range(0 if is_same else len(sim.wait_tables)):
        sim.wait_tables[rule].known = 0


@inline
def _outlasts(sim: Binomial, rule: int, steps: int) -> float:
    row, values = sim.tables.rules[rule], sim.values
    kind, first, low, high = signed(row.kind), signed(row.scale), -math.inf, math.inf
    if kind == CUT:
        kind, first = int(values[first]), first + 1
        low, high = values[first + LOW_CUT], values[first + HIGH_CUT]
    if kind == FIXED:
        return 1.0 * (steps < steps_in(sim, values[first]))
    return survival(kind, values[first], values[first + 1], low, high, steps * sim.recorder.step)


@helper
def ending_probability(sim: Binomial, rule: int, age: int) -> float:
    if sim.tables.rules[rule].kind == RATE:
        return -math.expm1(-sim.values[sim.tables.rules[rule].scale] * sim.recorder.step)
    table = sim.wait_tables[rule]
    while table.known <= age:
        before, after = table.survival if table.known else 1.0, _outlasts(sim, rule, table.known + 1)
        sim.wait_hazards[rule * sim.age_room + table.known] = max(1 - after / before, 0.0) if before else 1.0
        table.known, table.survival = table.known + 1, after
    return sim.wait_hazards[rule * sim.age_room + age]
