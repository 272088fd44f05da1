"""Waiting-time distributions: how they are written."""

import math
from dataclasses import dataclass
from typing import Any

from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import POSITIVE, Amount, Vocabulary
from epinet.models.compartments.waits import FIXED, GAMMA, LOGNORMAL, RATE, WEIBULL, typical_wait

_KINDS = {"exponential": RATE, "fixed": FIXED, "gamma": GAMMA, "weibull": WEIBULL, "lognormal": LOGNORMAL}
# For each distribution, the sets of keys that define it.
FORMS: dict[str, list[tuple[str, ...]]] = {
    "exponential": [("mean",), ("rate",)],
    "fixed": [("mean",), ("value",)],
    "gamma": [("shape", "mean"), ("shape", "scale"), ("shape", "rate"), ("mean", "sd")],
    "weibull": [("shape", "mean"), ("shape", "scale")],
    "lognormal": [("mean", "sd"), ("mean", "sigma"), ("median", "sigma"), ("shape", "mean")],
}


@dataclass(frozen=True)
class Wait:
    distribution: str
    amounts: dict[str, Amount]

    @property
    def kind(self) -> int:
        return _KINDS[self.distribution]

    def plain(self) -> dict[str, Any]:
        return {"distribution": self.distribution, **{key: amount.plain for key, amount in self.amounts.items()}}

    def numbers(self, values: Settings) -> tuple[float, float]:
        """The scale, which for RATE is the rate, and the shape."""
        given = {key: amount.at(values) for key, amount in self.amounts.items()}
        try:
            scale, shape = self._convert(given)
        except (ArithmeticError, ValueError):
            scale = shape = 0.0
        if not (0 < scale < 1e100 and shape < 1e100):
            numbers = ", ".join(f"{key} = {value:g}" for key, value in given.items())
            reason = f"there is no {self.distribution} waiting time with {numbers}. Use values well above 0."
            raise Unworkable(next(iter(self.amounts.values())).blamed, reason)
        return scale, shape

    def typical(self, values: Settings) -> float:
        return typical_wait(self.kind, *self.numbers(values))

    def _convert(self, given: dict[str, float]) -> tuple[float, float]:
        if self.kind == RATE:
            return given.get("rate") or 1 / given["mean"], 0
        if self.kind == FIXED:
            return next(iter(given.values())), 0
        mean = given.get("mean", 0)
        if self.kind == GAMMA:
            shape = given["shape"] if "shape" in given else (mean / given["sd"]) ** 2
            return 1 / given["rate"] if "rate" in given else given.get("scale", mean / shape), shape
        if self.kind == WEIBULL:
            return given.get("scale", mean / math.gamma(1 + 1 / given["shape"])), given["shape"]
        sigma = (
            math.sqrt(math.log1p((given["sd"] / mean) ** 2)) if "sd" in given else given.get("sigma") or given["shape"]
        )
        return given.get("median", mean * math.exp(-(sigma**2) / 2)), sigma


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


def read_wait(node: Node, words: Vocabulary) -> Wait:
    distribution, keys = read_form(node, FORMS, "waiting time")
    return Wait(distribution, {key: words.amount(node.mapping()[key], POSITIVE) for key in keys})
