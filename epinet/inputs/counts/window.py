"""The rows of a series that are used, and their sums over longer periods."""

import logging
from dataclasses import replace
from datetime import date

from epinet.errors import InputError, counted
from epinet.inputs.counts.periods import read_length
from epinet.inputs.counts.reading import DAY, SINCE_LAST, Count, Length, Reading, Reports, shown_day

log = logging.getLogger("epinet")


def _zeros_before(reports: Reports, origin: date) -> list[Count]:
    first, length, zeros = reports.counts[0], reports.length, list[Count]()
    while (start := length.after(first.start, -1)) >= origin:
        first = replace(
            first, start=start, days=(first.start - start).days, cases=0.0, dated=length.after(first.dated, -1)
        )
        zeros.append(first)
    return zeros[::-1]


def _tell_of_gaps(reports: Reports, how: Reading, first: date, last: date) -> None:
    gaps = [day for day in reports.unknown if first <= day <= last]
    if gaps and not (how.missing or how.is_level):
        log.warning(
            "%s: no count for %s, such as that from %s. They are left out: confirm that with %s. If an absent row "
            "means no cases, give %s; if the next row holds them, %s.",
            *(reports.name, counted(len(gaps), "period"), shown_day(gaps[0], reports.unit)),
            *(how.asking("missing", "unknown"), how.asking("missing", "zero"), how.asking("period", SINCE_LAST)),
        )


def _aggregated(counts: list[Count], length: Length, name: str) -> list[Count]:
    """A period of which a part has no count has none."""
    origin, unit, parts = counts[0].start, counts[0].unit, dict[int, list[Count]]()
    for count in counts:
        number = (count.start - origin).days // length.days
        if count.end > length.after(origin, number + 1):
            raise InputError(
                f"{name}: aggregate: the row of {shown_day(count.dated, unit)} reaches into the next period. "
                "Choose a multiple of the rows' own length, or another 'from'."
            )
        parts.setdefault(number, []).append(count)
    whole = [own for own in parts.values() if sum(count.days for count in own) == length.days]
    if not whole:
        raise InputError(f"{name}: aggregate: no such period has a count for each of its days. Check 'missing'.")
    is_cut_short = counts[-1].end < length.after(origin, max(parts) + 1)
    if lacking := len(parts) - len(whole) - is_cut_short:
        log.warning("%s: aggregate: left out %s of which a part has no count.", name, counted(lacking, "period"))
    if is_cut_short:
        log.info("%s: aggregate: the last period is incomplete, and is left out.", name)
    last_days = [own[-1].end if unit else own[-1].end - DAY for own in whole]
    return [
        Count(own[0].start, length.days, sum(count.cases for count in own), unit, day)
        for own, day in zip(whole, last_days, strict=True)
    ]


def used_rows(
    reports: Reports, how: Reading, since: date | None, until: date | None = None, zero: date | None = None
) -> Reports:
    """Those dated `since` or later that do not begin before `zero`. `until` only ends the search for gaps."""
    origin = max(since or date.min, zero or date.min)
    counts = (_zeros_before(reports, origin) if reports.has_zeros and origin > date.min else []) + reports.counts
    kept = [
        count
        for count in counts
        if count.dated >= (since or date.min)
        and (count.end if how.is_prevalence else count.start) >= (zero or date.min)
    ]
    if not kept:
        last = shown_day(counts[-1].dated, reports.unit)
        raise InputError(f"{reports.name}: its last row, of {last}, is too early to be used. Check 'from' and 'start'.")
    if early := len(counts) - len(kept):
        first = shown_day(kept[0].dated, reports.unit)
        log.info("%s: left out %s before that of %s.", reports.name, counted(early, "row"), first)
    _tell_of_gaps(reports, how, kept[0].start, until or date.max)
    if not how.aggregate:
        return reports._replace(counts=kept)
    length = read_length(how.aggregate, reports.unit, "aggregate", reports.name)
    return reports._replace(counts=_aggregated(kept, length, reports.name), length=length)
