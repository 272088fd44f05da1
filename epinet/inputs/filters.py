"""A test on cells, as a config writes it: a value, a list of values, or a range with its ends included."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from epinet.inputs.parameters import is_number, read_number
from epinet.inputs.tree import Node

_NUMBER = r"(\d+(?:\.\d+)?)"


def _span_of(cell: str) -> tuple[float, float] | None:
    """The lowest and the highest number that a cell stands for, as in 66,5 or 65-69 or 90+ or <5."""
    text = cell if re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) else cell.replace(",", ".").replace(" ", "")
    if is_number(text):
        return float(text), float(text)
    if found := re.fullmatch(rf"{_NUMBER}(?:-|–|to){_NUMBER}", text):
        return (float(found[1]), float(found[2])) if float(found[1]) <= float(found[2]) else None
    if found := re.fullmatch(rf"(?:>=|≥){_NUMBER}|{_NUMBER}\+|>{_NUMBER}", text):
        return math.nextafter(float(found[3]), math.inf) if found[3] else float(found[1] or found[2]), math.inf
    if found := re.fullmatch(rf"(?:<=|≤){_NUMBER}|<{_NUMBER}", text):
        return 0.0, float(found[1]) if found[1] else math.nextafter(float(found[2]), 0)
    return None


@dataclass(frozen=True)
class Filter:
    """Numbers match in any spelling, and words in any case."""

    values: Sequence[str] = ()
    low: float = -math.inf
    high: float = math.inf

    def __str__(self) -> str:
        ends = [f"{word} {end:g}" for word, end in (("from", self.low), ("up to", self.high)) if math.isfinite(end)]
        return " or ".join(self.values) or " ".join(ends)

    def admits(self, cell: str) -> bool:
        number = float(cell) if is_number(cell) else math.nan
        if not self.values:
            return self.low <= number <= self.high
        return any(cell.lower() == own.lower() or (is_number(own) and float(own) == number) for own in self.values)

    def holds(self, cell: str) -> bool | None:
        """For a range: whether it holds all that a cell stands for, or none of it. Otherwise None."""
        if (span := _span_of(cell)) is None:
            return None
        if self.low <= span[0] and span[1] <= self.high:
            return True
        return False if span[1] < self.low or span[0] > self.high else None

    def overlaps(self, other: "Filter") -> bool:
        if self.values or other.values:
            return any(self.admits(value) and other.admits(value) for value in (*self.values, *other.values))
        return max(self.low, other.low) <= min(self.high, other.high)


def read_filter(node: Node) -> Filter:
    if not isinstance(node.value, dict):
        return Filter(tuple(item.text() for item in node.items()))
    ends = {key: float(read_number(end)) for key, end in node.mapping(["min", "max"]).items()}
    found = Filter((), ends.get("min", -math.inf), ends.get("max", math.inf))
    if not ends or found.low > found.high:
        raise node.error("a range needs a 'min', a 'max', or both in order, as in {min: 18, max: 65}.")
    return found
