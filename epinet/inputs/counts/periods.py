"""The stretch of time that each row's date stands for: as the user says, or else as the whole file shows."""

import bisect
import itertools
import logging
import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

from epinet.errors import InputError, quoted
from epinet.inputs.counts.reading import DAY, SINCE_LAST, Count, Length, Reading, shown_day
from epinet.inputs.counts.timeline import Timeline
from epinet.inputs.parameters import is_number

log = logging.getLogger("epinet")

ENDING = re.compile(r"end(ing|ed|s)?(date|day|on)?$|^edate$|^(to|until|through|we)$|dateto|(date)?report(ed|date)|asof")
_BEGINNING = re.compile(r"start|begin|commenc|^sdate$|^from$|weekof|^wc$")
_SHORTEST_MONTH, _LONGEST = 28, 4000  # days
_MOSTLY = 0.8  # the share of the gaps that makes a long one the rule, beside a few shorter ones
_FEWEST_GAPS = 3  # that show a rhythm
_MONDAY = 0


def _gaps(days: list[date]) -> list[int]:
    return [(later - earlier).days for earlier, later in itertools.pairwise(days)]


def _is_month_end(day: date) -> bool:
    return (day + DAY).day == 1


def _usual(pairs: list[tuple[date, date]], unit: int) -> Length:
    """From pairs of neighbouring dates. Rows may be absent, so the shortest gap counts if the others are multiples."""
    gaps = [(later - earlier).days for earlier, later in pairs]
    mode, times = max(Counter(gaps).items(), key=lambda item: (item[1], -item[0]))
    months = [(later.year - earlier.year) * 12 + later.month - earlier.month for earlier, later in pairs]
    is_aligned = all(one.day == other.day or (_is_month_end(one) and _is_month_end(other)) for one, other in pairs)
    if not unit and min(months) > 0 and (is_aligned or _SHORTEST_MONTH < mode <= 31):
        return Length(months=math.gcd(*months))
    has_rhythm = mode >= 5 and times >= _MOSTLY * len(gaps)
    return Length(min(gaps) if math.gcd(*gaps) == min(gaps) and not has_rhythm else mode)


def read_length(text: str, unit: int, key: str, name: str) -> Length:
    """`unit` is that of a table of numbered periods, in which a day is 1 unless the numbers are of weeks."""
    day = unit if unit not in (0, 7) else 1
    words = {"day": Length(day), "week": Length(7 * day)} | ({} if unit else {"month": Length(months=1)})
    days = float(text) * (unit or 1) if is_number(text) else 0.0
    if text not in words and not (1 <= days <= _LONGEST * day and abs(days - round(days)) < 1e-9):
        numbers = "a number with no more decimals than the times have" if unit else "a whole number of days"
        raise InputError(f"{name}: {key}: {quoted(text)} is no length of a row. Give {', '.join(words)} or {numbers}.")
    return words.get(text) or Length(round(days))


@dataclass
class Calendar:
    """The dates of one series, among those of its file."""

    name: str
    how: Reading
    timeline: Timeline
    header: str  # over the dates, in lower case and without spaces
    own: list[date]  # these two are sorted, and hold each date once
    in_file: list[date]
    picks_dates: bool  # whether the wanted rows are all that their dates have, as Sundays' are

    def _warn(self, text: str) -> None:
        log.warning("%s: %s", self.name, text)

    def _asking_period(self, length: Length) -> str:
        named = {Length(1): "day", Length(7): "week"}.get(length, str(length.days))
        value = f"{length.days / self.timeline.unit:g}" if self.timeline.unit else "month" if length.months else named
        return self.how.asking("period", value)

    def _neighbours(self) -> list[tuple[date, date]]:
        """Each own date with those before and after it in the file."""
        places = {bisect.bisect(self.in_file, day) - side for day in self.own for side in (0, 1)} - {
            0,
            len(self.in_file),
        }
        return [(self.in_file[place - 1], self.in_file[place]) for place in sorted(places)]

    def _of_one_date(self) -> Length:
        if self.timeline.unit or self.timeline.names or self.how.is_level:
            return self.timeline.names or Length(self.timeline.unit or 1)
        raise InputError(
            f"{self.name}: has one date, which does not show how long its period is. "
            f"Say so, as in {self._asking_period(Length(7))}."
        )

    def length(self, has_ends: bool) -> Length:
        how, unit = self.how, self.timeline.unit
        if how.period not in (None, SINCE_LAST):
            return read_length(how.period or "", unit, "period", self.name)
        if len(self.in_file) == 1:
            return Length(1) if has_ends else self._of_one_date()
        length = _usual(self._neighbours(), unit)
        if len(self.own) <= _FEWEST_GAPS or self.picks_dates or how.period:
            return length
        own = _usual(list(itertools.pairwise(self.own)), unit)
        if own == length or (len({*_gaps(self.own)}) > 1 and not own.months):
            return length
        self._warn(
            f"the wanted rows are further apart than the file's others, and each is taken to be {own.in_words(unit)}. "
            f"Confirm that with {self._asking_period(own)}, or give {self._asking_period(length)}."
        )
        return own

    def _is_dated_last(self, length: Length) -> bool:
        if self.timeline.names:
            return False
        if self.how.dated or self.how.period == SINCE_LAST:
            return self.how.dated != "first"
        if self.timeline.unit or ENDING.search(self.header) or _BEGINNING.search(self.header):
            return bool(self.timeline.unit) or not _BEGINNING.search(self.header)
        return self.how.is_level or bool(length.months and all(map(_is_month_end, self.own)))

    def _span(self, day: date, length: Length, is_last: bool) -> tuple[date, date]:
        """A count of a month is of that in which its date lies, unless the date is said to be its first or last day."""
        is_exact = self.how.is_level or (self.how.dated and day.day > 1 and not _is_month_end(day))
        if length.months and (self.timeline.names or not is_exact):
            start = length.after(Length(months=1).after(day.replace(day=1)), -1) if is_last else day.replace(day=1)
            return start, length.after(start)
        end = day if self.timeline.unit else day + DAY  # a plain number is a moment, and a date a whole day
        return (length.after(end, -1), end) if is_last else (day, length.after(day))

    def _check_guesses(self, length: Length, is_last: bool) -> None:
        how, unit, said = self.how, self.timeline.unit, f"each row is taken to be {length.in_words(self.timeline.unit)}"
        is_even = length.months or all(gap % length.days == 0 for gap in _gaps(self.own))
        is_common = unit or length.months or length.days in (1, 7)
        if not (how.period or how.is_level or (is_even and is_common)):
            cause = "as the gaps between the dates suggest" if is_even else "though the dates are unevenly spaced"
            self._warn(
                f"{said}, {cause}. Confirm that with {self._asking_period(length)}, or give another period, "
                f"or {how.asking('period', SINCE_LAST)}."
            )
        is_told = how.dated or is_last or self.timeline.names or _BEGINNING.search(self.header)
        if length.days > 1 and not is_told and (length.days != 7 or self.own[0].weekday() != _MONDAY):
            self._warn(
                f"{said} that begins on its date, such as {self.own[0]:%A} {self.own[0]}. If the date is its last "
                f"day, as in many weekly reports, give {how.asking('dated', 'last')}; otherwise "
                f"{how.asking('dated', 'first')}."
            )

    def _without_overlaps(self, counts: list[Count], is_last: bool) -> list[Count]:
        """Of two rows that are closer than usual, each keeps the end of its period that its date names."""
        for i, (one, other) in enumerate(itertools.pairwise(counts)):
            if one.end <= other.start:
                continue
            if (self.how.period or self.how.end_column) and not self.how.is_level:
                days = " and ".join(shown_day(own.dated, own.unit) for own in (one, other))
                raise InputError(f"{self.name}: the periods of {days} overlap. Check 'period' and these rows.")
            if is_last:
                counts[i + 1] = replace(other, start=one.end, days=(other.end - one.end).days)
            else:
                counts[i] = replace(one, days=(other.start - one.start).days)
        return counts

    def _up_to(self, ends: dict[date, date]) -> dict[date, tuple[date, date]]:
        """An end is a period's last day, unless each is the next row's first."""
        for day in (day for day, end in ends.items() if end < day):
            raise InputError(f"{self.name}: the period of {day} ends before it, on {ends[day]}. Check that row.")
        is_next_start = len(ends) > 1 and 2 * sum(end != day and end in ends for day, end in ends.items()) >= len(ends)
        return {day: (day, end if is_next_start else end + DAY) for day, end in ends.items()}

    def spans(self, length: Length, reported: list[date], ends: dict[date, date]) -> dict[date, tuple[date, date]]:
        """For each own date: its period's first day, and the day after its last."""
        if ends:
            return self._up_to(ends)
        is_last = self._is_dated_last(length)
        self._check_guesses(length, is_last)
        spans = {day: self._span(day, length, is_last) for day in self.own}
        if self.how.period == SINCE_LAST:
            spans |= {day: (spans[before][1], spans[day][1]) for before, day in itertools.pairwise(reported)}
        return spans

    def counts(self, cases: dict[date, float], spans: dict[date, tuple[date, date]], length: Length) -> list[Count]:
        found = [
            Count(spans[day][0], (spans[day][1] - spans[day][0]).days, number, self.timeline.unit, day)
            for day, number in sorted(cases.items())
        ]
        is_shortened = self.how.period == SINCE_LAST
        return found if is_shortened else self._without_overlaps(found, self._is_dated_last(length))

    def absent(self, spans: dict[date, tuple[date, date]], length: Length) -> Iterator[Count]:
        """The periods within the file's time that have no row, each without cases."""
        is_last, unit = self._is_dated_last(length), self.timeline.unit
        whole = {day: self._span(day, length, is_last) for day in self.in_file}
        taken = sorted(((whole if self.picks_dates else {}) | spans).values())
        time, stop = whole[self.in_file[0]][0], whole[self.in_file[-1]][1]
        for start, end in [*taken, (stop, stop)]:
            while (following := length.after(time)) <= start:
                last = following if unit else following - DAY
                yield Count(time, (following - time).days, 0.0, unit, last if is_last else time)
                time = following
            time = max(time, end)
