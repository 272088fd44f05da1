"""R0 against formulas, and the value that gives a target."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom
from support import STUDIES, Z_LIMIT, csv_rows, long, own_model, random_graph, rule, sir, write

import epinet
from epinet import InputError

MIXED = {"type": "well_mixed", "n": 10**6}


def r0(model, network, seed=1, sweep=None, **options):
    return epinet.r0({"model": model, "network": network, "seed": seed, "sweep": sweep}, **options)


def assert_within(row, expected, name="R0"):
    assert abs(row[name] - expected) < Z_LIMIT * (row["high"] - row["low"]) / (2 * 1.96), row


def test_on_a_configuration_network_it_is_the_transmissibility_times_the_excess_degree():
    network = {"type": "configuration", "n": 10**5, "degrees": {2: 0.5, 5: 0.3, 20: 0.2}}
    mean, square, transmissibility = 6.5, 89.5, 0.25 / 1.25
    row = r0(sir(0.25), network)[0]
    assert_within(row, transmissibility * (square - mean) / mean)
    assert row["high"] - row["R0"] <= 0.01 * row["R0"]
    assert row["first_case"] == pytest.approx(transmissibility * mean, rel=0.02)
    assert row["generation_time"] == pytest.approx(1 / 1.25, rel=0.02)


def test_well_mixed_it_is_beta_over_gamma_with_geometric_offspring():
    table = r0(sir("beta", 0.5, parameters={"beta": 1}), MIXED, sweep={"beta": [0.25, 1.5]})
    for row in table:
        assert_within(row, row["beta"] / 0.5)
        assert (row["dispersion"], row["generation_time"]) == pytest.approx((1, 2), rel=0.06)


def test_a_latent_time_counts_in_the_generation_time_and_interventions_do_not():
    rules = [rule("S", "E", by="I", rate=1), rule("E", "I", after=3), rule("I", "R", after=2), rule("S", "R", rate=1)]
    model = own_model("SEIR", rules, initial={"I": 0.5}, interventions={"stop": {"scale": 0}}, rho=0.3)
    row = r0(model, MIXED)[0]
    assert_within(row, 2)
    assert row["generation_time"] == pytest.approx(4, rel=0.01)
    assert row["dispersion"] > 30


@pytest.mark.long
def test_intervals_cover_95_percent():
    table = r0(sir(2, parameters={"idle": 0}), MIXED, sweep={"idle": list(range(600))}, precision=0.03)
    assert binom.ppf(1e-4, 600, 0.95) <= ((table["low"] < 2) & (table["high"] > 2)).sum() <= binom.isf(1e-4, 600, 0.95)


def test_on_a_callers_graph():
    row = epinet.r0({"model": sir(1), "seed": 1}, graph=nx.cycle_graph(50))[0]
    assert_within(row, 0.5)


def test_a_model_that_needs_time_ends_by_itself():
    model = own_model("SI", [rule("S", "I", by="I", rate=2), rule("I", "S", rate=1)], initial={"I": 0.1})
    assert_within(epinet.r0({"model": model, "network": MIXED, "time": {"measure": 0.1}, "seed": 1})[0], 2)


@pytest.mark.parametrize(
    ("name", "start", "expected"), [("beta", 0.01, 1 / 3), long("beta", 50, 1 / 3), long("gamma", 1, 0.3)]
)
def test_the_value_for_a_target(cli, name, start, expected):
    model = sir("beta", "gamma", parameters={"beta": 0.1, "gamma": 1} | {name: start})
    write({"model": model, "network": random_graph(20_000, 8), "seed": 1})
    [row] = csv_rows(cli("r0", "job.yaml", "--param", name, "--target", 2, "--csv").out)
    assert_within({key: float(value) for key, value in row.items()}, expected, "value")
    assert float(row["high"]) < 1.05 * float(row["low"])


def test_a_target_out_of_reach_gives_the_highest():
    network = {"type": "random_regular", "n": 2000, "degree": 4}
    with pytest.raises(InputError, match=r"highest reachable R0 is about (3|2.9\d)\."):
        r0(sir("beta", parameters={"beta": 1}), network, param="beta", target=5)
    table = r0(sir("beta", parameters={"beta": 1}), network, sweep={"degree": [4, 11]}, param="beta", target=5)
    assert math.isnan(table["value"][0])
    assert np.isclose(table["value"][1], 1, rtol=0.05)


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ([rule("S", {"I": 0.5, "R": 0.5}, by=["I", "R"], rate=1)], "infects for ever"),
        ([rule("S", "I", by="I", rate=1), rule("I", "R", rate=1), rule("R", "I", rate=1)], "changes for ever"),
        ([rule("S", {"E": 0.5, "I": 0.5}, by="I", rate=1), rule("E", "I", rate=1), rule("I", "R", rate=1)], "--state"),
        ([rule("I", "R", rate=1)], "needs a transition from S"),
        ([rule("S", "I", rate="0.1 + neighbors.I"), rule("I", "R", rate=1)], "also happens with nobody in I"),
    ],
)
def test_a_model_without_an_r0_is_refused(rules, cause):
    with pytest.raises(InputError, match=cause):
        epinet.r0({"model": own_model("SEIR", rules, initial={"I": 0.1}), "network": MIXED, "time": {"measure": 9}})


@pytest.mark.parametrize(("name", "expected"), [("r0_source", 2.66), ("r0_share", 2.66), ("latent_formula", 0.5)])
def test_a_formula_that_equals_a_number_gives_its_r0(name, expected):
    assert_within(epinet.r0(STUDIES / f"{name}.yaml", precision=0.02)[0], expected)


def test_ages_as_states_give_the_ratio_of_the_next_generation_matrix(caplog):
    caplog.set_level("INFO", "epinet")
    shares = np.array([0.2316, 0.5744, 0.194])
    matrix = 2.5 * shares[:, None] * [[3.1392, 0.8283, 0.2718], [0.8283, 1.069, 0.4462], [0.2718, 0.4462, 0.5728]]
    row = epinet.r0(STUDIES / "r0_ages_as_states.yaml")[0]
    assert_within(row, (matrix @ matrix @ shares).sum() / (matrix @ shares).sum())
    assert "57.44% of all nodes in Sa" in caplog.text


@pytest.mark.parametrize("catching", [{"by": "I", "rate": 0.25}, {"rate": "0.25 * neighbors.I"}])
def test_those_who_start_immune_stay_so(catching):
    rules = [rule("S", "I", **catching), rule("I", "R", rate=1), rule("R", "S", rate=5)]
    model = own_model("SIR", rules, initial={"I": 0.1, "R": 0.4}, sums={"all": ["S", "R"]})
    network = {"type": "random_regular", "n": 3000, "degree": 6}
    row = epinet.r0({"model": model, "network": network, "time": {"measure": 1}, "seed": 1}, precision=0.03)[0]
    assert_within(row, 0.6 * 5 * 0.2)


def test_a_negative_parameter_can_be_set_to_a_target():
    row = r0(sir("exp(x)", 0.1, parameters={"x": -1}), MIXED, param="x", target=2)[0]
    assert_within(row, math.log(0.2), "value")
