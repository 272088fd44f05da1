"""Rates that are a product, with a factor that each node keeps for a whole run. `method: fastest` takes them apart."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

from epinet.inputs.expressions import Expression, Tree, names_in
from epinet.models.compartments.definition import MEASURES, Definition
from epinet.models.compartments.definition.transitions import Transition


class Factors(NamedTuple):
    """Absolute values, whose product bounds the rate."""

    factor: Tree
    cofactor: Tree | None  # all else that changes within a run


def _factors_in(tree: Tree) -> Iterator[Tree]:
    if isinstance(tree, tuple) and tree[0] in ("*", "/"):
        yield from _factors_in(tree[1])
        yield from (own if tree[0] == "*" else ("/", 1.0, own) for own in _factors_in(tree[2]))
    else:
        yield tree


def _absolute_product(trees: list[Tree]) -> Tree:
    return "abs", functools.reduce(lambda left, right: ("*", left, right), trees)


def _taken_apart(rate: Expression, lasting: set[str]) -> Factors | None:
    factors, changing = list(_factors_in(rate.tree)), {*rate.varying} - lasting
    others = [own for own in factors if names_in(own) & changing]
    if not lasting or any(names_in(own) & lasting for own in others):
        return None
    factor = _absolute_product([own for own in factors if own not in others])
    return Factors(factor, _absolute_product(others) if others else None)


def factors_of(definition: Definition, transition: Transition, is_global: bool) -> Factors | None:
    """Where that saves time: the factor of the node that is met at random, or that of the source of a hazard."""
    if transition.by is None or not (transition.formula and isinstance(rate := transition.formula.given, Expression)):
        return None
    if is_global:
        can_last = not (definition.rewirings or transition.named("neighbors"))
    else:  # nodes in the first state have no traits until they matter
        moves = definition.rewirings and {*MEASURES} & {*transition.named("source")}
        can_last = definition.is_hazard(transition) and transition.by != 0 and not moves
    subject = "node" if is_global else "source"
    return _taken_apart(rate, {f"{subject}.{name}" for name in transition.named(subject)}) if can_last else None
