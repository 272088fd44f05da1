"""Choices of nodes. The chosen ones are listed in `world.picked`, and nothing has happened to them yet."""

import math
from typing import NamedTuple

from epinet.compiled.control import stopped
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import below, uniform
from epinet.models.compartments.engines.calendar.scheduling import fits
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.features import EXTRAS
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
def _is_source(world: World, pool: Pool, state: int) -> bool:
    return state == 0 if pool.sources == NONE else world.tables.state_sets[pool.sources + state] != 0


@inline
def _flat_degree(world: World, node: int) -> int:
    return signed(world.flat_offsets[node + 1]) - signed(world.flat_offsets[node])


@helper
def is_eligible(world: World, pool: Pool, node: int) -> bool:
    in_state, n = _is_source(world, pool, signed(world.recorder.states[node])), len(world.recorder.states)
    in_group = pool.partition == NONE or world.group_of[pool.partition * n + node] == pool.group
    return in_state and in_group and fits(world, pool.where, node) and not world.is_picked[node]


@inline
def add_pick(world: World, count: int, node: int) -> int:
    world.picked[count], world.is_picked[node] = node, 1
    return count + 1


@helper
def _keep_some(world: World, count: int, listed: int, wanted: int) -> int:
    """Of the candidates that stand behind the picks, up to `listed`, pick at random until there are enough."""
    while count < min(wanted, listed):
        place = count + below(world.rng, listed - count) if wanted < listed else count
        node = signed(world.picked[place])
        world.picked[place] = world.picked[count]
        count = add_pick(world, count, node)
    return count


@helper
def shuffle_picks(world: World, count: int) -> None:
    for last in range(count - 1, 0, -1):
        other = below(world.rng, last + 1)
        world.picked[last], world.picked[other] = world.picked[other], world.picked[last]


@inline
def members(world: World, partition: int, group: int) -> tuple[int, int]:
    """A range of `world.members`; or of all nodes, without a partition."""
    if partition == NONE:
        return 0, world.recorder.nodes
    position = world.first_group[partition] + group
    return world.first_member[position], world.first_member[position + 1]


@inline
def member(world: World, partition: int, position: int) -> int:
    return position if partition == NONE else signed(world.members[position])


@helper
def _may_hold_more(world: World, pool: Pool, count: int) -> bool:
    """Whether a search could find eligible nodes besides these `count` picks."""
    in_sources = 0
    for state in range(world.recorder.kinds):
        in_sources += world.recorder.tallies[state].count * _is_source(world, pool, state)
    return in_sources > count and not pool.is_drained


@helper
def list_eligible(world: World, pool: Pool, count: int, linked_only: bool) -> int:
    """Behind the `count` picks, in the order of their numbers. Returns where the list ends."""
    first, last = members(world, pool.partition, pool.group)
    if not _may_hold_more(world, pool, count):
        return count
    world.idle_work += last - first
    for position in range(first, last):
        node = member(world, pool.partition, position)
        if is_eligible(world, pool, node) and not (linked_only and _flat_degree(world, node) == 0):
            world.picked[count] = node
            count += 1
    return count


@helper
def _at_random(world: World, pool: Pool, count: int, wanted: int) -> int:
    """Random nodes are tried while that goes well. Either way, each pick is uniform among those that are left."""
    first, last = members(world, pool.partition, pool.group)
    misses = _MISSES + 4 * wanted if 2 * wanted < last - first else 0
    world.idle_work += misses
    while count < wanted and misses:
        node = member(world, pool.partition, first + below(world.rng, last - first))
        if is_eligible(world, pool, node):
            count = add_pick(world, count, node)
        else:
            misses -= 1
    return count if count == wanted else _keep_some(world, count, list_eligible(world, pool, count, False), wanted)


@helper
def by_rank(world: World, pool: Pool, ranking: int, wanted: int) -> int:
    """A ranking for `per` has the groups one after the other."""
    row, count = ranking * len(world.recorder.states), 0
    place, last = members(world, pool.partition, pool.group)
    if not _may_hold_more(world, pool, 0):
        return 0
    if pool.partition != NONE:
        earlier_partitions = world.first_member[world.first_group[pool.partition]]
        place, last = place - earlier_partitions, last - earlier_partitions
    while count < wanted and place < last:
        listed, tie_end = count, signed(world.tie_ends[row + place])
        world.idle_work += tie_end - place
        for tied in range(row + place, row + tie_end):
            if is_eligible(world, pool, signed(world.rankings[tied])):
                world.picked[listed] = world.rankings[tied]
                listed += 1
        count, place = _keep_some(world, count, listed, wanted), tie_end
    return count


@helper
def _ask_around(world: World, pool: Pool, wanted: int) -> int:
    """Random nodes each name a random neighbour, until enough eligible ones have been named."""
    count = 0
    while count < wanted and not stopped(world.control):
        asked = below(world.rng, len(world.recorder.states))
        degree = _flat_degree(world, asked)
        if degree:
            named = signed(world.flat_neighbors[world.flat_offsets[asked] + below(world.rng, degree)])
            if is_eligible(world, pool, named):
                count = add_pick(world, count, named)
    return count


@helper
def _popularity(world: World, node: int) -> float:
    """How many would name the node, on average, if everyone named a random neighbour."""
    total = 0.0
    for slot in range(signed(world.flat_offsets[node]), signed(world.flat_offsets[node + 1])):
        total += 1 / _flat_degree(world, signed(world.flat_neighbors[slot]))
    return total


@helper
def _by_popularity(world: World, listed: int, wanted: int) -> int:
    """The chances of `_ask_around`, from the listed candidates alone: each pick is in proportion to popularity."""
    for count in range(wanted):
        chosen, total = count, 0.0
        for place in range(count, listed):
            popularity = _popularity(world, signed(world.picked[place]))
            total += popularity
            if uniform(world.rng) * total < popularity:
                chosen = place
        node = signed(world.picked[chosen])
        world.picked[chosen] = world.picked[count]
        add_pick(world, count, node)
    return wanted


@helper
def _by_acquaintance(world: World, pool: Pool, wanted: int, may_weigh: bool) -> int:
    """Nodes without a neighbour are never named. They come last, at random."""
    listed = list_eligible(world, pool, 0, True)
    if listed <= wanted:
        return _at_random(world, pool, _keep_some(world, 0, listed, wanted), wanted)
    if may_weigh and listed * listed < len(world.recorder.states):
        return _by_popularity(world, listed, wanted)
    return _ask_around(world, pool, wanted)


@helper
def _listed(world: World, pool: Pool, choice: int, wanted: int) -> int:
    row, count = world.tables.choices[choice], 0
    for position in range(row.first_node, row.last_node):
        node = signed(world.tables.listed[position])
        if count < wanted and is_eligible(world, pool, node):
            count = add_pick(world, count, node)
    return count


@helper
def pool_of(world: World, choice: int, partition: int, group: int, is_drained: bool) -> Pool:
    row = world.tables.choices[choice]
    return Pool(signed(row.sources), signed(row.where), partition, group, is_drained)


@helper
def wanted_by(world: World, choice: int, pool: Pool) -> float:
    """How many nodes the choice asks for."""
    row = world.tables.choices[choice]
    amount = world.values[row.amount]
    if not row.is_share:
        return amount
    first, last = members(world, pool.partition, pool.group)
    whole = last - first
    if row.is_of_where:
        for position in range(first, last):
            whole -= not fits(world, pool.where, member(world, pool.partition, position))
    return max(math.floor(amount * whole + 0.5 + 1e-9), 1) if amount > 0 else 0


@helper
def pick(world: World, choice: int, pool: Pool, at_most: float) -> int:
    """Returns how many. The caller clears `is_picked` for each."""
    row = world.tables.choices[choice]
    wanted = int(min(wanted_by(world, choice, pool), at_most, len(world.recorder.states)))
    if not EXTRAS or row.order == AT_RANDOM:
        return _at_random(world, pool, 0, wanted)
    if row.order == LISTED:
        return _listed(world, pool, choice, wanted)
    if row.order == BY_RANK:
        return by_rank(world, pool, signed(row.ranking), wanted)
    return _by_acquaintance(world, pool, wanted, row.order == BY_NOMINATION)
