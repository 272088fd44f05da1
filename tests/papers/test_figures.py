import json
import math
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from support import ROOT, csv_rows

from epinet import theory
from epinet.analysis import scaling
from epinet.analysis.bootstrap import Estimate
from epinet.config.bundled import bundled_configs
from epinet.papers import claims
from epinet.papers import report as reporting
from epinet.papers.catalog import FIGURES


def write_counts():
    """Made-up weekly counts for the six seasons, with p_j = 0.0075."""
    shares = theory.jump_ode(np.arange(0, 280, 7), 1, 0.0075, 0.17, 1e-5)["infected"]
    starts = [date.fromisocalendar(year, 36, 1) for year in range(1996, 2002)]
    rows = [f"Finland,{day + timedelta(7 * i)},{900 * share:.0f}\n" for day in starts for i, share in enumerate(shares)]
    Path("flunet.csv").write_text("".join(["Country,SDATE,INF_A\n", *rows]))
    return "flunet.csv"


def drawn_in(panel):
    """The heights of its curves and points, and the values of its colours."""
    parts = [line.get_ydata() for line in panel.lines] + [image.get_array() for image in panel.images]
    for own in panel.collections:
        parts += [own.get_offsets(), [] if own.get_array() is None else own.get_array()]
    return np.concatenate([np.zeros(0), *(np.ravel(np.asarray(part, float)) for part in parts)])


def assert_shows_its_numbers(drawing, name):
    """Each panel's curves lie in view, and most of a measured column of the table is among them."""
    panels = [panel for panel in drawing.picture.axes if panel.get_visible() and panel.get_label() != "<colorbar>"]
    for panel in panels:
        heights, (low, high) = (
            np.concatenate([[], *(np.asarray(line.get_ydata(), float) for line in panel.lines)]),
            sorted(panel.get_ylim()),
        )
        heights = heights[np.isfinite(heights)]
        assert panel.has_data(), name
        assert not len(heights) or np.mean((low <= heights) & (heights <= high)) > 0.5, name
    if name != "kaski_fig1":  # a sketch of a network
        assert drawing.picture.get_supxlabel() or any(panel.get_xlabel() for panel in panels), name
    if name not in ("kaski_fig1", "zanette_fig4", "kaski_fig5"):  # contours; and counts, with a table of their fits
        drawn = np.unique(np.concatenate(list(map(drawn_in, panels))))
        columns = [np.array([row.get(key) for row in drawing.rows]) for key in drawing.rows[0]]
        measured = [own[np.isfinite(own)] for own in columns if own.dtype.kind in "if" and len({*own}) > 2]
        assert max(np.isin(own.round(9), drawn.round(9)).mean() for own in measured) > 0.5, name


def test_every_figure_is_drawn_at_a_small_size(cli, monkeypatch):
    def add(folder, name, drawing, quick, add=reporting.add):
        drawings[name] = drawing
        add(folder, name, drawing, quick)

    drawings = {}
    monkeypatch.setattr(reporting, "add", add)
    monkeypatch.setattr(scaling, "REPLICATES", 20)  # each is a fit, and no interval is checked here
    cli("figure", "all", "--quick", "--flu-data", write_counts())
    report = Path("results/quick/README.md").read_text()
    entries = json.loads(Path("results/quick/figures/claims.json").read_text())
    assert len(FIGURES) == 20
    for name, figure in FIGURES.items():
        assert imread(f"results/quick/figures/{name}.png").std() > 0.05
        assert csv_rows(Path(f"results/quick/figures/{name}.csv").read_text())
        assert f"](figures/{name}.png)" in report
        assert bool(entries[name]["claims"]) == (name != "kaski_fig1")
        assert name == "kaski_fig5" or name in figure.configs
        assert set(figure.configs) <= set(bundled_configs())
        assert_shows_its_numbers(drawings[name], name)
    assert entries["kaski_fig5"]["claims"][0]["outcome"] is True
    assert not Path("results/figures").exists()
    assert not Path("results/README.md").exists()

    again = cli("figure", "zanette_fig3", "--quick", "--format", "pdf")
    assert "Nothing to compute" in again.err
    assert Path("results/quick/figures/zanette_fig3.pdf").exists()
    assert Path("results/quick/README.md").read_text() == report


def test_without_counts_it_says_where_to_get_them_and_goes_on(cli):
    assert "FluNet" in cli("figure", "kaski_fig5", status=2).err
    assert "FluNet" in cli("figure", "kaski_fig5", "kaski_fig1").err
    assert Path("results/figures/kaski_fig1.png").exists()
    assert "could not be tested" in Path("results/README.md").read_text().partition("### kaski_fig5")[2]
    cli("figure", "kaski_fig5", "--flu-data", write_counts())
    cli("figure", "kaski_fig5", "kaski_fig1")
    assert "**reproduced**" in Path("results/README.md").read_text().partition("### kaski_fig5")[2]


def test_another_readme_is_not_replaced(cli):
    Path("README.md").write_text("mine")
    assert "not epinet's report" in cli("figure", "kaski_fig1", "-o", ".", status=2).err
    assert Path("README.md").read_text() == "mine"


@pytest.mark.parametrize(
    ("estimate", "verdict"),
    [
        (Estimate(0.41, 0.39, 0.43), claims.REPRODUCED),
        (Estimate(0.26, 0.25, 0.27), claims.DIFFERS),
        (Estimate(0.33, 0.30, 0.36), claims.UNTESTED),
        (Estimate(0.4, math.nan, 0.41), claims.UNTESTED),
        (Estimate(), claims.UNTESTED),
    ],
)
def test_verdict_on_a_value(estimate, verdict):
    assert claims.about("", 0.4, estimate, "").verdict == verdict


def test_verdict_on_a_trend():
    low, overlapping, high = Estimate(1, 0.9, 1.1), Estimate(1.1, 1, 1.2), Estimate(2, 1.9, 2.1)
    assert claims.rising([low, high]) is True
    assert claims.rising([low, overlapping, high]) is None
    assert claims.rising([low, high, overlapping]) is False
    assert claims.within(Estimate()) is None


def test_the_committed_report_has_every_figure():
    report = (ROOT / "results" / "README.md").read_text()
    for name in FIGURES:
        assert f"](figures/{name}.png)" in report
        assert (ROOT / "results" / "figures" / f"{name}.png").exists()
