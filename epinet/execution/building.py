"""Building the networks that a task's runs need."""

import functools
import itertools
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.control import STOP
from epinet.compiled.jit import Array, Kernel, kernel
from epinet.compiled.machine import aligned
from epinet.compiled.random import new_generator, seed
from epinet.errors import InputError
from epinet.execution.stopwatch import Stopwatch
from epinet.execution.streams import stream_key
from epinet.networks.base import SPARE, Size
from epinet.networks.blueprint import Blueprint, layered_names
from epinet.networks.generators.layers import stacked
from epinet.networks.own.shuffling import shuffled
from epinet.networks.record import Attribute, Network

NETWORK_BYTES = 2**19  # small networks are built this many bytes at a time, which stay in the core's cache
_KEPT = 2  # networks that all realizations share: the one in use, and the one before it

_generate: Any = None  # given by Kernel.specialized
_shared: dict[bytes, Network] = {}
_sharing = threading.Lock()


class Stopped(Exception):
    """The task was told to stop while it was building a network."""


class Batch(NamedTuple):
    """Networks for the next runs of a task."""

    offsets: Array  # one row for each network
    neighbors: Array
    slots: Array  # for each of those runs, its row
    network: Network | None  # the whole record, if there is just one


@kernel
def _build_networks(
    values: Array,
    key: Array,
    realizations: Array,
    rng: Array,
    work: Any,
    offsets: Array,
    neighbors: Array,
    control: Array,
) -> bool:
    for i in range(len(realizations)):
        seed(rng, key, realizations[i])
        if not _generate(values, rng, work, offsets[i], neighbors[i], control):
            return False
    return True


@functools.cache
def _builder(generate: Kernel) -> Kernel:
    name = generate.function.__name__.strip("_")
    return _build_networks.specialized(f"{name} network generator", _generate=generate)


def networks_at_once(size: Size) -> int:
    return max(1, NETWORK_BYTES // (4 * size.nodes + 8 * size.links))


def forget_shared() -> None:
    _shared.clear()


class Builder:
    def __init__(
        self, blueprint: Blueprint, key: Array, control: Array, call: Stopwatch, base: Network | None = None
    ) -> None:
        self.blueprint, self.key, self.control, self.call, self.base = blueprint, key, control, call, base
        self.layers = {
            name: Builder(layer, stream_key(0, f"layer {name}", {"of": key.tolist()}), control, call)
            for name, layer in blueprint.layers.items()
        }
        self._fixed: Network | None = None

    def _buffers(self, count: int) -> tuple[Array, Array, Any]:
        size, values = self.blueprint.size, self.blueprint.values
        offsets = np.empty((count, size.nodes + 1), np.uint32)
        neighbors = np.zeros((count, 2 * size.links + SPARE), np.uint32)
        return offsets, neighbors, self.blueprint.generator.workspace(aligned, size, values)

    def _fill(self, realizations: Array, offsets: Array, neighbors: Array, work: Any) -> None:
        blueprint, control = self.blueprint, self.control
        arguments = blueprint.values, self.key, realizations, new_generator(), work, offsets, neighbors, control
        if self.call(_builder(blueprint.generator.generate), *arguments):
            return
        if control[STOP]:
            raise Stopped
        if "degrees" in blueprint.settings:
            raise InputError("network: in many draws, no simple graph had the degrees. Lower the highest, or raise n.")
        raise InputError(f"network: no connected {blueprint.type} network came up in many draws. Raise k, or lower p.")

    def _layered(self, realization: int) -> Network:
        layers = {name: builder.one(realization) for name, builder in self.layers.items()}
        network = stacked(list(layers.values()), self.base)
        names = layered_names(self.blueprint.layers)
        generated = {name: layers[layer].attributes[own] for name, (layer, own) in names.items()}
        network.attributes = {**generated, **(self.base.attributes if self.base else {})}
        return network

    def _new(self, realization: int) -> Network:
        if self.layers:
            return self._layered(realization)
        if self.base:
            return shuffled(self.base, self.key, realization)
        offsets, neighbors, work = self._buffers(1)
        self._fill(np.array([realization]), offsets, neighbors, work)
        attributes = {name: Attribute(values, work.groups) for name, values in self.blueprint.attributes.items()}
        return Network(offsets[0], neighbors[0], attributes=attributes)

    def one(self, realization: int) -> Network:
        if self.blueprint.is_random:
            return self._new(realization)
        self._fixed = self._fixed or self._new(0)
        return self._fixed

    def _shared_by_all(self) -> Network:
        """Built once in this process, whichever task asks first."""
        with _sharing:
            if (network := _shared.get(name := self.key.tobytes() + self.blueprint.base_digest.encode())) is None:
                for older in list(_shared)[: 1 - _KEPT]:
                    del _shared[older]
                network = _shared[name] = self._new(0)
            return network

    def batches(self, realizations: Array, whole: bool) -> Iterator[Batch]:
        """With `whole`, each batch is one network with all its parts. Otherwise the runs must be sorted."""
        if not self.blueprint.is_random:
            yield batch_of(self._shared_by_all(), len(realizations))
            return
        distinct, slots = np.unique(realizations, return_inverse=True)
        step = min(networks_at_once(self.blueprint.size), len(distinct))
        if whole or self.layers or self.base or len(distinct) == 1:  # alone, it frees the generator's buffers early
            for realization, runs in itertools.groupby(realizations.tolist()):
                yield batch_of(self._new(realization), len(list(runs)))
            return
        offsets, neighbors, work = self._buffers(step)
        for first in range(0, len(distinct), step):
            self._fill(distinct[first : first + step], offsets, neighbors, work)
            start, end = np.searchsorted(slots, [first, first + step])
            yield Batch(offsets, neighbors, slots[start:end] - first, None)


def batch_of(network: Network, runs: int) -> Batch:
    return Batch(network.offsets[None], network.neighbors[None], np.zeros(runs, np.int64), network)
