"""The distributions of priors and traits: those of waiting times and four more, each of which may be cut."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments import waits
from epinet.models.compartments.definition.amounts import POSITIVE, SIGNED, Amount, Vocabulary
from epinet.models.compartments.definition.waiting import FORMS, Wait, read_form

ENDS = ("min", "max")
MORE_FORMS: dict[str, list[tuple[str, ...]]] = {
    "uniform": [ENDS], "log_uniform": [ENDS], "normal": [("mean", "sd")], "beta": [("a", "b")],
}  # fmt: skip
_TAIL, _LARGEST_POWER, _NEXT_TO_ZERO = 36.0, 300.0, 1e-300  # the first two are powers of e
_LEAST_KEPT = 1e-3  # of a trait's distribution, whose draws are repeated until one is within the cuts
_MORE_KINDS = dict(zip(MORE_FORMS, (waits.UNIFORM, waits.LOG_UNIFORM, waits.NORMAL, waits.BETA), strict=True))


class Numbers(NamedTuple):
    kind: int
    first: float  # a wait's scale and shape; the ends; the mean and the sd; or a and b
    second: float
    low: float
    high: float

    def uncut(self) -> Any:
        """As scipy's distribution. Not for FIXED."""
        from scipy import stats

        first, second = self.first, self.second
        return {
            waits.RATE: lambda: stats.expon(scale=1 / first),
            waits.GAMMA: lambda: stats.gamma(second, scale=first),
            waits.WEIBULL: lambda: stats.weibull_min(second, scale=first),
            waits.LOGNORMAL: lambda: stats.lognorm(second, scale=first),
            waits.UNIFORM: lambda: stats.uniform(first, second - first),
            waits.LOG_UNIFORM: lambda: stats.loguniform(first, second),
            waits.NORMAL: lambda: stats.norm(first, second),
            waits.BETA: lambda: stats.beta(first, second),
        }[self.kind]()

    def reach(self) -> tuple[float, float]:
        """The lowest and the highest value. Where there is none, a draw lies beyond with a chance below 1e-15."""
        first, second, deviations = self.first, self.second, math.sqrt(2 * _TAIL)
        low, high = {
            waits.RATE: lambda: (0, _TAIL / first),
            waits.FIXED: lambda: (first, first),
            waits.GAMMA: lambda: (0, first * (second + deviations * math.sqrt(second) + _TAIL)),
            waits.WEIBULL: lambda: (0, first * math.exp(min(math.log(_TAIL) / second, _LARGEST_POWER))),
            waits.LOGNORMAL: lambda: (0, first * math.exp(min(second * deviations, _LARGEST_POWER))),
            waits.NORMAL: lambda: (first - deviations * second, first + deviations * second),
            waits.BETA: lambda: (0, 1),
        }.get(self.kind, lambda: (first, second))()
        return max(low, self.low) or _NEXT_TO_ZERO, min(high, self.high)

    def kept_shares(self) -> Array:
        """The uncut distribution function at the two ends."""
        return np.asarray(self.uncut().cdf([self.low, self.high]))


@dataclass(frozen=True)
class Distribution:
    node: Node
    family: str
    amounts: dict[str, Amount]

    @property
    def kind(self) -> int:
        return Wait(self.family, {}).kind if self.family in FORMS else _MORE_KINDS[self.family]

    def plain(self) -> dict[str, Any]:
        return {"distribution": self.family, **{key: amount.plain for key, amount in self.amounts.items()}}

    def numbers(self, values: Settings) -> Numbers:
        given = {key: amount.at(values) for key, amount in self.amounts.items()}
        low, high = given.get("min", -math.inf), given.get("max", math.inf)
        if low >= high:
            raise Unworkable(self.node, f"its min of {low:g} is not below its max of {high:g}. Correct one of the two.")
        if self.family in FORMS:
            wait = Wait(self.family, {key: own for key, own in self.amounts.items() if key not in ENDS})
            return Numbers(wait.kind, *wait.numbers(values), low, high)
        first, second = (given[key] for key in MORE_FORMS[self.family][0])
        return Numbers(self.kind, first, second, low, high)

    def of_trait(self, values: Settings) -> list[float]:
        """The two numbers, the cuts and the reach."""
        numbers = self.numbers(values)
        is_cut = self.amounts.keys() & {*ENDS} and numbers.kind not in (waits.UNIFORM, waits.LOG_UNIFORM)
        low, high = numbers.reach()
        if low > high or (is_cut and numbers.kind != waits.FIXED and np.ptp(numbers.kept_shares()) < _LEAST_KEPT):
            raise Unworkable(self.node, "its min and max leave next to nothing of the distribution. Widen them.")
        return [*numbers[1:], low, high]


def signed_keys(distribution: str) -> set[str]:
    """All others must be above 0."""
    return {*(ENDS if distribution != "log_uniform" else ()), *(["mean"] if distribution == "normal" else [])}


def read_distribution(node: Node, words: Vocabulary) -> Distribution:
    distribution, keys = read_form(node, FORMS | MORE_FORMS, "distribution", ENDS)
    fields = {key: node.mapping()[key] for key in (*keys, *ENDS) if key in node.mapping()}
    kinds = {key: SIGNED if key in signed_keys(distribution) else POSITIVE for key in fields}
    return Distribution(node, distribution, {key: words.amount(own, kinds[key]) for key, own in fields.items()})
