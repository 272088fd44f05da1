"""A model in sentences, with the numbers of one sweep point, so that its author can see what was understood."""

import math
from collections.abc import Iterable

from epinet.inputs.filters import read_filter
from epinet.inputs.parameters import Settings
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.amounts import Amount
from epinet.models.compartments.definition.choices import Choice, Where
from epinet.models.compartments.definition.cycle import Cycle
from epinet.models.compartments.definition.distributions import CutWait, Distribution, OwnWait, Wait
from epinet.models.compartments.definition.interventions import Intervention, Move, Scale, Trigger
from epinet.models.compartments.definition.rewiring import Rewiring
from epinet.models.compartments.definition.stays import mean_stay, plain_exits, step_probability
from epinet.models.compartments.definition.transitions import Transition, points_at

_MAX_LISTED = 5


def _either(names: Iterable[str]) -> str:
    return " or ".join(names)


def _with(where: Where) -> str:
    conditions = (f"{key} {read_filter(node)}" for key, node in where.items())
    return f" with {' and '.join(conditions)}" if where else ""


def _in_layers(layers: list[Node]) -> str:
    return f" in the layer {_either(map(Node.text, layers))}" if layers else ""


class Wording:
    def __init__(self, definition: Definition, values: Settings, parts: frozenset[str]) -> None:
        """`parts` are those of the network."""
        self.definition, self.values, self.parts = definition, values, parts
        self.step = values.get(definition.step_key)

    def _number(self, amount: Amount) -> str:
        return f"{amount.at(self.values):.4g}"

    def _share(self, amount: Amount) -> str:
        return f"{100 * amount.at(self.values):.4g}%"

    def _states(self, states: Iterable[int]) -> str:
        return _either(self.definition.states[state] for state in states)

    def _choice(self, choice: Choice, whole: str = "all nodes") -> str:
        where = _with(choice.where)
        if choice.amount is None:
            labels = [node.text() for node in choice.listed]
            return f"the nodes {', '.join(labels[:_MAX_LISTED])}{' and more' if labels[_MAX_LISTED:] else ''}{where}"
        order = choice.order and self.values.get(choice.order.text(), choice.order.text())
        how = f" (by {order})" if order not in (None, "random") else ""
        if not choice.is_share:
            return f"{self._number(choice.amount)} of the nodes{where}{how}"
        if choice.of == "group" or not where:
            return f"{self._share(choice.amount)} of {whole}{where}{how}"
        return f"as many nodes{where} as {self._share(choice.amount)} of {whole}{how}"

    def placed(self) -> str:
        states = self.definition.states
        placed = [f"{self._choice(start.choice)} in {states[start.state]}" for start in self.definition.starts]
        return f"{', '.join(placed) + ', and the rest' if placed else 'all nodes'} in {states[0]}"

    def _cause(self, transition: Transition, by: str) -> str:
        if "contact_matrix" in self.parts and transition.mixing != "global":
            how = (
                "times the share of its contacts that are"
                if transition.mixing == "share"
                else "for each contact in a unit of time"
            )
            return f"{how} with people in {by}{_in_layers(transition.layers)}"
        if transition.mixing_on(self.parts) == "global":
            return f"times the share of all nodes in {by}"
        if transition.mixing == "share":
            return f"times the share of its neighbours in {by}{_in_layers(transition.layers)}"
        weight = ", times the link's weight" if "weight" in self.parts else ""
        timed = ", while they are in contact" if "contacts" in self.parts else ""
        return f"for each neighbour in {by}{_in_layers(transition.layers)}{weight}{timed}"

    def _wait(self, wait: Wait | CutWait | OwnWait) -> str:
        if isinstance(wait, OwnWait):
            return f"of {self._formula(wait.formula)}"
        family, amounts = (
            (wait.distribution, wait.amounts) if isinstance(wait, Wait) else (wait.drawn.family, wait.drawn.amounts)
        )
        return f"({family}, {' and '.join(f'{key} {self._number(amount)}' for key, amount in amounts.items())})"

    def _pace(self, transition: Transition) -> str:
        if transition.wait:
            return f"after a wait {self._wait(transition.wait)}"
        rate, formula = transition.numbers(self.values)[0], transition.formula
        number = self._formula(formula) if formula else f"{rate:.4g}"
        pace = f"with the probability {number} in a step" if transition.is_probability else f"at the rate {number}"
        if transition.by is None:
            return pace + _in_layers(transition.layers) + self._consequence(transition)
        cause = self._cause(transition, self._states(transition.all_by or [transition.by]))
        return f"{pace} {cause}{', times its profile' if transition.profile else ''}{self._consequence(transition)}"

    def _consequence(self, transition: Transition) -> str:
        if transition.formula or transition.is_probability or not (rate := transition.numbers(self.values)[0]):
            return ""
        if not self.step:
            return f", so after {1 / rate:.4g} on average" if transition.by is None else ""
        where = "" if transition.by is None else " where that factor is 1"
        return f", so with the probability {step_probability(transition, self.values, self.step):.4g} in a step{where}"

    def steps(self) -> list[str]:
        if not self.step:
            return []
        exits = {name: plain_exits(self.definition, state) for state, name in enumerate(self.definition.states)}
        stays = {name: mean_stay(own, self.values, self.step) for name, own in exits.items() if own}
        means = ", and ".join(f"{stay:.3g} in {name}" for name, stay in stays.items() if stay < math.inf)
        sentence = f"Time moves in steps of {self.step:.10g}, in which all nodes change together."
        return [f"{sentence} The mean stay is {means}." if means else sentence]

    def _formula(self, rate: Amount) -> str:
        known = ", ".join(f"{name} = {self.values[name]:.4g}" for name in sorted(rate.names))
        return rate.node.text() + (f" (with {known})" if known else "")

    def trait(self, name: str, distribution: Distribution) -> str:
        given = ", ".join(f"{key} {self._number(amount)}" for key, amount in distribution.amounts.items())
        return f"In each run, each node draws its own {name} ({distribution.family}, {given})."

    def cycle(self, cycle: Cycle) -> str:
        states, period = self._states(cycle.states), self._number(cycle.period)
        return f"The time since a node came into {states} is its phase, in a cycle of {period}."

    def rewiring(self, rule: Rewiring) -> str:
        link = f"each link to a neighbour in {self._states(rule.shunned)}{_in_layers(rule.layers)}"
        deed = f"moves {link} to a stranger in {self._states(rule.partners)}" if rule.partners else f"drops {link}"
        return f"{rule.name}: a node in {self._states(rule.keepers)} {deed}, at the rate {self._number(rule.rate)}."

    def transition(self, transition: Transition) -> str:
        states = self.definition.states
        targets = _either(
            states[state] + (f" ({self._share(share)})" if share else "") for state, share in transition.targets.items()
        )
        return f"{states[transition.source]}{_with(transition.where)} becomes {targets} {self._pace(transition)}."

    def _trigger(self, trigger: Trigger, side: str) -> str:
        level = self._share(trigger.level) if trigger.is_share else self._number(trigger.level)
        return f"{level} or {side} are in {self._states(trigger.states)}"

    def _span(self, intervention: Intervention) -> str:
        amounts, start, end = intervention.amounts, intervention.start_trigger, intervention.end_trigger
        since = f"from time {self._number(amounts['start']) if 'start' in amounts else 0}"
        words = [f"whenever {self._trigger(start, 'more')}" if start else since]
        if end:
            words.append(f"until {self._trigger(end, 'fewer')}")
        words += [
            f"{lead} {self._number(amounts[key])}"
            for key, lead in (("end", "until time"), ("duration", "for a time of"))
            if key in amounts
        ]
        return (f"for each {intervention.per.text()}, " if intervention.per else "") + " ".join(words)

    def _scale(self, intervention: Intervention, scale: Scale) -> str:
        if scale.factor:
            factor = self._number(scale.factor)
        elif scale.walk:
            deviation, every = map(self._number, scale.walk)
            factor = f"a factor from 1, whose logarithm changes every {every} by a normal draw of sd {deviation}"
        elif scale.season:
            factor = f"1 ± {self._number(scale.season[1])} with the period {self._number(scale.season[0])}"
        else:
            factor = f"a factor in {len(scale.steps)} steps"
        named = intervention.node.mapping().get("transition")
        what = f"the rate of {_either(map(Node.text, named.items()))}" if named else "contagion"
        who = f" for nodes{_with(intervention.where)}" if intervention.where else ""
        return f"{what}{_in_layers(intervention.layers)}{who} is multiplied by {factor}"

    def _move(self, intervention: Intervention, move: Move) -> str:
        amounts, tracing = intervention.amounts, intervention.tracing
        ways = {new: [old for old, own in move.targets.items() if own == new] for new in move.targets.values()}
        way = " and ".join(f"from {self._states(olds)} to {self._states([new])}" for new, olds in ways.items())
        total = f", up to {self._number(amounts['total'])} in all" if "total" in amounts else ""
        if tracing is None:
            rhythm = f"every {self._number(amounts['every'])}" if "every" in amounts else "once"
            who = self._choice(move.choice, "the group" if intervention.per else "all nodes")
            if move.doses:
                times, counts = points_at(move.doses, self.values)
                who = f"{sum(counts):,.0f} of the nodes{_with(move.choice.where)}"
                rhythm = f"as counted for {len(times)} times from {times[0]:g} to {times[-1]:g}"
            return f"{who} move {way}, {rhythm}{total}"
        when = f"{self._number(amounts['delay'])} after" if "delay" in amounts else "when"
        who = f"{self._share(tracing.probability) if tracing.probability else 'all'} of its neighbours"
        who += _in_layers(intervention.layers) + _with(move.choice.where)
        return f"{when} a node enters {self._states(tracing.targets)}, {who} move {way}{total}"

    def intervention(self, intervention: Intervention) -> str:
        effects = [self._scale(intervention, intervention.scale)] if intervention.scale else []
        if intervention.move:
            effects.append(self._move(intervention, intervention.move))
        return f"{intervention.name}: {self._span(intervention)}, {', and '.join(effects)}."

    def disease(self) -> str:
        definition, states = self.definition, self.definition.states
        ways = dict.fromkeys(f"{states[t.source]} to {self._states(t.targets)}" for t in definition.contagions)
        contagion = f"Contagion is {', and '.join(ways)}" if ways else "No transition is contagion"
        alive = self._states(sorted(definition.active))
        return f"{contagion}. The disease is alive while anyone is in {alive}." if alive else f"{contagion}."

    def sentences(self) -> list[str]:
        definition = self.definition
        return [
            f"A run starts with {self.placed()}.",
            *(f"{name} counts all in {self._states(states)}." for name, states in definition.words.sums.items()),
            *(self.trait(name, distribution) for name, distribution in definition.traits.items()),
            *(self.transition(own) for own in definition.transitions if not own.is_part_of_earlier),
            *self.steps(),
            self.disease(),
            *([self.cycle(definition.cycle)] if definition.cycle else []),
            *map(self.rewiring, definition.rewirings),
            *map(self.intervention, definition.interventions),
        ]
