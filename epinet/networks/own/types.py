"""The network types `file` and `graph`, and their keys."""

from dataclasses import replace
from typing import Any

from epinet.inputs.dates import ORDERS
from epinet.inputs.parameters import Parameter
from epinet.inputs.table import SEPARATORS
from epinet.inputs.tree import Node
from epinet.networks.base import Nested, NetworkType
from epinet.networks.readers.files import FORMATS

TIMINGS = ("timed", "weighted", "uniform", "shuffled")
REPEATS = ("sum", "mean", "max")

_LENGTH: dict[str, Any] = {"above_low": True, "high": 1e18, "in_words": True}
CONTACTS = (
    Parameter("start", "the column of the times at which contacts start", "text", required=True),
    Parameter("duration", "how long a contact lasts: a number, a length such as '20 s', or a column", "text"),
    Parameter("end", "the column of the times at which contacts end", "text"),
    Parameter("unit", "the file's time in one unit of the model's", default=1.0, **_LENGTH),
    Parameter("period", "the time after which the record repeats", **_LENGTH),
    Parameter(
        "offset",
        "where in the record a run begins, or 'random'",
        default=0.0,
        high=1e18,
        words=("random",),
        in_words=True,
    ),
    Parameter("date_order", "for dates such as 01/02/2024", "text", choices=ORDERS),
    Parameter("format", "how the times are spelt, as for strftime", "text"),
)
DURATION_COLUMN = (
    Parameter("column", "the column of the contacts' durations", "text", required=True),
    Parameter("times", "the file's time in one unit of that column", default=1.0, **_LENGTH),
)
_SHARED = (
    Parameter("largest_component", "keep only the largest component", "flag", False, sweep="false,true"),
    Parameter("weight", "the column that multiplies transmission along a link", "text"),
    Parameter("directed", "whether a row a, b lets a infect b only", "flag", sweep="false,true"),
    Parameter("layer", "the column that names each link's layer", "text"),
    Parameter("nodes", "a table of the nodes: the label, then attributes", "file"),
    Parameter("label_column", "the column of that table with the labels. Default: 'id', or the first", "text"),
    Parameter("repeats", "what becomes of the weights in a pair's rows", "text", choices=REPEATS),
    Parameter("timing", "what becomes of timed contacts", "text", choices=TIMINGS, sweep="timed,weighted,uniform"),
)


def _contacts(node: Node) -> Nested:
    given = node.mapping(parameter.name for parameter in CONTACTS)
    node.required("start", "1")
    if ("duration" in given) == ("end" in given):
        raise node.error("needs either 'duration' or 'end'. Give exactly one of them.")
    found = {p.name: (replace(p, path=("contacts", p.name)), given.get(p.name)) for p in CONTACTS}
    if "duration" in given and isinstance(given["duration"].value, dict):
        del found["duration"]
        inner = given["duration"].mapping(parameter.name for parameter in DURATION_COLUMN)
        found |= {
            p.name: (replace(p, path=("contacts", "duration", p.name)), inner.get(p.name)) for p in DURATION_COLUMN
        }
    return list(found.values())


def _test_of_rows(column: str, node: Node) -> Nested:
    if node.value == {}:
        raise node.error("a range needs a 'min', a 'max', or both, as in {max: 4}.")
    if not isinstance(node.value, dict):
        return [
            (Parameter(column, "the values of the rows to keep", "text", path=("rows", column), several=True), node)
        ]
    limit = Parameter("", "an end of the range of the rows to keep", low=-1e18, high=1e18)
    return [
        (replace(limit, name=end, path=("rows", column, end)), own) for end, own in node.mapping(["min", "max"]).items()
    ]


def _nested(section: Node) -> Nested:
    fields = section.mapping()
    found = _contacts(fields["contacts"]) if "contacts" in fields else []
    for name, node in fields["node_columns"].mapping().items() if "node_columns" in fields else ():
        found.append((Parameter(name, "a column for each end of a link", "pair", path=("node_columns", name)), node))
    for column, node in fields["rows"].mapping().items() if "rows" in fields else ():
        found += _test_of_rows(column, node)
    return found


_NESTED_KEYS = ("contacts", "node_columns", "rows")
FILE = NetworkType(
    "file",
    "your own network, read from a file",
    (
        Parameter("path", "the file, a list or a pattern, relative to the config", "file", required=True, several=True),
        Parameter("format", "told from the content if left out", "text", choices=FORMATS),
        Parameter("columns", "an edge list's two node columns: names, or positions from 1", "pair", several=True),
        Parameter("header", "whether a table's first row holds column names; guessed if left out", "flag"),
        Parameter("separator", "between a table's fields; guessed if left out", "text", choices=tuple(SEPARATORS)),
        Parameter("comments", "whether lines that start with #, % or // are comments; guessed if left out", "flag"),
        Parameter("member", "which file of a zip or tar archive", "text"),
        Parameter("sheet", "which sheet of an .xlsx file", "text"),
        Parameter("graph", "which graph of a file that holds several: its id, or its position from 1", "text"),
        *_SHARED,
    ),
    is_own=True,
    nested_keys=_NESTED_KEYS,
    nested=_nested,
)
GRAPH = NetworkType(
    "graph",
    "a networkx graph, passed to epinet.run from Python",
    _SHARED,
    is_own=True,
    nested_keys=_NESTED_KEYS,
    nested=_nested,
)
