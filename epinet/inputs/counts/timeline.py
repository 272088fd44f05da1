"""When each row of a table of counts is: by a date, by a week or month of a year, or by a bare number."""

import itertools
import logging
import re
from collections import Counter
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from epinet.errors import InputError, quoted
from epinet.inputs import weeks
from epinet.inputs.counts.reading import NUMBER_ZERO, Length
from epinet.inputs.counts.sheet import Sheet, is_when
from epinet.inputs.dates import is_date, names_a_month, read_dates
from epinet.inputs.parameters import is_number

log = logging.getLogger("epinet")
_LATEST = 300_000
_DAYS_A_YEAR = 365.25
_DATE_NAMES = ("sdate", "isoweekstartdate", "weekstart", "weekstartdate", "startdate", "date")
_PREFIX, _SUFFIX = r"(iso|mmwr|epi|cdc|calendar|report|reporting|epidemiological)?", r"(s|no|nr|num|number|ofyear)?"
_PARTS = {
    "year": "year|yr|jahr|année|annee|año|ano|vuosi",
    "week": "week|wk|woche|kw|kalenderwoche|semaine|semana|viikko",
    "month": "month|monat|mois|mes|kuukausi",
    "day": "day|doy|tag|jour|día|dia",
}
_CDC_NAME = re.compile(r"mmwr|epiweek|cdc|regiontype|ilitotal")
TOTAL = re.compile(
    r"\b((sub|grand ?)?totals?|sum|all|overall|gesamt|summe|yhteensä|kaikki)\b|^(year|vuosi) \d{4}$", re.I
)


class Timeline(NamedTuple):
    dates: list[date]
    columns: list[int]
    reading: str = ""  # for the message, where there was a choice
    unit: int = 0  # the days in a period, where periods are only numbered
    names: Length | None = None  # a week or a month, where each row names a whole one


def calendar_columns(sheet: Sheet) -> dict[str, int]:
    """The columns that are named as a year, a week, a month or a day. ISO's go first."""
    found: dict[str, int] = {}
    for column in sorted(range(len(sheet.keys)), key=lambda column: not sheet.keys[column].startswith("iso")):
        for part, words in _PARTS.items():
            if re.fullmatch(f"{_PREFIX}({words}){_SUFFIX}", sheet.keys[column]):
                found.setdefault(part, column)
    return found


def _date_column(sheet: Sheet) -> int | None:
    samples = {column: sheet.cells(column)[:10] for column in range(sheet.width)}
    dated = [column for column, cells in samples.items() if 2 * sum(map(is_when, cells)) > len(cells)]
    spelt = [column for column in dated if not all(map(is_number, samples[column]))]
    fine = [column for column in spelt if len(set(samples[column])) > 1 and "season" not in sheet.label(column).lower()]
    named = sheet.named(_DATE_NAMES)
    weekly = [column for column in dated if re.search("week|date|time|day", sheet.label(column), re.I)]
    return named if named is not None else next(iter(fine or spelt or weekly or dated), None)


def _columns(sheet: Sheet, option: str | None) -> dict[str, int]:
    """The parts from which a row's time is put together, or "date" for a column that has it whole."""
    column = sheet.chosen(option, "--date-column") if option else _date_column(sheet)
    parts = calendar_columns(sheet)
    bare = {part: i for part, i in parts.items() if not all(map(is_when, sheet.cells(i)[:3]))}
    is_only_numbers = column is not None and not option and all(map(is_number, sheet.cells(column)[:10]))
    if column is None or column in bare.values() or (is_only_numbers and column not in parts.values() and bare):
        for names in (
            ("year", "month", "day"),
            ("year", "week"),
            ("year", "month"),
            ("year", "day"),
            ("week",),
            ("day",),
        ):
            if set(names) <= bare.keys() and (not option or column in [bare[name] for name in names]):
                return {name: bare[name] for name in names}
    plain = column if option else sheet.named(("time", "t"))
    is_free = plain is not None and (column is None or option)
    if is_free and all(is_number(cell) and not is_when(cell) for cell in sheet.cells(plain or 0)[:3]):
        return {"time": plain or 0}
    if column is None:
        raise InputError(
            f"{sheet.name}: no column of dates was found. Name it with --date-column, or head numbered periods "
            "with 'week' or 'day'."
        )
    return {"date": column}


def _drop_other_rows(sheet: Sheet, columns: dict[str, int]) -> None:
    """Subtotals within the table, and notes below it."""
    *leading, finest = (sheet.cells(column) for column in columns.values())
    texts = [" ".join(cells) for cells in zip(*leading, finest, strict=True)]
    years = [bool(re.fullmatch(r"\d{4}", text.strip())) for text in texts]
    few_years = 2 * sum(years) < len(years)
    sheet.drop(
        [bool(TOTAL.search(text)) or (year and few_years) for text, year in zip(texts, years, strict=True)], "subtotal"
    )
    firsts = sheet.cells(next(iter(columns.values())))
    notes = len(
        list(itertools.takewhile(lambda text: not re.match(r"\W*[wW]?\d", text) and not is_when(text), firsts[::-1]))
    )
    if notes < len(firsts):
        sheet.drop([i >= len(firsts) - notes for i in range(len(firsts))], "closing line")


def _whole_numbers(sheet: Sheet, column: int) -> list[int]:
    numbers = []
    for row, cell in zip(sheet.rows, sheet.cells(column), strict=True):
        if not (found := re.fullmatch(r"[^\W\d]*\.? ?(\d{1,4})(\.0)?", cell)):
            raise InputError(
                f"{sheet.name}, line {row.line}: {quoted(cell)} is not the number of a {sheet.label(column)}. "
                "Correct it."
            )
        numbers.append(int(found[1]))
    return numbers


def _from_weeks(sheet: Sheet, numbered: list[weeks.Week], columns: list[int], system: str | None) -> Timeline:
    if system is None and "iso" in sheet.label(columns[-1]).lower():
        system = "iso"
    elif system is None:
        likelier = "mmwr" if any(map(_CDC_NAME.search, sheet.keys)) else "iso"
        if (system := weeks.tell_system(numbered, likelier)) != likelier:
            log.warning(
                "%s: its years end as %s weeks do, and are read so. --weeks overrides that.", sheet.name, system.upper()
            )
    starts = weeks.starts_of(numbered, [row.line for row in sheet.rows], system, sheet.name)
    return Timeline(starts, columns, f" as {system.upper()} weeks", names=Length(7))


def _from_numbers(sheet: Sheet, column: int, unit: int) -> Timeline:
    """Weeks may start again at the turn of a year."""
    numbers, passed = _whole_numbers(sheet, column), 0
    days = [numbers[0] * unit]
    for before, number in itertools.pairwise(numbers):
        passed += before if unit == 7 and before in (52, 53) and number == 1 else 0
        days.append((number + passed) * unit)
    return Timeline([NUMBER_ZERO + timedelta(day) for day in days], [column], " as numbers without a year", unit)


def _from_decimal_years(years: list[float], column: int) -> Timeline:
    """Twelfths of a year are months. Other even steps are the nearest whole number of days, from the first row on."""
    months = [round(12 * year) for year in years]
    if all(abs(12 * year - month) < 0.02 for year, month in zip(years, months, strict=True)):
        firsts = [date(month // 12, month % 12 + 1, 1) for month in months]
        return Timeline(firsts, [column], " as decimal years", names=Length(months=1))
    days = [date(int(year), 1, 1) + timedelta(round(year % 1 * _DAYS_A_YEAR)) for year in years]
    gaps = [later - earlier for earlier, later in itertools.pairwise(sorted({*years}))]
    if gaps and all(abs(gap / min(gaps) - round(gap / min(gaps))) < 0.1 for gap in gaps):
        places = dict(
            zip(sorted({*years}), itertools.accumulate([0, *(round(gap / min(gaps)) for gap in gaps)]), strict=True)
        )
        step, first = max(round(min(gaps) * _DAYS_A_YEAR), 1), min(days)
        days = [first + timedelta(step * places[year]) for year in years]
    return Timeline(days, [column], " as decimal years")


def _from_times(sheet: Sheet, column: int) -> Timeline:
    """Plain numbers, whose last decimal place counts as a day."""
    cells = sheet.cells(column)
    for row, cell in enumerate(cells):
        if not (is_number(cell) and 0 <= float(cell) <= _LATEST):
            raise InputError(f"{sheet.place(row)}: {quoted(cell)} is not a time from 0 to {_LATEST:,}. Correct it.")
    times = list(map(Decimal, cells))
    unit = 10 ** max(max(-int(time.normalize().as_tuple().exponent) for time in times), 0)
    if max(times) * unit > _LATEST and min(times) > 1000 and max(times) < 3000:
        return _from_decimal_years(list(map(float, times)), column)
    if max(times) * unit > _LATEST:
        raise InputError(f"{sheet.name}: its times have too many digits. Round them to five.")
    return Timeline([NUMBER_ZERO + timedelta(int(time * unit)) for time in times], [column], " as numbers", unit)


def _from_days(sheet: Sheet, cells: list[str], columns: list[int], order: str | None) -> Timeline:
    """Each different cell is read once."""
    distinct = list(dict.fromkeys(cells))
    days = dict(
        zip(distinct, read_dates(distinct, lambda i: sheet.place(cells.index(distinct[i])), order), strict=True)
    )
    return Timeline(
        [days[cell] for cell in cells], columns, names=Length(months=1) if names_a_month(cells[0]) else None
    )


def _holds_weeks(sheet: Sheet, column: int, system: str | None) -> bool:
    """`2021-01` is a month, unless the column's name or its other cells say otherwise."""
    cells = sheet.cells(column)
    if 2 * sum(weeks.week_in(cell) is not None for cell in cells) <= len(cells):
        return False
    is_named = re.search(_PARTS["week"], sheet.label(column), re.I) is not None
    return is_named or system is not None or Counter(map(is_date, cells))[False] > 1


def _from_dates(sheet: Sheet, column: int, order: str | None, system: str | None) -> Timeline:
    cells, lines = sheet.cells(column), [row.line for row in sheet.rows]
    if not _holds_weeks(sheet, column, system):
        return _from_days(sheet, cells, [column], order)
    numbered = list(map(weeks.week_in, cells))
    if None in numbered:
        odd = numbered.index(None)
        raise InputError(
            f"{sheet.name}, line {lines[odd]}: {quoted(cells[odd])} is not a week. Write it like 1997-W02."
        )
    return _from_weeks(sheet, [week for week in numbered if week], [column], system)


def find_timeline(sheet: Sheet, option: str | None, order: str | None, system: str | None) -> Timeline:
    """Rows that have no time are dropped from the sheet."""
    columns = _columns(sheet, option)
    _drop_other_rows(sheet, columns)
    positions = list(columns.values())
    if not sheet.rows:
        raise InputError(f"{sheet.name}: holds only totals. Give a count for each day, week or month.")
    if "date" in columns:
        return _from_dates(sheet, columns["date"], order, system)
    if "time" in columns:
        return _from_times(sheet, columns["time"])
    if "year" not in columns:
        return _from_numbers(sheet, positions[0], 7 if "week" in columns else 1)
    if "month" in columns:
        texts = ["-".join(parts) for parts in zip(*map(sheet.cells, positions), strict=True)]
        return _from_days(sheet, texts, positions, None)
    numbered = list(zip(*(_whole_numbers(sheet, column) for column in positions), strict=True))
    if odd := next((row for row, (year, _) in zip(sheet.rows, numbered, strict=True) if not 1000 < year < 9000), None):
        raise InputError(f"{sheet.name}, line {odd.line}: the year needs four digits. Correct the line.")
    if "week" in columns:
        return _from_weeks(sheet, numbered, positions, system)
    return Timeline([date(year, 1, 1) + timedelta(day - 1) for year, day in numbered], positions)
