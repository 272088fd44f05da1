"""Reading the files of an own network once, whatever becomes of them at each sweep point."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epinet.inputs.columns import Column
from epinet.inputs.parameters import Settings, Unworkable, is_number
from epinet.inputs.source import open_source
from epinet.inputs.table import SEPARATORS
from epinet.inputs.times import TimeColumn, seconds_in
from epinet.networks.own.attributes import add_node_columns
from epinet.networks.own.node_table import add_node_table
from epinet.networks.readers.files import read_file
from epinet.networks.readers.graph import read_graph
from epinet.networks.readers.links import Links, Request

_AFTERWARDS = ("timing", "directed", "largest_component", "repeats")
_AFTERWARDS_IN_CONTACTS = ("unit", "period", "offset")


@dataclass(frozen=True)
class Reading:
    links: Links
    columns: dict[str, Column]  # by the key that asked for each
    sha256: str | None  # None for a graph

    def is_dated(self, key: str = "contacts.start") -> bool | None:
        """None for a column without any time."""
        column = self.columns[key]
        return column.is_dated if isinstance(column, TimeColumn) else False


def what_is_read(settings: Settings) -> str:
    """A text that is the same for all settings that need the same reading."""
    contacts = {key: value for key, value in settings.get("contacts", {}).items() if key not in _AFTERWARDS_IN_CONTACTS}
    return repr([{key: value for key, value in settings.items() if key not in (*_AFTERWARDS, "contacts")}, contacts])


def _wanted_columns(settings: Settings) -> list[Column]:
    contacts = settings.get("contacts", {})
    columns = [Column("weight", settings["weight"], "number")] if "weight" in settings else []
    columns += [Column("layer", settings["layer"], "label")] if "layer" in settings else []
    spelling = contacts.get("date_order"), contacts.get("format")
    columns += [TimeColumn(f"contacts.{key}", contacts[key], *spelling) for key in ("start", "end") if key in contacts]
    if isinstance(duration := contacts.get("duration", "0"), dict):
        columns.append(Column("contacts.duration", duration["column"], "number"))
    elif not is_number(duration) and seconds_in(duration) is None:
        columns.append(Column("contacts.duration", duration, "number"))
    for name, pair in settings.get("node_columns", {}).items():
        columns += [Column(f"node_columns.{name}.{end}", wanted, "label") for end, wanted in enumerate(pair, 1)]
    return columns


def read(settings: Settings, graph: Any = None) -> Reading:
    for key in ("path", "nodes"):
        if key in settings and not os.path.exists(settings[key]):
            raise Unworkable(key, f"there is no file {settings[key]}. A path is relative to the config.")
    wanted = _wanted_columns(settings)
    request = Request(settings.get("columns"), settings.get("header"), settings.get("graph"), wanted)
    if "path" in settings:
        source = open_source(Path(settings["path"]), settings.get("member"), settings.get("sheet"))
        separator, sha256 = SEPARATORS.get(settings.get("separator", "")), source.sha256
        links = read_file(source, request, settings.get("format"), separator, settings.get("comments"))
    elif graph is None:
        raise Unworkable("network", "the type 'graph' needs a graph: epinet.run(config, graph=G) in Python.")
    else:
        links, sha256 = read_graph(graph, request), None
    columns = {column.key: column for column in wanted}
    for name in settings.get("node_columns", {}):
        add_node_columns(links, name, [columns.pop(f"node_columns.{name}.{end}") for end in (1, 2)])
    if "nodes" in settings:
        add_node_table(links, Path(settings["nodes"]), settings.get("label_column"))
    elif "label_column" in settings:
        raise Unworkable("label_column", "is for a table of the nodes. Give that under 'nodes'.")
    return Reading(links, columns, sha256)
