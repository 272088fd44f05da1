"""Gamma waits of whole shape as chains of stages, for the methods that keep no nodes."""

import math
from collections.abc import Iterator

from epinet.compiled.variates import GAMMA, RATE
from epinet.inputs.parameters import Settings
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.distributions import Wait

_MAX_SHAPE = 50


def beyond_stages(definition: Definition, values: Settings) -> Iterator[tuple[Node, str]]:
    """What tells nodes in one stage apart, each with its place."""
    choices = [(start.node, start.choice) for start in definition.starts]
    for node, choice in choices + [(i.node, i.move.choice) for i in definition.interventions if i.move]:
        if not choice.is_at_random:
            yield node, "a choice of nodes"
    staged = set[int]()
    for transition in definition.transitions:
        fields = transition.node.mapping()
        yield from ((fields[key], f"'{key}'") for key in ("where", "layer", "profile") if key in fields)
        if transition.formula:
            yield fields[transition.pace_key], "a formula of nodes or shares"
        if transition.wait and transition.kind not in (RATE, GAMMA):
            yield (
                fields["after"],
                f"a {transition.wait.distribution} waiting time"
                if isinstance(transition.wait, Wait)
                else "such a wait",
            )
        if transition.kind == GAMMA:
            shape = transition.numbers(values)[1]
            if not math.isclose(shape, round(shape)) or shape > _MAX_SHAPE:
                yield fields["after"], f"a gamma wait of the shape {shape:.4g} (only whole ones up to {_MAX_SHAPE})"
            if transition.source in staged:
                yield fields["after"], "two gamma waits from one state"
            staged.add(transition.source)
    for intervention in definition.interventions:
        fields = intervention.node.mapping()
        yield from ((fields[key], f"'{key}'") for key in ("per", "where", "layer") if key in fields)
    yield from ((own.node, "'rewiring'") for own in definition.rewirings)
    if definition.quasi_stationary:
        yield definition.node.mapping()["quasi_stationary"], "'quasi_stationary'"


def stages_of(definition: Definition, values: Settings) -> tuple[int, ...]:
    """By state."""
    shapes = {t.source: round(t.numbers(values)[1]) for t in definition.transitions if t.kind == GAMMA}
    return tuple(shapes.get(state, 1) for state in range(len(definition.states)))
