"""Contact data in the shapes in which it is published. Each needs a key, and no script."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import SLIPS, TOWN, assert_agrees, csv_rows, links_of, own_model, rule, run, sir, write

import epinet
from epinet import InputError
from epinet.execution.plan import Plan
from epinet.execution.single import network_at

pytestmark = pytest.mark.filterwarnings("error::epinet.EpinetWarning")
HOME, WORK = "from,to\nann,bob\nbob,cat\n", "from,to,hours\ncat,dan,2\nann,bob,3\n"


def plan_of(network, model=None, **rest):
    return Plan(epinet.load({"model": model or sir(), "network": network, "seed": 1, **rest}))


def own_of(name, **changes):
    return Plan(epinet.load(SLIPS / name, set=changes)).stage_of(0).own


def pairs(*names):
    return {frozenset(name.split("-")) for name in names}


def test_rows_keeps_the_near_contacts_and_counts_the_others():
    own = own_of("distances.yaml", rows={"distance_m": {"max": 4}})
    assert (links_of(own), own.origin.labels) == (pairs("1-2"), ["1", "2"])
    assert "3 rows by distance_m" in own.account


def test_rows_drops_the_rows_for_nobody():
    own = own_of(
        "bluetooth_sentinels.yaml",
        rows={"user_b": {"min": 0}, "rssi": {"min": -99}},
        **{"model.initial": {"I": {"count": 1}}},
    )
    assert (links_of(own), own.origin.labels) == (pairs("2-3"), ["2", "3"])


def test_a_filtered_file_gives_the_runs_of_one_without_those_rows_and_a_limit_can_be_swept():
    header, *lines = Path(TOWN["path"]).read_text().splitlines()
    rows = csv_rows(Path(TOWN["path"]).read_text())
    kept = [
        line for line, row in zip(lines, rows, strict=True) if float(row["hours"]) >= 1 and row["setting"] == "home"
    ]
    Path("kept.csv").write_text("\n".join([header, *kept]))
    network = TOWN | {"nodes": None, "repeats": "sum"}
    filtered = network | {"rows": {"hours": {"min": 0}, "setting": ["home"]}}
    swept = run(sir(1), filtered, 30, sweep={"hours.min": [1, 0]})
    np.testing.assert_array_equal(
        swept.runs("final_R")[0], run(sir(1), network | {"path": "kept.csv"}, 30).runs("final_R")
    )
    assert list(swept.axes) == ["hours.min"]
    assert epinet.load(yaml.safe_load(swept.config)).to_yaml() == swept.config


def test_a_person_can_be_a_household_and_a_member():
    own = own_of("two_column_ids.yaml", columns=[["house1", "member1"], ["house2", "member2"]])
    assert links_of(own) == pairs("A/1-A/2", "A/2-A/3", "B/1-B/2", "B/1-B/3")


def test_minutes_stand_beside_dates():
    contacts = {"start": "start", "duration": {"column": "minutes", "times": 60}, "unit": "1 day"}
    record = own_of("timed_minutes.yaml", contacts=contacts).network.contacts
    minutes = sorted(float(row["minutes"]) for row in csv_rows((SLIPS / "dt.csv").read_text()))
    assert sorted((record.ends - record.starts) / 60) == minutes


@pytest.mark.parametrize("path", ["day*.csv", ["day1.csv", "day2.csv"]])
def test_a_file_for_each_day_is_one_table(path):
    days = {"day1.csv": "t,i,j\n0,a,b\n20,b,c\n", "day2.csv": "t,i,j\n900,c,d\n920,b,a\n"}
    for name, text in (days | {"all.csv": days["day1.csv"] + days["day2.csv"][6:]}).items():
        Path(name).write_text(text)
    network = {"type": "file", "contacts": {"start": "t", "duration": 20, "unit": 100}}
    origin, whole = (plan_of(network | {"path": own}).stage_of(0).own.origin for own in (path, "all.csv"))
    assert (origin.digest, origin.labels) == (whole.digest, whole.labels)
    assert origin.sha256.split() == [hashlib.sha256(text.encode()).hexdigest() for text in days.values()]


def test_an_error_names_the_line_in_its_own_file():
    Path("a.csv").write_text("i,j,w,ok\na,b,1,no\nb,c,1,yes\n")
    Path("b.csv").write_text("i,j,w,ok\nc,d,-5,no\nd,e,-1,yes\n")
    with pytest.raises(InputError, match=r"b\.csv, line 3: the weight -1"):
        plan_of({"type": "file", "path": "?.csv", "weight": "w", "rows": {"ok": "yes"}})


def layered(**more):
    Path("home.csv").write_text(HOME)
    Path("work.csv").write_text(WORK)
    files = {
        "home": {"type": "file", "path": "home.csv"},
        "work": {"type": "file", "path": "work.csv", "weight": "hours"},
    }
    return {"type": "layers", "layers": files | more}


def test_files_are_layers_joined_by_label_and_a_generated_one_covers_their_people():
    plan = plan_of(layered(chance={"type": "erdos_renyi", "mean_degree": 3}))
    network, traits = network_at(plan, 0), plan.stage_of(0).traits
    found = {
        (traits.layer_names[layer], traits.labels[a][0] + traits.labels[b][0], weight)
        for a, b, layer, weight in zip(
            network.sources(), network.neighbors, network.layers, network.weights, strict=False
        )
        if a < b
    }
    everyone = {("chance", pair, 1) for pair in ("ab", "ac", "ad", "bc", "bd", "cd")}
    assert found == {("home", "ab", 1), ("home", "bc", 1), ("work", "cd", 2), ("work", "ab", 3)} | everyone


def test_runs_on_file_layers_do_not_depend_on_where_the_files_lie():
    network = layered(chance={"type": "erdos_renyi", "mean_degree": 1})
    model = own_model("SI", [rule("S", "I", by="I", rate=1, layer="chance")], initial={"I": {"nodes": ["dan"]}})
    first = run(model, network, 40).runs("final_I")
    network["layers"]["home"]["path"] = shutil.move("home.csv", "moved.csv")
    np.testing.assert_array_equal(run(model, network, 40).runs("final_I"), first)
    assert len(set(first)) > 2


def chain(timing, **contacts):
    """In the order of the record, the disease can go only one link back."""
    Path("chain.csv").write_text("t,i,j\n0,a,b\n10,b,c\n20,c,d\n")
    return {"type": "file", "path": "chain.csv", "timing": timing, "contacts": {"start": "t", "duration": 1} | contacts}


def test_shuffled_contacts_come_in_every_order():
    model = own_model("SI", [rule("S", "I", by="I", rate=1e3)], initial={"I": {"nodes": ["d"]}})
    timed, shuffled = (run(model, chain(timing), 1500, time={"measure": 21}) for timing in ("timed", "shuffled"))
    assert timed.mean("final_I") == 0.5
    assert_agrees(shuffled.runs("final_I"), (2 + 1 / 2 + 1 / 6) / 4)


def test_shuffling_keeps_each_pairs_exposure_where_contacts_then_overlap_or_pass_the_end():
    rng = np.random.default_rng(1)
    rows = np.column_stack([rng.integers(300, size=200), rng.integers(5, size=(200, 2)), rng.integers(1, 20, (200, 2))])
    np.savetxt("dense.csv", rows, "%d", ",", header="t,i,j,length,w", comments="")
    contacts = {"start": "t", "duration": "length", "unit": 50}
    plan = plan_of({"type": "file", "path": "dense.csv", "weight": "w", "timing": "shuffled", "contacts": contacts})
    given, one, other = plan.stage_of(0).own.network.contacts, *(network_at(plan, 0, i).contacts for i in (0, 1))
    np.testing.assert_allclose(one.exposure[one.first], given.exposure[given.first])
    assert one.ends.max() <= given.length
    assert one.starts.tolist() != other.starts.tolist()


def test_a_survey_is_balanced_and_says_how_far(cli):
    said = cli("run", SLIPS / "matrix_survey.yaml", "--set", "balance=true", "--dry-run").out
    assert "most from child to adult: 5.2 became 5" in " ".join(said.split())
    with pytest.raises(InputError, match="balance: true"):
        epinet.run(SLIPS / "matrix_survey.yaml")


@pytest.mark.parametrize(
    "matrix",
    [
        "6,4\n1,3\n",
        ",young,old\nold,1,3\nyoung,6,4\n",
        "old;young\n3,0;1\n4;6\n",
        '"young" "old"\n"young" 6 4\n"old" 1 3\n',
    ],
)
def test_a_matrix_and_head_counts_come_from_tables_which_the_result_no_longer_needs(matrix):
    Path("matrix.csv").write_text(matrix)
    Path("people.csv").write_text("group,people\nyoung,200\nold,800\n")
    result = run(sir(), {"type": "stochastic_block", "groups": "people.csv", "mean_degrees": "matrix.csv"}, 5)
    written = {
        "type": "stochastic_block",
        "n": 1000,
        "groups": {"young": 200, "old": 800},
        "mean_degrees": [[6, 4], [1, 3]],
    }
    np.testing.assert_array_equal(result.runs("final_R"), run(sir(), written, 5).runs("final_R"))
    assert result.tables[str(Path("matrix.csv").absolute())] == hashlib.sha256(matrix.encode()).hexdigest()
    assert ".csv" not in result.config


def test_single_years_are_summed_into_bands_whose_contacts_are_the_balanced_ones():
    Path("years.csv").write_text("\n".join(["age,people", *(f"{age},1000" for age in range(12)), "12+,8000"]))
    Path("matrix.csv").write_text("5,1,2\n2,4,1\n1,1,3\n")
    groups = {"path": "years.csv", "bands": [0, 5, 10]}
    network = network_at(
        plan_of({"type": "stochastic_block", "groups": groups, "mean_degrees": "matrix.csv", "balance": True}), 0
    )
    names, codes = network.attributes["group"]
    assert (names, np.bincount(codes).tolist()) == (["00-04", "05-09", "10+"], [5000, 5000, 10_000])
    for own, other, expected in [(0, 1, 1.5), (1, 0, 1.5), (1, 2, 1.5), (2, 1, 0.75), (0, 0, 5)]:
        degrees = np.bincount(network.sources(), codes[network.neighbors[: network.slots]] == other, network.nodes)
        assert_agrees(degrees[codes == own], expected)


def test_many_like_communities():
    blocks = {"type": "stochastic_block", "n": 10_000, "groups": 50, "mean_degrees": {"within": 8, "between": 0.5}}
    plan = plan_of(blocks, sweep={"network.groups": [50, 2]})
    network = network_at(plan, 0)
    codes = network.attributes["group"].codes
    is_within = codes[network.sources()] == codes[network.neighbors[: network.slots]]
    assert (np.bincount(codes) == 200).all()
    for is_meant, degree in ((is_within, 8), (~is_within, 0.5)):
        assert abs(is_meant.sum() / 2 - 5000 * degree) < 4 * np.sqrt(5000 * degree)
    assert epinet.load(yaml.safe_load(plan.experiment.to_yaml())).to_yaml() == plan.experiment.to_yaml()


def test_a_networks_numbers_follow_the_models_parameters():
    def graph(n, degree):
        return {"type": "erdos_renyi", "n": n, "mean_degree": degree}

    model, network = sir(parameters={"c": 2, "twice": "2 * c"}), graph("100 * c", "twice + 1")
    plan = plan_of(network, model, sweep={"c": [2, 3]})
    np.testing.assert_array_equal(network_at(plan, 1).neighbors, network_at(plan_of(graph(300, 7)), 0).neighbors)
    assert epinet.load(yaml.safe_load(plan.experiment.to_yaml())).points == plan.experiment.points
    drawn = run(model, graph(500, "twice / 2"), 40, priors={"c": {"distribution": "uniform", "min": 0, "max": 30}})
    assert drawn.runs("final_R")[drawn.draws["c"] < 2].max() < 0.1 < 0.9 < drawn.runs("final_R").max()
    with pytest.raises(InputError, match=r"'100\*c' is 0\.5 here"):
        plan_of(network, model, sweep={"c": [0.005]})


@pytest.mark.parametrize("method", ["calendar", "counts"])
@pytest.mark.parametrize(
    ("keys", "moved"),
    [({}, [3, 0, 5, 7, 0, 0]), ({"every": 2}, [3, 0, 5, 0, 7, 0]), ({"start": 2}, [0, 0, 5, 7, 0, 0])],
)
def test_each_count_of_doses_is_given_once(method, keys, moved):
    Path("doses.csv").write_text("day,doses\n0,3\n1,0\n2,5\n3,7\n")
    campaign = {"move": rule("S", "V", count="doses.csv")} | keys
    model = own_model(
        "SIV", [rule("I", "V", rate=1e-9)], initial_count={"I": 1}, interventions={"x": campaign}, method=method
    )
    result = run(model, {"type": "well_mixed", "n": 100}, time={"measure": 5})
    np.testing.assert_allclose(np.diff(100 * result.series("V"), prepend=0), moved)


def test_steps_come_from_a_table():
    Path("mobility.csv").write_text("day,region,index\n1,x,0.5\n2.5,x,1.2\n")

    def outcome(steps):
        return run(
            sir(2, cases=20, interventions={"x": {"scale": {"steps": steps}}}), {"type": "well_mixed", "n": 500}, 5
        )

    table = {"path": "mobility.csv", "columns": ["day", "index"]}
    np.testing.assert_array_equal(outcome(table).runs("duration"), outcome({1: 0.5, 2.5: 1.2}).runs("duration"))


def test_the_table_of_nodes_says_who_is_central(cli):
    Path("work.csv").write_text(WORK + "ann,cat,1\nbob,cat,1\n")
    Path("people.csv").write_text("id,age\nann,30\nbob,\ncat,7\ndan,70\n")
    network = {"type": "file", "path": "work.csv", "weight": "hours", "nodes": "people.csv"}
    cli("run", write({"model": sir(), "network": network, "realizations": 20, "record": {"nodes": True}}), "--no-plot")
    rows = {row["node"]: row for row in csv_rows(cli("show", "job", "--by", "node", "--csv").out)}
    assert [float(rows["cat"][name]) for name in ("age", "degree", "strength", "core")] == [7, 3, 4, 2]
    Path("work.csv").unlink()
    said = cli("show", "job", "--by", "node", "--csv")
    assert "left out" in said.err
    assert "ever_I" in said.out


@pytest.mark.parametrize(
    ("table", "network", "message"),
    [
        (WORK, {"type": "file", "path": "t.csv", "rows": {"hours": {"min": 9}}}, "no row of .* has a hours of from 9"),
        (WORK, {"type": "file", "path": "t.csv", "rows": {"to": {"min": 9}}}, "line 2: rows.to: 'dan' cannot be read"),
        (WORK, {"type": "file", "path": ["t.csv", "*.csv"]}, "twice"),
        (WORK, {"type": "file", "path": "t.csv", "columns": [[1, 2], [3]]}, "as many columns"),
        (
            HOME,
            {"type": "layers", "n": 9, "layers": {"a": {"type": "file", "path": "t.csv"}}},
            "the files have 3 nodes",
        ),
        (HOME, {"type": "layers", "layers": {"a": {"type": "ring", "k": 1}}}, "'n' .* is missing"),
        ("a,1\nb,2\na,3\n", {"type": "stochastic_block", "groups": "t.csv"}, "line 3: .*'a' is on line 1 too"),
        ("a,1\nb,2\nTotal,3\n", {"type": "stochastic_block", "groups": "t.csv"}, "sums up the others"),
        ("0-9,1\n10+,2\n", {"type": "stochastic_block", "groups": {"path": "t.csv", "bands": [0, 5]}}, "within one of"),
        (
            "x,y\n1,2\n2,1\n",
            {"type": "stochastic_block", "groups": {"a": 5, "b": 5}, "mean_degrees": "t.csv"},
            "must be a, b",
        ),
    ],
)
def test_slips_are_named(table, network, message):
    Path("t.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        plan_of(network)


@pytest.mark.parametrize(
    ("table", "message"), [("doses,day\n5,1\n7,2\n", "times must come first"), ("day,doses\n#N/A,1\n2,7\n", "line 2")]
)
def test_a_table_of_times_is_not_misread(table, message):
    Path("t.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        plan_of(TOWN, sir(interventions={"x": {"move": rule("S", "R", count="t.csv")}}))
