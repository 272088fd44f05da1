"""Changes to a config that must change no answer. They need no reference, so they reach any combination of features."""

import copy
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import long, mostly_long, own_model, rule, z_score
from test_rules import village

import epinet

LIMIT = stats.norm.isf(1e-3 / 2 / 2000)  # for all comparisons of this file together
RUNS = 4000


def times(factor, which=slice(None)):
    def change(model):
        for transition in (t for t in model["transitions"][which] if "rate" in t):
            transition["rate"] = f"({transition['rate']}) * {factor.format(to=next(iter(transition['to'])))}"
        model["traits"] = {"one": {"distribution": "fixed", "mean": 1}} if ".one" in factor else {}

    return change


CHANGES = {
    "a source's trait of 1": times("source.one", slice(1)),
    "a node's trait of 1": times("node.one"),
    "a formula of shares that is 1": times("exp(-1e-9 * share.{to})", slice(4)),
    "a formula of neighbours that is 1": times("(1 + 0 * neighbors.{to})"),
    "an unused state": lambda model: model["states"].insert(2, "Z"),
    "a sum": lambda model: model.update(sums={"ill": ["E", "I"]}),
    "a scale that is never on": lambda model: model["interventions"].update(idle={"start": 1e6, "scale": 3}),
    "a move that is never made": lambda model: model["interventions"].update(
        idle={"start": {"state": "R", "count": 1e6}, "move": rule("S", "R", count=1)}
    ),
}


def study(seed):
    draw = random.Random(seed)
    is_mixed, onset = (
        seed % 3 == 0,
        draw.choice([{"rate": 1.5}, {"after": {"distribution": "gamma", "shape": 2, "mean": 1}}]),
    )
    how = {} if is_mixed else draw.choice([{}, {"mixing": "share"}, {"layer": "home"}, {"profile": {0: 1, 9: 0}}])
    rules = [rule("S", "E", by="I", rate="beta", **how), rule("E", "I", **onset), rule("I", "R", rate=0.7)]
    rules += [rule("R", "S", rate=0.3)] * (seed % 2)
    measures = [
        {"start": 1, "every": 1, "move": rule("S", "V", count=1)},
        {"start": {"state": "I", "count": 3}, "duration": 1, "scale": 0.3},
    ]
    initial = {"I": {"count": 2}} | draw.choice([{}, {"V": {"count": 2}}])
    model = own_model(
        "SEIRV", rules, parameters={"beta": 1.2}, initial=initial, interventions={"x": draw.choice(measures)}
    )
    network = {"type": "well_mixed", "n": 30} if is_mixed else village(directed=draw.random() < 0.3)[0]
    return {"model": model, "network": network, "seed": seed} | ({"time": {"measure": 5}} if seed % 2 else {})


def of_run(config):
    result = epinet.run(config | {"realizations": RUNS})
    names = ["survival", "duration", "ever_I", "final_S", "final_V", "peak_I", "mean_E", "time_x", "moved_x"]
    return {name: result.runs(name) for name in names}


def of_events(config):
    result = epinet.run(config | {"realizations": 25})
    replays = [list(epinet.events(result, realization=number)) for number in range(25)]
    assert all(bool(row["source"] != "") == (row["to"] == "E") for rows in replays for row in rows)
    return {"infections": [sum(row["to"] == "E" for row in rows) for rows in replays]}


def as_sample(mean, error):
    """Two values with this mean and standard error."""
    return [mean - error, mean + error]


def of_r0(config):
    [row] = epinet.r0(config, precision=0.05)
    return {"R0": as_sample(row["R0"], (row["high"] - row["R0"]) / 2)}


def of_calibration(config):
    Path("cases.csv").write_text("day,cases\n1,1\n2,2\n3,1\n")
    data = {"path": "cases.csv", "series": {"cases": {"of": "new_I", "noise": "poisson", "background": 0.1}}}
    posterior = epinet.calibrate(
        config | {"data": data, "priors": {"beta": {"distribution": "uniform", "min": 0, "max": 4}}}, samples=300
    )
    values = {"beta": posterior.draws["beta"], "forecast": posterior.forecast["cases"][:, -1]}
    return {
        name: as_sample(own.mean(), own.std() / np.sqrt(posterior.effective_samples)) for name, own in values.items()
    }


def assert_nothing_changes(config, answers):
    expected, scores, seed = answers(config), {}, config["seed"]
    for name, change in CHANGES.items():
        if "neighbours" not in name or config["network"]["type"] != "well_mixed":
            change((changed := copy.deepcopy(config))["model"])
            scores |= {
                (name, key): z_score(own, expected[key]) for key, own in answers(changed | {"seed": 100 + seed}).items()
            }
    assert max(scores.values()) < LIMIT, max(scores, key=scores.get)


@pytest.mark.parametrize("answers", [of_run, of_events, of_r0, of_calibration])
@pytest.mark.parametrize("seed", mostly_long(range(24), 1))
def test_a_change_that_means_nothing_changes_no_answer(seed, answers):
    assert_nothing_changes(study(seed), answers)


@pytest.mark.parametrize("answers", [of_run, of_r0, of_calibration])
def test_a_change_that_means_something_is_seen(answers):
    config = study(0)
    expected = answers(config)
    times("2", slice(1))(config["model"])
    assert max(z_score(own, expected[key]) for key, own in answers(config).items()) > LIMIT


@pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")  # of long steps
@pytest.mark.parametrize("answers", [of_run, of_events, of_r0, long(of_calibration)])
@pytest.mark.parametrize("seed", mostly_long(range(1, 6), 1))
def test_nor_does_it_in_steps(seed, answers):
    config = study(seed)
    config["model"] |= {"step": 0.5, "method": "nodes"}
    assert_nothing_changes(config, answers)
