"""What a model in steps says back, and what it refuses."""

import numpy as np
import pytest
from support import own_model, rule, run, small_world, write
from test_rules import village

import epinet
from epinet import theory

CATCH, RECOVER = rule("S", "I", by="I", probability=0.2), rule("I", "R", after=2)


def config(rules=(CATCH, RECOVER), network=None, rest=None, **keys):
    model = own_model("SIR", list(rules), initial={"I": 0.1}, **{"step": 1} | keys)
    return {"model": model, "network": network or small_world(), "seed": 1, **(rest or {})}


CURE = {"name": "cure", "after": {"distribution": "exponential", "mean": 2}}
REFUSED = {
    "Add 'step: 1'": config(step=None),
    "a probability of 1.2 is above 1. A 'rate'": config([CATCH | {"probability": 1.2}, RECOVER]),
    "Give exactly one": config([CATCH | {"rate": 1}, RECOVER]),
    "time.measure is 2.5, and no whole number of steps of 1. Make it 3": config(rest={"time": {"measure": 2.5}}),
    "record.every is 1, and no whole number of steps of 0.3": config(step=0.3, rest={"record": {"every": 1}}),
    "'rewiring' is for continuous": config(rewiring={"x": {"node": "S", "neighbor": "I", "rate": 1}}),
    "'quasi_stationary' is for continuous": config(
        [CATCH, rule("I", "S", rate=0.1)], rest={"time": {"measure": 5}}, quasi_stationary=True
    ),
    "the method calendar is for continuous": config(method="calendar"),
    "cannot be scaled": config([CATCH, RECOVER | CURE], interventions={"x": {"scale": 2, "transition": "cure"}}),
    "add 'mixing: global'": config(network={"type": "well_mixed", "n": 50}),
    "cannot be drawn": config(rest={"priors": {"step": {"distribution": "uniform", "min": 0.5, "max": 1}}}),
    "this wait can be below 0": config([CATCH, RECOVER | {"after": {"distribution": "normal", "mean": 3, "sd": 1}}]),
    "share.I is no trait": config([CATCH, RECOVER | {"after": "share.I"}]),
    "Name some, but not all": config(cycle={"states": [*"SIR"], "period": 5}),
    "is 1.2 for the node .* at time 2. It must be from 0 to 1. A 'rate'": config(
        interventions={"x": {"start": 2, "scale": 6}}
    ),
    "a run does not end": config([CATCH], interventions={"x": {"scale": 0}}),
}


@pytest.mark.parametrize(("message", "given"), REFUSED.items(), ids=list(REFUSED))
def test_what_cannot_run_is_refused_with_its_cause(message, given):
    with pytest.raises(epinet.InputError, match=message):
        epinet.run(given)


def test_timed_contacts_and_the_theory_of_continuous_time_are_refused():
    with pytest.raises(epinet.InputError, match="timed contacts are for continuous time"):
        epinet.run(config(network=village(timed=True)[0]))
    with pytest.raises(epinet.InputError, match="Ask for the level nodes"):
        theory.solve(config())


def test_a_dry_run_says_the_probabilities_and_the_stays_and_warns_of_a_long_step(cli):
    wait = {"distribution": "uniform", "min": 6, "max": 11}
    rules = [CATCH, rule("I", "R", rate=0.5), rule("R", "S", after=wait)]
    done = cli("run", write(config(rules, rest={"time": {"measure": 10}})), "--dry-run")
    said = " ".join((done.out + done.err).split())
    assert "so with the probability 0.3935 in a step" in said
    assert "The mean stay is 2.54 in I, and 9 in R." in said
    assert "is 2.54, and not 2. Make 'step' 0.36 or less, or write 'probability: 0.5'" in said


def test_a_parameter_called_step_stays_the_users():
    rules = [rule("S", "I", by="I", rate="step"), RECOVER]
    given = config(rules, step=None, parameters={"step": 0.5})
    assert epinet.run(given).mean("duration") % 1
    given["model"]["step"] = 1
    assert epinet.run(given).mean("duration") % 1 == 0


def test_a_stored_config_keeps_the_states_of_one_probability_together():
    rules = [CATCH | {"by": ["I", "R"], "mixing": "share", "probability": 1}, RECOVER]
    result = epinet.run(config(rules, rest={"time": {"measure": 3}, "realizations": 5}))
    assert "by: [I, R]" in result.config
    np.testing.assert_array_equal(epinet.run(write(result.config)).runs("mean_I"), result.runs("mean_I"))


def test_interventions_act_at_the_next_step_and_no_dose_is_lost_or_given_twice():
    doses = {"start": 0.25, "move": rule("S", "R", count={0.25: 1, 0.41: 2, 0.45: 4, 0.7: 8})}
    turns = {"every": 0.25, "end": 0.85, "move": rule("I", "R", count=1)}
    model = config([CATCH | {"probability": 0}], step=0.1, interventions={"doses": doses, "turns": turns})["model"]
    result = run(model, small_world(), time={"measure": 1}, record={"every": 0.1})
    np.testing.assert_allclose(np.diff(result.series("S")) * -200, [0, 0, 1, 0, 6, 0, 8, 0, 0, 0], atol=1e-6)
    np.testing.assert_allclose(20 - result.series("I") * 200, [1, 1, 1, 2, 2, 3, 3, 3, 4, 4, 4], atol=1e-6)
