"""What the methods that keep no nodes can run. In continuous time, a gamma wait of whole shape is a chain of stages."""

import math
from collections.abc import Iterator

from epinet.compiled.variates import GAMMA, OWN, RATE
from epinet.inputs.parameters import Settings
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.distributions import Wait

_MAX_SHAPE = 50
_MAX_LOCAL_SCALES = 62  # each is a bit of a word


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


def has_open_stages(definition: Definition) -> bool:
    """Whether the shape of a gamma wait depends on a parameter."""
    waits = (t.wait.amounts for t in definition.transitions if isinstance(t.wait, Wait) and t.kind == GAMMA)
    return any(own.names for given in waits for key, own in given.items() if key == "shape" or "shape" not in given)


def stages_of(definition: Definition, values: Settings) -> tuple[int, ...]:
    """By state."""
    shapes = {t.source: round(t.numbers(values)[1]) for t in definition.transitions if t.kind == GAMMA}
    return tuple(shapes.get(state, 1) for state in range(len(definition.states)))


def needing_nodes(definition: Definition) -> Iterator[tuple[Node, str]]:
    """What tells apart people of one group, place, state and time in it, and so cannot run on counts in steps."""
    fields, choices = definition.node.mapping(), [(start.node, start.choice) for start in definition.starts]
    yield from (
        (fields[key], what) for key, what in (("traits", "a trait"), ("cycle", "a cycle")) if getattr(definition, key)
    )
    for node, choice in choices + [(i.node, i.move.choice) for i in definition.interventions if i.move]:
        if choice.listed or (choice.order and choice.order.text() != "random"):
            yield node, "a list of nodes" if choice.listed else "an 'order'"
    for transition in (t for t in definition.transitions if t.kind == OWN or t.named("source")):
        yield transition.node, "a wait that is a formula" if transition.kind == OWN else "a formula of the source"
    for own in [own for own in definition.interventions if own.scale and (own.per or own.where or own.layers)][
        _MAX_LOCAL_SCALES:
    ]:
        yield own.node, f"having more than {_MAX_LOCAL_SCALES} scales with 'per', 'where' or 'layer'"
    if definition.outbreaks:
        yield definition.node, "following single outbreaks"
