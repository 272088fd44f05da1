"""Calibrating a model whose contagion drifts: by the bootstrap filter, and around the walks' Laplace approximation."""

import random
from pathlib import Path

import numpy as np
import pytest
import test_drift
import test_groups_and_places as in_groups
from scipy import stats
from support import Z_LIMIT, arrays, own_model, rule, run, seeds, z_score
from test_particles import likelihoods, study

import epinet
from epinet.networks.own.library import Library
from epinet.studies.calibration import problem

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")
DELAY = {"distribution": "gamma", "shape": 3, "mean": 3}


@pytest.fixture(params=["bootstrap", "laplace"])
def way(request, monkeypatch):
    """Both are exact with any number of cases."""
    monkeypatch.setattr(problem, "_CASES_AN_INNOVATION", {"bootstrap": np.inf, "laplace": 0}[request.param])


def innovations_of(config):
    return problem.Problem(epinet.load(config), Library()).innovations


def forward(deviation, counts, people=30, rate=0.1, nodes=40):
    """The exact likelihood where all fall ill by themselves, and the rate drifts after each day but the last."""
    scores, shares = np.polynomial.hermite_e.hermegauss(nodes)
    walks = np.cumsum(np.meshgrid([0.0], *[deviation * scores] * (len(counts) - 1), indexing="ij"), axis=0)
    weights = np.prod(np.meshgrid(*[shares / shares.sum()] * (len(counts) - 1)), axis=0).ravel()
    left = np.arange(people + 1)
    belief, new = np.tile(left == people, (len(weights), 1)) * weights[:, None], left[:, None] - left
    for count, walk in zip(counts, walks.reshape(len(counts), -1), strict=True):
        step = stats.binom.pmf(new, left[:, None], -np.expm1(-rate * np.exp(walk))[:, None, None])
        belief = np.einsum("wa,wab->wb", belief, step * stats.poisson.pmf(count, np.maximum(new, 0) + 0.1))
    return belief.sum()


def test_the_likelihood_with_a_walk_is_that_of_the_forward_algorithm(way):
    counts, drift = [3, 12, 0], {"drift": {"scale": {"walk": 0.8, "every": 1}, "transition": "onset"}}
    model = own_model("SI", [rule("S", "I", rate=0.1, name="onset")], step=1, interventions=drift)
    series = {"new": ({"of": "new_I", "noise": "poisson", "background": 0.1}, counts)}
    estimates = likelihoods(study(model, {"type": "well_mixed", "n": 30}, series, [1, 2, 3]), 8000, 16)
    assert z_score(estimates / forward(0.8, counts), 1) < Z_LIMIT < z_score(estimates / forward(0.7, counts), 1)


@pytest.mark.parametrize("seed", seeds(1, 12))
def test_with_any_features_it_is_the_mean_likelihood_of_whole_runs(monkeypatch, seed):
    def of_whole_runs(counts, runs=20_000):
        result = run(model, in_groups.COUNTRY, runs, time={"measure": 4}, record={"series": runs})
        return stats.poisson.pmf(counts, 40 * result.series_runs("ill")[:, 1:] * 0.3 + 0.5).prod(axis=1)

    monkeypatch.setattr(problem, "_CASES_AN_INNOVATION", 0)
    model = test_drift.drifting(in_groups.random_study(draw := random.Random(seed), True), draw, "place")
    series = {"ill": ({"of": "ill", "noise": "poisson", "reported": 0.3, "background": 0.5}, [2, 3, 3, 2])}
    config = study(model, in_groups.COUNTRY, series, [1, 2, 3, 4], time={"measure": 4})
    assert innovations_of(config)
    estimates = likelihoods(config, 1500, 8)
    assert z_score(estimates, of_whole_runs([2, 3, 3, 2])) < Z_LIMIT < z_score(estimates, of_whole_runs([2, 9, 3, 2]))


def wave(days=28, first=3000, **rest):
    rules = [rule("S", "I", by="I", rate="R0 / 4"), rule("I", "R", probability=0.25)]
    model = own_model("SIR", rules, step=1, parameters={"R0": 1.3, "drift": 0.2}, initial={"I": {"count": first}})
    series = {"of": "new_I", "noise": "negative_binomial", "dispersion": 100, "delay": DELAY, "background": 1}
    priors = {"R0": {"distribution": "uniform", "min": 0.9, "max": 1.8}}
    return {
        "model": model | {"interventions": {"behaviour": {"scale": {"walk": "drift", "every": 4}}}},
        "network": {"type": "well_mixed", "n": 10**7},
        "priors": priors | {"drift": {"distribution": "uniform", "min": 0, "max": 0.3}},
        "data": {"path": "cases.csv", "form": "counts", "series": {"cases": series}},
        "time": {"measure": days},
        "seed": 1,
        **rest,
    }


def simulated(config, waves):
    """The runs, and a function that writes the reports of one of them."""
    days = config["time"]["measure"]
    truth = epinet.run(config | {"realizations": waves, "record": {"series": waves}})
    lags = np.diff(stats.gamma(3, scale=1).cdf(np.arange(days + 1) - 0.5))
    means = np.array([np.convolve(1e7 * own[1:], lags)[:days] + 1 for own in truth.series_runs("new_I")])
    reports = np.random.default_rng(1).negative_binomial(100, 100 / (100 + means))

    def write(number, rows=days):
        lines = (f"{day},{count}\n" for day, count in enumerate(reports[number][:rows], 1))
        Path("cases.csv").write_text("day,cases\n" + "".join(lines))

    return truth, write


@pytest.mark.long
def test_true_values_and_true_walks_have_uniform_ranks():
    Path("cases.csv").write_text("day,cases\n1,0\n2,0\n")
    (truth, write), ranks = simulated(config := wave(), 200), []
    for number in range(200):
        write(number)
        posterior = epinet.calibrate(config | {"seed": number + 2}, samples=100, workers=1)
        drawn = [*posterior.draws.values(), *posterior.hidden["scale_behaviour"][:, [9, 25]].T]
        true = [*(own[number] for own in truth.draws.values()), *truth.series_runs("scale_behaviour")[number, [9, 25]]]
        ranks.append([np.mean(values < value) for values, value in zip(drawn, true, strict=True)])
    for own in np.transpose(ranks):
        assert stats.kstest(own, "uniform").pvalue > 1e-3
        assert stats.binomtest(int((abs(own - 0.5) < 0.475).sum()), 200, 0.95).pvalue > 1e-3


def test_interruptions_workers_and_runs_onward_keep_each_draw_its_walk(way):
    def interrupt(share, done, wanted):
        if next(calls) == 3:
            raise KeyboardInterrupt

    Path("cases.csv").write_text("day,cases\n1,0\n2,0\n")
    simulated(config := wave(days=14), 1)[1](0, rows=10)
    posterior = epinet.calibrate(config, "whole.h5", samples=40, workers=2)
    calls = iter(range(99))
    with pytest.raises(KeyboardInterrupt):
        epinet.calibrate(config, "cut.h5", samples=40, progress=interrupt)
    epinet.calibrate(config, "cut.h5", samples=40, workers=1)
    np.testing.assert_equal(arrays("cut.h5"), arrays("whole.h5"))
    onward = epinet.run(config | {"realizations": 50, "record": {"series": 50}}, posterior="whole.h5", onward=True)
    places = [np.flatnonzero(posterior.draws["R0"] == value)[0] for value in onward.draws["R0"]]
    walks, hidden = onward.series_runs("scale_behaviour"), posterior.hidden
    assert walks[:, :12] == pytest.approx(hidden["scale_behaviour"][places, :12])
    assert 1e7 * onward.series_runs("I")[:, :11] == pytest.approx(hidden["I"][places, :11])
    scores = np.log(walks[:, 12] / walks[:, 11]) / onward.draws["drift"]
    assert z_score(scores**2, 1) < Z_LIMIT < z_score(scores**2, 0)


@pytest.mark.long
def test_germanys_autumn_agrees_with_a_separate_plain_filter():
    """Its values are from 2,183 effective samples."""
    posterior = epinet.calibrate("german_wave")
    forecast, reproduction = posterior.forecast["cases"].T, posterior.hidden["reproduction"].T
    found = (
        posterior.draws
        | dict(zip(posterior.time, forecast, strict=True))
        | {f"R({t})": reproduction[t] for t in (31, 45, 59)}
    )
    expected = {"R0": (0.8115, 1.112, 1.544), "first": (3760, 8147, 17350), "drift": (0.1172, 0.1839, 0.3176)}
    expected |= {"k": (112.8, 166.8, 238), 102: (16350, 21780, 28860), 109: (11110, 21140, 41440)}
    expected |= {"R(31)": (0.9349, 1.046, 1.151), "R(45)": (1.377, 1.515, 1.658), "R(59)": (1.53, 1.679, 1.828)}
    for name, (low, median, high) in expected.items():
        gaps = abs(np.quantile(found[name], [0.025, 0.5, 0.975]) - (low, median, high)) / (high - low)
        assert (gaps < [0.25, 0.1, 0.25]).all(), name
    assert posterior.log_evidence == pytest.approx(-602.46, abs=0.3)
    assert innovations_of("german_wave") == 14
