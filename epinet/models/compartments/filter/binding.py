"""The engine that runs the filter's kernel, and the Model that has it in place of its own."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array, Kernel
from epinet.compiled.machine import aligned
from epinet.inputs.parameters import Settings
from epinet.models.base import Model, Recording, SetUp
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.amounts import Amount
from epinet.models.compartments.definition.choices import Where
from epinet.models.compartments.engines.calendar import kernel as calendar
from epinet.models.compartments.engines.calendar.world import mask_of
from epinet.models.compartments.engines.counts import kernel as counts
from epinet.models.compartments.event_queue import EVENT
from epinet.models.compartments.features import PLAIN, WITH_ALL, flags
from epinet.models.compartments.filter import kernel, pausing
from epinet.models.compartments.filter.kernel import FILTER, ONWARD, Filter
from epinet.models.compartments.filter.observation_model import NOISES, REPORTING, SERIES, ObservationModel
from epinet.models.compartments.filter.store import fit_store, new_store
from epinet.models.compartments.model import model_of
from epinet.models.compartments.program import Program, commit
from epinet.models.compartments.recording.recorder import GROUP_TALLY, ROUNDING, new_recorder
from epinet.models.compartments.tables import NONE, Tables
from epinet.models.compartments.tables.lookups import Lookups, Mask
from epinet.models.compartments.waits import RATE
from epinet.networks.base import Allocate, Size
from epinet.networks.record import Network, Traits

_FIRST_DEFERRED = 1024
_UNREPORTED = {"reported": 1.0, "background": 0.0, "dispersion": np.inf}


class Counted(NamedTuple):
    """What a series of the data counts."""

    states: Sequence[int]
    is_flow: bool
    where: Where
    noise: str
    amounts: dict[str, Amount]

    def reporting(self, values: Settings) -> list[float]:
        return [self.amounts[key].at(values) if key in self.amounts else own for key, own in _UNREPORTED.items()]


class Trajectory(NamedTuple):
    """What the filter's runs are made of, beside the model."""

    key: Array
    observation_times: Array
    past_observations: int
    counts: Array  # by past observation and series
    end: float  # of the data


def pauses_at(observation_times: Array, is_early: bool) -> Array:
    """The filter stops after all that happens at an observation, or else just before it."""
    return observation_times * (1 - 2 * ROUNDING * is_early)


@functools.cache
def _simulate(method: str, build: int) -> Kernel:
    own, resume = (counts, pausing.resume_switches) if method == "counts" else (calendar, pausing.resume_nodes)
    steps = {"_start": own.start, "_resume": resume, "_run_events": own.run_events, "_finish": own.finish}
    chosen = flags(PLAIN if method == "counts" and build != WITH_ALL else build)
    return kernel.simulate.given(**chosen, **{name: step.given(**chosen) for name, step in steps.items()})


def has_memory(tables: dict[str, Any]) -> bool:
    return bool((tables["rules"]["kind"] != RATE).any() or tables["rules"]["points"].any())


@dataclass(frozen=True)
class Filtering:
    mode: int
    trajectory: Trajectory
    past: Program
    whole: Program  # the past itself, for FILTER
    firsts: tuple[int, int, int]  # see `Filter`
    series: Array  # of SERIES, without their cells
    watched: list[tuple[Sequence[int], Mask]]  # by series

    needs_whole_network = True

    @property
    def method(self) -> str:
        return self.past.method

    @property
    def label(self) -> str:
        return f"particle filter on the method {self.method}"

    @property
    def kernels(self) -> tuple[Kernel, Kernel]:
        return _simulate(self.method, max(self.past.build, self.whole.build)), commit

    @property
    def needs_network(self) -> bool:
        return self.past.needs_network

    def workspace(self, new: Allocate, size: Size, values: Array, measure: float) -> Filter:
        (first_past, first_reporting, first_tail), whole, trajectory = self.firsts, self.whole, self.trajectory
        recorder = new_recorder(
            new, size.nodes, Tables(**whole.tables), whole.groups, whole.by_node, self.needs_network
        )
        ages, nodes = has_memory(whole.tables), size.nodes * self.needs_network
        world = past = self.past.new_world(new, size, recorder, values[:, first_past:], ages)
        if self.mode != FILTER:
            world = whole.new_world(new, size, recorder, values, ages)
            world.earliest_switch = trajectory.end
            world.stays = past.stays = max(world.stays, past.stays, key=len)
        world.deferred = past.deferred = np.empty(_FIRST_DEFERRED * whole.needs.tracing, EVENT)
        tails = values[:, first_tail:]
        particles = int(tails[:, kernel.PARTICLES].max()) if self.mode == FILTER and tails.size else 0
        return Filter(
            mode=self.mode,
            first_past=first_past,
            first_reporting=first_reporting,
            first_tail=first_tail,
            key=trajectory.key,
            own_key=np.zeros_like(trajectory.key),
            observation_times=trajectory.observation_times,
            past_observations=trajectory.past_observations,
            recorder=recorder,
            past=past,
            world=world,
            store=new_store(new, particles, nodes, ages),
            weights=new(particles, float),
            fingerprints=new(particles, np.int64),
            offspring=new(particles, np.int32),
            parents=new(particles * (trajectory.past_observations + 1), np.int32),
        )

    def _observed(self, work: Filter, network: Network) -> ObservationModel:
        """Nodes that are in the same series make one of the recorder's groups."""
        recorder, series, cells = work.recorder, self.series.copy(), list[int]()
        if series["is_grouped"].any():
            members = [mask_of(network, mask) if mask else np.ones(network.nodes, np.uint8) for _, mask in self.watched]
            kinds, codes = np.unique(members, axis=1, return_inverse=True)
            recorder.group_of, recorder.group_sizes = codes.ravel().astype(np.int32), np.bincount(codes.ravel())
            recorder.group_tallies, recorder.has_details = np.zeros(kinds.shape[1] * recorder.kinds, GROUP_TALLY), True
        for index, (states, mask) in enumerate(self.watched):
            series[index]["first_cell"] = len(cells)
            cells += [
                int(group) * recorder.kinds + state
                for group in (np.flatnonzero(kinds[index]) if mask else [0])
                for state in states
            ]
            series[index]["last_cell"] = len(cells)
        return ObservationModel(
            series=series,
            reporting=np.zeros(len(series), REPORTING),
            cells=np.array(cells, np.int32),
            counts=self.trajectory.counts,
            marks=np.zeros(len(series)),
        )

    def bind(self, work: Filter, network: Network, control: Array) -> Network:
        self.past.bind(work.past, network, control)
        if self.mode != FILTER:
            self.whole.bind(work.world, network, control)
        work.observed = self._observed(work, network)
        fit_store(work.store, len(work.weights), work.past, work.observed.marks)
        return network

    def recover(self, work: Filter) -> None:
        self.past.recover(work.past)
        if self.mode != FILTER:
            self.whole.recover(work.world)
        work.world.deferred = work.past.deferred = aligned(2 * len(work.past.deferred), EVENT)
        fit_store(work.store, len(work.weights), work.past, work.observed.marks)


@dataclass(frozen=True)
class Past:
    """The model that the filter ran."""

    definition: Definition
    settings: Settings
    drawn: Sequence[str]

    def settings_for(self, settings: Settings) -> Settings:
        return {**self.settings, **{name: settings[name] for name in self.drawn if name in settings}}


def _in_whole(past: Program, positions: list[int]) -> Program:
    interventions = past.tables["interventions"].copy()
    interventions["gauge"] = positions
    return replace(past, tables=past.tables | {"interventions": interventions})


def following(model: Model, mode: int, past: Past, trajectory: Trajectory, counted: Sequence[Counted] = ()) -> Model:
    """`model` is the whole one. Its setting `method`, and that of the past, must be calendar or counts."""
    names = [intervention.name for intervention in model.written.interventions]
    positions = [i if mode == FILTER else names.index(own.name) for i, own in enumerate(past.definition.interventions)]
    series = np.array([(NONE, NONE, NOISES.index(own.noise), own.is_flow, bool(own.where)) for own in counted], SERIES)

    is_all = mode != ONWARD and len(positions) == len(names)

    def fit_to(traits: Traits, recording: Recording) -> Callable[[Settings], SetUp]:
        fits: Any = model_of(past.definition).fit_to, model.fit_to
        set_up_past, set_up_whole = fits[0](traits, Recording(None, False)), fits[1](traits, recording)
        watched = [(own.states, Lookups(traits, None, {}).codes(own.where)) for own in counted]
        engines: dict[tuple[int, int], Filtering] = {}

        def set_up(settings: Settings) -> SetUp:
            earlier = set_up_past(own := past.settings_for(settings))
            whole = earlier._replace(values=[]) if mode == FILTER else earlier if is_all else set_up_whole(settings)
            values = past.definition.words.values(own)
            row = [*whole.values, *earlier.values, *(number for one in counted for number in one.reporting(values))]
            if (key := (id(earlier.engine), id(whole.engine))) not in engines:
                firsts = len(whole.values), len(whole.values) + len(earlier.values), len(row)
                engines[key] = Filtering(
                    mode, trajectory, _in_whole(earlier.engine, positions), whole.engine, firsts, series, watched
                )
            return SetUp(engines[key], row)

        return set_up

    if mode == ONWARD:
        return replace(model, fit_to=fit_to)
    observables = kernel.OBSERVABLES if mode == FILTER else {"level": "of the first series at the first observation"}
    unnamed = trajectory.past_observations if mode == FILTER else len(trajectory.observation_times) * len(counted) - 1
    return replace(
        model, fit_to=fit_to, observables=observables, headline="", series=(), more_outputs={"unnamed": unnamed}
    )
