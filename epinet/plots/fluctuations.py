"""The spectrum and the autocorrelation of a series, averaged over the kept runs."""

from collections.abc import Callable

import numpy as np

from epinet.analysis.fluctuations import autocorrelations, measured_samples, spectra
from epinet.compiled.jit import Array
from epinet.errors import InputError, counted
from epinet.plots.canvas import Canvas
from epinet.plots.series import main_series
from epinet.plots.style import COLORS, Axes, axis_label
from epinet.storage.result import average

_NOISE = 0.05, 0.3  # the least and the most of a correlation that may pass for it
_FEWEST_LAGS = 20


def chosen_series(canvas: Canvas) -> str:
    result = canvas.result
    if not result.series_names:
        raise InputError(f"the model {result.model} has no time series. Use --kind averages.")
    usual = "infected" if "infected" in result.series_names else main_series(result)
    return canvas.request.series or canvas.request.observable or usual


def _mean_curves(canvas: Canvas, name: str, of_runs: Callable[[Array], tuple[Array, Array]]) -> list[Axes]:
    """With a band of one standard error."""
    panels = canvas.panels([])
    for panel, place in panels:
        x, runs = of_runs(measured_samples(canvas.result, name, canvas.point(place)))
        mean, sem = average(runs.T) if len(runs) else np.full((2, len(x)), np.nan)
        panel.plot(x, mean, color=COLORS[0], linewidth=1)
        panel.fill_between(x, mean - sem, mean + sem, color=COLORS[0], alpha=0.25, linewidth=0)
        panel.set_title(counted(len(runs), "run"), fontsize=9, loc="right")
        canvas.note(place, name, x, mean, mean - sem, mean + sem)
    return [panel for panel, _ in panels]


def spectrum(canvas: Canvas) -> None:
    name = chosen_series(canvas)
    panels = _mean_curves(canvas, name, lambda samples: spectra(samples, canvas.result.every))
    has_power = (canvas.numbers["y"].astype(float) > 0).any()
    for panel in panels:
        panel.set(xlabel="frequency (cycles in a unit of time)", ylabel=f"power density of {axis_label(name)}")
        panel.set(yscale="log" if has_power else "linear", xscale="log" if canvas.request.log_x else "linear")


def _last_lag(lags: Array, mean: Array) -> float:
    """Twice that after which the curve stays within its noise, which is judged by the later lags."""
    sizes = np.nan_to_num(np.abs(mean))
    noise = sizes[len(lags) // 2 :].max()
    above = np.flatnonzero(sizes > np.clip(1.5 * noise, *_NOISE))
    return float(lags[min(max(2 * above.max(initial=0), _FEWEST_LAGS), len(lags) - 1)])


def autocorrelation(canvas: Canvas) -> None:
    name, every = chosen_series(canvas), canvas.result.every

    def of_runs(samples: Array) -> tuple[Array, Array]:
        return np.arange(samples.shape[1] // 2) * every, autocorrelations(samples)

    for panel in _mean_curves(canvas, name, of_runs):
        end = _last_lag(*np.transpose(panel.lines[0].get_xydata()))
        panel.axhline(0, color="#777777", linewidth=0.6)
        panel.set(xlabel="lag", ylabel=f"autocorrelation of {axis_label(name)}", xlim=canvas.request.times or (0, end))
