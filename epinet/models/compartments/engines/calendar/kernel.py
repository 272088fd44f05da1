"""One run of the calendar, from the placing of its nodes to its report."""

import math

from epinet.compiled.control import keep_going
from epinet.compiled.exponentials import STOCK
from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose, prefetch, signed
from epinet.compiled.random import failures, spacing, uniform
from epinet.models.base import FAILED, Run
from epinet.models.compartments.engines.calendar.changing import change, draw_target
from epinet.models.compartments.engines.calendar.entering import busy_count, busy_node, enter, schedule_next_try
from epinet.models.compartments.engines.calendar.firing import schedule_next_firing
from epinet.models.compartments.engines.calendar.quasi_stationary import report_fluctuations, revive, take_snapshot
from epinet.models.compartments.engines.calendar.reacting.attempts import try_hazards
from epinet.models.compartments.engines.calendar.reacting.bands import settle_bands
from epinet.models.compartments.engines.calendar.reacting.dependencies import report_rewiring, start_reacting
from epinet.models.compartments.engines.calendar.reacting.initialization import fetch_links, fetch_node
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import load_formulas, set_rate_bound
from epinet.models.compartments.engines.calendar.scheduling import can_be_caught
from epinet.models.compartments.engines.calendar.thinning import is_accepted
from epinet.models.compartments.engines.calendar.world import ENDLESS_RUN, NO_FAULT, World
from epinet.models.compartments.event_queue import (
    EXIT,
    HAZARD,
    LINK,
    SNAPSHOT,
    STOP,
    Event,
    clear,
    has_next,
    is_today_next,
    take,
    take_today,
)
from epinet.models.compartments.features import EXTRAS, REACTS
from epinet.models.compartments.interventions.actions import act
from epinet.models.compartments.interventions.switching import report_switches, set_switches
from epinet.models.compartments.recording.lineage import clear_lineage, report_lineage
from epinet.models.compartments.recording.recorder import (
    begin,
    further_observables,
    keep_population,
    open_recorder,
    place,
    report,
    undo_outbreak,
)
from epinet.models.compartments.selection import Pool, by_rank, pick, pool_of
from epinet.models.compartments.tables import NONE, SHARE, target_of
from epinet.models.immunization import IMMUNE, RHO, TARGETS
from epinet.networks.base import CACHED_NODES, SPARE
from epinet.networks.record import RANDOM_OFFSET

IDLE_WORK = 5 * 10**7  # and 100 for each node: without a change in so long, a run without `time` is taken to have none
_STRETCH = 1024  # events, between two looks at whether to stop
_FAR_AHEAD, _NEAR_AHEAD, _NEXT_AHEAD = 13, 6, 2  # events
_CACHED_STATES = 2**18


@helper
def _place_picked(world: World, count: int, state: int) -> None:
    for i in range(count):
        world.is_picked[world.picked[i]] = 0
        place(world.recorder, signed(world.picked[i]), state)


@helper
def _immunize(world: World) -> None:
    targets = int(world.values[TARGETS])
    if targets:
        everyone = Pool(signed(NONE), signed(NONE), signed(NONE), signed(0), False)
        _place_picked(world, by_rank(world, everyone, world.degree_ranking, targets), IMMUNE)
        return
    gap = spacing(world.values[RHO])
    node = failures(world.rng, gap)
    while node < len(world.recorder.states):
        place(world.recorder, node, IMMUNE)
        node += 1 + failures(world.rng, gap)


@helper
def set_rates(world: World) -> None:
    """Timed links count their exposure in the file's units."""
    clock = world.contacts
    for rule in range(len(world.rates)):
        row = world.tables.rules[rule]
        world.rates[rule], world.raised[rule] = world.values[row.scale], 1.0
        if world.is_timed and row.by != NONE and row.mixing <= SHARE:
            world.rates[rule] /= clock.unit * (clock.lightest if row.mixing == SHARE else 1.0)
        world.gaps[rule] = 1 / world.rates[rule]
    if REACTS:
        load_formulas(world)


@helper
def clear_calendar(world: World, time: float) -> None:
    world.time, world.instant, world.fault = time, math.nan, NO_FAULT
    world.epoch = world.scales_in_force = world.actions = world.idle_work = world.snapshot_count = 0
    world.stock.used, world.last_exit = STOCK, 0.0
    clear(world.queue, time, world.values[world.tables.width])


@helper
def _place_nodes(world: World) -> None:
    if EXTRAS and world.values[RHO] > 0:
        _immunize(world)
    for choice in range(world.tables.initial_choices):
        count = pick(world, choice, pool_of(world, choice, NONE, 0, False), math.inf)
        _place_picked(world, count, target_of(world.tables, choice, 0))
    if EXTRAS:
        keep_population(world.recorder)


@inline
def _is_anyone_busy(world: World) -> bool:
    busy = 0
    for state in range(len(world.tables.states)):
        busy += world.recorder.tallies[state].count * world.tables.states[state].is_busy
    return busy > 0


@helper
def _start(world: World, is_placed: bool) -> None:
    clear_calendar(world, 0.0)
    set_rates(world)
    if EXTRAS and world.is_timed:
        clock = world.contacts
        clock.begin = uniform(world.rng) * clock.length if clock.offset == RANDOM_OFFSET else clock.offset
    if not is_placed:
        _place_nodes(world)
    open_recorder(world.recorder)
    set_switches(world)
    if REACTS:
        start_reacting(world)
    for position in range(busy_count(world) if not is_placed or _is_anyone_busy(world) else 0):
        node = busy_node(world, position)
        if node != NONE:
            enter(world, node)
    if EXTRAS and world.tables.quasi_stationary and world.recorder.active:
        take_snapshot(world)


@inline
def start(world: World) -> None:
    _start(world, False)


@inline
def _is_cancelled(world: World, event: Event) -> bool:
    if world.tables.can_interrupt and event.stamp != world.changes[event.source]:
        return True
    return world.epoch != 0 and event.epoch != world.epoch and event.kind != EXIT


@inline
def _succeeds(world: World, event: Event) -> bool:
    if event.kind == EXIT:
        return True
    row = world.tables.rules[event.rule]
    if world.recorder.states[event.node] != row.source:
        return False
    return (event.kind == LINK and row.is_certain and not world.scales_in_force) or is_accepted(world, event)


@inline
def _has_rate(world: World, rule: int, node: int, source: int) -> bool:
    return set_rate_bound(world, rule, node, source) if REACTS and world.tables.rules[rule].formula != NONE else True


@inline
def _happen(world: World, event: Event) -> None:
    rule, node, source = signed(event.rule), signed(event.node), signed(event.source)
    if _succeeds(world, event):
        change(world, node, draw_target(world, rule), NONE if source == node else source)
        if event.kind <= LINK and not world.tables.has_recurring_states:  # the link can do no more
            return
    elif not (world.recorder.active or world.actions) and world.tables.rules[rule].ends_with_disease:
        return
    if event.kind == LINK:
        if can_be_caught(world, rule, node) and event.until > world.time and _has_rate(world, rule, node, source):
            schedule_next_firing(world, rule, source, signed(event.slot), event.until)
    elif event.kind != EXIT and not _is_cancelled(world, event) and _has_rate(world, rule, source, source):
        schedule_next_try(world, signed(event.kind), rule, source, event.until)


@inline
def _fetch_ahead(world: World) -> None:
    """In stages: where a node's links lie, then the links, and then the states of its neighbours."""
    queue = world.queue
    if queue.cursor + _NEAR_AHEAD < queue.today_count:  # `far` may be a spare event, which does no harm
        far, near = queue.today[queue.cursor + _FAR_AHEAD], queue.today[queue.cursor + _NEAR_AHEAD]
        prefetch(world.recorder.states, far.node)
        prefetch(world.offsets, choose(far.kind == EXIT, 0, far.node))
        node = choose(near.kind == EXIT, 0, near.node)
        first, last = signed(world.offsets[node]), signed(world.offsets[node + 1])
        prefetch(world.neighbors, first)
        prefetch(world.neighbors, min(first + 16, last - 1))
        next_up = queue.today[queue.cursor + _NEXT_AHEAD]
        if len(world.recorder.states) > _CACHED_STATES and next_up.kind == LINK:
            links = signed(world.offsets[next_up.node])
            for slot in range(links, links + SPARE):
                prefetch(world.recorder.states, world.neighbors[slot])
        if REACTS and world.tables.has_hazards:
            fetch_node(world, signed(far.node))
            fetch_links(world, node)
        if len(world.weights):
            prefetch(world.weights, first)
            prefetch(world.weights, min(first + 8, last - 1))
        if len(world.layers):
            prefetch(world.layers, first)


@inline
def _run_stretch(world: World, event: Event) -> int:
    """This event of a node, and those that follow it without a break in the bucket at hand. Returns their number."""
    is_large, count = len(world.recorder.states) > CACHED_NODES // 4, 0
    while True:
        if is_large:
            _fetch_ahead(world)
        world.time = event.time
        if REACTS and event.kind == HAZARD:
            if event.time == world.reactions.clocks[event.node].due:
                try_hazards(world, event)
        elif not _is_cancelled(world, event):
            _happen(world, event)
        if EXTRAS and world.tables.quasi_stationary and not world.recorder.active and world.snapshot_count:
            revive(world)
        count += 1
        if count == _STRETCH or (REACTS and world.reactions.is_stale) or not is_today_next(world.queue):
            return count
        event = take_today(world.queue)


@inline
def _is_ready(world: World) -> bool:
    if REACTS and world.reactions.is_stale:
        settle_bands(world)
    return has_next(world.queue)


@helper
def run_events(world: World) -> None:
    patience = IDLE_WORK + 100 * len(world.recorder.states) if world.horizon == math.inf else 2**62
    while _is_ready(world) and not world.fault and keep_going(world.control, world.time / world.horizon):
        event, work = take(world.queue), 1
        world.time = event.time
        if event.kind < STOP:
            work = _run_stretch(world, event)
        elif EXTRAS and event.kind == SNAPSHOT:
            take_snapshot(world)
        elif not act(world, event):
            return
        world.idle_work += work
        if world.idle_work > patience and world.time >= world.last_exit:
            world.fault = ENDLESS_RUN


@inline
def serve(world: World, run: Run, values: Array) -> None:
    world.offsets, world.neighbors, world.values = run.offsets, run.neighbors, values
    if REACTS and len(world.dynamic.neighbors):
        world.neighbors = world.dynamic.neighbors
    world.rng, world.control, world.horizon = run.rng, run.control, run.horizon


@helper
def finish(run: Run, world: World) -> int:
    samples = report(world.recorder, run.out, run.horizon)
    report_switches(world, run.out, further_observables(world.recorder))
    if REACTS:
        report_rewiring(world, run.out, further_observables(world.recorder) + 2 * len(world.progress))
    if EXTRAS and world.tables.quasi_stationary:
        report_fluctuations(world, run.out, further_observables(world.recorder))
    return samples


@helper
def simulate(run: Run, world: World) -> int:
    serve(world, run, run.values)
    lineage = world.recorder.lineage
    clear_lineage(lineage)
    for outbreak in range(max(lineage.outbreaks, 1)):
        is_placed = outbreak > 0 and len(lineage.changed) > 0
        if EXTRAS and is_placed:
            undo_outbreak(world.recorder)
        else:
            begin(world.recorder, run)
        _start(world, is_placed)
        run_events(world)
        if world.fault or world.queue.is_full:
            return FAILED
    if lineage.outbreaks:
        report_lineage(lineage, run.out)
        return 0
    return finish(run, world)
