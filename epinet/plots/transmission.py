"""Who infected whom, from replayed runs: the reproduction number, generation intervals and the tree."""

from typing import TYPE_CHECKING

import numpy as np

from epinet.analysis import curves
from epinet.analysis.bootstrap import runs_by_point
from epinet.analysis.chains import NOBODY, Cases, cases_of
from epinet.compiled.jit import Array
from epinet.errors import InputError, counted
from epinet.plots.canvas import Canvas
from epinet.plots.marks import error_bars
from epinet.plots.style import COLORS, THEORY, Axes, legend, place_label

if TYPE_CHECKING:
    from epinet.studies.replay import Replayer, Trajectory

_MAX_RUNS = 500
_ENOUGH_EVENTS = 10**6
_TREE_CASES = 2000
_BINS = 30
_FEWEST = 10  # cases in a bin


def replayer_of(canvas: Canvas) -> "Replayer":
    from epinet.studies.replay import Replayer

    return Replayer(canvas.result, curves.single_point(canvas.result, canvas.request.at), canvas.request.graph)


def chosen_run(canvas: Canvas, replayer: "Replayer") -> int:
    """The run that was asked for; or else the first that reaches the mean, since many die out at once."""
    runs, number = runs_by_point(canvas.result, canvas.result.headline)[replayer.point], canvas.request.realization
    reaching = runs >= canvas.result.mean(canvas.result.headline).ravel()[replayer.point]
    return int(reaching.argmax()) if number is None else number


def chosen_trajectory(canvas: Canvas, replayer: "Replayer") -> "Trajectory":
    return replayer.trajectory(chosen_run(canvas, replayer))


def _many_runs(canvas: Canvas) -> list[Cases]:
    replayer, found, events = replayer_of(canvas), [], 0
    finished = np.flatnonzero(~np.isnan(runs_by_point(canvas.result, canvas.result.headline)[replayer.point]))
    asked = canvas.request.realization
    for number in finished[:_MAX_RUNS].tolist() if asked is None else [asked]:
        trajectory = replayer.trajectory(number)
        found.append(cases_of(trajectory.changes, trajectory.is_active))
        if (events := events + len(trajectory.changes)) > _ENOUGH_EVENTS:
            break
    if not any(len(cases.times) for cases in found):
        raise InputError("these runs have no case, so there is nothing to draw. Choose another point with --at.")
    return found


def _draw_reproduction(canvas: Canvas, panel: Axes, runs: list[Cases]) -> None:
    """Errors are taken between runs, since the cases of one are not independent."""
    edges = np.linspace(0, np.percentile(np.concatenate([run.times for run in runs]), 99.5) or 1, _BINS + 1)
    weights = [(np.ones(len(run.times)), run.offspring, 1.0 * ~run.is_over) for run in runs]
    binned = [
        [np.histogram(run.times, edges, weights=w)[0] for w in own] for run, own in zip(runs, weights, strict=True)
    ]
    cases, offspring, unfinished = np.array(binned).swapaxes(0, 1)
    used = cases.sum(axis=0) >= min(_FEWEST, cases.sum(axis=0).max())
    cases, offspring, x = cases[:, used], offspring[:, used], ((edges[1:] + edges[:-1]) / 2)[used]
    mean = offspring.sum(axis=0) / cases.sum(axis=0)
    errors = np.linalg.norm(offspring - mean * cases, axis=0) / cases.sum(axis=0)
    error_bars(panel, x, mean, errors, color=COLORS[1], marker="o", label="mean ± standard error")
    canvas.note(canvas.request.at, "R", x, mean, mean - errors, mean + errors)
    if (cut := unfinished.sum(axis=0)[used] > 0.02 * cases.sum(axis=0)).any():
        hollow = {"color": COLORS[1], "markerfacecolor": "white", "markersize": 4.5, "zorder": 4}
        panel.plot(x[cut], mean[cut], "o", label="too low: cases outlast the run", **hollow)
    panel.axhline(1, label="$R$ = 1", **THEORY)
    panel.set(xlabel="time of infection", ylabel="people that a case infects, $R$", ylim=(0, None))
    legend(panel)


def reproduction(canvas: Canvas) -> None:
    runs = _many_runs(canvas)
    left, right = canvas.grid(2, 2, (10.5, 4.3))
    left.set_title(place_label(canvas.request.at), fontsize=10, loc="left")
    cases = counted(sum(len(run.times) for run in runs), "case")
    right.set_title(f"{cases} in {counted(len(runs), 'replayed run')}", fontsize=9, loc="right")
    _draw_reproduction(canvas, left, runs)
    if len(intervals := np.concatenate([run.generation_intervals for run in runs])):
        span = 0, np.percentile(intervals, 99.5)
        density, edges, _ = right.hist(intervals, 40, range=span, density=True, color=COLORS[0])
        canvas.note(canvas.request.at, "generation_interval", (edges[1:] + edges[:-1]) / 2, density)
        right.axvline(intervals.mean(), label=f"mean: {intervals.mean():.3g}", **THEORY)
        legend(right)
    right.set(xlabel="generation interval: from a case's infection to one that it causes", ylabel="density")


def _rows(parents: Array) -> Array:
    """A row for each case: each branch gets as many as it has leaves, and its case stands in the middle."""
    leaves, first, taken = np.zeros(len(parents) + 1), np.zeros(len(parents) + 1), np.zeros(len(parents) + 1)
    for case in reversed(range(len(parents))):  # NOBODY is the last element
        leaves[case] = max(leaves[case], 1)
        leaves[parents[case]] += leaves[case]
    for case, parent in enumerate(parents.tolist()):
        first[case] = first[parent] + taken[parent]
        taken[parent] += leaves[case]
    return np.asarray((first + leaves / 2)[:-1])


def tree(canvas: Canvas) -> None:
    from matplotlib.collections import LineCollection

    trajectory = chosen_trajectory(canvas, replayer_of(canvas))
    cases = cases_of(trajectory.changes, trajectory.is_active)
    times, parents = cases.times[:_TREE_CASES], cases.parents[:_TREE_CASES]
    rows, size = _rows(parents), float(np.clip(2500 / max(len(times), 1), 2, 25))
    [panel] = canvas.grid(1, 1, (8, 6))
    canvas.note(canvas.request.at, np.where(parents == NOBODY, "first case", "case"), times, rows)
    children = np.flatnonzero(parents != NOBODY)
    elbows = [
        [(times[up], rows[up]), (times[up], rows[i]), (times[i], rows[i])]
        for i, up in zip(children, parents[children], strict=True)
    ]
    panel.add_collection(LineCollection(elbows, colors="#999999", linewidths=0.5, zorder=1))
    panel.scatter(
        times[children], rows[children], size, COLORS[1], linewidths=0, label="infected by the case to its left"
    )
    panel.scatter(
        times[parents == NOBODY], rows[parents == NOBODY], 2 * size, "black", marker="s", label="first or imported case"
    )
    shown = f"the first {len(times):,} of " * (len(times) < len(cases.times)) + counted(len(cases.times), "case")
    panel.set_title(place_label(canvas.request.at), fontsize=10, loc="left")
    panel.set_title(f"realization {trajectory.realization}: {shown}", fontsize=9, loc="right")
    panel.set(xlabel="time of infection", yticks=[])
    panel.spines["left"].set_visible(False)
    legend(panel, loc="upper center", bbox_to_anchor=(0.5, -0.1), ncols=2)
