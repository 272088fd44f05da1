"""The distributions of priors, traits and waits, whose numbers may be formulas of the parameters."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from epinet.compiled import variates
from epinet.inputs.distributions import (
    ENDS,
    FORMS,
    KINDS,
    MORE_FORMS,
    Numbers,
    numbers_of,
    read_fields,
    read_form,
    scale_and_shape,
    signed_keys,
)
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import POSITIVE, SIGNED, Amount, Vocabulary


@dataclass(frozen=True)
class Wait:
    distribution: str
    amounts: dict[str, Amount]

    @property
    def kind(self) -> int:
        return KINDS[self.distribution]

    def plain(self) -> dict[str, Any]:
        return {"distribution": self.distribution, **{key: amount.plain for key, amount in self.amounts.items()}}

    def numbers(self, values: Settings) -> tuple[float, float]:
        """The scale, which for RATE is the rate, and the shape."""
        given = {key: amount.at(values) for key, amount in self.amounts.items()}
        return scale_and_shape(self.distribution, given, next(iter(self.amounts.values())).blamed)

    def typical(self, values: Settings) -> float:
        return variates.typical_wait(self.kind, *self.numbers(values))


def read_wait(node: Node, words: Vocabulary) -> Wait:
    distribution, keys = read_form(node, FORMS, "waiting time")
    return Wait(distribution, {key: words.amount(node.mapping()[key], POSITIVE) for key in keys})


@dataclass(frozen=True)
class Distribution:
    node: Node
    family: str
    amounts: dict[str, Amount]

    @property
    def kind(self) -> int:
        return KINDS[self.family]

    def plain(self) -> dict[str, Any]:
        return {"distribution": self.family, **{key: amount.plain for key, amount in self.amounts.items()}}

    def numbers(self, values: Settings) -> Numbers:
        return numbers_of(self.family, {key: amount.at(values) for key, amount in self.amounts.items()}, self.node)

    def of_trait(self, values: Settings) -> list[float]:
        return self.numbers(values).for_drawing(self.node)


def read_distribution(node: Node, words: Vocabulary) -> Distribution:
    distribution, fields = read_fields(node)
    kinds = {key: SIGNED if key in signed_keys(distribution) else POSITIVE for key in fields}
    return Distribution(node, distribution, {key: words.amount(own, kinds[key]) for key, own in fields.items()})


class CutWait(NamedTuple):
    """A wait from any distribution that a trait may have."""

    drawn: Distribution
    kind: int = variates.CUT

    def plain(self) -> dict[str, Any]:
        return self.drawn.plain()

    def numbers(self, values: Settings) -> tuple[float, ...]:
        """The kind of its distribution, and then the numbers of a trait."""
        numbers = self.drawn.of_trait(values)
        if numbers[variates.LOWEST] < 0:
            raise Unworkable(self.drawn.node, "this wait can be below 0. Give it a 'min' of 0 or more.")
        return self.drawn.kind, *numbers

    def typical(self, values: Settings) -> float:
        """A rough middle of it."""
        numbers = self.drawn.numbers(values)
        low, high = numbers.reach()
        if numbers.kind <= variates.LOGNORMAL:
            return min(max(variates.typical_wait(*numbers[:3]), low), high)
        return (low + high) / 2


class OwnWait(NamedTuple):
    """A formula gives each node its fixed wait."""

    formula: Amount
    kind: int = variates.OWN

    def plain(self) -> float | str:
        return self.formula.plain

    def numbers(self, values: Settings) -> tuple[float, ...]:
        return 1.0, 0.0

    def typical(self, values: Settings) -> float:
        return 1.0


def read_after(node: Node, words: Vocabulary) -> Wait | CutWait | OwnWait:
    if isinstance(node.value, dict):
        family, _ = read_form(node, FORMS | MORE_FORMS, "waiting time", ENDS)
        is_plain = family in FORMS and not node.value.keys() & {*ENDS}
        return read_wait(node, words) if is_plain else CutWait(read_distribution(node, words))
    if not (amount := words.amount(node, POSITIVE, may_vary=True)).varying:
        return Wait("fixed", {"mean": amount})
    for name in (name for name in amount.varying if not name.startswith("node.")):
        raise node.error(
            f"a wait is fixed when the node enters the state, and {name.removeprefix('time.')} is no trait. "
            "Use a 'rate'."
        )
    return OwnWait(amount)
