import numpy as np
import pytest
from scipy import stats

from epinet.compiled.random import new_generator
from epinet.execution.streams import stream_key
from epinet.models.compartments.filter.observation_model import NOISES, draw_reports

DRAWS = 1_000_000


def drawn(noise, true, reported, dispersion=np.inf):
    reports = np.empty((1, DRAWS))
    reporting, key = np.array([[reported, 0, dispersion]], float), stream_key(1, noise, {})
    draw_reports(new_generator(), key, NOISES.index(noise), np.full((1, DRAWS), float(true)), reporting, reports)
    return reports[0]


def p_value(counts, exact):
    """Of a chi-squared test, in bins whose edges are quantiles from far in both tails."""
    edges = np.unique(exact.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 99), 0.999, 0.9999]))
    edges = edges[exact.sf(edges) * DRAWS > 5]
    seen = np.bincount(np.searchsorted(edges, counts), minlength=len(edges) + 1)
    return stats.chisquare(seen, DRAWS * np.diff([0, *exact.cdf(edges), 1])).pvalue


@pytest.mark.parametrize(
    ("trials", "p"),
    [
        (1, 0.3),
        (2, 0.9),
        (19, 0.5),
        (21, 0.5),
        (100, 0.11),
        (1000, 0.999),
        (10**5, 0.3),
        (10**10, 0.5),
        (10**10, 3e-10),
        (10**10, 2e-9),
        (10**10, 1 - 1e-8),
    ],
)
def test_binomial_draws_have_the_exact_distribution(trials, p):
    counts = drawn("binomial", trials, p)
    shifted = p - 0.02 * np.sqrt(p * (1 - p) / trials)
    assert p_value(counts, stats.binom(trials, p)) > 1e-4 > p_value(counts, stats.binom(trials, shifted))


def test_certain_binomial_draws():
    assert ({*drawn("binomial", 7, 0)}, {*drawn("binomial", 7, 1)}, {*drawn("binomial", 0, 0.5)}) == ({0}, {7}, {0})


@pytest.mark.parametrize("mean", [0.01, 3, 9.9, 10, 47, 1e5, 1e10])
def test_poisson_draws_have_the_exact_distribution(mean):
    counts = drawn("poisson", 1, mean)
    assert p_value(counts, stats.poisson(mean)) > 1e-4 > p_value(counts, stats.poisson(mean + 0.02 * np.sqrt(mean)))


def test_negative_binomial_reports():
    counts = drawn("negative_binomial", 100, 0.4, 3)
    assert p_value(counts, stats.nbinom(3, 3 / 43)) > 1e-4 > p_value(counts, stats.nbinom(3.2, 3.2 / 43.2))
