"""The rows that a reader found, less those that are no links."""

from dataclasses import dataclass, field, replace

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, counted
from epinet.inputs.parameters import Settings
from epinet.networks.own.contacts import row_times
from epinet.networks.own.reading import Reading
from epinet.networks.readers.labels import NO_NODE
from epinet.networks.record import MAX_LAYERS


@dataclass
class Rows:
    """Arrays by row. Those of `columns` are there only if the config asks for them."""

    sources: Array
    targets: Array
    two_way: Array
    columns: dict[str, Array]  # weight, layer, start, end
    layer_names: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)

    def picked(self, rows: Array) -> "Rows":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return replace(
            self, sources=self.sources[rows], targets=self.targets[rows], two_way=self.two_way[rows], columns=columns
        )

    def without(self, dropped: Array, noun: str = "") -> "Rows":
        if not (count := int(dropped.sum())):
            return self
        set_aside = [*self.set_aside, counted(count, noun)] if noun else self.set_aside
        return replace(self.picked(~dropped), set_aside=set_aside)

    def with_reverses(self) -> "Rows":
        """Each row that goes both ways, once more the other way round."""
        both = self.picked(np.append(np.arange(len(self.sources)), np.flatnonzero(self.two_way)))
        added = slice(len(self.sources), None)
        both.sources[added], both.targets[added] = self.targets[self.two_way], self.sources[self.two_way]
        return both


def _layers(reading: Reading) -> tuple[list[str], Array]:
    column, links = reading.columns["layer"], reading.links
    if "" in column.labels:
        row = int(np.argmax(column.take() == column.labels[""]))
        raise InputError(f"{links.place(row)}: the link has no layer. Give it one.")
    if len(column.labels) > MAX_LAYERS:
        raise InputError(f"{links.name}: layer: has {len(column.labels):,} values; the limit is {MAX_LAYERS}.")
    names = sorted(column.labels)
    return names, np.array([names.index(name) for name in column.labels], np.uint8)[column.take()]


def rows_of(reading: Reading, settings: Settings) -> Rows:
    links = reading.links
    if not len(links.pairs):
        raise InputError(f"{links.name}: holds no links. Check the file and its 'format'.")
    sources, targets = links.pairs.T[::-1] if links.is_reversed else links.pairs.T
    rows = Rows(sources, targets, np.broadcast_to(np.asarray(links.two_way).astype(bool), len(sources)), {})
    if "weight" in reading.columns:
        weights = rows.columns["weight"] = reading.columns["weight"].take()
        if (weights < 0).any():
            row = int(np.argmax(weights < 0))
            raise InputError(f"{links.place(row)}: the weight {weights[row]:g} is negative. Give one of 0 or more.")
    if "layer" in reading.columns:
        rows.layer_names, rows.columns["layer"] = _layers(reading)
    if "contacts" in settings:
        rows.columns["start"], rows.columns["end"] = row_times(reading, settings["contacts"])
    rows = rows.without((sources == NO_NODE) | (targets == NO_NODE))
    rows = rows.without(rows.sources == rows.targets, "self-loop")
    if "weight" in rows.columns:
        rows = rows.without(rows.columns["weight"] == 0, "weightless link")
    if "start" in rows.columns:
        rows = rows.without(rows.columns["start"] == rows.columns["end"], "instantaneous contact")
        rows = rows.without(rows.columns["start"] > rows.columns["end"], "negative duration")
    if not len(rows.sources):
        raise InputError(f"{links.name}: holds no link between two different nodes. Check the file and its 'format'.")
    return rows
