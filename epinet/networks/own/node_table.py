"""A table of the nodes and their attributes."""

import re
from collections.abc import Callable
from pathlib import Path

from epinet.errors import InputError, counted, quoted
from epinet.inputs.parameters import is_number
from epinet.inputs.source import open_source
from epinet.inputs.table import Row, Table, find_column, split, usual_width
from epinet.networks.readers.labels import plain_number
from epinet.networks.readers.links import Links

_LABEL_NAME = re.compile(r"id|node|label|(node|person|vertex|user|participant)[ _.]?id", re.I)
_ROW_NUMBERS = re.compile(r"|x|index|unnamed: 0|\.\.\.1|rowname|row\.names", re.I)  # as R and pandas head them
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|all|mean|average", re.I)


def _label_finder(links: Links) -> Callable[[str], str]:
    """From a cell to the label that the links have for it, which may be another spelling of its number."""
    spellings = {plain_number(label): label for label in links.numbers if not label.isdecimal() and is_number(label)}

    def find(cell: str) -> str:
        if cell in links.numbers or not is_number(cell):
            return cell
        plain = plain_number(cell)
        return plain if plain in links.numbers else spellings.get(plain, cell)

    return find


def _commented_names(table: Table, width: int) -> list[str]:
    names = split("".join(table.preamble()[-1:]).lstrip("#% "), table.separator)
    return names if len(set(names)) == len(names) == width and not any(map(is_number, names)) else []


def _header(table: Table, links: Links) -> tuple[list[str], list[Row], bool]:
    """The columns' names, the rows of the nodes, and whether the names stand in a row of their own."""
    width, rows = usual_width(table.head), list(table.rows())
    top = next(i for i, row in enumerate(rows) if sum(map(bool, row.cells)) >= min(width, 2) or i + 1 == len(rows))
    below = "".join(cell for row in rows[top + 1 : top + 2] for cell in row.cells[:1])
    top += bool(_LABEL_NAME.fullmatch(below)) and below not in links.numbers  # the first row only groups the columns
    first = rows[top].cells
    if first[0] in links.numbers or is_number(first[0]):
        return _commented_names(table, width) or [str(position + 1) for position in range(width)], rows[top:], False
    names = ["", *first] if len(first) == width - 1 else first  # R writes no name over its row names
    if repeated := next((name for name in names[1:] if name and names[1:].count(name) > 1), None):
        raise InputError(f"{table.name}, line {rows[top].line}: two columns are called {quoted(repeated)}. Rename one.")
    return names, rows[top + 1 :], True


def _label_column(names: list[str], rows: list[Row], links: Links, table_name: str) -> int:
    """The first, unless one with a name such as `id` holds more of the links' labels, or the first numbers the rows."""
    named = next((i for i, name in enumerate(names) if _LABEL_NAME.fullmatch(name)), 0)
    if not named:
        return 0
    find = _label_finder(links)
    first, other = ([find("".join(row.cells[i : i + 1])) for row in rows] for i in (0, named))
    in_first, in_other = (len(links.numbers.keys() & set(cells)) for cells in (first, other))
    if first == other or in_first > in_other:
        return 0
    if in_other > in_first or _ROW_NUMBERS.fullmatch(names[0]):
        return named
    links.warnings.append(
        f"The labels in {table_name} are taken from {quoted(names[0])}, and {quoted(names[named])} fits too. "
        "Say which, with 'label_column'."
    )
    return 0


def _attributes(links: Links, names: list[str], label_column: int, has_header: bool) -> list[dict[int, str]]:
    """Where each column's cells go. Without a header, a column goes by its position, whatever a comment calls it."""
    columns: list[dict[int, str]] = [{} for _ in names]
    for position, name in enumerate(names):
        if position != label_column and name:
            columns[position] = links.attributes.setdefault(name, {})
            if not has_header:
                links.attributes[str(position + 1)] = columns[position]
    return columns


def add_node_table(links: Links, path: Path, wanted: str | None) -> None:
    """`wanted` is the column of the labels, if the config names it."""
    table = Table(open_source(path), marks=("# ",), long_cells=True)
    if not table.head:
        raise InputError(f"{table.name}: holds no nodes. Check the file.")
    (names, rows, has_header), linked, find = _header(table, links), len(links.numbers), _label_finder(links)
    if wanted:
        position = find_column(wanted, names, len(names), f"{table.name}: label_column")
    else:
        position = _label_column(names, rows, links, table.name)
    columns, lines, bare = _attributes(links, names, position, has_header), dict[int, int](), list[str]()
    for line, cells, _ in rows:
        if not (label := "".join(cells[position : position + 1])):
            raise InputError(f"{table.name}, line {line}: the node's label is blank. Give one, or remove the line.")
        if any(cells[len(names) :]):
            more = len(names) - 1
            raise InputError(f"{table.name}, line {line}: needs a label and at most {more} more cells. Correct it.")
        if (first := lines.setdefault(node := links.numbers[find(label)], line)) != line:
            raise InputError(f"{table.name}, line {line}: {quoted(label)} is on line {first} too. Keep one.")
        for column, cell in zip(columns, cells, strict=False):
            column[node] = cell
        if len(names) > 1 and node >= linked and sum(map(bool, cells)) == 1:
            bare.append(label)
    lacking = [label for label, node in links.numbers.items() if node not in lines]
    if lacking and len(lacking) == linked:
        raise InputError(
            f"{table.name}: none of its labels is one of the links', such as {quoted(lacking[0])}. "
            "The labels must stand in its first column, or in the one that 'label_column' names."
        )
    links.notes.append(f"The labels of {path.name} are in column {quoted(names[position] or str(position + 1))}.")
    if bare:
        links.warnings.append(f"{quoted(bare[0])} in {table.name} has no link and no attribute, and counts as a node.")
    if sums := [label for label, node in links.numbers.items() if node >= linked and _SUMMARY.fullmatch(label)]:
        links.warnings.append(f"{quoted(sums[0])} in {table.name} counts as a node. If that row sums up, remove it.")
    if lacking:
        links.warnings.append(f"{table.name} lacks {counted(len(lacking), 'node')}, such as {quoted(lacking[0])}.")
