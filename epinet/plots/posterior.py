"""The picture of a calibration: the data over the forecast's bands, and each posterior over its prior."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.analysis.posteriors import BANDS
from epinet.compiled.jit import Array
from epinet.config.priors import Prior
from epinet.plots.style import COLORS, Axes, new_figure, plain
from epinet.storage.posterior import StoredPosterior

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_SERIES = 12
_COLUMNS = 4
_ENOUGH_SAMPLES = 200
_BINS = 30
_LONGEST_IN_DAYS = 250
_WIDTH = 9.0
_GREY = "#777777"


def _dates(posterior: StoredPosterior, panel: Axes, times: Array) -> Any:
    """A period is drawn at its last day."""
    if not posterior.start:
        panel.set_xlabel("time $t$")
        return times
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=7, interval_multiples=False)
    is_long = times[-1] > _LONGEST_IN_DAYS
    panel.xaxis.set(major_locator=locator, major_formatter=dates.DateFormatter("%b %Y" if is_long else "%d %b"))
    panel.set_xlabel("" if is_long else f"date, from {posterior.start.year}")
    return dates.date2num(posterior.start) + times - 1


def _draw_series(panel: Axes, posterior: StoredPosterior, name: str, counts: Array, observed: Array) -> None:
    known = ~np.isnan(counts[0])
    times, observed = posterior.time[known], observed[known]
    low, lower, median, higher, high = np.quantile(counts[:, known], list(BANDS.values()), axis=0)
    last = np.flatnonzero((high > 0.005 * high.max()) | (observed >= 0)).max()  # a tail without cases is left out
    x, is_used, shown = _dates(posterior, panel, times), times <= posterior.data_end, slice(last + 2 + last // 10)
    panel.fill_between(
        x[shown], low[shown], high[shown], color=COLORS[0], alpha=0.18, linewidth=0, label="95% of reports"
    )
    panel.fill_between(x[shown], lower[shown], higher[shown], color=COLORS[0], alpha=0.35, linewidth=0, label="50%")
    panel.plot(x[shown], median[shown], color=COLORS[0], linewidth=1.4, label="median")
    dots = {"color": "black", "markersize": 4.5 if len(times) < 60 else 3, "clip_on": False}
    panel.plot(x[is_used], observed[is_used], "o", label="data", **dots)
    if (observed[~is_used] >= 0).any():
        panel.plot(x[~is_used], observed[~is_used], "o", markerfacecolor="white", label="later data", **dots)
    if not is_used[shown].all():
        panel.axvline(x[is_used][-1], color=_GREY, linestyle=":", linewidth=1, label="forecast begins")
    panel.set(ylabel=plain(name).replace("_", " "), ylim=(0, None))


def _draw_parameter(panel: Axes, name: str, values: Array, prior: Prior) -> None:
    """The axis shows the posterior with as much of the prior around it as leaves it legible."""
    low, high = np.quantile(values, [0.002, 0.998])
    reach = np.clip([low - 0.6 * (high - low), high + 0.6 * (high - low)], *prior.quantiles([0.0005, 0.9995]))
    first, last = min(reach[0], low), max(reach[1], high)
    edges = np.linspace(low, high + (high == low), _BINS + 1)
    if prior.is_whole:
        step = math.ceil((high - low + 1) / _BINS)
        edges = np.arange(round(low), high + step + 1, step) - 0.5
    panel.hist(values, edges, density=True, color=COLORS[1], alpha=0.75, label="posterior")
    grid = np.linspace(first, last, 200)
    panel.plot(grid, prior.density(grid), color=_GREY, linestyle="--", linewidth=1.3, label="prior")
    numbers = np.quantile(values, [0.5, 0.025, 0.975])
    median, lower, upper = (f"{float(f'{own:.3g}'):g}" for own in numbers)  # 7990, and not 7.99e+03
    panel.set_title(f"{median} [{lower}, {upper}]", fontsize=9)
    panel.set(xlabel=plain(name), yticks=[])
    panel.locator_params(axis="x", nbins=5)
    panel.spines["left"].set_visible(False)


def _panels(part: Any, count: int, columns: int) -> list[Axes]:
    panels = [part.add_subplot(math.ceil(count / columns), columns, i + 1) for i in range(count)]
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def _legend_entries(figure: "Figure") -> dict[str, Any]:
    """A band gets a patch of its colour, since older versions of matplotlib cannot take one out of its subfigure."""
    from matplotlib.collections import Collection
    from matplotlib.patches import Patch

    pairs = (pair for panel in figure.axes for pair in zip(*panel.get_legend_handles_labels(), strict=True))
    return {
        label: Patch(facecolor=tuple(np.ravel(handle.get_facecolor()))) if isinstance(handle, Collection) else handle
        for handle, label in pairs
    }


def posterior_figure(posterior: StoredPosterior, title: str | None = None, on_screen: bool = False) -> "Figure":
    series, draws, observed = list(posterior.forecast.items())[:_MAX_SERIES], posterior.draws, posterior.observed
    columns = (
        min(len(series), 2 if len(series) <= 4 else 3),
        min(len(draws), _COLUMNS if len(draws) > 6 or len(draws) == 4 else 3),
    )
    heights = [1.4 + 2.2 * math.ceil(len(series) / columns[0]), 0.3 + 1.9 * math.ceil(len(draws) / columns[1])]
    heading = (posterior.title or posterior.name) if title is None else title
    heading += f"\nThe first {_MAX_SERIES} series" * (len(observed) > _MAX_SERIES)
    if (effective := posterior.effective_samples) < _ENOUGH_SAMPLES:
        heading += f"\nOnly {effective:.0f} effective samples: the bands and intervals are rough"
    figure, [unused] = new_figure(size=(_WIDTH, sum(heights)), title=heading, on_screen=on_screen)
    unused.remove()
    top, bottom = np.ravel(figure.subfigures(2, height_ratios=heights, squeeze=False))
    for panel, (name, counts) in zip(_panels(top, len(series), columns[0]), series, strict=True):
        _draw_series(panel, posterior, name, counts, observed[name])
    for panel, (name, values) in zip(_panels(bottom, len(draws), columns[1]), draws.items(), strict=True):
        _draw_parameter(panel, name, values, posterior.experiment.priors[name])
    entries = _legend_entries(figure)
    figure.legend(
        entries.values(),
        entries,
        loc="outside lower center",
        ncols=len(entries),
        frameon=False,
        fontsize=8.5,
        columnspacing=1.1,
        handlelength=1.5,
    )
    return figure
