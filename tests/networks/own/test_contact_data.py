"""Weights, directions, layers, attributes and times, from files and graphs to the Network record."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import read, sir, sirs, write

import epinet
from epinet import InputError


def links(own):
    """The weight of each slot, by its source, target and layer."""
    network, labels = own.network, own.origin.labels
    weights = np.ones(network.slots) if network.weights is None else network.weights
    layers = [""] * network.slots if network.layers is None else [own.traits.layer_names[i] for i in network.layers]
    slots = zip(network.sources(), network.neighbors, layers, weights.tolist(), strict=False)
    return {f"{labels[a]}{labels[b]}{layer}": weight for a, b, layer, weight in slots}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a b 1\nb a 2\na b 4\nb c 3\nc d 0\n", {"weight": "3"}, {"ab": 7, "ba": 7, "bc": 3, "cb": 3}),
        ("a b 2\nb a 2\nb c 3\nc b 3\n", {"weight": "3"}, {"ab": 2, "ba": 2, "bc": 3, "cb": 3}),
        ("a b 1\nb a 2\na b 4\n", {"weight": "3", "directed": True}, {"ab": 5, "ba": 2}),
        (",a,b,c\na,0,2,0\nb,2,0,0\nc,0,0,0\n", {"weight": "value"}, {"ab": 2, "ba": 2}),
        (",a,b,c\na,0,2,0\nb,0,0,0\nc,5,0,0\n", {"weight": "value", "directed": True}, {"ab": 2, "ca": 5}),
        ("from;to;w\na;b;0,5\n", {"weight": "w"}, {"ab": 0.5, "ba": 0.5}),
        ("a b {'weight': 3}\nb c {}\n", {"weight": "weight"}, {"ab": 3, "ba": 3, "bc": 1, "cb": 1}),
        (
            "*Vertices 3\n*Arcs\n1 2 4\n*Edges\n2 3\n",
            {"weight": "weight", "directed": True},
            {"12": 4, "23": 1, "32": 1},
        ),
        (
            "from,to,at,w\na,b,H,1\na,b,W,2\nb,a,W,2\n",
            {"weight": "w", "layer": "at"},
            {"abH": 1, "baH": 1, "abW": 4, "baW": 4},
        ),
    ],
)
def test_rows_become_links(content, options, expected):
    assert links(read(content, **options)) == expected


@pytest.mark.parametrize("writer", ["graphml", "gml", "gexf"])
def test_graph_formats_carry_their_columns(writer):
    graph = nx.DiGraph()
    graph.add_nodes_from([("a", {"age": "old"}), ("b", {"age": "young"}), "c"])
    graph.add_edges_from([("a", "b", {"hours": 2.5, "at": "H"}), ("c", "a", {"hours": 1.5, "at": "W"})])
    getattr(nx, f"write_{writer}")(graph, "net.txt")
    own = read(weight="hours", layer="at", directed=True)
    assert links(own) == {"abH": 2.5, "caW": 1.5}
    assert (own.network.attributes["age"].values, own.network.attributes["age"].codes.tolist()) == (
        ["old", "young"],
        [0, 1, -1],
    )


def test_attributes_come_from_a_table_or_from_the_rows():
    Path("people.csv").write_text("id,age\nc,9\na,10\nb,9\nloner,70\n")
    own = read("a b X Y\nb c Y X\n", nodes="people.csv", node_columns={"class": ["3", "4"]}, columns=["1", "2"])
    age, school_class = (own.network.attributes[name] for name in ("age", "class"))
    assert own.origin.labels == ["a", "b", "c", "loner"]
    assert (age.values, age.codes.tolist()) == (["9", "10", "70"], [1, 0, 0, 2])
    assert (school_class.values, school_class.codes.tolist()) == (["X", "Y"], [0, 1, 0, -1])


CONTACTS = "t,i,j,w\n100,a,b,1\n110,b,a,3\n120,a,b,1\n160,b,c,1\n"


def timed(content=CONTACTS, timing="timed", weight=None, **changes):
    contacts = {"start": "t", "duration": "20", "unit": 1.0, "offset": 0.0} | changes
    contacts = {key: value for key, value in contacts.items() if value is not None}
    return read(content, contacts=contacts, timing=timing, **({"weight": weight} if weight else {}))


def test_overlapping_contacts_count_once_with_their_highest_weight():
    plain, weighted = timed().network.contacts, timed(weight="w").network.contacts
    assert (plain.starts.tolist(), plain.ends.tolist(), plain.length) == ([0, 60], [40, 80], 80)
    assert (weighted.starts.tolist(), np.diff(weighted.exposure).tolist()) == ([0, 10, 30, 60], [10, 60, 10, 20])


def test_timed_contacts_can_be_made_static():
    assert links(timed(timing="weighted")) == {"ab": 0.5, "ba": 0.5, "bc": 0.25, "cb": 0.25}
    assert set(links(timed(timing="uniform", period=160.0)).values()) == {(0.25 + 0.125) / 2}


@pytest.mark.parametrize(
    ("timing", "said"), [("timed", "while they are in contact"), ("weighted", "the link's weight")]
)
def test_a_dry_run_says_how_contacts_act(cli, timing, said):
    contacts = {"start": 1, "duration": 20, "unit": 100}
    network = {"type": "file", "path": write("0 a b\n20 b c\n", "met.txt"), "columns": [2, 3], "contacts": contacts}
    out = " ".join(
        cli("run", write({"model": sir(), "network": network | {"timing": timing}}), "--dry-run").out.split()
    )
    assert [own for own in ("while they are in contact", "the link's weight") if own in out] == [said]


def test_dates_count_in_seconds():
    content = "t,until,i,j\n2024-03-01 23:59:00,2024-03-02T00:01:00Z,a,b\n2024-03-02 00:10,2024-03-02 00:11,b,c\n"
    contacts = timed(content, duration=None, end="until").network.contacts
    assert (contacts.starts.tolist(), contacts.ends.tolist()) == ([0, 660], [120, 720])


FILE = "i,j,w,at,t,until,ci,cj\na,b,1,H,0,5,X,X\nb,c,2,W,3,9,X,Y\n"


@pytest.mark.parametrize(
    ("keys", "right", "wrong", "message"),
    [
        ("weight: w", ",2,W", ",-2,W", "net.csv, line 3: the weight -2 is negative"),
        ("weight: w", ",2,W", ",two,W", "net.csv, line 3: weight: 'two' cannot be read"),
        ("weight: ww", "", "", "no column 'ww'. Did you mean 'w'"),
        ("layer: at", ",W,", ",,", "net.csv, line 3: the link has no layer"),
        ("contacts: {start: t, end: until}", ",3,9", ",3,2", "net.csv, line 3: the contact ends before it starts"),
        (
            "contacts: {start: t, end: until, period: 8}",
            "",
            "",
            "job.yaml, line 2: network.contacts.period: the record",
        ),
        ("contacts: {start: t}", "", "", "either 'duration' or 'end'"),
        ("timing: weighted", "", "", "job.yaml, line 2: network.timing: is for timed contacts"),
        ("node_columns: {class: [ci, cj]}", ",X,Y", ",Z,Y", "the node 'b' has the class"),
        ("nodes: absent.csv", "", "", "network.nodes: there is no file"),
    ],
)
def test_bad_data_gets_its_file_line_and_cause(cli, keys, right, wrong, message):
    Path("net.csv").write_text(FILE.replace(right, wrong))
    config = f"model: {{type: structure}}\nnetwork: {{type: file, path: net.csv, {keys}}}\n"
    assert message in cli("run", write(config), status=2).err
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("part", "value"),
    [("weight", "w"), ("directed", True), ("layer", "at"), ("contacts", {"start": "t", "duration": 1})],
)
def test_a_model_refuses_by_name_what_it_cannot_use(part, value):
    Path("net.csv").write_text(FILE)
    network = {"type": "file", "path": "net.csv", part: value}
    with pytest.raises(InputError, match=rf"the model sirs cannot use .* \('{part}'\)"):
        epinet.run(sirs(network=network, sweep=None))
    assert epinet.run({"model": {"type": "structure"}, "network": network}).mean("edges") == 2


def test_what_is_not_used_gets_a_warning_that_names_its_key():
    with pytest.warns(epinet.EpinetWarning) as caught:
        epinet.run({"model": {"type": "structure"}}, graph=nx.DiGraph([(0, 1, {"weight": 2, "time": 5})]))
    said = " ".join(str(warning.message) for warning in caught)
    assert all(key in said for key in ("'weight: weight'", "'directed: true'", "'contacts'"))


@pytest.mark.parametrize(
    ("layer", "people", "warning"),
    [
        ("Home", "a,old\nb,old\nc,old", "layers 'Home' and 'home' look alike"),
        ("home", "a,old\nb,OLD\nc,old", "'age' values 'OLD' and 'old' look alike"),
        ("home", "a,old\nb,old\nc,old\nEnd of table", "'End of table' in people.csv has no link"),
    ],
)
def test_what_would_split_a_group_or_add_a_node_is_warned_of(layer, people, warning):
    Path("people.csv").write_text(f"id,age\n{people}\n")
    with pytest.warns(epinet.EpinetWarning, match=warning):
        read(f"source,target,setting\na,b,home\nb,c,{layer}\n", layer="setting", nodes="people.csv")
