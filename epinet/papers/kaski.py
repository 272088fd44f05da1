"""The figures of Kaski and Saramäki."""

import math
from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import numpy as np

from epinet.analysis import fit
from epinet.analysis.bootstrap import mean_of
from epinet.analysis.curves import points_along
from epinet.analysis.summaries import averages_by_config
from epinet.analysis.table import Rows
from epinet.analysis.threshold import threshold_at
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.inputs.counts import Count
from epinet.inputs.parameters import count_of
from epinet.models import analytic
from epinet.models.base import INFECTED, RECOVERED, SUSCEPTIBLE
from epinet.papers.claims import CLOSELY, ROUGHLY, Claim, about, close_to, every, listed, mean_at
from epinet.papers.paper import Drawing, Figure, Sources
from epinet.plots.fits import seasons_figure
from epinet.plots.marks import draw_averages, error_bars, interval_bars
from epinet.plots.overlays import series_theory
from epinet.plots.style import COLORS, THEORY, Axes, axis_label, legend, look, new_figure, place_label
from epinet.storage.result import StoredResult

TITLE = "Kaski and Saramäki: Modeling epidemics with dynamic small-world networks"
_STATES = {
    SUSCEPTIBLE: ("susceptible", "white"),
    INFECTED: ("infected", COLORS[1]),
    RECOVERED: ("recovered", "#999999"),
}
_SEASONS = date(1996, 7, 1), date(2002, 6, 30)


def _fig1(sources: Sources) -> Drawing:
    from epinet.execution.single import workspace_at

    experiment = sources.experiment("kaski_fig1")
    n, steps = experiment.fixed["n"], range(experiment.fixed["measure"] + 1)
    history = [workspace_at(experiment, step).states for step in steps]
    ring = np.exp(2j * np.pi * (np.arange(n + 1) - history[0].argmax()) / n) * 1j
    picture, panels = new_figure(1, len(history), (2.3 * len(history), 2.9))
    for step, panel, states in zip(steps, panels, history, strict=True):
        panel.plot(ring.real, ring.imag, color="black", linewidth=0.8, zorder=0)
        for state, (name, color) in _STATES.items():
            nodes = ring[:-1][states == state]
            panel.plot(nodes.real, nodes.imag, "o", markersize=9, color=color, markeredgecolor="black", label=name)
        was = history[max(step - 1, 0)]
        beside = np.roll(was == INFECTED, 1) | np.roll(was == INFECTED, -1)
        jumped = ring[:-1][(was == SUSCEPTIBLE) & (states == INFECTED) & ~beside]
        halo: dict[str, Any] = {"markersize": 16, "markerfacecolor": "none", "markeredgewidth": 2, "color": COLORS[0]}
        panel.plot(jumped.real, jumped.imag, "o", label="reached by a jump", **halo)
        panel.set(aspect="equal", title=f"$t$ = {step}", xlim=(-1.15, 1.15), ylim=(-1.15, 1.15))
        panel.set_axis_off()
    picture.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    rows = [
        {"time": step, "node": node, "state": _STATES[state][0]}
        for step, states in enumerate(history)
        for node, state in enumerate(states.tolist())
    ]
    return Drawing(
        picture, "The first steps of one real run. Circles mark new cases with no infected neighbour.", rows, []
    )


def _fig2(sources: Sources) -> Drawing:
    result = sources.result("kaski_fig2")
    p_r = result.experiment.fixed["p_r"]
    found = {p_s: threshold_at(result, "p_j", "attack_rate", 0.2, p_s=p_s) for p_s in result.axes["p_s"].tolist()}
    expected = {p_s: float(analytic.jump_threshold(p_s, p_r)) for p_s in found}
    picture, (panel,) = new_figure()
    interval_bars(panel, list(found), list(found.values()), linestyle="none", label="simulation", **look(0))
    fine = np.linspace(0.09, 1, 200)
    panel.plot(fine, analytic.jump_threshold(fine, p_r), label="Eq. 5", **THEORY)
    panel.set(xlabel=axis_label("p_s"), ylabel="threshold $p_{j,c}$", ylim=(0, None))
    legend(panel, loc="lower left")
    inset = panel.inset_axes((0.47, 0.45, 0.5, 0.5))
    draw_averages(inset, result, "attack_rate", "p_j", {"p_s": 0.4}, **look(1) | {"markersize": 3})
    inset.axvline(expected[0.4], **THEORY)
    inset.axhline(0.2, color="#999999", linewidth=0.6)
    inset.set(xlim=(0, 0.06), xlabel="$p_j$", ylabel=r"$n_\mathrm{max}$")
    inset.text(0.04, 0.88, "$p_s$ = 0.4", transform=inset.transAxes)
    ratios = {p_s: found[p_s].over(expected[p_s]) for p_s in found}
    ranges = {
        "for p_s from 0.2 to 0.9": {p_s: ratio for p_s, ratio in ratios.items() if p_s >= 0.2},
        "at p_s = 0.1, where p_j is no longer small": {0.1: ratios[0.1]},
    }
    claims = [
        Claim(
            f"The threshold follows Eq. 5 {where}",
            "ratio 1",
            "simulation over Eq. 5: " + listed("p_s", part),
            f"the p_j at which the size passes 0.2 is within {ROUGHLY:.0%} of Eq. 5",
            every(close_to(ratio, 1) for ratio in part.values()),
        )
        for where, part in ranges.items()
    ]
    with_first = {p_s: found[p_s].over(1 / (1 / expected[p_s] + 1 / p_r)) for p_s in found}
    claims[1] = claims[1].because(
        "Eq. 5 counts the cases that a jump causes to either side, 2p_s/((1 − p_s)p_r), and leaves out the one that "
        "the jump reached, which matters when p_s is small. With it, the threshold is 1/(1/Eq. 5 + 1/p_r), and the "
        f"simulation over that is {listed('p_s', with_first)} (`kaski_fig2`). A size of 0.2 is reached a little above "
        "the threshold."
    )
    rows = [
        {"p_s": p_s, "threshold": t.value, "low": t.low, "high": t.high, "eq_5": expected[p_s]}
        for p_s, t in found.items()
    ]
    return Drawing(
        picture,
        "The p_j at which the mean size passes 0.2, with 95% intervals. The inset shows the size at p_s = 0.4, with "
        "that level in grey and Eq. 5 dashed.",
        rows,
        claims,
    )


def _ever_infected(panel: Axes, result: StoredResult, axis: str, shared_theory: bool) -> tuple[Rows, list[Array]]:
    """Draw n(t) for each value of the axis, with Eqs. 7 and 8. Returns the rows, and the theory at every step."""
    values, simulated = result.axes[axis].tolist(), result.series("ever_infected")
    time = result.time[: np.argmax(simulated.min(axis=0) > 0.999) or None]
    rows: Rows = []
    expected = [series_theory(result, i, result.time)["ever_infected"] for i in range(len(values))]
    for i, value in enumerate(values):
        stride = 3 * len(values) if shared_theory else 6
        shown = np.arange(3 * i * shared_theory, len(time), stride)
        panel.plot(
            time[shown],
            simulated[i, shown],
            linestyle="none",
            markersize=4,
            label=place_label({axis: value}),
            **look(i),
        )
        if i == len(values) - 1 or not shared_theory:
            panel.plot(time, expected[i][: len(time)], label="Eqs. 7 and 8" * (i == len(values) - 1), **THEORY)
        rows += [
            {axis: value, "time": time[t], "ever_infected": simulated[i, t], "theory": expected[i][t]} for t in shown
        ]
    panel.set(xlabel="time $t$ (steps)", ylabel="fraction ever infected $n(t)$")
    legend(panel, loc="upper left" if shared_theory else "lower right")
    return rows, expected


def _fig3(sources: Sources) -> Drawing:
    result = sources.result("kaski_fig3")
    picture, (panel,) = new_figure()
    rows, expected = _ever_infected(panel, result, "p_j", shared_theory=False)
    ratios = {}
    for p_j, curve in zip(result.axes["p_j"].tolist(), expected, strict=True):
        theirs = float(np.interp(0.95, curve, result.time))
        ratios[p_j] = mean_at(result, "saturation_time", p_j=p_j).over(theirs)
    gap = np.abs(result.series("ever_infected") - expected).max()
    claim = Claim(
        "Eqs. 7 and 8 match the simulation very well",
        "ratio 1",
        f"simulation over theory: {listed('p_j', ratios)}. The largest gap in n(t) is {gap:.3f}",
        f"the time to reach n = 0.95 is within {CLOSELY:.0%} of the equations' at every p_j",
        every(close_to(ratio, 1, CLOSELY) for ratio in ratios.values()),
    )
    return Drawing(picture, "The mean of all runs, against the rate equations.", rows, [claim])


def _paper_saturation(n0: Array | float) -> Array:
    return np.asarray(-35.8 * np.log10(n0) - 19.0)


def _fig4(sources: Sources) -> Drawing:
    result, sizes = sources.result("kaski_fig4"), sources.result("kaski_fig4_sizes")
    picture, (left, right) = new_figure(1, 2, (10, 4.2))
    fractions, ratios = result.axes["initial_fraction"].tolist(), []
    for i, n in enumerate(result.axes["n"].tolist()):
        n0 = np.array([count_of(fraction, n) / n for fraction in fractions])
        points = points_along(result, ["initial_fraction"], {"n": n})
        mean, sem = (of("saturation_time").ravel()[points] for of in (result.mean, result.sem))
        error_bars(left, n0, mean, sem, linestyle="none", label=place_label({"n": n}), **look(i))
        for fraction, theirs in zip(fractions, _paper_saturation(n0).tolist(), strict=True):
            ratios.append(mean_at(result, "saturation_time", n=n, initial_fraction=fraction).over(theirs))
    left.plot(n0, _paper_saturation(n0), label=r"$-35.8\,\log_{10} n_0 - 19.0$", **THEORY)
    left.set(xscale="log", xlabel="initial fraction $n_0$", ylabel="saturation time $t_f$ (steps)")
    legend(left)
    _ever_infected(right, sizes, "n", shared_theory=True)
    times = {n: mean_at(sizes, "saturation_time", n=n) for n in sizes.axes["n"].tolist()}
    claims = [
        Claim(
            "t_f = −35.8 log₁₀ n₀ − 19.0",
            "ratio 1",
            f"simulation over the formula: from {min(ratios)} to {max(ratios)}",
            f"t_f is within {CLOSELY:.0%} of the formula at every size and n₀",
            every(close_to(ratio, 1, CLOSELY) for ratio in ratios),
        ),
        Claim(
            "The dynamics do not depend on size",
            "no dependence",
            "t_f: " + listed("N", times),
            f"t_f at every size is within {CLOSELY:.0%} of that at the largest",
            every(close_to(time, times[max(times)].value, CLOSELY) for time in times.values()),
        ),
    ]
    rows = averages_by_config(result, sizes)
    return Drawing(picture, "(a) p_j = 0.008. (b) p_j = 0.005 and n₀ = 10⁻⁴.", rows, claims)


def _monthly(counts: list[Count]) -> list[Count]:
    """Each month's sum, as the height of the curve in the middle of the month. A week counts where its middle lies."""
    sums: Counter[date] = Counter()
    for count in counts:
        sums[(count.start + timedelta(count.days // 2)).replace(day=15)] += round(count.cases)
    return [Count(middle, 1, cases, dated=middle) for middle, cases in sorted(sums.items())]


def _monthly_reading(counts: list[Count]) -> Claim:
    seasons = fit.fit_seasons(_monthly(counts), fit.Curve(), 7, *_SEASONS)
    text = "p_j ≈ 0.0075 a day, with the curve laid over monthly sums as in the paper"
    how = "the mean of all seasons' p_j, with the interval from their scatter,"
    claim = about(text, 0.0075, mean_of(np.array([season.p_j.value for season in seasons])), how)
    each = "; ".join(f"{season.name}: {season.p_j.value:.4f}" for season in seasons)
    return replace(claim, measured=f"{claim.measured}. {each}").in_hindsight()


def _fig5(sources: Sources) -> Drawing:
    seasons = fit.fit_seasons(sources.flu_counts, fit.Curve(), 7, *_SEASONS)
    if math.isnan((mean := fit.mean_p_j(seasons)).value):
        raise InputError(
            f"{sources.flu_data}: has no season from 1996-97 to 2001-02 that can be fitted. Download those years."
        )
    title = "Influenza A in Finland. Data: WHO FluNet"
    picture = seasons_figure(seasons, fit.Curve(), title, "detections")
    claim = about("p_j ≈ 0.0075 a day", 0.0075, mean, "the mean of the seasons' p_j").because(
        "The paper lays the curve over monthly sums. A sum over a month is wider than the wave itself, and a wider "
        "curve has a lower p_j. Read that way, the same counts give the value in the second row."
    )
    caption = (
        "Counts from WHO FluNet (World Health Organization), each season fitted on its own. They are for the "
        "paper's country, virus and seasons, but are not its monthly series. Unreported weeks are left out."
    )
    return Drawing(picture, caption, fit.season_rows(seasons), [claim, _monthly_reading(sources.flu_counts)])


FIGURES = {
    "kaski_fig1": Figure("one small ring over its first steps", _fig1, ("kaski_fig1",)),
    "kaski_fig2": Figure("the threshold of p_j against p_s", _fig2, ("kaski_fig2",)),
    "kaski_fig3": Figure("n(t) against Eqs. 7 and 8", _fig3, ("kaski_fig3",)),
    "kaski_fig4": Figure(
        "saturation time against n₀, and n(t) for four sizes", _fig4, ("kaski_fig4", "kaski_fig4_sizes")
    ),
    "kaski_fig5": Figure("six Finnish influenza seasons, fitted", _fig5, ()),
}
