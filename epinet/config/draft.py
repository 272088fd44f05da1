"""A config's settings while `quick`, `--param` and `--set` change them, and the checks at the end."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from epinet.config.axes import find_parameter, is_axis, read_axis, spelled, values_option
from epinet.config.experiment import TIME_KEYS, Entry, Experiment
from epinet.errors import quoted, suggest
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node
from epinet.models import MODELS
from epinet.models.base import Model
from epinet.networks import NETWORKS
from epinet.networks.base import NetworkType

MAX_POINTS = 100_000
MAX_AXES = 8
MAX_REALIZATIONS = 10**8
SECTIONS = ("title", "model", "network", "time", "sweep", "realizations", "seed", "record", "quick")
REALIZATIONS = Parameter("realizations", "runs at each point", "integer", 1, low=1, high=MAX_REALIZATIONS)
# Settings of the experiment as a whole, which no sweep point can change.
_GLOBAL = ("title", "seed", "series", "every")
_QUICK_LIMITS = {"realizations": 4, "transient": 500, "measure": 500}
_QUICK_VALUES = 5


def _read_type(section: Node, table: dict[str, Any]) -> Any:
    node = section.required("type", next(iter(table)))
    if node.text() not in table:
        raise node.error(f"{quoted(node.text())} is not known. {suggest(node.text(), table)}")
    return table[node.text()]


def _general_parameters(model: Model) -> list[Parameter]:
    kind: Any = "real" if model.clock == "continuous" else "integer"
    time = [
        Parameter("transient", "time before averages begin", kind, high=1e10),
        Parameter("measure", "time that averages cover", kind, high=1e10, above_low=True),
    ]
    return [
        *(time if model.clock != "none" else []),
        REALIZATIONS,
        Parameter("title", "", "text", ""),
        Parameter("seed", "", "integer", high=math.inf),
        Parameter("series", "", "integer", 1, high=MAX_REALIZATIONS),
        Parameter("every", "", kind, 1 if kind == "integer" else 1.0, above_low=True),
    ]


class Draft:
    def __init__(self, root: Node, folder: Path) -> None:
        """`folder` is what paths in the config are relative to."""
        self.root, self.folder = root, folder
        self.sections = root.mapping(SECTIONS)
        self.values: dict[str, Any] = {}
        self.axes: dict[str, tuple[Entry, ...]] = {}
        self.places: dict[str, Node] = {}
        model_node = root.required("model", "{type: sirs}")
        self.model: Model = _read_type(model_node, MODELS)
        fields = model_node.mapping()
        if self.model.define:
            model_node.mapping(["type", *self.model.definition_keys, *(p.name for p in self.model.parameters)])
            self.model = self.model.define(model_node)
        self.places |= {key: fields.pop(key) for key in self.model.definition_keys if key in fields}
        self.network = self._read_network_type()
        others = [*(self.network.parameters if self.network else ()), *_general_parameters(self.model)]
        self.known = {p.name: p for p in (*self.model.parameters, *others)}
        self.sweepable = {name: p for name, p in self.known.items() if name not in _GLOBAL}

        if "parameters" in self.places:
            declared = self.places["parameters"].mapping()
            observables = [f"{name}{end}" for name in self.model.observables for end in ("", "_sem")]
            taken = {*(p.name for p in others), *observables, *self.model.series, *SECTIONS}
            for name in declared.keys() & (
                taken | {"runs", "resume", "kept", "realization", "sample", "byte", "node", "value", "from", "to"}
            ):
                raise declared[name].error("this name already has a meaning here. Rename the parameter.")
            fields |= declared
        self._read_section(fields, [p.name for p in self.model.parameters])
        if self.network:
            self._read_section(self.sections["network"].mapping(), [p.name for p in self.network.parameters])
        if "time" in self.sections and self.model.clock == "none":
            raise self.sections["time"].error(f"the model {self.model.name} has no time. Remove this section.")
        for section, names in (("time", TIME_KEYS), ("record", ("series", "every"))):
            if section in self.sections:
                self._read_section(self.sections[section].mapping(names), list(names))
        top = ("title", "realizations", "seed")
        self._read_section({key: node for key, node in self.sections.items() if key in top}, list(top))
        for name, node in self._section("sweep").items():
            parameter = find_parameter(name, node, self.sweepable)
            if parameter.name in self.axes:
                raise node.error("is swept twice. Keep one.")
            self.axes[parameter.name] = read_axis(node, parameter, self.sweepable)

    def _section(self, name: str) -> dict[str, Node]:
        return self.sections[name].mapping() if name in self.sections else {}

    def _read_network_type(self) -> NetworkType | None:
        if not self.model.population:
            example = "{type: watts_strogatz, n: 1e4, k: 3, p: 0.1}"
            network: NetworkType = _read_type(self.root.required("network", example), NETWORKS)
            return network
        if "network" in self.sections:
            raise self.sections["network"].error(f"the model {self.model.name} has no network. Remove this section.")
        return None

    def _read_section(self, fields: dict[str, Node], names: list[str]) -> None:
        for written, node in fields.items():
            name = spelled(written, dict.fromkeys(names))
            if written == "type":
                continue
            if name not in names:
                elsewhere = " It belongs in another section." if name in self.known else ""
                raise node.error(f"unknown key.{elsewhere} {suggest(written, names)}")
            parameter = self.known[name]
            if twice := self.values.keys() & {name, parameter.replaces}:
                raise node.error(f"'{twice.pop()}' is given too, and means the same. Keep one.")
            if node.value is not None or parameter.default or parameter.required:
                self.values[name], self.places[name] = parameter.read(node), node

    def _release(self, parameter: Parameter) -> None:
        """Forget what the config says about a parameter that is being given anew."""
        gone = {parameter.name, parameter.replaces}
        self.values.pop(parameter.replaces, None)
        self.axes.pop(parameter.replaces, None)
        for name, entries in self.axes.items():
            self.axes[name] = tuple(
                Entry(
                    entry.value,
                    {key: value for key, value in entry.carried.items() if key not in gone},
                    {key: place for key, place in entry.places.items() if key == name or key not in gone},
                )
                for entry in entries
            )

    def _drop_axis(self, name: str) -> None:
        """Fix a swept parameter at its plain value, or else its first, with what that entry carries."""
        entries = self.axes.pop(name)
        value = self.values.get(name, entries[0].value)
        for entry in entries:
            if entry.value == value:
                self.values |= {name: value, **entry.carried}
                self.places = (
                    self.places | dict(entry.places) | ({name: self.places[name]} if name in self.places else {})
                )

    def _sweep_over(self, parameter: Parameter, node: Node) -> None:
        earlier = {entry.value: entry for entry in self.axes.get(parameter.name, ())}
        entries = read_axis(node, parameter, self.sweepable)
        self._release(parameter)
        self.axes[parameter.name] = tuple(e if e.carried else earlier.get(e.value, e) for e in entries)
        if self.values.get(parameter.name) not in [entry.value for entry in entries]:
            self.values.pop(parameter.name, None)

    def change(self, key: str, node: Node) -> str:
        """Fix a setting, or sweep it if given a list or a range. Returns its usual name."""
        section, _, name = key.rpartition(".")
        if section not in ("", "model", "model.parameters", "network", "time", "record", "sweep"):
            raise node.error(f"there is no section {quoted(section)}. Give the parameter's bare name.")
        parameter = find_parameter(name, node, self.known)
        if is_axis(node, parameter) and parameter.name in self.sweepable:
            self._sweep_over(parameter, node)
            return parameter.name
        self._release(parameter)
        if node.value is None and not parameter.required:
            self.values.pop(parameter.name, None)
            self.axes.pop(parameter.name, None)
            return parameter.name
        self.values[parameter.name], self.places[parameter.name] = parameter.read(node), node
        if parameter.name in self.axes:
            self._drop_axis(parameter.name)
        return parameter.name

    def make_quick(self) -> None:
        """Apply the config's `quick` section. Without one, cut down runs, time and sweep values."""
        for key, node in self._section("quick").items():
            nested = key in ("model", "network", "time", "record", "sweep")
            for name, child in node.mapping().items() if nested else [(key, node)]:
                self.change(name, child)
        if "quick" in self.sections:
            return

        def cut(settings: Any) -> dict[str, Any]:
            return {
                key: min(value, type(value)(_QUICK_LIMITS[key])) if key in _QUICK_LIMITS else value
                for key, value in settings.items()
            }

        self.values = cut(self.values)
        for name, entries in self.axes.items():
            kept = sorted({round(i * (len(entries) - 1) / (_QUICK_VALUES - 1)) for i in range(_QUICK_VALUES)})
            self.axes[name] = tuple(replace(entries[i], carried=cut(entries[i].carried)) for i in kept)

    def sweep_only(self, requests: list[tuple[str, Node | None]]) -> list[str]:
        """Replace the config's sweep. A request without values takes the config's, or the usual range."""
        names: list[str] = []
        for written, node in requests:
            option = Node(None, "--param", key=written)
            parameter = find_parameter(written, option, self.sweepable)
            if parameter.name in names:
                raise option.error("is given twice. Keep one.")
            names.append(parameter.name)
            if node is None and parameter.name not in self.axes:
                usual = parameter.sweep
                if not usual and parameter.kind == "real" and (value := self.values.get(parameter.name)):
                    usual = ",".join(f"{value * fifths / 5:.6g}" for fifths in range(1, 11))
                if not usual:
                    raise option.error("has no usual range. Give one with --values.")
                node = values_option(usual, "--param", written)
            if node is not None:
                self._sweep_over(parameter, node)
            self._release(parameter)
        for name in [name for name in self.axes if name not in names]:
            self._drop_axis(name)
        self.axes = {name: self.axes[name] for name in names if name in self.axes}
        return names

    def _absolute(self, settings: Any, places: Any) -> dict[str, Any]:
        if "path" not in settings or not self.network or self.network.generator:
            return dict(settings)
        folder = self.folder if places["path"].source == self.root.source else Path()
        return {**settings, "path": os.path.abspath(folder / os.path.expanduser(settings["path"]))}

    def _check_sweep(self) -> None:
        where = self.sections.get("sweep", self.root)
        points = math.prod(len(entries) for entries in self.axes.values())
        if points > MAX_POINTS or len(self.axes) > MAX_AXES:
            raise where.error(
                f"{points:,} points on {len(self.axes)} axes; the limits are {MAX_POINTS:,} and {MAX_AXES}. "
                "Use fewer values, or split the sweep."
            )
        for name, entries in self.axes.items():
            if self.known[name].replaces in self.axes:
                raise where.error(f"'{name}' and '{self.known[name].replaces}' mean the same. Sweep one.")
            for entry in entries:
                for key in entry.carried:
                    if key in self.axes or self.known[key].replaces in self.axes:
                        raise entry.places[key].error("is swept, so an entry cannot set it. Remove one of the two.")

    def _everywhere(self, name: str) -> bool:
        carried = any(all(name in entry.carried for entry in entries) for entries in self.axes.values())
        return carried or name in self.values or name in self.axes

    def finish(self, name: str) -> Experiment:
        self._check_sweep()
        for parameter in self.known.values():
            if parameter.required and not self._everywhere(parameter.name):
                section = self.sections["model" if parameter in self.model.parameters else "network"]
                raise section.error(
                    f"'{parameter.name}' ({parameter.meaning}) is missing. Add it: {parameter.allowed()}."
                )
        carried = {key for entries in self.axes.values() for entry in entries for key in entry.carried}
        timed = any(key in self.values or key in self.axes or key in carried for key in TIME_KEYS)
        if (timed or self.model.needs_time) and not self._everywhere("measure"):
            raise self.sections.get("time", self.sections["model"]).error(
                "the length of a run is missing. Add 'time: {transient: 1000, measure: 2000}'."
            )
        defaults = {p.name: p.default for p in self.known.values() if p.default is not None}
        if timed:
            defaults["transient"] = 0.0 if self.model.clock == "continuous" else 0
        fixed = self._absolute(defaults | self.values, self.places)
        axes = {}
        for axis, entries in self.axes.items():
            fixed.pop(axis, None)
            resolved = [self._absolute({axis: e.value, **e.carried}, e.places) for e in entries]
            axes[axis] = tuple(Entry(s.pop(axis), s, e.places) for s, e in zip(resolved, entries, strict=True))
        title, seed, keep, every = (fixed.pop(key, None) for key in _GLOBAL)
        places = self.places | {"": self.sections["model"]}
        return Experiment(name, title, self.model, self.network, fixed, axes, seed, keep, every, places)
