"""Pictures of what is fitted: finite-size collapses and case counts."""

import math
from collections.abc import Sequence
from datetime import date
from typing import TYPE_CHECKING, Any

import numpy as np

from epinet.analysis import curves
from epinet.analysis.fit import Curve, Season
from epinet.analysis.scaling import Collapse
from epinet.plots.marks import draw_averages, error_bars, explain_deaths
from epinet.plots.style import COLORS, THEORY, Axes, legend, look, look_of, new_figure, place_label, symbol
from epinet.storage.result import StoredResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_collapse(
    panel: Axes, result: StoredResult, param: str, observable: str, size: str, fit: Collapse, order: Sequence[Any] = ()
) -> None:
    """The fitted points, with a few beyond them shown faintly."""
    assert fit.window is not None
    sizes, x, length = curves.sorted_axis(result, size).tolist(), symbol(param), symbol(size)
    for i, value in enumerate(sizes):
        along, mean, sem = curves.curve(result, observable, param, {**fit.place, size: value})
        scaled, factor = ((along - fit.critical.value) * value**fit.one_over_nu.value, value**fit.beta_over_nu.value)
        near = np.convolve(fit.window[i], np.ones(5))[2:-2] > 0
        for shown, extra in (
            (fit.window[i], {"label": place_label({size: value})}),
            (near & ~fit.window[i], {"alpha": 0.25}),
        ):
            style = look_of(value, order, sizes) | extra
            error_bars(panel, scaled[shown], factor * mean[shown], factor * sem[shown], linestyle="none", **style)
    error_bars(panel, [], [], [], label="outside the fit", linestyle="none", marker="o", color="black", alpha=0.25)
    panel.set(
        xlabel=rf"$({x} - {{{x}}}_c)\,{length}^{{1/\nu}}$",
        ylabel=rf"${symbol(observable)}\;{length}^{{\beta/\nu}}$",
        yscale="log",
    )
    lines = [rf"${{{x}}}_c$ = {fit.critical}", rf"$1/\nu$ = {fit.one_over_nu}", rf"$\beta/\nu$ = {fit.beta_over_nu}"]
    legend(panel, title="\n".join(lines), title_fontsize=9, alignment="left")


def collapse_figure(result: StoredResult, param: str, observable: str, size: str, fits: list[Collapse]) -> "Figure":
    figure, panels = new_figure(len(fits), 2, (10.5, 0.4 + 4 * len(fits)), result.title)
    sizes = curves.sorted_axis(result, size).tolist()
    for fit, left, right in zip(fits, panels[::2], panels[1::2], strict=True):
        for i, value in enumerate(sizes):
            style = look(i, len(sizes)) | {"label": place_label({size: value})}
            draw_averages(left, result, observable, param, {**fit.place, size: value}, **style)
        left.axvline(fit.critical.value, label="critical point", **THEORY)
        left.set_title(place_label(fit.place), loc="left", fontsize=10)
        explain_deaths(left)
        legend(left)
        draw_collapse(right, result, param, observable, size, fit)
    return figure


def _draw_season(panel: Axes, season: Season, curve: Curve) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    starts, days, cases = np.array([(c.start.toordinal(), c.days, c.cases) for c in season.counts]).T
    first, usual = season.counts[0], float(np.median(days))

    def along(start: Any, length: Any) -> Any:
        return first.when(start) if first.unit else start + length / 2 - date(1970, 1, 1).toordinal()

    panel.plot(
        along(starts, days),
        cases * usual / days if np.ptp(days) > 3 else cases,
        "o",
        color=COLORS[0],
        markersize=3.5,
        label="reported",
    )
    heading = f"{season.name}: not fitted"
    if not math.isnan(season.p_j.value):
        fine = np.linspace(starts[0] - usual, starts[-1] + usual, 400)
        expected = season.expected(curve, fine, usual)
        panel.plot(along(fine, usual), expected, color=COLORS[1], linewidth=1.3, label="Eqs. 7 and 8")
        heading = f"{season.name}, $R^2$ = {season.r_squared:.2f}\n$p_j$ = {season.p_j}"
    panel.set_title(heading, fontsize=9, loc="left")
    if not first.unit:
        panel.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    panel.tick_params(labelsize=8)


def seasons_figure(seasons: list[Season], curve: Curve, title: str, counted: str = "cases") -> "Figure":
    columns = min(len(seasons), 3 if len(seasons) < 13 else 5)
    rows = math.ceil(len(seasons) / columns)
    figure, panels = new_figure(rows, columns, (3 + 2.8 * columns, 1.8 + 2.3 * rows), title)
    for panel in panels[len(seasons) :]:
        panel.set_visible(False)
    for panel, season in zip(panels, seasons, strict=False):
        _draw_season(panel, season, curve)
    usual = int(np.median([count.days for count in seasons[-1].counts]))
    period = {1: "day", 7: "week"}.get(usual, "month" if 28 <= usual <= 31 else f"{usual} days")
    figure.supylabel(f"{counted} per {period}" if period != "day" else counted, fontsize=10)
    figure.supxlabel(period if seasons[0].counts[0].unit else "date", fontsize=10)
    legend(panels[0], fontsize=8)
    return figure
