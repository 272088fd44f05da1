"""The part of a model that acts before the data's end, and whether two models share it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from epinet.compiled.variates import OWN
from epinet.config.experiment import Experiment
from epinet.config.naming import nested
from epinet.inputs.parameters import Settings
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.interventions import Intervention
from epinet.models.compartments.definition.transitions import Transition, points_at
from epinet.models.compartments.filter.binding import Past
from epinet.models.sampling import ROUNDING


def probe(experiment: Experiment) -> dict[str, Any]:
    """Values from the priors that are not the config's own."""
    return {name: prior.quantiles(1 / math.e).item() for name, prior in experiment.priors.items()}


def _just_before(end: float) -> float:
    """The last pause may come after all that happens at the data's end. What begins then is still no part of the past,
    unless it is a move of the model that is fitted."""
    return end * (1 - ROUNDING)


def past_of(experiment: Experiment, end: float) -> Past:
    """Without the interventions whose start is known, and is not before the end."""
    definition: Definition = experiment.model.written
    point = experiment.points[0]

    def is_future(intervention: Intervention) -> bool:
        start = intervention.amounts.get("start")
        times = {start.at(definition.words.values(own)) for own in (point, point | probe(experiment))} if start else {0}
        return len(times) == 1 and min(times) >= (end if intervention.move else _just_before(end))

    kept = [intervention for intervention in definition.interventions if not is_future(intervention)]
    return Past(replace(definition, interventions=kept), point, list(experiment.priors))


def _until(definition: Definition, intervention: Intervention, values: Settings, end: float) -> dict[str, Any]:
    """Its keys worked out, less what they say of later times."""
    found = definition.words.plain(intervention.node, values)
    if not intervention.start_trigger and not intervention.end_trigger:
        start = found.setdefault("start", 0.0)
        found["end"] = min(found.get("end", start + found.pop("duration", math.inf)), math.nextafter(end, math.inf))
    if intervention.scale and intervention.scale.steps:
        found["scale"] = [
            step
            for step in zip(*points_at(intervention.scale.steps, values), strict=True)
            if step[0] < _just_before(end)
        ]
    if intervention.move and intervention.move.doses:
        found["move"]["count"] = [
            dose for dose in zip(*points_at(intervention.move.doses, values), strict=True) if dose[0] <= end
        ]
    return found


def _worked_out(definition: Definition, transition: Transition, values: Settings) -> list[Any]:
    fields = definition.words.plain(transition.node, values)
    numbers = transition.numbers(values), transition.summed_shares(values), points_at(transition.profile, values)
    kinds = transition.source, list(transition.targets), transition.by, transition.kind, transition.mixing
    formula = (transition.formula or transition.kind == OWN) and fields[transition.pace_key]
    return [
        *kinds,
        *numbers,
        transition.all_by,
        transition.is_probability,
        fields.get("where"),
        fields.get("layer"),
        formula,
    ]


def _under(key: str, definition: Definition, values: Settings) -> list[Any]:
    rules = definition.node.mapping().get(key, definition.node.holding(None)).mapping()
    return [(name, definition.words.plain(node, values)) for name, node in rules.items()]


def _model_changes(
    past: Definition, before: Settings, whole: Definition, now: Settings, end: float
) -> Iterator[tuple[Node, str]]:
    known, fields = len(past.states), whole.node.mapping()
    if whole.states[:known] != past.states:
        yield fields["states"], f"the states were {', '.join(past.states)}"
        return
    starts = [
        [(own.state, own.key, d.words.plain(own.node, v)) for own in d.starts]
        for d, v in ((past, before), (whole, now))
    ]
    if starts[0] != starts[1]:
        yield fields.get("initial") or fields.get("initial_count") or whole.node, "the first cases were different"
    for key in ("traits", "rewiring", "cycle"):
        old_rules, new_rules = _under(key, past, before), _under(key, whole, now)
        if old_rules != new_rules:
            yield fields.get(key, whole.node), f"the model had other '{key}'"
    for name in (
        name
        for name, states in past.words.sums.items()
        if [s for s in whole.words.sums.get(name, states) if s < known] != states
    ):
        yield fields["sums"], f"the sum {name} had other states"
    acting = [t for t in whole.transitions if t.source < known and (t.by or 0) < known]
    if len(acting) != len(past.transitions):
        yield fields["transitions"], f"there were {len(past.transitions)} transitions among the earlier states"
    for old, new in zip(past.transitions, acting, strict=False):
        if _worked_out(past, old, before) != _worked_out(whole, new, now):
            yield new.node, "this transition had other states or numbers"
    kept = [own for own in whole.interventions if own.name in {old.name for old in past.interventions}]
    if [own.name for own in kept] != (names := [old.name for old in past.interventions]):
        yield fields.get("interventions", whole.node), f"the interventions were {', '.join(names)}, in this order"
        return
    for earlier, later in zip(past.interventions, kept, strict=True):
        if _until(past, earlier, before, end) != _until(whole, later, now, end):
            yield later.node, "this intervention was different"
    for added in (own for own in whole.interventions if own not in kept and "start" in own.amounts):
        if added.amounts["start"].at(now) < _just_before(end):
            yield added.amounts["start"].node, "this intervention had not begun"


def changes_to_the_past(
    earlier: Experiment, later: Experiment, point: int, drawn: Settings, end: float
) -> Iterator[tuple[Node, str]]:
    """Each with its place in the later config. `drawn` are the values from `probe` that its runs would take."""
    past, places = past_of(earlier, end), later.places
    before, now = earlier.settings(0, probe(earlier)), later.settings(point, drawn)
    if not (earlier.network and later.network and earlier.network.name == later.network.name):
        yield places[""], "the network was of another type"
        return
    settings = [
        nested([p for p in own.network.parameters if p.kind != "file"], values)
        | {key: values[key] for key in ("rho", "strategy")}
        | {"step": values.get(own.model.step_key, "not set")}
        for own, values in ((earlier, before), (later, now))
        if own.network
    ]
    for key in (key for key in {**settings[0], **settings[1]} if settings[0].get(key) != settings[1].get(key)):
        yield (
            places.get(key, places[""]),
            f"{key} was {'drawn' if key in past.drawn else settings[0].get(key, 'not set')}",
        )
    whole: Definition = later.model.written
    yield from _model_changes(
        past.definition, past.definition.words.values(before), whole, whole.words.values(now), end
    )
