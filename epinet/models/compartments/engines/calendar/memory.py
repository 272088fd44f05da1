"""What a run of the calendar keeps, beside what every engine does."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Integers, InUse, Nodes, Reals, record
from epinet.compiled.variates import RATE
from epinet.models.compartments.engines.calendar.reacting.memory import (
    MAX_SLOTS,
    DynamicLinks,
    Reactions,
    load_links,
    new_dynamic_links,
    new_reactions,
)
from epinet.models.compartments.engines.calendar.timeline import Timeline, timeline_of
from epinet.models.compartments.simulation import Room, Simulation
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import NONE, Tables
from epinet.networks.record import ChangingLayer, Network

_SNAPSHOT_BYTES = 2**27
_SNAPSHOTS = 20, 1000  # the fewest and the most
_AT_HAND = 64
JUMPS = 4  # along equal links, that are made at a time, needed or not

LANDING = record(slot=np.int64, share=float)  # of a jump: the link, and the share of the stay after which it fires
STAY = record(since=float, until=float)


class CalendarState(State):
    offset: float  # in the record of timed contacts, at time 0
    covariates: Reals  # by node: those that a run draws or changes. NaN until they are needed
    links: DynamicLinks
    entry_times: Annotated[Reals, InUse("entry_count")]  # of the busy nodes at a pause, if any rule has a memory
    entry_count: int
    are_entries_by_node: bool  # or else in the order of `touched`


class Calendar(Simulation):
    state: CalendarState
    timeline: Timeline
    reactions: Reactions
    changes: Nodes  # by node. Kept only if a stay can be interrupted
    stays: Annotated[Array, STAY]  # by node. Kept only where something needs them
    rates: Reals  # by rule: the highest that it can have now
    gaps: Reals  # by rule: one over that
    raised: Reals  # by rule: how far scales have raised that
    epoch: int
    at_hand: Integers  # some nodes, whose memory is loaded together
    landings: Annotated[Array, LANDING]
    last_exit: float  # the latest end of a stay that was scheduled. Until then, something is bound to happen
    snapshots: Bytes
    snapshot_count: int

    @staticmethod
    def new_state(room: Room, tables: Tables) -> State:
        new = room.new
        nodes = room.size.nodes
        has_memory = (tables.rules["kind"] != RATE).any() or tables.rules["points"].any()
        return CalendarState(
            covariates=new(nodes * tables.kept_covariates, float),
            links=new_dynamic_links(new, room.size, tables),
            entry_times=new(nodes * bool(room.pauses and has_memory), float),
        )

    def allocate(self, room: Room) -> None:
        super().allocate(room)
        new, nodes, tables = room.new, room.size.nodes, self.tables
        bounds = room.values[:, self.first_value + tables.interventions["bound"][tables.interventions["bound"] != NONE]]
        keeps_stays = len(self.state.entry_times) or tables.rules["points"].any() or tables.outbreaks
        changes_bounds = len(tables.bands) or (bounds > 1).any() or (tables.rules["factor_row"] != NONE).any()
        self.stays = new(nodes * bool(keeps_stays or changes_bounds), STAY)
        self.changes, self.landings = new(nodes * tables.can_interrupt, np.uint32), new(JUMPS, LANDING)
        self.at_hand = np.zeros(_AT_HAND, np.int64)
        self.rates, self.gaps, self.raised = (new(len(tables.rules), float) for _ in range(3))
        self.reactions, self.timeline = new_reactions(new, room.size, tables), Timeline()
        snapshots = int(np.clip(_SNAPSHOT_BYTES // nodes, *_SNAPSHOTS)) * tables.quasi_stationary
        self.snapshots = new(nodes * snapshots, np.uint8)

    def bind(self, network: Network, changing: Sequence[ChangingLayer]) -> None:
        super().bind(network, changing)
        if contacts := network.contacts:
            self.timeline = network.derived("timeline", lambda: timeline_of(network, contacts))
        if len(self.tables.rewirings):
            links = self.state.links
            load_links(links, network, len(links.neighbors))
            links.given_degree = float(self.network.columns[0].sum())
            self.network.weights, self.network.layers = links.weights, links.layers

    def make_room(self) -> None:
        super().make_room()
        self.state.links.neighbors = np.empty(min(len(self.state.links.neighbors) * 3 // 2, MAX_SLOTS), np.uint32)
