"""Each shorter way to write a model gives what the long one does."""

import numpy as np
import pytest
import yaml
from support import TOWN, assert_agrees, own_model, random_graph, rule, run, sir

import epinet
from epinet import InputError

STAGES = [rule("S", "A", by=["A", "I"], rate=0.1), rule("A", "I", rate=0.5), rule("I", "R", rate=0.4)]
FIVE = {"initial_count": {"A": 5}, "method": "calendar"}


def assert_same_runs(one, other):
    for name in set(one.observables) & set(other.observables):
        np.testing.assert_array_equal(one.runs(name), other.runs(name), err_msg=name)


def test_a_list_under_from_is_one_transition_out_of_each():
    short = own_model("SAIRD", [*STAGES, rule(["A", "I"], "D", rate=0.1)], **FIVE)
    long = own_model("SAIRD", [*STAGES, rule("A", "D", rate=0.1), rule("I", "D", rate=0.1)], **FIVE)
    assert_same_runs(run(short, random_graph(), 5), run(long, random_graph(), 5))


@pytest.mark.parametrize("method", ["calendar", "counts"])
def test_a_move_sends_each_state_its_own_way(method):
    move = {"from": ["S", "I"], "to": {"S": "V", "I": "Q"}, "count": 100}
    model = sir(1e-9, 1e-9, 30, "SIRVQ", interventions={"sweep": {"start": 1, "move": move}}, method=method)
    with pytest.warns(epinet.EpinetWarning, match="nobody was infected"):
        result = run(model, {"type": "well_mixed", "n": 100}, time={"measure": 2})
    assert (result.mean("final_V"), result.mean("final_Q")) == (0.7, 0.3)


def test_a_sum_is_counted_like_a_state():
    model = own_model("SAIR", STAGES, **FIVE, sums={"ill": ["A", "I"], "well": ["S", "R"]})
    result = run(model, TOWN, 20, record={"series": 20, "groups": "age", "nodes": True}, time={"measure": 200})
    np.testing.assert_allclose(result.series("ill"), result.series("A") + result.series("I"))
    np.testing.assert_allclose(result.series("new_ill"), result.series("new_A"))
    np.testing.assert_allclose(result.group_series("well") + result.group_series("ill"), 1)
    np.testing.assert_allclose(result.runs("mean_ill"), result.runs("mean_A") + result.runs("mean_I"))
    np.testing.assert_allclose(result.runs("ever_ill"), result.runs("ever_A"))
    np.testing.assert_allclose(result.runs("ever_well"), 1)
    assert (result.runs("peak_ill") >= result.series_runs("ill").max(axis=-1)).all()
    assert (result.runs("peak_ill") < result.runs("peak_A") + result.runs("peak_I")).any()
    for found in (result.by_group, result.by_node):
        np.testing.assert_allclose(found["ever_ill"], found["ever_A"])
    np.testing.assert_allclose(result.by_node["time_ill"], result.by_node["time_A"])


def test_a_sum_stands_for_its_states_under_by_and_in_a_trigger():
    def outcome(states):
        brake = {"start": {"state": states, "count": 30}, "scale": 0.3}
        rules = [STAGES[0] | {"by": states}, *STAGES[1:]]
        model = own_model("SAIR", rules, **FIVE, sums={"ill": ["A", "I"]}, interventions={"brake": brake})
        return run(model, random_graph(), 5)

    assert_same_runs(outcome("ill"), outcome(["A", "I"]))


def test_a_rumour_is_over_when_its_spreaders_are_gone():
    rules = [rule("X", "Y", by="Y", rate=1), rule("Y", "Z", by=["Y", "Z"], rate=1)]
    model, mixed = own_model("XYZ", rules, initial_count={"Y": 10}), {"type": "well_mixed", "n": 20_000}
    assert run(model, mixed, time={"measure": 50}).mean("survival") == 1
    result = run(model | {"infectious": ["Y"]}, mixed, 20)
    assert result.mean("survival") == 0
    assert_agrees(result.runs("final_X"), 0.2032)  # Maki and Thompson's share that never hears it


def test_a_range_takes_the_values_between_its_ends():
    def immune(where):
        model = sir(0.1, 1, initial_count={}, initial={"R": {"count": 999, "where": where}, "I": {"count": 1}})
        return run(model, TOWN | {"nodes": "people.csv"}, 20).series("R")[0] * 150

    labels = [line.split(",")[0] for line in open(TOWN["nodes"]).readlines()[1:]]  # noqa: SIM115
    with open("people.csv", "w") as file:
        file.write("\n".join(["id,years", *(f"{label},{i % 100}" for i, label in enumerate(labels))]))
    assert immune({"years": {"min": 65}}) == pytest.approx(35)
    assert immune({"years": {"min": 9.5, "max": 11}}) == pytest.approx(4)
    with pytest.raises(InputError, match="run from 0 to 99"):
        immune({"years": {"min": 100}})


@pytest.mark.parametrize("name", ["sums", "infectious", "traits", "rewiring"])
def test_a_parameter_may_have_the_name_of_a_newer_key(name):
    config = {"model": sir(name, parameters={name: 0.1}), "network": random_graph(), "realizations": 5, "seed": 1}
    result = epinet.run(config | {"sweep": {name: [0.2, 0.3]}})
    np.testing.assert_array_equal(epinet.run(yaml.safe_load(result.config)).runs("final_R"), result.runs("final_R"))
    assert epinet.load(config, set={name: 0.5}).points[0][name] == 0.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sums": {"I": ["S", "R"]}}, "a state has this name"),
        ({"sums": {"ill": ["I", "X"]}}, "'X' is not one of the states"),
        ({"sums": {"ill": ["I"]}, "initial_count": {"ill": 1}}, "is a sum of states"),
        ({"interventions": {"x": {"move": rule(["S", "I"], {"S": "R"}, count=1)}}}, "I is in only one of"),
        ({"initial": {"R": {"count": 1, "where": {"age": {"min": 3}}}}}, "not all numbers"),
    ],
)
def test_slips_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        run(sir() | changes, TOWN)
