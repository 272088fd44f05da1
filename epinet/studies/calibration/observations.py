"""The data in the model's time: each series as periods that follow each other, up to the end of the forecast."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.data import CountsFile, Data, day_of, time_zero
from epinet.errors import counted
from epinet.inputs.counts import Count, Reports
from epinet.inputs.parameters import read_number
from epinet.models.compartments.particles.kernel import MAX_CUTS
from epinet.models.compartments.particles.weighing import NO_PERIOD_ENDS

_DECIMALS = 9
_SHORTEST_MONTH = 28


class Period(NamedTuple):
    start: float
    end: float
    cases: float = math.nan
    is_used: bool = False
    label: str = ""  # its row's date or number


class _Clock:
    def __init__(self, data: Data, reports: dict[str, Reports]) -> None:
        fields, self.section = data.node.mapping(), data.node
        if len({not own.first.unit for own in reports.values()}) > 1:
            raise data.node.error("some series have dates, and others plain numbers. Give all the same kind.")
        is_dated = not next(iter(reports.values())).first.unit
        self.shift = float(read_number(fields["start"])) if "start" in fields and not is_dated else 0.0
        self.zero, self.until = time_zero(data.node, lambda: list(reports.values())), math.inf
        if until := fields.get("until"):
            self.until = (
                (day_of(until, data.node) - self.zero).days if self.zero else float(read_number(until)) - self.shift
            )

    def period(self, count: Count, usual: int, is_total: bool) -> Period:
        """`usual` is the spacing of the rows."""
        if not self.zero:
            start = round(count.when(count.start.toordinal() - usual) - self.shift, _DECIMALS)
            end = round(start + count.days / count.unit, _DECIMALS)
            return Period(start, end, count.cases, end <= self.until, f"{end + self.shift:g}")
        start = (count.start - self.zero).days
        dated = max(start + count.days - usual, start) if is_total else start
        return Period(start, start + count.days, count.cases, dated <= self.until, str(self.zero + timedelta(dated)))

    def following(self, time: float, first: Count) -> float:
        """The end of a period that begins then."""
        if self.zero and first.days >= _SHORTEST_MONTH and (day := self.zero + timedelta(time)).day == 1:
            return ((day + timedelta(31)).replace(day=1) - self.zero).days
        return round(time + first.days / (first.unit or 1), _DECIMALS)


def _rows(file: CountsFile, reports: Reports, clock: _Clock) -> list[Period]:
    first, reading = reports.first, file.reading
    rows = [clock.period(count, first.days, bool(reading.cumulative)) for count in reports.counts]
    while reading.line_list and (start := rows[0].start - (rows[0].end - rows[0].start)) >= 0:
        rows.insert(0, Period(start, rows[0].start, 0.0, rows[0].is_used or start <= clock.until, "an empty day"))
    for i in [i for i in range(len(rows) - 1) if rows[i].end > rows[i + 1].start]:  # rows that are closer than usual
        boundary = rows[i + 1].start if clock.zero else rows[i].end
        rows[i : i + 2] = rows[i]._replace(end=boundary), rows[i + 1]._replace(start=boundary)
    return rows


def _check(file: CountsFile, rows: list[Period], is_flow: bool, horizon: float) -> None:
    for row in (row for row in rows if row.is_used):
        if row.end < 0 or (row.start < 0 and is_flow):
            raise file.node.error(
                f"the row of {row.label} begins before the model's time 0. Set 'data.start' earlier, or remove the row."
            )
        if row.end > horizon:
            raise file.node.error(
                f"the row of {row.label} ends at time {row.end:g}, and runs end at {horizon:g}. "
                "Raise 'time.measure', or set 'data.until'."
            )
        if row.cases % 1:
            raise file.node.error(f"the row of {row.label} has {row.cases:g}, which is no whole number of cases.")
    if not any(row.is_used for row in rows):
        raise file.node.error("all its rows are later than 'data.until'. Set that later.")


def _without_gaps(rows: list[Period], first: Count, clock: _Clock, horizon: float) -> Iterator[Period]:
    time, count = rows[0].start, 0
    for row in [*(row for row in rows if row.end <= horizon), Period(math.inf, math.inf)]:
        while (
            time < row.start and (end := min(clock.following(time, first), row.start)) <= horizon and count <= MAX_CUTS
        ):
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
    cuts: Array

    @property
    def past_cuts(self) -> int:
        return int(np.searchsorted(self.cuts, self.end, "right"))

    @property
    def times(self) -> Array:
        """At which a period of any series ends."""
        return np.unique([float(period.end) for periods in self.series.values() for period in periods])

    @property
    def counts(self) -> Array:
        """By past cut and series, as the filter reads them."""
        table = np.full((len(self.cuts), len(self.series)), NO_PERIOD_ENDS)
        for column, periods in enumerate(self.series.values()):
            table[self.cuts == periods[0].start, column] = math.nan
            places = np.searchsorted(self.cuts, [period.end for period in periods])
            table[places, column] = [period.cases if period.is_used else math.nan for period in periods]
        return table[: self.past_cuts]

    def rows_at(self, cut: int) -> str:
        found = [
            (name, p) for name, periods in self.series.items() for p in periods if p.is_used and p.end == self.cuts[cut]
        ]
        return f"{found[0][1].label} ({', '.join(f'{name} = {period.cases:g}' for name, period in found)})"

    def account(self, data: Data, states: list[str]) -> Iterator[str]:
        if self.zero:
            yield f"Time 0 is the beginning of {self.zero}, and the model's time is in days."
        for name, periods in self.series.items():
            own, used = data.series[name], [period for period in periods if period.is_used]
            later, names = (
                sum(p.cases >= 0 and not p.is_used for p in periods),
                " or ".join(states[s] for s in own.states),
            )
            what = (
                f"the entries into {names} from time {used[0].start:g}"
                if own.is_flow
                else f"the number in {names} from time {used[0].end:g}"
            )
            rest = f" {counted(later, 'later row')} will be set beside the forecast." * bool(later)
            yield f"{name}: {counted(len(used), 'row')} of {what} to {used[-1].end:g}, with {own.noise} noise.{rest}"


def observations_of(data: Data, horizon: float) -> Observations:
    """Without a horizon, the forecast ends with the last row."""
    reports = {name: file.read() for name, file in data.files.items()}
    clock = _Clock(data, reports)
    rows = {name: _rows(data.files[name], reports[name], clock) for name in reports}
    for name, own in rows.items():
        _check(data.files[name], own, data.series[name].is_flow, horizon)
    horizon = horizon if horizon < math.inf else max(own[-1].end for own in rows.values())
    rows = {name: [row for row in own if row.end >= 0] for name, own in rows.items()}
    series = {name: list(_without_gaps(own, reports[name].first, clock, horizon)) for name, own in rows.items()}
    periods = list(itertools.chain(*series.values()))
    cuts = np.unique([*(period.end for period in periods), *(period.start for period in periods if period.start > 0)])
    if len(cuts) > MAX_CUTS:
        raise data.node.error(f"its periods up to time {horizon:g} are more than {MAX_CUTS:,}. Lower 'time.measure'.")
    return Observations(series, clock.zero, max(period.end for period in periods if period.is_used), cuts.astype(float))
