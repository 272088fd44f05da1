"""A config's settings while `quick`, `--param` and `--set` change them, and the checks at the end."""

import math
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from epinet.config import demands
from epinet.config.axes import check_refinable, find_parameter, has_numbers, is_axis, read_axis, values_option
from epinet.config.data import locator, read_data
from epinet.config.demands import Precision, Refinement, read_precision, split_refinement
from epinet.config.experiment import TIME_KEYS, Entry, Experiment, with_added
from epinet.config.naming import meant_by
from epinet.config.priors import FromPosterior, Prior, read_posterior, read_prior
from epinet.config.sections import Sections
from epinet.errors import InputError
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node
from epinet.models.base import is_whole_steps, whole_steps
from epinet.models.compartments.definition.amounts import Amount

MAX_POINTS = 100_000
MAX_AXES = 8
# Settings of the experiment as a whole, which no sweep point can change.
_GLOBAL = ("title", "seed", "series", "every", "record.groups", "record.nodes")
_SECTION_PATHS = ("model", "model.parameters", "network", "time", "record", "sweep")
_QUICK_LIMITS = {"realizations": 4, "transient": 500, "measure": 500}
_QUICK_VALUES = 5
_POSTERIOR_RUNS = 1000


class Draft:
    def __init__(self, root: Node, folder: Path) -> None:
        """`folder` is what paths in the config are relative to."""
        read = Sections(root)
        self.root, self.sections = root, read.nodes
        self.model, self.network, self.known = read.model, read.network, read.known
        self.own = read.own_outputs()
        self.sweepable = {name: p for name, p in self.known.items() if name not in _GLOBAL}
        self.places = {
            name: node
            for name, node in read.written.items()
            if node.value is not None or self.known[name].default or self.known[name].required
        }
        self.precision: Precision | None = None
        if "realizations" in self.places and isinstance(self.places["realizations"].value, dict):
            self.precision, self.places["realizations"] = read_precision(self.places["realizations"])
        self.values = {name: self._read_fixed(name, node) for name, node in self.places.items()}
        self.axes: dict[str, tuple[Entry, ...]] = {}
        self.refinements: dict[str, Refinement] = {}
        self._added: dict[str, list[Any]] = {}
        for name, node in self._section("sweep").items():
            parameter = find_parameter(name, node, self.sweepable)
            if parameter.name in self.axes:
                raise node.error("is swept twice. Keep one.")
            self.axes[parameter.name] = self._read_axis(node, parameter)
        self.locate, self._given_anew = locator(root, folder), set[str]()
        self.data = read_data(self.sections["data"], self.model, self.locate) if self._section("data") else None
        self.priors: dict[str, Prior] = {}
        for name, node in self._section("priors").items():
            self._add_prior(name, node)
        fields = self.sections["model"].mapping()
        self.places = {key: fields[key] for key in self.model.definition_keys if key in fields} | self.places

    def copy(self) -> "Draft":
        twin = copy(self)
        vars(twin).update({name: copy(own) for name, own in vars(self).items() if isinstance(own, dict | set)})
        return twin

    def _add_prior(self, name: str, node: Node) -> None:
        words = self.model.written and self.model.written.words
        if words and name in words.derived:
            names = ", ".join(sorted(words.derived[name].names)) or "numbers"
            raise node.error(f"is a formula of {names}, and follows them. Give those the priors, or it a number.")
        parameter = find_parameter(name, node, self.sweepable)
        if {parameter.name, parameter.replaces} & {*self.axes, *self._carried(), *self.priors}:
            raise node.error("is swept, or has another prior. Keep one of the two.")
        if parameter.name == self.model.step_key:
            raise node.error("the times of a run are whole numbers of steps, so it cannot be drawn. Sweep it instead.")
        prior = read_prior(node, parameter, bool(words) and parameter.name in words.whole)
        self.values.pop(parameter.replaces, None)
        self.places.setdefault(parameter.name, node)
        if isinstance(prior, Node):
            self.values[parameter.name] = parameter.read(prior)
        else:
            self.priors[parameter.name] = prior
            if not isinstance(self.values.get(parameter.name), int | float):
                self.values[parameter.name] = prior.quantiles(0.5).item()

    def _carried(self) -> set[str]:
        return {key for entries in self.axes.values() for entry in entries for key in entry.carried}

    def _read_axis(self, node: Node, parameter: Parameter) -> tuple[Entry, ...]:
        values, self.refinements[parameter.name], added = split_refinement(node)
        self._added[parameter.name] = [parameter.read(value) for value in added]
        return read_axis(values, parameter, self.sweepable)

    def _read_fixed(self, name: str, node: Node) -> Any:
        is_list = is_axis(node, self.known[name]) and not self.known[name].several
        if name in self.sweepable and name != "realizations" and is_list:
            try:
                read_axis(split_refinement(node)[0], self.known[name], self.sweepable)
            except InputError:
                return self.known[name].read(node)  # it is no list of values either, which this will say
            raise node.error("needs a single value here. Lists of values to try belong under 'sweep'.")
        return self._read(self.known[name], node)

    def _read(self, parameter: Parameter, node: Node) -> Any:
        """A network's number may be a formula of the parameters of the user's model, and is then an Amount."""
        is_plain_number = parameter.kind in ("real", "integer") and not (parameter.words or parameter.in_words)
        if not (self.model.written and is_plain_number and parameter.path[:1] == ("network",)):
            return parameter.read(node)
        amount = self.model.written.words.amount(node, parameter)
        return amount if amount.names else int(amount.given) if parameter.kind == "integer" else amount.given

    def _section(self, name: str) -> dict[str, Node]:
        return self.sections[name].mapping() if name in self.sections else {}

    def _release(self, parameter: Parameter) -> None:
        """Forget what the config says about a parameter that is being given anew."""
        gone = {parameter.name, parameter.replaces}
        self.values.pop(parameter.replaces, None)
        self.axes.pop(parameter.replaces, None)
        self.priors = {name: prior for name, prior in self.priors.items() if name not in gone}
        self._given_anew |= {parameter.name} if parameter.path[:1] in (("model",), ("network",)) else set()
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
        entries = self._read_axis(node, parameter)
        self._release(parameter)
        self.axes[parameter.name] = tuple(e if e.carried else earlier.get(e.value, e) for e in entries)
        if self.values.get(parameter.name) not in [entry.value for entry in entries]:
            self.values.pop(parameter.name, None)

    def change(self, key: str, node: Node) -> str:
        """Fix a setting, or sweep it if given a list or a range. Returns its usual name."""
        section, _, name = key.rpartition(".")
        is_whole_path = section not in _SECTION_PATHS or meant_by(key, self.known)
        parameter = find_parameter(key if is_whole_path else name, node, self.known)
        if parameter.name == "realizations":
            self.precision, node = read_precision(node) if isinstance(node.value, dict) else (None, node)
        if is_axis(node, parameter) and parameter.name in self.sweepable:
            self._sweep_over(parameter, node)
            return parameter.name
        self._release(parameter)
        if node.value is None and not parameter.required:
            self.values.pop(parameter.name, None)
            self.axes.pop(parameter.name, None)
            return parameter.name
        self.values[parameter.name], self.places[parameter.name] = self._read(parameter, node), node
        if parameter.name in self.axes:
            self._drop_axis(parameter.name)
        return parameter.name

    def make_quick(self) -> None:
        """Apply the config's `quick` section. Without one, cut down runs, time and sweep values."""
        for key, node in self._section("quick").items():
            if key not in _SECTION_PATHS:
                self.change(key, node)
                continue
            for name, child in node.mapping().items():
                self.change(f"{key}.{name}", child)
        if "quick" in self.sections:
            return

        def cut(settings: Any) -> dict[str, Any]:
            return {
                key: min(value, type(value)(_QUICK_LIMITS[key])) if key in _QUICK_LIMITS else value
                for key, value in settings.items()
            }

        self.values, self.precision, self.refinements = cut(self.values), None, {}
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
                usual, value = parameter.sweep, self.values.get(parameter.name)
                if not usual and parameter.kind == "real" and isinstance(value, float) and value:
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

    def demand(self, refine: Node | None, precision: Node | None) -> None:
        """`refine` is for the axes that the config refines, or else for the last one of numbers."""
        if precision:
            error = demands.PRECISION.read(precision)
            if not self.precision and self.values.get("realizations", 1) == 1:
                self.values["realizations"] = demands.FEWEST_RUNS
            self.precision = replace(self.precision or Precision(precision, error), error=error)
        if refine:
            numeric = [name for name in self.axes if has_numbers(self.axes[name], self.known[name])]
            if not numeric:
                raise refine.error("needs a sweep over numbers, and this config has none. Add one.")
            for name in list(self._refined()) or numeric[-1:]:
                self.refinements[name] = replace(
                    self.refinements.get(name, Refinement(refine)), count=demands.REFINE.read(refine)
                )

    def _refined(self) -> dict[str, Refinement]:
        return {name: own for name, own in self.refinements.items() if own.count and name in self.axes}

    def posterior(self) -> FromPosterior | None:
        section = self._section("posterior")
        return read_posterior(self.sections["posterior"], self.locate, self._given_anew) if section else None

    def _absolute(self, settings: Any, places: Any) -> dict[str, Any]:
        files = [name for name in settings if self.known[name].kind == "file"]

        def located(value: Any, place: Node) -> Any:
            if isinstance(value, list):
                return [located(one, place) for one in value]
            return self.locate(place.holding(value))

        return {**settings, **{name: located(settings[name], places[name]) for name in files}}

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
        for demand in (*self._refined().values(), self.precision):
            demands.check_observable(demand, [*self.model.observables, *self.own.observables, *self.own.statistics])
        for axis, refinement in self._refined().items():
            check_refinable(self.axes[axis], self.known[axis], refinement)
        for parameter in self.known.values():
            if parameter.required and not self._everywhere(parameter.name):
                section = self.sections[parameter.path[0]]
                raise section.error(
                    f"'{parameter.name}' ({parameter.meaning}) is missing. Add it: {parameter.allowed()}."
                )
        timed = not {*self.values, *self.axes, *self._carried()}.isdisjoint(TIME_KEYS)
        if (timed or self.model.needs_time) and not self._everywhere("measure"):
            raise self.sections.get("time", self.sections["model"]).error(
                "the length of a run is missing. Add 'time: {transient: 1000, measure: 2000}'."
            )
        defaults = {p.name: p.default for p in self.known.values() if p.default is not None}
        if timed:
            defaults["transient"] = 0.0 if self.model.clock == "continuous" else 0
        if (step := self.values.get(self.model.step_key)) and not is_whole_steps(defaults["every"], step):
            defaults["every"] = whole_steps(defaults["every"], step) * step
        if posterior := self.posterior():
            defaults["realizations"] = _POSTERIOR_RUNS
        if "draws" in self.axes and (self.priors or posterior):
            raise self.sections.get("sweep", self.root).error("the result would use the name 'draws' twice. Rename it.")
        fixed = self._absolute(defaults | self.values, self.places)
        formulas = {key: own for key, own in fixed.items() if isinstance(own, Amount) and key not in self.axes}
        fixed |= {key: amount.plain for key, amount in formulas.items()}
        axes = {}
        for axis, entries in self.axes.items():
            fixed.pop(axis, None)
            resolved = [self._absolute({axis: e.value, **e.carried}, e.places) for e in entries]
            axes[axis] = tuple(Entry(s.pop(axis), s, e.places) for s, e in zip(resolved, entries, strict=True))
            if axis in self._refined():
                axes[axis] = with_added(axes[axis], self._added.get(axis, ()))
        title, seed, keep, every, groups, by_node = (fixed.pop(key, None) for key in _GLOBAL)
        places = self.places | {"": self.sections["model"]}
        record = keep, every, groups, bool(by_node)
        experiment = Experiment(name, title, self.model, self.network, fixed, axes, seed, *record, places)
        more: dict[str, Any] = {"refinements": self._refined(), "precision": self.precision, "own": self.own}
        more["formulas"] = {key: amount for key, amount in formulas.items() if key not in self.priors}
        more["given_anew"] = tuple(sorted(self._given_anew))
        return replace(experiment, priors=self.priors, data=self.data, posterior=posterior, **more)
