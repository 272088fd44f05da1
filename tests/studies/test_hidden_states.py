"""What a posterior keeps of each draw's hidden trajectory: the states, the scales and R(t)."""

import random
from pathlib import Path

import h5py
import numpy as np
import pytest
import test_groups_and_places as in_groups
from support import FIXTURES, csv_rows, long, own_model, random_graph, rule, sir
from test_particles import study

import epinet

MIXED = {"type": "well_mixed", "n": 5000}
SILENT = {"nothing": ({"of": "I", "reported": 0, "noise": "poisson"}, [0] * 4)}  # counts that say nothing


def calibrated(model, network=MIXED, output=None, series=SILENT, **rest):
    config = study(model, network, series, [2, 4, 6, 8], time={"measure": 12}, **rest)
    return epinet.calibrate(config, output, samples=30)


@pytest.mark.parametrize(
    ("keys", "network"),
    [long({}, MIXED), ({}, random_graph(300, 2)), ({"step": 0.5}, MIXED), ({"step": 1}, random_graph(300, 2))],
)
def test_the_hidden_states_are_those_behind_the_reports_of_the_same_draw(keys, network):
    whole = {"noise": "binomial", "form": "counts"}
    series = SILENT | {name: (whole | {"of": name}, [0, "", "", ""]) for name in ("Q", "new_Q")}
    model = sir(0.5, 0.3, 20, sums={"gone": ["R", "Q"]}, **keys)
    model |= {"states": [*"SIRQ"], "interventions": {"late": {"start": 3, "every": 1, "move": rule("I", "Q", count=2)}}}
    posterior = calibrated(model, network, series=series)
    hidden, forecast = posterior.hidden, posterior.forecast
    assert posterior.hidden_time.tolist() == [*range(13)]
    assert (sum(hidden[state] for state in "SIRQ") == network["n"]).all()
    assert (hidden["I"][:, 0] == 20).all()
    assert (hidden["gone"] == hidden["R"] + hidden["Q"]).all()
    assert hidden["Q"].any()
    assert (hidden["Q"][:, 2::2] == forecast["Q"]).all()
    assert (np.diff(hidden["Q"][:, ::2]) == forecast["new_Q"]).all()
    assert ("reproduction" in hidden) == ("step" in keys and network is MIXED)


def test_r_of_t_is_r0_times_the_susceptibles_and_the_scales_of_that_time():
    rules = [rule("S", "I", by="I", rate="0.6 * exp(-t / 20)"), rule("I", "R", probability=0.25)]
    scales = {"drift": {"scale": {"walk": 0.3, "every": 3}}, "lockdown": {"start": 5, "end": 10, "scale": 0.5}}
    posterior = calibrated(own_model("SIR", rules, initial={"I": {"count": 1}}, step=1, interventions=scales))
    hidden, times = posterior.hidden, posterior.hidden_time
    assert (hidden["I"][:, 5] == 0).any(), "some have died out"
    assert [len({*column}) > 1 for column in np.diff(hidden["scale_drift"]).T] == [False, False, True] * 4
    factors = hidden["scale_drift"] * np.where((times >= 5) & (times < 10), 0.5, 1) * np.exp(-times / 20)
    assert hidden["reproduction"] == pytest.approx(2.4 * factors * hidden["S"] / 5000, rel=1e-6)


def test_r_of_t_in_groups_has_the_scales_of_each_layer_and_group():
    home, school = np.array([[1, 2], [0.5, 1]]), np.array([[6, 0.4], [0.1, 0]])
    network = {"type": "well_mixed", "groups": {"young": 2000, "old": 8000}}
    network["mean_contacts"] = {"home": home.tolist(), "school": school.tolist()}
    rules = [rule("S", "I", by="I", rate=0.1), rule("I", "R", after=3)]
    closure = {"start": 3, "scale": 0.2, "layer": "school"}
    shield = {"start": 6, "scale": 0.5, "where": {"group": "old"}}
    first_cases = {"I": {"count": 1000, "where": {"group": "young"}}}
    model = own_model("SIR", rules, initial=first_cases, step=1, interventions={"closure": closure, "shield": shield})
    of_old = {"of": "S", "where": {"group": "old"}, "noise": "binomial", "reported": "1 - 1e-15", "form": "counts"}
    config = study(model, network, {"old": (of_old, [8000, "", "", ""]), **SILENT}, [1e-9, 2, 4, 6])
    Path("cases.csv").write_text("time,old,nothing\n" + "".join(f"{t},{8000 if t == 0 else ''},0\n" for t in range(9)))
    posterior = epinet.calibrate(config, samples=10)
    old, everyone = posterior.forecast["old"][0], posterior.hidden["S"][0]
    for time, found in enumerate(posterior.hidden["reproduction"][0]):
        contacts = (home + school * (0.2 if time >= 3 else 1)) * (np.array([[1, 0.5], [0.5, 0.5]]) if time >= 6 else 1)
        matrix = 0.3 * contacts * np.array([[everyone[time] - old[time]], [old[time]]]) / [2000, 8000]
        assert found == pytest.approx(np.linalg.eigvals(matrix).max(), rel=2e-4)


@pytest.mark.parametrize("seed", range(8))
def test_r_of_t_begins_at_r0_with_any_features(seed):
    model = in_groups.random_study(random.Random(seed), True) | {"interventions": {}, "rho": 0}
    model["initial"], network = {"I": {"count": 1}}, in_groups.COUNTRY
    network = network | {"places": {name: 10**6 * size for name, size in network["places"].items()}}
    network["commuters"] = {
        home: {work: 10**6 * count for work, count in own.items()} for home, own in network["commuters"].items()
    }
    for own in (own for own in model["transitions"][1:] if "share" in str(own.get("probability"))):
        own["probability"] = 0.3
    [row] = epinet.r0({"model": model, "network": network, "time": {"measure": 1}})
    assert calibrated(model, network).hidden["reproduction"][:, 0] == pytest.approx(row["R0"], rel=2e-4)


def test_hosts_and_vectors_have_the_geometric_mean():
    rules = [rule("S", "I", by="W", rate=4), rule("V", "W", by="I", rate=1), *(rule(s, "R", after=1) for s in "IW")]
    model = own_model("SIVWR", rules, initial={"V": 0.5, "I": {"count": 50}}, step=1)
    hidden = calibrated(model).hidden
    assert hidden["reproduction"] == pytest.approx(2 * np.sqrt(hidden["S"] * hidden["V"]) / 5000, rel=2e-4)


def test_the_file_the_tables_and_the_pictures(cli):
    drift = {"drift": {"scale": {"walk": 0.3, "every": 3}}}
    posterior = calibrated(sir(0.5, 0.3, 20, step=1, interventions=drift), output="out.h5", record={"every": 3})
    with h5py.File("out.h5") as file:
        assert file["hidden/time"][()].tolist() == [0, 3, 6, 9, 12]
        assert [own.label for own in file["hidden/reproduction"].dims] == ["draw", "step"]
    rows = csv_rows(cli("plot", "out.h5", "--kind", "reproduction", "--csv").out)
    assert [float(row["median"]) for row in rows] == np.median(posterior.hidden["reproduction"], axis=0).tolist()
    cli("plot", "out.h5", "--kind", "series")
    assert Path("out_series.png").exists()
    labels = [panel.get_ylabel() for panel in posterior.plot(kind="series").axes]
    assert labels == ["people in S", "people in I", "people in R", "scale_drift"]
    assert [panel.get_ylabel() for panel in posterior.plot().axes] == ["nothing", "R(t)", ""]
    assert (
        "Did you mean 'scale_drift'"
        in cli("plot", "out.h5", "--kind", "series", "--series", "scale_drif", status=2).err
    )
    assert "Keep one" in cli("plot", "out.h5", "--kind", "series", "--series", "S", "--observable", "I", status=2).err
    assert "has series and reproduction" in cli("plot", "out.h5", "--kind", "tree", status=2).err


def test_a_posterior_without_r_of_t_says_why(cli):
    faster = {"care": {"start": 3, "scale": 2, "transition": "recovery"}}
    model = sir(0.5, 0.3, 20, step=1, interventions=faster)
    model["transitions"][1]["name"] = "recovery"
    calibrated(model, output="out.h5")
    assert "the course of a case changes" in cli("plot", "out.h5", "--kind", "reproduction", status=2).err
    assert "version 0.3" in cli("plot", FIXTURES / "format3_posterior_counts.h5", "--kind", "series", status=2).err
