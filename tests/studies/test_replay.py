from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import TOWN, Z_LIMIT, assert_agrees, csv_rows, own_model, random_graph, rule, run, sir, sirs, z_score

import epinet
from epinet.analysis.chains import cases_of
from epinet.studies.replay import Replayer


@pytest.mark.parametrize("method", ["pools", "calendar"])
def test_a_replay_is_the_stored_run_and_each_source_is_an_infectious_neighbour(method):
    graph, rules = nx.les_miserables_graph(), [rule("S", "I", by="I", rate="beta"), rule("I", "S", after=1)]
    model = own_model("SI", rules, initial={"I": 0.1}, parameters={"beta": 0}, method=method, rho=0.1)
    result = run(model, graph, 4, time={"measure": 20}, sweep={"beta": [0.2, 0.5]})
    states = dict.fromkeys(graph, "S")
    for event in epinet.events(result, {"beta": 0.5}, 3, graph=graph):
        assert states[event["node"]] == event["from"]
        if event["to"] == "I" and event["time"] > 0:
            assert states[event["source"]] == "I"
            assert graph.has_edge(event["source"], event["node"])
        states[event["node"]] = event["to"]
    assert list(states.values()).count("I") / len(graph) == result.runs("final_I")[1, 3] > 0


def test_each_infection_happens_during_a_contact(cli):
    rng = np.random.default_rng(1)
    rows = [(start, *rng.choice(30, 2, replace=False)) for start in range(0, 6000, 10)]
    np.savetxt("contacts.txt", rows, "%d")
    contacts = {"start": 1, "duration": 20, "unit": 1000, "period": 7000}
    network = {"type": "file", "path": "contacts.txt", "columns": [2, 3], "contacts": contacts}
    epinet.run({"model": sir(10, 0.05, cases=3), "network": network, "seed": 1}, "out.h5")
    infections = [event for event in csv_rows(cli("events", "out.h5").out) if event["source"]]
    assert len(infections) > 10
    for event in infections:
        pair, time = {int(event["node"]), int(event["source"])}, float(event["time"]) * 1000 % 7000
        assert any({a, b} == pair and start <= time <= start + 20 for start, a, b in rows)


def test_early_cases_infect_as_many_as_branching_theory_says():
    model = own_model("SIR", [rule("S", "I", by="I", rate=0.2), rule("I", "R", after=1)], initial={"I": {"count": 1}})
    result = run(model | {"method": "auto"}, random_graph(200_000, redraw=False), 600, time={"measure": 2})
    replayer, offspring = Replayer(result, 0), []
    for trajectory in map(replayer.trajectory, range(600)):
        cases = cases_of(trajectory.changes, trajectory.is_active)
        offspring += cases.offspring[cases.times < 1].tolist()
    assert_agrees(offspring, 10 * (1 - np.exp(-0.2)))
    assert z_score(offspring, 10 * 0.2) > Z_LIMIT


def test_a_label_stays_text_in_a_spreadsheet():
    graph = nx.Graph([("=1+1", "@b")])
    assert epinet.events(run(sir(1e6), graph), graph=graph).to_csv().count("'=1+1") >= 2


def test_a_replay_that_cannot_be_made_says_why(cli):
    Path("links.csv").write_text(text := Path(TOWN["path"]).read_text())
    config = {"model": sir("beta", parameters={"beta": 1}), "network": TOWN | {"path": "links.csv"}, "seed": 1}
    epinet.run(config | {"sweep": {"beta": [1, 2]}}, "out.h5")
    epinet.run(sirs(sweep=None), "paper.h5")
    assert "--at beta=2" in cli("events", "out.h5", status=2).err
    assert "no run 1" in cli("events", "out.h5", "--at", "beta=1", "--realization", 1, status=2).err
    assert "Only compartments" in cli("events", "paper.h5", status=2).err
    Path("links.csv").write_text(text.replace("0.61", "0.62"))
    assert "is not the network" in cli("events", "out.h5", "--at", "beta=1", status=2).err
