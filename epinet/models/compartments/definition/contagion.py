"""Which transitions are contagion, and which states are the disease. `survival`, the end of a run and R0 all ask here.

A transition is contagion if it has `by`, or if its formula names a state to which it leads. One that can also act with
nobody in that state is contagion only out of a susceptible state, or back into the disease. The key `contagion`
overrules all this.
"""

import contextlib
import random
from collections.abc import Collection, Iterable, Iterator

from epinet.inputs.expressions import Expression
from epinet.inputs.parameters import Settings
from epinet.models.compartments.definition.amounts import Vocabulary
from epinet.models.compartments.definition.transitions import Transition

Step = tuple[int, int]  # from one state to another
_PROBES = 100
_SIZES = (0, 0.01, 0.3, 0.9, 1, 2, 5, 50, 1000)


def leading_to(goals: Iterable[int], steps: Iterable[Step]) -> set[int]:
    """The states from which one or more of these steps lead to a goal."""
    goals, steps, found = set(goals), set(steps), set[int]()
    while more := {source for source, target in steps if target in goals or target in found} - found:
        found |= more
    return found


def _reached_from(starts: Collection[int], steps: Iterable[Step]) -> set[int]:
    return {*starts} | leading_to(starts, ((target, source) for source, target in steps))


def steps_of(transitions: Iterable[Transition]) -> set[Step]:
    return {(transition.source, target) for transition in transitions for target in transition.targets}


def named_states(transition: Transition, words: Vocabulary, *subjects: str) -> set[int]:
    """Those that its formula counts, other than its own."""
    names = transition.named(*subjects or ("neighbors", "share"))
    return {state for name in names for state in words.members(transition.node, name)} - {transition.source}


def led_to(transition: Transition, states: Iterable[int], steps: set[Step]) -> list[int]:
    return sorted({*states} & _reached_from(transition.targets, steps))


def _probed(
    transition: Transition, states: Collection[int], words: Vocabulary, values: Settings
) -> Iterator[tuple[float, float]]:
    """Its rate with nobody in these states and with some, at many values of all in it that is not given."""
    formula, rng = transition.formula and transition.formula.given, random.Random(0)
    assert isinstance(formula, Expression)
    counting = [name for name in formula.varying if name.startswith(("neighbors.", "share."))]
    emptied = [name for name in counting if {*states} & {*words.members(transition.node, name.partition(".")[2])}]
    for _ in range(_PROBES):
        probe = {name: rng.choice(_SIZES[1:]) for name in sorted({*formula.names, *formula.varying})}
        probe |= {name: rng.random() if name.startswith("share.") else rng.choice(_SIZES) for name in counting}
        probe |= {name: values[name] for name in formula.names & values.keys()}
        with contextlib.suppress(ArithmeticError):
            yield formula.value(probe | dict.fromkeys(emptied, 0.0)), formula.value(probe)


def acts_without(transition: Transition, states: Collection[int], words: Vocabulary, values: Settings) -> bool:
    """For a formula: whether it can be above 0 with nobody in these states."""
    return any(without > 0 for without, _ in _probed(transition, states, words, values))


class Contagion:
    """`infectious` are the states that the config names so, if any. `moves` are the steps of its interventions."""

    def __init__(
        self, transitions: list[Transition], words: Vocabulary, infectious: list[int], moves: set[Step]
    ) -> None:
        self._words, self._infectious, self._transitions = words, infectious, transitions
        self._unlinked = steps_of(t for t in transitions if t.by is None)
        self._unaided = steps_of(t for t in transitions if self._acts_alone(t))
        self._causes = self._find_causes(self._unaided)
        if not self.infecting:
            self._causes = self._find_causes(self._unaided | moves)
        self.disease = self._find_disease(moves)

    def causes(self, transition: Transition) -> list[int]:
        """The states that pass themselves on by it. Empty if it is no contagion."""
        return self._causes.get(id(transition), [])

    @property
    def infecting(self) -> list[int]:
        return self._infectious or list(dict.fromkeys(s for t in self._transitions for s in self.causes(t)))

    def _acts_alone(self, transition: Transition) -> bool:
        if transition.contagion is not None or transition.by is not None:
            return transition.contagion is False
        states = led_to(transition, named_states(transition, self._words), self._unlinked)
        return not states or acts_without(transition, states, self._words, {})

    def _passed_on(self, transition: Transition, steps: set[Step]) -> list[int]:
        """Its causes, should it be contagion."""
        if transition.by is not None or transition.contagion is False:
            return [] if transition.by is None or transition.contagion is False else [transition.by]
        named = named_states(transition, self._words)
        states = led_to(transition, named, steps - {(transition.source, target) for target in transition.targets})
        if transition.contagion or not states or not acts_without(transition, states, self._words, {}):
            return states or sorted(named) * bool(transition.contagion)
        matters = any(without != some for without, some in _probed(transition, states, self._words, {}))
        return [state for state in states if state and matters]

    def _find_causes(self, steps: set[Step]) -> dict[int, list[int]]:
        found = [(t, states) for t in self._transitions if (states := self._passed_on(t, steps))]
        caught = {target for t, _ in found for target in t.targets}
        infected = _reached_from(caught, (step for step in steps if step[0])) - {0}

        def is_plain(t: Transition, states: list[int]) -> bool:
            needs_cause = t.by is not None or t.contagion or not acts_without(t, states, self._words, {})
            return needs_cause or t.source not in infected

        causes = {id(t): states for t, states in found if is_plain(t, states)}
        infecting = {*self._infectious} or {state for states in causes.values() for state in states}
        entered = {target for t, _ in found if id(t) in causes for target in t.targets}
        ill = infecting | _reached_from(entered, (step for step in steps if step[0] not in infecting))
        again = {id(t): [s for s in states if s in infecting] for t, states in found if t.source not in ill}
        return again | causes

    def _find_disease(self, moves: set[Step]) -> set[int]:
        """The states that infect, and those that lead there without a new contact."""
        others, words = [t for t in self._transitions if not self.causes(t)], self._words
        if not (infecting := {*self.infecting}):
            named = ((t, named_states(t, words)) for t in others)
            return {t.source for t, states in named if not states or acts_without(t, states, words, {})}
        disease, steps = infecting | leading_to(infecting, steps_of(others)), steps_of(others) | moves
        waiting = {s for t in self._transitions if self.causes(t) and not disease & {*t.targets} for s in t.targets}
        return disease | (waiting & leading_to(disease, (step for step in steps if step[0])))
