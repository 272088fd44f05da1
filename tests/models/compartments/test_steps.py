"""Models in steps against the plain reference. A config with a wrong rule must differ."""

import random
from pathlib import Path

import numpy as np
import pytest
from reference_compartments import Link
from reference_steps import SteppedOutbreak
from support import Z_LIMIT, mostly_long, own_model, rule, run, seeds, z_score
from test_particles import assert_pauses_change_nothing
from test_rules import FIRST, OWN, PEOPLE, POWER_LAW, THREE, TRAITS, altered, case, sizes_of, tracing, trigger, village

import epinet

HORIZON, RUNS = 4, 1200
CATCH, RECOVER = rule("S", "I", by="I", probability=0.15), rule("I", "R", probability=0.3)
ASK, MEET = (CATCH | {"mixing": mixing, "probability": 0.8} for mixing in ("share", "global"))
AT_RATE, TEST = rule("S", "I", by="I", rate=0.4), rule("I", "Q", rate=0.6)
SECOND, CHANCE, EQUAL = "model.transitions.1", f"{FIRST}.probability", {"equal": True}
GAMMA = {"distribution": "gamma", "shape": 2, "mean": 1, "max": 100}

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")  # of long steps, and of parts that do nothing


def network_of(equal=False, directed=False):
    """With equal links the engine takes other ways."""
    network, links = village(directed)
    if equal:
        return network | {"weight": None}, [Link(link.source, link.target, 1, link.layer) for link in links]
    return network, links


CASES = {
    "a probability for each link": case({f"{FIRST}.probability": None, f"{FIRST}.rate": 0.24}, [CATCH, RECOVER]),
    "equal links in a layer": case(
        {f"{FIRST}.layer": None}, [CATCH | {"layer": "home", "where": {"age": "old"}}, RECOVER], THREE, EQUAL
    ),
    "a rate along equal directed links": case(
        {"network.directed": False}, [AT_RATE, RECOVER], THREE, EQUAL | {"directed": True}
    ),
    "asking by weight": case({CHANCE: 0.7}, [ASK, RECOVER]),
    "asking among equal directed links": case({CHANCE: 0.6}, [ASK, RECOVER], THREE, EQUAL | {"directed": True}),
    "asking for two states at once": case(
        {f"{FIRST}.by": "I"}, [ASK | {"by": ["I", "R"], "probability": 1}, RECOVER], network=EQUAL
    ),
    "a rate times a share": case({f"{FIRST}.mixing": "neighbors"}, [AT_RATE | {"mixing": "share"}, RECOVER], THREE),
    "one meeting": case({CHANCE: 0.7}, [MEET, RECOVER]),
    "meetings at a rate, under a scale for a group": case(
        {f"{OWN}.where": None},
        [AT_RATE | {"mixing": "global"}, RECOVER],
        THREE,
        x={"start": 0.7, "scale": 3, "where": {"age": "young"}},
    ),
    "meetings by a node's trait": case(
        {f"{FIRST}.rate": "source.x"}, [AT_RATE | {"mixing": "global", "rate": "2 * node.x"}, RECOVER], more=TRAITS
    ),
    "rivals": case(
        {f"{SECOND}.probability": 0.6}, [CATCH, RECOVER | {"probability": 0.8}, rule("I", "Q", probability=0.5)], THREE
    ),
    "rival contagions": case(
        {f"{SECOND}.probability": 0.7},
        [CATCH | {"probability": 0.3}, ASK | {"to": "Q", "probability": 1}, rule("S", "R", rate=0.2)],
        THREE,
    ),
    "the first of certain rules": case(
        {CHANCE: "0.9 * (neighbors.I >= 2)"},
        [rule("S", "Q", probability="neighbors.I >= 2"), CATCH | {"probability": 1}, RECOVER],
        THREE,
        EQUAL,
    ),
    "cohorts": case({f"{SECOND}.after": 1}, [CATCH, rule("I", "R", after=1.1), rule("R", "S", after=0.2)], THREE),
    "waits that tie, and yield to a rate": case(
        {f"{SECOND}.after": 1.1}, [CATCH, rule("I", "R", after=1), rule("I", "S", after=GAMMA), TEST], THREE
    ),
    "a wait from the first state, with branches": case(
        {f"{SECOND}.after.exponent": 0}, [CATCH, rule("S", {"Q": 0.3, "R": 0.7}, after=POWER_LAW)], THREE
    ),
    "each node's own wait": case(
        {f"{SECOND}.after": "node.x + 0.5"}, [CATCH, rule("I", "S", after="node.x")], THREE, more=TRAITS
    ),
    "a profile": case(
        {f"{FIRST}.profile": {0: 0, 0.5: 2, 2: 0}}, [CATCH | {"profile": {0.5: 2, 1: 0.1, 2: 0}}, RECOVER], THREE
    ),
    "a majority": case(
        {CHANCE: "0.1 + 0.7 * (neighbors.I >= node.degree / 2)"},
        [
            rule("S", "I", probability="0.1 + 0.7 * (neighbors.I > node.degree / 2)"),
            rule("I", "S", probability="0.1 + 0.7 * (neighbors.S > neighbors.I)"),
        ],
        THREE,
        EQUAL,
    ),
    "fear": case({CHANCE: "0.3 * exp(-2 * share.I)"}, [CATCH | {"probability": "0.3 * exp(-4 * share.I)"}, RECOVER]),
    "times between steps": case(
        {f"{OWN}.start": 0.5}, [AT_RATE, RECOVER], THREE, x={"start": 0.6, "end": 2.1, "scale": 0.1, "layer": "home"}
    ),
    "a trigger for each group": case(
        {f"{OWN}.per": None},
        [AT_RATE, RECOVER],
        x={"start": trigger(count=2), "per": "ward", "duration": 1, "scale": 0},
    ),
    "a campaign among waits": case(
        {f"{OWN}.every": 1},
        [CATCH, rule("I", "R", after=1.5), rule("Q", "I", after=1)],
        THREE,
        x={"start": 0.2, "every": 1.5, "move": rule(["S", "I"], "Q", count=2)},
    ),
    "tracing": case({f"{OWN}.delay": 0}, [AT_RATE, RECOVER, TEST], THREE, x=tracing()),
}


def largest_difference(config, reference, runs_each=10):
    names = ["final_S", "final_I", "final_R", "final_Q", "ever_I", "mean_I", "mean_S"]
    interventions = config["model"]["interventions"]
    names += [f"{'moved' if 'move' in own else 'time'}_{name}" for name, own in interventions.items()]
    result = run(config["model"], config["network"], runs_each * len(reference), time={"measure": HORIZON})
    return max(z_score(result.runs(name), [own[name] for own in reference], pooled=True) for name in names)


def with_reference(model, kind, runs):
    model, (network, links) = {"step": 0.5} | model, network_of(**kind)
    outbreak = SteppedOutbreak(model, PEOPLE, links, 1)
    return {"model": model, "network": network}, [outbreak.run(HORIZON) for _ in range(runs)]


@pytest.mark.parametrize(("name", "runs"), sizes_of(CASES, list(CASES)[::4], RUNS))
def test_a_rule_agrees_with_the_reference_and_a_wrong_one_does_not(name, runs):
    model, kind, wrong = CASES[name]
    config, reference = with_reference(model, kind, runs)
    assert largest_difference(config, reference) < Z_LIMIT
    assert largest_difference(altered(config, wrong), reference) > Z_LIMIT


def random_study(draw):
    """No probability of its first transition passes 0.6."""
    factors = ["1", "min(node.x, 1)", "(1 + node.risk) / 4", "exp(-2 * share.I)", "2 / (2 + node.in_degree)"]
    factors += ["0.8^neighbors.I", "(neighbors.S <= 4)"]
    how = draw.choice([{}, {"mixing": "share"}, {"mixing": "global"}, {"layer": "home"}, {"profile": {0: 1, 5: 0}}])
    key, size = draw.choice([("rate", 2), ("probability", 0.4 if "mixing" in how else 0.13)])
    pace = " * ".join(
        [str(size), *draw.sample([*factors, "source.x / 3", "(source.risk > 0)"], draw.choice([0, 1, 2]))]
    )
    ends = [{"after": 1.5}, {"after": GAMMA}, {"rate": 0.4}, {"probability": f"0.4 * {draw.choice(factors)}"}]
    rules = [
        rule("S", "I", by=draw.choice(["I", ["I", "Q"]]), **{key: pace}, **how),
        rule("I", draw.choice("RS"), **draw.choice(ends)),
        draw.choice([TEST | {"rate": 0.2}, rule("S", "Q", rate=f"0.3 * {draw.choice(factors)}", where={"age": "old"})]),
    ]
    measures = [
        {"start": 0.4, "end": 2, "scale": draw.choice([0.3, 1.5])},
        {"start": trigger(count=2), "per": "ward", "duration": 1, "scale": 0.5},
        {"start": 0.7, "every": 1, "move": rule(["S", "R"], "Q", count=1)},
        tracing(),
    ]
    kind = {"equal": draw.random() < 0.5, "directed": draw.random() < 0.3}
    more = TRAITS | {"step": draw.choice([0.5, 1])}
    return *case({}, rules, THREE, kind, more, **dict(zip("xy", draw.sample(measures, 2), strict=True)))[:2], key


@pytest.mark.parametrize("seed", seeds(3, 80))
def test_features_in_any_combination_agree_with_the_reference_and_a_planted_wrong_rule_does_not(seed):
    model, kind, key = random_study(random.Random(seed))
    config, reference = with_reference(model, kind, RUNS)
    assert largest_difference(config, reference) < Z_LIMIT
    wrong = {f"{FIRST}.{key}": f"0.2 * {model['transitions'][0][key]}"}
    assert largest_difference(altered(config, wrong), reference) > Z_LIMIT


@pytest.mark.parametrize("seed", range(10))
def test_what_is_recorded_changes_no_run_and_each_source_was_a_cause_when_the_step_began(seed):
    model, kind, _ = random_study(random.Random(seed))
    network, timing = network_of(**kind)[0], {"time": {"measure": HORIZON}}
    result = run(model, network, 20, **timing)
    by_group = run(model, network, 20, record={"groups": "ward"}, **timing)
    np.testing.assert_array_equal(result.runs("mean_I"), by_group.runs("mean_I"))
    for realization in range(5):
        events = list(epinet.events(result, realization=realization))
        for case_ in (row for row in events if row["to"] == "I" and row["time"] > 0):
            before = [row["to"] for row in events if row["node"] == case_["source"] and row["time"] < case_["time"]]
            assert before[-1] in model["transitions"][0]["by"]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_the_filter_gives_the_posterior_that_rejection_sampling_from_whole_runs_gives(seed):
    model, kind, key = random_study(random.Random(seed))
    model["transitions"][0][key], model["parameters"] = f"beta * {model['transitions'][0][key]}", {"beta": 1}
    config = {"model": model, "network": network_of(**kind)[0], "time": {"measure": HORIZON}, "seed": seed}
    config["priors"], counts = {"beta": {"distribution": "uniform", "min": 0, "max": 1.5}}, np.array([1, 0, 1])
    Path("cases.csv").write_text("day,cases\n1,1\n2,0\n3,1\n")
    data = {"path": "cases.csv", "start": 0, "series": {"cases": {"of": "new_I", "noise": "binomial", "reported": 1}}}
    posterior = epinet.calibrate(config | {"data": data}, samples=400)
    whole = epinet.run(config | {"realizations": 20_000, "record": {"series": 20_000}})
    matches = (np.rint(whole.series_runs("new_I")[:, 1:4] * len(PEOPLE)) == counts).all(axis=1)
    ours, exact = posterior.draws["beta"], whole.draws["beta"].ravel()[matches]
    error = np.sqrt(ours.var() / posterior.effective_samples + exact.var() / len(exact))
    assert abs(ours.mean() - exact.mean()) < Z_LIMIT * error < 0.15


PAUSED = [
    "a trigger for each group",
    "a campaign among waits",
    "tracing",
    "cohorts",
    "waits that tie, and yield to a rate",
    "a profile",
    "times between steps",
    "each node's own wait",
]


@pytest.mark.parametrize("name", mostly_long(PAUSED, "a campaign among waits", "tracing"))
def test_pauses_change_no_rule(name):
    model, kind, _ = CASES[name]
    assert_pauses_change_nothing(model | {"step": 0.5, "sums": {"out": ["R", "Q"]}}, network_of(**kind)[0])


@pytest.mark.parametrize("timing", ["uniform", "weighted"])
@pytest.mark.parametrize("step", [1, None])
def test_contacts_without_their_times_still_weigh_their_links(timing, step):
    """Both neighbours of c are cases, and each is with it for half of the record."""

    def is_caught(**how):
        model = own_model("SI", [rule("S", "I", **how)], initial={"I": {"nodes": ["a", "b"]}}, step=step)
        return (run(model, network, 50, time={"measure": 1}).runs("final_I") == 1).tolist()

    Path("contacts.csv").write_text("from,to,start,end\na,c,0,1\nb,c,1,2\n")
    network = {"type": "file", "path": "contacts.csv", "contacts": {"start": "start", "end": "end"}, "timing": timing}
    assert all(is_caught(rate="99 * (neighbors.I >= 1)"))
    assert not any(is_caught(rate="99 * (neighbors.I > 1)"))
    assert all(is_caught(by="I", mixing="share", **{"probability": 1} if step else {"rate": 99}))
