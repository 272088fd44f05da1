"""The figures of Bernardino, Nunes and Telo da Gama."""

import math
from typing import Any

import numpy as np

from epinet.analysis.bootstrap import Estimate
from epinet.analysis.curves import curve
from epinet.analysis.summaries import averages_by_config
from epinet.analysis.table import Rows
from epinet.analysis.threshold import threshold_at
from epinet.models import analytic
from epinet.papers.claims import ROUGHLY, Claim, close_to, every, listed, mean_at, within
from epinet.papers.paper import Drawing, Figure, Sources
from epinet.plots.marks import draw_averages, error_bars, explain_deaths, interval_bars
from epinet.plots.style import COLORS, THEORY, Axes, axis_label, legend, look, new_figure, place_label
from epinet.storage.result import StoredResult

TITLE = "Bernardino, Nunes and Telo da Gama: Endemic persistence and percolation transition on small-world networks"
_LEVELS = (0.2, 0.5, 0.8)
_P = "small-world parameter $p$"
_BOND_READINGS = ("bond = βτ/12 = 0.88", "bond = 1 − exp(−0.88)")
_GIANT = 0.05  # of the occupied sites: from here on, the largest cluster is taken to be the giant one
_THRESHOLD = "percolation threshold"
_WHY_LINES = (
    "A line of outbreaks of 0.2 or more lies well above the percolation threshold, since the mean outbreak grows "
    "only as the square of the giant cluster. With bond = 0.88, s* follows the threshold itself, which is the "
    "poster's conclusion: see the row marked † (`bernardino_percolation`). Why the poster's lines lie lower than "
    "these is not known."
)

Lines = dict[float, dict[float, Estimate]]  # by level, then by p


def _nested(index: int) -> dict[str, Any]:
    """Curves that coincide all stay in sight: each is smaller than the one before."""
    return {
        "markersize": 10 - 3.5 * index,
        "markerfacecolor": "none",
        "linewidth": 3 - index,
        **look(index),
        "marker": "o",
    }


def _survival_panel(panel: Axes, result: StoredResult, axis: str, reading: str) -> Claim:
    horizon = result.experiment.fixed["measure"]
    ended = result.runs("extinction_time")
    for i, days in enumerate((horizon // 10, horizon // 4, horizon)):
        share = (~(ended <= days)).mean(axis=-1)
        error = np.sqrt(share * (1 - share) / (ended.shape[-1] - 1))
        error_bars(panel, result.axes[axis], share, error, label=f"{days:,} days", **_nested(i))
    panel.set(xscale="log", xlabel=_P, ylabel=axis_label("survival"))
    panel.set_title(reading, loc="left", fontsize=10)
    legend(panel)
    start, middle, end = (threshold_at(result, axis, "survival", level) for level in (0.1, 0.5, 0.9))
    width = Estimate(end.value / start.value, end.low / start.high, end.high / start.low)
    return Claim(
        f"A narrow transition to persistence at intermediate p, with {reading}",
        "narrow, intermediate",
        f"half survive at p = {middle}; from 10% to 90% takes a factor of {width} in p",
        "half survive at a p between 0.01 and 0.5, and that factor is below 3",
        every([within(middle, 0.01, 0.5), within(width, high=3)]),
    )


def _fig1(sources: Sources) -> Drawing:
    contacts, rewired = sources.result("bernardino_fig1"), sources.result("bernardino_rewired")
    picture, (left, right) = new_figure(1, 2, (10, 4.2), sharey=True)
    claims = [
        _survival_panel(left, contacts, "p_long", "p as the share of long-range contacts"),
        _survival_panel(right, rewired, "p", "p as the share of rewired links"),
    ]
    rows = averages_by_config(contacts, rewired)
    return Drawing(picture, "Survival from a cold start, in both readings of the poster's p.", rows, claims)


def _percolation_lines(result: StoredResult, levels: tuple[float, ...]) -> list[Lines]:
    """The site occupation at which outbreaks reach each level, for each reading of `bond`."""
    return [
        {
            level: {
                p: threshold_at(result, "site", "outbreak", level, p=p, bond=bond) for p in result.axes["p"].tolist()
            }
            for level in levels
        }
        for bond in result.axes["bond"].tolist()
    ]


def _giant_lines(result: StoredResult) -> list[dict[float, Estimate]]:
    return [
        {p: threshold_at(result, "site", "giant", _GIANT, p=p, bond=bond) for p in result.axes["p"].tolist()}
        for bond in result.axes["bond"].tolist()
    ]


def _at_the_threshold(text: str, name: str, ratios: dict[float, Estimate]) -> Claim:
    return Claim(
        f"{text} the percolation threshold itself, with {_BOND_READINGS[0]}",
        "ratio 1",
        "s* over the threshold: " + listed(name, ratios),
        f"s* is within {ROUGHLY:.0%} of the occupation at which the largest cluster holds {_GIANT:.0%} of the "
        "occupied sites",
        every(close_to(ratio, 1) for ratio in ratios.values()),
    ).in_hindsight()


def _line_rows(readings: list[Lines]) -> Rows:
    return [
        {"curve": f"outbreak {level}, {reading}", "p": p, "s": site.value, "low": site.low, "high": site.high}
        for reading, lines in zip(_BOND_READINGS, readings, strict=True)
        for level, line in lines.items()
        for p, site in line.items()
    ]


def _line_at(line: dict[float, Estimate], p: float) -> float:
    return float(np.interp(math.log(p), np.log(list(line)), [site.value for site in line.values()]))


def _steady_states(result: StoredResult, **place: float) -> dict[float, Estimate]:
    """s* wherever at least two runs survive."""
    found = {p: mean_at(result, "susceptible", p_long=p, **place) for p in result.axes["p_long"].tolist()}
    return {p: state for p, state in found.items() if not math.isnan(state.low)}


def _fig2(sources: Sources) -> Drawing:
    result = sources.result("bernardino_fig2")
    readings = _percolation_lines(sources.result("bernardino_percolation"), _LEVELS)
    steady, fixed = _steady_states(result), result.experiment.fixed
    picture, panels = new_figure(1, 2, (10.5, 4.6), sharey=True)
    claims = []
    giants = _giant_lines(sources.result("bernardino_percolation"))
    for panel, reading, lines, giant in zip(panels, _BOND_READINGS, readings, giants, strict=True):
        interval_bars(panel, list(giant), list(giant.values()), color=COLORS[1], marker=".", label=_THRESHOLD)
        low, _, high = ([site.value for site in lines[level].values()] for level in _LEVELS)
        panel.fill_between(list(lines[0.5]), low, high, color="#eeeeee", zorder=0, label="the critical region")
        for i, (level, line) in enumerate(lines.items()):
            style = {"color": COLORS[i + 2], "marker": ".", "label": f"percolation: outbreaks of {level}"}
            interval_bars(panel, list(line), list(line.values()), **style)
        draw_averages(panel, result, "susceptible", "p_long", {}, label="$s^*$ of the automaton", **look(0))
        mixed = analytic.endemic_equilibrium(fixed["beta"], 1 / fixed["tau_i"], fixed["mu"])[0]
        panel.axhline(mixed, label="$s^*$ when well mixed", **THEORY)
        panel.set(xscale="log", xlabel=_P, ylabel="susceptible fraction $s^*$, or site occupation", ylim=(0.07, 0.46))
        panel.set_title(reading, loc="left", fontsize=10)
        inside = {p: within(state, _line_at(lines[0.2], p), _line_at(lines[0.8], p)) for p, state in steady.items()}
        ends = [
            f"s* = {steady[p]} at p = {p:g}, where the 0.2 line is at {_line_at(lines[0.2], p):.3f}" for p in steady
        ]
        claims.append(
            Claim(
                f"s* lies in the critical region, with {reading}",
                "between the 0.2 and 0.8 lines",
                "; ".join(
                    [
                        f"inside at {sum(map(bool, inside.values()))} of {len(inside)} values of p",
                        *ends[:1],
                        *ends[1:][-1:],
                    ]
                ),
                "s* is between those lines at every p at which two runs or more survive",
                every(inside.values()),
            ).because(_WHY_LINES)
        )
    ratios = {p: state.over(_line_at(giants[0], p)) for p, state in steady.items()}
    claims.append(_at_the_threshold("s* follows", "p", ratios))
    for panel in panels:
        explain_deaths(panel)
    panels[1].set(ylabel="")
    picture.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False, fontsize=9
    )
    rows = _line_rows(readings)
    rows += [{"curve": _THRESHOLD, "p": p, "s": s.value, "low": s.low, "high": s.high} for p, s in giants[0].items()]
    rows += [{"curve": "automaton", "p": p, "s": s.value, "low": s.low, "high": s.high} for p, s in steady.items()]
    return Drawing(
        picture, "The steady state as p is lowered from 1, beside percolation in both readings.", rows, claims
    )


def _extinction_point(result: StoredResult, mu: float) -> tuple[Estimate, Estimate]:
    """The p at which half of the runs survive, and s* at the nearest swept p that has survivors."""
    point, steady = threshold_at(result, "p_long", "survival", 0.5, mu=mu), _steady_states(result, mu=mu)
    if math.isnan(point.value) or not steady:
        return Estimate(), Estimate()
    return point, steady[min(steady, key=lambda p: abs(p - point.value))]


def _fig3(sources: Sources) -> Drawing:
    result = sources.result("bernardino_fig3")
    readings = _percolation_lines(sources.result("bernardino_percolation"), (0.5,))
    points = {mu: _extinction_point(result, mu) for mu in result.axes["mu"].tolist()}
    picture, (panel,) = new_figure(size=(10, 4.6))
    claims = []
    for reading, lines, dashes in zip(_BOND_READINGS, readings, ("-", "--"), strict=True):
        line = lines[0.5]
        style = {"color": "black", "linestyle": dashes, "label": f"outbreaks of 0.5, {reading}"}
        interval_bars(panel, list(line), list(line.values()), **style)
        ratios = {mu: state.over(_line_at(line, p.value)) for mu, (p, state) in points.items()}
        claims.append(
            Claim(
                f"Extinction is near the critical line, with {reading}",
                "ratio 1",
                "s* over the line: " + listed("μ", ratios),
                f"where half of the runs survive, s* is within {ROUGHLY:.0%} of the 0.5 line, for each μ",
                every(close_to(ratio, 1) for ratio in ratios.values()),
            ).because(_WHY_LINES)
        )
    giant = _giant_lines(sources.result("bernardino_percolation"))[0]
    interval_bars(
        panel,
        list(giant),
        list(giant.values()),
        color="#777777",
        linestyle=":",
        label=f"{_THRESHOLD}, {_BOND_READINGS[0]}",
    )
    ratios = {mu: state.over(_line_at(giant, p.value)) for mu, (p, state) in points.items()}
    claims.append(_at_the_threshold("Extinction is near", "μ", ratios))
    panel.plot([], [], color="#777777", linewidth=0.7, label="$s^*(p)$ of the survivors, for each $\\mu$")
    rows = _line_rows(readings)
    for i, (mu, (p, state)) in enumerate(points.items()):
        x, steady, _ = curve(result, "susceptible", "p_long", {"mu": mu})
        panel.plot(x, steady, color=COLORS[i], linewidth=0.7, alpha=0.6)
        spread, label = [[p.value - p.low], [p.high - p.value]], f"extinction, {place_label({'mu': mu})}"
        interval_bars(panel, [p.value], [state], xerr=spread, label=label, linestyle="none", markersize=7, **look(i))
        rows.append(
            {"curve": f"extinction, mu {mu:g}", "p": p.value, "s": state.value, "low": state.low, "high": state.high}
        )
    panel.set(xscale="log", xlabel=_P, ylabel="susceptible fraction $s^*$, or site occupation", ylim=(0.08, 0.42))
    legend(panel, loc="center left", bbox_to_anchor=(1, 0.5))
    caption = "The points at which half of the runs survive, with 95% intervals. Thin lines are s*(p) of the survivors."
    return Drawing(picture, caption, rows, claims)


FIGURES = {
    "bernardino_fig1": Figure("survival against p", _fig1, ("bernardino_fig1", "bernardino_rewired")),
    "bernardino_fig2": Figure("s*(p) and the percolation lines", _fig2, ("bernardino_fig2", "bernardino_percolation")),
    "bernardino_fig3": Figure(
        "the extinction points for three μ", _fig3, ("bernardino_fig3", "bernardino_percolation")
    ),
}
