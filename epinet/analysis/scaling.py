"""Finite-size scaling: y = L^(-beta/nu) F((x - x_c) L^(1/nu)), fitted close to the critical point.

ln F is a polynomial, found by linear least squares for each trial of x_c and the two exponents. The scaling
form only holds near x_c, so the fit keeps to a window. On the side where y is small, it reaches as far as it
takes the largest size's y to change by a factor of e². On the other, where y soon saturates, half as far.
The other sizes get the same range of (x - x_c) L^(1/nu).

The leading correction to scaling is often a smooth factor in x, which shifts x_c. So there is a second fit with
the factor exp(c (x - x_c)). It is less precise, and gives the value only where it fits clearly better. The
intervals span those of both fits.
"""

import math
from dataclasses import dataclass

import numpy as np

from epinet.analysis.bootstrap import Estimate, interval, resampled_means
from epinet.analysis.curves import Place, find_axis, places, points_along, sorted_axis
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.models.base import horizon_of
from epinet.storage.result import StoredResult

REPLICATES = 300
MIN_SIZES = 3
MIN_POINTS = 4  # of each size, in the window
_REACH = 2  # in ln y
_CORRECTION_GAIN = 9  # in chi squared: three standard errors
_NOISE_FLOOR = 1e-3  # no point counts as more precise than this, since the scaling form is not
_ONE_WINDOW = (
    "no fit: all sizes run for the same time, so near a critical point the curves show that time and not the size. "
    "Let transient and measure grow with {size}, as entries of its axis, and check that {param} spans the transition"
)
_EXPONENT_LIMITS = (0.02, 4.0), (-4.0, 4.0)


@dataclass(frozen=True)
class Collapse:
    place: Place
    critical: Estimate = Estimate()  # noqa: RUF009 (a tuple)
    one_over_nu: Estimate = Estimate()  # noqa: RUF009
    beta_over_nu: Estimate = Estimate()  # noqa: RUF009
    misfit: float = math.nan  # chi squared for each degree of freedom
    window: Array | None = None  # (size, x): the points that were fitted
    note: str = ""


class _Fit:
    """Arrays are (size, x). Sizes are relative to the largest."""

    def __init__(self, x: Array, sizes: Array, mean: Array, sem: Array, corrected: bool) -> None:
        self.corrected = corrected
        self.x, self.log_size = np.broadcast_arrays(x.astype(float), np.log(sizes / sizes[-1])[:, None])
        self.usable = mean > 0
        self.log_y = np.log(np.where(self.usable, mean, np.nan))
        relative = sem / np.exp(self.log_y)
        known = np.isfinite(relative)
        typical = np.median(relative[known]) if known.any() else 1.0
        # An error from few runs can be far too small by chance, and would then take over the fit.
        by_size = [np.median(row[ok]) if ok.any() else typical for row, ok in zip(relative, known, strict=True)]
        self.error = np.fmax(np.fmax(relative, np.array(by_size)[:, None] / 2), _NOISE_FLOOR)

    def window(self, guess: Array) -> Array:
        critical, one_over_nu, _ = guess
        x, log_y = self.x[-1, self.usable[-1]], self.log_y[-1, self.usable[-1]]
        fine = np.linspace(x[0], x[-1], 2001)
        far = np.abs(np.interp(fine, x, log_y) - np.interp(critical, x, log_y)) > _REACH
        reach = np.abs(fine - critical)[far].min(initial=x[-1] - x[0])
        ordered = (self.x > critical) == (log_y[-1] > log_y[0])
        distance = np.abs(self.x - critical) * np.exp(one_over_nu * self.log_size) * np.where(ordered, 2, 1)
        distance[~self.usable] = np.inf
        return np.asarray(distance <= max(reach, np.sort(distance, axis=1)[:, MIN_POINTS - 1].max()))

    def degree(self, window: Array) -> int:
        return min(max(int(window.sum()) // 4, 3), 5)

    def residuals(self, guess: Array, window: Array, log_y: Array) -> Array:
        critical, one_over_nu, beta_over_nu = guess
        log_size, error = self.log_size[window], self.error[window]
        distance = self.x[window] - critical
        scaled = distance * np.exp(one_over_nu * log_size)
        basis = np.polynomial.chebyshev.chebvander(scaled / np.abs(scaled).max(), self.degree(window))
        basis = np.column_stack([basis, *[distance] * self.corrected]) / error[:, None]
        target = (log_y[window] + beta_over_nu * log_size) / error
        return np.asarray(target - basis @ np.linalg.lstsq(basis, target)[0])

    @property
    def bounds(self) -> Array:
        return np.array([(self.x.min(), self.x.max()), *_EXPONENT_LIMITS]).T

    def at_bounds(self, guess: Array) -> bool:
        margin = np.ptp(self.bounds, axis=0) * 1e-3
        return bool(((guess < self.bounds[0] + margin) | (guess > self.bounds[1] - margin)).any())

    def refine(self, guess: Array, window: Array, log_y: Array) -> Array:
        from scipy.optimize import least_squares

        scale = [np.ptp(self.x) / 10, 1, 1]
        return np.asarray(
            least_squares(self.residuals, guess, bounds=self.bounds, x_scale=scale, args=(window, log_y)).x
        )

    def start(self) -> Array:
        """The largest size's steepest point, on a log scale, where the smallest has not yet joined it."""
        x, log_y = self.x[-1, self.usable[-1]], self.log_y[-1, self.usable[-1]]
        smallest = np.interp(x, self.x[0, self.usable[0]], self.log_y[0, self.usable[0]])
        steepest = np.argmax(np.abs(np.diff(log_y - smallest) / np.diff(x)))
        return np.array([x[steepest : steepest + 2].mean(), 0.6, 0.2])

    def solve(self, guess: Array) -> tuple[Array, Array]:
        """Fit and window depend on each other, so they are found in turns."""
        seen: list[Array] = []
        while len(seen) < 20:
            window = self.window(guess)
            if any(np.array_equal(window, earlier) for earlier in seen):
                break
            seen.append(window)
            guess = self.refine(guess, window, self.log_y)
        return guess, seen[-1]


def _has_one_window(result: StoredResult, points: Array) -> bool:
    """Whether the runs of all sizes are stopped at the same time."""
    horizons = {horizon_of(result.experiment.points[point]) for point in points[:, 0]}
    return len(horizons) == 1 and math.isfinite(horizons.pop())


def _alike(mean: Array, sem: Array) -> bool:
    """Whether two curves are the same within their errors."""
    variance = (sem**2).sum(axis=0)
    compared = variance > 0
    squares = (mean[0] - mean[1])[compared] ** 2 / variance[compared]
    return bool(compared.any() and squares.sum() < compared.sum() + 4 * math.sqrt(2 * compared.sum()))


def collapse_at(result: StoredResult, param: str, observable: str, size: str, place: Place) -> Collapse:
    points = points_along(result, [size, param], place)
    mean, sem = result.mean(observable).ravel()[points], result.sem(observable).ravel()[points]
    if ((mean > 0).sum(axis=1) < MIN_POINTS).any():
        return Collapse(place, note=f"no fit: each size needs {MIN_POINTS} points with {observable} above 0")
    x, sizes = sorted_axis(result, param), sorted_axis(result, size)
    simple, corrected = (_Fit(x, sizes, mean, sem, corrected) for corrected in (False, True))
    first, window = simple.solve(simple.start())
    one_window = _has_one_window(result, points)
    if one_window and (simple.at_bounds(first) or _alike(mean[-2:], sem[-2:])):
        return Collapse(place, note=_ONE_WINDOW.format(size=size, param=param))
    if simple.at_bounds(first):
        return Collapse(place, note=f"no critical point in range: the curves do not collapse. Sweep {param} across it")
    solutions = {simple: first, corrected: corrected.refine(first, window, corrected.log_y)}
    squares = {fit: float((fit.residuals(best, window, fit.log_y) ** 2).sum()) for fit, best in solutions.items()}
    needed = squares[simple] - squares[corrected] > _CORRECTION_GAIN and not simple.at_bounds(solutions[corrected])
    chosen = corrected if needed else simple
    best, notes = solutions[chosen].tolist(), ["with a correction to scaling"] * needed
    if np.isnan(sem[window]).any():
        note = "no interval: it needs two runs with a value at each point"
        return Collapse(place, Estimate(best[0]), Estimate(best[1]), Estimate(best[2]), math.nan, window, note)
    shifts = np.nan_to_num(resampled_means(result, observable, points, REPLICATES) / np.exp(simple.log_y) - 1)
    replicates = [[fit.refine(own, window, fit.log_y + shift) for shift in shifts] for fit, own in solutions.items()]
    spans = np.array([[interval(best[i], own[:, i]) for i in range(3)] for own in np.array(replicates)])
    critical, one_over_nu, beta_over_nu = map(Estimate, best, spans[..., 1].min(axis=0), spans[..., 2].max(axis=0))
    misfit = squares[chosen] / (window.sum() - simple.degree(window) - 4 - needed)
    if misfit > 3:
        notes.append("the curves collapse less well than their errors allow, so the true uncertainty is larger")
    return Collapse(place, critical, one_over_nu, beta_over_nu, misfit, window, "; ".join(notes))


def collapses(result: StoredResult, param: str, observable: str, size: str) -> list[Collapse]:
    param, size = find_axis(result, param, numeric=True), find_axis(result, size, numeric=True)
    if param == size:
        raise InputError(f"--scaling: '{size}' is also --param. Name the axis of sizes, such as n or side.")
    if len(result.axes[size]) < MIN_SIZES or result.axes[size].min() <= 0:
        raise InputError(
            f"--scaling: a collapse needs at least {MIN_SIZES} sizes above 0. Sweep more values of '{size}'."
        )
    return [collapse_at(result, param, observable, size, place) for place in places(result, [param, size])]
