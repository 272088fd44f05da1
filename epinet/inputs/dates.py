"""Reading a column of dates, with or without times of day. One spelling must fit all, and fit in one way only."""

import contextlib
import itertools
import re
import statistics
from collections.abc import Callable
from datetime import date, datetime, time, timedelta

from epinet.errors import InputError, quoted
from epinet.inputs.tree import Node

ORDERS = ("dmy", "mdy", "ymd")
MICROSECONDS = 10**6

_CLOCK_AFTER_NUMBERS = re.compile(r"(\d+[-/.]\d+[-/.]\d+)[ T]+(\d.*)")
_CLOCK_AFTER_ANYTHING = re.compile(r"(.*?)[ T,]+(\d\d?:\d\d.*)")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+", re.I)
_MONTH = re.compile(r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*", re.I)
_LAST_SHORT_YEAR = 2049  # a column of two-digit years ends no later

# Each spelling, after separators have become spaces, with the order that it stands for.
_SPELLINGS = {
    "%Y %m %d": "", "%d %m %Y": "dmy", "%m %d %Y": "mdy", "%d %m %y": "dmy", "%m %d %y": "mdy", "%y %m %d": "ymd",
    "%Y %b %d": "", "%d %b %Y": "", "%b %d %Y": "", "%d %b %y": "", "%b %d %y": "",
    "%Y %m": "", "%m %Y": "", "%Y %b": "", "%b %Y": "", "%b %y": "", "serial": "",
}  # fmt: skip
# What a spelling may stand for instead, if it puts the rows years apart.
_RIVALS = {"%d %b %y": "%y %b %d", "%b %y": "%b %d"}


def split_moment(cell: str) -> tuple[str, str]:
    """The date, and the time of day if there is one."""
    found = _CLOCK_AFTER_NUMBERS.fullmatch(cell) or _CLOCK_AFTER_ANYTHING.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def microseconds_in(clock: str) -> int | None:
    """Since midnight UTC. A time without a zone counts as UTC, so that no clock change falls into a record."""
    clock = re.sub(r"\s+|UTC|GMT", "", clock.upper()) or "00"
    clock = re.sub(
        r"^(\d\d?)\.(\d\d)(\.(?=\d\d))?", lambda dotted: f"{dotted[1]}:{dotted[2]}{':' if dotted[3] else ''}", clock
    )
    half = re.search("[AP]M", clock)
    try:
        found = time.fromisoformat(re.sub(r"^(\d:)", r"0\1", re.sub("[AP]M", "", clock)))
    except ValueError:
        return None
    hour = found.hour % 12 + (12 if half[0] == "PM" else 0) if half else found.hour
    since = timedelta(hours=hour, minutes=found.minute, seconds=found.second, microseconds=found.microsecond)
    return (since - (found.utcoffset() or timedelta())) // timedelta(microseconds=1)


def _words(cell: str) -> str:
    day, clock = split_moment(cell.strip())
    cell = _WEEKDAY.sub("", day if microseconds_in(clock) is not None else cell)
    cell = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _MONTH.sub(r" \1 ", cell))
    cell = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", cell)
    cell = re.sub(r"^(\d{4})[Mm](\d\d)$", r"\1 \2", cell)
    return " ".join(re.split(r"[\s./,_\u2010-\u2015-]+", cell)).strip()


def _parse(words: str, spelling: str) -> date | None:
    if words.count(" ") != spelling.count(" "):  # strptime is slow to find that out
        return None
    with contextlib.suppress(ValueError):
        if spelling == "serial":  # a spreadsheet's count of days, 1954 to 2064
            return date(1899, 12, 30) + timedelta(int(words)) if re.fullmatch(r"[2-5]\d{4}", words) else None
        if spelling == "%b %d":
            words, spelling = f"{words} 2000", "%b %d %Y"
        found = datetime.strptime(words, spelling).date()
        return found if 1000 < found.year < 9000 else None
    return None


def is_date(cell: str) -> bool:
    if len(cell) >= 60:
        return False
    words = _words(cell)
    return any(_parse(words, spelling) for spelling in _SPELLINGS)


def is_day(node: Node) -> bool:
    """Whether a config's value is a date, though it could pass for arithmetic, as 27/1/78 could."""
    text = node.text() if isinstance(node.value, str) else ""
    has_year = re.search(r"(1[5-9]|2[01])\d\d|^\d\d?([/.-])(\d\d?|[a-zA-Z]{3,9})\2\d\d$", text) is not None
    return has_year and not re.fullmatch(r"[\d_]*\.?\d*([eE].*)?", text) and is_date(text)


def names_a_month(cell: str) -> bool:
    """For a date: whether it has no day."""
    return _words(cell).count(" ") == 1


def _in_one_stretch(dates: list[date]) -> list[date]:
    """Two-digit years, in the centuries that put them closest together."""
    years = sorted({day.year % 100 for day in dates})
    _, last = max(((later - year - 1) % 100, year) for year, later in zip(years, years[1:] + years[:1], strict=True))
    last = _LAST_SHORT_YEAR - (_LAST_SHORT_YEAR - last) % 100
    return [date(last - (last - day.year) % 100, day.month, 1) + timedelta(day.day - 1) for day in dates]


def _reading(words: list[str], spelling: str) -> list[date]:
    """As far as the spelling fits."""
    dates = [day for day in itertools.takewhile(bool, (_parse(text, spelling) for text in words)) if day]
    return _in_one_stretch(dates) if dates and "%y" in spelling else dates


def _usual_gap(dates: list[date]) -> float:
    gaps = [abs((later - earlier).days) for earlier, later in itertools.pairwise(dates) if later != earlier]
    return statistics.median(gaps or [0])


def _spellings_for(order: str | None) -> list[str]:
    spellings = [spelling for spelling, its in _SPELLINGS.items() if not (order and its) or its == order]
    return ["%y %b %d" if order == "ymd" and spelling == "%d %b %y" else spelling for spelling in spellings]


def read_dates(
    cells: list[str], place: Callable[[int], str], order: str | None, asking: str = "--date-order {}"
) -> list[date]:
    """`place` says where a cell is, and `asking` how the user gives the order."""
    words, readings, furthest = [_words(cell) for cell in cells], dict[str, list[date]](), 0
    for spelling in _spellings_for(order):
        dates = _reading(words, spelling)
        furthest = max(furthest, len(dates))
        if len(dates) == len(words) and dates not in readings.values():
            readings[spelling] = dates
    if not readings:
        raise InputError(
            f"{place(furthest)}: {quoted(cells[furthest])} is not a date"
            f"{' in the spelling of those above' if furthest else ''}{f' (order {order})' if order else ''}. "
            "Write dates like 1997-01-06, 1997-W02 or 1997-01."
        )
    (first, one), *others = readings.items()
    orders = _SPELLINGS.get(first) or "dmy", _SPELLINGS[others[0][0]] if others else "ymd"
    if not others and first in _RIVALS and _usual_gap(one) >= 365 and not (order and "%d" in first):
        rival = _reading(words, _RIVALS[first])
        others = [(_RIVALS[first], rival)] if len(rival) == len(words) and _usual_gap(rival) <= 31 else []
    if not others:
        return one
    second, other = others[0]
    if second == "%b %d":
        raise InputError(f"{place(0)}: {quoted(cells[0])} is a day without its year. Write dates like 1997-01-06.")
    i = next(i for i in range(len(one)) if one[i] != other[i])
    raise InputError(
        f"{place(i)}: {quoted(cells[i])} may be {one[i]} or {other[i]}. "
        f"Say which: {' or '.join(map(asking.format, orders))}."
    )
