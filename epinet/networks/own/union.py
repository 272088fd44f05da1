"""Files as the layers of one network, in which nodes with one label are one."""

from collections.abc import Mapping

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import counted, quoted
from epinet.inputs.columns import Numbering
from epinet.inputs.parameters import Unworkable
from epinet.networks.base import SPARE, Size
from epinet.networks.origin import Origin
from epinet.networks.own.assembly import OwnNetwork, links_digest
from epinet.networks.own.attributes import attribute_of
from epinet.networks.record import NO_VALUE, Attribute, Network, Traits


def _attributes(layers: Mapping[str, OwnNetwork], numbers: Numbering) -> dict[str, Attribute]:
    found: dict[str, dict[int, str]] = {}
    for layer, own in layers.items():
        for name, (values, codes) in own.attributes.items():
            for label, code in zip(own.origin.labels, codes.tolist(), strict=True):
                value = values[code] if values and code != NO_VALUE else ""
                if value and (other := found.setdefault(name, {}).setdefault(numbers[label], value)) != value:
                    reason = (
                        f"{quoted(label)} has the {name} {quoted(value)} here, and {quoted(other)} in another layer."
                    )
                    raise Unworkable(f"layers.{layer}.path", f"{reason} Give it one.")
    return {name: attribute_of(by_node, np.arange(len(numbers)), len(numbers)) for name, by_node in found.items()}


def _links(networks: list[Network], renumbered: list[Array], nodes: int) -> Network:
    sources = np.concatenate([new[own.sources()] for own, new in zip(networks, renumbered, strict=True)])
    targets = np.concatenate([new[own.neighbors[: own.slots]] for own, new in zip(networks, renumbered, strict=True)])
    weights = np.concatenate([np.ones(own.slots) if own.weights is None else own.weights for own in networks])
    order = np.argsort(sources, kind="stable")
    return Network(
        offsets=np.searchsorted(sources[order], np.arange(nodes + 1)).astype(np.uint32),
        neighbors=np.pad(targets[order], (0, SPARE)),
        weights=weights[order] if any(own.weights is not None for own in networks) else None,
        layers=np.repeat(np.arange(len(networks), dtype=np.uint8), [own.slots for own in networks])[order],
        directed=any(own.directed for own in networks),
    )


def _check_overlap(layers: Mapping[str, OwnNetwork], listings: Array, renumbered: list[Array]) -> list[str]:
    apart = [
        name for name, new in zip(layers, renumbered, strict=True) if len(layers) > 1 and (listings[new] == 1).all()
    ]
    return [f"The layer {name} shares no label with another. Check how the files spell them." for name in apart[:1]]


def union(layers: Mapping[str, OwnNetwork]) -> OwnNetwork:
    numbers, origins = Numbering(), [own.origin for own in layers.values()]
    renumbered = [np.array([numbers[label] for label in origin.labels], np.uint32) for origin in origins]
    network = _links([own.network for own in layers.values()], renumbered, len(numbers))
    network.attributes, labels = _attributes(layers, numbers), list(numbers)
    has = {"layer": True, "weight": network.weights is not None, "directed": network.directed}
    traits = Traits(
        size=Size(len(labels), network.slots // (1 if network.directed else 2)),
        parts=frozenset(part for part in has if has[part]),
        layer_names=list(layers),
        attributes={name: attribute.values for name, attribute in network.attributes.items()},
        labels=labels,
        mean_weight=1.0 if network.weights is None else float(network.weights.mean()),
    )
    listings = np.bincount(np.concatenate(renumbered))
    summary = (
        f"{counted(len(labels), 'node')} in the layers {', '.join(layers)}; {(listings > 1).sum():,} are in several."
    )
    paths, checksums = ", ".join(own.path for own in origins), " ".join(own.sha256 for own in origins)
    origin = Origin(paths, checksums, summary, labels, traits.size.links, links_digest(network, list(layers)))
    return OwnNetwork(
        network, traits, origin, _check_overlap(layers, listings, renumbered), summary, network.attributes
    )
