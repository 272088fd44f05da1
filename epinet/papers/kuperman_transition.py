"""Beyond Kuperman and Abramson: the place and the nature of their transition."""

from dataclasses import replace

import numpy as np

from epinet.analysis.bootstrap import Estimate, student_factor, valued_terms
from epinet.analysis.curves import points_along
from epinet.analysis.fluctuations import measured_samples
from epinet.analysis.outbreaks import two_modes
from epinet.analysis.peak import peaks
from epinet.analysis.scaling import collapse_at
from epinet.analysis.summaries import averages
from epinet.analysis.threshold import Crossing, crossings_of_sizes
from epinet.papers.claims import Claim, every, listed, rising, within
from epinet.papers.paper import Drawing, Figure, Sources
from epinet.plots.marks import draw_family
from epinet.plots.spacetime import draw_spacetime, frame_times
from epinet.plots.style import THEORY, Axes, legend, look_of, new_figure, place_label
from epinet.storage.result import StoredResult

SIZES = (10**3, 10**4, 10**5, 10**6, 3 * 10**4, 3 * 10**5)  # in the order of their colours
_DRAWN_NODES, _DRAWN_STEPS = 300, 100
_SIDES = 0.2, 0.9  # values of p in the paper's Fig. 1
_BINS = 60
_LEFT_OPEN = "left open"


def _interval_at(result: StoredResult, name: str, point: int) -> Estimate:
    value, factor = result.mean(name).ravel()[point], student_factor(valued_terms(result, name)[point] - 1)
    reach = float(factor * result.sem(name).ravel()[point])
    return Estimate(float(value), float(value - reach), float(value + reach))


def _histograms(panel: Axes, result: StoredResult, p: float) -> dict[int, bool]:
    """Returns for each size whether there are two modes."""
    sizes, found = result.axes["n"].tolist(), {}
    for n in sizes:
        samples = measured_samples(result, "sigma", int(points_along(result, [], {"n": n, "p": p}))).ravel()
        color, found[n] = look_of(n, SIZES, sizes)["color"], two_modes(samples)
        panel.stairs(*np.histogram(samples, _BINS, density=True), color=color, label=place_label({"n": n}))
    panel.set(xlabel=r"$\sigma(t)$", ylabel="probability density")
    panel.set_title(place_label({"p": p}), fontsize=10)
    return found


def _spacetime(panel: Axes, result: StoredResult, p: float) -> None:
    from epinet.studies.replay import Replayer

    place = {"p": p}
    replayer = Replayer(result, int(points_along(result, [], place)))
    start = replayer.plan.timing[0, 1] - _DRAWN_STEPS
    times = frame_times(replayer, 0, (start, start + _DRAWN_STEPS), _DRAWN_STEPS + 1)
    draw_spacetime(panel, times, *replayer.frames(0, times, _DRAWN_NODES))
    panel.set_title(place_label(place), fontsize=10)


def _of_the_crossing(crossings: list[Crossing], critical: Estimate) -> list[Claim]:
    largest = crossings[-1].estimate
    found = "; ".join(
        f"{own.estimate} for N = {own.place['smaller']:,} and {own.place['larger']:,}" for own in crossings
    )
    notes = "; ".join(dict.fromkeys(own.note for own in crossings if own.note))
    is_apart = largest.low > critical.high or critical.low > largest.high
    return [
        Claim(
            "The cumulants cross",
            _LEFT_OPEN,
            found + f": {notes}" * bool(notes),
            "those of each two neighbouring sizes are clearly apart on both sides of one point",
            None if notes else True,
        ),
        Claim(
            "That place agrees with the finite-size collapse",
            _LEFT_OPEN,
            f"{largest} against {critical}",
            "the interval of the largest pair overlaps that of `kuperman_scaling`",
            None if np.isnan([largest.high, *critical]).any() else not is_apart,
        ).because("The crossing moves with the sizes, and its interval leaves out that drift and the grid's error."),
    ]


def _of_its_nature(result: StoredResult, p: float, has_two_modes: dict[int, bool]) -> list[Claim]:
    sizes, by_size = result.axes["n"].tolist(), points_along(result, ["n", "p"], {})
    binder, chi = (result.mean(name).ravel()[by_size] for name in ("binder", "chi"))
    rows = np.arange(len(sizes))
    lowest = [
        _interval_at(result, "binder", point) for point in by_size[rows, np.nan_to_num(binder, nan=1).argmin(axis=1)]
    ]
    highest = [_interval_at(result, "chi", point) for point in by_size[rows, np.nan_to_num(chi).argmax(axis=1)]]
    tops = {own.place["n"]: own.estimate for own in peaks(result, "p", "chi", False, None)}
    dips = listed("N", dict(zip(sizes, lowest, strict=True)))
    modes = listed("N", {n: "two modes" if has_two else "one mode" for n, has_two in has_two_modes.items()})
    return [
        Claim(
            "It looks continuous",
            _LEFT_OPEN,
            f"σ(t) at p = {p:g} has {modes}. The lowest cumulant is {dips}",
            "σ(t) has one mode, and the cumulant never dips below 0, as it would between two phases that coexist",
            every([not any(has_two_modes.values()), *(within(own, 0) for own in lowest)]),
        ),
        Claim(
            "The susceptibility has a peak that grows with N",
            _LEFT_OPEN,
            f"its height is {listed('N', dict(zip(sizes, highest, strict=True)))}. Its place is {listed('N', tops)}",
            "χ peaks within the sweep for each size, and higher for the largest than for the smallest",
            every([all(np.isfinite(own.value) for own in tops.values()) or None, rising([highest[0], highest[-1]])]),
        ),
    ]


_CAPTION = (
    "The order parameter m is a run's σ, averaged over its measured steps. (a) The Binder cumulant 1 − ⟨σ⁴⟩ / 3⟨σ²⟩², "
    "over all steps and runs. (b) χ = N times the variance of m between runs, each on its own network. (c) N times the "
    "variance of σ(t), which includes its swing within each cycle. (d) The histogram of σ(t) at the swept p nearest to "
    "the collapse's p_c. (e, f) The first nodes of one run on either side: grey is susceptible, red infected and green "
    "refractory. Three things stay undecided. One decade of sizes cannot tell a continuous transition from a weakly "
    "discontinuous one. It does not show where the crossing ends as N grows. And χ depends on the length of a run, so "
    "its growth gives no exponent."
)


def _draw(sources: Sources) -> Drawing:
    result = sources.result("kuperman_transition")
    p = np.sort(result.axes["p"])
    critical = collapse_at(sources.result("kuperman_scaling"), "p", "sigma", "n", {}).critical
    crossings = crossings_of_sizes(result, "p", "binder", "n")
    picture, panels = new_figure(2, 3, (12.5, 7.6))
    labels = {
        "binder": "Binder cumulant $U$",
        "chi": r"susceptibility $\chi$",
        "chi_in_time": r"$N\,\mathrm{var}\,\sigma(t)$",
    }
    for panel, (name, label) in zip(panels, labels.items(), strict=False):
        draw_family(panel, result, name, "p", "n", SIZES)
        panel.axvline(critical.value, label="$p_c$ from the collapse", **THEORY)
        panel.set(ylabel=label, yscale="linear" if name == "binder" else "log")
    legend(panels[0])
    nearest = float(p[np.abs(p - np.nan_to_num(critical.value, nan=np.median(p))).argmin()])
    has_two_modes = _histograms(panels[3], result, nearest)
    for panel, side in zip(panels[4:], _SIDES, strict=True):
        _spacetime(panel, sources.result("kuperman_fig1"), side)
    claims = [*_of_the_crossing(crossings, critical), *_of_its_nature(result, nearest, has_two_modes)]
    return Drawing(picture, _CAPTION, averages(result), [replace(own, is_beyond_paper=True) for own in claims])


FIGURE = Figure(
    "beyond the paper, where the transition is and of what kind",
    _draw,
    ("kuperman_transition", "kuperman_scaling", "kuperman_fig1"),
)
