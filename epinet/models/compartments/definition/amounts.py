"""The numbers in a user's model, each of which may be arithmetic on its parameters."""

import graphlib
from dataclasses import dataclass
from typing import Any

from epinet.errors import quoted, suggest
from epinet.inputs import expressions
from epinet.inputs.dates import is_day
from epinet.inputs.expressions import Expression
from epinet.inputs.parameters import Parameter, Settings, Unworkable, is_number
from epinet.inputs.tree import Node

NUMBER = Parameter("number", "")
POSITIVE = Parameter("number", "", above_low=True)
SIGNED = Parameter("number", "", low=-1e12)
SHARE = Parameter("share", "", high=1)
COUNT = Parameter("count", "", "integer")
ORDERS = ("random", "acquaintance", "degree", "strength", "core", "betweenness")
NOMINATION = "nomination"  # an order too, unless the nodes have an attribute of this name
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Amount:
    node: Node
    kind: Parameter
    given: float | Expression

    @property
    def plain(self) -> float | str:
        return self.given.text if isinstance(self.given, Expression) else self.given

    @property
    def names(self) -> frozenset[str]:
        return self.given.names if isinstance(self.given, Expression) else frozenset()

    @property
    def varying(self) -> list[str]:
        """The names in it whose values change within a run, such as share.I."""
        return self.given.varying if isinstance(self.given, Expression) else []

    def named(self, subject: str) -> list[str]:
        """What follows this word and a dot."""
        return [name.partition(".")[2] for name in self.varying if name.startswith(f"{subject}.")]

    @property
    def blamed(self) -> str | Node:
        """Where a value that cannot work was written: at its parameter, if it is just that."""
        return self.given.text if isinstance(self.given, Expression) and self.given.text.isidentifier() else self.node

    def at(self, values: Settings) -> float:
        if not isinstance(self.given, Expression):
            return self.given
        try:
            value, kind = self.given.value(values), self.kind
        except ArithmeticError as error:
            raise Unworkable(self.node, f"{error}. Change it, or the parameters' values.") from None
        whole = round(value)
        is_rounded = kind.kind == "integer" or whole in (kind.low, kind.high)  # as 1 - 0.7 - 0.3 is not quite 0
        if is_rounded and abs(value - whole) < _ROUNDING * max(1, abs(whole)) and not kind.above_low:
            value = float(whole)
        is_in_range = kind.low <= value <= kind.high and (value or not kind.above_low)
        if not is_in_range or (kind.kind == "integer" and value % 1):
            raise Unworkable(
                self.blamed, f"{quoted(self.given.text)} is {value:.10g} here, and must be {kind.allowed()}."
            )
        return value


def check_name(name: str, node: Node) -> str:
    if not name.isidentifier() or len(name) > 40 or is_number(name):
        raise node.error(f"{quoted(name)} cannot be a name. Use letters, digits and _, and start with a letter.")
    return name


class Vocabulary:
    """The states and parameters that the rest of a model can name."""

    def __init__(self, states: list[str], declared: dict[str, Node], used_as_orders: set[str]) -> None:
        words = {name: node.value for name, node in declared.items() if str(node.value).isidentifier() and node.value}
        self.orders = [
            name for name, word in words.items() if word not in declared and (word in ORDERS or name in used_as_orders)
        ]
        declared = {name: node for name, node in declared.items() if name not in self.orders}
        self.states, self._declared, self.used_as_orders = states, declared, used_as_orders
        self._read: dict[int, Amount] = {}
        self.sums: dict[str, list[int]] = {}  # names for several states
        written = {
            name: node for name, node in declared.items() if isinstance(node.value, str) and not is_number(node.text())
        }
        amounts = {name: self.amount(node, SIGNED) for name, node in written.items()}
        uses = {name: a.given.names for name, a in amounts.items() if isinstance(a.given, Expression)}
        try:
            order = [name for name in graphlib.TopologicalSorter(uses).static_order() if name in uses]
        except graphlib.CycleError as cycle:
            raise declared[cycle.args[1][0]].error("is defined by itself. Give one of these a number.") from None
        self.derived = {name: amounts[name] for name in order}  # parameters that follow from others
        self.free = [name for name in declared if name not in self.derived]

    def values(self, settings: Settings) -> Settings:
        """With the derived parameters."""
        values = dict(settings) if self.derived else settings
        for name, amount in self.derived.items():
            values = {**values, name: amount.at(values)}
        return values

    def amount(self, node: Node, kind: Parameter = NUMBER, may_vary: bool = False) -> Amount:
        given: float | Expression
        if is_number(node.text()) or not expressions.is_formula(node.text()):
            given = kind.read(node)
        elif not ((given := expressions.parse(node, self._declared, may_vary)).names or given.varying):
            try:
                given = Amount(node, kind, given).at({})
            except Unworkable as problem:
                raise node.error(str(problem)) from None
        self._read[id(node)] = Amount(node, kind, given)
        return self._read[id(node)]

    def time(self, node: Node, kind: Parameter = NUMBER) -> Amount:
        """A date in any spelling would pass for arithmetic, also where a parameter stands for it."""
        if is_day(node):
            raise expressions.no_date(node)
        amount = self.amount(node, kind)
        for name in (name for name in amount.names if is_day(self._declared[name])):
            raise expressions.no_date(self._declared[name])
        return amount

    @property
    def whole(self) -> set[str]:
        """The parameters that stand for a whole number somewhere."""
        return {str(amount.plain) for amount in self._read.values() if amount.kind.kind == "integer"} & {*self.free}

    @property
    def unused(self) -> list[str]:
        """The parameters that nothing but other unused ones names."""
        formulas = {id(amount.node) for amount in self.derived.values()}
        used = set[str]().union(*(amount.names for key, amount in self._read.items() if key not in formulas))
        for name in reversed(self.derived):
            used |= self.derived[name].names if name in used else set()
        used |= self.used_as_orders
        return [name for name in (*self._declared, *self.orders) if name not in used]

    def state(self, node: Node, name: str | None = None) -> int:
        name = node.text() if name is None else name
        if name in self.sums:
            raise node.error(f"{quoted(name)} is a sum of states, and a single one is needed here. Name one.")
        if name not in self.states:
            raise node.error(f"{quoted(name)} is not one of the states. {suggest(name, self.states)}")
        return self.states.index(name)

    @property
    def counted(self) -> list[str]:
        """All whose numbers a run keeps."""
        return [*self.states, *self.sums]

    def members(self, node: Node, name: str) -> list[int]:
        """Of a sum; or the one state."""
        if name not in self.counted:
            raise node.error(f"{quoted(name)} is not one of the states. {suggest(name, self.counted)}")
        return self.sums.get(name) or [self.states.index(name)]

    def some_states(self, node: Node) -> list[int]:
        return list(dict.fromkeys(state for item in node.items() for state in self.members(item, item.text())))

    def plain(self, node: Node, values: Settings | None = None) -> Any:
        """What was written, as plain data, with each amount in its usual spelling; or with `values`, worked out."""
        if id(node) in self._read and self._read[id(node)].node is node:
            amount = self._read[id(node)]
            if values and amount.varying:
                return amount.plain, {name: values[name] for name in amount.names}
            return amount.at(values) if values else amount.plain
        if isinstance(node.value, dict):
            return {key: self.plain(child, values) for key, child in node.value.items()}
        return [self.plain(item, values) for item in node.value] if isinstance(node.value, list) else node.value
