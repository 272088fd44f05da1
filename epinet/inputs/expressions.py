"""Arithmetic on named numbers. It is parsed by the rules below, and never run as code.

sum = product {("+" | "-") product}        power = atom ["^" signed]
product = signed {("*" | "/") signed}      atom = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
signed = {"+" | "-"} power
"""

import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from epinet.errors import quoted, suggest
from epinet.inputs.tree import Node

MAX_LENGTH = 500
MAX_DEPTH = 40
_ISO_DATE = re.compile(r"(1[89]|2[01])\d\d-[01]\d-[0-3]\d")
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[^\W\d]\w*|\*\*|\S")
_OPERATORS: dict[str, Any] = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_OF_ONE: dict[str, Any] = {"exp": math.exp, "log": math.log, "sqrt": math.sqrt}
_OF_SEVERAL: dict[str, Any] = {"min": min, "max": max}
_SPELLINGS = str.maketrans("−×·", "-**")

Values = Mapping[str, Any]
Formula = Callable[[Values], float]


@dataclass(frozen=True)
class Expression:
    text: str  # without spaces
    names: frozenset[str]
    formula: Formula

    def value(self, values: Values) -> float:
        """Raises ArithmeticError, with the cause in words."""
        try:
            number = self.formula(values)
        except ZeroDivisionError:
            raise ArithmeticError(f"{quoted(self.text)} divides by zero") from None
        except (OverflowError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise ArithmeticError(f"{quoted(self.text)} has no finite value")
        return number + 0.0


def _applied(function: Any, *parts: Formula) -> Formula:
    return lambda values: function(*(part(values) for part in parts))


class _Parser:
    def __init__(self, node: Node) -> None:
        self.node, self.names, self.depth = node, set[str](), 0
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(node.text().translate(_SPELLINGS))]
        self.tokens.reverse()

    def error(self, cause: str) -> Exception:
        return self.node.error(
            f"{quoted(self.node.text())} is not a number or a formula: {cause}. "
            "Use numbers, parameters, + - * / ^, brackets, exp, log, sqrt, min and max."
        )

    def take(self, *expected: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in expected else ""

    def chain(self, operand: Callable[[], Formula], *signs: str) -> Formula:
        first, rest = operand(), []
        while sign := self.take(*signs):
            rest.append((_OPERATORS[sign], operand()))

        def formula(values: Values) -> float:
            number = first(values)
            for combine, part in rest:
                number = combine(number, part(values))
            return number

        return formula if rest else first

    def sum(self) -> Formula:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Formula:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"it is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            formula = _applied(operator.neg if sign == "-" else operator.pos, self.signed())
        else:
            formula = self.atom()
            formula = _applied(math.pow, formula, self.signed()) if self.take("^") else formula
        self.depth -= 1
        return formula

    def bracketed(self) -> list[Formula]:
        parts = [self.sum()]
        while self.take(","):
            parts.append(self.sum())
        if not self.take(")"):
            raise self.error("a bracket is not closed")
        return parts

    def call(self, name: str) -> Formula:
        if name not in _OF_ONE | _OF_SEVERAL and name != "(":
            raise self.error(f"there is no function {quoted(name)}")
        parts = self.bracketed()
        if (len(parts) > 1) != (name in _OF_SEVERAL):
            raise self.error("min and max take several numbers, and all else takes one")
        return parts[0] if name == "(" else _applied((_OF_ONE | _OF_SEVERAL)[name], *parts)

    def atom(self) -> Formula:
        if not self.tokens:
            raise self.error("it ends too early")
        token = self.tokens.pop()
        if token == "(" or (token.isidentifier() and self.take("(")):
            return self.call(token)
        if token.isidentifier():
            self.names.add(token)
            return lambda values: values[token]
        if not re.match(r"\.?[0-9]", token):
            raise self.error(f"{quoted(token)} is out of place")
        number = float(token)
        return lambda values: number


def is_formula(text: str) -> bool:
    """Whether a text that is no number is meant as arithmetic, and is no number in a wrong spelling."""
    return re.fullmatch(r"[-\d.]+([, ']\d+)+|", text) is None


def no_date(node: Node) -> Exception:
    return node.error(f"{quoted(node.text())} is a date, and a number is needed. Give the time since the run began.")


def parse(node: Node, known: Mapping[str, object]) -> Expression:
    if len(node.text()) > MAX_LENGTH:
        raise node.error(f"a formula has at most {MAX_LENGTH} characters. Name parts of it under 'parameters'.")
    if _ISO_DATE.match(node.text()):
        raise no_date(node)
    parser = _Parser(node)
    text, formula = "".join(reversed(parser.tokens)), parser.sum()
    if parser.tokens:
        raise parser.error(f"{quoted(parser.tokens[-1])} is out of place")
    for name in sorted(parser.names - known.keys()):
        remedy = suggest(name, known) if known else ""
        raise node.error(f"{quoted(name)} is not a number, and not under 'parameters'. {remedy}".strip())
    return Expression(text, frozenset(parser.names), formula)
