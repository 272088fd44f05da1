"""What happens within one instant, at the end of a run, and when a move runs out of people or of supply."""

import numpy as np
import pytest
from support import SLIPS, own_model, rule, run, sir

import epinet


def slip(name, **changes):
    return epinet.run(epinet.load(SLIPS / f"{name}.yaml", set=changes))


@pytest.mark.parametrize("start", [1, {"state": ["S", "I"], "count": 1}], ids=["at a time", "by a trigger"])
def test_like_groups_have_like_chances_of_the_last_dose(start):
    result = slip("per_total", **{"interventions.campaign.start": start, "record.nodes": True})
    for share in result.by_node["ever_V"]:
        assert abs(share - 0.25) < 4 * np.sqrt(0.25 * 0.75 / 2000)


def test_like_contacts_have_like_chances_of_the_last_of_tracing():
    tracing = {"when": {"to": "R"}, "total": 1, "move": {"from": "S", "to": "Q"}}
    model = sir(0, states="SIRQ", interventions={"tracing": tracing}, initial_count=None, initial={"I": {"nodes": [1]}})
    model["transitions"].append(rule("Q", "I", rate=0))
    star = {"type": "file", "path": str(SLIPS / "star.csv")}
    shares = run(model, star, 2000, time={"measure": 100}, record={"nodes": True}).by_node["ever_Q"][1:]
    assert abs(shares - 1 / 3).max() < 4 * np.sqrt(2 / 9 / 2000)


def test_nothing_is_on_after_the_end():
    assert slip("on_after_end").series("on_masks").tolist() == [1, 1, 0]


def test_a_turn_falls_into_its_sample_despite_rounding():
    assert slip("sample_rounding").series("new_V") == pytest.approx([0.01] + [0.03] * 5)


def test_the_last_turn_is_not_lost_to_rounding():
    assert slip("sample_rounding", measure=0.3).mean("moved_campaign") == 4


def test_a_first_intervention_can_take_away_the_trigger_of_a_second():
    assert slip("trigger_order").mean("time_brake") == 0


def test_moves_stop_with_the_disease_and_transitions_finish():
    result = slip("end_of_run")
    assert [result.mean(name) for name in ("final_Q", "time_campaign", "moved_campaign")] == [0, 6.5, 5]


def test_an_import_counts_as_possible_until_its_end():
    assert slip("spent_import").mean("moved_campaign") == 4


def test_an_attribute_can_be_a_swept_order():
    assert slip("sweep_order_attribute").axes["who"].tolist() == ["degree", "risk"]
    config = (SLIPS / "sweep_order_attribute.yaml").read_text().replace("who: degree}", "who: risk}")
    config = config.replace("links.csv", str(SLIPS / "links.csv")).replace("nodes.csv", str(SLIPS / "nodes.csv"))
    with open("job.yaml", "w") as file:
        file.write(config + "record: {nodes: true}\n")
    assert epinet.run("job.yaml").by_node["ever_V"][1].tolist() == [0, 0, 0, 1]


def test_a_campaign_that_has_run_out_of_people_is_no_endless_run():
    assert slip("campaign_false_endless", realizations=2).mean("final_S") == 0


def test_a_share_can_be_of_its_group():
    move = {"from": "S", "to": "R", "share": 0.5, "where": {"vaccinated": True}, "of": "group"}
    model = own_model("SIR", [rule("I", "R", rate=1)], interventions={"half": {"move": move}})
    network = {"type": "file", "path": str(SLIPS / "ring200.csv"), "nodes": str(SLIPS / "people_age.csv")}
    vaccinated = (SLIPS / "people_age.csv").read_text().count("TRUE")
    assert run(model, network, time={"measure": 1}).mean("moved_half") == vaccinated / 2


def test_nomination_has_the_chances_of_acquaintance():
    def chosen(order):
        move = {"from": "S", "to": "R", "count": 2, "order": order}
        model = own_model("SIR", [rule("I", "R", rate=1)], interventions={"one": {"per": "household", "move": move}})
        layers = {"home": {"type": "households", "sizes": {5: 1}}, "work": {"type": "barabasi_albert", "m": 1}}
        network = {"type": "layers", "n": 50, "redraw": False, "layers": layers}
        return run(model, network, 4000, time={"measure": 1}, record={"nodes": True}).by_node

    asked, weighed, blind = map(chosen, ("acquaintance", "nomination", "random"))
    errors = np.hypot(asked["ever_R_sem"], weighed["ever_R_sem"])
    assert (abs(asked["ever_R"] - weighed["ever_R"]) < 4 * errors).all()
    assert not (abs(asked["ever_R"] - blind["ever_R"]) < 4 * errors).all()
