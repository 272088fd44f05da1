"""The rows of `compartments`: beside the last release, a compiled replay of timed contacts, and other simulators."""

import functools
import os
from pathlib import Path

import numpy as np
import plain
from timing import (
    against,
    against_peer,
    against_release,
    call_side,
    config_of,
    experiment,
    kernel_side,
    plain_side,
    save_links,
)


def disease(beta, cases, end="R", recovery=None):
    recovery = {"from": "I", "to": end, **(recovery or {"rate": 1})}
    return {
        "type": "compartments",
        "states": list(dict.fromkeys(["S", "I", end])),
        "initial_count": {"I": cases},
        "transitions": [{"from": "S", "to": "I", "by": "I", "rate": beta}, recovery],
    }


def random_graph(n, degree=10):
    return {"type": "erdos_renyi", "n": n, "mean_degree": degree}


SCALE_FREE = {"type": "barabasi_albert", "n": 10**5, "m": 3}
CAMPUS = random_graph(769, 43.3)  # the size and the mean degree of Facebook's network of Caltech
GAMMA = {"after": {"distribution": "gamma", "shape": 4, "mean": 1}}


def beside_release(model, network, observable, runs, method="auto", repeats=7, **rest):
    """The release has no `fastest`, and gets `auto` in its place."""
    config = config_of(model | {"method": "auto" if method == "fastest" else method}, network, **rest)
    return against_release(kernel_side, config, observable, runs, repeats=repeats, fastest=method == "fastest")


def counts(n, runs):
    ours = kernel_side(
        experiment(disease(2, 10) | {"method": "counts"}, {"type": "well_mixed", "n": n}), "final_R", runs
    )
    theirs = plain_side(plain.well_mixed, np.random.default_rng(1), n, 2.0, 10, runs=runs)
    return against(ours, theirs, "Gillespie's method on counts", 7 if runs > 1 else 3)


def office_contacts(folder):
    """217 people with 78,000 contacts of 20 seconds in ten working days, as in a recorded workplace."""
    rng = np.random.default_rng(1)
    pairs = np.argwhere(np.triu(rng.random((217, 217)) < 0.3, 1))
    activity = rng.lognormal(0, 2.1, len(pairs))
    chosen = rng.choice(len(pairs), 78_000, p=activity / activity.sum())
    days = rng.choice([0, 1, 2, 3, 4, 7, 8, 9, 10, 11], len(chosen))
    rows = np.unique(np.column_stack([86400 * days + 20 * rng.integers(1800, size=len(days)), pairs[chosen]]), axis=0)
    np.savetxt(path := Path(folder) / "contacts.txt", rows, "%d")
    return rows, str(path)


def recorded_contacts(path):
    rows = np.loadtxt(path, int, usecols=(0, 1, 2))
    people = np.unique(rows[:, 1:], return_inverse=True)[1].reshape(-1, 2)
    return np.column_stack([rows[:, 0] - rows[0, 0], people]), path


def on_contacts(path, recovery, **more):
    """A contact transmits with probability 0.02."""
    contacts = {"start": 1, "duration": 20, "unit": 86400} | more
    network = {"type": "file", "path": path, "columns": [2, 3], "contacts": contacts}
    return disease(float(-np.log(1 - 0.02) * 86400 / 20), 1, recovery=recovery), network


def timed_contacts(rows, path):
    ours = kernel_side(experiment(*on_contacts(path, {"after": 3})), "final_R", 20_000)
    columns = [np.ascontiguousarray(column, np.int32) for column in rows.T]
    return against(
        ours, plain_side(plain.replay, *columns, rows[:, 1:].max() + 1, 0.02, 3 * 86400, runs=5000), "a compiled replay"
    )


def random_offset(folder):
    path = os.environ.get("CONTACTS") or office_contacts(folder)[1]
    return beside_release(*on_contacts(path, {"rate": 1 / 3}, offset="random"), "final_R", 20_000)


def with_and_without(network, plain_network, changes, observable="final_R"):
    model = disease(0.3, 10) | {"method": "calendar"}
    sides = (
        kernel_side(experiment(own, links), observable, 20)
        for own, links in ((model | changes, network), (model, plain_network))
    )
    return against(*sides, "the same without")


def full_study(folder):
    """Weights of mean 1, two layers with a transition each, and a lockdown of one of them."""
    ends = np.load(save_links(experiment(disease(0.3, 10), random_graph(10**5)), folder))
    rng, path = np.random.default_rng(1), Path(folder) / "town.csv"
    columns = [ends, rng.uniform(0.5, 1.5, len(ends)), rng.integers(2, size=len(ends))]
    np.savetxt(path, np.column_stack(columns), "%d,%d,%.3f,%d", header="from,to,hours,setting", comments="")
    network = {"type": "file", "path": str(path), "weight": "hours", "layer": "setting"}
    infection, recovery = disease(0.3, 10)["transitions"]
    changes = {
        "transitions": [infection | {"layer": 0}, infection | {"layer": 1}, recovery],
        "interventions": {"lockdown": {"start": 2, "end": 4, "scale": 0.5, "layer": 1}},
    }
    return beside_release(disease(0.3, 10) | changes, network, "final_R", 10)


def idle_intervention():
    never = {"start": {"state": "I", "share": 0.9}, "duration": 5, "scale": 0.5}
    return with_and_without(random_graph(10**5), random_graph(10**5), {"interventions": {"brake": never}})


def unused_states():
    states = [f"X{i}" for i in range(97)]
    chain = [{"from": a, "to": b, "rate": 1} for a, b in zip(states, [*states[1:], "R"], strict=True)]
    model = disease(0.3, 10)
    larger = model | {"states": [*model["states"], *states], "transitions": [*model["transitions"], *chain]}
    sides = (kernel_side(experiment(own, random_graph(10**5)), "final_R", 10) for own in (larger, model))
    return against(*sides, "the same without")


def beside_peer(folder, model, network, observable, runs, label, name, arguments, **rest):
    config = experiment(model | {"method": "fastest"}, network, **rest)
    ours = kernel_side(config, observable, runs)
    return against_peer(ours, label, name, links=save_links(config, folder), n=network["n"], **arguments)


def rows(folder):
    """Name, the outcome that is compared, and what measures it."""
    large, huge = random_graph(10**5), random_graph(10**6)
    near = disease(0.07, 1000, "S"), SCALE_FREE, "mean_I", 5
    far = disease(0.5, 10_000, "S"), SCALE_FREE, "mean_I", 2
    sir, gamma = disease(0.3, 10), disease(0.3, 10, recovery=GAMMA)
    yield "SIR, n = 1e5", "final R", lambda: beside_release(sir, large, "final_R", 8)
    yield "SIR, n = 1e5, default method", "final R", lambda: beside_release(sir, large, "final_R", 8, "stable")
    yield "SIR, n = 1e6", "final R", lambda: beside_release(sir, huge, "final_R", 2, repeats=5)
    yield (
        "SIR, n = 1e6, gamma recovery",
        "final R",
        lambda: beside_release(gamma, huge, "final_R", 2, repeats=5),
    )
    for method in ("auto", "fastest"):
        paired = functools.partial(functools.partial, beside_release, method=method)
        yield (
            f"SIR, n = 769, degree 43, method {method}",
            "final R",
            paired(disease(1 / 16, 1), CAMPUS, "final_R", 2000),
        )
        yield f"SIS near the threshold, method {method}", "mean I", paired(*near, time={"measure": 100})
        yield f"SIS far above it, method {method}", "mean I", paired(*far, time={"measure": 10})
    yield (
        "SIR, small outbreaks, n = 1e6",
        "duration",
        lambda: beside_release(disease(0.08, 1), huge, "duration", 300_000),
    )
    tiny = config_of(sir, random_graph(50))
    yield "a call of `epinet.run` on 50 nodes", "final R", lambda: against_release(call_side, tiny, "final_R", 30)
    for n, runs in ((763, 10_000), (10**5, 100), (10**7, 1)):
        yield f"SIR, well mixed, n = {n:,}, method counts", "final R", lambda n=n, runs=runs: counts(n, runs)
    yield "SIR on timed contacts, random offset", "final R", lambda: random_offset(folder)
    yield "SIR on timed contacts, generated", "final R", lambda: timed_contacts(*office_contacts(folder))
    if path := os.environ.get("CONTACTS"):
        yield "SIR on timed contacts, recorded", "final R", lambda: timed_contacts(*recorded_contacts(path))
    yield "SIR, n = 1e5, with weights, two layers and a lockdown", "final R", lambda: full_study(folder)
    yield "SIR, n = 1e5, with an intervention that is never on", "final R", idle_intervention
    yield "SIR, n = 1e5, default method, with 97 unused states", "final R", unused_states
    rates = {"beta": 0.3, "gamma": 1}
    eon = "EoN", "eon_sir", rates | {"initial_fraction": 1e-4}
    yield "SIR, n = 1e5, peer", "final R", lambda: beside_peer(folder, sir, large, "final_R", 8, *eon)
    igraph = (
        "igraph",
        "igraph_sir",
        rates | {"beta": 5 / 16, "runs": 15},
    )  # at 0.3, igraph 0.10.2 stops on a rounding error
    yield (
        "SIR, n = 1e5, one case, peer",
        "final R",
        lambda: beside_peer(folder, disease(5 / 16, 1), large, "final_R", 60, *igraph),
    )
    dynsis = "dynSIS", "dynsis", {"beta": 0.07, "cases": 1000, "until": 100, "runs": 8}
    sis = near[0], SCALE_FREE, "final_I", 8
    yield "SIS near the threshold, peer", "final I", lambda: beside_peer(folder, *sis, *dynsis, time={"measure": 100})
