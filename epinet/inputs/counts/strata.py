"""One number for each date, from the rows of regions, groups or kinds of surveillance."""

import itertools
import logging
from collections import Counter
from datetime import date, timedelta

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, counted, quoted
from epinet.inputs.counts.reading import Reading, shown_day
from epinet.inputs.counts.sheet import Sheet
from epinet.inputs.counts.timeline import TOTAL, Timeline

log = logging.getLogger("epinet")

_NEARBY = timedelta(weeks=5)  # a source that reports within this time is expected to report
_UNASSIGNED = 0.1  # the share by which a total may pass the sum of its groups, for cases that are in none
_OF_CHANCE = 0.2  # of the difference that two independent counts would show
_MOST_GROUPS = 5000


def _repeated(sheet: Sheet, first: int, second: int, when: str) -> InputError:
    """Two rows for one date are mostly two regions or groups."""
    rows = sheet.rows[first], sheet.rows[second]
    remedy = "Keep one row for each date."
    for column in sheet.worded_columns():
        if (cells := sheet.cells(column))[first] != cells[second]:
            choice = quoted(f"{sheet.label(column)}={cells[first]}")
            remedy = f"Pick one of the {len(sheet.values(column))} values of that column, as in --where {choice}."
            remedy = f"The two differ in {quoted(sheet.label(column))}. {remedy}"
            break
    return InputError(f"{sheet.name}, line {rows[1].line}: {when} is on line {rows[0].line} too. {remedy}")


def _is_sum_of(own: Array, others: Array) -> bool:
    """By date. A total follows its parts more closely than a group would by chance, or stays just above them."""
    excess = own - others
    is_close = abs(excess).sum() <= _OF_CHANCE * np.sqrt(abs(own) + abs(others)).sum()
    is_above = (excess >= 0).all() and np.count_nonzero(own) > 9
    return bool(np.count_nonzero(own) > 1 and (is_close or is_above) and abs(excess).sum() <= _UNASSIGNED * own.sum())


def _total_group(cells: list[str], days: Array, numbers: Array) -> str | None:
    """The value in a column whose rows are the sum of those of two or more others."""
    names, groups = np.unique(cells, return_inverse=True)
    if not 2 <= len(names) <= min(np.bincount(days).max(), _MOST_GROUPS):
        return None
    largest = int(np.bincount(groups, numbers).argmax())
    named = [group for group, name in enumerate(names) if TOTAL.search(name)]
    for group in [*named, largest] if len(names) > 2 else named:
        own, others = (np.bincount(days, numbers * flags) for flags in (groups == group, groups != group))
        if _is_sum_of(own, others):
            return str(names[group])
    return None


def _without_totals(sheet: Sheet, timeline: Timeline, column: int) -> list[date]:
    """Drop each group that sums up the others. Returns the dates of the rows that are left."""
    dates, worded = np.array(timeline.dates), sheet.worded_columns()
    numbers = np.array([number or 0.0 for number in sheet.numbers(column)])
    for other in dict.fromkeys(i for i in (*worded, *range(sheet.width)) if i not in (column, *timeline.columns)):
        cells, place = sheet.cells(other), f"{sheet.name}: {sheet.label(other)}"
        if (total := _total_group(cells, np.unique(dates, return_inverse=True)[1], numbers)) is not None:
            log.warning("%s: %s is the sum of the other groups, and is left out of their sum.", place, quoted(total))
            kept = np.array(cells) != total
            sheet.rows, dates, numbers = [*itertools.compress(sheet.rows, kept)], dates[kept], numbers[kept]
        elif len({*cells}) > 1 and (total := next(filter(TOTAL.search, dict.fromkeys(cells)), None)):
            log.warning(
                "%s: %s sounds like a total, yet is added to the other groups. Check that.", place, quoted(total)
            )
    return list(dates)


def _added(sheet: Sheet, timeline: Timeline, column: int, may_be_absent: bool) -> dict[date, float | None]:
    """A date with a blank among its rows has no count."""
    dates, numbers = _without_totals(sheet, timeline, column), dict[date, list[float | None]]()
    for day, number in zip(dates, sheet.numbers(column), strict=True):
        numbers.setdefault(day, []).append(number)
    usual = Counter(map(len, numbers.values())).most_common(1)[0][0]
    if odd := [day for day, own in numbers.items() if len(own) != usual and not may_be_absent]:
        place = sheet.place(dates.index(odd[0]))
        log.warning(
            "%s: most dates have %s, and %d do not. Those are added as they are.",
            place,
            counted(usual, "row"),
            len(odd),
        )
    return {day: None if None in own else sum(filter(None, own)) for day, own in numbers.items()}


def _by_source(sheet: Sheet, timeline: Timeline, column: int) -> dict[str, dict[date, float | None]]:
    """FluNet has a row for each kind of surveillance. Other tables have one source."""
    dates, source_column = timeline.dates, sheet.named(("originsource",))
    sources = [""] * len(dates) if source_column is None else sheet.cells(source_column)
    seen: dict[tuple[date, str], int] = {}
    found: dict[str, dict[date, float | None]] = {}
    for row, (day, source, number) in enumerate(zip(dates, sources, sheet.numbers(column), strict=True)):
        if (first := seen.setdefault((day, source), row)) != row:
            raise _repeated(sheet, first, row, shown_day(day, timeline.unit))
        found.setdefault(source, {})[day] = number
    return found


def _is_lacking(reports: dict[date, float | None], day: date) -> bool:
    """Whether a source is blank at a time when it reports, or has no row in the midst of its reports."""
    if reports.get(day) is not None:
        return False
    steps = [timedelta(days) for days in range(1, _NEARBY.days + 1)]
    before, after = (any(reports.get(day + sign * step) is not None for step in steps) for sign in (-1, 1))
    return (before or after) if day in reports else (before and after)


def _summed(sheet: Sheet, by_source: dict[str, dict[date, float | None]]) -> dict[date, float]:
    days = {day for reports in by_source.values() for day in reports}
    known = {day for reports in by_source.values() for day, number in reports.items() if number is not None}
    partial = {day for day in known if any(_is_lacking(reports, day) for reports in by_source.values())}
    sheet.left_out += [f"{counted(len(days - known), 'date')} without a count"] * bool(days - known)
    sheet.left_out += [f"{counted(len(partial), 'date')} for which a source is blank"] * bool(partial)
    return {day: sum(reports.get(day) or 0.0 for reports in by_source.values()) for day in known - partial}


def cases_by_date(sheet: Sheet, timeline: Timeline, column: int, how: Reading) -> dict[date, float]:
    if how.sum:
        return _summed(sheet, {"": _added(sheet, timeline, column, how.missing == "zero")})
    return _summed(sheet, _by_source(sheet, timeline, column))
