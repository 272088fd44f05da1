"""The tables of `epinet r0`."""

import itertools
import logging
import math
from dataclasses import replace
from typing import Any

import numpy as np

from epinet.analysis.table import Row, Table, beside, shown_place, table_of
from epinet.config.axes import find_parameter
from epinet.config.experiment import Experiment, show_place
from epinet.errors import InputError
from epinet.execution.runner import seeded
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node
from epinet.networks.own.library import Library
from epinet.studies.calibration.scenarios import plan_of
from epinet.studies.reproduction import Reproduction, estimates, generations, over_draws
from epinet.studies.targeting import value_for

log = logging.getLogger("epinet")
_DRAWS, _OUTBREAKS_A_DRAW = 500, 4000  # which leave about 1% of noise in each


def _places(experiment: Experiment) -> list[Row]:
    return [{name: point[name] for name in experiment.axes} for point in experiment.points]


def _table(places: list[Row], answers: list[Any]) -> Table:
    rows = [beside(place, answer._asdict()) for place, answer in zip(places, answers, strict=True)]
    shown = [
        beside(shown_place(place), {name: f"{value:.4g}" for name, value in answer._asdict().items()})
        for place, answer in zip(places, answers, strict=True)
    ]
    return table_of(rows, shown)


def _at_its_values(experiment: Experiment) -> Experiment:
    if experiment.priors:
        log.info(
            "The priors are left out: this is for %s.", show_place({n: experiment.fixed[n] for n in experiment.priors})
        )
    return seeded(experiment)


def r0_table(experiment: Experiment, library: Library, state: str | None, precision: float, **options: Any) -> Table:
    if experiment.posterior:
        counting = generations(seeded(experiment), library, state, _OUTBREAKS_A_DRAW)
        found = over_draws(plan_of(counting, library).wanting(np.full(len(counting.points), _DRAWS)), **options)
    else:
        counting = generations(_at_its_values(experiment), library, state)
        found = estimates(counting, library, precision, **options)
    if not any(own.first_case for own in found):
        log.warning("The first case never infected anybody. Check the rate and its units.")
    return _table(_places(counting), found)


def _tunable(experiment: Experiment, name: str) -> Parameter:
    parameters = (*experiment.model.parameters, *(experiment.network.parameters if experiment.network else ()))
    option = Node(None, "--param", key=name)
    if name in (derived := experiment.model.written.words.derived):
        raise option.error(f"follows from {', '.join(sorted(derived[name].names))}. Name one of those.")
    parameter = find_parameter(name, option, {p.name: p for p in parameters})
    if parameter.kind != "real" or parameter.name not in experiment.points[0]:
        raise option.error("needs to be a number that can take any value, and that R0 depends on. Name another.")
    return parameter


def target_table(
    experiment: Experiment,
    library: Library,
    state: str | None,
    precision: float,
    name: str,
    target: float,
    **options: Any,
) -> Table:
    if experiment.posterior:
        raise InputError("--target sets a parameter, and --posterior draws them. Leave one of the two out.")
    counting = generations(_at_its_values(experiment), library, state)
    parameter = _tunable(counting, name)
    axes = {axis: entries for axis, entries in counting.axes.items() if axis != parameter.name}
    places, answers = [], []
    for entries in itertools.product(*axes.values()):
        place = {axis: entry.value for axis, entry in zip(axes, entries, strict=True)}
        point = next(point for point in counting.points if place.items() <= point.items())

        def measure(value: float, precision: float, point: Row = point) -> Reproduction:
            signed = math.copysign(value, point[parameter.name])
            fixed = point | {parameter.name: parameter.read(Node(repr(signed), "--param"))}
            return estimates(replace(counting, fixed=fixed, axes={}), library, precision, **options)[0]

        places.append(place)
        found = value_for(measure, target, abs(point[parameter.name]) or min(1.0, parameter.high / 2), precision)
        is_negative = point[parameter.name] < 0  # the search keeps the sign that the config gives
        answers.append(found._replace(value=-found.value, low=-found.high, high=-found.low) if is_negative else found)
    missed = [
        f"no value of {parameter.name} gives R0 = {target:g}{f' at {show_place(place)}' if place else ''}. "
        f"The {'highest' if target > own.R0 else 'lowest'} reachable R0 is about {own.R0:.3g}."
        for place, own in zip(places, answers, strict=True)
        if math.isnan(own.value)
    ]
    if len(missed) == len(places):
        raise InputError(missed[0])
    for message in missed:
        log.warning("%s", message)
    return _table(places, answers)
