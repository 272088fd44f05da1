"""Cases with an exact answer, and bad input."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import STUDIES, TOWN, Z_LIMIT, assert_agrees, own_model, random_graph, rule, run, sir, write

import epinet


def with_one(states="SIRV", beta=0.3, cases=5, **intervention):
    return sir(beta, cases=cases, states=states, interventions={"x": intervention})


def test_a_scale_of_1_changes_no_mean():
    scaled = run(with_one(start=1, end=3, scale=1), random_graph(200), 4000)
    plain = run(sir(cases=5, method="pools"), random_graph(200), 4000)
    for name in ("final_R", "peak_I", "peak_time_I", "duration"):
        assert_agrees(scaled.runs(name), plain.runs(name))


def test_a_scale_of_0_lets_no_infection_through():
    result = run(with_one(start=1, end=3, scale=0), random_graph(), 200, time={"measure": 6})
    assert (result.series("new_I") > 0).tolist() == [False, True, False, False, True, True, True]
    assert result.series("on_x").tolist() == [0, 1, 1, 0, 0, 0, 0]
    assert set(result.runs("time_x")) == {2}


def test_a_campaign_uses_exactly_its_supply():
    model = with_one(beta=0, start=1, every=2, total=70, move=rule("S", "V", count=30))
    result = run(model, random_graph(), 5, time={"measure": 8})
    assert set(result.runs("moved_x")) == {70}
    assert 1000 * result.series("new_V") == pytest.approx([0, 30, 0, 30, 0, 10, 0, 0, 0])


def test_a_large_well_mixed_run_follows_the_forced_rate_equations():
    def trajectory(peak):
        def change(time, shares):
            new = 2 * (1 + 0.5 * math.cos(2 * math.pi * (time - peak) / 4)) * shares[0] * shares[1]
            return [0.5 * (1 - sum(shares)) - new, new - shares[1]]

        return solve_ivp(change, (0, 8), [0.95, 0.05], t_eval=range(9), rtol=1e-9, atol=1e-12).y[1]

    rules = [rule("S", "I", by="I", rate=2), rule("I", "R", rate=1), rule("R", "S", rate=0.5)]
    season = {"winter": {"scale": {"period": 4, "amplitude": 0.5, "peak": 1}}}
    model = own_model("SIR", rules, initial={"I": 0.05}, interventions=season)
    result = run(model, {"type": "well_mixed", "n": 100_000}, 30, time={"measure": 8}, record={"series": 30})
    errors = result.series_runs("I").std(axis=0, ddof=1)[1:] / math.sqrt(30)
    assert (abs(result.series("I") - trajectory(1))[1:] < Z_LIMIT * errors).all()
    assert (abs(result.series("I") - trajectory(1.1))[1:] > Z_LIMIT * errors).any()


def test_a_run_ends_when_the_disease_is_gone_and_cannot_come_back():
    endless_campaign = run(with_one(beta=0, every=1, move=rule("S", "V", count=1)), random_graph(), 50)
    assert (endless_campaign.runs("moved_x") == np.floor(endless_campaign.runs("duration")) + 1).all()
    late_import = run(with_one(beta=0, start=100, move=rule("S", "I", count=3)), random_graph(), 50)
    assert set(late_import.runs("final_R")) == {0.008}
    assert late_import.runs("duration").min() > 100


def test_moves_that_set_each_other_off_are_cut_off():
    there = {"when": rule("S", "V"), "move": rule("V", "S")}
    back = {"when": rule("V", "S"), "move": rule("S", "V")}
    first = {"move": rule("S", "V", share=0.5)}
    with pytest.raises(epinet.InputError, match="set each other off"):
        run(sir(states="SIRV", interventions={"a": there, "b": back, "c": first}), TOWN, time={"measure": 5})


def test_its_numbers_can_be_swept(cli):
    model = with_one(move=rule("S", "V", share="coverage")) | {"parameters": {"coverage": 0}}
    write({"model": model, "network": random_graph(), "realizations": 20, "seed": 1})
    cli("sweep", "job.yaml", "--param", "coverage", "--values", "0:0.8:0.2", "-o", "out.h5", "--no-plot")
    assert epinet.open_result("out.h5").mean("moved_x").tolist() == [0, 200, 400, 600, 800]
    assert "falling" in cli("threshold", "out.h5", "--observable", "ever_I", "--level", 0.2).out


TEXT = """\
model:
  type: compartments
  states: [S, I, R]
  initial: {I: 0.1}
  transitions:
    - {from: S, to: I, by: I, rate: 1, name: infection}
    - {from: I, to: R, after: 2, name: recovery}
  interventions:
    x: %s
network: {type: layers, n: 100, layers: {work: {type: ring, k: 2}}}
"""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{start: 5, end: 3, scale: 0}", "before its start"),
        ("{start: {state: I, share: 0.1}, end: {state: I, count: 10}, scale: 0}", "must be below"),
        ("{start: {state: X, share: 0.1}, scale: 0}", "'X' is not one of the states"),
        ("{scale: 0, layer: wrok}", "Did you mean 'work'"),
        ("{scale: 0, transition: infektion}", "Did you mean 'infection'"),
        ("{scale: 0, transition: recovery}", "cannot be scaled"),
        ("{every: 0, move: {from: S, to: R, count: 1}}", "out of range"),
        ("{scale: -1}", "out of range"),
        ("{scale: {steps: {3: -1}}}", "out of range"),
        ("{scale: 0, per: class}", "no attribute 'class'"),
        ("{start: 3}", "does nothing"),
        ("{when: {from: I, to: R}, lookback: 2, move: {from: I, to: R}}", "is for timed contacts"),
    ],
)
def test_a_malformed_intervention_gets_its_line_and_cause(cli, text, cause):
    message = cli("run", write(TEXT % text), status=2).err
    assert "job.yaml, line 9: " in message
    assert cause in message


def test_tracing_stays_on_when_its_total_is_used_up():
    result = epinet.run(STUDIES / "tracing_total.yaml")
    assert (result.mean("time_trace"), result.mean("moved_trace")) == (5, 1)
