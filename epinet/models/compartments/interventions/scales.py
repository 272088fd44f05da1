"""Whom a scale applies to, and its factor at the present time."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.sorting import first_above
from epinet.models.compartments.features import IN_STEPS
from epinet.models.compartments.simulation import Simulation, fits, is_in_layers, progress_of, switch_of
from epinet.models.compartments.tables import CONSTANT, NONE, SEASON, WALK


@inline
def group_of(sim: Simulation, index: int, node: int) -> int:
    """The node's group for an intervention: 0 without `per`, and NONE if it has none."""
    partition = sim.tables.interventions[index].partition
    return 0 if partition == NONE else signed(sim.network.group_of[partition * sim.network.nodes + node])


@inline
def is_on_for(sim: Simulation, index: int, node: int) -> bool:
    group = group_of(sim, index, node)
    return group != NONE and switch_of(sim, index, group).is_on


@inline
def is_local(sim: Simulation, index: int) -> bool:
    """Whether it may apply to some contacts and not to others."""
    row = sim.tables.interventions[index]
    return row.partition != NONE or row.where != NONE or row.layers != NONE


@helper
def applies(sim: Simulation, index: int, node: int, source: int, slot: int) -> bool:
    """To a contact between these two, along the link in `slot`, or else NONE. It applies once, whichever is meant."""
    row = sim.tables.interventions[index]
    if row.layers != NONE and not (slot != NONE and is_in_layers(sim, row.layers, slot)):
        return False
    for end in (node, source):  # noqa: SIM110 (numba has no generators)
        if fits(sim, row.where, end) and is_on_for(sim, index, end):
            return True
    return False


@inline
def walks_by_group(sim: Simulation, index: int) -> bool:
    """Then each group has its own factor, which is that of the node that changes."""
    return sim.tables.interventions[index].scale_kind == WALK and sim.tables.interventions[index].partition != NONE


@inline
def factor_of_group(sim: Simulation, index: int, node: int) -> float:
    return switch_of(sim, index, group_of(sim, index, node)).factor if is_on_for(sim, index, node) else 1.0


@inline
def _highest_factor(sim: Simulation, index: int) -> float:
    highest = 0.0
    for group in range(progress_of(sim, index).groups):
        highest = max(highest, switch_of(sim, index, group).factor * switch_of(sim, index, group).is_on)
    return highest


@helper
def scale_of(sim: Simulation, index: int) -> float:
    """For a walk with `per`, the highest of its factors."""
    row, values = sim.tables.interventions[index], sim.values
    first = row.bound + 1
    if row.scale_kind == CONSTANT:
        return values[row.bound]
    if IN_STEPS and row.scale_kind == WALK:
        return _highest_factor(sim, index)
    if row.scale_kind == SEASON:
        period, amplitude, peak = values[first], values[first + 1], values[first + 2]
        return 1 + amplitude * math.cos(2 * math.pi * (sim.time - peak) / period)
    following = first_above(values, first, first + row.steps, sim.time)
    return values[following - 1 + row.steps] if following > first else 1.0
