"""Which theory belongs to which model, for plots to lay over a simulation."""

import functools
import math
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.execution.plan import Plan
from epinet.models import analytic
from epinet.models.sir_dynamic import initial_cases
from epinet.models.sirs import cycle_of
from epinet.networks.own.library import Library
from epinet.storage.result import StoredResult
from epinet.studies.solving import solution

_MAX_MAP_STEPS = 10**6


def _recovery_rate(point: dict[str, float]) -> float:
    return point["gamma"] if "gamma" in point else 1 / point["tau_i"]


class Theory:
    """For one result. `level` is that of a user's own model."""

    def __init__(self, result: StoredResult, level: str, graph: Any) -> None:
        self.result, self.level, self.graph = result, level, graph
        if result.draws:
            raise InputError("--theory: these runs have different parameters, and no one theory. Leave it out.")
        self._solved: dict[tuple[int, bytes], dict[str, Array]] = {}

    @functools.cached_property
    def _plan(self) -> Plan:
        return Plan(self.result.experiment, Library(self.graph))

    def series(self, point: int, time: Array) -> dict[str, Array]:
        """Empty if there is none."""
        if not self.result.experiment.model.written:
            return series_theory(self.result, point, time)
        if (key := (point, time.tobytes())) not in self._solved:
            self._solved[key] = solution(self._plan, point, self.level, time)
        return self._solved[key]

    def average(self, point: int, observable: str) -> float:
        """NaN if there is none."""
        if not self.result.experiment.model.written:
            return _average_theory(self.result, point, observable)
        shares, (kind, _, state) = solution(self._plan, point, self.level), observable.partition("_")
        if state not in shares or kind not in ("final", "peak", "mean") or (kind == "mean" and not self._plan.timed):
            return math.nan
        measured = shares[state][shares["time"] >= self._plan.timing[point, 0]]
        return float({"final": shares[state][-1], "peak": shares[state].max(), "mean": measured.mean()}[kind])


def series_theory(result: StoredResult, index: int, time: Array) -> dict[str, Array]:
    """Of a paper's model; empty if there is none."""
    experiment = result.experiment
    model, point, nodes = experiment.model.name, experiment.points[index], int(result.population.ravel()[index])
    if model == "sirs" and "q" not in point and not point["source_fraction"] and time.max() <= _MAX_MAP_STEPS:
        tau_i, tau0 = cycle_of(point)
        mapped = analytic.sirs_mean_field(tau_i, tau0 - tau_i, point["initial_fraction"], int(time.max()))
        return {name: values[time.astype(int)] for name, values in mapped.items()}
    if model == "sir_dynamic" and "k" in point:
        start = initial_cases(point, nodes) / nodes
        return analytic.jump_ode(time, point["p_s"], point["p_j"], point["p_r"], start, point["k"])
    if model in ("sir_births", "sir_mixed"):
        starts = point["initial_susceptible"], point["initial_fraction"]
        return analytic.endemic_ode(time, point["beta"], _recovery_rate(point), point["mu"], *starts)
    return {}


def _average_theory(result: StoredResult, index: int, observable: str) -> float:
    experiment = result.experiment
    model, point = experiment.model.name, experiment.points[index]
    if model in ("sir_births", "sir_mixed") and observable in ("susceptible", "infected"):
        return analytic.endemic_equilibrium(point["beta"], _recovery_rate(point), point["mu"])[observable == "infected"]
    if observable == "clustering" and experiment.network and experiment.network.name in ("ring", "watts_strogatz"):
        return float(analytic.clustering(point["k"], point.get("p", 0)))
    if model == "sirs" and observable in ("sigma", "infected"):
        measured = np.arange(point["transient"], point["transient"] + min(point["measure"], _MAX_MAP_STEPS)) + 1
        return float(np.mean(series_theory(result, index, measured).get(observable, math.nan)))
    return math.nan
