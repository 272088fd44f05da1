"""One run on the drawn network: at four times, or as a film."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.models.immunization import IMMUNE
from epinet.plots.canvas import Canvas, Request
from epinet.plots.style import Axes, own_settings, plain, state_colors
from epinet.plots.transmission import chosen_trajectory, replayer_of
from epinet.storage.files import writing
from epinet.storage.result import StoredResult

MAX_NODES = 5000
IMMUNE_COLOR = "#bbbbbb"
_MAX_LINKS = 30_000  # that are drawn
_FRAMES, _FRAME_MS = 60, 120
_FILM_DPI = 90
_GREYS, _TINTS = 32, 8  # in a film's palette. With more, white would be taken for a near one
_LETTERS_AN_INCH, _MARKER_LETTERS = 12, 6  # in the legend
_ON_A_RING = ("ring", "watts_strogatz", "newman_watts")


def _positions(kind: str, nodes: int, links: Array, weights: Array) -> Array:
    if kind in _ON_A_RING:
        angles = 2 * np.pi * np.arange(nodes) / nodes
        return np.column_stack([np.cos(angles), np.sin(angles)])
    if kind == "square_lattice":
        return np.column_stack(divmod(np.arange(nodes), math.isqrt(nodes)))
    import networkx as nx

    graph = nx.empty_graph(nodes)
    graph.add_weighted_edges_from(zip(*links.T.tolist(), weights.tolist(), strict=True))
    return np.array(list(nx.spring_layout(graph, seed=1).values()))


class _Scene:
    def __init__(self, canvas: Canvas) -> None:
        replayer, kind = replayer_of(canvas), canvas.result.experiment.network
        if (nodes := replayer.plan.nodes[0]) > MAX_NODES:
            raise InputError(f"{nodes:,} nodes are too many to draw; the limit is {MAX_NODES:,}. Use --kind tree.")
        self.canvas, self.trajectory = canvas, chosen_trajectory(canvas, replayer)
        network = replayer.network(self.trajectory.realization)
        ends = np.column_stack([network.sources(), network.neighbors[: network.slots]])
        weights = np.ones(len(ends)) if network.weights is None else np.sqrt(network.weights / network.weights.mean())
        self.links, weights = ends[ends[:, 0] < ends[:, 1]], weights[ends[:, 0] < ends[:, 1]]
        self.places = _positions(kind.name if kind else "", network.nodes, self.links, weights)
        self.colors = dict(enumerate(state_colors(self.trajectory.states).values())) | {
            len(self.trajectory.states): IMMUNE_COLOR
        }

    def times(self, count: int) -> Array:
        """Up to the last change, less a long tail."""
        times = self.trajectory.changes["time"]
        end = np.percentile(times, 99) if len(times) else 0
        start, end = self.canvas.request.times or (0, end)
        return np.linspace(start, min(end, times.max(initial=0)), count)

    def set_stage(self, panel: Axes, area: float) -> Any:
        from matplotlib.collections import LineCollection

        links = self.links[:: 1 + len(self.links) // _MAX_LINKS]
        alpha = float(np.clip(400 / max(len(links), 1), 0.06, 0.6))
        panel.add_collection(
            LineCollection(self.places[links], colors="#777777", linewidths=0.4, alpha=alpha, zorder=1)
        )
        panel.set(aspect="equal", xticks=[], yticks=[], frame_on=False)
        return panel.scatter(*self.places.T, float(np.clip(area / len(self.places), 2, 60)), linewidths=0, zorder=2)

    def show(self, panel: Axes, dots: Any, time: float) -> None:
        [states], names = self.trajectory.frames(np.array([time]), len(self.places))
        self.canvas.note({**self.canvas.request.at, "time": time}, np.array(names)[states], *self.places.T)
        dots.set_facecolor([self.colors[state] for state in states.tolist()])
        panel.set_title(f"realization {self.trajectory.realization}, $t$ = {time:.3g}", fontsize=9)

    def add_legend(self) -> None:
        names = [*self.trajectory.states, *["immunized"] * (IMMUNE in self.trajectory.changes["new"])]
        states_legend(self.canvas, names, list(self.colors.values()))


def states_legend(canvas: Canvas, names: list[str], colors: list[str]) -> None:
    from matplotlib.lines import Line2D

    dots = [Line2D([], [], marker="o", linestyle="none", color=color) for color in colors[: len(names)]]
    labels, figure = [plain(name) for name in names], canvas.figure
    owner: Any = canvas.used[0] if canvas.given else figure
    fitting = int(_LETTERS_AN_INCH * figure.get_figwidth() / (max(map(len, labels)) + _MARKER_LETTERS))
    place, columns = "best" if canvas.given else "outside lower center", min(len(names), 8, max(fitting, 1))
    owner.legend(dots, labels, loc=place, ncols=columns, frameon=False)


def snapshots(canvas: Canvas) -> None:
    scene = _Scene(canvas)
    panels = canvas.grid(len(canvas.given) or 4, 2, (9, 9.4))
    for panel, time in zip(panels, scene.times(len(panels) + 1)[1:], strict=True):
        scene.show(panel, scene.set_stage(panel, 5000), time)
    scene.add_legend()


def _palette(colors: list[str]) -> Any:
    """Greys, and tints of the states' colours. One fitted to each frame would shift a rare state's colour."""
    from matplotlib.colors import to_rgba_array
    from PIL import Image

    pure = np.unique(to_rgba_array(colors)[:, :3], axis=0)
    tints = [1 - (1 - pure) * strength for strength in np.linspace(1, 0, _TINTS, endpoint=False)]
    entries = np.concatenate([*tints, np.linspace([0, 0, 0], [1, 1, 1], _GREYS)])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.rint(255 * entries).astype(np.uint8).tobytes())
    return palette


def write_film(result: StoredResult, request: Request, path: Path) -> None:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    canvas, frames = Canvas(result, request), []
    scene = _Scene(canvas)
    with own_settings():
        [panel] = canvas.grid(1, 1, (6, 6.5))
        dots, palette = scene.set_stage(panel, 8000), _palette(list(scene.colors.values()))
        scene.add_legend()
        canvas.figure.set_dpi(_FILM_DPI)
        screen = FigureCanvasAgg(canvas.figure)
        for time in scene.times(_FRAMES):
            scene.show(panel, dots, time)
            pixels, size = screen.print_to_buffer()
            frame = Image.frombytes("RGBA", size, pixels).convert("RGB")
            frames.append(frame.quantize(palette=palette, dither=Image.Dither.NONE))
            canvas.figure.set_layout_engine("none")
    with writing(path) as temporary:
        frames[0].save(temporary, "GIF", save_all=True, append_images=frames[1:], duration=_FRAME_MS, loop=0)
