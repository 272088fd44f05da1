"""Each kernel beside the plain loop or a peer, on one core. Arguments select rows by a word in their name."""

import os
import sys
import tempfile
import time

import countries
import numpy as np
import own_models
import plain
import rules
import stepped
from timing import (
    REPEATS,
    adjacency,
    against,
    against_peer,
    against_release,
    config_of,
    experiment,
    kernel_side,
    plain_side,
    save_links,
)

from epinet.execution.single import network_of, single_job


def small_world(n, p, k=3):
    return {"type": "watts_strogatz", "n": n, "k": k, "p": p}


def per(side, divisor):
    def divided(repeat):
        seconds, outcome = side(repeat)
        return seconds / divisor, outcome

    return divided


def sirs(n, p, steps=3000, runs=8, q=None, tau0=13, sources=0.0):
    model = {"type": "sirs", "q": q, "tau0": tau0, "source_fraction": sources}
    config = experiment(model, small_world(n, p), time={"transient": steps // 3, "measure": steps - steps // 3})
    rule = (tau0 * 4 // 13, tau0 * 9 // 13, q or -1.0, n // 10, round(n * sources), steps // 3, steps - steps // 3)
    ours, theirs = kernel_side(config, "sigma", runs), plain_side(plain.sirs, *adjacency(config), *rule)
    return against(per(ours, n * steps), per(theirs, n * steps), "the literal rule", REPEATS if runs > 1 else 3)


def sirs_graph_tool(n, folder):
    config = experiment({"type": "sirs"}, small_world(n, 0.9), time={"transient": 1000, "measure": 2000})
    ours = per(kernel_side(config, "infected", 10**5 // n), n * 3000)
    own, (label, theirs) = against_peer(
        ours, "graph-tool", "graph_tool_sirs", links=save_links(config, folder), n=n, steps=2 * 10**7 // n
    )
    return own, (label, theirs and [(seconds / n, outcome) for seconds, outcome in theirs])


def sirs_listed(n, p, steps=3000, runs=8):
    config = experiment(
        {"type": "sirs"}, small_world(n, p), time={"transient": steps // 3, "measure": steps - steps // 3}
    )
    rule = 4, 9, n // 10, steps // 3, steps - steps // 3
    ours, theirs = (
        kernel_side(config, "sigma", runs),
        plain_side(plain.sirs_listed, np.random.default_rng(1), *adjacency(config), *rule),
    )
    return against(per(ours, n * steps), per(theirs, n * steps), "a list of susceptibles", REPEATS if runs > 1 else 3)


def sirs_released(n, p, steps):
    config = config_of({"type": "sirs"}, small_world(n, p), time={"measure": steps})
    own, (label, theirs) = against_release(kernel_side, config, "sigma", repeats=5)
    own, theirs = ([(seconds / (n * steps), sigma) for seconds, sigma in side] for side in (own, theirs))
    return own, (label, theirs)


def immunization(p):
    config = experiment({"type": "sir_immunization"}, small_world(10**4, p, k=2))
    ours = kernel_side(config, "attack_rate", 400, with_network=True)
    return against(ours, plain_side(plain.sir_immunization, 10**4, 2, p, 3.0, 0.0, runs=400), "a list of infectives")


def births():
    lattice = {"type": "square_lattice", "side": 500, "neighbors": 12}
    config = experiment({"type": "sir_births", "p_long": 0.2}, lattice, time={"transient": 1000, "measure": 1000})
    theirs = plain_side(plain.sir_births, *adjacency(config), 0.66, 16, 0.0006, 0.2, 32500, 500, 1000, 1000)
    return against(kernel_side(config, "susceptible", 4), theirs, "a list of infectives")


def dynamic(folder):
    rates = {"p_s": 0.08, "p_r": 0.17, "initial_fraction": 1e-2}
    config = experiment({"type": "sir_dynamic", "p_j": 0, **rates}, small_world(10**5, 0.1))
    steps = round(kernel_side(config, "duration", 40)(0)[1])  # the peer must be told how long to run
    arguments = {"links": save_links(config, folder), "n": 10**5, "steps": steps, **rates}
    return against_peer(kernel_side(config, "attack_rate", 40), "epiworldpy", "epiworld_sir", **arguments)


def generator(p):
    config = experiment({"type": "structure"}, small_world(10**6, p))

    def ours(repeat):
        job, began = single_job(config, repeat), time.perf_counter()
        offsets = network_of(job).offsets
        return time.perf_counter() - began, np.diff(offsets).std()

    return against_peer(ours, "NetworKit", "networkit_watts_strogatz", n=10**6, k=3, p=p)


def rows(folder):
    """Name, the outcome that is compared, and what measures it."""
    for power, p, steps in ((4, 0.9, 30_000), (6, 0.3, 600), (6, 0.9, 600), (7, 0.9, 100)):
        name = f"sirs, n = 1e{power}, p = {p}, release"
        yield name, "sigma", lambda n=10**power, p=p, steps=steps: sirs_released(n, p, steps)
    config = config_of({"type": "sir_immunization"}, small_world(10**4, 0.1, k=2))
    yield (
        "sir_immunization, n = 1e4, release",
        "attack rate",
        lambda: against_release(kernel_side, config, "attack_rate", 1000, True),
    )
    yield "sirs, n = 1e4, p = 0.9", "sigma", lambda: sirs_listed(10**4, 0.9)
    yield "sirs, n = 1e6, p = 0.9", "sigma", lambda: sirs_listed(10**6, 0.9, steps=300, runs=1)
    yield "sirs, n = 1e4, p = 0.01", "sigma", lambda: sirs_listed(10**4, 0.01)
    yield "sirs, n = 1e4, p = 0.9", "sigma", lambda: sirs(10**4, 0.9)
    yield "sirs, n = 1e4, p = 0.9, q = 0.2", "sigma", lambda: sirs(10**4, 0.9, q=0.2)
    yield "sirs, n = 1e4, tau0 = 208, sources", "sigma", lambda: sirs(10**4, 0.9, 9000, tau0=208, sources=0.01)
    yield "sirs, n = 1e5, nearest rule", "infected", lambda: sirs_graph_tool(10**5, folder)
    for p in (0.1, 1.0):
        yield f"sir_immunization, n = 1e4, p = {p:g}, with network", "attack rate", lambda p=p: immunization(p)
    yield "sir_births, side 500", "susceptible", births
    yield "sir_dynamic, n = 1e5, p_j = 0", "attack rate", lambda: dynamic(folder)
    for p in (0.1, 1.0):
        yield f"watts_strogatz, n = 1e6, p = {p:g}", "s.d. of degree", lambda p=p: generator(p)
    yield from own_models.rows(folder)
    yield from rules.rows(folder)
    yield from stepped.rows(folder)
    yield from countries.rows(folder)


def finite_mean(repeats):
    outcomes = [outcome for _, outcome in repeats if outcome == outcome]
    return np.mean(outcomes) if outcomes else np.nan


def duration(seconds):
    scale, unit = next(pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs"), (0, "ns")) if seconds >= pair[0])
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


def main(words):
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    print("| work | against | epinet | other | ratio | mean outcome: epinet, other |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for name, outcome, measure in rows(folder):
            if words and not any(word in name for word in words):
                continue
            own, (label, theirs) = measure()
            ours, mean = np.median(own, axis=0)[0], np.mean(own, axis=0)[1]
            cells = ["missing", "", f"{outcome} {mean:.3g}"]
            if theirs:
                other, other_mean = np.median(theirs, axis=0)[0], finite_mean(theirs)
                ratio = f"{float(f'{other / ours:.3g}'):,g}×"
                cells = [duration(other), ratio, f"{cells[2]}, {other_mean:.3g}" if other_mean == other_mean else ""]
            row = [name, label, duration(ours), *cells]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
