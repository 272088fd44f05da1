"""An experiment made ready to run: networks read, values checked together, costs estimated."""

import copy
import itertools
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import TIME_KEYS, Experiment
from epinet.config.naming import nested
from epinet.config.observables import NODES
from epinet.errors import quoted, suggest
from epinet.execution import streams
from epinet.execution.draws import Drawing, Draws, extremes, from_priors
from epinet.execution.observing import Observing, numbers_of, parameter_values
from epinet.inputs.parameters import Settings, Unworkable
from epinet.models import MODELS
from epinet.models.base import Outputs, Runnable, SetUp, Study, horizon_of, is_whole_steps, whole_steps
from epinet.models.plain import PlainKernel
from epinet.networks.base import Size
from epinet.networks.blueprint import Blueprint, blueprint_of, blueprint_on
from epinet.networks.own.assembly import OwnNetwork
from epinet.networks.own.library import Library
from epinet.networks.record import PARTS, Traits
from epinet.storage.description import NO_ORIGIN, Description, sample_limits

log = logging.getLogger("epinet")
MAX_SAMPLES = 10**7
MAX_RECORDED_GROUPS = 200
_CHECKED = 4  # groups, and points of each, at which the extremes of the priors are tried
_SECONDS_A_LINK = 8e-9  # to generate a network


@dataclass(eq=False)
class Stage:
    """One setting of the network, with the model fitted to it."""

    traits: Traits
    blueprint: Blueprint | None
    own: OwnNetwork | None
    set_up: Callable[[Settings], SetUp]


@dataclass(eq=False)
class Group:
    """Sweep points that share their engine, and their network realization by realization."""

    stage: Stage
    engine: Runnable
    points: list[int] = field(default_factory=list)
    worker_bytes: int = 0  # once it has been estimated

    @property
    def size(self) -> Size:
        return self.stage.traits.size

    @property
    def blueprint(self) -> Blueprint | None:
        """What is to be built for its runs."""
        return self.stage.blueprint if self.engine.needs_network else None


class Plan:
    def __init__(self, experiment: Experiment, library: Library | None = None, drawing: Drawing = from_priors) -> None:
        """`library` holds the caller's graph, and the networks that an earlier plan has read already."""
        self.experiment, self.library = experiment, library or Library()
        self.drawing, self._draws = drawing, dict[tuple[int | None, int], Draws]()
        self.is_open_ended = False  # whether a study may ask for more runs, though the config does not say so
        self.usable_memory = 0.0  # once it has been asked for
        points = experiment.points
        self.timed = "measure" in points[0]
        self.timing = np.array([(point.get("transient", 0), horizon_of(point)) for point in points], float)
        self.limits = sample_limits(self.timing[:, 1], experiment.every, experiment.model.outputs)
        self.wanted = np.array([point["realizations"] for point in points])
        self.nodes, self.seconds = np.empty(len(points), np.int64), np.empty(len(points))
        self.values: list[list[float]] = []
        self.numbers: list[list[float]] = []  # for the user's own observables
        self._of_statistics: list[list[float]] = []  # the parameters that they name
        self.advice: dict[str, None] = {}
        self._stages: dict[str, Stage] = {}
        self._stage_of: list[Stage] = []
        self._groups: dict[tuple[Stage, int], Group] = {}
        for index, point in enumerate(points):
            try:
                self._add_point(index, point)
            except Unworkable as problem:
                raise experiment.refusal(index, problem) from None
        self.library.close_files()
        self.groups = list(self._groups.values())
        self.observing = Observing.of(experiment, self._outputs())
        self.outputs = self._with_own(self.observing.outputs)
        self._share_costs()
        for drawn, group in itertools.product(list(extremes(experiment.priors)), self.groups[:_CHECKED]):
            for point in group.points[:: 1 + len(group.points) // _CHECKED]:
                self.set_up_with(point, drawn)

    def of(self, experiment: Experiment) -> "Plan":
        """That of a like experiment, on the same networks and draws."""
        return Plan(experiment, self.library, self.drawing)

    @property
    def draws(self) -> Draws:
        if (key := (self.experiment.seed, int(self.wanted.max()))) not in self._draws:
            self._draws = {key: self.drawing(self.experiment, key[1])}
        return self._draws[key]

    def draws_networks(self, names: Iterable[str]) -> bool:
        """Whether any of these parameters decides the network."""
        network, population = self.experiment.network, self.experiment.model.population
        return not {*names, *self.experiment.following(names)}.isdisjoint(
            [p.name for p in network.parameters] if network else [population]
        )

    def _network_settings(self, point: Settings) -> Settings:
        network = self.experiment.network
        return nested(network.parameters, point) if network else {"n": point[self.experiment.model.population]}

    def set_up_with(self, point: int, drawn: Settings) -> tuple[Stage, SetUp]:
        stage = self.stage_of(point)
        try:
            settings = self.experiment.settings(point, drawn)
            if self.draws_networks(drawn):
                if stage.own or self.experiment.by_node:
                    raise Unworkable("", "only a generated network can be drawn, and not with record.nodes.")
                stage = self._new_stage(self._network_settings(settings))
            return stage, stage.set_up(settings)
        except Unworkable as problem:
            raise self.experiment.refusal(point, problem, drawn) from None

    def numbers_with(self, point: int, drawn: Settings, stage: Stage) -> list[float]:
        if not self.experiment.own.parameters:
            return self.numbers[point]
        return numbers_of(self.experiment, self.experiment.settings(point, drawn), stage.traits.size.nodes)

    def _add_point(self, index: int, point: Settings) -> None:
        experiment = self.experiment
        model, settings = experiment.model, self._network_settings(point)
        if (key := repr(settings)) not in self._stages:
            self._stages[key] = self._new_stage(settings)
        stage = self._stages[key]
        engine, values, advice, seconds = stage.set_up(point)
        self._check_steps(point)
        if self.limits[index] > MAX_SAMPLES:
            reason = f"a series would have {self.limits[index]:,} samples; the limit is {MAX_SAMPLES:,}."
            raise Unworkable("every" if "every" in experiment.places else "measure", f"{reason} Raise record.every.")
        if (stage, id(engine)) not in self._groups:
            self._groups[stage, id(engine)] = Group(stage, engine)
        self._groups[stage, id(engine)].points.append(index)
        self.values.append(values)
        self.numbers.append(numbers_of(experiment, point, stage.traits.size.nodes))
        self._of_statistics.append(
            parameter_values(experiment, point, stage.traits.size.nodes, experiment.own.statistics_parameters)
        )
        self._stage_of.append(stage)
        self.advice |= {advice: None} if advice else {}
        self.nodes[index], self.seconds[index] = (
            stage.traits.size.nodes,
            seconds or model.seconds(point, stage.traits.size),
        )

    def _check_steps(self, point: Settings) -> None:
        experiment, step = self.experiment, point.get(self.experiment.model.step_key, 0)
        times = {key: point[key] for key in TIME_KEYS if key in point}
        times |= {"every": experiment.every} if experiment.model.series else {}
        for key in (key for key, time in times.items() if step and not is_whole_steps(time, step)):
            name, nearest = "record.every" if key == "every" else f"time.{key}", whole_steps(times[key], step) * step
            reason = f"{name} is {times[key]:.12g}, and no whole number of steps of {step:.12g}."
            raise Unworkable(
                key if key in experiment.places else experiment.model.step_key, f"{reason} Make it {nearest:.15g}."
            )

    def _new_stage(self, settings: Settings) -> Stage:
        experiment, blueprint, own = self.experiment, None, None
        network, model = experiment.network, experiment.model
        if network is None:
            traits = Traits(Size(settings["n"], 0))
        else:
            own = self.library.network(settings) if network.is_own else self.library.layers(settings.get("layers", {}))
            own = own and own.using(experiment.attributes, model.uses_labels)
            blueprint = blueprint_on(own, settings) if own else blueprint_of(network.name, settings)
            traits = next(part.traits for part in (blueprint, own) if part)
            self.advice |= dict.fromkeys(blueprint.notes if blueprint else ())
        for part in sorted(traits.parts - model.uses):
            able = " or ".join(other.name for other in MODELS.values() if part in other.uses)
            reason = f"the model {model.name} cannot use {PARTS[part]} ('{part}'). Leave that out, or use {able}."
            raise Unworkable(part if network and network.is_own else "layers" if part == "layer" else "n", reason)
        return Stage(traits, blueprint, own, self._fitted(traits))

    def _fitted(self, traits: Traits) -> Callable[[Settings], SetUp]:
        experiment, model = self.experiment, self.experiment.model
        if model.fit_to:
            self._check_groups(traits)
            return model.fit_to(traits, Study(experiment.groups, experiment.by_node, bool(experiment.priors)))
        if experiment.groups or experiment.by_node:
            key = "record.groups" if experiment.groups else "record.nodes"
            raise Unworkable(key, f"the model {model.name} cannot record by group or by node. Use compartments.")
        engine, values = PlainKernel(model.name), model.values
        assert values is not None
        return lambda point: SetUp(engine, values(point, traits.size.nodes))

    def _check_groups(self, traits: Traits) -> None:
        if not (name := self.experiment.groups):
            return
        if name not in traits.attributes:
            reason = f"the nodes have no attribute {quoted(name)}. {suggest(name, traits.attributes)}"
            raise Unworkable("record.groups", reason)
        if not (traits.population or 0 < len(traits.attributes[name] or ()) <= MAX_RECORDED_GROUPS):
            reason = f"it needs 1 to {MAX_RECORDED_GROUPS} groups that all runs share. Choose another attribute."
            raise Unworkable("record.groups", reason)

    def _outputs(self) -> Outputs:
        experiment, outputs = self.experiment, self.experiment.model.outputs
        all_traits = [stage.traits for stage in self._stages.values()]
        if experiment.groups:
            groups = {tuple(traits.attributes[experiment.groups] or ()) for traits in all_traits}
            self._check_shared("record.groups", len(groups), ("groups", "group"))
            outputs = replace(outputs, groups=groups.pop(), has_arrivals=all_traits[0].population is not None)
        if experiment.by_node:
            nodes = {(traits.size.nodes, tuple(traits.labels)) for traits in all_traits}
            self._check_shared("record.nodes", len(nodes), ("nodes",))
            outputs = replace(outputs, recorded_nodes=nodes.pop()[0])
        return outputs

    def _with_own(self, outputs: Outputs) -> Outputs:
        own = {name: formula.meaning for name, formula in self.experiment.own.observables.items()}
        if not own:
            return outputs
        leading = [*own, *(outputs.leading or outputs.observables)]
        return replace(outputs, observables={**outputs.observables, **own}, headline=leading[0], leading=leading)

    def _statistics(self) -> dict[str, Any]:
        """All that a result needs to work them out."""
        experiment, own, drawn = self.experiment, self.experiment.own, self.draws.values
        moving = {*experiment.derived_from(drawn), *experiment.following(drawn), *[NODES] * ("side" in drawn)}
        for name in sorted(own.statistics_parameters.keys() & moving):
            reason = f"{name} differs from run to run. Use it under 'observables', and take the mean of that here."
            raise own.statistics_parameters[name].error(reason)
        formulas = {name: [formula.meaning, formula.of.tree] for name, formula in own.statistics.items()}
        by_point = dict(zip(own.statistics_parameters, map(list, zip(*self._of_statistics, strict=True)), strict=True))
        return {"formulas": formulas, "parameters": by_point} if formulas else {}

    def _check_shared(self, key: str, variants: int, names: tuple[str, ...]) -> None:
        place = self.experiment.places[key]
        if variants > 1:
            raise place.error(f"the sweep's points have different {names[0]}. Run them as separate experiments.")
        for name in self.experiment.axes.keys() & set(names):
            raise place.error(f"the result would use the name '{name}' twice. Rename that parameter.")

    def _share_costs(self) -> None:
        experiment = self.experiment
        if (cheap := experiment.model.one_pass_serves) in experiment.axes:
            self.seconds /= len(experiment.axes[cheap])
            others = [name for name in experiment.axes if name != cheap]
            for group in self.groups:  # the points of one pass must follow each other
                group.points.sort(key=lambda point: [experiment.points[point][name] for name in others])
        for group in self.groups:
            if group.stage.blueprint and group.stage.blueprint.is_random:
                self.seconds[group.points] += _SECONDS_A_LINK * group.size.links / len(group.points)

    def wanting(self, wanted: Array) -> "Plan":
        """The same, with other numbers of runs."""
        plan = copy.copy(self)
        plan.wanted, plan.usable_memory = wanted, 0.0
        return plan

    def stage_of(self, point: int) -> Stage:
        return self._stage_of[point]

    def values_of(self, points: list[int]) -> Array:
        """One row for each of these points of one group."""
        return np.array([self.values[point] for point in points], float)

    def describe(self, outputs: Outputs | None = None) -> Description:
        """What the result will say of itself. One that is being extended keeps its own `outputs`."""
        experiment = self.experiment
        own = [stage for stage in self._stages.values() if stage.own]
        origin_of, methods = np.full(len(self.wanted), NO_ORIGIN), np.full(len(self.wanted), "", object)
        for group in self.groups:
            methods[group.points] = group.engine.method
            origin_of[group.points] = own.index(group.stage) if own else NO_ORIGIN
        notes = {**self.draws.notes, "tables": dict(experiment.tables), "statistics": self._statistics()}
        notes["own_observables"] = list(experiment.own.observables)
        return Description(
            name=experiment.name,
            title=experiment.title,
            seed=experiment.seed or 0,
            config=experiment.to_yaml(),
            model=experiment.model.name,
            outputs=outputs or self.outputs,
            axes={name: [entry.value for entry in entries] for name, entries in experiment.axes.items()},
            keep=experiment.keep,
            every=experiment.every,
            timed=self.timed,
            wanted=self.wanted,
            limits=self.limits,
            nodes=self.nodes,
            origins=[stage.own.origin for stage in own if stage.own],
            origin_of=origin_of,
            methods=methods.tolist() if methods.any() else [],
            is_settled=not (experiment.refinements or experiment.precision or self.is_open_ended),
            arrays=self.draws.arrays,
            notes={key: note for key, note in notes.items() if note},
        )

    def network_key(self, group: Group, drawn: Settings) -> Array:
        seed = self.draws.network_seed
        experiment = self.experiment if seed is None else replace(self.experiment, seed=seed)
        return streams.network_key(experiment, self.experiment.settings(group.points[0], drawn))

    def run_key(self, group: Group, point: int) -> Array:
        own = group.stage.own
        return streams.run_key(self.experiment, self.experiment.points[point], own.origin.digest if own else None)
