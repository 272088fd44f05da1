"""`method: fastest` takes one of the other methods, and has ways of its own for traits. See test_rules.py too."""

import numpy as np
import pytest
import yaml
from scipy import optimize
from support import STUDIES, Z_LIMIT, long, mostly_long, random_graph, rule, run, sir, write, z_score

import epinet
from epinet.config.bundled import bundled_configs
from epinet.execution import runner
from epinet.execution.plan import Plan
from epinet.models.compartments.model import Fitted
from epinet.storage import store

MIXED = {"type": "well_mixed", "n": 300}
SHAPED = {"parameters": {"k": 3, "days": 1}}


def recovering(**gamma):
    return sir(**SHAPED) | {
        "transitions": [rule("S", "I", by="I", rate=2), rule("I", "R", after={"distribution": "gamma", **gamma})]
    }


@pytest.mark.parametrize(
    ("model", "network", "method"),
    [
        (sir(0.8), random_graph(), "calendar"),
        long(sir(sums={"ever": ["I", "R"]}), MIXED, "counts"),
        (recovering(shape=3, mean="days"), MIXED, "counts"),
        (recovering(shape="k", mean=1), MIXED, "counts"),
        (recovering(mean="days", sd=0.4), MIXED, "calendar"),
        (sir(step=0.5), MIXED, "binomial"),
        (sir(step=0.5), random_graph(), "nodes"),
    ],
)
def test_it_gives_the_runs_of_the_method_that_it_takes(model, network, method):
    result = run(model | {"method": "fastest"}, network, 20)
    other = run(model | ({} if method == "binomial" else {"method": method}), network, 20)
    assert result.methods == (method,)
    np.testing.assert_array_equal(result.runs("final_R"), other.runs("final_R"))


def test_it_keeps_the_nodes_where_a_prior_could_change_the_stages():
    priors = {"k": {"distribution": "uniform", "min": 1, "max": 5}}
    assert run(recovering(shape="k", mean=1) | {"method": "fastest"}, MIXED, priors=priors).methods == ("calendar",)


@pytest.mark.parametrize("name", ["coinfection_fast", "coinfection_slow"])
def test_it_takes_pools_where_most_firings_would_fail(name):
    plan = Plan(epinet.load(STUDIES / f"{name}.yaml", set={"method": "fastest"}))
    assert ({group.engine.method for group in plan.groups}, plan.advice) == ({"pools"}, {})


SKEWED = {"traits": {"x": {"distribution": "lognormal", "sigma": 1.2, "mean": 1, "max": 30}}}
MEASURES = {
    "surge": {"start": 1, "end": 3, "scale": 2},
    "vaccines": {"start": 0.5, "every": 1, "total": 20, "move": rule("S", "R", count=10)},
}
MOVING = {"rewiring": {"avoid": {"node": "S", "neighbor": "I", "rate": 0.3, "to": "S"}}}
PRODUCTS = {
    "a node's trait": ("2 * node.x", {}, MIXED | {"n": 100}),
    "both traits, and fear": (
        "node.x / (0.5 + 3 * share.I) * source.x",
        {"interventions": MEASURES},
        MIXED | {"n": 100},
    ),
    "negative factors": ("-log(share.I / 2) * node.x", {}, MIXED | {"n": 100}),
    "a source's trait on moving links": ("0.3 * source.x * exp(-2 * share.I)", MOVING, random_graph(100)),
    "a source's trait, and caution": ("source.x / (1 + neighbors.I)", {"interventions": MEASURES}, random_graph(100)),
}


@pytest.mark.parametrize("name", mostly_long(PRODUCTS, "a node's trait"))
def test_a_rate_that_is_taken_apart_gives_the_outbreaks_of_the_whole_and_a_wrong_one_does_not(name):
    rate, more, network = PRODUCTS[name]

    def outbreaks(rate, method):
        return run(sir(rate, cases=3, method=method, **SKEWED, **more), network, 4000)

    def largest_difference(other):
        return max(z_score(fastest.runs(name), other.runs(name)) for name in ("ever_I", "peak_I", "duration"))

    fastest = outbreaks(rate, "fastest")
    assert (
        largest_difference(outbreaks(rate, "calendar"))
        < Z_LIMIT
        < largest_difference(outbreaks(f"1.2 * {rate}", "fastest"))
    )
    assert len(list(epinet.events(fastest, realization=3))) >= 2 * round(100 * fastest.runs("ever_I")[3])


def test_the_final_size_with_a_long_tail_of_susceptibility_is_that_of_the_theory():
    """A gamma trait of shape k leaves the share (1 + R0 z / k)^-k susceptible, where z is the final size."""
    skewed = {"traits": {"x": {"distribution": "gamma", "shape": 0.2, "mean": 1}}}
    sizes = run(sir("3 * node.x", cases=100, method="fastest", **skewed), MIXED | {"n": 20_000}, 200).runs("final_R")
    exact = optimize.brentq(lambda z: 1 - z - 0.995 * (1 + 3 * z / 0.2) ** -0.2, 0.01, 1)
    assert z_score(sizes, exact) < Z_LIMIT < z_score(sizes, 1.02 * exact)


@pytest.mark.parametrize("name", ["a node's trait", "a source's trait, and caution"])
def test_r0_is_the_same_with_a_rate_that_is_taken_apart(name):
    rate, _, network = PRODUCTS[name]
    config = {"network": network | {"n": 400}, "seed": 1}
    [ours], [other] = (
        epinet.r0(config | {"model": sir(rate, method=own, **SKEWED)}, precision=0.05)
        for own in ("fastest", "calendar")
    )
    assert abs(ours["R0"] - other["R0"]) < np.hypot(*(own["high"] - own["low"] for own in (ours, other)))


@pytest.mark.parametrize(
    ("rate", "more", "network"), [("node.x - 0.5", {}, MIXED), ("source.x - 0.5", MOVING, random_graph())]
)
def test_a_negative_factor_is_still_a_fault(rate, more, network):
    with pytest.raises(epinet.InputError, match="must be finite, and 0 or more"):
        run(sir(rate, cases=20, method="fastest", **SKEWED, **more), network, 5)


@pytest.mark.parametrize("name", ["trait_mixed", "trait_rewiring"])
def test_it_is_the_remedy_for_slow_traits(cli, name):
    assert "'method: fastest' avoids it" in cli("run", STUDIES / f"{name}.yaml", "--dry-run").err
    assert "slow" not in cli("run", STUDIES / f"{name}.yaml", "--dry-run", "--set", "method=fastest").err


def test_results_by_node_keep_the_nodes():
    assert run(sir(method="fastest"), MIXED, record={"nodes": True}).methods == ("calendar",)


def test_a_result_that_another_version_began_is_continued_and_says_so(cli, monkeypatch):
    config = {"model": sir(method="fastest"), "network": random_graph(), "seed": 1, "realizations": 5}
    begun = epinet.run(config, "out.h5")
    for module in (runner, store):
        monkeypatch.setattr(module, "__version__", "99.0")
    said = cli("run", write(config), "-o", "out.h5", "--realizations", 8, "--no-plot").err
    assert f"Version {epinet.__version__} began this result" in said
    assert "began" not in cli("run", "job.yaml", "-o", "out.h5", "--realizations", 9, "--no-plot").err
    result = epinet.open_result("out.h5")
    assert result.runs("final_R")[:5].tolist() == begun.runs("final_R").tolist()
    assert result.provenance["earlier_epinet_versions"] == epinet.__version__
    assert "wrote some of its runs" in cli("show", "out.h5").out


def test_a_replay_that_differs_names_the_version_as_its_cause(monkeypatch):
    result = run(sir(cases=9, method="fastest"), random_graph())
    monkeypatch.setattr(store, "__version__", "99.0")
    monkeypatch.setattr(Fitted, "_fastest", lambda fitted, values: "pools")
    with pytest.raises(epinet.InputError, match=f"version {epinet.__version__} may have drawn otherwise"):
        list(epinet.events(result))


def test_init_asks_for_it_and_changes_nothing_else(cli):
    for name, path in bundled_configs().items():
        bundled, written = yaml.safe_load(path.read_text()), yaml.safe_load(cli("init", name, "-o", "-").out)
        model = bundled["model"]
        if model["type"] == "compartments" and "step" not in model and model.get("method", "auto") == "auto":
            model["method"] = "fastest"
        assert written == bundled, name
