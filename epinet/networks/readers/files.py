"""The table of file formats, and telling which of them a file has."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from epinet.errors import InputError, counted
from epinet.inputs.source import Source
from epinet.inputs.table import COMMENT_MARKS, Table
from epinet.networks.readers.adjacency_list import fits_adjacency_list, fits_sif, read_adjacency_list, read_sif
from epinet.networks.readers.edge_list import fits_bipartite, objection_to_edge_list, read_bipartite, read_edge_list
from epinet.networks.readers.evidence import Fit
from epinet.networks.readers.gml import read_gml
from epinet.networks.readers.links import Links, Request
from epinet.networks.readers.marked_lines import Marked, find_marked
from epinet.networks.readers.matrix import fits_matrix, read_matrix
from epinet.networks.readers.matrix_market import read_matrix_market
from epinet.networks.readers.metis import fits_metis, read_metis
from epinet.networks.readers.pajek import read_pajek
from epinet.networks.readers.xml_graphs import read_gexf, read_graphml


@dataclass(frozen=True)
class Signed:
    """A format that its first lines give away."""

    sign: str
    read: Callable[[Source, Request], Links]


@dataclass(frozen=True)
class Plain:
    """A layout of a plain table."""

    fits: Callable[[Table], Fit]
    read: Callable[[Table, Request], Links]


_SIGNED = {
    "mtx": Signed(r"\A%+MatrixMarket", read_matrix_market),
    "graphml": Signed(r"<(\w+:)?graphml\b", read_graphml),
    "gexf": Signed(r"<(\w+:)?gexf\b", read_gexf),
    "pajek": Signed(r"^[ \t]*\*(vertices|network)\b", read_pajek),
    "gml": Signed(r"(^|[ \t])graph\s*\[", read_gml),
}
_PLAIN = {
    "edgelist": Plain(lambda table: Fit.NO if objection_to_edge_list(table) else Fit.POSSIBLE, read_edge_list),
    "bipartite": Plain(fits_bipartite, read_bipartite),
    "matrix": Plain(fits_matrix, read_matrix),
    "adjlist": Plain(fits_adjacency_list, read_adjacency_list),
    "metis": Plain(fits_metis, read_metis),
    "sif": Plain(fits_sif, read_sif),
}
FORMATS = (*_PLAIN, *_SIGNED)
_FOREIGN = r'\s*(<[?!a-zA-Z]|\{\s*"|\[\s*[\[{]|(strict )?(di)?graph\b.*\{(?![}\']))'
_WITH_COLUMNS = ("edgelist", "bipartite")


def _signed_format(source: Source) -> str | None:
    head = source.text.read(2**16)
    source.text.seek(0)
    for name, signed in _SIGNED.items():
        if re.search(signed.sign, head, re.I | re.M):
            return name
    if re.match(_FOREIGN, head):
        raise InputError(f"{source.name}, line 1: looks like XML, HTML, JSON or DOT. Use one of: {', '.join(FORMATS)}.")
    return next((name for name in _SIGNED if f".{name}" in source.suffixes), None)


def _plain_format(table: Table, request: Request) -> str:
    if request.columns:
        return "bipartite" if fits_bipartite(table) == Fit.CERTAIN else "edgelist"
    fits = {name: layout.fits(table) for name, layout in _PLAIN.items()}
    best = [name for name in fits if fits[name] == max(fits.values())]
    where = f"{table.name}, line {table.head[0].line}"
    if max(fits.values()) == Fit.NO:
        raise InputError(
            f"{where}: {objection_to_edge_list(table)}. Correct it, or give its 'format': {', '.join(_PLAIN)}."
        )
    if len(best) > 1 or (fits[best[0]] == Fit.POSSIBLE and best != ["edgelist"]):
        choice = " or ".join(f"'format: {name}'" for name in (best if len(best) > 1 else ["edgelist", *best]))
        raise InputError(f"{where}: it can be read in more than one way. Say which: {choice}.")
    return best[0]


def _open_table(source: Source, separator: str | None, comments: bool | None) -> tuple[Table, Marked]:
    table = Table(source, separator, marks=() if comments is False else COMMENT_MARKS)
    if not table.head:
        raise InputError(f"{source.name}: holds no links. If its labels start with # or %, set 'comments: false'.")
    marked = find_marked(table) if comments is None else Marked(set(), [])
    return Table(source, separator, unmarked=marked.links) if marked.links else table, marked


def _note_marked(links: Links, marked: Marked) -> None:
    for lines, fate, other in ((marked.links, "read as data", "true"), (marked.doubtful, "left out", "false")):
        if lines:
            links.warnings.append(
                f"{counted(len(lines), 'line')} with a comment's mark and the look of a link {fate} "
                f"(first: line {min(lines)}). If that is wrong, set 'comments: {other}'."
            )


def read_file(
    source: Source, request: Request, file_format: str | None, separator: str | None, comments: bool | None
) -> Links:
    file_format = file_format or _signed_format(source)
    if request.columns and file_format not in (None, *_WITH_COLUMNS):
        raise InputError(f"{source.name}: 'columns' is for edge lists, and this is {file_format}. Remove it.")
    if request.graph and file_format not in ("graphml", "gml"):
        raise InputError(f"{source.name}: 'graph' is for GraphML and GML files with several. Remove it.")
    if file_format in _SIGNED:
        if (request.header, separator, comments) != (None, None, None):
            raise InputError(
                f"{source.name}: 'header', 'separator' and 'comments' are for tables, and this is {file_format}. "
                "Remove them."
            )
        return _SIGNED[file_format].read(source, request)
    table, marked = _open_table(source, separator, comments)
    links = _PLAIN[file_format or _plain_format(table, request)].read(table, request)
    _note_marked(links, marked)
    warning = "" if table.separator == " " else "What follows ' # ' is taken as a comment. Put such labels in quotes."
    links.count_aside(len(table.closing_comments), "closing comment", warning)
    return links
