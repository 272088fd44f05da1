"""A test on cells, as a config writes it: a value, a list of values, or a range with its ends included."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from epinet.inputs.parameters import is_number, read_number
from epinet.inputs.tree import Node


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
