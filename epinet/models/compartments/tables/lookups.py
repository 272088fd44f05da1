"""The layers, attributes and labels that a model names. Each is checked against the network, and becomes a number."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import quoted, suggest
from epinet.inputs.filters import read_filter
from epinet.inputs.parameters import Unworkable, is_number
from epinet.inputs.tree import Node
from epinet.models.compartments import tables
from epinet.models.compartments.definition.amounts import NOMINATION, ORDERS, Amount
from epinet.models.compartments.definition.choices import Where
from epinet.models.compartments.tables import NONE
from epinet.networks.record import MAX_LAYERS, Traits

MAX_BETWEENNESS_WORK = 2e10  # nodes times links: a minute or two

Item = TypeVar("Item")
Mask = tuple[tuple[str, tuple[float, ...]], ...]  # by attribute: a node's codes, or the range of a real one


class Ranking(NamedTuple):
    name: str  # of a measure, or of an attribute
    is_attribute: bool = False
    per: str = ""  # the attribute within whose groups it is wanted


@dataclass
class Needs:
    """What has to be worked out for each network, before runs on it."""

    groups: str | None = None  # the attribute to record by
    masks: list[Mask] = field(default_factory=list)
    channels: list[int] = field(default_factory=list)  # the sets of layers over which weights are summed
    partitions: list[str] = field(default_factory=list)
    rankings: list[Ranking] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # the measures and attributes in formulas
    has_neighborhoods: bool = False
    acquaintances: bool = False
    tracing: bool = False


def position_in(items: list[Item], item: Item) -> int:
    if item not in items:
        items.append(item)
    return items.index(item)


def _matching(text: str, values: list[str]) -> list[int]:
    """A number matches in any spelling, and true and false in any case."""
    if text in values:
        return [values.index(text)]
    if is_number(text):
        return [code for code, value in enumerate(values) if is_number(value) and float(value) == float(text)]
    return [code for code, value in enumerate(values) if value.lower() == text.lower() in ("true", "false")]


class Lookups:
    """Raises Unworkable for a name that the network does not have."""

    def __init__(self, traits: Traits, groups: str | None, orders: dict[str, str]) -> None:
        """`orders` are the values of the parameters that stand for one."""
        self.traits, self.needs, self._orders = traits, Needs(groups), orders
        self._layer_sets: list[frozenset[int]] = []

    def _values(self, attribute: str, node: Node) -> list[str] | None:
        if attribute not in self.traits.attributes:
            known = self.traits.attributes
            remedy = suggest(attribute, known) if known else "Give the network 'nodes' or 'node_columns'."
            raise Unworkable(node, f"the nodes have no attribute {quoted(attribute)}. {remedy}")
        values = self.traits.attributes[attribute]
        return None if values is None else list(values)

    def numbers(self, attribute: str, node: Node, consequence: str) -> list[str]:
        values = [] if attribute in self.traits.real_attributes else self._values(attribute, node)
        if values is None or not all(map(is_number, values)):
            raise Unworkable(node, f"the values of '{attribute}' are not all numbers, so {consequence}.")
        return values

    def _codes_in_range(self, attribute: str, node: Node) -> tuple[int, ...]:
        wanted, values = read_filter(node), self.numbers(attribute, node, "they are in no range. List those you mean")
        if not any(map(wanted.admits, values)):
            lowest, highest = min(values, key=float), max(values, key=float)
            raise Unworkable(node, f"no node has the {attribute} {wanted}. The values run from {lowest} to {highest}.")
        return tuple(code for code, value in enumerate(values) if wanted.admits(value))

    def _refuse_real(self, attribute: str, node: Node, remedy: str) -> None:
        if attribute in self.traits.real_attributes:
            raise Unworkable(node, f"each node has its own {attribute}. {remedy}")

    def _codes(self, attribute: str, node: Node) -> tuple[float, ...]:
        if isinstance(node.value, dict) and attribute in self.traits.real_attributes:
            return read_filter(node).low, read_filter(node).high
        self._refuse_real(attribute, node, "Give a range, such as {min: 0.1}.")
        if isinstance(node.value, dict):
            return self._codes_in_range(attribute, node)
        values, codes = self._values(attribute, node), list[int]()
        for item in node.items():
            text = item.text()
            found = _matching(text, values) if values is not None else [int(text)] if text.isdecimal() else []
            if not found:
                raise Unworkable(item, f"no node has the {attribute} {quoted(text)}. {suggest(text, values or [])}")
            codes += found
        return tuple(sorted(set(codes)))

    def codes(self, where: Where) -> Mask:
        return tuple((attribute, self._codes(attribute, node)) for attribute, node in sorted(where.items()))

    def mask(self, where: Where) -> int:
        return position_in(self.needs.masks, self.codes(where)) if where else NONE

    def layer_set(self, layers: list[Node]) -> int:
        names = list(self.traits.layer_names)
        for layer in (layer for layer in layers if layer.text() not in names):
            remedy = suggest(layer.text(), names) if names else "It has none: see 'layer' and 'layers'."
            raise Unworkable(layer, f"the network has no layer {quoted(layer.text())}. {remedy}")
        chosen = frozenset(names.index(layer.text()) for layer in layers)
        return position_in(self._layer_sets, chosen) * MAX_LAYERS if layers else NONE

    def layer_table(self) -> Array:
        return np.array([[layer in chosen for layer in range(MAX_LAYERS)] for chosen in self._layer_sets], np.uint8)

    def channel(self, layer_set: int) -> int:
        return position_in(self.needs.channels, layer_set)

    def partition(self, per: Node | None) -> int:
        if per is None:
            return NONE
        self._values(per.text(), per)
        self._refuse_real(per.text(), per, "Name an attribute that makes groups.")
        return position_in(self.needs.partitions, per.text())

    def nodes(self, labels: list[Node]) -> list[int]:
        known, count = self.traits.labels, self.traits.size.nodes
        numbers = {label: node for node, label in enumerate(known)} if labels else {}
        found = []
        for label in labels:
            text = label.text()
            number = numbers.get(text, count) if known else int(text) if text.isdecimal() and len(text) < 12 else count
            if number >= count:
                remedy = suggest(text, known[:100_000]) if known else f"They are numbered from 0 to {count - 1}."
                raise Unworkable(label, f"no node has the label {quoted(text)}. {remedy}")
            found.append(number)
        return list(dict.fromkeys(found))

    def need_links(self, node: Node, what: str) -> None:
        if "well_mixed" in self.traits.parts:
            raise Unworkable(node, f"{what} needs links, and a well_mixed network has none.")

    def follow_links(self, tracing: Node, lookback: Amount | None) -> None:
        self.need_links(tracing, "tracing")
        if lookback and "contacts" not in self.traits.parts:
            raise Unworkable(lookback.node, "is for timed contacts, and this network has none. Remove it.")
        self.needs.tracing = True

    def order(self, node: Node | None, per: str, is_at_start: bool) -> tuple[int, int]:
        """The kind of order, and its ranking."""
        name, size = node.text() if node else "random", self.traits.size
        name = self._orders.get(name, name)
        if node is None or name == "random":
            return tables.AT_RANDOM, NONE
        if name not in (known := (*ORDERS, NOMINATION, *self.traits.attributes)):
            raise Unworkable(node, f"{quoted(name)} is no order. {suggest(name, known)}")
        if name in self.traits.attributes and name not in ORDERS:
            self.numbers(name, node, "they give no order")
            return tables.BY_RANK, position_in(self.needs.rankings, Ranking(name, True, per))
        self.need_links(node, f"the order {name}")
        if any(own.activity or not is_at_start for own in self.traits.changing):
            reason = f"the order {name} needs links that stay, and these change. Order by an attribute, or at random."
            raise Unworkable(node, reason)
        if name == "betweenness" and size.nodes * size.links > MAX_BETWEENNESS_WORK:
            reason = f"betweenness is limited to {MAX_BETWEENNESS_WORK:.0e} nodes times links. Use degree or core."
            raise Unworkable(node, reason)
        if name in ("acquaintance", NOMINATION):
            self.needs.acquaintances = True
            return tables.BY_NOMINATION if name == NOMINATION else tables.BY_ACQUAINTANCE, NONE
        return tables.BY_RANK, position_in(self.needs.rankings, Ranking(name, False, per))
