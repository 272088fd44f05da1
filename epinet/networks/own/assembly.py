"""From rows to a Network: repeated rows merged, and components counted."""

import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import counted
from epinet.inputs.parameters import Settings, Unworkable
from epinet.networks.base import SPARE, Size
from epinet.networks.origin import Origin
from epinet.networks.own import account
from epinet.networks.own.attributes import attribute_of
from epinet.networks.own.contacts import Spans, record_of, without_overlap
from epinet.networks.own.reading import Reading
from epinet.networks.own.rows import Rows, rows_of
from epinet.networks.own.units import warnings_of_times
from epinet.networks.record import Attribute, Contacts, Network, Traits


@dataclass(frozen=True)
class OwnNetwork:
    network: Network
    traits: Traits
    origin: Origin
    warnings: list[str]
    account: str  # all that was understood, in words
    attributes: Mapping[str, Attribute]  # all of them, used or not

    def using(self, attributes: Collection[str], labels: bool) -> "OwnNetwork":
        """With only the attributes that an experiment uses, and their checksum."""
        kept = {name: self.network.attributes[name] for name in sorted(attributes) if name in self.network.attributes}
        parts: list[Any] = [part for name, (values, codes) in kept.items() for part in ((name, values), codes)]
        if labels:
            parts.append(self.origin.labels)
        origin = replace(self.origin, attributes_sha256=_digest(parts) if parts else "")
        return replace(self, network=replace(self.network, attributes=kept), origin=origin)


def _digest(parts: list[Any]) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(np.ascontiguousarray(part).data if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def _distinct(keys: Array) -> Array:
    keys = np.sort(keys)
    return keys[np.append(True, keys[1:] != keys[:-1])]


class _Merger:
    """A link is one integer, in the order of its source, its target and its layer."""

    def __init__(self, rows: Rows, nodes: int, directed: bool) -> None:
        self.nodes, self.layers, self.directed = nodes, max(len(rows.layer_names), 1), directed
        self.rows = rows.with_reverses() if directed else rows
        self.keys = self.key(self.rows.sources, self.rows.targets, self.rows.columns.get("layer", 0))
        self.set_aside: list[str] = []
        self.warnings: list[str] = []
        self.notes: list[str] = []
        self.record: Contacts | None = None
        self.has_directions = False  # whether a link lacks its reverse

    def key(self, sources: Array, targets: Array, layers: Array | int) -> Array:
        return (sources.astype(np.int64) * self.nodes + targets) * self.layers + layers

    def reverse(self, keys: Array) -> Array:
        pairs = keys // self.layers
        return self.key(pairs % self.nodes, pairs // self.nodes, keys % self.layers)

    def slots(self, links: Array) -> Array:
        return links if self.directed else _distinct(np.append(links, self.reverse(links)))

    def network(self, slots: Array, **parts: Any) -> Network:
        offsets = np.searchsorted(slots, np.arange(self.nodes + 1) * (self.nodes * self.layers)).astype(np.uint32)
        neighbors = np.pad((slots // self.layers % self.nodes).astype(np.uint32), (0, SPARE))
        layers = (slots % self.layers).astype(np.uint8) if self.rows.layer_names else None
        return Network(offsets, neighbors, layers=layers, directed=self.directed, **parts)

    def static(self, repeats: str | None) -> Network:
        given = _distinct(self.keys)
        slots = self.slots(given)
        self.has_directions = len(given) < len(slots)
        if "weight" in self.rows.columns:
            return self.network(slots, weights=self._weights(slots, len(given), repeats))
        reverses = 0 if self.directed else len(given) - len(slots) // 2
        dropped = (len(self.keys) - len(given), "repeated link"), (reverses, "reverse link")
        self.set_aside = [counted(number, noun) for number, noun in dropped if number]
        return self.network(slots)

    def _weights(self, slots: Array, distinct_rows: int, repeats: str | None) -> Array:
        slot_of_row, given = np.searchsorted(slots, self.keys), self.rows.columns["weight"]
        opposite = None if self.directed else np.searchsorted(slots, self.reverse(slots))
        counts, weights = np.bincount(slot_of_row, minlength=len(slots)), np.zeros(len(slots))
        combine = np.maximum if repeats == "max" else np.add
        combine.at(weights, slot_of_row, given)
        is_listed_both_ways = opposite is not None and not (repeats or self.has_directions or self.rows.two_way.any())
        if is_listed_both_ways:
            weights = self._mean_of_directions(weights, weights[opposite])
        elif opposite is not None:
            weights, counts = combine(weights, weights[opposite]), counts + counts[opposite]
            if not repeats and (pairs := distinct_rows - len(slots) // 2):
                self.warnings.append(
                    f"The weights of {counted(pairs, 'pair')} listed in both directions are summed, and the others "
                    "count once. If both report one contact, say 'repeats: mean' or 'max'; if not, 'repeats: sum'."
                )
        if pairs := int((counts > 1).sum()) // (1 if self.directed else 2):
            self.notes.append(
                f"{counted(pairs, 'pair')} with several rows, by the {repeats or 'sum'} of their weights."
            )
        return weights / counts if repeats == "mean" else weights

    def _mean_of_directions(self, weights: Array, reverses: Array) -> Array:
        self.set_aside = [counted(len(weights) // 2, "reverse link")]
        if not np.allclose(weights, reverses, rtol=1e-9, atol=0):
            self.warnings.append("A link's two directions differ in weight, and their mean is taken. See 'directed'.")
        return np.asarray((weights + reverses) / 2)

    def timed(self, settings: Settings, timing: str) -> Network:
        columns = self.rows.columns
        keys = self.keys if self.directed else np.minimum(self.keys, self.reverse(self.keys))
        links, link_of_row = np.unique(keys, return_inverse=True)
        self.has_directions = True
        spans = Spans(link_of_row, columns["start"], columns["end"], columns.get("weight", np.ones(len(keys))))
        slots = self.slots(links)
        link_of = np.searchsorted(links, slots if self.directed else np.minimum(slots, self.reverse(slots)))
        spans = without_overlap(spans)
        contacts = self.record = record_of(spans, link_of, settings)
        exposure = np.bincount(spans.links, (spans.ends - spans.starts) * spans.weights)[link_of]
        if timing in ("timed", "shuffled"):
            return self.network(slots, weights=exposure, contacts=contacts)
        shares = exposure / contacts.length
        return self.network(slots, weights=shares if timing == "weighted" else np.full(len(slots), shares.mean()))


def _components(rows: Rows, nodes: int) -> tuple[int, Array]:
    """How many there are, whatever the links' directions, and the nodes of the largest."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends = rows.sources.astype(np.int32), rows.targets.astype(np.int32)
    matrix = coo_array((np.ones(len(rows.sources), bool), ends), shape=(nodes, nodes))
    count, member_of = connected_components(matrix, directed=False)
    return count, np.flatnonzero(member_of == np.bincount(member_of).argmax())


def _restricted(rows: Rows, kept: Array, nodes: int) -> Rows:
    numbers = np.full(nodes, -1)
    numbers[kept] = np.arange(len(kept))
    rows = rows.without(numbers[rows.sources] < 0)
    outside = f"{counted(nodes - len(kept), 'node')} outside the largest component"
    return replace(
        rows, sources=numbers[rows.sources], targets=numbers[rows.targets], set_aside=[*rows.set_aside, outside]
    )


def _traits(network: Network, rows: Rows, labels: list[str], settings: Settings) -> Traits:
    has = {"weight": "weight" in settings, "directed": network.directed, "layer": bool(rows.layer_names)}
    has["contacts"] = "contacts" in settings
    mean_weight = 1.0 if network.weights is None else float(network.weights.mean())
    return Traits(
        size=Size(network.nodes, network.slots // (1 if network.directed else 2)),
        parts=frozenset(part for part in has if has[part]),
        layer_names=rows.layer_names,
        attributes={name: attribute.values for name, attribute in network.attributes.items()},
        labels=labels,
        mean_weight=mean_weight / (network.contacts.length if network.contacts else 1),
        is_timed=network.contacts is not None,
    )


def links_digest(network: Network, layer_names: list[str]) -> str:
    """For a plain network, that of the adjacency alone. Seeds' numbers depend on it."""
    parts: list[Any] = [network.offsets, network.neighbors, network.weights, network.layers, *(network.contacts or ())]
    parts += [*layer_names, "directed" if network.directed else None]
    return _digest([part for part in parts if part is not None])


def _check_keys(settings: Settings) -> None:
    if "timing" in settings and "contacts" not in settings:
        raise Unworkable("timing", "is for timed contacts. Say where their times are, under 'contacts'.")
    if "repeats" in settings and ("weight" not in settings or "contacts" in settings):
        raise Unworkable("repeats", "is for links with a 'weight' and without 'contacts'. Remove it.")


def assemble(reading: Reading, settings: Settings) -> OwnNetwork:
    _check_keys(settings)
    links, rows, all_labels = reading.links, rows_of(reading, settings), list(reading.links.numbers)
    components, largest = _components(rows, len(all_labels))
    kept = np.arange(len(all_labels))
    if settings["largest_component"] and components > 1:
        rows, kept, components = _restricted(rows, largest, len(all_labels)), largest, 1
    labels = [all_labels[node] for node in kept.tolist()]
    merger, timing = _Merger(rows, len(labels), settings.get("directed", False)), settings.get("timing", "timed")
    is_timed = "contacts" in settings
    network = merger.timed(settings["contacts"], timing) if is_timed else merger.static(settings.get("repeats"))
    network.attributes = {name: attribute_of(own, kept, len(all_labels)) for name, own in links.attributes.items()}
    traits, unused = _traits(network, rows, labels, settings), account.unused(links, settings, merger.has_directions)
    set_aside = ", ".join([*rows.set_aside, *merger.set_aside, *links.set_aside, *unused]) or "nothing"
    found = account.counts(traits, rows, timing)
    summary = f"{links.kind}: {found}, {counted(components, 'component')}. Set aside: {set_aside}."
    warnings = [*links.warnings, *merger.warnings, *unused.values(), *account.warnings(network, rows, labels)]
    if merger.record:
        warnings += warnings_of_times(reading, settings["contacts"], merger.record)
    details = [*merger.notes, *account.details(network, rows, labels, merger.record), *links.notes]
    digest = links_digest(network, rows.layer_names)
    path = ", ".join(settings["path"]) if isinstance(settings.get("path"), list) else settings.get("path", "graph")
    origin = Origin(path, reading.sha256 or digest, summary, labels, traits.size.links, digest)
    warnings = [f"{links.name}: {warning}" for warning in warnings]
    return OwnNetwork(network, traits, origin, warnings, " ".join([summary, *details]), network.attributes)
