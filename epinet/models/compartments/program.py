"""What the runner gets of `compartments`: the tables, with one of the engines."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from epinet.compiled.jit import Array, Kernel, helper, inline
from epinet.models.base import FAILED, Run
from epinet.models.compartments.engines.binomial.kernel import BINOMIAL
from epinet.models.compartments.engines.calendar.kernel import CALENDAR
from epinet.models.compartments.engines.counts.kernel import COUNTS
from epinet.models.compartments.engines.direct.kernel import DIRECT
from epinet.models.compartments.engines.pools.kernel import POOLS
from epinet.models.compartments.engines.steps.kernel import STEPS
from epinet.models.compartments.event_queue import EVENT
from epinet.models.compartments.faults import check_fault
from epinet.models.compartments.features import flags
from epinet.models.compartments.network import NetworkView, view_of
from epinet.models.compartments.recording.lineage import clear_lineage, report_lineage
from epinet.models.compartments.recording.recorder import Recorder, new_recorder
from epinet.models.compartments.recording.synchrony import POINTS_A_PERIOD, new_synchrony
from epinet.models.compartments.recording.totals import add_totals
from epinet.models.compartments.simulation import Room, Simulation, advance_to, connect, finish, make_switches, start
from epinet.models.compartments.state import PROGRESS
from epinet.models.compartments.tables import Tables
from epinet.models.compartments.tables.bytecode import Account
from epinet.models.compartments.tables.lookups import Needs
from epinet.models.compartments.timed_contacts import TimedContacts
from epinet.networks.base import Allocate, Size
from epinet.networks.population import Population
from epinet.networks.record import ChangingLayer, Network, cells_of

ENGINES = {
    "calendar": CALENDAR,
    "direct": DIRECT,
    "pools": POOLS,
    "counts": COUNTS,
    "nodes": STEPS,
    "binomial": BINOMIAL,
}
_DEFERRED = 1024  # events, at first


@helper
def _simulate(run: Run, sim: Simulation) -> int:
    """One run. For R0, that is many outbreaks."""
    lineage = sim.recorder.lineage
    connect(sim, run)
    clear_lineage(lineage)
    for _ in range(max(lineage.outbreaks, 1)):
        start(sim, run)
        if not advance_to(sim, run.horizon):
            return FAILED
    if lineage.outbreaks:
        report_lineage(lineage, run.out)
        return 0
    return int(finish(sim, run))


def driven(driver: Kernel, method: str, build: int, pauses: bool, changing: Sequence[ChangingLayer]) -> Kernel:
    """The kernel that calls `start`, `advance_to` and `finish`, with those of this method."""
    engine = ENGINES[method]
    verbs = {name: getattr(engine, name) for name in ("start", "advance_to", "finish")}
    return driver.given(**verbs).given(
        **flags(build, engine.keeps_nodes, pauses, engine.in_steps), **engine.for_links(changing)
    )


@inline
def commit(work: Any, totals: Array) -> None:
    if len(totals):
        add_totals(work.recorder, totals)


@dataclass(frozen=True)
class Program:
    method: str
    tables: dict[str, Any]
    needs: Needs
    groups: int  # how many are recorded
    by_node: bool
    has_parts: bool  # whether the network has more than links
    by_degree: bool  # whether nodes are immunized by it
    place: str  # of the model, for messages
    stages: tuple[int, ...]  # by state, for the method `counts`
    build: int  # see `features`
    account: Account
    changing: Sequence[ChangingLayer]
    population: Population | None  # if the method keeps it as counts by cell

    @functools.cached_property
    def _compiled_tables(self) -> Tables:
        return Tables(**self.tables)

    def __getstate__(self) -> dict[str, Any]:
        """Without addresses, which mean nothing in another process."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @property
    def label(self) -> str:
        return f"method '{self.method}'"

    @property
    def kernels(self) -> tuple[Kernel, Kernel]:
        return driven(_simulate, self.method, self.build, False, self.changing), commit

    @property
    def needs_network(self) -> bool:
        return ENGINES[self.method].keeps_nodes

    @property
    def needs_whole_network(self) -> bool:
        is_plain = not self.has_parts and self.needs == Needs() and not self.by_degree
        return self.needs_network and not is_plain

    def room(self, new: Allocate, size: Size, values: Array, measure: float, pauses: bool = False) -> Room:
        return Room(
            new,
            size if self.needs_network else Size(0, 0),
            values,
            measure,
            self.stages,
            pauses,
            self.changing,
            self.population,
        )

    def new_recorder(self, room: Room, nodes: int) -> Recorder:
        """With a new state."""
        tables = self._compiled_tables
        state = ENGINES[self.method].simulation.new_state(room, tables)
        state.progress = np.zeros(len(tables.interventions), PROGRESS)
        state.progress["groups"] = 1
        state.deferred = np.empty(_DEFERRED * (room.pauses and self.needs.tracing), EVENT)
        make_switches(state)
        recorder = new_recorder(room.new, nodes, room.size.nodes, tables, state, self.groups, self.by_node)
        recorder.synchrony = new_synchrony(room.new, room.size.nodes, tables, self._points_of_cycle(room, tables))
        return recorder

    def _points_of_cycle(self, room: Room, tables: Tables) -> float:
        if not len(tables.cycle_states):
            return 0
        if ENGINES[self.method].in_steps:
            return float(room.measure / room.values[:, tables.step].min())
        return float(room.measure * POINTS_A_PERIOD / room.values[:, tables.cycle_period].min())

    def new_simulation(self, room: Room, recorder: Recorder, **more: Any) -> Simulation:
        network = NetworkView(contacts=TimedContacts(), first_group=np.zeros(1, np.int64))
        parts = {"tables": self._compiled_tables, "network": network, "state": recorder.state, "recorder": recorder}
        sim = ENGINES[self.method].simulation(**parts, **more)
        sim.allocate(room)
        return sim

    def workspace(self, new: Allocate, size: Size, values: Array, measure: float) -> Simulation:
        room = self.room(new, size, values, measure)
        return self.new_simulation(room, self.new_recorder(room, size.nodes))

    def units(self, network: Network) -> tuple[Network, Array | None]:
        """What has attributes: the network's nodes, or else the population's cells, with the people in each."""
        return (cells_of(self.population), self.population.sizes.ravel()) if self.population else (network, None)

    def bind(self, sim: Simulation, network: Network, control: Array) -> Network:
        units, people = self.units(network)
        if self.needs.groups:
            sim.recorder.use_groups(units.attributes[self.needs.groups].codes, people)
        if self.needs_whole_network or self.population:
            sim.network = view_of(units, sim.tables, self.needs, self.by_degree, control)
            sim.bind(units, self.changing)
        return network

    def recover(self, sim: Simulation) -> None:
        check_fault(sim, self.place, self.account)
        sim.make_room()
