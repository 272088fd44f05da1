"""Running totals, and counts that take earlier cases back."""

import itertools
import logging
from dataclasses import replace

from epinet.errors import InputError, counted
from epinet.inputs.counts.reading import Count, Reading, shown_day

log = logging.getLogger("epinet")

_MIN_TOTALS = 6  # fewer counts can rise by chance
_RESTART = 0.2  # a running total that falls to less than this share has begun anew


def _without_slips(totals: list[Count]) -> tuple[list[Count], list[Count]]:
    """The totals, and apart from them those that fall to next to nothing or leap up, and then go on as before."""
    kept, slips, dip = totals[:1], list[Count](), list[Count]()
    for total in totals[1:]:
        if total.cases >= _RESTART * kept[-1].cases:
            is_back = total.cases >= kept[-1].cases
            slips, kept, dip = slips + dip * is_back, kept + dip * (not is_back) + [total], []
        elif not dip and len(kept) > 1 and 0 < kept[-2].cases <= total.cases:
            slips, kept = [*slips, kept[-1]], [*kept[:-1], total]
        else:
            dip.append(total)
    return kept + dip, slips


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


def _tell_of_breaks(slips: list[Count], restarts: list[Count], name: str) -> None:
    for totals, what in (
        (slips, "is out of line with those around it, and is left out"),
        (restarts, "is far below the one before, and is taken as a new start"),
    ):
        if totals:
            first, more = totals[0], f" So is that of {counted(len(totals) - 1, 'more date')}." * (len(totals) > 1)
            day = shown_day(first.dated, first.unit)
            log.warning("%s: the running total of %s, %g, %s.%s", name, day, first.cases, what, more)


def differences(totals: list[Count], name: str) -> list[Count]:
    """The cases between one total and the next. A correction downwards lowers the totals before it."""
    if (lowest := min(total.cases for total in totals)) < 0:
        raise InputError(f"{name}: a running total of {lowest:g} is below 0. Leave that cell empty.")
    (totals, slips), counts = _without_slips(totals), []
    _tell_of_breaks(slips, [stretch[0] for stretch in _stretches(totals)[1:]], name)
    for stretch in _stretches(totals):
        levels = list(itertools.accumulate((total.cases for total in reversed(stretch)), min))[::-1]
        if lowered := sum(level < total.cases for level, total in zip(levels, stretch, strict=True)):
            log.warning("%s: %s lowered, to meet a later correction.", name, counted(lowered, "running total"))
        for (before, low), (total, high) in itertools.pairwise(zip(stretch, levels, strict=True)):
            counts.append(replace(total, start=before.end, days=(total.end - before.end).days, cases=high - low))
    if not counts:
        raise InputError(f"{name}: running totals need two dates or more. Leave out --cumulative.")
    return counts


def corrected(counts: list[Count], name: str) -> list[Count]:
    """A negative count takes its cases from the latest counts before it."""
    owed, found = 0.0, []
    for count in reversed(counts):
        found.append(replace(count, cases=max(count.cases - owed, 0.0)))
        owed = max(owed - count.cases, 0.0)
    if negative := [count.cases for count in counts if count.cases < 0]:
        if owed:
            raise InputError(
                f"{name}: a count of {min(negative):g} takes back more cases than came before it. "
                "If it stands for a missing count, leave the cell empty."
            )
        number = counted(len(negative), "negative count")
        log.warning("%s: %s, taken as corrections. They lower the counts before them.", name, number)
    return found[::-1]


def refuse_totals(counts: list[Count], name: str, how: Reading) -> None:
    if not _looks_cumulative(_without_slips(counts)[0]):
        return
    steps = [later.cases - earlier.cases for earlier, later in itertools.pairwise(counts)]
    keys, options = "Say 'form: running_totals', or else 'form: counts'.", "Pass --cumulative, or else --no-cumulative."
    message = f"{name}: the counts look like running totals. {keys if how.in_config else options}"
    if max(steps[-2:]) < max(steps) / 2:
        raise InputError(message)
    log.warning("%s", message)  # they still rise fast, as the first half of an epidemic does
