"""Which stretch of time each row of counts stands for, and what is said about it."""

import shutil
from datetime import date, timedelta
from pathlib import Path

import pytest
import yaml
from support import FIXTURES, csv_rows

import epinet
from epinet import InputError
from epinet.studies.calibration.observations import observations_of

PUBLISHED = FIXTURES / "published"
WEEKS = [63, 245, 653, 1184, 1037, 511, 262, 79]


def rows_of(config, series=None, **data):
    experiment = epinet.load(config, set={f"data.{key}": value for key, value in data.items()})
    found = observations_of(experiment.data, 800).series
    return [period[:3] for period in found[series or next(iter(found))] if period.is_used]


def published(name, series=None, **data):
    return rows_of(PUBLISHED / f"{name}.yaml", series, **data)


def written(text, of="new_I", **data):
    Path("cases.csv").write_text(text)
    config = yaml.safe_load((PUBLISHED / "absent_zero.yaml").read_text())
    config["data"] = {"path": "cases.csv", "series": {"cases": {"of": of, "noise": "poisson"}}}
    return rows_of(config, **data)


def weekly(counts, first=0):
    return [(first + 7 * week, first + 7 * week + 7, count) for week, count in enumerate(counts)]


def table(days, header="date,cases"):
    return "\n".join([header, *(f"{date(2024, 1, 1) + timedelta(day)},{count}" for day, count in days.items())])


def warnings_in(caplog):
    return " ".join(record.getMessage() for record in caplog.records if record.levelname == "WARNING")


@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("week_ending", weekly(WEEKS), ""),
        ("weekly_totals", weekly(WEEKS[1:], 7), ""),
        ("weekly_beds", weekly([39, 166, 417, 735, 750, 456, 245, 100]), ""),
        ("mixed_periods", [*weekly(WEEKS[:5]), (35, 63, 890)], ""),
        ("total_row", weekly(WEEKS[:6]), "'00+' is the sum of the other groups"),
        ("total_row_word", weekly(WEEKS[:6]), "'Total' is the sum of the other groups"),
        ("two_countries", weekly(WEEKS[:6]), ""),
        ("later_wave", weekly(WEEKS[:6]), ""),
        ("decimal_years", weekly(WEEKS), "'dated: last'"),
        ("open_ages", [(0, 1, 1), (1, 2, 2), (2, 3, 1), (3, 4, 1)], ""),
        ("day_zero_list", [(day, day + 1, count) for day, count in enumerate([0, 1, 2, 0, 1, 1])], ""),
    ],
)
def test_counts_as_they_are_published(caplog, name, expected, warning):
    assert published(name) == expected
    assert warning in warnings_in(caplog)
    assert bool(warning) == bool(warnings_in(caplog))


def test_the_whole_file_tells_how_long_the_wanted_rows_are(caplog):
    assert published("sunday", "sunday") == [(day, day + 1, 10) for day in (6, 13, 20, 27)]
    assert len(published("sunday", "other", missing="zero")) == 24
    assert not warnings_in(caplog)


def test_a_region_with_a_rhythm_of_its_own_is_asked_about(caplog):
    lines = [
        table(dict.fromkeys(range(28), "1,A"), "date,cases,region"),
        table(dict.fromkeys(range(0, 28, 7), "5,B"), ""),
    ]
    assert written("".join(lines), rows={"region": "B"}) == weekly([5] * 4)
    assert "'period: week'" in warnings_in(caplog)


def test_absent_rows_are_unknown_or_zero(caplog):
    days = {0: 1, 2: 1, 4: 2, 5: 1, 7: 1, 9: 3, 14: 1, 16: 1, 23: 1}
    assert published("absent_zero", missing="zero") == [(day, day + 1, days.get(day, 0)) for day in range(24)]
    assert published("absent_zero", missing="unknown") == [(day, day + 1, count) for day, count in days.items()]
    assert published("absent_zero", missing="zero", start="2023-12-30")[:3] == [(0, 1, 0), (1, 2, 0), (2, 3, 1)]
    assert not warnings_in(caplog)
    published("absent_zero")
    assert "'missing: zero'" in warnings_in(caplog)


def test_a_group_without_rows_has_zeros_over_the_whole_file():
    text = table({0: "1,A", 1: "2,B", 3: "1,A", 4: "4,B", 6: "1,A"}, "date,cases,class")
    assert [row[2] for row in written(text, rows={"class": "B"}, missing="zero")] == [0, 2, 0, 0, 4, 0, 0]


def test_monday_may_hold_the_weekend(caplog):
    assert published("weekend_backlog", period="since_last")[4:7] == [(4, 5, 10), (5, 8, 38), (8, 9, 14)]
    assert "since_last" not in warnings_in(caplog)
    published("weekend_backlog")
    assert "'period: since_last'" in warnings_in(caplog)
    assert written(table({0: 9, 1: "<5", 3: 7}), period="since_last") == [(0, 1, 9), (2, 4, 7)]


def test_weeks_that_may_end_on_their_dates_are_asked_about(caplog):
    sundays = table({6: 3, 13: 9, 20: 2})
    assert written(sundays, start="2024-01-01", dated="last") == weekly([3, 9, 2])
    assert written(sundays.replace("date", "Date_reported"), start="2024-01-01") == weekly([3, 9, 2])
    assert written(sundays.replace("date", "week_start"), start="2024-01-01") == weekly([3, 9, 2], 6)
    assert not warnings_in(caplog)
    assert written(sundays, start="2024-01-01") == weekly([3, 9, 2], 6)
    assert "Sunday 2024-01-07" in warnings_in(caplog)


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        ("date,cases\n2023-01-01,9\n2024-01-01,4", {}, [(0, 365, 9), (365, 731, 4)]),
        ("date,cases\n2024-03-31,9\n2024-06-30,4", {}, [(0, 91, 9), (91, 182, 4)]),
        ("date,cases\n2024-02,9", {}, [(0, 29, 9)]),
        ("date,cases\n2024-01-10,9", {"period": 10, "dated": "last", "start": "2024-01-01"}, [(0, 10, 9)]),
        (
            "date,till,cases\n2024-01-01,2024-01-03,9\n2024-01-04,2024-01-09,4",
            {"period": {"end": "till"}},
            [(0, 3, 9), (3, 9, 4)],
        ),
        ("start,end,cases\n2024-01-01,2024-01-04,9\n2024-01-04,2024-01-10,4", {}, [(0, 3, 9), (3, 9, 4)]),
        ("day,cases\n0,9\n1,4", {"dated": "first"}, [(0, 1, 9), (1, 2, 4)]),
        ("day,cases\n1,9\n2,4\n3,5\n4,1\n5,2", {"from": 2, "aggregate": 2}, [(1, 3, 9), (3, 5, 3)]),
        (table(dict.fromkeys(range(20), 2)), {"from": "2024-01-03", "aggregate": "week"}, weekly([14, 14])),
        (table({1: 1, 9: 2, 10: 1, 15: 4}), {"start": "2024-01-01", "missing": "zero", "aggregate": 7}, weekly([1, 3])),
    ],
)
def test_periods_as_the_file_or_the_keys_say(text, keys, expected):
    assert written(text, **keys) == expected


def test_a_number_in_a_state_is_of_its_own_date():
    assert [row[1] for row in written(table({0: 3, 31: 9, 60: 2}), "I", start="2024-01-01")] == [1, 32, 61]


@pytest.mark.parametrize(("slip", "warning"), [(0, "2024-01-10, 0, is out"), (9000, "2024-01-10, 9000, is out")])
def test_a_slip_in_running_totals_is_left_out(caplog, slip, warning):
    text = (PUBLISHED / "total_zero.csv").read_text().replace("10,0", f"10,{slip}")
    assert (9, 11, 68) in written(text, form="running_totals")
    assert warning in warnings_in(caplog)


def test_groups_that_are_only_alike_are_all_added():
    counts = [(31, 28, 2), (45, 52, 0), (70, 61, 1), (38, 44, 3)]
    rows = [f"{day},{sex},{count}" for day, own in enumerate(counts, 1) for sex, count in zip("fmx", own, strict=True)]
    assert [row[2] for row in written("\n".join(["day,sex,cases", *rows]), sum=True)] == list(map(sum, counts))


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("one_row", {}, "has one date.*'period: week'"),
        ("absent_zero", {"period": "week"}, "periods of 2024-01-01 and 2024-01-03 overlap"),
        ("absent_zero", {"period": "fortnight"}, "no length of a row"),
        ("absent_zero", {"aggregate": "week"}, "no such period has a count for each of its days"),
        ("week_ending", {"aggregate": 10}, "reaches into the next period"),
        ("weekly_beds", {"aggregate": 14}, "cannot be added up"),
        ("total_row", {"rows": {"age": {"min": 30}}}, r"line 2: '00\+' may or may not be from 30"),
        ("two_countries", {"sum": False}, "holds 2 countries"),
    ],
)
def test_what_cannot_be_told_is_refused(name, keys, cause):
    with pytest.raises(InputError, match=cause):
        published(name, **keys)


def test_an_intervention_from_before_time_zero_is_on_from_then():
    def masks(**keys):
        changes = {"interventions.masks": {"start": "2023-12-20", "scale": 0.8} | keys, "priors": None}
        return epinet.run(epinet.load(PUBLISHED / "early_measure.yaml", set=changes))

    assert masks(end="2024-01-20").mean("time_masks") == masks(duration=31).mean("time_masks") == 19
    assert masks(scale={"steps": {"2023-12-01": 3, "2023-12-24": 0}}).mean("ever_I") == 10 / 5000


def test_ages_may_be_written_as_decimals():
    assert "'0-1': 2000" in epinet.load(PUBLISHED / "float_ages.yaml").to_yaml().replace("0-1:", "'0-1':").replace(
        ".000000", ""
    )


def test_a_dry_run_shows_the_first_and_last_rows(cli):
    said = cli("calibrate", PUBLISHED / "week_ending.yaml", "--dry-run").out
    assert "Mon 2024-01-01 to Sun 2024-01-07: 63 from time 0 to 7" in said
    assert "Mon 2024-02-19 to Sun 2024-02-25: 79 from time 49 to 56" in said


def test_fit_reads_periods_as_calibrate_does(cli):
    def midpoint(*options):
        [season] = csv_rows(cli("fit", "weeks.csv", "--csv", "--no-plot", *options).out)
        return date.fromisoformat(season["midpoint"])

    shutil.copy(PUBLISHED / "week_ending.csv", "weeks.csv")
    assert midpoint("--dated", "first") - midpoint() == timedelta(6)
    days = {7 * week + day: count // 7 for week, count in enumerate(WEEKS) for day in range(7)}
    Path("days.csv").write_text(table(days))
    [daily], [whole] = epinet.fit("days.csv", aggregate="week"), epinet.fit("weeks.csv")
    assert (daily["counts"], daily["p_j"]) == (8, pytest.approx(whole["p_j"], rel=0.02))
