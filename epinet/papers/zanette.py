"""The figures of Zanette and Kuperman."""

import numpy as np

from epinet.analysis.curves import points_along
from epinet.analysis.scaling import collapse_at
from epinet.analysis.summaries import averages
from epinet.analysis.table import Rows
from epinet.analysis.threshold import threshold_at
from epinet.papers.claims import Claim, about, every, listed, mean_at, rising, trend
from epinet.papers.paper import Drawing, Figure, Sources
from epinet.plots.marks import draw_family
from epinet.plots.style import axis_label, legend, new_figure
from epinet.storage.result import StoredResult

TITLE = "Zanette and Kuperman: Effects of immunization in small-world epidemics"
SPREADS = 0.01  # the paper's lowest contour: above this r, the disease is taken to spread
_IMMUNIZED = (0, 0.1, 0.2, 0.3, 0.4, 0.05, 0.15)  # in the order of their colours
_LEVELS = [SPREADS, 0.1, 0.3, 0.5, 0.7]
_SHADES = ("#ffffff", "#deebf7", "#b3d3ea", "#7db8da", "#4a98c9", "#2171b5")
_R = "infected share $r$ of the unvaccinated"
_ONSET = f"the p at which r passes {SPREADS}"


def _rows(result: StoredResult) -> Rows:
    kept = (*result.axes, "realizations", "attack_rate", "attack_rate_sem")
    return [{key: row[key] for key in kept} for row in averages(result)]


def _against_p(result: StoredResult, strategy: str) -> Drawing:
    picture, (panel,) = new_figure()
    draw_family(panel, result, "attack_rate", "p", "rho", _IMMUNIZED)
    panel.set(xscale="log", ylabel=_R)
    legend(panel, title=f"{strategy} immunization", alignment="left")
    spreading = [
        rho for rho in result.axes["rho"].tolist() if mean_at(result, "attack_rate", rho=rho, p=1.0).low > SPREADS
    ]
    onsets = {rho: threshold_at(result, "p", "attack_rate", SPREADS, rho=rho) for rho in spreading}
    later = trend(f"The transition comes later with {strategy} immunization", "rises", "ρ", onsets, _ONSET)
    return Drawing(picture, "Means over all runs, each from one case on a network of its own.", _rows(result), [later])


def _fig1(sources: Sources) -> Drawing:
    result = sources.result("zanette_fig1")
    drawing = _against_p(result, "random")
    onset = threshold_at(result, "p", "attack_rate", SPREADS, rho=0.0)
    sizes = sources.result("zanette_scaling")
    critical = collapse_at(sizes, "p", "attack_rate", "n", {}).critical
    shrinking = {n: mean_at(sizes, "attack_rate", n=n, p=0.02) for n in sizes.axes["n"].tolist()}
    why = (
        "The paper gives no rule for its value, and has one size. At p = 0.02 outbreaks are small, and r falls with "
        f"the size: {listed('N', shrinking)} (`zanette_scaling`). So the disease does not yet spread there, though at "
        "N = 10⁴ the curve is about to rise. Whether that is all of the difference is not known."
    )
    text = "Without immunization the transition is at p ≈ 0.02"
    drawing.claims.extend(
        [
            about(f"{text}, read as where the curve leaves the axis", 0.02, onset, _ONSET).because(why),
            about(f"{text}, read as the critical point", 0.02, critical, "the p_c of a finite-size collapse").because(
                why
            ),
            about("r ≈ 0.8 at p = 1", 0.8, mean_at(result, "attack_rate", rho=0.0, p=1.0), "r at ρ = 0"),
        ]
    )
    return drawing


def _fig2(sources: Sources) -> Drawing:
    return _against_p(sources.result("zanette_fig2"), "targeted")


def _fig3(sources: Sources) -> Drawing:
    result = sources.result("zanette_fig3")
    picture, (panel,) = new_figure()
    draw_family(panel, result, "attack_rate", "rho", "strategy")
    panel.set(ylabel=_R)
    legend(panel, title="$p$ = 1", alignment="left")
    claims = [
        about(
            f"{strategy.capitalize()} immunization suppresses the disease at ρ ≈ {rho}",
            rho,
            threshold_at(result, "rho", "attack_rate", SPREADS, strategy=strategy),
            f"the ρ at which r falls to {SPREADS}",
        )
        for strategy, rho in (("random", 0.4), ("targeted", 0.2))
    ]
    return Drawing(picture, "The two strategies on fully rewired networks.", _rows(result), claims)


def _fig4(sources: Sources) -> Drawing:
    result = sources.result("zanette_fig4")
    picture, panels = new_figure(1, 2, (10, 4.3), sharey=True)
    p, rho, strategies = result.axes["p"], result.axes["rho"], result.axes["strategy"].tolist()
    for panel, strategy in zip(panels, strategies, strict=True):
        r = result.mean("attack_rate").ravel()[points_along(result, ["rho", "p"], {"strategy": strategy})]
        # r falls by decades between sweep points, so its logarithm interpolates better.
        filled = panel.contourf(p, rho, np.log(r), np.log([1e-4, *_LEVELS, 1]), colors=_SHADES)
        panel.contour(p, rho, np.log(r), np.log(_LEVELS), colors="black", linewidths=0.8, linestyles="solid")
        panel.set(xscale="log", xlim=(0.01, 1), xlabel=axis_label("p"))
        for level in _LEVELS:
            if level < r[0, -1]:
                height = np.interp(-np.log(level), -np.log(r[:, -1]), rho)
                panel.annotate(f"{level:g}", (1, height), (3, -3), textcoords="offset points", fontsize=8)
        panel.set_title(f"{strategy} immunization", loc="left", fontsize=10)
    panels[0].set(ylabel=axis_label("rho"))
    bar = picture.colorbar(filled, ax=panels, label=_R)
    bar.set_ticks(np.log(_LEVELS).tolist(), labels=[f"{level:g}" for level in _LEVELS])
    needed = {
        strategy: {
            at: threshold_at(result, "rho", "attack_rate", SPREADS, p=at, strategy=strategy) for at in (0.1, 0.3, 1.0)
        }
        for strategy in strategies
    }
    claim = Claim(
        "Targeted immunization needs less than random, whatever the disorder",
        "less",
        ". ".join(f"{strategy}: {listed('p', found)}" for strategy, found in needed.items()),
        f"the ρ at which r falls to {SPREADS} is lower when targeted, at each of these p",
        every(rising([needed["targeted"][at], needed["random"][at]]) for at in needed["random"]),
    )
    return Drawing(picture, "Curves of constant r.", _rows(result), [claim])


FIGURES = {
    "zanette_fig1": Figure("r(p) under random immunization", _fig1, ("zanette_fig1", "zanette_scaling")),
    "zanette_fig2": Figure("r(p) under targeted immunization", _fig2, ("zanette_fig2",)),
    "zanette_fig3": Figure("r(ρ) at p = 1", _fig3, ("zanette_fig3",)),
    "zanette_fig4": Figure("contours of r over p and ρ", _fig4, ("zanette_fig4",)),
}
