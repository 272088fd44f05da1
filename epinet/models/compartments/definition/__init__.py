"""A user's model as the config gives it, checked as far as that goes without a network."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from epinet.compiled.variates import CUT, OWN, RATE
from epinet.inputs.parameters import Parameter, Settings, Unworkable, count_of
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import COUNT, SHARE, Vocabulary, check_name
from epinet.models.compartments.definition.choices import Choice, read_choice
from epinet.models.compartments.definition.contagion import Contagion, Step, leading_to, steps_of
from epinet.models.compartments.definition.cycle import Cycle, read_cycle
from epinet.models.compartments.definition.distributions import Distribution, read_distribution
from epinet.models.compartments.definition.interventions import Intervention, read_interventions
from epinet.models.compartments.definition.rewiring import Rewiring, read_rewirings
from epinet.models.compartments.definition.transitions import Transition, read_transitions

MAX_STATES = 100
MAX_TRANSITIONS = 200
MEASURES = ("degree", "strength")  # that a formula can name
_AS_WRITTEN = ("sums", "infectious", "traits", "rewiring", "cycle")
_OF_FIRST_RELEASE = ("states", "parameters", "initial", "initial_count", "transitions")
KEYS = (*_OF_FIRST_RELEASE, "interventions", "quasi_stationary", *_AS_WRITTEN)
_OWN_NAMES = ("rho", "strategy", "type", *_OF_FIRST_RELEASE)


@dataclass(frozen=True)
class Start:
    """The nodes that begin in one state."""

    state: int
    key: str  # initial or initial_count
    node: Node
    choice: Choice

    @property
    def is_plain(self) -> bool:
        return not isinstance(self.node.value, dict)


@dataclass(frozen=True)
class Definition:
    node: Node
    words: Vocabulary
    starts: list[Start]
    transitions: list[Transition]
    interventions: list[Intervention]
    quasi_stationary: bool
    infectious: list[int]  # if the config names them
    traits: dict[str, Distribution]
    rewirings: list[Rewiring]
    cycle: Cycle | None = None
    outbreaks: int = 0  # in each run, if it is run for its generations of cases

    @property
    def states(self) -> list[str]:
        return self.words.states

    @functools.cached_property
    def step_key(self) -> str:
        """The name of the model's setting `step`, which gives way to the user's."""
        words = self.words
        return "model.step" if "step" in (*words.free, *words.derived, *words.orders, *words.counted) else "step"

    @functools.cached_property
    def _moves(self) -> set[Step]:
        return {step for own in self.interventions if own.move for step in own.move.targets.items()}

    @functools.cached_property
    def steps(self) -> set[Step]:
        return steps_of(self.transitions) | self._moves

    @functools.cached_property
    def _contagion(self) -> Contagion:
        return Contagion(self.transitions, self.words, self.infectious, self._moves)

    def causes(self, transition: Transition) -> list[int]:
        """The states that pass themselves on by it. Empty if it is no contagion."""
        return self._contagion.causes(transition)

    @functools.cached_property
    def contagions(self) -> list[Transition]:
        return [transition for transition in self.transitions if self.causes(transition)]

    @functools.cached_property
    def spreading(self) -> list[int]:
        """The states that infect."""
        return self._contagion.infecting

    @property
    def active(self) -> set[int]:
        """The states in which the disease is alive: those that infect, and those that lead there unaided."""
        return self._contagion.disease

    def is_hazard(self, transition: Transition) -> bool:
        """Whether the calendar follows it at the node that changes, and not at the source of the change."""
        if transition.by is None:
            return transition.formula is not None
        return transition.mixing != "global" and bool(self.rewirings or transition.named("neighbors"))

    @functools.cached_property
    def can_revive(self) -> bool:
        """Whether a transition can make a case when there is none."""
        return any(
            self.active & {*t.targets} and not self.active & {t.source, *self.causes(t)} for t in self.transitions
        )

    @functools.cached_property
    def recurring(self) -> set[int]:
        """The states that a node can come back to."""
        return {state for state in range(len(self.states)) if state in leading_to([state], self.steps)}

    @functools.cached_property
    def recurring_counts(self) -> set[int]:
        """The same, with the sums that a node can leave and come back to. They are numbered after the states."""

        def recurs(members: list[int]) -> bool:
            return any(
                old in members and new in leading_to(members, self.steps) - {*members} for old, new in self.steps
            )

        return self.recurring | {len(self.states) + i for i, own in enumerate(self.words.sums.values()) if recurs(own)}

    @functools.cached_property
    def is_endless(self) -> bool:
        steps = steps_of(self.transitions)
        has_cycle = any(state in leading_to([state], steps) for state in range(len(self.states)))
        return has_cycle or self.quasi_stationary or bool(self.recurring & self.active or self.cycle)

    @property
    def attributes(self) -> set[str]:
        used = [start.choice.attributes for start in self.starts] + [set(t.where) for t in self.transitions]
        used += [{*t.named("node", "source")} - {*self.traits, *MEASURES} for t in self.transitions]
        return set().union(*used, *(intervention.attributes for intervention in self.interventions))

    @property
    def walks(self) -> list[Intervention]:
        return [own for own in self.interventions if own.scale and own.scale.walk]

    @property
    def names_nodes(self) -> bool:
        choices = [start.choice for start in self.starts] + [i.move.choice for i in self.interventions if i.move]
        can_fail = any(t.formula or t.kind == OWN or t.is_probability for t in self.transitions)  # and then says where
        return any(choice.listed for choice in choices) or can_fail

    @property
    def beyond_pools(self) -> list[str]:
        """The keys in it that the method `pools` cannot run."""
        keys: list[str] = [
            key for t in self.transitions for key in ("where", "layer", "profile") if key in t.node.mapping()
        ]
        keys += ["mixing" for t in self.transitions if t.mixing != "neighbors"]
        keys += ["such a wait" for t in self.transitions if t.kind == CUT]
        keys += ["branching" for t in self.transitions if len(t.targets) > 1]
        keys += ["choices of nodes" for start in self.starts if not start.choice.is_at_random]
        keys += [key for key in ("interventions", "quasi_stationary", "outbreaks") if getattr(self, key)]
        return list(dict.fromkeys(keys + [own for own in self.reactions if own != "sums"]))

    @property
    def is_of_first_release(self) -> bool:
        """Whether version 0.1 could run it. Only then do `stable` and `auto` consider `pools`."""
        return not (self.beyond_pools or self.words.sums) and all(start.is_plain for start in self.starts)

    @property
    def reactions(self) -> list[str]:
        """What it has of the features that only the fullest build of the calendar runs."""
        features: dict[str, Any] = {"sums": self.words.sums, "rewiring": self.rewirings, "cycle": self.cycle}
        features["a formula of nodes or shares"] = [t for t in self.transitions if t.formula or t.kind == OWN]
        return [name for name, used in features.items() if used]

    def plain_counts(self, values: Settings, nodes: int) -> dict[int, int]:
        """How many nodes begin in each state that has a plain share or count. The first state takes the rest."""
        counts, shares = {}, 0.0
        for start in (start for start in self.starts if start.is_plain and start.choice.amount):
            amount = start.choice.amount
            assert amount is not None
            value = amount.at(values)
            counts[start.state] = count_of(value, nodes) if start.choice.is_share else int(value)
            shares += value if start.choice.is_share else value / nodes
            if shares > 1 + 1e-9:
                raise Unworkable(amount.blamed, "the initial states add up to more than the population. Lower them.")
        if counts.pop(0, None) is not None and shares < 1 - 1e-9:
            node = next(start.node for start in self.starts if start.state == 0)
            raise Unworkable(
                node, f"all other nodes start in {self.states[0]}, so its share must be the rest. Leave it out."
            )
        if (excess := sum(counts.values()) - nodes) > 0:  # several shares were rounded up
            counts[max(sorted(counts), key=counts.__getitem__)] -= excess
        return {state: max(count, 0) for state, count in counts.items()}

    def plain(self) -> dict[str, Any]:
        words, found = self.words, dict[str, Any]()
        found["parameters"] = {name: amount.plain for name, amount in words.derived.items()}
        found["states"] = self.states
        for start in self.starts:
            found.setdefault(start.key, {})[self.states[start.state]] = words.plain(start.node)
        found["transitions"] = [t.plain(words) for t in self.transitions if not t.is_part_of_earlier]
        found["interventions"] = {i.name: words.plain(i.node) for i in self.interventions}
        found["quasi_stationary"] = self.quasi_stationary
        found |= {key: words.plain(self.node.mapping()[key]) for key in _AS_WRITTEN if key in self.node.mapping()}
        return {key: value for key, value in found.items() if value}

    @property
    def order(self) -> list[str]:
        """The names whose order matters, though they stand in mappings."""
        starts = [] if all(start.is_plain for start in self.starts) else self.starts
        return [
            *(self.states[start.state] for start in starts),
            *(i.name for i in self.interventions),
            *self.words.sums,
            *self.traits,
            *(own.name for own in self.rewirings),
        ]


def _check_counted(name: str, node: Node, earlier: list[str]) -> str:
    if check_name(name, node) in earlier:
        raise node.error(f"the state '{name}' is listed twice. Remove one.")
    if name in ("time", "kept") or name.endswith("_runs"):
        raise node.error(f"the result file uses the name '{name}' itself. Rename the state.")
    for twin in (min(name, other) for other in earlier if f"{min(name, other)}_sem" == max(name, other)):
        raise node.error(f"the results of '{twin}_sem' would have the names of the errors of '{twin}'. Rename one.")
    return name


def _read_states(node: Node) -> list[str]:
    if not 2 <= len(node.items()) <= MAX_STATES:
        raise node.error(f"needs 2 to {MAX_STATES} states, as in [S, I, R].")
    states: list[str] = []
    for item in node.items():
        states.append(_check_counted(item.text(), item, states))
    return states


def _read_sums(node: Node, words: Vocabulary) -> dict[str, list[int]]:
    if len(node.mapping()) > MAX_STATES:
        raise node.error(f"more than {MAX_STATES} sums. Remove some.")
    sums: dict[str, list[int]] = {}
    for name, members in node.mapping().items():
        if name in words.states:
            raise members.error("a state has this name. Rename the sum.")
        sums[_check_counted(name, members, [*words.states, *sums])] = words.some_states(members)
    return sums


def _read_starts(fields: dict[str, Node], words: Vocabulary) -> list[Start]:
    starts: dict[int, Start] = {}
    for key, kind in (("initial", SHARE), ("initial_count", COUNT)):
        for name, node in fields[key].mapping().items() if key in fields else ():
            if (state := words.state(node, name)) in starts:
                raise node.error("the state is under 'initial' too. Keep one.")
            if not isinstance(node.value, dict):
                choice = Choice(amount=words.amount(node, kind), is_share=kind is SHARE)
            elif state == 0:
                raise node.error(f"all nodes that are not chosen start in {name}. Leave it out.")
            else:
                choice = read_choice(node, words)
            starts[state] = Start(state, key, node, choice)
    return list(starts.values())


def _read_traits(node: Node, words: Vocabulary) -> dict[str, Distribution]:
    for name, child in node.mapping().items():
        if check_name(name, child) in MEASURES:
            raise child.error(f"node.{name} is the network's own. Rename the trait.")
    return {name: read_distribution(child, words) for name, child in node.mapping().items()}


def _check_quasi_stationary(definition: Definition, node: Node) -> None:
    if definition.rewirings or any(t.formula for t in definition.transitions):
        raise node.error("the method needs constant rates and links: no formulas of nodes or shares, and no rewiring.")
    if definition.interventions or definition.cycle or any(t.kind != RATE or t.profile for t in definition.transitions):
        raise node.error("the method needs constant rates: no other waiting times, profiles, cycle or interventions.")
    if not definition.starts:
        raise node.error("needs a disease to keep alive. Add 'initial'.")


def _orders_in(node: Node) -> set[str]:
    """All that is written after `order`, at any depth."""
    if not isinstance(node.value, dict):
        return set()
    own = {str(node.value["order"].value)} if "order" in node.value else set()
    return own.union(*map(_orders_in, node.value.values()))


def read_definition(node: Node) -> Definition:
    fields = node.mapping()
    states = _read_states(node.required("states", "[S, I, R]"))
    declared = fields["parameters"].mapping() if "parameters" in fields else {}
    for name, value in declared.items():
        if check_name(name, value) in _OWN_NAMES:
            raise value.error("the model uses this name itself. Rename the parameter.")
    words = Vocabulary(states, declared, _orders_in(node))
    words.sums = _read_sums(fields.get("sums", node.holding(None)), words)
    listed = node.required("transitions", "[{from: S, to: I, by: I, rate: 0.4}]")
    transitions = [t for item in listed.items()[: MAX_TRANSITIONS + 1] for t in read_transitions(item, words)]
    if len(transitions) > MAX_TRANSITIONS:
        raise listed.error(f"more than {MAX_TRANSITIONS} transitions. Merge some states.")
    interventions = read_interventions(fields.get("interventions", node.holding(None)), transitions, words)
    kept_alive = "quasi_stationary" in fields and Parameter("", "", "flag").read(fields["quasi_stationary"])
    infectious = words.some_states(fields["infectious"]) if "infectious" in fields else []
    starts, traits = _read_starts(fields, words), _read_traits(fields.get("traits", node.holding(None)), words)
    rewirings = read_rewirings(fields.get("rewiring", node.holding(None)), words)
    definition = Definition(node, words, starts, transitions, interventions, kept_alive, infectious, traits, rewirings)
    if "cycle" in fields and fields["cycle"].value is not None:
        definition = replace(definition, cycle=read_cycle(fields["cycle"], words))
    can_begin = any(t.by in (None, 0) for t in transitions if t.source == 0) or any(i.move for i in interventions)
    if not (definition.starts or can_begin):
        raise node.error(f"everyone starts in {states[0]}, so nothing can happen. Add 'initial: {{STATE: 0.01}}'.")
    if kept_alive:
        _check_quasi_stationary(definition, fields["quasi_stationary"])
    return definition
