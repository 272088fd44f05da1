"""Statistics of means, their errors, and where the curves of two sizes cross."""

import numpy as np
import pytest
from scipy import stats
from support import Z_LIMIT, long, small_world

import epinet
from epinet.execution.plan import Plan
from epinet.result import Result
from epinet.storage.tally import Tally

REPEATS = 400
LEEWAY = Z_LIMIT * np.sqrt(0.95 * 0.05 / REPEATS)


def planned(statistics, sweep, runs):
    config = {"model": {"type": "sir_dynamic"}, "network": small_world(), "sweep": sweep, "realizations": runs}
    return Plan(epinet.load(config | {"observables": {"a": "1", "b": "1"}, "statistics": statistics})).describe()


def with_values(description, a, b):
    tally = Tally(description)
    tally.finished[:], tally.values[-2:] = True, [a, b]
    return Result(tally)


def test_the_jackknife_of_a_mean_is_its_standard_error_and_leaves_out_runs_without_a_value():
    a, b = np.random.default_rng(1).normal(5, 1, (2, 2, 50))
    b[:, ::3] = np.nan
    result = with_values(
        planned({"same": "a", "ratio": "b / a * p", "twice": "2 * ratio"}, {"p": [0.1, 0.2]}, 50), a, b
    )
    np.testing.assert_allclose(result.sem("same"), result.sem("a"))
    without = [np.nanmean(np.delete(b, i, 1), 1) / np.delete(a, i, 1).mean(1) * [0.2, 0.4] for i in range(50)]
    np.testing.assert_allclose(result.mean("twice"), np.nanmean(b, 1) / a.mean(1) * [0.2, 0.4])
    np.testing.assert_allclose(result.sem("twice"), np.sqrt(49 * np.var(without, axis=0)))
    with pytest.raises(epinet.InputError, match=r"twice is a statistic.*: a, b"):
        result.runs("twice")


@pytest.mark.parametrize("runs", [10, 1000])
def test_the_interval_of_a_statistic_holds_the_truth_in_95_of_100_repeats(runs):
    """Each run's moments are over 50 normal samples, so that the Binder cumulant is 0."""
    samples = np.random.default_rng(2).normal(size=(REPEATS, runs, 50))
    description = planned({"binder": "1 - b / (3 * a^2)"}, {"p": np.linspace(0, 1, REPEATS).tolist()}, runs)
    result = with_values(description, (samples**2).mean(axis=2), (samples**4).mean(axis=2))
    reach = stats.t.isf(0.025, min(runs, 100) - 1) * result.sem("binder")
    assert abs((abs(result.mean("binder")) < reach).mean() - 0.95) < LEEWAY


@pytest.mark.parametrize("runs", [10, long(100)])
def test_the_interval_of_a_crossing_does_so_too(runs):
    rng, p, held = np.random.default_rng(3), np.linspace(0.1, 0.5, 9), 0
    description = planned({"ratio": "b / a"}, {"n": [100, 200], "p": p.tolist()}, runs)
    truth = (1 + np.outer([1, 2], p - 0.32)).reshape(-1, 1)
    for _ in range(REPEATS):
        a = rng.gamma(50, 1 / 50, (18, runs))
        result = with_values(description, a, a * truth + rng.normal(0, 0.01 * np.sqrt(runs), a.shape))
        [row] = epinet.threshold(result, "p", "ratio", crossing="n")
        held += row["low"] <= 0.32 <= row["high"]
    assert (row["smaller"], row["larger"]) == (100, 200)
    assert abs(held / REPEATS - 0.95) < LEEWAY


def test_curves_that_merge_cross_once_and_those_that_stay_apart_never():
    rng, p = np.random.default_rng(4), np.linspace(0, 1, 21)
    gap = np.where(p < 0.3, 0, np.sin((p - 0.3) * 2 * np.pi / 0.7))
    a = np.concatenate([0 * p, gap, gap + 1]).reshape(-1, 1) + rng.normal(0, 0.1, (63, 20))
    result = with_values(planned({}, {"n": [100, 200, 400], "p": p.tolist()}, 20), a, a)
    crossing, apart = epinet.threshold(result, "p", "a", crossing="n")
    assert crossing["threshold"] == pytest.approx(0.65, abs=0.01)
    assert apart["note"] == "the curves do not cross in range"
    a[21:42] = np.maximum(p - 0.5, 0)[:, None] * 5 + rng.normal(0, 0.1, (21, 20))
    parting = epinet.threshold(with_values(result._about, a, a), "p", "a", crossing="n")[0]
    assert "the curves part here" in parting["note"]
    assert parting["threshold"] == pytest.approx(0.45, abs=0.1)
    assert parting["high"] == pytest.approx(0.5, abs=0.03)


def test_a_statistic_serves_in_refine_precision_a_peak_and_a_comparison():
    config = {"model": {"type": "sir_dynamic", "p_j": 0.2}, "network": small_world(), "seed": 1}
    config |= {"observables": {"square": "attack_rate^2"}, "statistics": {"spread": "square - attack_rate^2"}}
    config["sweep"] = {"p_s": {"values": [0, 0.05, 0.2, 0.6, 1], "refine": 2, "observable": "spread"}}
    result = epinet.run(config | {"realizations": {"precision": 0.006, "min": 100, "observable": "spread"}})
    assert len(result.axes["p_s"]) == 7
    assert result.sem("spread").max() <= 0.006
    assert result.realizations.max() > 100
    [peak] = epinet.threshold(result, observable="spread", peak=True)
    assert 0 < peak["low"] < peak["threshold"] < peak["high"] < 0.3
    differences = epinet.compare(result, observable="spread")["difference"]
    np.testing.assert_allclose(differences, result.mean("spread")[1:] - result.mean("spread")[0])
