"""Parameters that each realization draws, and which of them matter."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import stats
from support import assert_agrees, assert_same_file, csv_rows, random_graph, run, sir, sirs, write

import epinet
from epinet import InputError
from epinet.analysis.sensitivity import prccs

MIXED = {"type": "well_mixed", "n": 2000}


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


def uncertain(**changes):
    model = sir("R0 / days", "1 / days", 20, parameters={"R0": 2, "days": 3, "half": "R0 / 2", "idle": 0})
    priors = {"R0": uniform(1.2, 3), "days": {"distribution": "lognormal", "median": 2, "sigma": 0.3}}
    return {"model": model, "network": MIXED, "priors": priors, "realizations": 300, "seed": 1} | changes


@pytest.mark.parametrize(
    ("prior", "law"),
    [
        (uniform(1, 3), stats.uniform(1, 2)),
        ({"distribution": "log_uniform", "min": 1, "max": 100}, stats.loguniform(1, 100)),
        ({"distribution": "normal", "mean": 1, "sd": 2, "min": 0, "max": 4}, stats.truncnorm(-0.5, 1.5, 1, 2)),
        ({"distribution": "beta", "a": 2, "b": 5}, stats.beta(2, 5)),
        ({"distribution": "gamma", "shape": 3, "mean": 6}, stats.gamma(3, scale=2)),
        ({"distribution": "exponential", "mean": 2, "min": 1}, stats.expon(1, 2)),
        ({"distribution": "weibull", "shape": 2, "scale": 3}, stats.weibull_min(2, scale=3)),
        ({"distribution": "lognormal", "median": 2, "sigma": 0.3}, stats.lognorm(0.3, scale=2)),
    ],
    ids=lambda own: own["distribution"] if isinstance(own, dict) else "",
)
def test_draws_follow_their_prior(prior, law):
    draws = epinet.run(uncertain(priors={"idle": prior}, realizations=3000, network=MIXED | {"n": 20})).draws["idle"]
    assert stats.kstest(draws, law.cdf).pvalue > 1e-4 > stats.kstest(1.2 * draws, law.cdf).pvalue


def test_each_run_has_its_own_values_and_every_point_the_same():
    result = epinet.run(uncertain(sweep={"idle": [0, 1]}, network=MIXED | {"n": 20_000}, realizations=40), "out.h5")
    size, draws = result.runs("final_R"), result.draws
    assert abs(-np.log((1 - size) / 0.999) / size - draws["R0"]).max() < 0.15
    with h5py.File("out.h5") as file:
        assert file["draws/R0"][()].tolist() == draws["R0"].tolist()
    assert result.to_pandas("runs")["days"].tolist() == 2 * draws["days"].tolist()
    assert len(epinet.events(result, {"idle": 1}, 7)) == round(2 * size[1, 7] * 20_000)


def test_more_runs_and_other_workers_keep_the_draws():
    epinet.run(uncertain(realizations=100), "grown.h5", workers=1)
    epinet.run(uncertain(), "grown.h5", workers=1)
    epinet.run(uncertain(), "fresh.h5", workers=2)
    assert_same_file("grown.h5", "fresh.h5")
    with pytest.raises(InputError, match="the prior of R0 was uniform"):
        epinet.run(epinet.load(uncertain(), set={"priors.R0": uniform(1, 2)}), "grown.h5")


def test_set_fixes_a_prior():
    assert list(epinet.run(epinet.load(uncertain(realizations=2), set={"R0": 2})).draws) == ["days"]


def test_a_papers_model_and_its_network_can_have_priors():
    config = sirs(
        sweep=None, priors={"tau_i": uniform(2, 9), "p": uniform(0, 1), "n": uniform(100, 900)}, realizations=30
    )
    result = epinet.run(config)
    assert result.draws["tau_i"].dtype.kind == "i"
    assert np.corrcoef(result.draws["tau_i"], result.runs("infected"))[0, 1] > 0.8
    assert sum(result.series(name) for name in result.series_names[:3]) == pytest.approx(1)
    drawn = run({"type": "structure"}, {"type": "ring", "n": 99}, 20, priors={"k": uniform(2, 9)})
    assert drawn.runs("clustering") == pytest.approx(epinet.theory.clustering(drawn.draws["k"], 0))


def test_a_count_is_rounded():
    result = run(sir(0, cases="k", parameters={"k": 1}), random_graph(100), 500, priors={"k": uniform(0.5, 9.5)})
    assert (np.rint(result.runs("final_R") * 100) == result.draws["k"]).all()
    assert_agrees(result.draws["k"], 5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"priors": {"half": uniform(0, 1)}}, "is a formula of R0"),
        ({"priors": {"R0": {"distribution": "normal", "mean": 3, "sd": 1}}}, "can be drawn, and cannot run"),
        ({"priors": {"rho": {"distribution": "normal", "mean": 0.5, "sd": 0.01}}}, "values from -inf.*Cut it"),
        ({"priors": {"rho": uniform(0, 2)}}, "must be a number from 0 to 1"),
        ({"priors": {"R0": uniform(3, 1)}}, "not below its max"),
        ({"priors": {"R0": {"distribution": "beta", "a": 1}}}, "needs a and b"),
        ({"priors": {"method": uniform(0, 1)}}, "only a number"),
        ({"priors": {"rho": uniform(0, 1)}}, "can be drawn, and cannot run"),
        ({"priors": {"n": uniform(5, 50)}}, "n = 5 can be drawn, and cannot run"),
        ({"sweep": {"R0": [1, 2]}}, "is swept"),
    ],
)
def test_a_prior_that_cannot_work_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        epinet.run(uncertain(**changes))


def test_sensitivity_tells_what_matters(cli):
    cli("run", write(uncertain()), "--no-plot")
    size, duration = (
        csv_rows(cli("sensitivity", "job", "--csv", "--observable", x).out) for x in ("final_R", "duration")
    )
    assert list(size[0]) == ["parameter", "prcc", "low", "high", "share"]
    assert min(float(size[0]["low"]), float(size[0]["share"]), float(duration[1]["low"]) + 0.2) > 0.9
    assert float(size[1]["low"]) < 0 < float(size[1]["high"])
    assert float(size[1]["share"]) < 0.08
    assert Path("results/job_sensitivity.png").exists()


@pytest.mark.long
def test_the_intervals_of_a_parameter_without_effect_cover_zero():
    config = uncertain(realizations=30, network=MIXED | {"n": 100})
    rows = [epinet.sensitivity(epinet.run(config | {"seed": seed}))[1] for seed in range(200)]
    assert stats.binomtest(sum(row["low"] < 0 < row["high"] for row in rows), 200, 0.95).pvalue > 1e-3


@pytest.mark.long
@pytest.mark.parametrize("runs", [30, 200])
def test_intervals_of_strong_and_of_absent_effects_cover_95_percent(runs):
    def study(count):
        rate, days, idle = rng.uniform(size=(3, count))
        return np.array([rate, days, idle, np.round(rate * days**3 + 0.01 * rng.normal(size=count), 2)])

    rng, sets = np.random.default_rng(1), 200
    ranks = stats.rankdata(study(400_000), axis=1)
    precision = np.linalg.inv(np.corrcoef(ranks))
    truth = -precision[-1, :-1] / np.sqrt(precision[-1, -1] * precision.diagonal()[:-1])
    held = np.sum(
        [[own.low < true < own.high for own, true in zip(prccs(study(runs)), truth, strict=True)] for _ in range(sets)],
        axis=0,
    )
    assert held.min() >= stats.binom.ppf(1e-3, sets, 0.95)
