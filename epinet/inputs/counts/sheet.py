"""A table of counts: its header, the rows that are wanted, and the numbers in a column."""

import copy
import re
from collections.abc import Iterable

from epinet.errors import InputError, counted, quoted, suggest
from epinet.inputs.dates import is_date
from epinet.inputs.filters import Filter
from epinet.inputs.parameters import is_number
from epinet.inputs.source import Source
from epinet.inputs.table import SEPARATORS, Row, Table, find_column, likeliest_separator, split, usual_width
from epinet.inputs.weeks import week_in

_LOOKED_AT = 80  # rows, to find the header
_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "..", "?", "–", "—"}
_WITHHELD = re.compile(r"x|s|np|\*+|\(?suppressed\)?|\(?redacted\)?|withheld|(<=?|≤)\s*\d+", re.I)
_COUNTRY_NAMES = ("country", "countryareaterritory", "countryareaorterritory", "countryregion")
_PERIOD_NAME = re.compile(r"week|day|month|time|^t$|^wk$")


def key_of(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_when(cell: str) -> bool:
    return is_date(cell) or week_in(cell) is not None


def _is_data(cells: list[str]) -> bool:
    dated = any(is_when(cell) or re.fullmatch(r"(1[89]|20)\d\d", cell) for cell in cells[:12])
    return dated and sum(map(bool, cells)) > 1 and any(is_number(re.sub(r"[.,'’\s]", "", cell)) for cell in cells)


def _is_wide_header(cells: list[str]) -> bool:
    dates = [cell for cell in cells[-20:] if is_when(cell) and not is_number(cell)]
    return len(dates) >= 4 and len(dates) > 0.6 * len(cells[-20:]) and not any(map(is_number, cells))


def _has_numbers(cells: list[str]) -> bool:
    return sum(map(is_number, cells)) > 1


def _choose_separator(lines: list[str]) -> str:
    lines = [line for line in lines[:_LOOKED_AT] if line.count('"') % 2 == 0]
    for is_evidence in (_is_wide_header, _is_data, _has_numbers):
        scores = {mark: sum(is_evidence(split(line, mark)) for line in lines) for mark in SEPARATORS.values()}
        if best := max(scores.values()):
            return next(mark for mark, score in scores.items() if score >= best / 2)
    return ","


def _lengthened(header: Row, rows: list[Row]) -> tuple[list[str], list[Row]]:
    """A table with its dates across the header, as one with a row for each date."""
    dated = [column for column, cell in enumerate(header.cells) if is_when(cell)]
    others = [column for column in range(len(header.cells)) if column not in dated]
    long = []
    for row in (row for row in rows if sum(map(bool, row.cells)) > 1):
        cells = row.cells + [""] * (len(header.cells) - len(row.cells))
        fixed, beyond = [cells[column] for column in others], cells[len(header.cells) :]
        long += [Row(row.line, [*fixed, header.cells[column], cells[column], *beyond]) for column in dated]
    return [*(header.cells[column] for column in others), "date", "count"], long


def _header_and_rows(rows: list[Row], name: str) -> tuple[list[str], list[Row]]:
    for i, row in enumerate(rows[:_LOOKED_AT]):
        if _is_wide_header(row.cells) and rows[i + 1 :] and not _is_wide_header(rows[i + 1].cells):
            return _lengthened(row, rows[i + 1 :])
    data = [i for i, row in enumerate(rows[:_LOOKED_AT]) if _is_data(row.cells)]
    numbered = [i for i, row in enumerate(rows[:_LOOKED_AT]) if _has_numbers(row.cells)]
    if numbered and any(_PERIOD_NAME.search(key_of(cell)) for row in rows[: numbered[0]] for cell in row.cells):
        data = data if len(data) > len(numbered) / 2 else numbered
    if not data:
        raise InputError(f"{name}: no row with a date and a count was found. Write dates like 1997-01-06.")
    width = usual_width([rows[i] for i in reversed(data)])
    # The header is the last row of words above the data. Titles may hold dates and numbers too.
    worded = [
        i
        for i, (_, cells, _) in enumerate(rows[: data[min(3, len(data) - 1)]])
        if len(cells) >= width and sum(map(bool, cells)) > 1 and not any(is_when(c) or is_number(c) for c in cells)
    ]
    first = worded[-1] + 1 if worded else next(i for i in data if len(rows[i].cells) == width)
    return rows[first - 1].cells if worded else [], rows[first:]


def _separator_of_list(lines: list[str]) -> str:
    return "," if (found := likeliest_separator(lines)) == " " else found


def _list_rows(rows: list[Row], name: str, column: str) -> tuple[list[str], list[Row]]:
    heads = (i for i, row in enumerate(rows[:_LOOKED_AT]) if column.lower() in map(str.lower, row.cells))
    if not rows[(top := next(heads, 0)) + 1 :]:
        raise InputError(f"{name}: lists no case. Check the file.")
    return rows[top].cells, rows[top + 1 :]


class Sheet:
    def __init__(self, source: Source, list_column: str | None = None) -> None:
        """A line list, which need hold no number, is known by the name of one of its columns."""
        separator_of = _choose_separator if list_column is None else _separator_of_list
        table = Table(source, marks=("#",), choose_separator=separator_of, long_cells=True)
        self.name, self.separator, rows = source.name, table.separator, list(table.rows()) if table.head else []
        self.names, self.rows = (
            _header_and_rows(rows, self.name) if list_column is None else _list_rows(rows, self.name, list_column)
        )
        self.width = len(self.names) or len(self.rows[0].cells)
        self.keys = list(map(key_of, self.names))
        self.left_out: list[str] = []

    def copy(self) -> "Sheet":
        other = copy.copy(self)
        other.left_out = list(self.left_out)
        return other

    def cells(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def place(self, row: int) -> str:
        return f"{self.name}, line {self.rows[row].line}"

    def label(self, column: int) -> str:
        return self.names[column] if self.names and self.names[column] else str(column + 1)

    def named(self, keys: Iterable[str]) -> int | None:
        return next((self.keys.index(key) for key in keys if key in self.keys), None)

    def chosen(self, text: str, option: str) -> int:
        return find_column(text, self.names, self.width, f"{self.name}: {option}")

    def drop(self, flags: list[bool], noun: str) -> None:
        self.rows = [row for row, flag in zip(self.rows, flags, strict=True) if not flag]
        self.left_out += [counted(sum(flags), noun)] * any(flags)

    def values(self, column: int) -> list[str]:
        """The different values in a column, without those of notes below the table."""
        rows = (row.cells for row in self.rows if len(row.cells) > column and sum(map(bool, row.cells)) > 1)
        return list(dict.fromkeys(cells[column] for cells in rows))

    def _in_range(self, column: int, wanted: Filter) -> list[bool]:
        """A cell may be a range itself, such as 90+. One without any number is in none."""
        cells, verdicts = self.cells(column), dict[str, bool]()
        for cell in (cell for cell in dict.fromkeys(cells) if re.search(r"\d", cell)):
            if (verdict := wanted.holds(cell)) is None:
                raise InputError(
                    f"{self.place(cells.index(cell))}: {quoted(cell)} may or may not be {wanted}. "
                    f"List the wanted values of {quoted(self.label(column))}, or write a number there."
                )
            verdicts[cell] = verdict
        if without := sum(cell not in verdicts for cell in cells):
            self.left_out.append(f"{counted(without, 'row')} without a number in {quoted(self.label(column))}")
        return [verdicts.get(cell, False) for cell in cells]

    def keep(self, column: int, wanted: Filter | str) -> None:
        wanted, present = Filter([wanted]) if isinstance(wanted, str) else wanted, self.values(column)
        admitted = set(filter(wanted.admits, present))
        flags = [cell in admitted for cell in self.cells(column)] if wanted.values else self._in_range(column, wanted)
        lacking = [value for value in wanted.values if not any(map(Filter([value]).admits, present))]
        for part in lacking or [str(wanted)] * (not any(flags)):
            raise InputError(f"{self.name}: has no rows for {quoted(part)}. {suggest(part, present)}")
        self.rows = [row for row, flag in zip(self.rows, flags, strict=True) if flag]

    def worded_columns(self) -> list[int]:
        """Those that can name a region or a group."""
        samples = {column: self.cells(column)[:20] for column in range(self.width)}
        return [i for i, cells in samples.items() if not any(is_number(c) or is_when(c) for c in cells) and any(cells)]

    def keep_country(self, country: str | None, preferred: str | None) -> None:
        column = self.named(_COUNTRY_NAMES)
        if country:
            candidates = ([] if column is None else [column]) + self.worded_columns()
            if not candidates:
                raise InputError(f"{self.name}: has no column of countries or regions. Leave out --country.")
            holding = (i for i in candidates if country.lower() in map(str.lower, self.values(i)))
            self.keep(next(holding, candidates[0]), country)
        elif column is not None and preferred:
            self.keep(column, preferred)

    def refuse_several_countries(self) -> None:
        if (column := self.named(_COUNTRY_NAMES)) is not None and len(present := self.values(column)) > 1:
            raise InputError(
                f"{self.name}: holds {len(present)} countries. Pick one, as in --country {quoted(present[0])}, "
                "or add them with --sum."
            )

    def _without_thousands(self, cells: list[str]) -> list[str]:
        cells = [re.sub(r"(?<=\d)[\s'’](?=\d{3}\b)", "", cell) for cell in cells]
        for mark in ",.":
            marked = [i for i, cell in enumerate(cells) if mark in cell and cell.lower() not in _MISSING]
            grouped = marked and all(re.fullmatch(rf"[1-9]\d{{0,2}}(\{mark}\d{{3}})+", cells[i]) for i in marked)
            if grouped and mark == "," and self.separator == ",":
                cells = [cell.replace(",", "") for cell in cells]
            elif grouped and (mark == "," or any(cell.isdecimal() for cell in cells)):
                raise InputError(
                    f"{self.name}, line {self.rows[marked[0]].line}: the mark in {quoted(cells[marked[0]])} may be for "
                    "thousands or for decimals. Save the counts without a separator in thousands."
                )
        return cells

    def withheld(self, column: int) -> list[bool]:
        return [_WITHHELD.fullmatch(cell) is not None for cell in self.cells(column)]

    def numbers(self, column: int) -> list[float | None]:
        """None where a count is missing or withheld."""
        cells, withheld = self.cells(column), self.withheld(column)
        self.left_out += [counted(sum(withheld), "withheld count")] * any(withheld)
        cells = self._without_thousands(["" if flag else cell for cell, flag in zip(cells, withheld, strict=True)])
        return [self._number(row, cell) for row, cell in zip(self.rows, cells, strict=True)]

    def _number(self, row: Row, cell: str) -> float | None:
        where, text = f"{self.name}, line {row.line}", cell.replace(",", ".").replace("\u2212", "-")
        if any(row.cells[self.width :]):
            raise InputError(f"{where}: has {len(row.cells)} cells, and the table has {self.width}. Correct the line.")
        if cell.lower() in _MISSING:
            return None
        if not (is_number(text) and abs(float(text)) < 1e15):
            raise InputError(
                f"{where}: {quoted(cell)} is not a count. Give a number of 0 or more, "
                "or leave the cell empty if it is not known."
            )
        return float(text)
