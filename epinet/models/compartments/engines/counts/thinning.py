"""The flows between two moments at which their rates change."""

import math

from epinet.compiled.exponentials import reserve_exponentials
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import shift_down, signed
from epinet.compiled.random import reserve
from epinet.models.compartments.engines.calendar.thinning import scale_of
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.engines.counts.flows import LONGEST_BATCH, Census
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.recording.recorder import (
    ROUNDING,
    next_sample_time,
    note_count_in_sums,
    note_peak,
    sample_until,
)
from epinet.models.compartments.tables import NONE, SEASON, STEPS
from epinet.models.compartments.timed_contacts import first_above
from epinet.models.compartments.waits import GAMMA

_LOOSE, _TIGHT = 1.25, 1.08  # the bounds over the true rates, beyond which a batch is halved or doubled


@helper
def _unscaled_weight(world: World, place: int) -> float:
    flow, values = world.census.flows[place], world.values
    rule = world.tables.rules[flow.rule]
    weight = 1 / values[rule.scale] if rule.kind == GAMMA else values[rule.scale]
    if flow.branch != NONE:
        weight *= values[rule.shares + flow.branch] - (values[rule.shares + flow.branch - 1] if flow.branch else 0)
    return weight if rule.by == NONE else weight / world.recorder.nodes


@helper
def _next_step(world: World, index: int) -> float:
    row = world.tables.interventions[index]
    following = first_above(world.values, row.bound + 1, row.bound + 1 + row.steps, world.time)
    return world.values[following] if row.scale_kind == STEPS and following <= row.bound + row.steps else math.inf


@helper
def set_weights(world: World) -> float:
    """Returns the time until which they hold, unless a switch comes first. A season counts at its highest."""
    tables, until, world.census.is_seasonal = world.tables, math.inf, False
    for place in range(len(world.census.flows)):
        flow = world.census.flows[place]
        flow.weight = _unscaled_weight(world, place)
        for position in range(tables.rules[flow.rule].first_scale, tables.rules[flow.rule].last_scale):
            index = signed(tables.lists[position])
            if world.progress[index].groups_on:
                row = tables.interventions[index]
                flow.weight *= world.values[row.bound] if row.scale_kind == SEASON else scale_of(world, index)
                world.census.is_seasonal |= row.scale_kind == SEASON
                until = min(until, _next_step(world, index))
    return until


@helper
def _thin_by_seasons(world: World, count: int) -> None:
    tables = world.tables
    for i in range(count):
        attempt = world.census.tries[i]
        rule, world.time = tables.rules[world.census.flows[attempt.flow].rule], attempt.time
        for position in range(rule.first_scale, rule.last_scale):
            index = signed(tables.lists[position])
            if world.progress[index].groups_on and tables.interventions[index].scale_kind == SEASON:
                attempt.height *= world.values[tables.interventions[index].bound] / scale_of(world, index)


@inline
def _set_bounds(census: Census, tries: int) -> float:
    """Returns the summed true rates."""
    slack, amounts, true_total, total = tries - 1.0, census.amounts, 0.0, 0.0
    for place in range(len(census.flows)):
        flow = census.flows[place]
        nodes, causes, flow.start = amounts[flow.source], amounts[flow.cause], total
        true_total += flow.weight * nodes * causes
        total += flow.weight * (nodes + slack * flow.is_refilled) * (causes + slack * (flow.cause > 0))
    census.total = total
    return true_total


@inline
def _tell_recorder(world: World) -> None:
    recorder = world.recorder
    for place in range(len(world.census.flows)):
        flow = world.census.flows[place]
        changes, old, new, flow.fired = flow.fired * (flow.branch != NONE), flow.old - 1, flow.new - 1, 0
        recorder.tallies[old].count -= changes
        recorder.tallies[new].count += changes
        recorder.tallies[new].entries += changes
        recorder.tallies[new].ever += changes
        recorder.active += changes * (signed(recorder.is_active[new]) - recorder.is_active[old])
        world.unwatched_changes -= changes


@inline
def _draw_tries(world: World, count: int) -> None:
    flows, tries, total, time = world.census.flows, world.census.tries, world.census.total, world.time
    rng, waits, gap = world.rng, world.stock.values, 1 / total
    first_wait = reserve_exponentials(world.stock, rng, count)
    first_word = reserve(rng, count)
    for i in range(count):
        time += waits[first_wait + i] * gap
        drawn, place = shift_down(rng[first_word + i], 11) * (total * 2.0**-53), 0
        for other in range(1, len(flows)):
            place += drawn >= flows[other].start
        tries[i].time, tries[i].height, tries[i].flow = time, drawn - flows[place].start, place


@helper
def _make_tries(world: World, first: int, last: int, until: float) -> int:
    """Returns the first that is not made."""
    census, recorder, amounts = world.census, world.recorder, world.census.amounts
    flows, tries, transient, changed_at = census.flows, census.tries, recorder.transient, recorder.changed_at
    while first < last and tries[first].time <= until:
        flow, time = flows[tries[first].flow], tries[first].time
        source, target, new, nodes = flow.source, flow.target, flow.new, amounts[flow.source]
        if tries[first].height < flow.weight * (nodes * amounts[flow.cause]):
            flow.fired, flow.times, changed_at = flow.fired + 1, flow.times + max(time - transient, 0.0), time
            amounts[source], amounts[target] = nodes - 1, amounts[target] + 1
            if census.has_stages:
                amounts[flow.old] -= 1
                amounts[new] += 1
            note_peak(recorder, new - 1, amounts[new], time)
            if REACTS:
                note_count_in_sums(recorder, time, flow.old - 1, new - 1)
                for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
                    note_peak(recorder, kind, recorder.tallies[kind].count, time)
        first += 1
    recorder.changed_at = changed_at
    return first


@inline
def first_batch(world: World) -> int:
    return min(world.recorder.active // 3 + 1, LONGEST_BATCH)


@inline
def _batch_size(world: World) -> int:
    """So short that the disease can end, and a trigger come due, only with the last try."""
    tries = min(world.census.batch, max(world.unwatched_changes, 1) if len(world.progress) else LONGEST_BATCH)
    return min(tries, max(world.recorder.active, 1))


@helper
def run_batch(world: World, until: float) -> bool:
    """Returns False if nothing more happens before `until`."""
    census, recorder, tries = world.census, world.recorder, _batch_size(world)
    true_total, was_active = _set_bounds(census, tries), recorder.active > 0
    if true_total == 0:
        return False
    _draw_tries(world, tries)
    if census.is_seasonal:
        _thin_by_seasons(world, tries)
    made, last_time = 0, census.tries[tries - 1].time
    while True:
        made = _make_tries(world, made, tries, min(until, next_sample_time(recorder)))
        _tell_recorder(world)
        if made == tries or census.tries[made].time > until:
            break
        sample_until(recorder, census.tries[made].time / (1 - 2 * ROUNDING))
    world.time = min(last_time, until)
    if was_active and not recorder.active:
        recorder.gone_at = recorder.changed_at
    if census.total > _LOOSE * true_total:
        census.batch = tries // 2
    elif census.total < _TIGHT * true_total:
        census.batch = min(max(2 * tries, census.batch), LONGEST_BATCH)
    return last_time <= until
