"""Networks whose links are drawn anew within a run."""

import random
from pathlib import Path

import numpy as np
import pytest
from reference_steps import ChangingOutbreak
from support import Z_LIMIT, own_model, rule, run, seeds, small_world, z_score
from test_particles import assert_pauses_change_nothing
from test_rules import FIRST, PEOPLE, THREE, altered, case, tracing, village
from test_steps import ASK, AT_RATE, CATCH, HORIZON, RECOVER, RUNS, TEST, largest_difference, random_study

import epinet
from epinet import theory

REDRAWN = {"type": "erdos_renyi", "mean_degree": 1.5, "redraw": {"every": 1}}
ACTIVE = {"type": "activity_driven", "m": 2, "activity": {"distribution": "uniform", "min": 0.1, "max": 1}}
STREET, SI = "network.layers.street", [rule("S", "I", by="I", probability=1)]
RUNS_EACH = 3  # for each of the reference. Joining a generated layer to a file takes longer than a run on ten nodes

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")


def with_street(street):
    """The village's weighted links at home, and a generated layer."""
    home = [link for link in village()[1] if link.layer == "home"]
    Path("home.csv").write_text("\n".join(["a,b,weight", *(",".join(map(str, link[:3])) for link in home[::2])]))
    file = {"type": "file", "path": "home.csv", "weight": "weight", "nodes": "people.csv"}
    return {"type": "layers", "layers": {"home": file, "street": street}}, home


def with_reference(model, street):
    model, (network, links) = {"step": 0.5} | model, with_street(street)
    outbreak = ChangingOutbreak(model, PEOPLE, links, street, 1)
    return {"model": model, "network": network}, [outbreak.run(HORIZON) for _ in range(2 * RUNS)]


OUTSIDE = CATCH | {"layer": "street", "probability": 0.7}
CASES = {
    "redrawn": case({f"{STREET}.redraw.every": 2}, [OUTSIDE, RECOVER], network=REDRAWN),
    "asking": case({f"{STREET}.redraw.every": 4}, [ASK | {"layer": "street"}, RECOVER], THREE, REDRAWN),
    "activity": case({f"{STREET}.m": 1}, [OUTSIDE, RECOVER], network=ACTIVE),
    "degrees": case(
        {f"{FIRST}.rate": "0.1 * node.in_degree^2"}, [rule("S", "R", rate="0.1 * node.degree^2")], network=ACTIVE
    ),
    "the most active": case(
        {"model.initial.I.order": None},
        [OUTSIDE | {"probability": "source.activity"}, RECOVER],
        {"I": {"count": 1, "order": "activity"}},
        ACTIVE,
    ),
    "tracing": case({f"{STREET}.m": 1}, [AT_RATE, RECOVER, TEST], THREE, ACTIVE, x=tracing(layer="street")),
}


@pytest.mark.long
@pytest.mark.parametrize(("model", "street", "wrong"), CASES.values(), ids=CASES)
def test_a_changing_layer_agrees_with_the_reference_and_a_wrong_one_does_not(model, street, wrong):
    config, reference = with_reference(model, street)
    assert largest_difference(config, reference, RUNS_EACH) < Z_LIMIT
    assert largest_difference(altered(config, wrong), reference, RUNS_EACH) > Z_LIMIT


@pytest.mark.parametrize("seed", seeds(1, 24))
def test_it_combines_with_any_features(seed):
    config, reference = with_reference(random_study(random.Random(seed))[0], [ACTIVE, REDRAWN][seed % 2])
    assert largest_difference(config, reference, RUNS_EACH) < Z_LIMIT


@pytest.mark.long
@pytest.mark.parametrize("name", ["activity", "redrawn", "tracing"])
def test_pauses_change_nothing(name):
    model, street, _ = CASES[name]
    assert_pauses_change_nothing(model | {"step": 0.5}, with_street(street)[0])


def stepped(rules, **more):
    return own_model("SIR", rules, **{"step": 1, "initial": {"I": {"count": 1}}} | more)


@pytest.mark.long
def test_r0_counts_new_partners_in_each_step():
    """A case that is infectious for three steps meets 2 m a others in each."""
    model = stepped([rule("S", "I", by="I", probability=0.5), rule("I", "R", after=3)])
    network = {"type": "activity_driven", "n": 2000, "m": 2, "activity": 0.1}
    [row] = epinet.r0({"model": model, "network": network, "seed": 1}, precision=0.03)
    assert abs(row["R0"] - 3 * 2 * 2 * 0.1 * 0.5) < row["high"] - row["low"]


def test_a_run_without_time_waits_for_new_links_and_its_events_can_be_replayed():
    result = run(stepped(SI), REDRAWN | {"n": 30, "mean_degree": 0.05, "redraw": {"every": 3}}, 5)
    assert (result.runs("final_I") == 1).all()
    assert len(list(epinet.events(result, realization=2))) == 30


@pytest.mark.long
def test_configuration_keeps_each_degree_and_blocks_keep_their_groups():
    unlinked = {"type": "configuration", "n": 400, "degrees": {0: 0.5, 1: 0.5}, "redraw": {"every": 1}}
    model = stepped(
        [*SI, rule("S", "R", probability="node.degree < 1")], initial={"I": {"count": 1, "order": "degree"}}
    )
    early, late = (run(model, unlinked, 10, time={"measure": time}) for time in (1, 100))
    np.testing.assert_array_equal(early.runs("final_R"), late.runs("final_R"))
    assert late.runs("final_S").max() == 0 < early.runs("final_S").min()
    blocks = {"type": "stochastic_block", "n": 100, "groups": 2, "mean_degrees": {"within": 0.3, "between": 0}}
    assert (run(stepped(SI), blocks | {"redraw": {"every": 1}}, 5, time={"measure": 200}).runs("final_I") == 0.5).all()


GENERATED = [
    small_world(100, 1, 0.02),
    {"type": "newman_watts", "n": 100, "k": 1, "p": 0.1, "ends": "random"},
    {"type": "barabasi_albert", "n": 100, "m": 1},
    {"type": "households", "n": 100, "sizes": {2: 1}},
    {"type": "square_lattice", "side": 10, "p": 0.1},
]


@pytest.mark.long
@pytest.mark.parametrize("network", GENERATED, ids=lambda network: network["type"])
def test_a_redrawn_network_has_the_degrees_of_the_first(network):
    """Who is left has had no link, one link, and so on, as often as in a network that stays."""
    model = stepped([rule("S", "I", after=1), rule("I", "R", probability="1 / node.degree")], initial={"R": 0.01})
    fixed, redrawn = (run(model, network | {"redraw": own}, 2000, time={"measure": 2}) for own in (True, {"every": 1}))
    assert z_score(fixed.runs("final_R"), redrawn.runs("final_R")) < Z_LIMIT


@pytest.mark.long
def test_perras_threshold():
    """SIS lives on above lambda / mu = 1 / (m (<a> + sqrt(<a^2>)))."""
    changes = {"lambda_over_threshold": [0.8, 1.25], "n": 30_000, "realizations": 4}
    survival = epinet.run(epinet.load("activity_driven", set=changes)).mean("survival")
    assert survival.tolist() == [0, 1]


ACTIVE_ALONE, REDRAWN_ALONE = ACTIVE | {"n": 50}, REDRAWN | {"n": 50}
REFUSED = {
    "need a model in steps": (stepped([AT_RATE], step=None), REDRAWN_ALONE),
    "redraw.every: 1 is no whole number of steps of 0.3": (stepped(SI, step=0.3), REDRAWN_ALONE),
    "active in a step of 2 with a probability above 1": (stepped(SI, step=2), ACTIVE_ALONE),
    "could be below 0": (stepped(SI), ACTIVE_ALONE | {"activity": {"distribution": "normal", "mean": 0.1, "sd": 0.1}}),
    "new in every step": (stepped(SI), ACTIVE_ALONE | {"redraw": {"every": 1}}),
    "needs links that stay": (
        stepped(SI, interventions={"x": {"move": rule("S", "R", count=1, order="degree")}}),
        REDRAWN_ALONE,
    ),
    "each node has its own activity": (stepped([SI[0] | {"where": {"activity": 1}}]), ACTIVE_ALONE),
    "cannot use links that change in time": ({"type": "structure"}, REDRAWN_ALONE),
}


@pytest.mark.parametrize(("message", "given"), REFUSED.items(), ids=list(REFUSED))
def test_what_cannot_run_is_refused_with_its_cause(message, given):
    with pytest.raises(epinet.InputError, match=message):
        run(*given)


def test_the_theory_refuses_it():
    with pytest.raises(epinet.InputError, match="links that change"):
        theory.solve({"model": stepped(SI), "network": REDRAWN_ALONE}, level="nodes")
