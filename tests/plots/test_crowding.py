"""Pictures with many curves and long names: each curve can be told apart, and no text is cut off."""

import numpy as np
import pytest
from support import own_model, rule, run

from epinet.plots.general import Request, draw

RATE, ILL = "transmission_rate_between_household_mem", "infectious_and_showing_clear_symptoms"


def study(curves):
    groups = {f"people_of_the_northern_district_with_the_number_{i:02}": 10 for i in range(curves)}
    network = {"type": "stochastic_block", "groups": groups, "mean_degrees": [[5 / curves] * curves] * curves, "n": 300}
    rules = [rule("S", ILL, by=ILL, rate=RATE), rule(ILL, "R", rate="gamma")]
    model = own_model(["S", ILL, "R"], rules, parameters={RATE: 1, "gamma": 1}, initial_count={ILL: 5})
    sweep = {RATE: [1 + i / 100 for i in range(curves)], "gamma": [0.5, 1]}
    return run(model, network, 4, sweep=sweep, record={"groups": "group"})


@pytest.mark.parametrize("curves", [1, 8, 30])
@pytest.mark.parametrize("kind", ["averages", "series", "groups", "distribution"])
def test_labels_differ_and_stay_within_the_picture(kind, curves):
    result = study(curves)
    choices = {"averages": {"x": "gamma"}, "series": {"at": {"gamma": 1}}}.get(kind, {"at": {"gamma": 1, RATE: 1}})
    figure = draw(result, Request(kind=kind, **choices))
    figure.draw_without_rendering()
    [panel] = figure.axes
    legend = panel.get_legend() or next(iter(figure.legends), None)
    labels = [text.get_text() for text in legend.get_texts()] if legend else []
    assert len(set(labels)) == len(labels)
    if kind in ("averages", "groups") and curves > 1:
        assert len(labels) == curves
    if kind == "averages":
        drawn = [line.get_ydata() for line, _, _ in panel.containers]
        np.testing.assert_array_equal(np.array(drawn, float), result.mean("final_R"))
    for text in filter(None, (panel.xaxis.label, panel.yaxis.label, legend)):
        box = text.get_window_extent()
        assert figure.bbox.padded(1).contains(*box.p0)
        assert figure.bbox.padded(1).contains(*box.p1)
