"""Tables of case counts as people have them."""

from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest
from support import FIXTURES, SLIPS, csv_rows

from epinet import InputError
from epinet.inputs.counts import Count, read_counts
from epinet.inputs.filters import Filter

WEEKS = [date(1997, 1, 6) + timedelta(7 * i) for i in range(6)]
CASES = [3, 10, 0, 1200, 25, 4]
EXPECTED = [Count(week, 7, cases) for week, cases in zip(WEEKS, CASES, strict=True)]


def table(header="date,cases", row="{day},{cases}"):
    return "\n".join([header, *(row.format(day=day, cases=n) for day, n in zip(WEEKS, CASES, strict=True)), ""])


def read(content, **options):
    Path("flu.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_counts(Path("flu.csv"), **options)


SPELLINGS = ["%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d %b %Y", '"%B %d, %Y"', "%d-%b-%y", "%G-W%V", "%Y-%m-%dT00:00:00Z"]


@pytest.mark.parametrize(
    "content",
    [
        *(table().replace(",", separator) for separator in (",", ";", "\t", "|", " ", " , ")),
        *(table("päivä,määrä").encode(encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")),
        *(table().replace("\n", end) for end in ("\r\n", "\r", "\n\n")),
        *(table(row=f"{{day:{spelling}}},{{cases}}") for spelling in SPELLINGS),
        table(""),
        table(row="{day},{cases:E}"),
        table("n,when", "{cases},{day}"),
        table("Influenza A, Finland\nExported on 2020-01-01,\n,\ndate,cases") + "Total,1242\nSource: a laboratory\n",
        table("year,week,detections", "{day:%G},{day:%V},{cases}"),
        table("date;cases", "{day};{cases},0"),
        table(row='{day},"{cases:,}"'),
        table("Country,Year,Week,SDATE,EDATE,AH3,INF_A,INF_B", "Finland,1997,{day:%V},{day},{day},,{cases},7"),
    ],
)
def test_each_way_of_saving_gives_the_same_counts(content):
    assert read(content) == EXPECTED


def test_flunet_sums_its_sources_and_asks_for_the_country():
    header = "COUNTRY_AREA_TERRITORY,ISO_WEEKSTARTDATE,ISO_YEAR,ORIGIN_SOURCE,INF_A,INF_B"
    rows = [
        "Finland,{day},1997,SENTINEL,{cases},1",
        "Finland,{day},1997,NONSENTINEL,1,1",
        "Chile,{day},1997,SENTINEL,9,1",
    ]
    content = table(header, "\n".join(rows))
    assert [count.cases for count in read(content, country="finland")] == [cases + 1 for cases in CASES]
    with pytest.raises(InputError, match="--country"):
        read(content)


@pytest.mark.parametrize("missing", ["1997-01-13,\n", "1997-01-13,NA\n", "1997-01-13,<5\n", ""])
def test_a_missing_week_is_not_a_zero(missing):
    assert read(table().replace("1997-01-13,10\n", missing)) == [EXPECTED[0], *EXPECTED[2:]]


@pytest.mark.parametrize("spelling", ["%Y-%m", "%b %Y", "%m/%Y", "%Y-%m-15"])
def test_months_have_their_own_length(spelling):
    content = "".join(f"{date(1997, month, 1):{spelling}},{month}\n" for month in range(1, 6))
    assert read(content)[:3] == [Count(date(1997, m, 1), days, m) for m, days in ((1, 31), (2, 28), (3, 31))]


def test_an_ambiguous_date_order_is_asked_about():
    content = "date,cases\n" + "".join(f"01/0{i}/1997,{i}\n" for i in range(1, 7))
    with pytest.raises(InputError, match=r"line 3: '01/02/1997' may be 1997-02-01 or 1997-01-02.*--date-order"):
        read(content)
    assert read(content, date_order="dmy")[1] == Count(date(1997, 2, 1), 28, 2)
    assert read(content, date_order="mdy")[1] == Count(date(1997, 1, 2), 1, 2)


def test_options_name_the_columns():
    content = table("date,in_bed,well", "{day},{cases},5")
    with pytest.raises(InputError, match="--count-column: one of in_bed, well"):
        read(content)
    assert read(content, count_column="in_bed") == read(content, date_column="1", count_column="2") == EXPECTED


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        (",25", ",-9999", "-9999 takes back more cases than came before it"),
        (",25", ",many", "line 6: 'many' is not a count"),
        (",1200", ",1,200", "line 5: has 3 cells"),
        (",1200", ",1.200", "line 5: the mark in '1.200' may be for thousands"),
        ("1997-02-03", "1997-02-30", "line 6: '1997-02-30' is not a date"),
        ("1997-02-03", "1997-01-06", "line 6: 1997-01-06 is on line 2 too"),
        ("1997-02-03", "", "line 6: '' is not a date"),
    ],
)
def test_a_bad_row_gets_its_line(right, wrong, message):
    with pytest.raises(InputError, match=message):
        read(table().replace(right, wrong))


PLAIN_P_J = 0.00916
# The options, the number of counts, p_j if it is known, and a part of what is said.
KINDS = {
    "plain.csv": ("", 26, PLAIN_P_J, "26 counts"),
    "cumulative.csv": ("--cumulative", 25, PLAIN_P_J, "25 counts"),
    "mmwr_2015.csv": ("", None, 0.0080, "MMWR weeks"),
    "mmwr_week53.csv": ("", 26, PLAIN_P_J, "MMWR weeks"),
    "stub_season.csv": ("", None, 0.00915, "Mean p_j of 1 season: 0.0091"),
    "weeks_as_months.csv": ("", 12, None, "ISO weeks"),
    "ecdc_year_week.csv": ("", 26, PLAIN_P_J, "ISO weeks"),
    "week_w40.csv": ("", 26, PLAIN_P_J, "ISO weeks"),
    "flunet_blank_source.csv": ("", 8, None, "1 date for which a source is blank"),
    "location.csv": ("--country North", 26, PLAIN_P_J, "26 counts"),
    "year_totals.csv": ("", 12, None, "1 subtotal"),
    "suppressed_x.csv": ("", 25, PLAIN_P_J, "1 withheld count"),
    "wide.csv": ("", 26, PLAIN_P_J, "2014-10-06 to 2015-03-30"),
    "week_numbers.csv": ("", 7, None, "numbers without a year"),
}


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_table_has_its_right_outcome(cli, name):
    options, counts, p_j, said = KINDS[name]
    drawn = [] if name == "week_numbers.csv" else ["--no-plot"]
    outcome = cli("fit", FIXTURES / "counts" / name, "--csv", *drawn, *options.split())
    season = csv_rows(outcome.out)[0]
    assert said in outcome.err
    assert counts in (None, int(season["counts"]))
    assert p_j is None or float(season["p_j"]) == pytest.approx(p_j, abs=5e-5)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("cumulative.csv", "", "like running totals. Pass --cumulative"),
        ("location.csv", "", "--where 'location=North'"),
        ("location.csv", "--where location=Nort", "Did you mean 'North'"),
        ("mmwr_week53.csv", "--weeks iso", "2014 has no ISO week 53"),
    ],
)
def test_a_table_that_needs_a_choice_says_which(cli, name, options, message):
    assert message in cli("fit", FIXTURES / "counts" / name, *options.split(), status=2).err


def test_running_totals_allow_gaps_and_corrections():
    content = table().replace(",0\n", ",NA\n").replace(",1200", ",30").replace(",4\n", ",40\n")
    found = [(count.start, count.days, count.cases) for count in read(content, cumulative=True, dated="first")]
    assert found == [(WEEKS[1], 7, 7), (WEEKS[2], 14, 15), (WEEKS[4], 7, 0), (WEEKS[5], 7, 15)]


def test_an_export_of_the_cdc_has_its_weeks():
    header = "PERCENTAGE OF VISITS\nREGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,AGE 25-49,ILITOTAL"
    found = read(table(header, "National,X,{day:%G},{day:%V},1.5,X,{cases}"), count_column="ILITOTAL")
    assert found == [Count(count.start - timedelta(1), 7, count.cases) for count in EXPECTED]


def test_a_sheet_gives_the_same_counts():
    book = openpyxl.Workbook()
    for row in [("Influenza",), (), ("date", "cases"), *zip(WEEKS, CASES, strict=True)]:
        book.active.append(row)
    book.save("flu.xlsx")
    assert read_counts(Path("flu.xlsx")) == EXPECTED


def test_an_outbreak_too_fast_for_the_curve_is_said_to_be_so(cli):
    cases = [2, 9, 30, 90, 210, 290, 270, 230, 180, 120, 70, 30, 15, 5]
    Path("school.csv").write_text("day,cases\n" + "".join(f"{day},{n}\n" for day, n in enumerate(cases)))
    printed = cli("fit", "school.csv", "--no-plot").out
    assert "cannot rise so fast" in printed
    assert "Mean p_j of 0 seasons: none" in printed


def starts_of(*dates, **options):
    Path("cases.csv").write_text("date,cases\n" + "".join(f"{day},{5 - i}\n" for i, day in enumerate(dates)))
    return [str(count.start) for count in read_counts(Path("cases.csv"), **options)]


def test_two_digit_years_stay_together():
    assert starts_of("12/24/68", "12/31/68", "1/7/69") == ["1968-12-24", "1968-12-31", "1969-01-07"]
    assert starts_of("12/24/99", "12/31/99", "1/7/00")[1:] == ["1999-12-31", "2000-01-07"]


def test_days_without_a_year_are_not_taken_for_years():
    with pytest.raises(InputError, match="'Jan 22' is a day without its year"):
        starts_of("Jan 22", "Jan 23", "Jan 24")
    assert starts_of("Jan 22", "Feb 22", "Mar 22") == ["2022-01-01", "2022-02-01", "2022-03-01"]


def test_a_year_may_come_before_a_named_month():
    assert starts_of("20-Mar-01", "20-Mar-02", date_order="ymd") == ["2020-03-01", "2020-03-02"]
    with pytest.raises(InputError, match="--date-order dmy or --date-order ymd"):
        starts_of("20-Mar-01", "20-Mar-02")


def cases_in(text, **how):
    Path("cases.csv").write_text(text)
    return [count.cases for count in read_counts(Path("cases.csv"), **how)]


def test_a_negative_count_lowers_those_before_it(caplog):
    assert [count.cases for count in read_counts(SLIPS / "counts_negative_day.csv")] == [2, 5, 11, 20, 11, 0, 6, 2]
    assert "1 negative count" in caplog.text
    assert cases_in("day,cases\n1,4\n2,1\n3,-3\n4,2\n") == [2, 0, 0, 2]


def test_a_line_list_has_zeros_for_days_without_cases(caplog):
    text = "name,onset,ward\nx,2021-03-04,a\ny,2021-03-01,b\nz,,a\nv,2021-03-04,b\n"
    assert cases_in(text, line_list=True, date_column="onset") == [1, 0, 0, 2]
    assert cases_in(text, line_list=True, date_column="onset", where=[("ward", "a")]) == [0, 0, 0, 1]
    assert "1 undated case" in caplog.text
    assert cases_in("date\n3 May 2014\n1 May 2014\n", line_list=True) == [1, 0, 1]


def test_strata_are_added_unless_one_is_blank():
    text = "day,age,cases\n1,10,4\n1,70,1\n1,80,2\n2,10,\n2,70,5\n2,80,1\n3,10,2\n3,70,0\n3,80,1\n"
    assert cases_in(text, sum=True) == [7, 3]
    assert cases_in(text, sum=True, where=[("age", Filter(low=65))]) == [3, 6, 1]
