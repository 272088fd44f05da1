"""The engine that runs the filter's kernel, and the Model that has it in place of its own."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array, Kernel
from epinet.inputs.parameters import Settings, Unworkable
from epinet.models.base import Model, SetUp, Study
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.amounts import Amount
from epinet.models.compartments.definition.choices import Where
from epinet.models.compartments.definition.distributions import CutWait
from epinet.models.compartments.filter import kernel
from epinet.models.compartments.filter.kernel import Work
from epinet.models.compartments.filter.laplace import STORED_STATES, new_laplace
from epinet.models.compartments.filter.memory import FILTER, FORECAST, OBSERVABLES, ONWARD, PARTICLES, Filter
from epinet.models.compartments.filter.observation_model import DELAY_MARKS, NOISES, REPORTING, SERIES, ObservationModel
from epinet.models.compartments.filter.store import store_for
from epinet.models.compartments.model import model_of
from epinet.models.compartments.network import mask_of
from epinet.models.compartments.next_generation import source_times_of
from epinet.models.compartments.program import Program, commit, driven
from epinet.models.compartments.recording.recorder import Recorder
from epinet.models.compartments.state import GROUP_TALLY
from epinet.models.compartments.tables import NONE
from epinet.models.compartments.tables.lookups import Lookups, Mask
from epinet.models.sampling import ROUNDING
from epinet.networks.base import Allocate, Size
from epinet.networks.record import Network, Traits

_NEXT_TO_ZERO = 1e-300
_UNREPORTED = {"reported": 1.0, "background": 0.0, "dispersion": np.inf}


class Counted(NamedTuple):
    """What a series of the data counts."""

    states: Sequence[int]
    is_flow: bool
    where: Where
    noise: str
    amounts: dict[str, Amount]
    weekday: Sequence[Amount] = ()  # from Monday
    delay: CutWait | None = None

    def reporting(self, values: Settings) -> list[float]:
        """In the order of the observation model's."""
        plain = [self.amounts[key].at(values) if key in self.amounts else own for key, own in _UNREPORTED.items()]
        numbers = [*plain, *([own.at(values) for own in self.weekday] or [1.0] * 7)]
        return [*numbers, *(self.delay.numbers(values) if self.delay else [0.0] * (REPORTING - len(numbers)))]


class Pauses(NamedTuple):
    """What the filter's runs are made of, beside the model."""

    key: Array
    times: Array
    past: int  # how many lie within the data
    counts: Array  # by past pause and series
    end: float  # of the data
    day: float = 0.0  # with a delay, a run also stops at each multiple of this, which is next to 1
    first_weekday: int = 0  # of the day from time 0 on, from Monday
    samples: int = 0  # of a forecast's hidden states, from time 0 on
    every: float = 1.0
    innovations: int = 0  # of the walks, that `laplace` proposes. With none, the bootstrap filter is used


def pauses_at(observation_times: Array, is_early: bool) -> Array:
    """The filter stops after all that happens at an observation time, or else just before it."""
    return np.maximum(observation_times * (1 + ROUNDING * (-1.5 if is_early else 0.5)), _NEXT_TO_ZERO)


def day_of(counted: Iterable[Counted], is_early: bool) -> float:
    """See `Pauses`."""
    return float(pauses_at(np.ones(1), is_early)[0]) if any(own.delay for own in counted) else 0.0


@dataclass(frozen=True)
class Filtering:
    mode: int
    pauses: Pauses
    past: Program
    whole: Program  # the past itself, for FILTER
    firsts: tuple[int, ...]  # see `Filter`
    series: Array  # of SERIES, without their cells
    watched: list[tuple[Sequence[int], Mask]]  # by series

    needs_whole_network = True

    @property
    def method(self) -> str:
        return self.past.method

    @property
    def label(self) -> str:
        return f"particle filter on the method '{self.method}'"

    @property
    def kernels(self) -> tuple[Kernel, Kernel]:
        driver = driven(kernel.simulate, self.method, max(self.past.build, self.whole.build), True, self.past.changing)
        return driver.given(GIVES_INNOVATIONS=self.pauses.innovations > 0), commit

    @property
    def needs_network(self) -> bool:
        return self.past.needs_network

    @property
    def _delays(self) -> int:
        return int((self.series["delay"] != NONE).sum())

    @property
    def _most_lags(self) -> int:
        return math.ceil(self.pauses.times[-1]) if self._delays else 0

    def workspace(self, new: Allocate, size: Size, values: Array, measure: float) -> Work:
        (first_past, first_reporting, first_source_time, first_tail), pauses = self.firsts, self.pauses
        room = self.whole.room(new, size, values, measure, pauses=True)
        recorder = self.whole.new_recorder(room, size.nodes)
        recorder.state.marks = np.zeros(len(self.series) + self._delays * (DELAY_MARKS + self._most_lags))
        recorder.is_for_filter = self.mode == FORECAST
        whole = past = self.past.new_simulation(room, recorder, first_value=first_past)
        if self.mode != FILTER:
            whole = self.whole.new_simulation(room, recorder, model=1, earliest_switch=pauses.end)
        tails = values[:, first_tail:]
        particles = int(tails[:, PARTICLES].max()) if self.mode == FILTER and tails.size else 0
        particles = STORED_STATES if pauses.innovations else particles
        past.innovations = new(pauses.innovations, float)
        particle_filter = Filter(
            mode=self.mode,
            first_reporting=first_reporting,
            first_source_time=first_source_time,
            first_tail=first_tail,
            key=pauses.key,
            future_key=np.zeros_like(pauses.key),
            pauses=pauses.times,
            past_pauses=pauses.past,
            day=pauses.day,
            samples=pauses.samples,
            every=pauses.every,
            log_weights=new(particles, float),
            summed_weights=new(particles, float),
            fingerprints=new(particles, np.int64),
            offspring=new(particles, np.int32),
            ancestors=new(particles * (pauses.past + 1), np.int32),
        )
        laplace = new_laplace(new, pauses.innovations, pauses.counts.size)
        return Work(particle_filter, laplace, past, whole, recorder)

    def _observation_model(self, recorder: Recorder, network: Network) -> ObservationModel:
        """Nodes that are in the same series make one of the recorder's groups."""
        series, cells, (network, people) = self.series.copy(), list[int](), self.past.units(network)
        if series["is_grouped"].any():
            members = [mask_of(network, mask) if mask else np.ones(network.nodes, np.uint8) for _, mask in self.watched]
            kinds, codes = np.unique(members, axis=1, return_inverse=True)
            recorder.use_groups(codes.ravel().astype(np.int32), people)
            recorder.state.group_tallies = np.zeros(kinds.shape[1] * recorder.kinds, GROUP_TALLY)
            recorder.has_details = True
        for index, (states, mask) in enumerate(self.watched):
            groups, series[index]["first_cell"] = np.flatnonzero(kinds[index]) if mask else [0], len(cells)
            cells += [int(group) * recorder.kinds + state for group in groups for state in states]
            series[index]["last_cell"] = len(cells)
        days = np.rint(self.pauses.times).astype(np.int64)
        return ObservationModel(
            series=series,
            cells=np.array(cells, np.int32),
            counts=self.pauses.counts,
            weekdays=(self.pauses.first_weekday + days - 1) % 7,
            delays=self._delays,
            most_lags=self._most_lags,
            lag_probabilities=np.zeros(2 * self._delays * self._most_lags),
        )

    def bind(self, work: Work, network: Network, control: Array) -> Network:
        self.past.bind(work.past, network, control)
        if self.mode != FILTER:
            self.whole.bind(work.whole, network, control)
        work.filter.observed = self._observation_model(work.recorder, network)
        work.filter.store = store_for(work.recorder.state, len(work.filter.offspring))
        return network

    def recover(self, work: Work) -> None:
        self.past.recover(work.past)
        if self.mode != FILTER:
            self.whole.recover(work.whole)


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
    interventions["slot"] = positions
    return replace(past, tables=past.tables | {"interventions": interventions})


def following(model: Model, mode: int, past: Past, pauses: Pauses, counted: Sequence[Counted] = ()) -> Model:
    """`model` is the whole one. Its setting `method`, and that of the past, must not lead to pools."""
    names = [intervention.name for intervention in model.written.interventions]
    positions = [i if mode == FILTER else names.index(own.name) for i, own in enumerate(past.definition.interventions)]
    delays = itertools.count()
    rows = [
        (NOISES.index(own.noise), own.is_flow, bool(own.where), next(delays) if own.delay else NONE) for own in counted
    ]
    series = np.array([(NONE, NONE, *row) for row in rows], SERIES)

    is_all = mode != ONWARD and len(positions) == len(names)

    def fit_to(traits: Traits, study: Study) -> Callable[[Settings], SetUp]:
        fits: Any = model_of(past.definition).fit_to, model.fit_to
        set_up_past, set_up_whole = fits[0](traits, Study()), fits[1](traits, study)
        watched = [(own.states, Lookups(traits, None, {}).codes(own.where)) for own in counted]
        engines: dict[tuple[int, int], Filtering] = {}
        source_times = source_times_of(model.written, traits) if mode == FORECAST else None

        def set_up(settings: Settings) -> SetUp:
            earlier = set_up_past(own := past.settings_for(settings))
            whole = earlier._replace(values=[]) if mode == FILTER else earlier if is_all else set_up_whole(settings)
            if earlier.engine.method != whole.engine.method:
                reason = f"the calibration's method was {earlier.engine.method}, and this needs {whole.engine.method}."
                raise Unworkable("", f"{reason} Give both 'method: nodes', and calibrate again.")
            values = past.definition.words.values(own)
            parts = [whole.values, earlier.values, [number for one in counted for number in one.reporting(values)]]
            is_on_counts = whole.engine.method == "binomial"
            parts.append(source_times(model.written.words.values(settings)) if source_times and is_on_counts else [])
            if (key := (id(earlier.engine), id(whole.engine))) not in engines:
                firsts = tuple(itertools.accumulate(map(len, parts)))
                engines[key] = Filtering(
                    mode, pauses, _in_whole(earlier.engine, positions), whole.engine, firsts, series, watched
                )
            return SetUp(engines[key], [*itertools.chain(*parts)], seconds=earlier.seconds)

        return set_up

    if mode == ONWARD:
        return replace(model, fit_to=fit_to)
    observables = OBSERVABLES if mode == FILTER else {"level": "of the first series at the first observation"}
    of_forecast = len(pauses.times) * len(counted) + pauses.samples * (1 + len(model.series))
    unnamed = pauses.past + pauses.innovations if mode == FILTER else of_forecast - len(observables)
    return replace(
        model, fit_to=fit_to, observables=observables, headline="", series=(), more_outputs={"unnamed": unnamed}
    )
