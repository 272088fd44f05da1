"""Moves and tracing, for an engine that keeps nodes."""

from typing import Any

from epinet.compiled.jit import helper
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.interventions.supply import allowance, supply
from epinet.models.compartments.selection import add_pick, is_eligible, pick, pool_of, shuffle_picks
from epinet.models.compartments.simulation import Simulation, is_in_layers, progress_of, switch_of
from epinet.models.compartments.tables import NONE, target_of
from epinet.models.compartments.timed_contacts import has_met

# These two are the engine's.
change_node: Any = None  # (sim, node, new, source)
links_of: Any = None  # (sim, node): a range of slots


@helper
def _move_picked(sim: Simulation, index: int, count: int, probability: float) -> None:
    choice = signed(sim.tables.interventions[index].choice)
    for i in range(count):
        node = signed(sim.picked[i])
        sim.is_picked[node] = 0
        if supply(sim, index) > 0 and (probability >= 1 or uniform(sim.rng) < probability):
            progress_of(sim, index).moved += 1
            change_node(sim, node, target_of(sim.tables, choice, signed(sim.state.of_node[node])), NONE)


@helper
def move_nodes(sim: Simulation, index: int, group: int) -> int:
    """One turn of a move. Returns how many it has moved."""
    row, switch, count = sim.tables.interventions[index], switch_of(sim, index, group), 0
    if EXTRAS:
        can_refill, allowed = sim.tables.choices[row.choice].can_refill, allowance(sim, index, group)
        pool = pool_of(sim, signed(row.choice), signed(row.partition), group, switch.is_drained and not can_refill)
        count = pick(sim, signed(row.choice), pool, min(supply(sim, index), allowed))
        switch.is_drained = count == 0 and allowed > 0 and not can_refill
        _move_picked(sim, index, count, 1.0)
    return count


@helper
def _add_contact(sim: Simulation, index: int, count: int, node: int, slot: int) -> int:
    row = sim.tables.interventions[index]
    pool = pool_of(sim, signed(row.choice), NONE, 0, False)
    if not (is_in_layers(sim, row.layers, slot) and is_eligible(sim, pool, node)):
        return count
    since = max(sim.time - sim.values[row.lookback], 0.0)
    is_recent = not sim.network.is_timed or has_met(sim.network.contacts, slot, since, sim.time)
    return add_pick(sim, count, node) if is_recent else count


@helper
def trace(sim: Simulation, index: int, node: int) -> None:
    """Each neighbour gets one chance, however many links lead to it, and in whichever direction."""
    count = 0
    first, last = links_of(sim, node)
    for slot in range(first, last):
        count = _add_contact(sim, index, count, signed(sim.network.neighbors[slot]), slot)
    if len(sim.network.in_offsets):
        for position in range(signed(sim.network.in_offsets[node]), signed(sim.network.in_offsets[node + 1])):
            source, slot = signed(sim.network.in_sources[position]), signed(sim.network.in_slots[position])
            count = _add_contact(sim, index, count, source, slot)
    if 0 < supply(sim, index) < count:  # none is to be first in line for the last of it
        shuffle_picks(sim, count)
    _move_picked(sim, index, count, sim.values[sim.tables.interventions[index].probability])
