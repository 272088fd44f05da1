"""One run of the method `counts`: its start, its interventions and its report."""

from epinet.compiled.control import keep_going, stopped
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, failures, spacing
from epinet.models.base import Run
from epinet.models.compartments.engines.counts.flows import Counts
from epinet.models.compartments.engines.counts.thinning import first_batch, run_batch, set_weights
from epinet.models.compartments.event_queue import take
from epinet.models.compartments.faults import ENDLESS_RUN
from epinet.models.compartments.interventions.actions import act
from epinet.models.compartments.interventions.supply import allowance, supply
from epinet.models.compartments.interventions.switching import (
    report_counts,
    reset_interventions,
    schedule_interventions,
)
from epinet.models.compartments.interventions.triggers import look_at_population
from epinet.models.compartments.recording.recorder import begin, note_count, note_peak, occupy_all, open_recorder
from epinet.models.compartments.simulation import Engine, begin_stretch, end_stretch, is_among, patience_of, progress_of
from epinet.models.compartments.tables import target_of
from epinet.models.immunization import RHO, TARGETS


@helper
def _immunized(sim: Counts) -> int:
    if sim.values[TARGETS] or not sim.values[RHO]:
        return int(sim.values[TARGETS])
    gap, count = spacing(sim.values[RHO]), 0
    node = failures(sim.rng, gap)
    while node < sim.recorder.nodes:
        node, count = node + 1 + failures(sim.rng, gap), count + 1
    return count


@helper
def _place_nodes(sim: Counts) -> None:
    tallies = sim.state.tallies
    tallies[0].count -= _immunized(sim)
    for choice in range(sim.tables.initial_choices):
        row = sim.tables.choices[choice]
        count = min(int(sim.values[row.amount]), tallies[0].count)
        tallies[0].count -= count
        tallies[target_of(sim.tables, choice, 0)].count += count
    for place in range(len(sim.state.amounts)):
        sim.state.amounts[place] = place == 0
    for state in range(sim.recorder.kinds):
        sim.state.amounts[1 + state] = sim.state.amounts[sim.first_stage[state]] = tallies[state].count


@helper
def start(sim: Counts, run: Run) -> None:
    begin(sim.recorder, run)
    _place_nodes(sim)
    open_recorder(sim.recorder)
    occupy_all(sim.recorder)
    reset_interventions(sim)


@helper
def _move_one(sim: Counts, choice: int, eligible: int) -> None:
    recorder, row = sim.recorder, sim.tables.choices[choice]
    drawn, old = below(sim.rng, eligible), 0
    while drawn >= recorder.state.tallies[old].count * is_among(sim, row.sources, old):
        drawn, old = drawn - recorder.state.tallies[old].count * is_among(sim, row.sources, old), old + 1
    stage = signed(sim.first_stage[old])
    while drawn >= sim.state.amounts[stage]:
        drawn, stage = drawn - sim.state.amounts[stage], stage + 1
    sim.state.amounts[stage] -= 1
    sim.state.amounts[1 + old] -= sim.has_stages
    new = target_of(sim.tables, choice, old)
    sim.state.amounts[sim.first_stage[new]] += 1
    sim.state.amounts[1 + new] += sim.has_stages
    note_count(recorder, sim.time, old, new)


@helper
def _move(sim: Counts, index: int, group: int) -> int:
    choice = signed(sim.tables.interventions[index].choice)
    row, eligible = sim.tables.choices[choice], 0
    for state in range(sim.recorder.kinds):
        eligible += sim.state.tallies[state].count * is_among(sim, row.sources, state)
    count = int(min(sim.values[row.amount], supply(sim, index), allowance(sim, index, 0), eligible))
    for moved in range(count):
        _move_one(sim, choice, eligible - moved)
    progress_of(sim, index).moved += count
    if count:
        sim.idle_work = 0
        look_at_population(sim)
    return count


@helper
def _can_flow(sim: Counts) -> bool:
    flows, amounts, possible = sim.flows, sim.state.amounts, 0
    for place in range(len(flows)):
        possible += amounts[flows[place].source] * amounts[flows[place].cause]
    return possible > 0


@inline
def _keep_bounds(sim: Counts, index: int) -> None:
    """They are set anew after every switch."""


_act = act.given(move_nodes=_move, scale_came_on=_keep_bounds, can_change=_can_flow)


@inline
def _note_peaks(sim: Counts) -> None:
    """At the end of an instant, since a count between simultaneous changes is never seen."""
    for state in range(sim.recorder.kinds):
        note_peak(sim.recorder, state, sim.state.tallies[state].count, sim.time)


@helper
def _flow_until_action(sim: Counts) -> None:
    """Or until the rates take a step, or the run ends."""
    until, changed_at = min(set_weights(sim), sim.horizon), sim.state.changed_at
    _note_peaks(sim)
    while keep_going(sim.control, sim.time / sim.horizon):
        goes_on = run_batch(sim, min(until, sim.queue.heap[0].time))
        if len(sim.tables.interventions) and sim.unwatched_changes <= 0:
            look_at_population(sim)
        if not goes_on or sim.queue.heap[0].time <= sim.time:
            break
    sim.time = min(until, sim.queue.heap[0].time)
    sim.idle_work = sim.idle_work if sim.state.changed_at == changed_at else 0


@helper
def advance_to(sim: Counts, time: float) -> bool:
    begin_stretch(sim, time)
    schedule_interventions(sim)
    sim.batch, queue = first_batch(sim), sim.queue
    while not (sim.fault or queue.is_full) and not stopped(sim.control):
        if queue.size and queue.heap[0].time <= sim.time:
            sim.idle_work += 1
            if not _act(sim, take(queue)):
                break
            if sim.idle_work > patience_of(sim, 0):
                sim.fault = ENDLESS_RUN
        elif sim.time >= sim.horizon:
            break
        else:
            _flow_until_action(sim)
    _note_peaks(sim)
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        sim.state.tallies[flow.old - 1].area += flow.times
        sim.state.tallies[flow.new - 1].area -= flow.times
        flow.times = 0.0
    return end_stretch(sim)


COUNTS = Engine(Counts, start, advance_to, report_counts, keeps_nodes=False)
