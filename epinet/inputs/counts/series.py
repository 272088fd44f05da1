"""From the rows of a table to one count for each period."""

import itertools
import logging
from collections import Counter
from datetime import date
from pathlib import Path
from typing import Any

from epinet.errors import InputError, counted, quoted
from epinet.inputs.counts import totals
from epinet.inputs.counts.periods import ENDING, Calendar
from epinet.inputs.counts.reading import DATED, MISSING, SINCE_LAST, Count, Length, Reading, Reports, shown_day
from epinet.inputs.counts.sheet import Sheet, is_missing, is_when, key_of
from epinet.inputs.counts.strata import cases_by_date
from epinet.inputs.counts.timeline import Timeline, calendar_columns, find_timeline
from epinet.inputs.counts.window import used_rows
from epinet.inputs.dates import read_dates
from epinet.inputs.parameters import is_number
from epinet.inputs.source import Source, open_source

log = logging.getLogger("epinet")

MAX_BYTES = 256 * 2**20
_COUNT_NAMES = ("infa", "influenzaa", "cases", "count", "counts", "casecount", "newcases", "infected")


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


def _check_settings(how: Reading, name: str) -> None:
    has_period = how.period or how.end_column
    refusals = {
        f"'dated' is {' or '.join(DATED)}. Give one of the two": how.dated not in (None, *DATED),
        f"'missing' is {' or '.join(MISSING)}. Give one of the two": how.missing not in (None, *MISSING),
        "a line list has a row for each case, and so no 'period'. For weeks, use 'aggregate'": how.line_list
        and has_period,
        "a day without a row has no cases in a line list. Leave out 'missing'": how.line_list
        and how.missing == "unknown",
        "an absent row cannot both be zero and be in the next one. Leave out 'missing'": how.missing == "zero"
        and (how.period == SINCE_LAST or how.cumulative),
        f"with {SINCE_LAST}, a row's date is its last day. Leave out 'dated'": how.period == SINCE_LAST
        and how.dated == "first",
        "with a column of ends, a row's date is its first day. Leave out 'dated'": how.end_column
        and how.dated == "last",
        "'aggregate' is week, or a number of days. Give one of the two": how.aggregate == "month",
        "the numbers in a state cannot be added up. Give 'aggregate' only to series of new cases": how.aggregate
        and how.is_prevalence,
    }
    for refusal in filter(refusals.__getitem__, refusals):
        raise InputError(f"{name}: {refusal}.")


def _keep_wanted(table: Sheet, how: Reading) -> None:
    for name, value in how.where:
        table.keep(table.chosen(name, "--where"), value)
    if not how.sum:
        table.refuse_several_countries()


def _narrowed(table: Sheet, whole: Timeline, how: Reading) -> tuple[Timeline, bool]:
    """The timeline of the wanted rows, and whether they are picked by something that follows from their dates."""
    by_line = {(row.line, *row.cells): day for row, day in zip(table.rows, whole.dates, strict=True)}
    days, columns = sorted({*whole.dates}), [table.cells(table.chosen(name, "--where")) for name, _ in how.where]
    is_complete = len({later - earlier for earlier, later in itertools.pairwise(days)}) == 1
    picks_dates = any(
        len({*zip(whole.dates, cells, strict=True)}) == len(days) and len({*cells}) > 1 for cells in columns
    )
    _keep_wanted(table, how)
    return whole._replace(dates=[by_line[row.line, *row.cells] for row in table.rows]), picks_dates and is_complete


def _calendar(table: Sheet, how: Reading, column: str | None) -> Calendar:
    """Drops the rows that are not wanted. Their dates count too, if they can be read."""
    table.keep_country(how.country, how.preferred_country)
    try:
        whole = find_timeline(trial := table.copy(), column, how.date_order, how.weeks)
        table.rows, table.left_out = trial.rows, trial.left_out
    except InputError:
        _keep_wanted(table, how)
        whole = find_timeline(table, column, how.date_order, how.weeks)
    timeline, picks_dates = _narrowed(table, whole, how)
    header = key_of(table.label(timeline.columns[0]))
    return Calendar(table.name, how, timeline, header, sorted({*timeline.dates}), sorted({*whole.dates}), picks_dates)


def _ends(table: Sheet, timeline: Timeline, how: Reading) -> dict[date, date]:
    """For each row's date, that in the column of ends. Empty if there is none."""
    dated = [i for i in range(table.width) if i not in timeline.columns and is_when(table.cells(i)[0])]
    named = (i for i in dated if ENDING.search(key := key_of(table.label(i))) and "report" not in key)
    is_open = not (how.period or how.dated or timeline.unit or ENDING.search(key_of(table.label(timeline.columns[0]))))
    column = table.chosen(how.end_column, "period") if how.end_column else next(named, None) if is_open else None
    if column is None:
        return {}
    if timeline.unit:
        raise InputError(f"{table.name}: period: a column of ends needs dates. Use {SINCE_LAST}, or a length.")
    ends = dict(zip(timeline.dates, read_dates(table.cells(column), table.place, how.date_order), strict=True))
    if not how.end_column and all(day == end for day, end in ends.items()):
        return {}
    log.info("%s: each row's period goes up to its %s.", table.name, quoted(table.label(column)))
    return ends


def _tell(table: Sheet, timeline: Timeline, what: str, reports: Reports, how: Reading) -> None:
    counts, when = reports.counts, " and ".join(f"'{table.label(i)}'" for i in timeline.columns) + timeline.reading
    span = " to ".join(shown_day(count.dated, timeline.unit) for count in (counts[0], counts[-1]))
    length = reports.length.in_words(timeline.unit)
    is_even = all(count.end == reports.length.after(count.start) for count in counts)
    ending = " that ends on its date" * (counts[0].dated > counts[0].start and not timeline.unit)
    each = f"{'Each' if is_even else 'The usual'} row is {length}{ending}"
    each = "Each row tells the number at the end of its date" if how.is_prevalence and ending else each
    log.info(
        "Read %s from %s: dates in %s, %s, %s. %s.", counted(len(counts), "count"), table.name, when, what, span, each
    )
    if table.left_out:
        log.warning("%s: Left out: %s.", table.name, ", ".join(dict.fromkeys(table.left_out)))


def _listed_cases(source: Source, how: Reading) -> Reports:
    """Each day from the list's first to its last has a count, whichever of its rows are wanted."""
    table = Sheet(source, how.date_column or "date")
    column = table.chosen(how.date_column or "date", "--date-column")
    table.drop([is_missing(cell) for cell in table.cells(column)], "undated case")
    whole = find_timeline(table, str(column + 1), how.date_order, how.weeks)
    length, days, last = whole.names or Length(whole.unit or 1), [min(whole.dates)], max(whole.dates)
    while days[-1] < last:
        days.append(length.after(days[-1]))
    if {*whole.dates} - {*days}:
        raise InputError(f"{table.name}: the times of a line list must be dates or whole numbers. Round them up.")
    by_line = {row.line: day for row, day in zip(table.rows, whole.dates, strict=True)}
    table.keep_country(how.country, how.preferred_country)
    _keep_wanted(table, how)
    cases = Counter(by_line[row.line] for row in table.rows)
    calendar = Calendar(table.name, how, whole, "", days, days, False)
    counts = calendar.counts({day: cases[day] for day in days}, calendar.spans(length, days, {}), length)
    reports = Reports(table.name, counts, counts, length, [], True)
    _tell(table, whole, counted(len(table.rows), "listed case"), reports, how)
    return reports


def _counted_cases(source: Source, how: Reading) -> Reports:
    calendar = _calendar(table := Sheet(source), how, how.date_column)
    timeline, name = calendar.timeline, table.name
    column, ends = _count_column(table, how.count_column, timeline.columns), _ends(table, timeline, how)
    withheld = set(itertools.compress(timeline.dates, table.withheld(column)))
    if not (cases := cases_by_date(table, timeline, column, how)):
        raise InputError(
            f"{name}: the column {quoted(table.label(column))} holds no counts. Choose one with --count-column."
        )
    length = calendar.length(bool(ends))
    spans = calendar.spans(length, sorted({*cases, *withheld}), ends)
    written, absent = calendar.counts(cases, spans, length), list(calendar.absent(spans, length))
    if how.cumulative is None:
        totals.refuse_totals(written, name, how)
    counts = totals.differences(written, name) if how.cumulative else totals.corrected(written, name)
    if has_zeros := how.missing == "zero":
        counts, written = (sorted(own + absent, key=lambda count: count.start) for own in (counts, written))
    blank = [start for day, (start, _) in spans.items() if day not in cases and how.period != SINCE_LAST]
    unknown = [
        day for day in sorted(blank + [count.start for count in absent]) if counts[0].start < day < counts[-1].end
    ]
    reports = Reports(name, counts, written, length, unknown, has_zeros)
    _tell(table, timeline, f"counts in '{table.label(column)}'", reports, how)
    return reports


def read_reports(path: Path, how: Reading) -> Reports:
    _check_settings(how, str(path))
    source = open_source(path, how.member, how.sheet, "--{}", MAX_BYTES)
    return _listed_cases(source, how) if how.line_list else _counted_cases(source, how)


def read_counts(path: Path, since: date | None = None, until: date | None = None, **how: Any) -> list[Count]:
    """The periods in order. The arguments are those of `used_rows` and `Reading`."""
    reports = read_reports(path, reading := Reading(**how))
    if reports.unit and (since or until):
        raise InputError(f"{path}: has numbers in place of dates. Leave out --from and --to.")
    return used_rows(reports, reading, since, until).counts
