"""Drawing one curve of a result into a panel."""

from typing import Any

import numpy as np

from epinet.analysis.bootstrap import Estimate
from epinet.analysis.curves import Place, curve
from epinet.compiled.jit import Array
from epinet.config.experiment import show_value
from epinet.figures.style import Axes, axis_label, look, place_label, plain
from epinet.storage.result import Result

SOME_DIED, ALL_DIED = "some runs died out", "all runs died out"


def error_bars(panel: Axes, x: Any, y: Any, error: Any, **style: Any) -> None:
    panel.errorbar(x, y, error, **{"markersize": 4.5, "linewidth": 1.1, "capsize": 2, "elinewidth": 0.9, **style})


def interval_bars(panel: Axes, x: list[float], estimates: list[Estimate], **style: Any) -> None:
    value, low, high = np.array(estimates).T
    error_bars(panel, x, value, [value - low, high - value], **style)


def draw_averages(
    panel: Axes, result: Result, observable: str, along: str, place: Place, row: int = 0, **style: Any
) -> None:
    """Means with their standard errors. Hollow markers and crosses (in `row`) show where runs died out."""
    x, mean, sem = curve(result, observable, along, place)
    if x.dtype.kind not in "if":
        x, style = np.array([plain(show_value(value)) for value in x.tolist()]), style | {"linestyle": "none"}
    error_bars(panel, x, mean, sem, **style)
    if observable in result._experiment.model.over_survivors:
        survival = curve(result, "survival", along, place)[1]
        some, dead = (survival > 0) & (survival < 1), survival == 0
        marks = {"linestyle": "none", "color": style["color"], "zorder": 4}
        hollow = {"marker": style["marker"], "markersize": 4.5, "markerfacecolor": "white"}
        if some.any():
            panel.plot(x[some], mean[some], gid=SOME_DIED, **hollow, **marks)
        if dead.any():
            height = np.full(dead.sum(), 0.02 + 0.025 * row)
            panel.plot(x[dead], height, marker="x", gid=ALL_DIED, transform=panel.get_xaxis_transform(), **marks)
    panel.set(xlabel=axis_label(along), ylabel=axis_label(observable))


def draw_family(panel: Axes, result: Result, observable: str, along: str, by: str, **place: Any) -> None:
    """One curve for each value of the axis `by`."""
    values = result.axes[by].tolist()
    for i, value in enumerate(values):
        style = look(i, len(values)) | {"label": place_label({by: value})}
        draw_averages(panel, result, observable, along, {**place, by: value}, row=i, **style)
    explain_deaths(panel)


def explain_deaths(panel: Axes) -> None:
    """Add legend entries for the marks that `draw_averages` has used."""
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
