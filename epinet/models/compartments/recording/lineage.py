"""Generations of cases, for a model that is run to find its R0. A run is then many small outbreaks in a row."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.structs import Nodes, Struct, record
from epinet.networks.base import Allocate

LAST_GENERATION = 2  # which infects nobody
CASE = record(infected_at=float, offspring=np.int32, generation=np.int32, before=np.uint8, is_changed=np.bool_)


class Lineage(Struct):
    exceptions = "outbreaks"

    outbreaks: int  # in a run; 0 for an ordinary model
    cases: Annotated[Array, CASE]  # by node
    changed: Nodes  # by the outbreak at hand. Kept only if a run's outbreaks share a population that it has placed
    changed_count: int
    placed_count: int
    is_placed: bool  # whether that has been done
    first: int
    second: int
    squares: int
    intervals: float


def new_lineage(new: Allocate, nodes: int, outbreaks: int, keeps_population: bool) -> Lineage:
    cases = new(nodes * bool(outbreaks), CASE)
    cases["is_changed"] = False
    return Lineage(outbreaks=outbreaks, cases=cases, changed=new(nodes * keeps_population, np.uint32))


@inline
def note_departure(lineage: Lineage, node: int, old: int) -> None:
    case = lineage.cases[node]
    if not case.is_changed:
        case.is_changed, case.before = True, old
        lineage.changed[lineage.changed_count] = node
        lineage.changed_count += 1


@helper
def forget_changes(lineage: Lineage) -> None:
    for i in range(lineage.changed_count):
        lineage.cases[lineage.changed[i]].is_changed = False
    lineage.changed_count = 0


@helper
def note_case(lineage: Lineage, time: float, node: int, source: int) -> None:
    """A first case has a negative source."""
    case = lineage.cases[node]
    case.infected_at, case.offspring, case.generation = time, 0, 0
    if source < 0:
        return
    parent = lineage.cases[source]
    case.generation = parent.generation + 1
    if case.generation == 1:
        lineage.first += 1
    else:
        lineage.second += 1
        lineage.squares += 2 * parent.offspring + 1
        lineage.intervals += time - parent.infected_at
    parent.offspring += 1


@inline
def is_sterile(lineage: Lineage, node: int) -> bool:
    return lineage.outbreaks > 0 and lineage.cases[node].generation >= LAST_GENERATION


@inline
def clear_lineage(lineage: Lineage) -> None:
    lineage.first = lineage.second = lineage.squares = 0
    lineage.intervals, lineage.is_placed = 0.0, False


@helper
def report_lineage(lineage: Lineage, out: Array) -> None:
    out[0], out[1] = lineage.first / lineage.outbreaks, lineage.second / lineage.outbreaks
    out[2], out[3] = lineage.squares / lineage.outbreaks, lineage.intervals / lineage.outbreaks
