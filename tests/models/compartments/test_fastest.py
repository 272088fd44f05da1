"""`method: fastest` takes one of the other methods, which have their own statistical tests."""

import numpy as np
import pytest
import yaml
from support import STUDIES, random_graph, rule, run, sir, write

import epinet
from epinet.config.bundled import bundled_configs
from epinet.execution import runner
from epinet.execution.plan import Plan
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
        (sir(), random_graph(), "calendar"),
        (sir(sums={"ever": ["I", "R"]}), MIXED, "counts"),
        (recovering(shape=3, mean="days"), MIXED, "counts"),
        (recovering(shape="k", mean=1), MIXED, "calendar"),
        (recovering(mean="days", sd=0.5), MIXED, "calendar"),
        (sir(step=0.5), MIXED, "binomial"),
        (sir(step=0.5), random_graph(), "nodes"),
    ],
)
def test_it_gives_the_runs_of_the_method_that_it_takes(model, network, method):
    result = run(model | {"method": "fastest"}, network, 20)
    other = run(model | ({} if method == "binomial" else {"method": method}), network, 20)
    assert result.methods == (method,)
    np.testing.assert_array_equal(result.runs("final_R"), other.runs("final_R"))


@pytest.mark.parametrize("name", ["coinfection_fast", "coinfection_slow"])
def test_it_takes_pools_where_most_firings_would_fail(name):
    plan = Plan(epinet.load(STUDIES / f"{name}.yaml", set={"method": "fastest"}))
    assert ({group.engine.method for group in plan.groups}, plan.advice) == ({"pools"}, {})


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


def test_init_asks_for_it_and_changes_nothing_else(cli):
    for name, path in bundled_configs().items():
        bundled, written = yaml.safe_load(path.read_text()), yaml.safe_load(cli("init", name, "-o", "-").out)
        model = bundled["model"]
        if model["type"] == "compartments" and "step" not in model and model.get("method", "auto") == "auto":
            model["method"] = "fastest"
        assert written == bundled, name
