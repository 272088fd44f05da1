"""What a finished run adds to the results by group and by node."""

import numpy as np

from epinet.compiled.jit import Array, helper
from epinet.compiled.machine import signed
from epinet.models.base import ARRIVAL_UNITS, ONE
from epinet.models.compartments.recording.recorder import Recorder, has_left, is_in


@helper
def _add_node_totals(recorder: Recorder, totals: Array) -> None:
    n, kinds = len(recorder.state.of_node), recorder.kinds
    cases = first_cases = first_case = 0
    for node in range(n):
        was_case = began_as_case = False
        for state in range(kinds):
            if is_in(recorder, signed(recorder.state.of_node[node]), state) or has_left(recorder, node, state):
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
def _add_arrivals(recorder: Recorder, totals: Array) -> None:
    cells, groups = len(recorder.state.group_tallies), len(recorder.group_sizes)
    for cell in range(cells):
        time, place = (
            recorder.state.group_tallies[cell].reached_at,
            cell % recorder.kinds * groups + cell // recorder.kinds,
        )
        if not np.isnan(time):
            totals[place] += 1
            totals[cells + place] += int(np.rint(time * ARRIVAL_UNITS))
            totals[2 * cells + place] += int(np.rint(time * time * ARRIVAL_UNITS))


@helper
def add_totals(recorder: Recorder, totals: Array) -> None:
    """In the order of `Outputs.totals`. They are integers, so that the order of runs does not matter."""
    cells, groups = len(recorder.state.group_tallies), len(recorder.group_sizes)
    for cell in range(cells):
        group, state = divmod(cell, recorder.kinds)
        share = recorder.state.group_tallies[cell].ever / recorder.group_sizes[group]
        totals[state * groups + group] += int(np.rint(share * ONE))
        totals[cells + state * groups + group] += int(np.rint(share * share * ONE))
    if not len(recorder.state.of_node):
        _add_arrivals(recorder, totals[2 * cells :])
    elif len(recorder.first_entries):
        _add_node_totals(recorder, totals[2 * cells :])
