"""Each node's timed contacts, laid end to end in the order of their starts, with guides that spare all searching."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, inline
from epinet.compiled.machine import prefetch, signed
from epinet.compiled.structs import Nodes, Reals, Struct, record
from epinet.networks.record import Contacts, Network

MAX_CONTACTS = 4 * 10**6  # they take 80 bytes each. A longer record has no timeline
_PARTS = 64  # of the record, at most
ENCOUNTER = record(
    before=float,  # the exposure of earlier ones
    start=float,
    per_weight=float,
    slot=np.uint32,
)


class Timeline(Struct):
    encounters: Annotated[Array, ENCOUNTER]  # and one more at the end
    by_exposure: Nodes  # for even steps of exposure, the encounter in which each lies
    per_exposure: float
    by_time: Reals  # for each node and each part of the record, the exposure that is over by then; and one more
    parts: int
    per_time: float


def _exposure_over(owners: Array, encounters: Array, ends: Array, nodes: int, parts: int, length: float) -> Array:
    """Up to a node's first encounter that has not ended before each part."""
    cells = owners.astype(np.int64) * parts + np.minimum(ends * (parts / length) + 1e-6, parts - 1).astype(np.int64)
    return np.asarray(encounters["before"][np.searchsorted(np.maximum.accumulate(cells), np.arange(nodes * parts + 1))])


def timeline_of(network: Network, contacts: Contacts) -> Timeline:
    if not 0 < len(contacts.starts) <= MAX_CONTACTS:
        return Timeline()
    links = contacts.link_of[: network.slots]
    counts = np.diff(contacts.first)[links]
    slots = np.repeat(np.arange(network.slots, dtype=np.uint32), counts)
    which = np.arange(len(slots)) + (contacts.first[links] - np.cumsum(counts) + counts)[slots]
    order = np.lexsort((contacts.starts[which], network.sources()[slots]))
    which, slots = which[order], slots[order]
    starts, ends, exposures = contacts.starts[which], contacts.ends[which], np.diff(contacts.exposure)[which]
    encounters = np.zeros(len(which) + 1, ENCOUNTER)
    encounters["before"][1:] = np.cumsum(exposures)
    encounters["start"][:-1] = starts
    encounters["per_weight"][:-1] = (ends - starts) / exposures
    encounters["slot"][:-1] = slots
    per_exposure, parts = len(which) / encounters["before"][-1], min(_PARTS, 1 + len(which) // network.nodes)
    steps = (encounters["before"][1:] * per_exposure).astype(np.int64)
    return Timeline(
        encounters=encounters,
        by_exposure=np.searchsorted(steps, np.arange(len(which) + 1)).astype(np.uint32),
        per_exposure=per_exposure,
        by_time=_exposure_over(network.sources()[slots], encounters, ends, network.nodes, parts, contacts.length),
        parts=parts,
        per_time=parts / contacts.length,
    )


@inline
def exposure_over(timeline: Timeline, node: int, within: float) -> float:
    """Of the encounters before the node's, and some of its own that are over by this time of the record."""
    return timeline.by_time[node * timeline.parts + int(min(max(within, 0) * timeline.per_time, timeline.parts - 1))]


@inline
def fetch_encounter(timeline: Timeline, exposure: float) -> None:
    place = signed(timeline.by_exposure[int(exposure * timeline.per_exposure)])
    prefetch(timeline.encounters, place)
    prefetch(timeline.encounters, place + 2)


@inline
def encounter_at(timeline: Timeline, exposure: float) -> int:
    place = signed(timeline.by_exposure[int(exposure * timeline.per_exposure)])
    while timeline.encounters[place + 1].before <= exposure:
        place += 1
    return place
