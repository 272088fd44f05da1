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
from epinet.networks.own.selecting import drop_rows, files_of, filter_columns, joined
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


def _request(settings: Settings, wanted: list[Column]) -> Request:
    ends, rest = settings.get("columns"), (settings.get("header"), settings.get("graph"), wanted)
    if ends and isinstance(ends[0], list):
        return Request([end[-1] for end in ends], *rest, [end[:-1] for end in ends])
    return Request(ends, *rest)


def _read_files(settings: Settings, request: Request) -> tuple[Links, str]:
    """With their checksums."""
    parts, checksums = [], []
    for path in files_of(settings["path"]):
        source = open_source(Path(path), settings.get("member"), settings.get("sheet"))
        separator = SEPARATORS.get(settings.get("separator", ""))
        parts.append(read_file(source, request, settings.get("format"), separator, settings.get("comments")))
        checksums.append(source.sha256)
        source.text.close()
    return joined(parts), " ".join(checksums)


def read(settings: Settings, graph: Any = None) -> Reading:
    if "nodes" in settings and not os.path.exists(settings["nodes"]):
        raise Unworkable("nodes", f"there is no file {settings['nodes']}. A path is relative to the config.")
    wanted = _wanted_columns(settings) + filter_columns(settings.get("rows", {}))
    request, sha256 = _request(settings, wanted), None
    if "path" in settings:
        links, sha256 = _read_files(settings, request)
    elif graph is None:
        raise Unworkable("network", "the type 'graph' needs a graph: epinet.run(config, graph=G) in Python.")
    else:
        links = read_graph(graph, request)
    columns = {column.key: column for column in wanted}
    if "rows" in settings and len(links.pairs):
        drop_rows(links, settings["rows"], columns)
    for name in settings.get("node_columns", {}):
        add_node_columns(links, name, [columns.pop(f"node_columns.{name}.{end}") for end in (1, 2)])
    if "nodes" in settings:
        add_node_table(links, Path(settings["nodes"]), settings.get("label_column"))
    elif "label_column" in settings:
        raise Unworkable("label_column", "is for a table of the nodes. Give that under 'nodes'.")
    return Reading(links, columns, sha256)
