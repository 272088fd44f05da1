"""A config's rate equations, solved on the degrees of its network."""

import math

import numpy as np

from epinet.analysis.table import Table, beside
from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted, suggest
from epinet.execution.plan import Plan
from epinet.execution.single import network_at
from epinet.inputs.parameters import Unworkable
from epinet.models.compartments.equations import LEVELS, Equations, uncovered
from epinet.models.compartments.node_equations import NodeEquations
from epinet.networks.record import PARTS
from epinet.storage.description import MAX_OPEN_SAMPLES
from epinet.studies.review import definition_of

_ENOUGH_NODES = 10**5  # in the networks whose degrees are counted
_MOST_NETWORKS = 200
_GONE = 1e-3  # nodes
_FIRST_SAMPLES = 64


def _counts_by_degree(plan: Plan, point: int) -> Array | None:
    stage = plan.stage_of(point)
    if "well_mixed" in stage.traits.parts:
        return None
    for part in sorted(stage.traits.parts - {"layer"}):
        raise uncovered(part, PARTS[part])
    is_random = stage.blueprint and stage.blueprint.is_random
    networks = min(math.ceil(_ENOUGH_NODES / plan.nodes[point]), _MOST_NETWORKS) if is_random else 1
    return np.bincount(np.concatenate([np.diff(network_at(plan, point, i).offsets) for i in range(networks)]))


def _equations(plan: Plan, point: int, level: str) -> Equations | NodeEquations:
    definition, settings = plan.experiment.model.written, plan.experiment.points[point]
    if (population := plan.stage_of(point).traits.population) and not population.is_plain:
        raise uncovered("", "groups and places")
    if settings["rho"]:
        raise uncovered("rho", "'rho'")
    if definition.step_key in settings and level != "nodes":
        raise Unworkable(definition.step_key, f"the level {level} is for continuous time. Ask for the level nodes.")
    if level != "nodes":
        return Equations(definition, settings, _counts_by_degree(plan, point), level)
    if definition.step_key not in settings:
        raise Unworkable("", "the level nodes is for a model in steps. Add 'step', or ask for another level.")
    if plan.stage_of(point).traits.changing:
        raise uncovered("", PARTS["redraw"])
    return NodeEquations(definition, settings, network_at(plan, point), plan.stage_of(point).traits)


def _to_the_end(equations: Equations | NodeEquations, nodes: int, every: float) -> Array:
    """Until the disease is gone."""
    shares, unknowns = equations.advance(equations.start(nodes), 0, np.zeros(1))
    while len(shares) < MAX_OPEN_SAMPLES:
        samples = np.arange(len(shares), min(2 * len(shares) + _FIRST_SAMPLES, MAX_OPEN_SAMPLES))
        more, unknowns = equations.advance(unknowns, (len(shares) - 1) * every, samples * every)
        shares = np.concatenate([shares, more])
        is_moving = (abs(shares - shares[-1]) * nodes > _GONE).any(axis=1)
        if not is_moving[len(shares) // 2 :].any():
            return shares[: np.flatnonzero(is_moving).max(initial=-1) + 2]
    return shares


def solution(plan: Plan, point: int, level: str, times: Array | None = None) -> dict[str, Array]:
    """`time` and each state's share. By default the times are those of a run's samples."""
    experiment, nodes = plan.experiment, int(plan.nodes[point])
    definition = definition_of(experiment, "theory.solve")
    if level not in LEVELS:
        raise InputError(f"there is no level {quoted(level)}. {suggest(level, LEVELS)}")
    if times is None and plan.timed:
        times = np.arange(plan.limits[point]) * experiment.every
    try:
        equations = _equations(plan, point, level)
        if times is None:
            shares = _to_the_end(equations, nodes, experiment.every)
            times = np.arange(len(shares)) * experiment.every
        else:
            shares = equations.advance(equations.start(nodes), 0, times)[0]
    except Unworkable as problem:
        raise experiment.refusal(point, problem) from None
    sums = {name: np.clip(shares[:, states].sum(axis=1), 0, 1) for name, states in definition.words.sums.items()}
    return {"time": times} | dict(zip(definition.states, np.clip(shares.T, 0, 1), strict=True)) | sums


def solutions(plan: Plan, level: str) -> Table:
    parts = []
    for point, settings in enumerate(plan.experiment.points):
        own = solution(plan, point, level)
        parts.append(beside({name: np.full(len(own["time"]), settings[name]) for name in plan.experiment.axes}, own))
    return Table({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
