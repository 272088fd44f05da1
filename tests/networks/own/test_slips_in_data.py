"""Files that invite a misreading. Each gives the right network, or a warning that names the cause."""

import shutil
from pathlib import Path

import pytest
from support import SLIPS, read

import epinet
from epinet import InputError


def slip(name, **options):
    if "contacts" in options:
        options["contacts"] = {"unit": 1.0, "offset": 0.0} | options["contacts"]
    return read(name=SLIPS / name, **options)


def arrows(own):
    labels, network = own.origin.labels, own.network
    return {labels[a] + labels[b] for a, b in zip(network.sources(), network.neighbors, strict=False)}


def values_of(own, name):
    values, codes = own.network.attributes[name]
    return {label: values[code] for label, code in zip(own.origin.labels, codes, strict=True) if code >= 0}


def test_a_disease_goes_from_tail_to_head():
    assert epinet.run(SLIPS / "tail_head.yaml").mean("final_R") == 1


@pytest.mark.parametrize(
    ("header", "arrow"),
    [
        *[(header, "xy") for header in ("tail,head", "source,target", "i,j", "j,i", "v,u", "node2,node1")],
        *[(header, "yx") for header in ("head,tail", "target,source", "to,from", "infectee,infector")],
    ],
)
def test_names_give_the_direction_and_otherwise_the_file_does(header, arrow):
    own = read(f"{header}\nx,y\n", directed=True, header=True)
    assert arrows(own) == {arrow}
    assert f"'{arrow[0]}' can infect '{arrow[1]}'" in own.account


@pytest.mark.parametrize("table", ["nodes_r_rownames.csv", "nodes_hash_header.csv"])
def test_attributes_go_to_the_right_people(table):
    own = slip("star.csv", nodes=SLIPS / table)
    assert values_of(own, "role") == {"1": "teacher", "2": "pupil", "3": "pupil", "4": "pupil"}


def test_a_column_under_a_commented_header_still_goes_by_its_position():
    assert values_of(slip("star.csv", nodes=SLIPS / "nodes_hash_header.csv"), "3")["1"] == "teacher"


def test_the_labels_need_not_come_first():
    own = slip("path4.csv", nodes=SLIPS / "people_id_last.csv")
    assert values_of(own, "age") == {"1": "old", "2": "old", "3": "young", "4": "young"}


def test_two_columns_that_could_hold_the_labels_get_a_warning_and_a_key():
    Path("people.csv").write_text("seat,id,role\n1,2,a\n2,1,b\n")
    assert "'label_column'" in read("1,2\n", nodes="people.csv").warnings[0]
    own = read("1,2\n", nodes="people.csv", label_column="id")
    assert (values_of(own, "role"), own.warnings) == ({"1": "b", "2": "a"}, [])


def test_spellings_of_a_whole_number_are_one_group():
    assert slip("path4.csv", nodes=SLIPS / "people_float.csv").network.attributes["age"].values == ["5", "70"]
    assert epinet.run(SLIPS / "number_spellings.yaml").mean("moved_a") == 3


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ("bluetooth_sentinels", r"Negative labels \('-1' and '-2'\) count as nodes"),
        ("diary_one_unreturned", "3 pairs listed in both directions are summed"),
        ("moves_yyyymmdd", 'look like dates.*format: "%Y%m%d"'),
        ("moves_iso", "whole days, and a contact lasts 1 s.*'duration: 1 day'"),
        ("timed_no_unit", "Dates count in seconds.*'unit: 1 day'"),
        ("timed_minutes", "'minutes' are taken as seconds.*times: 60"),
        ("timed_serial", "whole record lasts 2.4e-06"),
        ("duration_column_4", "column 4 is not used"),
        ("distances", "distances or signal strengths in 'distance_m' are not used"),
        ("empty_partner", "a blank for a node are no links"),
    ],
)
def test_a_likely_misreading_is_warned_of(config, cause):
    with pytest.warns(epinet.EpinetWarning, match=cause):
        epinet.run(SLIPS / f"{config}.yaml")


@pytest.mark.parametrize(("repeats", "weights"), [("sum", {1, 2}), ("mean", {0.5, 1}), ("max", {0.5, 1})])
def test_repeats_says_what_two_reports_of_a_contact_weigh(repeats, weights):
    own = slip("diary_one_unreturned.csv", weight="hours", repeats=repeats)
    assert (set(own.network.weights), own.warnings) == (weights, [])
    assert f"3 pairs with several rows, by the {repeats}" in own.account


def times_of(own):
    contacts = own.network.contacts
    return sorted(
        zip((contacts.starts / contacts.unit).tolist(), (contacts.ends / contacts.unit).tolist(), strict=True)
    )


DAYS, HOUR = {"duration": "1 day", "unit": "1 day"}, {"unit": "1 h"}


@pytest.mark.parametrize(
    ("name", "contacts", "times"),
    [
        ("moves_yyyymmdd.csv", {"start": "date", "format": "%Y%m%d", **DAYS}, [(0, 1), (1, 2), (2, 3), (3, 4)]),
        ("moves_iso.csv", {"start": "date", **DAYS}, [(0, 1), (1, 2), (2, 3), (3, 4)]),
        ("dates_day_first.tsv", {"start": "3", **DAYS}, [(0, 1), (10, 11), (14, 15)]),
        ("dt.csv", {"start": "start", "duration": {"column": "4", "times": 60.0}, **HOUR}, [(0, 1), (2, 3), (4, 5)]),
        ("spells_inf.csv", {"start": "onset", "end": "terminus"}, [(0, 3), (0, 4), (2, 5)]),
        ("spells_open.csv", {"start": "start", "end": "stop"}, [(0, 3), (0, 3)]),
        ("calls_missed.csv", {"start": "timestamp", "duration": "duration"}, [(0, 30), (110, 122)]),
    ],
)
def test_contacts_have_their_true_times(name, contacts, times):
    assert times_of(slip(name, contacts=contacts)) == times


@pytest.mark.parametrize(
    ("first", "second", "keys"),
    [
        ("1.3.2024 14.30", "1.3.2024 15.00.00", {}),
        ("13/3/2024 11:45 AM", "13/3/2024 12:15 PM", {}),
        ("1 Mar 2024 23:45", "2 Mar 2024 0:15", {}),
        ("01/02/2024 14:30", "01/02/2024 16:00+01:00", {"date_order": "mdy"}),
        ("20240301145950", "20240301152950", {"format": "%Y%m%d%H%M%S"}),
    ],
)
def test_half_an_hour_in_any_spelling(first, second, keys):
    contacts = {"start": "t", "duration": "1 min", "unit": "1 min", "offset": 0.0} | keys
    assert times_of(read(f"t,i,j\n{first},1,2\n{second},2,3\n", contacts=contacts)) == [(0, 1), (30, 31)]


def test_an_ambiguous_date_asks_for_its_key():
    with pytest.raises(InputError, match=r"line 2: contacts.start: .* 'date_order: dmy' or 'date_order: mdy'"):
        read("t,i,j\n01/02/2024,1,2\n", contacts={"start": "t", "offset": 0.0, **DAYS})


def test_a_length_in_words_needs_a_unit_in_words():
    config = epinet.load(SLIPS / "short_record.yaml", set={"duration": "1 day"})
    with pytest.raises(InputError, match="write 'unit' in words too"):
        epinet.run(config)


def test_the_nodes_follow_a_column_of_times():
    own = read("20 1 2\n40 2 3\n", contacts={"start": "1", "duration": "20", "unit": 1.0, "offset": 0.0})
    assert arrows(own) == {"12", "21", "23", "32"}


def test_graphml_may_write_directed_as_1():
    graph = '<graph edgedefault="undirected"><node id="a"/><node id="b"/><edge source="a" target="b" directed="1"/>'
    assert arrows(read(f"<graphml>{graph}</graph></graphml>", directed=True)) == {"ab"}


@pytest.mark.parametrize("name", ["distance_m", "rssi", "age_i", "time_step", "Year"])
def test_what_is_no_weight_is_not_advised_as_one(name):
    assert "'weight:" not in " ".join(read(f"source,target,{name}\na,b,40\nb,c,3\n").warnings)


def test_a_file_with_only_its_header_is_refused():
    with pytest.raises(InputError, match=r"header_only\.csv: holds no links"):
        epinet.run(SLIPS / "header_only.yaml")


def test_what_was_understood_is_said_back(cli):
    shutil.copytree(SLIPS, ".", dirs_exist_ok=True)
    said = cli("run", "timed_minutes.yaml", "--no-plot").err
    assert "Degree: mean 1.5, highest 2. In the model's time, the record lasts 0.167 and does not repeat" in said
    assert "\nWarning: " in said
    assert "age (blank for 1 node)" in cli("run", "nodes_blank_age.yaml", "--no-plot").err
    assert "Weights: 1 to 2." in cli("run", "diary_one_unreturned.yaml", "--no-plot").err


@pytest.mark.parametrize(
    "edge",
    [
        '<edge source="a" target="b" weight="2"><spell end="20"/><spell start="100" endopen="140"/></edge>',
        '<edge source="a" target="b" weight="2" intervals="&lt;[0, 20]; [100, 140]&gt;"/>',
    ],
)
def test_each_spell_of_a_gexf_link_is_a_contact(edge):
    nodes = "".join(f'<node id="{name}"/>' for name in "abc")
    other = '<edge source="b" target="c" weight="1" start="0" end="60"/>'
    text = f"<gexf><graph><nodes>{nodes}</nodes><edges>{edge}{other}</edges></graph></gexf>"
    times = {"start": "start", "end": "end", "unit": 1.0, "offset": 0.0}
    contacts = read(text, "net.gexf", weight="weight", contacts=times).network.contacts
    assert list(zip(contacts.starts, contacts.ends, strict=True)) == [(0, 20), (100, 140), (0, 60)]
    assert contacts.exposure.tolist() == [0, 40, 120, 180]


def test_the_advice_on_spells_can_be_followed(caplog):
    slip("spells.gexf")
    assert "contacts" in caplog.text
    contacts = slip("spells.gexf", contacts={"start": "start", "end": "end"}).network.contacts
    assert list(zip(contacts.starts, contacts.ends, strict=True)) == [(0, 20), (100, 140), (40, 60)]


def test_a_row_that_groups_the_columns_is_no_header():
    Path("nodes.csv").write_text("Person,Details,\nid,age,room\na,34,north\nb,70,south\n")
    assert values_of(read("a b\n", nodes="nodes.csv"), "age") == {"a": "34", "b": "70"}


def test_a_row_of_totals_is_named(caplog):
    Path("nodes.csv").write_text("id,age\na,34\nb,70\nTotal,104\n")
    read("a b\n", nodes="nodes.csv")
    assert "'Total' in nodes.csv counts as a node" in caplog.text


def test_a_spreadsheets_days_are_not_taken_for_seconds_in_silence(caplog):
    times = {"start": "t", "duration": "1", "unit": "1 h", "offset": 0.0}
    read("i,j,t\na,b,45352.25\nb,c,45372.5\n", contacts=times)
    assert "a spreadsheet's days" in caplog.text
