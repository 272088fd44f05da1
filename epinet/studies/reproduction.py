"""R0, from outbreaks that are cut off after two generations.

A run is many such outbreaks on one network. Errors are taken between runs, and so include how networks differ.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.demands import Precision
from epinet.config.experiment import SAMPLE, TIME_KEYS, Entry, Experiment
from epinet.errors import InputError, quoted, suggest
from epinet.execution.plan import Plan
from epinet.execution.runner import Study, run_plan
from epinet.inputs.parameters import Settings, Unworkable
from epinet.models.compartments.definition import Definition, Start
from epinet.models.compartments.definition.amounts import COUNT, Amount
from epinet.models.compartments.definition.choices import Choice
from epinet.models.compartments.definition.contagion import acts_without, leading_to, named_states, steps_of
from epinet.models.compartments.definition.interventions import Intervention, Move
from epinet.models.compartments.definition.wording import Wording
from epinet.models.compartments.model import model_of
from epinet.models.compartments.next_generation import NextGeneration
from epinet.networks.own.library import Library
from epinet.storage.tally import Tally
from epinet.studies.review import definition_of

log = logging.getLogger("epinet")
USUAL_PRECISION = 0.01  # half the interval, over R0
_FEWEST_RUNS = 32
_MOST_OUTBREAKS = 10**7  # at a point
_OUTBREAKS = 100, 20_000  # the fewest and the most in a run, which is to cost about as much as its network
_NO_PART = (*TIME_KEYS, SAMPLE, "rho", "strategy", "method", "model.method")


class Reproduction(NamedTuple):
    R0: float
    low: float
    high: float
    first_case: float
    dispersion: float
    generation_time: float


def _susceptible(definition: Definition) -> set[int]:
    """The states that contagion takes nodes from, and that are no stage of an infection."""
    caught = {target for transition in definition.contagions for target in transition.targets}
    return {transition.source for transition in definition.contagions} - caught - {*definition.spreading}


def _without_own_changes(definition: Definition, states: set[int]) -> Definition:
    """Nodes in these states then change by contagion alone."""
    kept = [t for t in definition.transitions if t.source not in states or definition.causes(t)]
    return replace(definition, transitions=kept)


def _first_states(definition: Definition, population: set[int], asked: str | None) -> dict[int, int]:
    """For each state of the population from which the first case can come, the state in which it starts."""
    states, steps = definition.states, steps_of(t for t in definition.contagions if t.source in population)
    if not (steps := {(old, new) for old, new in steps if new in definition.active}):
        raise InputError(f"r0 needs a transition from {states[0]} 'by' a state, which makes a new case.")
    cases = [states[state] for state in sorted(definition.active)]
    if asked is not None and asked not in cases:
        raise InputError(f"--state: {quoted(asked)} is no state of a case. {suggest(asked, cases)}")
    if asked is None and len(dict(steps)) < len(steps):
        caught = " and ".join(states[state] for state in sorted({new for _, new in steps}))
        raise InputError(f"contagion leads to {caught}. Say in which the first case starts, with --state.")
    return {old: states.index(asked) if asked else new for old, new in sorted(steps)}


def _check_ending(definition: Definition, is_well_mixed: bool) -> None:
    steps = steps_of(t for t in definition.transitions if not definition.causes(t))
    resting = set(range(len(definition.states))) - {source for source, _ in steps}
    if endless := sorted({source for source, _ in steps} - leading_to(resting, steps)):
        raise InputError(f"r0 needs cases that end, and a node in {definition.states[endless[0]]} changes for ever.")
    unbounded = [t for t in definition.contagions if is_well_mixed or t.mixing == "global" or definition.is_hazard(t)]
    for by in (by for transition in unbounded for by in definition.causes(transition) if by in resting):
        raise InputError(f"r0 needs cases that end, and a node in {definition.states[by]} infects for ever.")


def _check_sources(definition: Definition, points: Sequence[Settings]) -> None:
    words = definition.words
    for transition in (t for t in definition.contagions if t.by is None):
        causes = definition.causes(transition)
        if not {*causes} & named_states(transition, words, "neighbors"):
            raise transition.node.error(
                "r0 must know who infects whom. Write 'by' and 'mixing: global' in place of the share."
            )
        if any(acts_without(transition, causes, words, words.values(point)) for point in points):
            raise transition.node.error(
                f"r0 must know who infects whom, and this also happens with nobody in {definition.states[causes[0]]}. "
                "Write it as two transitions: the contagion, and the rest."
            )


def _bare(definition: Definition, state: str | None, is_well_mixed: bool) -> Definition:
    """The population that `initial` has outside the disease, with one first case, and nothing else that changes it."""
    placed = {0, *(start.state for start in definition.starts)}
    bare = _without_own_changes(definition, {0} | (placed & _susceptible(definition)))
    population = {0} | (placed - bare.active)
    bare = replace(_without_own_changes(bare, population), quasi_stationary=False, interventions=[], cycle=None)
    _check_ending(bare, is_well_mixed)
    for transition in (own for own in bare.transitions if own.named("time")):
        raise transition.node.error("on nodes, r0 needs rates that do not change with the time t. Put a number for t.")
    firsts, one = _first_states(bare, population, state), definition.node.holding("1")
    choice = Choice(amount=Amount(one, COUNT, 1))
    if not (starts := [start for start in definition.starts if start.state in population - {0}]):
        return replace(bare, starts=[Start(firsts[0], "initial_count", one, choice)])
    index_case = Intervention("index_case", one, {}, None, None, None, {}, [], None, Move(firsts, choice), None)
    return replace(bare, starts=starts, interventions=[index_case])


def _tell_population(definition: Definition, point: Settings) -> None:
    if not definition.interventions:
        log.info("R0 is for a population that is all in %s.", definition.states[0])
        return
    placed = Wording(definition, definition.words.values(point), frozenset()).placed()
    log.info("R0 is for a population with %s, as under 'initial'. The first case is a random susceptible node.", placed)


def _without_course(experiment: Experiment) -> Experiment:
    """Without the settings that play no part in R0."""

    def kept(settings: Any) -> dict[str, Any]:
        return {name: value for name, value in settings.items() if name not in (*_NO_PART, "realizations")}

    axes = {
        name: tuple(Entry(entry.value, kept(entry.carried), entry.places) for entry in entries)
        for name, entries in kept(experiment.axes).items()
    }
    defaults = {p.name: p.default for p in experiment.model.parameters if p.name in _NO_PART and p.default is not None}
    fixed = kept(experiment.fixed) | defaults | {"realizations": _FEWEST_RUNS}
    return replace(experiment, fixed=fixed, axes=axes, refinements={}, groups=None, by_node=False, keep=0, priors={})


def _is_on_counts(experiment: Experiment, library: Library) -> bool:
    network, in_steps = experiment.network, experiment.model.step_key in experiment.points[0]
    if not (network and network.name == "well_mixed" and in_steps):
        return False
    return all(group.engine.method == "binomial" for group in Plan(replace(experiment, priors={}), library).groups)


def _for_the_matrix(experiment: Experiment, state: str | None) -> Experiment:
    definition, plain = experiment.model.written, _without_course(experiment.without_own_outputs())
    if state is not None:
        raise InputError(
            "--state: on counts, R0 is of the next-generation matrix, which has all first states. Leave it out."
        )
    if not definition.contagions:
        raise InputError(f"r0 needs a transition from {definition.states[0]} 'by' a state, which makes a new case.")
    _check_sources(definition, plain.points)
    log.info("R0 is the largest eigenvalue of the next-generation matrix, without interventions.")
    return plain


def _from_the_matrix(plan: Plan, point: int, drawn: Settings) -> Reproduction:
    experiment, definition = plan.experiment, plan.experiment.model.written
    traits, values = (
        plan.set_up_with(point, drawn)[0].traits,
        definition.words.values(experiment.settings(point, drawn)),
    )
    try:
        found = NextGeneration(definition, values, traits).growth()
    except Unworkable as problem:
        raise experiment.refusal(point, problem) from None
    return Reproduction(found.R0, found.R0, found.R0, found.first_case, math.nan, found.generation_time)


def _over_drawn_matrices(plan: Plan, point: int) -> Reproduction:
    ratios, _, _, *others = np.transpose(
        [_from_the_matrix(plan, point, plan.draws.at(i)) for i in range(plan.wanted[point])]
    )
    return Reproduction(*np.quantile(ratios, [0.5, 0.025, 0.975]).tolist(), *np.median(others, axis=1).tolist())


def generations(experiment: Experiment, library: Library, state: str | None, fewest: int = 0) -> Experiment:
    """The experiment whose runs count generations, in `fewest` outbreaks or more. On counts, it needs no runs."""
    if _is_on_counts(experiment, library):
        return _for_the_matrix(experiment, state)
    is_well_mixed = bool(experiment.network and experiment.network.name == "well_mixed")
    definition, plain = (
        _bare(definition_of(experiment, "r0"), state, is_well_mixed),
        _without_course(experiment.without_own_outputs()),
    )
    _check_sources(definition, plain.points)
    _tell_population(definition, plain.points[0])

    def with_outbreaks(count: int) -> Experiment:
        model = replace(model_of(replace(definition, outbreaks=count)), parameters=experiment.model.parameters)
        return replace(plain, model=model, precision=Precision(experiment.places[""], USUAL_PRECISION))

    nodes = 0 if is_well_mixed and not definition.interventions else Plan(with_outbreaks(1), library).nodes.max()
    return with_outbreaks(max(int(np.clip(nodes // 10, *_OUTBREAKS)), fewest))


def _estimate(runs: Array) -> Reproduction:
    """From the observables of a point's runs. The interval is Student's, for a ratio of means."""
    from scipy.stats import t

    first, second, squares, intervals = runs.mean(axis=1).tolist()
    if not (first and second):
        return Reproduction(0.0, 0.0, 0.0 if first else math.nan, first, math.nan, math.nan)
    ratio, count = second / first, runs.shape[1]
    margin = t.isf(0.025, count - 1) * np.std(runs[1] - ratio * runs[0], ddof=1) / math.sqrt(count) / first
    excess = squares / first - ratio**2 - ratio
    dispersion = ratio**2 / excess if excess > 0 else math.inf
    return Reproduction(ratio, max(ratio - margin, 0), ratio + margin, first, dispersion, intervals / second)


def _estimates(tally: Tally) -> list[Reproduction]:
    return [_estimate(tally.values[:, point, :count]) for point, count in enumerate(tally.wanted)]


def over_draws(plan: Plan, **options: Any) -> list[Reproduction]:
    """With a run for each draw of a posterior: the medians, and the middle 95% of R0."""
    if not plan.experiment.model.written.outbreaks:
        return [_over_drawn_matrices(plan, point) for point in range(len(plan.wanted))]
    found = []
    for first, second, squares, intervals in run_plan(plan, None, **options).values.swapaxes(0, 1):
        with np.errstate(invalid="ignore", divide="ignore"):
            ratios = np.nan_to_num(second / first)
            others = first, ratios**2 / np.maximum(squares / first - ratios**2 - ratios, 0), intervals / second
        medians = (float(np.ma.median(np.ma.array(own, mask=np.isnan(own)))) for own in others)
        found.append(Reproduction(*np.quantile(ratios, [0.5, 0.025, 0.975]).tolist(), *medians))
    return found


def estimates(experiment: Experiment, library: Library, precision: float, **options: Any) -> list[Reproduction]:
    """For each point of an experiment from `generations`. The options are those of `run_plan`."""
    if not experiment.model.written.outbreaks:
        plan = Plan(experiment, library)
        return [_from_the_matrix(plan, point, {}) for point in range(len(plan.wanted))]
    most = max(_MOST_OUTBREAKS * (USUAL_PRECISION / precision) ** 2 // experiment.model.written.outbreaks, _FEWEST_RUNS)

    class UntilPrecise(Study):
        def next_round(self, plan: Plan, tally: Tally) -> Plan | None:
            is_wide = [not own.high - own.R0 <= precision * own.R0 for own in _estimates(tally)]
            wanted = np.where(is_wide & (2 * plan.wanted <= most), 2 * plan.wanted, plan.wanted)
            return None if np.array_equal(wanted, plan.wanted) else plan.wanting(wanted)

    return _estimates(run_plan(Plan(experiment, library), None, study=UntilPrecise(), **options))
