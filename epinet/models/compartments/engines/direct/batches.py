"""A batch of tries is drawn, and its memory loaded."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import choose, prefetch, scale_to, shift_down, signed
from epinet.compiled.random import reserve
from epinet.models.compartments.engines.direct.memory import FEW_FLOWS, LONGEST_BATCH, MOST_SPARES, VACANT, Direct
from epinet.models.compartments.simulation import Row
from epinet.models.compartments.tables import NONE
from epinet.networks.base import CACHED_NODES

_ENTRIES_A_SPARE = 8
_CACHED_SLOTS = 2**14
_RISE = 1 + 1 / 16  # that a batch allows for, in a formula of shares
_SHORTEST_BATCH = 4
_HEIGHT_BITS = 62  # of the number that picks a flow


@inline
def set_reaches(sim: Direct) -> int:
    """Returns the number of tries that are likely to be made before a pool outgrows its reach."""
    listed = 0
    for index in range(len(sim.pools)):
        pool = sim.pools[index]
        pool.reach = pool.end + min((pool.end - pool.start + _ENTRIES_A_SPARE - 1) // _ENTRIES_A_SPARE, MOST_SPARES)
        listed += pool.end - pool.start
    return min(_SHORTEST_BATCH + listed // 2, LONGEST_BATCH)


@inline
def set_bounds(sim: Direct) -> float:
    """Returns the rate of all tries."""
    total = 0.0
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        flow.bound = flow.rate * _RISE if flow.follows_shares else flow.rate
        flow.places = sim.pools[flow.pool].reach - flow.first_place
        total += flow.bound * (flow.places * (sim.block if flow.is_along_links else 1))
        flow.summed = total
    for place in range(len(sim.flows) if total else 0):
        sim.heights[place] = int(sim.flows[place].summed / total * 2.0**_HEIGHT_BITS)
    sim.is_bound_broken = False
    return total


@inline
def _flow_at(sim: Direct, height: int) -> int:
    place = 0
    for earlier in range(FEW_FLOWS):
        place += height >= sim.heights[earlier]
    while height >= sim.heights[place]:
        place += 1
    return place


@helper
def draw_tries(sim: Direct, count: int) -> None:
    """One word picks the flow. Another picks the entry, and what is left of it the link."""
    rng, first, block = sim.rng, reserve(sim.rng, 2 * count), sim.block
    for i in range(count):
        index, drawn = _flow_at(sim, shift_down(rng[first + 2 * i], 64 - _HEIGHT_BITS)), rng[first + 2 * i + 1]
        attempt, places = sim.tries[i], sim.flows[index].places
        place = sim.flows[index].first_place + scale_to(drawn, places)
        attempt.flow, attempt.place, attempt.link = index, place, scale_to(drawn * places, block)
        prefetch(sim.entries, place)


@inline
def tried_entry(sim: Direct, flow: Row, attempt: Row) -> Row:
    return sim.entries[choose(attempt.place < sim.pools[flow.pool].end, attempt.place, VACANT)]


@inline
def tried_slot(entry: Row, attempt: Row) -> int:
    """The first of all, for a try that is on no link."""
    return choose(attempt.link < entry.links, signed(entry.first) + attempt.link, 0)


@helper
def _fetch_links(sim: Direct, count: int) -> None:
    for i in range(count):
        attempt = sim.tries[i]
        slot = signed(sim.entries[attempt.place].first) + attempt.link
        prefetch(sim.network.neighbors, slot * sim.flows[attempt.flow].is_along_links)


@helper
def _fetch_nodes(sim: Direct, count: int) -> None:
    """Those that would change. For a formula of their neighbours, their links too."""
    network = sim.network
    for i in range(count):
        attempt = sim.tries[i]
        flow = sim.flows[attempt.flow]
        entry = tried_entry(sim, flow, attempt)
        other = network.neighbors[tried_slot(entry, attempt) * flow.is_along_links]
        node = sim.at_hand[i] = choose(flow.is_along_links, other, entry.node)
        prefetch(sim.state.of_node, node)
        prefetch(network.offsets, node)
    for i in range(count if sim.threshold != NONE else 0):
        prefetch(network.neighbors, network.offsets[sim.at_hand[i]])
        prefetch(network.neighbors, network.offsets[sim.at_hand[i] + 1])
        prefetch(sim.counts, sim.at_hand[i])


@inline
def fetch_ahead(sim: Direct, count: int) -> None:
    nodes = len(sim.state.of_node)
    if sim.network.offsets[nodes] > _CACHED_SLOTS:
        _fetch_links(sim, count)
    if nodes > CACHED_NODES:
        _fetch_nodes(sim, count)
