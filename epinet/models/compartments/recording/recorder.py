"""The account of one run: who is in which state, and the counts, peaks and series that follow. Both methods keep it.

Nothing here visits every node or every state in the course of a run, so a run costs what its outbreak touches.
"""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose, signed
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, Struct, record
from epinet.models.base import ONE, Run
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.recording.lineage import Lineage, forget_changes, new_lineage, note_case, note_departure
from epinet.models.compartments.tables import ALL_STATES, NONE, Tables
from epinet.models.immunization import IMMUNE
from epinet.networks.base import Allocate

ROUNDING = 1e-12  # times that are this close are one: three steps of 0.1 fall into the sample at 0.3
_NO_STATE = IMMUNE - 1  # its tally takes what is not wanted

CHANGE = record(time=float, node=np.int32, source=np.int32, old=np.uint8, new=np.uint8)
TALLY = record(
    count=np.int64,
    peak=np.int64,
    peak_time=float,
    since=float,  # the time up to which the peak and the sums are settled
    area=float,  # the count, summed over the measured time
    squares=float,
    ever=np.int64,
    entries=np.int64,  # since the last sample
    is_listed=np.bool_,
)
GROUP_TALLY = record(count=np.int64, ever=np.int64, entries=np.int64)


class Recorder(Struct):
    exceptions = "nodes series visit_bytes kinds keeps_squares columns has_details"

    nodes: int
    states: Bytes  # by node. Empty for the method `counts`
    touched: Nodes  # the nodes that have left the first state
    touched_count: int
    is_all_touched: bool  # whether nodes were changed without being listed
    visits: Bytes  # for each node, a bit for each state that it has left, and one for being in `touched`
    visit_bytes: int  # 0 if no node can come back to a state

    kinds: int  # of states. The sums count as further ones, in which no node is
    sums: Codes  # sets of states
    state_sets: Bytes
    tallies: Annotated[Array, TALLY]  # by state
    occupied: Bytes  # the states that a node has been in
    occupied_count: int
    is_active: Bytes
    active: int  # nodes in which the disease is alive
    gone_at: float
    changed_at: float
    transient: float
    keeps_squares: bool

    series: Reals  # by sample and column: counts, entries, gauges, and then counts and entries of each group
    gauges: Reals  # of the interventions; and with rewiring, the mean degree in each state
    switch_gauges: int
    columns: int
    room: int
    sample: int
    every: float

    has_details: bool  # whether any of the following is kept
    group_of: Codes
    group_sizes: Integers
    group_tallies: Annotated[Array, GROUP_TALLY]  # by group and state
    first_entries: Reals  # by node and state
    changes: Annotated[Array, CHANGE]  # for a replay
    change_count: int
    lineage: Lineage


def new_recorder(
    new: Allocate, nodes: int, tables: Tables, groups: int, by_node: bool, keeps_nodes: bool = True
) -> Recorder:
    kinds, population, nodes = len(tables.states) + len(tables.sums), nodes, nodes * keeps_nodes
    visit_bytes = (kinds + 8) // 8 if tables.has_recurring_states or by_node or len(tables.sums) else 0
    gauges = len(tables.interventions) + (len(tables.states) if len(tables.rewirings) else 0)
    return Recorder(
        nodes=population,
        states=new(nodes, np.uint8),
        touched=new(nodes, np.uint32),
        is_all_touched=True,
        visits=new(nodes * visit_bytes, np.uint8),
        visit_bytes=visit_bytes,
        kinds=kinds,
        sums=tables.sums,
        state_sets=tables.state_sets,
        tallies=np.zeros(ALL_STATES, TALLY),
        occupied=new(kinds, np.uint8),
        is_active=tables.is_active,
        keeps_squares=tables.quasi_stationary,
        gauges=np.zeros(gauges),
        switch_gauges=len(tables.interventions),
        columns=2 * kinds * (1 + groups) + gauges,
        has_details=bool(groups or by_node or tables.outbreaks),
        lineage=new_lineage(new, nodes, tables.outbreaks, bool(tables.outbreaks and len(tables.interventions))),
        group_tallies=new(groups * kinds, GROUP_TALLY),
        first_entries=new(nodes * kinds * by_node, float),
    )


@helper
def _reset_nodes(recorder: Recorder) -> None:
    if recorder.is_all_touched or 16 * recorder.touched_count > len(recorder.states):
        for node in range(len(recorder.states)):
            recorder.states[node] = 0
        for byte in range(len(recorder.visits)):
            recorder.visits[byte] = 0
    else:
        for i in range(recorder.touched_count):
            node = recorder.touched[i]
            recorder.states[node] = 0
            for byte in range(node * recorder.visit_bytes, (node + 1) * recorder.visit_bytes):
                recorder.visits[byte] = 0
    recorder.touched_count, recorder.is_all_touched = 0, False


@helper
def _begin_groups(recorder: Recorder) -> None:
    for cell in range(len(recorder.group_tallies)):
        tally = recorder.group_tallies[cell]
        tally.count = recorder.group_sizes[cell // recorder.kinds] if cell % recorder.kinds == 0 else 0
        tally.entries = 0


@inline
def begin(recorder: Recorder, run: Run) -> None:
    """All nodes are in the first state."""
    _reset_nodes(recorder)
    for state in range(recorder.kinds):
        tally = recorder.tallies[state]
        tally.count = tally.peak = tally.entries = 0
        tally.peak_time = tally.since = tally.area = tally.squares = 0.0
    recorder.tallies[0].count = recorder.nodes
    recorder.series, recorder.room, recorder.every = run.series.reshape(run.series.size), len(run.series), run.every
    recorder.transient, recorder.changed_at, recorder.gone_at = run.transient, 0.0, 0.0
    recorder.sample = recorder.change_count = 0
    _begin_groups(recorder)


@inline
def _has_left(recorder: Recorder, node: int, state: int) -> bool:
    return (recorder.visits[node * recorder.visit_bytes + (state >> 3)] >> (state & 7)) & 1 != 0


@inline
def _mark_left(recorder: Recorder, node: int, state: int) -> None:
    recorder.visits[node * recorder.visit_bytes + (state >> 3)] |= 1 << (state & 7)


@inline
def _touch(recorder: Recorder, node: int) -> None:
    """For a node that leaves the first state."""
    if recorder.visit_bytes:
        if _has_left(recorder, node, recorder.kinds):
            return
        _mark_left(recorder, node, recorder.kinds)
    recorder.touched[recorder.touched_count] = node
    recorder.touched_count += 1


@helper
def list_touched(recorder: Recorder) -> None:
    """Anew, from all nodes."""
    recorder.touched_count = 0
    for node in range(len(recorder.states)):
        if recorder.states[node] or (recorder.visit_bytes and _has_left(recorder, node, recorder.kinds)):
            recorder.touched[recorder.touched_count] = node
            recorder.touched_count += 1


@helper
def _note_details(recorder: Recorder, node: int, old: int, new: int, source: int, is_first: bool) -> None:
    group = recorder.group_of[node] if len(recorder.group_tallies) else NONE
    if group != NONE:
        recorder.group_tallies[group * recorder.kinds + old].count -= 1
        if new != IMMUNE:
            tally = recorder.group_tallies[group * recorder.kinds + new]
            tally.count += 1
            tally.entries += 1
            tally.ever += is_first
    if len(recorder.first_entries) and is_first and new != IMMUNE:
        recorder.first_entries[node * recorder.kinds + new] = recorder.changed_at
    if len(recorder.lineage.changed):
        note_departure(recorder.lineage, node, old)
    if recorder.lineage.outbreaks and recorder.is_active[new] and not recorder.is_active[old]:
        note_case(recorder.lineage, recorder.changed_at, node, source)
    if recorder.change_count < len(recorder.changes):
        change = recorder.changes[recorder.change_count]
        change.time, change.node, change.source, change.old, change.new = recorder.changed_at, node, source, old, new
    recorder.change_count += 1


@helper
def place(recorder: Recorder, node: int, state: int) -> None:
    """Take a node out of the first state, before the start."""
    recorder.states[node] = state
    recorder.tallies[0].count -= 1
    recorder.tallies[state].count += 1
    _touch(recorder, node)
    if recorder.has_details:
        _note_details(recorder, node, 0, state, NONE, True)


@inline
def _occupy(recorder: Recorder, state: int) -> None:
    recorder.tallies[state].is_listed = True
    recorder.occupied[recorder.occupied_count] = state
    recorder.occupied_count += 1


@inline
def _is_in(recorder: Recorder, state: int, kind: int) -> bool:
    """`kind` is a state or a sum."""
    position = kind - (recorder.kinds - len(recorder.sums))
    return state == kind if position < 0 else recorder.state_sets[recorder.sums[position] + state] != 0


@helper
def _open_sum(recorder: Recorder, kind: int) -> None:
    recorder.tallies[kind].count = 0
    for state in range(recorder.kinds - len(recorder.sums)):
        if _is_in(recorder, state, kind):
            recorder.tallies[kind].count += recorder.tallies[state].count
            for first in range(0, len(recorder.group_tallies), recorder.kinds):
                recorder.group_tallies[first + kind].count += recorder.group_tallies[first + state].count
    for cell in range(kind, len(recorder.first_entries), recorder.kinds):
        recorder.first_entries[cell] = 0.0


@helper
def open_recorder(recorder: Recorder) -> None:
    """The nodes are placed. That counts for `ever`, and is no entry."""
    if REACTS:
        for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
            _open_sum(recorder, kind)
    recorder.active = recorder.occupied_count = 0
    for state in range(recorder.kinds):
        tally = recorder.tallies[state]
        tally.ever, tally.is_listed = tally.count, False
        recorder.active += tally.count * recorder.is_active[state]
        if tally.count:
            _occupy(recorder, state)
    for cell in range(len(recorder.group_tallies)):
        recorder.group_tallies[cell].ever, recorder.group_tallies[cell].entries = recorder.group_tallies[cell].count, 0
    if len(recorder.first_entries):
        for node in range(len(recorder.states)):
            recorder.first_entries[node * recorder.kinds] = 0.0


@helper
def keep_population(recorder: Recorder) -> None:
    """As it has been placed, for all the outbreaks of a run."""
    forget_changes(recorder.lineage)
    recorder.lineage.placed_count = recorder.touched_count


@helper
def undo_outbreak(recorder: Recorder) -> None:
    lineage = recorder.lineage
    for i in range(lineage.changed_count):
        node = signed(lineage.changed[i])
        before = lineage.cases[node].before
        recorder.tallies[recorder.states[node]].count -= 1
        recorder.tallies[before].count += 1
        recorder.states[node] = before
        for byte in range(node * recorder.visit_bytes, (node + (before == 0)) * recorder.visit_bytes):
            recorder.visits[byte] = 0
    recorder.touched_count = lineage.placed_count
    forget_changes(lineage)


@helper
def occupy_all(recorder: Recorder) -> None:
    for state in range(recorder.kinds):
        if not recorder.tallies[state].is_listed:
            _occupy(recorder, state)


@helper
def _write_sample(recorder: Recorder) -> None:
    kinds, column = recorder.kinds, recorder.sample * recorder.columns
    for state in range(kinds):
        tally = recorder.tallies[state]
        recorder.series[column + state], recorder.series[column + kinds + state] = tally.count, tally.entries
        tally.entries = 0
    column += 2 * kinds
    for gauge in range(len(recorder.gauges)):
        recorder.series[column + gauge] = recorder.gauges[gauge] * recorder.nodes
    column += len(recorder.gauges)
    for cell in range(len(recorder.group_tallies)):  # scaled up to the population, as all series are
        tally, group = recorder.group_tallies[cell], cell // kinds
        place, factor = column + cell + group * kinds, len(recorder.states) / recorder.group_sizes[group]
        recorder.series[place], recorder.series[place + kinds] = tally.count * factor, tally.entries * factor
        tally.entries = 0


@inline
def _take_sample(recorder: Recorder) -> None:
    if recorder.sample < recorder.room:
        _write_sample(recorder)
    recorder.sample += 1


@inline
def sample_until(recorder: Recorder, time: float) -> None:
    while recorder.sample * recorder.every < time * (1 - ROUNDING) and recorder.sample <= recorder.room:
        _take_sample(recorder)


@inline
def next_sample_time(recorder: Recorder) -> float:
    return recorder.sample * recorder.every if recorder.sample < recorder.room else np.inf


@inline
def _settle(recorder: Recorder, state: int, until: float) -> None:
    """Account for the time for which the state's count has stood."""
    tally = recorder.tallies[state]
    measured = max(0.0, until - max(tally.since, recorder.transient))
    if tally.count > tally.peak:
        tally.peak, tally.peak_time = tally.count, tally.since
    tally.area += tally.count * measured
    if recorder.keeps_squares:
        tally.squares += tally.count * measured * tally.count
    tally.since = until


@inline
def settle_all(recorder: Recorder, until: float) -> None:
    for i in range(recorder.occupied_count):
        _settle(recorder, signed(recorder.occupied[i]), until)


@inline
def _settle_before_change(recorder: Recorder, state: int, time: float) -> None:
    if time > recorder.tallies[state].since:  # a count between simultaneous events is never seen
        _settle(recorder, state, time)


@helper
def _note_sum(recorder: Recorder, node: int, kind: int, step: int) -> None:
    """The node has entered the sum, for a step of 1, or has left it."""
    _settle_before_change(recorder, kind, recorder.changed_at)
    tally, is_first = recorder.tallies[kind], not _has_left(recorder, node, kind) and step > 0
    tally.count, tally.entries, tally.ever = tally.count + step, tally.entries + (step > 0), tally.ever + is_first
    if step < 0:
        _mark_left(recorder, node, kind)
    if not tally.is_listed:
        _occupy(recorder, kind)
    if len(recorder.group_tallies) and recorder.group_of[node] != NONE:
        own = recorder.group_tallies[recorder.group_of[node] * recorder.kinds + kind]
        own.count, own.entries, own.ever = own.count + step, own.entries + (step > 0), own.ever + is_first
    if len(recorder.first_entries) and is_first:
        recorder.first_entries[node * recorder.kinds + kind] = recorder.changed_at


@inline
def note_change(recorder: Recorder, time: float, node: int, new: int, source: int) -> None:
    _settle_before_change(recorder, signed(recorder.states[node]), time)
    _settle_before_change(recorder, new, time)
    sample_until(recorder, time)
    recorder.changed_at = time
    old, tally, is_first = recorder.states[node], recorder.tallies[new], True
    recorder.states[node] = new
    if old == 0:
        _touch(recorder, node)
    if recorder.visit_bytes:
        _mark_left(recorder, node, old)
        is_first = not _has_left(recorder, node, new)
    if not tally.is_listed:
        _occupy(recorder, new)
    recorder.tallies[old].count -= 1
    tally.count += 1
    tally.entries += 1
    tally.ever += is_first
    recorder.active += np.int64(recorder.is_active[new]) - recorder.is_active[old]
    if recorder.active == 0 and recorder.is_active[old]:
        recorder.gone_at = time
    if recorder.has_details:
        _note_details(recorder, node, old, new, source, is_first)
    if REACTS:
        for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
            step = signed(_is_in(recorder, new, kind)) - _is_in(recorder, signed(old), kind)
            if step:
                _note_sum(recorder, node, kind, step)


@inline
def note_peak(recorder: Recorder, state: int, count: int, time: float) -> None:
    """Without a branch, which would be mispredicted all through a rise."""
    tally = recorder.tallies[choose(count > recorder.tallies[state].peak, state, _NO_STATE)]
    tally.peak, tally.peak_time = count, time


@helper
def note_count_in_sums(recorder: Recorder, time: float, old: int, new: int) -> None:
    """In a recorder without nodes: see `note_count`."""
    for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
        tally, step = recorder.tallies[kind], signed(_is_in(recorder, new, kind)) - _is_in(recorder, old, kind)
        tally.count, tally.area = tally.count + step, tally.area - step * max(time - recorder.transient, 0.0)
        tally.entries, tally.ever = tally.entries + (step > 0), tally.ever + (step > 0)


@helper
def note_count(recorder: Recorder, time: float, old: int, new: int) -> None:
    """A change in a recorder without nodes, whose counts are settled only at the end, as if they had always stood."""
    sample_until(recorder, time)
    before, after, measured = recorder.tallies[old], recorder.tallies[new], max(time - recorder.transient, 0.0)
    before.count, before.area, recorder.changed_at = before.count - 1, before.area + measured, time
    after.count, after.area = after.count + 1, after.area - measured
    after.entries, after.ever = after.entries + 1, after.ever + 1
    recorder.active += np.int64(recorder.is_active[new]) - recorder.is_active[old]
    if recorder.active == 0 and recorder.is_active[old]:
        recorder.gone_at = time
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
            recorder.series[last * recorder.columns + 2 * recorder.kinds + gauge] = 0
    return last + 1


@helper
def report(recorder: Recorder, out: Array, horizon: float) -> int:
    """Write the observables that all models have, in the order of `outputs.py`. Returns the number of samples."""
    end = horizon if horizon < np.inf else recorder.changed_at
    settle_all(recorder, end)
    sample_until(recorder, end)
    n, kinds = recorder.nodes, recorder.kinds
    for state in range(kinds):
        tally = recorder.tallies[state]
        out[state] = tally.count / n
        out[kinds + state] = tally.peak / n
        out[2 * kinds + state] = tally.area / (n * (end - recorder.transient)) if end else out[state]
        out[3 * kinds + 1 + state] = tally.ever / n
        out[4 * kinds + 1 + state] = tally.peak_time
    out[3 * kinds] = recorder.active > 0
    out[5 * kinds + 1] = end if recorder.active else recorder.gone_at
    _take_sample(recorder)
    return recorder.sample if horizon < np.inf else _close_series(recorder, end)


@inline
def further_observables(recorder: Recorder) -> int:
    """Where those begin that `report` does not write."""
    return 5 * recorder.kinds + 2


@helper
def _add_node_totals(recorder: Recorder, totals: Array) -> None:
    n, kinds = len(recorder.states), recorder.kinds
    cases = first_cases = first_case = 0
    for node in range(n):
        was_case = began_as_case = False
        for state in range(kinds):
            if _is_in(recorder, signed(recorder.states[node]), state) or _has_left(recorder, node, state):
                cell, time = state * n + node, recorder.first_entries[node * kinds + state]
                totals[cell] += 1
                totals[kinds * n + cell] += int(time)
                totals[2 * kinds * n + cell] += int((time - int(time)) * ONE)
                was_case |= recorder.is_active[state] != 0
                began_as_case |= recorder.is_active[state] != 0 and time == 0
        cases += was_case
        if began_as_case:
            first_cases, first_case = first_cases + 1, node
    if first_cases == 1:
        totals[3 * kinds * n + first_case] += 1
        totals[(3 * kinds + 1) * n + first_case] += int(np.rint(cases / n * ONE))


@helper
def add_totals(recorder: Recorder, totals: Array) -> None:
    """In the order of `Outputs.totals`. They are integers, so that the order of runs does not matter."""
    cells, groups = len(recorder.group_tallies), len(recorder.group_sizes)
    for cell in range(cells):
        group, state = divmod(cell, recorder.kinds)
        share = recorder.group_tallies[cell].ever / recorder.group_sizes[group]
        totals[state * groups + group] += int(np.rint(share * ONE))
        totals[cells + state * groups + group] += int(np.rint(share * share * ONE))
    if len(recorder.first_entries):
        _add_node_totals(recorder, totals[2 * cells :])
