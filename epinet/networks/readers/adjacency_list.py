"""Rows that give a node and all its neighbours: adjacency lists, and Cytoscape's SIF with a relation between."""

import itertools
import re
from collections.abc import Iterable

from epinet.errors import InputError, quoted
from epinet.inputs.parameters import is_number
from epinet.inputs.table import Row, Table
from epinet.networks.readers.evidence import Fit, filled
from epinet.networks.readers.headers import is_header_word, named_columns
from epinet.networks.readers.links import Links, NamedColumns, Request

_RELATIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp", "interacts", "interacts-with", "interacts_with"}


def _has_header(table: Table) -> bool:
    first = filled(table.head[0])
    below = {cell for row in table.head[1:] for cell in row.cells}
    return bool(below) and not below & set(first) and bool(named_columns(first) or all(map(is_header_word, first)))


def _rows(table: Table, request: Request, links: Links) -> Iterable[Row]:
    header = _has_header(table) if request.header is None else request.header
    links.count_aside(table.count_comments(), "comment line")
    links.count_aside(int(header), "header line")
    return itertools.islice(table.rows(), int(header), None)


def _is_colon_list(table: Table) -> bool:
    """As in `ann: bob cy`, or `ann: bob, cy`."""
    return all(re.match(r"\s*[^\s:,;]+\s?:(\s|$)", line) for line in table.lines.values())


def _list_of(row: Row, colons: bool) -> list[str]:
    return [label for label in re.split(r":(?!\S)|[\s,;]", " ".join(row.cells)) if label] if colons else filled(row)


def fits_adjacency_list(table: Table) -> Fit:
    if _is_colon_list(table):
        return Fit.CERTAIN
    header = _has_header(table)
    rows = [filled(row) for row in table.head[header:]]
    widths = set(map(len, rows))
    if len({row[0] for row in rows}) < len(rows) or widths <= {1} or widths == {2}:
        return Fit.NO
    if not table.is_short:
        rows = [filled(row) for row in itertools.islice(table.rows(), int(header), None)]
    around = {row[0]: set(row[1:]) for row in rows}
    if len(around) < len(rows) or any(len(set(row[1:])) < len(row) - 1 for row in rows):
        return Fit.NO
    is_closed = all(others <= around.keys() for others in around.values())
    if is_closed and all(node in around[other] for node, others in around.items() for other in others):
        return Fit.CERTAIN  # every link stands at both of its ends
    if is_closed and 1 in widths:
        return Fit.CERTAIN
    if header and named_columns(filled(table.head[0])):
        return Fit.NO
    further, known = {cell for row in rows for cell in row[2:]}, {cell for row in rows for cell in row[:2]}
    if len(widths) == 1:
        return Fit.POSSIBLE if is_closed and not any(row[0] in row[1:] for row in rows) else Fit.NO
    if further & known and not any(map(is_number, further)):
        return Fit.CERTAIN
    is_numbered = all(label.isdecimal() for label in known)
    return Fit.POSSIBLE if further and all(label.isdecimal() == is_numbered for label in further) else Fit.NO


def read_adjacency_list(table: Table, request: Request) -> Links:
    links, colons = Links("adjacency list", table.name), _is_colon_list(table)
    for row in _rows(table, request, links):
        node, *others = (links.numbers[label] for label in _list_of(row, colons))
        links.ends.extend(end for other in others for end in (node, other))
    NamedColumns(links, request.wanted).finish({})
    if request.header is None and not (links.pairs == 0).any() and not is_number(first := next(iter(links.numbers))):
        links.warnings.append(f"Its first row, {quoted(first)}, is a node without links. If it is a title, remove it.")
    return links


def fits_sif(table: Table) -> Fit:
    rows = [filled(row) for row in table.head]
    linking = [row for row in rows if len(row) > 1]
    if not linking or any(len(row) == 2 for row in linking) or _has_header(table):
        return Fit.NO
    if ".sif" in table.source.suffixes:
        return Fit.CERTAIN
    sources, relations = {row[0] for row in rows}, {row[1] for row in linking}
    targets = {cell for row in linking for cell in row[2:]}
    if relations & (sources | targets) or any(map(is_number, relations)):
        return Fit.NO
    if relations <= _RELATIONS:
        return Fit.CERTAIN
    return Fit.POSSIBLE if sources & targets else Fit.NO


def read_sif(table: Table, request: Request) -> Links:
    links = Links("SIF (node, relation, nodes)", table.name)
    columns = NamedColumns(links, request.wanted)
    for row in _rows(table, request, links):
        source, *rest = filled(row)
        if len(rest) == 1:
            raise InputError(
                f"{table.name}, line {row.line}: {quoted(rest[0])} has no node after it. Correct the line."
            )
        node = links.numbers[source]
        for target in rest[1:]:
            columns.put(len(links.ends) // 2, "relation", rest[0])
            links.ends.extend((node, links.numbers[target]))
    columns.finish({})
    return links
