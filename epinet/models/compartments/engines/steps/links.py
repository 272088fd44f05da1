"""The memory for links that are drawn anew within a run."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.random import new_generator
from epinet.compiled.structs import Bytes, Integers, Nodes, Reals, Struct, record
from epinet.models.compartments.network import NetworkView
from epinet.models.compartments.tables import NONE
from epinet.networks.base import SPARE, Allocate, Buffers, Size
from epinet.networks.blueprint import generator_of
from epinet.networks.record import MAX_LAYERS, ChangingLayer, Network

FIRST_LINKS, NO_LINKS_YET = 0, 2  # in place of a seed, which is odd
LAYER = record(position=np.int64, every=float, first_value=np.int64, last_value=np.int64, used_seed=np.int64)


class ChangingLinks(Struct):
    layers: Annotated[Array, LAYER]
    values: Reals  # of their generators
    rng: Integers
    key: Integers
    buffers: Buffers
    room: int  # for the slots of one layer
    drawn_offsets: Nodes  # these two have a row for each layer
    drawn_neighbors: Nodes
    is_drawn: Bytes  # by position: whether a layer's first links have been replaced
    first: NetworkView  # as a run is given it
    offsets: Nodes  # of all layers together
    neighbors: Nodes


def _buffers(new: Allocate, changing: Sequence[ChangingLayer]) -> Buffers:
    longest: dict[str, Array] = {}
    for layer in changing:
        for name, buffer in generator_of(layer).workspace(new, layer.size, layer.values)._asdict().items():
            if buffer.dtype != float and len(buffer) >= len(longest.get(name, ())):  # not the activities, which stay
                longest[name] = buffer
    return Buffers(**longest)


def new_links(new: Allocate, size: Size, changing: Sequence[ChangingLayer]) -> ChangingLinks:
    room = 2 * max(layer.size.links for layer in changing) + SPARE
    return ChangingLinks(
        layers=np.array([(layer.position, layer.every, 0, 0, NO_LINKS_YET) for layer in changing], LAYER),
        rng=new_generator(),
        key=np.zeros(4, np.int64),
        buffers=_buffers(new, changing),
        room=room,
        drawn_offsets=new(len(changing) * (size.nodes + 1), np.uint32),
        drawn_neighbors=np.zeros(len(changing) * room, np.uint32),
        is_drawn=np.zeros(MAX_LAYERS, np.uint8),
    )


def _first_offsets(network: Network, position: int) -> Array:
    sources = network.sources() if network.layers is None else network.sources()[network.layers == position]
    return np.append(0, np.cumsum(np.bincount(sources, minlength=network.nodes)))


def bind_links(links: ChangingLinks, changing: Sequence[ChangingLayer], network: Network, view: NetworkView) -> None:
    """The view gets arrays of its own for all that follows from the links."""
    values = [np.append(own.values, network.attributes[own.activity].codes if own.activity else []) for own in changing]
    ends = np.cumsum([0, *map(len, values)])
    links.values, links.layers["used_seed"] = np.concatenate(values), NO_LINKS_YET
    links.layers["first_value"], links.layers["last_value"] = ends[:-1], ends[1:]
    links.drawn_offsets[:] = np.concatenate([_first_offsets(network, layer.position) for layer in changing])
    links.first = NetworkView(offsets=network.offsets, neighbors=network.neighbors)
    view.per_strength = view.per_strength.copy()
    if (view.link_sums["column"] != NONE).any():
        view.columns = view.columns.copy()
    if network.layers is not None:
        slots = network.slots + len(changing) * links.room
        links.offsets, links.neighbors = np.zeros_like(network.offsets), np.zeros(slots, np.uint32)
        links.first.layers, view.layers = network.layers, np.zeros(slots, np.uint8)
        if network.weights is not None:
            links.first.weights, view.weights = network.weights, np.ones(slots)
