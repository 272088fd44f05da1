"""Contact data and new networks, against exact answers, theory, EoN and a separate implementation."""

import itertools
import math

import EoN
import networkx as nx
import numpy as np
import pytest
from scipy import linalg, optimize
from support import TOWN, Z_LIMIT, assert_agrees, own_model, rule, run, sir, z_score

import epinet
from epinet.networks import centrality
from epinet.networks.own.library import Library

ARROWS = nx.DiGraph()
ARROWS.add_weighted_edges_from([(0, 1, 2), (1, 0, 0.3), (1, 2, 1), (2, 3, 0.5), (3, 1, 3), (3, 4, 1.5), (0, 4, 0.2)])


def on_graph(model, graph, runs, **rest):
    network = {"type": "graph", "weight": "weight", "directed": graph.is_directed()}
    return epinet.run({"model": model, "network": network, "realizations": runs, "seed": 1, **rest}, graph=graph)


def mean_infected(graph, time):
    """SIS at rates of 1 from node 0, by the master equation."""
    worlds = list(itertools.product((0, 1), repeat=len(graph)))
    rates = np.zeros((len(worlds), len(worlds)))
    for (i, world), node in itertools.product(enumerate(worlds), graph):
        hazard = sum(weight * world[source] for source, _, weight in graph.in_edges(node, "weight"))
        rates[i, worlds.index((*world[:node], 1 - world[node], *world[node + 1 :]))] = world[node] or hazard
    chances = linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)[worlds.index((1, 0, 0, 0, 0))]
    return chances @ np.mean(worlds, axis=1)


def test_weights_and_directions_follow_the_master_equation():
    sis = own_model("SI", [rule("S", "I", by="I", rate=1), rule("I", "S", rate=1)], initial={"I": {"nodes": [0]}})
    found = on_graph(sis, ARROWS, 100_000, time={"measure": 2}).runs("final_I")
    assert_agrees(found, mean_infected(ARROWS, 2))
    assert z_score(found, mean_infected(ARROWS.reverse(), 2)) > Z_LIMIT


@pytest.mark.parametrize("directed", [False, True])
def test_weights_and_directions_agree_with_eon(directed):
    graph, rng = nx.gnm_random_graph(100, 400, seed=1, directed=directed), np.random.default_rng(1)
    nx.set_edge_attributes(graph, {link: rng.exponential() for link in graph.edges}, "weight")
    theirs = [EoN.fast_SIR(graph, 0.6, 1, rho=0.05, transmission_weight="weight", rng=rng) for _ in range(600)]
    sizes = [recovered[-1] / 100 for *_, recovered in theirs]
    assert_agrees(on_graph(sir(0.6, cases=5), graph, 6000).runs("final_R"), sizes)
    nx.set_edge_attributes(graph, 1, "weight")
    assert z_score(on_graph(sir(0.6, cases=5), graph, 6000).runs("final_R"), sizes) > Z_LIMIT


def test_well_mixed_sir_reaches_its_final_size():
    found = run(sir(2, cases=20), {"type": "well_mixed", "n": 200_000}, 20).runs("final_R")
    assert_agrees(found, 0.7968)
    assert found.std() < 0.003


def test_newmans_final_size_on_a_configuration_network():
    """Phys. Rev. E 66, 016128 (2002), with a power law of exponent 2 that is cut off at 10."""
    degrees = np.arange(1, 101)
    shares = degrees**-2.0 * np.exp(-degrees / 10)
    shares /= shares.sum()

    def final_size(chance):
        def excess(u):
            return shares @ (degrees * (1 - chance + chance * u) ** (degrees - 1)) / (shares @ degrees) - u

        return 1 - shares @ (1 - chance + chance * optimize.brentq(excess, 0, 0.99)) ** degrees

    law = {"distribution": "power_law", "exponent": 2, "min": 1, "max": 100, "cutoff": 10}
    model = own_model("SIR", [rule("S", "I", by="I", rate=1), rule("I", "R", after=1)], initial={"I": {"count": 1}})
    sizes = run(model, {"type": "configuration", "n": 30_000, "degrees": law}, 300).runs("final_R")
    assert_agrees(sizes[sizes > 0.05], final_size(1 - math.exp(-1)))
    assert_agrees(sizes > 0.05, final_size(1 - math.exp(-1)))
    assert z_score(sizes[sizes > 0.05], final_size(0.6)) > Z_LIMIT


def test_moore_and_newmans_site_threshold():
    """Phys. Rev. E 61, 5678 (2000). At the threshold, the largest cluster grows as n to the power 2/3."""
    shortcuts = 0.1
    threshold = optimize.brentq(lambda p: (1 - p) / (2 * p * (1 + p)) - shortcuts, 0.1, 1)
    network = {"type": "newman_watts", "k": 1, "p": shortcuts, "ends": "random"}
    sweep = {"n": [20_000, 160_000], "site": [0.98 * threshold, 1.02 * threshold]}
    result = run({"type": "percolation"}, network, 150, sweep=sweep)
    scaled, errors = (of("giant") * result.axes["n"][:, None] ** (1 / 3) for of in (result.mean, result.sem))
    below, above = (scaled[1] - scaled[0]) / np.hypot(*errors)
    assert below < -Z_LIMIT
    assert above > Z_LIMIT


def test_centralities_are_those_of_networkx():
    graph = nx.gnm_random_graph(60, 150, seed=2)
    network, control = Library(graph).network({"largest_component": False}).network, np.zeros(8, np.int64)
    assert centrality.MEASURES["core"](network, control).tolist() == [nx.core_number(graph)[node] for node in graph]
    ours, theirs = centrality.MEASURES["betweenness"](network, control), nx.betweenness_centrality(graph)
    assert ours / ours.max() == pytest.approx(np.array([*theirs.values()]) / max(theirs.values()))


def catch(rate, **keys):
    return rule("S", "I", by="I", rate=rate, **keys)


def in_town(*rules, states="SIR", initial=None, network=None, **rest):
    rules = [*rules, rule("I", "R", rate=0.25)] if rules[-1]["from"] == "S" else list(rules)
    return own_model(states, rules, initial=initial or {"I": {"count": 5}}, **rest), TOWN | (network or {})


def controlled(states="SIR", **intervention):
    return in_town(catch(0.12), states=states, interventions={"x": intervention})


OLD, YOUNG = {"where": {"age": "old"}}, {"where": {"age": "young"}}
# Means and standard errors from a separate implementation.
STUDIES = {
    "weights": (in_town(catch(0.08)), {"final_R": (0.50479, 0.0043)}),
    "direction": (in_town(catch(0.3), network={"directed": True}), {"final_R": (0.48754, 0.0035)}),
    "layers and global mixing": (
        in_town(catch(0.3, layer="home"), catch(0.02, layer="work"), catch(0.15, mixing="global")),
        {"final_R": (0.78907, 0.0028)},
    ),
    "share": (in_town(catch(0.7, mixing="share")), {"final_R": (0.55119, 0.0053)}),
    "groups, branching and arithmetic": (
        in_town(
            catch("beta * 2", **OLD),
            catch("beta / 2", **YOUNG),
            rule("I", {"D": "fatal", "R": "1 - fatal"}, rate="1/4", **OLD),
            rule("I", "R", rate=0.25, **YOUNG),
            states="SIRD",
            parameters={"beta": 0.12, "fatal": 0.3},
        ),
        {"final_R": (0.49531, 0.0035), "final_D": (0.06096, 0.00055)},
    ),
    "profile": (
        in_town(
            catch(0.15, profile={0: 0, 2: 1, 7: 0}),
            rule("I", "R", after={"distribution": "gamma", "shape": 4, "mean": 6}),
        ),
        {"final_R": (0.83048, 0.0011)},
    ),
    "choices": (
        in_town(
            catch(0.12),
            states="SIRV",
            initial={"I": {"nodes": ["p3", "p40", "p77", "p120"]}, "V": {"count": 6, "order": "strength"}},
        ),
        {"final_R": (0.47751, 0.004)},
    ),
    "lockdown": (controlled(start=3, end=15, scale=0.1, layer="work"), {"final_R": (0.43835, 0.005)}),
    "brake": (
        controlled(start={"state": "I", "share": 0.11}, end={"state": "I", "share": 0.03}, scale=0.2),
        {"final_R": (0.43126, 0.0033), "time_x": (12.244, 0.12)},
    ),
    "closure": (
        controlled(start={"state": "I", "count": 4}, per="ward", duration=6, scale=0, layer="work"),
        {"final_R": (0.33653, 0.003)},
    ),
    "season": (controlled(scale={"period": 30, "amplitude": 0.8, "peak": 20}), {"final_R": (0.56133, 0.0081)}),
    "campaign": (
        controlled("SIRV", start=2, every=1, total=30, move=rule("S", "V", count=4, order="strength")),
        {"final_R": (0.37577, 0.003)},
    ),
    "tracing": (
        in_town(
            catch(0.2),
            rule("I", "R", rate=0.25),
            rule("I", "Q", rate=0.1),
            states="SIRQ",
            interventions={"x": {"when": rule("I", "Q"), "delay": 1, "move": rule("I", "Q", probability=0.6)}},
        ),
        {"ever_I": (0.62595, 0.0028), "final_Q": (0.34586, 0.0018)},
    ),
}


@pytest.mark.parametrize(("study", "expected"), STUDIES.values(), ids=STUDIES)
def test_a_study_of_the_town_agrees_with_a_separate_implementation(study, expected):
    result = run(*study, 10_000, time={"measure": 200}, record={"every": 50})
    for name, (mean, sem) in expected.items():
        assert abs(result.mean(name) - mean) < Z_LIMIT * math.hypot(sem, result.sem(name))
