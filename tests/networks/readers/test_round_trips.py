"""Random graphs with awkward labels, through other libraries' writers. None is misread in silence."""

import csv
import random
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from support import links_of, long, read

from epinet import InputError

AWKWARD = [
    "#flu",
    "%20",
    "01",
    "1",
    "007",
    "1e3",
    "-4",
    "NA",
    "null",
    "Zoë",
    "流行",
    "O'Neil",
    "a&b",
    "<x>",
    "x/y",
    "//c",
    "a:b",
    "p1",
    "node2",
    "source",
    "to",
    "3.5",
    "true",
]
SPACED = ["Jon Snow", "Snow, Jon", 'say "hi"', "a;b", "x|y", "a # b", "(1, 2)"]
LABELS = {
    "from 0": lambda rng, n: list(range(n)),
    "from 1": lambda rng, n: list(range(1, n + 1)),
    "scattered": lambda rng, n: rng.sample(range(1, 5000), n),
    "awkward": lambda rng, n: rng.sample(AWKWARD, n),
    "spaced": lambda rng, n: rng.sample(AWKWARD + SPACED, n),
}
PATH = "net.txt"


def dense(graph):
    return nx.to_numpy_array(graph)


def write_csv(graph):
    with open(PATH, "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("source", "target"), *graph.edges])


def write_metis(graph):
    numbered = nx.convert_node_labels_to_integers(graph, 1)
    rows = [(len(graph), graph.size()), *(numbered[node] for node in numbered)]
    Path(PATH).write_text("".join(" ".join(map(str, row)) + "\n" for row in rows))


def write_matrix_market(matrix):
    with open(PATH, "wb") as file:
        scipy.io.mmwrite(file, matrix)


def write_sif(graph):
    rows = [[node, "pp", *graph[node]] if graph[node] else [node] for node in graph]
    with open(PATH, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter="\t").writerows(rows)


# The writer, and what its format keeps: labels, labels with spaces and commas, nodes without links.
WRITERS = {
    "edgelist": (lambda g: nx.write_edgelist(g, PATH), "labels"),
    "bare edgelist": (lambda g: nx.write_edgelist(g, PATH, data=False), "labels"),
    "weighted edgelist": (lambda g: nx.write_weighted_edgelist(g, PATH, delimiter=","), "labels"),
    "csv": (write_csv, "labels spaces"),
    "adjlist": (lambda g: nx.write_adjlist(g, PATH), "labels lone"),
    "multiline adjlist": (lambda g: nx.write_multiline_adjlist(g, PATH), "labels lone"),
    "graphml": (lambda g: nx.write_graphml(g, PATH), "labels spaces lone"),
    "gexf": (lambda g: nx.write_gexf(g, PATH), "labels spaces lone"),
    "gml": (lambda g: nx.write_gml(g, PATH), "labels spaces lone"),
    "pajek": (lambda g: nx.write_pajek(g, PATH), "labels spaces lone"),
    "sparse mtx": (lambda g: write_matrix_market(nx.to_scipy_sparse_array(g)), "lone"),
    "dense mtx": (lambda g: write_matrix_market(dense(g)), "lone"),
    "savetxt": (lambda g: np.savetxt(PATH, dense(g)), "lone"),
    "savetxt csv": (lambda g: np.savetxt(PATH, dense(g), "%g", ","), "lone"),
    "savetxt links": (lambda g: np.savetxt(PATH, np.argwhere(np.triu(dense(g))) + 1, "%d"), ""),
    "pandas": (lambda g: pd.DataFrame(dense(g), list(g), list(g)).to_csv(PATH), "labels spaces lone"),
    "metis": (write_metis, "lone"),
    "sif": (write_sif, "labels spaces lone"),
}


def random_graph(rng, kinds):
    n = rng.randint(3, 14)
    graph = nx.gnp_random_graph(n, rng.choice([0.2, 0.4, 0.9]), seed=rng.randrange(10**6))
    graph.add_edge(0, 1)
    if rng.random() < 0.5:
        nx.set_edge_attributes(graph, {link: rng.choice([1, 2, 3, 0.25]) for link in graph.edges}, "weight")
    return nx.relabel_nodes(graph, dict(enumerate(LABELS[rng.choice(kinds)](rng, n))))


def outcome(graph, keeps, caplog):
    caplog.clear()
    try:
        network = read()
    except InputError:
        return "refused"
    names = {node: str(node) if "labels" in keeps else str(i + 1) for i, node in enumerate(graph)}
    nodes = {names[node] for node in graph if graph[node] or "lone" in keeps}
    links = {frozenset((names[a], names[b])) for a, b in graph.edges}
    if (set(network.origin.labels), links_of(network)) == (nodes, links):
        return "same"
    # No reader can tell such a line from a comment, or such a label from a missing one.
    is_undecidable = any(words in caplog.text for words in ("link left out", "are no links", "taken as a comment"))
    return "warned" if is_undecidable else f"misread: {Path(PATH).read_text()[:400]}"


@pytest.mark.parametrize("graphs", [40, long(3000)])
@pytest.mark.parametrize("writer", WRITERS)
def test_none_is_misread(writer, graphs, caplog):
    (write, keeps), rng, outcomes = WRITERS[writer], random.Random(1), Counter()
    for _ in range(graphs):
        write(graph := random_graph(rng, [kind for kind in LABELS if kind != "spaced" or "spaces" in keeps]))
        outcomes[outcome(graph, keeps, caplog)] += 1
    assert [found for found in outcomes if found.startswith("misread")][:3] == []
    assert outcomes["same"] >= (0 if writer == "multiline adjlist" else 0.75 * graphs)
