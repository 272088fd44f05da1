import numpy as np
import pytest
from support import csv_rows, long, random_graph, run, sir, sirs

import epinet
from epinet.analysis.bootstrap import resample
from epinet.analysis.peak import REPLICATES, find_peak


@pytest.mark.parametrize(("points", "noise"), [(11, 0.1), long(41, 0.1), long(21, 0.5)])
def test_intervals_cover_the_top_of_a_hill(points, noise):
    rng, x = np.random.default_rng(1), np.linspace(0, 1, points)
    hill = np.exp(-(((x - 0.53) / 0.25) ** 2))[:, None]
    trials = (
        find_peak(x, runs.mean(axis=1), resample(runs, np.full(points, 20), REPLICATES), np.full(points, 20), {})
        for runs in (hill + rng.normal(0, noise, (points, 20)) for _ in range(200))
    )
    assert np.mean([not (peak.estimate.low > 0.53 or peak.estimate.high < 0.53) for peak in trials]) >= 0.92


def test_a_rising_curve_has_no_peak(cli):
    epinet.run(sirs(sweep={"tau_i": [2, 4, 6, 8]}), "out.h5")
    [row] = csv_rows(cli("threshold", "out.h5", "--observable", "infected", "--peak", "--csv").out)
    assert (row["threshold"], row["note"]) == ("NaN", "no peak in range: it is largest at the sweep's end")
    assert "give --level" in cli("threshold", "out.h5", "--peak", "--level", 1, status=2).err


def sir_threshold(n, runs, values):
    model, network = sir("beta", 0.2, parameters={"beta": 0}), random_graph(n, redraw=False)
    result = run(model, network, runs, sweep={"beta": values}, record={"every": 100})
    return epinet.threshold(result, "beta", "final_R", peak=True, variability=True)[0]


@pytest.mark.long
def test_the_variability_of_sir_peaks_near_its_threshold():
    """The peak of n nodes is about n^(-1/3) wide, which is 4% here."""
    found = sir_threshold(20_000, 20_000, {"from": 0.018, "to": 0.027, "step": 0.001})
    assert found["low"] < found["threshold"] < found["high"]
    assert found["threshold"] == pytest.approx(0.2 / 9, rel=0.04)


@pytest.mark.long
def test_the_fluctuations_of_the_contact_process_peak_near_its_threshold():
    [found] = epinet.threshold(epinet.run("contact_process"), observable="chi_I", peak=True)
    assert found["low"] < found["threshold"] < found["high"]
    assert found["threshold"] == pytest.approx(3.29785, rel=0.03)


def test_the_variability_of_a_time_average_comes_with_a_caution(cli):
    config = {"model": sir("b", parameters={"b": 1}), "network": random_graph(50), "sweep": {"b": [0.1, 0.2, 0.4]}}
    epinet.run(config | {"realizations": 9, "seed": 1}, "out.h5")
    assert "Warning" not in cli("threshold", "out.h5", "--peak", "--variability").err
    assert (
        "only for the final size" in cli("threshold", "out.h5", "--peak", "--variability", "--observable", "mean_I").err
    )
