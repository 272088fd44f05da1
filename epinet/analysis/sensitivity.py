"""Which of the drawn parameters an observable depends on."""

import math

import numpy as np

from epinet.analysis.bootstrap import Estimate, runs_by_point
from epinet.analysis.curves import place_of
from epinet.analysis.table import Table, beside, shown_place, table_of
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.storage.result import StoredResult

_SPARE_RUNS = 10  # beyond the number of parameters
_RANKS_SCATTER = 1.06  # the variance of Fisher's z for ranks, over that for normal values (Fieller et al. 1957)


def _partial_correlation(ranks: Array, column: int, outcome: Array) -> Estimate:
    from scipy.stats import norm

    others = np.column_stack([np.ones(len(ranks)), np.delete(ranks, column, axis=1)])
    both = np.column_stack([ranks[:, column], outcome])
    rests = both - others @ np.linalg.lstsq(others, both)[0]
    if rests.std(axis=0).min() < 1e-9:
        return Estimate()
    value = float(np.corrcoef(rests.T)[0, 1])
    reach = norm.isf(0.025) * math.sqrt(_RANKS_SCATTER / (len(ranks) - ranks.shape[1] - 2))
    middle = math.atanh(np.clip(value, -1 + 1e-15, 1 - 1e-15))
    return Estimate(value, math.tanh(middle - reach), math.tanh(middle + reach))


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
        ranks, outcome = rankdata([values[known] for values in draws.values()], axis=1).T, rankdata(runs[known])
        for column, name in enumerate(draws):
            prcc, share = _partial_correlation(ranks, column, outcome), _explained_share(ranks[:, column], runs[known])
            rows.append(beside(place, {"parameter": name, **prcc.columns("prcc"), "share": share}))
            texts = {"parameter": name, "prcc [95% interval]": str(prcc), "share of the variance": f"{share:.2f}"}
            shown.append(shown_place(place) | texts)
    return table_of(rows, shown)
