"""Each scenario against the first, paired by realization, since runs with one number share their network."""

import math

import numpy as np

from epinet.analysis.bootstrap import Estimate, student_factor
from epinet.analysis.curves import find_axis, places
from epinet.analysis.rounding import with_error
from epinet.analysis.table import Table, beside, shown_place, table_of
from epinet.compiled.jit import Array
from epinet.config.experiment import show_value
from epinet.errors import InputError
from epinet.storage.result import StoredResult


def difference(values: Array, baseline: Array) -> Estimate:
    """Of the two means. With a value in every run, the interval is Student's for pairs.

    Otherwise each realization still adds its share of the error of either mean, so that no run is left out.
    """
    counts = [int((~np.isnan(runs)).sum()) for runs in (values, baseline)]
    if not min(counts):
        return Estimate()
    value = float(np.nanmean(values) - np.nanmean(baseline))
    if min(counts) < 2:
        return Estimate(value)
    ours, theirs = (
        np.nan_to_num(runs - np.nanmean(runs)) / math.sqrt(count * (count - 1))
        for runs, count in zip((values, baseline), counts, strict=True)
    )
    reach = float(student_factor(min(counts) - 1) * np.linalg.norm(ours - theirs))
    return Estimate(value, value - reach, value + reach)


def _verdict(estimate: Estimate) -> str:
    if math.isnan(estimate.low):
        return "it needs two runs with a value on either side"
    return "lower" if estimate.high < 0 else "higher" if estimate.low > 0 else "no clear difference"


def comparison(result: StoredResult, param: str, observable: str) -> Table:
    param = find_axis(result, param)
    first, *others = result.axes[param].tolist()
    if not others:
        raise InputError(f"{param} takes only one value, so there is nothing to compare. Sweep it over two or more.")
    runs, mean, sem = result._terms(observable), result.mean(observable).ravel(), result.sem(observable).ravel()
    grid = np.moveaxis(np.arange(len(runs)).reshape(result.wanted.shape), list(result.axes).index(param), -1)
    rows, shown = [], []
    for place, (base, *points) in zip(places(result, [param]), grid.reshape(-1, 1 + len(others)), strict=True):
        for value, point in zip(others, points, strict=True):
            found, own = difference(runs[point], runs[base]), place | {param: value}
            means = {"mean": float(mean[point]), "baseline_mean": float(mean[base])}
            rows.append(beside(own, found.columns("difference") | means))
            texts = {
                observable: with_error(mean[point], sem[point]),
                f"at {param} = {show_value(first)}": with_error(mean[base], sem[base]),
            }
            shown.append(shown_place(own) | texts | {"difference [95% interval]": str(found), "note": _verdict(found)})
    return table_of(rows, shown)
