"""The picture of `epinet sensitivity`."""

from typing import TYPE_CHECKING

import numpy as np

from epinet.analysis.table import Table
from epinet.plots.style import legend_beside, look, make_room_for_labels, new_figure, place_label, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_POINTS = 8


def sensitivity_figure(table: Table, observable: str, title: str) -> "Figure":
    """The parameters that matter most stand on top. Of a large sweep, some points are shown."""
    names, axes = list(dict.fromkeys(table["parameter"])), table.columns[: table.columns.index("parameter")]
    value, low, high, share = (table[key].reshape(-1, len(names)) for key in ("prcc", "low", "high", "share"))
    points = np.unique(np.linspace(0, len(value) - 1, _MAX_POINTS).round().astype(int))
    rows, thickness = np.argsort(np.argsort(np.nan_to_num(abs(value)).mean(axis=0))), 0.7 / len(points)
    height = 1.8 + len(names) * (0.35 + 0.1 * len(points))
    figure, (left, right) = new_figure(1, 2, (9, height), title, sharey=True)
    for i, point in enumerate(points):
        heights = rows + 0.35 - (i + 0.5) * thickness
        place = {axis: table[int(point) * len(names)][axis] for axis in axes}
        errors = [value[point] - low[point], high[point] - value[point]]
        left.barh(
            heights, value[point], thickness, xerr=np.abs(errors), color=look(i)["color"], label=place_label(place)
        )
        right.barh(heights, share[point], thickness, color=look(i)["color"])
    left.axvline(0, color="black", linewidth=0.8)
    left.set(xlim=(-1, 1), xlabel=f"partial rank correlation with {plain(observable)}, 95% interval")
    left.set_yticks(rows, [plain(name) for name in names])
    right.set(xlim=(0, 1), xlabel="share of its variance that the parameter explains alone")
    if axes:
        handles, labels = left.get_legend_handles_labels()
        legend_beside(figure, dict(zip(labels, handles, strict=True)))
    make_room_for_labels(figure)
    return figure
