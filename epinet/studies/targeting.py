"""The value of a parameter that gives a wanted R0."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epinet.errors import InputError
from epinet.studies.reproduction import Reproduction

_ROUGH = 0.05  # the precision while the target is far
_STEP = 2.0  # a factor, while looking for the target
_MOST_STEPS = 40
_FLAT_STEPS = 6  # without coming nearer, after which the target is taken to be out of reach
_NEAR = 1.25  # the highest factor between the two values that are finally interpolated
_NUDGES = 6

Measure = Callable[[float, float], Reproduction]  # at a value, to a precision. Raises InputError out of range


class Found(NamedTuple):
    value: float  # NaN if the target is out of reach
    low: float
    high: float
    R0: float  # the target, or the nearest that was reached


class _Search:
    def __init__(self, measure: Measure, target: float) -> None:
        self.measure, self.target = measure, target
        self.seen: dict[float, float] = {}

    def miss(self, value: float) -> float:
        if value not in self.seen:
            self.seen[value] = self.measure(value, _ROUGH).R0
        return self.seen[value] - self.target

    def walk(self, value: float, step: float) -> tuple[float, float] | None:
        """Two values with the target between them. At the end of the parameter's range, the steps shrink."""
        nearest, flat = abs(self.miss(value)), 0
        for _ in range(_MOST_STEPS):
            try:
                miss = self.miss(value * step)
            except InputError:
                step = math.sqrt(step)
                continue
            if miss * self.miss(value) <= 0:
                return value, value * step
            is_nearer = abs(miss) < nearest - _ROUGH * self.seen[value] or not self.seen[value]
            value, nearest, flat = value * step, min(nearest, abs(miss)), 0 if is_nearer else flat + 1
            if flat == _FLAT_STEPS or (flat > 1 and abs(miss) > nearest + self.target):
                break
        return None

    def narrow(self, start: float, end: float) -> tuple[float, float]:
        while max(start / end, end / start) > _NEAR:
            middle = math.sqrt(start * end)
            start, end = (middle, end) if self.miss(middle) * self.miss(start) > 0 else (start, middle)
        return start, end

    def pin_down(self, start: float, end: float, precision: float) -> Found:
        """The rough values may have misled. Then the two move on, until the target is between them."""
        one, other = self.measure(start, precision), self.measure(end, precision)
        for _ in range(_NUDGES):
            if (one.R0 - self.target) * (other.R0 - self.target) <= 0:
                return self._between(*self._widened([start, end], [one, other], precision))
            if abs(one.R0 - self.target) < abs(other.R0 - self.target):
                start, end, one, other = end, start, other, one
            start, end, one = end, end * end / start, other
            try:
                other = self.measure(end, precision)
            except InputError:
                break
        return Found(math.nan, math.nan, math.nan, other.R0)

    def _widened(
        self, values: list[float], ends: list[Reproduction], precision: float
    ) -> tuple[list[float], list[Reproduction]]:
        """Where R0 is flat, two near values do not show its slope."""
        for _ in range(_NUDGES):
            if abs(ends[1].R0 - ends[0].R0) > sum(end.high - end.low for end in ends):
                break
            wider = [min(values) / _NEAR, max(values) * _NEAR]
            try:
                values, ends = wider, [self.measure(value, precision) for value in wider]
            except InputError:
                break
        return values, ends

    def _between(self, values: list[float], ends: list[Reproduction]) -> Found:
        """Fieller's interval, on the line between the two in logarithms."""
        places, heights = np.log(values), np.log([end.R0 / self.target for end in ends])
        margins, rise = np.array([(end.high - end.R0) / end.R0 for end in ends]), heights[1] - heights[0]
        terms = (
            rise**2 - margins @ margins,
            2 * (heights[0] * rise + margins[0] ** 2),
            heights[0] ** 2 - margins[0] ** 2,
        )
        shares = np.roots(terms).real if terms[0] > 0 else np.array([-math.inf, math.inf])
        value, *bounds = np.exp(places[0] + np.array([-heights[0] / rise, *shares]) * (places[1] - places[0])).tolist()
        return Found(value, min(bounds), max(bounds), self.target)


def value_for(measure: Measure, target: float, start: float, precision: float) -> Found:
    search = _Search(measure, target)
    first_step = _STEP if search.miss(start) < 0 else 1 / _STEP  # as for a rate of contagion
    if span := search.walk(start, first_step) or search.walk(start, 1 / first_step):
        return search.pin_down(*search.narrow(*span), precision)
    nearest = min(search.seen, key=lambda value: abs(search.miss(value)))
    return Found(math.nan, math.nan, math.nan, measure(nearest, precision).R0)
