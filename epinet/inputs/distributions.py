"""Distributions as a config writes them, and their numbers. Five are for waiting times, and each may be cut."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled import variates
from epinet.compiled.jit import Array
from epinet.compiled.variates import FIXED, GAMMA, LOGNORMAL, RATE, WEIBULL
from epinet.inputs.parameters import Parameter, Unworkable
from epinet.inputs.tree import Node

# For each distribution, the sets of keys that define it.
FORMS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("mean",), ("rate",)],
    "fixed": [("mean",), ("value",)],
    "gamma": [("shape", "mean"), ("shape", "scale"), ("shape", "rate"), ("mean", "sd")],
    "weibull": [("shape", "mean"), ("shape", "scale")],
    "lognormal": [("mean", "sd"), ("mean", "sigma"), ("median", "sigma"), ("shape", "mean")],
}
ENDS = ("min", "max")
MORE_FORMS: dict[str, list[tuple[str, ...]]] = {
    "uniform": [ENDS], "log_uniform": [ENDS], "normal": [("mean", "sd")], "beta": [("a", "b")],
    "power_law": [("exponent", *ENDS)],
}  # fmt: skip
_TAIL, _LARGEST_POWER, _NEXT_TO_ZERO = 36.0, 300.0, 1e-300  # the first two are powers of e
_LEAST_KEPT = 1e-3  # of a trait's distribution, whose draws are repeated until one is within the cuts
KINDS = {"exponential": RATE, "fixed": FIXED, "gamma": GAMMA, "weibull": WEIBULL, "lognormal": LOGNORMAL}
KINDS |= dict(zip(MORE_FORMS, range(variates.UNIFORM, variates.POWER_LAW + 1), strict=True))
_DEFINED_BY_ENDS = (variates.UNIFORM, variates.LOG_UNIFORM, variates.POWER_LAW)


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
            variates.RATE: lambda: stats.expon(scale=1 / first),
            variates.GAMMA: lambda: stats.gamma(second, scale=first),
            variates.WEIBULL: lambda: stats.weibull_min(second, scale=first),
            variates.LOGNORMAL: lambda: stats.lognorm(second, scale=first),
            variates.UNIFORM: lambda: stats.uniform(first, second - first),
            variates.LOG_UNIFORM: lambda: stats.loguniform(first, second),
            variates.NORMAL: lambda: stats.norm(first, second),
            variates.BETA: lambda: stats.beta(first, second),
            variates.POWER_LAW: lambda: _power_law(first, self.low, self.high),
        }[self.kind]()

    def reach(self) -> tuple[float, float]:
        """The lowest and the highest value. Where there is none, a draw lies beyond with a chance below 1e-15."""
        first, second, deviations = self.first, self.second, math.sqrt(2 * _TAIL)
        low, high = {
            variates.RATE: lambda: (0, _TAIL / first),
            variates.FIXED: lambda: (first, first),
            variates.GAMMA: lambda: (0, first * (second + deviations * math.sqrt(second) + _TAIL)),
            variates.WEIBULL: lambda: (0, first * math.exp(min(math.log(_TAIL) / second, _LARGEST_POWER))),
            variates.LOGNORMAL: lambda: (0, first * math.exp(min(second * deviations, _LARGEST_POWER))),
            variates.NORMAL: lambda: (first - deviations * second, first + deviations * second),
            variates.BETA: lambda: (0, 1),
            variates.POWER_LAW: lambda: (self.low, self.high),
        }.get(self.kind, lambda: (first, second))()
        return max(low, self.low) or _NEXT_TO_ZERO, min(high, self.high)

    def kept_shares(self) -> Array:
        """The uncut distribution function at the two ends."""
        return np.asarray(self.uncut().cdf([self.low, self.high]))

    def for_drawing(self, place: Node | str) -> list[float]:
        """The two numbers, the cuts and the reach, as `variates.draw_cut` takes them."""
        is_cut = (math.isfinite(self.low) or math.isfinite(self.high)) and self.kind not in (FIXED, *_DEFINED_BY_ENDS)
        low, high = self.reach()
        if low > high or (is_cut and _keeps_too_little(self)):
            raise Unworkable(place, "its min and max leave next to nothing of the distribution. Widen them.")
        return [*self[1:], low, high]


@functools.lru_cache(256)
def _keeps_too_little(numbers: Numbers) -> bool:
    """Remembered, since scipy takes a millisecond for it, and a calibration asks at each evaluation."""
    return bool(np.ptp(numbers.kept_shares()) < _LEAST_KEPT)


def _convert(kind: int, given: dict[str, float]) -> tuple[float, float]:
    if kind == RATE:
        return given.get("rate") or 1 / given["mean"], 0
    if kind == FIXED:
        return next(iter(given.values())), 0
    mean = given.get("mean", 0)
    if kind == GAMMA:
        shape = given["shape"] if "shape" in given else (mean / given["sd"]) ** 2
        return 1 / given["rate"] if "rate" in given else given.get("scale", mean / shape), shape
    if kind == WEIBULL:
        return given.get("scale", mean / math.gamma(1 + 1 / given["shape"])), given["shape"]
    sigma = math.sqrt(math.log1p((given["sd"] / mean) ** 2)) if "sd" in given else given.get("sigma") or given["shape"]
    return given.get("median", mean * math.exp(-(sigma**2) / 2)), sigma


def scale_and_shape(family: str, given: dict[str, float], place: Node | str) -> tuple[float, float]:
    """Of a waiting time. For an exponential one, the first is its rate."""
    try:
        scale, shape = _convert(KINDS[family], given)
    except (ArithmeticError, ValueError):
        scale = shape = 0.0
    if not (0 < scale < 1e100 and shape < 1e100):
        numbers = ", ".join(f"{key} = {value:g}" for key, value in given.items())
        raise Unworkable(place, f"there is no {family} waiting time with {numbers}. Use values well above 0.")
    return scale, shape


def numbers_of(family: str, given: dict[str, float], place: Node | str) -> Numbers:
    low, high = given.get("min", -math.inf), given.get("max", math.inf)
    if low >= high:
        raise Unworkable(place, f"its min of {low:g} is not below its max of {high:g}. Correct one of the two.")
    if family in FORMS:
        uncut = {key: value for key, value in given.items() if key not in ENDS}
        return Numbers(KINDS[family], *scale_and_shape(family, uncut, place), low, high)
    first, second = (given[key] for key in MORE_FORMS[family][0][:2])
    return Numbers(KINDS[family], first, second, low, high)


def signed_keys(distribution: str) -> set[str]:
    """All others must be above 0."""
    ends = () if distribution in ("log_uniform", "power_law") else ENDS
    return {*ends, "exponent", *(["mean"] if distribution == "normal" else [])}


def read_form(
    node: Node, forms: dict[str, list[tuple[str, ...]]], noun: str, optional: tuple[str, ...] = ()
) -> tuple[str, tuple[str, ...]]:
    """The distribution, and the keys that define it."""
    distribution = Parameter("distribution", "", "text", choices=tuple(forms)).read(
        node.required("distribution", "gamma")
    )
    own = forms[distribution]
    fields = node.mapping(["distribution", *dict.fromkeys(key for form in (*own, optional) for key in form)])
    for form in own:
        if set(form) <= set(fields) <= {"distribution", *form, *optional}:
            return distribution, form
    raise node.error(f"a {distribution} {noun} needs {', or '.join(' and '.join(form) for form in own)}.")


def read_fields(node: Node) -> tuple[str, dict[str, Node]]:
    """The name of any distribution, and its numbers with its cuts."""
    family, keys = read_form(node, FORMS | MORE_FORMS, "distribution", ENDS)
    return family, {key: node.mapping()[key] for key in (*keys, *ENDS) if key in node.mapping()}
