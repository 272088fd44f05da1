"""Means over a sweep: curves with error bars, or a contour map."""

import numpy as np

from epinet.analysis import curves
from epinet.errors import InputError
from epinet.plots.canvas import Canvas
from epinet.plots.marks import ALL_DIED, draw_averages, explain_deaths, wants_log
from epinet.plots.style import COLORS, axis_label, legend, legend_beside, look, place_label

_LETTERS_IN_A_PANEL = 160  # of a legend. A larger one stands beside the panels


def averages(canvas: Canvas) -> None:
    result, observable = canvas.result, canvas.observable
    x = canvas.x
    by = [canvas.axis([x])] if canvas.free.keys() - {x} else []
    panels = canvas.panels([x, *by])
    members = [{by[0]: value} for value in canvas.free[by[0]].tolist()] if by else [{}]
    for panel, place in panels:
        for i, member in enumerate(members):
            style = look(i, len(members)) | {"label": place_label(member, result)}
            draw_averages(panel, result, observable, x, place | member, **style)
            values, mean, sem = curves.curve(result, observable, x, place | member)
            canvas.note(place | member, observable, values, mean, mean - sem, mean + sem)
            if canvas.request.theory and result.axes[x].dtype.kind in "if":
                points = curves.points_along(result, [x], place | member)
                expected = np.array([canvas.theory.average(point, observable) for point in points])
                canvas.overlay(panel, place | member, observable, values, expected)
        canvas.scale_x(panel, x)
    for panel, _ in panels:  # only now, since they share their range of y
        explain_deaths(panel)
    found = [panel.get_legend_handles_labels() for panel, _ in panels]
    entries = {label: handle for handles, labels in found for handle, label in zip(handles, labels, strict=True)}
    if sum(map(len, entries)) > _LETTERS_IN_A_PANEL and not canvas.given:
        legend_beside(canvas.figure, entries)
        return
    for panel, _ in panels:
        legend(panel, ncols=1 + len(members) // 12)


def contour(canvas: Canvas) -> None:
    result, observable = canvas.result, canvas.observable
    names = [canvas.x, canvas.axis([canvas.x])]
    x, y = (curves.sorted_axis(result, curves.find_axis(result, name, numeric=True)) for name in names)
    if min(len(x), len(y)) < 2:
        raise InputError("a contour map needs two values or more on both axes. Use --kind averages.")
    mean = result.mean(observable).ravel()
    known = mean[~np.isnan(mean)] if not np.isnan(mean).all() else np.zeros(1)
    from matplotlib.ticker import MaxNLocator

    levels = MaxNLocator(12).tick_values(known.min(), max(known.max(), known.min() + 1e-9))
    panels = canvas.panels(names)
    for panel, place in panels:
        points = curves.points_along(result, names[::-1], place)
        filled = panel.contourf(x, y, np.ma.masked_invalid(mean[points]), levels, cmap="viridis")
        for value, row in zip(y.tolist(), mean[points], strict=True):
            canvas.note(place | {names[1]: value}, observable, x, row)
        if observable in result.over_survivors:
            rows, columns = np.nonzero(result.mean("survival").ravel()[points] == 0)
            panel.plot(x[columns], y[rows], "x", color=COLORS[1], label=ALL_DIED * bool(len(rows)), clip_on=False)
            legend(panel, frameon=True)
        panel.set(xlabel=axis_label(names[0], result), ylabel=axis_label(names[1], result))
        canvas.scale_x(panel, names[0])
        if wants_log(y):
            panel.set_yscale("log")
    canvas.figure.colorbar(filled, ax=[panel for panel, _ in panels], label=axis_label(observable))
