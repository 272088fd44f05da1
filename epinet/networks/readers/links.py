"""What a reader is asked for, and what it found before anything is dropped."""

import re
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, counted, quoted, suggest
from epinet.inputs.columns import Column, Numbering

MAX_DECLARED_NODES = 50_000_000
WEIGHTS, DIRECTIONS, TIMES = "weights", "directions", "times"  # what a file may hold beside its links
NEARNESS = "distances or signal strengths"
_NEARNESS_NAME = re.compile(r"\b(dist|distance|rssi|signal|dbm?|km|meters|metres)\b")
_NO_WEIGHT_NAME = re.compile(
    r"\b(id|key|age|sex|class|group|year|month|week|step|time|timestamp|lat|lon|[a-z]*itude)\b"
)
_TIME_NAMES = {"time", "timestamp", "t", "date", "datetime", "start", "end", "begin", "onset", "when", "day"}


@dataclass(frozen=True)
class Request:
    columns: Sequence[str] | None = None  # of the two nodes
    header: bool | None = None
    graph: str | None = None  # which of a file's graphs
    wanted: Sequence[Column] = ()  # further columns of the links, for the reader to fill
    prefixes: Sequence[Sequence[str]] = ()  # for each of the two nodes, the columns whose cells come before its own


@dataclass
class Links:
    kind: str
    name: str  # of the file
    numbers: Numbering = field(default_factory=Numbering)
    ends: "array[int]" = field(default_factory=lambda: array("I"))  # two for each link
    lines: "array[int]" = field(default_factory=lambda: array("Q"))  # of the links, where columns are wanted
    line_of: Callable[[int], int] = int  # for a reader that stores something cheaper than lines
    two_way: Any = False  # whether the file says that a link has no direction: a flag for all, or one for each
    attributes: dict[str, dict[int, str]] = field(default_factory=dict)  # of the nodes
    unused: dict[str, str] = field(default_factory=dict)  # WEIGHTS, TIMES and the like: where they stand
    set_aside: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what else was understood
    is_reversed: bool = False  # whether each link goes from its second end to its first
    spare_numbers: list[str] = field(default_factory=list)  # the positions of unused columns of numbers, from 1
    warnings: list[str] = field(default_factory=list)  # anything else that could change an answer
    declares_nodes: bool = True  # otherwise only its rows make them
    parts: "list[tuple[int, Links]]" = field(
        default_factory=list
    )  # if it is of several files: each, after its first row
    kept_rows: Array | None = None  # a flag for each row that was read, once some are dropped

    @property
    def pairs(self) -> Array:
        return np.frombuffer(self.ends, np.uint32).reshape(-1, 2)

    def set_pairs(self, sources: Array, targets: Array) -> None:
        self.ends = array("I", np.column_stack([sources, targets]).astype(np.uint32).tobytes())

    def place(self, link: int) -> str:
        row = link if self.kept_rows is None else int(np.flatnonzero(self.kept_rows)[link])
        first, part = next((own for own in reversed(self.parts) if own[0] <= row), (0, self))
        if row - first < len(part.lines):
            return f"{part.name}, line {part.line_of(part.lines[row - first])}"
        labels = list(self.numbers)
        return f"{self.name}, link {' to '.join(quoted(labels[end]) for end in self.pairs[link])}"

    def add_nodes(self, labels: Iterable[str]) -> None:
        for label in labels:
            if label in self.numbers:
                raise InputError(f"{self.name}: two nodes have the label {quoted(label)}. Make the labels unique.")
            self.numbers[label] = len(self.numbers)

    def add_named_nodes(self, labels: list[str], identifiers: Iterable[str]) -> None:
        """Labels that repeat must not merge nodes, so each then gets the node's identifier."""
        if len(set(labels)) < len(labels):
            self.kind += " with repeated labels"
            labels = [f"{label} ({identifier})" for label, identifier in zip(labels, identifiers, strict=True)]
        self.add_nodes(labels)

    def add_sides(self, left: Sequence[str], right: Sequence[str]) -> None:
        """The nodes of two sides that may use the same labels."""
        self.add_nodes([*(f"left {label}" for label in left), *(f"right {label}" for label in right)])
        self.mark_sides(len(left))

    def mark_sides(self, left: int) -> None:
        self.attributes["side"] = {node: "left" if node < left else "right" for node in range(len(self.numbers))}

    def count_aside(self, number: int, noun: str, warning: str = "") -> None:
        if number:
            self.set_aside.append(counted(number, noun))
        if number and warning:
            self.warnings.append(warning)

    def fill_entries(self, wanted: Sequence[Column], entries: Array | Sequence[float]) -> None:
        """For a format in which a link has one number, without a name."""
        for column in wanted:
            if column.key != "weight" or column.wanted.lower() not in ("weight", "value", "3", "true"):
                raise InputError(
                    f"{self.name}: {column.key}: there is no column {quoted(column.wanted)}. "
                    f"In {self.kind}, a link has only its value: 'weight: value'."
                )
            column.set_numbers(entries)
        if not wanted and (np.asarray(entries) != 1).any():
            self.unused[WEIGHTS] = "value"

    def note_unused(self, name: str, cells: Iterable[Any]) -> None:
        """Judge a column that was not asked for, by its name and some of its cells."""
        words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)).lower()
        if name.lower() in _TIME_NAMES or words in ("time step", "time stamp", "start time", "year"):
            self.unused.setdefault(TIMES, name)
        elif _NEARNESS_NAME.search(words):
            self.unused.setdefault(NEARNESS, name)
        elif name and not _NO_WEIGHT_NAME.search(words) and _could_be_weights(cells):
            known = self.unused.get(WEIGHTS)
            self.unused[WEIGHTS] = name if known is None or name.lower() == "weight" else known


def _could_be_weights(cells: Iterable[Any]) -> bool:
    try:
        return any([float(str(cell).replace(",", ".")) != 1 for cell in cells if cell != ""])  # noqa: C419 (all are tried)
    except ValueError:
        return False


class NamedColumns:
    """Gathers the links' attributes in formats where each link names its own."""

    def __init__(self, links: Links, wanted: Sequence[Column]) -> None:
        self._links, self._wanted = links, wanted
        self._kept: dict[str, dict[int, str]] = {column.wanted: {} for column in wanted}
        self._others: dict[str, set[str]] = {}  # a few values of each
        self.originals: dict[int, int] = {}  # of the links that repeat another

    def put(self, link: int, name: str, value: str) -> None:
        if name in self._kept:
            self._kept[name][link] = value
        elif len(seen := self._others.setdefault(name, set())) < 3:
            seen.add(value)

    def finish(self, defaults: Mapping[str, str]) -> None:
        links, count = self._links, len(self._links.ends) // 2
        for name, values in self._others.items():
            links.note_unused(name, values)
        if ignored := [name for name in self._others if name not in links.unused.values()]:
            links.set_aside.append(f"link attributes ({', '.join(ignored[:10])})")
        for column in self._wanted:
            name, kept = column.wanted, self._kept[column.wanted]
            kept = {link: kept[first] for link, first in self.originals.items() if first in kept} | kept
            if not kept and name not in defaults:
                raise InputError(
                    f"{links.name}: {column.key}: no link has {quoted(name)}. {suggest(name, self._others)}"
                )
            if column.key == "weight" and name not in defaults and len(kept) < count:
                links.warnings.append(f"{counted(count - len(kept), 'link')} without {quoted(name)} weigh 1.")
            default = defaults.get(name, "1" if column.key == "weight" else "")
            column.extend([kept.get(link, default) for link in range(count)], links.place)


def node_number(text: str, nodes: int, name: str, line: int) -> int:
    if not (text.isdecimal() and len(text) < 12 and 1 <= int(text) <= nodes):
        raise InputError(
            f"{name}, line {line}: {quoted(text)} is not a node number from 1 to {nodes}. Correct the line."
        )
    return int(text) - 1


def declared_count(text: str, name: str, line: int) -> int:
    return node_number(text, MAX_DECLARED_NODES, name, line) + 1


def numbered(count: int) -> list[str]:
    return list(map(str, range(1, count + 1)))
