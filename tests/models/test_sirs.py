"""Cases of `sirs` whose answer is known exactly."""

import networkx as nx
import numpy as np
import pytest
from support import Z_LIMIT, assert_agrees, long, run, small_world, z_score

RING = {"type": "ring", "n": 100, "k": 1}


def sirs(network, measure, realizations=1, keep=1, **parameters):
    return run(
        {"type": "sirs", **parameters}, network, realizations, time={"measure": measure}, record={"series": keep}
    )


@pytest.mark.parametrize(("q", "centre", "leaf"), [(None, 3 / 4, 1), (0.3, 1 - 0.7**3, 0.3)])
def test_star_with_three_of_four_leaves_infected(q, centre, leaf):
    # Of the 10 ways to place 3 cases on 5 nodes, 4 leave the centre and a leaf, and 6 leave two leaves.
    result = sirs(nx.star_graph(4), 1, 200_000, initial_fraction=0.6, q=q)
    new_cases = result.runs("infected") * 5 - 3
    assert_agrees(new_cases, 0.4 * centre + 0.6 * 2 * leaf)
    assert z_score(new_cases, 0.4 * (centre + 0.03) + 0.6 * 2 * leaf) > Z_LIMIT


@pytest.mark.parametrize("n", [8, 200, 256, 257, long(400)])
def test_probability_is_not_rounded_at_any_degree(n):
    # One case in a complete graph: each of the n - 1 others catches it with probability 1 / (n - 1).
    new_cases = sirs(nx.complete_graph(n), 1, 20_000, initial_fraction=1e-9).runs("infected") * n - 1
    assert_agrees(new_cases, 1)


@pytest.mark.parametrize("q", [0, 0.001, 0.999, 1])
def test_q_is_not_rounded(q):
    new_cases = sirs(nx.complete_graph(101), 1, 20_000, initial_fraction=1e-9, q=q).runs("infected") * 101 - 1
    assert_agrees(new_cases, 100 * q)


@pytest.mark.parametrize(("tau_i", "tau_r"), [(4, 9), (1, 0), (3000, 7000)])
def test_one_full_cycle_of_the_clock(tau_i, tau_r):
    result = sirs(RING, tau_i + tau_r + 2, tau_i=tau_i, tau_r=tau_r, initial_fraction=1)
    assert result.series("infected").tolist() == [1] * tau_i + [0] * (tau_r + 3)
    assert result.series("recovered").tolist() == [0] * tau_i + [1] * tau_r + [0] * 3
    assert result.series("susceptible").tolist() == [0] * (tau_i + tau_r) + [1] * 3
    assert result.series("sigma") == pytest.approx([1] * (tau_i + tau_r) + [0] * 3)
    assert result.mean("survival") == 0


def test_sigma_of_a_known_state():
    # With q = 1 one case on a ring sends out two fronts: after t steps one clock is at t + 1, and two at each of 1..t.
    sigma = sirs(RING, 6, initial_fraction=0.01, q=1).series("sigma")
    phase = np.exp(2j * np.pi * np.arange(13) / 13)
    assert sigma == pytest.approx([abs(phase[t] + 2 * phase[:t].sum()) / 100 for t in range(7)], abs=1e-9)


def test_sources_stay_at_clock_one_and_count():
    result = sirs(RING, 20, initial_fraction=0.3, source_fraction=0.1, q=0)
    assert result.series("infected") == pytest.approx([0.3] * 4 + [0.1] * 17)
    turning = 0.2 * np.exp(2j * np.pi * np.arange(13) / 13)
    assert result.series("sigma") == pytest.approx([*abs(0.1 + turning), *[0.1] * 8], abs=1e-9)


@pytest.mark.parametrize(("tau0", "tau_i"), [(13, 4), (52, 16), (10_000, 3077), (2, 1)])
def test_tau0_keeps_the_ratio(tau0, tau_i):
    result = sirs(RING, tau0, tau0=tau0, initial_fraction=1)
    assert result.series("infected").sum() == tau_i
    assert result.series("recovered").sum() == tau0 - tau_i


def test_period_of_a_forced_cycle():
    # Beside a source and with q = 1, a node is susceptible for exactly one step in each cycle.
    result = sirs(nx.complete_graph(10), 2000, initial_fraction=1, source_fraction=0.1, q=1)
    assert result.mean("period") == pytest.approx(14, abs=0.01)


def test_averages_cover_the_steps_after_the_transient_and_only_survivors():
    result = run(
        {"type": "sirs"}, small_world(300, 3, 0.6), 60, time={"transient": 20, "measure": 60}, record={"series": 60}
    )
    alive, own = result.runs("survival") == 1, result.series_runs("sigma")
    assert 0 < alive.sum() < 60
    assert np.isnan(result.runs("sigma")[~alive]).all()
    assert result.runs("sigma")[alive] == pytest.approx(own[alive, 21:].mean(axis=1))
    assert result.mean("sigma") == pytest.approx(result.runs("sigma")[alive].mean())
    assert result.sem("sigma") == pytest.approx(result.runs("sigma")[alive].std(ddof=1) / np.sqrt(alive.sum()))
    assert result.series("sigma") == pytest.approx(own.mean(axis=0), abs=1e-9)


@pytest.mark.parametrize(("n", "fraction", "cases"), [(993, 1e-4, 1), (100, 0.29, 29), (993, 1, 993)])
def test_fractions_become_distinct_cases(n, fraction, cases):
    result = sirs({"type": "ring", "n": n, "k": 1}, 1, 20, keep=20, initial_fraction=fraction, q=0)
    assert result.series_runs("infected") * n == pytest.approx(np.full((20, 2), cases))
    assert result.series_runs("susceptible") * n == pytest.approx(np.full((20, 2), n - cases))


@pytest.mark.parametrize("tau0", [13, 52, 208])
def test_kept_counts_give_the_numbers_of_counted_recoveries(tau0, monkeypatch):
    def infected():
        return sirs(small_world(1000, 3), 3 * tau0, tau0=tau0, source_fraction=0.01).series("infected")

    kept = infected()
    monkeypatch.setattr("epinet.models.sirs._KEPT_STEPS", (1, 1))
    assert kept.tolist() == infected().tolist()
