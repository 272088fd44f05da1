"""Plots of any result: which kinds there are, and which suits a result."""

import logging
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.analysis import curves
from epinet.analysis.table import Table
from epinet.errors import InputError, quoted, suggest
from epinet.plots import arrival, averages, distributions, fluctuations, network, series, spacetime, transmission
from epinet.plots.canvas import Canvas, Request
from epinet.plots.style import COLORS, make_room_for_labels, own_settings
from epinet.storage.result import StoredResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

log = logging.getLogger("epinet")

_DRAWERS: dict[str, Callable[[Canvas], None]] = {
    "averages": averages.averages,
    "series": series.series,
    "contour": averages.contour,
    "distribution": distributions.distribution,
    "groups": series.groups,
    "degrees": distributions.degrees,
    "reproduction": transmission.reproduction,
    "tree": transmission.tree,
    "network": network.snapshots,
    "spectrum": fluctuations.spectrum,
    "autocorrelation": fluctuations.autocorrelation,
    "spacetime": spacetime.spacetime,
    "arrival": arrival.arrival,
}
KINDS = tuple(_DRAWERS)
FIRST_KINDS = KINDS[:3]  # their pictures have the result's name, and the others' end in their kind
_FEW_POINTS = 6
# For each option that not all kinds take: its field in a Request, and those kinds.
_OPTIONS = {
    "--time": ("times", {"series", "groups", "network", "spacetime", "autocorrelation"}),
    "--realization": ("realization", {"degrees", "reproduction", "tree", "network", "spacetime"}),
    "--param": ("x", {"averages", "series", "contour", "groups"}),
    "--observable": (
        "observable",
        {"averages", "series", "contour", "distribution", "groups", "spectrum", "autocorrelation", "arrival"},
    ),
    "--series": ("series", {"series", "groups", "distribution", "spectrum", "autocorrelation", "arrival"}),
    "--log-x": ("log_x", {"averages", "series", "contour", "groups", "spectrum"}),
}


def named_once(series: str | None, observable: str | None) -> str | None:
    if series and observable:
        raise InputError("--series and --observable both say what to draw. Keep one.")
    return series or observable


def request_for(
    result: StoredResult,
    at: Mapping[str, Any] | None = None,
    time: tuple[float, float] | None = None,
    param: str | None = None,
    kind: str | None = None,
    **choices: Any,
) -> Request:
    if kind not in (None, *KINDS):
        raise InputError(f"there is no kind of plot {quoted(str(kind))}. {suggest(str(kind), KINDS)}")
    name = named_once(choices.get("series"), choices.get("observable"))
    kind = kind or ("series" if time or choices.get("series") else None)
    if kind in ("series", "groups"):
        choices["observable"] = name
    return Request(kind, x=param, at=curves.checked_place(result, at or {}), times=time, **choices)


def _has_network(canvas: Canvas) -> bool:
    """Whether the result's network can be had again."""
    return canvas.request.graph is not None or all(Path(origin.path).is_file() for origin in canvas.result.networks)


def _suitable_kind(canvas: Canvas) -> str:
    result, request, observable = canvas.result, canvas.request, canvas.request.observable
    points = math.prod(map(len, canvas.free.values()))
    if observable in result.series_names and observable not in result.observables:
        return "series"
    if result.model == "structure" and points == 1 and not observable and _has_network(canvas):
        return "degrees"
    about_series = result.wanted.max() == 1 or result.kept > 1
    has_series = result.series_names and observable in (None, *result.series_names)
    if has_series and (not canvas.free or (about_series and points <= _FEW_POINTS and not request.x)):
        return "series"
    if len(canvas.free) > 1:
        second = canvas.free[canvas.axis([canvas.x])]
        if len(second) > len(COLORS) and second.dtype.kind in "if":
            return "contour"
    return "averages"


def _check_options(request: Request, kind: str) -> None:
    for option, (name, kinds) in _OPTIONS.items():
        if getattr(request, name) is not None and kind not in kinds:
            able = " or ".join(own for own in KINDS if own in kinds)
            log.warning("%s has no effect on a plot of the kind %s. It is for --kind %s.", option, kind, able)


def _paint(canvas: Canvas) -> None:
    result = canvas.result
    if not result.realizations.any():
        raise InputError(f"{result.path}: unfinished, and no run is done yet. There is nothing to draw.")
    kind = canvas.request.kind or _suitable_kind(canvas)
    is_one_point = all(len(values) == 1 for values in canvas.free.values())
    is_one_point &= canvas.request.observable not in result.statistics  # which has no runs to show
    _check_options(canvas.request, kind)
    _DRAWERS["distribution" if kind == "averages" and is_one_point and not canvas.request.theory else kind](canvas)
    if not canvas.given:
        make_room_for_labels(canvas.figure)
    if canvas.request.theory and not canvas.has_theory:
        raise InputError(f"--theory: there is none for this plot of {result.model}. Leave the option out.")


def draw(result: StoredResult, request: Request) -> "Figure":
    _paint(canvas := Canvas(result, request))
    return canvas.figure


def numbers(result: StoredResult, request: Request) -> Table:
    with own_settings():
        _paint(canvas := Canvas(result, request))
    return canvas.numbers


def draw_into(result: StoredResult, ax: Any, **choices: Any) -> Any:
    """Returns the one panel, or an array of them."""
    canvas = Canvas(result, request_for(result, **choices), [] if ax is None else list(np.ravel(ax)), on_screen=True)
    with own_settings():
        _paint(canvas)
    return canvas.used[0] if len(canvas.used) == 1 else np.array(canvas.used)
