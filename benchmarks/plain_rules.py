"""Formulas and rewiring as numba loops, each written for its one rule, in continuous time."""

import math

import numpy as np
from numba import njit


@njit
def threshold(rng, offsets, neighbors, cases):
    """A node with two adopters among its neighbours adopts at the rate 1. Returns the share that does."""
    n = len(offsets) - 1
    heard, ready, count, adopters, time = np.zeros(n, np.int32), np.empty(n, np.int32), 0, 0, 0.0
    while count < cases:
        node = int(rng.random() * n)
        if heard[node] == 0:
            heard[node], ready[count], count = 3, node, count + 1
    while count:
        place = count - 1 if adopters < cases else int(rng.random() * count)
        time += rng.standard_exponential() / count
        node, count, adopters = ready[place], count - 1, adopters + 1
        ready[place] = ready[count]
        for other in neighbors[offsets[node] : offsets[node + 1]]:
            heard[other] += 1
            if heard[other] == 2:
                ready[count], count = other, count + 1
    return adopters / n if time else 0.0


@njit
def _rise(heap, places, times, node, place):
    while place > 1 and times[heap[place >> 1]] > times[node]:
        heap[place] = heap[place >> 1]
        places[heap[place]], place = place, place >> 1
    heap[place], places[node] = node, place


@njit
def _sink(heap, places, times, node, size):
    place = 1
    while 2 * place <= size:
        child = 2 * place
        child += child < size and times[heap[child + 1]] < times[heap[child]]
        if times[heap[child]] >= times[node]:
            break
        heap[place] = heap[child]
        places[heap[place]], place = place, child
    heap[place], places[node] = node, place


@njit
def superspreaders(rng, offsets, neighbors, beta, shape, cases):
    """SIR by a heap of each node's earliest infection. Returns the share ever infected."""
    n = len(offsets) - 1
    times, heap, places, size, ever = np.full(n, np.inf), np.empty(n + 1, np.int32), np.zeros(n, np.int32), 0, 0
    while size < cases:
        node = int(rng.random() * n)
        if places[node] == 0:
            times[node], size = 0.0, size + 1
            _rise(heap, places, times, node, size)
    while size:
        node, size, ever = heap[1], size - 1, ever + 1
        _sink(heap, places, times, heap[size + 1], size)
        now, gap = times[node], shape / (beta * rng.standard_gamma(shape))
        end = now + rng.standard_exponential()
        for other in neighbors[offsets[node] : offsets[node + 1]]:
            time = now + rng.standard_exponential() * gap if times[other] > now else np.inf
            if time < min(end, times[other]):
                size += places[other] == 0
                times[other] = time
                _rise(heap, places, times, other, places[other] or size)
    return ever / n


@njit
def caution(rng, offsets, neighbors, beta, fear, cases):
    """SIR with the rate beta exp(-fear share), by trying a random link of a random case. Returns the final share."""
    n, highest = len(offsets) - 1, np.diff(offsets).max()
    is_caught, ill, count, links, time = np.zeros(n, np.bool_), np.empty(n, np.int32), 0, 0, 0.0
    factor, rate = math.exp(-fear / n), beta
    while count or not time:
        total, node = count + rate * links, -1
        if not time and count < cases:
            node = int(rng.random() * n)
        else:
            time += rng.standard_exponential() / total
            drawn = rng.random() * total
            if drawn < count:
                links -= offsets[ill[int(drawn)] + 1] - offsets[ill[int(drawn)]]
                count, rate = count - 1, rate / factor
                ill[int(drawn)] = ill[count]
                continue
            while node < 0:
                drawn = rng.random() * count
                case = int(drawn)
                slot = offsets[ill[case]] + int((drawn - case) * highest)
                if slot < offsets[ill[case] + 1]:
                    node = neighbors[slot]
        if not is_caught[node]:
            is_caught[node], ill[count], count, rate = True, node, count + 1, rate * factor
            links += offsets[node + 1] - offsets[node]
    return is_caught.mean()


@njit
def _toggle(items, places, count, item):
    """Into the list, or out of it. Returns its new length."""
    if places[item] < 0:
        items[count], places[item] = item, count
        return count + 1
    items[places[item]], places[items[count - 1]] = items[count - 1], places[item]
    places[item] = -1
    return count - 1


@njit
def adaptive(rng, offsets, neighbors, beta, recovery, w, share, horizon):
    """Gillespie's method, with a list of the links between S and I. Returns the final share of I."""
    n, links = len(offsets) - 1, 0
    table, degree = np.empty((n, 512), np.int32), np.zeros(n, np.int32)  # each node's links
    ends = np.empty((offsets[-1] // 2, 2), np.int32)
    for node in range(n):
        for other in neighbors[offsets[node] : offsets[node + 1]]:
            if node < other:
                ends[links, 0], ends[links, 1], table[node, degree[node]], table[other, degree[other]] = (
                    node,
                    other,
                    links,
                    links,
                )
                degree[node], degree[other], links = degree[node] + 1, degree[other] + 1, links + 1
    ill, ill_places, cases = np.empty(n, np.int32), np.full(n, -1, np.int32), 0
    risky, risky_places, count, time = np.empty(links, np.int32), np.full(links, -1, np.int32), 0, 0.0
    first_cases = rng.permutation(n)[: round(share * n)]
    while time < horizon:
        if not time and cases < len(first_cases):
            node = first_cases[cases]
        else:
            total = recovery * cases + (beta + w) * count
            time += rng.standard_exponential() / total
            drawn = rng.random() * total
            if drawn < recovery * cases:
                node = ill[int(drawn / recovery)]
            else:
                link = risky[int(rng.random() * count)]
                side = int(ill_places[ends[link, 0]] < 0)  # of the case
                node, case = ends[link, 1 - side], ends[link, side]
                if drawn < recovery * cases + w * count:
                    partner = _stranger(rng, table[node, : degree[node]], ends, ill_places, node)
                    degree[case] -= 1
                    table[case, _position(table[case], link)] = table[case, degree[case]]
                    ends[link, side], table[partner, degree[partner]] = partner, link
                    degree[partner] += 1
                    count = _toggle(risky, risky_places, count, link)
                    continue
        cases = _toggle(ill, ill_places, cases, node)
        for link in table[node, : degree[node]]:
            count = _toggle(risky, risky_places, count, link)
    return cases / n


@njit
def _position(items, item):
    place = 0
    while items[place] != item:
        place += 1
    return place


@njit
def _stranger(rng, own_links, ends, ill_places, node):
    while True:
        other = int(rng.random() * len(ill_places))
        if ill_places[other] < 0 and other != node:
            for link in own_links:
                if ends[link, 0] + ends[link, 1] - node == other:
                    break
            else:
                return other
