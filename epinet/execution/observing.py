"""The user's own observables, as a task works them out: functions of time in the kernel, and the rest with numpy."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import SAMPLE, Experiment
from epinet.config.observables import NODES, TIME, functions_in
from epinet.inputs.expressions import Tree, on_arrays
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models import period, sampling
from epinet.models.base import Outputs
from epinet.models.operations import ADD, SIGNS
from epinet.models.sampling import FUNCTIONS, Progress, Sampler
from epinet.networks.base import Allocate

_NEED_HISTORY = (sampling.PERIOD, sampling.CORRELATION_TIME)
_SMALL_POWERS = (2, 3, 4)  # which are much faster as products
_MOST_SAMPLES = 1e15
_NO_SAMPLER = Sampler()  # which no kernel reads


def parameter_values(experiment: Experiment, settings: Settings, nodes: int, names: Mapping[str, Node]) -> list[float]:
    written = experiment.model.written
    values = {NODES: nodes, **(written.words.values(settings) if written and names else settings)}
    for name in (name for name in names if not isinstance(values.get(name), int | float)):
        raise Unworkable(
            names[name], f"the parameter {name} is not set to a number. Give it one, or leave it out here."
        )
    return [values[name] for name in names]


def numbers_of(experiment: Experiment, settings: Settings, nodes: int) -> list[float]:
    """Those of a run: the time between its samples, and the parameters that its own observables name."""
    model = experiment.model
    if SAMPLE in settings and model.step_key in settings:
        raise Unworkable(SAMPLE, "a model in steps is sampled at the end of each step. Remove it.")
    spacing = settings.get(model.step_key) or settings.get(SAMPLE, 1)
    if settings.get("measure", 0) > _MOST_SAMPLES * spacing:
        raise Unworkable(
            SAMPLE if SAMPLE in settings else "measure", "a run would have too many samples. Raise time.sample."
        )
    return [spacing, *parameter_values(experiment, settings, nodes, experiment.own.parameters)]


def most_samples(timing: Array, numbers: Array) -> float:
    """That any of these runs measures."""
    return float(np.ptp(timing, axis=1).max() / numbers[:, sampling.SPACING].min())


def _named(tree: Tree) -> Tree:
    """With each function of time as a name."""
    if not isinstance(tree, tuple):
        return tree
    return repr(tree) if tree[0] in FUNCTIONS else (tree[0], *map(_named, tree[1:]))


def _with_products(tree: Tree) -> Tree:
    if not isinstance(tree, tuple):
        return tree
    sign, *parts = tree[0], *map(_with_products, tree[1:])
    if sign != "^" or parts[1] not in _SMALL_POWERS:
        return sign, *parts
    square = "*", parts[0], parts[0]
    return square if parts[1] == 2 else ("*", square, parts[0] if parts[1] == 3 else square)


def _leaves(tree: Tree) -> list[Tree]:
    return [leaf for part in tree[1:] for leaf in _leaves(part)] if isinstance(tree, tuple) else [tree]


class _Assembler:
    """Each part of the formulas gets one register, however often it stands there."""

    def __init__(self, outputs: Outputs, parameters: list[str], insides: list[Tree]) -> None:
        self._outputs, leaves = outputs, dict.fromkeys(leaf for tree in insides for leaf in _leaves(tree))
        self.literals = [leaf for leaf in leaves if isinstance(leaf, float)]
        fixed = {own: 1 + i for i, own in enumerate([*parameters, *self.literals]) if own not in outputs.series}
        self.instructions = [(sampling.NUMBER, place, 0, 0.0) for place in fixed.values()]
        self._registers: dict[Tree, int] = {leaf: register for register, leaf in enumerate(fixed)}
        self.first_varying = len(fixed)
        self.results = [self._register(tree) for tree in insides]

    def _instruction(self, tree: Tree) -> tuple[int, int, int]:
        if isinstance(tree, tuple):
            parts = [self._register(part) for part in tree[1:]]
            return ADD + SIGNS.index(tree[0]), parts[0], parts[-1]
        if tree == TIME and TIME not in self._outputs.series:
            return sampling.TIME, 0, 0
        return (
            sampling.OF_FLOW if tree in self._outputs.flows else sampling.OF_SERIES,
            self._outputs.series.index(tree),
            0,
        )

    def _register(self, tree: Tree) -> int:
        if tree not in self._registers:
            self.instructions.append((*self._instruction(tree), 0.0))
            self._registers[tree] = len(self.instructions) - 1
        return self._registers[tree]


@dataclass(frozen=True)
class Observing:
    """It is plain data, which is sent to other machines. A run's row holds the model's observables, the user's, and
    then the functions of time."""

    outputs: Outputs  # the model's
    formulas: Mapping[str, list[Tree]]  # each with its condition, if it has one
    parameters: list[str]
    functions: list[str]
    kinds: list[int]
    code: _Assembler
    frame_times: Array = field(default_factory=lambda: np.zeros(0))
    frames: Array = field(default_factory=lambda: np.zeros(0, np.uint8))

    @staticmethod
    def of(experiment: Experiment, outputs: Outputs) -> "Observing":
        own, parameters = experiment.own.observables, list(experiment.own.parameters)
        functions = [
            *dict.fromkeys(f for formula in own.values() for tree in formula.trees for f in functions_in(tree))
        ]
        return Observing(
            outputs=outputs,
            formulas={name: [_named(tree) for tree in formula.trees] for name, formula in own.items()},
            parameters=parameters,
            functions=list(map(repr, functions)),
            kinds=[FUNCTIONS.index(name) for name, _ in functions],
            code=_Assembler(outputs, parameters, [_with_products(inside) for _, inside in functions]),
        )

    @property
    def takes_samples(self) -> bool:
        return bool(self.functions or len(self.frames))

    def with_frames(self, times: Array, frames: Array) -> "Observing":
        """A run then writes the states of its first nodes into `frames`, by time and node."""
        return replace(self, frame_times=times, frames=frames.reshape(-1))

    def numbers(self, rows: list[list[float]]) -> Array:
        """From rows of `numbers_of`."""
        return np.array([[*row, *self.code.literals] for row in rows], float)

    def new_sampler(self, new: Allocate, nodes: int, samples: float) -> Sampler:
        """`samples` is the most that a run measures."""
        if not self.takes_samples:
            return _NO_SAMPLER
        instructions, series = np.array(self.code.instructions, sampling.INSTRUCTION), len(self.outputs.series)
        has_history = np.isin(self.kinds, _NEED_HISTORY)
        room = int(min(samples + 2, period.MAX_SAMPLES)) * bool(has_history.any())
        functions = zip(self.kinds, self.code.results, room * (np.cumsum(has_history) - 1), strict=True)
        progress: dict[str, Any] = {
            name: Progress(sums=np.zeros(len(self.kinds), sampling.SUMS), marks=np.zeros(series))
            for name in ("now", "saved")
        }
        return Sampler(
            instructions=instructions,
            first_varying=self.code.first_varying,
            has_time=sampling.TIME in instructions["operation"],
            functions=np.array(list(functions), sampling.FUNCTION),
            flows=instructions["left"][instructions["operation"] == sampling.OF_FLOW],
            nodes=nodes,
            history_room=room,
            histories=new(room * has_history.sum(), float),
            spectrum=new(period.spectrum_length(room), np.complex128),
            row=np.zeros(series),
            frame_times=self.frame_times,
            frames=self.frames,
            **progress,
        )

    def completed(self, rows: Array, numbers: Array) -> Array:
        """Runs' rows with their own observables, and without the functions of time. `numbers` is by run too."""
        if not self.formulas:
            return rows
        first, end = len(self.outputs.observables), rows.shape[1] - len(self.functions)
        values = dict(zip(self.parameters, numbers.T[1:], strict=False))
        values |= dict(zip([*self.outputs.observables, *self.functions], [*rows.T[:first], *rows.T[end:]], strict=True))
        for column, (name, trees) in enumerate(self.formulas.items(), first):
            value, *conditions = (on_arrays(tree, values) for tree in trees)
            rows[:, column] = np.where(np.nan_to_num(conditions[0]), value, np.nan) if conditions else value
            values[name] = rows[:, column]
        return rows[:, :end]
