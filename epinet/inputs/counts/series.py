"""From the rows of a table to one count for each period."""

import itertools
import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from epinet.errors import InputError, counted, quoted
from epinet.inputs.counts.sheet import Sheet, is_missing
from epinet.inputs.counts.timeline import NUMBER_ZERO, Timeline, calendar_columns, find_timeline
from epinet.inputs.filters import Filter
from epinet.inputs.parameters import is_number
from epinet.inputs.source import Source, open_source

log = logging.getLogger("epinet")
MAX_BYTES = 256 * 2**20
_COUNT_NAMES = ("infa", "influenzaa", "cases", "count", "counts", "casecount", "newcases", "infected")
_NEARBY = timedelta(weeks=5)  # a source that reports within this time is expected to report
_MIN_TOTALS = 6  # fewer counts can rise by chance
_RESTART = 0.2  # a running total that falls to less than this share has begun anew


@dataclass(frozen=True)
class Count:
    start: date
    days: int
    cases: float
    unit: int = 0  # the days in a period, if the table only numbers them. `start` is then no real date

    def when(self, ordinal: float) -> float:
        """For numbered periods: the number at a day."""
        return (ordinal - NUMBER_ZERO.toordinal()) / self.unit


def _count_column(sheet: Sheet, option: str | None, taken: list[int]) -> int:
    if option:
        return sheet.chosen(option, "--count-column")
    if (named := sheet.named(_COUNT_NAMES)) is not None:
        return named
    taken = [
        *taken,
        *calendar_columns(sheet).values(),
        *(i for i, key in enumerate(sheet.keys) if key in ("", "year", "week")),
    ]
    numeric = [i for i in range(sheet.width) if i not in taken and any(map(is_number, sheet.cells(i)))]
    if len(numeric) != 1:
        choice = f": one of {', '.join(map(sheet.label, numeric[:20]))}" if numeric else ""
        raise InputError(f"{sheet.name}: say which column holds the counts, with --count-column{choice}.")
    return numeric[0]


def _repeated(sheet: Sheet, first: int, second: int, day: date) -> InputError:
    """Two rows for one date are mostly two regions or groups."""
    rows = sheet.rows[first], sheet.rows[second]
    remedy = "Keep one row for each date."
    for column in sheet.worded_columns():
        if (cells := sheet.cells(column))[first] != cells[second]:
            choice = quoted(f"{sheet.label(column)}={cells[first]}")
            remedy = f"Pick one of the {len(sheet.values(column))} values of that column, as in --where {choice}."
            remedy = f"The two differ in {quoted(sheet.label(column))}. {remedy}"
            break
    when = day if day.year > NUMBER_ZERO.year + 900 else "this period"
    return InputError(f"{sheet.name}, line {rows[1].line}: {when} is on line {rows[0].line} too. {remedy}")


def _added(sheet: Sheet, dates: list[date], column: int) -> dict[date, float | None]:
    """A date with a blank among its rows has no count."""
    numbers: dict[date, list[float | None]] = {}
    for day, number in zip(dates, sheet.numbers(column), strict=True):
        numbers.setdefault(day, []).append(number)
    usual = Counter(map(len, numbers.values())).most_common(1)[0][0]
    if odd := [day for day, own in numbers.items() if len(own) != usual]:
        place = sheet.place(dates.index(odd[0]))
        log.warning(
            "%s: most dates have %s, and %d do not. Those are added as they are.",
            place,
            counted(usual, "row"),
            len(odd),
        )
    return {day: None if None in own else sum(filter(None, own)) for day, own in numbers.items()}


def _by_source(sheet: Sheet, dates: list[date], column: int, adds_rows: bool) -> dict[str, dict[date, float | None]]:
    """FluNet has a row for each kind of surveillance. Other tables have one source."""
    if adds_rows:
        return {"": _added(sheet, dates, column)}
    source_column = sheet.named(("originsource",))
    sources = [""] * len(dates) if source_column is None else sheet.cells(source_column)
    seen: dict[tuple[date, str], int] = {}
    found: dict[str, dict[date, float | None]] = {}
    for row, (day, source, number) in enumerate(zip(dates, sources, sheet.numbers(column), strict=True)):
        if (first := seen.setdefault((day, source), row)) != row:
            raise _repeated(sheet, first, row, day)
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


def _periods(cases: dict[date, float], timeline: Timeline) -> list[Count]:
    """Counts cover the usual gap between dates, or their calendar month."""
    gaps = Counter((later - earlier).days for earlier, later in itertools.pairwise(sorted(set(timeline.dates))))
    usual = gaps.most_common(1)[0][0] if gaps else timeline.unit or 7
    if timeline.unit or not 29 <= usual <= 31:
        return [Count(day, usual, number) for day, number in sorted(cases.items())]
    months = {day.replace(day=1): number for day, number in sorted(cases.items())}
    if len(months) < len(cases):
        return [Count(day, usual, number) for day, number in sorted(cases.items())]
    return [Count(first, ((first + timedelta(31)).replace(day=1) - first).days, n) for first, n in months.items()]


def _stretches(totals: list[Count]) -> list[list[Count]]:
    """Running totals, cut where they begin anew."""
    stretches = [totals[:1]]
    for before, total in itertools.pairwise(totals):
        if total.cases < _RESTART * before.cases:
            stretches.append([])
        stretches[-1].append(total)
    return stretches


def _looks_cumulative(counts: list[Count]) -> bool:
    """Whether the counts never fall, but for small corrections and for new starts once a year."""
    stretches = _stretches(counts)
    steps = [b.cases - a.cases for stretch in stretches for a, b in itertools.pairwise(stretch)]
    rise, fall = sum(step for step in steps if step > 0), -sum(step for step in steps if step < 0)
    is_yearly = len(stretches) <= 2 + (counts[-1].start - counts[0].start).days // 365 and len(stretches[-1]) > 2
    ends_high = all(stretch[-1].cases >= 0.9 * max(total.cases for total in stretch) for stretch in stretches)
    return sum(step > 0 for step in steps) >= _MIN_TOTALS - 1 and fall < 0.1 * rise and is_yearly and ends_high


def _differences(totals: list[Count], sheet: Sheet) -> list[Count]:
    """The cases between one total and the next. A correction downwards lowers the totals before it."""
    counts = []
    for stretch in _stretches(totals):
        levels = list(itertools.accumulate((total.cases for total in reversed(stretch)), min))[::-1]
        if corrected := sum(level < total.cases for level, total in zip(levels, stretch, strict=True)):
            log.warning("%s: %s lowered, to meet a later correction.", sheet.name, counted(corrected, "running total"))
        for (before, low), (total, high) in itertools.pairwise(zip(stretch, levels, strict=True)):
            start = before.start + timedelta(before.days)
            counts.append(replace(total, start=start, days=(total.start - start).days + total.days, cases=high - low))
    if not counts:
        raise InputError(f"{sheet.name}: running totals need two dates or more. Leave out --cumulative.")
    return counts


def _corrected(counts: list[Count], sheet: Sheet) -> list[Count]:
    """A negative count takes its cases from the latest counts before it."""
    owed, found = 0.0, []
    for count in reversed(counts):
        found.append(replace(count, cases=max(count.cases - owed, 0.0)))
        owed = max(owed - count.cases, 0.0)
    if negative := [count.cases for count in counts if count.cases < 0]:
        if owed:
            raise InputError(
                f"{sheet.name}: a count of {min(negative):g} takes back more cases than came before it. "
                "If it stands for a missing count, leave the cell empty."
            )
        number = counted(len(negative), "negative count")
        log.warning("%s: %s, taken as corrections. They lower the counts before them.", sheet.name, number)
    return found[::-1]


def _refuse_totals(counts: list[Count], sheet: Sheet, remedy: str) -> None:
    if not _looks_cumulative(counts):
        return
    steps = [later.cases - earlier.cases for earlier, later in itertools.pairwise(counts)]
    doubt = f"{sheet.name}: the counts look like running totals. {remedy}"
    if max(steps[-2:]) < max(steps) / 2:
        raise InputError(doubt)
    log.warning("%s", doubt)  # they still rise fast, as the first half of an epidemic does


def _tell(sheet: Sheet, timeline: Timeline, what: str, counts: list[Count]) -> None:
    span = "" if timeline.unit else f", {counts[0].start} to {counts[-1].start}"
    when = " and ".join(f"'{sheet.label(i)}'" for i in timeline.columns) + timeline.reading
    log.info(
        "Read %s from %s: dates in %s, %s%s.",
        *(counted(len(counts), "count"), sheet.name, when, what, span),
    )
    if sheet.left_out:
        log.warning("%s: Left out: %s.", sheet.name, ", ".join(sheet.left_out))


@dataclass(frozen=True)
class Reading:
    """How a table is to be read. `preferred_country` applies only if the table has countries."""

    date_column: str | None = None
    count_column: str | None = None
    date_order: str | None = None
    country: str | None = None
    preferred_country: str | None = None
    where: Sequence[tuple[str, Filter | str]] = ()
    weeks: str | None = None
    cumulative: bool | None = None
    member: str | None = None
    sheet: str | None = None
    line_list: bool = False
    sum: bool = False
    if_totals: str = "Pass --cumulative, or else --no-cumulative."

    def narrow(self, table: Sheet) -> None:
        for name, value in self.where:
            table.keep(table.chosen(name, "--where"), value)
        table.keep_country(self.country, self.preferred_country)


class Reports(NamedTuple):
    counts: list[Count]
    first: Count  # as it stands in the table, also if it is a running total


def _listed_cases(source: Source, how: Reading) -> Reports:
    """Each day from the list's first to its last has a count, whichever of its rows are wanted."""
    table = Sheet(source, how.date_column or "date")
    column = table.chosen(how.date_column or "date", "--date-column")
    table.drop([is_missing(cell) for cell in table.cells(column)], "undated case")
    timeline = find_timeline(table, str(column + 1), how.date_order, how.weeks)
    by_line = {row.line: day for row, day in zip(table.rows, timeline.dates, strict=True)}
    how.narrow(table)
    cases, first = Counter(by_line[row.line] for row in table.rows), min(timeline.dates)
    step = timeline.unit or (7 if timeline.reading else 1)
    days = [first + timedelta(day) for day in range(0, (max(timeline.dates) - first).days + 1, step)]
    if cases.keys() - set(days):
        raise InputError(f"{table.name}: the times of a line list must be dates or whole numbers. Round them up.")
    counts = [Count(day, step, cases[day], timeline.unit) for day in days]
    _tell(table, timeline, counted(len(table.rows), "listed case"), counts)
    return Reports(counts, counts[0])


def read_reports(path: Path, how: Reading) -> Reports:
    source = open_source(path, how.member, how.sheet, "--{}", MAX_BYTES)
    if how.line_list:
        return _listed_cases(source, how)
    how.narrow(table := Sheet(source))
    timeline = find_timeline(table, how.date_column, how.date_order, how.weeks)
    column = _count_column(table, how.count_column, timeline.columns)
    if not (cases := _summed(table, _by_source(table, timeline.dates, column, how.sum))):
        raise InputError(
            f"{table.name}: the column {quoted(table.label(column))} holds no counts. Choose one with --count-column."
        )
    written = [replace(count, unit=timeline.unit) for count in _periods(cases, timeline)]
    if how.cumulative is None:
        _refuse_totals(written, table, how.if_totals)
    if how.cumulative and min(cases.values()) < 0:
        raise InputError(f"{table.name}: a running total of {min(cases.values()):g} is below 0. Leave that cell empty.")
    counts = _differences(written, table) if how.cumulative else _corrected(written, table)
    _tell(table, timeline, f"counts in '{table.label(column)}'", counts)
    return Reports(counts, written[0])


def read_counts(path: Path, *columns: str | None, **how: Any) -> list[Count]:
    """The reported periods in order. The arguments are those of `Reading`."""
    options: Any = columns
    return read_reports(path, Reading(*options, **how)).counts
