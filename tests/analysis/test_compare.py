import numpy as np
import pytest
from scipy import stats
from support import csv_rows, random_graph, run, sir, sirs

import epinet
from epinet.analysis.compare import difference


def outbreaks(rng, chance, count):
    return (rng.random(count) < chance) * rng.normal(0.6, 0.03, count)


def paired(rng):
    shared = rng.normal(size=6)
    return shared + rng.normal(0.3, 0.2, 6), shared + rng.normal(0, 0.1, 6), 0.3


def with_gaps(rng):
    shared = rng.normal(size=40)
    return np.where(rng.random(40) < 0.4, np.nan, shared + 1), np.where(np.arange(40) < 30, shared, np.nan), 1


@pytest.mark.parametrize(
    "trial", [paired, with_gaps, lambda rng: (outbreaks(rng, 0.2, 60), outbreaks(rng, 0.4, 60), -0.12)]
)
def test_intervals_cover_the_truth(trial):
    rng = np.random.default_rng(1)
    trials = [trial(rng) for _ in range(500)]
    found = [(difference(values, baseline), truth) for values, baseline, truth in trials]
    assert 0.92 <= np.mean([own.low <= truth <= own.high for own, truth in found]) <= 0.98


@pytest.mark.long
def test_intervals_cover_the_truth_in_real_runs():
    """500 pairs of scenarios, which differ in a parameter that nothing uses."""
    model = sir(parameters={"scenario": 0, "trial": 0})
    result = run(model, random_graph(100), 40, sweep={"trial": list(range(500)), "scenario": [0, 1]})
    table = epinet.compare(result, "scenario", "final_R")
    assert 0.92 <= np.mean((table["low"] <= 0) & (table["high"] >= 0)) <= 0.98


def test_each_value_is_compared_with_the_first_as_written(cli):
    result = epinet.run(sirs(sweep={"p": [0.5, 0.1, 0.9], "k": [2, 3]}), "out.h5")
    rows = csv_rows(cli("compare", "out.h5", "--param", "p", "--observable", "infected", "--csv").out)
    assert [(row["k"], row["p"]) for row in rows] == [("2", "0.1"), ("2", "0.9"), ("3", "0.1"), ("3", "0.9")]
    runs = result.runs("infected")
    expected = stats.ttest_rel(runs[2, 1], runs[0, 1]).confidence_interval()
    assert [float(rows[3][key]) for key in ("low", "high")] == pytest.approx(list(expected))


def test_a_parameter_with_the_name_of_a_column_is_kept():
    table = epinet.compare(run(sir("low", parameters={"low": 0}), random_graph(100), 5, sweep={"low": [0, 1]}))
    assert table["low_"].tolist() == [1]
