"""The data in the model's time: each series as periods that follow each other, up to the end of the forecast."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.data import CountsFile, Data, moment_of, time_zero
from epinet.errors import counted
from epinet.inputs.counts import Reports
from epinet.inputs.counts.reading import NUMBER_ZERO, Length, shown_day
from epinet.inputs.counts.window import used_rows
from epinet.inputs.parameters import read_number
from epinet.models.compartments.filter.binding import Counted, pauses_at
from epinet.models.compartments.filter.memory import MAX_OBSERVATIONS
from epinet.models.compartments.filter.observation_model import NO_PERIOD_ENDS

_DECIMALS = 9
_SHOWN_ROWS = 2  # at each end


class Period(NamedTuple):
    start: float
    end: float
    cases: float = math.nan
    is_used: bool = False
    label: str = ""  # its row's date or number


class _Clock:
    """From the dates or numbers of rows to the model's time."""

    def __init__(self, data: Data, reports: dict[str, Reports]) -> None:
        self.section, fields = data.node, data.node.mapping()
        if len({not own.unit for own in reports.values()}) > 1:
            raise data.node.error("some series have dates, and others plain numbers. Give all the same kind.")
        self.zero = time_zero(data.node, lambda: [(data.files[name], own) for name, own in reports.items()])
        if self.zero and any(own.unit for own in reports.values()):
            raise fields["start"].error("is a date, and the counts have plain numbers. Give the number of time 0.")
        self.shift = float(read_number(fields["start"])) if "start" in fields and not self.zero else 0.0

    def time(self, day: date, unit: int) -> float:
        """At its beginning."""
        return (day - self.zero).days if self.zero else round((day - NUMBER_ZERO).days / unit - self.shift, _DECIMALS)

    def rows(self, file: CountsFile, reports: Reports) -> tuple[list[Period], Length]:
        unit, until = reports.unit, self.section.mapping().get("until")
        zero = self.zero or NUMBER_ZERO + timedelta(math.ceil(round(self.shift * unit, _DECIMALS)))
        since, last = (moment_of(node, self.section, unit) if node else None for node in (file.since, until))
        if until and unit:
            last = NUMBER_ZERO + timedelta(math.floor(read_number(until) * unit))
        with file.named_errors():
            used = used_rows(reports, file.reading, since, last, zero)
        return [
            Period(
                self.time(count.start, unit),
                self.time(count.end, unit),
                count.cases,
                count.dated <= (last or date.max),
                shown_day(count.dated, unit),
            )
            for count in used.counts
        ], used.length

    def following(self, time: float, length: Length, unit: int) -> float:
        """The end of a period that begins then."""
        if self.zero:
            return self.time(length.after(self.zero + timedelta(time)), unit)
        return round(time + length.days / unit, _DECIMALS)


def _check(file: CountsFile, rows: list[Period], horizon: float) -> None:
    for row in (row for row in rows if row.is_used):
        if row.end > horizon:
            raise file.node.error(
                f"the row of {row.label} ends at time {row.end:g}, and runs end at {horizon:g}. "
                "Raise 'time.measure', or set 'data.until'."
            )
        if row.cases % 1:
            raise file.node.error(f"the row of {row.label} has {row.cases:g}, which is no whole number of cases.")
    if not any(row.is_used for row in rows):
        raise file.node.error("all its rows are later than 'data.until'. Set that later.")


def _without_gaps(rows: list[Period], following: Callable[[float], float], horizon: float) -> Iterator[Period]:
    time, count = rows[0].start, 0
    for row in [*(row for row in rows if row.end <= horizon), Period(math.inf, math.inf)]:
        while time < row.start and (end := min(following(time), row.start)) <= horizon and count <= MAX_OBSERVATIONS:
            yield Period(time, end)
            time, count = end, count + 1
        if row.end <= horizon:
            yield row
            time = row.end


@dataclass(frozen=True)
class Observations:
    series: dict[str, list[Period]]
    zero: date | None  # of the model's time
    end: float  # of the last row that is used
    observation_times: Array
    pauses_early: bool  # whether what happens at the very end of a period belongs to the next, as for dates

    @property
    def pauses(self) -> Array:
        return pauses_at(self.observation_times, self.pauses_early)

    @property
    def last_pause(self) -> float:
        """Within the data."""
        return float(self.pauses[self.past_observations - 1])

    @property
    def past_observations(self) -> int:
        return int(np.searchsorted(self.observation_times, self.end, "right"))

    @property
    def times(self) -> Array:
        """At which a period of any series ends."""
        return np.unique([float(period.end) for periods in self.series.values() for period in periods])

    @property
    def counts(self) -> Array:
        """By past observation and series, as the filter reads them."""
        table = np.full((len(self.observation_times), len(self.series)), NO_PERIOD_ENDS)
        for column, periods in enumerate(self.series.values()):
            table[self.observation_times == periods[0].start, column] = math.nan
            places = np.searchsorted(self.observation_times, [period.end for period in periods])
            table[places, column] = [period.cases if period.is_used else math.nan for period in periods]
        return table[: self.past_observations]

    def rows_at(self, observation: int) -> str:
        found = [
            (name, p)
            for name, periods in self.series.items()
            for p in periods
            if p.is_used and p.end == self.observation_times[observation]
        ]
        return f"{found[0][1].label} ({', '.join(f'{name} = {period.cases:g}' for name, period in found)})"

    def _row_in_words(self, period: Period, is_flow: bool) -> str:
        times = f"from time {period.start:g} to {period.end:g}" if is_flow else f"at time {period.end:g}"
        if not self.zero:
            return f"row {period.label}: {period.cases:,.0f} {times}"
        first, last = (self.zero + timedelta(time) for time in (period.start, period.end - 1))
        days = f"{first:%a} {first} to {last:%a} {last}" if first < last and is_flow else f"{last:%a} {last}"
        return f"{days if is_flow else f'the end of {days}'}: {period.cases:,.0f} {times}"

    def account(self, data: Data, states: list[str], shows_rows: bool = False) -> Iterator[str]:
        if self.zero:
            yield f"Time 0 is the beginning of {self.zero}, and the model's time is in days."
        for name, periods in self.series.items():
            own, used = data.series[name], [period for period in periods if period.is_used]
            later = sum(p.cases >= 0 and not p.is_used for p in periods)
            names = " or ".join(states[s] for s in own.states)
            what = (
                f"the entries into {names} from time {used[0].start:g}"
                if own.is_flow
                else f"the number in {names} from time {used[0].end:g}"
            )
            rest = f" {counted(later, 'later row')} will be set beside the forecast." * bool(later)
            yield f"{name}: {counted(len(used), 'row')} of {what} to {used[-1].end:g}, with {own.noise} noise.{rest}"
            yield from _reports_in_words(name, own)
            rows = [f"  {self._row_in_words(period, own.is_flow)}" for period in used * shows_rows]
            yield from (
                rows if len(rows) <= 2 * _SHOWN_ROWS + 1 else [*rows[:_SHOWN_ROWS], "  ...", *rows[-_SHOWN_ROWS:]]
            )


def _check_delays(data: Data, series: dict[str, list[Period]]) -> None:
    """Entries are summed at each whole time."""
    for name, delay in ((name, own.delay) for name, own in data.series.items() if own.delay):
        for period in (own for own in series[name] if own.start % 1 or own.end % 1):
            reason = f"needs rows from one whole time to another, and one goes from {period.start:g} to {period.end:g}."
            raise delay.drawn.node.error(f"{reason} Choose a smaller unit of time.")
        if (end := series[name][-1].end) > MAX_OBSERVATIONS:
            reason = f"is followed for at most {MAX_OBSERVATIONS:,} units of time, and the rows go on to {end:g}."
            raise delay.drawn.node.error(f"{reason} Choose a larger unit of time.")


def _reports_in_words(name: str, own: Counted) -> Iterator[str]:
    if own.delay:
        given = ", ".join(f"{key} {amount.plain}" for key, amount in own.delay.drawn.amounts.items())
        yield f"{name}: entries are reported after a delay ({own.delay.drawn.family}, {given}), rounded to whole days."
    if own.weekday:
        factors = (f"{one.plain:.3f}" if isinstance(one.plain, float) else one.plain for one in own.weekday)
        yield f"{name}: the factors of the weekdays, from Monday, are {', '.join(factors)}."


def observations_of(data: Data, horizon: float) -> Observations:
    """Without a horizon, the forecast ends with the last row."""
    reports = {name: file.read() for name, file in data.files.items()}
    clock, series = _Clock(data, reports), {}
    found = {name: clock.rows(data.files[name], reports[name]) for name in reports}
    for name, (rows, _) in found.items():
        _check(data.files[name], rows, horizon)
    horizon = horizon if horizon < math.inf else max(rows[-1].end for rows, _ in found.values())
    for name, (rows, length) in found.items():
        following = functools.partial(clock.following, length=length, unit=reports[name].unit)
        series[name] = list(_without_gaps(rows, following, horizon))
    periods = list(itertools.chain(*series.values()))
    ends = [*(period.end for period in periods), *(period.start for period in periods if period.start > 0)]
    observation_times = np.unique(ends)
    _check_delays(data, series)
    if len(observation_times) > MAX_OBSERVATIONS:
        raise data.node.error(
            f"its periods up to time {horizon:g} are more than {MAX_OBSERVATIONS:,}. Lower 'time.measure'."
        )
    return Observations(
        series,
        clock.zero,
        max(period.end for period in periods if period.is_used),
        observation_times.astype(float),
        bool(clock.zero),
    )
