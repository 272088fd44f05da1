"""How many people take each flow in each cell, in one step."""

import math

from epinet.compiled.discrete import binomial, binomial_at_score, rare_binomial
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import normal_at, word
from epinet.models.compartments.engines.binomial.hazards import has_profile_ahead, set_hazards
from epinet.models.compartments.engines.binomial.memory import Binomial, has_ages, place_by_age
from epinet.models.compartments.engines.binomial.waits import ending_probability
from epinet.models.compartments.features import GIVES_INNOVATIONS
from epinet.models.compartments.simulation import fits
from epinet.models.compartments.tables import CERTAIN, NONE, WAIT

_EVEN_ODDS = math.log(2)  # the hazard of a probability of 1/2
_SMALL = 2.0**-7  # a hazard up to which seven terms of the series give all digits
_LEAVING, _SHARING, _WAITING, _BRANCHING, _PURPOSES = range(5)  # of a draw


@inline
def _place_of(sim: Binomial, purpose: int, subject: int, age: int) -> int:
    """A number of its own for each draw in a step: that of the first cell. The subject is a state, a rule or a flow."""
    subjects = len(sim.tables.states) + sim.first_flows[len(sim.tables.rules)]
    return ((age * subjects + subject) * _PURPOSES + purpose) * sim.state.cells


@inline
def _draw(sim: Binomial, place: int, people: int, probability: float) -> int:
    """Where a run is to change smoothly with its rates, no draw may change the random numbers of another."""
    if GIVES_INNOVATIONS:
        return binomial_at_score(sim.rng, normal_at(sim.step_key, place), people, probability)
    return binomial(sim.rng, people, probability)


@inline
def _probability_of(hazard: float) -> float:
    if hazard > _SMALL:
        return -math.expm1(-hazard)
    x, square = hazard, hazard * hazard
    return x - square * (1 / 2 - x * (1 / 6) + square * (1 / 24 - x * (1 / 120) + square * (1 / 720 - x * (1 / 5040))))


@helper
def _draw_leavers(sim: Binomial, place: int, people: Array, hazards: Array, leavers: Array) -> None:
    """Take them out of `people`, and add them to `leavers`. All three are by cell."""
    known_hazard = probability = 0.0
    for cell in range(sim.state.cells):
        count, hazard = people[cell], hazards[cell]
        if count and hazard > 0:
            if hazard != known_hazard:
                known_hazard, probability = hazard, _probability_of(hazard)
            if GIVES_INNOVATIONS:
                gone = _draw(sim, place + cell, count, probability)
            elif hazard <= _EVEN_ODDS:
                gone = rare_binomial(sim.rng, count, probability, hazard)
            else:
                gone = count - binomial(sim.rng, count, math.exp(-hazard))
            people[cell], leavers[cell] = count - gone, leavers[cell] + gone


@inline
def _leaves_by(sim: Binomial, rule: int, state: int) -> bool:
    return sim.is_live[rule] != 0 and sim.tables.rules[rule].source == state


@helper
def _share_among_rules(sim: Binomial, state: int, first_rule: int) -> None:
    """All leavers stand in the flow of the first rule. A certain rule takes all, and of several the first."""
    cells, rules = sim.state.cells, len(sim.tables.rules)
    for cell in range(cells):
        left, sim.flows[sim.first_flows[first_rule] * cells + cell] = (
            sim.flows[sim.first_flows[first_rule] * cells + cell],
            0,
        )
        for rule in range(first_rule, rules if left else 0):
            if _leaves_by(sim, rule, state):
                own, later = sim.hazards[rule * cells + cell], 0.0
                for other in range(rule + 1, rules):
                    later += sim.hazards[other * cells + cell] if _leaves_by(sim, other, state) else 0.0
                place = _place_of(sim, _SHARING, rule, 0) + cell
                taken = left if own >= CERTAIN or not later else _draw(sim, place, left, own / (own + later))
                sim.flows[sim.first_flows[rule] * cells + cell], left = taken, left - taken


@helper
def _sum_hazards(sim: Binomial, state: int) -> tuple[int, int]:
    """Of its live rules, if there are several. Returns the first, and how many there are."""
    first, count, cells = signed(NONE), 0, sim.state.cells
    for rule in range(len(sim.tables.rules)):
        if _leaves_by(sim, rule, state):
            for cell in range(cells if count else 0):
                before = sim.leaving[cell] if count > 1 else sim.hazards[first * cells + cell]
                sim.leaving[cell] = before + sim.hazards[rule * cells + cell]
            first, count = first if count else rule, count + 1
    return first, count


@helper
def _end_waits(sim: Binomial, state: int, age: int, people: Array) -> None:
    """In the order in which they are written, among those whom nothing else has taken."""
    own, cells = sim.tables.step_states[state], sim.state.cells
    for position in range(own.first_wait, own.last_wait):
        rule = signed(sim.tables.lists[position])
        probability, where = ending_probability(sim, rule, age), sim.tables.rules[rule].where
        for cell in range(cells if probability else 0):
            if people[cell] and fits(sim, where, cell):
                gone = _draw(sim, _place_of(sim, _WAITING, rule, age) + cell, people[cell], probability)
                people[cell] -= gone
                sim.flows[sim.first_flows[rule] * cells + cell] += gone


@inline
def _leave(sim: Binomial, state: int) -> None:
    """The leavers are taken out of the counts, and of the counts by age where those are kept."""
    (rule, rules), cells, own = _sum_hazards(sim, state), sim.state.cells, sim.tables.step_states[state]
    for age in range(sim.state.oldest[state] + 1 if has_ages(sim, state) else 1):
        people = (
            sim.state.by_age[place_by_age(sim, state, age) :]
            if has_ages(sim, state)
            else sim.state.counts[state * cells :]
        )
        if rules:
            hazards = sim.leaving[:cells] if rules > 1 else sim.hazards[rule * cells :]
            leavers = sim.flows[sim.first_flows[rule] * cells :]
            _draw_leavers(sim, _place_of(sim, _LEAVING, state, age), people, hazards, leavers)
        if own.first_wait < own.last_wait:
            _end_waits(sim, state, age, people)
    if rules > 1:
        _share_among_rules(sim, state, rule)


@helper
def _branch(sim: Binomial, rule: int) -> None:
    """All who take the rule stand in its first flow."""
    first, last, cells = sim.first_flows[rule], sim.first_flows[rule + 1], sim.state.cells
    summed = sim.values[sim.tables.rules[rule].shares :]
    for cell in range(cells):
        left, below = sim.flows[first * cells + cell], 0.0
        for flow in range(first, last if left else first):
            share = min((summed[flow - first] - below) / (1 - below), 1.0)
            taken = _draw(sim, _place_of(sim, _BRANCHING, flow, 0) + cell, left, share) if left else 0
            sim.flows[flow * cells + cell], left, below = taken, left - taken, summed[flow - first]


@helper
def decide(sim: Binomial) -> None:
    if GIVES_INNOVATIONS:
        sim.step_key = word(sim.rng)
    for place in range(len(sim.flows)):
        sim.flows[place] = 0
    for rule in range(len(sim.tables.rules)):
        sim.is_live[rule] = sim.tables.step_rules[rule].way < WAIT and set_hazards(sim, rule)
    for state in range(0 if sim.fault else len(sim.tables.states)):
        if sim.state.tallies[state].count:
            _leave(sim, state)
    for rule in range(len(sim.tables.rules)):
        if sim.first_flows[rule + 1] - sim.first_flows[rule] > 1:
            _branch(sim, rule)


@helper
def has_chance(sim: Binomial, ignores_scales: bool) -> bool:
    """Whether anybody waits, or has a hazard above 0. With `ignores_scales`, now or later."""
    sim.ignores_scales, found, cells = ignores_scales, False, sim.state.cells
    for rule in range(len(sim.tables.rules)):
        row, way = sim.tables.rules[rule], sim.tables.step_rules[rule].way
        found |= ignores_scales and row.points > 0 and has_profile_ahead(sim, rule)  # whose ages must go on
        is_live = not found and (way == WAIT or (way < WAIT and set_hazards(sim, rule)))
        for cell in range(cells if is_live else 0):
            can_leave = fits(sim, row.where, cell) if way == WAIT else sim.hazards[rule * cells + cell] > 0
            found |= can_leave and sim.state.counts[row.source * cells + cell] > 0
    sim.ignores_scales = False
    return found
