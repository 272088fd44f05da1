"""R0, from outbreaks that are cut off after two generations.

A run is many such outbreaks on one network. Errors are taken between runs, and so include how networks differ.
"""

import logging
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.demands import Precision
from epinet.config.experiment import TIME_KEYS, Entry, Experiment
from epinet.errors import InputError, quoted, suggest
from epinet.execution.plan import Plan
from epinet.execution.runner import run_plan
from epinet.models.compartments.definition import Definition, Start, leading_to
from epinet.models.compartments.definition.amounts import COUNT, Amount
from epinet.models.compartments.definition.choices import Choice
from epinet.models.compartments.model import model_of
from epinet.networks.own.library import Library
from epinet.storage.tally import Tally
from epinet.studies.review import definition_of

log = logging.getLogger("epinet")
USUAL_PRECISION = 0.01  # half the interval, over R0
_FEWEST_RUNS = 32
_MOST_OUTBREAKS = 10**7  # at a point
_OUTBREAKS = 100, 20_000  # the fewest and the most in a run, which is to cost about as much as its network
_NO_PART = (*TIME_KEYS, "rho", "strategy", "method", "model.method")


class Reproduction(NamedTuple):
    R0: float
    low: float
    high: float
    first_case: float
    dispersion: float
    generation_time: float


def _first_state(definition: Definition, asked: str | None) -> int:
    contagions = [t for t in definition.contagions if t.source == 0]
    caught = [
        definition.states[state] for state in sorted({s for t in contagions for s in t.targets} & definition.active)
    ]
    if not caught:
        raise InputError(f"r0 needs a transition from {definition.states[0]} 'by' a state, which makes a new case.")
    if asked is None and len(caught) > 1:
        raise InputError(
            f"contagion leads to {' and '.join(caught)}. Say in which the first case starts, with --state."
        )
    cases = [definition.states[state] for state in sorted(definition.active)]
    if asked is not None and asked not in cases:
        raise InputError(f"--state: {quoted(asked)} is no state of a case. {suggest(asked, cases)}")
    return definition.states.index(asked or caught[0])


def _check_ending(definition: Definition, is_well_mixed: bool) -> None:
    steps = {(t.source, target) for t in definition.transitions if not definition.causes(t) for target in t.targets}
    resting = set(range(len(definition.states))) - {source for source, _ in steps}
    if endless := sorted({source for source, _ in steps} - leading_to(resting, steps)):
        raise InputError(f"r0 needs cases that end, and a node in {definition.states[endless[0]]} changes for ever.")
    unbounded = [t for t in definition.contagions if is_well_mixed or t.mixing == "global" or definition.is_hazard(t)]
    for by in (by for transition in unbounded for by in definition.causes(transition) if by in resting):
        raise InputError(f"r0 needs cases that end, and a node in {definition.states[by]} infects for ever.")


def _bare(definition: Definition, state: str | None, is_well_mixed: bool) -> Definition:
    """One first case, and nothing else that takes nodes out of the first state."""
    for sourceless in (t for t in definition.contagions if not definition.causes(t, ("neighbors",))):
        raise sourceless.node.error(
            "r0 must know who infects whom. Write 'by' and 'mixing: global' in place of the share."
        )
    transitions = [t for t in definition.transitions if t.source != 0 or definition.causes(t)]
    bare = replace(definition, transitions=transitions, interventions=[], quasi_stationary=False)
    _check_ending(bare, is_well_mixed)
    one = definition.node.holding("1")
    return replace(
        bare, starts=[Start(_first_state(bare, state), "initial_count", one, Choice(amount=Amount(one, COUNT, 1)))]
    )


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


def generations(experiment: Experiment, library: Library, state: str | None, fewest: int = 0) -> Experiment:
    """The experiment whose runs count generations, in `fewest` outbreaks or more."""
    is_well_mixed = bool(experiment.network and experiment.network.name == "well_mixed")
    definition, plain = _bare(definition_of(experiment, "r0"), state, is_well_mixed), _without_course(experiment)

    def with_outbreaks(count: int) -> Experiment:
        model = replace(model_of(replace(definition, outbreaks=count)), parameters=experiment.model.parameters)
        return replace(plain, model=model, precision=Precision(experiment.places[""], USUAL_PRECISION))

    nodes = 0 if is_well_mixed else Plan(with_outbreaks(1), library).nodes.max()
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
    most = max(_MOST_OUTBREAKS * (USUAL_PRECISION / precision) ** 2 // experiment.model.written.outbreaks, _FEWEST_RUNS)

    def steer(plan: Plan, tally: Tally) -> Plan | None:
        is_wide = [not own.high - own.R0 <= precision * own.R0 for own in _estimates(tally)]
        wanted = np.where(is_wide & (2 * plan.wanted <= most), 2 * plan.wanted, plan.wanted)
        return None if np.array_equal(wanted, plan.wanted) else plan.wanting(wanted)

    return _estimates(run_plan(Plan(experiment, library), None, steer=steer, **options))
