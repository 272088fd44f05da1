"""A parameter that is drawn from a distribution, or from a posterior."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.variates import FIXED
from epinet.inputs.distributions import Numbers
from epinet.inputs.parameters import Parameter, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import Vocabulary
from epinet.models.compartments.definition.distributions import Distribution, read_distribution

EDGE = 1e-9  # no draw is further out than this share of its prior
POSTERIOR_KEYS = ("path", "onward", "fixed")
_LEAST_KEPT = 1e-6  # of a distribution, by its cut


@dataclass(frozen=True)
class Prior:
    distribution: Distribution
    numbers: Numbers
    is_whole: bool

    def __str__(self) -> str:
        given = ", ".join(f"{key} {amount.plain:g}" for key, amount in self.distribution.amounts.items())
        return f"{self.distribution.family} ({given}){', rounded' * self.is_whole}"

    @functools.cached_property
    def _uncut(self) -> Any:
        return self.numbers.uncut()

    @functools.cached_property
    def _kept(self) -> Array:
        return self.numbers.kept_shares()

    @property
    def ends(self) -> tuple[float, float]:
        low, high = self._uncut.support()
        return max(float(low), self.numbers.low), min(float(high), self.numbers.high)

    def quantiles(self, shares: Any) -> Array:
        values = self._uncut.ppf(self._kept[0] + np.clip(shares, EDGE, 1 - EDGE) * np.ptp(self._kept))
        values = np.clip(values, *self.ends)
        return np.asarray(np.rint(values).astype(np.int64) if self.is_whole else values)

    def density(self, values: Array) -> Array:
        return np.asarray(self._uncut.pdf(values) / np.ptp(self._kept) * (values == np.clip(values, *self.ends)))


def read_prior(node: Node, parameter: Parameter, is_whole: bool) -> Prior | Node:
    """One that is `fixed` gives its value."""
    if (
        parameter.kind not in ("real", "integer")
        or parameter.choices
        or parameter.path[:1] not in (("model",), ("network",))
    ):
        raise node.error("only a number of the model or of the network can have a prior. Remove it.")
    distribution = read_distribution(node, Vocabulary([], {}, set()))
    try:
        prior = Prior(distribution, distribution.numbers({}), is_whole or parameter.kind == "integer")
    except Unworkable as problem:
        raise node.error(str(problem)) from None
    if prior.numbers.kind == FIXED:
        return next(iter(distribution.amounts.values())).node
    if np.ptp(prior.numbers.kept_shares()) < _LEAST_KEPT:
        raise node.error("its min and max leave next to nothing of the distribution. Move them, or the distribution.")
    low, high = prior.ends
    slack = 0.5 * prior.is_whole
    is_open_above = math.isinf(high) and prior.quantiles(1.0) <= parameter.high
    is_open_below = math.isinf(low) and parameter.low < 0 and prior.quantiles(0.0) >= parameter.low
    if (low < parameter.low - slack and not is_open_below) or (high > parameter.high + slack and not is_open_above):
        raise node.error(
            f"this prior gives values from {low:g} to {high:g}, and {parameter.name} must be {parameter.allowed()}. "
            "Cut it with 'min' and 'max'."
        )
    return prior


@dataclass(frozen=True)
class FromPosterior:
    path: str
    onward: bool
    fixed: tuple[str, ...]  # the parameters that keep the config's values all the same
    place: Node = field(compare=False)

    @property
    def ending(self) -> str:
        """Of the result's name."""
        return "_onward" if self.onward else "_from_posterior"

    def plain(self) -> dict[str, Any]:
        return {"path": self.path, "onward": self.onward} | ({"fixed": list(self.fixed)} if self.fixed else {})


def read_posterior(section: Node, locate: Callable[[Node], str], fixed: set[str]) -> FromPosterior:
    fields, place = section.mapping(POSTERIOR_KEYS), section.required("path", "results/NAME_posterior.h5")
    onward = "onward" in fields and Parameter("onward", "", "flag").read(fields["onward"])
    listed = {item.text() for item in fields["fixed"].items()} if "fixed" in fields else set()
    return FromPosterior(locate(place), onward, tuple(sorted(fixed | listed)), place)
