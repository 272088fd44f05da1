"""What a definition shows by itself to be a slip. Such a model still runs, after a warning."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from epinet.compiled.variates import FIXED
from epinet.inputs.filters import read_filter
from epinet.inputs.parameters import Settings
from epinet.inputs.tree import Node
from epinet.models.base import asks_for_fastest, whole_steps
from epinet.models.compartments.definition import MEASURES, Definition
from epinet.models.compartments.definition.contagion import leading_to
from epinet.models.compartments.definition.factors import factors_of
from epinet.models.compartments.definition.interventions import Intervention, Trigger
from epinet.models.compartments.definition.transitions import Transition
from epinet.networks.record import Traits

SPREAD = " spread"  # the subject of a warning whether the disease can spread. No intervention can have this name
_SLOW, _MANY_LINKS = 100, 30
_LONGER_STAY, _SHORT_STEP = 1.1, 0.18  # a step of this share of a stay lengthens it by a little less than that


class ConfigWarning(NamedTuple):
    node: Node
    text: str  # the cause and the remedy
    subject: str = ""  # an intervention's name, or SPREAD


class Setting(NamedTuple):
    """A sweep point."""

    values: Settings
    nodes: int
    horizon: float


def reachable(definition: Definition) -> set[int]:
    """The states that a node can ever be in."""
    found = {0, *(start.state for start in definition.starts)}
    moves = [intervention.move for intervention in definition.interventions if intervention.move]
    while True:
        more = {state for t in definition.transitions if _can_fire(t, found) for state in t.targets}
        more |= {new for move in moves for old, new in move.targets.items() if old in found}
        if more <= found:
            return found
        found |= more


def _can_fire(transition: Transition, states: set[int]) -> bool:
    return transition.source in states and transition.by in (None, *states)


def _of_dead_transitions(definition: Definition, entered: set[int]) -> Iterator[ConfigWarning]:
    """Only the first causes are named, and not the transitions that are dead because of them."""
    states, targets = definition.states, {target for _, target in definition.steps}
    dead = [t for t in definition.transitions if not _can_fire(t, entered)]
    lacking = [(t, state) for t in dead for state in (t.source, t.by) if state is not None and state not in entered]
    causes = [(t, state) for t, state in lacking if state not in targets] or lacking[:1]
    for state, transition in {state: t for t, state in reversed(causes)}.items():
        name = states[state]
        remedy = f"Put some there under 'initial', or lead a transition to {name}."
        if state == transition.source and transition.by is not None:
            remedy = f"Nodes start in the first of the states, which is {states[0]}: list {name} first."
        subject = "" if transition.by is None else SPREAD
        yield ConfigWarning(transition.node, f"can never happen, since no node is ever in {name}. {remedy}", subject)


def _of_states(definition: Definition) -> Iterator[ConfigWarning]:
    entered, states = reachable(definition), definition.states
    yield from _of_dead_transitions(definition, entered)
    named = {state for step in definition.steps for state in step} | {t.by for t in definition.transitions}
    if idle := [name for state, name in enumerate(states) if state not in entered | named]:
        text = f"no node is ever in {', '.join(idle)}. Add the transition that leads there, or remove the state."
        yield ConfigWarning(definition.node.mapping()["states"], text)


def _of_spread(definition: Definition) -> Iterator[ConfigWarning]:
    states, contagions = definition.states, definition.contagions
    if not contagions:
        for transition in (
            t for t in definition.transitions[:1] if t.source == 0 and not t.named("neighbors", "share")
        ):
            target = states[next(iter(transition.targets))]
            text = (
                f"happens by itself, and no transition has 'by', so nothing spreads. For contagion, add 'by: {target}'."
            )
            yield ConfigWarning(transition.node, text, SPREAD)
        return
    infectious, sources = {*definition.spreading}, {source for source, _ in definition.steps}
    caught = {target for transition in contagions for target in transition.targets}
    if not caught & (infectious | leading_to(infectious, definition.steps)) and not caught & sources:
        end, start = states[min(caught)], states[min(infectious)]
        text = f"nothing leads on from {end}, so those who are infected infect nobody. Add a transition to {start}."
        yield ConfigWarning(contagions[0].node, text, SPREAD)


def _of_formulas(definition: Definition) -> Iterator[ConfigWarning]:
    entered, words = reachable(definition), definition.words
    for transition in definition.transitions:
        for name in transition.named("neighbors", "share"):
            if not entered & {*words.members(transition.node, name)}:
                yield ConfigWarning(
                    transition.node, f"no node is ever in {name}, so its rate counts nobody there. Correct it.", SPREAD
                )
    for rewiring in definition.rewirings:
        for states in (rewiring.keepers, rewiring.shunned, rewiring.partners):
            if states and not entered & {*states}:
                text = (
                    f"can never happen, since no node is ever in {definition.states[states[0]]}. Choose another state."
                )
                yield ConfigWarning(rewiring.node, text, rewiring.name)


def _are_apart(first: Transition, second: Transition) -> bool:
    return any(
        not read_filter(first.where[key]).overlaps(read_filter(second.where[key]))
        for key in first.where.keys() & second.where.keys()
    )


def _fixed_wait(definition: Definition, transition: Transition, values: Settings) -> float:
    wait, step = transition.numbers(values)[0], values.get(definition.step_key)
    return whole_steps(wait, step) * step if step else wait


def _of_pairs(definition: Definition, settings: Sequence[Setting]) -> Iterator[ConfigWarning]:
    plain = [transition.plain(definition.words) for transition in definition.transitions]
    for (first, one), (second, other) in itertools.combinations(zip(definition.transitions, plain, strict=True), 2):
        if one == other and first.kind != FIXED and not second.is_part_of_earlier:
            yield ConfigWarning(second.node, "repeats an earlier transition, so it happens twice as fast. Remove one.")
        elif first.kind == second.kind == FIXED and first.source == second.source and not _are_apart(first, second):
            waits = ([_fixed_wait(definition, own, at.values) for own in (first, second)] for at in settings)
            if tie := next((wait for wait, rival in waits if wait == rival), None):
                text = f"ties with an earlier wait of {tie:g} from the same state, and never happens."
                yield ConfigWarning(second.node, f"{text} For branching, write 'to: {{A: 0.3, B: 0.7}}'.")


def _of_long_steps(definition: Definition, settings: Sequence[Setting]) -> Iterator[ConfigWarning]:
    """Once for each state, at the sweep point where its stay is lengthened most."""
    stepped = [at.values for at in settings if definition.step_key in at.values]
    for state, name in enumerate(definition.states if stepped else ()):
        rates = [t for t in definition.transitions if t.source == state and t.by is None and t.pace_key == "rate"]
        totals = [(sum(t.numbers(own)[0] for t in rates if not t.formula), own[definition.step_key]) for own in stepped]
        rate, step = max(totals, key=math.prod)
        if rate and (stay := step / -math.expm1(-rate * step)) > _LONGER_STAY / rate:
            written = f"probability: {rate * step:.4g}" if rate * step <= 1 and len(rates) == 1 else "probability"
            text = (
                f"in steps of {step:g}, the mean stay in {name} is {stay:.3g}, and not {1 / rate:.3g}. "
                f"Make 'step' {_SHORT_STEP / rate:.2g} or less, or write '{written}' in place of the rate."
            )
            yield ConfigWarning(rates[0].node, text)


def _of_parameters(definition: Definition) -> Iterator[ConfigWarning]:
    named = {name for transition in definition.transitions for name in transition.named("node", "source")}
    for name in (name for name in definition.traits if name not in named):
        yield ConfigWarning(
            definition.traits[name].node, f"no rate uses it. Write node.{name} or source.{name}, or remove it."
        )
    for name in definition.words.unused:
        text = "nothing uses it, so its value changes only the random numbers. Use it in a rate, or remove it."
        yield ConfigWarning(definition.node.mapping()["parameters"].mapping()[name], text)


def _of_trigger(
    definition: Definition, trigger: Trigger, is_end: bool, settings: Sequence[Setting]
) -> Iterator[tuple[Node, str]]:
    node, names = trigger.level.node, " or ".join(definition.states[state] for state in trigger.states)
    levels = [trigger.level.at(at.values) for at in settings]
    if not trigger.is_share and (share := next((level for level in levels if 0 < level < 1), None)):
        yield node, f"{share:g} is less than one node. For a share of the nodes, write 'share'."
    elif not reachable(definition) & set(trigger.states):
        yield node, f"no node is ever in {names}. Choose another state."
    elif is_end and not any(old in trigger.states and new not in trigger.states for old, new in definition.steps):
        yield node, f"it ends at or below this level, and the number in {names} never falls. Choose another state."
    elif not trigger.is_share and all(level > at.nodes for level, at in zip(levels, settings, strict=True)):
        outcome = "it ends at once" if is_end else "it never starts"
        yield node, f"{levels[0]:g} is more than all {settings[0].nodes:,} nodes, so {outcome}. Lower it."


def _of_supply(intervention: Intervention, settings: Sequence[Setting]) -> Iterator[tuple[Node, str]]:
    move, amounts = intervention.move, intervention.amounts
    recurs = "every" in amounts or intervention.per or intervention.start_trigger or intervention.tracing
    if "total" in amounts and not recurs and move and not move.doses and (count := move.choice.amount):
        unit = [at.nodes if move.choice.is_share else 1 for at in settings]
        if all(amounts["total"].at(at.values) > count.at(at.values) * n for at, n in zip(settings, unit, strict=True)):
            yield amounts["total"].node, "is never reached, since the move is made only once. Add 'every'."


def _of_intervention(
    definition: Definition, intervention: Intervention, settings: Sequence[Setting]
) -> Iterator[tuple[Node, str]]:
    for trigger in (intervention.start_trigger, intervention.end_trigger):
        if trigger:
            yield from _of_trigger(definition, trigger, trigger is intervention.end_trigger, settings)
    if (start := intervention.amounts.get("start")) and all(start.at(at.values) > at.horizon for at in settings):
        yield start.node, f"runs end at {settings[0].horizon:g}, before it starts. Start it earlier, or raise 'time'."
    if tracing := intervention.tracing:
        others = [other.move for other in definition.interventions if other.move and other is not intervention]
        made = {(t.source, target) for t in definition.transitions for target in t.targets}
        made |= {step for move in others for step in move.targets.items()}
        if not any(old in tracing.sources and new in tracing.targets for old, new in made):
            yield (
                intervention.node.mapping()["when"],
                "no transition makes this change, so nobody is traced. Correct it.",
            )
    yield from _of_supply(intervention, settings)


def warnings_of(definition: Definition, settings: Sequence[Setting]) -> Iterator[ConfigWarning]:
    """What holds at only some points of a sweep, such as a start after the end, may well be meant."""
    yield from _of_states(definition)
    yield from _of_spread(definition)
    yield from _of_formulas(definition)
    yield from _of_pairs(definition, settings)
    yield from _of_long_steps(definition, settings)
    yield from _of_parameters(definition)
    for intervention in definition.interventions:
        for node, text in _of_intervention(definition, intervention, settings):
            yield ConfigWarning(node, text, intervention.name)


def _of_slow_traits(definition: Definition, transition: Transition, values: Settings) -> Iterator[ConfigWarning]:
    """Homogeneous mixing proposes contacts at the rate of the highest value that a trait can have."""
    for law in (definition.traits[name] for name in transition.named("node") if name in definition.traits):
        numbers = law.numbers(values)
        if numbers.kind != FIXED and (ratio := numbers.reach()[1] / abs(numbers.uncut().mean() or math.inf)) > _SLOW:
            text = (
                f"can be {ratio:,.0f} times its mean, and with homogeneous mixing a run can be slower by as much. "
                f"Cut it off, as with 'max: {numbers.uncut().ppf(0.999):.3g}', which one node in 1,000 passes."
            )
            yield ConfigWarning(law.node, text)


def _of_slow_rate(
    definition: Definition, transition: Transition, network: Traits, values: Settings
) -> Iterator[ConfigWarning]:
    mean_degree = network.size.mean_degree
    is_global = transition.mixing_on(network.parts) == "global"
    has_fast_way = definition.step_key not in values and factors_of(definition, transition, is_global)
    if has_fast_way and asks_for_fastest(values):
        return
    remedy = " Outside a calibration, 'method: fastest' avoids it too." if has_fast_way else ""
    if is_global and transition.by is not None:
        yield from (own._replace(text=own.text + remedy) for own in _of_slow_traits(definition, transition, values))
    elif transition.named("source") and definition.rewirings and mean_degree > _MANY_LINKS:
        text = (
            f"with rewiring, a rate that names the source costs all of a node's {mean_degree:.0f} links at each "
            "change nearby, which can be ten times as slow. States for the kinds of sources would avoid that."
        )
        yield ConfigWarning(transition.node, text + remedy)


def of_rates_on(definition: Definition, network: Traits, values: Settings) -> Iterator[ConfigWarning]:
    """Formulas that mislead, or are very slow, on this network."""
    for transition in (t for t in definition.transitions if t.formula):
        yield from _of_slow_rate(definition, transition, network, values)
        measures = [name for name in transition.named("node") if name in MEASURES]
        if "directed" in network.parts and measures and transition.named("neighbors"):
            text = (
                f"node.{measures[0]} counts links in both directions, and 'neighbors' only the incoming ones. "
                f"For all incoming links, write node.in_{measures[0]}."
            )
            yield ConfigWarning(transition.node, text, SPREAD)
