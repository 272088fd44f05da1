from pathlib import Path

import numpy as np
import pytest
from support import long, own_model, rule, sirs, small_world

import epinet
from epinet.config.bundled import STARTERS
from epinet.plots.general import Request, draw, numbers
from epinet.plots.marks import ALL_DIED, SOME_DIED


def test_averages_are_drawn_with_their_errors():
    result = epinet.run(sirs(sweep={"k": [2, 3], "p": [0.5, 0.1, 0.9]}))
    [panel] = draw(result, Request()).axes
    line, _, (bars,) = panel.containers[1]
    assert line.get_xdata().tolist() == [0.1, 0.5, 0.9]
    assert line.get_ydata().tolist() == result.mean("sigma")[1, [1, 0, 2]].tolist()
    assert [np.ptp(bar[:, 1]) / 2 for bar in bars.get_segments()] == pytest.approx(result.sem("sigma")[1, [1, 0, 2]])
    assert [text.get_text() for text in panel.get_legend().get_texts()] == ["$K$ = 2", "$K$ = 3"]


def test_extinct_points_are_marked():
    result = epinet.run(sirs(model={"type": "sirs"}, sweep={"q": [0, 0.13]}, realizations=40))
    marks = {
        line.get_gid(): line.get_xdata().tolist() for line in draw(result, Request()).axes[0].lines if line.get_gid()
    }
    assert marks == {ALL_DIED: [0], SOME_DIED: [0.13]}


def test_two_long_axes_give_a_contour_map():
    grid = {"from": 0.1, "to": 1, "count": 9}
    panel, colorbar = draw(epinet.run(sirs(sweep={"q": grid, "p": grid}, realizations=1)), Request()).axes
    assert (panel.get_xlabel(), colorbar.get_ylabel()) == ("disorder $p$", r"synchronization $\sigma$")


def test_theory_is_laid_over_a_series():
    result = epinet.run(epinet.load("kaski_fig3", quick=True, set={"p_j": 0.01}))
    simulated, theory = draw(result, Request(observable="ever_infected", theory=True)).axes[0].lines
    assert simulated.get_ydata().tolist() == result.series("ever_infected").tolist()
    assert theory.get_ydata() == pytest.approx(
        epinet.theory.jump_ode(result.time, 1, 0.01, 0.17, 1e-4)["ever_infected"]
    )


@pytest.mark.parametrize("name", [*STARTERS, long("sis")])
def test_every_model_is_run_swept_shown_and_plotted(cli, name):
    cli("run", name, "--quick", "-o", "out.h5")
    result = epinet.open_result("out.h5")
    assert all(observable in cli("show", "out.h5").out for observable in result.observables)
    cli("plot", "out.h5", "--observable", result.observables[-1], "--log-y")
    cli("plot", "out.h5", "--kind", "series", status=0 if result.series_names else 2)
    param = result.experiment.model.parameters[0].name
    cli("sweep", name, "--quick", "--param", param, "--realizations", 2, "-o", "swept.h5")
    assert list(epinet.open_result("swept.h5").axes) == [param]


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_formats(cli, suffix, start):
    epinet.run(sirs(), "out.h5")
    cli("plot", "out.h5", "--format", suffix)
    cli("plot", "out.h5", "-o", f"named.{suffix}")
    assert Path(f"out.{suffix}").read_bytes().startswith(start)
    assert Path(f"named.{suffix}").read_bytes().startswith(start)


def test_a_title_stays_text(cli):
    epinet.run(sirs(title=r"From $5 to $\nonsense_{ 流行"), "out.h5")
    cli("plot", "out.h5", "--format", "svg")
    assert r"From $5 to $\nonsense_{" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o out.h5", "must end in .png"),
        ("--observable sigm", "Did you mean 'sigma'"),
        ("--param q", "no sweep over 'q'"),
        ("--at p=0.2", "does not take the value"),
        ("--kind contour", "too few swept parameters"),
        ("--time 5", "not a span of time"),
        ("--theory", "there is none"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(cli, options, message):
    epinet.run(sirs(), "out.h5")
    assert message in cli("plot", "out.h5", *options.split(), status=2).err
    assert epinet.open_result("out.h5").complete


def test_runs_of_an_own_model_that_died_out_are_marked():
    result = epinet.run(epinet.load("sis", set={"n": 50, "realizations": 40}, sweep={"beta": [0, 0.35, 2]}))
    lines = draw(result, Request()).axes[0].lines
    marks = {line.get_gid(): line.get_xdata().tolist() for line in lines if line.get_gid()}
    assert marks == {ALL_DIED: [0], SOME_DIED: [0.35]}


def test_the_spectrum_peaks_at_the_period_and_the_autocorrelation_returns_after_it():
    times = {"time": {"transient": 100, "measure": 1000}, "record": {"series": 4}}
    result = epinet.run(sirs(network=small_world(2000, 3, 0.5), sweep={}, **times))
    frequencies, power = draw(result, Request("spectrum")).axes[0].lines[0].get_data()
    assert 1 / frequencies[power.argmax()] == pytest.approx(result.mean("period"), rel=0.02)
    variance = result.series_runs("infected")[:, 101:].var(axis=1).mean()
    assert power.sum() * frequencies[0] == pytest.approx(variance, rel=0.05)
    lags, correlations = draw(result, Request("autocorrelation", series="infected")).axes[0].lines[0].get_data()
    assert correlations[0] == 1
    assert lags[5 + correlations[5:].argmax()] == round(float(result.mean("period")))
    histogram = numbers(result, Request("distribution", series="sigma"))
    assert histogram["x"] @ histogram["y"] == pytest.approx(result.mean("sigma"), rel=0.01)


@pytest.mark.parametrize(
    ("model", "state"),
    [
        ({"type": "sirs", "source_fraction": 0.02}, "infected"),
        ({"type": "sir_dynamic"}, "recovered"),
        (own_model("SIR", [rule("S", "I", by="I", rate=1), rule("I", "R", rate=0.3)], initial={"I": 0.1}), "I"),
    ],
)
def test_a_spacetime_picture_has_the_runs_own_counts_at_each_time(model, state):
    result = epinet.run(sirs(model=model, sweep={}, time={"measure": 40}))
    cells = numbers(result, Request("spacetime", realization=0, times=(0, 39.9)))
    times = cells["y"].astype(float).round(9)
    for time in np.unique(times[times % 1 == 0]):
        assert (cells["curve"][times == time] == state).mean() == result.series_runs(state)[0, int(time)]
