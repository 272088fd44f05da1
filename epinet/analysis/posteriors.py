"""The tables of a posterior."""

import numpy as np

from epinet.analysis.rounding import rounded_like
from epinet.analysis.table import Table, table_of
from epinet.storage.posterior import StoredPosterior

BANDS = {"low": 0.025, "low_50": 0.25, "median": 0.5, "high_50": 0.75, "high": 0.975}


def posterior_table(posterior: StoredPosterior) -> Table:
    rows, shown = [], []
    for name, values in posterior.draws.items():
        numbers = {key: float(np.quantile(values, BANDS[key])) for key in ("median", "low", "high")}
        rows.append({"parameter": name, **numbers})
        shown.append({"parameter": name} | {key: rounded_like(own, values.std() / 2) for key, own in numbers.items()})
    return table_of(rows, shown)


def forecast_table(posterior: StoredPosterior) -> Table:
    """For each series and period: the data, and the 50% and 95% bands of the reports."""
    rows = []
    for name, counts in posterior.forecast.items():
        known = np.flatnonzero(~np.isnan(counts[0]))
        bands = np.quantile(counts[:, known], list(BANDS.values()), axis=0).T.tolist()
        for time, seen, own in zip(
            posterior.time[known].tolist(), posterior.observed[name][known].tolist(), bands, strict=True
        ):
            rows.append({"series": name, "time": time, "observed": seen, **dict(zip(BANDS, own, strict=True))})
    return table_of(rows)
