"""Many nodes that make the same change at the same time."""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.recording.recorder import (
    Recorder,
    count_changes,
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
