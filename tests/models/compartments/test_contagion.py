"""What counts as contagion, and what as the disease."""

import pytest
import yaml
from support import STUDIES, assert_agrees, own_model, random_graph, rule, run, write

import epinet

CATCH, ONSET, RECOVER = rule("S", "E", by="I", rate=1), rule("E", "I", rate=1), rule("I", "R", rate=1)


def account(*rules, **more):
    """The steps that are contagion, and the states of the disease."""
    model = own_model("SEIRH", list(rules), initial={"I": 0.1}, parameters={"k": 2}, **more)
    written = epinet.load({"model": model, "network": random_graph(), "time": {"measure": 1}}).model.written
    steps = ("".join(written.states[state] for state in (t.source, *t.targets)) for t in written.contagions)
    return " ".join(steps), "".join(written.states[state] for state in sorted(written.active))


@pytest.mark.parametrize(
    ("rules", "contagion", "disease"),
    [
        ([CATCH, ONSET | {"rate": "1 + neighbors.I"}, RECOVER], "SE", "EI"),
        ([CATCH, ONSET, RECOVER | {"rate": "1 + share.R"}], "SE", "EI"),
        ([CATCH, ONSET, rule("I", "H", rate=1), rule("H", "R", rate="1 / (1 + share.R)")], "SE", "EI"),
        ([CATCH, ONSET, RECOVER, rule("R", "S", rate="0.1 + neighbors.S")], "SE", "EI"),
        ([CATCH, ONSET, RECOVER, rule("R", "E", rate="0.1 + neighbors.I")], "SE RE", "EI"),
        ([CATCH, ONSET, RECOVER, rule("S", "H", rate="1 + 0 * share.H")], "SE", "EI"),
        ([CATCH, ONSET, RECOVER, rule("S", "H", rate="neighbors.I")], "SE", "EI"),
        ([rule("S", "E", rate="neighbors.I >= k"), ONSET | {"rate": "1 + share.I"}, RECOVER], "SE", "EI"),
        ([rule("S", "E", rate="0.1 + neighbors.I"), ONSET | {"rate": "1 + neighbors.I"}, RECOVER], "SE", "EI"),
        ([CATCH, ONSET, rule("I", "R", by="R", rate=1, contagion=False)], "SE", "EI"),
        ([CATCH, ONSET | {"rate": "neighbors.I", "contagion": False}, RECOVER], "SE", "EI"),
        ([CATCH, ONSET | {"rate": "1 + neighbors.I", "contagion": True}, RECOVER], "SE EI", "I"),
        ([rule("S", "H", rate="neighbors.I"), RECOVER], "", "I"),
    ],
)
def test_each_kind_of_rule(rules, contagion, disease):
    assert account(*rules) == (contagion, disease)


@pytest.mark.parametrize("name", ["latent_formula", "latent_formula_vaccination"])
def test_a_latent_state_stays_part_of_the_disease_whatever_its_rate_names(name):
    config = yaml.safe_load((STUDIES / f"{name}.yaml").read_text())
    result, config["model"]["transitions"][1]["rate"] = epinet.run(config), 0.5
    plain = epinet.run(config)
    for observable in ("survival", "duration", "ever_I", plain.observables[len(plain.states) - 1]):
        assert_agrees(result.runs(observable), plain.runs(observable))
    assert {
        row["source"] for number in range(9) for row in epinet.events(result, realization=number) if row["from"] == "E"
    } == {""}


def test_contagion_may_reach_the_infectious_state_by_a_move():
    result = epinet.run(STUDIES / "survival_wrong.yaml")
    assert (result.mean("final_S"), result.mean("survival")) == (1, 0)


def test_a_scale_applies_to_what_is_called_contagion():
    def infected(**key):
        rules = [rule("S", "I", rate="neighbors.I", **key), rule("I", "R", by="S", rate=0.1)]
        model = own_model("SIR", rules, initial={"I": 0.1}, interventions={"stop": {"scale": 0}})
        return run(model, random_graph(100), time={"measure": 3}).mean("ever_I")

    assert infected(contagion=True) == 0.1 < infected()


def test_the_dry_run_says_it_back(cli):
    said = cli("run", STUDIES / "latent_formula.yaml", "--dry-run").out
    assert "Contagion is S to E. The disease is alive while anyone is in E or I." in said


def test_contagion_needs_a_cause(cli):
    write({"model": own_model("SI", [rule("S", "I", rate=1, contagion=True)]), "network": random_graph()})
    assert "nobody causes this change" in cli("run", "job.yaml", status=2).err
