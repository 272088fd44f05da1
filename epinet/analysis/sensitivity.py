"""Which of the drawn parameters an observable depends on."""

import itertools
import math

import numpy as np

from epinet.analysis.bootstrap import Estimate, runs_by_point, student_factor
from epinet.analysis.curves import place_of
from epinet.analysis.table import Table, beside, shown_place, table_of
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.storage.result import StoredResult

_SPARE_RUNS = 10  # beyond the number of parameters
_REPLICATES = 400
_ALMOST_ONE = 1 - 1e-15


def _rank_products(places: Array, weights: Array) -> Array:
    """The sums of products of centred ranks, where each run counts as often as its weight says.

    `places` holds each value's position among the different ones of its row.
    """
    ranks = np.empty(places.shape)
    for row, own in enumerate(places):
        tied = np.bincount(own, weights)
        ranks[row] = (np.cumsum(tied) - tied / 2)[own] - weights.sum() / 2
    return np.asarray((ranks * weights) @ ranks.T)


def _partial_correlation(products: Array, row: int) -> Array:
    """Of this row with the last, given the others, for each of several matrices of products."""
    pair, others = np.array([row, -1]), np.delete(np.arange(products.shape[-1] - 1), row)
    across, among = products[:, others][..., pair], products[:, others][..., others]
    rests = products[:, pair][..., pair] - across.swapaxes(1, 2) @ np.linalg.pinv(among, hermitian=True) @ across
    variances = np.diagonal(rests, axis1=1, axis2=2)
    spreads = np.sqrt(np.where(variances > 1e-12 * products.max(), variances, np.nan)).prod(axis=1)
    return np.asarray(np.clip(rests[:, 0, 1] / spreads, -_ALMOST_ONE, _ALMOST_ONE))


def prccs(values: Array) -> list[Estimate]:
    """By parameter; the last row holds the outcomes.

    A bootstrap that ranks anew gives the bias and the standard error of Fisher's z.
    """
    places, runs = np.array([np.unique(own, return_inverse=True)[1] for own in values]), values.shape[1]
    rng, found = np.random.default_rng(0), []
    resamples = (np.bincount(rng.integers(runs, size=runs), minlength=runs) for _ in range(_REPLICATES))
    products = np.array([_rank_products(places, own) for own in itertools.chain([np.ones(runs)], resamples)])
    for row in range(len(values) - 1):
        z = np.arctanh(_partial_correlation(products, row))
        if math.isnan(z[0]) or len(replicates := z[1:][~np.isnan(z[1:])]) < 2:
            found.append(Estimate(math.tanh(z[0])))
            continue
        centres = z[0], 2 * z[0] - replicates.mean()  # the bias is itself uncertain, so the interval holds around both
        reach = student_factor(runs - len(values)) * replicates.std(ddof=1)
        found.append(Estimate(*np.tanh([z[0], min(centres) - reach, max(centres) + reach]).tolist()))
    return found


def _explained_share(ranks: Array, values: Array) -> float:
    """The variance between bins of the parameter, less what chance alone gives: ε² of an analysis of variance."""
    bins = np.unique((ranks - 1) * round(math.sqrt(len(ranks))) // len(ranks), return_inverse=True)[1]
    means = np.bincount(bins, values) / np.bincount(bins)
    within = np.sum((values - means[bins]) ** 2) / (len(values) - len(means))
    return max(1 - within / values.var(ddof=1), 0.0) if np.ptp(values) else math.nan


def sensitivities(result: StoredResult, observable: str) -> Table:
    from scipy.stats import rankdata

    if not (draws := result.draws):
        raise InputError("this result has no drawn parameters. Give the config 'priors', and run it.")
    rows, shown = [], []
    for point, runs in enumerate(runs_by_point(result, observable)):
        known, place = np.flatnonzero(~np.isnan(runs)), place_of(result, point)
        if len(known) < len(draws) + _SPARE_RUNS:
            needed = len(draws) + _SPARE_RUNS
            raise InputError(
                f"it needs {needed} runs with {observable} at each point, and one has {len(known)}. Add more."
            )
        values = np.array([own[known] for own in (*draws.values(), runs)])
        for name, own, prcc in zip(draws, values, prccs(values), strict=False):
            share = _explained_share(rankdata(own), runs[known])
            rows.append(beside(place, {"parameter": name, **prcc.columns("prcc"), "share": share}))
            texts = {"parameter": name, "prcc [95% interval]": str(prcc), "share of the variance": f"{share:.2f}"}
            shown.append(shown_place(place) | texts)
    return table_of(rows, shown)
