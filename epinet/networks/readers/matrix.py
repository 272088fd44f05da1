"""Adjacency matrices as text, with or without labels above and beside them. The row is the source."""

import re
from dataclasses import dataclass

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted
from epinet.inputs.parameters import is_number
from epinet.inputs.table import Row, Table
from epinet.networks.readers.evidence import Fit
from epinet.networks.readers.headers import named_columns
from epinet.networks.readers.links import DIRECTIONS, Links, Request, numbered

_NO_ENTRY = {"", "-", ".", "na", "nan", "false"}
_MAX_EDGE_LIST_WIDTH = 4  # source, target, weight and time: a wider square is hardly an edge list


def set_entries(links: Links, request: Request, rows: Array, columns: Array, values: Array) -> None:
    """The links of any matrix, from its entries that are not 0."""
    links.set_pairs(rows, columns)
    if not np.isfinite(values).all():
        raise InputError(
            f"{links.place(int(np.isfinite(values).argmin()))}: the entry is not a finite number. Correct it."
        )
    links.fill_entries(request.wanted, values)
    if not links.two_way:
        links.unused[DIRECTIONS] = ""


def _entry(cell: str) -> float:
    if cell == "0" or cell.lower() in _NO_ENTRY:
        return 0.0
    return 1.0 if cell.lower() == "true" else float(cell.replace(",", "."))


def _is_entry(cell: str) -> bool:
    return cell.lower() in (*_NO_ENTRY, "true") or is_number(cell.replace(",", "."))


@dataclass(frozen=True)
class _Shape:
    """Where the entries begin."""

    above: int  # 1 if a row of labels stands above them
    beside: int  # 1 if a column of labels stands beside them
    size: int


def _as_in_r(label: str) -> str:
    """R changes the labels of columns into names that it can use."""
    return re.sub(r"^[XV](?=[\d.]|$)", "", re.sub(r"\W", ".", label)).lower()


def _shapes(table: Table) -> list[_Shape]:
    """The ways in which the table is a square of numbers."""
    first, *others = table.head
    width = len(table.head[-1].cells)
    if any(len(row.cells) != width for row in others) or width - len(first.cells) not in (0, 1):
        return []
    if width + 1 < len(table.head) or not all(_is_entry(cell) for row in others[:3] for cell in row.cells[1:]):
        return []
    height = len(table.head) if table.is_short else sum(1 for _ in table.rows())
    shapes = [_Shape(above, beside, width - beside) for above in (1, 0) for beside in (1, 0)]
    return [
        shape
        for shape in shapes
        if shape.size == height - shape.above > 1
        and (len(first.cells) == width or (shape.above and shape.beside))
        and all(_is_entry(cell) for row in table.head[shape.above :][:50] for cell in row.cells[shape.beside :])
    ]


def _labels_match(table: Table, shape: _Shape) -> bool:
    above = set(map(_as_in_r, table.head[0].cells[-shape.size :]))
    beside = [_as_in_r(row.cells[0]) for row in table.head[1:]]
    return len(above) == shape.size and len(set(beside)) == len(beside) and above >= set(beside)


def _is_clean_edge_list(rows: list[Row]) -> bool:
    pairs = [frozenset(row.cells[:2]) for row in rows]
    whole = all(re.fullmatch(r"\d+(\.0*)?|\d\.\d+e\+\d+|\D.*", label) for pair in pairs for label in pair)
    return whole and len(set(pairs)) == len(pairs) and all(len(pair) == 2 for pair in pairs)


def _fit(table: Table, shape: _Shape) -> Fit:
    rows, names = table.head[shape.above :], table.head[0].cells
    if shape.above and shape.beside and _labels_match(table, shape):
        return Fit.CERTAIN if shape.size > 2 or not is_number(names[0]) or len(names) == 2 else Fit.NO
    if shape.size < 3 or (shape.above and (named_columns(names) or len(set(names)) < len(names))):
        return Fit.NO
    if shape.beside and len({row.cells[0] for row in rows}) < len(rows):
        return Fit.NO
    corner = min(len(rows), 50)
    values = np.array([[_entry(cell) for cell in row.cells[shape.beside :][:corner]] for row in rows[:corner]])
    is_typical = not values.diagonal().any() or (values == values.T).all()
    is_wide = shape.size > _MAX_EDGE_LIST_WIDTH
    if _is_clean_edge_list(rows) and not shape.beside:
        return Fit.POSSIBLE if is_typical or is_wide else Fit.NO
    if shape.beside and _is_clean_edge_list(rows) and {row.cells[1] for row in rows} & {row.cells[0] for row in rows}:
        return Fit.POSSIBLE if is_typical else Fit.NO
    if shape.above and shape.beside:  # with other labels above than beside, it may link two sides
        return Fit.POSSIBLE if is_typical or is_wide or np.isin(values, (0, 1)).all() else Fit.NO
    if is_typical or np.isin(values, (0, 1)).all():
        return Fit.CERTAIN
    return Fit.POSSIBLE if is_wide or (values % 1)[:, :2].any() or not values[:, :2].all() else Fit.NO


def fits_matrix(table: Table) -> Fit:
    return max((_fit(table, shape) for shape in _shapes(table)), default=Fit.NO)


def _column_nodes(above: list[str], beside: list[str], name: str) -> Array:
    """For each column, the row with its label."""
    for spell in (str, _as_in_r):
        rows = {spell(label): row for row, label in enumerate(beside)}
        if len(rows) == len(beside) and rows.keys() == set(map(spell, above)):
            return np.array([rows[spell(label)] for label in above])
    if {*above} & {*beside}:
        odd = next(label for label in (*above, *beside) if label not in above or label not in beside)
        raise InputError(f"{name}: {quoted(odd)} labels a row or a column, but not both. Correct the labels.")
    return np.arange(len(above))


def read_matrix(table: Table, request: Request) -> Links:
    shapes = [shape for shape in _shapes(table) if request.header in (None, bool(shape.above))]
    if not shapes:
        raise InputError(f"{table.name}: is no square of numbers, with or without labels. Check it and its 'format'.")
    shape = max(shapes, key=lambda shape: (_fit(table, shape), -shape.above * is_number(table.head[0].cells[0])))
    beside, rows, columns, values = [], [], [], []
    for node, row in enumerate(table.rows(table.head[shape.above].line)):
        try:
            entries = np.array(list(map(_entry, row.cells[shape.beside :]))).reshape(shape.size)
        except ValueError:
            raise InputError(
                f"{table.name}, line {row.line}: the row needs {shape.size} numbers. Correct it."
            ) from None
        beside.append(row.cells[0])
        columns.append(np.flatnonzero(entries))
        values.append(entries[columns[-1]])
        rows.append(np.full(len(columns[-1]), node))
    above = table.head[0].cells[-shape.size :]
    links = Links("adjacency matrix", table.name)
    links.add_nodes(beside if shape.beside else above if shape.above else numbered(shape.size))
    nodes = _column_nodes(above, beside, table.name) if shape.above and shape.beside else np.arange(shape.size)
    links.count_aside(table.count_comments(), "comment line")
    set_entries(links, request, np.concatenate(rows), nodes[np.concatenate(columns)], np.concatenate(values))
    return links
