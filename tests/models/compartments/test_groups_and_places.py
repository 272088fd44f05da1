"""Populations that are kept as counts, against the same on nodes, and against exact answers."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from support import Z_LIMIT, mostly_long, own_model, rule, run, seeds, z_score
from test_particles import assert_pauses_change_nothing
from test_rules import altered

import epinet

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")

GROUPS, PLACES = {"old": 0.25, "young": 0.75}, {"1": 24, "2": 12, "3": 4}
CONTACTS = {"home": [[0.5, 1.5], [0.5, 1]], "work": [[1, 0], [0.4, 2]]}
COMMUTERS = {"2": {"1": 9}, "3": {"1": 1, "2": 3}, "1": {"3": 6}}
COUNTRY = {"type": "well_mixed", "groups": GROUPS, "mean_contacts": CONTACTS, "places": PLACES, "commuters": COMMUTERS}
COUNTRY |= {"away": 0.6}
PLAIN, TIMED = {"type": "well_mixed", "n": 40}, {"time": {"measure": 6}}
GAMMA = {"distribution": "gamma", "shape": 2.5, "mean": 1.5}
WAITS = [
    1.2,
    GAMMA,
    GAMMA | {"min": 0.7, "max": 2.2},
    {"distribution": "exponential", "mean": 2},
    {"distribution": "lognormal", "median": 1, "sigma": 1},
    {"distribution": "weibull", "shape": 0.7, "mean": 2},
    {"distribution": "uniform", "min": 0, "max": 3},
    {"distribution": "power_law", "exponent": 1.5, "min": 0.3, "max": 9},
]


def mobility():
    shares = np.array([[0.6 * COMMUTERS[h].get(k, 0) / PLACES[h] for k in PLACES] for h in PLACES])
    return shares + np.diag(1 - shares.sum(axis=1))


def meetings(layer):
    """By place and group of the one who has the contacts, and of the one with whom: their rate for each pair."""
    present = mobility().T @ np.outer(list(PLACES.values()), list(GROUPS.values()))
    return np.einsum("hk,gk,ij,kj->higj", mobility(), mobility(), CONTACTS[layer], 1 / present)


def on_nodes():
    """The same population, with a weighted link for each pair of people."""
    cells = itertools.product(enumerate(PLACES.values()), enumerate(GROUPS.values()))
    people = [(h, i) for (h, size), (i, share) in cells for _ in range(round(size * share))]
    rows = [f"{node},{list(PLACES)[h]},{list(GROUPS)[i]}" for node, (h, i) in enumerate(people)]
    Path("people.csv").write_text("\n".join(["id,place,group", *rows]))
    links = [
        f"{b},{a},{float(weights[people[a] + people[b]])!r},{layer}"
        for layer, weights in ((layer, meetings(layer)) for layer in CONTACTS)
        for a, b in itertools.permutations(range(len(people)), 2)
        if weights[people[a] + people[b]]
    ]
    Path("links.csv").write_text("\n".join(["from,to,weight,layer", *links]))
    return {
        "type": "file",
        "path": "links.csv",
        "nodes": "people.csv",
        "weight": "weight",
        "layer": "layer",
        "directed": True,
    }


def random_study(draw, in_groups):
    def of_some(**keys):
        return draw.choice([{}, *({key: own} for key, own in keys.items() if in_groups)])

    factor = draw.choice(["1", "exp(-2 * share.ill)", "node.place / 2" if in_groups else "(share.R < 0.3)"])
    how = draw.choice([{}, {"mixing": "global"}, {"profile": {0: 0.5, 1: 2, 3: 0}}, of_some(layer="work")])
    catching = {"rate": f"{0.5 if in_groups and 'mixing' not in how else 1.2} * {factor}", **how}
    if not in_groups and draw.random() < 0.3:
        catching = {"probability": f"0.4 * {factor}", "mixing": "global"}
    exits = [{"after": wait} for wait in draw.sample(WAITS, 2)] + [{"rate": 0.3}, {"probability": f"0.3 * {factor}"}]
    rules = [
        rule("S", draw.choice(["I", {"I": 0.7, "Q": 0.3}]), by=draw.choice(["I", ["I", "Q"]]), **catching),
        rule("I", draw.choice("RS"), **draw.choice(exits)),
        rule("I", draw.choice(["Q", {"Q": 0.2, "R": 0.8}]), **draw.choice(exits), **of_some(where={"group": "old"})),
        rule("Q", "R", **draw.choice([*exits, {"probability": 1}])),
    ]
    measures = [
        {"start": 0.7, "end": 4, "scale": draw.choice([0.2, 1.5]), **of_some(layer="home", where={"group": "young"})},
        {"scale": {"steps": {1: 0.3, 3: 1.4}}, **of_some(where={"place": [1, 3]})},
        {"start": {"state": "I", "share": 0.15}, "duration": 1.5, "scale": 0.3, **of_some(per="place")},
        {
            "start": {"state": "ill", "count": 4},
            "end": {"state": "ill", "count": 2},
            "scale": 0.4,
            **of_some(per="group"),
        },
        {"start": 1, "every": 1.5, "move": rule(["S", "I"], "Q", count=3, **of_some(where={"group": "young"}))},
        {"start": 0.5, "every": 1, "total": 8, "move": rule(["S", "Q"], "R", share=0.2), **of_some(per="place")},
    ]
    if "layer" in how or "mixing" in how:
        measures[0].pop("layer", None)
    initial = {"I": {"count": 4, **of_some(where={"place": 2})}, "R": {"share": 0.1}}
    more = {"step": draw.choice([0.5, 1]), "sums": {"ill": ["I", "Q"]}, "rho": draw.choice([0, 0.1])}
    return own_model(
        "SIRQ", rules, initial=initial, interventions=dict(zip("xyz", draw.sample(measures, 3), strict=True)), **more
    )


def largest_difference(result, other):
    names = [name for name in result.observables if not np.isnan(result.runs(name)).all()]
    assert "ever_R" in names
    return max(z_score(result.runs(name), other.runs(name), pooled=True) for name in names)


MANY_NAMES = Z_LIMIT + 0.8  # as strict for the largest of 30 differences as Z_LIMIT is for one


@pytest.mark.parametrize("seed", seeds(4, 60))
def test_counts_and_nodes_agree_on_any_combination_of_features_and_a_wrong_rate_does_not(seed):
    model, in_groups = random_study(random.Random(seed), seed % 4 > 0), seed % 4 > 0
    network, record = COUNTRY if in_groups else PLAIN, {"record": {"groups": "place"}} if in_groups else {}
    counts = run(model, network, 10_000, **TIMED, **record)
    nodes = run(model | {"method": "nodes"}, on_nodes() if in_groups else PLAIN, 10_000, **TIMED, **record)
    assert (counts.methods, nodes.methods) == (("binomial",), ("nodes",))
    assert largest_difference(counts, nodes) < MANY_NAMES
    if in_groups:
        errors = np.hypot(counts.by_group["ever_R_sem"], nodes.by_group["ever_R_sem"])
        assert (abs(counts.by_group["ever_R"] - nodes.by_group["ever_R"]) < MANY_NAMES * errors).all()
        np.testing.assert_allclose(
            counts.group_series("ill"), nodes.group_series("ill"), atol=MANY_NAMES * 0.5 * np.sqrt(2e-4)
        )
    key = "rate" if "rate" in model["transitions"][0] else "probability"
    wrong = altered({"model": model}, {f"model.transitions.0.{key}": f"0.7 * {model['transitions'][0][key]}"})
    assert largest_difference(run(wrong["model"], network, 10_000, **TIMED), nodes) > MANY_NAMES


@pytest.mark.parametrize("seed", mostly_long(range(1, 12), 1))
def test_pauses_change_nothing(seed):
    model = random_study(random.Random(seed), True) | {"step": 0.5}
    written = epinet.load({"model": model, "network": COUNTRY, **TIMED}).model.written
    assert_pauses_change_nothing(model, COUNTRY, recurring=[written.words.counted[s] for s in written.recurring_counts])


def test_a_run_without_time_ends_with_its_last_change_however_long_a_wait_is():
    model = own_model("SIR", [rule("S", "I", by="I", rate=0), rule("I", "R", after=5000)], step=1, initial={"I": 0.1})
    result = run(model, COUNTRY, record={"every": 1000})
    assert (result.mean("duration"), result.mean("final_R")) == (5000, 0.1)


def test_a_share_of_the_contacts_is_a_matrix_whose_rows_add_up_to_one():
    rules = [rule("S", "I", by="I", rate=1, mixing="share", layer="home"), rule("I", "R", rate=0.3)]
    shared = run(own_model("SIR", rules, step=1, initial={"I": 0.1}), COUNTRY, 20)
    rules[0] = rule("S", "I", by="I", rate=1)
    plain = run(
        own_model("SIR", rules, step=1, initial={"I": 0.1}),
        COUNTRY | {"mean_contacts": [[0.25, 0.75], [1 / 3, 2 / 3]]},
        20,
    )
    assert z_score(shared.runs("final_R"), plain.runs("final_R")) < Z_LIMIT


SEIR = [rule("S", "E", by="I", rate="beta"), rule("E", "I", after=GAMMA), rule("I", "R", rate=0.4)]
LARGE = COUNTRY | {"places": {name: size * 10**8 for name, size in PLACES.items()}}
LARGE |= {"commuters": {home: {work: count * 1e8 for work, count in row.items()} for home, row in COMMUTERS.items()}}
STAY = 0.5 / (1 - np.exp(-0.2))


def next_generation(beta):
    sizes = np.outer(list(PLACES.values()), list(GROUPS.values())).ravel()
    return beta * STAY * sizes[:, None] * (meetings("home") + meetings("work")).reshape(6, 6), sizes


def test_billions_follow_the_final_size_equation():
    model = own_model("SEIR", SEIR, step=0.5, parameters={"beta": 0.25}, initial={"I": 1e-4})
    result = run(model, LARGE, 20, record={"groups": "place"})
    matrix, sizes = next_generation(0.25)
    caught = optimize.fixed_point(
        lambda z: 1 - (1 - 1e-4) * np.exp(-matrix @ (z * sizes) / sizes), np.ones(6), method="iteration"
    )
    assert (
        z_score(result.runs("final_R"), caught @ sizes / 40)
        < Z_LIMIT
        < z_score(result.runs("final_R"), 1.0001 * caught @ sizes / 40)
    )
    by_place = caught.reshape(3, 2) @ list(GROUPS.values())
    assert (abs(result.by_group["ever_R"] - by_place) < Z_LIMIT * np.maximum(result.by_group["ever_R_sem"], 1e-5)).all()


def test_r0_is_the_eigenvalue_with_the_stays_of_steps_and_can_be_aimed_at():
    config = {
        "model": own_model("SEIR", SEIR, step=0.5, parameters={"beta": 0.25}, initial={"I": 1e-4}),
        "network": LARGE,
    }
    exact = np.linalg.eigvals(next_generation(0.25)[0]).real.max()
    assert epinet.r0(config)[0]["R0"] == pytest.approx(exact)
    assert epinet.r0(config, "beta", 3)[0]["value"] == pytest.approx(0.25 * 3 / exact)


@pytest.mark.parametrize("seed", mostly_long(range(4), 1))
def test_the_matrix_gives_the_r0_and_the_generation_time_of_single_outbreaks(seed):
    model = random_study(random.Random(seed), False) | {"interventions": {}}
    model["transitions"][0]["to"], config = "I", {"network": PLAIN | {"n": 5000}, "seed": 1, **TIMED}
    [exact], [found] = (epinet.r0(config | {"model": model | more}) for more in ({}, {"method": "nodes"}))
    assert abs(exact["R0"] - found["R0"]) < found["high"] - found["low"]
    assert exact["generation_time"] == pytest.approx(found["generation_time"], rel=0.03)


@pytest.mark.long
def test_the_time_at_which_a_place_is_reached_is_geometric():
    """Six people stay infectious in one place. Each of the others can catch it until the first has."""
    model = own_model(
        "SIR", [rule("S", "R", by="I", rate=0.1)], step=0.5, initial={"I": {"count": 6, "where": {"place": 1}}}
    )
    result = run(model, COUNTRY | {"groups": None, "mean_contacts": None}, 20_000, record={"groups": "place"})
    hazards = 0.1 * 0.5 * mobility() @ (6 * mobility()[0] / (mobility().T @ [24, 12, 4])) * [18, 12, 4]
    by_place = result.by_group
    assert (abs(by_place["time_R"] - 0.5 / -np.expm1(-hazards)) < Z_LIMIT * by_place["time_R_sem"]).all()
    assert (by_place["reached_I"].tolist(), by_place["time_I"][0]) == ([1, 0, 0], 0)
    assert result.plot(kind="arrival", series="R").lines[0].get_xdata().tolist() == sorted(by_place["time_R"])
