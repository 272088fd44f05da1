"""A table of answers, and its forms: arrays, CSV, text, HTML and pandas."""

import csv
import html
import io
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import show_value
from epinet.errors import EpinetError, InputError, suggest

if TYPE_CHECKING:
    import pandas

Row = dict[str, Any]
Rows = list[Row]
_SHOWN_ROWS = 40  # in a notebook
_BLOCK_ROWS = 50_000
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def _cell(value: Any, digits: int | None) -> Any:
    if isinstance(value, float):
        return "NaN" if math.isnan(value) else f"{value:.{digits}g}" if digits else repr(float(value))
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_SIGNS):
        return "'" + value  # a spreadsheet would take it for a formula
    return show_value(value) if isinstance(value, bool) else value


def _csv_lines(lines: Iterable[Iterable[Any]], digits: int | None = None) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value, digits) for value in line] for line in lines)
    return text.getvalue()


def to_csv(rows: Rows, digits: int | None = None) -> str:
    names = list(dict.fromkeys(name for row in rows for name in row))
    return _csv_lines([names, *([row.get(name, "") for name in names] for row in rows)], digits)


def to_text(rows: list[dict[str, str]]) -> str:
    lines = [list(rows[0]), *(list(row.values()) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def beside(place: Mapping[str, Any], answers: Mapping[str, Any]) -> Row:
    """One row. A parameter that has the name of an answer, such as `low`, gets an underscore."""
    return {name + "_" * (name in answers): value for name, value in place.items()} | dict(answers)


def shown_place(place: Mapping[str, Any]) -> dict[str, str]:
    return {name: show_value(value) for name, value in place.items()}


class Table:
    """`table["name"]` is a column, as an array. `table[0]` is a row, as a dictionary, and so is each in a loop."""

    def __init__(self, columns: Mapping[str, Any], shown: Sequence[dict[str, str]] = ()) -> None:
        """`shown` is the same for people to read."""
        self._columns = {name: np.asarray(values) for name, values in columns.items()}
        has_notes = any(row.get("note") for row in shown)
        self._shown = [{key: text for key, text in row.items() if key != "note" or has_notes} for row in shown]

    @property
    def columns(self) -> list[str]:
        """Their names."""
        return list(self._columns)

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str):
            return {name: column[[key]].tolist()[0] for name, column in self._columns.items()}
        if key not in self._columns:
            raise InputError(f"this table has no column '{key}'. {suggest(key, self._columns)}")
        return self._columns[key]

    def _lines(self, rows: slice) -> Iterator[tuple[Any, ...]]:
        return zip(*(column[rows].tolist() for column in self._columns.values()), strict=True)

    def __iter__(self) -> Iterator[Row]:
        return (dict(zip(self._columns, line, strict=True)) for line in self._lines(slice(None)))

    def csv_parts(self) -> Iterator[str]:
        """The CSV a block at a time, for a long table."""
        yield _csv_lines([self.columns])
        for start in range(0, len(self), _BLOCK_ROWS):
            yield _csv_lines(self._lines(slice(start, start + _BLOCK_ROWS)))

    def to_csv(self) -> str:
        """The text that `--csv` prints."""
        return "".join(self.csv_parts())

    def to_pandas(self) -> "pandas.DataFrame":
        """The same columns as a DataFrame. Needs the extra `pandas`."""
        return data_frame(self._columns)

    def _readable(self, limit: int | None = None) -> list[dict[str, str]]:
        def text(value: Any) -> str:
            return f"{value:.5g}" if isinstance(value, float) else show_value(value)

        plain = (dict(zip(self._columns, map(text, line), strict=True)) for line in self._lines(slice(limit)))
        return self._shown[:limit] or list(plain) or [dict.fromkeys(self._columns, "")]

    def __str__(self) -> str:
        return to_text(self._readable())

    def __repr__(self) -> str:
        return to_text(self._readable(_SHOWN_ROWS)) + f"\n... {len(self):,} rows in all" * (len(self) > _SHOWN_ROWS)

    def _repr_html_(self) -> str:
        return to_html(self._readable(_SHOWN_ROWS), len(self))


def table_of(rows: Rows, shown: Sequence[dict[str, str]] = ()) -> Table:
    def column(values: list[Any]) -> Array:
        is_mixed = 0 < sum(isinstance(value, str) for value in values) < len(values)
        return np.array(values, object if is_mixed else None)

    return Table({name: column([row[name] for row in rows]) for name in rows[0]}, shown)


def to_html(rows: list[dict[str, str]], total: int) -> str:
    lines = itertools.chain([("th", rows[0])], (("td", row.values()) for row in rows))
    cells = ("".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in line) for tag, line in lines)
    more = f"<p>{total:,} rows in all</p>" * (total > len(rows))
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in cells)}</table>{more}"


def data_frame(columns: Mapping[str, Array]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise EpinetError("pandas is not installed. Install it, or epinet's extra 'pandas'.") from None
    return pandas.DataFrame(columns)
