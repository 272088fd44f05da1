"""How good forecasts were, by the rows after the data's end. Lower scores are better."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from epinet.analysis.table import Table, table_of
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.storage.posterior import StoredPosterior

HUB_QUANTILES = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
_WEEK = 7
_SCORES = ("crps", "wis", "covered_50", "covered_95", "baseline_wis")


def crps(draws: Array, observed: float) -> float:
    """The continuous ranked probability score of the draws' own distribution."""
    ordered, count = np.sort(draws), len(draws)
    return float(abs(ordered - observed).mean() - ordered @ (2 * np.arange(count) + 1 - count) / count**2)


def wis(draws: Array, observed: float) -> float:
    """The weighted interval score, which is twice the mean quantile loss."""
    errors = observed - np.quantile(draws, HUB_QUANTILES)
    return float(2 * np.mean(errors * (HUB_QUANTILES - (errors < 0))))


def _is_covered(draws: Array, observed: float, share: float) -> bool:
    low, high = np.quantile(draws, [(1 - share) / 2, (1 + share) / 2])
    return bool(low <= observed <= high)


def _baseline(used: dict[float, float], time: float) -> float:
    """The count at the same time of the last week; or where no row ends then, the last count."""
    last = max(used)
    return used.get(time - _WEEK * math.ceil((time - last) / _WEEK), used[last])


def _scored_rows(posterior: StoredPosterior) -> Iterator[tuple[str, float, list[float]]]:
    times, end, forecast = posterior.time, posterior.data_end, posterior.forecast
    for name, observed in posterior.observed.items():
        used = {time: count for time, count in zip(times.tolist(), observed, strict=True) if time <= end and count >= 0}
        for row in np.flatnonzero((times > end) & (observed >= 0)):
            draws, count = forecast[name][:, row], observed[row]
            covered = (_is_covered(draws, count, share) for share in (0.5, 0.95))
            scores = [crps(draws, count), wis(draws, count), *covered, abs(count - _baseline(used, times[row]))]
            yield name, round(float(times[row] - end), 9), scores


def _shown(score: float) -> str:
    return f"{score:,.0f}" if score >= 100 else f"{score:.3g}"


def scores_table(posteriors: Sequence[StoredPosterior]) -> Table:
    """A row for each series and horizon, with the means over the posteriors that have it."""
    found = defaultdict(list)
    for name, horizon, scores in (row for posterior in posteriors for row in _scored_rows(posterior)):
        found[name, horizon].append(scores)
    if not found:
        raise InputError(
            "there is no later row to score the forecast by. Calibrate with a 'data.until' before the last row, and a "
            "'time.measure' that reaches beyond it."
        )
    rows, shown = [], []
    for (name, horizon), own in sorted(found.items()):
        means = dict(zip(_SCORES, np.mean(own, axis=0).tolist(), strict=True))
        rows.append({"series": name, "horizon": horizon, "forecasts": len(own), **means})
        texts = {key: _shown(mean) for key, mean in means.items()}
        shown.append({"series": name, "horizon": f"{horizon:g}", "forecasts": str(len(own)), **texts})
    return table_of(rows, shown)


def mean_scores(table: Table) -> Iterator[str]:
    """A sentence for each series of a table of scores, in which every forecast has the same weight."""
    for name in dict.fromkeys(table["series"].tolist()):
        weights = table["forecasts"] * (table["series"] == name)
        ours, baseline = (_shown(float(np.average(table[key], weights=weights))) for key in ("wis", "baseline_wis"))
        yield f"Over all horizons, the mean wis of {name} is {ours}, and the baseline's is {baseline}."
