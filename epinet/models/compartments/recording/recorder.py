"""Changes of state, and the counts, peaks and series that follow from them.

Nothing here visits every node or every state in the course of a run, so a run costs what its outbreak touches.
"""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose, signed
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, Struct, record
from epinet.models.base import Run
from epinet.models.compartments.features import IN_STEPS, PAUSES, REACTS
from epinet.models.compartments.recording.lineage import Lineage, forget_changes, new_lineage, note_case, note_departure
from epinet.models.compartments.recording.synchrony import Synchrony, note_passage, report_synchrony, settle_synchrony
from epinet.models.compartments.state import GROUP_TALLY, TALLY, State
from epinet.models.compartments.tables import ALL_STATES, NONE, OUTPUTS, Tables
from epinet.models.immunization import IMMUNE
from epinet.models.sampling import OBSERVES, ROUNDING, Sampler, copy_progress, is_sample_due, observe_end, observe_until
from epinet.networks.base import Allocate

_NO_STATE = IMMUNE - 1  # its tally takes what is not wanted

_OF_TABLES = (
    "sums",
    "state_sets",
    "is_active",
    "outputs",
    "survival_output",
    "duration_output",
    "gauge_columns",
    "walk_gauges",
)
CHANGE = record(time=float, node=np.int32, source=np.int32, old=np.uint8, new=np.uint8)


class Recorder(Struct):
    exceptions = (
        "sampler nodes series visit_bytes kinds keeps_squares columns has_details survival_output duration_output"
    )
    state: State
    nodes: int
    is_all_touched: bool  # whether nodes were changed without being listed
    visit_bytes: int  # 0 if no node can come back to a state
    kinds: int
    sums: Codes  # sets of states
    state_sets: Bytes
    is_active: Bytes
    transient: float
    step: float  # 0 in continuous time. A mean over the ends of steps is one over a time that is later by a step
    keeps_squares: bool
    outputs: Annotated[Array, OUTPUTS]  # by state
    survival_output: int
    duration_output: int

    series: Reals  # by sample and column. The counts and entries of each group come last
    gauges: Reals  # of the interventions; and with rewiring, the mean degree in each state
    gauge_columns: Codes
    walk_gauges: Codes
    switch_gauges: int
    columns: int
    room: int
    sample: int
    every: float
    is_for_filter: bool  # then samples leave the entries in the tallies, have the gauges as they are, and no groups
    sampler: Sampler
    recorded_entries: Integers  # by state: those that samples of the series have taken from its tally
    saved_at: float  # the time of the last change before the sampler's progress was saved

    has_details: bool  # whether any of the following is kept
    group_of: Codes
    group_sizes: Integers
    first_entries: Reals  # by node and state
    changes: Annotated[Array, CHANGE]  # for a replay
    change_count: int
    lineage: Lineage
    synchrony: Synchrony
    one_node: Nodes  # for what takes a list of them

    def use_groups(self, codes: Array, people: Array | None) -> None:
        """By node, or else by cell, with the people in each."""
        self.group_of, self.group_sizes = codes, np.bincount(codes[codes != NONE], people).astype(np.int64)


def new_recorder(
    new: Allocate, nodes: int, kept: int, tables: Tables, state: State, groups: int, by_node: bool
) -> Recorder:
    """It gives the state its nodes and tallies too. `kept` is 0 for an engine that keeps no nodes."""
    kinds, gauges = len(tables.outputs), len(tables.gauge_columns)
    visit_bytes = (kinds + 8) // 8 if tables.has_recurring_states or by_node or len(tables.sums) else 0
    state.kinds, state.tallies, state.occupied = kinds, np.zeros(ALL_STATES, TALLY), new(kinds, np.uint8)
    state.of_node, state.touched = new(kept, np.uint8), new(kept, np.uint32)
    state.visits, state.group_tallies = new(kept * visit_bytes, np.uint8), new(groups * kinds, GROUP_TALLY)
    return Recorder(
        state=state,
        nodes=nodes,
        is_all_touched=True,
        visit_bytes=visit_bytes,
        kinds=kinds,
        keeps_squares=tables.quasi_stationary,
        gauges=np.zeros(gauges),
        switch_gauges=len(tables.interventions),
        columns=2 * kinds * (1 + groups) + gauges,
        has_details=bool(groups or by_node or tables.outbreaks),
        lineage=new_lineage(new, kept, tables.outbreaks, bool(tables.outbreaks and len(tables.interventions))),
        recorded_entries=np.zeros(kinds, np.int64),
        one_node=np.zeros(1, np.uint32),
        first_entries=new(kept * kinds * by_node, float),
        **{name: getattr(tables, name) for name in _OF_TABLES},
    )


@helper
def _reset_nodes(recorder: Recorder) -> None:
    if recorder.is_all_touched or 16 * recorder.state.touched_count > len(recorder.state.of_node):
        for node in range(len(recorder.state.of_node)):
            recorder.state.of_node[node] = 0
        for byte in range(len(recorder.state.visits)):
            recorder.state.visits[byte] = 0
    else:
        for i in range(recorder.state.touched_count):
            node = recorder.state.touched[i]
            recorder.state.of_node[node] = 0
            for byte in range(node * recorder.visit_bytes, (node + 1) * recorder.visit_bytes):
                recorder.state.visits[byte] = 0
    recorder.state.touched_count, recorder.is_all_touched = 0, False


@helper
def _begin_groups(recorder: Recorder) -> None:
    for cell in range(len(recorder.state.group_tallies)):
        tally = recorder.state.group_tallies[cell]
        tally.count = recorder.group_sizes[cell // recorder.kinds] if cell % recorder.kinds == 0 else 0
        tally.entries = 0


@inline
def begin(recorder: Recorder, run: Run) -> None:
    """All nodes are in the first state."""
    if PAUSES:  # the state may have been another copy's
        recorder.is_all_touched = True
    _reset_nodes(recorder)
    for state in range(recorder.kinds):
        tally = recorder.state.tallies[state]
        tally.count = tally.peak = tally.entries = 0
        tally.peak_time = tally.since = tally.area = tally.squares = 0.0
    recorder.state.tallies[0].count = recorder.nodes
    recorder.series, recorder.room, recorder.every = run.series.reshape(run.series.size), len(run.series), run.every
    recorder.transient, recorder.state.changed_at, recorder.state.gone_at = run.transient + recorder.step, 0.0, 0.0
    recorder.sample = recorder.change_count = 0
    recorder.state.paused_at = 0.0
    for gauge in range(len(recorder.gauges)):
        recorder.gauges[gauge] = 0.0
    if IN_STEPS:
        for gauge in recorder.walk_gauges:
            if gauge != NONE:
                recorder.gauges[gauge] = 1.0
    _begin_groups(recorder)
    if OBSERVES:
        recorder.sampler, recorder.saved_at = run.sampler, np.nan
        for state in range(recorder.kinds):
            recorder.recorded_entries[state] = 0


@inline
def has_left(recorder: Recorder, node: int, state: int) -> bool:
    return (recorder.state.visits[node * recorder.visit_bytes + (state >> 3)] >> (state & 7)) & 1 != 0


@inline
def _mark_left(recorder: Recorder, node: int, state: int) -> None:
    recorder.state.visits[node * recorder.visit_bytes + (state >> 3)] |= 1 << (state & 7)


@inline
def _touch(recorder: Recorder, node: int) -> None:
    """For a node that leaves the first state."""
    if recorder.visit_bytes:
        if has_left(recorder, node, recorder.kinds):
            return
        _mark_left(recorder, node, recorder.kinds)
    recorder.state.touched[recorder.state.touched_count] = node
    recorder.state.touched_count += 1


@helper
def list_touched(recorder: Recorder) -> None:
    """Anew, from all nodes."""
    recorder.state.touched_count = 0
    for node in range(len(recorder.state.of_node)):
        if recorder.state.of_node[node] or (recorder.visit_bytes and has_left(recorder, node, recorder.kinds)):
            recorder.state.touched[recorder.state.touched_count] = node
            recorder.state.touched_count += 1


@helper
def _note_details(recorder: Recorder, node: int, old: int, new: int, source: int, is_first: bool) -> None:
    group = recorder.group_of[node] if len(recorder.state.group_tallies) else NONE
    if group != NONE:
        recorder.state.group_tallies[group * recorder.kinds + old].count -= 1
        if new != IMMUNE:
            tally = recorder.state.group_tallies[group * recorder.kinds + new]
            tally.count += 1
            tally.entries += 1
            tally.ever += is_first
    if len(recorder.first_entries) and is_first and new != IMMUNE:
        recorder.first_entries[node * recorder.kinds + new] = recorder.state.changed_at
    if len(recorder.lineage.changed):
        note_departure(recorder.lineage, node, old)
    if recorder.lineage.outbreaks and recorder.is_active[new] and not recorder.is_active[old]:
        note_case(recorder.lineage, recorder.state.changed_at, node, source)
    if recorder.change_count < len(recorder.changes):
        change = recorder.changes[recorder.change_count]
        change.time = recorder.state.changed_at
        change.node = node
        change.source = source
        change.old = old
        change.new = new
    recorder.change_count += 1


@helper
def place(recorder: Recorder, node: int, state: int) -> None:
    """Take a node out of the first state, before the start."""
    recorder.state.of_node[node] = state
    recorder.state.tallies[0].count -= 1
    recorder.state.tallies[state].count += 1
    _touch(recorder, node)
    if recorder.has_details:
        _note_details(recorder, node, 0, state, NONE, True)


@inline
def _occupy(recorder: Recorder, state: int) -> None:
    recorder.state.tallies[state].is_listed = True
    recorder.state.occupied[recorder.state.occupied_count] = state
    recorder.state.occupied_count += 1


@inline
def is_in(recorder: Recorder, state: int, kind: int) -> bool:
    """`kind` is a state or a sum."""
    position = kind - (recorder.kinds - len(recorder.sums))
    return state == kind if position < 0 else recorder.state_sets[recorder.sums[position] + state] != 0


@helper
def _open_sum(recorder: Recorder, kind: int) -> None:
    recorder.state.tallies[kind].count = 0
    for state in range(recorder.kinds - len(recorder.sums)):
        if is_in(recorder, state, kind):
            recorder.state.tallies[kind].count += recorder.state.tallies[state].count
            for first in range(0, len(recorder.state.group_tallies), recorder.kinds):
                recorder.state.group_tallies[first + kind].count += recorder.state.group_tallies[first + state].count
    for cell in range(kind, len(recorder.first_entries), recorder.kinds):
        recorder.first_entries[cell] = 0.0


@helper
def open_recorder(recorder: Recorder) -> None:
    """The nodes are placed. That counts for `ever`, and is no entry."""
    if REACTS:
        for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
            _open_sum(recorder, kind)
    recorder.state.active = recorder.state.occupied_count = 0
    for state in range(recorder.kinds):
        tally = recorder.state.tallies[state]
        tally.ever, tally.is_listed = tally.count, False
        recorder.state.active += tally.count * recorder.is_active[state]
        if tally.count:
            _occupy(recorder, state)
    for cell in range(len(recorder.state.group_tallies)):
        recorder.state.group_tallies[cell].ever = recorder.state.group_tallies[cell].count
        recorder.state.group_tallies[cell].entries = 0
        recorder.state.group_tallies[cell].reached_at = 0.0 if recorder.state.group_tallies[cell].count else np.nan
    if len(recorder.first_entries):
        for node in range(len(recorder.state.of_node)):
            recorder.first_entries[node * recorder.kinds] = 0.0


@helper
def keep_population(recorder: Recorder) -> None:
    """As it has been placed, for all the outbreaks of a run."""
    forget_changes(recorder.lineage)
    recorder.lineage.placed_count = recorder.state.touched_count
    recorder.lineage.is_placed = len(recorder.lineage.changed) > 0


@helper
def undo_outbreak(recorder: Recorder) -> None:
    lineage = recorder.lineage
    for i in range(lineage.changed_count):
        node = signed(lineage.changed[i])
        before = lineage.cases[node].before
        recorder.state.tallies[recorder.state.of_node[node]].count -= 1
        recorder.state.tallies[before].count += 1
        recorder.state.of_node[node] = before
        for byte in range(node * recorder.visit_bytes, (node + (before == 0)) * recorder.visit_bytes):
            recorder.state.visits[byte] = 0
    recorder.state.touched_count, recorder.state.paused_at = lineage.placed_count, 0.0
    forget_changes(lineage)


@helper
def occupy_all(recorder: Recorder) -> None:
    for state in range(recorder.kinds):
        if not recorder.state.tallies[state].is_listed:
            _occupy(recorder, state)


@helper
def _write_sample(recorder: Recorder) -> None:
    kinds, row, is_for_filter = recorder.kinds, recorder.sample * recorder.columns, PAUSES and recorder.is_for_filter
    for state in range(kinds):
        tally, outputs = recorder.state.tallies[state], recorder.outputs[state]
        recorder.series[row + outputs.count_column] = tally.count
        recorder.series[row + outputs.entries_column] = tally.entries
        if OBSERVES:
            recorder.recorded_entries[state] += tally.entries
        tally.entries *= is_for_filter
    unit = 1 if is_for_filter else recorder.nodes
    for gauge in range(len(recorder.gauges)):
        recorder.series[row + recorder.gauge_columns[gauge]] = recorder.gauges[gauge] * unit
    if is_for_filter:
        return
    column = row + recorder.columns - 2 * len(recorder.state.group_tallies)
    for cell in range(len(recorder.state.group_tallies)):  # scaled up to the population, as all series are
        tally, group = recorder.state.group_tallies[cell], cell // kinds
        place, factor = column + cell + group * kinds, recorder.nodes / recorder.group_sizes[group]
        recorder.series[place], recorder.series[place + kinds] = tally.count * factor, tally.entries * factor
        tally.entries = 0


@inline
def _take_sample(recorder: Recorder) -> None:
    if recorder.sample < recorder.room:
        _write_sample(recorder)
    recorder.sample += 1


@inline
def _show_series(recorder: Recorder) -> None:
    row = recorder.sampler.row
    for state in range(recorder.kinds):
        tally, outputs = recorder.state.tallies[state], recorder.outputs[state]
        row[outputs.count_column] = tally.count
        row[outputs.entries_column] = recorder.recorded_entries[state] + tally.entries
    for gauge in range(len(recorder.gauges)):
        row[recorder.gauge_columns[gauge]] = recorder.gauges[gauge] * recorder.nodes


@helper
def _observe_until(recorder: Recorder, time: float) -> None:
    """A run without `time` ends with its last change. Switches may be sampled past that, and are then taken back."""
    sampler = recorder.sampler
    if recorder.switch_gauges and sampler.horizon == np.inf and recorder.saved_at != recorder.state.changed_at:
        copy_progress(sampler, sampler.now, sampler.saved)
        recorder.saved_at = recorder.state.changed_at
    _show_series(recorder)
    observe_until(sampler, time)


@helper
def _observe_end(recorder: Recorder, end: float) -> None:
    sampler = recorder.sampler
    _show_series(recorder)
    if sampler.horizon == np.inf:
        if recorder.saved_at == end:
            copy_progress(sampler, sampler.saved, sampler.now)
        for gauge in range(recorder.switch_gauges):
            sampler.row[recorder.gauge_columns[gauge]] = 0
    observe_end(sampler, end)


@inline
def sample_until(recorder: Recorder, time: float) -> None:
    if OBSERVES and is_sample_due(recorder.sampler, time):
        _observe_until(recorder, time)
    while recorder.sample * recorder.every < time * (1 - ROUNDING) and recorder.sample <= recorder.room:
        _take_sample(recorder)


@inline
def next_sample_time(recorder: Recorder) -> float:
    of_series = recorder.sample * recorder.every if recorder.sample < recorder.room else np.inf
    return min(of_series, recorder.sampler.next_time) if OBSERVES else of_series


@inline
def _settle(recorder: Recorder, state: int, until: float) -> None:
    """Account for the time for which the state's count has stood."""
    tally = recorder.state.tallies[state]
    measured = max(0.0, until - max(tally.since, recorder.transient))
    if tally.count > tally.peak:
        tally.peak, tally.peak_time = tally.count, tally.since
    tally.area += tally.count * measured
    if recorder.keeps_squares:
        tally.squares += tally.count * measured * tally.count
    tally.since = until


@inline
def settle_all(recorder: Recorder, until: float) -> None:
    for i in range(recorder.state.occupied_count):
        _settle(recorder, signed(recorder.state.occupied[i]), until)


@inline
def _settle_before_change(recorder: Recorder, state: int, time: float) -> None:
    if time > recorder.state.tallies[state].since:  # a count between simultaneous events is never seen
        _settle(recorder, state, time)


@inline
def count_in_sum(recorder: Recorder, kind: int, change: int, first_visits: int) -> None:
    _settle_before_change(recorder, kind, recorder.state.changed_at)
    tally = recorder.state.tallies[kind]
    tally.count, tally.entries, tally.ever = (
        tally.count + change,
        tally.entries + max(change, 0),
        tally.ever + first_visits,
    )
    if not tally.is_listed:
        _occupy(recorder, kind)


@helper
def _note_sum(recorder: Recorder, node: int, kind: int, step: int) -> None:
    """The node has entered the sum, for a step of 1, or has left it."""
    is_first = not has_left(recorder, node, kind) and step > 0
    count_in_sum(recorder, kind, step, signed(is_first))
    if step < 0:
        _mark_left(recorder, node, kind)
    if len(recorder.state.group_tallies) and recorder.group_of[node] != NONE:
        own = recorder.state.group_tallies[recorder.group_of[node] * recorder.kinds + kind]
        own.count, own.entries, own.ever = own.count + step, own.entries + (step > 0), own.ever + is_first
    if len(recorder.first_entries) and is_first:
        recorder.first_entries[node * recorder.kinds + kind] = recorder.state.changed_at


@inline
def settle_before(recorder: Recorder, time: float, old: int, new: int) -> None:
    """Before any nodes go from one state to another."""
    _settle_before_change(recorder, old, time)
    _settle_before_change(recorder, new, time)
    sample_until(recorder, time)
    recorder.state.changed_at = time


@helper
def note_in_cycle(recorder: Recorder, nodes: Array, first: int, last: int, old: int, new: int) -> None:
    """Before the counts change."""
    settle_synchrony(recorder.synchrony, recorder.state, recorder.state.changed_at)
    note_passage(recorder.synchrony, recorder.state.changed_at, nodes, first, last, old, new)
    recorder.gauges[len(recorder.gauges) - 1] = recorder.synchrony.sigma


@inline
def count_changes(recorder: Recorder, old: int, new: int, count: int, first_visits: int) -> None:
    state, tally = recorder.state, recorder.state.tallies[new]
    if not tally.is_listed:
        _occupy(recorder, new)
    state.tallies[old].count -= count
    tally.count += count
    tally.entries += count
    tally.ever += first_visits
    state.active += count * (np.int64(recorder.is_active[new]) - recorder.is_active[old])
    if state.active == 0 and recorder.is_active[old]:
        state.gone_at = state.changed_at


@inline
def set_state(recorder: Recorder, node: int, old: int, new: int) -> bool:
    """Returns whether the node is there for the first time."""
    recorder.state.of_node[node] = new
    if old == 0:
        _touch(recorder, node)
    if not recorder.visit_bytes:
        return True
    _mark_left(recorder, node, old)
    return not has_left(recorder, node, new)


@inline
def note_change(recorder: Recorder, time: float, node: int, new: int, source: int) -> None:
    old = signed(recorder.state.of_node[node])
    settle_before(recorder, time, old, new)
    if (REACTS or IN_STEPS) and len(recorder.synchrony.phases):
        recorder.one_node[0] = node
        note_in_cycle(recorder, recorder.one_node, 0, 1, old, new)
    is_first = set_state(recorder, node, old, new)
    count_changes(recorder, old, new, 1, is_first)
    if recorder.has_details:
        _note_details(recorder, node, old, new, source, is_first)
    if REACTS:
        for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
            step = signed(is_in(recorder, new, kind)) - is_in(recorder, old, kind)
            if step:
                _note_sum(recorder, node, kind, step)


@inline
def note_peak(recorder: Recorder, state: int, count: int, time: float) -> None:
    """Without a branch, which would be mispredicted all through a rise."""
    tally = recorder.state.tallies[choose(count > recorder.state.tallies[state].peak, state, _NO_STATE)]
    tally.peak, tally.peak_time = count, time


@helper
def note_count_in_sums(recorder: Recorder, time: float, old: int, new: int) -> None:
    """In a recorder without nodes: see `note_count`."""
    for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
        tally, step = recorder.state.tallies[kind], signed(is_in(recorder, new, kind)) - is_in(recorder, old, kind)
        tally.count, tally.area = tally.count + step, tally.area - step * max(time - recorder.transient, 0.0)
        tally.entries, tally.ever = tally.entries + (step > 0), tally.ever + (step > 0)


@helper
def note_count(recorder: Recorder, time: float, old: int, new: int) -> None:
    """A change in a recorder without nodes, whose counts are settled only at the end, as if they had always stood."""
    sample_until(recorder, time)
    before = recorder.state.tallies[old]
    after = recorder.state.tallies[new]
    measured = max(time - recorder.transient, 0.0)
    before.count, before.area, recorder.state.changed_at = before.count - 1, before.area + measured, time
    after.count, after.area = after.count + 1, after.area - measured
    after.entries, after.ever = after.entries + 1, after.ever + 1
    recorder.state.active += np.int64(recorder.is_active[new]) - recorder.is_active[old]
    if recorder.state.active == 0 and recorder.is_active[old]:
        recorder.state.gone_at = time
    if REACTS:
        note_count_in_sums(recorder, time, old, new)


@helper
def _close_series(recorder: Recorder, end: float) -> int:
    """For a run without `time`. Switches may have been sampled past its end, when nothing is on any more."""
    last = recorder.sample - 1
    while last > 0 and (last - 1) * recorder.every >= end * (1 - ROUNDING):
        last -= 1
    if last < recorder.room:
        for gauge in range(recorder.switch_gauges):
            recorder.series[last * recorder.columns + recorder.gauge_columns[gauge]] = 0
    return last + 1


@helper
def report(recorder: Recorder, out: Array, horizon: float) -> int:
    """Write the observables that all models have. Returns the number of samples."""
    end = horizon if horizon < np.inf else recorder.state.changed_at
    settle_all(recorder, end)
    if OBSERVES:
        _observe_end(recorder, end)
    sample_until(recorder, end)
    for state in range(recorder.kinds):
        tally, at, n = recorder.state.tallies[state], recorder.outputs[state], recorder.nodes
        out[at.final], out[at.ever] = tally.count / n, tally.ever / n
        out[at.peak], out[at.peak_time] = tally.peak / n, tally.peak_time
        area, measured = tally.area + tally.count * recorder.step, end + recorder.step - recorder.transient
        out[at.mean] = area / (n * measured) if end else out[at.final]
    out[recorder.survival_output] = recorder.state.active > 0
    out[recorder.duration_output] = end if recorder.state.active else recorder.state.gone_at
    if (REACTS or IN_STEPS) and len(recorder.synchrony.phases):
        report_synchrony(recorder.synchrony, recorder.state, out, recorder.step)
    _take_sample(recorder)
    return recorder.sample if horizon < np.inf else _close_series(recorder, end)
