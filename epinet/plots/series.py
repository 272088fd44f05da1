"""Time series: a model's states, scenarios laid over each other, or groups. Bands show the spread of runs."""

import itertools
import math
from typing import Any

import numpy as np

from epinet.analysis.curves import place_of
from epinet.compiled.jit import Array
from epinet.errors import InputError, suggest
from epinet.plots.canvas import Canvas
from epinet.plots.style import Axes, axis_label, legend_beside, look, place_label, plain, state_colors
from epinet.storage.result import StoredResult

_MAX_SHOWN_STEPS = 500  # of an oscillating series, beyond which the cycles merge
_MAX_SCENARIOS, _MAX_NAMED_GROUPS = 8, 200
_RUNS_FOR_RANKS = 20  # with this many runs' own series, bands are percentiles
_SETTLED = 0.002  # of a curve's range. The time after which no mean moves more is left out
_STRIP = 0.025  # of a panel's height, for each intervention in each scenario
_SHADES = 10
_SHADE_COLORS = ("#555555", "#8c6d31", "#6a51a3")


def main_series(result: StoredResult) -> str:
    """That of the cases."""
    peaking = [name.removeprefix("peak_") for name in result.leading]
    return next((name for name in (*peaking, "infected", "I") if name in result.series_names), result.series_names[-1])


def _at(result: StoredResult, array: Array, point: int) -> Array:
    return np.asarray(array.reshape(result.wanted.size, *array.shape[result.wanted.ndim :])[point])


class _Series:
    def __init__(self, canvas: Canvas) -> None:
        self.canvas, self.result, self.request = canvas, canvas.result, canvas.request
        result, chosen = self.result, self.request.observable
        if not result.series_names:
            raise InputError(f"the model {result.model} has no time series. Use --kind averages.")
        if chosen and chosen not in result.series_names:
            raise InputError(f"this result has no series '{chosen}'. {suggest(chosen, result.series_names)}")
        self.is_cyclic = result.model == "sirs"  # its runs drift out of phase, so that their mean flattens
        self.shows_one_run = self.is_cyclic and result.kept > 0
        self.band = ""

    def mean(self, name: str, point: int) -> Array:
        result = self.result
        return _at(result, result.series_runs(name)[..., 0, :] if self.shows_one_run else result.series(name), point)

    def shown(self, means: list[Array], point: int) -> Array:
        """Which samples are drawn."""
        result, time = self.result, self.result.time
        start, end = self.request.times or (0, math.inf)
        if not self.request.times and self.is_cyclic and _at(result, result.runs("survival"), point)[0]:
            start = time[-1] - _MAX_SHOWN_STEPS * result.every
        elif not self.request.times and result.model == "compartments" and not result.can_die_out:
            known = np.nan_to_num(means)
            moving = abs(known - known[:, -1:]) > _SETTLED * np.ptp(known, axis=1, keepdims=True)
            end = 1.1 * time[moving.any(axis=0)].max(initial=0) + 2 * result.every
        return np.asarray((time >= start) & (time <= end))

    def spread(self, name: str, point: int) -> tuple[Array, Array] | None:
        result = self.result
        if min(result.kept, result.realizations.ravel()[point]) >= _RUNS_FOR_RANKS and result.complete:
            self.band = "the middle 80% of runs"
            own = _at(result, result.series_runs(name), point)[: result.realizations.ravel()[point]]
            return np.percentile(own, 10, axis=0), np.percentile(own, 90, axis=0)
        mean, sd = self.mean(name, point), _at(result, result.series_sd(name), point)
        if np.isnan(sd).all():
            return None
        self.band = "± 1 s.d. between runs"
        return np.maximum(mean - sd, np.minimum(mean, 0)), np.minimum(mean + sd, np.maximum(mean, 1))

    def curve(self, panel: Axes, name: str, point: int, shown: Array, color: Any, label: str) -> None:
        time, mean, place = self.result.time[shown], self.mean(name, point)[shown], place_of(self.result, point)
        panel.plot(time, mean, color=color, linewidth=1.3, label=label)
        band = [edge[shown] for edge in (not self.shows_one_run and self.spread(name, point)) or ()]
        if band:
            panel.fill_between(time, *band, color=color, alpha=0.15, linewidth=0)
        self.canvas.note(place, name, time, mean, *band)
        if self.request.theory and shown.any() and name in (expected := self.canvas.theory.series(point, time)):
            self.canvas.overlay(panel, place, name, time, expected[name])

    def shade(
        self, panel: Axes, gauge: str, point: int, shown: Array, heights: tuple[float, float], **style: Any
    ) -> bool:
        """Darker where it was on in more runs or groups. Returns False if it was never on, or always."""
        share = np.nan_to_num(_at(self.result, self.result.series(gauge), point)[shown])
        if not share.any() or share.min() == 1:
            return False
        levels = np.ceil(_SHADES * share / share.max() - 0.2)
        start, time, darkest = 0, self.result.time[shown], style.pop("alpha")
        for level, stretch in itertools.groupby(levels.tolist()):
            end = start + len(list(stretch))
            if level > 0:
                span = time[start], time[min(end, len(time) - 1)]
                panel.axvspan(*span, *heights, alpha=darkest * level / _SHADES, linewidth=0, zorder=0, **style)
            start = end
        return True

    def shade_all(self, panel: Axes, point: int, shown: Array) -> None:
        gauges = self.result.interventions
        for i, (name, gauge) in enumerate(gauges.items()):
            color, heights = _SHADE_COLORS[i % len(_SHADE_COLORS)], (i / len(gauges), (i + 1) / len(gauges))
            if self.shade(panel, gauge, point, shown, heights, color=color, alpha=0.2):
                panel.fill_between([], [], color=color, alpha=0.2, linewidth=0, label=f"{plain(name)} is on")

    def finish(self, panel: Axes, points: list[int], quantity: str) -> None:
        runs = {1 if self.shows_one_run else int(count) for count in self.result.realizations.ravel()[points]}
        note = "one run" if runs == {1} else f"mean of {max(runs):,} runs" if len(runs) == 1 else "means of runs"
        panel.set_title(note + f"; bands: {self.band}" * bool(self.band), fontsize=9, loc="right")
        panel.set(xlabel="time $t$", ylabel=quantity)
        if self.request.log_x:
            panel.set_xscale("log")

    def legend(self) -> None:
        found = [panel.get_legend_handles_labels() for panel in self.canvas.used]
        entries = {label: handle for handles, labels in found for handle, label in zip(handles, labels, strict=True)}
        if self.canvas.given:
            self.canvas.used[0].legend(entries.values(), entries, frameon=False, fontsize=9)
        elif len(entries) > 1:
            legend_beside(self.canvas.figure, entries)

    def states(self) -> None:
        result, chosen = self.result, self.request.observable
        names = [chosen] if chosen else ["infected"] if self.is_cyclic else list(result.states)
        colors, panels = state_colors(result.states), self.canvas.panels([], stacked=True)
        for panel, place in panels:
            point = self.canvas.point(place)
            shown = self.shown([self.mean(name, point) for name in names], point)
            for name in names:
                color = colors.get(name) or colors.get(name.removeprefix("new_"), "black")
                self.curve(panel, name, point, shown, color, name.replace("_", " "))
            self.shade_all(panel, point, shown)
            self.finish(panel, [point], _quantity(names[0]) if len(names) == 1 else "fraction of the population")

    def scenarios(self) -> None:
        name, axis = self.request.observable or main_series(self.result), self.canvas.x
        values = self.result.axes[axis]
        values = values[np.unique(np.linspace(0, len(values) - 1, _MAX_SCENARIOS).round().astype(int))].tolist()
        for panel, place in self.canvas.panels([axis], stacked=True):
            points = [self.canvas.point(place | {axis: value}) for value in values]
            shown, strips = self.shown([self.mean(name, point) for point in points], points[0]), 0
            for i, (value, point) in enumerate(zip(values, points, strict=True)):
                self.curve(panel, name, point, shown, look(i)["color"], place_label({axis: value}, self.result))
            for (own, gauge), (i, point) in itertools.product(self.result.interventions.items(), enumerate(points)):
                heights = 1 - (strips + 0.8) * _STRIP, 1 - strips * _STRIP
                if self.shade(panel, gauge, point, shown, heights, color=look(i)["color"], alpha=0.7):
                    panel.fill_between([], [], color="#999999", linewidth=0, label=f"top: {plain(own)} is on")
                    strips += 1
            panel.set_ymargin(0.03)
            if strips and not self.request.log_y:
                panel.set_ylim(top=panel.dataLim.y1 / (0.97 - min(strips * _STRIP, 0.6)), auto=None)
            self.finish(panel, points, _quantity(name))

    def groups(self) -> None:
        result, name = self.result, self.request.observable or main_series(self.result)
        if not result.groups:
            raise InputError("this result has nothing by group. Add 'record: {groups: ATTRIBUTE}', and run it again.")
        for panel, place in self.canvas.panels([], stacked=True):
            point = self.canvas.point(place)
            means = _at(result, result.group_series(name), point)
            shown = self.shown(list(means), point)
            for i, (group, mean) in enumerate(zip(result.groups, means, strict=True)):
                label = plain(group) * (len(means) <= _MAX_NAMED_GROUPS)
                panel.plot(result.time[shown], mean[shown], color=look(i, len(means))["color"], label=label)
                self.canvas.note(place, group, result.time[shown], mean[shown])
            self.shade_all(panel, point, shown)
            self.finish(panel, [point], f"{_quantity(name)}, of each group")


def _quantity(name: str) -> str:
    if name.startswith("new_"):
        return f"fraction entering {plain(name[4:])}, per sample"
    return f"fraction in {plain(name)}" if axis_label(name) == name else axis_label(name)


def series(canvas: Canvas) -> None:
    plot = _Series(canvas)
    if any(len(values) > 1 for values in canvas.free.values()) and not plot.is_cyclic:
        plot.scenarios()
    else:
        plot.states()
    plot.legend()


def groups(canvas: Canvas) -> None:
    plot = _Series(canvas)
    plot.groups()
    plot.legend()
