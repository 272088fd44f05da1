"""A column of times, which are numbers or dates, and lengths of time in words."""

import math
import re
from datetime import UTC, date, datetime

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted
from epinet.inputs import dates
from epinet.inputs.columns import Column, Numbering, Place
from epinet.inputs.table import Cells

DAY = 86400  # seconds
_UNITS = {"s|secs?|seconds?": 1, "mins?|minutes?": 60, "h|hrs?|hours?": 3600, "d|days?": DAY, "weeks?": 7 * DAY}
_NUMERIC_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d")
_DOTTED_DATE = re.compile(r"\d\d?\.\d\d?\.\d{4}")  # which is written day first, everywhere
_OPEN_START = ("-inf", "-infinity")
_OPEN_END = ("inf", "+inf", "infinity", "", "na", "n/a", "nan", "nat", "null", "none")
_OPEN = "open"  # in place of a date


def seconds_of_unit(word: str) -> int | None:
    return next((seconds for words, seconds in _UNITS.items() if re.fullmatch(words, word, re.I)), None)


def seconds_in(text: str) -> float | None:
    """Of a length such as `20 s` or `1 day`."""
    found = re.fullmatch(r"(\d{1,12}(?:\.\d+)?) ?([a-zA-Z]+)", text)
    unit = found and seconds_of_unit(found[2])
    return float(found[1]) * unit if found and unit else None


class _Texts:
    """Cells that repeat, so that each is parsed once. The place of each one's first use is kept."""

    def __init__(self) -> None:
        self.numbers, self.places, self._blocks = Numbering(), list[str](), list[Array]()

    def extend(self, cells: list[str], place: Place) -> None:
        codes = np.array(list(map(self.numbers.__getitem__, cells)), np.uint32)
        distinct, first_rows = np.unique(codes, return_index=True)
        self.places += [place(row) for row in first_rows[distinct >= len(self.places)].tolist()]
        self._blocks.append(codes)

    def by_row(self, values: list[float]) -> Array:
        return np.asarray(np.array(values, float)[np.concatenate(self._blocks)])


class TimeColumn(Column):
    """Dates become seconds since 1970. An open start or end is infinite."""

    def __init__(self, key: str, wanted: str, order: str | None = None, spelling: str | None = None) -> None:
        """`spelling` is a format for strptime."""
        super().__init__(key, wanted, "number")
        self.is_dated: bool | None = True if spelling else None
        self._order, self._spelling = order, spelling
        self._open_words: tuple[str, ...] = _OPEN_END if key.endswith("end") else _OPEN_START
        self._open_value = math.inf if key.endswith("end") else -math.inf
        self._days, self._clocks = _Texts(), _Texts()

    def _instead_of(self, cell: str, place: str) -> float:
        if cell.lower() in self._open_words:
            return self._open_value
        raise self._unreadable(cell, place)

    def _unreadable(self, cell: str, place: str) -> InputError:
        forms = "a number, or a time like 2024-03-01 14:30:00, throughout; or its 'format'"
        wanted = f"a time in the format {quoted(self._spelling)}" if self._spelling else forms
        return InputError(f"{place}: {self.key}: {quoted(cell)} cannot be read. Give {wanted}.")

    def _tell_kind(self, cells: Cells) -> None:
        first = next((cell for cell in map(str, cells) if cell.lower() not in self._open_words), None)
        if first is not None:
            is_worded = re.search("[a-zA-Z]{3}", first) is not None and dates.is_date(first)
            self.is_dated = is_worded or _NUMERIC_DATE.match(first) is not None

    def extend(self, cells: Cells, place: Place) -> None:
        if self.is_dated is None:
            self._tell_kind(cells)
        if not self.is_dated:
            super().extend(cells, place)
        elif len(cells):
            parts = [self._parts(cell) for cell in (cells if isinstance(cells, list) else map(str, cells))]
            self._days.extend([day for day, _ in parts], place)
            self._clocks.extend([clock for _, clock in parts], place)

    def _parts(self, cell: str) -> tuple[str, str]:
        if len(cell) < 10 and cell.lower() in self._open_words:
            return _OPEN, ""
        return (cell, "") if self._spelling else dates.split_moment(cell)

    def _formatted(self, cell: str, place: str) -> float:
        try:
            moment = datetime.strptime(cell, self._spelling or "")
        except (ValueError, re.error):
            raise self._unreadable(cell, place) from None
        return round(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() * dates.MICROSECONDS)

    def _midnights(self) -> list[float]:
        """In microseconds, for each distinct date."""
        places = dict(zip(self._days.numbers, self._days.places, strict=True))
        cells = [cell for cell in places if cell != _OPEN]
        if self._spelling or not cells:
            found = [self._formatted(cell, places[cell]) for cell in cells]
        else:
            order = self._order or ("dmy" if _DOTTED_DATE.fullmatch(cells[0]) else None)
            days = dates.read_dates(cells, lambda i: f"{places[cells[i]]}: {self.key}", order, "'date_order: {}'")
            found = [(day - date(1970, 1, 1)).days * DAY * dates.MICROSECONDS for day in days]
        by_cell = dict(zip(cells, found, strict=True)) | {_OPEN: self._open_value}
        return [by_cell[cell] for cell in places]

    def _since_midnight(self, clock: str, place: str) -> float:
        if (found := dates.microseconds_in(clock)) is None:
            raise self._unreadable(clock, place)
        return found

    def take(self) -> Array:
        if self._days.places:
            clocks = list(map(self._since_midnight, self._clocks.numbers, self._clocks.places))
            self._blocks.append(
                (self._days.by_row(self._midnights()) + self._clocks.by_row(clocks)) / dates.MICROSECONDS
            )
            self._days, self._clocks = _Texts(), _Texts()
        return super().take()
