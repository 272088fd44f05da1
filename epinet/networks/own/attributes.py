"""The values of the nodes' attributes, and those that stand in the rows of the links."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted
from epinet.inputs.columns import Column, Numbering
from epinet.inputs.parameters import is_number
from epinet.networks.readers.labels import NO_NODE, plain_number
from epinet.networks.readers.links import Links
from epinet.networks.record import NO_VALUE, Attribute


def _natural(value: str) -> tuple[int, float, str]:
    return (0, float(value), value) if is_number(value) else (1, 0.0, value)


def _one_spelling(values: Iterable[str]) -> dict[str, str]:
    """Where a whole number is written in several ways, such as 70 and 70.0, all become the plain one."""
    plain = {value: plain_number(value) if is_number(value) else value for value in set(values)}
    spellings = Counter(plain.values())
    return {value: usual if spellings[usual] > 1 else value for value, usual in plain.items()}


def attribute_of(by_node: dict[int, str], kept: Array, nodes: int) -> Attribute:
    """For the `kept` of all `nodes`. The values are sorted, numbers by size."""
    found, usual = Numbering(), _one_spelling(by_node.values())
    codes = np.full(nodes, NO_VALUE, np.int32)
    codes[list(by_node)] = [found[usual[value]] if value else NO_VALUE for value in by_node.values()]
    codes, names = codes[kept], list(found)
    used = sorted(np.unique(codes[codes != NO_VALUE]).tolist(), key=lambda code: _natural(names[code]))
    renumbered = np.full(len(names) + 1, NO_VALUE, np.int32)
    renumbered[used] = np.arange(len(used))
    return Attribute([names[code] for code in used], renumbered[codes])


def add_node_columns(links: Links, name: str, columns: list[Column]) -> None:
    values, found = Numbering({"": 0}), np.zeros(len(links.numbers), np.int64)
    usual = _one_spelling(label for column in columns for label in column.labels)
    for ends, column in zip(links.pairs.T, columns, strict=True):
        codes = np.array([values[usual[label]] for label in column.labels], np.int64)[column.take()]
        rows = np.flatnonzero((ends != NO_NODE) & (codes > 0))
        new = rows[found[ends[rows]] == 0][::-1]  # backwards, so that a node's first row counts
        found[ends[new]] = codes[new]
        if len(differing := rows[found[ends[rows]] != codes[rows]]):
            row, names = int(differing[0]), list(values)
            raise InputError(
                f"{links.place(row)}: the node {quoted(list(links.numbers)[ends[row]])} has the {name} "
                f"{quoted(names[codes[row]])} here, and {quoted(names[found[ends[row]]])} elsewhere. Give it one."
            )
    names = list(values)
    links.attributes[name] = {node: names[code] for node, code in enumerate(found.tolist())}
