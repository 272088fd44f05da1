"""The pictures of a study: scenarios, interventions, distributions and replays."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from PIL import Image, ImageSequence
from support import FIXTURES, SLIPS, TOWN, csv_rows, own_model, random_graph, rule, run, sir

import epinet
from epinet.plots.general import KINDS, Request, draw
from epinet.plots.style import state_colors

OF_NODES = [kind for kind in KINDS if kind != "arrival"]


@pytest.fixture
def study():
    model = sir(0.15, 0.25, 5, parameters={"open": 1}, interventions={"x": {"start": 3, "end": 8, "scale": "open"}})
    config = {"model": model, "network": TOWN, "sweep": {"open": [1, 0.2]}, "realizations": 30, "seed": 1}
    return epinet.run(config | {"record": {"groups": "age"}}, "out.h5")


def test_scenarios_lie_over_each_other_with_bands(study):
    [panel] = draw(study, Request("series", times=(0, 20))).axes
    assert [line.get_ydata().tolist() for line in panel.lines] == study.series("I")[:, :21].tolist()
    tops = [band.get_paths()[0].vertices[:, 1].max() for band in panel.collections[:2]]
    assert tops == pytest.approx((study.series("I") + study.series_sd("I"))[:, :21].max(axis=1))


def test_an_intervention_is_shaded_while_it_is_on(study):
    [span] = draw(study, Request("series", at={"open": 0.2})).axes[0].patches
    assert (span.get_x(), span.get_width()) == (3, 5)


def test_a_state_keeps_its_colour():
    def colours(result, **choices):
        return {line.get_label(): to_hex(line.get_color()) for line in draw(result, Request(**choices)).axes[0].lines}

    rules = [rule("S", "X", by="I", rate=1), rule("X", "I", rate=1), rule("I", "R", rate=1)]
    longer = run(own_model("SXIR", rules, initial={"I": 0.1}), random_graph(100))
    assert colours(run(sir(), random_graph(100))).items() < colours(longer).items()
    assert colours(longer, observable="X").items() < colours(longer).items()
    assert len(set(colours(longer).values())) == 4


def test_a_sweep_of_one_point_gets_a_histogram():
    result = run(sir(), random_graph(100), 50, sweep={"n": [100]})
    heights, edges, _ = draw(result, Request()).axes[0].patches[0].get_data()
    assert heights * 50 == pytest.approx(np.histogram(result.runs("final_R"), edges)[0])
    assert heights.sum() == pytest.approx(1)


@pytest.mark.parametrize("kind", OF_NODES[3:])
def test_each_further_kind_has_a_picture_of_its_own(cli, study, kind):
    cli("plot", "out.h5", "--kind", kind, "--at", "open=1")
    assert Path(f"out_{kind}.png").read_bytes().startswith(b"\x89PNG")


def test_arrival_draws_a_point_for_each_place_and_needs_places(cli, study):
    result = epinet.run(epinet.load("towns", quick=True), "towns.h5")
    at = [f"--at={axis}={values[0]}" for axis, values in result.axes.items()]
    rows = csv_rows(cli("plot", "towns.h5", "--kind", "arrival", "--csv", "-o", "arrival.png", *at).out)
    assert len(rows) == len(result.groups)
    assert Path("arrival.png").read_bytes().startswith(b"\x89PNG")
    assert "groups and places" in cli("plot", "out.h5", "--kind", "arrival", "--at", "open=1", status=2).err


def test_a_film(cli, study, monkeypatch):
    monkeypatch.setattr("epinet.plots.network._FRAMES", 5)
    cli("plot", "out.h5", "--kind", "network", "--at", "open=1", "--format", "gif")
    with Image.open("out_network.gif") as film:
        assert film.n_frames == 5
        for frame in ImageSequence.Iterator(film):
            shown = {to_hex(np.divide(color, 255)) for _, color in frame.convert("RGB").getcolors()}
            assert shown >= set(map(to_hex, ["white", *state_colors("SIR").values()]))  # in the legend at least
    assert "only for --kind network" in cli("plot", "out.h5", "--format", "gif", status=2).err


def test_a_group_whose_name_starts_with_an_underscore_is_in_the_legend():
    figure = np.ravel(epinet.run(SLIPS / "underscore_legend.yaml").plot(kind="groups"))[0].figure
    assert [text for text in figure.legends[0].get_texts() if text.get_text().lstrip().startswith("_")]


def test_a_legend_of_thirty_groups_stays_on_the_page():
    groups = {f"district number {i}": 1 / 30 for i in range(30)}
    network = {"type": "stochastic_block", "n": 900, "groups": groups, "mean_degrees": [[0.3] * 30] * 30}
    figure = np.ravel(run(sir(), network, 3, record={"groups": "group"}).plot(kind="groups"))[0].figure
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert len(figure.legends[0].get_texts()) == 30
    assert all(figure.bbox.contains(*corner) for corner in box.corners())


def test_a_quasi_stationary_sweep_shows_its_fluctuations():
    result = epinet.run(epinet.load("contact_process", quick=True))
    assert "chi" in np.ravel(result.plot())[0].get_ylabel()


@pytest.mark.parametrize("kind", OF_NODES)
def test_csv_has_the_numbers_that_are_drawn(cli, kind):
    config = {"model": sir("b", cases=5, parameters={"b": 0.3}), "realizations": 20, "record": {"groups": "group"}}
    network = {"type": "stochastic_block", "n": 200, "groups": {"a": 0.5, "c": 0.5}, "mean_degrees": [[6, 2], [2, 6]]}
    result = epinet.run(config | {"network": network, "sweep": {"b": [0.2, 0.4], "n": [100, 200]}, "seed": 1}, "out.h5")
    at = {} if kind in ("averages", "contour") else {"b": 0.4, "n": 200}
    rows = csv_rows(cli("plot", "out.h5", "--kind", kind, "--csv", *(f"--at={k}={v}" for k, v in at.items())).out)
    heights = {float(row["y"]) for row in rows}
    expected = {
        "averages": result.mean("final_R").ravel(),
        "contour": result.mean("final_R").ravel(),
        "series": result.series("I")[1, 1, :5],
        "groups": result.group_series("I")[1, 1, :, :5].ravel(),
    }
    if kind in expected:
        assert set(expected[kind]) <= heights
    elif kind in ("distribution", "degrees"):
        assert sum(float(row["y"]) for row in rows) == pytest.approx(1)
    elif kind == "reproduction":
        drawn = result.plot(kind=kind, at=at)[0].containers[0][0].get_ydata()
        assert [float(row["y"]) for row in rows if row["curve"] == "R"] == list(drawn)
        assert {row["curve"] for row in rows} == {"R", "generation_interval"}
    elif kind in ("spectrum", "autocorrelation"):
        drawn = np.ravel(result.plot(kind=kind, at=at))[0].lines[0].get_ydata()
        assert [float(row["y"]) for row in rows] == list(drawn)
    elif kind == "spacetime":
        assert (len(rows) % 200, {row["curve"] for row in rows}) == (0, {"S", "I", "R"})
    elif kind == "tree":
        assert sum(row["curve"] == "first case" for row in rows) == 5
    else:
        assert (len(rows), {row["curve"] for row in rows}) == (4 * 200, {"S", "I", "R"})
    assert not list(Path().glob("*.png"))


def test_an_option_without_effect_is_named(cli, study):
    assert "--time has no effect" in cli("plot", "out.h5", "--kind", "distribution", "--time", "5:9").err
    assert "Warning" not in cli("plot", "out.h5", "--time", "5:9").err


def test_the_pictures_of_a_posterior_and_of_sensitivities(cli):
    cli("plot", FIXTURES / "format3_posterior_counts.h5", "-o", "posterior.png")
    cli("sensitivity", FIXTURES / "format3_traits.h5", "-o", "sensitivity.png")
    figure = epinet.open_result(FIXTURES / "format3_posterior_counts.h5").plot()
    assert {"data", "later data", "prior"} <= {text.get_text() for text in figure.legends[0].get_texts()}
