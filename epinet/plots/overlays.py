"""Which theory belongs to which model, for plots to lay over a simulation."""

import math

import numpy as np

from epinet.compiled.jit import Array
from epinet.models import formulas
from epinet.models.sir_dynamic import initial_cases
from epinet.models.sirs import cycle_of
from epinet.storage.result import StoredResult

_MAX_MAP_STEPS = 10**6


def _recovery_rate(point: dict[str, float]) -> float:
    return point["gamma"] if "gamma" in point else 1 / point["tau_i"]


def series_theory(result: StoredResult, index: int, time: Array) -> dict[str, Array]:
    """The theory's series for one sweep point; empty if there is none."""
    experiment = result.experiment
    model, point, nodes = experiment.model.name, experiment.points[index], int(result.population.ravel()[index])
    if model == "sirs" and "q" not in point and not point["source_fraction"] and time.max() <= _MAX_MAP_STEPS:
        tau_i, tau0 = cycle_of(point)
        mapped = formulas.sirs_mean_field(tau_i, tau0 - tau_i, point["initial_fraction"], int(time.max()))
        return {name: values[time.astype(int)] for name, values in mapped.items()}
    if model == "sir_dynamic" and "k" in point:
        start = initial_cases(point, nodes) / nodes
        return formulas.jump_ode(time, point["p_s"], point["p_j"], point["p_r"], start, point["k"])
    if model in ("sir_births", "sir_mixed"):
        starts = point["initial_susceptible"], point["initial_fraction"]
        return formulas.endemic_ode(time, point["beta"], _recovery_rate(point), point["mu"], *starts)
    return {}


def average_theory(result: StoredResult, index: int, observable: str) -> float:
    """The theory's value for one sweep point; NaN if there is none."""
    experiment = result.experiment
    model, point = experiment.model.name, experiment.points[index]
    if model in ("sir_births", "sir_mixed") and observable in ("susceptible", "infected"):
        return formulas.endemic_equilibrium(point["beta"], _recovery_rate(point), point["mu"])[observable == "infected"]
    if observable == "clustering" and experiment.network and experiment.network.name in ("ring", "watts_strogatz"):
        return float(formulas.clustering(point["k"], point.get("p", 0)))
    if model == "sirs" and observable in ("sigma", "infected"):
        measured = np.arange(point["transient"], point["transient"] + min(point["measure"], _MAX_MAP_STEPS)) + 1
        return float(np.mean(series_theory(result, index, measured).get(observable, math.nan)))
    return math.nan
