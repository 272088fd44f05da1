"""A parameter's kind, range and meaning, and how its text becomes a value."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, Literal

from epinet.errors import quoted, suggest
from epinet.inputs import expressions
from epinet.inputs.times import seconds_in
from epinet.inputs.tree import COMMA_ADVICE, Node

Settings = Mapping[str, Any]

_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


class Unworkable(Exception):
    """Values that are each in range but cannot work together. `key` is the setting or place to point the user to."""

    def __init__(self, key: str | Node, reason: str) -> None:
        super().__init__(reason)
        self.key = key


def is_number(text: str) -> bool:
    return len(text) <= 200 and _NUMBER.fullmatch(text) is not None


def read_number(node: Node) -> Decimal:
    text = node.text().replace("\u2212", "-")
    if not is_number(text):
        advice = COMMA_ADVICE if re.fullmatch(r"[-\d.]+([, ']\d+)+", text) else "Write it like 3, 0.3 or 1e4."
        cause = "is ambiguous because of its comma" if re.search(r"\d,\d", text) else "is not a number"
        raise node.error(f"{quoted(text)} {cause}. {advice}")
    return Decimal(text)


def _constant(node: Node) -> Decimal:
    try:
        return Decimal(repr(expressions.parse(node, {}).value({})))
    except ArithmeticError as error:
        raise node.error(f"{error}.") from None


def count_of(fraction: float, nodes: int) -> int:
    """A fraction as a number of nodes: the nearest, and at least 1 if the fraction is above 0."""
    nearest = int((Decimal(repr(fraction)) * nodes).to_integral_value(ROUND_HALF_UP))
    return max(nearest, int(fraction > 0))


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    kind: Literal["real", "integer", "flag", "text", "pair", "file"] = "real"
    default: Any = None
    low: float = 0
    high: float = 1e12
    above_low: bool = False  # whether `low` itself is refused
    choices: tuple[Any, ...] = ()
    required: bool = False
    sweep: str = ""  # the range for `epinet sweep`, in the form of --values
    replaces: str = ""  # another way to give the same thing
    words: tuple[str, ...] = ()  # what may stand in place of a number
    path: tuple[str, ...] = ()  # its section and the keys under that, once a config has given it its `name`
    arithmetic: bool = False  # whether it may be written as a formula of plain numbers, such as 1/5
    in_words: bool = False  # whether it may be a length of time such as '1 day', which stays text
    several: bool = False  # whether a list in its own section is one value
    structural: bool = False  # whether it decides which other parameters there are, and so cannot be swept

    def read(self, node: Node) -> Any:
        if self.several and isinstance(node.value, list) and self.kind != "pair":
            return [self._read_text(item) for item in node.items()]
        if self.words and node.text().lower() in self.words:
            return node.text().lower()
        if self.in_words and seconds_in(node.text()):
            return node.text().lower()
        if self.kind == "pair":
            return self._read_pair(node)
        if self.kind == "flag":
            if node.text().lower() not in _FLAGS:
                raise node.error(f"{quoted(node.text())} is neither true nor false. Give one of the two.")
            return _FLAGS[node.text().lower()]
        value = self._read_text(node) if self.kind in ("text", "file") else self._read_number(node)
        if self.choices and value not in self.choices:
            raise node.error(f"{quoted(node.text())} is not known. {suggest(str(value), map(str, self.choices))}")
        return value

    def _read_pair(self, node: Node) -> list[Any]:
        items: list[Any]
        if self.several and all(isinstance(item.value, list) for item in node.items()):
            items = [[part.text() for part in item.items()] for item in node.items()]
            if len(items[0]) != len(items[-1]):
                raise node.error("needs as many columns for one node as for the other, as in [[1, 2], [3, 4]].")
        else:
            items = [item.text() for item in node.items()]
            items = items[0].replace(",", " ").split() if len(items) == 1 else items
        if len(items) != 2 or items[0] == items[1]:
            raise node.error("needs two different names or positions, as in [2, 3].")
        return items

    def _read_text(self, node: Node) -> str:
        if "\0" in node.text():
            raise node.error("holds a control character. Remove it.")
        return node.text().lower() if self.choices else node.text()

    def _read_number(self, node: Node) -> int | float:
        is_plain = not self.arithmetic or is_number(node.text()) or not expressions.is_formula(node.text())
        number = read_number(node) if is_plain else _constant(node)
        if self.kind == "integer" and number != number.to_integral_value():
            raise node.error(f"{node.text()} is not a whole number. Give {self.allowed()}.")
        value = int(number) if self.kind == "integer" else float(number) + 0.0
        if not self.low <= value <= self.high or (self.above_low and value == self.low):
            raise node.error(f"{node.text()} is out of range. Give {self.allowed()}.")
        return value

    def allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.kind not in ("real", "integer"):
            return {"flag": "true or false", "text": "text", "file": "a path", "pair": "two names or positions"}[
                self.kind
            ]
        noun = "a whole number" if self.kind == "integer" else "a number"
        if math.isinf(self.high):
            return f"{noun} of {self.low:g} or more"
        high = f"{self.high:g}".replace("e+0", "e").replace("e+", "e")
        return f"{noun} above {self.low:g}, up to {high}" if self.above_low else f"{noun} from {self.low:g} to {high}"


def probability(name: str, meaning: str, default: float | None = None, **options: Any) -> Parameter:
    return Parameter(name, meaning, "real", default, high=1, **{"sweep": "0:1:0.05", **options})
