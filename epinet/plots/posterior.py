"""The pictures of a calibration: the data over the forecast's bands, R(t), the posteriors, and the hidden states."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.analysis.posteriors import BANDS, hidden_states
from epinet.compiled.jit import Array
from epinet.config.priors import Prior
from epinet.plots.style import COLORS, Axes, new_figure, plain
from epinet.storage.posterior import StoredPosterior, reproduction_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_SERIES = 12
_COLUMNS = 4
_ENOUGH_SAMPLES = 200
_BINS, _HIGHEST_PRIOR = 30, 1.5  # the second is over the highest bin
_LONGEST_IN_DAYS = 250
_WIDTH, _REPRODUCTION_HEIGHT = 9.0, 2.0
_GREY = "#777777"


def _dates(posterior: StoredPosterior, panel: Axes, times: Array) -> Any:
    """The times as they are drawn. A day's tick is at its middle."""
    if not posterior.start:
        panel.set_xlabel("time $t$")
        return times
    from matplotlib import dates

    place = panel.get_subplotspec()
    is_narrow = place.get_gridspec().ncols > len(place.colspan)
    locator = dates.AutoDateLocator(minticks=3 - 2 * is_narrow, maxticks=7 - 4 * is_narrow, interval_multiples=False)
    is_long = times[-1] > _LONGEST_IN_DAYS
    panel.xaxis.set(major_locator=locator, major_formatter=dates.DateFormatter("%b %Y" if is_long else "%d %b"))
    panel.set_xlabel("" if is_long else f"date, from {posterior.start.year}")
    return dates.date2num(posterior.start) + times - 0.5


def _draw_bands(panel: Axes, x: Array, values: Array, color: str, label: str) -> None:
    """`values` are by draw and time."""
    low, lower, median, higher, high = np.nanquantile(values, list(BANDS.values()), axis=0)
    panel.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0, label=f"95% of {label}")
    panel.fill_between(x, lower, higher, color=color, alpha=0.35, linewidth=0, label="50%")
    panel.plot(x, median, color=color, linewidth=1.4, label="median")


def _mark_the_forecast(panel: Axes, x: float) -> None:
    panel.axvline(x, color=_GREY, linestyle=":", linewidth=1, label="forecast begins")


def _draw_series(panel: Axes, posterior: StoredPosterior, name: str, counts: Array, observed: Array) -> None:
    known = ~np.isnan(counts[0])
    times, observed = posterior.time[known], observed[known]
    high = np.quantile(counts[:, known], BANDS["high"], axis=0)
    last = np.flatnonzero((high > 0.005 * high.max()) | (observed >= 0)).max()  # a tail without cases is left out
    x = _dates(posterior, panel, times - 0.5 * bool(posterior.start))  # a period is drawn at its last day
    is_used, shown = times <= posterior.data_end, slice(last + 2 + last // 10)
    _draw_bands(panel, x[shown], counts[:, known][:, shown], COLORS[0], "reports")
    dots = {"color": "black", "markersize": 4.5 if len(times) < 60 else 3, "clip_on": False}
    panel.plot(x[is_used], observed[is_used], "o", label="data", **dots)
    if (observed[~is_used] >= 0).any():
        panel.plot(x[~is_used], observed[~is_used], "o", markerfacecolor="white", label="later data", **dots)
    if not is_used[shown].all():
        _mark_the_forecast(panel, x[is_used][-1])
    panel.set(ylabel=plain(name).replace("_", " "), ylim=(0, None))


def _draw_hidden(panel: Axes, posterior: StoredPosterior, name: str, values: Array) -> None:
    times, is_reproduction = posterior.hidden_time, name == reproduction_name(posterior.experiment.model.outputs.states)
    x = _dates(posterior, panel, times)
    _draw_bands(panel, x, values, COLORS[2], "R(t)" if is_reproduction else "draws")
    if is_reproduction:
        panel.axhline(1, color="black", linewidth=0.8)
    if posterior.data_end < times[-1]:
        _mark_the_forecast(panel, float(np.interp(posterior.data_end, times, x)))
    is_state = name in posterior.experiment.model.outputs.states
    panel.set_ylabel("R(t)" if is_reproduction else "people in " * is_state + plain(name))


def _draw_parameter(panel: Axes, name: str, values: Array, prior: Prior) -> None:
    """The axis shows the posterior with as much of the prior around it as leaves it legible."""
    low, high = np.quantile(values, [0.002, 0.998])
    reach = np.clip([low - 0.6 * (high - low), high + 0.6 * (high - low)], *prior.quantiles([0.0005, 0.9995]))
    first, last = min(reach[0], low), max(reach[1], high)
    edges = np.linspace(low, high + (high == low), _BINS + 1)
    if prior.is_whole:
        step = math.ceil((high - low + 1) / _BINS)
        edges = np.arange(round(low), high + step + 1, step) - 0.5
    heights = panel.hist(values, edges, density=True, color=COLORS[1], alpha=0.75, label="posterior")[0]
    grid = np.linspace(first, last, 200)
    panel.plot(grid, prior.density(grid), color=_GREY, linestyle="--", linewidth=1.3, label="prior")
    numbers = np.quantile(values, [0.5, 0.025, 0.975])
    median, lower, upper = (f"{float(f'{own:.3g}'):g}" for own in numbers)  # 7990, and not 7.99e+03
    panel.set_title(f"{median} [{lower}, {upper}]", fontsize=9)
    panel.set(xlabel=plain(name), yticks=[], ylim=(0, min(panel.get_ylim()[1], _HIGHEST_PRIOR * np.max(heights))))
    panel.locator_params(axis="x", nbins=5)
    panel.spines["left"].set_visible(False)


def _panel(part: Any, *place: Any) -> Axes:
    panel = part.add_subplot(*place)
    panel.spines[["top", "right"]].set_visible(False)
    return panel


def _panels(part: Any, count: int, columns: int) -> list[Axes]:
    return [_panel(part, math.ceil(count / columns), columns, i + 1) for i in range(count)]


def _add_legend(figure: "Figure") -> None:
    """A band gets a patch of its colour, since older versions of matplotlib cannot take one out of its subfigure."""
    from matplotlib.collections import Collection
    from matplotlib.patches import Patch

    entries: dict[str, Any] = {}
    for handle, label in (
        pair for panel in figure.axes for pair in zip(*panel.get_legend_handles_labels(), strict=True)
    ):
        shown = Patch(facecolor=tuple(np.ravel(handle.get_facecolor()))) if isinstance(handle, Collection) else handle
        entries.setdefault(label, shown)
    layout = {"ncols": len(entries), "fontsize": 8.5, "columnspacing": 1.0, "handlelength": 1.3, "handletextpad": 0.5}
    figure.legend(entries.values(), entries, loc="outside lower center", frameon=False, **layout)


def _empty_figure(
    posterior: StoredPosterior, title: str | None, series: int, height: float, on_screen: bool
) -> "Figure":
    heading = (posterior.title or posterior.name) if title is None else title
    heading += f"\nThe first {_MAX_SERIES} series" * (series > _MAX_SERIES)
    if (effective := posterior.effective_samples) < _ENOUGH_SAMPLES:
        heading += f"\nOnly {effective:.0f} effective samples: the bands and intervals are rough"
    figure, [unused] = new_figure(size=(_WIDTH, height), title=heading, on_screen=on_screen)
    unused.remove()
    return figure


def _grid(series: int) -> tuple[int, float]:
    """The columns of their panels, and the height of all."""
    columns = min(series, 2 if series <= 4 else 3)
    return columns, 1.4 + 2.2 * math.ceil(min(series, _MAX_SERIES) / columns)


def hidden_figure(
    posterior: StoredPosterior, kind: str, name: str | None = None, title: str | None = None, on_screen: bool = False
) -> "Figure":
    hidden = hidden_states(posterior, kind, name)
    shown, (columns, height) = list(hidden.items())[:_MAX_SERIES], _grid(len(hidden))
    figure = _empty_figure(posterior, title, len(hidden), height, on_screen)
    for panel, (series, values) in zip(_panels(figure, len(shown), columns), shown, strict=True):
        _draw_hidden(panel, posterior, series, values)
    _add_legend(figure)
    return figure


def posterior_figure(posterior: StoredPosterior, title: str | None = None, on_screen: bool = False) -> "Figure":
    series, draws, observed = list(posterior.forecast.items())[:_MAX_SERIES], posterior.draws, posterior.observed
    reproduction = posterior.hidden.get(of_reproduction := reproduction_name(posterior.experiment.model.outputs.states))
    columns, height = _grid(len(observed))
    draws_a_row = min(len(draws), _COLUMNS if len(draws) > 6 or len(draws) == 4 else 3)
    rows, below = math.ceil(len(series) / columns), [_REPRODUCTION_HEIGHT] * (reproduction is not None)
    heights = [height + sum(below), 0.3 + 1.9 * math.ceil(len(draws) / draws_a_row)]
    figure = _empty_figure(posterior, title, len(observed), sum(heights), on_screen)
    top, bottom = np.ravel(figure.subfigures(2, height_ratios=heights, squeeze=False))
    grid = top.add_gridspec(rows + len(below), columns, height_ratios=[height / rows] * rows + below)
    for place, (name, counts) in enumerate(series):
        _draw_series(_panel(top, grid[place]), posterior, name, counts, observed[name])
    if reproduction is not None:
        _draw_hidden(panel := _panel(top, grid[-1, :]), posterior, of_reproduction, reproduction)
        if len(series) == 1:
            panel.set_xlim(top.axes[0].get_xlim())
            top.axes[0].set_xlabel("")
    for panel, (name, values) in zip(_panels(bottom, len(draws), draws_a_row), draws.items(), strict=True):
        _draw_parameter(panel, name, values, posterior.experiment.priors[name])
    _add_legend(figure)
    return figure
