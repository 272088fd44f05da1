"""Small tables that a config names: groups, places, contact matrices, and counts or steps by time.

Each is written out into the config's tree. So a result holds their numbers, and runs again without the files.
"""

import bisect
import hashlib
import itertools
import re
from collections.abc import Callable
from pathlib import Path

from epinet.errors import InputError, counted, quoted
from epinet.inputs.dates import is_day
from epinet.inputs.parameters import is_number, read_number
from epinet.inputs.source import open_source
from epinet.inputs.table import Table, find_column, usual_width
from epinet.inputs.text import MAX_DATA_BYTES, read_bytes
from epinet.inputs.tree import Node
from epinet.networks.generators.blocks import are_head_counts
from epinet.networks.generators.well_mixed import is_commuter_file

_MAX_BYTES = 2**22
_FILE_NAME = re.compile(r".*\.(csv|tsv|txt|tab|dat|xlsx|gz|bz2|xz|zip)", re.I)
_AGE = re.compile(r"(\d+) *(\+|[-–] *(\d+))?")
_TIME = re.compile(r"t|time|day|date|week|month|step", re.I)
_TOTAL = re.compile(r"(grand )?totals?:?|sum|all( ages)?", re.I)

Cells = list[list[Node]]


def is_table(node: Node) -> bool:
    path = node.value.get("path") if isinstance(node.value, dict) else node
    return path is not None and isinstance(path.value, str) and _FILE_NAME.fullmatch(path.text()) is not None


def _number(cell: Node) -> Node:
    """A table holds no formulas. A decimal comma is read where it cannot be one of thousands."""
    text = cell.text()
    if re.fullmatch(r"\d+,\d+", text) and not re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        cell = cell.holding(text.replace(",", "."))
    return cell.holding(str(read_number(cell)))


def _is_word(cell: Node) -> bool:
    return not (is_number(cell.text().replace(",", ".")) or is_day(cell))


def _by_first(rows: Cells) -> dict[str, Node]:
    found: dict[str, Node] = {}
    for key, value in rows:
        if key.text() in found:
            raise key.error(f"{quoted(key.text())} is on line {found[key.text()].line} too. Keep one.")
        if not key.text() or _TOTAL.fullmatch(key.text()):
            raise key.error("the row has no name or time, or sums up the others. Correct it, or remove it.")
        found[key.text()] = _number(value)
    return found


def _in_bands(counts: dict[str, Node], bands: Node) -> dict[str, Node]:
    """`bands` lists the lowest age of each. Their names are padded with zeros, so that they sort."""
    starts = [int(read_number(start)) for start in bands.items()]
    if starts != sorted(set(starts)) or len(starts) < 2:
        raise bands.error("needs the lowest age of each band, in rising order, as in [0, 5, 18, 65].")
    totals = [read_number(bands.holding("0"))] * len(starts)
    for name, count in counts.items():
        is_whole = is_number(name) and float(name).is_integer()  # in any spelling, as numpy.savetxt writes them
        if not (age := _AGE.fullmatch(f"{float(name):.0f}" if is_whole else name)):
            raise count.error(f"{quoted(name)} is no age such as 7, 5-9 or 85+. Correct it, or leave out 'bands'.")
        band, last = bisect.bisect(starts, int(age[1])) - 1, starts[-1] if age[2] == "+" else int(age[3] or age[1])
        if band < 0 or bisect.bisect(starts, max(last, int(age[1]))) - 1 != band:
            raise count.error(f"{quoted(name)} does not lie within one of the bands. Change 'bands'.")
        totals[band] += read_number(count)
    digits = len(str(starts[-1]))
    names = [f"{start:0{digits}}-{end - 1:0{digits}}" for start, end in itertools.pairwise(starts)]
    return {name: bands.holding(str(total)) for name, total in zip([*names, f"{starts[-1]}+"], totals, strict=True)}


class Tables:
    def __init__(self, locate: Callable[[Node], str]) -> None:
        self._locate, self.checksums = locate, dict[str, str]()

    def _existing(self, node: Node) -> str:
        path = self._locate(node.mapping()["path"] if isinstance(node.value, dict) else node)
        if not Path(path).is_file():
            raise node.error(f"there is no file {path}. A path is relative to the config.")
        return path

    def _cells(self, node: Node) -> Cells:
        path = self._existing(node)
        table = Table(source := open_source(Path(path), limit=_MAX_BYTES), marks=("# ",))
        self.checksums[path] = source.sha256
        if not table.head:
            raise InputError(f"{path}: holds no rows. Check the file.")
        rows, width = list(table.rows()), usual_width(table.head)
        cells = [[Node(cell, path, row.line, node.key) for cell in row.cells] for row in rows]
        if len(cells[0]) == width - 1 > 0:  # R writes no name over its row names
            cells[0].insert(0, cells[0][0].holding(""))
        for row in (row for row in cells if len(row) != width):
            raise row[0].error(f"has {counted(len(row), 'cell')}, and other rows have {width}. Correct it.")
        return cells

    def _pairs(self, node: Node, more_keys: tuple[str, ...] = ()) -> dict[str, Node]:
        """From the first of two columns to the second."""
        fields = node.mapping(["path", "columns", *more_keys]) if isinstance(node.value, dict) else {}
        cells, positions = self._cells(node), [0, 1]
        if "columns" in fields:
            names, where = [cell.text() for cell in cells[0]], fields["columns"].about("").rstrip(": ")
            positions = [find_column(own.text(), names, len(names), where) for own in fields["columns"].items()]
        if len(positions) != 2 or ("columns" not in fields and len(cells[0]) != 2):
            raise node.error(
                f"needs two columns, and the table has {len(cells[0])}. Write {{path: ..., columns: [A, B]}}."
            )
        rows = [[row[position] for position in positions] for row in cells]
        has_header = _is_word(rows[0][1]) and not is_number(rows[0][0].text()) and not is_day(rows[0][0])
        if (
            has_header
            and "columns" not in fields
            and _TIME.fullmatch(rows[0][1].text())
            and not _TIME.fullmatch(rows[0][0].text())
        ):
            raise rows[0][1].error("the times must come first. Write {path: ..., columns: [2, 1]}.")
        if not rows[has_header:]:
            raise rows[0][0].error("there is only a header. Add the rows.")
        return _by_first(rows[has_header:])

    def _groups(self, node: Node) -> Node:
        counts, bands = self._pairs(node, ("bands",)), isinstance(node.value, dict) and node.value.get("bands")
        return node.holding(_in_bands(counts, bands) if bands else counts)

    def _matrix(self, node: Node, groups: list[str], is_banded: bool) -> Node:
        """Labels above it or beside it must be the groups' names. Without any, or with bands, the order counts."""
        if isinstance(node.value, dict):
            node.mapping(["path"])
        cells, size = self._cells(node), len(groups)

        def name_of(label: Node) -> str:
            alike = [name for name in groups if name.casefold() == label.text().casefold()]
            return alike[0] if len(alike) == 1 else label.text()

        has_header, has_side = len(cells) - size, len(cells[0]) - size
        if {has_header, has_side} - {0, 1}:
            shape = f"the table has {len(cells)} rows of {len(cells[0])} cells, and there are {size} groups"
            raise node.error(f"{shape}. For a population by year of age, give 'groups' a path with 'bands'.")
        rows = [row[has_side:] for row in cells[has_header:]]
        above, beside = cells[0][has_side:] * has_header, [row[0] for row in cells[has_header:]] * has_side
        for labels in (own for own in (above, beside) if own):
            is_misfit = not any(map(_is_word, labels)) if is_banded else sorted(map(name_of, labels)) != sorted(groups)
            if is_misfit:
                odd = next((own for own in labels if name_of(own) not in groups), labels[0])
                raise odd.error(f"its labels, such as {quoted(odd.text())}, must be {', '.join(groups)}.")
        columns, owners = (
            list(map(name_of, own)) if own and not is_banded else groups for own in (above or beside, beside or above)
        )
        return node.holding(
            {
                owner: node.holding(dict(zip(columns, map(_number, row), strict=True)))
                for owner, row in zip(owners, rows, strict=True)
            }
        )

    def _matrices(self, node: Node, groups: list[str], is_banded: bool) -> Node:
        """One, or one for each layer."""
        if is_table(node):
            return self._matrix(node, groups, is_banded)
        if not isinstance(node.value, dict):
            return node
        return node.holding(
            {k: self._matrix(own, groups, is_banded) if is_table(own) else own for k, own in node.value.items()}
        )

    def _in_groups(self, section: Node, matrix_key: str, has_own_size: bool) -> Node:
        fields = section.mapping()
        groups = section.required("groups", "{young: 0.6, old: 0.4}")
        is_banded = is_table(groups) and isinstance(groups.value, dict) and "bands" in groups.value
        if is_table(groups):
            fields["groups"] = self._groups(groups)
        if not isinstance(counts := fields["groups"].value, dict):
            return section
        if matrix_key in fields:
            fields[matrix_key] = self._matrices(fields[matrix_key], list(counts), is_banded)
        numbers = [float(own.text()) for own in counts.values() if is_number(str(own.value))]
        if len(numbers) == len(counts) and are_head_counts(numbers) and has_own_size:
            fields.setdefault("n", groups.holding(str(int(sum(numbers)))))
        return section.holding(fields)

    def _with_checksum(self, commuters: Node) -> Node:
        """Such a table may have a million rows. So a result holds its path and its checksum, and not its numbers."""
        fields = commuters.mapping() if isinstance(commuters.value, dict) else {"path": commuters}
        if "sha256" not in fields:
            path = self._existing(fields["path"])
            self.checksums[path] = hashlib.sha256(read_bytes(Path(path), MAX_DATA_BYTES)).hexdigest()
            fields["sha256"] = commuters.holding(self.checksums[path])
        return commuters.holding(fields)

    def _in_population(self, section: Node) -> Node:
        fields = section.mapping()
        if "places" in fields and is_table(fields["places"]):
            fields["places"] = fields["places"].holding(self._pairs(fields["places"]))
        if "commuters" in fields and (
            isinstance(fields["commuters"].value, str) or is_commuter_file(fields["commuters"])
        ):
            fields["commuters"] = self._with_checksum(fields["commuters"])
        section = section.holding(fields)
        return self._in_groups(section, "mean_contacts", "places" not in fields) if "groups" in fields else section

    def _in_network(self, section: Node, is_layer: bool = False) -> Node:
        fields = section.mapping()
        if "type" in fields and fields["type"].value == "stochastic_block":
            return self._in_groups(section, "mean_degrees", not is_layer)
        if "type" in fields and fields["type"].value == "well_mixed":
            return self._in_population(section)
        if "layers" in fields:
            layers = {name: self._in_network(layer, True) for name, layer in fields["layers"].mapping().items()}
            return section.holding(fields | {"layers": fields["layers"].holding(layers)})
        return section

    def _under(self, node: Node, path: tuple[str, ...]) -> Node:
        """With the table of times at this path written out. A * stands for each key."""
        if not path:
            return node.holding(self._pairs(node)) if is_table(node) else node
        if not isinstance(node.value, dict):
            return node
        return node.holding(
            {key: self._under(own, path[1:]) if path[0] in (key, "*") else own for key, own in node.value.items()}
        )

    def written_out(self, root: Node) -> Node:
        for place in (("move", "count"), ("scale", "steps")):
            root = self._under(root, ("model", "interventions", "*", *place))
        sections = root.mapping()
        return (
            root.holding(sections | {"network": self._in_network(sections["network"])})
            if "network" in sections
            else root
        )
