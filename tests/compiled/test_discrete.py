import itertools
import math

import numpy as np
import pytest
from scipy import stats

from epinet.compiled.discrete import binomial_at_score, hypergeometric
from epinet.compiled.jit import kernel
from epinet.compiled.random import new_generator, normal_at, seed
from epinet.compiled.survival import survival
from epinet.execution.streams import stream_key
from epinet.inputs.distributions import numbers_of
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
        (300, 0.4),
        (2000, 0.05),
        (5000, 0.5),
        (10**10, 1e-12),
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


@kernel
def draw_hypergeometric(rng, key, marked, others, draws, out):
    seed(rng, key, 0)
    for i in range(len(out)):
        out[i] = hypergeometric(rng, marked, others, draws)


@pytest.mark.parametrize(("marked", "others", "draws"), [(1, 2, 1), (5, 30, 12), (300, 100, 390), (10**4, 10**5, 5000)])
def test_hypergeometric_draws_have_the_exact_distribution(marked, others, draws):
    counts = np.empty(DRAWS, np.int64)
    draw_hypergeometric(new_generator(), stream_key(1, "", {}), marked, others, draws, counts)
    exact, wrong = (stats.hypergeom(marked + others, own, draws) for own in (marked, math.ceil(1.001 * marked)))
    assert p_value(counts, exact) > 1e-4 > p_value(counts, wrong)


@kernel
def survival_at(kind, first, second, low, high, x):
    return survival(kind, first, second, low, high, x)


DISTRIBUTIONS = [
    ("exponential", {"mean": 2}),
    *(("gamma", {"shape": shape, "mean": 2}) for shape in (0.1, 2.5, 400)),
    ("weibull", {"shape": 0.7, "mean": 2, "min": 0.5, "max": 30}),
    ("lognormal", {"median": 1, "sigma": 1.5}),
    ("normal", {"mean": 2, "sd": 1, "min": 0}),
    *((name, {"min": 0.5, "max": 7}) for name in ("uniform", "log_uniform")),
    *(("beta", {"a": a, "b": b}) for a, b in ((0.3, 0.5), (20, 3))),
    *(("power_law", {"exponent": exponent, "min": 0.2, "max": 9}) for exponent in (-1, 1, 2.1)),
]


@pytest.mark.parametrize(("family", "given"), DISTRIBUTIONS)
def test_survival_functions_are_scipys(family, given):
    numbers, places = numbers_of(family, given, ""), np.geomspace(0.01, 60, 80)
    beyond = numbers.uncut().sf(numbers.high)
    exact = (numbers.uncut().sf(places.clip(numbers.low, numbers.high)) - beyond) / (
        numbers.uncut().sf(numbers.low) - beyond
    )
    found = [survival_at(numbers.kind, *map(float, numbers[1:]), x) for x in places]
    np.testing.assert_allclose(found, exact, 1e-9, 1e-15)


@kernel
def _at_scores(rng, key, scores, trials, p, counts):
    seed(rng, key, 0)
    for i in range(len(scores)):
        counts[i] = binomial_at_score(rng, scores[i], trials, p)


@kernel
def _normals(key, found):
    for place in range(len(found)):
        found[place] = normal_at(key, place)


@pytest.mark.parametrize("p", [1e-9, 1e-3, 0.1, 0.3, 0.5, 0.8, 1 - 1e-6])
@pytest.mark.parametrize("variance", [0.3, 9.9, 10.1, 25, 400, 1e5])
def test_a_count_at_a_normal_score_is_the_exact_quantile(variance, p):
    trials, rng = int(np.clip(variance / p / (1 - p), 1, 1e10)), new_generator()
    scores, counts = np.random.default_rng(1).uniform(-5, 5, 4000), np.zeros(4000, int)
    _at_scores(rng, stream_key(1, "scores", {}), scores, trials, p, counts)
    exact, shares = stats.binom(trials, p), stats.norm.cdf(scores)
    assert (exact.cdf(counts - 1) < shares + 1e-11).all()
    assert (shares < exact.cdf(counts) + 1e-11).all()


def test_the_normal_variates_of_a_key_are_normal_and_uncorrelated():
    _normals(12345, found := np.empty(DRAWS))
    assert stats.kstest(found, "norm").pvalue > 1e-4 > stats.kstest(1.02 * found, "norm").pvalue
    for values, lag in itertools.product((found, found**2), (1, 2, 6, 24)):
        assert abs(np.corrcoef(values[lag:], values[:-lag])[0, 1]) < 4 / math.sqrt(DRAWS)
