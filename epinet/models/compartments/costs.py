"""Which of the methods for nodes in continuous time costs least. All are exact, so a poor guess only costs time."""

import contextlib
import math
from collections.abc import Iterator

from epinet.compiled.variates import RATE
from epinet.inputs.parameters import Settings, Unworkable
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.transitions import Transition
from epinet.models.compartments.tables.layout import Layout
from epinet.networks.record import Traits

_MOST_RULES = 8  # among which `direct` picks quickly
_FEW_FIRINGS, _FEW_WITH_FORMULAS = 3, 10  # of a case's links. With more, the calendar gains by skipping the immune
_WIDEST_SPREAD = 4  # of a formula of neighbours. All ready nodes are tried at its highest value
_PROBES = {"share": (0.001, 0.1, 0.5, 0.9), "neighbors": (*range(9), 16, 64, 1000)}


def wastes_firings(layout: Layout, values: Settings, entered: set[int]) -> bool:
    """Where contagion waits for nodes to enter a state, and links fire faster than cases end, most firings fail."""
    links, stays = layout.paces(values)
    waits = any(t.source in entered for t in layout.definition.transitions if t.by is not None)
    return waits and min(links, default=math.inf) < max(stays, default=math.inf)


def _is_threshold(definition: Definition, traits: Traits, rule: Transition) -> bool:
    """A formula of one count of neighbours, to which nodes in the first state add nothing."""
    if not (rule.formula and rule.by is None and len(rule.formula.varying) == len(rule.named("neighbors")) == 1):
        return False
    counted = definition.words.members(rule.node, *rule.named("neighbors"))
    return 0 not in counted and not traits.parts


def _is_direct(definition: Definition, traits: Traits, rule: Transition) -> bool:
    if rule.kind != RATE or rule.profile or rule.mixing != "neighbors" or (rule.where and rule.by is None):
        return False
    is_of_shares = not rule.formula or len(rule.formula.varying) == len(rule.named("share"))
    return is_of_shares or _is_threshold(definition, traits, rule)


def direct_can_run(definition: Definition, traits: Traits) -> bool:
    rules = definition.transitions
    beyond = definition.interventions, definition.rewirings, definition.quasi_stationary, definition.outbreaks
    if any(beyond) or definition.cycle or not traits.has_equal_links or "well_mixed" in traits.parts:
        return False
    has_one_threshold_at_most = sum(bool(rule.named("neighbors")) for rule in rules) <= 1
    leaving = {rule.source for rule in rules if rule.by is None and not rule.formula}
    do_sources_leave = all(rule.by in leaving for rule in rules if rule.by is not None)  # or links are tried for ever
    return (
        has_one_threshold_at_most and do_sources_leave and all(_is_direct(definition, traits, rule) for rule in rules)
    )


def _usual_rates(rule: Transition, values: Settings) -> Iterator[float]:
    if not rule.formula:
        yield rule.numbers(values)[0]
        return
    for probe in _PROBES["neighbors" if rule.named("neighbors") else "share"]:
        with contextlib.suppress(Unworkable):
            yield rule.formula.at({**values, **dict.fromkeys(rule.formula.varying, probe)})


def _firings_of_case(definition: Definition, traits: Traits, values: Settings, state: int) -> float:
    rules, mean_degree = definition.transitions, traits.size.mean_degree
    leaving = sum(t.numbers(values)[0] for t in rules if t.source == state and t.by is None and not t.formula)
    passing = sum(max(_usual_rates(t, values), default=math.inf) for t in rules if t.by == state)
    return passing * mean_degree / leaving if leaving else math.inf


def direct_pays(definition: Definition, traits: Traits, values: Settings) -> bool:
    """For a model that it can run."""
    rules = definition.transitions
    for rule in (rule for rule in rules if rule.named("neighbors")):
        rates = [rate for rate in _usual_rates(rule, values) if rate]
        if rates and max(rates) > _WIDEST_SPREAD * min(rates):
            return False
    contagions = [rule for rule in rules if rule.by is not None]
    firings = max((_firings_of_case(definition, traits, values, rule.by or 0) for rule in contagions), default=0)
    if len(rules) > _MOST_RULES or firings == math.inf:
        return False
    recurs = all(rule.source in definition.recurring for rule in contagions)  # so the calendar can skip nobody
    return recurs or firings <= (_FEW_WITH_FORMULAS if any(rule.formula for rule in rules) else _FEW_FIRINGS)
