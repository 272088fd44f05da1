"""The tries of a batch are made, one after another."""

from epinet.compiled.exponentials import reserve_exponentials
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import choose, signed
from epinet.compiled.random import uniform, word
from epinet.models.compartments.engines.direct.batches import tried_entry, tried_slot
from epinet.models.compartments.engines.direct.entries import drop_entry, enter, is_stale
from epinet.models.compartments.engines.direct.formulas import follow_shares
from epinet.models.compartments.engines.direct.memory import Direct
from epinet.models.compartments.engines.direct.thresholds import blamed_neighbor, count_change, make_unready, rate_of
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.recording.recorder import note_change
from epinet.models.compartments.rules import draw_target
from epinet.models.compartments.simulation import Row, fits, is_in_layers
from epinet.models.compartments.tables import NONE


@inline
def _change(sim: Direct, flow: Row, node: int, source: int) -> None:
    new = signed(flow.target) if flow.target != NONE else draw_target(sim, signed(flow.rule))
    note_change(sim.recorder, sim.time, node, new, source)
    if len(sim.changes):
        sim.changes[node] += 1
    if sim.first_blocks[new] != NONE:
        enter(sim, node, new)
    if REACTS and len(sim.tables.bands):
        follow_shares(sim)
    if REACTS and sim.threshold != NONE:
        count_change(sim, node, signed(flow.source), new)


@inline
def _is_accepted(sim: Direct, flow: Row, rate: float) -> bool:
    return rate == flow.bound or uniform(sim.rng) * flow.bound < rate


@inline
def _is_open(sim: Direct, flow: Row, slot: int, node: int) -> bool:
    row = sim.tables.rules[flow.rule]
    return is_in_layers(sim, row.layers, slot) and fits(sim, row.where, node) and _is_accepted(sim, flow, flow.rate)


@inline
def _try_link(sim: Direct, flow: Row, attempt: Row) -> tuple[int, int]:
    """The node that is caught, or NONE; and its source. A stale first block is left to the tries at its node."""
    entry = tried_entry(sim, flow, attempt)
    if flow.is_further and entry.links and is_stale(sim, entry):
        drop_entry(sim, signed(flow.pool), attempt.place)
        return NONE, NONE
    slot = tried_slot(entry, attempt)
    node = signed(sim.network.neighbors[slot])
    is_hit = sim.state.of_node[node] == choose(attempt.link < entry.links, flow.source, NONE)
    if is_hit and not is_stale(sim, entry) and (flow.is_certain or _is_open(sim, flow, slot, node)):
        return node, signed(entry.node)
    return NONE, NONE


@inline
def _try_ready_node(sim: Direct, flow: Row, place: int, node: int) -> tuple[int, int]:
    rate = rate_of(sim, node)
    if not rate:
        make_unready(sim, node)
        drop_entry(sim, signed(flow.pool), place)
    if not _is_accepted(sim, flow, rate):
        return NONE, NONE
    drop_entry(sim, signed(flow.pool), place)
    drawn = word(sim.rng)  # whether or not the source is recorded
    return node, blamed_neighbor(sim, node, drawn) if sim.recorder.has_details else NONE


@inline
def _try_node(sim: Direct, flow: Row, attempt: Row) -> tuple[int, int]:
    """The node if it changes, or NONE; and the neighbour that is blamed."""
    if attempt.place >= sim.pools[flow.pool].end:
        return NONE, NONE
    entry = sim.entries[attempt.place]
    node = NONE if is_stale(sim, entry) else signed(entry.node)
    if REACTS and node != NONE:
        if attempt.flow == sim.threshold:
            return _try_ready_node(sim, flow, attempt.place, node)
        if not _is_accepted(sim, flow, flow.rate):
            return NONE, NONE
    drop_entry(sim, signed(flow.pool), attempt.place)
    return node, NONE


@helper
def make_tries(sim: Direct, count: int, gap: float) -> None:
    """Up to the horizon, or until a bound is broken. `gap` is the mean time between two."""
    first, began, waited = reserve_exponentials(sim.stock, sim.rng, count), sim.time, 0.0
    for i in range(count):
        attempt, waited = sim.tries[i], waited + sim.stock.values[first + i]
        flow = sim.flows[attempt.flow]
        node, source = _try_link(sim, flow, attempt) if flow.is_along_links else _try_node(sim, flow, attempt)
        if node != NONE:
            sim.time = began + waited * gap
            if sim.time > sim.horizon:
                return
            _change(sim, flow, node, source)
            if sim.is_bound_broken:
                return
    sim.time = began + waited * gap
