"""The events that are to come, in a ring of buckets of time. A bucket is sorted only when its turn has come.

So the next events are known early, and their memory can be fetched ahead. Events in the bucket at hand, those beyond
the ring, and those of interventions go into a heap. With buckets of a poor width it is only slower, and never wrong.
"""

import math
from typing import Annotated, Any

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import lowest_bit, prefetch, shift_down, signed
from epinet.compiled.structs import Codes, Integers, Struct, record
from epinet.networks.base import Allocate

# At one instant, events come in the order of their kinds, and then in that of their rules.
EXIT, LINK, MEETING, OWN_RATE, HAZARD, STOP, START, TICK, TRACE, CHECK, SNAPSHOT = range(11)
EVENT = record(
    time=float,
    until=float,  # the end of the source's stay
    node=np.int32,  # that may change; or the group of an intervention
    source=np.int32,
    slot=np.uint32,  # of the link
    stamp=np.uint32,  # how often the source had changed
    rule=np.int16,  # or the intervention
    kind=np.int16,
    epoch=np.int32,  # how often the highest rates had been raised
)
BUCKET = record(count=np.int32, chunk=np.int32)  # its newest chunk, which may not be full
RING = 4096
CHUNK = 16  # events
LOOK_AHEAD = 16  # `today` has this many spare events
_LINES = CHUNK * EVENT.itemsize // 64  # of the cache, in a chunk
_FAR = 2.0**52  # buckets cannot be told apart from here on
_NO_BUCKET = 2**62
_FEW = 6  # events, which are sorted without bins
_MAX_SHIFTS = 16  # for each event, beyond which a bucket is too clumped for bins

Event = Any  # a row of EVENT


class Queue(Struct):
    per_time: float  # buckets
    current: int  # the bucket at hand, counted from time 0
    following: int  # the first later one that holds an event
    buckets: Annotated[Array, BUCKET]
    in_use: Integers  # a bit for each bucket
    chunks: Annotated[Array, EVENT]
    older: Codes  # by chunk: the one before it in its bucket, or the next free one
    free: int
    unused: int  # the first chunk that has never been handed out
    today: Annotated[Array, EVENT]  # the bucket at hand, sorted
    cursor: int
    today_count: int
    bins: Codes
    heap: Annotated[Array, EVENT]  # when it is empty, its first time is infinite
    heap_count: int
    held: Annotated[Array, EVENT]  # an event that was taken from the heap, and a spare one
    size: int
    is_full: bool  # whether an event has been lost for lack of room. The run is then done again


def make_room(queue: Queue, new: Allocate, events: int) -> None:
    """Memory that no event reaches is never touched, and so costs nothing."""
    chunks = events // CHUNK + RING
    queue.chunks, queue.older = new(chunks * CHUNK, EVENT), new(chunks, np.int32)
    queue.today, queue.bins = new(events // 2 + LOOK_AHEAD, EVENT), new(events + 1, np.int32)
    queue.heap = new(events // 2, EVENT)


def new_queue(new: Allocate, events: int) -> Queue:
    queue = Queue(buckets=np.zeros(RING, BUCKET), in_use=np.zeros(RING // 64, np.int64), held=np.zeros(2, EVENT))
    make_room(queue, new, events)
    return queue


@helper
def clear(queue: Queue, time: float, width: float) -> None:
    for word in range(len(queue.in_use) if queue.size or queue.is_full else 0):
        while queue.in_use[word]:
            queue.buckets[64 * word + lowest_bit(queue.in_use[word])].count = 0
            queue.in_use[word] &= queue.in_use[word] - 1
    queue.per_time, queue.following, queue.free = 1 / width, _NO_BUCKET, -1
    queue.current = int(min(time * queue.per_time, _FAR))
    queue.unused = queue.cursor = queue.today_count = queue.heap_count = queue.size = 0
    queue.is_full, queue.heap[0].time = False, math.inf


@inline
def _comes_before(time: float, kind: int, rule: int, other: Event) -> bool:
    return time < other.time or (
        time == other.time and (kind < other.kind or (kind == other.kind and rule < other.rule))
    )


@helper
def _place_in_heap(queue: Queue, time: float, kind: int, rule: int) -> int:
    place = queue.heap_count
    queue.heap_count += 1
    while place and _comes_before(time, kind, rule, queue.heap[(place - 1) >> 1]):
        queue.heap[place] = queue.heap[(place - 1) >> 1]
        place = (place - 1) >> 1
    return place


@helper
def _pop_heap(queue: Queue) -> None:
    """Into `held`."""
    heap, count, place = queue.heap, queue.heap_count - 1, 0
    queue.held[0], queue.heap_count, last = heap[0], count, heap[count]
    while 2 * place + 1 < count:
        child = 2 * place + 1
        right = heap[child + 1]
        child += child + 1 < count and _comes_before(right.time, signed(right.kind), signed(right.rule), heap[child])
        if not _comes_before(heap[child].time, signed(heap[child].kind), signed(heap[child].rule), last):
            break
        heap[place], place = heap[child], child
    if place < count:
        heap[place] = last
    else:
        heap[0].time = math.inf


@helper
def _add_chunk(queue: Queue, number: int) -> bool:
    chunk, bucket = queue.free, queue.buckets[number & (RING - 1)]
    if chunk >= 0:
        queue.free = queue.older[chunk]
    elif queue.unused < len(queue.older):
        chunk = queue.unused
        queue.unused += 1
    else:
        return False
    queue.older[chunk], bucket.chunk = bucket.chunk, chunk
    queue.in_use[(number & (RING - 1)) >> 6] |= 1 << (number & 63)
    queue.following = min(queue.following, number)
    return True


@inline
def schedule(queue: Queue, time: float, kind: int, rule: int) -> Event:
    """A new event, whose other fields the caller fills in before it schedules another."""
    position, event = time * queue.per_time, queue.held[1]
    if kind < STOP and position < _FAR and 0 < int(position) - queue.current < RING:
        bucket = queue.buckets[int(position) & (RING - 1)]
        if bucket.count & (CHUNK - 1) or _add_chunk(queue, int(position)):
            place = signed(bucket.chunk) * CHUNK + (bucket.count & (CHUNK - 1))
            event = queue.chunks[place]
            prefetch(queue.chunks, place + 2)
            bucket.count += 1
        else:
            queue.is_full = True
    elif queue.heap_count < len(queue.heap):
        event = queue.heap[_place_in_heap(queue, time, kind, rule)]
    else:
        queue.is_full = True
    event.time, event.kind, event.rule = time, kind, rule
    queue.size += 1
    return event


@inline
def _bucket_after(queue: Queue, number: int) -> int:
    ahead = 1
    while ahead < RING:
        place = (number + ahead) & (RING - 1)
        bits = shift_down(queue.in_use[place >> 6], place & 63)
        if bits:
            return number + ahead + lowest_bit(bits)
        ahead += 64 - (place & 63)
    return _NO_BUCKET


@inline
def _bin_of(event: Event, per_time: float, start: float, bins: int) -> int:
    return int((event.time * per_time - start) * bins)


@inline
def _fetch_chunks(queue: Queue, count: int, chunk: int) -> None:
    for _ in range((count + CHUNK - 1) // CHUNK):
        for line in range(_LINES):
            prefetch(queue.chunks, chunk * CHUNK + (line * CHUNK + CHUNK // 2) // _LINES)
        chunk = signed(queue.older[chunk])


@helper
def _gather(queue: Queue, count: int, newest: int) -> None:
    """Copy a bucket into `today`, nearly in order: by a counting sort into bins of time. Its chunks become free."""
    bins, starts = 2 * count if count > _FEW else 1, queue.bins
    per_time, start = queue.per_time, float(queue.current)
    _fetch_chunks(queue, count, newest)
    for place in range(bins + 1):
        starts[place] = 0
    chunk, left = newest, count if bins > 1 else 0
    while left:
        filled = ((left - 1) & (CHUNK - 1)) + 1
        for i in range(chunk * CHUNK, chunk * CHUNK + filled):
            starts[_bin_of(queue.chunks[i], per_time, start, bins) + 1] += 1
        chunk, left = signed(queue.older[chunk]), left - filled
    total = 0
    for place in range(1, bins):
        total += starts[place]
        starts[place] = total
    chunk, left = newest, count
    while left:
        filled, older = ((left - 1) & (CHUNK - 1)) + 1, signed(queue.older[chunk])
        for i in range(chunk * CHUNK, chunk * CHUNK + filled):
            own = _bin_of(queue.chunks[i], per_time, start, bins)
            place = starts[own]
            queue.today[place], starts[own] = queue.chunks[i], place + 1
        queue.older[chunk], queue.free = queue.free, chunk
        chunk, left = older, left - filled


@helper
def _finish_sorting(queue: Queue, count: int) -> bool:
    """By insertion. Gives up where that would take long."""
    today, shifts = queue.today, 0
    for i in range(1, count):
        if today[i].time < today[i - 1].time:
            queue.held[1], place = today[i], i
            while place and today[place - 1].time > queue.held[1].time:
                today[place], place = today[place - 1], place - 1
            today[place] = queue.held[1]
            shifts += i - place
            if shifts > _MAX_SHIFTS * count:
                return False
    return True


@helper
def _open_bucket(queue: Queue) -> None:
    number = queue.current = queue.following
    bucket = queue.buckets[number & (RING - 1)]
    count, bucket.count = signed(bucket.count), 0
    queue.in_use[(number & (RING - 1)) >> 6] &= ~(1 << (number & 63))
    queue.following = _bucket_after(queue, number) if queue.size > count + queue.heap_count else _NO_BUCKET
    queue.cursor = queue.today_count = 0
    if count + max(LOOK_AHEAD, queue.heap_count) > min(len(queue.today), len(queue.heap)):
        queue.is_full = True
        return
    _gather(queue, count, signed(bucket.chunk))
    if _finish_sorting(queue, count):
        queue.today_count = count
        return
    for i in range(count):
        event = queue.today[i]
        queue.heap[_place_in_heap(queue, event.time, signed(event.kind), signed(event.rule))] = event


@inline
def has_next(queue: Queue) -> bool:
    """Make the next event ready for `take`."""
    is_today_over = queue.cursor == queue.today_count
    if is_today_over and queue.following != _NO_BUCKET and queue.heap[0].time * queue.per_time >= queue.following:
        _open_bucket(queue)
    return queue.size > 0 and not queue.is_full


@helper
def first_time(queue: Queue, soon: float) -> float:
    """That of the earliest event, which is then ready for `take`; or for one after `soon`, a time from there up to it.

    No later bucket is opened, since all that is scheduled before that one would go into the heap.
    """
    if queue.cursor == queue.today_count and queue.following <= soon * queue.per_time:
        has_next(queue)
    if queue.cursor < queue.today_count:
        return min(queue.today[queue.cursor].time, queue.heap[0].time)
    return min(
        queue.heap[0].time, math.inf if queue.following == _NO_BUCKET else (queue.following + 0.25) / queue.per_time
    )


@inline
def is_today_next(queue: Queue) -> bool:
    """Whether the earliest event is in the bucket at hand. Then it is no intervention's."""
    return queue.cursor < queue.today_count and queue.today[queue.cursor].time <= queue.heap[0].time


@inline
def take_today(queue: Queue) -> Event:
    queue.size -= 1
    queue.cursor += 1
    return queue.today[queue.cursor - 1]


@inline
def take(queue: Queue) -> Event:
    """The earliest event. It stays as it is until the next call of `has_next`."""
    if is_today_next(queue):
        return take_today(queue)
    queue.size -= 1
    _pop_heap(queue)
    queue.current = max(queue.current, int(min(queue.held[0].time * queue.per_time, _FAR)))
    return queue.held[0]
