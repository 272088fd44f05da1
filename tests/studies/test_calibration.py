"""`calibrate` as its users see it: known posteriors, its file, its warnings and its refusals."""

import json
import shutil
import time
from datetime import date, datetime, timedelta
from pathlib import Path

import arviz
import h5py
import numpy as np
import pytest
import xarray
from scipy import stats
from support import FIXTURES, STUDIES, arrays, csv_rows, long, own_model, random_graph, rule, run, sir, write

import epinet
from epinet import EpinetWarning, InputError
from epinet.cli import learning
from epinet.config.priors import Prior
from epinet.execution.runner import TimeIsUp
from epinet.execution.stopwatch import Stopwatch
from epinet.networks.own.library import Library
from epinet.studies.calibration import proposals, sampler, timing
from epinet.studies.calibration.observations import observations_of
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.timing import Timer


def uniform(low, high):
    return {"distribution": "uniform", "min": low, "max": high}


def school(**changes):
    return epinet.load("boarding_school", set=changes)


def counts_file(counts, name="cases.csv"):
    Path(name).write_text("day,cases\n" + "".join(f"{day},{count}\n" for day, count in enumerate(counts, 1)))
    return name


def simple(counts, priors=None, series=None, **parameters):
    model = sir("beta", "gamma", 10, parameters={"beta": 0.8, "gamma": 0.3} | parameters)
    data = {"path": counts_file(counts), "series": {"cases": {"of": "new_I", "noise": "poisson"} | (series or {})}}
    network = {"type": "well_mixed", "n": 400}
    return {"model": model, "network": network, "priors": priors or {"beta": uniform(0.2, 2)}, "data": data, "seed": 1}


WAVE = [9, 16, 21, 35, 44, 49, 46, 38, 31, 22, 13, 11]


def assert_agrees_with(posterior, **expected):
    """The values are from a separate particle filter, with about as many effective samples."""
    assert posterior.effective_samples >= 1000
    for row in posterior.table:
        low, median, high = expected[row["parameter"]]
        assert abs(row["median"] - median) < 0.07 * (high - low), row
        assert max(abs(row["low"] - low), abs(row["high"] - high)) < 0.2 * (high - low), row


def test_the_boarding_school(cli):
    printed = cli("calibrate", "boarding_school")
    assert "Warning" not in printed.err
    assert "Time 0 is the beginning of 1978-01-22" in printed.err
    path = "results/boarding_school_posterior.h5"
    assert_agrees_with(epinet.open_result(path), R0=(2.894, 3.778, 5.128), days=(1.687, 1.989, 2.345))
    assert list(csv_rows(cli("show", path, "--csv").out)[0]) == ["parameter", "median", "low", "high"]
    with h5py.File(path) as file:
        assert (1, len(file["forecast/in_bed"]), 20) == (*file["posterior/R0"].shape, file["forecast/in_bed"].shape[1])
        effective = file.attrs["effective_samples"]
    assert 0.6 < arviz.ess(arviz.from_netcdf(path)).R0 / effective < 1.6
    assert arviz.plot_ppc(arviz.from_netcdf(path), num_pp_samples=5).get_xlabel() == "in_bed"
    assert xarray.open_dataset(path, group="forecast").in_bed.dims == ("draw", "time")
    rows = csv_rows(cli("plot", path, "--csv").out)
    assert all(float(row["low"]) <= float(row["observed"]) <= float(row["high"]) for row in rows[:14])
    [row] = epinet.r0("boarding_school", posterior=path)
    assert (row["low"], row["R0"], row["high"]) == pytest.approx((2.894, 3.778, 5.128), rel=0.1)


@pytest.mark.long
def test_the_boarding_school_with_poisson_noise():
    posterior = epinet.calibrate(school(**{"data.series.in_bed": {"of": "I", "noise": "poisson"}}))
    assert_agrees_with(posterior, R0=(3.379, 3.89, 4.498), days=(1.926, 2.098, 2.28))


@pytest.mark.long
def test_a_lockdown():
    rules = [rule("S", "E", by="I", rate="R0 / 4"), rule("E", "I", rate="1/3"), rule("I", "R", rate="1/4")]
    model = own_model("SEIR", rules, parameters={"R0": 2, "cut": 0.5, "reported": 0.5}, initial={"I": {"count": 10}})
    series = {"cases": {"of": "new_I", "reported": "reported", "noise": "negative_binomial", "dispersion": 15}}
    config = {
        "model": model | {"interventions": {"lockdown": {"start": 30, "scale": "cut"}}},
        "network": {"type": "well_mixed", "n": 20_000},
        "priors": {"R0": uniform(1, 5), "cut": uniform(0, 1), "reported": uniform(0.1, 0.9)},
        "data": {"path": str(FIXTURES / "counts/lockdown.csv"), "series": series},
        "seed": 1,
    }
    expected = {"R0": (2.187, 2.427, 2.669), "cut": (0.2332, 0.2765, 0.3298), "reported": (0.3176, 0.6008, 0.858)}
    assert_agrees_with(epinet.calibrate(config), **expected)


@pytest.fixture(scope="module")
def before_the_peak(tmp_path_factory):
    return epinet.calibrate(school(**{"data.until": "1978-01-26"}), tmp_path_factory.mktemp("peak") / "posterior.h5")


def acting(**intervention):
    changes = {"interventions.act": {"start": "1978-01-27", "scale": "cut"} | intervention, "time": None}
    return {"model.parameters": {"R0": 3, "days": 2, "cut": 1}, "sweep": {"cut": [1, 0.3]}} | changes


def test_a_forecast_and_scenarios_onward(before_the_peak):
    assert_agrees_with(before_the_peak, R0=(2.848, 5.533, 7.71), days=(1.39, 3.717, 4.929))
    assert before_the_peak.remarks == ["The 95% band of the forecast holds 9 of the 9 later rows of in_bed."]
    result = epinet.run(school(**acting()), posterior=before_the_peak.path, onward=True)
    assert result.mean("final_R") == pytest.approx([0.9886, 0.7857], abs=0.02)
    now, cut = result.series("I")
    assert now[:6].tolist() == cut[:6].tolist()
    assert now[5] * 763 == pytest.approx(before_the_peak.forecast["in_bed"][:, 4].mean(), rel=0.05)
    [row] = epinet.compare(result)
    assert row["high"] - row["low"] < 2 * 1.96 * np.hypot(*result.sem("final_R"))


def test_scenarios_from_time_zero_take_the_parameters_alone(cli, before_the_peak):
    cli("run", "boarding_school", "--posterior", before_the_peak.path, "--set", "days=2", "--no-plot")
    result = epinet.open_result("boarding_school_from_posterior")
    assert list(result.draws) == ["R0"]
    assert result.draws["R0"].mean() == pytest.approx(before_the_peak.draws["R0"].mean(), rel=0.02)
    assert 0.1 < np.mean(result.runs("final_R") < 0.05) < 0.3
    cli("run", write(result.config), "-o", "again.h5", "--no-plot")
    assert epinet.open_result("again.h5").runs("final_R").tolist() == result.runs("final_R").tolist()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (acting(start=3), "this intervention had not begun"),
        ({"days": 2}, "this transition had other"),
        ({"n": 800}, "n was 763"),
        ({"model.initial": {"I": {"count": 2}}}, "first cases were different"),
        ({"measure": 4}, "before the data do"),
    ],
)
def test_a_change_to_the_past_is_refused(before_the_peak, changes, cause):
    with pytest.raises(InputError, match=cause):
        epinet.run(school(**changes), posterior=before_the_peak, onward=True)


def test_workers_interruptions_and_extending_change_no_draw():
    def interrupt(share, done, wanted):
        if next(calls) == 3:
            raise KeyboardInterrupt

    config = simple(WAVE) | {"network": random_graph(400, 6), "priors": {"beta": uniform(0.02, 0.5)}}
    epinet.calibrate(config, "whole.h5", samples=150, workers=2)
    epinet.calibrate(config, "grown.h5", samples=30, workers=1)
    epinet.calibrate(config, "grown.h5", samples=150, workers=1)
    for _ in range(3):
        calls = iter(range(99))
        with pytest.raises(KeyboardInterrupt):
            epinet.calibrate(config, "cut.h5", samples=150, progress=interrupt)
    with pytest.raises(InputError, match="unfinished"):
        epinet.open_result("cut.h5")
    epinet.calibrate(config, "cut.h5", samples=150)
    for path in ("grown.h5", "cut.h5"):
        np.testing.assert_equal(arrays(path), arrays("whole.h5"))


def test_a_stored_calibration_is_not_mixed_with_another():
    first = epinet.calibrate(simple(WAVE), "out.h5", samples=50)
    longer = epinet.calibrate(simple(WAVE) | {"time": {"measure": 30}}, "out.h5", samples=50)
    assert (longer.draws["beta"].tolist(), len(longer.time)) == (first.draws["beta"].tolist(), 30)
    for attempt in (
        lambda: epinet.calibrate(simple([8, *WAVE[1:]]), "out.h5"),
        lambda: epinet.run(simple(WAVE), "out.h5"),
    ):
        with pytest.raises(InputError, match="holds a different experiment"):
            attempt()
    with pytest.raises(InputError, match="holds a posterior"):
        epinet.compare("out.h5")


@pytest.mark.parametrize(
    ("counts", "keys", "doubt"),
    [
        (WAVE, {"priors": {"beta": uniform(0.2, 0.75)}}, "beta presses on its prior's max of 0.75"),
        (WAVE, {"priors": {"beta": uniform(0.2, 2), "idle": uniform(0, 1)}, "idle": 0}, "taught nothing about idle"),
        (
            WAVE,
            {"priors": {"a": uniform(0.2, 4), "b": uniform(0.2, 4)}, "a": 1, "b": 1, "beta": "a * b"},
            "combination of a and b",
        ),
        long([20, 2, 45, 14, 70, 22, 66, 15, 50, 6, 25, 1], {}, "does not fit cases: the counts scatter"),
    ],
)
def test_a_posterior_that_could_mislead_says_so(counts, keys, doubt):
    with pytest.warns(EpinetWarning, match=doubt):
        assert len(epinet.calibrate(simple(counts, **keys), samples=300).doubts) == 1


def test_a_wave_of_the_wrong_shape_does_not_fit():
    series = {"noise": "negative_binomial", "dispersion": "k", "background": 1}
    priors = {"beta": uniform(0.2, 2), "k": uniform(0.5, 50)}
    config = simple([round(8 + (day - 12) ** 2 / 2) for day in range(24)], priors, series, k=1)
    config["model"]["initial_count"], config["network"]["n"] = {"I": 300}, 3000
    assert "for long stretches" in "".join(epinet.calibrate(config, samples=100).doubts)


def test_too_few_samples_are_named_and_can_be_added_to():
    assert not epinet.calibrate(simple(WAVE), "out.h5", samples=100).doubts
    short = epinet.calibrate(simple(WAVE), "out.h5", samples=10**5, max_time="0.3s")
    assert "Too few samples" in short.doubts[0]
    assert 100 <= short.effective_samples < epinet.calibrate(simple(WAVE), "out.h5", samples=3000).effective_samples


def test_data_that_no_run_can_give_stop_it_with_their_row():
    config = simple([2, 1, 0, 3], series={"of": "I", "noise": "binomial"})
    config["model"]["initial_count"] = {"I": 2}
    with pytest.raises(InputError, match=r"no run could give the row of 4 \(cases = 3\)"):
        epinet.calibrate(config)


def test_when_the_time_is_over_before_any_run_got_through_the_row_in_the_way_is_named(monkeypatch):
    config = simple([2, 1, 0, 3], series={"of": "I", "noise": "binomial"})
    config["model"]["initial_count"] = {"I": 2}

    def watch(timer, evaluations, progress):
        if len(evaluations.rounds) > 1:
            raise TimeIsUp

    monkeypatch.setattr(Timer, "watch", watch)
    with pytest.raises(epinet.EpinetError, match=r"too early.* the row of 4 \(cases = 3\), and more time may not"):
        epinet.calibrate(config)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data.series.in_bed.column": "in_bad"}, "no column 'in_bad'. Did you mean 'in_bed'"),
        ({"n": 20}, "the row of 1978-01-27 has 298, of a population of 20"),
        ({"measure": 10}, "the row of 1978-02-01 ends at time 11"),
        ({"data.start": "1978-03-25"}, "its last row, of 1978-02-04, is too early"),
        ({"data.until": "01/02/1978"}, "'date_order: dmy' or 'date_order: mdy'"),
        ({"data.until": 5}, "no date"),
        ({"data.until": "1977-01-01"}, "all its rows are later"),
        ({"data.series.in_bed.of": "new_X"}, "no state, and no new_STATE"),
        ({"data.series.in_bed.noise": "poisson"}, "'dispersion' goes with"),
        ({"data.series.in_bed.where": {"age": "old"}}, "no attribute 'age'"),
        ({"data.series.in_bed.reported": "R0 - 2"}, "can be drawn, and cannot run"),
        ({"data.path": "missing.csv"}, "missing.csv"),
        ({"priors": None}, "nothing to learn"),
        ({"data": None}, "has no counts"),
        ({"sweep": {"n": [763, 800]}}, "the sweep changes this"),
    ],
)
def test_bad_input_is_refused_before_anything_runs(changes, cause):
    with pytest.raises(InputError, match=cause):
        epinet.calibrate(school(**changes), "out.h5")
    assert not Path("out.h5").exists()


def periods(text, series=None, **data):
    config = simple([], series=series) | {"time": {"measure": 100}}
    Path("cases.csv").write_text(text)
    found = observations_of(epinet.load(config | {"data": config["data"] | data}).data, 100).series["cases"]
    return [period[:3] for period in found if period.is_used]


def test_each_row_covers_its_own_period():
    assert periods("date,cases\n2024-01-01,5\n2024-01-08,6\n2024-01-15,\n2024-01-22,2\n") == [
        (0, 7, 5),
        (7, 14, 6),
        (21, 28, 2),
    ]
    assert periods("month,cases\n2024-01,5\n2024-02,6\n", start="2023-12-31") == [(1, 32, 5), (32, 61, 6)]
    assert periods("t,cases\n1.5,5\n2,6\n2.5,1\n") == [(1, 1.5, 5), (1.5, 2, 6), (2, 2.5, 1)]
    totals = "day,cases\n1,5\n2,6\n3,8\n6,12\n"
    assert periods(totals, {"form": "running_totals"}) == [(1, 2, 1), (2, 3, 2), (3, 6, 4)]
    listed = {"form": "line_list", "column": "onset"}
    assert periods("id,onset\na,2024-01-04\nb,2024-01-02\n", listed, start="2024-01-01") == [
        (0, 1, 0),
        (1, 2, 1),
        (2, 3, 0),
        (3, 4, 1),
    ]
    strata = "day,age,cases\n1,5,1\n1,70,2\n1,80,4\n2,5,1\n2,70,0\n2,80,3\n"
    assert periods(strata, {"rows": {"age": {"min": 65}}, "sum": True}) == [(0, 1, 6), (1, 2, 3)]


@pytest.mark.long
def test_a_class_closure_on_timed_contacts_gives_its_rate_back():
    rng, pupils = np.random.default_rng(1), np.arange(120)
    first = rng.choice(pupils, 20_000)
    second = np.where(
        rng.random(len(first)) < 0.8, first // 30 * 30 + rng.integers(30, size=len(first)), rng.permutation(first)
    )
    rows = np.column_stack(
        [np.sort(rng.integers(0, 8 * 180, len(first))) * 20, first, second, first // 30, second // 30]
    )
    np.savetxt("contacts.txt", rows, "%d %d %d c%d c%d")
    contacts = {"start": 1, "duration": 20, "unit": 86_400, "period": 86_400}
    network = {
        "type": "file",
        "path": "contacts.txt",
        "columns": [2, 3],
        "node_columns": {"class": [4, 5]},
        "contacts": contacts,
    }
    closure = {"start": {"state": "I", "count": 6}, "per": "class", "duration": 2, "scale": 0}
    model = sir("beta", 0.3, 6, parameters={"beta": 25}, interventions={"closure": closure})
    truth = run(model, network, time={"measure": 15}, record={"groups": "class"})
    assert truth.mean("time_closure") > 1
    counts, zero = rng.poisson(30 * truth.group_series("new_I")[:, 1:] + 0.5), date(2024, 3, 1)
    lines = [f"{zero + timedelta(day)},c{group},{count}" for (group, day), count in np.ndenumerate(counts)]
    Path("cases.csv").write_text("\n".join(["date,class,cases", *lines]))
    series = {
        name: {"of": "new_I", "noise": "poisson", "background": 0.5, "rows": {"class": name}, "where": {"class": name}}
        for name in truth.groups
    }
    data = {"path": "cases.csv", "column": "cases", "series": series}
    config = {"model": model, "network": network, "priors": {"beta": uniform(1, 100)}, "data": data, "seed": 2}
    [row] = epinet.calibrate(config, samples=50).table
    assert 12 < row["low"] < 25 < row["high"] < 50


@pytest.mark.long
def test_a_parameter_of_the_network_can_be_learnt():
    config = simple(WAVE, {"n": uniform(100, 2000)})
    [row] = epinet.calibrate(config, samples=100).table
    assert 300 < row["low"] < 400 < row["high"] < 550


@pytest.mark.long
def test_true_values_have_uniform_ranks_and_intervals_cover_them():
    priors, sets = {"beta": uniform(0.05, 0.3), "reported": uniform(0.3, 1)}, 200
    config = simple([], priors, {"reported": "reported", "form": "counts"}, reported=1) | {
        "network": random_graph(150, 6)
    }
    truth = epinet.run(config | {"realizations": sets, "time": {"measure": 8}, "record": {"series": sets}})
    reports = np.random.default_rng(1).poisson(
        150 * truth.series_runs("new_I")[:, 1:] * truth.draws["reported"][:, None]
    )
    ranks = {name: [] for name in priors}
    for number, counts in enumerate(reports):
        counts_file(counts)
        for name, values in epinet.calibrate(config | {"seed": number + 2}, samples=200).draws.items():
            ranks[name].append(np.mean(values < truth.draws[name][number]))
    for own in map(np.array, ranks.values()):
        assert stats.kstest(own, "uniform").pvalue > 1e-3
        assert stats.binomtest(int((abs(own - 0.5) < 0.475).sum()), sets, 0.95).pvalue > 1e-3


def test_progress_is_not_complete_before_the_samples_are():
    seen = []
    epinet.calibrate(simple(WAVE), samples=100, progress=lambda share, done, wanted: seen.append((share, done)))
    assert sorted(share for share, _ in seen) == [share for share, _ in seen]
    assert all(0 <= share <= 0.99 if done < 100 else share == 1 for share, done in seen)


def test_a_dry_run_estimates_the_cost_and_says_the_data_back(cli):
    said = cli("calibrate", "boarding_school", "--dry-run").out
    assert all(
        part in said for part in ("time       roughly", "R0: uniform (min 1, max 8)", "14 rows of the number in I")
    )
    assert not Path("results").exists()


@pytest.mark.parametrize("method", ["counts", "calendar"])
def test_a_move_on_a_date_is_counted_in_the_row_of_that_date(method):
    posterior = epinet.calibrate(epinet.load(STUDIES / "dated_move.yaml", set={"method": method}), samples=20)
    assert posterior.forecast["cases"].mean(axis=0).tolist() == [0, 0, 2, 0, 0]
    more = {"interventions.more": {"every": 1, "end": 5, "move": rule("S", "R", count=1)}, "measure": 8, "n": 5}
    onward = epinet.run(epinet.load(STUDIES / "dated_move.yaml", set=more), posterior=posterior, onward=True)
    assert (onward.mean("moved_imports"), onward.mean("moved_more")) == (2, 5 - posterior.data_end)


@pytest.fixture(scope="module")
def whole_school(tmp_path_factory):
    return epinet.calibrate(STUDIES / "bs.yaml", tmp_path_factory.mktemp("school") / "post.h5", samples=30)


@pytest.mark.parametrize(
    "changes", [{"data.path": "edited.csv"}, {"data.until": "1978-01-30"}, {"data.start": "1978-01-20"}]
)
def test_runs_do_not_go_onward_from_other_counts(whole_school, changes):
    Path("edited.csv").write_text((STUDIES / "bs.csv").read_text().replace(",26", ",62"))
    with pytest.raises(InputError, match="was calibrated on other counts"):
        epinet.run(epinet.load(STUDIES / "bs.yaml", set=changes), posterior=whole_school, onward=True)


def test_later_rows_get_a_warning_in_runs_onward(whole_school):
    with pytest.warns(EpinetWarning, match="knows nothing of 2 later rows, and runs go on from time 14"):
        epinet.run(STUDIES / "stale_onward.yaml", posterior=whole_school, onward=True)


def test_a_misspelt_fixed_parameter_is_refused(whole_school):
    with pytest.raises(InputError, match=r"posterior.fixed: there is no parameter 'r0'. Did you mean 'R0'"):
        epinet.run(epinet.load(STUDIES / "fixed_typo.yaml", set={"posterior.path": whole_school.path}))


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"data.series.in_bed.reported": 40}, "For 40% of the cases, write 0.4"),
        ({"n": 280}, "has 298, of a population of 280"),
    ],
)
def test_counts_that_look_wrong_get_a_warning(changes, warning):
    with pytest.warns(EpinetWarning, match=warning):
        epinet.calibrate(school(**changes), samples=1)


@pytest.mark.parametrize("is_of_release", [False, True])
def test_a_calibration_goes_on_where_the_priors_have_other_last_digits(monkeypatch, is_of_release):
    config, path = simple(WAVE, {"beta": {"distribution": "lognormal", "median": 0.8, "sigma": 0.5}}), "out.h5"
    if is_of_release:
        config = json.loads((FIXTURES / "released/onward.json").read_text())["format3_posterior_counts.h5"]["config"]
        shutil.copy(FIXTURES / "released/wave.csv", ".")
        shutil.copy(FIXTURES / "format3_posterior_counts.h5", path)
    first = epinet.open_result(path) if is_of_release else epinet.calibrate(config, path, samples=40)
    quantiles = Prior.quantiles
    monkeypatch.setattr(Prior, "quantiles", lambda prior, shares: quantiles(prior, shares) * (1 + 1e-3))
    monkeypatch.setattr(sampler, "fitted", lambda points, *rest: proposals.fitted(points + 1e-13, *rest))
    later = epinet.calibrate(config, path, samples=200)
    assert later.effective_samples >= 200
    assert is_of_release or len({*first.draws["beta"]} & {*later.draws["beta"]}) > 20
    assert epinet.run(config | {"time": {"measure": 20}}, posterior=path, onward=True).complete


def test_compiling_does_not_count_against_the_time_and_progress_shows_from_the_start(monkeypatch):
    def slowly(stopwatch, *arguments):
        time.sleep(next(delays, 0))
        return compile_kernel(stopwatch, *arguments)

    compile_kernel, delays, shares = Stopwatch.compile, iter([4]), []
    monkeypatch.setattr(Stopwatch, "compile", slowly)
    posterior = epinet.calibrate(
        simple(WAVE), samples=20, max_time=3, workers=1, progress=lambda *told: shares.append(told)
    )
    assert any(share > 0 == effective for share, effective, _ in shares)
    assert [own[0] for own in shares] == sorted(own[0] for own in shares)
    assert "effective samples: the bands and intervals are rough" in posterior.plot().get_suptitle()


@pytest.mark.parametrize(
    ("network", "more", "advice"),
    [
        ({"type": "well_mixed", "n": 10**6}, {}, "'step: 0.25' in the model"),
        ({"type": "well_mixed", "n": 10**6}, {"step": 1}, ""),
        ({"type": "well_mixed", "n": 400}, {}, ""),
        ({"type": "well_mixed", "n": 10**6}, {"initial_count": None, "initial": {"I": {"nodes": [1]}}}, ""),
        (random_graph(10**6, 6), {}, ""),
    ],
)
def test_steps_are_advised_where_they_would_keep_many_people_as_counts(network, more, advice):
    config = simple(WAVE) | {"network": network}
    config["model"] = {key: own for key, own in (config["model"] | more).items() if own is not None}
    found = Problem(epinet.load(config), Library()).advice_on_steps
    assert found.startswith(advice) if advice else not found


def test_a_short_trial_gives_the_worst_case_apart_and_with_that_advice(cli, monkeypatch):
    monkeypatch.setattr(Timer, "total_seconds", lambda *arguments: (30, 300))
    monkeypatch.setattr(timing, "possible_growth", lambda sampler: 36)
    monkeypatch.setattr(learning, "_TRIAL_SECONDS", 0.1)
    config = simple(WAVE) | {"network": {"type": "well_mixed", "n": 10**4}}
    said = cli("calibrate", write(config), "--dry-run").out
    assert "roughly 30 s to 5.0 minutes" in said
    assert "At worst, it is 3.0 hours" in said
    assert "faster     'step: 0.25'" in said


def test_a_dictionary_may_hold_dates():
    changes = [{"data.until": own} for own in ("1978-01-26", date(1978, 1, 26), datetime(1978, 1, 26))]
    assert len({school(**own).to_yaml() for own in changes}) == 1
