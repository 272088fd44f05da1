"""Lists of the nodes in each state, and of those at which a rule can fire."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import WORD_BITS, equal_bytes, lowest_bit, signed
from epinet.models.compartments.engines.steps.memory import SLACK, Steps

_MANY = 64  # more than one node in so many
_GATHERING_COST = 2  # of a link that is followed to a candidate, over that of a look at one


@inline
def _is_many(sim: Steps, count: int) -> bool:
    return _MANY * count > len(sim.state.of_node)


@inline
def _list_in_order(sim: Steps, state: int, last: int) -> int:
    nodes, of_node = sim.nodes, sim.state.of_node
    whole_words = len(of_node) - len(of_node) % WORD_BITS
    for first in range(0, whole_words, WORD_BITS):
        bits = equal_bytes(of_node, first, state)
        while bits:
            nodes[last], last, bits = first + lowest_bit(bits), last + 1, bits & (bits - 1)
    for node in range(whole_words, len(of_node)):
        nodes[last] = node
        last += of_node[node] == state
    return last


@helper
def _make_list(sim: Steps, state: int) -> None:
    own, last = sim.members[state], sim.members[state].home
    if state == 0 or _is_many(sim, sim.state.touched_count):
        last = _list_in_order(sim, state, last)
    else:
        for i in range(sim.state.touched_count):
            node = sim.nodes[last] = sim.state.touched[i]
            last += sim.state.of_node[node] == state
    own.first, own.last, own.is_kept, own.has_gaps = own.home, last, True, False


@inline
def drop_if_long(sim: Steps, state: int) -> None:
    """A long list is made anew faster than it is kept up. It is then in order too, which the caches reward."""
    sim.members[state].is_kept &= not _is_many(sim, sim.state.tallies[state].count)


@inline
def members_of(sim: Steps, state: int) -> tuple[int, int]:
    if not sim.members[state].is_kept:
        _make_list(sim, state)
    return sim.members[state].first, sim.members[state].last


@helper
def drop_lists(sim: Steps) -> None:
    for state in range(len(sim.tables.states)):
        own = sim.members[state]
        own.is_kept, own.leaving, own.arrived = False, 0, 0


@inline
def append(sim: Steps, state: int, first: int, last: int) -> None:
    own, nodes = sim.members[state], sim.nodes
    if own.is_kept:
        end = own.last
        for i in range(last - first):
            nodes[end + i] = nodes[first + i]
        own.last, own.arrived = end + last - first, own.arrived + last - first


@helper
def close_gaps(sim: Steps, state: int) -> None:
    """No node has both left the state and come back, since each makes one change in a step."""
    own, nodes, of_node = sim.members[state], sim.nodes, sim.state.of_node
    last = own.first
    for i in range(own.first, own.last):
        node = nodes[last] = nodes[i]
        last += of_node[node] == state
    own.last, own.has_gaps = last, False


@helper
def drop_cohort(sim: Steps, state: int) -> None:
    """The oldest has left. The list is moved back once it has moved on by its own length."""
    own, nodes = sim.members[state], sim.nodes
    first, home = own.first + own.leaving, own.home
    count = own.last - first
    if first - home >= max(count, SLACK):
        for i in range(count):
            nodes[home + i] = nodes[first + i]
        first = home
    own.first, own.last, own.leaving = first, first + count, 0


@inline
def cause_count(sim: Steps, rule: int) -> int:
    """The nodes in the states that cause the change."""
    row, count = sim.tables.step_rules[rule], 0
    for position in range(row.first_cause, row.last_cause):
        count += sim.state.tallies[sim.tables.lists[position]].count
    return count


@helper
def cause_at(sim: Steps, rule: int, index: int) -> int:
    """One of those, by its number."""
    position = sim.tables.step_rules[rule].first_cause
    while True:
        first, last = members_of(sim, signed(sim.tables.lists[position]))
        if index < last - first:
            return signed(sim.nodes[first + index])
        index, position = index - (last - first), position + 1


@helper
def _gather(sim: Steps, rule: int, causes: int) -> int:
    state, last = sim.tables.rules[rule].source, sim.gathered_home
    for index in range(causes):
        source = cause_at(sim, rule, index)
        for slot in range(signed(sim.network.offsets[source]), signed(sim.network.offsets[source + 1])):
            node = sim.nodes[last] = sim.network.neighbors[slot]
            is_new = (sim.state.of_node[node] == state) & (sim.is_picked[node] == 0)
            sim.is_picked[node] |= is_new
            last += is_new
    unpick(sim, sim.gathered_home, last)
    return last


@inline
def unpick(sim: Steps, first: int, last: int) -> None:
    for i in range(first, last):
        sim.is_picked[sim.nodes[i]] = 0


@helper
def candidates(sim: Steps, rule: int) -> tuple[int, int]:
    """The nodes in its state. Where it needs a neighbour as a cause and few have one, only those."""
    state, nodes, causes = signed(sim.tables.rules[rule].source), len(sim.state.of_node), cause_count(sim, rule)
    links = causes * (1 + sim.network.offsets[nodes] / nodes)
    if sim.values[sim.tables.step_rules[rule].needs_cause] and _GATHERING_COST * links < sim.state.tallies[state].count:
        return sim.gathered_home, _gather(sim, rule, causes)
    return members_of(sim, state)
