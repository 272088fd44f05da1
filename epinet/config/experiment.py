"""A checked experiment: every value typed and in range, every default filled in."""

import bisect
import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import yaml

from epinet.config.data import Data
from epinet.config.demands import Precision, Refinement
from epinet.config.naming import endings, nested
from epinet.config.observables import OwnOutputs
from epinet.config.priors import FromPosterior, Prior
from epinet.errors import InputError
from epinet.inputs.parameters import Parameter, Unworkable
from epinet.inputs.tree import Node
from epinet.models.base import Model, method_key
from epinet.models.compartments.definition.amounts import ORDERS, Amount
from epinet.networks.base import NetworkType

TIME_KEYS = ("transient", "measure")
SAMPLE = "sample"


@dataclass(frozen=True)
class Entry:
    """One value of a swept parameter, with the settings that come with it."""

    value: Any
    carried: Mapping[str, Any] = field(default_factory=dict)
    places: Mapping[str, Node] = field(default_factory=dict, compare=False)
    is_added: bool = False  # by refining


def with_added(entries: tuple[Entry, ...], values: Iterable[Any]) -> tuple[Entry, ...]:
    """In order. An added value carries what its neighbours do, with the fewer runs if they differ in those."""
    given = sorted((entry for entry in entries if not entry.is_added), key=lambda entry: entry.value)

    def between(value: Any) -> Entry:
        place = bisect.bisect([entry.value for entry in given], value)
        like = min(given[max(place - 1, 0) : place + 1], key=lambda entry: entry.carried.get("realizations", 0))
        return replace(like, value=value, is_added=True)

    added = [between(value) for value in {*values} - {entry.value for entry in entries}]
    return tuple(sorted([*entries, *added], key=lambda entry: entry.value)) if added else entries


def _is_nested(parameter: Parameter) -> bool:
    return len(parameter.path) > 2 or parameter.path == ("network", "groups")


def show_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else "(not set)" if value is None else str(value)


def show_place(place: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {show_value(value)}" for name, value in place.items())


@dataclass(frozen=True, repr=False)
class Experiment:
    """What to simulate. Made by `epinet.load`; `name`, `title`, `seed` and `to_yaml` are public."""

    name: str
    title: str
    model: Model
    network: NetworkType | None
    fixed: Mapping[str, Any]  # model, network and time parameters, and `realizations`
    axes: Mapping[str, tuple[Entry, ...]]
    seed: int | None
    keep: int  # record.series
    every: float
    groups: str | None  # record.groups
    by_node: bool  # record.nodes
    places: Mapping[str, Node]  # where each setting was written; "" is the config as a whole
    refinements: Mapping[str, Refinement] = field(default_factory=dict)  # by axis
    precision: Precision | None = None
    own: OwnOutputs = field(default_factory=OwnOutputs)
    priors: Mapping[str, Prior] = field(default_factory=dict)  # `fixed` has a value for each too, which no run gets
    data: Data | None = None
    posterior: FromPosterior | None = None
    given_anew: tuple[str, ...] = ()  # the parameters that options have set, and that no posterior is to override
    formulas: Mapping[str, Amount] = field(default_factory=dict)  # the network's numbers that follow the model's
    tables: Mapping[str, str] = field(
        default_factory=dict
    )  # the SHA-256 of each file that is written out in the config

    def __repr__(self) -> str:
        return f"<Experiment {self.name}: {self.model.name}, {math.prod(self.shape)} points>"

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(entries) for entries in self.axes.values())

    @functools.cached_property
    def points(self) -> list[dict[str, Any]]:
        """All settings at each point of the grid, the last axis running fastest."""
        changes = [[{name: e.value, **e.carried} for e in entries] for name, entries in self.axes.items()]
        points = [dict(self.fixed)]
        for axis in changes:
            points = [point | change for point in points for change in axis]
        replacing = [p for p in self.model.parameters if p.replaces and p.name in self.fixed]
        for parameter, point in itertools.product(replacing, points):
            if parameter.replaces in point:
                del point[parameter.name]
        try:
            return [
                point | self._followers(point, [n for n in self.formulas if point[n] == self.fixed[n]])
                for point in points
            ]
        except Unworkable as problem:
            raise (problem.key if isinstance(problem.key, Node) else self.places[problem.key]).error(
                str(problem)
            ) from None

    def _followers(self, point: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
        values = self.model.written.words.values(point) if names else point
        found = {name: self.formulas[name].at(values) for name in names}
        return {
            name: int(value) if self.formulas[name].kind.kind == "integer" else value for name, value in found.items()
        }

    def settings(self, point: int, drawn: Mapping[str, Any]) -> dict[str, Any]:
        """Those of a point, with drawn values in place of its own. Raises Unworkable."""
        settings = self.points[point] | dict(drawn)
        return settings | self._followers(settings, self.following(drawn))

    def derived_from(self, names: Iterable[str]) -> set[str]:
        """These parameters, and those of the model that are formulas of them."""
        found = set(names)
        for name, amount in self.model.written.words.derived.items() if self.model.written else ():
            found |= {name} if found & amount.names else set()
        return found

    def following(self, names: Iterable[str]) -> list[str]:
        """The network's numbers that are formulas of these parameters."""
        names = self.derived_from(names) if self.formulas else set()
        return [name for name, amount in self.formulas.items() if names & amount.names and name not in names]

    @functools.cached_property
    def attributes(self) -> set[str]:
        """Those of the nodes that it may use. An order of nodes may be a parameter whose values name some."""
        named = self.model.uses_attributes.union(*(own.where for own in self.data.series.values()) if self.data else ())
        orders = {str(point[name]) for name in named & self.points[0].keys() for point in self.points}
        return {*named, *(orders - set(ORDERS)), self.groups or ""}

    @property
    def method_key(self) -> str:
        return method_key(self.points[0])

    @property
    def columns(self) -> list[str]:
        """The names that have a value at each point of its result."""
        return [*self.model.observables, *self.own.observables, *self.own.statistics]

    def without_own_outputs(self) -> "Experiment":
        """For a study whose runs give other numbers than the model's."""
        return replace(self, own=OwnOutputs(), fixed={key: own for key, own in self.fixed.items() if key != SAMPLE})

    def with_values(self, axis: str, values: Iterable[Any]) -> "Experiment":
        return replace(self, axes={**self.axes, axis: with_added(self.axes[axis], values)})

    def label(self, point: int) -> str:
        return show_place({name: self.points[point][name] for name in self.axes})

    def refusal(self, point: int, problem: Unworkable, drawn: Mapping[str, Any] | None = None) -> InputError:
        """An error that points to where the offending value of this point was written."""
        places = dict(self.places)
        for name, entries in self.axes.items():
            places |= next(e.places for e in entries if e.value == self.points[point][name])
        if drawn:
            named = [
                prior.distribution.node for name, prior in self.priors.items() if name == problem.key or len(drawn) == 1
            ]
            place = problem.key if isinstance(problem.key, Node) else self._place_of(problem.key, places)
            cause = f"{show_place(drawn)} can be drawn, and cannot run: {problem} Narrow the priors."
            return next(iter(named), place).error(cause)
        place = problem.key if isinstance(problem.key, Node) else self._place_of(problem.key, places)
        return place.error(f"{problem}{f' (At {self.label(point)}.)' if self.axes else ''}")

    def _place_of(self, key: str, places: Mapping[str, Node]) -> Node:
        """`key` is a name, or the end of a path in the network's section."""
        names = [p.name for p in self.network.parameters if key in endings(p)] if self.network else []
        names += [p.name for p in self.network.parameters if p.path[1] == key.split(".")[0]] if self.network else []
        ordered = [key, *names] if key in ("", *self.model.definition_keys) or not names else names
        found = next((places[name] for name in (*ordered, f"model.{key}") if name in places), None)
        return found or Node(None, places[""].source, places[""].line, key)

    @property
    def record(self) -> dict[str, Any]:
        optional = {"groups": self.groups, "nodes": self.by_node}
        return {"series": self.keep, "every": self.every} | {key: value for key, value in optional.items() if value}

    def _section(self, parameters: Iterable[Parameter]) -> dict[str, Any]:
        """What is nested stands there even if it is swept, since it says which parameters there are."""
        inner = {p.name: self.points[0][p.name] for p in parameters if p.name in self.points[0] and _is_nested(p)}
        return nested(parameters, inner | dict(self.fixed))

    def _axis(self, name: str) -> Any:
        entries = self.axes[name]
        values = [{"value": e.value, **e.carried} if e.carried else e.value for e in entries if not e.is_added]
        refinement = self.refinements.get(name)
        return refinement.plain(values, [e.value for e in entries if e.is_added]) if refinement else values

    def to_yaml(self) -> str:
        """A config with nothing left to defaults, which gives this experiment again."""
        model, definition = self._section(self.model.parameters), dict(self.model.definition)
        if named := model.pop("parameters", {}) | definition.pop("parameters", {}):
            definition = {"parameters": named, **definition}
        model = definition | model
        network = self.network and {"type": self.network.name, **self._section(self.network.parameters)}
        sweep, runs = {name: self._axis(name) for name in self.axes}, self.fixed["realizations"]
        config = {
            "title": self.title or None,
            "model": {"type": self.model.name, **model},
            "network": network,
            "time": {key: self.fixed[key] for key in (*TIME_KEYS, SAMPLE) if key in self.fixed} or None,
            **self.own.plain(),
            "priors": {name: prior.distribution.plain() for name, prior in self.priors.items()} or None,
            "data": self.data and self.data.plain,
            "posterior": self.posterior and self.posterior.plain(),
            "sweep": sweep or None,
            "realizations": self.precision.plain(runs) if self.precision else runs,
            "seed": self.seed,
            "record": self.record,
        }
        config = {key: value for key, value in config.items() if value is not None}
        return yaml.dump(
            config, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110
        )


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True
