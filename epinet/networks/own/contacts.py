"""Rows with times, made into each link's contacts that do not overlap."""

from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array, helper, kernel
from epinet.errors import InputError
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.times import seconds_in
from epinet.networks.own.reading import Reading
from epinet.networks.record import RANDOM_OFFSET, Contacts

MAX_CONTACTS = 2 * 10**8


class Spans(NamedTuple):
    links: Array
    starts: Array
    ends: Array
    weights: Array


def in_file_units(length: float | str) -> float:
    """A length in words is in seconds."""
    return seconds_in(length) or float(length) if isinstance(length, str) else length


def _check_words(reading: Reading, settings: Settings) -> None:
    duration = settings.get("duration")
    lengths = {**settings, "duration": duration["times"] if isinstance(duration, dict) else duration}
    for key in ("duration", "period", "offset"):
        if seconds_in(str(lengths.get(key))) and not (reading.is_dated() or isinstance(settings["unit"], str)):
            reason = "a length in words needs times that are dates or seconds. If they are, write 'unit' in words too."
            raise Unworkable(f"contacts.{key}", reason)


def _cut_to_record(starts: Array, ends: Array, name: str) -> tuple[Array, Array]:
    if np.isfinite(starts).all() and np.isfinite(ends).all():
        return starts, ends
    known = np.concatenate([times[np.isfinite(times)] for times in (starts, ends)])
    if not len(known):
        raise InputError(f"{name}: no contact has a time. Leave out 'contacts'.")
    return np.maximum(starts, known.min()), np.minimum(ends, known.max())


def _starts_and_durations(reading: Reading, settings: Settings) -> tuple[Array, Array]:
    columns, links = reading.columns, reading.links
    starts = columns["contacts.start"].take()
    if "contacts.end" in columns:
        if {reading.is_dated(), reading.is_dated("contacts.end")} == {True, False}:
            raise InputError(f"{links.place(0)}: one of start and end is a date, and the other a number. Use one kind.")
        starts, ends = _cut_to_record(starts, columns["contacts.end"].take(), links.name)
        if (ends < starts).any():
            row = int(np.argmax(ends < starts))
            raise InputError(f"{links.place(row)}: the contact ends before it starts. Correct the line.")
        return starts, ends - starts
    starts, duration = _cut_to_record(starts, starts, links.name)[0], settings["duration"]
    if "contacts.duration" in columns:
        factor = in_file_units(duration["times"]) if isinstance(duration, dict) else 1.0
        return starts, columns["contacts.duration"].take() * factor
    if in_file_units(duration) <= 0:
        raise Unworkable("contacts.duration", "a contact must last longer than 0. Raise it.")
    return starts, np.full(len(starts), in_file_units(duration))


def row_times(reading: Reading, settings: Settings) -> tuple[Array, Array]:
    """The start and the end of each row, from the first start on. A duration may be negative."""
    if (count := len(reading.links.pairs)) > MAX_CONTACTS:
        raise InputError(f"{reading.links.name}: holds {count:,} contacts; the limit is {MAX_CONTACTS:,}.")
    _check_words(reading, settings)
    starts, durations = _starts_and_durations(reading, settings)
    starts = starts - starts.min()
    return starts, starts + durations


@kernel
def _sweep(spans: Spans, open_spans: Array, merged: Spans) -> int:
    """Cut sorted spans into pieces without overlap, each with the highest weight in force. Returns their number."""
    count = following = 0
    while following < len(spans.links):
        link, time, held = spans.links[following], spans.starts[following], 0
        while True:
            while following < len(spans.links) and spans.links[following] == link and spans.starts[following] <= time:
                open_spans[held] = following
                held, following = held + 1, following + 1
            held, heaviest = _still_open(spans, open_spans, held, time)
            if held == 0:
                break
            end, weight = spans.ends[heaviest], spans.weights[heaviest]
            if following < len(spans.links) and spans.links[following] == link:
                end = min(end, spans.starts[following])
            last = count - 1
            if not (
                count and merged.links[last] == link and merged.ends[last] == time and merged.weights[last] == weight
            ):
                merged.links[count], merged.starts[count], merged.weights[count] = link, time, weight
                count += 1
            merged.ends[count - 1] = time = end
    return count


@helper
def _still_open(spans: Spans, open_spans: Array, held: int, time: float) -> tuple[int, int]:
    """Drop the spans that have ended or can no longer matter. Returns how many stay, and the heaviest."""
    heaviest = -1
    for span in open_spans[:held]:
        if spans.ends[span] > time and (
            heaviest < 0 or (spans.weights[span], spans.ends[span]) > (spans.weights[heaviest], spans.ends[heaviest])
        ):
            heaviest = span
    kept = 0
    for span in open_spans[: held if heaviest >= 0 else 0]:
        if span == heaviest or spans.ends[span] > spans.ends[heaviest]:
            open_spans[kept] = span
            kept += 1
    return kept, heaviest


def without_overlap(spans: Spans) -> Spans:
    order = np.lexsort((spans.starts, spans.links))
    spans = Spans(*(part[order] for part in spans))
    merged = Spans(*(np.empty(2 * len(order), part.dtype) for part in spans))
    count = _sweep(spans, order, merged)
    return Spans(*(part[:count].copy() for part in merged))


def record_of(spans: Spans, link_of: Array, settings: Settings) -> Contacts:
    recorded, period = float(spans.ends.max()), in_file_units(settings.get("period", 0.0))
    offset = RANDOM_OFFSET if settings["offset"] == "random" else in_file_units(settings["offset"])
    if 0 < period < recorded * (1 - 1e-12):
        raise Unworkable("contacts.period", f"the record lasts {recorded:.10g}, which is longer. Give at least that.")
    if offset >= recorded and not period:
        raise Unworkable("contacts.offset", f"the record ends at {recorded:.10g}. Lower it, or give a period.")
    return Contacts(
        link_of=link_of.astype(np.uint32),
        first=np.searchsorted(spans.links, np.arange(spans.links[-1] + 2)),
        starts=spans.starts,
        ends=spans.ends,
        exposure=np.append(0.0, np.cumsum((spans.ends - spans.starts) * spans.weights)),
        unit=in_file_units(settings["unit"]),
        period=period,
        length=period or recorded,
        offset=offset,
    )
