"""What a run in steps keeps, beside what every engine does."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, record
from epinet.models.compartments.engines.steps.links import ChangingLinks, bind_links, new_links
from epinet.models.compartments.simulation import Room, Simulation
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import ALL_STATES, NONE, Tables
from epinet.networks.record import ChangingLayer, Network

BLOCK = 256  # nodes or links, which go through one loop before the next loop takes them
MEMO_BITS = 12
SLACK = 1024  # places, by which a list of cohorts moves on before it is moved back
MEMBERS = record(  # a state's nodes, as a range in `Steps.nodes`
    home=np.int64,  # where its room begins
    first=np.int64,
    last=np.int64,
    leaving=np.int64,  # the size of the cohort whose wait ends in this step
    arrived=np.int64,  # in this step
    is_kept=np.bool_,  # a list is made when it is first needed, and kept up from then on
    has_gaps=np.bool_,
)
PACE = record(  # a rule's rate or probability in the step at hand
    common=float,  # the factors that are the same for all
    headroom=float,  # the most that scales for some nodes or links can add to that, as a factor
    has_local_scales=np.bool_,
    is_even=np.bool_,  # whether `common` is all, but for weights
)
BATCH = record(first=np.int64, last=np.int64, rule=np.int64)  # nodes that change. For NONE, each has its claim
MEMO = record(key=np.int64, stamp=np.int64, odds=np.int64)


class StepsState(State):
    traits: Reals  # by node. NaN until they are needed
    entry_times: Reals  # by node. Kept only where something needs them
    link_seeds: Integers  # by changing layer
    link_periods: Integers  # how many of its periods had passed when that was drawn


class Steps(Simulation):
    exceptions = "fired_home gathered_home"
    state: StepsState
    nodes: Nodes  # the members of each state; those at which rules have fired; and a rule's candidates
    members: Annotated[Array, MEMBERS]
    fired_home: int
    gathered_home: int
    paces: Annotated[Array, PACE]
    batches: Annotated[Array, BATCH]
    batch_count: int
    claims: Annotated[Array, np.int16]  # by node: 1 more than the rule that has it. Negative once it has a moment
    moments: Reals  # by node: when that rule fired, as a share of the step
    targets: Bytes  # of the claims in a batch
    sources: Codes  # by node
    salt: int  # of the draws that blame a source
    stays: Nodes  # by node: counts its changes, so that a wait knows whether its stay is over
    with_traits: Nodes
    with_traits_count: int  # NONE if any node may have some
    memo: Annotated[Array, MEMO]
    memo_stamp: int
    link_ends: Integers  # these three are for a block of sources
    link_shifts: Integers
    landings: Integers
    links: ChangingLinks

    @staticmethod
    def new_state(room: Room, tables: Tables) -> State:
        nodes, states = room.size.nodes, tables.step_states
        has_ages = tables.rules["points"].any() or (room.pauses and (states["first_wait"] < states["last_wait"]).any())
        return StepsState(
            traits=room.new(nodes * tables.kept_covariates, float),
            entry_times=room.new(nodes * bool(has_ages), float),
            link_seeds=np.zeros(len(room.changing), np.int64),
            link_periods=np.zeros(len(room.changing), np.int64),
        )

    def usual_events(self, room: Room) -> int:
        states = self.tables.step_states
        schedules_nodes = (states["first_wait"] < states["last_wait"]) & (room.pauses | (states["cohort_rule"] == NONE))
        return super().usual_events(room) if schedules_nodes.any() else 0

    def allocate(self, room: Room) -> None:
        """Memory that no node reaches is never touched, and so costs nothing."""
        super().allocate(room)
        new, nodes, tables = room.new, room.size.nodes, self.tables
        rooms = np.where(tables.step_states["cohort_rule"] == NONE, nodes + 1, 2 * nodes + SLACK)
        self.members = np.zeros(ALL_STATES, MEMBERS)
        self.members["home"][: len(rooms)] = np.cumsum(rooms) - rooms
        self.fired_home, self.gathered_home = rooms.sum(), rooms.sum() + 2 * nodes + 1
        self.nodes = new(self.gathered_home + nodes + 1, np.uint32)
        self.paces, self.batches = new(len(tables.rules), PACE), new(len(tables.rules) + 1, BATCH)
        self.claims, self.moments, self.targets = np.zeros(nodes, np.int16), new(nodes, float), new(nodes, np.uint8)
        self.sources, self.stays = new(nodes, np.int32), new(nodes, np.uint32)
        self.with_traits, self.with_traits_count = new(nodes * bool(tables.kept_covariates), np.uint32), NONE
        self.memo = np.zeros(bool(len(tables.neighbor_codes)) << MEMO_BITS, MEMO)
        self.link_ends, self.link_shifts, self.landings = (new(BLOCK, np.int64) for _ in range(3))
        if room.changing:
            self.links = new_links(new, room.size, room.changing)

    def bind(self, network: Network, changing: Sequence[ChangingLayer]) -> None:
        super().bind(network, changing)
        if changing:
            bind_links(self.links, changing, network, self.network)
