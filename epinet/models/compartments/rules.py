"""What a rule says, for any engine: the value of its formula, its profile, its wait and its target."""

import math
from typing import Any

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.compiled.sorting import first_above
from epinet.compiled.variates import draw_cut
from epinet.models.compartments.faults import BAD_PROBABILITY, BAD_RATE
from epinet.models.compartments.features import IN_STEPS
from epinet.models.compartments.simulation import Simulation
from epinet.models.compartments.tables import CERTAIN, GIVEN, OF_BAND
from epinet.models.operations import apply

_NEXT_TO_ONE = 1e-10  # a probability that is as near to 1 is 1

fetch_operand: Any = None  # (sim, operation, which, node, source): the engine's


@helper
def note_failure(sim: Simulation, fault: int, culprit: int, node: int, source: int) -> None:
    if not sim.fault:
        sim.fault, sim.culprit, sim.failed_node, sim.failed_source = fault, culprit, node, source
        for register in range(len(sim.registers)):
            sim.failed_values[register] = sim.registers[register].value


@helper
def load_constants(sim: Simulation) -> None:
    for register in range(len(sim.registers)):
        if sim.tables.instructions[register].operation == GIVEN:
            own = sim.registers[register]
            own.value = own.low = own.high = sim.values[sim.tables.instructions[register].left]


@inline
def evaluate(sim: Simulation, formula: int, node: int, source: int) -> float:
    row, registers, value = sim.tables.formulas[formula], sim.registers, 0.0
    if IN_STEPS and row.of_time and sim.ignores_scales:  # it may be above 0 later
        return 1.0
    for register in range(row.first_instruction, row.last_instruction):
        instruction = sim.tables.instructions[register]
        operation, left = signed(instruction.operation), signed(instruction.left)
        if operation <= OF_BAND:
            value = fetch_operand(sim, operation, left, node, source)
        else:
            value = apply(operation, registers[left].value, registers[instruction.right].value)
        registers[register].value = value
    if 0 <= value < math.inf:
        return value
    note_failure(sim, BAD_RATE, formula, node, source)
    return 0.0


@inline
def given_covariate(sim: Simulation, covariate: int, node: int) -> float:
    """One that the network gives."""
    return sim.network.columns[sim.tables.covariates[covariate].column * sim.network.nodes + node]


@helper
def profile_at(sim: Simulation, rule: int, age: float) -> float:
    row, values = sim.tables.rules[rule], sim.values
    point = first_above(values, signed(row.profile), row.profile + row.points, age)
    if point == row.profile or point == row.profile + row.points:
        return 0.0
    before, after = values[point - 1 + row.points], values[point + row.points]
    return before + (after - before) * (age - values[point - 1]) / (values[point] - values[point - 1])


@inline
def draw_cut_wait(sim: Simulation, rule: int) -> float:
    first = sim.tables.rules[rule].scale
    return draw_cut(sim.rng, int(sim.values[first]), sim.values[first + 1 :])


@inline
def draw_target(sim: Simulation, rule: int) -> int:
    row = sim.tables.rules[rule]
    if row.last_branch - row.first_branch == 1:
        return signed(row.target)
    drawn, branch = uniform(sim.rng), 0
    while drawn >= sim.values[row.shares + branch]:
        branch += 1
    return signed(sim.tables.lists[row.first_branch + branch])


@inline
def checked(sim: Simulation, rule: int, node: int, probability: float) -> float:
    if probability > 1 + _NEXT_TO_ONE and not (sim.fault or sim.ignores_scales):
        sim.failed_probability = probability
        note_failure(sim, BAD_PROBABILITY, rule, node, node)
    return 1.0 if probability > 1 - _NEXT_TO_ONE else probability


@helper
def as_hazard(sim: Simulation, rule: int, node: int, probability: float) -> float:
    return min(-math.log1p(-checked(sim, rule, node, probability)), CERTAIN)
