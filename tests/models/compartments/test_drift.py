"""Rates that drift: scales that make a random walk, and the time t in a formula."""

import math
import random

import numpy as np
import pytest
import test_groups_and_places as in_groups
import test_steps as on_nodes
from support import Z_LIMIT, own_model, rule, run, seeds, sir, z_score
from test_particles import assert_pauses_change_nothing
from test_rules import FIRST, altered

import epinet

MIXED = {"type": "well_mixed", "n": 300}
OF_TIME = ["1", "exp(-t / 4)", "(1 - 0.6 * (t >= 2))"]

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")


def drifting(model, draw, per):
    """Its contagion gets a factor of time and a walk."""
    catching, *others = model["transitions"]
    pace = catching.get("rate") or f"3 * {catching['probability']}"  # a probability could drift past 1
    catching = {key: own for key, own in catching.items() if key != "probability"}
    timing = draw.choice([{}, {"start": 0.6, "end": 3}, {"start": {"state": "I", "count": 2}, "duration": 2}])
    walk = {"scale": {"walk": 1, "every": draw.choice([0.3, 1, 1.5])}, **timing}
    walk |= {"per": per} if per and isinstance(timing.get("start"), dict) else {}
    return model | {
        "transitions": [catching | {"rate": f"{pace} * {draw.choice(OF_TIME)}"}, *others],
        "interventions": model["interventions"] | {"drift": walk},
    }


@pytest.mark.parametrize("seed", seeds(2, 16))
def test_drift_with_any_features_agrees_with_the_reference_and_a_wrong_rate_does_not(seed):
    model, kind, _ = on_nodes.random_study(draw := random.Random(seed))
    config, reference = on_nodes.with_reference(drifting(model, draw, "ward"), kind, on_nodes.RUNS)
    assert on_nodes.largest_difference(config, reference) < Z_LIMIT
    wrong = {f"{FIRST}.rate": f"0.2 * {config['model']['transitions'][0]['rate']}"}
    assert on_nodes.largest_difference(altered(config, wrong), reference) > Z_LIMIT


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_counts_and_nodes_agree_on_drift_with_any_features(seed):
    model = drifting(in_groups.random_study(draw := random.Random(seed), True), draw, "place")
    counts = run(model, in_groups.COUNTRY, 10_000, **in_groups.TIMED)
    nodes = run(model | {"method": "nodes"}, in_groups.on_nodes(), 10_000, **in_groups.TIMED)
    assert in_groups.largest_difference(counts, nodes) < in_groups.MANY_NAMES


@pytest.mark.parametrize("method", ["stable", "nodes"])
def test_the_logarithm_of_a_walk_gains_its_variance_at_each_change(method):
    drift = {"start": 2, "scale": {"walk": 0.5, "every": 3}}
    rules = [rule("S", "I", by="I", rate=0.01), rule("I", "S", after=99)]
    model = own_model("SI", rules, initial={"I": 0.1}, step=1, method=method, interventions={"drift": drift})
    result = run(model, MIXED, 4000, time={"measure": 13}, record={"series": 4000})
    logarithms = np.log(result.series_runs("scale_drift"))
    assert not logarithms[:, :5].any()
    for time, changes in [(5, 1), (7, 1), (8, 2), (12, 3)]:
        assert z_score(logarithms[:, time], 0) < Z_LIMIT
        squares = logarithms[:, time] ** 2
        assert z_score(squares, changes * 0.25) < Z_LIMIT < z_score(squares, (changes + 1) * 0.25)


@pytest.mark.parametrize("method", ["stable", "nodes"])
def test_t_is_the_time_at_which_the_step_begins_and_a_quiet_stretch_does_not_end_the_run(method):
    model = own_model("SI", [rule("S", "I", probability="0.25 * (t >= 50)")], step=1, method=method)
    result = run(model, MIXED, 400, time={"measure": 52})
    assert z_score(result.runs("final_S"), 0.75**2) < Z_LIMIT


def test_a_parameter_called_t_wins_over_the_time():
    model = own_model("SI", [rule("S", "I", rate="t")], parameters={"t": 0.5}, step=1)
    assert z_score(run(model, MIXED, 400, time={"measure": 2}).runs("final_S"), math.exp(-1)) < Z_LIMIT


def test_r0_is_that_of_time_0_on_counts_and_is_refused_on_nodes():
    rules = [rule("S", "I", by="I", rate="0.35 * exp(-t)"), rule("I", "R", probability=0.25)]
    drift = {"drift": {"scale": {"walk": 1, "every": 1}}}
    model = own_model("SIR", rules, initial={"I": 0.1}, step=1, interventions=drift)
    assert epinet.r0({"model": model, "network": MIXED})[0]["R0"] == pytest.approx(1.4)
    with pytest.raises(epinet.InputError, match="do not change with the time t"):
        epinet.r0({"model": model | {"method": "nodes"}, "network": MIXED})


def test_pauses_change_no_walk():
    model = sir(0.9, 0.4, 5, step=0.5, interventions={"drift": {"scale": {"walk": 0.8, "every": 1}}})
    assert_pauses_change_nothing(model, MIXED, time=6)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (sir(interventions={"drift": {"scale": {"walk": 0.2, "every": 7}}}), "a walk needs a model in steps"),
        (sir("exp(-t)"), "the time t in a rate needs a model in steps"),
        (sir(step=1, interventions={"drift": {"scale": {"walk": 0.2}}}), "every"),
        (sir(step=1, interventions={"drift": {"scale": {"walk": 0.2, "every": 7, "period": 9}}}), "period"),
        (own_model("SI", [rule("S", "I", after="1 + t")], step=1), "t is no trait"),
    ],
)
def test_drift_that_cannot_run_is_refused(model, message):
    with pytest.raises(epinet.InputError, match=message):
        run(model, MIXED, time={"measure": 3})
