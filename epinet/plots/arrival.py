"""When an outbreak reaches each group or place."""

import numpy as np

from epinet.errors import InputError, quoted, suggest
from epinet.plots.canvas import Canvas
from epinet.plots.series import main_series
from epinet.plots.style import COLORS, legend, plain

_MOST_NAMES = 70
_INCHES_A_NAME = 0.13


def arrival(canvas: Canvas) -> None:
    result, by_group = canvas.result, canvas.result.by_group
    state = canvas.request.series or canvas.request.observable or main_series(result)
    if not any(name.startswith("reached_") for name in by_group):
        raise InputError("this is for groups and places of well_mixed, with 'record: {groups: place}'. Run that first.")
    if state not in result.states:
        raise InputError(f"there is no state {quoted(state)}. {suggest(state, result.states)}")
    groups, panels = np.array(result.groups), canvas.panels([])
    for panel, place in panels:
        point, names = canvas.point(place), (f"time_{state}", f"time_{state}_sem", f"reached_{state}")
        times, errors, shares = (by_group[name].reshape(-1, len(groups))[point] for name in names)
        order = np.argsort(times)[: np.count_nonzero(shares)]
        ranks, is_rare = np.arange(1, len(order) + 1), shares[order] < 1
        panel.errorbar(times[order], ranks, xerr=errors[order], fmt="o", color=COLORS[0], markersize=3.5)
        if is_rare.any():
            hollow = {"color": COLORS[0], "markersize": 3.5, "markerfacecolor": "white", "zorder": 4}
            panel.plot(times[order][is_rare], ranks[is_rare], "o", label="in some runs only", **hollow)
        for rank, group in zip(ranks, order if len(groups) <= _MOST_NAMES else (), strict=False):
            panel.annotate(
                plain(groups[group]), (times[group], rank), (9, 0), textcoords="offset points", va="center", size=7
            )
        canvas.note(place, groups[order], times[order], ranks)
        panel.set(xlabel=f"mean time of the first entry into {plain(state)}", ylabel="groups that have been reached")
        panel.set_title(f"{len(order):,} of {len(groups):,} reached", fontsize=9, loc="right")
        panel.margins(x=0.1)
        panel.yaxis.get_major_locator().set_params(integer=True)
        legend(panel, loc="lower right", frameon=True)
    if not canvas.given and len(groups) <= _MOST_NAMES:
        canvas.figure.set_figheight(canvas.figure.get_figheight() * max(1, len(groups) * _INCHES_A_NAME / 3.5))
