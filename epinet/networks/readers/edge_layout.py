"""Where the links of an edge list begin, and in which columns their nodes stand. The first rows decide."""

import re
from dataclasses import dataclass

from epinet.errors import InputError
from epinet.inputs.parameters import is_number
from epinet.inputs.table import SEPARATORS, Row, Table, find_column, split, usual_width
from epinet.networks.readers.headers import OTHER_NAMES, is_reversed, looks_like_header, named_columns
from epinet.networks.readers.links import Request

_MAX_TITLES = 5
DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")


@dataclass(frozen=True)
class Layout:
    first_line: int
    rows: list[Row]  # the first links
    columns: tuple[int, int]
    width: int
    names: list[str]  # of the columns, if they have any
    is_reversed: bool = False  # whether links go from the second of `columns` to the first

    def label(self, column: int) -> str:
        return self.names[column] if self.names[column:] and self.names[column] else str(column + 1)

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows if column < len(row.cells)]


def _looks_timed(rows: list[list[str]]) -> bool:
    """Whether the first column seems to be a time or a row number, with the nodes after it."""
    first, second, third = ([row[i] for row in rows if len(row) > 2] for i in range(3))
    if not first:
        return False
    if all(DATE.fullmatch(cell) for cell in first):
        return True
    if not all(map(is_number, first)):
        return False
    if not any(map(is_number, second + third)) or any(not float(cell).is_integer() for cell in first):
        return True
    if not all(re.fullmatch(r"\d+", cell) for cell in third) or any(map(str.__eq__, second, third)) > (len(rows) < 20):
        return False
    times = [float(cell) for cell in first]
    as_node = len(set(first) & set(second)) / len(set(first))
    if as_node == 0 and len(set(third)) > 1 and times == sorted(times):
        return True
    shared = len(set(second) & set(third)) / len(set(second) | set(third))
    return shared > len(set(first) & set(second)) / len(set(first) | set(second)) and (
        times == sorted(times) or as_node < 0.2
    )


def _names_columns(cells: list[str], request: Request) -> bool:
    if request.columns and not all(map(str.isdecimal, request.columns)):
        return {column.lower() for column in request.columns} <= {cell.lower() for cell in cells}
    return named_columns(cells) is not None


def _below_titles(rows: list[Row], width: int, request: Request) -> list[Row]:
    """Title lines may stand above a header, or above links that are plainly different from them."""
    is_numeric = all(is_number(cell) for row in rows[_MAX_TITLES:50] or rows[-1:] for cell in row.cells[:2])

    def is_title(cells: list[str]) -> bool:
        words = [cell for cell in cells if cell]
        is_prose = len(cells) > width and is_numeric and not is_number(cells[0])
        return is_prose or (len(words) == 1 and not is_number(words[0]) and (is_numeric or len(words[0]) > 15))

    headers = (i for i, row in enumerate(rows[: _MAX_TITLES + 1]) if _names_columns(row.cells, request))
    top = next((i for i in headers if len(rows[i].cells) >= width), 0)
    if top and any(cell in other.cells for cell in rows[top].cells for other in rows[top + 1 :]):
        top = 0
    while top < min(_MAX_TITLES, len(rows) - 1) and is_title(rows[top].cells):
        top += 1
    return rows[top:]


def _commented_names(table: Table, width: int, request: Request) -> list[str]:
    """Names may stand in the comment just above the links."""
    comment = "".join(table.preamble()[-1:]).lstrip("#%/ ")
    names = split(comment.replace('"', ""), table.separator)
    return names if len(names) == width and _names_columns(names, request) else []


def _recurrence(rows: list[list[str]]) -> int:
    """How many labels stand at both ends of links, as those of a network do."""
    return len({row[0] for row in rows} & {row[1] for row in rows if row[1]})


def _check_separator(table: Table, rows: list[Row]) -> None:
    """Labels may hold one separator and be parted by another."""
    chosen = _recurrence([row.cells for row in rows if len(row.cells) > 1])
    for word, mark in SEPARATORS.items() if table.is_guessed and not chosen else ():
        rival = [split(table.lines[row.line].replace('"', ""), mark) for row in rows]
        if all(len(cells) > 1 and table.separator not in cells[1][-1:] for cells in rival) and _recurrence(rival):
            is_same = all(cells[:2] == row.cells[:2] for cells, row in zip(rival, rows, strict=True))
            if not is_same and '"' not in table.lines[rows[0].line] and all(len(c) == len(rival[0]) for c in rival):
                own = next(word for word, mark in SEPARATORS.items() if mark == table.separator)
                raise InputError(
                    f"{table.name}, line {rows[0].line}: its fields may be parted in two ways. "
                    f"Say which: 'separator: {own}' or 'separator: {word}'."
                )


def _taken(names: list[str], width: int, request: Request, where: str) -> set[int]:
    """The columns that the config wants for times or numbers, which so hold no nodes."""
    lowered = [name.lower() for name in names]
    numbers = [column for column in request.wanted if column.kind != "label" and not column.key.startswith("rows.")]
    present = [column for column in numbers if column.wanted.lower() in lowered or column.wanted.isdecimal()]
    return {find_column(column.wanted, names, width, f"{where}: {column.key}") for column in present}


def _named_among_free(names: list[str], width: int, request: Request, where: str) -> tuple[int, int] | None:
    taken = _taken(names, width, request, where)
    return named_columns(["" if position in taken else name for position, name in enumerate(names)])


def _node_columns(names: list[str], rows: list[Row], width: int, request: Request, where: str) -> tuple[int, int]:
    if request.columns:
        first, second = (find_column(column, names, width, where) for column in request.columns)
        if first == second:
            raise InputError(f"{where}: 'columns' names the same column twice. Give two different ones.")
        return first, second
    if named := _named_among_free(names, width, request, where):
        return named
    if (taken := _taken(names, width, request, where)) & {0, 1} and width - len(taken) >= 2:
        first, second, *_ = (column for column in range(width) if column not in taken)
        return first, second
    cells = [row.cells for row in rows]
    if width > 2 and (names[:1] == [""] or "".join(names[:1]).lower() in OTHER_NAMES or _looks_timed(cells)):
        raise InputError(
            f"{where}: the first column looks like a time or a row number, as in 'time i j', not like a node. "
            "Say where the nodes are: 'columns: [2, 3]', or 'columns: [1, 2]' if they do come first."
        )
    triples = [row for row in cells if len(row) > 2]
    if (
        triples
        and not _recurrence(triples)
        and _recurrence([[row[0], row[2]] for row in triples if not is_number(row[0])])
    ):
        raise InputError(
            f"{where}: the first column's labels come again in the third, and not in the second. "
            "Say where the nodes are: 'columns: [1, 3]', or 'columns: [1, 2]'."
        )
    return 0, 1


def find_layout(table: Table, request: Request) -> Layout:
    width = usual_width(table.head)
    if width < 2:
        raise InputError(
            f"{table.name}, line {table.head[0].line}: a link needs two nodes, and this line has one field."
        )
    first, *rest = _below_titles(table.head, width, request)
    where, header = f"{table.name}, line {first.line}", request.header
    if header is None:
        by_name = not all(map(str.isdecimal, request.columns or ())) and _names_columns(first.cells, request)
        by_name |= any(not is_number(column.wanted) and column.wanted in first.cells for column in request.wanted)
        header = by_name or looks_like_header(first.cells, [row.cells for row in rest], where)
    if header:  # R writes no name over its row names
        names, rows = [""] * (len(first.cells) == width - 1) + first.cells, rest
    else:
        names, rows = _commented_names(table, width, request), [first, *rest]
    if rows and not request.columns and not named_columns(names):
        _check_separator(table, rows)
    columns = _node_columns(names, rows, width, request, where)
    is_named = not request.columns and columns == _named_among_free(names, width, request, where)
    return Layout(first.line + header, rows, columns, width, names, is_named and is_reversed(names, columns))
