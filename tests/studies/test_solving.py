"""The rate equations of a user's model, against EoN, formulas and runs."""

import EoN
import networkx as nx
import numpy as np
import pytest
from scipy.optimize import brentq
from support import TOWN, csv_rows, long, own_model, random_graph, rule, run, sir

import epinet
from epinet import InputError
from epinet.theory import solve

GRAPH = nx.barabasi_albert_graph(2000, 3, seed=1)
DEGREES = {"type": "configuration", "n": 10**5, "degrees": {"distribution": "negative_binomial", "mean": 5, "shape": 2}}
SEIR = own_model(
    "SEIRD",
    [
        rule("S", "E", by="I", rate=0.12),
        rule("E", "I", after={"distribution": "gamma", "shape": 3, "mean": 2}),
        rule("I", {"R": 0.8, "D": 0.2}, after={"distribution": "gamma", "shape": 2, "mean": 3}),
    ],
    initial={"I": 0.01},
)
SIS = own_model("SI", [rule("S", "I", by="I", rate=0.3), rule("I", "S", rate=1)], initial={"I": 0.01})


@pytest.mark.parametrize(
    ("model", "level", "theirs"),
    [
        (sir(0.3, cases=20), "pairwise", EoN.SIR_compact_pairwise_from_graph),
        (sir(0.3, cases=20), "mean_field", EoN.SIR_heterogeneous_meanfield_from_graph),
        (SIS, "pairwise", EoN.SIS_compact_pairwise_from_graph),
        (SIS, "mean_field", EoN.SIS_heterogeneous_meanfield_from_graph),
    ],
)
def test_it_agrees_with_eon(model, level, theirs):
    ours = solve({"model": model, "time": {"measure": 10}, "record": {"every": 0.1}}, level, graph=GRAPH)
    time, *counts = theirs(GRAPH, 0.3, 1, rho=0.01, tmax=10, tcount=101)
    assert ours["time"] == pytest.approx(time)
    for state, count in zip("SI", counts, strict=False):
        assert ours[state] == pytest.approx(count / 2000, abs=1e-5)


@pytest.mark.parametrize(
    "model",
    [
        sir(0.3, cases=1000),
        long(SEIR),
        long(SEIR | {"interventions": {"a": {"start": 8, "duration": 9.5, "scale": 0.3}}}),
        SEIR | {"interventions": {"a": {"scale": {"period": 20, "amplitude": 0.8}}, "b": {"scale": {"steps": {9: 2}}}}},
    ],
    ids=["SIR", "SEIR", "lockdown", "season and steps"],
)
def test_pairwise_follows_the_runs_and_mean_field_does_not(model):
    result, config = run(model, DEGREES, 20), {"model": model, "network": DEGREES, "seed": 1}
    pairwise, mean_field = solve(config), solve(config, "mean_field")
    assert abs(pairwise["R"][-1] - result.mean("final_R")) < 0.005 < abs(mean_field["R"][-1] - result.mean("final_R"))
    assert pairwise["I"][:20] == pytest.approx(result.series("I")[:20], abs=0.005)


def test_well_mixed_it_has_the_final_size_of_kermack_and_mckendrick():
    network, model = {"type": "well_mixed", "n": 10**6}, sir("beta", parameters={"beta": 1})
    table = solve({"model": model, "network": network, "sweep": {"beta": [1.5, 3]}})
    for beta in (1.5, 3):
        size = brentq(lambda z, beta=beta: 1 - z - (1 - 1e-6) * np.exp(-beta * z), 0.1, 1)
        assert table["R"][table["beta"] == beta][-1] == pytest.approx(size, abs=1e-6)


def with_recovery(**how):
    return own_model("SIR", [rule("S", "I", by="I", rate=1), rule("I", "R", **how)], initial={"I": 0.1})


@pytest.mark.parametrize(
    ("model", "network", "named"),
    [
        (with_recovery(after=2), random_graph(), "a fixed waiting time"),
        (with_recovery(after={"distribution": "gamma", "shape": 2.5, "mean": 1}), random_graph(), "the shape 2.5"),
        (sir(interventions={"a": {"start": {"state": "I", "count": 5}, "scale": 0}}), random_graph(), "a trigger"),
        (sir(interventions={"a": {"move": {"from": "S", "to": "R", "count": 1}}}), random_graph(), "'move'"),
        (sir(rho=0.1), random_graph(), "'rho'"),
        (sir(), TOWN, "weight"),
    ],
)
def test_the_rest_is_refused_by_name(model, network, named):
    with pytest.raises(InputError, match=f"does not cover.*{named}"):
        solve({"model": model, "network": network})


def test_a_plot_lays_it_over_the_runs(cli):
    config = {"model": sir("beta", cases=500, parameters={"beta": 0.2}), "network": random_graph(50_000), "seed": 1}
    epinet.run(config | {"realizations": 10, "sweep": {"beta": [0.05, 0.2, 0.3]}}, "out.h5")
    for options, name in ((["--at", "beta=0.2"], "I"), (["--kind", "averages"], "final_R")):
        rows = csv_rows(cli("plot", "out.h5", "--theory", "--csv", *options).out)
        runs, theory = ([float(row["y"]) for row in rows if row["curve"] == own] for own in (name, f"theory of {name}"))
        assert len(runs) > 2
        assert runs == pytest.approx(theory, abs=0.005)
