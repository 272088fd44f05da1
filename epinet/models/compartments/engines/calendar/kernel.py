"""One run of the calendar, from the placing of its nodes to its report."""

from epinet.compiled.control import keep_going
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import choose, prefetch, signed
from epinet.compiled.random import uniform
from epinet.models.base import Run
from epinet.models.compartments import event_queue
from epinet.models.compartments.engines.calendar.changing import change
from epinet.models.compartments.engines.calendar.entering import busy_count, busy_node, enter, schedule_next_try
from epinet.models.compartments.engines.calendar.firing import can_be_caught, schedule_next_firing
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.pausing import pause_nodes, resume_nodes
from epinet.models.compartments.engines.calendar.quasi_stationary import report_fluctuations, revive, take_snapshot
from epinet.models.compartments.engines.calendar.reacting.attempts import try_hazards
from epinet.models.compartments.engines.calendar.reacting.bands import settle_bands
from epinet.models.compartments.engines.calendar.reacting.dependencies import start_reacting
from epinet.models.compartments.engines.calendar.reacting.initialization import fetch_links, fetch_node, links_from
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import set_rate_bound
from epinet.models.compartments.engines.calendar.scaling import raise_rates, set_rates
from epinet.models.compartments.engines.calendar.thinning import is_accepted
from epinet.models.compartments.event_queue import EXIT, HAZARD, LINK, Event, has_next, is_today_next, take, take_today
from epinet.models.compartments.faults import ENDLESS_RUN
from epinet.models.compartments.features import EXTRAS, PAUSES, REACTS
from epinet.models.compartments.interventions.actions import act
from epinet.models.compartments.interventions.switching import report_run, reset_interventions, schedule_interventions
from epinet.models.compartments.placing import place_nodes
from epinet.models.compartments.rules import draw_target
from epinet.models.compartments.simulation import Engine, begin_stretch, end_stretch, patience_of
from epinet.models.compartments.tables import NONE
from epinet.networks.base import CACHED_NODES, SPARE
from epinet.networks.record import RANDOM_OFFSET

_BURST = 1024  # events, between two looks at whether to stop
_FAR_AHEAD, _NEAR_AHEAD, _NEXT_AHEAD = 13, 6, 2  # events
_CACHED_STATES = 2**18
_NODES_A_LINE, _WEIGHTS_A_LINE = 16, 8  # of the cache


@inline
def _has_events(sim: Calendar) -> bool:
    return sim.queue.size > sim.actions


_act = act.given(change_node=change, links_of=links_from, scale_came_on=raise_rates, can_change=_has_events)


@inline
def _is_cancelled(sim: Calendar, event: Event) -> bool:
    if sim.tables.can_interrupt and event.stamp != sim.changes[event.source]:
        return True
    return sim.epoch != 0 and event.epoch != sim.epoch and event.kind != EXIT


@inline
def _succeeds(sim: Calendar, event: Event) -> bool:
    if event.kind == EXIT:
        return True
    row = sim.tables.rules[event.rule]
    if sim.state.of_node[event.node] != row.source:
        return False
    return (event.kind == LINK and row.is_certain and not sim.scales_in_force) or is_accepted(sim, event)


@inline
def _has_rate(sim: Calendar, rule: int, node: int, source: int) -> bool:
    return set_rate_bound(sim, rule, node, source) if REACTS and sim.tables.rules[rule].formula != NONE else True


@inline
def _happen(sim: Calendar, event: Event) -> None:
    rule, node, source = signed(event.rule), signed(event.node), signed(event.source)
    if _succeeds(sim, event):
        change(sim, node, draw_target(sim, rule), NONE if source == node else source)
        if event.kind <= LINK and not sim.tables.has_recurring_states:  # the link can do no more
            return
    elif not (sim.state.active or sim.actions) and sim.tables.rules[rule].ends_with_disease:
        return
    if event.kind == LINK:
        if can_be_caught(sim, rule, node) and event.until > sim.time and _has_rate(sim, rule, node, source):
            schedule_next_firing(sim, rule, source, signed(event.slot), event.until)
    elif event.kind != EXIT and not _is_cancelled(sim, event) and _has_rate(sim, rule, source, source):
        schedule_next_try(sim, signed(event.kind), rule, source, event.until)


@inline
def _needs_no_links(sim: Calendar, event: Event) -> bool:
    """As far as can be told now. Without a branch, which would be mispredicted."""
    has_come_late = (event.kind == LINK) & (sim.state.of_node[event.node] != sim.tables.rules[event.rule].source)
    return (event.kind == EXIT) | has_come_late


@inline
def _fetch_ahead(sim: Calendar) -> None:
    """In stages: where a node's links lie, then the links, and then the states of its neighbours."""
    queue = sim.queue
    if queue.cursor + _NEAR_AHEAD < queue.today_count:  # `far` may be a spare event, which does no harm
        far, near = queue.today[queue.cursor + _FAR_AHEAD], queue.today[queue.cursor + _NEAR_AHEAD]
        prefetch(sim.state.of_node, far.node)
        prefetch(sim.network.offsets, choose(far.kind == EXIT, 0, far.node))
        node = choose(_needs_no_links(sim, near), 0, near.node)
        first, last = signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1])
        prefetch(sim.network.neighbors, first)
        prefetch(sim.network.neighbors, min(first + _NODES_A_LINE, last - 1))
        next_up = queue.today[queue.cursor + _NEXT_AHEAD]
        if len(sim.state.of_node) > _CACHED_STATES and not _needs_no_links(sim, next_up):
            links = signed(sim.network.offsets[next_up.node])
            for slot in range(links, links + SPARE):
                prefetch(sim.state.of_node, sim.network.neighbors[slot])
        if REACTS and sim.tables.has_hazards:
            fetch_node(sim, signed(far.node))
            fetch_links(sim, node)
        if len(sim.network.weights):
            prefetch(sim.network.weights, first)
            prefetch(sim.network.weights, min(first + _WEIGHTS_A_LINE, last - 1))
        if len(sim.network.layers):
            prefetch(sim.network.layers, first)


@inline
def _run_burst(sim: Calendar, event: Event) -> int:
    """This event of a node, and those that follow it without a break in the bucket at hand. Returns their number."""
    is_large, count = len(sim.state.of_node) > CACHED_NODES // 4, 0
    while True:
        if is_large:
            _fetch_ahead(sim)
        sim.time = event.time
        if REACTS and event.kind == HAZARD:
            if event.time == sim.reactions.clocks[event.node].due:
                try_hazards(sim, event)
        elif not _is_cancelled(sim, event):
            _happen(sim, event)
        if EXTRAS and sim.tables.quasi_stationary and not sim.state.active and sim.snapshot_count:
            revive(sim)
        count += 1
        if count == _BURST or (REACTS and sim.reactions.is_stale) or not is_today_next(sim.queue):
            return count
        event = take_today(sim.queue)


@inline
def _is_ready(sim: Calendar) -> bool:
    if REACTS and sim.reactions.is_stale:
        settle_bands(sim)
    return has_next(sim.queue)


@helper
def _run_events(sim: Calendar) -> None:
    patience = patience_of(sim, len(sim.state.of_node))
    while _is_ready(sim) and not sim.fault and keep_going(sim.control, sim.time / sim.horizon):
        event, work = take(sim.queue), 1
        sim.time = event.time
        if event.kind < event_queue.STOP:
            work = _run_burst(sim, event)
        elif EXTRAS and event.kind == event_queue.SNAPSHOT:
            take_snapshot(sim)
        elif not _act(sim, event):
            return
        sim.idle_work += work
        if sim.idle_work > patience and sim.time >= sim.last_exit:
            sim.fault = ENDLESS_RUN


@inline
def _is_anyone_busy(sim: Calendar) -> bool:
    busy = 0
    for state in range(len(sim.tables.states)):
        busy += sim.state.tallies[state].count * sim.tables.is_busy[state]
    return busy > 0


@helper
def _enter_all(sim: Calendar) -> None:
    if REACTS:
        start_reacting(sim)
    for position in range(busy_count(sim) if _is_anyone_busy(sim) else 0):
        node = busy_node(sim, position)
        if node != NONE:
            enter(sim, node)
    if EXTRAS and sim.tables.quasi_stationary and sim.state.active:
        take_snapshot(sim)


@helper
def start(sim: Calendar, run: Run) -> None:
    if EXTRAS and sim.network.is_timed:
        clock = sim.network.contacts
        sim.state.offset = uniform(sim.rng) * clock.length if clock.offset == RANDOM_OFFSET else clock.offset
    if PAUSES:  # the state may have been another copy's
        sim.reactions.is_all_initialized = True
    place_nodes(sim, run)
    reset_interventions(sim)


@helper
def advance_to(sim: Calendar, time: float) -> bool:
    begin_stretch(sim, time)
    sim.epoch, sim.snapshot_count, sim.last_exit, sim.network.contacts.begin = 0, 0, 0.0, sim.state.offset
    if REACTS and len(sim.state.links.spans):
        sim.network.neighbors = sim.state.links.neighbors
    set_rates(sim)
    schedule_interventions(sim)
    if PAUSES and sim.time > 0:
        resume_nodes(sim)
    else:
        _enter_all(sim)
    _run_events(sim)
    if PAUSES:
        pause_nodes(sim)
    return end_stretch(sim)


@helper
def finish(sim: Calendar, run: Run) -> int:
    samples = report_run(sim, run)
    for rule in range(len(sim.tables.rewirings)):
        run.out[sim.tables.rewirings[rule].output] = sim.state.links.rewired[rule]
    if EXTRAS and sim.tables.quasi_stationary:
        report_fluctuations(sim, run.out)
    return samples


CALENDAR = Engine(Calendar, start, advance_to, finish)
