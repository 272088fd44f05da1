"""Effective samples per CPU second, tuning included. Arguments select rows by a word in their name."""

import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import plain_filters
from timing import HERE, adjacency, peer

import epinet
from epinet.config.bundled import bundled_folder

COUNTS = HERE.parent / "tests/fixtures/counts"
SAMPLES = 1000


def counts_in(path):
    return np.array([int(line.split(",")[1]) for line in Path(path).read_text().splitlines() if line[0].isdigit()])


def study(states, transitions, first_cases, network, ends, path, series, **more):
    parameters = {name: sum(own) / 2 for name, own in ends.items()}
    model = {"type": "compartments", "states": list(states), "parameters": parameters, "transitions": transitions}
    return {
        "model": model | {"initial_count": {"I": first_cases}} | more,
        "network": network,
        "priors": {name: {"distribution": "uniform", "min": low, "max": high} for name, (low, high) in ends.items()},
        "data": {"path": str(path), "series": series},
    }


def rule(source, target, rate, **more):
    return {"from": source, "to": target, "rate": rate, **more}


def school():
    ends, path = {"R0": (1, 8), "days": (0.5, 5)}, bundled_folder() / "boarding_school.csv"
    rules = [rule("S", "I", "R0 / days", by="I"), rule("I", "R", "1 / days")]
    series = {"in_bed": {"of": "I", "noise": "negative_binomial", "dispersion": 10}}
    config = study("SIR", rules, 1, {"type": "well_mixed", "n": 763}, ends, path, series)
    return config, plain_filters.school, (20, counts_in(path))


def campus():
    """On the network in CAMPUS, or else on one of its size and mean degree."""
    network = {"type": "configuration", "n": 769, "redraw": False}
    network |= {"degrees": {"distribution": "negative_binomial", "mean": 43, "shape": 1.4}}
    network = {"type": "file", "path": os.environ["CAMPUS"]} if os.environ.get("CAMPUS") else network
    ends, rules = {"beta": (0.002, 0.04), "reported": (0.1, 1)}, [rule("S", "I", "beta", by="I"), rule("I", "R", 0.25)]
    series = {"cases": {"of": "new_I", "reported": "reported", "noise": "poisson"}}
    config = study("SIR", rules, 3, network, ends, COUNTS / "campus.csv", series)
    links = adjacency(epinet.load({"model": config["model"], "network": network, "seed": 1}))
    return (
        config,
        plain_filters.campus,
        (40, counts_in(COUNTS / "campus.csv"), *(own.astype(np.int32) for own in links)),
    )


def lockdown():
    ends = {"R0": (1, 5), "cut": (0, 1), "reported": (0.1, 0.9)}
    rules = [rule("S", "E", "R0 / 4", by="I"), rule("E", "I", "1/3"), rule("I", "R", "1/4")]
    series = {"cases": {"of": "new_I", "reported": "reported", "noise": "negative_binomial", "dispersion": 15}}
    network, measures = {"type": "well_mixed", "n": 20_000}, {"lockdown": {"start": 30, "scale": "cut"}}
    config = study("SEIR", rules, 10, network, ends, COUNTS / "lockdown.csv", series, interventions=measures)
    return config, plain_filters.lockdown, (80, counts_in(COUNTS / "lockdown.csv"))


def timed(work, seed):
    began = time.process_time()
    effective, mean = work(seed)
    return effective / (time.process_time() - began), mean


def compare(config, plain_filter, arguments, repeats):
    ends = [(prior["min"], prior["max"]) for prior in config["priors"].values()]

    def ours(seed, samples=SAMPLES):
        found = epinet.calibrate(config | {"seed": seed}, samples=samples, workers=1, max_time="1h")
        return found.effective_samples, next(iter(found.draws.values())).mean()

    def theirs(seed):
        rng = np.random.default_rng(seed)
        return plain_filters.posterior(lambda values: plain_filter(rng, values, *arguments), ends, rng, SAMPLES)

    ours(1, 1)
    plain_filter(np.random.default_rng(), np.mean(ends, axis=1), *arguments)
    return np.median([(*timed(ours, seed), *timed(theirs, seed)) for seed in range(1, 1 + repeats)], axis=0)


def main(words):
    warnings.simplefilter("ignore", epinet.EpinetWarning)
    print("| calibration | against | epinet | other | ratio | mean of the first parameter |\n" + "|---" * 6 + "|")
    for case in (school, campus, lockdown):
        if words and not any(word in f"calibration {case.__name__}" for word in words):
            continue
        ours, our_mean, *other = compare(*(made := case()), repeats=3 if case is school else 1)
        others = {f"a plain filter with {made[2][0]} particles": other}
        if case is school and (found := peer("particles_school", 1, counts=made[2][1].tolist())):
            others[f"particles {found[0]}, PMMH"] = found[1][0]
        for label, (rate, mean) in others.items():
            cells = f"{ours:.3g} | {rate:.3g} | {ours / rate:.3g}× | {our_mean:.3g}, {mean:.3g}"
            print(f"| {case.__name__} | {label} | {cells} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
