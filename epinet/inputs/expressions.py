"""Arithmetic on named numbers. It is parsed by the rules below, and never run as code.

test = sum [("<" | "<=" | ">" | ">=") sum]     signed = {"+" | "-"} power
sum = product {("+" | "-") product}            power = atom ["^" signed]
product = signed {("*" | "/") signed}          atom = number | name | [function] "(" test {"," test} ")"
"""

import functools
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import quoted, suggest
from epinet.inputs.tree import Node

MAX_LENGTH = 500
MAX_DEPTH = 40
_ISO_DATE = re.compile(r"(1[89]|2[01])\d\d-[01]\d-[0-3]\d")
SUBJECTS = ("node", "source", "neighbors", "share")  # which come before the dot in a name that varies within a run
TIME = "time.t"  # what `t` stands for in a rate, unless it is a parameter
ROUNDING = 1e-10  # numbers that differ by less than this share count as equal
_TOKEN = re.compile(
    rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|(?:{'|'.join(SUBJECTS)})\.\w+|[^\W\d]\w*|\*\*|[<>]=|\S"
)
_UNCLOSED = "a bracket is not closed (inside {}, YAML cuts a formula at its comma unless it stands in quotes)"
_OF_ONE, _OF_SEVERAL = ("exp", "log", "sqrt", "abs"), ("min", "max")
_OF_RATES = "A transition's rate may also have node.X, source.X, neighbors.STATE, share.STATE and the time t."
_SPELLINGS = str.maketrans({"−": "-", "×": "*", "·": "*", "≥": ">=", "≤": "<="})

Values = Mapping[str, Any]
Tree = Any  # a number, a name, or a tuple of an operation and the one or two trees that it works on


def _is_above(one: float, other: float) -> float:
    return float(one - other > ROUNDING * abs(one))


_OPERATIONS: dict[str, Any] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": math.pow,
    "exp": math.exp, "log": math.log, "sqrt": math.sqrt, "abs": abs, "min": min, "max": max,
    ">": _is_above, ">=": lambda one, other: 1 - _is_above(other, one),
}  # fmt: skip


def _are_above(one: Array, other: Array) -> Array:
    return np.where(
        np.isnan(one) | np.isnan(other), np.nan, (one - other > ROUNDING * abs(one)) | (one - other == np.inf)
    )


_ON_ARRAYS: dict[str, Any] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "abs": np.abs, "min": np.minimum, "max": np.maximum,
    ">": _are_above, ">=": lambda one, other: 1 - _are_above(other, one),
}  # fmt: skip


def on_arrays(tree: Tree, values: Values) -> Array:
    """For many values at once, with NaN where the result is not finite. The tree may have lists in place of tuples."""

    def evaluate(part: Tree) -> Any:
        if isinstance(part, tuple | list):
            return _ON_ARRAYS[part[0]](*map(evaluate, part[1:]))
        return np.asarray(values[part] if isinstance(part, str) else part, float)

    with np.errstate(all="ignore"):
        found = evaluate(tree)
    return np.where(np.isfinite(found), found, np.nan)


def names_in(tree: Tree) -> frozenset[str]:
    if isinstance(tree, tuple | list):
        return frozenset().union(*map(names_in, tree[1:]))
    return frozenset([tree] if isinstance(tree, str) else [])


def _evaluate(tree: Tree, values: Values) -> float:
    if isinstance(tree, tuple):
        first, operation = _evaluate(tree[1], values), _OPERATIONS[tree[0]]
        tree = operation(first, _evaluate(tree[2], values)) if len(tree) > 2 else operation(first)
    number: float = values[tree] if isinstance(tree, str) else tree
    return number


@dataclass(frozen=True)
class Expression:
    text: str  # without spaces
    tree: Tree

    @functools.cached_property
    def names(self) -> frozenset[str]:
        """Of parameters."""
        return names_in(self.tree) - {*self.varying}

    @functools.cached_property
    def varying(self) -> list[str]:
        return sorted(name for name in names_in(self.tree) if "." in name)

    def value(self, values: Values) -> float:
        """Raises ArithmeticError, with the cause in words."""
        try:
            number = _evaluate(self.tree, values)
        except ZeroDivisionError:
            raise ArithmeticError(f"{quoted(self.text)} divides by zero") from None
        except (OverflowError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            raise ArithmeticError(f"{quoted(self.text)} has no finite value")
        return number + 0.0


def _known_value(tree: Tree, values: Values) -> float | None:
    """None where it depends on a name that has no value."""
    if not isinstance(tree, tuple):
        return values.get(tree) if isinstance(tree, str) else tree
    sign, parts = tree[0], [_known_value(part, values) for part in tree[1:]]
    if None in parts:
        is_zero = (sign == "*" and 0 in parts) or (sign == "/" and parts[0] == 0)
        return 0.0 if is_zero else 1.0 if sign == "^" and parts[1] == 0 else None
    try:
        return float(_OPERATIONS[sign](*parts))
    except (ArithmeticError, ValueError):
        return math.nan


def vanishes(formula: "Expression | float", values: Values) -> bool:
    """Whether these values make it 0, whatever the other names in it stand for. False where that is not plain."""
    return _known_value(formula.tree if isinstance(formula, Expression) else formula, values) == 0


class _Parser:
    def __init__(self, node: Node, more_functions: Sequence[str], more_help: str) -> None:
        self.node, self.depth, self.of_one, self.more_help = node, 0, (*_OF_ONE, *more_functions), more_help
        self.tokens = ["^" if token == "**" else token for token in _TOKEN.findall(node.text().translate(_SPELLINGS))]
        self.tokens.reverse()

    def error(self, cause: str) -> Exception:
        return self.node.error(
            f"{quoted(self.node.text())} is not a number or a formula: {cause}. "
            "Use numbers, parameters, + - * / ^, < <= > >=, brackets, exp, log, sqrt, abs, min and max. "
            + self.more_help
        )

    def take(self, *expected: str) -> str:
        return self.tokens.pop() if self.tokens and self.tokens[-1] in expected else ""

    def chain(self, operand: Callable[[], Tree], *signs: str) -> Tree:
        tree = operand()
        while sign := self.take(*signs):
            tree = sign, tree, operand()
        return tree

    def sum(self) -> Tree:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def test(self) -> Tree:
        left = self.sum()
        if sign := self.take(">", ">="):
            return sign, left, self.sum()
        if sign := self.take("<", "<="):
            return sign.replace("<", ">"), self.sum(), left
        return left

    def signed(self) -> Tree:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"it is nested more than {MAX_DEPTH} deep")
        if sign := self.take("+", "-"):
            tree = ("*", -1.0, self.signed()) if sign == "-" else self.signed()
        else:
            tree = self.atom()
            tree = ("^", tree, self.signed()) if self.take("^") else tree
        self.depth -= 1
        return tree

    def bracketed(self) -> list[Tree]:
        parts = [self.test()]
        while self.take(","):
            parts.append(self.test())
        if not self.take(")"):
            raise self.error(f"{quoted(self.tokens[-1])} is out of place" if self.tokens else _UNCLOSED)
        return parts

    def call(self, name: str) -> Tree:
        if name not in ("(", *self.of_one, *_OF_SEVERAL):
            raise self.error(f"there is no function {quoted(name)}")
        parts = self.bracketed()
        if (len(parts) > 1) != (name in _OF_SEVERAL):
            raise self.error("min and max take several numbers, and all else takes one")
        return (name, parts[0]) if name in self.of_one else functools.reduce(lambda *pair: (name, *pair), parts)

    def atom(self) -> Tree:
        if not self.tokens:
            raise self.error("it ends too early")
        token = self.tokens.pop()
        if token == "(" or (token.isidentifier() and self.take("(")):
            return self.call(token)
        if token.partition(".")[0].isidentifier():
            return token
        if not re.match(r"\.?[0-9]", token):
            raise self.error(f"{quoted(token)} is out of place")
        return float(token)


def is_formula(text: str) -> bool:
    """Whether a text that is no number is meant as arithmetic, and is no number in a wrong spelling."""
    return re.fullmatch(r"[-\d.]+([, ']\d+)+|", text) is None


def no_date(node: Node) -> Exception:
    return node.error(f"{quoted(node.text())} is a date, and a number is needed. Give the time since the run began.")


def parse_unchecked(node: Node, more_functions: Sequence[str] = (), more_help: str = _OF_RATES) -> Expression:
    """With any names. The further functions take one number."""
    if len(node.text()) > MAX_LENGTH:
        raise node.error(f"a formula has at most {MAX_LENGTH} characters. Name parts of it under 'parameters'.")
    if _ISO_DATE.match(node.text()):
        raise no_date(node)
    parser = _Parser(node, more_functions, more_help)
    expression = Expression("".join(reversed(parser.tokens)), parser.test())
    if parser.tokens:
        raise parser.error(f"{quoted(parser.tokens[-1])} is out of place")
    return expression


def _with_time(tree: Tree) -> Tree:
    return (tree[0], *map(_with_time, tree[1:])) if isinstance(tree, tuple) else TIME if tree == "t" else tree


def parse(node: Node, known: Mapping[str, object], may_vary: bool = False) -> Expression:
    expression = parse_unchecked(node)
    if may_vary and "t" not in known:
        expression = Expression(expression.text, _with_time(expression.tree))
    for name in sorted(expression.names - known.keys()):
        remedy = suggest(name, known) if known else ""
        raise node.error(f"{quoted(name)} is not a number, and not under 'parameters'. {remedy}".strip())
    if expression.varying and not may_vary:
        raise node.error(f"{expression.varying[0]} changes within a run, so only a transition can have it.")
    return expression
