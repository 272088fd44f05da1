"""What a user has to be told of a posterior, in words."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.priors import Prior
from epinet.errors import counted
from epinet.studies.calibration.forecast import Forecast

_UNMOVED = 0.1  # the largest gap between the distribution functions of posterior and prior
_NEAR_BOUND, _PRESSING = 0.1, 0.12  # a share of the posterior's range, and more draws in it than even spread gives
_BOUND_TOGETHER = 0.9  # a rank correlation
_UNLIKELY = 0.005  # the share of draws whose own reports lie further from their trajectory than the data do
_FEWEST_ROWS = 6  # for a pattern among them
_LEAST_VARIANCE = 0.25


def _is_unmoved(shares: Array) -> bool:
    return bool(abs(np.sort(shares) - (np.arange(len(shares)) + 0.5) / len(shares)).max() < _UNMOVED)


def _of_bounds(name: str, prior: Prior, shares: Array) -> Iterator[str]:
    for key, end, distances in zip(("min", "max"), prior.ends, (shares, 1 - shares), strict=True):
        is_set = math.isfinite(end) and key in prior.distribution.amounts
        if is_set and np.mean(distances < _NEAR_BOUND * np.quantile(distances, 0.975)) > _PRESSING:
            yield (
                f"The posterior of {name} presses on its prior's {key} of {end:g}, so that bound shapes the answer. "
                "Widen the prior, unless no value beyond it is possible."
            )


def of_parameters(priors: Mapping[str, Prior], points: Array) -> Iterator[str]:
    """`points` are the draws' normal scores."""
    from scipy.special import ndtr
    from scipy.stats import rankdata

    shares = dict(zip(priors, ndtr(points.T), strict=True))
    ranks = dict(zip(priors, rankdata(points.T, axis=1), strict=True))
    pairs = {pair: np.corrcoef(ranks[pair[0]], ranks[pair[1]])[0, 1] for pair in itertools.combinations(priors, 2)}
    pairs = {pair: own for pair, own in pairs.items() if abs(own) > _BOUND_TOGETHER}
    for (one, other), correlation in pairs.items():
        yield (
            f"The data tell only a combination of {one} and {other} (rank correlation {correlation:.2f}). "
            "The interval of each rests on the other's prior. Fix one of them from other knowledge."
        )
    for name in (name for name in priors if name not in set(itertools.chain(*pairs))):
        if _is_unmoved(shares[name]):
            yield f"The data taught nothing about {name}: its posterior is its prior."
        else:
            yield from _of_bounds(name, priors[name], shares[name])


def _misfits(counts: Array, means: Array, variances: Array) -> tuple[Array, Array]:
    """By draw: how large the residuals are, and how much each is like the next."""
    residuals = (counts - means) / np.sqrt(np.maximum(variances, _LEAST_VARIANCE))
    squares = np.square(residuals).sum(axis=1)
    return squares, (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1) / np.maximum(squares, 1e-300)


def _is_within(forecast: Forecast, rows: list[int]) -> Array:
    low, high = np.quantile(forecast.counts[:, rows], [0.025, 0.975], axis=0)
    counts = np.array([forecast.periods[row].cases for row in rows])
    return np.asarray((np.floor(low) <= counts) & (counts <= np.ceil(high)))


def of_fit(name: str, forecast: Forecast) -> Iterator[str]:
    """Posterior predictive checks: the data against each draw's own reports."""
    rows = [row for row, period in enumerate(forecast.periods) if period.is_used]
    counts = np.array([forecast.periods[row].cases for row in rows])
    expected = (forecast.means[:, rows], forecast.variances[:, rows])
    seen, made = _misfits(counts, *expected), _misfits(forecast.counts[:, rows], *expected)
    is_wide, is_patterned = (np.mean(own >= data) < _UNLIKELY for own, data in zip(made, seen, strict=True))
    if is_wide or (is_patterned and len(rows) >= _FEWEST_ROWS):
        how = "scatter more than its noise allows" if is_wide else "stay on one side of it for long stretches"
        yield (
            f"The model does not fit {name}: the counts {how}, and {(~_is_within(forecast, rows)).sum()} of "
            f"{len(rows)} lie outside the 95% band. The intervals are then too sure. Look at the picture, and change "
            "the model or its noise."
        )


def of_later_rows(name: str, forecast: Forecast) -> Iterator[str]:
    if rows := [row for row, period in enumerate(forecast.periods) if period.cases >= 0 and not period.is_used]:
        held = _is_within(forecast, rows).sum()
        yield f"The 95% band of the forecast holds {held} of the {counted(len(rows), 'later row')} of {name}."
