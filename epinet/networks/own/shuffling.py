"""Timed contacts that have swapped their starts. Each pair keeps its contacts' lengths, and so its exposure."""

from dataclasses import replace

import numpy as np

from epinet.compiled.jit import Array
from epinet.networks.own.contacts import Spans
from epinet.networks.record import Network


def _wrapped(spans: Spans, length: float) -> Spans:
    """What runs past the end of the record goes on at its start."""
    late = spans.ends > length
    rests = Spans(spans.links[late], np.zeros(late.sum()), spans.ends[late] - length, spans.weights[late])
    return Spans(*map(np.append, spans._replace(ends=np.minimum(spans.ends, length)), rests))


def _added_up(spans: Spans) -> Spans:
    """In pieces without overlap, in which the weights of a pair's contacts are summed."""
    links, times = np.tile(spans.links, 2), np.append(spans.starts, spans.ends)
    order, steps = np.lexsort((times, links)), np.repeat([1, -1], len(spans.links))
    links, times, is_open = links[order], times[order], np.cumsum(steps[order]) > 0
    weights = np.maximum(np.cumsum((steps * np.tile(spans.weights, 2))[order]), spans.weights.min())
    pieces = np.flatnonzero(is_open[:-1] & (times[1:] > times[:-1]))
    return Spans(links[pieces], times[pieces], times[pieces + 1], weights[pieces])


def shuffled(network: Network, key: Array, realization: int) -> Network:
    contacts = network.contacts
    assert contacts is not None
    lengths, links = contacts.ends - contacts.starts, np.arange(len(contacts.first))
    bits = np.random.PCG64([*key.view(np.uint64).tolist(), realization])  # whose stream numpy never changes
    starts = contacts.starts[np.argsort(bits.random_raw(len(lengths)), kind="stable")]
    swapped = Spans(
        np.repeat(links[:-1], np.diff(contacts.first)), starts, starts + lengths, np.diff(contacts.exposure) / lengths
    )
    spans = _added_up(_wrapped(swapped, contacts.length))
    exposure = np.append(0.0, np.cumsum((spans.ends - spans.starts) * spans.weights))
    first = np.searchsorted(spans.links, links)
    return replace(
        network, contacts=contacts._replace(first=first, starts=spans.starts, ends=spans.ends, exposure=exposure)
    )
