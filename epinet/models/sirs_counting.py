"""Counting each new case of `sirs` at its neighbours, which is most of that model's work.

The links are copied into rows of eight, so that most cases need half a cache line and a loop of fixed length.
Row i begins the neighbours of node i. Where they do not fit, the row's last place names the row that goes on
with them. Free places name one of IDLE counts behind the nodes' own, which nothing reads.
"""

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import choose, ix, prefetch, signed

ROW = 8
_LAST = ROW - 1
IDLE = 64  # many, since additions to one count wait for each other
_ROWS_AHEAD, _COUNTS_AHEAD = 40, 10  # so many rows before their turn, they and their counts are fetched
_CACHED_COUNTS = 2**19


def places_for(counts: int, links: int) -> int:
    return ROW * (counts + 2 * links // _LAST)


@helper
def fill_rows(offsets: Array, neighbors: Array, counts: int, rows: Array) -> None:
    """Further rows are numbered from `counts` on, which tells them from nodes."""
    n, free_row = len(offsets) - 1, counts
    for node in range(n):
        place, slot, end = ROW * node, signed(offsets[node]), signed(offsets[node + 1])
        while end - slot > ROW:
            for j in range(_LAST):
                rows[ix(place + j)] = neighbors[ix(slot + j)]
            rows[ix(place + _LAST)] = free_row
            place, slot, free_row = ROW * free_row, slot + _LAST, free_row + 1
        for j in range(ROW):
            rows[ix(place + j)] = choose(slot + j < end, neighbors[ix(slot + j)], n + ((place + j) & (IDLE - 1)))


@inline
def _fetch_counts(rows: Array, row: int, counts: Array) -> None:
    for j in range(ROW):
        prefetch(counts, rows[ix(ROW * row + j)])


@helper
def count_in(rows: Array, cases: Array, counts: Array, further: Array) -> None:
    """Add 1 to `counts` at each neighbour of each case. `further` has room to list a row for each."""
    listed, idle = cases, len(counts) - 1
    while len(listed):
        left, ahead = 0, len(listed) - _ROWS_AHEAD
        for i in range(len(listed)):
            if i < ahead:
                prefetch(rows, ROW * signed(listed[ix(i + _ROWS_AHEAD)]))
                if len(counts) > _CACHED_COUNTS:
                    _fetch_counts(rows, signed(listed[ix(i + _COUNTS_AHEAD)]), counts)
            place = ROW * signed(listed[i])
            for j in range(_LAST):
                counts[rows[ix(place + j)]] += 1
            last = signed(rows[ix(place + _LAST)])
            counts[ix(min(last, idle))] += 1
            further[ix(left)] = last
            left += last > idle
        listed = further[:left]
