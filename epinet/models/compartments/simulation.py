"""What every engine has, and what interventions and the filter know of one.

A simulation points to what never changes in a run: its `tables`, `values` and `network`. Its `state` is all that a
copy needs. Its other fields are scratch space, which an engine rebuilds from the state after a pause.
"""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple, cast

import numpy as np

from epinet.compiled.exponentials import STOCK, Stock, new_stock
from epinet.compiled.jit import Array, Kernel, helper, inline
from epinet.compiled.machine import aligned, signed
from epinet.compiled.structs import Bytes, Integers, Nodes, Reals, Struct, record
from epinet.models.base import Run
from epinet.models.compartments.event_queue import EVENT, Queue, clear, make_room, new_queue
from epinet.models.compartments.faults import NO_FAULT
from epinet.models.compartments.features import IN_STEPS
from epinet.models.compartments.network import NetworkView
from epinet.models.compartments.recording.recorder import Recorder
from epinet.models.compartments.state import SWITCH, State
from epinet.models.compartments.tables import NONE, Tables
from epinet.models.sampling import ROUNDING
from epinet.networks.base import Allocate, Size
from epinet.networks.population import Population
from epinet.networks.record import ChangingLayer, Network

_IDLE_EVENTS, _IDLE_EVENTS_A_NODE, _NEVER = 5 * 10**7, 100, 2**62
_SPARE_EVENTS = 4096
Row = Any  # of a table
REGISTER = record(value=float, low=float, high=float)  # of a formula


class Room(NamedTuple):
    """What decides how much memory a simulation takes, beside its tables."""

    new: Allocate
    size: Size
    values: Array  # a row for each run
    measure: float  # the longest
    stages: tuple[int, ...]  # by state, for an engine without nodes
    pauses: bool
    changing: Sequence[ChangingLayer]
    population: Population | None


class Simulation(Struct):
    exceptions = "values rng control has_watchers first_value model innovations source_times reproduction"
    tables: Tables
    values: Reals
    first_value: int  # in a run's row
    network: NetworkView
    has_watchers: bool
    earliest_switch: float  # at which an intervention that is new to a run can act
    model: int  # tells apart the simulations that share a state
    innovations: Reals  # that the filter gives to walks, in the order in which they ask. Further ones are drawn
    source_times: Reals  # see `NextGeneration.source_times`
    reproduction: Reals  # by sample. If it has room, an engine on counts notes R(t) there
    reproduction_samples: int  # how many this simulation has noted in the run

    state: State
    recorder: Recorder

    time: float
    horizon: float  # of the stretch at hand
    rng: Integers
    stock: Stock
    control: Integers
    fault: int
    idle_work: int  # since a node last changed
    queue: Queue
    picked: Nodes
    is_picked: Bytes
    scales_in_force: int  # at 0, no rate is below its highest
    ignores_scales: bool  # and the profiles' shapes, to see whether anything can still happen
    unwatched_changes: int  # before a trigger on the whole population can be due
    actions: int  # pending events of interventions
    instant: float
    instant_actions: int  # how many were scheduled at that time
    registers: Annotated[Array, REGISTER]
    culprit: int  # of a fault: the formula, or the rule. The next four say more of it
    failed_node: int
    failed_source: int
    failed_values: Reals  # by register
    failed_probability: float

    @staticmethod
    def new_state(room: Room, tables: Tables) -> State:
        """With the engine's own part filled in."""
        return State()

    def usual_events(self, room: Room) -> int:
        """That are scheduled at a time."""
        return 2 * room.size.nodes

    def allocate(self, room: Room) -> None:
        """The scratch space."""
        nodes = room.size.nodes
        self.queue, self.stock = new_queue(room.new, self.usual_events(room) + _SPARE_EVENTS), new_stock()
        self.picked, self.is_picked = room.new(nodes, np.uint32), room.new(nodes, np.uint8)
        self.is_picked[:] = 0
        self.registers = np.zeros(len(self.tables.instructions), REGISTER)
        self.failed_values = np.zeros(len(self.registers))
        self.has_watchers = any(self.tables.states["first_watcher"] < self.tables.states["last_watcher"])

    def bind(self, network: Network, changing: Sequence[ChangingLayer]) -> None:
        """After `network` has been set: each group of an intervention gets a switch."""
        rows, progress = self.tables.interventions, self.state.progress
        progress["groups"][rows["slot"]] = np.append(np.diff(self.network.first_group), 1)[rows["partition"]]
        make_switches(self.state)

    def make_room(self) -> None:
        """After a run has lost an event for lack of it."""
        make_room(self.queue, aligned, 2 * len(self.queue.bins))
        self.state.deferred = aligned(2 * len(self.state.deferred), EVENT)


def make_switches(state: State) -> None:
    state.progress["first_switch"] = np.cumsum(state.progress["groups"]) - state.progress["groups"]
    state.switches = np.zeros(state.progress["groups"].sum(), SWITCH)


class Engine(NamedTuple):
    """A way to advance a run."""

    simulation: type[Simulation]
    start: Kernel  # (sim, run): place the nodes, at time 0
    advance_to: Kernel  # (sim, time): go on from the state. Returns whether all went well
    finish: Kernel  # (sim, run): write the observables. Returns the number of samples
    keeps_nodes: bool = True
    in_steps: bool = False
    for_links: Callable[[Sequence[ChangingLayer]], dict[str, Any]] = (
        lambda changing: {}
    )  # more meanings for its kernels


# What a kernel calls that drives any engine. `program.driven` gives them their meaning.
start = advance_to = finish = cast(Any, None)


@inline
def connect(sim: Simulation, run: Run) -> None:
    sim.network.offsets, sim.network.neighbors = run.offsets, run.neighbors
    sim.values, sim.rng, sim.control = run.values[sim.first_value :], run.rng, run.control


@helper
def begin_stretch(sim: Simulation, horizon: float) -> None:
    """From the state's pause, with nothing scheduled."""
    sim.time, sim.horizon, sim.instant, sim.fault = sim.state.paused_at, horizon, math.nan, NO_FAULT
    sim.scales_in_force = sim.actions = sim.idle_work = sim.unwatched_changes = 0
    sim.stock.used = STOCK
    clear(sim.queue, sim.time, sim.values[sim.tables.width])


@inline
def end_stretch(sim: Simulation) -> bool:
    """Returns whether all went well."""
    sim.state.paused_at, sim.state.model = sim.horizon, sim.model
    return not (sim.fault or sim.queue.is_full)


@inline
def steps_in(sim: Simulation, time: float) -> float:
    """Rounded up, as `whole_steps` does."""
    return float(np.ceil(time / sim.recorder.step * (1 - ROUNDING)))


@inline
def next_moment(sim: Simulation, time: float) -> float:
    """When what is due at this time happens."""
    return steps_in(sim, time) * sim.recorder.step if IN_STEPS else time


@inline
def progress_of(sim: Simulation, index: int) -> Row:
    return sim.state.progress[sim.tables.interventions[index].slot]


@inline
def switch_of(sim: Simulation, index: int, group: int) -> Row:
    return sim.state.switches[progress_of(sim, index).first_switch + group]


@inline
def fits(sim: Simulation, mask: int, node: int) -> bool:
    return mask == NONE or sim.network.masks[mask * sim.network.nodes + node] != 0


@inline
def is_among(sim: Simulation, state_set: int, state: int) -> int:
    return 0 if state_set == NONE else signed(sim.tables.state_sets[state_set + state])


@inline
def is_in_layers(sim: Simulation, layer_set: int, slot: int) -> bool:
    return layer_set == NONE or sim.tables.layer_sets[layer_set + sim.network.layers[slot]] != 0


@inline
def weight_of(sim: Simulation, slot: int) -> float:
    return sim.network.weights[slot] if len(sim.network.weights) else 1.0


@inline
def patience_of(sim: Simulation, nodes: int) -> int:
    """How many events without a change it takes to call a run endless."""
    return _IDLE_EVENTS + _IDLE_EVENTS_A_NODE * nodes if sim.horizon == math.inf else _NEVER
