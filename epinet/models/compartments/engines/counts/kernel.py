"""One run of the method `counts`: its start, its interventions and its report."""

import math

from epinet.compiled.control import keep_going, stopped
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, failures, spacing
from epinet.models.base import FAILED, Run
from epinet.models.compartments.engines.calendar.kernel import IDLE_WORK, clear_calendar, serve
from epinet.models.compartments.engines.calendar.scheduling import is_among
from epinet.models.compartments.engines.calendar.world import ENDLESS_RUN, World
from epinet.models.compartments.engines.counts.thinning import first_batch, run_batch, set_weights
from epinet.models.compartments.event_queue import CHECK, START, STOP, Event, take
from epinet.models.compartments.interventions.actions import finish_tick, is_disease_over
from epinet.models.compartments.interventions.supply import allowance, supply
from epinet.models.compartments.interventions.switching import (
    check_again,
    report_switches,
    set_switches,
    switch_off,
    turn_on,
)
from epinet.models.compartments.interventions.triggers import is_due, look_at_population
from epinet.models.compartments.recording.recorder import (
    begin,
    further_observables,
    note_count,
    note_peak,
    occupy_all,
    open_recorder,
    report,
)
from epinet.models.compartments.tables import target_of
from epinet.models.immunization import RHO, TARGETS


@helper
def _immunized(world: World) -> int:
    if world.values[TARGETS] or not world.values[RHO]:
        return int(world.values[TARGETS])
    gap, count = spacing(world.values[RHO]), 0
    node = failures(world.rng, gap)
    while node < world.recorder.nodes:
        node, count = node + 1 + failures(world.rng, gap), count + 1
    return count


@helper
def _place_nodes(world: World) -> None:
    census, tallies = world.census, world.recorder.tallies
    tallies[0].count -= _immunized(world)
    for choice in range(world.tables.initial_choices):
        row = world.tables.choices[choice]
        count = min(int(world.values[row.amount]), tallies[0].count)
        tallies[0].count -= count
        tallies[target_of(world.tables, choice, 0)].count += count
    for place in range(len(census.amounts)):
        census.amounts[place] = place == 0
    for state in range(world.recorder.kinds):
        census.amounts[1 + state] = census.amounts[census.first_stage[state]] = tallies[state].count


@helper
def start(world: World) -> None:
    clear_calendar(world, 0.0)
    _place_nodes(world)
    open_recorder(world.recorder)
    occupy_all(world.recorder)
    set_switches(world)


@helper
def _move_one(world: World, choice: int, eligible: int) -> None:
    census, recorder, row = world.census, world.recorder, world.tables.choices[choice]
    drawn, old = below(world.rng, eligible), 0
    while drawn >= recorder.tallies[old].count * is_among(world, row.sources, old):
        drawn, old = drawn - recorder.tallies[old].count * is_among(world, row.sources, old), old + 1
    stage = signed(census.first_stage[old])
    while drawn >= census.amounts[stage]:
        drawn, stage = drawn - census.amounts[stage], stage + 1
    census.amounts[stage] -= 1
    census.amounts[1 + old] -= census.has_stages
    new = target_of(world.tables, choice, old)
    census.amounts[census.first_stage[new]] += 1
    census.amounts[1 + new] += census.has_stages
    note_count(recorder, world.time, old, new)


@helper
def _tick(world: World, index: int) -> None:
    choice = signed(world.tables.interventions[index].choice)
    row, eligible = world.tables.choices[choice], 0
    for state in range(world.recorder.kinds):
        eligible += world.recorder.tallies[state].count * is_among(world, row.sources, state)
    count = int(min(world.values[row.amount], supply(world, index), allowance(world, index, 0), eligible))
    for moved in range(count):
        _move_one(world, choice, eligible - moved)
    world.progress[index].moved += count
    if count:
        world.idle_work = 0
        look_at_population(world)
    finish_tick(world, index, 0, count)


@helper
def _can_flow(world: World) -> bool:
    flows, amounts, possible = world.census.flows, world.census.amounts, 0
    for place in range(len(flows)):
        possible += amounts[flows[place].source] * amounts[flows[place].cause]
    return possible > 0


@helper
def _act(world: World, event: Event) -> bool:
    """Returns whether the run goes on."""
    index, is_over = signed(event.rule), is_disease_over(world)
    switch = world.switches[world.progress[index].first_switch]
    world.actions -= 1
    world.progress[index].ahead -= 1
    if is_over and not _can_flow(world):
        return False
    if event.kind == START or (event.kind == CHECK and is_due(world, index, 0) and not switch.is_on):
        if turn_on(world, index, 0):
            check_again(world, index, 0)
    elif event.kind == CHECK:
        world.unwatched_changes = 0
        if is_due(world, index, 0):
            switch_off(world, index, 0)
    elif event.stamp == switch.turn:
        if event.kind == STOP:
            switch_off(world, index, 0)
        elif not is_over:
            _tick(world, index)
    return True


@inline
def _note_peaks(world: World) -> None:
    """At the end of an instant, since a count between simultaneous changes is never seen."""
    for state in range(world.recorder.kinds):
        note_peak(world.recorder, state, world.recorder.tallies[state].count, world.time)


@helper
def _flow_until_action(world: World) -> None:
    """Or until the rates take a step, or the run ends."""
    until, changed_at = min(set_weights(world), world.horizon), world.recorder.changed_at
    _note_peaks(world)
    while keep_going(world.control, world.time / world.horizon):
        goes_on = run_batch(world, min(until, world.queue.heap[0].time))
        if len(world.progress) and world.unwatched_changes <= 0:
            look_at_population(world)
        if not goes_on or world.queue.heap[0].time <= world.time:
            break
    world.time = min(until, world.queue.heap[0].time)
    world.idle_work = world.idle_work if world.recorder.changed_at == changed_at else 0


@helper
def run_events(world: World) -> None:
    world.census.batch, queue = first_batch(world), world.queue
    while not (world.fault or queue.is_full) and not stopped(world.control):
        if queue.size and queue.heap[0].time <= world.time:
            world.idle_work += 1
            if not _act(world, take(queue)):
                break
            if world.idle_work > IDLE_WORK and world.horizon == math.inf:
                world.fault = ENDLESS_RUN
        elif world.time >= world.horizon:
            break
        else:
            _flow_until_action(world)
    _note_peaks(world)
    for place in range(len(world.census.flows)):
        flow = world.census.flows[place]
        world.recorder.tallies[flow.old - 1].area += flow.times
        world.recorder.tallies[flow.new - 1].area -= flow.times
        flow.times = 0.0


@helper
def finish(run: Run, world: World) -> int:
    recorder = world.recorder
    samples = report(recorder, run.out, run.horizon)
    report_switches(world, run.out, further_observables(recorder))
    for state in range(recorder.kinds):
        if world.tables.is_recurring[state]:  # who is new to it cannot be told without nodes
            run.out[3 * recorder.kinds + 1 + state] = math.nan
    return samples


@helper
def simulate(run: Run, world: World) -> int:
    serve(world, run, run.values)
    begin(world.recorder, run)
    start(world)
    run_events(world)
    return FAILED if world.fault or world.queue.is_full else finish(run, world)
