"""The tables of a posterior."""

import math
from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from epinet.analysis.rounding import rounded_like, with_error
from epinet.analysis.scores import HUB_QUANTILES
from epinet.analysis.table import Table, table_of
from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted, suggest
from epinet.models.compartments.next_generation import lack_of_reproduction
from epinet.storage.posterior import REPRODUCTION, StoredPosterior, reproduction_name

BANDS = {"low": 0.025, "low_50": 0.25, "median": 0.5, "high_50": 0.75, "high": 0.975}
HIDDEN_KINDS = ("series", REPRODUCTION)  # of plot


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


def hidden_states(posterior: StoredPosterior, kind: str, name: str | None = None) -> dict[str, Array]:
    """Those that this kind of plot shows."""
    hidden, of_reproduction = posterior.hidden, reproduction_name(posterior.experiment.model.outputs.states)
    if kind not in HIDDEN_KINDS:
        raise InputError(f"--kind {kind} is for the runs of a result. A posterior has {' and '.join(HIDDEN_KINDS)}.")
    if not hidden:
        raise InputError("this posterior is of version 0.3, and has no hidden states. Run 'epinet calibrate' again.")
    if kind == REPRODUCTION and of_reproduction not in hidden:
        reason = lack_of_reproduction(posterior.experiment.model.written)
        reason = reason or "that needs cases that end, in a model in steps on a well_mixed population kept as counts"
        raise InputError(f"this posterior has no R(t): {reason}.")
    shown = {key: own for key, own in hidden.items() if (key == of_reproduction) == (kind == REPRODUCTION)}
    if name is not None and name not in shown:
        raise InputError(f"--kind {kind} has no series {quoted(name)}. {suggest(name, shown)}")
    return shown if name is None else {name: shown[name]}


def hidden_table(posterior: StoredPosterior, kind: str, name: str | None = None) -> Table:
    """For each hidden series and time: the median, and the 50% and 95% credible intervals."""
    rows = []
    for series, values in hidden_states(posterior, kind, name).items():
        bands = np.nanquantile(values, list(BANDS.values()), axis=0).T.tolist()
        for time, own in zip(posterior.hidden_time.tolist(), bands, strict=True):
            rows.append({"series": series, "time": time, **dict(zip(BANDS, own, strict=True))})
    return table_of(rows)


def hub_table(posterior: StoredPosterior) -> Table:
    """The forecast in the hubverse's columns. Dates are the last days of periods, and the horizon counts periods."""
    if (start := posterior.start) is None:
        raise InputError("--quantiles hub: the hubs' format has dates, and these counts have none. Leave it out.")

    def last_day(end: float) -> str:
        return (start + timedelta(math.ceil(end) - 1)).isoformat()

    rows = []
    for name, counts in posterior.forecast.items():
        later = np.flatnonzero((posterior.time > posterior.data_end) & ~np.isnan(counts[0]))
        for horizon, place in enumerate(later, 1):
            task = {"reference_date": last_day(posterior.data_end), "target": name, "horizon": horizon}
            task |= {"target_end_date": last_day(posterior.time[place]), "output_type": "quantile"}
            quantiles = zip(HUB_QUANTILES, np.quantile(counts[:, place], HUB_QUANTILES), strict=True)
            rows += [task | {"output_type_id": level, "value": value} for level, value in quantiles]
    if not rows:
        raise InputError("--quantiles hub: the forecast ends with the data. Calibrate with a longer 'time.measure'.")
    return table_of(rows)


def _used_rows(posterior: StoredPosterior) -> list[list[tuple[float, float]]]:
    """Of each series, whatever its name and wherever time 0 is."""
    ends = posterior.time + (posterior.start.toordinal() if posterior.start else 0)
    is_used = posterior.time <= posterior.data_end
    pairs = (np.column_stack([ends, own])[is_used & (own >= 0)] for own in posterior.observed.values())
    return sorted(own.tolist() for own in pairs)


def evidence_table(posteriors: Sequence[StoredPosterior]) -> Table:
    """The probabilities are for models that were equally likely beforehand."""
    names = [str(own.path or own.name) for own in posteriors]
    for name, own in zip(names, posteriors, strict=True):
        if np.isnan(own.log_evidence):
            raise InputError(f"{name}: has no evidence yet. Run 'epinet calibrate' on it again, with more --samples.")
        if _used_rows(own) != _used_rows(posteriors[0]):
            raise InputError(f"{name} and {names[0]} were calibrated on different rows. Give both the same.")
    logarithms, rows, shown = np.array([own.log_evidence for own in posteriors]), [], []
    for name, own, share in zip(names, posteriors, np.exp(logarithms - np.logaddexp.reduce(logarithms)), strict=True):
        rows.append(
            {"posterior": name, "log_evidence": own.log_evidence, "sem": own.log_evidence_sem, "probability": share}
        )
        evidence = with_error(own.log_evidence, own.log_evidence_sem)
        shown.append({"posterior": name, "log_evidence": evidence, "probability": f"{share:.3g}"})
    return table_of(rows, shown)
