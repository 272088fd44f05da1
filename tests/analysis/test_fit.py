from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import Z_LIMIT, csv_rows, long, run, z_score

from epinet import theory
from epinet.analysis.fit import Curve, fit_season
from epinet.inputs.counts import Count

START = date(2001, 9, 3)


def weekly(daily):
    sums = daily[: len(daily) // 7 * 7].reshape(-1, 7).sum(axis=1)
    return [Count(START + timedelta(7 * week), 7, cases) for week, cases in enumerate(sums.tolist())]


def exact(p_j):
    return np.diff(theory.jump_ode(np.arange(281), 1, p_j, 0.17, 1e-6)["recovered"]).clip(0) / 0.17


@pytest.mark.parametrize("p_j", [0.004, 0.0075, 0.03])
def test_fit_recovers_the_curve_itself(p_j):
    counts = weekly(1000 * exact(p_j))
    season = fit_season("", counts[:10] + counts[13:], Curve())
    assert season.p_j.value == pytest.approx(p_j, rel=1e-3)
    assert season.r_squared > 0.9999


@pytest.mark.long
def test_the_interval_covers_the_truth_under_counting_noise():
    rng = np.random.default_rng(1)
    found = [fit_season("", weekly(rng.poisson(200 * exact(0.008))), Curve()).p_j for _ in range(60)]
    assert stats.binomtest(sum(p_j.low < 0.008 < p_j.high for p_j in found), 60, 0.95).pvalue > 1e-3


@pytest.mark.parametrize("monthly", [long(False), True])
def test_fit_recovers_p_j_from_simulated_counts(cli, monthly):
    model = {"type": "sir_dynamic", "p_s": 1, "p_j": 0.008, "p_r": 0.17, "initial_count": 5}
    result = run(model, {"type": "ring", "n": 20_000, "k": 1}, 12, time={"measure": 250}, record={"series": 12})
    counts = {}
    for year, infected in enumerate(result.series_runs("infected"), 2000):
        for day, share in enumerate(infected):
            when = date(year, 9, 1) + timedelta(day)
            period = when.replace(day=1) if monthly else when - timedelta(when.weekday())
            counts[period] = counts.get(period, 0) + round(share * 20_000)
    Path("flu.csv").write_text("".join(f"{period},{cases}\n" for period, cases in counts.items()))
    outcome = cli("fit", "flu.csv", "--csv")
    seasons = csv_rows(outcome.out)
    fitted = [float(season["p_j"]) for season in seasons]
    assert [season["season"] for season in seasons] == [f"{year}-{year + 1}" for year in range(2000, 2012)]
    assert z_score(fitted, 0.008) < Z_LIMIT < z_score(fitted, 0.0095)
    assert f"Mean p_j of 12 seasons: {np.mean(fitted):.4f}"[:-1] in outcome.err
    assert Path("results/flu_fit.png").exists()


def test_a_season_that_cannot_be_fitted_is_named(cli):
    rows = [f"{count.start},{count.cases}\n" for count in weekly(1000 * exact(0.008))]
    Path("flu.csv").write_text("".join([*rows, "2003-01-06,4\n"]))
    assert "not fitted: needs 5 counts" in cli("fit", "flu.csv").out.splitlines()[2]
    assert "no season could be fitted" in cli("fit", "flu.csv", "--from", "2002-07-01", status=2).err
