from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import csv_rows, mostly_long, sirs

import epinet
from epinet.analysis.scaling import collapses
from epinet.analysis.threshold import thresholds
from epinet.execution.plan import Plan
from epinet.storage.result import StoredResult
from epinet.storage.tally import Tally

X = np.linspace(0, 1, 11)


def made_up(sigma, **sweep):
    """A result whose runs of sigma are given."""
    experiment = epinet.load(sirs(sweep=sweep or {"p": X.round(1)}, realizations=sigma.shape[-1]))
    tally = Tally(Plan(experiment).describe())
    tally.values[0], tally.finished[:] = sigma.reshape(tally.finished.shape), True
    return StoredResult(tally)


def crossings(sigma, level):
    return thresholds(made_up(sigma), "p", "sigma", level)


def noisy_lines(step, shared, runs, trials):
    """Straight lines, as the curves of one result."""
    p = np.linspace(0, 0.9, round(0.9 / step) + 1).round(3)
    noise = np.random.default_rng(1).normal(0, 0.05, (trials, 1 if shared else len(p), runs))
    return made_up(p[:, None] + noise, tau_i=list(range(1, trials + 1)), p=p)


@pytest.mark.parametrize("runs", mostly_long([4, 10], 10))
@pytest.mark.parametrize("shared", [True, False], ids=["shared", "independent"])
@pytest.mark.parametrize("step", mostly_long([0.1, 0.005], 0.1), ids=["coarse", "fine"])
def test_a_line_crosses_once_and_the_interval_covers_the_truth(step, shared, runs):
    trials = 500
    found = thresholds(noisy_lines(step, shared, runs, trials), "p", "sigma", 0.432)
    assert len(found) <= 1.01 * trials
    assert np.mean([crossing.estimate.low <= 0.432 <= crossing.estimate.high for crossing in found]) >= 0.92
    # No wider than twice what one point's standard error gives.
    widths = [crossing.estimate.high - crossing.estimate.low for crossing in found]
    assert np.nanmean(widths) < 2 * 2 * stats.t.ppf(0.975, runs - 1) * 0.05 / runs**0.5


def test_a_curve_that_passes_the_level_within_its_noise_only_touches_it():
    arch = (4 * X * (1 - X))[:, None] + np.array([-0.1, 0, 0.1])
    [touch] = crossings(arch, 0.98)
    assert (touch.direction, touch.estimate.value) == ("touching", pytest.approx(0.5))


def test_whole_realizations_are_resampled():
    # Noise that is common to all points shifts the crossing in full. Taken as independent, it would partly cancel.
    shifts = np.random.default_rng(1).normal(0, 0.05, 400)
    [crossing] = crossings(X[:, None] + shifts - shifts.mean(), 0.45)
    assert crossing.estimate.value == pytest.approx(0.45)
    # 2000 replicates place the ends of the interval to about 2%.
    assert (crossing.estimate.high - crossing.estimate.low) / 2 == pytest.approx(1.966 * stats.sem(shifts), rel=0.08)


def test_no_crossing_or_several_is_said_plainly():
    arch = np.repeat(4 * X * (1 - X), 3).reshape(-1, 3)
    assert "no crossing of 2 in range: sigma stays between 0 and 1" in crossings(arch, 2)[0].note
    assert [(c.estimate.value, c.direction, c.note) for c in crossings(arch, 0.18)] == [
        (pytest.approx(0.05), "rising", "crossing 1 of 2"),
        (pytest.approx(0.95), "falling", "crossing 2 of 2"),
    ]
    assert "no run has a value" in crossings(arch * np.nan, 0.5)[0].note
    assert "no interval" in crossings(arch[:, :1], 0.5)[0].note


def test_a_crossing_at_the_edge_has_an_open_interval():
    [crossing] = crossings(X[:, None] + np.array([-0.1, 0, 0.1]), 0.01)
    assert np.isnan(crossing.estimate.low)
    assert "open" in crossing.note


def test_collapse_recovers_known_exponents():
    sizes, p = np.array([100, 200, 400, 800]), np.linspace(0.2, 0.4, 21).round(2)
    clean = sizes[:, None] ** -0.25 * np.logaddexp(0, (p - 0.31) * sizes[:, None] ** 0.6)
    noisy = clean[..., None] * np.random.default_rng(1).normal(1, 0.05, (*clean.shape, 20))
    [fit] = collapses(made_up(noisy, n=sizes, p=p), "p", "sigma", "n")
    for estimate, exact in ((fit.critical, 0.31), (fit.one_over_nu, 0.6), (fit.beta_over_nu, 0.25)):
        assert estimate.value == pytest.approx(exact, abs=estimate.high - estimate.low)  # four standard errors
        assert estimate.high - estimate.low < exact / 2


def test_command_gives_a_row_for_each_value_of_the_other_axes(cli):
    cli("sweep", "zanette", "--param", "strategy", "--param", "rho", "--set", "n=1000", "-o", "out.h5", "--no-plot")
    options = "--param", "ρ", "--observable", "attack_rate", "--level", 0.1
    random, targeted = csv_rows(cli("threshold", "out.h5", *options, "--csv").out)
    assert (random["strategy"], targeted["strategy"]) == ("random", "targeted")
    assert float(targeted["low"]) < float(targeted["threshold"]) < float(targeted["high"]) < float(random["low"])
    assert "no crossing" in cli("threshold", "out.h5", "--level", 5).out
    assert "not numbers" in cli("threshold", "out.h5", "--param", "strategy", "--level", 0.1, status=2).err
    assert "give --level" in cli("threshold", "out.h5", status=2).err


@pytest.mark.long
def test_scaling_finds_the_bond_threshold(cli):
    cli("run", "percolation", "--no-plot")
    options = "--param", "bond", "--observable", "giant", "--scaling", "side", "--csv"
    [row] = csv_rows(cli("threshold", "results/percolation.h5", *options).out)
    assert float(row["threshold"]) == pytest.approx(0.5, abs=0.004)
    assert float(row["low"]) < 0.5 < float(row["high"])
    assert Path("results/percolation_scaling.png").exists()


def test_scaling_far_from_the_transition_says_so(cli):
    cli("run", "percolation", "--set", "bond={from: 0.1, to: 0.3, step: 0.02}", "--realizations", 50, "--no-plot")
    assert "no critical point in range" in cli("threshold", "percolation", "--scaling", "side").out


def test_scaling_names_a_time_window_that_hides_the_size(cli):
    changes = (
        "--set",
        "network={type: ring, k: 1}",
        "--set",
        "sweep={n: [200, 400, 800], beta: [1.5, 1.6, 1.7, 1.8, 1.9]}",
    )
    cli("run", "sis", *changes, "--no-plot")
    printed = cli("threshold", "sis", "--scaling", "n").out
    assert "all sizes run for the same time" in printed
    assert "no critical point" not in printed
