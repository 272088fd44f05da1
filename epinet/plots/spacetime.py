"""Each node's state over time, in one replayed run. On a lattice, snapshots."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.analysis.curves import place_of
from epinet.compiled.jit import Array
from epinet.config.experiment import show_place
from epinet.errors import InputError
from epinet.models.base import SIR_SERIES
from epinet.plots.canvas import Canvas
from epinet.plots.network import IMMUNE_COLOR, states_legend
from epinet.plots.style import Axes, plain, state_colors
from epinet.plots.transmission import chosen_run, replayer_of

if TYPE_CHECKING:
    from epinet.studies.replay import Replayer

MAX_NODES, _MAX_TIMES = 600, 400  # so that each keeps a pixel of its own
_AFTER_TRANSIENT = 150  # steps, or units of time
_SNAPSHOTS = 4
_BACKGROUND = "#e4e4e4"  # of the first state


def _end_of_run(replayer: "Replayer", realization: int) -> float:
    result, horizon = replayer.result, float(replayer.plan.timing[0, 1])
    if result.model == "compartments":
        return float(replayer.trajectory(realization).changes["time"].max(initial=0)) or min(horizon, 1)
    if result.model == "sir_dynamic":
        return float(result.runs("duration").reshape(result.wanted.size, -1)[replayer.point, realization])
    return horizon


def frame_times(replayer: "Replayer", realization: int, asked: tuple[float, float] | None, count: int) -> Array:
    """By default the whole run, or what follows a transient. In steps, they are ends of steps, equally far apart."""
    experiment, (transient, horizon) = replayer.plan.experiment, replayer.plan.timing[0]
    step = experiment.points[0].get(experiment.model.step_key, experiment.model.clock == "steps")
    start, end = asked or (transient, transient + _AFTER_TRANSIENT * (step or 1) if transient else math.inf)
    end = min(end, horizon if end < horizon else _end_of_run(replayer, realization))
    if start >= end:
        raise InputError(f"--time: this run ends at {end:g}. Choose an earlier span.")
    if not step:
        return np.linspace(start, end, count)
    first, last = math.ceil(start / step - 1e-9), math.floor(end / step + 1e-9)
    return np.arange(first, last + 1, max(math.ceil((last - first) / (count - 1)), 1)) * float(step)


def colors_of(names: list[str]) -> list[str]:
    letters = [name[0].upper() for name in names] if names == list(SIR_SERIES) else names
    colors = [IMMUNE_COLOR if name == "immunized" else color for name, color in state_colors(letters).items()]
    return [_BACKGROUND, *colors[1:]]


def _paint(panel: Axes, states: Array, names: list[str], **options: Any) -> None:
    from matplotlib.colors import to_rgba_array

    panel.imshow(to_rgba_array(colors_of(names))[states], interpolation="nearest", **options)
    panel.grid(visible=False)


def draw_spacetime(panel: Axes, times: Array, frames: Array, names: list[str]) -> None:
    """Time runs downwards."""
    half = (times[-1] - times[0]) / max(len(times) - 1, 1) / 2 or 0.5
    _paint(panel, frames, names, aspect="auto", extent=(-0.5, frames.shape[1] - 0.5, times[-1] + half, times[0] - half))
    panel.set(xlabel="node", ylabel="time $t$")


def _snapshots(canvas: Canvas, times: Array, frames: Array, names: list[str], heading: str) -> None:
    side = math.isqrt(frames.shape[1])
    panels = canvas.grid(len(canvas.given) or len(times), 2, (9, 9.4), heading)
    for panel, time, frame in zip(panels, times, frames, strict=False):
        _paint(panel, frame.reshape(side, side), names)
        panel.set(xticks=[], yticks=[])
        panel.set_title(f"$t$ = {time:g}", fontsize=9)
        canvas.note({"time": time}, np.array(names)[frame], *np.divmod(np.arange(len(frame)), side)[::-1])


def spacetime(canvas: Canvas) -> None:
    replayer, network = replayer_of(canvas), canvas.result.experiment.network
    realization, nodes = chosen_run(canvas, replayer), int(replayer.plan.nodes[0])
    times = frame_times(replayer, realization, canvas.request.times, _MAX_TIMES)
    place = show_place(place_of(canvas.result, replayer.point))
    heading = ", ".join(filter(None, [place, f"realization {realization}"]))
    if network and network.name == "square_lattice":
        times = np.unique(times[np.linspace(0, len(times) - 1, _SNAPSHOTS + 1)[1:].round().astype(int)])
        frames, names = replayer.frames(realization, times, nodes)
        _snapshots(canvas, times, frames, names, heading)
    else:
        frames, names = replayer.frames(realization, times, min(nodes, MAX_NODES))
        [panel] = canvas.grid(1, 1, (9, 6.5))
        draw_spacetime(panel, times, frames, names)
        panel.set_title(
            plain(heading) + f": the first {MAX_NODES} of {nodes:,} nodes" * (nodes > MAX_NODES), fontsize=9
        )
        columns, rows = np.meshgrid(np.arange(frames.shape[1]), times)
        canvas.note({}, np.array(names)[frames.ravel()], columns.ravel(), rows.ravel())
    states_legend(canvas, names, colors_of(names))
