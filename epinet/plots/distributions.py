"""Histograms: of an observable over runs, of a series over time, and of the degree over nodes."""

import numpy as np

from epinet.analysis.bootstrap import runs_by_point
from epinet.analysis.fluctuations import measured_samples
from epinet.compiled.jit import Array
from epinet.errors import counted
from epinet.plots.canvas import Canvas
from epinet.plots.style import COLORS, THEORY, axis_label, legend

_BINS = 50
_BROAD = 10  # the highest degree over the median, from which on both axes are logarithmic


def bin_edges(values: Array) -> Array:
    """Values that lie on a grid, as shares of a small population do, get the same number of its steps in each bin."""
    distinct = np.unique(values)
    if len(distinct) < 2:
        return (distinct[0] if len(distinct) else 0) + np.linspace(-0.5, 0.5, _BINS)
    step, span = np.diff(distinct).min(), np.ptp(distinct)
    if step < span * 1e-6:
        return np.linspace(distinct[0], distinct[-1], _BINS + 1)
    width = step * np.ceil(span / _BINS / step)
    return np.asarray(distinct[0] - step / 2 + width * np.arange(int((span + step / 2) / width) + 2))


def distribution(canvas: Canvas) -> None:
    result, series, panels = canvas.result, canvas.request.series, canvas.panels([])
    observable, unit = series or canvas.request.observable or result.headline, "sample" if series else "run"
    points = [canvas.point(place) for _, place in panels]
    found = [measured_samples(result, series, p) if series else runs_by_point(result, observable)[p] for p in points]
    samples = [own[~np.isnan(own)] for own in found]
    edges = bin_edges(np.concatenate(samples))
    for (panel, place), values in zip(panels, samples, strict=True):
        shares = np.histogram(values, edges)[0] / max(len(values), 1)
        panel.stairs(shares, edges, fill=True, color=COLORS[0])
        canvas.note(place, observable, (edges[1:] + edges[:-1]) / 2, shares)
        if len(values):
            panel.axvline(values.mean(), label=f"mean: {values.mean():.3g}", **THEORY)
        panel.set_title(counted(len(values), unit) + " with a value" * (not series), fontsize=9, loc="right")
        panel.set(xlabel=axis_label(observable), ylabel=f"fraction of {unit}s")
        legend(panel)


def degrees(canvas: Canvas) -> None:
    from epinet.studies.replay import Replayer

    realization = canvas.request.realization or 0
    for panel, place in canvas.panels([]):
        network = Replayer(canvas.result, canvas.point(place), canvas.request.graph).network(realization)
        own = np.diff(network.offsets)
        values, counts = np.unique(own, return_counts=True)
        canvas.note(place, "degree", values, counts / len(own))
        if own.max() > _BROAD * max(np.median(own), 1):
            panel.loglog(values[values > 0], counts[values > 0] / len(own), "o", color=COLORS[0], markersize=3.5)
        else:
            panel.bar(values, counts / len(own), 0.85, color=COLORS[0])
        panel.axvline(own.mean(), label=f"mean: {own.mean():.3g}", **THEORY)
        panel.set_title(f"{len(own):,} nodes, {(own == 0).sum():,} without a link", fontsize=9, loc="right")
        panel.set(xlabel="degree", ylabel="fraction of nodes")
        legend(panel)
