"""The figures of Gade and Sinha."""

from epinet.analysis.bootstrap import Estimate
from epinet.analysis.summaries import averages
from epinet.analysis.threshold import threshold_at
from epinet.papers.claims import Claim, mean_at, trend
from epinet.papers.kuperman import stacked_series
from epinet.papers.paper import Drawing, Figure, Sources
from epinet.plots.marks import draw_family
from epinet.plots.style import legend, new_figure
from epinet.storage.result import StoredResult

TITLE = "Gade and Sinha: Dynamic transitions in small world networks"
_CYCLES = 10
_CYCLE_LENGTHS = (13, 26, 52, 104, 208)  # in the order of their colours


def _fig1(sources: Sources) -> Drawing:
    result = sources.result("gade_fig1")
    cycles, windows = result.axes["tau0"].tolist(), []
    for tau0, own in zip(cycles, result.series_runs("infected"), strict=True):
        shown = own[0, -_CYCLES * tau0 - 1 :]
        windows.append((result.time[: len(shown)] / tau0, shown))
    picture, rows = stacked_series(result, "tau0", windows, r"time $t/\tau_0$, after the transient", _CYCLE_LENGTHS)
    sigma = {tau0: mean_at(result, "sigma", tau0=tau0) for tau0 in cycles}
    claim = trend("Oscillations grow with τ₀", "rises", "τ₀", sigma, "σ at p = 0.1")
    return Drawing(picture, "The end of one run for each τ₀, at p = 0.1 and with 1% sources.", rows, [claim])


def _sharper(result: StoredResult) -> Claim:
    below, *_, above = (
        {n: mean_at(result, "sigma", n=n, p=p) for n in result.axes["n"].tolist()} for p in result.axes["p"].tolist()
    )
    contrast = {
        n: Estimate(above[n].value / own.value, above[n].low / own.high, above[n].high / own.low)
        for n, own in below.items()
    }
    low, *_, high = result.axes["p"].tolist()
    return trend(
        "The transition is sharper at N = 10⁵", "rises", "N", contrast, f"σ({high:g}) over σ({low:g}) at τ₀ = 26"
    )


def _fig2(sources: Sources) -> Drawing:
    result = sources.result("gade_fig2")
    picture, (whole, detail) = new_figure(1, 2, (10, 4.2), sharey=True)
    for panel in (whole, detail):
        draw_family(panel, result, "sigma", "p", "tau0", _CYCLE_LENGTHS)
    detail.set(xscale="log", xlim=(result.axes["p"][1] / 1.3, 1.2), ylabel="")
    legend(detail)
    onsets = {}
    for tau0, sigma in zip(result.axes["tau0"].tolist(), result.mean("sigma"), strict=True):
        onsets[tau0] = threshold_at(result, "p", "sigma", (sigma[0] + sigma[-1]) / 2, tau0=tau0)
    claim = trend("p_c falls with τ₀", "falls", "τ₀", onsets, "the p at which σ is halfway from σ(0) to σ(1)")
    caption = (
        "σ with 1% sources, on a linear and on a logarithmic axis. For long cycles it stays above 0 even at p = 0."
    )
    return Drawing(picture, caption, averages(result), [claim, _sharper(sources.result("gade_sizes"))])


FIGURES = {
    "gade_fig1": Figure("the infected fraction against t/τ₀", _fig1, ("gade_fig1",)),
    "gade_fig2": Figure("σ(p) for five τ₀", _fig2, ("gade_fig2", "gade_sizes")),
}
