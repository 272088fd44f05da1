"""What a model provides, and what its kernel is given."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from epinet.compiled.jit import Array, Kernel, helper, inline
from epinet.compiled.random import below
from epinet.inputs.parameters import Parameter, Settings
from epinet.inputs.tree import Node
from epinet.models.sampling import OBSERVES, ROUNDING, Sampler, is_sample_due, observe_end, observe_until
from epinet.networks.base import Allocate, Size
from epinet.networks.record import Network, Traits

SUSCEPTIBLE, INFECTED, RECOVERED = 0, 1, 2
ONE = 2**36  # a share of 1, in sums over runs: 1e8 runs still fit in 63 bits
ARRIVAL_UNITS = 10_000  # in a unit of time, in such sums
_DEGREE_UNIT = 256
FAILED = -1  # in place of the number of samples
SIR_SERIES = ("susceptible", "infected", "recovered")


class Run(NamedTuple):
    """One run, as its kernel sees it."""

    offsets: Array
    neighbors: Array
    values: Array  # from Model.values
    transient: float
    horizon: float  # the time at which the run ends at the latest; may be infinite
    every: float
    fresh: bool  # False if the workspace last served the same realization of the same network
    rng: Array
    out: Array  # the kernel writes the observables here, NaN where there is none
    series: Array  # (sample, series), in nodes; written through `record_until`
    control: Array
    sampler: Sampler  # for the user's own observables


class Runnable(Protocol):
    """A model's kernel with all that it needs but the numbers of a sweep point. It is sent to other machines."""

    @property
    def label(self) -> str: ...

    @property
    def method(self) -> str:
        """Empty for a model that has only one."""

    @property
    def kernels(self) -> tuple[Kernel, Kernel]:
        """`simulate(run, work)`; and `commit(work, totals)`, which adds a finished run to its point's totals."""

    @property
    def needs_network(self) -> bool:
        """Otherwise none is built."""

    @property
    def needs_whole_network(self) -> bool:
        """Whether `bind` has to see each network. Otherwise small ones are built and run many at a time."""

    def workspace(self, new: Allocate, size: Size, values: Array, measure: float) -> Any: ...

    def bind(self, work: Any, network: Network, control: Array) -> Network:
        """Make the workspace ready for a network. Returns the one whose adjacency the runs get."""

    def recover(self, work: Any) -> None:
        """After `simulate` has returned FAILED: make room for the run to be done again after `bind`, or raise."""


class SetUp(NamedTuple):
    """A model at one sweep point."""

    engine: Runnable
    values: list[float]
    advice: str = ""
    seconds: float = 0.0  # a rough cost, where the method knows it better than `Model.seconds`


class Study(NamedTuple):
    """What a study asks of a model's method, beside its parameters."""

    groups: str | None = None  # the attribute by which it records
    by_node: bool = False
    has_priors: bool = False  # then the runs of a point, which share one method, have different values


class Column(NamedTuple):
    series: str
    group: str | None = None
    is_square: bool = False


@dataclass(frozen=True)
class Outputs:
    """The names of what runs give. Results store this, so a field that is added needs a default."""

    observables: Mapping[str, str]  # name: meaning
    series: Sequence[str]
    headline: str
    over_survivors: Sequence[str] = ()
    can_die_out: bool = False  # whether a `survival` of 0 is worth a mark in plots
    flows: Sequence[str] = ()  # the series that count what happened since the sample before
    leading: Sequence[str] = ()  # the observables that matter most, if there are many
    states: Sequence[str] = ()  # of a model that can record by group and by node
    groups: Sequence[str] = ()
    recorded_nodes: int = 0
    has_squares: bool = False  # whether the squares of the series are summed too, for their spread
    degrees: Sequence[str] = ()  # the series that are no shares: mean degrees, and the factors of walks
    unnamed: int = 0  # further numbers of each run, after the observables
    has_arrivals: bool = False  # whether the time of each group's first entry into each state is summed too

    @property
    def width(self) -> int:
        return len(self.observables) + self.unnamed

    def unit(self, column: Column) -> int:
        """What a column is summed in, so that the sums cannot overflow."""
        unit = _DEGREE_UNIT if column.series in self.degrees else 1
        return unit * unit if column.is_square else unit

    @functools.cached_property
    def written_columns(self) -> list[Column]:
        """What a kernel writes: the series of the whole population, and then those of each group."""
        by_group = [Column(name, group) for group in self.groups for name in self.group_series]
        return [*map(Column, self.series), *by_group]

    @functools.cached_property
    def columns(self) -> list[Column]:
        """What is summed over runs."""
        return self.written_columns + [Column(name, is_square=True) for name in self.series if self.has_squares]

    @property
    def group_series(self) -> Sequence[str]:
        return self.series[: 2 * len(self.states)] if self.groups else ()

    @property
    def totals(self) -> dict[str, int]:
        """The integers that are summed over a point's runs, in order, with how many there are of each."""
        groups, nodes, states = len(self.groups), self.recorded_nodes, len(self.states)
        lengths = dict.fromkeys(("group_ever", "group_ever_squared"), groups * states)
        lengths |= dict.fromkeys(
            ("group_reached", "group_time", "group_time_squared"), groups * states * self.has_arrivals
        )
        lengths |= dict.fromkeys(("node_ever", "node_time", "node_time_fraction"), nodes * states)
        lengths |= dict.fromkeys(("node_first_case", "node_outbreak"), nodes)
        return {name: length for name, length in lengths.items() if length}


@dataclass(frozen=True)
class Model:
    """`simulate(run, work)` does one run, and returns how many samples it recorded."""

    name: str
    summary: str
    citation: str
    parameters: tuple[Parameter, ...]
    observables: Mapping[str, str]  # name: meaning
    series: tuple[str, ...]
    seconds: Callable[[Settings, Size], float]  # a rough cost, to order tasks and weigh the progress bar
    simulate: Kernel | None = None
    values: Callable[[Settings, int], list[float]] | None = None  # the kernel's numbers, given the nodes; may refuse
    workspace: Callable[[Allocate, Size, Array, float], Any] | None = None  # for these values and this long a measure
    prepare: Callable[[Any, Network], None] | None = None  # what Python adds to the workspace for each network
    # In place of those, for a model that depends on more of its network than the links.
    fit_to: Callable[[Traits, Study], Callable[[Settings], SetUp]] | None = None
    uses: frozenset[str] = frozenset()  # the optional PARTS of a network. It refuses the others
    uses_attributes: frozenset[str] = frozenset()
    uses_labels: bool = False
    clock: Literal["steps", "continuous", "none"] = "steps"
    step_key: str = ""  # the parameter that, if it is given, puts a continuous clock into steps
    headline: str = ""  # the observable to plot, if not the first
    needs_time: bool = False
    over_survivors: tuple[str, ...] = ()  # observables that a run which died out does not have
    population: str = ""  # for a model without a network, the parameter that counts its people
    same_stream: tuple[str, ...] = ()  # parameters whose values share their random numbers
    one_pass_serves: str = ""  # a parameter whose further values cost next to nothing
    more_outputs: Mapping[str, Any] = field(default_factory=dict)  # further fields of Outputs
    # A model that is written in the config: its extra keys, what builds it from them, and them as plain data.
    definition_keys: tuple[str, ...] = ()
    define: "Callable[[Node], Model] | None" = None
    definition: Mapping[str, Any] = field(default_factory=dict)
    written: Any = None  # the same, checked, for the studies that look into it
    ordered: tuple[str, ...] = ()  # the keys in the definition's mappings whose order matters

    @property
    def outputs(self) -> Outputs:
        return Outputs(
            observables=self.observables,
            series=self.series,
            headline=self.headline or next(iter(self.observables)),
            over_survivors=self.over_survivors,
            can_die_out=self.needs_time and "survival" in self.observables,
            has_squares=bool(self.series),
            **self.more_outputs,
        )


def whole_steps(time: float, step: float) -> int:
    """Rounded up, but for the last digits."""
    return math.ceil(time / step * (1 - math.copysign(ROUNDING, time)))


def is_whole_steps(time: float, step: float) -> bool:
    return math.isclose(whole_steps(time, step) * step, time, rel_tol=ROUNDING)


def method_key(settings: Settings) -> str:
    """One of the user's own parameters may have taken the short name."""
    return "model.method" if "model.method" in settings else "method"


def asks_for_fastest(settings: Settings) -> bool:
    return bool(settings.get(method_key(settings)) == "fastest")


def horizon_of(settings: Settings) -> float:
    return settings["transient"] + settings["measure"] if "measure" in settings else math.inf


@inline
def _record(series: Array, sample: int, counts: tuple[float, ...]) -> int:
    """Store one sample, if there is room for it, and return the number of the next."""
    if sample < len(series):
        for i in range(len(counts)):
            series[sample, i] = counts[i]
    return sample + 1


@inline
def _show(sampler: Sampler, counts: tuple[float, ...]) -> None:
    for i in range(len(counts)):
        sampler.row[i] = counts[i]


@inline
def record_until(run: Run, sample: int, time: float, counts: tuple[float, ...]) -> int:
    """Store `counts` for every sampling time before `time` that has no sample yet. Returns the number of the next."""
    if OBSERVES and is_sample_due(run.sampler, time):
        _show(run.sampler, counts)
        observe_until(run.sampler, time)
    while sample * run.every < time and sample <= len(run.series):
        sample = _record(run.series, sample, counts)
    return sample


@inline
def time_of_next(run: Run, sample: int) -> float:
    """Before which `record_until` has nothing to do."""
    return min(sample * run.every, run.sampler.next_time) if OBSERVES else sample * run.every


@inline
def record_end(run: Run, sample: int, time: float, counts: tuple[float, ...]) -> int:
    """Store the state in which a run ended at `time`, up to the first sampling time that shows it."""
    sample = _record(run.series, record_until(run, sample, time, counts), counts)
    if OBSERVES:
        _show(run.sampler, counts)
        observe_end(run.sampler, time)
    return sample


@helper
def claim(rng: Array, states: Array, old: int, new: int) -> int:
    """Move a uniformly random node from state `old`, in which there must be one, to state `new`."""
    while True:
        node = below(rng, len(states))
        if states[node] == old:
            states[node] = new
            return node
