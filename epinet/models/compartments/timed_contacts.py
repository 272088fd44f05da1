"""The clocks of timed links, which run only while their pairs are in contact."""

import math

import numpy as np

from epinet.compiled.jit import helper, inline
from epinet.compiled.sorting import first_above
from epinet.compiled.structs import Integers, Nodes, Reals, Struct


class TimedContacts(Struct):
    """Timed contacts: see `Contacts`."""

    link_of: Nodes
    first: Integers
    starts: Reals
    ends: Reals
    exposure: Reals
    unit: float
    period: float
    length: float
    offset: float
    begin: float  # the offset of this run
    lightest: float  # the lowest weight of a contact


@inline
def in_record(clock: TimedContacts, time: float) -> tuple[float, float]:
    """How often the record has repeated by a time of the model, and the time within it."""
    position = clock.begin + time * clock.unit
    laps = np.floor(position / clock.period) if clock.period else 0.0
    return laps, position - laps * clock.period


@inline
def _weight(clock: TimedContacts, contact: int) -> float:
    return (clock.exposure[contact + 1] - clock.exposure[contact]) / (clock.ends[contact] - clock.starts[contact])


@inline
def _exposure_at(clock: TimedContacts, first: int, last: int, within: float) -> float:
    contact = first_above(clock.ends, first, last, within)
    if contact < last and within > clock.starts[contact]:
        return clock.exposure[contact] + (within - clock.starts[contact]) * _weight(clock, contact)
    return clock.exposure[contact]


@inline
def records_within(clock: TimedContacts, duration: float) -> float:
    """How often any one contact can come in so long a time."""
    return np.ceil(duration * clock.unit / clock.period) if clock.period else 1.0


@helper
def time_after(clock: TimedContacts, slot: int, time: float, exposure: float) -> float:
    """When the link has had this much more exposure. Infinite if the record ends first."""
    first, last = clock.first[clock.link_of[slot]], clock.first[clock.link_of[slot] + 1]
    laps, within = in_record(clock, time)
    goal = _exposure_at(clock, first, last, within) + exposure
    if goal >= clock.exposure[last]:
        if not clock.period:
            return math.inf
        more, rest = divmod(goal - clock.exposure[first], clock.exposure[last] - clock.exposure[first])
        laps, goal = laps + more, clock.exposure[first] + rest
    contact = first_above(clock.exposure, first + 1, last, goal) - 1
    within = clock.starts[contact] + (goal - clock.exposure[contact]) / _weight(clock, contact)
    return max(time, (laps * clock.period + within - clock.begin) / clock.unit)


@helper
def weight_at(clock: TimedContacts, slot: int, time: float) -> float:
    """0 if the pair is not in contact."""
    last, within = clock.first[clock.link_of[slot] + 1], in_record(clock, time)[1]
    contact = first_above(clock.ends, clock.first[clock.link_of[slot]], last, within)
    return _weight(clock, contact) if contact < last and clock.starts[contact] <= within else 0.0


@helper
def has_met(clock: TimedContacts, slot: int, since: float, until: float) -> bool:
    return time_after(clock, slot, since, 0.0) <= until
