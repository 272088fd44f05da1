"""The distributions of priors, traits and waits: those of `waiting` and five more, each of which may be cut."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments import waits
from epinet.models.compartments.definition.amounts import POSITIVE, SIGNED, Amount, Vocabulary
from epinet.models.compartments.definition.waiting import FORMS, Wait, read_form, read_wait

ENDS = ("min", "max")
MORE_FORMS: dict[str, list[tuple[str, ...]]] = {
    "uniform": [ENDS], "log_uniform": [ENDS], "normal": [("mean", "sd")], "beta": [("a", "b")],
    "power_law": [("exponent", *ENDS)],
}  # fmt: skip
_TAIL, _LARGEST_POWER, _NEXT_TO_ZERO = 36.0, 300.0, 1e-300  # the first two are powers of e
_LEAST_KEPT = 1e-3  # of a trait's distribution, whose draws are repeated until one is within the cuts
_MORE_KINDS = dict(zip(MORE_FORMS, range(waits.UNIFORM, waits.POWER_LAW + 1), strict=True))


def _power_law(exponent: float, low: float, high: float) -> Any:
    """scipy's truncated Pareto distribution has exponents above 1 alone."""
    from scipy import special, stats

    power = 1 - exponent
    whole = special.boxcox(high / low, power)

    class PowerLaw(stats.rv_continuous):
        def _pdf(self, x: Array) -> Any:
            return (x / low) ** -exponent / (low * whole)

        def _cdf(self, x: Array) -> Any:
            return special.boxcox(x / low, power) / whole

        def _ppf(self, share: Array) -> Any:
            return low * special.inv_boxcox(share * whole, power)

    return PowerLaw(a=low, b=high)


class Numbers(NamedTuple):
    kind: int
    first: float  # a wait's scale and shape; the ends; the mean and the sd; a and b; or the exponent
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
            waits.POWER_LAW: lambda: _power_law(first, self.low, self.high),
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
            waits.POWER_LAW: lambda: (self.low, self.high),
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
        first, second = (given[key] for key in MORE_FORMS[self.family][0][:2])
        return Numbers(self.kind, first, second, low, high)

    def of_trait(self, values: Settings) -> list[float]:
        """The two numbers, the cuts and the reach."""
        numbers = self.numbers(values)
        is_cut = self.amounts.keys() & {*ENDS} and numbers.kind not in (
            waits.UNIFORM,
            waits.LOG_UNIFORM,
            waits.POWER_LAW,
        )
        low, high = numbers.reach()
        if low > high or (is_cut and numbers.kind != waits.FIXED and np.ptp(numbers.kept_shares()) < _LEAST_KEPT):
            raise Unworkable(self.node, "its min and max leave next to nothing of the distribution. Widen them.")
        return [*numbers[1:], low, high]


def signed_keys(distribution: str) -> set[str]:
    """All others must be above 0."""
    ends = () if distribution in ("log_uniform", "power_law") else ENDS
    return {*ends, "exponent", *(["mean"] if distribution == "normal" else [])}


def read_distribution(node: Node, words: Vocabulary) -> Distribution:
    distribution, keys = read_form(node, FORMS | MORE_FORMS, "distribution", ENDS)
    fields = {key: node.mapping()[key] for key in (*keys, *ENDS) if key in node.mapping()}
    kinds = {key: SIGNED if key in signed_keys(distribution) else POSITIVE for key in fields}
    return Distribution(node, distribution, {key: words.amount(own, kinds[key]) for key, own in fields.items()})


class CutWait(NamedTuple):
    """A wait from any distribution that a trait may have."""

    drawn: Distribution
    kind: int = waits.CUT

    def plain(self) -> dict[str, Any]:
        return self.drawn.plain()

    def numbers(self, values: Settings) -> tuple[float, ...]:
        """The kind of its distribution, and then the numbers of a trait."""
        numbers = self.drawn.of_trait(values)
        if numbers[waits.LOWEST] < 0:
            raise Unworkable(self.drawn.node, "this wait can be below 0. Give it a 'min' of 0 or more.")
        return self.drawn.kind, *numbers

    def typical(self, values: Settings) -> float:
        """A rough middle of it."""
        numbers = self.drawn.numbers(values)
        low, high = numbers.reach()
        if numbers.kind <= waits.LOGNORMAL:
            return min(max(waits.typical_wait(*numbers[:3]), low), high)
        return (low + high) / 2


class OwnWait(NamedTuple):
    """A formula gives each node its fixed wait."""

    formula: Amount
    kind: int = waits.OWN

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
        raise node.error(f"a wait is fixed when the node enters the state, and {name} is no trait. Use a 'rate'.")
    return OwnWait(amount)
