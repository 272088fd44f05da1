"""Nodes change their states, and begin their waits."""

import math

from epinet.compiled.control import stopped
from epinet.compiled.exponentials import next_exponential
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.variates import CUT, OWN, RATE, draw_wait
from epinet.models.compartments.engines.steps.hazards import blame, draw_traits, value_of
from epinet.models.compartments.engines.steps.members import (
    append,
    close_gaps,
    drop_cohort,
    drop_if_long,
    drop_lists,
    members_of,
)
from epinet.models.compartments.engines.steps.memory import Steps
from epinet.models.compartments.event_queue import EXIT, schedule
from epinet.models.compartments.features import EXTRAS, PAUSES, REACTS
from epinet.models.compartments.interventions.triggers import notify_interventions
from epinet.models.compartments.recording.batches import note_changes
from epinet.models.compartments.recording.recorder import note_change
from epinet.models.compartments.rules import draw_cut_wait, draw_target
from epinet.models.compartments.simulation import fits, steps_in
from epinet.models.compartments.tables import NONE
from epinet.models.immunization import IMMUNE


@inline
def _has_cohorts(sim: Steps, state: int) -> bool:
    """A pause would lose their order."""
    return not PAUSES and sim.tables.step_states[state].cohort_rule != NONE


@helper
def _steps_to_wait(sim: Steps, rule: int, node: int) -> float:
    row = sim.tables.rules[rule]
    if row.kind == RATE:
        wait = next_exponential(sim.stock, sim.rng) / sim.values[row.scale]
    elif EXTRAS and row.kind == CUT:
        wait = draw_cut_wait(sim, rule)
    elif REACTS and row.kind == OWN:
        wait = value_of(sim, signed(row.wait_formula), node, node)
    else:
        wait = draw_wait(sim.rng, signed(row.kind), sim.values[row.scale], sim.values[row.scale + 1])
    return max(steps_in(sim, wait), 1.0)


@helper
def _schedule_exit(sim: Steps, due: float, rule: int, node: int, cohort: int) -> None:
    """Of a node, or for NONE of a cohort of this size, at the end of the step `due`."""
    time = (due - 0.5) * sim.recorder.step
    if time < sim.horizon:
        event = schedule(sim.queue, time, EXIT, rule)
        event.node, event.slot, event.stamp = node, cohort, sim.stays[max(node, 0)]


@inline
def _end_of_wait(sim: Steps, rule: int, node: int, entered: int) -> float:
    """Given that it has lasted until now."""
    since = sim.state.steps if sim.tables.rules[rule].kind == RATE else entered
    due = since + _steps_to_wait(sim, rule, node)
    while PAUSES and due <= sim.state.steps and not stopped(sim.control):
        due = since + _steps_to_wait(sim, rule, node)
    return due


@helper
def _enter(sim: Steps, node: int, state: int, entered: int) -> None:
    """It has been in the state since the end of the step `entered`."""
    own, earliest, winner = sim.tables.step_states[state], math.inf, NONE
    if REACTS and sim.tables.kept_covariates:
        draw_traits(sim, node)
    for position in range(own.first_wait, 0 if _has_cohorts(sim, state) else own.last_wait):
        rule = signed(sim.tables.lists[position])
        due = _end_of_wait(sim, rule, node, entered) if fits(sim, sim.tables.rules[rule].where, node) else math.inf
        if due < earliest:
            earliest, winner = due, rule
    if winner != NONE:
        _schedule_exit(sim, earliest, winner, node, 0)


@inline
def _enters_one_by_one(sim: Steps, state: int) -> bool:
    return sim.tables.step_states[state].needs_entry and (
        sim.tables.kept_covariates > 0 or not _has_cohorts(sim, state)
    )


@inline
def _blames(sim: Steps) -> bool:
    return len(sim.recorder.changes) > 0 or sim.tables.outbreaks > 0


@helper
def _change_nodes(sim: Steps, first: int, last: int, old: int, new: int) -> None:
    """However the run is recorded, all that draws or schedules comes in the same order."""
    nodes, recorder = sim.nodes, sim.recorder
    if recorder.has_details or len(recorder.sums):
        for i in range(first, last):
            note_change(
                recorder, sim.time, signed(nodes[i]), new, signed(sim.sources[nodes[i]]) if _blames(sim) else NONE
            )
    else:
        note_changes(recorder, sim.time, nodes, first, last, old, new)
    sim.members[old].has_gaps = True
    append(sim, new, first, last)
    for i in range(first, last if len(sim.tables.interventions) else 0):
        notify_interventions(sim, signed(nodes[i]), old, new)
    for i in range(first, last if len(sim.state.entry_times) else 0):
        sim.state.entry_times[nodes[i]] = sim.time
    for i in range(first, last if _enters_one_by_one(sim, new) else 0):
        _enter(sim, signed(nodes[i]), new, sim.state.steps)


@helper
def move_node(sim: Steps, node: int, new: int, source: int) -> None:
    """For an intervention, which may move a node several times in an instant."""
    drop_lists(sim)
    sim.nodes[sim.fired_home], sim.sources[node] = node, source
    sim.stays[node] += 1
    _change_nodes(sim, sim.fired_home, sim.fired_home + 1, signed(sim.state.of_node[node]), new)


@inline
def _change_claimed(sim: Steps, first: int, last: int) -> None:
    """Neighbours in the list that make the same change make it together."""
    nodes, of_node, start = sim.nodes, sim.state.of_node, first
    for i in range(first, last):
        sim.targets[i - first], sim.claims[nodes[i]] = draw_target(sim, abs(sim.claims[nodes[i]]) - 1), 0
        sim.stays[nodes[i]] += 1
    while start < last:
        old, new, end = signed(of_node[nodes[start]]), signed(sim.targets[start - first]), start + 1
        while end < last and of_node[nodes[end]] == old and sim.targets[end - first] == new:
            end += 1
        _change_nodes(sim, start, end, old, new)
        start = end


@helper
def blame_all(sim: Steps) -> None:
    """Before any node has changed."""
    for index in range(sim.batch_count if _blames(sim) else 0):
        batch = sim.batches[index]
        for i in range(batch.first, batch.last):
            node = signed(sim.nodes[i])
            sim.sources[node] = blame(sim, abs(sim.claims[node]) - 1 if batch.rule == NONE else batch.rule, node)


@helper
def _tidy_lists(sim: Steps) -> None:
    for state in range(len(sim.tables.states)):
        own = sim.members[state]
        if _has_cohorts(sim, state):
            drop_cohort(sim, state)
            if own.arrived:
                rule = signed(sim.tables.step_states[state].cohort_rule)
                _schedule_exit(sim, sim.state.steps + _steps_to_wait(sim, rule, 0), rule, NONE, own.arrived)
        elif own.is_kept and own.has_gaps:
            close_gaps(sim, state)
        own.arrived = 0


@helper
def change_all(sim: Steps) -> None:
    for state in range(len(sim.tables.states) if sim.batch_count else 0):
        if not _has_cohorts(sim, state):
            drop_if_long(sim, state)
    for index in range(sim.batch_count):
        batch = sim.batches[index]
        if batch.rule == NONE:
            _change_claimed(sim, batch.first, batch.last)
        else:
            row = sim.tables.rules[batch.rule]
            _change_nodes(sim, batch.first, batch.last, signed(row.source), signed(row.target))
    _tidy_lists(sim)


@helper
def enter_all(sim: Steps, is_resumed: bool) -> None:
    """At the start, or after a pause, at which all waits were dropped."""
    state, is_all = sim.state, sim.tables.step_states[0].needs_entry or (PAUSES and not is_resumed)
    drop_lists(sim)
    for i in range(len(state.of_node) if is_all else state.touched_count):
        node = i if is_all else signed(state.touched[i])
        if len(state.entry_times) and not is_resumed:
            state.entry_times[node] = 0.0
        if state.of_node[node] != IMMUNE and _enters_one_by_one(sim, signed(state.of_node[node])):
            entered = round(state.entry_times[node] / sim.recorder.step) if len(state.entry_times) else 0
            _enter(sim, node, signed(state.of_node[node]), entered)
    for own in range(len(sim.tables.states)):
        if _has_cohorts(sim, own):
            first, last = members_of(sim, own)
            sim.members[own].arrived = last - first
    _tidy_lists(sim)
