"""Several files as one table, and the rows of it that a config wants."""

import glob
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, counted
from epinet.inputs.columns import Column, Numbering
from epinet.inputs.filters import Filter
from epinet.inputs.parameters import Unworkable
from epinet.networks.readers.headers import NO_LABEL
from epinet.networks.readers.labels import NO_NODE
from epinet.networks.readers.links import Links


def files_of(path: str | list[str]) -> list[str]:
    """A name that is no file's is a pattern, whose files come in the order of their names."""
    found = []
    for name in path if isinstance(path, list) else [path]:
        if not (files := [name] if os.path.exists(name) else sorted(glob.glob(name))):
            raise Unworkable("path", f"there is no file {name}. A path is relative to the config.")
        found += files
    for twice in (name for name in found if found.count(name) > 1):
        raise Unworkable("path", f"names {twice} twice, so its rows would count double. Keep one.")
    return found


def _renumbered(pairs: Array, numbers: Array) -> Array:
    return np.asarray(np.append(numbers, NO_NODE).astype(np.uint32)[np.minimum(pairs, len(numbers))])


def joined(parts: list[Links]) -> Links:
    """Nodes with one label are one."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for other in (part for part in parts if part.kind != first.kind):
        raise InputError(f"{other.name}: reads as {other.kind}, and {first.name} as {first.kind}. Make them alike.")
    name = f"{first.name} and {counted(len(parts) - 1, 'more file')}"
    links = Links(first.kind, name, is_reversed=first.is_reversed, declares_nodes=first.declares_nodes)
    for part in parts:
        numbers = np.array([links.numbers[label] for label in part.numbers], np.uint32)
        links.parts.append((len(links.ends) // 2, part))
        links.ends.frombytes(_renumbered(part.pairs, numbers).tobytes())
        for key, values in part.attributes.items():
            links.attributes.setdefault(key, {}).update({int(numbers[node]): own for node, own in values.items()})
        links.unused |= part.unused
        links.set_aside += [f"{what} in {os.path.basename(part.name)}" for what in part.set_aside if "line" not in what]
        links.warnings += [f"In {os.path.basename(part.name)}: {warning}" for warning in part.warnings]
    links.two_way = np.concatenate([np.broadcast_to(np.asarray(part.two_way), len(part.pairs)) for part in parts])
    for part in parts:
        del part.ends
    return links


class _RangeColumn(Column):
    def _instead_of(self, cell: str, place: str) -> float:
        """A missing value is in no range."""
        return np.nan if cell in NO_LABEL else super()._instead_of(cell, place)


def filter_columns(tests: Mapping[str, Any]) -> list[Column]:
    """`tests` is the config's `rows`."""
    return [
        _RangeColumn(f"rows.{name}", name, "number")
        if isinstance(test, dict)
        else Column(f"rows.{name}", name, "label")
        for name, test in tests.items()
    ]


def _passing(column: Column, test: Any, links: Links) -> Array:
    if isinstance(test, dict):
        wanted = Filter((), test.get("min", -np.inf), test.get("max", np.inf))
        passing = (column.take() >= wanted.low) & (column.take() <= wanted.high)
    else:
        wanted = Filter(test if isinstance(test, list) else [test])
        passing = np.array([wanted.admits(label) for label in column.labels], bool)[column.take()]
        for value in (value for value in wanted.values if not any(map(Filter([value]).admits, column.labels))):
            links.warnings.append(f"No row has the {column.wanted} '{value}'. Check its spelling under 'rows'.")
    if not passing.any():
        raise Unworkable(column.key, f"no row of {links.name} has a {column.wanted} of {wanted}. Widen it.")
    return np.asarray(passing)


def _forget_unnamed(links: Links) -> None:
    """The nodes are then numbered as if the dropped rows had never been in the file."""
    ends, count = np.minimum(links.pairs.ravel(), len(links.numbers)), len(links.numbers)
    first_seen = np.full(count + 1, len(ends), np.uint32)
    first_seen[ends[::-1]] = np.arange(len(ends), dtype=np.uint32)[::-1]
    order = np.argsort(first_seen[:count], kind="stable")[: int((first_seen[:count] < len(ends)).sum())]
    numbers, labels = np.full(count, NO_NODE, np.uint32), list(links.numbers)
    numbers[order] = np.arange(len(order))
    links.numbers = Numbering((labels[node], number) for number, node in enumerate(order.tolist()))
    links.set_pairs(*_renumbered(links.pairs, numbers).T)
    for key, values in links.attributes.items():
        links.attributes[key] = {int(numbers[node]): own for node, own in values.items() if numbers[node] != NO_NODE}


def drop_rows(links: Links, tests: Mapping[str, Any], columns: dict[str, Column]) -> None:
    """Takes the filters' own columns out of `columns`."""
    kept = np.ones(len(links.pairs), bool)
    for name, test in tests.items():
        passing = _passing(columns.pop(f"rows.{name}"), test, links)
        if dropped := int((kept & ~passing).sum()):
            links.set_aside.append(f"{counted(dropped, 'row')} by {name}")
        kept &= passing
    if not kept.any():
        raise Unworkable("rows", f"no row of {links.name} passes all of these. Widen one.")
    links.set_pairs(*links.pairs[kept].T)
    links.two_way, links.kept_rows = np.broadcast_to(np.asarray(links.two_way), len(kept))[kept], kept
    for column in columns.values():
        column.keep(kept)
    if not links.declares_nodes:
        _forget_unnamed(links)
