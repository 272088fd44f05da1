"""Real waves: CPU seconds for 1,000 effective samples, on one core. Arguments select rows by a word in their name.

COUNTS names a folder of the published files, and SCHOOL the school's contacts. Rows that lack theirs are skipped.
PICTURES names a folder for the posteriors' pictures, and LIMIT is a time in place of each row's own.
"""

import contextlib
import os
import sys
import tempfile
import time
import warnings
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import plain_filters
import yaml
from calibration import SAMPLES, counts_in, rule
from scipy import stats

import epinet
from epinet.config.bundled import bundled_folder

AGES = {"00-04": 3988681, "05-14": 7940296, "15-34": 19059537, "35-59": 28508100, "60-79": 18749279, "80+": 6112952}
AGE_CONTACTS = [  # made up, with an eigenvalue near 1
    [0.25, 0.12, 0.20, 0.22, 0.04, 0.01],
    [0.06, 0.55, 0.14, 0.25, 0.04, 0.01],
    [0.04, 0.06, 0.65, 0.36, 0.05, 0.01],
    [0.03, 0.07, 0.24, 0.55, 0.10, 0.03],
    [0.01, 0.02, 0.05, 0.15, 0.35, 0.04],
    [0.01, 0.01, 0.03, 0.14, 0.12, 0.35],
]
DELAY = {"distribution": "gamma", "shape": 3, "mean": 5}


def prior(family, low, high):
    return {"distribution": family, "min": low, "max": high}


def bundled(name):
    return yaml.safe_load((bundled_folder() / f"{name}.yaml").read_text())


def published(name):
    return str(Path(os.environ["COUNTS"]) / name)


def seir(latent, infectious, priors, first):
    rules = [rule("S", "E", f"R0 / {infectious}", by="I")]
    rules += [
        {"from": "E", "to": "I", "probability": 1 / latent},
        {"from": "I", "to": "R", "probability": 1 / infectious},
    ]
    model = {"type": "compartments", "step": 1, "states": list("SEIR"), "transitions": rules}
    return model | {"parameters": {name: own["max"] for name, own in priors.items()}, "initial": first}


def germany():
    config = bundled("german_wave")
    config["data"]["path"] = str(bundled_folder() / "german_wave.csv")
    return config


def germany_by_age():
    """All ages share one walk, and each has another of its own."""
    config = germany()
    config["model"]["parameters"]["apart"], config["priors"]["apart"] = 0.1, prior("uniform", 0.02, 0.4)
    config["model"]["interventions"]["by_age"] = {"scale": {"walk": "apart", "every": 7}, "per": "group"}
    config["network"] = {"type": "well_mixed", "groups": AGES, "mean_contacts": AGE_CONTACTS, "balance": True}
    keys = config["data"]["series"]["cases"] | {"column": "Faelle_neu"}
    series = {f"age_{age[:2]}": keys | {"rows": {"Altersgruppe": age}, "where": {"group": age}} for age in AGES}
    config["data"] |= {"path": published("germany_covid_rki.csv"), "from": "2020-09-07", "series": series}
    return config


def zika():
    priors = {"R0": prior("uniform", 1, 6), "reported": prior("log_uniform", 0.005, 0.2)}
    priors |= {"k": prior("log_uniform", 1, 100), "first": prior("log_uniform", 1, 1000)}
    series = {"column": "Cases", "of": "new_I", "reported": "reported", "noise": "negative_binomial", "dispersion": "k"}
    return {
        "model": seir(6, 5, priors, {"I": {"count": "first"}}),
        "network": {"type": "well_mixed", "n": 102_225},
        "priors": priors,
        "data": {
            "path": published("zika_girardot_2015.csv"),
            "start": "2015-10-05",
            "missing": "unknown",
            "series": {"cases": series},
        },
    }


def ebola(drifts=True):
    priors = {"R0": prior("uniform", 0.5, 5), "k": prior("log_uniform", 1, 100), "first": prior("log_uniform", 1, 100)}
    priors |= {"drift": prior("uniform", 0.02, 0.8)} if drifts else {}
    walk = {"interventions": {"control": {"scale": {"walk": "drift", "every": 7}}}} if drifts else {}
    series = {"column": "Date of sample tested", "of": "new_I", "noise": "negative_binomial", "dispersion": "k"}
    data = {"path": published("ebola_kailahun_linelist.csv"), "form": "line_list", "aggregate": "week"}
    return {
        "model": seir(9, 7, priors, {"E": {"count": "first"}}) | walk,
        "network": {"type": "well_mixed", "n": 465_000},
        "priors": priors,
        "data": data | {"start": "2014-05-12", "series": {"cases": series | {"delay": DELAY, "background": 0.5}}},
    }


def with_counts(config, counts, groups, attribute, keys):
    """`counts` is by group and day, and `keys` gives a group's series from its place."""
    rows = [f"{day},{','.join(map(str, row))}" for day, row in enumerate(counts.T, 1)]
    names = [f"cases_{place}" for place in range(len(groups))]
    Path("cases.csv").write_text("\n".join([f"day,{','.join(names)}", *rows]))
    series = {names[i]: {"of": "new_I", "where": {attribute: group}, **keys(i)} for i, group in enumerate(groups)}
    return config | {"data": {"path": "cases.csv", "form": "counts", "series": series}}


def large_outbreak(config, attribute):
    """The groups, and the daily incidence in each as a share of it, in the first run that reaches a fifth of all."""
    runs = (epinet.run(config | {"seed": seed, "record": {"groups": attribute}}) for seed in range(1000))
    result = next(own for own in runs if own.mean("ever_I") > 0.2)
    return result.groups, result.group_series("new_I")[:, 1:]


def class_closure():
    config = {key: own for key, own in bundled("class_closure").items() if key in ("model", "network")}
    config["model"]["parameters"]["beta"], config["network"]["path"] = 30.0, os.environ["SCHOOL"]
    groups, shares = large_outbreak(config := config | {"time": {"measure": 30}}, "class")
    nodes = epinet.run(config | {"record": {"nodes": True}}).to_pandas("nodes")
    counts = np.rint(shares * nodes["class"].value_counts()[list(groups)].to_numpy()[:, None]).astype(int)
    config = with_counts(config, counts, groups, "class", lambda place: {"noise": "poisson"})
    return config | {"priors": {"beta": prior("uniform", 5, 100)}}, {"beta": 30}


def fifteen_parameters():
    """Each age has its own reported share, and all but one their own susceptibility."""
    truth = {"R0": 2.0, "cut": 0.6, "first": 10_000, "k": 30}
    truth |= {f"reported_{place}": share for place, share in enumerate([0.1, 0.15, 0.3, 0.4, 0.5, 0.7])}
    truth |= {f"weakness_{place}": factor for place, factor in enumerate([0.5, 0.7, 1.1, 1.2, 1.4])}
    priors = {"R0": prior("uniform", 1, 4), "first": prior("log_uniform", 1e3, 1e5), "k": prior("log_uniform", 3, 300)}
    priors |= {name: prior("uniform", 0.02, 1) for name in truth if name.startswith(("cut", "reported"))}
    priors |= {name: prior("log_uniform", 0.25, 4) for name in truth if name.startswith("weakness")}
    model, factors = seir(3, 4, priors, {"I": {"count": "first"}}), iter(range(5))
    rates = {age: "R0 / 4" if age == "35-59" else f"weakness_{next(factors)} * R0 / 4" for age in AGES}
    model["transitions"][:1] = [rule("S", "E", rate, by="I", where={"group": age}) for age, rate in rates.items()]
    model |= {"parameters": truth, "interventions": {"lockdown": {"start": 40, "end": 70, "scale": "cut"}}}
    network = {"type": "well_mixed", "groups": AGES, "mean_contacts": AGE_CONTACTS, "balance": True}
    groups, shares = large_outbreak(config := {"model": model, "network": network, "time": {"measure": 120}}, "group")
    means = shares * np.array([[AGES[age] * truth[f"reported_{place}"]] for place, age in enumerate(groups)])
    counts = np.random.default_rng(1).negative_binomial(truth["k"], truth["k"] / (truth["k"] + means))
    noise = {"noise": "negative_binomial", "dispersion": "k"}
    config = with_counts(config, counts, groups, "group", lambda place: noise | {"reported": f"reported_{place}"})
    return config | {"priors": priors}, truth


def timed(config, limit):
    """A posterior, and the CPU seconds for 1,000 effective samples. Compiling is left out.

    If the time was over first, they are scaled up to that many.
    """
    config = config | {"seed": 1}
    with contextlib.suppress(epinet.EpinetError):  # that the time is over. Any other comes again
        epinet.calibrate(config, workers=1, max_time=1e-9)
    began = time.process_time()
    posterior = epinet.calibrate(config, workers=1, max_time=limit)
    return posterior, (time.process_time() - began) * max(SAMPLES / posterior.effective_samples, 1)


def plain_germany(particles=1000):
    """Its CPU seconds. The sampler works on the priors' quantiles."""
    counts = np.append([-1] * 21, counts_in(bundled_folder() / "german_wave.csv")[:77])
    weekdays = np.array([0.53, 0.837, 1.063, 1.235, 1.27, 1.205, 0.861])
    lags = np.diff(stats.gamma(3, scale=5 / 3).cdf(np.arange(31) - 0.5))

    def log_likelihood(shares):
        r0 = 1.1 * np.exp(0.2 * stats.norm.ppf(shares[0]))
        values = np.array([r0, 1e3 * 1e3 ** shares[1], 0.02 + 0.38 * shares[2], 10 * 100 ** shares[3]])
        return plain_filters.german_wave(rng, values, particles, counts, weekdays, lags)

    rng = np.random.default_rng(1)
    log_likelihood(np.full(4, 0.5))
    began = time.process_time()
    plain_filters.posterior(log_likelihood, [(0, 1)] * 4, rng, SAMPLES)
    return time.process_time() - began


def forecasts_from_eight_origins():
    print("\n| weeks ahead | crps | wis | baseline_wis | covered_50 | covered_95 |\n" + "|---" * 6 + "|")
    configs = (epinet.load("german_wave", set={"data.until": date(2020, 11, 22) - timedelta(7 * i)}) for i in range(8))
    scores = epinet.score(*(epinet.calibrate(own, workers=1) for own in configs))
    for week in (1, 2):
        days = np.ceil(scores["horizon"] / 7) == week
        means = (scores[name][days].mean() for name in ("crps", "wis", "baseline_wis", "covered_50", "covered_95"))
        print(f"| {week} | {' | '.join(f'{own:.0f}' if own > 1 else f'{own:.2f}' for own in means)} |", flush=True)


JOBS = {  # each with its time limit, and the variable that it needs
    "Germany": (germany, "5m", None),
    "Germany by age": (germany_by_age, "15m", "COUNTS"),
    "Zika": (zika, "5m", "COUNTS"),
    "Ebola, with a walk": (ebola, "5m", "COUNTS"),
    "Ebola, at a constant rate": (lambda: ebola(drifts=False), "5m", "COUNTS"),
    "class_closure, by class": (class_closure, "10m", "SCHOOL"),
    "15 parameters": (fifteen_parameters, "15m", None),
}


def main(words):
    warnings.simplefilter("ignore", epinet.EpinetWarning)
    print("| wave | seconds | effective samples | particles | log evidence | more |\n" + "|---" * 6 + "|")
    for name, (make, limit, needs) in JOBS.items():
        if (words and not any(word in f"wave: {name}." for word in words)) or (needs and not os.environ.get(needs)):
            continue
        config, truth = made if isinstance(made := make(), tuple) else (made, {})
        try:
            posterior, seconds = timed(config, os.environ.get("LIMIT", limit))
        except epinet.EpinetError as error:
            print(f"| {name} | | | | | {error} |", flush=True)
            continue
        held = sum(row["low"] <= truth[row["parameter"]] <= row["high"] for row in posterior.table if truth)
        more = f"{held} of {len(truth)} true values within their 95% intervals" * bool(truth)
        more = f"a plain filter with 1,000 particles: {plain_germany():.0f} s" if make is germany else more
        cells = f"{posterior.effective_samples:,.0f} | {posterior.particles:,} | {posterior.log_evidence:.2f}"
        print(f"| {name} | {seconds:.0f} | {cells} | {more} |", flush=True)
        if os.environ.get("PICTURES"):
            posterior.plot(name).savefig(Path(os.environ["PICTURES"]) / f"{name}.png")
    if not words or any(word in "wave: origins." for word in words):
        forecasts_from_eight_origins()


if __name__ == "__main__":
    os.environ.update(
        {key: os.path.abspath(os.environ[key]) for key in ("COUNTS", "SCHOOL", "PICTURES") if os.environ.get(key)}
    )
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        main(sys.argv[1:])
