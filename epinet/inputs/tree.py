"""YAML as a tree of raw text that remembers where each value was written.

PyYAML's own types are not used: they read `1e4` as text, `010` as 8 and `no` as false.
The parameter that a value is meant for decides what its text means.
"""

import itertools
import numbers
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

import yaml

from epinet.errors import InputError, quoted, suggest

MAX_DEPTH = 20
MAX_VALUES = 30_000  # that aliases stand for
COMMA_ADVICE = "Write decimals with a point (0.3), and no separator in thousands (1000)."


@dataclass(frozen=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    source: str  # a file, or the option that gave the value
    line: int = 0
    key: str = ""

    def about(self, message: str) -> str:
        """The message, after the place where this value was written."""
        place = f"{self.source}, line {self.line}" if self.line else self.source
        return f"{place}: {self.key}: {message}" if self.key else f"{place}: {message}"

    def error(self, message: str) -> InputError:
        return InputError(self.about(message))

    def holding(self, value: "str | list[Node] | dict[str, Node] | None") -> "Node":
        return Node(value, self.source, self.line, self.key)

    def text(self) -> str:
        if self.value is None:
            raise self.error("has no value. Give one, or remove the key.")
        if not isinstance(self.value, str):
            found = "a list" if isinstance(self.value, list) else "'key: value' pairs"
            raise self.error(f"needs a single value here, and not {found}.")
        return self.value.strip()

    def items(self) -> "list[Node]":
        """The entries of a list. A single value counts as a list of one."""
        if self.value is None or self.value == []:
            raise self.error("is empty. Give at least one entry, as in [a, b].")
        return self.value if isinstance(self.value, list) else [self]

    def mapping(self, allowed: Iterable[str] | None = None) -> "dict[str, Node]":
        if self.value is None:
            return {}
        if not isinstance(self.value, dict):
            found = quoted(self.value) if isinstance(self.value, str) else "a list"
            remedy = ", with a space after each colon" if ":" in found else f", and not {found}"
            raise self.error(f"needs 'key: value' pairs here{remedy}.")
        if allowed is not None:
            names = list(allowed)
            for key, child in self.value.items():
                if key not in names:
                    raise child.error(f"unknown key. {suggest(key, names)}")
        return dict(self.value)

    def required(self, key: str, example: str) -> "Node":
        child = self.mapping().get(key)
        if child is None:
            raise self.error(f"'{key}' is missing. Add it, as in '{key}: {example}'.")
        return child


def _has_open_bracket(node: Node) -> bool:
    return isinstance(node.value, str) and node.value.count("(") > node.value.count(")")


class _Builder:
    """Turns PyYAML's stream of events into nodes, and stops as soon as a limit is passed."""

    def __init__(self, events: Iterator[Any], source: str, numbered: bool, limited: bool) -> None:
        self.events, self.source, self.numbered, self.limited = events, source, numbered, limited
        self.anchors: dict[str, tuple[Node, int]] = {}
        self.values = self.aliased = 0

    def node(self, event: Any, key: str, depth: int) -> Node:
        here = Node(None, self.source, event.start_mark.line + 1 if self.numbered else 0, key)
        before = self.values
        if depth > MAX_DEPTH:
            raise here.error(f"nested more than {MAX_DEPTH} deep. Check the brackets and the indentation.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise here.error(f"the alias *{event.anchor} has no finished anchor above it. Write the value.")
            anchored, size = self.anchors[event.anchor]
            self.count_alias(size, here)
            return here.holding(anchored.value)
        self.values += 1
        if event.tag and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool|seq|map)|!", event.tag):
            raise here.error(f"YAML tags such as {quoted(event.tag)} are not read. Remove the tag.")
        if isinstance(event, yaml.ScalarEvent):
            empty = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            built = here.holding(None if empty else event.value.encode(errors="replace").decode())
        elif isinstance(event, yaml.SequenceStartEvent):
            built = here.holding(self.sequence(here, depth))
        else:
            built = here.holding(self.mapping(here, depth))
        if event.anchor:
            self.anchors[event.anchor] = built, self.values - before
        return built

    def count_alias(self, values: int, here: Node) -> None:
        self.values, self.aliased = self.values + values, self.aliased + values
        if self.limited and self.aliased > MAX_VALUES:
            raise here.error(
                f"more than {MAX_VALUES:,} values, with aliases written out. "
                "Use fewer aliases, and {from, to, step} for long sweeps."
            )

    def children(self) -> Iterator[Any]:
        return itertools.takewhile(lambda event: not isinstance(event, yaml.CollectionEndEvent), self.events)

    def sequence(self, here: Node, depth: int) -> list[Node]:
        events, nodes = [], []
        for event in self.children():
            events.append(event)
            nodes.append(self.node(event, here.key, depth + 1))
        # In [1,000] and in [0,1, 0,2] some commas are inside numbers, which YAML would split.
        pairs = list(itertools.pairwise(events))
        tight = [(a, b) for a, b in pairs if b.start_mark.index == a.end_mark.index + 1]
        for a, b in tight:
            left, right = (str(getattr(event, "value", "")) for event in (a, b))
            if left.isdigit() and right.isdigit() and (len(tight) < len(pairs) or re.match(r"0\d", right)):
                raise here.error(f"the comma in '{left},{right}' is ambiguous. {COMMA_ADVICE}")
        return nodes

    def mapping(self, here: Node, depth: int) -> dict[str, Node]:
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for event in self.children():
            label = self.node(event, here.key, depth + 1)
            if not isinstance(label.value, str):
                raise label.error("a key must be a plain name.")
            name = label.value.strip()
            path = f"{here.key}.{name[:60]}" if here.key else name[:60]
            child = replace(self.node(next(self.events), path, depth + 1), line=label.line)
            if child.value is None and own and _has_open_bracket(own[last := next(reversed(own))]):
                own[last] = own[last].holding(f"{own[last].value}, {name}")  # YAML cuts `min(a, b)` at its comma
                continue
            if child.value is None and own and re.fullmatch(r"\d[\d.eE+-]*", name):
                previous = next(reversed(own.values()))
                raise previous.error(f"the comma before '{name}' splits a number. {COMMA_ADVICE}")
            if child.value is None and re.match(r"\w+[:=]\S", name):
                raise label.error(f"{quoted(name)} needs a colon and a space between key and value.")
            if name in own:
                first = f" (first on line {own[name].line})" if own[name].line else ""
                raise child.error(f"the key is repeated{first}. Keep one, or merge the two.")
            if name == "<<":
                for other in child.items():
                    merged = other.mapping() | merged
            else:
                own[name] = child
        return merged | own


def parse(text: str, source: str, key: str = "", numbered: bool = True, limited: bool = True) -> Node:
    """`numbered` is false for an option's text, and `limited` for a config that epinet wrote itself."""
    # Text pasted from a web page is often indented with no-break spaces.
    text = re.sub(r"[ \t]+$", "", text.replace("\xa0", " ").lstrip("\ufeff").rstrip("\x1a"), flags=re.M)
    try:
        events = yaml.parse(text, Loader=yaml.SafeLoader)
        builder = _Builder(events, source, numbered, limited)
        root = Node(None, source, key=key)
        for event in events:
            if isinstance(event, yaml.NodeEvent):
                document = builder.node(event, key, 0)
                if root.value is not None and document.value is not None:
                    raise document.error("a second YAML document starts here. Keep one experiment to a file.")
                root = root if document.value is None else document
        return root
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        if "\\t" in str(error.problem):
            cause = "YAML does not allow a tab here. Indent and separate with spaces."
        else:
            begun = f" (in what starts on line {error.context_mark.line + 1})" if error.context_mark else ""
            cause = f"not valid YAML: {error.problem}{begun}. Check the indentation, brackets and quotes."
    except yaml.reader.ReaderError as error:
        line, cause = text.count("\n", 0, error.position) + 1, "holds a control character. Remove it."
    except InputError:
        raise
    except (ValueError, OverflowError):  # an escape such as "\U99999999"
        line, cause = 0, "not valid YAML: an escape names no character. Use single quotes."
    raise Node(None, source, line if numbered else 0).error(cause)


def from_python(value: Any, source: str, key: str = "", depth: int = 0) -> Node:
    """The tree for dictionaries, lists, arrays and scalars from a script."""
    here = Node(None, source, key=key)
    if depth > MAX_DEPTH:
        raise here.error(f"nested more than {MAX_DEPTH} deep.")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None:
        return here
    if isinstance(value, str | numbers.Number | os.PathLike):
        return here.holding(str(value))
    if isinstance(value, Mapping):
        prefix = f"{key}." if key else ""
        return here.holding({str(k): from_python(v, source, f"{prefix}{k}", depth + 1) for k, v in value.items()})
    if isinstance(value, Iterable):
        items = list(itertools.islice(value, MAX_VALUES + 1))
        if len(items) > MAX_VALUES:
            raise here.error(f"more than {MAX_VALUES:,} values.")
        return here.holding([from_python(item, source, key, depth + 1) for item in items])
    if isinstance(value, date):  # as PyYAML gives one. A datetime at midnight, as pandas has them, is its day
        return here.holding(value.isoformat().removesuffix("T00:00:00"))
    raise here.error(f"a {type(value).__name__} cannot be part of a config.")
