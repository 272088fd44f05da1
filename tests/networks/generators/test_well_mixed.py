"""The tables of groups, places and commuters: what is read, said back, warned of and refused."""

import warnings

import pytest
from support import own_model, rule, write

import epinet

MODEL = own_model(
    "SIR", [rule("S", "I", by="I", rate=0.2), rule("I", "R", probability=0.3)], step=1, initial={"I": 0.1}
)
FILES = {
    "places.csv": "code,people\n01001,800\n01002,200\n",
    "flows.csv": "flow,origin,destination\n50,01002,01001\n8,01001,01002\n300,01001,01001\n",
    "ages.csv": "young,1\nold,3\n",
    "home.csv": ",young,old\nyoung,4,3\nold,1,2\n",
}
NETWORK = {"type": "well_mixed", "places": "places.csv", "commuters": "flows.csv", "groups": "ages.csv"}
NETWORK |= {"mean_contacts": {"home": "home.csv", "school": [[2, 0], [0, 0]]}}


def config(files=None, model=None, **network):
    for name, text in (FILES | (files or {})).items():
        write(text, name)
    return {"model": MODEL | (model or {}), "network": NETWORK | network, "time": {"measure": 5}, "seed": 1}


def test_the_tables_are_said_back(cli):
    said = cli("run", write(config()), "--dry-run").out
    for part in (
        "1,000 people in 2 groups and 2 places",
        "old 75.0%, young 25.0%",
        "is 4.5 (home 4, school 0.5)",
    ):
        assert part in said
    assert "'origin' is the home, 'destination' the place of work, and 'flow' their number" in said
    assert "5.8% of the people commute" in said
    assert "from 01002 to 01001: 50" in said


def test_commuters_may_be_rows_a_matrix_or_a_mapping(cli):
    matrix = {"flows.csv": "home,01002,01001\n01001,8,\n01002,0,50\n"}
    bare = config({"bare.txt": "01002 01001 50\n01001 01002 8\n"}, commuters={"path": "bare.txt", "columns": [1, 2, 3]})
    found = [epinet.r0(bare)[0]["R0"], epinet.r0(config())[0]["R0"], epinet.r0(config(matrix))[0]["R0"]]
    found.append(epinet.r0(config(commuters={"01002": {"01001": 50}, "01001": {"01002": 8}}))[0]["R0"])
    assert len(set(found)) == 1
    assert "from 01002 to 01001: 50" in cli("run", write(config(matrix)), "--dry-run").out


@pytest.mark.parametrize(
    "flows", ["from;to;n\n01002;01001;1.200\n01001;01002;8\n", "home,01002,01001\n01001,8,\n01002,0,1.200\n"]
)
def test_a_point_that_may_stand_for_thousands_of_commuters_is_refused(flows):
    with pytest.raises(epinet.InputError, match="thousands or for decimals"):
        epinet.r0(config({"flows.csv": flows}))
    assert epinet.r0(config({"flows.csv": flows.replace("1.200", "1.20")}))[0]["R0"] > 0


def test_a_table_of_whole_numbers_alone_is_read_as_any_other():
    places = {"places": {1: 400, 2: 600}}
    by_file = config({"flows.csv": "from,to,n\n2,1,50\n1,2,8\n"}, **places)
    assert epinet.r0(by_file)[0]["R0"] == epinet.r0(config(commuters={2: {1: 50}, 1: {2: 8}}, **places))[0]["R0"]


def test_a_result_opens_without_the_tables_and_does_not_go_on_with_other_commuters(tmp_path):
    epinet.run(config() | {"record": {"groups": "place"}}, "out.h5")
    (tmp_path / "flows.csv").unlink()
    assert epinet.open_result("out.h5").experiment.points[0]["sha256"]
    assert epinet.open_result("out.h5").groups == ["01001", "01002"]
    with pytest.raises(epinet.InputError, match="sha256 was"):
        epinet.run(
            config({"flows.csv": FILES["flows.csv"].replace("50", "51")}) | {"record": {"groups": "place"}}, "out.h5"
        )


WARNED = {
    "the matrix home looks transposed": ({"home.csv": "4,1\n3,2\n"}, {"balance": True}),
    "20% of the contacts are not returned": ({"home.csv": "0,3\n1.5,0\n"}, {}),
    "no row for 1 place, which nobody enters or leaves: 01003": ({"places.csv": FILES["places.csv"] + "01003,9\n"}, {}),
    "nobody moves between the places": ({}, {"commuters": None}),
}


@pytest.mark.parametrize(("message", "changes"), WARNED.items(), ids=list(WARNED))
def test_a_doubtful_table_is_warned_of(message, changes):
    with warnings.catch_warnings(action="error"):
        epinet.run(config())
    with pytest.warns(epinet.EpinetWarning, match=message):
        epinet.run(config(changes[0], **changes[1]))


TRAITS = {"traits": {"x": {"distribution": "uniform", "min": 0, "max": 1}}}
REFUSED = {
    "'1002' is not among the 'places'.*'01002'.* leading zeros": {"files": {"flows.csv": "from,to,n\n1002,1001,5\n"}},
    "'01009' is not among": {"files": {"flows.csv": FILES["flows.csv"] + "1,01009,01001\n"}},
    "201 commute from 01002, which has 200": {"commuters": {"01002": {"01001": 201}}},
    "has several rows": {"files": {"flows.csv": FILES["flows.csv"] + "1,01002,01001\n"}},
    "not plain which column is which": {"files": {"flows.csv": "01002,01001,5\n"}},
    "line 5.* cannot be read": {"files": {"flows.csv": FILES["flows.csv"] + "NA,01002,01002\n"}},
    "the places have 1,000 people": {"n": 500},
    "no meaning without 'groups'": {"groups": None},
    "need a model in steps": {"model": {"step": None, "transitions": MODEL["transitions"][:1]}},
    "a trait needs nodes": {"model": TRAITS},
    "takes a 'rate'": {"model": {"transitions": [rule("S", "I", by="I", probability=0.1, mixing="global")]}},
    "tracing needs links": {"model": {"interventions": {"x": {"when": rule("I", "R"), "move": rule("S", "R")}}}},
}


@pytest.mark.parametrize(("message", "changes"), REFUSED.items(), ids=list(REFUSED))
def test_what_cannot_run_is_refused_with_its_cause(message, changes):
    with pytest.raises(epinet.InputError, match=message):
        epinet.run(config(**changes))


def test_a_plain_population_runs_on_nodes_where_it_needs_them():
    plain = config() | {"network": {"type": "well_mixed", "n": 100}}
    with pytest.raises(epinet.InputError, match=r"keeps no nodes.*'method: nodes'"):
        epinet.events(epinet.run(plain))
    assert epinet.run(plain | {"record": {"nodes": True}}).methods == ("nodes",)
    with pytest.raises(epinet.InputError, match="can be kept as counts"):
        epinet.run(plain | {"network": {"type": "well_mixed", "n": 5e9}, "model": MODEL | TRAITS})
