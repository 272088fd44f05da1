"""Delays and weekdays of reports, the evidence, and the scores of forecasts."""

import itertools
import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats
from support import Z_LIMIT, csv_rows, long, own_model, rule, write, z_score
from test_particles import likelihoods

import epinet
from epinet.analysis.scores import HUB_QUANTILES

PEOPLE, COUNTS, RHYTHM = 4, [0, 2, 1, 0, 2], [0.5, 1, 1.5, 2, 1, 0.7, 0.3]
WEDNESDAY = date(2024, 1, 3)
GAMMA = {"distribution": "gamma", "shape": 2, "mean": 1.5}

pytestmark = pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")


def study(counts=COUNTS, step=1, people=PEOPLE, until=None, **keys):
    """Everyone falls ill by themselves."""
    rows = (f"{WEDNESDAY + timedelta(day)},{count}\n" for day, count in enumerate(counts))
    Path("cases.csv").write_text("date,cases\n" + "".join(rows))
    series = {"of": "new_I", "noise": "poisson", "background": 0.1, **keys}
    model = own_model("SI", [rule("S", "I", rate="beta")], parameters={"beta": 0.4, "idle": 0})
    return {
        "model": model | ({"step": step} if step else {}),
        "network": {"type": "well_mixed", "n": people},
        "priors": {"idle": {"distribution": "uniform", "min": 0, "max": 1}},
        "data": {"path": "cases.csv", "series": {"cases": series}, **({"until": until} if until else {})},
        "seed": 1,
    }


def expected_reports(beta, delay):
    """By day, for each way in which the people may fall ill; and the probabilities of those ways."""
    days = len(COUNTS)
    lags = np.diff(delay.cdf(np.arange(days + 1) - 0.5))
    of_day = -np.diff(np.exp(-beta * np.arange(days + 1)), append=0)
    courses = np.array([*itertools.product(range(days + 1), repeat=PEOPLE)])
    entries = (courses[:, :, None] == np.arange(days)).sum(axis=1)
    return np.array([np.convolve(own, lags)[:days] for own in entries]), of_day[courses].prod(axis=1)


def exact_likelihood(beta, delay, rhythm=(1,) * 7):
    (expected, weights), factors = expected_reports(beta, delay), np.roll(rhythm, -WEDNESDAY.weekday())[: len(COUNTS)]
    return weights @ stats.poisson.pmf(COUNTS, (expected + 0.1) * factors).prod(axis=1)


@pytest.mark.parametrize("step", [1, 0.5, None])
@pytest.mark.parametrize(("delay", "law"), [(GAMMA, stats.gamma(2, scale=0.75)), (1.2, stats.uniform(1.1, 0.2))])
def test_the_likelihood_with_a_delay_and_weekdays_is_the_exact_one(step, delay, law):
    estimates = likelihoods(study(step=step, delay=delay, weekday=RHYTHM))
    assert z_score(estimates / exact_likelihood(0.4, law, RHYTHM), 1) < Z_LIMIT
    assert z_score(estimates / exact_likelihood(0.4, law, np.roll(RHYTHM, 1)), 1) > Z_LIMIT
    assert z_score(estimates / exact_likelihood(0.4, stats.uniform(0, 0.1), RHYTHM), 1) > Z_LIMIT


@pytest.mark.parametrize(("step", "method"), [(1, "stable"), long(1, "nodes"), (None, "counts"), (None, "calendar")])
def test_rows_of_two_days_have_the_exact_likelihood_with_a_delay_and_run_onward(step, method):
    def exact(law):
        expected, weights = expected_reports(0.4, law)
        return weights @ stats.poisson.pmf([2, 1], expected[:, :4].reshape(-1, 2, 2).sum(axis=2) + 0.1).prod(axis=1)

    config = study(step=step, delay=GAMMA, aggregate=2) | {"time": {"measure": 6}}
    config["model"]["method"] = method
    estimates = likelihoods(config)
    assert z_score(estimates / exact(stats.gamma(2, scale=0.75)), 1) < Z_LIMIT
    assert z_score(estimates / exact(stats.uniform(0, 0.1)), 1) > Z_LIMIT
    posterior = epinet.calibrate(config, samples=50)
    onward = epinet.run(config | {"realizations": len(posterior.evaluations)}, posterior=posterior, onward=True)
    assert PEOPLE * onward.series("I")[:4] == pytest.approx(posterior.hidden["I"].mean(axis=0)[:4])


def test_the_evidence_is_the_integral_of_the_exact_likelihood_and_weighs_two_models():
    posteriors, exact, law = [], [], stats.gamma(2, scale=0.75)
    for highest in (1, 6):
        prior = {"beta": {"distribution": "uniform", "min": 0, "max": highest}}
        posteriors.append(own := epinet.calibrate(study(delay=GAMMA) | {"priors": prior}, samples=2000))
        exact.append(integrate.fixed_quad(np.vectorize(exact_likelihood), 0, highest, (law,), 30)[0] / highest)
        assert abs(own.log_evidence - np.log(exact[-1])) < Z_LIMIT * own.log_evidence_sem < 0.1
    error = np.hypot(*(own.log_evidence_sem for own in posteriors)) / 4
    first, _ = epinet.compare(posteriors)
    assert first["probability"] == pytest.approx(exact[0] / sum(exact), abs=Z_LIMIT * error)
    with pytest.raises(epinet.InputError, match="different rows"):
        epinet.compare([posteriors[0], epinet.calibrate(study([0, 2, 1, 1, 2]), samples=100)])


def test_auto_finds_the_rhythm_of_level_counts_and_says_it_back(cli):
    counts = np.tile(np.roll(RHYTHM, -WEDNESDAY.weekday()), 3) * 10
    config = study(counts.round().astype(int), people=1000, weekday="auto")
    said = cli("calibrate", write(config), "--dry-run").out
    assert "0.500, 1.000, 1.500, 2.000, 1.000, 0.700, 0.300" in said


def test_a_forecast_has_its_delay_and_rhythm_and_the_scores_of_scoringrules(cli):
    import scoringrules  # only here, since it compiles for seconds

    days, people, lag = np.arange(16), 100_000, 2
    rhythm = np.roll(RHYTHM, -WEDNESDAY.weekday())[days % 7]
    means = (people * -np.expm1(-0.01) * np.exp(-0.01 * (days - lag)) * (days >= lag) + 0.1) * rhythm
    counts = np.random.default_rng(1).poisson(means)
    config = study(counts, people=people, until="2024-01-12", delay=lag, weekday=RHYTHM)
    config["model"]["parameters"]["beta"] = 0.01
    posterior = epinet.calibrate(config, "wave.h5", samples=300)
    later = posterior.forecast["cases"][:, 12:]  # of entries after the data's end
    assert (abs(later.mean(axis=0) - means[12:]) < Z_LIMIT * later.std(axis=0) / np.sqrt(300)).all()
    scored = cli("score", "wave.h5", "--csv")
    rows = csv_rows(scored.out)
    means = re.search(r"of cases is ([\d.,]+), and the baseline's is ([\d.,]+)\.", scored.err)
    for said, key in zip(means.groups(), ("wis", "baseline_wis"), strict=True):
        assert float(said.replace(",", "")) == pytest.approx(np.mean([float(row[key]) for row in rows]), rel=0.005)
    assert [float(row["horizon"]) for row in rows] == [1, 2, 3, 4, 5, 6]
    for row, draws, count, week_before in zip(
        rows, posterior.forecast["cases"].T[10:], counts[10:], counts[3:9], strict=True
    ):
        quantiles = np.quantile(draws, HUB_QUANTILES)
        wis = scoringrules.crps_quantile(float(count), quantiles, HUB_QUANTILES)
        assert float(row["wis"]) == pytest.approx(wis, rel=1e-4)
        assert float(row["crps"]) == pytest.approx(scoringrules.crps_ensemble(count, draws, estimator="nrg"), rel=1e-4)
        assert float(row["covered_95"]) == (quantiles[1] <= count <= quantiles[-2])
        assert float(row["baseline_wis"]) == abs(count - week_before)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"delay": 2, "noise": "binomial", "background": None}, "binomial"),
        ({"delay": 2, "of": "I"}, "new_STATE alone"),
        ({"weekday": [1, 2]}, "seven factors"),
        ({"weekday": "auto"}, "13 days"),
    ],
)
def test_reports_that_cannot_be_are_refused(keys, message):
    with pytest.raises(epinet.InputError, match=message):
        epinet.calibrate(study(**keys))


def test_a_forecast_without_later_rows_has_no_score():
    with pytest.raises(epinet.InputError, match="no later row"):
        epinet.score(epinet.calibrate(study(), samples=100))


def test_origins_are_calibrated_apart_scored_together_and_printed_for_a_hub(cli):
    options = "--origins", "2024-01-04,2024-01-06", "--samples", 100, "--no-plot", "--csv"
    rows = csv_rows(cli("calibrate", write(study()), *options).out)
    assert [(float(row["horizon"]), float(row["forecasts"])) for row in rows] == [(1, 2), (2, 1), (3, 1)]
    early, late = (epinet.open_result(f"job_posterior_2024-01-0{day}") for day in (4, 6))
    assert (early.data_end, late.data_end) == (2, 4)
    assert float(rows[0]["wis"]) == pytest.approx(np.mean([epinet.score(own)[0]["wis"] for own in (early, late)]))
    hub = csv_rows(cli("plot", early.path, "--csv", "--quantiles", "hub").out)
    assert [float(row["output_type_id"]) for row in hub] == [*HUB_QUANTILES] * 3
    *task, median = hub[len(HUB_QUANTILES) + 11].values()
    assert task == ["2024-01-04", "cases", "2", "2024-01-06", "quantile", "0.5"]
    assert float(median) == np.median(early.forecast["cases"][:, 3])
    assert "--csv" in cli("plot", early.path, "--quantiles", "hub", status=2).err
    assert "different dates" in cli("calibrate", "job.yaml", "--origins", "2024-01-04,", status=2).err
