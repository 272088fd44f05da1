"""Numbered weeks. ISO's start on Monday, and the CDC's (MMWR) on Sunday, so that their years differ in length."""

import itertools
import re
from datetime import date, timedelta

from epinet.errors import InputError

SYSTEMS = ("iso", "mmwr")
_FIRST_WEEKDAY = {"iso": 0, "mmwr": 6}

Week = tuple[int, int]  # the year, and the number in it


def week_in(cell: str) -> Week | None:
    """`2014-W41`, `2014-41`, `201441` and the like."""
    found = re.fullmatch(r"((?:1[89]|2[01])\d\d)[\s_/.-]*(?:w|wk|week|kw)?[\s_.-]*(\d\d?)", cell, re.I)
    return (int(found[1]), int(found[2])) if found and int(found[2]) else None


def _first_day(year: int, system: str) -> date:
    """In both systems, week 1 is the one with 4 January."""
    fourth = date(year, 1, 4)
    return fourth - timedelta((fourth.weekday() - _FIRST_WEEKDAY[system]) % 7)


def start_of(week: Week, system: str) -> date | None:
    start = _first_day(week[0], system) + timedelta(weeks=week[1] - 1)
    return start if week[1] > 0 and start < _first_day(week[0] + 1, system) else None


def tell_system(weeks: list[Week], likelier: str) -> str:
    """The system in which all these weeks exist, and in which fewer are missing at the turns of years."""

    def misfit(system: str) -> tuple[int, int]:
        starts = [start_of(week, system) for week in sorted(set(weeks))]
        gaps = sum((b - a).days > 7 for a, b in itertools.pairwise(filter(None, starts)))
        return starts.count(None), gaps

    return min(SYSTEMS, key=lambda system: (misfit(system), system != likelier))


def starts_of(weeks: list[Week], lines: list[int], system: str, name: str) -> list[date]:
    starts = [start_of(week, system) for week in weeks]
    if None in starts:
        year, number = weeks[starts.index(None)]
        raise InputError(
            f"{name}, line {lines[starts.index(None)]}: {year} has no {system.upper()} week {number}. "
            "Correct the line, or choose the other kind of weeks with --weeks."
        )
    return [start for start in starts if start]
