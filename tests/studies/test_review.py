"""What is said back of a study, and the warnings before and after it runs."""

import re
import warnings

import numpy as np
import pytest
from support import SLIPS, adjacency, assert_agrees, csv_rows, random_graph, run, sir, write

import epinet
from epinet import EpinetWarning, InputError
from epinet.execution.plan import Plan

SLIPPED = {
    "no_first_cases": "line 6: .*no node is ever in I. Put some there under 'initial'",
    "by_state_never_entered": "line 7: .*no node is ever in V",
    "first_state_not_S": "line 7: .*list S first",
    "no_way_out_of_E": "line 7: .*nothing leads on from E",
    "forgot_by": "line 7: .*add 'by: I'",
    "duplicate_transition": "line 8: .*twice as fast",
    "unused_parameter_swept": "line 4: .*gamma: nothing uses it",
    "trigger_above_n": "line 10: .*5000 is more than all 500 nodes",
    "trigger_count_is_share": "line 10: .*write 'share'",
    "end_trigger_on_R": "line 10: .*the number in R never falls",
    "start_after_time": "line 10: .*runs end at 100, before it starts",
    "trace_change_never_made": "line 10: .*nobody is traced",
    "total_without_every": "line 10: .*Add 'every'",
    "share_where": "line 1: .*add 'of: group'",
    "short_record": "line 8: .*the contacts end at 2 .*Give 'period'",
    "nodes_blank_age": "line 9: .*'age' is blank for 1 node",
}


def warnings_of(*arguments, **rest):
    with warnings.catch_warnings(record=True, action="always") as caught:
        run(*arguments, **rest)
    return [str(warning.message) for warning in caught if warning.category is EpinetWarning]


@pytest.mark.parametrize("name", SLIPPED)
def test_a_slip_runs_with_a_warning_that_names_its_line(name):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert epinet.run(SLIPS / f"{name}.yaml").complete
    assert [w for w in caught if w.category is EpinetWarning and re.search(SLIPPED[name], str(w.message))]


def test_a_dry_run_warns_too(cli):
    assert re.search(
        "^Warning: .*twice as fast", cli("run", SLIPS / "duplicate_transition.yaml", "--dry-run").err, re.M
    )


@pytest.mark.parametrize(
    ("name", "cause"),
    [("date_as_start", "line 10: .*'2024-03-01' is a date"), ("record_nodes_too_large", "Leave out record.nodes")],
)
def test_a_refusal_names_the_cause(name, cause):
    with pytest.raises(InputError, match=cause):
        epinet.run(SLIPS / f"{name}.yaml")


def test_a_trigger_that_no_run_reaches_is_named():
    model = sir(0.05, interventions={"brake": {"start": {"state": "I", "share": 0.5}, "scale": 0.5}})
    [warning] = warnings_of(model, random_graph(), 50)
    assert "brake: was never on in any run" in warning


def test_a_disease_that_never_spreads_is_named():
    [warning] = warnings_of(sir(1e-9), random_graph(), 20)
    assert "nobody was infected in 20 runs" in warning


@pytest.mark.parametrize("doses", [[0], [0, 10]])
def test_no_doses_are_meant(doses):
    campaign = {"start": 0.1, "move": {"from": "S", "to": "R", "count": "doses"}}
    model = sir(parameters={"doses": 1}, interventions={"campaign": campaign})
    assert warnings_of(model, random_graph(), 20, sweep={"doses": doses}) == []


def test_a_rate_of_zero_is_meant():
    assert warnings_of(sir(0), random_graph(), 5) == []


def test_a_dry_run_says_the_model_back(cli):
    said = " ".join(cli("run", "vaccination", "--dry-run", "--set", "doses=500").out.split())
    assert "barabasi_albert: 10,000 nodes, with a mean degree of 6." in said
    assert "S becomes I at the rate 0.025 for each neighbour in I." in said
    assert "campaign: from time 2, 100 of the nodes move from S to V, every 1, up to 500 in all." in said


@pytest.mark.parametrize(
    "network",
    [
        random_graph(degree=3),
        {"type": "configuration", "degrees": {"distribution": "negative_binomial", "mean": 5, "shape": 2}},
        {"type": "households", "sizes": {1: 0.5, 5: 0.5}},
        {"type": "newman_watts", "k": 2, "p": 0.3},
        {"type": "newman_watts", "k": 2, "p": 0.3, "ends": "random"},
        {"type": "stochastic_block", "groups": {"a": 0.5, "b": 0.5}, "mean_degrees": [[6, 1], [1, 2]]},
    ],
    ids=lambda network: network["type"],
)
def test_the_mean_degree_that_is_said_is_that_of_the_networks(network):
    network = network | {"n": 20_000}
    said = Plan(epinet.load({"model": sir(), "network": network})).stage_of(0).blueprint.mean_degree
    assert_agrees([np.mean(list(map(len, adjacency(network, realization)))) for realization in range(12)], said)


@pytest.mark.parametrize(("network", "is_noted"), [(random_graph(), True), ({"type": "ring", "n": 99, "k": 2}, False)])
def test_errors_of_one_random_network_are_marked(cli, network, is_noted):
    write({"model": sir(), "network": network | {"redraw": False}, "realizations": 5})
    printed = cli("run", "job.yaml", "--no-plot")
    assert ("that one network" in printed.out + printed.err) == is_noted


def test_a_table_has_the_settings_that_entries_carry(cli):
    sweep = {"n": [{"value": 100, "mean_degree": 3}, 200]}
    epinet.run({"model": sir(), "network": random_graph(), "sweep": sweep}, "out.h5")
    assert [row["mean_degree"] for row in csv_rows(cli("show", "out.h5", "--csv").out)] == ["3.0", "10.0"]
