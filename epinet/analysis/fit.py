"""Fitting Kaski and Saramäki's curve to case counts, season by season.

A count is compared with the curve summed over the count's own period, so weeks and months are treated alike.
p_j, a shift in time and a scale are found by least squares. Unreported periods take no part.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np

from epinet.analysis.bootstrap import Estimate, student_factor
from epinet.analysis.table import Rows
from epinet.compiled.jit import Array
from epinet.inputs.counts import Count
from epinet.models import analytic

P_S, P_R = 1.0, 0.17  # per day, as in the paper
MIN_COUNTS = 5
_P_J_RANGE = 3e-4, 10.0  # as a rate in the equations, p_j may pass 1
_WIDEST = 10  # the ratio of the ends of an interval that still says something
_START = 1e-6  # the share infected when the curve begins; a smaller one would only shift it
_DAYS = np.concatenate([np.arange(0, 200, 0.25), np.arange(200, 1000, 1.0), np.geomspace(1000, 1e5, 800)])


@dataclass(frozen=True)
class Curve:
    """The fixed parameters. With `new_cases`, counts follow new infections, not the number infected."""

    p_s: float = P_S
    p_r: float = P_R
    new_cases: bool = False

    def summed(self, p_j: float) -> Callable[[Array], Array]:
        """The counted share, summed up to each time. Time 0 is when half have been infected."""
        return _summed(self, p_j)


@functools.lru_cache(256)
def _summed(curve: Curve, p_j: float) -> Callable[[Array], Array]:
    from scipy.interpolate import PchipInterpolator

    shares = analytic.jump_ode(_DAYS, curve.p_s, p_j, curve.p_r, _START)
    middle = np.interp(0.5, shares["ever_infected"], _DAYS)
    # The recovered are p_r times the infected share, summed over time.
    smooth = PchipInterpolator(_DAYS, np.round(shares["ever_infected" if curve.new_cases else "recovered"], 12))
    return lambda time: smooth(np.clip(time + middle, 0, _DAYS[-1]))


@dataclass(frozen=True)
class Season:
    name: str
    counts: list[Count]
    p_j: Estimate = Estimate()  # noqa: RUF009 (a tuple)
    r_squared: float = math.nan
    middle: float = math.nan  # the day (an ordinal) by which half have been infected
    scale: float = math.nan  # the counts that the whole epidemic gives
    note: str = ""
    counts_in_mean: bool = False

    @property
    def midpoint(self) -> str:
        if self.counts[0].unit and not math.isnan(self.middle):
            first = self.counts[0]  # a row's number stands for the start of its period here
            return f"{first.when(self.middle + (first.dated - first.start).days):.2f}"
        return date.fromordinal(round(self.middle)).isoformat() if 1 < self.middle < date.max.toordinal() else ""

    def expected(self, curve: Curve, starts: Array, days: Array | float) -> Array:
        return self.scale * _shape(curve, self.p_j.value, starts - self.middle, days)


def _shape(curve: Curve, p_j: float, starts: Array, days: Array | float) -> Array:
    summed = curve.summed(p_j)
    return np.asarray(summed(starts + days) - summed(starts))


def split_seasons(counts: list[Count], first_month: int) -> dict[str, list[Count]]:
    """Years that begin with `first_month`. Counts that span less than a year, or have no dates, are one season."""
    if counts[0].unit:
        return {"all": counts}
    if (counts[-1].start - counts[0].start).days < 365:
        return {"-".join(dict.fromkeys(str(count.start.year) for count in counts)): counts}
    years = itertools.groupby(counts, lambda count: count.start.year - (count.start.month < first_month))
    return {str(year) if first_month == 1 else f"{year}-{year + 1}": list(own) for year, own in years}


def _first_guess(curve: Curve, starts: Array, days: Array, cases: Array) -> list[float]:
    middles = np.linspace(starts[0] - days[0], starts[-1] + 2 * days[-1], 200)
    best = (-1.0, [0.0])
    for p_j in np.geomspace(*_P_J_RANGE, 35)[1:-1].tolist():
        shapes = _shape(curve, p_j, starts - middles[:, None], days)
        scales = shapes @ cases / ((shapes**2).sum(axis=1) + 1e-6)
        explained = scales * (shapes @ cases)
        i = explained.argmax()
        best = max(best, (explained[i], [math.log(p_j), middles[i], scales[i]]))
    return best[1]


def _standard_error(jacobian: Array, residuals: Array) -> float:
    """Of the first parameter, by the sandwich estimate HC3, since large counts scatter more than small ones."""
    inverse = np.linalg.pinv(jacobian)
    leverage = np.einsum("ij,ji->i", jacobian, inverse)
    return float(np.linalg.norm(inverse[0] * residuals / np.maximum(1 - leverage, 1e-6)))


def _objection(p_j: Estimate, misses_the_wave: bool) -> str:
    """Why a fit says nothing of p_j; empty if it does."""
    if misses_the_wave:
        return "the counts cover too little of the wave"
    if p_j.value > 1:
        return "the curve cannot rise so fast, since p_j above 1 is no probability"
    return "the counts barely determine p_j" if p_j.high > _WIDEST * p_j.low else ""


def fit_season(name: str, counts: list[Count], curve: Curve) -> Season:
    from scipy.optimize import least_squares

    origin = counts[0].start.toordinal()
    starts, days, cases = np.array([(c.start.toordinal() - origin, c.days, c.cases) for c in counts], float).T
    if len(counts) < MIN_COUNTS or np.count_nonzero(cases) < 3 or np.ptp(cases) == 0:
        return Season(name, counts, note=f"not fitted: needs {MIN_COUNTS} counts that vary, three of them above 0")
    highest = cases.max()
    cases /= highest

    def residuals(guess: Array) -> Array:
        return np.asarray(guess[2] * _shape(curve, math.exp(guess[0]), starts - guess[1], days) - cases)

    def jacobian(guess: Array) -> Array:  # steps well above the error of the integration
        return np.column_stack([(residuals(guess + h) - residuals(guess - h)) / 2e-3 for h in 1e-3 * np.eye(3)])

    lowest, top = np.log(_P_J_RANGE)
    bounds = [lowest, -np.inf, 0], [top, np.inf, np.inf]
    found = least_squares(residuals, _first_guess(curve, starts, days, cases), jacobian, bounds, x_scale=[1, 10, 10])
    log_p_j, middle, scale = found.x.tolist()
    if not lowest + 0.01 < log_p_j < top - 0.01:
        return Season(
            name,
            counts,
            note=f"not fitted: no p_j from {_P_J_RANGE[0]:g} to {_P_J_RANGE[1]:g} gives this shape; try another --p-r",
        )
    reach = min(float(student_factor(len(counts) - 3)) * _standard_error(found.jac, found.fun), top - lowest)
    p_j = Estimate(math.exp(log_p_j), math.exp(log_p_j - reach), math.exp(log_p_j + reach))
    r_squared = float(1 - (found.fun**2).sum() / ((cases - cases.mean()) ** 2).sum())
    at_edge = cases.argmax() in (0, len(cases) - 1)
    notes = ["the highest count is the first or the last"] * at_edge + ["a poor fit"] * (r_squared < 0.7)
    objection = _objection(p_j, at_edge and not starts[0] < middle < starts[-1] + days[-1])
    notes += [f"left out of the mean: {objection}"] * bool(objection)
    return Season(name, counts, p_j, r_squared, origin + middle, scale * highest, "; ".join(notes), not objection)


def fit_seasons(
    counts: list[Count], curve: Curve, first_month: int = 7, since: date = date.min, until: date = date.max
) -> list[Season]:
    chosen = [count for count in counts if since <= count.dated <= until]
    return [
        fit_season(name, own, curve) for name, own in (split_seasons(chosen, first_month) if chosen else {}).items()
    ]


def mean_p_j(seasons: list[Season]) -> Estimate:
    """The mean over the seasons that count. Its interval joins those of the fits, and says nothing of other seasons."""
    fitted = np.array([season.p_j for season in seasons if season.counts_in_mean])
    if not len(fitted):
        return Estimate()
    mean, reach = fitted[:, 0].mean(), np.linalg.norm(fitted - fitted[:, :1], axis=0) / len(fitted)
    return Estimate(float(mean), float(mean - reach[1]), float(mean + reach[2]))


def season_rows(seasons: list[Season]) -> Rows:
    return [
        {"season": s.name, "counts": len(s.counts), "p_j": s.p_j.value, "low": s.p_j.low, "high": s.p_j.high}
        | {"r_squared": s.r_squared, "midpoint": s.midpoint, "scale": s.scale, "note": s.note}
        for s in seasons
    ]
