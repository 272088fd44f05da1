"""The plain rule: a transition's hazard at one node in one step, and the part that each source has in it."""

import math

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import shift_down, signed
from epinet.compiled.random import scramble
from epinet.compiled.variates import draw_cut
from epinet.models.compartments.engines.steps.members import cause_at, cause_count
from epinet.models.compartments.engines.steps.memory import Steps
from epinet.models.compartments.features import EXTRAS, PAUSES, REACTS
from epinet.models.compartments.interventions.scales import applies, factor_of_group, is_local, scale_of, walks_by_group
from epinet.models.compartments.interventions.triggers import count_all
from epinet.models.compartments.recording.lineage import is_sterile
from epinet.models.compartments.rules import as_hazard, evaluate, given_covariate, profile_at
from epinet.models.compartments.simulation import is_among, is_in_layers, progress_of, weight_of
from epinet.models.compartments.tables import (
    ALONG_LINKS,
    BY_MEETING,
    GLOBAL,
    NEIGHBORS,
    NONE,
    OF_BAND,
    OF_NEIGHBORHOOD,
    OF_NODE,
    THE_TIME,
    UNAIDED,
)
from epinet.models.sampling import ROUNDING


@inline
def incoming_links(sim: Steps) -> tuple[Array, Array]:
    """Their offsets by node, and their sources."""
    network = sim.network
    return (network.in_offsets, network.in_sources) if len(network.in_offsets) else (network.offsets, network.neighbors)


@inline
def _slot_at(sim: Steps, position: int) -> int:
    return signed(sim.network.in_slots[position]) if len(sim.network.in_offsets) else position


@helper
def draw_traits(sim: Steps, node: int) -> None:
    """Unless it has them."""
    first = node * sim.tables.kept_covariates
    if math.isnan(sim.state.traits[first]):
        for trait in range(sim.tables.kept_covariates):
            row = sim.tables.covariates[trait]
            sim.state.traits[first + trait] = draw_cut(sim.rng, signed(row.kind), sim.values[row.numbers :])
        if not PAUSES:
            sim.with_traits[sim.with_traits_count] = node
            sim.with_traits_count += 1


@helper
def forget_traits(sim: Steps) -> None:
    is_listed = not PAUSES and sim.with_traits_count != NONE
    for i in range(sim.with_traits_count if is_listed else len(sim.with_traits)):
        sim.state.traits[(signed(sim.with_traits[i]) if is_listed else i) * sim.tables.kept_covariates] = math.nan
    sim.with_traits_count = 0


@inline
def _neighbors_in(sim: Steps, neighborhood: int, node: int) -> float:
    row, total = sim.tables.neighborhoods[neighborhood], 0.0
    offsets, sources = incoming_links(sim)
    for position in range(signed(offsets[node]), signed(offsets[node + 1])):
        slot, is_counted = (
            _slot_at(sim, position),
            is_among(sim, row.states, sim.state.of_node[signed(sources[position])]),
        )
        total += weight_of(sim, slot) * (is_counted & is_in_layers(sim, row.layers, slot))
    return total


@inline
def _fetch(sim: Steps, operation: int, which: int, node: int, source: int) -> float:
    if operation == OF_NEIGHBORHOOD:
        return _neighbors_in(sim, which, node)
    if operation == OF_BAND:
        return sim.time if which == THE_TIME else count_all(sim, signed(sim.tables.bands[which])) / sim.recorder.nodes
    subject = node if operation == OF_NODE else source
    if which >= sim.tables.kept_covariates:
        return given_covariate(sim, which, subject)
    draw_traits(sim, subject)
    return sim.state.traits[subject * sim.tables.kept_covariates + which]


_evaluate = evaluate.given(fetch_operand=_fetch)


@helper
def value_of(sim: Steps, formula: int, node: int, source: int) -> float:
    return _evaluate(sim, formula, node, source)


@helper
def set_pace(sim: Steps, rule: int) -> None:
    row, pace = sim.tables.rules[rule], sim.paces[rule]
    pace.common, pace.headroom, pace.has_local_scales = sim.values[row.scale], 1.0, False
    for position in range(row.first_scale, 0 if sim.ignores_scales else row.last_scale):
        index = signed(sim.tables.lists[position])
        scale = scale_of(sim, index) if progress_of(sim, index).groups_on else 1.0
        if is_local(sim, index):
            pace.headroom, pace.has_local_scales = (
                pace.headroom * max(scale, 1.0),
                pace.has_local_scales or scale != 1 or walks_by_group(sim, index),
            )
        else:
            pace.common *= scale
    pace.is_even = sim.tables.step_rules[rule].is_even and not pace.has_local_scales
    if REACTS and pace.is_even and row.formula != NONE:
        pace.common *= value_of(sim, signed(row.formula), 0, 0)


@inline
def _profile(sim: Steps, rule: int, source: int) -> float:
    row, step = sim.tables.rules[rule], sim.recorder.step
    age = round((sim.time - sim.state.entry_times[source]) / step) * step * (1 + ROUNDING)
    return 1.0 * (age < sim.values[row.profile + row.points - 1]) if sim.ignores_scales else profile_at(sim, rule, age)


@helper
def pace_of(sim: Steps, rule: int, node: int, source: int, slot: int) -> float:
    """The rate or the probability of one contact, with all its factors. Without a link, `slot` is NONE."""
    row, pace = sim.tables.rules[rule], sim.paces[rule]
    value = pace.common if slot == NONE else pace.common * weight_of(sim, slot)
    if pace.is_even:
        return value
    if row.by != NONE and is_sterile(sim.recorder.lineage, source):
        return 0.0
    if REACTS and row.formula != NONE:
        value *= value_of(sim, signed(row.formula), node, source)
    if EXTRAS and row.points:
        value *= _profile(sim, rule, source)
    for position in range(row.first_scale, row.last_scale if pace.has_local_scales else 0):
        index = signed(sim.tables.lists[position])
        if EXTRAS and walks_by_group(sim, index):
            value *= factor_of_group(sim, index, node) if applies(sim, index, node, source, slot) else 1.0
        elif is_local(sim, index) and applies(sim, index, node, source, slot):
            value *= scale_of(sim, index)
    return value


@inline
def per_contact(sim: Steps, rule: int, node: int) -> float:
    """What the mixing multiplies the sum over a node's contacts by."""
    row, nodes = sim.tables.rules[rule], len(sim.state.of_node)
    if row.mixing == NEIGHBORS:
        return 1.0
    if row.mixing == GLOBAL:
        return 1 / nodes
    if len(sim.network.per_strength):
        return sim.network.per_strength[row.channel * nodes + node]
    offsets = incoming_links(sim)[0]
    return 1 / max(signed(offsets[node + 1]) - signed(offsets[node]), 1)


@helper
def _walk_links(sim: Steps, rule: int, node: int, height: float) -> tuple[int, float]:
    """Add up the sources' parts until they pass the height. Returns the last source that had a part, and the sum."""
    row, own, found, total = sim.tables.rules[rule], sim.tables.step_rules[rule], NONE, 0.0
    states = sim.tables.neighborhoods[row.neighborhood].states if own.way == UNAIDED else own.causes
    offsets, sources = incoming_links(sim)
    for position in range(signed(offsets[node]), signed(offsets[node + 1])):
        source, slot = signed(sources[position]), _slot_at(sim, position)
        if is_among(sim, states, sim.state.of_node[source]) and is_in_layers(sim, row.layers, slot):
            part = weight_of(sim, slot) if own.way == UNAIDED else pace_of(sim, rule, node, source, slot)
            if own.way == ALONG_LINKS and own.is_probability:
                part = as_hazard(sim, rule, node, part)
            found, total = source if part else found, total + part
            if total > height:
                break
    return found, total


@helper
def _walk(sim: Steps, rule: int, node: int, height: float) -> tuple[int, float]:
    """The same for any mixing."""
    if sim.tables.step_rules[rule].way != BY_MEETING:
        return _walk_links(sim, rule, node, height)
    causes, pace, found, total = cause_count(sim, rule), sim.paces[rule], NONE, 0.0
    if pace.is_even:
        return cause_at(sim, rule, int(min(height / pace.common, causes - 1))), causes * pace.common
    for index in range(causes):
        source = cause_at(sim, rule, index)
        part = pace_of(sim, rule, node, source, NONE)
        found, total = source if part else found, total + part
        if total > height:
            break
    return found, total


@helper
def hazard_of(sim: Steps, rule: int, node: int) -> float:
    """-ln(1 - P), for a node that is in the rule's state and its `where`."""
    own = sim.tables.step_rules[rule]
    if own.way == UNAIDED:
        total = pace_of(sim, rule, node, node, NONE)
    else:
        total = _walk(sim, rule, node, math.inf)[1] * per_contact(sim, rule, node)
    if not own.is_probability:
        return total * sim.recorder.step
    return total if own.way == ALONG_LINKS else as_hazard(sim, rule, node, total)


@helper
def blame(sim: Steps, rule: int, node: int) -> int:
    """The source of a change, or NONE. Its draw is a hash of the step and the node, and so comes out the same again."""
    row, way = sim.tables.rules[rule], sim.tables.step_rules[rule].way
    if row.by == NONE and not (way == UNAIDED and row.is_contagion and row.neighborhood != NONE):
        return NONE
    share = shift_down(scramble(scramble(sim.salt + sim.state.steps) + node), 11) * 2.0**-53
    return _walk(sim, rule, node, share * _walk(sim, rule, node, math.inf)[1])[0]
