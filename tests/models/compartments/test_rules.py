"""Each rule and each kind of intervention against the plain reference. A config with a wrong rule must differ."""

import copy
import random
import re
from pathlib import Path

import numpy as np
import pytest
from reference_compartments import Link, Outbreak
from support import Z_LIMIT, long, mostly_long, own_model, rule, run, z_score

HORIZON, HIGHEST_RATE = 4, 3
ONE_GROUP = {"type": "stochastic_block", "n": 300, "groups": {"all": 1}, "mean_degrees": {"all": {"all": 6}}}
PEOPLE = [{"age": "old" if i % 3 else "young", "ward": f"W{i // 5}", "risk": (i * 7) % 4} for i in range(10)]
ROWS = [
    *((i, i + 1, 1 + i % 3, "home") for i in range(9)),
    *((0, i, 1 + i % 2, "work") for i in (1, 3, 5, 6, 8)),
    *((4, i, 1, "work") for i in (7, 9)),
]
CATCH, RECOVER, TEST = rule("S", "I", by="I", rate=0.6), rule("I", "R", rate=0.5), rule("I", "Q", rate=0.8)


def village(directed=False, timed=False, period=None):
    """The network's section, and the same as plain links."""
    draw, lines, links = random.Random(1), ["a,b,weight,layer,start,end"], []
    for a, b, weight, layer in ROWS:
        starts = [(i + draw.random() * (a > 0)) * 1.2 for i in (0, 2)] if timed else [0]
        contacts = tuple((start, start + (0.9 if timed else HORIZON)) for start in starts)
        if period:
            start = draw.random() * (a > 0)
            contacts = tuple((start + lap * period, start + lap * period + 0.4) for lap in range(3))
        lines += [f"{a},{b},{weight},{layer},{start},{end}" for start, end in contacts[: 1 if period else None]]
        links += [Link(a, b, weight, layer, contacts), *[Link(b, a, weight, layer, contacts)] * (not directed)]
    Path("links.csv").write_text("\n".join(lines))
    people = (",".join(map(str, [i, *person.values()])) for i, person in enumerate(PEOPLE))
    Path("people.csv").write_text("\n".join(["id,age,ward,risk", *people]))
    network = {"type": "file", "path": "links.csv", "columns": ["a", "b"], "nodes": "people.csv", "directed": directed}
    network |= {"weight": "weight", "layer": "layer"}
    return network | (
        {"contacts": {"start": "start", "end": "end", "period": period}} if timed or period else {}
    ), links


def case(wrong, rules=(CATCH, RECOVER), initial=None, network=None, more=None, **interventions):
    """`wrong` maps dotted paths in the config to other values; None removes a key."""
    model = own_model("SIRQ", list(rules), initial=initial or {"I": {"count": 1}}, interventions=interventions)
    return model | (more or {}), network or {}, wrong


def trigger(**level):
    return {"state": "I", **level}


def tracing(**keys):
    return {"when": {"from": "I", "to": "Q"}, "delay": 0.3, "move": rule(["S", "I"], "Q", probability=0.7), **keys}


FIRST, OWN, TIMED = "model.transitions.0", "model.interventions.x", {"timed": True}
CASES = {
    "weights": case({"network.weight": None}),
    "directions": case({"network.directed": False}, network={"directed": True}),
    "layers": case({f"{FIRST}.layer": "home"}, [CATCH | {"layer": "work"}, RECOVER]),
    "share": case({f"{FIRST}.mixing": "global"}, [CATCH | {"mixing": "share", "rate": 2}, RECOVER]),
    "share of directed links in a layer": case(
        {f"{FIRST}.layer": None},
        [CATCH | {"mixing": "share", "rate": 2, "layer": "work"}, RECOVER],
        network={"directed": True},
    ),
    "global": case({f"{FIRST}.mixing": "share"}, [CATCH | {"mixing": "global", "rate": 2}, RECOVER]),
    "where": case({f"{FIRST}.where": {"age": "young"}}, [CATCH | {"where": {"age": "old"}}, RECOVER]),
    "branching": case({f"{FIRST}.to": {"I": 0.8, "Q": 0.2}}, [CATCH | {"to": {"I": 0.7, "Q": 0.3}}, RECOVER]),
    "profile": case({f"{FIRST}.profile": {0: 1, 3: 0}}, [CATCH | {"profile": {0: 0, 1.5: 1, 3: 0}}, RECOVER]),
    "profile, with links that fire again": case(
        {"model.transitions.1.after": 0.8},
        [CATCH | {"profile": {0: 1, 2: 0.2}, "rate": 1}, rule("I", "S", after=0.6)],
    ),
    "timed contacts": case({"network.contacts.unit": 0.4}, [CATCH | {"rate": 2}, RECOVER], network=TIMED),
    "timed contacts that seldom fire": case(
        {"network.contacts.unit": 0.4}, [CATCH | {"rate": 0.3}, RECOVER], {"I": {"count": 3}}, TIMED
    ),
    "a repeated record": case(
        {"network.contacts.period": None}, [CATCH | {"rate": 0.4}, rule("I", "R", after=2.5)], network={"period": 1.5}
    ),
    "share of timed contacts": case(
        {f"{FIRST}.mixing": "neighbors"}, [CATCH | {"rate": 1.5, "mixing": "share"}, RECOVER], network=TIMED
    ),
    "by degree": case(
        {"model.initial.Q.order": "random"}, initial={"Q": {"count": 2, "order": "degree"}, "I": {"count": 1}}
    ),
    "by acquaintance": case(
        {"model.initial.Q.order": "random"}, initial={"Q": {"share": 0.2, "order": "acquaintance"}, "I": {"count": 1}}
    ),
    "by attribute": case(
        {"model.initial.Q.where": None},
        initial={"I": {"nodes": [2]}, "Q": {"count": 2, "order": "risk", "where": {"ward": "W1"}}},
    ),
    "window": case({f"{OWN}.layer": None}, x={"start": 0.3, "end": 2, "scale": 0.1, "layer": "home"}),
    "scale above 1, for a group": case(
        {f"{OWN}.where": None},
        [CATCH | {"rate": 0.2}, RECOVER],
        x={"start": 0.5, "scale": 3, "where": {"age": "young"}},
    ),
    "two scales": case({f"{OWN}.scale": 1}, x={"scale": 0.4}, y={"start": 1, "duration": 2, "scale": 2}),
    "scaled recovery": case(
        {f"{OWN}.transition": None},
        [CATCH, RECOVER | {"name": "cure"}],
        x={"start": 1, "scale": 2, "transition": "cure"},
    ),
    "trigger": case(
        {f"{OWN}.end.share": 0.1}, x={"start": trigger(share=0.3), "end": trigger(share=0.2), "scale": 0.2}
    ),
    "per group": case(
        {f"{OWN}.per": None}, x={"start": trigger(count=2), "per": "ward", "duration": 0.7, "scale": 0.2}
    ),
    "steps": case({f"{OWN}.scale": {"steps": {0.4: 0.1}}}, x={"scale": {"steps": {0.4: 0.1, 2: 1.5}}}),
    "season": case({f"{OWN}.scale.peak": 0}, x={"scale": {"period": 4, "amplitude": 0.9, "peak": 2}}),
    "campaign": case(
        {f"{OWN}.move.order": "random"},
        x={"start": 0.2, "every": 0.5, "total": 3, "move": rule("S", "Q", count=2, order="degree")},
    ),
    "imports": case({f"{OWN}.end": 2}, x={"start": 1, "every": 1, "end": 3, "move": rule("S", "I", count=1)}),
    "tracing": case({f"{OWN}.delay": 1}, [CATCH, RECOVER, TEST], x=tracing(layer="home")),
    "tracing of timed contacts, with a closure": case(
        {f"{OWN}.lookback": None},
        [CATCH | {"rate": 2}, RECOVER, TEST],
        network=TIMED,
        x=tracing(lookback=0.2),
        y={"start": trigger(count=2), "per": "ward", "duration": 1, "scale": 0.3},
    ),
}

TRAITS = {"traits": {"x": {"distribution": "gamma", "shape": 0.5, "mean": 1, "max": 3}}}
POWER_LAW = {"distribution": "power_law", "exponent": 1.5, "min": 0.2, "max": 5}
THREE, RATE, AVOID = {"I": {"count": 3}}, f"{FIRST}.rate", "model.rewiring.avoid"


def formula(rate, wrong, others=(RECOVER,), how=None, **keys):
    """`how` is for the transition, which has a `by` unless that is given."""
    return case({RATE: wrong}, [rule("S", "I", rate=rate, **{"by": "I"} if how is None else how), *others], **keys)


def rewiring(**keys):
    return {"rewiring": {"avoid": {"node": "S", "neighbor": "I", "rate": 1} | keys}}


CASES |= {
    "a source's trait": formula("source.x", "0.7", more=TRAITS),
    "a node's trait, met at random": formula(
        "node.x", "0.75", how={"by": "I", "mixing": "global"}, more=TRAITS, initial=THREE
    ),
    "attributes of both ends, in timed contacts": formula(
        "node.risk / (1 + source.risk)", "node.risk / (1 + 3 * source.risk)", network=TIMED
    ),
    "a threshold": formula("2 * (neighbors.I >= 3)", "2 * (neighbors.I > 3)", how={}),
    "a threshold on directed links in a layer": formula(
        "neighbors.I / node.degree >= 0.5",
        "neighbors.I >= 2",
        how={"layer": "home"},
        network={"directed": True},
        initial=THREE,
    ),
    "neighbours in the first state": formula("1 / (1 + neighbors.S)", "1 / (2 + neighbors.S)", how={}),
    "caution": formula("source.x * 0.6^neighbors.I", "source.x * 0.7^neighbors.I", more=TRAITS, initial=THREE),
    "fear, under a scale above 1": formula("exp(-6 * share.I)", "exp(-5 * share.I)", x={"start": 0.5, "scale": 2}),
    "a rate that a share switches off": formula("share.I < 0.25", "share.I < 0.35"),
    "the strength of incoming links in a layer": formula(
        "(neighbors.I > 0) * node.in_strength / 2",
        "(neighbors.I > 0) * node.out_strength / 2",
        how={"layer": "work"},
        network={"directed": True},
        initial=THREE,
    ),
    "the distance of a share from a level": formula(
        "3 * abs(share.I - 0.45)", "3 * max(share.I - 0.45, 0)", initial=THREE
    ),
    "a wait from a power law": case(
        {"model.transitions.1.after.exponent": 1}, [CATCH, rule("I", "R", after=POWER_LAW)], THREE
    ),
    "each node's own wait": case(
        {"model.transitions.1.after": POWER_LAW, "model.traits": None},
        [CATCH, rule("I", "S", after="node.x")],
        THREE,
        more={"traits": {"x": POWER_LAW}},
    ),
    "full wards": case({"model.transitions.1.rate": "0.6"}, [CATCH, RECOVER | {"rate": "2 / (1 + 20 * share.I^2)"}]),
    "rewiring": case({f"{AVOID}.to": ["S", "I"]}, [CATCH, rule("I", "S", rate=0.5)], THREE, more=rewiring(to="S")),
    "a profile on moving links, in a state that only a formula ends": case(
        {f"{FIRST}.profile": {0: 1, 3: 0}},
        [CATCH | {"profile": {0: 1, 1.5: 0}}, rule("I", "S", rate="1 - share.Q")],
        THREE,
        more=rewiring(to="S", rate=0.4),
    ),
    "a profile under a formula of the neighbours, in a state that never ends": formula(
        "0.8^neighbors.I", "0.6^neighbors.I", [], {"by": "I", "profile": {0: 1, 1: 0}}
    ),
    "a source's trait, which may be 0, on moving links": formula(
        "source.x * (source.risk > 0) * (1 - share.I)", "source.x * (1 - share.I)", more=TRAITS | rewiring(to="S")
    ),
    "links dropped in a layer": case({f"{AVOID}.layer": None}, more=rewiring(layer="home")),
    "rewiring among equals": case({f"{AVOID}.rate": 0.6}, more=rewiring(neighbor=["S", "I"], to="R", rate=0.3)),
    "rewiring, with tracing and the degree in a rate": formula(
        "source.degree / 3",
        "0.7",
        [RECOVER, TEST],
        {"by": "I", "mixing": "share"},
        more=rewiring(to="I"),
        x=tracing(),
        initial=THREE,
    ),
}


def altered(config, changes):
    config = copy.deepcopy(config)
    for path, value in changes.items():
        *parents, key = path.split(".")
        owner = config
        for parent in parents:
            owner = owner[int(parent) if parent.isdigit() else parent]
        owner[key] = value
        if value is None:
            del owner[key]
    return config


def reference_of(model, links, runs):
    outbreak = Outbreak(model, PEOPLE, links, 1, HIGHEST_RATE)
    return [outbreak.run(HORIZON) for _ in range(runs)]


def largest_difference(config, reference):
    model = config["model"]
    names = [
        "final_S",
        "final_I",
        "final_R",
        "final_Q",
        "ever_I",
        *(f"rewired_{own}" for own in model.get("rewiring", ())),
    ]
    names += [f"{'moved' if 'move' in own else 'time'}_{name}" for name, own in model["interventions"].items()]
    result = run(model, config["network"], 10 * len(reference), time={"measure": HORIZON}, record={"series": 1000})
    ours = {name: result.runs(name) for name in names}
    ours |= {name: result.series_runs(name)[:, -1] for name in result.series_names if name.startswith("degree_")}
    return max(z_score(values, [own[name] for own in reference]) for name, values in ours.items())


def assert_each_way_agrees(config, reference):
    """The method fastest has its own ways for the formulas of nodes."""
    assert largest_difference(config, reference) < Z_LIMIT
    if re.search(r"(node|source)\.", str(config["model"]["transitions"])):
        assert largest_difference(altered(config, {"model.method": "fastest"}), reference) < Z_LIMIT


QUICK = ["weights", "profile", "a repeated record", "per group", "campaign", "tracing", "a threshold", "rewiring"]
QUICK += ["a node's trait, met at random"]


def sizes_of(cases, quick, runs):
    """The long tests have all cases, with ten times the runs. In between, test_released.py holds each one's numbers."""
    return [
        *((name, runs) for name in quick),
        *(long(name, 10 * runs) for name in cases),
    ]


@pytest.mark.parametrize(("name", "runs"), sizes_of(CASES, QUICK, 2000))
def test_a_rule_agrees_with_the_reference_and_a_wrong_one_does_not(name, runs):
    model, kind, wrong = CASES[name]
    network, links = village(**kind)
    config, reference = {"model": model, "network": network}, reference_of(model, links, runs)
    assert_each_way_agrees(config, reference)
    assert largest_difference(altered(config, wrong), reference) > Z_LIMIT


def random_study(draw):
    """Its first transition always has a formula."""
    kind = draw.choice([{}, {}, {}, {"directed": True}, TIMED])
    factors = ["min(node.x, 1)", "(1 + node.risk) / 4", "exp(-2 * share.I)", "(share.R < 0.25)", "(1 - share.Q)"]
    factors += ["2 / (2 + node.degree)", "0.8^neighbors.I", "(neighbors.S <= 4)"] if kind != TIMED else []
    of_source = ["source.x / 3", "(source.risk > 0)"] + ["2 / max(1 + source.degree, 2)"] * (kind != TIMED)
    how = draw.choice([{}, {"mixing": "share"}, {"mixing": "global"}, {"layer": "home"}, {"profile": {0: 1, 5: 0}}])
    rules = [
        CATCH | how | {"rate": " * ".join(["2", *draw.sample(factors + of_source, 2)])},
        rule("I", draw.choice("RS"), **draw.choice([{"after": 1.5}, {"rate": 0.4}, {"rate": draw.choice(factors)}])),
        draw.choice([TEST | {"rate": 0.2}, rule("S", "Q", rate=f"0.3 * {draw.choice(factors)}", where={"age": "old"})]),
    ]
    measures = [
        {"start": 0.5, "end": 2, "scale": draw.choice([0.3, 1.5])},
        {"start": trigger(count=2), "per": "ward", "duration": 0.7, "scale": 0.5},
        {"start": 0.7, "every": 1, "move": rule(["S", "R"], "Q", count=1)},
        tracing(),
    ]
    moving = rewiring(rate=0.4, **draw.choice([{}, {"to": "S"}, {"to": ["I", "R"], "layer": "home"}]))
    more = TRAITS | (moving if not kind and draw.random() < 0.6 else {})
    return case({}, rules, THREE, kind, more, **dict(zip("xy", draw.sample(measures, 2), strict=True)))[:2]


@pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")  # a drawn study may have parts that do nothing
@pytest.mark.parametrize("seed", mostly_long(range(100), 0, 2))
def test_features_in_any_combination_agree_with_the_reference_and_a_planted_wrong_rate_does_not(seed):
    model, kind = random_study(random.Random(seed))
    network, links = village(**kind)
    config, reference = {"model": model, "network": network}, reference_of(model, links, 2000)
    assert_each_way_agrees(config, reference)
    assert largest_difference(altered(config, {RATE: f"1.5 * {model['transitions'][0]['rate']}"}), reference) > Z_LIMIT


@pytest.mark.parametrize("recovery", [{"rate": 1}, {"rate": 0}, {"after": 2}])
@pytest.mark.parametrize("beta", [0, 0.4, 1e6])
def test_the_short_way_into_a_simple_state_gives_the_numbers_of_the_long_one(recovery, beta):
    def outcome(**condition):
        transitions = [rule("S", "I", by="I", rate=beta), rule("I", "R", **recovery, **condition)]
        model = own_model("SIR", transitions, initial_count={"I": 3}, method="calendar")
        result = run(model, ONE_GROUP, 20, time={"measure": 8})
        return [result.runs(observable) for observable in result.observables]

    np.testing.assert_array_equal(outcome(), outcome(where={"group": "all"}))


@pytest.mark.parametrize("levels", [("count", 30, 12), ("share", 0.1, 0.07), ("count", 1, 0)])
def test_a_trigger_on_everyone_switches_as_that_on_their_one_group(levels):
    measure, start, end = levels
    brake = {"start": {"state": ["I", "R"], measure: start}, "end": {"state": ["I", "R"], measure: end}, "scale": 0.05}
    transitions = [rule("S", "I", by="I", rate=0.5), rule("I", "R", rate=1), rule("R", "S", rate=2)]

    def outcome(**grouping):
        model = own_model("SIR", transitions, initial_count={"I": 5}, interventions={"brake": brake | grouping})
        result = run(model, ONE_GROUP, 50, time={"measure": 30})
        assert 0 < result.mean("time_brake") < 30
        return [result.runs(observable) for observable in result.observables]

    np.testing.assert_array_equal(outcome(), outcome(per="group"))
