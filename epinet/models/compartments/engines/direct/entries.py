"""Nodes come into the pools, and leave them."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.direct.memory import Direct
from epinet.models.compartments.simulation import Row
from epinet.models.compartments.tables import NONE


@inline
def stamp_of(sim: Direct, node: int) -> int:
    """It stays the same exactly while the node does: changes only count up, or else no state comes back."""
    return signed(sim.changes[node]) if len(sim.changes) else signed(sim.state.of_node[node])


@inline
def is_stale(sim: Direct, entry: Row) -> bool:
    return entry.stamp != stamp_of(sim, signed(entry.node))


@inline
def drop_entry(sim: Direct, pool: int, place: int) -> None:
    sim.pools[pool].end -= 1
    sim.entries[place] = sim.entries[sim.pools[pool].end]


@helper
def _drop_stale(sim: Direct, pool: int) -> None:
    for place in range(sim.pools[pool].end - 1, sim.pools[pool].start - 1, -1):
        if is_stale(sim, sim.entries[place]):
            drop_entry(sim, pool, place)


@inline
def add_entry(sim: Direct, pool: int, node: int, first: int, links: int) -> None:
    row = sim.pools[pool]
    if row.end == row.limit:
        _drop_stale(sim, pool)
    entry = sim.entries[row.end]
    entry.node, entry.stamp, entry.first, entry.links = node, stamp_of(sim, node), first, links
    row.end += 1
    sim.is_bound_broken |= row.end > row.reach


@inline
def enter(sim: Direct, node: int, state: int) -> None:
    """For a state that has a pool."""
    further = signed(sim.further_blocks[state])
    if further == NONE:
        add_entry(sim, signed(sim.first_blocks[state]), node, 0, 0)
        return
    first, last = signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1])
    add_entry(sim, signed(sim.first_blocks[state]), node, first, last - first)
    while last - first > sim.block:
        first += sim.block
        add_entry(sim, further, node, first, last - first)
