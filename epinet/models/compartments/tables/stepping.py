"""The further tables of a model in steps, and what such a model cannot have."""

import math
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.variates import FIXED
from epinet.inputs.expressions import vanishes
from epinet.inputs.parameters import Settings, Unworkable
from epinet.models import immunization
from epinet.models.base import is_whole_steps, whole_steps
from epinet.models.compartments import tables
from epinet.models.compartments.definition import MEASURES, Definition
from epinet.models.compartments.definition.transitions import LINK_COUNTS, MIXINGS, RATE_WOULD_SERVE, Transition
from epinet.models.compartments.tables import ALL_STATES, CODE_BITS, MAX_COUNTS, NONE
from epinet.models.compartments.tables.layout import Layout
from epinet.models.compartments.tables.parts import rows_of
from epinet.models.sampling import ROUNDING
from epinet.networks.generators.activity import ACTIVITY, highest_activity
from epinet.networks.record import ChangingLayer, Traits

_DEGREES = ("degree", "in_degree", "out_degree")


def _check_combination(definition: Definition, traits: Traits) -> None:
    fields, transitions = definition.node.mapping(), definition.transitions
    for key in ("rewiring",) * bool(definition.rewirings) + ("quasi_stationary",) * definition.quasi_stationary:
        raise Unworkable(fields[key], f"'{key}' is for continuous time. Remove it, or 'step'.")
    if traits.is_timed:
        reason = "timed contacts are for continuous time. Remove 'step', or give the network 'timing: weighted'."
        raise Unworkable(definition.step_key, reason)
    if traits.changing and "directed" in traits.parts:
        raise Unworkable("layers", "links that change in time cannot stand beside directed ones. Leave one out.")
    for own in definition.interventions:
        if own.scale and any(transitions[index].wait for index in own.scale.transitions):
            raise Unworkable(own.node, "in steps, a wait is drawn at entry and cannot be scaled. Give it as a 'rate'.")
    for transition in transitions if "well_mixed" in traits.parts else ():
        if transition.all_by and traits.attributes:
            raise Unworkable(
                transition.node, "in groups and places, a transition 'by' a state takes a 'rate', for each contact."
            )
        if transition.all_by and transition.mixing != "global":
            reason = "well_mixed has no links. For one meeting in each step add 'mixing: global', or give a 'rate'."
            raise Unworkable(transition.node, reason)


def _check_changes(layer: ChangingLayer, step: float, immunizes_hubs: bool) -> None:
    if not is_whole_steps(layer.every, step):
        nearest = whole_steps(layer.every, step) * step
        reason = f"{layer.every:.12g} is no whole number of steps of {step:.12g}. Make it {nearest:.15g}."
        raise Unworkable("redraw.every", reason)
    if layer.activity and (highest := highest_activity(layer.settings)) * step > 1 + ROUNDING:
        reason = f"it can be {highest:.4g}, so a node would be active in a step of {step:g} with a probability above 1."
        raise Unworkable(ACTIVITY, f"{reason} Keep it at or below {1 / step:.6g} with 'max', or shorten the step.")
    if layer.activity and immunizes_hubs:
        raise Unworkable("rho", "activity_driven has no links at the start. Use 'initial' with 'order: activity'.")


def _needs_cause(transition: Transition, values: Settings) -> bool:
    counts = [f"neighbors.{name}" for name in transition.named("neighbors")]
    if transition.by is not None or not (transition.formula and counts):
        return transition.by is not None
    return vanishes(transition.formula.given, {**values, **dict.fromkeys(counts, 0.0)})


class StepLayout(Layout):
    def __init__(self, definition: Definition, traits: Traits, groups: str | None, orders: dict[str, str]) -> None:
        _check_combination(definition, traits)
        super().__init__(definition, traits, groups, orders)
        self.needs.has_neighborhoods = "directed" in traits.parts  # which gives the incoming links
        if traits.has_equal_links and "layer" not in traits.parts:  # then a node's links are simply counted
            self.needs.channels.clear()
        self._codes: list[Array] = []
        self._acting = [(i, t) for i, t in enumerate(definition.transitions) if not t.is_part_of_earlier]
        rules = [self._step_rule(*own) for own in enumerate(definition.transitions)]
        states = [self._step_state(state) for state in range(len(definition.states))]
        self.tables |= {
            "step": self._numbers.add(lambda values: [values[definition.step_key]]),
            "step_rules": rows_of(tables.STEP_RULE, rules),
            "step_states": rows_of(tables.STEP_STATE, states),
            "neighbor_codes": np.array(self._codes, np.int64),
            "lists": np.array(self._lists, np.int32),
            "state_sets": self._state_set.table(),
        }

    def row(self, settings: Settings) -> list[float]:
        values = self.definition.words.values(settings)
        for transition in (t for t in self.definition.transitions if t.is_probability and not t.formula):
            if transition.rate and (value := transition.rate.at(values)) > 1:
                reason = f"a probability of {value:.10g} is above 1. {RATE_WOULD_SERVE}"
                raise Unworkable(transition.rate.blamed, reason)
        row = super().row(settings)
        for layer in self.traits.changing:
            _check_changes(layer, values[self.definition.step_key], bool(row[immunization.TARGETS]))
        return row

    def _width(self, values: Settings) -> float:
        return float(values[self.definition.step_key])

    def _moments(self, times: list[float], values: Settings) -> list[float]:
        step = values[self.definition.step_key]
        return [whole_steps(time, step) * step if math.isfinite(time / step) else time for time in times]

    def _causes(self, transition: Transition) -> list[int]:
        if transition.by is not None:
            return list(transition.all_by or [transition.by])
        counted = (self.definition.words.members(transition.node, name) for name in transition.named("neighbors"))
        return sorted(set[int]().union(*counted))

    def _way(self, index: int, transition: Transition) -> int:
        if transition.by is None:
            return tables.WAIT if transition.wait else tables.UNAIDED
        if transition.is_part_of_earlier:
            return tables.MERGED
        if self._rules[index]["mixing"] == tables.GLOBAL:
            return tables.BY_MEETING
        return tables.BY_ASKING if transition.is_probability and transition.mixing == "share" else tables.ALONG_LINKS

    def _key_of_counts(self, index: int, transition: Transition) -> dict[str, int]:
        """For a formula that depends on the node by a few small whole numbers alone."""
        counts, named = transition.named("neighbors"), transition.named("node")
        own_names = {*self.definition.traits, *self.traits.attributes} - {"degree"}
        is_of_counts = 0 < len(counts) <= MAX_COUNTS and len(named) <= 1 and {*named} <= {*_DEGREES} - own_names
        if transition.by is not None or transition.layers or not self.traits.has_equal_links or not is_of_counts:
            return {}
        codes = np.zeros(ALL_STATES, np.int64)
        for place, name in enumerate(counts):
            codes[self.definition.words.members(transition.node, name)] += 1 << (CODE_BITS * place)
        self._codes.append(codes)
        degree = self.formulas.covariate(named[0], transition.node, NONE) if named else NONE
        return {"codes": ALL_STATES * (len(self._codes) - 1), "degree_covariate": degree}

    def _is_sole(self, transition: Transition) -> bool:
        return len(transition.targets) == sum(t.source == transition.source for _, t in self._acting) == 1

    def _follows_links(self, index: int, transition: Transition) -> bool:
        is_of_links = transition.named("neighbors") or {*transition.named("node", "source")} & {*MEASURES, *LINK_COUNTS}
        return bool(is_of_links) or self._way(index, transition) in (tables.ALONG_LINKS, tables.BY_ASKING)

    def _step_rule(self, index: int, transition: Transition) -> dict[str, Any]:
        causes, varies = self._causes(transition), transition.named("node", "source", "neighbors") or transition.profile
        return {
            "way": self._way(index, transition),
            "written_mixing": MIXINGS.index(transition.mixing),
            **self._range("cause", causes),
            "causes": self._state_set(causes),
            "needs_cause": self._numbers.add(lambda values: [_needs_cause(transition, values)]),
            **self._key_of_counts(index, transition),
            "is_probability": transition.is_probability,
            "is_even": not (varies or (self.definition.outbreaks and transition.by is not None)),
            "follows_links": self._follows_links(index, transition),
            "is_sole": self._is_sole(transition),
        }

    def _step_state(self, state: int) -> dict[str, Any]:
        own = [(i, t) for i, t in self._acting if t.source == state]
        waits, has_moves = [i for i, t in own if t.wait], any(other.move for other in self.definition.interventions)
        cohorts = [i for i, t in own if t.kind == FIXED and self._is_sole(t) and not (t.where or has_moves)]
        causing = [t for _, t in self._acting if state in self._causes(t)]
        return {
            **self._range("wait", waits),
            "cohort_rule": next(iter(cohorts), NONE),
            "needs_entry": bool(waits or any(t.profile or t.named("source") for t in causing)),
        }
