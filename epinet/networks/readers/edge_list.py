"""Edge lists as people and programs write them, also those between two sides that are labelled separately."""

import ast
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from epinet.errors import InputError, counted, quoted
from epinet.inputs.columns import Column, Numbering
from epinet.inputs.parameters import is_number
from epinet.inputs.table import Block, Cells, Table, find_column, usual_width
from epinet.networks.readers.edge_layout import DATE, Layout, find_layout
from epinet.networks.readers.evidence import Fit, filled
from epinet.networks.readers.headers import NO_LABEL, names_two_kinds
from epinet.networks.readers.labels import settle_labels
from epinet.networks.readers.links import DIRECTIONS, TIMES, WEIGHTS, Links, NamedColumns, Request

_SAYS_DIRECTED = re.compile(r"^%\s*asym\b|\bdirected (graph|network)", re.I | re.M)
_SMALLEST_EPOCH = 10**8  # seconds since 1970: a number above this is a time, and no weight


def objection_to_edge_list(table: Table) -> str:
    """Why the table is hardly an edge list, though it could be read as one. Empty if nothing speaks against it."""
    rows, width = [cells for row in table.head[1:] if len(cells := filled(row)) > 1], usual_width(table.head)
    above, beside = {cell.lower() for cell in table.head[0].cells[1:]}, {row[0].lower() for row in rows}
    if len(above) > 2 and 2 * len(above & beside) > max(len(above), len(rows)) and not any(map(is_number, above)):
        return "it is labelled like a matrix, but is no square of numbers"
    if len(rows) < 2:
        return ""
    entries = {cell for row in rows for cell in row[1:]}
    is_binary = all(map(is_number, entries)) and {float(cell) for cell in entries} == {0, 1}
    if is_binary and (width > 3 or (width == 3 and {row[0] for row in rows} <= entries)):
        return "it looks like a matrix that is not square"
    if width > 2 and 2 * sum(row[0] == row[1] and is_number(row[0]) and not float(row[0]) for row in rows) > len(rows):
        return "it looks like a matrix that is not square"
    if len({len(row) for row in rows}) > 2 and {cell for row in rows for cell in row[2:]} <= {
        cell for row in rows for cell in row[:2]
    }:
        return "its rows differ in length, like lists of neighbours"
    return ""


def fits_bipartite(table: Table) -> Fit:
    if any(re.match(r"%\s*bip\b", line) for line in table.preamble()):
        return Fit.CERTAIN
    names, rows = table.head[0].cells, [row.cells for row in table.head[1:] if len(row.cells) > 1]
    is_shared = bool({row[0] for row in rows} & {row[1] for row in rows})
    return Fit.POSSIBLE if len(names) > 1 and names_two_kinds(*names[:2]) and is_shared else Fit.NO


def _is_time(cell: str) -> bool:
    return bool(DATE.fullmatch(cell)) or (is_number(cell) and float(cell) > _SMALLEST_EPOCH)


def _is_value(cell: str) -> bool:
    return _is_time(cell) or is_number(cell.replace(",", "."))


def _judge_other_columns(links: Links, layout: Layout, used: Sequence[int]) -> None:
    others = [column for column in range(layout.width) if column not in used]
    for column in others:
        cells, label = layout.cells(column), layout.label(column)
        if cells and all(map(is_number, cells)):
            links.spare_numbers.append(str(column + 1))
        leads_in_order = column < min(layout.columns) and not layout.names and all(map(is_number, cells))
        if cells and (all(map(_is_time, cells)) or leads_in_order):
            links.unused.setdefault(TIMES, label)
        elif "directed" in {cell.lower() for cell in cells}:
            links.unused[DIRECTIONS] = ""
        elif layout.names[column : column + 1] != [""]:
            links.note_unused(label, cells)
        if links.unused.get(WEIGHTS) == label and any(is_number(cell) and not float(cell) for cell in cells):
            links.warnings.append(
                f"Rows with 0 in column {label} count as links. With 'weight: {label}' they are none."
            )
        if column == 2 > max(layout.columns) and not layout.names and not all(map(_is_value, filter(None, cells))):
            links.warnings.append("Its third column is not read. If labels hold spaces, put them in quotes.")
    links.count_aside(len(others), "other column")


def _judge_first_link(links: Links, layout: Layout, request: Request) -> None:
    """The first row may have been a header of words, or the counts of nodes and links."""
    if request.header is not None or layout.names or len(links.ends) < 6:
        return
    cells, rows = layout.rows[0].cells, len(links.ends) // 2 - 1
    if cells[0].isdecimal() and cells[1] == str(rows) and len(cells[0]) < 12:
        if len(links.numbers) - 2 <= int(cells[0]) and len(np.unique(links.pairs[1:])) <= int(cells[0]):
            links.warnings.append(
                f"Line {layout.first_line} is read as a link, but could be the counts of nodes and links. "
                "If it is, set 'header: true'; if not, 'header: false'."
            )
    elif not any(map(is_number, cells)) and (links.pairs[1:] > 1).all():
        links.warnings.append(
            f"Line {layout.first_line} is read as a link, but its labels come nowhere else. "
            "If it is a header, set 'header: true'; if not, 'header: false'."
        )


def _gather_attributes(named: NamedColumns, block: Block, first_link: int, name: str, all_rows: bool) -> None:
    """networkx's {attributes}. Without `all_rows`, a few are enough to say what is set aside."""
    for row, text in enumerate(block.attributes if all_rows else block.attributes[:20]):
        try:  # numpy's numbers are written as calls
            attributes = ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text or "{}")).items()
        except (ValueError, SyntaxError, AttributeError, TypeError, RecursionError):
            if all_rows:
                raise InputError(
                    f"{name}, line {block.lines[row]}: {quoted(text)} cannot be read. Correct it."
                ) from None
            attributes = [("unreadable", "")]
        for key, value in attributes:
            named.put(first_link + row, str(key), str(value))


def _labels(parts: list[Cells]) -> Cells:
    """Of several columns, such as a household and a member, they read A/1. One with a missing part is blank."""
    if len(parts) == 1:
        return parts[0]
    rows = zip(*([str(cell).replace("/", "%2F") for cell in part] for part in parts), strict=True)
    return ["/".join(row) if NO_LABEL.isdisjoint(row) else "" for row in rows]


class _Reader:
    def __init__(self, table: Table, request: Request, kind: str) -> None:
        self.table, self.request, self.layout = table, request, find_layout(table, request)
        layout = self.layout
        where = f"{table.name}, line {max(layout.first_line - 1, 1)}"
        prefixes = [[find_column(own, layout.names, layout.width, where) for own in end] for end in request.prefixes]
        ends = [[*before, own] for before, own in zip(prefixes or ([], []), layout.columns, strict=True)]
        shown = ["/".join(quoted(layout.names[i]) if layout.names[i:] else str(i + 1) for i in end) for end in ends]
        shown = shown[::-1] if layout.is_reversed else shown
        self.links = Links(
            f"{kind}, nodes in columns {' and '.join(shown)}",
            table.name,
            is_reversed=layout.is_reversed,
            declares_nodes=False,
        )
        has_attributes = any(row.attributes for row in layout.rows)
        by_name = [column for column in request.wanted if has_attributes and not column.wanted.isdecimal()]
        self.named, self.needs_attributes = NamedColumns(self.links, by_name), bool(by_name)
        self.plain: list[Column] = [column for column in request.wanted if column not in by_name]
        further = [find_column(c.wanted, layout.names, layout.width, f"{where}: {c.key}") for c in self.plain]
        self.width, self.positions = len(ends[0]), [*ends[0], *ends[1], *further]
        for column, position in zip(self.plain, further, strict=True):
            column.name = layout.label(position)

    def _add(self, block: Block, right: Numbering | None) -> None:
        links, width, further = self.links, self.width, block.columns[2 * self.width :]
        sources, targets = _labels(block.columns[:width]), _labels(block.columns[width : 2 * width])
        if right is not None and isinstance(sources, list) and ("" in sources or "" in targets):
            line = next(line for line, *ends in zip(block.lines, sources, targets, strict=True) if "" in ends)
            raise InputError(f"{links.name}, line {line}: one of the link's nodes is empty. Correct the line.")
        _gather_attributes(self.named, block, len(links.ends) // 2, links.name, self.needs_attributes)
        if right is None:
            labels: Any = [""] * (2 * len(sources)) if isinstance(sources, list) else np.empty(2 * len(sources), int)
            labels[::2], labels[1::2] = sources, targets
            links.ends.frombytes(links.numbers.of_all(labels).tobytes())
        else:
            links.ends.frombytes(np.column_stack([links.numbers.of_all(sources), right.of_all(targets)]).tobytes())
        if self.request.wanted:
            links.lines.extend(block.lines)
        for column, cells in zip(self.plain, further, strict=True):
            column.extend(cells, lambda row: f"{links.name}, line {block.lines[row]}")

    def read(self, right: Numbering | None = None) -> Links:
        """With `right`, the second column's labels are numbered there."""
        table, layout, links = self.table, self.layout, self.links
        for block in table.blocks(layout.first_line, layout.width, self.positions, is_number):
            self._add(block, right)
        self.named.finish({})
        links.count_aside(table.comments, "comment line")
        links.count_aside(sum(row.line < layout.first_line for row in table.head), "title or header line")
        _judge_other_columns(links, layout, self.positions)
        if table.longer_rows:
            links.set_aside.append(f"further numbers on {counted(table.longer_rows, 'line')}")
            links.warnings.append(
                "Some rows have more numbers than the others. If they are neighbours, give its 'format'."
            )
        if _SAYS_DIRECTED.search("".join(table.preamble())):
            links.unused[DIRECTIONS] = ""
        return links


def read_edge_list(table: Table, request: Request) -> Links:
    reader = _Reader(table, request, "edge list")
    links = reader.read()
    _judge_first_link(links, reader.layout, request)
    settle_labels(links)
    return links


def read_bipartite(table: Table, request: Request) -> Links:
    right = Numbering()
    links = _Reader(table, request, "bipartite list").read(right)
    left, pairs = list(links.numbers), links.pairs + np.array([0, len(links.numbers)])
    links.numbers, links.two_way = Numbering(), True
    if set(left).isdisjoint(right):  # then it is a plain edge list, and is numbered as one
        nodes, first_seen = np.unique(pairs, return_index=True)
        order, labels = nodes[np.argsort(first_seen)], [*left, *right]
        links.add_nodes(labels[node] for node in order)
        links.attributes["side"] = {i: "left" if node < len(left) else "right" for i, node in enumerate(order)}
        pairs = np.argsort(order)[pairs]
    else:
        links.add_sides(left, list(right))
    links.set_pairs(*pairs.T)
    return links
