"""Several networks on the same nodes."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from epinet.compiled.jit import Array, kernel
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node
from epinet.networks.base import NODES, SPARE, Nested, NetworkType, not_replaced
from epinet.networks.generators.shares import check_key
from epinet.networks.record import MAX_LAYERS, Network


def _layer_parameters(layer: Node, kinds: Mapping[str, NetworkType]) -> Nested:
    of_type = Parameter("type", "", "text", choices=tuple(kinds), structural=True)
    written = layer.required("type", "erdos_renyi")
    if written.text() == "well_mixed":
        raise written.error("a layer needs links. For meetings at random, give a transition 'mixing: global'.")
    kind = kinds[of_type.read(written)]
    if "n" in layer.mapping():
        raise layer.mapping()["n"].error("all layers have the network's n. Remove it here.")
    plain = [of_type, *(parameter for parameter in kind.parameters if parameter.name not in ("n", "layer"))]
    given = layer.mapping([*(parameter.name for parameter in plain), *kind.nested_keys])
    inner = kind.nested(layer)
    return [*((replace(p, path=(p.name,)), given.get(p.name)) for p in not_replaced(plain, inner)), *inner]


def layers_of(kinds: Mapping[str, NetworkType]) -> NetworkType:
    """The type whose layers can be any of these."""

    def nested(section: Node) -> Nested:
        layers = section.required("layers", "{home: {type: households, sizes: {2: 0.5, 4: 0.5}}}")
        if not 1 <= len(layers.mapping()) <= MAX_LAYERS:
            raise layers.error(f"needs 1 to {MAX_LAYERS} layers, each a name with its network.")
        return [
            (replace(parameter, path=("layers", check_key(name, layer), *parameter.path)), node)
            for name, layer in layers.mapping().items()
            for parameter, node in _layer_parameters(layer, kinds)
        ]

    summary = "'layers', each a name with a generated network or a file, on the same nodes"
    return NetworkType("layers", summary, (replace(NODES, required=False),), nested_keys=("layers",), nested=nested)


@kernel
def _add_layer(offsets: Array, neighbors: Array, layer: int, cursors: Array, merged: Array, layers: Array) -> None:
    for node in range(len(cursors)):
        for slot in range(offsets[node], offsets[node + 1]):
            merged[cursors[node]], layers[cursors[node]] = neighbors[slot], layer
            cursors[node] += 1


def stacked(networks: Sequence[Network], base: Network | None = None) -> Network:
    """One network with these as its layers, without their attributes. Those of `base` come first."""
    offsets = functools.reduce(np.add, (network.offsets for network in ([*networks, base] if base else networks)))
    neighbors, layers = np.zeros(int(offsets[-1]) + SPARE, np.uint32), np.zeros(int(offsets[-1]), np.uint8)
    whole, cursors, first = Network(offsets, neighbors, layers=layers), offsets[:-1].copy(), 0
    if base and base.layers is not None:
        places = np.arange(base.slots) + np.repeat(cursors - base.offsets[:-1], np.diff(base.offsets))
        neighbors[places], layers[places], whole.directed = base.neighbors[: base.slots], base.layers, base.directed
        cursors, first = cursors + np.diff(base.offsets), int(base.layers.max()) + 1
        if base.weights is not None:
            whole.weights = np.ones(len(layers))
            whole.weights[places] = base.weights
    for layer, network in enumerate(networks, first):
        _add_layer(network.offsets, network.neighbors, layer, cursors, neighbors, layers)
    return whole
