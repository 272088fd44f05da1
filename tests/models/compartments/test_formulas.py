"""Traits, formulas and rewiring against known results; and what is refused. test_rules.py has the plain reference."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import optimize, stats
from support import TOWN, Z_LIMIT, assert_agrees, long, own_model, random_graph, rule, run, sir, z_score

import epinet
from epinet import InputError
from epinet.execution.single import single_job
from epinet.models.operations import _difference

MIXED = {"type": "well_mixed", "n": 20_000}
TIMED = TOWN | {"contacts": {"start": "hours", "duration": 1}, "weight": None}
AVOID = {"avoid": {"node": "S", "neighbor": "I", "rate": 0.1, "to": "S"}}
UNIFORM = {"distribution": "uniform", "min": 0, "max": 1}


def with_trait(rate, shape, cases):
    rules = [rule("S", "I", by="I", rate=rate), rule("I", "R", after=1)]
    traits = {"x": {"distribution": "gamma", "shape": shape, "mean": 1}}
    return own_model("SIR", rules, traits=traits, initial_count={"I": cases})


def adoption(rate, cases=1, **more):
    return own_model("SA", [rule("S", "A", rate=rate)], initial_count={"A": cases}, **more)


@pytest.mark.long
def test_with_superspreaders_one_case_dies_out_as_in_a_branching_process():
    dies_out = run(with_trait("3 * source.x", 0.16, 1), MIXED, 4000).runs("ever_I") < 0.1
    for shape, is_right in ((0.16, True), (0.25, False)):
        chance = optimize.brentq(lambda q, k=shape: (1 + 3 * (1 - q) / k) ** -k - q, 0, 0.99)
        assert (z_score(dies_out, chance) < Z_LIMIT) == is_right


@pytest.mark.long
def test_frailty_gives_the_known_final_size():
    size = optimize.brentq(lambda z: 1 - (1 + 3 * (z + 0.001) / 0.5) ** -0.5 - z / 0.999, 0.1, 1)
    assert_agrees(run(with_trait("3 * node.x", 0.5, 20), MIXED, 40).runs("ever_I"), size + 0.001)


@pytest.mark.parametrize(("degree", "cascades"), [(0.8, False), (1.5, True), long(5.3, True), (6.6, False)])
def test_cascades_happen_within_watts_s_window(degree, cascades):
    model = adoption("neighbors.A / max(node.degree, 1) >= 0.18")
    sizes = run(model, random_graph(50_000, degree, redraw=False), 200).runs("final_A")
    assert (sizes.max() > 0.1) == cascades


@pytest.mark.long
def test_rewiring_raises_the_threshold_and_gives_two_stable_states():
    def prevalence(start, rate):
        rules, avoid = [rule("S", "I", by="I", rate=0.004), rule("I", "S", rate=0.002)], AVOID["avoid"] | {"rate": rate}
        model = own_model("SI", rules, initial={"I": start}, rewiring={"avoid": avoid})
        return run(model, random_graph(2000, 20), 2, time={"measure": 6000}, record={"every": 100}).mean("final_I")

    assert prevalence(0.01, 0) > 0.9
    assert prevalence(0.01, 0.2) == 0
    assert prevalence(0.98, 0.2) > 0.8


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ({"distribution": "exponential", "mean": 2}, stats.expon(scale=2)),
        ({"distribution": "weibull", "shape": 0.7, "scale": 2}, stats.weibull_min(0.7, scale=2)),
        ({"distribution": "lognormal", "median": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
        ({"distribution": "log_uniform", "min": 0.1, "max": 9}, stats.loguniform(0.1, 9)),
        ({"distribution": "normal", "mean": 1, "sd": 2, "min": 0}, stats.truncnorm(-0.5, math.inf, 1, 2)),
        ({"distribution": "beta", "a": 2, "b": 0.5}, stats.beta(2, 0.5)),
    ],
)
def test_a_trait_has_its_distribution(law, expected):
    model = own_model("SA", [rule("S", "A", rate="node.x < level")], traits={"x": law}, parameters={"level": 1})
    shares = [0.1, 0.5, 0.9]
    result = run(model, MIXED, 10, sweep={"level": expected.ppf(shares).tolist()})
    for runs, share in zip(result.runs("final_A"), shares, strict=True):
        assert_agrees(runs, share)


@pytest.mark.parametrize("rate", ["neighbors.A >= 1", "neighbors.A - 1 >= 0", "1 - (neighbors.A < 1)"])
def test_rounding_does_not_move_a_sum_across_a_level(rate):
    star = nx.star_graph(10)
    nx.set_edge_attributes(star, 0.1, "weight")
    model = adoption(rate) | {"initial_count": {}, "initial": {"A": {"nodes": list(range(1, 11))}}}
    assert (
        epinet.run({"model": model, "network": {"type": "graph", "weight": "weight"}}, graph=star).mean("final_A") == 1
    )


@pytest.mark.parametrize("how", [{"by": "I"}, {"by": "I", "mixing": "global"}, {}])
def test_a_run_without_time_ends_when_a_share_has_switched_all_rates_off(how):
    model = own_model("SI", [rule("S", "I", rate="share.I < 0.3", **how)], initial_count={"I": 5})
    assert (run(model, random_graph(), 10).runs("final_I") == 0.3).all()


def test_a_link_without_a_new_partner_stays_and_the_run_ends():
    model = own_model("SIR", [rule("R", "S", rate=1)], initial_count={"I": 3}, rewiring=AVOID)
    with pytest.warns(epinet.EpinetWarning, match="no node is ever in R"):
        result = run(model, nx.complete_graph(8), 5)
    assert result.mean("rewired_avoid") == 0
    assert result.series("degree_S")[0] == 7


def test_a_run_that_outgrows_the_room_for_its_links_is_done_again():
    hubs = {"avoid": {"node": ["S", "I"], "neighbor": ["S", "I"], "to": "I", "rate": 1}}
    model = own_model("SI", [rule("S", "I", rate=0.02), rule("I", "S", rate=2)], rewiring=hubs, initial_count={"I": 1})
    result = run(model, random_graph(300, 2, redraw=False), 3, time={"measure": 400})
    total = result.series_runs("degree_S") * result.series_runs("S") + result.series_runs(
        "degree_I"
    ) * result.series_runs("I")
    np.testing.assert_allclose(total, total[0, 0])
    assert result.series_sd("degree_S")[-1] < 2
    assert not result.interventions


def test_r0_sees_superspreaders_and_blames_a_neighbour_where_there_is_no_by():
    [row] = epinet.r0({"model": with_trait("2 * source.x", 0.3, 1), "network": MIXED | {"n": 10**6}, "seed": 1})
    assert abs(row["R0"] - 2) < Z_LIMIT * (row["high"] - row["R0"]) / 2
    assert row["dispersion"] == pytest.approx(0.3, rel=0.1)
    linear = sir() | {"transitions": [rule("S", "I", rate="0.25 * neighbors.I"), rule("I", "R", rate=1)]}
    [row] = epinet.r0({"model": linear, "network": {"type": "random_regular", "n": 10**5, "degree": 6}, "seed": 1})
    assert abs(row["R0"] - 5 * 0.25 / 1.25) < Z_LIMIT * (row["high"] - row["R0"]) / 2


def test_a_new_formula_runs_on_the_same_kernel():
    configs = ({"model": adoption(rate), "network": random_graph()} for rate in ("neighbors.A", "exp(share.A) / 2"))
    first, second = (single_job(epinet.load(config)).task.engine.kernels for config in configs)
    assert first == second


@pytest.mark.parametrize(
    ("model", "network", "message"),
    [
        (adoption("1 - neighbors.A", 50), TOWN, r"'1 - neighbors.A' is -.* for the node '\w+' .* neighbors.A = "),
        (adoption("neighbors.A / node.degree >= 0.5"), random_graph(degree=1), "is nan .* node.degree = 0"),
        (adoption("0.2 - share.A + (share.A >= 0.1) - 2 * (share.A >= 0.5)"), MIXED, "share.A = 0.5"),
        (with_trait("1 / node.x^2", 1, 1), MIXED, "has no highest value"),
        (adoption("neighbors.A"), TIMED, "cannot be used with timed contacts"),
        (adoption("neighbors.A"), MIXED, "needs links"),
        (adoption("source.degree"), TOWN, "Add 'by'"),
        (adoption("node.doubt", traits={"doubts": UNIFORM}), TOWN, "no trait.*doubts"),
        (adoption("node.age"), TOWN, "not all numbers"),
        (adoption("share.B"), TOWN, "'B' is not one of the states"),
        (adoption("max(node.degree"), TOWN, "unless it stands in quotes"),
        (adoption("1 < neighbors.A < 3"), TOWN, "'<' is out of place"),
        (adoption("1", parameters={"a": "share.A"}), TOWN, "only a transition can have it"),
        (
            adoption("node.x", traits={"x": UNIFORM | {"distribution": "normal", "mean": 9, "sd": 1}}),
            TOWN,
            "next to nothing",
        ),
        (adoption("share.A", method="pools"), random_graph(), "pools cannot run a formula"),
        (adoption("share.A", method="counts"), MIXED, "counts cannot run a formula"),
        (adoption("share.A", quasi_stationary=True), TOWN, "needs constant rates"),
        (sir(rewiring=AVOID), TIMED, "cannot move timed contacts"),
        (sir(rewiring=AVOID), TOWN | {"directed": True}, "cannot move directed links"),
        (sir(rewiring=AVOID), MIXED, "rewiring needs links"),
    ],
)
def test_what_cannot_work_is_named(model, network, message):
    with pytest.raises(InputError, match=message):
        run(model, network, 3)


def test_a_trait_that_no_rate_uses_gets_a_warning():
    with pytest.warns(epinet.EpinetWarning, match="no rate uses it"):
        run(sir(traits={"x": UNIFORM}), random_graph(), 9)


def test_kernels_take_numbers_within_a_share_of_1e_minus_10_as_equal():
    assert _difference.function(1.0, 1 - 1e-11) == 0
    assert _difference.function(1.0, 1 - 1e-9) > 0
