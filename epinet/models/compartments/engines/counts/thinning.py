"""The flows between two moments at which their rates change."""

import math

from epinet.compiled.exponentials import reserve_exponentials
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import shift_down, signed
from epinet.compiled.random import reserve
from epinet.compiled.sorting import first_above
from epinet.compiled.variates import GAMMA
from epinet.models.compartments.engines.counts.flows import LONGEST_BATCH, Counts
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.interventions.scales import scale_of
from epinet.models.compartments.recording.recorder import (
    next_sample_time,
    note_count_in_sums,
    note_peak,
    sample_until,
)
from epinet.models.compartments.simulation import progress_of
from epinet.models.compartments.tables import NONE, SEASON, STEPS
from epinet.models.sampling import ROUNDING

_LOOSE, _TIGHT = 1.25, 1.08  # the bounds over the true rates, beyond which a batch is halved or doubled


@helper
def _unscaled_weight(sim: Counts, place: int) -> float:
    flow, values = sim.flows[place], sim.values
    rule = sim.tables.rules[flow.rule]
    weight = 1 / values[rule.scale] if rule.kind == GAMMA else values[rule.scale]
    if flow.branch != NONE:
        weight *= values[rule.shares + flow.branch] - (values[rule.shares + flow.branch - 1] if flow.branch else 0)
    return weight if rule.by == NONE else weight / sim.recorder.nodes


@helper
def _next_step(sim: Counts, index: int) -> float:
    row = sim.tables.interventions[index]
    following = first_above(sim.values, row.bound + 1, row.bound + 1 + row.steps, sim.time)
    return sim.values[following] if row.scale_kind == STEPS and following <= row.bound + row.steps else math.inf


@helper
def set_weights(sim: Counts) -> float:
    """Returns the time until which they hold, unless a switch comes first. A season counts at its highest."""
    tables, until, sim.is_seasonal = sim.tables, math.inf, False
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        flow.weight = _unscaled_weight(sim, place)
        for position in range(tables.rules[flow.rule].first_scale, tables.rules[flow.rule].last_scale):
            index = signed(tables.lists[position])
            if progress_of(sim, index).groups_on:
                row = tables.interventions[index]
                flow.weight *= sim.values[row.bound] if row.scale_kind == SEASON else scale_of(sim, index)
                sim.is_seasonal |= row.scale_kind == SEASON
                until = min(until, _next_step(sim, index))
    return until


@helper
def _thin_by_seasons(sim: Counts, count: int) -> None:
    tables = sim.tables
    for i in range(count):
        attempt = sim.tries[i]
        rule, sim.time = tables.rules[sim.flows[attempt.flow].rule], attempt.time
        for position in range(rule.first_scale, rule.last_scale):
            index = signed(tables.lists[position])
            if progress_of(sim, index).groups_on and tables.interventions[index].scale_kind == SEASON:
                attempt.height *= sim.values[tables.interventions[index].bound] / scale_of(sim, index)


@inline
def _set_bounds(sim: Counts, tries: int) -> float:
    """Returns the summed true rates."""
    slack, amounts, true_total, total = tries - 1.0, sim.state.amounts, 0.0, 0.0
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        nodes, causes, flow.start = amounts[flow.source], amounts[flow.cause], total
        true_total += flow.weight * nodes * causes
        total += flow.weight * (nodes + slack * flow.is_refilled) * (causes + slack * (flow.cause > 0))
    sim.total = total
    return true_total


@inline
def _tell_recorder(sim: Counts) -> None:
    recorder = sim.recorder
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        changes, old, new, flow.fired = flow.fired * (flow.branch != NONE), flow.old - 1, flow.new - 1, 0
        recorder.state.tallies[old].count -= changes
        recorder.state.tallies[new].count += changes
        recorder.state.tallies[new].entries += changes
        recorder.state.tallies[new].ever += changes
        recorder.state.active += changes * (signed(recorder.is_active[new]) - recorder.is_active[old])
        sim.unwatched_changes -= changes


@inline
def _draw_tries(sim: Counts, count: int) -> None:
    flows, tries, total, time = sim.flows, sim.tries, sim.total, sim.time
    rng, waits, gap = sim.rng, sim.stock.values, 1 / total
    first_wait = reserve_exponentials(sim.stock, rng, count)
    first_word = reserve(rng, count)
    for i in range(count):
        time += waits[first_wait + i] * gap
        drawn, place = shift_down(rng[first_word + i], 11) * (total * 2.0**-53), 0
        for other in range(1, len(flows)):
            place += drawn >= flows[other].start
        tries[i].time, tries[i].height, tries[i].flow = time, drawn - flows[place].start, place


@helper
def _make_tries(sim: Counts, first: int, last: int, until: float) -> int:
    """Returns the first that is not made."""
    recorder, amounts = sim.recorder, sim.state.amounts
    flows, tries, transient, changed_at = sim.flows, sim.tries, recorder.transient, recorder.state.changed_at
    while first < last and tries[first].time <= until:
        flow, time = flows[tries[first].flow], tries[first].time
        source, target, new, nodes = flow.source, flow.target, flow.new, amounts[flow.source]
        if tries[first].height < flow.weight * (nodes * amounts[flow.cause]):
            flow.fired, flow.times, changed_at = flow.fired + 1, flow.times + max(time - transient, 0.0), time
            amounts[source], amounts[target] = nodes - 1, amounts[target] + 1
            if sim.has_stages:
                amounts[flow.old] -= 1
                amounts[new] += 1
            note_peak(recorder, new - 1, amounts[new], time)
            if REACTS:
                note_count_in_sums(recorder, time, flow.old - 1, new - 1)
                for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
                    note_peak(recorder, kind, recorder.state.tallies[kind].count, time)
        first += 1
    recorder.state.changed_at = changed_at
    return first


@inline
def first_batch(sim: Counts) -> int:
    return min(sim.state.active // 3 + 1, LONGEST_BATCH)


@inline
def _batch_size(sim: Counts) -> int:
    """So short that the disease can end, and a trigger come due, only with the last try."""
    tries = min(sim.batch, max(sim.unwatched_changes, 1) if len(sim.tables.interventions) else LONGEST_BATCH)
    return min(tries, max(sim.state.active, 1))


@helper
def run_batch(sim: Counts, until: float) -> bool:
    """Returns False if nothing more happens before `until`."""
    recorder, tries = sim.recorder, _batch_size(sim)
    true_total, was_active = _set_bounds(sim, tries), recorder.state.active > 0
    if true_total == 0:
        return False
    _draw_tries(sim, tries)
    if sim.is_seasonal:
        _thin_by_seasons(sim, tries)
    made, last_time = 0, sim.tries[tries - 1].time
    while True:
        made = _make_tries(sim, made, tries, min(until, next_sample_time(recorder)))
        _tell_recorder(sim)
        if made == tries or sim.tries[made].time > until:
            break
        sample_until(recorder, sim.tries[made].time / (1 - 2 * ROUNDING))
    sim.time = min(last_time, until)
    if was_active and not recorder.state.active:
        recorder.state.gone_at = recorder.state.changed_at
    if sim.total > _LOOSE * true_total:
        sim.batch = tries // 2
    elif sim.total < _TIGHT * true_total:
        sim.batch = min(max(2 * tries, sim.batch), LONGEST_BATCH)
    return last_time <= until
