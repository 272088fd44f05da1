"""The method `counts` against the calendar, in every observable and series."""

import numpy as np
import pytest
from scipy.stats import norm
from support import assert_agrees, long, own_model, random_graph, rule, run, sir, z_score

import epinet
from epinet import InputError
from epinet.execution.plan import Plan
from epinet.execution.resources import estimate

RUNS = 4000
LIMIT = norm.isf(1e-4 / 200)  # standard errors, for a hundred comparisons in a case


def seir(**interventions):
    latent = {"distribution": "gamma", "shape": 3, "mean": 1}
    rules = [
        rule("S", "E", by="I", rate="beta"),
        rule("E", {"I": 0.8, "R": 0.2}, after=latent),
        rule("E", "Q", rate=0.1),
        rule("I", "R", rate=1, name="recovery"),
    ]
    return own_model("SEIRQ", rules, parameters={"beta": 3}, initial={"I": 0.02}, interventions=interventions)


def level(count):
    return {"state": ["E", "I"], "count": count}


CASES = {
    "stages and branches": seir(),
    "immunized": seir() | {"rho": 0.3},
    "scales": seir(a={"start": 2, "duration": 1.5, "scale": 0.2}, b={"scale": 2, "transition": "recovery", "end": 3}),
    "steps and a season": seir(
        a={"scale": {"steps": {1: 2, 2.5: 0, 3: 1}}}, b={"scale": {"period": 2, "amplitude": 1}}
    ),
    "triggers": seir(a={"start": level(40), "end": level(25), "scale": 0.1}),
    "moves": seir(a={"start": 1, "every": 0.5, "total": 70, "move": rule(["S", "E"], "Q", count=20)}),
    "imports": seir(
        a={"start": 30, "move": rule("S", "I", count=3)}, b={"start": level(30), "move": rule("I", "Q", count=9)}
    ),
    "waning": seir() | {"transitions": [*seir()["transitions"], rule("R", "S", rate=0.5)]},
}


@pytest.mark.parametrize(
    ("name", "is_timed"),
    [*((name, True) for name in CASES), *(long(name, False) for name in CASES if name != "waning")],
)
def test_it_is_the_calendars_process(name, is_timed):
    def result(method, beta=3):
        model, time = CASES[name] | {"method": method, "parameters": {"beta": beta}}, {"transient": 1, "measure": 6}
        return run(model, {"type": "well_mixed", "n": 300}, RUNS, **({"time": time} if is_timed else {}))

    def worst(ours, theirs):
        known = [own for own in ours.observables if not np.isnan(ours.runs(own)).all()]
        scores = [z_score(ours.runs(own), theirs.runs(own)) for own in known]
        for own in ours.series_names:
            errors = np.hypot(ours.series_sd(own)[:8], theirs.series_sd(own)[:8]) / np.sqrt(RUNS)
            scores.append(np.max(abs(ours.series(own)[:8] - theirs.series(own)[:8]) / np.maximum(errors, 1e-6)))
        return max(scores)

    calendar = result("calendar")
    assert worst(result("counts"), calendar) < LIMIT < worst(result("counts", 3.3), calendar)


def test_recording_changes_no_run():
    def runs(every):
        result = run(
            CASES["triggers"] | {"method": "counts"}, {"type": "well_mixed", "n": 900}, 9, record={"every": every}
        )
        return [result.runs(name).tolist() for name in result.observables]

    assert runs(0.01) == runs(5)


def test_a_billion_people_need_no_memory():
    config = {"model": sir(0.9, cases=100, method="counts"), "network": {"type": "well_mixed", "n": 10**9}}
    assert estimate(Plan(epinet.load(config))).per_worker < 2**24
    assert epinet.run(config).mean("final_R") < 1e-4


def test_what_needs_nodes_is_refused():
    with pytest.raises(InputError, match="cannot run a network other than well_mixed"):
        run(sir(method="counts"), random_graph())
    with pytest.raises(InputError, match="cannot run a fixed waiting time"):
        run(sir(method="counts") | {"transitions": [rule("I", "R", after=1)]}, {"type": "well_mixed", "n": 9})
    with pytest.raises(InputError, match="no events"):
        epinet.events(run(sir(method="counts"), {"type": "well_mixed", "n": 9}))


@pytest.mark.long
@pytest.mark.parametrize("method", ["counts", "pools"])
def test_sums_are_counted_as_the_calendar_counts_them(method):
    wait = {"distribution": "gamma", "shape": 2, "mean": 1}
    rules = [
        rule("S", "E", by="I", rate=2 if method == "counts" else 0.4),
        rule("E", "I", after=wait),
        rule("I", "R", rate=0.7),
    ]
    doses = {"doses": {"start": 1, "every": 1, "move": rule(["S", "E"], "R", count=9)}} if method == "counts" else {}
    model = own_model(
        "SEIR", rules, initial={"I": 0.05}, sums={"ill": ["E", "I"], "well": ["S", "R"]}, interventions=doses
    )
    network = {"type": "well_mixed", "n": 200} if method == "counts" else {"type": "ring", "n": 200, "k": 3}
    times = {"time": {"transient": 1, "measure": 6}, "record": {"series": 4000}}
    ours, theirs = (run(model | {"method": own}, network, 4000, **times) for own in (method, "calendar"))
    for name in ("final_ill", "peak_ill", "peak_time_ill", "mean_ill", "ever_ill", "mean_well"):
        assert_agrees(ours.runs(name), theirs.runs(name))
    assert_agrees(ours.series_runs("new_ill")[:, 3], theirs.series_runs("new_ill")[:, 3])
    assert np.isnan(ours.mean("ever_well")) == (method == "counts")
