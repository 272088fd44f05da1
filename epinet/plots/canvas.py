"""What is to be drawn, and the panels that it goes into."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.analysis import curves
from epinet.analysis.summaries import unfinished_note
from epinet.analysis.table import Table, beside
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.plots.marks import wants_log
from epinet.plots.style import THEORY, Axes, new_figure, place_label
from epinet.storage.result import StoredResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from epinet.plots.overlays import Theory

MAX_PANELS = 12


@dataclass(frozen=True)
class Request:
    """What to draw. Whatever is left out is chosen to suit the result."""

    kind: str | None = None
    observable: str | None = None  # or the name of a series
    series: str | None = None
    x: str | None = None
    at: dict[str, Any] = field(default_factory=dict)
    log_x: bool | None = None
    log_y: bool = False
    theory: bool = False
    level: str = "pairwise"  # of the theory of a user's own model
    times: tuple[float, float] | None = None
    title: str | None = None
    realization: int | None = None
    graph: Any = None  # that the result was run on, for a replay


class Canvas:
    figure: "Figure"

    def __init__(
        self, result: StoredResult, request: Request, given: Sequence[Axes] = (), on_screen: bool = False
    ) -> None:
        """`given` are the caller's own axes. A figure `on_screen` is one that pyplot knows."""
        self.result, self.request, self.given, self.on_screen = result, request, list(given), on_screen
        self.free = {name: values for name, values in result.axes.items() if name not in request.at}
        self.has_theory = False
        self.used: list[Axes] = []
        self._drawn: list[dict[str, Array]] = []

    @functools.cached_property
    def theory(self) -> "Theory":
        from epinet.plots.overlays import Theory

        return Theory(self.result, self.request.level, self.request.graph)

    def note(self, place: curves.Place, curve: Any, x: Any, y: Any, low: Any = math.nan, high: Any = math.nan) -> None:
        """Keep the numbers of a curve that is drawn."""
        columns = beside(place, {"curve": curve, "x": x, "y": y, "low": low, "high": high})
        self._drawn.append({name: np.broadcast_to(np.array(own, object), len(x)) for name, own in columns.items()})

    @property
    def numbers(self) -> Table:
        return Table({name: np.concatenate([part[name] for part in self._drawn]) for name in self._drawn[0]})

    def axis(self, without: list[str]) -> str:
        return curves.longest_axis(self.result, [*self.request.at, *without])

    @property
    def x(self) -> str:
        return curves.find_axis(self.result, self.request.x) if self.request.x else self.axis([])

    @property
    def observable(self) -> str:
        """For a curve over the sweep. A quasi-stationary model is run for its fluctuations."""
        fluctuations = (
            name for name in self.result.leading if name.startswith("chi_") and not self.result._own_observables
        )
        return self.request.observable or next(fluctuations, self.result.headline)

    def grid(self, count: int, columns: int, size: tuple[float, float], note: str = "", **options: Any) -> list[Axes]:
        title = (self.result.title or self.result.name) if self.request.title is None else self.request.title
        heading = "\n".join(filter(None, [title[:200], f"{unfinished_note(self.result)} {note}".strip()]))
        if self.given and len(self.given) != count:
            raise InputError(f"this plot has {count} panels. Give it as many axes, or fix parameters with 'at'.")
        if self.given:
            self.figure, panels = self.given[0].figure, self.given
        else:
            rows = math.ceil(count / columns)
            self.figure, panels = new_figure(rows, columns, size, heading, on_screen=self.on_screen, **options)
        for panel in panels[count:]:
            panel.set_visible(False)
        self.used = panels[:count]
        return self.used

    def panels(self, used: list[str], stacked: bool = False) -> list[tuple[Axes, dict[str, Any]]]:
        """One panel for each combination of the axes that are not `used`."""
        places = list(itertools.islice(curves.places(self.result, used, self.request.at), MAX_PANELS + 1))
        note = f"The first {MAX_PANELS} panels; choose others with --at." * (len(places) > MAX_PANELS)
        places = places[:MAX_PANELS]
        columns = math.ceil(len(places) / 6) if stacked else min(len(places), 3 if len(places) != 4 else 2)
        rows = math.ceil(len(places) / columns)
        size = (7.5 * columns**0.8, 2.6 + 1.6 * rows) if stacked else (2.4 + 4.2 * columns, 1.2 + 3.3 * rows)
        panels = list(zip(self.grid(len(places), columns, size, note, sharey=True), places, strict=True))
        for panel, place in panels:
            panel.set_title(place_label(place, self.result), fontsize=10, loc="left")
            if self.request.log_y:
                panel.set_yscale("log")
        return panels

    def point(self, place: curves.Place) -> int:
        return int(curves.points_along(self.result, [], place))

    def scale_x(self, panel: Axes, name: str) -> None:
        values = self.result.axes[name]
        if wants_log(values) if self.request.log_x is None else self.request.log_x and values.dtype.kind in "if":
            panel.set_xscale("log")
            if 0 < values.max() < 100 * values.min():  # too short for decades
                ticks = np.sort(values)[:: 1 + len(values) // 8].tolist()
                panel.set_xticks(ticks, [f"{tick:.3g}" if tick < 100 else f"{tick:,.0f}" for tick in ticks])
                panel.set_xticks([], minor=True)

    def overlay(self, panel: Axes, place: curves.Place, name: str, x: Any, y: Any) -> None:
        if not np.isnan(y).all():
            self.note(place, f"theory of {name}", x, y)
            panel.plot(x, y, label="" if "theory" in panel.get_legend_handles_labels()[1] else "theory", **THEORY)
            self.has_theory = True
