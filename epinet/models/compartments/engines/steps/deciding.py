"""Which nodes change at the end of a step, and by which rules."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.steps.firing import ask_neighbors, fire_by_counts, fire_evenly, fire_one_by_one
from epinet.models.compartments.engines.steps.hazards import blame, hazard_of, set_pace
from epinet.models.compartments.engines.steps.members import candidates, cause_count, members_of
from epinet.models.compartments.engines.steps.memory import Steps
from epinet.models.compartments.engines.steps.spreading import (
    meet_at_rate,
    meet_once,
    spread_evenly,
    spread_link_by_link,
)
from epinet.models.compartments.event_queue import first_time, take
from epinet.models.compartments.features import REACTS, REDRAWS
from epinet.models.compartments.recording.lineage import is_sterile
from epinet.models.compartments.simulation import fits
from epinet.models.compartments.tables import ALONG_LINKS, BY_ASKING, BY_MEETING, CERTAIN, NEIGHBORS, NONE, UNAIDED

_MANY_MEETINGS = 1000  # of a node in a step, beyond which they are not drawn


@inline
def _is_live(sim: Steps, rule: int) -> bool:
    """Whether there are nodes for it to change, and to cause that. It then has its pace."""
    own = sim.tables.step_rules[rule]
    if own.way > BY_MEETING or not sim.state.tallies[sim.tables.rules[rule].source].count:
        return False
    if sim.values[own.needs_cause] and not cause_count(sim, rule):
        return False
    set_pace(sim, rule)
    return sim.paces[rule].common > 0


@inline
def _candidates(sim: Steps, rule: int) -> tuple[int, int]:
    if sim.tables.step_rules[rule].way == BY_MEETING:
        return members_of(sim, signed(sim.tables.rules[rule].source))
    return candidates(sim, rule)


@inline
def _meet(sim: Steps, rule: int, end: int) -> int:
    """Returns NONE where each node has to sum over all sources."""
    formula, pace, is_of_node = sim.tables.rules[rule].formula, sim.paces[rule], False
    if pace.is_even or sim.tables.step_rules[rule].is_probability:
        return meet_once(sim, rule, end)
    if REACTS and formula != NONE:
        is_of_node = sim.tables.formulas[formula].of_node
        if is_of_node and sim.tables.formulas[formula].of_source:
            return NONE
    return meet_at_rate(sim, rule, is_of_node, end) if pace.common * sim.recorder.step < _MANY_MEETINGS else NONE


@inline
def _fire(sim: Steps, rule: int, end: int) -> int:
    row, own, pace = sim.tables.rules[rule], sim.tables.step_rules[rule], sim.paces[rule]
    has_equal_links = pace.is_even and not len(sim.network.weights)
    if own.way == ALONG_LINKS:
        is_even = has_equal_links and row.mixing == NEIGHBORS
        return spread_evenly(sim, rule, end) if is_even else spread_link_by_link(sim, rule, end)
    if own.way == BY_MEETING:
        met = _meet(sim, rule, end)
        if met != NONE:
            return met
    first, last = _candidates(sim, rule)
    if own.way == UNAIDED and pace.is_even:
        return fire_evenly(sim, rule, first, last, end)
    if own.way == BY_ASKING and has_equal_links and row.layers == NONE and pace.common <= 1:
        return ask_neighbors(sim, rule, first, last, end)
    if REACTS and own.codes != NONE and not pace.has_local_scales:
        return fire_by_counts(sim, rule, first, last, end)
    return fire_one_by_one(sim, rule, first, last, end)


@helper
def _without_sterile_sources(sim: Steps, rule: int, first: int, last: int) -> int:
    """For R0, where a formula is contagion."""
    end = first
    for i in range(first, last):
        sim.nodes[end] = sim.nodes[i]
        source = blame(sim, rule, signed(sim.nodes[i]))
        end += source == NONE or not is_sterile(sim.recorder.lineage, source)
    return end


@helper
def _moment_of(sim: Steps, rule: int, node: int) -> float:
    """Of its firing, given that this is within the step. A certain one comes at once."""
    hazard = hazard_of(sim, rule, node)
    return 0.0 if hazard >= CERTAIN else -math.log1p(uniform(sim.rng) * math.expm1(-hazard)) / hazard


@inline
def _compete(sim: Steps, rule: int, node: int) -> None:
    """With an earlier rule, which keeps the node in a tie."""
    if sim.claims[node] > 0:
        sim.moments[node], sim.claims[node] = _moment_of(sim, sim.claims[node] - 1, node), -sim.claims[node]
    moment = _moment_of(sim, rule, node)
    if moment < sim.moments[node]:
        sim.moments[node], sim.claims[node] = moment, -(rule + 1)


@inline
def _claim(sim: Steps, rule: int, first: int, last: int) -> int:
    """Only the nodes that no earlier rule has listed stay in this one's list."""
    end = first
    for i in range(first, last):
        node = signed(sim.nodes[i])
        if sim.claims[node]:
            _compete(sim, rule, node)
        else:
            sim.claims[node], sim.nodes[end], end = rule + 1, node, end + 1
    return end


@inline
def _add_batch(sim: Steps, first: int, last: int, rule: int) -> None:
    if first < last:
        batch = sim.batches[sim.batch_count]
        batch.first, batch.last, batch.rule = first, last, rule
        sim.batch_count += 1


@inline
def _end_waits(sim: Steps, first: int) -> None:
    """Their events lie in the middle of the step."""
    end, late = first, sim.time + 0.75 * sim.recorder.step
    while sim.queue.size and first_time(sim.queue, late) <= late and not sim.queue.is_full:
        event = take(sim.queue)
        if event.node == NONE:
            cohort = sim.members[sim.tables.rules[event.rule].source]
            cohort.leaving = event.slot
            _add_batch(sim, cohort.first, cohort.first + cohort.leaving, signed(event.rule))
        elif event.stamp == sim.stays[event.node] and not sim.claims[event.node]:
            sim.claims[event.node], sim.nodes[end], end = event.rule + 1, event.node, end + 1
    _add_batch(sim, first, end, NONE)


@helper
def decide(sim: Steps) -> None:
    """Fill the batches."""
    first, sim.batch_count = sim.fired_home, 0
    for rule in range(len(sim.tables.rules)):
        if _is_live(sim, rule):
            own, last = sim.tables.step_rules[rule], _fire(sim, rule, first)
            if REACTS and sim.tables.outbreaks and own.way == UNAIDED:
                last = _without_sterile_sources(sim, rule, first, last)
            last = last if own.is_sole else _claim(sim, rule, first, last)
            _add_batch(sim, first, last, rule if own.is_sole else NONE)
            first = last
    _end_waits(sim, first)


@helper
def has_chance(sim: Steps, ignores_scales: bool) -> bool:
    """Whether any rate or probability is above 0 at any node. With `ignores_scales`, now or later."""
    sim.ignores_scales, found = ignores_scales, False
    for rule in range(len(sim.tables.rules)):
        if found or not _is_live(sim, rule):
            continue
        may_be_linked = REDRAWS and ignores_scales and sim.tables.step_rules[rule].follows_links
        first, last = (
            members_of(sim, signed(sim.tables.rules[rule].source)) if may_be_linked else _candidates(sim, rule)
        )
        while first < last and not found:
            node, first = signed(sim.nodes[first]), first + 1
            found = fits(sim, sim.tables.rules[rule].where, node) and (may_be_linked or hazard_of(sim, rule, node) > 0)
    sim.ignores_scales = False
    return found
