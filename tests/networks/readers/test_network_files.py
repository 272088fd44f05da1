"""Small files with the traits of published networks."""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import links_of, read, sirs, write

import epinet
from epinet import InputError

LINKS = [(1, 2), (2, 3), (1, 3), (3, 4), (4, 5)]
EXPECTED = {frozenset(map(str, link)) for link in LINKS}


def lines(pattern, links=LINKS):
    return "".join(pattern.format(a=a, b=b, t=20 * i + 2000) + "\n" for i, (a, b) in enumerate(links))


PLAIN = lines("{a} {b}")


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.replace(" ", separator) for separator in (" ", "\t", ",", ";", "|", ", ", "   ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", " \n\n")),
        *(("# réseau\n" + PLAIN).encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        gzip.compress(PLAIN.encode(), mtime=0),
        "https://example.org/a-network\r\n# Nodes: 5\r\n# FromNodeId\tToNodeId\r\n" + lines("{a}\t{b}\r\n{b}\t{a}\r"),
        "% sym positive\n% 5 5 5\n" + lines("{a} {b} 1 {t}") * 2,
        "Source,Target,Type,id,weight\r" + lines("{a},{b},Undirected,{t},3").replace("\n", "\r"),
        "time,from,to\n" + lines("{t},{a},{b}"),
        '"","from","to"\n' + lines('"{t}","{a}","{b}"'),
        "a;b;strength\n" + lines("{a};{b};0,5"),
        lines("{a} {b} {{'weight': 2, 'kind': 'x y'}}"),
        lines("{a} {b} # seen once"),
        "%MatrixMarket matrix coordinate pattern symmetric\n5 5 5\n" + lines("{b} {a}"),
        "%%MatrixMarket matrix coordinate real general\n% note\n5 5 6\n" + lines("{a} {b} 1.5") + "1 5 0\n",
        "% a preamble\r\n*vertices 5\r\n*edges\r\n" + lines("{a} {b}\r"),
        "*Vertices 5\n*Edgeslist\n1 2 3\n3 2 4\n4 5\n",
        'Creator "x"\ngraph\n[\n'
        + "".join(f"node [ id {i} ]\n" for i in range(1, 6))
        + lines("edge [ source {a} target {b} ]")
        + "]",
    ],
)
def test_each_way_of_saving_gives_the_same_network(content):
    network = read(content)
    assert links_of(network) == EXPECTED
    assert "5 nodes, 5 links, 1 component" in network.origin.summary


@pytest.mark.parametrize("writer", ["edgelist", "weighted_edgelist", "graphml", "gml", "gexf", "pajek"])
def test_what_networkx_writes_is_read(writer):
    graph = nx.relabel_nodes(nx.karate_club_graph(), lambda node: f"m{node}")
    getattr(nx, f"write_{writer}")(graph, "net.txt")
    assert links_of(read()) == set(map(frozenset, graph.edges))


def test_labels_are_text_and_what_is_dropped_is_counted():
    network = read("a 1\n1 01\n01 1000000000\na a\n1 a\na 1\n")
    assert network.origin.labels == ["a", "1", "01", "1000000000"]
    assert (
        "4 nodes, 3 links, 1 component. Set aside: 1 self-loop, 1 repeated link, 1 reverse link"
        in network.origin.summary
    )


def test_names_may_hold_spaces_and_commas():
    network = read('from,to\n"Snow, Jon",Arya Stark\nArya Stark,Zoë\n')
    assert network.origin.labels == ["Snow, Jon", "Arya Stark", "Zoë"]


def test_doubtful_labels_are_kept_apart_with_a_warning(caplog):
    assert len(read("from,to\nZoë,Ann Lee\nZoë,Ann\xa0Lee\n".encode("cp1252")).origin.labels) == 3
    assert "read as Windows-1252" in caplog.text
    assert "'Ann Lee' and 'Ann\\xa0Lee' look alike" in caplog.text


def test_components_are_counted_and_the_largest_can_be_kept():
    assert "8 nodes, 6 links, 3 components" in read(PLAIN + "7 8\n9 9\n").origin.summary
    largest = read(largest_component=True)
    assert links_of(largest) == EXPECTED
    assert "3 nodes outside the largest component" in largest.origin.summary


def test_a_long_file_is_read_whole_and_its_lines_are_counted():
    content = "".join(f"{i},{i + 1},1\n" + "# a note\n" * (i == 20_000) for i in range(40_000))
    assert links_of(read(content)) == {frozenset((str(i), str(i + 1))) for i in range(40_000)}
    with pytest.raises(InputError, match="line 30002: '30000' has 1 field"):
        read(content.replace("\n30000,30001,1\n", "\n30000\n"))


def test_many_labels_keep_their_identity():
    ends = np.random.default_rng(1).integers(40_000, size=(80_000, 2)).tolist()
    links = [(f"participant{a}", "0" * (b % 3) + str(b // 3)) for a, b in ends]
    network = read("".join(f"{a} {b}\n" for a, b in links), header=False)
    assert network.origin.labels == list(dict.fromkeys(label for link in links for label in link))
    assert links_of(network) == set(map(frozenset, links))


def test_time_i_j_is_asked_about():
    with pytest.raises(InputError, match=r"line 1: .*'time i j'.*columns: \[2, 3\]"):
        read(lines("{t} {a} {b}"))
    assert links_of(read(columns=["2", "3"])) == EXPECTED
    assert links_of(read("w,x,y\n" + lines("{t},{a},{b}"), columns=["x", "y"])) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "6\n7 8\n", "line 6: '6' has 1 field"),
        ("# nothing\n", "holds no links"),
        ("source,target\n", "holds no link"),
        ('from,to,weight\nAnn,"Bob\nBrown",1\nAnn,Cy,2\n', "line 2: a quote is not closed"),
        ("1 1\n", "no link between two different nodes"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-9], "damaged or cut short"),
        (bytes(range(256)), "not a text file"),
        ('{"nodes": []}', "line 1: looks like XML, HTML, JSON or DOT"),
        ("%%MatrixMarket matrix coordinate pattern general\n5 5 9\n" + PLAIN, "line 7: 9 entries are announced and 5"),
        ("%%MatrixMarket matrix coordinate pattern general\n4 4 5\n" + PLAIN, "line 7: '5' is not a node number"),
        ("*Vertices 4\n*Edges\n" + PLAIN, "line 7: '5' is not a node number"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]", "line 3: a link leads to '2'"),
        (
            '<graphml>\n<graph>\n<node id="a"/>\n<edge source="a" target="b"/></graph></graphml>',
            "line 4: a link leads to 'b'",
        ),
        ("<graphml>\n<graph>\n<node", "line 3: not valid XML"),
        ('<!DOCTYPE graphml [\n<!ENTITY a "b">]><graphml/>', "line 2: XML entities are not read"),
    ],
)
def test_a_malformed_file_gets_its_line_and_cause(content, message):
    with pytest.raises(InputError, match=r"^net\.txt") as error:
        read(content)
    assert message in str(error.value)


def test_the_file_is_found_beside_the_config_and_a_change_is_noticed(cli):
    Path("study").mkdir()
    Path("study/net.txt").write_text(PLAIN)
    config = write(sirs(network={"type": "file", "path": "net.txt"}, sweep=None), "study/job.yaml")
    assert "5 nodes, 5 links" in cli("run", config).err
    assert epinet.open_result("results/job.h5").labels == list("12345")
    Path("study").rename("moved")
    cli("run", "moved/job.yaml", "--realizations", 6)
    Path("moved/net.txt").write_text(PLAIN + "1 5\n")
    assert "SHA-256" in cli("run", "moved/job.yaml", "--realizations", 6, status=2).err
    Path("moved/net.txt").unlink()
    assert "network.path: there is no file" in cli("run", "moved/job.yaml", status=2).err
    assert "5 nodes" in cli("show", "job").out


def test_files_can_be_swept(cli):
    Path("a.txt").write_text(PLAIN)
    Path("b.txt").write_text(PLAIN + "5 6\n")
    cli(
        "run",
        write({"model": {"type": "structure"}, "network": {"type": "file"}, "sweep": {"path": ["a.txt", "b.txt"]}}),
    )
    assert epinet.open_result("results/job.h5").mean("nodes").tolist() == [5, 6]


def test_a_networkx_graph_is_the_same_network_as_its_file():
    graph = nx.DiGraph(LINKS)
    Path("net.txt").write_text(PLAIN)
    from_file = epinet.run(sirs(network={"type": "file", "path": "net.txt"}, sweep=None))
    from_graph = epinet.run(sirs(), "out.h5", graph=graph)
    assert np.array_equal(from_graph.runs("sigma"), from_file.runs("sigma"))
    assert from_graph.labels == from_file.labels
    with pytest.raises(InputError, match="SHA-256"):
        epinet.run(sirs(), "out.h5", graph=nx.path_graph(5))
    with pytest.raises(InputError, match="a networkx graph is needed"):
        epinet.run(sirs(), graph=LINKS)
