"""Models in steps against exact answers, against the papers' own kernels, and against continuous time."""

import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import yaml
from scipy import stats
from support import ROOT, Z_LIMIT, assert_agrees, own_model, rule, run, small_world, z_score

import epinet
from epinet import theory

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")  # of long steps


def bundled(name):
    return yaml.safe_load((ROOT / "configs" / f"{name}.yaml").read_text())


def cascade(probability, cases=1):
    transitions = [rule("S", "I", by="I", probability=probability), rule("I", "R", after=1)]
    return own_model("SIR", transitions, step=1, initial_count={"I": cases})


@pytest.mark.parametrize("disorder", [0.05, 0.2, 0.4, 0.6])
def test_kuperman_own_agrees_with_sirs_across_the_transition(disorder):
    model, network = bundled("kuperman_own")["model"], small_world(2000, 3, disorder)
    timing = {"time": {"transient": 200, "measure": 300}}
    ours, theirs = (run(own, network, 200, **timing) for own in (model, {"type": "sirs"}))
    for name in ("sigma", "period", "survival"):
        assert_agrees(ours.runs(name), theirs.runs(name))
    assert_agrees(ours.runs("mean_I")[ours.runs("survival") == 1], theirs.runs("infected"))
    longer = run(model | {"parameters": {"tau_i": 4, "tau_r": 10}}, network, 200, **timing)
    assert z_score(longer.runs("mean_I")[longer.runs("survival") == 1], theirs.runs("infected")) > Z_LIMIT


@pytest.mark.parametrize("clock", [{"step": 0.5}, {}])
def test_sigma_is_the_length_of_the_summed_phases_of_a_replayed_run(clock):
    transitions = [rule("S", "I", by="I", rate=0.6), rule("I", "R", rate=0.4), rule("R", "S", after=3)]
    model = own_model("SIR", transitions, initial={"I": 0.2}, cycle={"states": ["I", "R"], "period": 7}, **clock)
    result = run(
        model, small_world(100), time={"transient": 5, "measure": 20}, record={"every": 0.5 if clock else 0.01}
    )
    events, entered, expected = list(epinet.events(result)), {}, []
    for time in result.time:
        while events and events[0]["time"] <= time + 1e-9:
            event = events.pop(0)
            entered |= {event["node"]: event["time"]} if event["to"] == "I" else {}
            entered.pop(event["node"] if event["to"] == "S" else None, None)
        expected.append(abs(sum(np.exp(2j * np.pi * (time - since) / 7) for since in entered.values())) / 100)
    np.testing.assert_allclose(result.series("sigma"), expected, atol=1e-6)
    assert result.mean("sigma") == pytest.approx(
        np.mean(np.array(expected)[result.time > 5]), abs=1e-6 if clock else 1e-3
    )


def test_the_papers_of_kaski_and_of_gade_can_be_written():
    transitions = [rule("S", "I", by="I", probability=0.4), rule("S", "I", by="I", mixing="global", rate=0.03)]
    model = own_model("SIR", [*transitions, rule("I", "R", probability=0.167)], step=1, initial_count={"I": 1})
    ours, theirs = (run(own, {"type": "ring", "n": 2000, "k": 1}, 4000) for own in (model, {"type": "sir_dynamic"}))
    assert_agrees(ours.runs("final_R"), theirs.runs("attack_rate"))
    assert_agrees(ours.runs("duration"), theirs.runs("duration"))
    model = bundled("kuperman_own")["model"] | {"states": [*"SIRP"], "initial": {"I": 0.09, "P": 0.01}}
    model["transitions"][0]["by"], timing = ["I", "P"], {"time": {"transient": 50, "measure": 100}}
    ours, theirs = (
        run(own, small_world(1000), 300, **timing) for own in (model, {"type": "sirs", "source_fraction": 0.01})
    )
    assert_agrees(ours.runs("mean_I") + 0.01, theirs.runs("infected"))


def test_reed_and_frosts_chain_has_its_exact_final_sizes():
    people, probability, runs = 8, 0.2, 50_000
    chains, exact = Counter({(people - 1, 1): 1.0}), np.zeros(people + 1)
    while chains:
        (healthy, ill), chance = chains.popitem()
        exact[people - healthy] += chance * (ill == 0)
        for caught in range(healthy + 1 if ill else 0):
            chains[healthy - caught, caught] += chance * stats.binom.pmf(caught, healthy, 1 - (1 - probability) ** ill)

    def p_value(used):
        sizes = np.rint(run(cascade(used), nx.complete_graph(people), runs).runs("final_R") * people).astype(int)
        return stats.chisquare(np.bincount(sizes.ravel(), minlength=people + 1)[1:], runs * exact[1:]).pvalue

    assert p_value(probability) > 1e-4 > p_value(0.21)


def test_an_independent_cascade_reaches_its_seeds_cluster_in_bond_percolation():
    graph, draw = nx.barabasi_albert_graph(200, 2, seed=1), np.random.default_rng(1)
    clusters = []
    for _ in range(1500):
        kept = nx.Graph(
            link for link, chance in zip(graph.edges, draw.random(len(graph.edges)), strict=True) if chance < 0.3
        )
        kept.add_nodes_from(graph)
        clusters.append(sum(len(own) ** 2 for own in nx.connected_components(kept)) / 200**2)
    assert_agrees(run(cascade(0.3), graph, 50_000).runs("final_R"), clusters)
    assert z_score(run(cascade(0.31), graph, 50_000).runs("final_R"), clusters) > Z_LIMIT


@pytest.mark.long
def test_the_survival_of_directed_percolation_falls_with_its_known_exponent():
    sweep = {"q": [0.635, 0.6447, 0.655], "measure": [100, 1000]}
    result = epinet.run(bundled("directed_percolation") | {"sweep": sweep, "realizations": 10_000})
    survival, errors = result.mean("survival"), result.sem("survival")
    exponents = np.log10(survival[:, 0] / survival[:, 1])
    distances = abs(exponents - 0.1595) / (np.hypot(*(errors / survival).T) / math.log(10))
    assert distances[1] < Z_LIMIT < min(distances[0], distances[2])


def test_the_dynamic_range_of_an_excitable_network_is_widest_at_the_critical_point():
    config = bundled("dynamic_range")
    config["sweep"]["branching"], config["network"]["n"] = [0.8, 1, 1.2], 4000
    result = epinet.run(config | {"time": {"transient": 100, "measure": 200}, "realizations": 8})
    decibels = 10 * np.log10(result.axes["stimulus"])

    def width(activity):
        rise = np.maximum.accumulate((activity - activity[0]) / (activity[-1] - activity[0]))
        return np.ptp(np.interp([0.1, 0.9], rise, decibels))

    below, critical, above = np.apply_along_axis(width, 1, result.runs("mean_E"))
    for other in (below, above):
        assert critical.mean() > other.mean()
        assert z_score(critical, other) > Z_LIMIT


def test_as_the_step_shrinks_the_answers_approach_those_of_continuous_time():
    wait = {"distribution": "gamma", "shape": 2, "mean": 1}
    transitions = [rule("S", "E", by="I", rate=0.6), rule("E", "I", after=wait), rule("I", "R", rate=1)]
    model, network, steps = (
        own_model("SEIR", transitions, initial={"I": 0.05}),
        small_world(),
        [1, 0.25, 1 / 16, 1 / 512],
    )
    exact = run(model, network, 2000, time={"measure": 6})
    stepped = run(model, network, 2000, time={"measure": 6}, sweep={"step": steps})
    for name in ("final_E", "mean_I"):
        errors = abs(stepped.mean(name) - exact.mean(name))
        assert errors[0] > errors[1] > errors[3]
        assert (
            z_score(stepped.runs(name)[0], exact.runs(name))
            > Z_LIMIT
            > z_score(stepped.runs(name)[-1], exact.runs(name))
        )


@pytest.mark.parametrize(
    "pace", [{"probability": 0.2}, {"rate": -math.log(0.8)}, {"probability": "1 - 0.8^neighbors.I"}]
)
def test_r0_on_a_regular_network_is_the_further_links_times_the_transmissibility(pace):
    catch = rule("S", "I", **pace, **({} if "neighbors" in str(pace) else {"by": "I"}))
    model = own_model("SIR", [catch, rule("I", "R", after=3)], step=1, initial={"I": 0.01})
    [row] = epinet.r0({"model": model, "network": {"type": "random_regular", "n": 20_000, "degree": 5}, "seed": 1})
    assert abs(row["R0"] - 4 * (1 - 0.8**3)) < Z_LIMIT * (row["high"] - row["R0"]) / 2
    assert row["generation_time"] == pytest.approx((0.2 + 2 * 0.16 + 3 * 0.128) / 0.488, abs=0.02)


@pytest.mark.parametrize("how", [{}, {"mixing": "share"}, {"mixing": "global"}])
@pytest.mark.parametrize("key", ["rate", "probability"])
def test_the_level_nodes_is_exact_while_the_neighbours_are_independent(key, how):
    """Each node turns into a source by itself, and so independently of all others."""
    transitions = [rule("S", "I", probability=0.5), rule("J", {"R": 0.3, "Q": 0.7}, by="I", **{key: 0.6}, **how)]
    model = own_model("SIJRQ", transitions, step=1, initial={"J": 0.5})
    config = {"model": model, "time": {"measure": 2}, "realizations": 400, "seed": 1}
    graph = nx.barabasi_albert_graph(2000, 2, seed=1)
    solved, result = theory.solve(config, "nodes", graph=graph), epinet.run(config, graph=graph)
    for state in "IRQ":
        assert_agrees(result.runs(f"final_{state}"), solved[state][-1])
