"""Warnings and advice that must name the true cause."""

import pytest
from support import STUDIES, random_graph, run, sir, write

import epinet
from epinet import InputError
from epinet.execution.plan import Plan


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("counts_sirs", "Done in", "Warning"),
        ("refine_one_run", "it needs 2 runs or more", "flat"),
        ("directed_threshold", "node.degree counts links in both directions", "units"),
    ],
)
def test_a_run_names_the_true_cause(cli, name, said, unsaid):
    messages = cli("run", STUDIES / f"{name}.yaml", "--no-plot").err
    assert said in messages
    assert unsaid not in messages


@pytest.mark.parametrize(
    ("name", "remedy"), [("trait_mixed", "'max: 33.5'"), ("trait_rewiring", "States for the kinds")]
)
def test_a_very_slow_rate_gets_its_remedy(cli, name, remedy):
    assert remedy in cli("run", STUDIES / f"{name}.yaml", "--dry-run").err


@pytest.mark.parametrize(
    ("name", "changes", "faster"),
    [
        ("coinfection_fast", {"method": "auto"}, "pools"),
        ("coinfection_fast", {}, None),
        ("coinfection_slow", {}, "pools"),
        ("counts_sirs", {"method": "auto", "n": 10**7, "sums": {"ever": ["I", "R"]}}, "counts"),
    ],
)
def test_a_faster_method_is_named(name, changes, faster):
    plan = Plan(epinet.load(STUDIES / f"{name}.yaml", set=changes))
    assert [advice.split(",")[0] for advice in plan.advice] == [f"'method: fastest' would take {faster}"] * bool(faster)


def test_a_parameter_may_have_any_sign_and_only_what_it_gives_must_be_in_range():
    priors = {"x": {"distribution": "normal", "mean": -2, "sd": 0.5}}
    result = run(sir("exp(x)", parameters={"x": -2}), random_graph(), 20, priors=priors)
    assert result.draws["x"].max() < 0 < result.mean("final_R")
    with pytest.raises(InputError, match="'x' is -2 here, and must be a number from 0"):
        run(sir("x", parameters={"x": -2}), random_graph())
    with pytest.raises(InputError, match="can be drawn, and cannot run"):
        run(sir("x + 3", parameters={"x": -2}), random_graph(), priors=priors)


@pytest.mark.parametrize(
    "changes", [{"start": "27/1/78"}, {"start": "day"}, {"scale": {"period": 9, "amplitude": 1, "peak": "1/3/2024"}}]
)
def test_a_date_is_never_worked_out_as_a_division(cli, changes):
    model = sir(parameters={"day": "27/1/78"}, interventions={"shut": {"scale": 0.3} | changes})
    assert "is a date" in cli("run", write({"model": model, "network": random_graph()}), status=2).err


def test_a_date_with_a_short_year_is_read_beside_dated_counts():
    [shut] = epinet.load(STUDIES / "short_date.yaml").model.written.interventions
    assert shut.amounts["start"].at({}) == 5
