"""METIS: a line of counts, then each node's neighbours by number. An empty line is a node without any."""

import itertools
from collections.abc import Iterator

import numpy as np

from epinet.errors import InputError
from epinet.inputs.parameters import is_number
from epinet.inputs.table import Table
from epinet.networks.readers.evidence import Fit
from epinet.networks.readers.links import Links, Request, declared_count, node_number, numbered


def _counts(table: Table) -> list[str]:
    """Nodes, links, and perhaps the flags and the number of node weights. Empty if the first line is none such."""
    fields = table.lines[table.head[0].line].split()
    is_flags = len(fields) < 3 or (len(fields[2]) <= 3 and not fields[2].strip("01"))
    return fields if 2 <= len(fields) <= 4 and is_flags and all(f.isdecimal() and len(f) < 12 for f in fields) else []


def _node_lines(table: Table, nodes: int) -> Iterator[tuple[int, list[str]]]:
    lines = (pair for pair in table.raw_lines() if pair[0] > table.head[0].line and not table.is_comment(*pair))
    yield from ((number, line.split()) for number, line in itertools.islice(lines, nodes))
    for number, line in lines:
        if line.strip():
            raise InputError(f"{table.name}, line {number}: {nodes} nodes are announced, and more lines follow.")


def read_metis(table: Table, request: Request) -> Links:
    name, first_line = table.name, table.head[0].line
    if not (counts := _counts(table)):
        raise InputError(f"{name}, line {first_line}: expected the counts of nodes and links. Check its 'format'.")
    nodes, flags = declared_count(counts[0], name, first_line), "".join(counts[2:3]).zfill(3)
    of_node = int(flags[0]) + int(flags[1]) * int(counts[3] if counts[3:] else 1)
    step = 1 + int(flags[2])
    links, weights = Links("METIS", name), []
    for node, (number, fields) in enumerate(_node_lines(table, nodes)):
        if len(fields[of_node:]) % step or not all(map(is_number, fields)):
            raise InputError(f"{name}, line {number}: does not hold the numbers that the first line announces.")
        for field in fields[of_node::step]:
            links.ends.extend((node, node_number(field, nodes, name, number)))
        weights += [float(field) for field in fields[of_node + 1 :: 2]] if step == 2 else []
    sources, targets = links.pairs.T.astype(np.int64)
    is_symmetric = np.array_equal(np.sort(sources * nodes + targets), np.sort(targets * nodes + sources))
    if not is_symmetric or (sources <= targets).sum() != int(counts[1]):
        raise InputError(
            f"{name}, line {first_line}: {counts[1]} links are announced, each at both of its ends. Correct it."
        )
    links.add_nodes(numbered(nodes))
    links.fill_entries(request.wanted, weights or np.ones(len(sources)))
    links.count_aside(table.count_comments(), "comment line")
    links.set_aside += ["node weights"] * bool(of_node)
    return links


def fits_metis(table: Table) -> Fit:
    counts = _counts(table)
    if not counts or len(table.head) > int(counts[0]) + 1 or int(counts[1]) == 0:
        return Fit.NO
    try:
        read_metis(table, Request())
    except InputError:
        is_ragged = len({len(row.cells) for row in table.head[1:]}) > 1
        return Fit.POSSIBLE if is_ragged and {".graph", ".metis"} & set(table.source.suffixes) else Fit.NO
    return Fit.CERTAIN
