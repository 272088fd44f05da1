"""Rate equations by degree class, derived from a model's transitions.

A gamma wait of whole shape is a chain of stages. The unknowns are the share of all nodes in each stage and degree class
and, for `pairwise`, the links per node between each two stages. Triples are closed as by House and Keeling (2011):
[ABC] = [AB][BC] Σ k(k - 1)[B_k] / (Σ k [B_k])².
"""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.variates import GAMMA
from epinet.inputs.parameters import Settings, Unworkable, count_of
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.interventions import Intervention
from epinet.models.compartments.definition.transitions import Transition, points_at
from epinet.models.compartments.staging import beyond_stages, stages_of

LEVELS = ("pairwise", "mean_field", "nodes")  # the last is for a model in steps
_TINY = 1e-300
_SMALL_SYSTEM = 400  # unknowns, up to which a solver for stiff equations pays


class _Flow(NamedTuple):
    source: int  # a stage
    target: int
    rate: float
    rule: int


class _Scale(NamedTuple):
    rules: list[int]
    start: float
    end: float
    factor: Callable[[float, float], float]  # at a time, within the stretch that holds a second time
    breaks: list[float]


def _uncovered(definition: Definition, values: Settings, level: str) -> Iterator[tuple[Node, str]]:
    yield from beyond_stages(definition, values)
    for transition in definition.transitions:
        if transition.mixing == "share" and level == "pairwise":
            yield transition.node, "'mixing: share' at the level pairwise"
    for intervention in definition.interventions:
        if intervention.move:
            yield intervention.node, "'move'"
        if trigger := intervention.start_trigger or intervention.end_trigger:
            yield trigger.level.node, "a trigger"


def uncovered(place: Node | str, what: str) -> Unworkable:
    return Unworkable(place, f"the theory does not cover {what}. Simulate it instead.")


def _scale_of(intervention: Intervention, values: Settings) -> _Scale:
    scale, given = intervention.scale, {key: amount.at(values) for key, amount in intervention.amounts.items()}
    assert scale is not None
    start = given.get("start", 0.0)
    end = given.get("end", start + given.get("duration", math.inf))
    times, factors = points_at(scale.steps, values) if not scale.factor else ([0.0], [scale.factor.at(values)])
    season = [amount.at(values) for amount in scale.season or ()]

    def factor(time: float, within: float) -> float:
        if season:
            return 1 + season[1] * math.cos(2 * math.pi * (time - season[2]) / season[0])
        return [1.0, *factors][np.searchsorted(times, within, "right")]

    return _Scale(scale.transitions, start, end, factor, [start, end, *times])


def initial_shares(definition: Definition, values: Settings, nodes: int) -> Array:
    counts = definition.plain_counts(values, nodes)
    for start in (start for start in definition.starts if not start.is_plain and start.choice.amount):
        amount = start.choice.amount.at(values) if start.choice.amount else 0
        wanted = count_of(amount, nodes) if start.choice.is_share else int(amount)
        counts[start.state] = min(wanted, nodes - sum(counts.values()))
    shares = np.zeros(len(definition.states))
    shares[list(counts)] = np.array(list(counts.values())) / nodes
    shares[0] = 1 - shares.sum()
    return shares


class Equations:
    def __init__(self, definition: Definition, settings: Settings, counts_by_degree: Array | None, level: str) -> None:
        """Without degrees, everyone meets everyone."""
        self.definition, self.values = definition, definition.words.values(settings)
        for place, what in _uncovered(definition, self.values, level):
            raise uncovered(place, what)
        self.is_well_mixed = counts_by_degree is None
        classes = np.ones(1) if counts_by_degree is None else counts_by_degree
        self.degrees, self.shares = np.flatnonzero(classes).astype(float), classes[classes > 0] / classes.sum()
        self.mean_degree = float(self.degrees @ self.shares)
        self.first_stage = np.cumsum([0, *stages_of(definition, self.values)])
        self.stages = [slice(first, last) for first, last in itertools.pairwise(self.first_stage)]
        self.flows = [flow for rule, t in enumerate(definition.transitions) for flow in self._flows(rule, t)]
        self.scales = [_scale_of(intervention, self.values) for intervention in definition.interventions]
        self.has_pairs = level == "pairwise" and self.mean_degree > 0

    def _flows(self, rule: int, transition: Transition) -> Iterator[_Flow]:
        stages, rate = range(*self.first_stage[transition.source :][:2]), transition.numbers(self.values)[0]
        if transition.kind == GAMMA:
            yield from (_Flow(stage, stage + 1, 1 / rate, rule) for stage in stages[:-1])
            stages, rate = stages[-1:], 1 / rate
        shares = np.diff([0, *transition.summed_shares(self.values)])
        for stage, (target, share) in itertools.product(stages, zip(transition.targets, shares, strict=True)):
            yield _Flow(stage, self.first_stage[target], rate * share, rule)

    def start(self, nodes: int) -> Array:
        stages = np.zeros(self.first_stage[-1])
        stages[self.first_stage[:-1]] = initial_shares(self.definition, self.values, nodes)
        pairs = self.mean_degree * np.outer(stages, stages) if self.has_pairs else np.zeros(0)
        return np.concatenate([np.outer(stages, self.shares).ravel(), pairs.ravel()])

    def _split(self, unknowns: Array) -> tuple[Array, Array]:
        stages, size = self.first_stage[-1], self.first_stage[-1] * len(self.degrees)
        return unknowns[:size].reshape(stages, -1), unknowns[size:].reshape(stages, -1)

    def by_state(self, unknowns: Array) -> Array:
        return np.add.reduceat(self._split(unknowns)[0].sum(axis=1), self.first_stage[:-1])

    def _hazards(self, flow: _Flow, nodes: Array, pairs: Array) -> tuple[Array | float, Array | float]:
        """Over the flow's rate: that of a node by its degree, and that of one end of a link by the other's stage."""
        transition = self.definition.transitions[flow.rule]
        if transition.by is None:
            return 1.0, 1.0
        by = self.stages[transition.by]
        if transition.mixing == "global" or self.is_well_mixed:
            return nodes[by].sum(), nodes[by].sum()
        if not self.has_pairs:
            chance = (nodes[by] @ self.degrees).sum() / max(self.mean_degree, _TINY)
            return chance * (self.degrees > 0 if transition.mixing == "share" else self.degrees), 0.0
        ends = max(nodes[flow.source] @ self.degrees, _TINY)
        chance = min(max(pairs[flow.source, by].sum() / ends, 0), 1)
        along_others = np.full(len(pairs), chance * (nodes[flow.source] @ (self.degrees * (self.degrees - 1))) / ends)
        along_others[by] += 1
        return chance * self.degrees, along_others

    def slope(self, time: float, unknowns: Array, within: float) -> Array:
        (nodes, pairs), factors = self._split(unknowns), np.ones(len(self.definition.transitions))
        for scale in (scale for scale in self.scales if scale.start <= within < scale.end):
            factors[scale.rules] *= scale.factor(time, within)
        node_slope, pair_slope = np.zeros_like(nodes), np.zeros_like(pairs)
        for flow in self.flows:
            hazards = self._hazards(flow, nodes, pairs)
            for slope, amounts, hazard in zip((node_slope, pair_slope), (nodes, pairs), hazards, strict=True):
                moving = flow.rate * factors[flow.rule] * hazard * amounts[flow.source]
                slope[flow.source] -= moving
                slope[flow.target] += moving
        return np.concatenate([node_slope.ravel(), (pair_slope + pair_slope.T).ravel() if self.has_pairs else []])

    def advance(self, unknowns: Array, start: float, times: Array) -> tuple[Array, Array]:
        """The states' shares at these times, and the unknowns at the last. No step passes over a switch."""
        from scipy.integrate import solve_ivp

        breaks = {time for scale in self.scales for time in scale.breaks if start < time < times[-1]}
        found = [self.by_state(unknowns) for _ in times[times <= start]]
        options = {"method": "LSODA" if len(unknowns) <= _SMALL_SYSTEM else "RK45", "rtol": 1e-9, "atol": 1e-14}
        for first, last in itertools.pairwise(sorted({start, *breaks, times[-1]})):
            wanted = times[(times > first) & (times <= last)]
            stops, within = np.union1d(wanted, [last]), (first + last) / 2
            solution = solve_ivp(self.slope, (first, last), unknowns, t_eval=stops, args=(within,), **options)
            if not solution.success:
                raise Unworkable("", f"the equations could not be solved ({solution.message})")
            found += map(self.by_state, solution.y.T[: len(wanted)])
            unknowns = solution.y[:, -1]
        return np.array(found), unknowns
