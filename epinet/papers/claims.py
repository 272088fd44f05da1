"""A paper's claim beside what was measured, and the rules that give a verdict."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from epinet.analysis.bootstrap import Estimate, mean_of, share_of
from epinet.analysis.curves import points_along
from epinet.storage.result import StoredResult

REPRODUCED, DIFFERS, UNTESTED = "reproduced", "differs", "could not be tested"
ROUGHLY = 0.2  # what a paper's "about" is taken to allow
CLOSELY = 0.05  # for a value that a paper gives to three digits, or says matches very well

Outcome = bool | None  # None: the interval does not decide it


@dataclass(frozen=True)
class Claim:
    text: str
    paper: str
    measured: str
    criterion: str
    outcome: Outcome
    why: str = ""  # it differs, with the run that shows it; or that this is not known
    is_afterthought: bool = False  # whether this reading was chosen after seeing the data
    is_beyond_paper: bool = False

    def because(self, why: str) -> "Claim":
        return replace(self, why=why) if self.outcome is False else self

    def in_hindsight(self) -> "Claim":
        return replace(self, is_afterthought=True)

    @property
    def verdict(self) -> str:
        if self.is_beyond_paper:
            return {True: "found", False: "not found", None: "undecided"}[
                None if self.outcome is None else bool(self.outcome)
            ]
        return UNTESTED if self.outcome is None else REPRODUCED if self.outcome else DIFFERS


def mean_at(result: StoredResult, observable: str, **place: Any) -> Estimate:
    runs = result.runs(observable)
    average = share_of if observable == "survival" else mean_of
    return average(runs.reshape(-1, runs.shape[-1])[points_along(result, [], place)])


def within(estimate: Estimate, low: float = -math.inf, high: float = math.inf) -> Outcome:
    """True if the whole interval lies inside, False if all of it lies outside."""
    if math.isnan(estimate.value):
        return None
    if estimate.high < low or estimate.low > high:
        return False
    return True if (low <= estimate.low or math.isinf(low)) and (estimate.high <= high or math.isinf(high)) else None


def close_to(estimate: Estimate, value: float, tolerance: float = ROUGHLY) -> Outcome:
    return within(estimate, *sorted((value * (1 - tolerance), value * (1 + tolerance))))


def every(outcomes: Iterable[Outcome]) -> Outcome:
    found = list(outcomes)
    return False if False in found else None if None in found or not found else True


def rising(estimates: Iterable[Estimate]) -> Outcome:
    return every(
        True if a.high < b.low else False if b.high < a.low else None for a, b in itertools.pairwise(estimates)
    )


def listed(name: str, estimates: Mapping[Any, Any]) -> str:
    return "; ".join(f"{estimate} at {name} = {value:,.10g}" for value, estimate in estimates.items())


def about(text: str, value: float, estimate: Estimate, how: str, tolerance: float = ROUGHLY) -> Claim:
    """`how` says what was measured."""
    criterion = f"{how} is within {tolerance:.0%} of the paper's value"
    return Claim(text, f"{value:g}", str(estimate), criterion, close_to(estimate, value, tolerance))


def trend(text: str, way: str, name: str, estimates: Mapping[Any, Estimate], how: str) -> Claim:
    """`way` is "rises" or "falls", along the order of `estimates`."""
    ordered = list(estimates.values())[:: 1 if way == "rises" else -1]
    return Claim(text, way, listed(name, estimates), f"{how} {way} at each step in {name}", rising(ordered))
