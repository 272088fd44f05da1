"""Each rule's hazard in each cell, for one step.

The hazard of a `by` is the rate times the sum over places k and groups j of P(h,k) C(i,j) I*(k,j) / N*(k,j). C is the
same in all places, so the sum over k comes first. A scale applies where either of the two who meet is under it. So the
sources are taken in classes, each of which is under the same scales.
"""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.vectors import add_multiple, dot
from epinet.models.compartments.engines.binomial.memory import Binomial, place_by_age
from epinet.models.compartments.features import PAUSES
from epinet.models.compartments.interventions.scales import (
    factor_of_group,
    is_local,
    is_on_for,
    scale_of,
    walks_by_group,
)
from epinet.models.compartments.interventions.triggers import count_all
from epinet.models.compartments.rules import as_hazard, checked, evaluate, given_covariate, profile_at
from epinet.models.compartments.simulation import fits, progress_of
from epinet.models.compartments.tables import GLOBAL, NONE, OF_BAND, SHARE, THE_TIME, UNAIDED
from epinet.models.sampling import ROUNDING

_NO_BITS = -1  # no set of scales is this one


@inline
def _fetch(sim: Binomial, operation: int, which: int, cell: int, source: int) -> float:
    if operation == OF_BAND:
        return sim.time if which == THE_TIME else count_all(sim, signed(sim.tables.bands[which])) / sim.recorder.nodes
    return given_covariate(sim, which, cell)


_evaluate = evaluate.given(fetch_operand=_fetch)


@helper
def _value_of(sim: Binomial, formula: int, cell: int) -> float:
    return _evaluate(sim, formula, cell, cell)


@helper
def _common_pace(sim: Binomial, rule: int) -> float:
    """The factors that are the same for all. It lists the other scales, and notes which each cell is under."""
    row, count = sim.tables.rules[rule], 0
    pace = sim.values[row.scale]
    for position in range(row.first_scale, 0 if sim.ignores_scales else row.last_scale):
        index = signed(sim.tables.lists[position])
        factor = scale_of(sim, index) if progress_of(sim, index).groups_on else 1.0
        if not is_local(sim, index):
            pace *= factor
        elif factor != 1 or walks_by_group(sim, index):
            sim.local_scales[count].index, sim.local_scales[count].factor, count = index, factor, count + 1
    sim.local_scale_count = count
    for cell in range(sim.state.cells if count else 0):
        sim.scale_bits[cell] = 0
        for bit in range(count):
            index = sim.local_scales[bit].index
            is_under = fits(sim, sim.tables.interventions[index].where, cell) and is_on_for(sim, index, cell)
            sim.scale_bits[cell] |= signed(is_under) << bit
    is_of_shares = row.formula != NONE and not sim.tables.formulas[row.formula].of_node
    return pace * _value_of(sim, signed(row.formula), 0) if is_of_shares else pace


@inline
def _bits_of(sim: Binomial, cell: int) -> int:
    return sim.scale_bits[cell] if sim.local_scale_count else 0


@inline
def _is_in(sim: Binomial, layer_set: int, layer: int) -> bool:
    return layer_set == NONE or (layer != NONE and sim.tables.layer_sets[layer_set + layer] != 0)


@inline
def _local_factor(sim: Binomial, bits: int, layer: int, cell: int) -> float:
    factor = 1.0
    for bit in range(sim.local_scale_count):
        scale = sim.local_scales[bit]
        if bits >> bit & 1 and _is_in(sim, sim.tables.interventions[scale.index].layers, layer):
            factor *= factor_of_group(sim, scale.index, cell) if walks_by_group(sim, scale.index) else scale.factor
    return factor


@inline
def _profile(sim: Binomial, rule: int, age: int) -> float:
    row, time = sim.tables.rules[rule], age * sim.recorder.step * (1 + ROUNDING)
    return (
        1.0 * (time < sim.values[row.profile + row.points - 1]) if sim.ignores_scales else profile_at(sim, rule, time)
    )


@helper
def _count_sources(sim: Binomial, rule: int) -> None:
    """In each cell, each weighed by its profile."""
    own, state, cells = sim.tables.step_rules[rule], sim.state, sim.state.cells
    for cell in range(cells):
        sim.sources[cell] = 0.0
    for position in range(own.first_cause, own.last_cause):
        cause, has_profile = signed(sim.tables.lists[position]), sim.tables.rules[rule].points > 0
        for age in range(state.oldest[cause] + 1 if has_profile else 0):
            factor, first = _profile(sim, rule, age), place_by_age(sim, cause, age)
            for cell in range(cells if factor else 0):
                sim.sources[cell] += factor * state.by_age[first + cell]
        for cell in range(0 if has_profile else cells):
            sim.sources[cell] += state.counts[cause * cells + cell]


@helper
def has_profile_ahead(sim: Binomial, rule: int) -> bool:
    """While scales are ignored: whether any source has not come to its end."""
    _count_sources(sim, rule)
    return sim.sources.sum() > 0


@inline
def _choose_class(sim: Binomial, bits: int) -> int:
    """Take the sources that are under just these scales. Returns the scales of some that are left, if any are."""
    following = _NO_BITS
    for cell in range(sim.state.cells):
        is_chosen = _bits_of(sim, cell) == bits
        sim.chosen_sources[cell] = sim.sources[cell] * is_chosen
        sim.sources[cell] *= not is_chosen
        following = _bits_of(sim, cell) if sim.sources[cell] else following
    return following


@helper
def _expose(sim: Binomial) -> None:
    """For those who live in each place, the share of their contacts with each group that is with the chosen sources."""
    groups, chosen, present, exposure = sim.groups, sim.chosen_sources, sim.present, sim.exposure
    if not len(sim.time_shares):
        for cell in range(len(chosen)):
            exposure[cell] = chosen[cell] * sim.per_present[cell]
        return
    for cell in range(len(chosen)):
        present[cell] = exposure[cell] = 0.0
    for pair in range(len(sim.time_shares)):
        add_multiple(
            present, sim.workplaces[pair] * groups, chosen, sim.homes[pair] * groups, groups, sim.time_shares[pair]
        )
    for cell in range(len(chosen)):
        present[cell] *= sim.per_present[cell]
    for pair in range(len(sim.time_shares)):
        add_multiple(
            exposure, sim.homes[pair] * groups, present, sim.workplaces[pair] * groups, groups, sim.time_shares[pair]
        )


@helper
def _mix_row(sim: Binomial, rule: int, cell: int, bits: int) -> None:
    """The contacts of the cell's group in the rule's layers, under these scales."""
    group = cell % sim.groups
    groups, row, whole = sim.groups, group * sim.groups, 0.0
    for other in range(groups):
        sim.mixed[row + other] = 0.0
    is_share = sim.tables.step_rules[rule].written_mixing == SHARE
    for layer in range(len(sim.contacts) // (groups * groups)):
        if _is_in(sim, sim.tables.rules[rule].layers, layer):
            first = layer * groups * groups + row
            add_multiple(sim.mixed, row, sim.contacts, first, groups, _local_factor(sim, bits, layer, cell))
            for other in range(groups if is_share else 0):
                whole += sim.contacts[first + other]
    for other in range(groups if whole else 0):
        sim.mixed[row + other] /= whole
    sim.mixed_bits[group] = (
        _NO_BITS if sim.tables.has_walks and sim.local_scale_count else bits
    )  # it may be the cell's own


@inline
def _add_contacts(sim: Binomial, rule: int, source_bits: int) -> None:
    groups, first = sim.groups, rule * sim.state.cells
    _expose(sim)
    for place_start in range(0, sim.state.cells, groups):
        for group in range(groups):
            bits = source_bits | _bits_of(sim, place_start + group)
            if sim.mixed_bits[group] != bits:
                _mix_row(sim, rule, place_start + group, bits)
            sim.hazards[first + place_start + group] += dot(
                sim.mixed, group * groups, sim.exposure, place_start, groups
            )


@inline
def _add_meetings_with_anyone(sim: Binomial, rule: int, source_bits: int) -> None:
    sources = 0.0
    for cell in range(sim.state.cells):
        sources += sim.chosen_sources[cell]
    for cell in range(sim.state.cells):
        factor = _local_factor(sim, source_bits | _bits_of(sim, cell), NONE, cell)
        sim.hazards[rule * sim.state.cells + cell] += factor * sources / sim.recorder.nodes


@helper
def _sum_contacts(sim: Binomial, rule: int) -> None:
    """Into its hazards: how many contacts a person has with sources in a unit of time, each times its scales."""
    if not (PAUSES and sim.has_given_sources):
        _count_sources(sim, rule)
    for group in range(sim.groups):
        sim.mixed_bits[group] = _NO_BITS
    for cell in range(sim.state.cells):
        sim.hazards[rule * sim.state.cells + cell] = 0.0
    bits = _bits_of(sim, 0)
    while bits != _NO_BITS:
        following = _choose_class(sim, bits)
        if sim.tables.step_rules[rule].written_mixing == GLOBAL:
            _add_meetings_with_anyone(sim, rule, bits)
        else:
            _add_contacts(sim, rule, bits)
        bits = following


@inline
def _has_sources(sim: Binomial, rule: int) -> bool:
    own, count = sim.tables.step_rules[rule], 0
    for position in range(own.first_cause, own.last_cause):
        count += sim.state.tallies[sim.tables.lists[position]].count
    return count > 0 or (PAUSES and sim.has_given_sources)


@helper
def set_hazards(sim: Binomial, rule: int) -> bool:
    """For a rate or a probability. Returns False, and leaves them as they are, if it is plain that all are 0."""
    row, own, cells = sim.tables.rules[rule], sim.tables.step_rules[rule], sim.state.cells
    if not sim.state.tallies[row.source].count or not (own.way == UNAIDED or _has_sources(sim, rule)):
        return False
    pace, first = _common_pace(sim, rule), rule * cells
    is_of_cell = row.formula != NONE and sim.tables.formulas[row.formula].of_node
    if own.way == UNAIDED and not (is_of_cell or sim.local_scale_count or row.where != NONE):
        hazard = as_hazard(sim, rule, NONE, pace) if own.is_probability else pace * sim.recorder.step
        for cell in range(cells):
            sim.hazards[first + cell] = hazard
        return pace > 0
    if own.way != UNAIDED:
        pace = checked(sim, rule, NONE, pace) if own.is_probability and not row.points else pace
        _sum_contacts(sim, rule)
    for cell in range(cells):
        value = pace * (
            _local_factor(sim, _bits_of(sim, cell), NONE, cell) if own.way == UNAIDED else sim.hazards[first + cell]
        )
        if not (fits(sim, row.where, cell) and sim.state.counts[row.source * cells + cell]):
            value = 0.0
        elif is_of_cell:
            value *= _value_of(sim, signed(row.formula), cell)
        sim.hazards[first + cell] = (
            as_hazard(sim, rule, NONE, value) if own.is_probability else value * sim.recorder.step
        )
    return pace > 0
