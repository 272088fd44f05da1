"""What the method `direct` keeps: pools of entries, the rules that act on each, and a batch of tries."""

from typing import Annotated, Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, record
from epinet.models.compartments.simulation import Room, Simulation
from epinet.models.compartments.tables import ALL_STATES, FLAG, INDEX, NONE, Tables
from epinet.models.compartments.tables.parts import rows_of

ENTRY = record(
    node=np.uint32,
    stamp=np.uint32,  # see `stamp_of`
    first=np.uint32,  # the slot at which its block begins
    links=np.uint32,  # that the node has from there on
)
POOL = record(  # places in `Direct.entries`
    start=np.int64,
    end=np.int64,
    reach=np.int64,  # the end of those that the batch tries
    limit=np.int64,
)
FLOW = record(  # a rule, on the entries of one pool
    rate=float,  # for a node, or a link
    bound=float,  # on that, in the batch
    summed=float,  # the rate of its tries, and of those of the earlier flows
    first_place=np.int64,  # of its pool
    places=np.int64,  # that the batch tries
    rule=INDEX,
    pool=INDEX,
    source=INDEX,
    target=INDEX,  # NONE if the rule branches
    sole_share=INDEX,  # the set of states, if its rate is a formula of one share
    is_along_links=FLAG,
    is_further=FLAG,  # whether its pool holds further blocks
    is_certain=FLAG,  # whether a try that finds a node in the source state changes it
    follows_shares=FLAG,
)
TRY = record(place=np.int64, link=np.int32, flow=INDEX)  # the link is one of the entry's block
RECENT = record(count=np.int64, rate=float)
FIRST_BLOCKS, FURTHER_BLOCKS, READY_NODES = range(3)  # what a pool holds
LONGEST_BATCH = 64
MOST_SPARES = 16  # places beyond the end of a pool, into which it may grow within a batch
FEW_FLOWS = 3  # among which a try finds its own without a branch
VACANT = 0  # the place of an entry without links, which stands for all empty ones
KNOWN_COUNTS, RECENT_COUNTS = 64, 32
READY, AWAY, NEIGHBOR = 1, 2, 4  # what each adds to a node's word in `Direct.counts`


def _pools_of(tables: Tables, rule: Any) -> list[tuple[int, int]]:
    """On which the rule acts: what each holds, and the state of its nodes."""
    if rule["by"] != NONE:
        return [(FIRST_BLOCKS, rule["by"]), (FURTHER_BLOCKS, rule["by"])]
    counts_neighbors = rule["formula"] != NONE and tables.formulas[rule["formula"]]["of_node"]
    return [(READY_NODES if counts_neighbors else FIRST_BLOCKS, rule["source"])]


def _flow(tables: Tables, rule: Any, held: int) -> dict[str, Any]:
    return {
        "source": rule["source"],
        "target": rule["target"] if rule["last_branch"] - rule["first_branch"] == 1 else NONE,
        "sole_share": NONE if rule["formula"] == NONE else tables.formulas[rule["formula"]]["sole_share"],
        "is_along_links": rule["by"] != NONE,
        "is_further": held == FURTHER_BLOCKS,
        "is_certain": rule["formula"] == rule["where"] == rule["layers"] == NONE,
        "follows_shares": rule["formula"] != NONE and held != READY_NODES,
    }


class Direct(Simulation):
    """It has no interventions, and does not go on after a pause."""

    exceptions = "threshold"
    entries: Annotated[Array, ENTRY]
    pools: Annotated[Array, POOL]
    first_blocks: Codes  # by state: the pool, or NONE
    further_blocks: Codes
    changes: Nodes  # how often each node has changed state. Kept only if it can come back to one
    block: int  # links

    flows: Annotated[Array, FLOW]
    heights: Integers  # by flow: where its part ends, among the numbers that pick one. Higher ones follow
    tries: Annotated[Array, TRY]
    at_hand: Integers  # the nodes of a batch, whose memory is loaded together
    is_bound_broken: bool
    recent: Annotated[Array, RECENT]  # by flow and the last bits of a count: its formula of one share

    threshold: int  # the flow whose rate is a formula of a count of neighbours, or NONE. See `thresholds` for the rest
    counts: Nodes
    known: Reals  # that formula, by count. NaN until it is needed
    needs_look: Bytes  # by a node's word
    candidates: Nodes

    def usual_events(self, room: Room) -> int:
        return 0

    def allocate(self, room: Room) -> None:
        super().allocate(room)
        self._make_pools(room)
        self.changes = room.new(room.size.nodes * self.tables.has_recurring_states, np.uint32)
        self.heights = np.full(len(self.flows) + FEW_FLOWS, np.iinfo(np.int64).max)
        self.tries, self.at_hand = np.zeros(LONGEST_BATCH, TRY), np.zeros(LONGEST_BATCH, np.int64)
        self.recent = np.zeros(len(self.flows) * RECENT_COUNTS * bool(len(self.tables.bands)), RECENT)
        counted = room.size.nodes * (self.threshold != NONE)
        self.counts, self.candidates = room.new(counted, np.uint32), room.new(counted, np.uint32)
        self.counts[:] = 0
        self.known, self.needs_look = np.zeros(KNOWN_COUNTS + 1), np.zeros(KNOWN_COUNTS * NEIGHBOR + 1, np.uint8)

    def _make_pools(self, room: Room) -> None:
        """No pool needs more entries than there are nodes. With twice that, clearing out a full one pays for itself."""
        tables, length = self.tables, 2 * room.size.nodes
        acting = [(index, key) for index, rule in enumerate(tables.rules) for key in _pools_of(tables, rule)]
        keys = list(dict.fromkeys(key for _, key in acting))
        starts = [VACANT + 1 + pool * length for pool in range(len(keys))]
        self.pools = np.array([(start, start, start, start + length) for start in starts], POOL)
        self.entries = room.new(starts[-1] + length + MOST_SPARES, ENTRY)
        self.entries[: VACANT + 1] = 0
        by_state = np.full((READY_NODES + 1, ALL_STATES), NONE, np.int32)
        for pool, key in enumerate(keys):
            by_state[key] = pool
        self.first_blocks, self.further_blocks = by_state[FIRST_BLOCKS], by_state[FURTHER_BLOCKS]
        places = [{"rule": index, "pool": by_state[key], "first_place": starts[by_state[key]]} for index, key in acting]
        flows = [_flow(tables, tables.rules[index], held) for index, (held, _) in acting]
        self.flows = rows_of(FLOW, [place | flow for place, flow in zip(places, flows, strict=True)])
        self.threshold = next((place for place, (_, (held, _)) in enumerate(acting) if held == READY_NODES), NONE)
