"""What the caller says of a table of counts, and what the reader gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from epinet.inputs.filters import Filter

NUMBER_ZERO = date(100, 1, 1)  # periods that are only numbered count from here, where no real date lies
DATED, MISSING = ("first", "last"), ("unknown", "zero")
SINCE_LAST = "since_last"
DAY = timedelta(1)


@dataclass(frozen=True)
class Count:
    start: date
    days: int
    cases: float
    unit: int = 0  # the days in a period, if the table only numbers them. `start` is then no real date
    dated: date = field(default=date.min, compare=False)  # the date of its row

    @property
    def end(self) -> date:
        """The day after its last."""
        return self.start + timedelta(self.days)

    def when(self, ordinal: float) -> float:
        """For numbered periods: the number at a day."""
        return (ordinal - NUMBER_ZERO.toordinal()) / self.unit


def shown_day(day: date, unit: int) -> str:
    """As the table has it: a date, or a number."""
    return f"{(day - NUMBER_ZERO).days / unit:.10g}" if unit else str(day)


class Length(NamedTuple):
    """Of a period: so many days, or else so many calendar months."""

    days: int = 0
    months: int = 0

    def after(self, day: date, times: int = 1) -> date:
        year, month = divmod(day.year * 12 + day.month - 1 + times * self.months, 12)
        return date(year, month + 1, 1) + timedelta(day.day - 1 + times * self.days)

    def in_words(self, unit: int = 0) -> str:
        if unit:
            return f"{self.days / unit:g} long"
        names = {Length(1): "a day", Length(7): "a week", Length(0, 1): "a month", Length(0, 12): "a year"}
        return names.get(self) or (f"{self.months} months" if self.months else f"{self.days} days")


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
    period: str | None = None
    end_column: str | None = None
    dated: str | None = None
    missing: str | None = None
    aggregate: str | None = None
    is_prevalence: bool = False  # whether a row counts those in a state, and not new cases
    in_config: bool = False  # whether messages name keys, and not the options of `fit`

    @property
    def is_level(self) -> bool:
        """Whether a row tells how things stand at one moment."""
        return self.is_prevalence or bool(self.cumulative)

    def asking(self, key: str, value: str) -> str:
        """How the user gives this setting."""
        return f"'{key}: {value}'" if self.in_config else f"--{key} {value}"


class Reports(NamedTuple):
    name: str  # of the file
    counts: list[Count]
    written: list[Count]  # as they stand in the table, also if they are running totals
    length: Length  # the usual one
    unknown: list[date]  # the starts of the periods between the rows that have no count
    has_zeros: bool  # whether a period without a row had no cases

    @property
    def unit(self) -> int:
        return self.written[0].unit
