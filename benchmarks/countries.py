"""The rows of groups and places: SEIR in 16 ages, for 365 steps, with made-up tables."""

import time
from pathlib import Path

import numba
import numpy as np
from timing import against, against_peer, experiment, kernel_side

AGES, LAYERS, STEPS = 16, ("home", "school", "work", "other"), 365
BETA, SIGMA, GAMMA, FIRST_SHARE = 0.03, 1 / 3, 1 / 5, 1e-4


def contacts():
    """By layer. Neighbouring ages meet most, and all ages are equally many."""
    gaps = abs(np.subtract.outer(np.arange(AGES), np.arange(AGES)))
    matrices = np.array([np.exp(-gaps / reach) for reach in (4, 1, 3, 8)])
    return 3 * matrices / matrices.sum(axis=2).mean(axis=1)[:, None, None]


def country(**network):
    rules = [{"from": "S", "to": "E", "by": "I", "rate": BETA}]
    rules += [{"from": "E", "to": "I", "rate": SIGMA}, {"from": "I", "to": "R", "rate": GAMMA}]
    model = {
        "type": "compartments",
        "step": 1,
        "states": list("SEIR"),
        "transitions": rules,
        "initial": {"I": FIRST_SHARE},
    }
    network |= {"type": "well_mixed", "groups": {f"{5 * age:02}": 1 / AGES for age in range(AGES)}}
    network["mean_contacts"] = dict(zip(LAYERS, contacts().tolist(), strict=True))
    return experiment(model, network, time={"measure": STEPS})


@numba.njit
def plain_seir(rng, matrix, people):
    """The layers are added up beforehand, and the series are kept."""
    infected = np.array([rng.binomial(size, FIRST_SHARE) for size in people])
    susceptible, exposed, series = people - infected, 0 * people, np.zeros((STEPS, 3))
    onset, recovery, shares = -np.expm1(-SIGMA), -np.expm1(-GAMMA), np.zeros(AGES)
    for step in range(STEPS):
        for age in range(AGES):
            shares[age] = infected[age] / people[age]
        for age in range(AGES):
            met = 0.0
            for other in range(AGES):
                met += matrix[age, other] * shares[other]
            caught = rng.binomial(susceptible[age], -np.expm1(-BETA * met))
            ill, well = rng.binomial(exposed[age], onset), rng.binomial(infected[age], recovery)
            susceptible[age] -= caught
            exposed[age] += caught - ill
            infected[age] += ill - well
        series[step] = susceptible.sum(), exposed.sum(), infected.sum()
    return 1 - series[-1].sum() / people.sum()


def ours(n):
    return kernel_side(country(n=n), "final_R", 100)


def against_loop(n):
    arguments = contacts().sum(axis=0), np.full(AGES, n // AGES)

    def theirs(repeat):
        rng = np.random.default_rng(repeat)
        began = time.perf_counter()
        outcomes = [plain_seir(rng, *arguments) for _ in range(100)]
        return (time.perf_counter() - began) / 100, np.mean(outcomes)

    theirs(0)
    return against(ours(n), theirs, "a numba loop for this model")


def against_epydemix(n):
    model = {"matrices": contacts().tolist(), "people": n // AGES, "rates": [BETA, SIGMA, GAMMA], "share": FIRST_SHARE}
    return against_peer(ours(n), "epydemix", "epydemix_seir", steps=STEPS, **model)


def with_places(folder, places, pairs):
    """Each place has 20,000 people, of whom a fifth commute to random others."""
    rng, each = np.random.default_rng(1), pairs // places
    others = [rng.choice(places - 1, each, replace=False) for _ in range(places)]
    rows = (f"{home},{work + (work >= home)},{4000 // each}\n" for home, own in enumerate(others) for work in own)
    (path := Path(folder) / f"commuters_{pairs}.csv").write_text("".join(["home,work,count\n", *rows]))
    return country(places=dict.fromkeys(range(places), 20_000), commuters=str(path))


def more_pairs(folder):
    many, few = (kernel_side(with_places(folder, 3000, pairs), "final_R") for pairs in (10**6, 10**5))
    return against(few, many, "itself with 1e6 pairs", 3)


def rows(folder):
    yield "groups: SEIR, 16 ages, n = 6.7e7", "final R", lambda: against_loop(67 * 10**6)
    yield "groups: SEIR, 16 ages, n = 6.7e7, peer", "final R", lambda: against_epydemix(67 * 10**6)
    yield "groups: SEIR, 16 ages, n = 1e9", "final R", lambda: against(ours(10**9), ours(10**5), "itself at n = 1e5")
    yield "groups: SEIR, 16 ages, 3,000 places, 1e5 pairs", "final R", lambda: more_pairs(folder)
