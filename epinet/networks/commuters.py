"""A table of commuters: a row for each pair of places, or a matrix with their names above it and beside it."""

import functools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted
from epinet.inputs.columns import Column
from epinet.inputs.parameters import is_number
from epinet.inputs.source import open_source
from epinet.inputs.table import Table, find_column, usual_width

_HEADERS = (  # that say which column is which
    re.compile(r"(origin|home|from|source|residence).*", re.I),
    re.compile(r"(destination|dest|work|to|target)(\b.*|_.*|place)?", re.I),
    re.compile(r"(flows?|count|commuters|workers|people|n|number|weight|value|trips)", re.I),
)
_KEYS = "the place of home", "the place of work", "the commuters"


class Flows(NamedTuple):
    """The arrays are by pair. The places are positions in `names`."""

    names: list[str]
    homes: Array
    workplaces: Array
    counts: Array
    reading: str = ""  # how a file was understood


def _positions(table: Table, columns: tuple[str, ...]) -> tuple[list[int], bool]:
    """Those of the three columns, and whether there is a header."""
    first, width = table.head[0].cells, usual_width(table.head)
    if columns:
        positions = [find_column(own, first, width, f"{table.name}: commuters.columns") for own in columns]
        return positions, not is_number(first[positions[2]].replace(",", "."))
    named = [[i for i, cell in enumerate(first) if pattern.fullmatch(cell)] for pattern in _HEADERS]
    if all(len(own) == 1 for own in named):
        return [own[0] for own in named], True
    raise InputError(
        f"{table.name}: it is not plain which column is which. Write {{path: ..., columns: [HOME, WORK, COUNT]}}, "
        f"with names or positions. Its first row is {quoted(', '.join(first))}."
    )


def _check_points(table: Table, cells: Sequence[str]) -> None:
    """Estimates have decimals. But where all have three, as in 1.200, the point may stand for thousands."""
    pointed = [cell for cell in cells if "." in cell]
    if pointed and all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell) for cell in pointed):
        raise InputError(
            f"{table.name}: the point in {quoted(pointed[0])} may be for thousands or for decimals. Save the commuters "
            "without a separator in thousands, or with another number of decimals."
        )


def _by_pair(table: Table, columns: tuple[str, ...]) -> Flows:
    positions, has_header = _positions(table, columns)
    read = [Column(key, "", "number" if key == _KEYS[2] else "label") for key in _KEYS]
    read[1].labels, numbers = read[0].labels, list[str]()
    for block in table.blocks(table.head[0].line + has_header, usual_width(table.head), positions, lambda cell: False):
        numbers += [] if isinstance(block.columns[2], np.ndarray) else block.columns[2]  # an array holds whole ones
        for column, cells in zip(read, block.columns, strict=True):
            column.extend(cells, lambda row, lines=block.lines: f"{table.name}, line {lines[row]}")  # type: ignore[misc]
    _check_points(table, numbers)
    names = [quoted(table.head[0].cells[i]) if has_header else f"column {i + 1}" for i in positions]
    reading = "Of the commuters' table, {} is the home, {} the place of work, and {} their number.".format(*names)
    homes, workplaces, counts = (column.take() for column in read)
    return Flows(list(read[0].labels), homes, workplaces, counts, reading)


def _is_matrix(table: Table) -> bool:
    above, beside = table.head[0].cells, [row.cells[0] for row in table.head[1:]]
    return len(beside) > 1 and len(above) - len(beside) in (0, 1) and {*above[-len(beside) :]} == {*beside}


def _from_matrix(table: Table) -> Flows:
    header, *rows = table.rows()
    names, counts = header.cells[-len(rows) :], Column(_KEYS[2], "", "number")
    for row in rows:
        if len(row.cells) != len(names) + 1:
            raise InputError(f"{table.name}, line {row.line}: needs a name and {len(names)} numbers. Correct it.")
        counts.extend([cell or "0" for cell in row.cells[1:]], lambda _, line=row.line: f"{table.name}, line {line}")  # type: ignore[misc]
    _check_points(table, [cell for row in rows for cell in row.cells[1:]])
    homes = np.repeat([names.index(row.cells[0]) for row in rows], len(names))
    reading = "In the commuters' matrix, a row is the home, and a column the place of work."
    return Flows(names, homes, np.tile(np.arange(len(names)), len(names)), counts.take(), reading)


@functools.lru_cache(2)
def read_flows(path: str, columns: tuple[str, ...], sha256: str) -> Flows:
    source = open_source(Path(path))
    if source.sha256 != sha256:
        raise InputError(
            f"{path}: has changed since its SHA-256 was written into the config. Restore it, or remove 'sha256'."
        )
    table = Table(source, marks=("# ",))
    if not table.head:
        raise InputError(f"{path}: holds no rows. Check the file.")
    flows = _from_matrix(table) if not columns and _is_matrix(table) else _by_pair(table, columns)
    if not len(flows.counts):
        raise InputError(f"{path}: there is only a header. Add the rows.")
    return flows
