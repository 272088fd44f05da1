"""A user's own observables, against the same formulas on the runs' series, and against known answers."""

import math
import random

import h5py
import numpy as np
import pytest
from support import Z_LIMIT, mostly_long, own_model, rule, run, sirs, small_world, write, z_score
from test_rules import village
from test_steps import network_of, random_study

import epinet
from epinet import InputError

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")

SIR = own_model("SIR", [rule("S", "I", by="I", rate=0.8), rule("I", "R", rate=0.5)], initial={"I": {"count": 3}})
LOCKED = SIR | {"interventions": {"lockdown": {"start": 2, "end": 50, "scale": 0.3}}}
MIXED, TIMED = {"type": "well_mixed", "n": 200}, {"time": {"transient": 3, "measure": 37}}
MODELS = {
    "sirs": ({"type": "sirs"}, small_world(), TIMED, "infected", "sigma"),
    "sir_dynamic": ({"type": "sir_dynamic"}, small_world(), {}, "infected", "recovered"),
    "sir_dynamic, held": ({"type": "sir_dynamic"}, small_world(), {"time": {"measure": 300}}, "infected", "recovered"),
    "sir_births": ({"type": "sir_births", "initial_fraction": 0.05}, small_world(), TIMED, "infected", "susceptible"),
    "sir_immunization": ({"type": "sir_immunization"}, small_world(), {}, "infected", "recovered"),
    "sir_mixed": (
        {"type": "sir_mixed", "population": 500, "initial_fraction": 0.05},
        None,
        TIMED,
        "infected",
        "susceptible",
    ),
    "pools": (SIR, small_world(), {}, "I", "new_R"),
    "direct": (
        own_model(
            "SI", [rule("S", "I", by="I", rate=0.4), rule("I", "S", rate=0.5)], initial={"I": 0.1}, method="fastest"
        ),
        small_world(),
        TIMED,
        "I",
        "new_S",
    ),
    "a switch after the end": (LOCKED | {"method": "calendar"}, small_world(), {}, "new_I", "on_lockdown"),
    "counts": (LOCKED | {"method": "counts"}, MIXED, TIMED, "new_I", "on_lockdown"),
}


def formulas(x, y):
    inside = f"{x}^2 + {y} * (1 + t / 10)"
    found = {f"own_{name}": f"{name}({inside})" for name in ("mean", "variance", "highest", "lowest", "total", "last")}
    return found | {"own_first": f"first({y} > {x} + 0.0501)"}


def assert_agrees_with_series(model, network, timing, x, y, spacing=1):
    """Once with the time in a formula, and once without it, where samples that are alike are taken together."""
    plain = run(model, network, 12, record={"series": 12, "every": spacing}, **timing)
    for clock in ("t", "0"):
        own = {name: text.replace("t / 10", f"{clock} / 10") for name, text in formulas(x, y).items()}
        result = run(model, network, 12, observables=own, record={"every": 7}, **timing)
        for name in plain.observables:
            np.testing.assert_allclose(result.runs(name), plain.runs(name), 1e-12)
        for number, (xs, ys) in enumerate(zip(plain.series_runs(x), plain.series_runs(y), strict=True)):
            end = plain.time[-1] if timing else plain.runs("duration")[number]
            time = plain.time[: math.ceil(end / spacing - 1e-9) + 1]
            xs, ys = xs[: len(time)], ys[: len(time)]
            values = (xs**2 + ys * (1 + time * (clock == "t") / 10))[time > timing.get("time", {}).get("transient", 0)]
            expected = [values.mean(), values.var(), values.max(), values.min(), values.sum() * spacing]
            expected += [xs[-1] ** 2 + ys[-1] * (1 + end * (clock == "t") / 10), [*time[ys > xs + 0.0501], np.nan][0]]
            np.testing.assert_allclose([result.runs(name)[number] for name in own], expected, 1e-9, 1e-12)


@pytest.mark.parametrize("name", mostly_long(MODELS, "sirs", "sir_dynamic", "sir_dynamic, held", "counts"))
def test_functions_of_time_are_those_of_the_series_whatever_is_recorded_and_change_no_run(name):
    assert_agrees_with_series(*MODELS[name])


@pytest.mark.parametrize("seed", mostly_long(range(4), 0, 1))
def test_so_they_are_in_any_combination_of_features_in_steps(seed):
    model, kind, _ = random_study(random.Random(seed))
    timing = {"time": {"transient": 1, "measure": 6}}
    assert_agrees_with_series(model, network_of(**kind)[0], timing, "new_I", "on_x", model["step"])


@pytest.mark.long
def test_they_follow_a_replay_and_play_no_part_in_r0():
    config = {"model": LOCKED, "network": village()[0], "seed": 1, "realizations": 3}
    own = config | {"observables": {"load": "total(I)"}, "statistics": {"double": "2 * load"}}
    assert list(epinet.events(epinet.run(own))) == list(epinet.events(epinet.run(config)))
    plain = {"model": SIR | {"method": "calendar"}}
    assert list(epinet.r0(own | plain, precision=0.2)) == list(epinet.r0(config | plain, precision=0.2))


@pytest.mark.long
def test_they_play_no_part_in_a_calibration_and_cover_the_past_of_an_onward_run():
    write("day,cases\n1,2\n2,3\n", "cases.csv")
    config = {"model": SIR | {"parameters": {"idle": 1}}, "network": MIXED, "time": {"measure": 8}, "seed": 1}
    config["priors"] = {"idle": {"distribution": "uniform", "min": 0, "max": 1}}
    config["data"] = {"path": "cases.csv", "start": 0, "series": {"cases": {"of": "new_I", "noise": "poisson"}}}
    own = config | {"observables": {"load": "total(I * idle)"}, "realizations": 5, "record": {"series": 5}}
    posterior = epinet.calibrate(own, samples=100)
    np.testing.assert_array_equal(posterior.draws["idle"], epinet.calibrate(config, samples=100).draws["idle"])
    onward = epinet.run(own, posterior=posterior, onward=True)
    np.testing.assert_allclose(onward.runs("load"), onward.series_runs("I")[:, 1:].sum(axis=1) * onward.draws["idle"])


def test_the_period_and_the_mean_of_sirs_are_its_own_and_a_condition_leaves_runs_out():
    own = {"alive": {"of": "mean(sigma)", "if": "survival"}, "cycle": {"of": "period(infected)", "if": "survival"}}
    own |= {"scaled": "alive * n * p", "endless": "mean(log(infected - infected))"}
    config = sirs(model={"type": "sirs"}, network=small_world(300, 3), sweep={"p": [0.1, 0.4]}, realizations=30)
    result = epinet.run(config | {"observables": own, "time": {"transient": 50, "measure": 200}})
    assert 0 < result.mean("survival")[1] < 1
    assert result.headline == "alive"
    np.testing.assert_allclose(result.runs("alive"), result.runs("sigma"))
    np.testing.assert_allclose(result.runs("cycle"), result.runs("period"))
    np.testing.assert_allclose(result.runs("scaled"), result.runs("sigma") * [[30], [120]])
    assert np.isnan(result.runs("endless")).all()


def test_a_drawn_parameter_is_each_runs_own_and_a_model_without_series_has_formulas_too():
    priors = {"p_s": {"distribution": "uniform", "min": 0.2, "max": 0.6}}
    own = {"inside": "last(p_s * recovered)", "outside": "p_s * attack_rate"}
    result = run({"type": "sir_dynamic"}, small_world(), 9, priors=priors, observables=own)
    for name in own:
        np.testing.assert_allclose(result.runs(name), result.draws["p_s"] * result.runs("attack_rate"))
    result = run({"type": "structure"}, small_world(), 3, observables={"ratio": "clustering / path_length"})
    np.testing.assert_allclose(result.runs("ratio"), result.runs("clustering") / result.runs("path_length"))


def test_the_correlation_time_of_nodes_that_flip_by_themselves():
    """The autocorrelation falls as exp(-2 t). Sokal's window cuts off exp(-5) of it, and the sample's mean 1e-3."""
    model = own_model("AB", [rule("A", "B", rate=1), rule("B", "A", rate=1)], initial={"B": 0.5}, method="counts")
    found = []
    for spacing in (0.1, 10):
        timing = {"transient": 5, "measure": 50_000 * spacing, "sample": spacing}
        own = {"observables": {"tau": "correlation_time(B)"}, "record": {"every": 1000}}
        found.append(run(model, MIXED | {"n": 4}, 20, time=timing, **own).runs("tau"))
    ratio = math.exp(-0.2)
    assert z_score(found[0], 0.1 * (0.5 + ratio * (1 - ratio**25) / (1 - ratio))) < Z_LIMIT < z_score(found[0], 0.45)
    assert z_score(found[1], 5) < Z_LIMIT


def test_the_voter_models_time_to_consensus_on_a_complete_graph():
    """From k of n, the count goes up and down at the rate k (n - k) / n each. Samples add half their spacing."""
    n, k = 30, 15
    rules = [rule("Down", "Up", by="Up", rate=1), rule("Up", "Down", by="Down", rate=1)]
    model = own_model(["Down", "Up"], rules, initial={"Up": {"count": k}}, method="counts")
    own = {"observables": {"consensus": "first(Up * Down <= 0)"}, "record": {"every": 1000}}
    times = run(model, MIXED | {"n": n}, 20_000, time={"measure": 1000, "sample": 0.5}, **own).runs("consensus")
    exact = sum(min(j, k) * (n - max(j, k)) / (j * (n - j)) for j in range(1, n))
    assert z_score(times, exact + 0.25) < Z_LIMIT < z_score(times, exact * 1.05 + 0.25)


@pytest.mark.long
def test_the_binder_cumulants_of_the_majority_vote_model_cross_where_de_oliveira_found():
    """He gives q = 0.075 to 0.001, and the cumulant to 0.01."""
    changes = {"q": [0.065, 0.075, 0.085]}
    result = epinet.run(epinet.load("majority_vote", set=changes))
    [row] = epinet.threshold(result, "q", "binder", crossing="side")
    error = (row["high"] - row["low"]) / 4
    assert abs(row["threshold"] - 0.075) < Z_LIMIT * math.hypot(error, 0.001) < 0.01
    assert abs(row["value"] - 0.61) < Z_LIMIT * math.hypot(result.sem("binder")[1, 1], 0.005)


REFUSED = {
    "I changes in time. Put it into a function, as in mean": {"observables": {"x": "I + 1"}},
    "'final_R' is one number for the whole run.* the series: S, I, R, new_S": {"observables": {"x": "mean(final_R)"}},
    "'finale_R' is no parameter.*final_R": {"observables": {"x": "finale_R"}},
    "'y' is no parameter, and no observable that comes before": {"observables": {"x": "y", "y": "1"}},
    "there is no function 'avg'.* correlation_time": {"observables": {"x": "avg(I)"}},
    "cannot hold another": {"observables": {"x": "mean(I - mean(I))"}},
    "observables.k: this name already has a meaning": {"observables": {"k": "mean(I)"}},
    "statistics.peak_I_sem: this name already": {"statistics": {"peak_I_sem": "1"}},
    "'of' is missing": {"observables": {"x": {"if": "survival"}}},
    "mean.. follows one run in time": {"statistics": {"x": "mean(I)"}},
    "the parameter measure is not set": {"observables": {"x": "total(I) / measure"}},
    "p differs from run to run": {
        "statistics": {"x": "p * final_R"},
        "priors": {"p": {"distribution": "uniform", "min": 0, "max": 1}},
    },
    "is sampled at the end of each step": {"model": SIR | {"step": 1}, "time": {"sample": 2}},
    "has no time series": {"model": {"type": "structure"}, "observables": {"x": "mean(clustering)"}},
}


@pytest.mark.parametrize(("message", "changes"), REFUSED.items(), ids=list(REFUSED))
def test_a_mistaken_formula_is_refused_before_any_run(message, changes):
    with pytest.raises(InputError, match=message):
        epinet.run({"model": SIR, "network": small_world(), "seed": 1} | changes, progress=pytest.fail)


def test_a_stored_result_gains_a_statistic_without_a_run_and_refuses_another_observable(monkeypatch):
    config = sirs(observables={"m2": "mean(sigma^2)"})
    epinet.run(config, "out.h5")
    monkeypatch.setattr("epinet.execution.local.execute", pytest.fail)
    for formula in ("m2", "n * (m2 - sigma^2)"):
        result = epinet.run(config | {"statistics": {"chi": formula}}, "out.h5")
    np.testing.assert_allclose(result.mean("chi"), 200 * (result.mean("m2") - result.mean("sigma") ** 2))
    with h5py.File("out.h5") as file:
        np.testing.assert_array_equal(file["chi_sem"], epinet.open_result("out.h5").sem("chi"))
    with pytest.raises(InputError, match=r"the observable m2 was mean.sigma.2., now mean.sigma."):
        epinet.run(config | {"observables": {"m2": "mean(sigma)"}}, "out.h5")
