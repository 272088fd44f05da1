"""The figures of Kuperman and Abramson."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from epinet.analysis.bootstrap import Estimate, interval, resampled_means
from epinet.analysis.curves import curve, points_along
from epinet.analysis.scaling import collapse_at
from epinet.analysis.summaries import averages, averages_by_config
from epinet.analysis.table import Rows
from epinet.analysis.threshold import REPLICATES, threshold_at
from epinet.compiled.jit import Array
from epinet.models import analytic
from epinet.papers import kuperman_transition
from epinet.papers.claims import CLOSELY, Claim, about, close_to, every, listed, mean_at, rising, trend, within
from epinet.papers.kuperman_transition import SIZES
from epinet.papers.paper import Drawing, Figure, Sources
from epinet.plots.fits import draw_collapse
from epinet.plots.marks import draw_averages, draw_family, error_bars
from epinet.plots.style import THEORY, axis_label, legend, look, look_of, new_figure, place_label
from epinet.storage.result import StoredResult

TITLE = "Kuperman and Abramson: Small world effect in an epidemiological model"
QUIET, SYNCHRONIZED = (0.05, 0.2)  # sigma below the one is a fluctuating fixed point; above the other, a clear cycle
ONSET = 0.1  # the sigma at which curves are compared
_FIRST_WAVE = 20  # steps, after which the second has begun
_ONE_STEP_LESS = "in another reading: τ_I = 3, as if a case were infectious one step less"
_WHY_TAU = (
    "The paper's numbers fit a case that infects for three steps, where its text says four. With τ_I = 3, mean "
    "infection grows with p (`kuperman_fig1_tau3`) and the transition moves to the paper's p_c (`kuperman_tau3`). "
    "Whether the authors' program counted so is not known."
)


def stacked_series(
    result: StoredResult, axis: str, windows: list[tuple[Array, Array]], label: str, order: Sequence[Any] = ()
) -> tuple[Any, Rows]:
    """One panel for each value of the axis, with a (time, infected) window of its first run."""
    values = result.axes[axis].tolist()
    picture, panels = new_figure(len(values), 1, (6.8, 0.8 + 1.6 * len(values)), sharex=True, sharey=True)
    rows: Rows = []
    for panel, value, (time, infected) in zip(panels, values, windows, strict=True):
        panel.plot(time, infected, color=look_of(value, order, values)["color"], linewidth=1)
        panel.set_title(place_label({axis: value}), loc="left", fontsize=10)
        rows += [{axis: value, "time": t, "infected": y} for t, y in zip(time.tolist(), infected.tolist(), strict=True)]
    panels[-1].set(xlabel=label, ylim=(0, None), xmargin=0)
    picture.supylabel(r"infected fraction $n_\mathrm{inf}$", fontsize=10)
    return picture, rows


def _endemic_then_oscillating(text: str, result: StoredResult, **place: Any) -> Claim:
    low, high = (mean_at(result, "sigma", p=p, **place) for p in (0.01, 0.9))
    criterion = f"σ is below {QUIET} at p = 0.01 and above {SYNCHRONIZED} at p = 0.9"
    outcome = every([within(low, high=QUIET), within(high, low=SYNCHRONIZED)])
    return Claim(text, "a fixed point, then a cycle", "σ " + listed("p", {0.01: low, 0.9: high}), criterion, outcome)


def _by_infectious_time(result: StoredResult, observable: str) -> dict[int, Estimate]:
    return {tau_i: mean_at(result, observable, tau_i=tau_i) for tau_i in result.axes["tau_i"].tolist()}


def _amplest_near_equal_times(result: StoredResult) -> Claim:
    sigma = {tau_i: own for tau_i, own in _by_infectious_time(result, "sigma").items() if own.low == own.low}
    near = max((own for tau_i, own in sigma.items() if 0.5 <= tau_i / (13 - tau_i) <= 2), default=Estimate())
    others = [own for tau_i, own in sigma.items() if not 0.5 <= tau_i / (13 - tau_i) <= 2]
    return Claim(
        "Oscillations are amplest near τ_I/τ_R = 1",
        "near 1",
        "σ at p = 0.9, with τ_I + τ_R = 13: " + listed("τ_I", sigma),
        "σ is largest at a ratio between 1/2 and 2",
        every(rising([own, near]) for own in others),
    )


def _vanishing_far_from_them(result: StoredResult) -> Claim:
    sigma, survival = (_by_infectious_time(result, name) for name in ("sigma", "survival"))
    ends = {tau_i: sigma[tau_i] if survival[tau_i].value else "all runs died out" for tau_i in (min(sigma), max(sigma))}
    return Claim(
        "They vanish far from that ratio",
        "no oscillation",
        listed("τ_I", ends),
        f"at τ_I/τ_R = 1/12 and 12, σ is below {QUIET} or every run dies out",
        every(within(sigma[tau_i], high=QUIET) if survival[tau_i].value else True for tau_i in ends),
    )


def _by_start(result: StoredResult, name: str) -> dict[float, Estimate]:
    return {start: mean_at(result, name, initial_fraction=start) for start in result.axes["initial_fraction"].tolist()}


def _same_from_any_start(result: StoredResult) -> Claim:
    sigma, survival = _by_start(result, "sigma"), _by_start(result, "survival")
    return Claim(
        "Other initial conditions change nothing",
        "no change",
        f"σ at p = 0.9: {listed('n_inf(0)', sigma)}",
        f"in the runs that survive, σ is within {CLOSELY:.0%} of that from n_inf(0) = 0.1",
        every(close_to(own, sigma[0.1].value, CLOSELY) for start, own in sigma.items() if survival[start].value),
    )


def _lasting_from_any_start(result: StoredResult) -> Claim:
    survival = _by_start(result, "survival")
    troughs = result.series("infected")[:, :_FIRST_WAVE].min(axis=1) * result.population
    cases = {start: f"{trough:.2g}" for start, trough in zip(survival, troughs, strict=True) if start >= 0.1}
    why = (
        "A large start infects nearly everyone at once, and the wave ends before the first cases are susceptible "
        f"again. The mean number of cases then falls to {listed('n_inf(0)', cases)} (`kuperman_start`). "
        "The paper does not say which starts it tried."
    )
    claim = Claim(
        "The same, for whether the disease lasts",
        "no change",
        f"survival at p = 0.9: {listed('n_inf(0)', survival)}",
        "most runs survive from each start",
        every(within(own, 0.5) for own in survival.values()),
    )
    return claim.because(why).in_hindsight()


def _fig1(sources: Sources) -> Drawing:
    result = sources.result("kuperman_fig1")
    windows = [(result.time[-401:], own[0, -401:]) for own in result.series_runs("infected")]
    picture, rows = stacked_series(result, "p", windows, "time $t$ (steps)")
    period = mean_at(result, "period", p=0.9)
    infected = {p: mean_at(result, "infected", p=p) for p in result.axes["p"]}
    other, ratios, starts = map(sources.result, ("kuperman_fig1_tau3", "kuperman_ratio", "kuperman_start"))
    shorter = {p: mean_at(other, "infected", p=p) for p in other.axes["p"]}
    claims = [
        _endemic_then_oscillating("Endemic at small p, oscillating at large p", result),
        Claim(
            "The period is longer than τ₀",
            "above 13",
            str(period),
            "the period at p = 0.9 is above 13",
            within(period, 13),
        ),
        trend("Mean infection grows with p", "rises", "p", infected, "the mean infected fraction").because(_WHY_TAU),
        trend(f"The same, {_ONE_STEP_LESS}", "rises", "p", shorter, "the mean infected fraction").in_hindsight(),
        _amplest_near_equal_times(ratios),
        _vanishing_far_from_them(ratios),
        _same_from_any_start(starts),
        _lasting_from_any_start(starts),
    ]
    return Drawing(picture, "The last 400 steps of one run at each p.", rows, claims)


def _fig2(sources: Sources) -> Drawing:
    result, fine, shorter = map(sources.result, ("kuperman_fig2", "kuperman_scaling", "kuperman_tau3"))
    fit, other = (collapse_at(data, "p", "sigma", "n", {}) for data in (fine, shorter))
    picture, (main, side) = new_figure(1, 2, (10.5, 4.4), width_ratios=[3, 2])
    draw_family(main, result, "sigma", "p", "n", SIZES)
    main.axvline(0.4, color="#777777", linestyle=":", linewidth=1, label="the paper's $p_c$")
    if fit.window is not None:
        main.axvline(fit.critical.value, label="$p_c$ from the collapse", **THEORY)
        draw_collapse(side, fine, "p", "sigma", "n", fit, SIZES)
    else:
        draw_family(side, fine, "sigma", "p", "n", SIZES)
    legend(main, loc="center right")
    sizes = result.axes["n"].tolist()
    below = {n: mean_at(result, "sigma", n=n, p=0.2) for n in sizes}
    above = {n: mean_at(result, "sigma", n=n, p=0.5) for n in sizes}
    sharper = Claim(
        "The transition is sharper in larger systems",
        "sharper",
        f"σ(0.2): {listed('N', below)}. σ(0.5): {listed('N', above)}",
        f"σ at p = 0.2 falls at each step in N, while σ at p = 0.5 stays above {SYNCHRONIZED}",
        every([rising(reversed(below.values())), *(within(sigma, SYNCHRONIZED) for sigma in above.values())]),
    )
    how = "the critical point of the finite-size collapse"
    claims = [
        sharper,
        about("p_c ≈ 0.4, with τ_I = 4 as printed", 0.4, fit.critical, how).because(_WHY_TAU),
        about(f"p_c ≈ 0.4, {_ONE_STEP_LESS}", 0.4, other.critical, how).in_hindsight(),
    ]
    caption = (
        "(a) σ over surviving runs. (b) The collapse of a finer sweep, with "
        f"1/ν = {fit.one_over_nu}, β/ν = {fit.beta_over_nu} and χ²/dof = {fit.misfit:.1f}."
    )
    rows = averages_by_config(result, fine, shorter)
    return Drawing(picture, caption, rows, claims)


def _fig3(sources: Sources) -> Drawing:
    result = sources.result("kuperman_fig3")
    picture, (panel,) = new_figure()
    draw_family(panel, result, "sigma", "p", "k")
    legend(panel)
    onsets = {k: threshold_at(result, "p", "sigma", ONSET, k=k) for k in result.axes["k"].tolist()}
    claim = trend("p_c falls with K", "falls", "K", onsets, f"the p at which σ passes {ONSET}")
    return Drawing(
        picture, "σ over surviving runs. At large K, runs die of their own synchrony.", averages(result), [claim]
    )


def _q(sources: Sources) -> Drawing:
    result = sources.result("kuperman_q")
    values = result.axes["q"].tolist()
    picture, panels = new_figure(2, 4, (11, 5.6), sharex=True, sharey=True)
    for panel, q in zip(panels, values, strict=False):
        for i, (name, label) in enumerate(
            (("sigma", "$\\sigma$ of the surviving runs"), ("survival", "share of runs surviving"))
        ):
            error_bars(panel, *curve(result, name, "p", {"q": q}), label=label, markersize=3.5, **look(i))
        panel.set_title(place_label({"q": q}), loc="left", fontsize=10)
        panel.tick_params(labelbottom=True)
    for panel in panels[len(values) :]:
        panel.set_visible(False)
    picture.supxlabel(axis_label("p"), fontsize=10)
    picture.legend(*panels[0].get_legend_handles_labels(), loc="center", bbox_to_anchor=(0.88, 0.3), frameon=False)
    survival = {q: float(curve(result, "survival", "p", {"q": q})[1][-1]) for q in values}
    weak = {q: mean_at(result, "sigma", q=q, p=1.0) for q in values if q < 0.2 and survival[q]}
    alive = {q: mean_at(result, "survival", q=q, p=1.0) for q in values if q >= 0.2 and q != 0.25}
    claims = [
        _endemic_then_oscillating("Near q = 0.2 it is like the main rule", result, q=0.2),
        Claim(
            "No regular oscillation for lower q",
            "irregular up to p = 1",
            "σ at p = 1: " + listed("q", weak),
            f"σ at p = 1 is below {SYNCHRONIZED} for each q below 0.2 with survivors",
            every(within(sigma, high=SYNCHRONIZED) for sigma in weak.values()),
        ),
        Claim(
            "Extinction from q = 0.3",
            "the disease dies out",
            "survival at p = 1: " + listed("q", alive),
            "at p = 1, most runs survive for q = 0.2, and most die for q of 0.3 or more",
            every(within(share, 0.5) if q == 0.2 else within(share, high=0.5) for q, share in alive.items()),
        ),
    ]
    return Drawing(
        picture,
        "The rule with a contagion probability q for each infected neighbour. There is no σ where all runs died.",
        averages(result),
        claims,
    )


def _clustering(sources: Sources) -> Drawing:
    result = sources.result("kuperman_clustering")
    picture, (left, right) = new_figure(1, 2, (10, 4.2))
    for i, (name, label) in enumerate((("clustering", "$C(p)/C(0)$"), ("path_length", "$L(p)/L(0)$"))):
        p, mean, sem = curve(result, name, "p", {})
        error_bars(left, p[1:], mean[1:] / mean[0], sem[1:] / mean[0], label=label, **look(i))
    fine = np.geomspace(p[1], 1, 200)
    left.plot(fine, analytic.clustering(3, fine) / analytic.clustering(3), label="$(1-p)^3$", **THEORY)
    left.set(xlabel=axis_label("p"), ylabel="relative to the ring")
    draw_averages(right, result, "clustering_std", "p", {}, **look(2))
    right.set(ylabel="standard deviation of $c_i$ over nodes")
    for panel in (left, right):
        panel.axvspan(0.1, 0.5, color="#eeeeee", zorder=0, label="the paper's crossover")
        panel.set(xscale="log", xlim=(p[1] / 1.3, 1.3))
        legend(panel)
    halved = threshold_at(result, "p", "clustering", float(analytic.clustering(3)) / 2)
    spreads = resampled_means(result, "clustering_std", points_along(result, ["p"], {}), REPLICATES)
    widest = interval(float(p[curve(result, "clustering_std", "p", {})[1].argmax()]), p[spreads.argmax(axis=1)])
    claims = [
        Claim(
            f"{text} between p = 0.1 and 0.5",
            "0.1 to 0.5",
            str(found),
            f"{how} lies in that range",
            within(found, 0.1, 0.5),
        )
        for text, found, how in (
            ("C falls", halved, "the p at which C is half of C(0)"),
            ("Its spread is widest", widest, "the swept p with the largest spread"),
        )
    ]
    return Drawing(picture, "Clustering, path length, and the spread of local clustering.", averages(result), claims)


FIGURES = {
    "kuperman_fig1": Figure(
        "the infected fraction over time, at three p",
        _fig1,
        ("kuperman_fig1", "kuperman_fig1_tau3", "kuperman_ratio", "kuperman_start"),
    ),
    "kuperman_fig2": Figure("σ(p) for four sizes", _fig2, ("kuperman_fig2", "kuperman_scaling", "kuperman_tau3")),
    "kuperman_fig3": Figure("σ(p) for K = 3, 5 and 10", _fig3, ("kuperman_fig3",)),
    "kuperman_q": Figure("σ and survival over p and q", _q, ("kuperman_q",)),
    "kuperman_clustering": Figure("C(p), its spread, and L(p)", _clustering, ("kuperman_clustering",)),
    "kuperman_transition": kuperman_transition.FIGURE,
}
