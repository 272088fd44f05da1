"""Choices of nodes. The chosen ones are listed in `sim.picked`, and nothing has happened to them yet."""

import math
from typing import NamedTuple

from epinet.compiled.control import stopped
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, uniform
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.simulation import Simulation, fits
from epinet.models.compartments.tables import AT_RANDOM, BY_NOMINATION, BY_RANK, LISTED, NONE

_MISSES = 32  # and four more for each node that is wanted, before all eligible nodes are listed


class Pool(NamedTuple):
    """The nodes that are eligible."""

    sources: int  # a set of states; NONE for the first state
    where: int
    partition: int
    group: int
    is_drained: bool  # whether it is known that there are none


@inline
def _is_source(sim: Simulation, pool: Pool, state: int) -> bool:
    return state == 0 if pool.sources == NONE else sim.tables.state_sets[pool.sources + state] != 0


@inline
def _flat_degree(sim: Simulation, node: int) -> int:
    return signed(sim.network.flat_offsets[node + 1]) - signed(sim.network.flat_offsets[node])


@helper
def is_eligible(sim: Simulation, pool: Pool, node: int) -> bool:
    in_state, n = _is_source(sim, pool, signed(sim.state.of_node[node])), len(sim.state.of_node)
    in_group = pool.partition == NONE or sim.network.group_of[pool.partition * n + node] == pool.group
    return in_state and in_group and fits(sim, pool.where, node) and not sim.is_picked[node]


@inline
def add_pick(sim: Simulation, count: int, node: int) -> int:
    sim.picked[count], sim.is_picked[node] = node, 1
    return count + 1


@helper
def _keep_some(sim: Simulation, count: int, listed: int, wanted: int) -> int:
    """Of the candidates that stand behind the picks, up to `listed`, pick at random until there are enough."""
    while count < min(wanted, listed):
        place = count + below(sim.rng, listed - count) if wanted < listed else count
        node = signed(sim.picked[place])
        sim.picked[place] = sim.picked[count]
        count = add_pick(sim, count, node)
    return count


@helper
def shuffle_picks(sim: Simulation, count: int) -> None:
    for last in range(count - 1, 0, -1):
        other = below(sim.rng, last + 1)
        sim.picked[last], sim.picked[other] = sim.picked[other], sim.picked[last]


@inline
def members(sim: Simulation, partition: int, group: int) -> tuple[int, int]:
    """A range of `sim.network.members`; or of all nodes, without a partition."""
    if partition == NONE:
        return 0, sim.recorder.nodes
    position = sim.network.first_group[partition] + group
    return sim.network.first_member[position], sim.network.first_member[position + 1]


@inline
def member(sim: Simulation, partition: int, position: int) -> int:
    return position if partition == NONE else signed(sim.network.members[position])


@helper
def _may_hold_more(sim: Simulation, pool: Pool, count: int) -> bool:
    """Whether a search could find eligible nodes besides these `count` picks."""
    in_sources = 0
    for state in range(sim.recorder.kinds):
        in_sources += sim.state.tallies[state].count * _is_source(sim, pool, state)
    return in_sources > count and not pool.is_drained


@helper
def list_eligible(sim: Simulation, pool: Pool, count: int, linked_only: bool) -> int:
    """Behind the `count` picks, in the order of their numbers. Returns where the list ends."""
    first, last = members(sim, pool.partition, pool.group)
    if not _may_hold_more(sim, pool, count):
        return count
    sim.idle_work += last - first
    for position in range(first, last):
        node = member(sim, pool.partition, position)
        if is_eligible(sim, pool, node) and not (linked_only and _flat_degree(sim, node) == 0):
            sim.picked[count] = node
            count += 1
    return count


@helper
def _at_random(sim: Simulation, pool: Pool, count: int, wanted: int) -> int:
    """Random nodes are tried while that goes well. Either way, each pick is uniform among those that are left."""
    first, last = members(sim, pool.partition, pool.group)
    misses = _MISSES + 4 * wanted if 2 * wanted < last - first else 0
    sim.idle_work += misses
    while count < wanted and misses:
        node = member(sim, pool.partition, first + below(sim.rng, last - first))
        if is_eligible(sim, pool, node):
            count = add_pick(sim, count, node)
        else:
            misses -= 1
    return count if count == wanted else _keep_some(sim, count, list_eligible(sim, pool, count, False), wanted)


@helper
def by_rank(sim: Simulation, pool: Pool, ranking: int, wanted: int) -> int:
    """A ranking for `per` has the groups one after the other."""
    row, count = ranking * len(sim.state.of_node), 0
    place, last = members(sim, pool.partition, pool.group)
    if not _may_hold_more(sim, pool, 0):
        return 0
    if pool.partition != NONE:
        earlier_partitions = sim.network.first_member[sim.network.first_group[pool.partition]]
        place, last = place - earlier_partitions, last - earlier_partitions
    while count < wanted and place < last:
        listed, tie_end = count, signed(sim.network.tie_ends[row + place])
        sim.idle_work += tie_end - place
        for tied in range(row + place, row + tie_end):
            if is_eligible(sim, pool, signed(sim.network.rankings[tied])):
                sim.picked[listed] = sim.network.rankings[tied]
                listed += 1
        count, place = _keep_some(sim, count, listed, wanted), tie_end
    return count


@helper
def _ask_around(sim: Simulation, pool: Pool, wanted: int) -> int:
    """Random nodes each name a random neighbour, until enough eligible ones have been named."""
    count = 0
    while count < wanted and not stopped(sim.control):
        asked = below(sim.rng, len(sim.state.of_node))
        degree = _flat_degree(sim, asked)
        if degree:
            named = signed(sim.network.flat_neighbors[sim.network.flat_offsets[asked] + below(sim.rng, degree)])
            if is_eligible(sim, pool, named):
                count = add_pick(sim, count, named)
    return count


@helper
def _popularity(sim: Simulation, node: int) -> float:
    """How many would name the node, on average, if everyone named a random neighbour."""
    total = 0.0
    for slot in range(signed(sim.network.flat_offsets[node]), signed(sim.network.flat_offsets[node + 1])):
        total += 1 / _flat_degree(sim, signed(sim.network.flat_neighbors[slot]))
    return total


@helper
def _by_popularity(sim: Simulation, listed: int, wanted: int) -> int:
    """The chances of `_ask_around`, from the listed candidates alone: each pick is in proportion to popularity."""
    for count in range(wanted):
        chosen, total = count, 0.0
        for place in range(count, listed):
            popularity = _popularity(sim, signed(sim.picked[place]))
            total += popularity
            if uniform(sim.rng) * total < popularity:
                chosen = place
        node = signed(sim.picked[chosen])
        sim.picked[chosen] = sim.picked[count]
        add_pick(sim, count, node)
    return wanted


@helper
def _by_acquaintance(sim: Simulation, pool: Pool, wanted: int, may_weigh: bool) -> int:
    """Nodes without a neighbour are never named. They come last, at random."""
    listed = list_eligible(sim, pool, 0, True)
    if listed <= wanted:
        return _at_random(sim, pool, _keep_some(sim, 0, listed, wanted), wanted)
    if may_weigh and listed * listed < len(sim.state.of_node):
        return _by_popularity(sim, listed, wanted)
    return _ask_around(sim, pool, wanted)


@helper
def _listed(sim: Simulation, pool: Pool, choice: int, wanted: int) -> int:
    row, count = sim.tables.choices[choice], 0
    for position in range(row.first_node, row.last_node):
        node = signed(sim.tables.listed[position])
        if count < wanted and is_eligible(sim, pool, node):
            count = add_pick(sim, count, node)
    return count


@helper
def pool_of(sim: Simulation, choice: int, partition: int, group: int, is_drained: bool) -> Pool:
    row = sim.tables.choices[choice]
    return Pool(signed(row.sources), signed(row.where), partition, group, is_drained)


@inline
def count_for(share: float, whole: int) -> int:
    """The nearest, and at least 1 if the share is above 0."""
    return max(math.floor(share * whole + 0.5 + 1e-9), 1) if share > 0 else 0


@helper
def wanted_by(sim: Simulation, choice: int, pool: Pool) -> float:
    """How many nodes the choice asks for."""
    row = sim.tables.choices[choice]
    amount = sim.values[row.amount]
    if not row.is_share:
        return amount
    first, last = members(sim, pool.partition, pool.group)
    whole = last - first
    if row.is_of_where:
        for position in range(first, last):
            whole -= not fits(sim, pool.where, member(sim, pool.partition, position))
    return count_for(amount, whole)


@helper
def pick(sim: Simulation, choice: int, pool: Pool, at_most: float) -> int:
    """Returns how many. The caller clears `is_picked` for each."""
    row = sim.tables.choices[choice]
    wanted = int(min(wanted_by(sim, choice, pool), at_most, len(sim.state.of_node)))
    if not EXTRAS or row.order == AT_RANDOM:
        return _at_random(sim, pool, 0, wanted)
    if row.order == LISTED:
        return _listed(sim, pool, choice, wanted)
    if row.order == BY_RANK:
        return by_rank(sim, pool, signed(row.ranking), wanted)
    return _by_acquaintance(sim, pool, wanted, row.order == BY_NOMINATION)
