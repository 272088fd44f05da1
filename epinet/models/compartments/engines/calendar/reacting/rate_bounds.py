"""A formula's value now, and the bound that it keeps below while the shares stay in their bands."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.variates import HIGHEST, LOWEST
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.initialization import cell_of, initialize_any
from epinet.models.compartments.engines.calendar.reacting.memory import KNOWN_COUNTS
from epinet.models.compartments.faults import NO_BOUND, NO_FAULT
from epinet.models.compartments.rules import evaluate, given_covariate, load_constants, note_failure
from epinet.models.compartments.simulation import is_among
from epinet.models.compartments.tables import GLOBAL, NONE, OF_BAND, OF_NEIGHBORHOOD, OF_NODE, OF_SOURCE
from epinet.models.operations import ABS, DIVIDE, EXP, POWER, apply

ANYONE, UNINITIALIZED = -1, -2  # in place of a node, for a bound that holds for all such
_NODES_A_BLIND_MISS = 8  # so the misses cost a small part of what the traits of all nodes then do


@inline
def _fetch(sim: Calendar, operation: int, which: int, node: int, source: int) -> float:
    reactions = sim.reactions
    if operation == OF_NEIGHBORHOOD:
        return reactions.links[cell_of(sim, node, which)].weight
    if operation == OF_BAND:
        return reactions.bands[which].count / sim.recorder.nodes
    subject = node if operation == OF_NODE else source
    if which < sim.tables.kept_covariates:
        return sim.state.covariates[subject * sim.tables.kept_covariates + which]
    return given_covariate(sim, which, subject)


_evaluate = evaluate.given(fetch_operand=_fetch)


@helper
def _work_out(sim: Calendar, formula: int, node: int, source: int) -> float:
    value = _evaluate(sim, formula, node, source)
    sim.reactions.is_stale |= sim.fault != NO_FAULT  # which ends the burst of events
    return value


@inline
def value_of(sim: Calendar, formula: int, node: int, source: int) -> float:
    """The nodes that it is about are initialized. One of a single count of neighbours is looked up."""
    neighborhood = sim.tables.formulas[formula].sole_neighborhood
    if neighborhood == NONE or len(sim.network.weights):
        return _work_out(sim, formula, node, source)
    count = sim.reactions.links[cell_of(sim, node, signed(neighborhood))].count
    if count >= KNOWN_COUNTS:
        return _work_out(sim, formula, node, source)
    if math.isnan(sim.reactions.known[formula * KNOWN_COUNTS + count]):
        sim.reactions.known[formula * KNOWN_COUNTS + count] = _work_out(sim, formula, node, source)
    return sim.reactions.known[formula * KNOWN_COUNTS + count]


@helper
def _range_of_covariate(sim: Calendar, covariate: int) -> tuple[float, float]:
    row = sim.tables.covariates[covariate]
    if row.column == NONE:
        return sim.values[row.numbers + LOWEST], sim.values[row.numbers + HIGHEST]
    return sim.network.column_ranges[row.column].low, sim.network.column_ranges[row.column].high


@inline
def _fetch_range(sim: Calendar, operation: int, which: int, node: int, source: int) -> tuple[float, float]:
    if operation == OF_BAND:
        band = sim.reactions.bands[which]
        return band.low / sim.recorder.nodes, band.high / sim.recorder.nodes
    if (source if operation == OF_SOURCE else node) >= 0:
        value = _fetch(sim, operation, which, node, source)
        return value, value
    if operation != OF_NEIGHBORHOOD:
        return _range_of_covariate(sim, which)
    is_empty = node == UNINITIALIZED and not is_among(sim, sim.tables.neighborhoods[which].states, 0)
    return 0.0, 0.0 if is_empty else sim.network.heaviest


@helper
def _apply_to_ranges(operation: int, low: float, high: float, least: float, most: float) -> tuple[float, float]:
    """Each operation rises or falls with each of its numbers, but for a pole or a turn at 0. So the corners tell."""
    has_pole = operation == DIVIDE and least < 0 <= most
    has_gaps = operation == POWER and low < 0 and (least < most or least < 0 <= high)
    lowest, highest = math.inf, -math.inf
    if operation == POWER and low < 0 < high:
        lowest = highest = math.pow(0.0, least)
    if operation == ABS and low < 0 < high:
        lowest = highest = 0.0
    for left in range(1 + (low < high)):
        for right in range(1 + (least < most)):
            corner = apply(operation, high if left else low, most if right else least)
            if math.isnan(corner) or has_pole or has_gaps:
                return -math.inf, math.inf
            lowest, highest = min(lowest, corner), max(highest, corner)
    return lowest, highest


@helper
def range_of(sim: Calendar, formula: int, node: int, source: int) -> tuple[float, float]:
    row, registers, low, high = sim.tables.formulas[formula], sim.registers, 0.0, 0.0
    for register in range(row.first_instruction, row.last_instruction):
        instruction = sim.tables.instructions[register]
        if instruction.operation <= OF_BAND:
            low, high = _fetch_range(sim, signed(instruction.operation), signed(instruction.left), node, source)
        else:
            left, right = registers[instruction.left], registers[instruction.right]
            least = right.high if EXP <= instruction.operation <= ABS else right.low
            low, high = _apply_to_ranges(signed(instruction.operation), left.low, left.high, least, right.high)
        registers[register].low, registers[register].high = low, high
    return low, high


@helper
def _bound_in_bands(sim: Calendar, formula: int, node: int, source: int) -> float:
    """Where there may be none, or the value may turn negative, the bands are narrowed before time goes on."""
    reactions = sim.reactions
    low, high = range_of(sim, formula, node, source)
    if (low >= 0 or node == ANYONE) and 0 <= high < math.inf:
        return high
    if len(reactions.bands) and reactions.band_width:
        reactions.is_stale = reactions.is_too_wide = True
    elif node == ANYONE:
        note_failure(sim, NO_BOUND, formula, node, source)
        reactions.is_stale = True
    else:
        return value_of(sim, formula, node, source)
    return 0.0


@inline
def _is_blind(sim: Calendar, rule: int) -> bool:
    """With homogeneous mixing a source does not know whom it will meet, nor, if links move, its own degree."""
    row = sim.tables.rules[rule]
    formula = sim.tables.formulas[row.formula]
    is_open = formula.of_node or (formula.of_source and len(sim.state.links.spans) > 0)
    return row.mixing == GLOBAL and row.by != NONE and is_open


@inline
def is_taken_apart(sim: Calendar, rule: int) -> bool:
    row = sim.tables.rules[rule]
    return row.factor != NONE and (row.factor_row == NONE or sim.reactions.knows_factors)


@inline
def first_factor_sum(sim: Calendar, rule: int) -> int:
    return sim.tables.rules[rule].factor_row * (len(sim.state.of_node) + 1)


@inline
def lacks_factors(sim: Calendar) -> bool:
    """Whether it is time to learn them: see `meetings`."""
    return not sim.reactions.knows_factors and sim.reactions.blind_misses * _NODES_A_BLIND_MISS > sim.recorder.nodes


@inline
def factor_of_source(sim: Calendar, neighborhood: int, source: int) -> float:
    """On the weights of its links in the neighborhood."""
    formula = signed(sim.tables.neighborhoods[neighborhood].factor)
    return 1.0 if formula == NONE else _work_out(sim, formula, source, source)


@inline
def _is_sharp(sim: Calendar, rule: int) -> bool:
    """Whether the formula's bound is its value."""
    row = sim.tables.rules[rule]
    return not (sim.tables.formulas[row.formula].of_shares or _is_blind(sim, rule) or row.factor != NONE)


@inline
def bound_of(sim: Calendar, rule: int, node: int, source: int) -> float:
    """Of the rule's formula, or of its cofactor if it is taken apart."""
    formula, reactions = signed(sim.tables.rules[rule].formula), sim.reactions
    if is_taken_apart(sim, rule):
        formula = signed(sim.tables.rules[rule].cofactor)
        if formula == NONE:
            return 1.0
    elif _is_blind(sim, rule):
        return _bound_in_bands(sim, formula, ANYONE, ANYONE if len(sim.state.links.spans) else source)
    if not sim.tables.formulas[formula].of_shares:
        return value_of(sim, formula, node, source)
    if sim.tables.formulas[formula].of_node or sim.tables.formulas[formula].of_source:
        return _bound_in_bands(sim, formula, node, source)
    if math.isnan(reactions.common_bounds[formula]):
        reactions.common_bounds[formula] = _bound_in_bands(sim, formula, node, source)
    return reactions.common_bounds[formula]


@inline
def _note_miss(sim: Calendar, rule: int, miss: float) -> None:
    reactions = sim.reactions
    if sim.tables.rules[rule].factor_row != NONE and not reactions.knows_factors:
        reactions.blind_misses += miss
        reactions.is_stale |= lacks_factors(sim)
    elif len(reactions.bands) and reactions.band_width:
        reactions.misses += miss
        if reactions.misses > reactions.patience:
            reactions.is_stale = reactions.is_too_wide = True


@helper
def share_of_bound(sim: Calendar, rule: int, node: int, source: int) -> float:
    row = sim.tables.rules[rule]
    if _is_sharp(sim, rule):
        return 1.0
    if sim.tables.formulas[row.formula].of_node:
        initialize_any(sim, node)
    share = value_of(sim, signed(row.formula), node, source) / bound_of(sim, rule, node, source)
    if is_taken_apart(sim, rule):
        share /= _work_out(sim, signed(row.factor), node, source)
    _note_miss(sim, rule, 1 - share)
    return share


@helper
def set_rate_bound(sim: Calendar, rule: int, node: int, source: int) -> bool:
    """Set the rate of a rule with a formula, for the source's next tries. Returns whether there are any."""
    formula = sim.tables.formulas[sim.tables.rules[rule].formula]
    if formula.of_source:
        initialize_any(sim, source)
    if formula.of_node and node != source:
        initialize_any(sim, node)
    sim.rates[rule] = sim.reactions.units[rule] * sim.raised[rule] * bound_of(sim, rule, node, source)
    if is_taken_apart(sim, rule):
        nodes = len(sim.state.of_node)
        sim.rates[rule] *= sim.reactions.factor_sums[first_factor_sum(sim, rule) + nodes].before / nodes
    sim.gaps[rule] = 1 / sim.rates[rule]
    return sim.rates[rule] > 0


@helper
def load_formulas(sim: Calendar) -> None:
    """After the rates are set, and before any scale raises them."""
    for rule in range(len(sim.rates)):
        sim.reactions.units[rule] = sim.rates[rule]
    for place in range(len(sim.reactions.known)):
        sim.reactions.known[place] = math.nan
    sim.reactions.blind_misses, sim.reactions.knows_factors = 0.0, False
    load_constants(sim)
