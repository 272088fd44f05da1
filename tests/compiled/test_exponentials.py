import numpy as np
from scipy import stats

from epinet.compiled.exponentials import WIDTH, new_stock, reserve_exponentials, take_minus_logs
from epinet.compiled.jit import kernel
from epinet.compiled.random import new_generator, seed


@kernel
def _minus_logs(values):
    for i in range(0, len(values), WIDTH):
        take_minus_logs(values, i)


@kernel
def _fill(stock, rng, key, out):
    seed(rng, key, 0)
    for row in range(len(out)):
        first = reserve_exponentials(stock, rng, out.shape[1])
        for i in range(out.shape[1]):
            out[row, i] = stock.values[first + i]


def test_the_logarithm_is_right_to_the_last_digits():
    near_ends = np.geomspace(2.0**-53, 0.5, 2**17)
    numbers = np.concatenate([near_ends, 1 - near_ends, np.linspace(0.25, 1, 2**17, endpoint=False)])
    found = numbers.copy()
    _minus_logs(found)
    np.testing.assert_allclose(found, -np.log(numbers), rtol=1e-15)


def test_reserved_variates_are_exponential_and_each_is_used_once():
    rows = np.empty((200_000, 5))  # five do not divide the stock
    _fill(new_stock(), new_generator(), np.array([1, 2, 3, 4]), rows)
    values = rows.ravel()
    assert len(np.unique(values)) == len(values)
    assert stats.kstest(values, stats.expon.cdf).pvalue > 1e-4 > stats.kstest(values * 1.02, stats.expon.cdf).pvalue
    assert stats.binomtest(int((values > stats.expon.isf(1e-4)).sum()), len(values), 1e-4).pvalue > 1e-4
