"""Drawing one curve of a result into a panel."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epinet.analysis.bootstrap import Estimate
from epinet.analysis.curves import Place, curve
from epinet.compiled.jit import Array
from epinet.config.experiment import show_value
from epinet.plots.style import Axes, axis_label, look_of, place_label, plain
from epinet.storage.result import StoredResult

SOME_DIED, ALL_DIED = "some runs died out", "all runs died out"


def error_bars(panel: Axes, x: Any, y: Any, error: Any, **style: Any) -> None:
    panel.errorbar(x, y, error, **{"markersize": 4.5, "linewidth": 1.1, "capsize": 2, "elinewidth": 0.9, **style})


def interval_bars(panel: Axes, x: list[float], estimates: list[Estimate], **style: Any) -> None:
    value, low, high = np.array(estimates).T
    error_bars(panel, x, value, [value - low, high - value], **style)


def draw_averages(panel: Axes, result: StoredResult, observable: str, along: str, place: Place, **style: Any) -> None:
    """Means with their standard errors. Hollow markers and crosses show where runs died: see `explain_deaths`."""
    x, mean, sem = curve(result, observable, along, place)
    if x.dtype.kind not in "if":
        x, style = np.array([plain(show_value(value)) for value in x.tolist()]), style | {"linestyle": "none"}
    error_bars(panel, x, mean, sem, **style)
    if result.can_die_out and observable not in ("survival", "extinction_time"):
        survival = curve(result, "survival", along, place)[1]
        some, dead = (survival > 0) & (survival < 1), survival == 0
        marks = {"linestyle": "none", "color": style["color"], "zorder": 4}
        hollow = {"marker": style["marker"], "markersize": 4.5, "markerfacecolor": "white"}
        if some.any():
            panel.plot(x[some], mean[some], gid=SOME_DIED, **hollow, **marks)
        if dead.any():
            height = np.zeros(dead.sum())
            panel.plot(x[dead], height, marker="x", gid=ALL_DIED, transform=panel.get_xaxis_transform(), **marks)
    panel.set(xlabel=axis_label(along, result), ylabel=axis_label(observable))


def draw_family(
    panel: Axes, result: StoredResult, observable: str, along: str, by: str, order: Sequence[Any] = ()
) -> None:
    """One curve for each value of the axis `by`."""
    values = result.axes[by].tolist()
    for value in values:
        style = look_of(value, order, values) | {"label": place_label({by: value})}
        draw_averages(panel, result, observable, along, {by: value}, **style)
    explain_deaths(panel)


def explain_deaths(panel: Axes) -> None:
    """Add legend entries for the marks of `draw_averages`. Its crosses go into a strip above the end of the y axis."""
    if crosses := [line for line in panel.lines if line.get_gid() == ALL_DIED]:
        step = min(0.03, 0.2 / len(crosses))
        for row, line in enumerate(crosses, 1):
            line.set_ydata(np.full(len(line.get_xdata()), 1 - step * row))
        foot = 1 - step * (len(crosses) + 1)
        panel.fill_between([0, 1], foot, 1, transform=panel.transAxes, color="#f2f2f2", linewidth=0, zorder=0)
        panel.text(-0.01, (1 + foot) / 2, "extinct", transform=panel.transAxes, ha="right", va="center", fontsize=8)
        if panel.get_yscale() == "linear":
            low, high = panel.get_ylim()
            panel.set_yticks([tick for tick in panel.get_yticks() if low <= tick <= high])
            panel.spines["left"].set_bounds(low, high)
            panel.set_ylim(low, low + (high - low) / foot)
    used = {line.get_gid() for line in panel.lines}
    for meaning, marker in ((SOME_DIED, "o"), (ALL_DIED, "x")):
        if meaning in used:
            panel.errorbar([], [], fmt=marker, color="#555555", markerfacecolor="white", markersize=5, label=meaning)


def wants_log(values: Array) -> bool:
    """Whether the values are spread more evenly on a log scale, over well more than a decade."""
    if values.dtype.kind not in "if" or len(values) < 3 or values.min() <= 0 or values.max() < 15 * values.min():
        return False
    linear, logarithmic = np.diff(np.sort(values)), np.diff(np.log(np.sort(values)))
    return bool(logarithmic.std() / logarithmic.mean() < linear.std() / linear.mean())
