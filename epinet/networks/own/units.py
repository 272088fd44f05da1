"""Signs that the times of contacts are not in the units that the config takes them for."""

import re
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from epinet.errors import counted, quoted
from epinet.inputs.parameters import Settings, is_number
from epinet.inputs.times import DAY, seconds_of_unit
from epinet.networks.own.reading import Reading
from epinet.networks.record import Contacts

_PACKED_DATES = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their digits
_LOOKED_AT = 1000  # rows
_SHORTEST_RECORD = 1e-3  # in the model's time
_MINUTE = 60
_SERIAL = 32_874, 54_789  # 1990 and 2050, in a spreadsheet's count of days


def _packed_spelling(reading: Reading) -> str | None:
    """The format of numbers that are all dates without separators."""
    starts = reading.columns["contacts.start"].take()
    texts = [f"{start:.15g}" for start in starts[:: 1 + len(starts) // _LOOKED_AT]]
    spelling = _PACKED_DATES.get(len(texts[0]))
    try:
        years = {datetime.strptime(text, spelling or "").year for text in texts}
    except ValueError:
        return None
    return spelling if min(years) >= 1950 and max(years) < 2100 else None


def _of_serial_dates(reading: Reading, settings: Settings) -> Iterator[str]:
    starts = reading.columns["contacts.start"].take()
    if (
        isinstance(settings["unit"], str)
        and (starts % 1).any()
        and _SERIAL[0] < starts.min() < starts.max() < _SERIAL[1]
    ):
        yield "Its times look like a spreadsheet's days, and a 'unit' in words takes them as seconds. Write 'unit: 1'."


def _of_numbers(reading: Reading, contacts: Contacts) -> Iterator[str]:
    if spelling := _packed_spelling(reading):
        yield f"Its times look like dates, and are read as numbers. For dates, add 'format: \"{spelling}\"'."
    if (length := contacts.length / contacts.unit) < _SHORTEST_RECORD:
        yield (
            f"The whole record lasts {length:.2g} in the model's time. Check 'unit': it is the file's time in one "
            "unit of the model's, and a spreadsheet's dates count in days."
        )


def _of_dates(reading: Reading, settings: Settings) -> Iterator[str]:
    duration, column = settings.get("duration"), reading.columns.get("contacts.duration")
    if settings["unit"] == 1:
        yield "Dates count in seconds, and so do the model's rates and times. Say 'unit: 1 day', or 'unit: 1 s'."
    if isinstance(duration, dict):
        return
    if column and (factor := max(seconds_of_unit(word) or 1 for word in re.split(r"[\W_]", column.name))) > 1:
        remedy = f"duration: {{column: {column.name}, times: {factor}}}"
        yield f"The durations in {quoted(column.name)} are taken as seconds, like the dates. Write '{remedy}'."
    elif duration and (column or is_number(duration)):
        typical = float(np.median(column.take())) if column else float(duration)
        if typical < _MINUTE and not (reading.columns["contacts.start"].take() % DAY).any():
            remedy = f"{{column: {column.name}, times: 1 day}}" if column else f"{duration} day"
            yield f"Its times are whole days, and a contact lasts {typical:g} s. For days, write 'duration: {remedy}'."


def _of_odd_rows(reading: Reading) -> Iterator[str]:
    ends, durations = (reading.columns.get(f"contacts.{key}") for key in ("end", "duration"))
    if ends and (count := int(np.isinf(ends.take()).sum())):
        yield f"{counted(count, 'contact')} without an end, taken to last until the record ends."
    if durations and (negative := durations.take() < 0).any():
        first = reading.links.place(int(negative.argmax()))
        yield f"{counted(int(negative.sum()), 'row')} with a negative duration left out (first: {first})."


def warnings_of_times(reading: Reading, settings: Settings, contacts: Contacts) -> Iterator[str]:
    """`settings` are those under `contacts`."""
    yield from _of_dates(reading, settings) if reading.is_dated() else _of_numbers(reading, contacts)
    yield from _of_serial_dates(reading, settings)
    if isinstance(duration := settings.get("duration"), str) and duration in reading.links.spare_numbers:
        yield (
            f"'duration: {duration}' makes every contact last {duration}, and column {duration} is not used. "
            f"For that column, write 'duration: {{column: {duration}}}'; for the number, 'duration: {duration}.0'."
        )
    yield from _of_odd_rows(reading)
