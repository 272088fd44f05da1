"""A model's transitions, as the config gives them."""

import contextlib
import functools
import itertools
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from epinet.compiled.variates import RATE, typical_wait
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import NUMBER, SHARE, Amount, Vocabulary, check_name
from epinet.models.compartments.definition.choices import Where, read_layers, read_where
from epinet.models.compartments.definition.distributions import CutWait, OwnWait, Wait, read_after

MIXINGS = ("neighbors", "share", "global")
LINK_COUNTS = ("in_degree", "out_degree", "in_strength", "out_strength")  # unless a trait or attribute has the name
MAX_POINTS = 5000
_MIXING = Parameter("mixing", "", "text", choices=MIXINGS)
CONTAGION = Parameter("contagion", "whether the transition passes the disease on", "flag")
_PACES = ("rate", "probability", "after")
RATE_WOULD_SERVE = "A 'rate' may be of any size, and would serve."
_OF_CONTAGION = ("layer", "mixing", "profile")
_ROUNDING = 1e-6

Points = list[tuple[Amount, Amount]]  # a time, and a factor


@dataclass(frozen=True)
class Transition:
    node: Node
    source: int
    targets: dict[int, Amount | None]  # each with its share, if there is a choice
    by: int | None = None
    rate: Amount | None = None
    wait: Wait | CutWait | OwnWait | None = None
    name: str = ""
    where: Where = field(default_factory=dict)
    layers: list[Node] = field(default_factory=list)
    mixing: str = "neighbors"
    profile: Points = field(default_factory=list)
    contagion: bool | None = None  # if the config says whether it is
    is_probability: bool = False  # whether `rate` is one, for a step
    all_by: tuple[int, ...] = ()  # of a probability. Its transitions for the later of these states only stand for them

    @property
    def kind(self) -> int:
        return self.wait.kind if self.wait else RATE

    @functools.cached_property
    def formula(self) -> Amount | None:
        """The rate, if it changes within a run."""
        return self.rate if self.rate and self.rate.varying else None

    @property
    def pace_key(self) -> str:
        return "after" if self.wait else "probability" if self.is_probability else "rate"

    @property
    def is_part_of_earlier(self) -> bool:
        return self.by in self.all_by[1:]

    @property
    def is_scaled_by_default(self) -> bool:
        return self.by is not None if self.contagion is None else self.contagion

    def mixing_on(self, parts: Collection[str]) -> str:
        """`parts` are those of the network. Without links, all mix alike."""
        return "global" if "well_mixed" in parts else self.mixing

    def named(self, *subjects: str) -> list[str]:
        amount = self.wait.formula if isinstance(self.wait, OwnWait) else self.rate
        return [name for subject in subjects for name in (amount.named(subject) if amount else ())]

    def numbers(self, values: Settings) -> tuple[float, ...]:
        """The rate, or the scale of the wait; and its shape. A formula is a factor on a rate of 1."""
        if self.wait:
            return self.wait.numbers(values)
        assert self.rate is not None
        return 1.0 if self.formula else self.rate.at(values), 0.0

    def typical_wait(self, values: Settings) -> float:
        """For a formula, only a guess."""
        if not self.formula:
            return self.wait.typical(values) if self.wait else typical_wait(RATE, *self.numbers(values))
        for size in (1, 100):
            guesses = {name: size / 200 if name.startswith("share.") else size for name in self.formula.varying}
            with contextlib.suppress(Unworkable):
                if rate := self.formula.at({**values, **guesses}):
                    return 1 / rate
        return 1.0

    def summed_shares(self, values: Settings) -> list[float]:
        shares = list(itertools.accumulate(share.at(values) if share else 1.0 for share in self.targets.values()))
        if abs(shares[-1] - 1) > _ROUNDING:
            raise Unworkable(
                self.node.mapping()["to"], f"the shares add up to {shares[-1]:.7g}. They must add up to 1."
            )
        return [share / shares[-1] for share in shares]

    def plain(self, words: Vocabulary) -> dict[str, Any]:
        fields = {key: words.plain(node) for key, node in self.node.mapping().items()}
        fields["from"] = words.states[self.source]
        fields |= {"by": words.states[self.by]} if self.by is not None else {}
        fields |= {"by": [words.states[by] for by in self.all_by]} if self.all_by[1:] else {}
        fields |= {"after": self.wait.plain()} if self.wait else {}
        return {key: fields[key] for key in TRANSITION_KEYS if key in fields}


TRANSITION_KEYS = ("name", "from", "to", "by", *_PACES, "where", *_OF_CONTAGION, "contagion")


def read_points(node: Node, words: Vocabulary, kind: Parameter = NUMBER) -> Points:
    points = [(words.time(value.holding(time)), words.amount(value, kind)) for time, value in node.mapping().items()]
    if not 1 <= len(points) <= MAX_POINTS:
        raise node.error(f"needs 1 to {MAX_POINTS:,} points, each a time and a factor, as in {{0: 0, 2: 1, 10: 0}}.")
    return points


def points_at(points: Points, values: Settings) -> tuple[list[float], list[float]]:
    """The times in order, and their factors."""
    found = sorted(((time.at(values), factor.at(values), time) for time, factor in points), key=lambda point: point[0])
    for (earlier, _, _), (later, _, time) in itertools.pairwise(found):
        if earlier == later:
            raise Unworkable(time.node, f"two points are at the time {later:g}. Keep one.")
    return [point[0] for point in found], [point[1] for point in found]


def _read_targets(node: Node, source: int, words: Vocabulary) -> dict[int, Amount | None]:
    targets: dict[int, Amount | None]
    if isinstance(node.value, dict) and node.value:
        targets = {words.state(share, name): words.amount(share, SHARE) for name, share in node.value.items()}
    else:
        targets = {words.state(node): None}
    if source in targets:
        state = words.states[source]
        raise node.error(f"leads from {state} to {state}, which changes nothing. Correct 'from' or 'to'.")
    return dict(sorted(targets.items()))


def _read_rate(fields: dict[str, Node], words: Vocabulary) -> Amount:
    rate = words.amount(fields.get("rate") or fields["probability"], may_vary=True)
    for name in rate.named("neighbors") + rate.named("share"):
        words.members(rate.node, name)
    if rate.named("source") and "by" not in fields:
        raise rate.node.error("'source' is the neighbour that causes the change. Add 'by', or write 'node'.")
    return rate


def _contagions(base: Transition, fields: dict[str, Node], words: Vocabulary) -> list[Transition]:
    if "after" in fields:
        raise fields["after"].error(
            "a transition 'by' a neighbour takes a 'rate' or a 'probability', not a waiting time."
        )
    mixing = _MIXING.read(fields["mixing"]) if "mixing" in fields else "neighbors"
    if mixing == "global" and base.layers:
        raise fields["layer"].error("'mixing: global' uses no links, and so no layer. Remove one of the two.")
    profile = read_points(fields["profile"], words) if "profile" in fields else []
    if len(profile) == 1:
        raise fields["profile"].error("needs two points or more, since it is 0 outside them.")
    causes = words.some_states(fields["by"])
    base = replace(base, mixing=mixing, profile=profile, all_by=tuple(causes) if base.is_probability else ())
    return [replace(base, by=by) for by in causes]


def _out_of(source: int, node: Node, words: Vocabulary) -> list[Transition]:
    fields = node.mapping()
    targets = _read_targets(node.required("to", words.states[1]), source, words)
    if len(fields.keys() & {*_PACES}) != 1:
        raise node.error(
            "needs either 'rate' or 'after' (a waiting time), or in steps 'probability'. Give exactly one."
        )
    name = check_name(fields["name"].text(), fields["name"]) if "name" in fields else ""
    rate = _read_rate(fields, words) if "after" not in fields else None
    base = Transition(node, source, targets, rate=rate, name=name, where=read_where(fields), layers=read_layers(fields))
    base = replace(base, is_probability="probability" in fields)
    if "contagion" in fields:
        base = replace(base, contagion=CONTAGION.read(fields["contagion"]))
        if base.contagion and "by" not in fields and not base.named("neighbors", "share"):
            raise fields["contagion"].error("nobody causes this change. Add 'by', or name a state in its rate.")
    if "by" in fields:
        return _contagions(base, fields, words)
    base = replace(base, wait=read_after(fields["after"], words)) if "after" in fields else base
    counts_links = base.named("neighbors") or {*base.named("node")} & {*LINK_COUNTS}
    for key in fields.keys() & {*_OF_CONTAGION} - ({"layer"} if counts_links else set()):
        raise fields[key].error("is for a transition 'by' a state. Add 'by', or remove it.")
    return [base]


def read_transitions(node: Node, words: Vocabulary) -> list[Transition]:
    """One transition of the config. It is several if `from` or `by` lists several states."""
    node.mapping(TRANSITION_KEYS)
    sources = words.some_states(node.required("from", words.states[0]))
    return [transition for source in sources for transition in _out_of(source, node, words)]
