"""The method `direct`, which only `fastest` takes. See test_compartments.py and test_observables.py too."""

import random

import networkx as nx
import numpy as np
import pytest
from support import Z_LIMIT, mostly_long, own_model, random_graph, rule, run, seeds, sir, small_world, write, z_score
from test_rules import CATCH, RATE, RECOVER, THREE, altered, case, largest_difference, reference_of, village

import epinet
from epinet.execution.plan import Plan

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")  # a drawn study may have parts that do nothing


def random_study(draw):
    """With a threshold, or else with directions and layers. Its first transition has the largest effect."""
    shares = ["exp(-2 * share.I)", "(share.R < 0.25)", "(1 - share.Q) * (1.5 - share.I)"]
    counts = ["2 * (neighbors.I >= 2)", "min(neighbors.I, 2) / 2", "0.3 + (neighbors.Q > 0)", "1 / (2 + neighbors.I)"]
    has_threshold, target = draw.random() < 0.5, draw.choice(["I", {"I": 0.8, "Q": 0.2}])
    conditions = [{}, {"where": {"age": "old"}}, *[{"layer": "home"}] * (not has_threshold)]
    rules = [
        CATCH | {"to": target, "rate": draw.choice([0.8, *shares])} | draw.choice(conditions),
        rule("I", draw.choice("RS"), rate=0.5),
        rule(*draw.choice(["SQ", "IQ", "QS"]), rate=draw.choice([0.2, f"0.3 * {draw.choice(shares)}"])),
        *[rule(*draw.choice(["SR", "SI", "IR", "RS"]), rate=f"0.3 * ({draw.choice(counts)})")] * has_threshold,
        *[rule("I", "R", by="Q", rate=0.3), rule("Q", "R", rate=0.3)] * (draw.random() < 0.3),
    ]
    initial = THREE | draw.choice([{}, {"Q": {"count": 1}}, {"Q": {"count": 1, "order": "degree"}}])
    model = case({}, rules, initial, more={"method": "fastest"} | draw.choice([{}, {"sums": {"out": ["R", "Q"]}}]))[0]
    network, links = village(directed=not has_threshold and draw.random() < 0.5)
    network |= {"weight": None} | ({"layer": None} if has_threshold else {})
    links = [link._replace(weight=1) for link in links]
    return model, network, [*{link[:2]: link for link in links}.values()] if has_threshold else links


@pytest.mark.parametrize("seed", seeds(3, 60))
def test_features_in_any_combination_agree_with_the_reference_and_a_planted_wrong_rate_does_not(seed, always_direct):
    model, network, links = random_study(random.Random(seed))
    config, reference = {"model": model, "network": network}, reference_of(model, links, 2000)
    assert run(model, network, time={"measure": 1}).methods == ("direct",)
    assert largest_difference(config, reference) < Z_LIMIT
    assert largest_difference(altered(config, {RATE: f"1.6 * {model['transitions'][0]['rate']}"}), reference) > Z_LIMIT


def adoption(rate, *others, share=0.05, **more):
    return own_model("SIR", [rule("S", "I", rate=rate), *others], initial={"I": share}, **more)


HUBS, AGAIN = {"type": "barabasi_albert", "n": 600, "m": 2}, rule("I", "S", rate=1)
LARGER = {  # a model, a network and the runs. The first rule's rate has the factor x
    "hubs": (own_model("SI", [CATCH | {"rate": "0.3 * x"}, AGAIN], initial={"I": 0.1}), HUBS, 600),
    "more nodes than a cache holds": (sir("0.25 * x", cases=500), random_graph(70_000, redraw=False), 12),
    "immunized hubs": (sir("0.6 * x", cases=20, rho=0.03, strategy="targeted"), HUBS, 1500),
    "pools that fill with stale entries": (
        own_model("SIR", [CATCH | {"rate": "x"}, AGAIN | {"rate": 4}, rule("S", "R", rate=0.02)], initial={"I": 0.5}),
        random_graph(200),
        400,
    ),
    "caution": (sir("0.3 * x * exp(-8 * share.I)", cases=20), random_graph(2000), 300),
    "a threshold": (adoption("x * (neighbors.I >= 2)"), random_graph(2000, 6), 300),
    "a threshold that small outbreaks meet": (
        adoption("x * (neighbors.I >= 1)", RECOVER | {"rate": 4}, share=0.002),
        small_world(3000),
        3000,
    ),
    "counts beyond those that are remembered": (
        adoption("x * (1 + (neighbors.I > 66)) * (neighbors.I > 50)", AGAIN, share=0.5),
        random_graph(300, 130),
        100,
    ),
}


@pytest.mark.parametrize("name", mostly_long(LARGER, *list(LARGER)[:6]))
def test_it_agrees_with_the_calendar_on_larger_networks_and_a_wrong_rate_does_not(name, always_direct):
    model, network, runs = LARGER[name]

    def outbreaks(method, factor=1):
        return run(model | {"method": method, "parameters": {"x": factor}}, network, runs, time={"measure": 4})

    def largest_difference(other):
        return max(z_score(direct.runs(name), other.runs(name)) for name in ("ever_I", "peak_I", "mean_I", "final_S"))

    direct = outbreaks("fastest")
    assert direct.methods == ("direct",)
    assert largest_difference(outbreaks("calendar")) < Z_LIMIT < largest_difference(outbreaks("fastest", 1.3))


@pytest.mark.parametrize("spread", [CATCH, rule("S", "I", rate="neighbors.I >= 2")], ids=["links", "a threshold"])
def test_a_replay_is_the_stored_run_and_each_source_is_an_infectious_neighbour(spread):
    graph = nx.les_miserables_graph()
    model = own_model("SI", [spread, AGAIN | {"rate": 0.7}], initial={"I": 0.3}, method="fastest", rho=0.1)
    result, states = run(model, graph, 4, time={"measure": 5}), dict.fromkeys(graph, "S")
    assert result.methods == ("direct",)
    for event in epinet.events(result, realization=3, graph=graph):
        assert states[event["node"]] == event["from"]
        if event["to"] == "I" and event["time"] > 0:
            assert states[event["source"]] == "I"
            assert graph.has_edge(event["source"], event["node"])
        states[event["node"]] = event["to"]
    assert list(states.values()).count("I") / len(graph) == result.runs("final_I")[3] > 0


def test_a_run_leaves_nothing_for_the_next():
    """A replay has buffers of its own, and fails unless it is the stored run."""
    model, network, _ = LARGER["a threshold that small outbreaks meet"]
    result = run(model | {"method": "fastest", "parameters": {"x": 1}}, network, 200)
    assert result.methods == ("direct",)
    assert all(list(epinet.events(result, realization=number)) for number in range(190, 200))


def test_a_formula_needs_a_value_only_while_it_applies_to_someone(always_direct):
    assert run(sir("0.001 / share.I", method="fastest"), random_graph(), 20).methods == ("direct",)
    with pytest.raises(epinet.InputError, match=r"is -[\d.e-]+ at time .* must be finite, and 0 or more"):
        run(sir("0.95 - 100 * share.I", cases=9, method="fastest"), random_graph(), 20)


@pytest.mark.parametrize(
    ("model", "more", "method"),
    [
        (sir(0.2), {}, "direct"),
        (sir(0.8), {}, "calendar"),
        (sir("0.8 * exp(-share.I)"), {}, "direct"),
        (sir("0.1 / share.I"), {}, "calendar"),
        (sir(0.2, gamma=0), {}, "calendar"),
        (sir(0.2, gamma="1 - share.R"), {}, "calendar"),
        (own_model("SI", [CATCH, AGAIN], initial={"I": 0.1}), {}, "direct"),
        (own_model("SI", [CATCH | {"rate": 3}, AGAIN], initial={"I": 0.1}), {}, "pools"),
        (adoption("neighbors.I >= 2"), {}, "direct"),
        (adoption("0.1 * neighbors.I"), {}, "calendar"),
        (adoption("neighbors.S <= 2"), {}, "calendar"),
        (adoption("neighbors.I / node.degree >= 0.2"), {}, "calendar"),
        (sir(0.2, interventions={"shut": {"start": 1, "scale": 0.5}}), {}, "calendar"),
        (
            sir(0.2, "x", parameters={"x": 1}),
            {"priors": {"x": {"distribution": "uniform", "min": 0, "max": 2}}},
            "calendar",
        ),
    ],
)
def test_it_is_taken_where_few_tries_fail(model, more, method):
    config = {"model": model | {"method": "fastest"}, "network": random_graph(), "time": {"measure": 5}} | more
    assert [group.engine.method for group in Plan(epinet.load(config)).groups] == [method]


def test_r0_and_a_calibration_take_the_calendar_in_its_place():
    def answers(method):
        config = {
            "model": sir("x", cases=5, parameters={"x": 0.2}, method=method),
            "network": random_graph(100),
            "seed": 1,
        }
        data = {"path": "cases.csv", "series": {"cases": {"of": "new_I", "noise": "poisson"}}}
        priors = {"x": {"distribution": "uniform", "min": 0, "max": 1}}
        posterior = epinet.calibrate(config | {"data": data, "priors": priors}, samples=50, workers=1)
        return epinet.r0(config, precision=0.2)[0]["R0"], posterior.draws["x"].mean()

    write("day,cases\n1,8\n2,12\n", "cases.csv")
    np.testing.assert_array_equal(answers("fastest"), answers("calendar"))
