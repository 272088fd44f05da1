"""The rows of `sirs` count exactly the links of the network."""

import numpy as np
import pytest

from epinet.compiled.jit import kernel
from epinet.models.sirs_counting import IDLE, count_in, fill_rows, places_for
from epinet.networks.base import SPARE


@kernel
def _count(offsets, neighbors, cases, counts, rows, further):
    fill_rows(offsets, neighbors, len(counts), rows)
    count_in(rows, cases, counts, further)


@pytest.mark.parametrize(
    "degrees",
    [[*range(40), 1000], [0, 0], [8] * 50, [9] * 50, [15] * 50, [16] * 50, [3, 9, 6] * 200_000],
    ids=["each", "none", "full", "one more", "two full", "two and one more", "prefetched"],
)
@pytest.mark.parametrize("share", [0, 0.3, 1])
def test_each_case_adds_one_at_each_neighbour(degrees, share):
    rng, n, slots = np.random.default_rng(1), len(degrees), sum(degrees)
    offsets = np.cumsum([0, *degrees]).astype(np.uint32)
    neighbors = rng.integers(n, size=slots + SPARE, dtype=np.uint32)
    is_case, counts = rng.random(n) < share, np.zeros(n + IDLE, np.uint8)
    room = places_for(len(counts), slots // 2)
    rows = np.zeros(2 * room, np.uint32)
    _count(offsets, neighbors, np.flatnonzero(is_case).astype(np.uint32), counts, rows, np.empty(n, np.uint32))
    assert np.array_equal(counts[:n], np.bincount(neighbors[:slots][np.repeat(is_case, degrees)], minlength=n))
    assert not rows[room:].any()
