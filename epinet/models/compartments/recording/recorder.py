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


class Ledger(Struct):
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


def new_ledger(
    new: Allocate, nodes: int, tables: Tables, groups: int, by_node: bool, keeps_nodes: bool = True
) -> Ledger:
    kinds, population, nodes = len(tables.states) + len(tables.sums), nodes, nodes * keeps_nodes
    visit_bytes = (kinds + 8) // 8 if tables.has_recurring_states or by_node or len(tables.sums) else 0
    gauges = len(tables.interventions) + (len(tables.states) if len(tables.rewirings) else 0)
    return Ledger(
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
def _reset_nodes(ledger: Ledger) -> None:
    if ledger.is_all_touched or 16 * ledger.touched_count > len(ledger.states):
        for node in range(len(ledger.states)):
            ledger.states[node] = 0
        for byte in range(len(ledger.visits)):
            ledger.visits[byte] = 0
    else:
        for i in range(ledger.touched_count):
            node = ledger.touched[i]
            ledger.states[node] = 0
            for byte in range(node * ledger.visit_bytes, (node + 1) * ledger.visit_bytes):
                ledger.visits[byte] = 0
    ledger.touched_count, ledger.is_all_touched = 0, False


@helper
def _begin_groups(ledger: Ledger) -> None:
    for cell in range(len(ledger.group_tallies)):
        tally = ledger.group_tallies[cell]
        tally.count = ledger.group_sizes[cell // ledger.kinds] if cell % ledger.kinds == 0 else 0
        tally.entries = 0


@inline
def begin(ledger: Ledger, run: Run) -> None:
    """All nodes are in the first state."""
    _reset_nodes(ledger)
    for state in range(ledger.kinds):
        tally = ledger.tallies[state]
        tally.count = tally.peak = tally.entries = 0
        tally.peak_time = tally.since = tally.area = tally.squares = 0.0
    ledger.tallies[0].count = ledger.nodes
    ledger.series, ledger.room, ledger.every = run.series.reshape(run.series.size), len(run.series), run.every
    ledger.transient, ledger.changed_at, ledger.gone_at = run.transient, 0.0, 0.0
    ledger.sample = ledger.change_count = 0
    _begin_groups(ledger)


@inline
def _has_left(ledger: Ledger, node: int, state: int) -> bool:
    return (ledger.visits[node * ledger.visit_bytes + (state >> 3)] >> (state & 7)) & 1 != 0


@inline
def _mark_left(ledger: Ledger, node: int, state: int) -> None:
    ledger.visits[node * ledger.visit_bytes + (state >> 3)] |= 1 << (state & 7)


@inline
def _touch(ledger: Ledger, node: int) -> None:
    """For a node that leaves the first state."""
    if ledger.visit_bytes:
        if _has_left(ledger, node, ledger.kinds):
            return
        _mark_left(ledger, node, ledger.kinds)
    ledger.touched[ledger.touched_count] = node
    ledger.touched_count += 1


@helper
def list_touched(ledger: Ledger) -> None:
    """Anew, from all nodes."""
    ledger.touched_count = 0
    for node in range(len(ledger.states)):
        if ledger.states[node] or (ledger.visit_bytes and _has_left(ledger, node, ledger.kinds)):
            ledger.touched[ledger.touched_count] = node
            ledger.touched_count += 1


@helper
def _note_details(ledger: Ledger, node: int, old: int, new: int, source: int, is_first: bool) -> None:
    group = ledger.group_of[node] if len(ledger.group_tallies) else NONE
    if group != NONE:
        ledger.group_tallies[group * ledger.kinds + old].count -= 1
        if new != IMMUNE:
            tally = ledger.group_tallies[group * ledger.kinds + new]
            tally.count += 1
            tally.entries += 1
            tally.ever += is_first
    if len(ledger.first_entries) and is_first and new != IMMUNE:
        ledger.first_entries[node * ledger.kinds + new] = ledger.changed_at
    if len(ledger.lineage.changed):
        note_departure(ledger.lineage, node, old)
    if ledger.lineage.outbreaks and ledger.is_active[new] and not ledger.is_active[old]:
        note_case(ledger.lineage, ledger.changed_at, node, source)
    if ledger.change_count < len(ledger.changes):
        change = ledger.changes[ledger.change_count]
        change.time, change.node, change.source, change.old, change.new = ledger.changed_at, node, source, old, new
    ledger.change_count += 1


@helper
def place(ledger: Ledger, node: int, state: int) -> None:
    """Take a node out of the first state, before the start."""
    ledger.states[node] = state
    ledger.tallies[0].count -= 1
    ledger.tallies[state].count += 1
    _touch(ledger, node)
    if ledger.has_details:
        _note_details(ledger, node, 0, state, NONE, True)


@inline
def _occupy(ledger: Ledger, state: int) -> None:
    ledger.tallies[state].is_listed = True
    ledger.occupied[ledger.occupied_count] = state
    ledger.occupied_count += 1


@inline
def _is_in(ledger: Ledger, state: int, kind: int) -> bool:
    """`kind` is a state or a sum."""
    position = kind - (ledger.kinds - len(ledger.sums))
    return state == kind if position < 0 else ledger.state_sets[ledger.sums[position] + state] != 0


@helper
def _open_sum(ledger: Ledger, kind: int) -> None:
    ledger.tallies[kind].count = 0
    for state in range(ledger.kinds - len(ledger.sums)):
        if _is_in(ledger, state, kind):
            ledger.tallies[kind].count += ledger.tallies[state].count
            for first in range(0, len(ledger.group_tallies), ledger.kinds):
                ledger.group_tallies[first + kind].count += ledger.group_tallies[first + state].count
    for cell in range(kind, len(ledger.first_entries), ledger.kinds):
        ledger.first_entries[cell] = 0.0


@helper
def open_ledger(ledger: Ledger) -> None:
    """The nodes are placed. That counts for `ever`, and is no entry."""
    if REACTS:
        for kind in range(ledger.kinds - len(ledger.sums), ledger.kinds):
            _open_sum(ledger, kind)
    ledger.active = ledger.occupied_count = 0
    for state in range(ledger.kinds):
        tally = ledger.tallies[state]
        tally.ever, tally.is_listed = tally.count, False
        ledger.active += tally.count * ledger.is_active[state]
        if tally.count:
            _occupy(ledger, state)
    for cell in range(len(ledger.group_tallies)):
        ledger.group_tallies[cell].ever, ledger.group_tallies[cell].entries = ledger.group_tallies[cell].count, 0
    if len(ledger.first_entries):
        for node in range(len(ledger.states)):
            ledger.first_entries[node * ledger.kinds] = 0.0


@helper
def keep_population(ledger: Ledger) -> None:
    """As it has been placed, for all the outbreaks of a run."""
    forget_changes(ledger.lineage)
    ledger.lineage.placed_count = ledger.touched_count


@helper
def undo_outbreak(ledger: Ledger) -> None:
    lineage = ledger.lineage
    for i in range(lineage.changed_count):
        node = signed(lineage.changed[i])
        before = lineage.cases[node].before
        ledger.tallies[ledger.states[node]].count -= 1
        ledger.tallies[before].count += 1
        ledger.states[node] = before
        for byte in range(node * ledger.visit_bytes, (node + (before == 0)) * ledger.visit_bytes):
            ledger.visits[byte] = 0
    ledger.touched_count = lineage.placed_count
    forget_changes(lineage)


@helper
def occupy_all(ledger: Ledger) -> None:
    for state in range(ledger.kinds):
        if not ledger.tallies[state].is_listed:
            _occupy(ledger, state)


@helper
def _write_sample(ledger: Ledger) -> None:
    kinds, column = ledger.kinds, ledger.sample * ledger.columns
    for state in range(kinds):
        tally = ledger.tallies[state]
        ledger.series[column + state], ledger.series[column + kinds + state] = tally.count, tally.entries
        tally.entries = 0
    column += 2 * kinds
    for gauge in range(len(ledger.gauges)):
        ledger.series[column + gauge] = ledger.gauges[gauge] * ledger.nodes
    column += len(ledger.gauges)
    for cell in range(len(ledger.group_tallies)):  # scaled up to the population, as all series are
        tally, group = ledger.group_tallies[cell], cell // kinds
        place, factor = column + cell + group * kinds, len(ledger.states) / ledger.group_sizes[group]
        ledger.series[place], ledger.series[place + kinds] = tally.count * factor, tally.entries * factor
        tally.entries = 0


@inline
def _take_sample(ledger: Ledger) -> None:
    if ledger.sample < ledger.room:
        _write_sample(ledger)
    ledger.sample += 1


@inline
def sample_until(ledger: Ledger, time: float) -> None:
    while ledger.sample * ledger.every < time * (1 - ROUNDING) and ledger.sample <= ledger.room:
        _take_sample(ledger)


@inline
def next_sample_time(ledger: Ledger) -> float:
    return ledger.sample * ledger.every if ledger.sample < ledger.room else np.inf


@inline
def _settle(ledger: Ledger, state: int, until: float) -> None:
    """Account for the time for which the state's count has stood."""
    tally = ledger.tallies[state]
    measured = max(0.0, until - max(tally.since, ledger.transient))
    if tally.count > tally.peak:
        tally.peak, tally.peak_time = tally.count, tally.since
    tally.area += tally.count * measured
    if ledger.keeps_squares:
        tally.squares += tally.count * measured * tally.count
    tally.since = until


@inline
def settle_all(ledger: Ledger, until: float) -> None:
    for i in range(ledger.occupied_count):
        _settle(ledger, signed(ledger.occupied[i]), until)


@inline
def _settle_before_change(ledger: Ledger, state: int, time: float) -> None:
    if time > ledger.tallies[state].since:  # a count between simultaneous events is never seen
        _settle(ledger, state, time)


@helper
def _note_sum(ledger: Ledger, node: int, kind: int, step: int) -> None:
    """The node has entered the sum, for a step of 1, or has left it."""
    _settle_before_change(ledger, kind, ledger.changed_at)
    tally, is_first = ledger.tallies[kind], not _has_left(ledger, node, kind) and step > 0
    tally.count, tally.entries, tally.ever = tally.count + step, tally.entries + (step > 0), tally.ever + is_first
    if step < 0:
        _mark_left(ledger, node, kind)
    if not tally.is_listed:
        _occupy(ledger, kind)
    if len(ledger.group_tallies) and ledger.group_of[node] != NONE:
        own = ledger.group_tallies[ledger.group_of[node] * ledger.kinds + kind]
        own.count, own.entries, own.ever = own.count + step, own.entries + (step > 0), own.ever + is_first
    if len(ledger.first_entries) and is_first:
        ledger.first_entries[node * ledger.kinds + kind] = ledger.changed_at


@inline
def note_change(ledger: Ledger, time: float, node: int, new: int, source: int) -> None:
    _settle_before_change(ledger, signed(ledger.states[node]), time)
    _settle_before_change(ledger, new, time)
    sample_until(ledger, time)
    ledger.changed_at = time
    old, tally, is_first = ledger.states[node], ledger.tallies[new], True
    ledger.states[node] = new
    if old == 0:
        _touch(ledger, node)
    if ledger.visit_bytes:
        _mark_left(ledger, node, old)
        is_first = not _has_left(ledger, node, new)
    if not tally.is_listed:
        _occupy(ledger, new)
    ledger.tallies[old].count -= 1
    tally.count += 1
    tally.entries += 1
    tally.ever += is_first
    ledger.active += np.int64(ledger.is_active[new]) - ledger.is_active[old]
    if ledger.active == 0 and ledger.is_active[old]:
        ledger.gone_at = time
    if ledger.has_details:
        _note_details(ledger, node, old, new, source, is_first)
    if REACTS:
        for kind in range(ledger.kinds - len(ledger.sums), ledger.kinds):
            step = signed(_is_in(ledger, new, kind)) - _is_in(ledger, signed(old), kind)
            if step:
                _note_sum(ledger, node, kind, step)


@inline
def note_peak(ledger: Ledger, state: int, count: int, time: float) -> None:
    """Without a branch, which would be mispredicted all through a rise."""
    tally = ledger.tallies[choose(count > ledger.tallies[state].peak, state, _NO_STATE)]
    tally.peak, tally.peak_time = count, time


@helper
def note_count_in_sums(ledger: Ledger, time: float, old: int, new: int) -> None:
    """In a ledger without nodes: see `note_count`."""
    for kind in range(ledger.kinds - len(ledger.sums), ledger.kinds):
        tally, step = ledger.tallies[kind], signed(_is_in(ledger, new, kind)) - _is_in(ledger, old, kind)
        tally.count, tally.area = tally.count + step, tally.area - step * max(time - ledger.transient, 0.0)
        tally.entries, tally.ever = tally.entries + (step > 0), tally.ever + (step > 0)


@helper
def note_count(ledger: Ledger, time: float, old: int, new: int) -> None:
    """A change in a ledger without nodes, whose counts are settled only at the end, as if they had always stood."""
    sample_until(ledger, time)
    before, after, measured = ledger.tallies[old], ledger.tallies[new], max(time - ledger.transient, 0.0)
    before.count, before.area, ledger.changed_at = before.count - 1, before.area + measured, time
    after.count, after.area = after.count + 1, after.area - measured
    after.entries, after.ever = after.entries + 1, after.ever + 1
    ledger.active += np.int64(ledger.is_active[new]) - ledger.is_active[old]
    if ledger.active == 0 and ledger.is_active[old]:
        ledger.gone_at = time
    if REACTS:
        note_count_in_sums(ledger, time, old, new)


@helper
def _close_series(ledger: Ledger, end: float) -> int:
    """For a run without `time`. Switches may have been sampled past its end, when nothing is on any more."""
    last = ledger.sample - 1
    while last > 0 and (last - 1) * ledger.every >= end * (1 - ROUNDING):
        last -= 1
    if last < ledger.room:
        for gauge in range(ledger.switch_gauges):
            ledger.series[last * ledger.columns + 2 * ledger.kinds + gauge] = 0
    return last + 1


@helper
def report(ledger: Ledger, out: Array, horizon: float) -> int:
    """Write the observables that all models have, in the order of `outputs.py`. Returns the number of samples."""
    end = horizon if horizon < np.inf else ledger.changed_at
    settle_all(ledger, end)
    sample_until(ledger, end)
    n, kinds = ledger.nodes, ledger.kinds
    for state in range(kinds):
        tally = ledger.tallies[state]
        out[state] = tally.count / n
        out[kinds + state] = tally.peak / n
        out[2 * kinds + state] = tally.area / (n * (end - ledger.transient)) if end else out[state]
        out[3 * kinds + 1 + state] = tally.ever / n
        out[4 * kinds + 1 + state] = tally.peak_time
    out[3 * kinds] = ledger.active > 0
    out[5 * kinds + 1] = end if ledger.active else ledger.gone_at
    _take_sample(ledger)
    return ledger.sample if horizon < np.inf else _close_series(ledger, end)


@inline
def further_observables(ledger: Ledger) -> int:
    """Where those begin that `report` does not write."""
    return 5 * ledger.kinds + 2


@helper
def _add_node_totals(ledger: Ledger, totals: Array) -> None:
    n, kinds = len(ledger.states), ledger.kinds
    cases = first_cases = first_case = 0
    for node in range(n):
        was_case = began_as_case = False
        for state in range(kinds):
            if _is_in(ledger, signed(ledger.states[node]), state) or _has_left(ledger, node, state):
                cell, time = state * n + node, ledger.first_entries[node * kinds + state]
                totals[cell] += 1
                totals[kinds * n + cell] += int(time)
                totals[2 * kinds * n + cell] += int((time - int(time)) * ONE)
                was_case |= ledger.is_active[state] != 0
                began_as_case |= ledger.is_active[state] != 0 and time == 0
        cases += was_case
        if began_as_case:
            first_cases, first_case = first_cases + 1, node
    if first_cases == 1:
        totals[3 * kinds * n + first_case] += 1
        totals[(3 * kinds + 1) * n + first_case] += int(np.rint(cases / n * ONE))


@helper
def add_totals(ledger: Ledger, totals: Array) -> None:
    """In the order of `Outputs.totals`. They are integers, so that the order of runs does not matter."""
    cells, groups = len(ledger.group_tallies), len(ledger.group_sizes)
    for cell in range(cells):
        group, state = divmod(cell, ledger.kinds)
        share = ledger.group_tallies[cell].ever / ledger.group_sizes[group]
        totals[state * groups + group] += int(np.rint(share * ONE))
        totals[cells + state * groups + group] += int(np.rint(share * share * ONE))
    if len(ledger.first_entries):
        _add_node_totals(ledger, totals[2 * cells :])
