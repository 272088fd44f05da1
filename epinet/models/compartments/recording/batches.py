"""Many nodes that make the same change at the same time."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.recording.recorder import (
    Recorder,
    count_changes,
    count_in_sum,
    is_in,
    note_in_cycle,
    set_state,
    settle_before,
)


@inline
def _needs_no_visits(recorder: Recorder, old: int, new: int) -> bool:
    """Where all nodes have been in both states already."""
    state = recorder.state
    return state.tallies[old].ever == state.tallies[new].ever == state.touched_count == recorder.nodes


@helper
def note_changes(recorder: Recorder, time: float, nodes: Array, first: int, last: int, old: int, new: int) -> None:
    """As `note_change` for each of `nodes[first:last]`, in a recorder without sums and details."""
    settle_before(recorder, time, old, new)
    if len(recorder.synchrony.phases):
        note_in_cycle(recorder, nodes, first, last, old, new)
    first_visits, of_node = 0, recorder.state.of_node
    if _needs_no_visits(recorder, old, new):
        for i in range(first, last):
            of_node[nodes[i]] = new
    else:
        for i in range(first, last):
            first_visits += set_state(recorder, signed(nodes[i]), old, new)
    count_changes(recorder, old, new, last - first, first_visits)


@inline
def _step_in_sum(recorder: Recorder, kind: int, old: int, new: int) -> int:
    """1 if the change enters the sum, and -1 if it leaves it."""
    return signed(is_in(recorder, new, kind)) - is_in(recorder, old, kind)


@helper
def note_count_changes(recorder: Recorder, time: float, old: int, new: int, count: int) -> None:
    """In a recorder without nodes. Each entry counts for `ever`."""
    settle_before(recorder, time, old, new)
    count_changes(recorder, old, new, count, count)
    for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
        step = _step_in_sum(recorder, kind, old, new)
        if step:
            count_in_sum(recorder, kind, step * count, (step > 0) * count)


@inline
def _add_to_group(recorder: Recorder, cell: int, change: int) -> None:
    tally = recorder.state.group_tallies[cell]
    if change > 0 and not tally.ever:
        tally.reached_at = recorder.state.changed_at
    tally.count, tally.entries, tally.ever = (
        tally.count + change,
        tally.entries + max(change, 0),
        tally.ever + max(change, 0),
    )


@helper
def note_group_changes(recorder: Recorder, group: int, old: int, new: int, count: int) -> None:
    """After `note_count_changes`, for the part of them that is in one recorded group."""
    _add_to_group(recorder, group * recorder.kinds + old, -count)
    _add_to_group(recorder, group * recorder.kinds + new, count)
    for kind in range(recorder.kinds - len(recorder.sums), recorder.kinds):
        _add_to_group(recorder, group * recorder.kinds + kind, count * _step_in_sum(recorder, kind, old, new))
