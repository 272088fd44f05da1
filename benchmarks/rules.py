"""The rows of formulas and rewiring."""

import functools

import numpy as np
import plain_rules
from own_models import disease, random_graph
from timing import adjacency, against, against_peer, experiment, kernel_side, plain_side, save_links

ADOPTION = {
    "type": "compartments",
    "states": ["S", "A"],
    "transitions": [{"from": "S", "to": "A", "rate": "neighbors.A >= 2"}],
}
SHEDDING = {"traits": {"shedding": {"distribution": "gamma", "shape": 0.16, "mean": 1}}}
AVOID = {"rewiring": {"avoid": {"node": "S", "neighbor": "I", "rate": 0.04, "to": "S"}}}


def against_loop(model, observable, loop, arguments, degree=10, runs=8, **rest):
    config = experiment(model | {"method": "fastest"}, random_graph(10**5, degree), **rest)
    links = (part.astype(np.int32) for part in adjacency(config))
    theirs = plain_side(loop, np.random.default_rng(1), *links, *arguments, runs=runs)
    return against(kernel_side(config, observable, runs), theirs, "a loop for that rule", 7 if runs > 1 else 3)


def against_eon(folder, n=10**4):
    """At n = 1e5, EoN takes minutes for a run."""
    config = experiment(ADOPTION | {"initial_count": {"A": n // 50}, "method": "fastest"}, random_graph(n))
    arguments = {"links": save_links(config, folder), "n": n, "cases": n // 50}
    return against_peer(kernel_side(config, "final_A", 50), "EoN", "eon_threshold", 3, **arguments)


def small(model, observable):
    """On a million nodes, beside a thousand."""
    configs = (experiment(model | {"method": "fastest"}, random_graph(n)) for n in (10**6, 10**3))
    sides = (kernel_side(config, observable, 300_000) for config in configs)
    return against(*sides, "the same at n = 1e3")


def with_and_without_trait(rate, trait, law, network, runs, more, method="fastest"):
    """The rate stands beside its product with the trait, whose mean is 1. `method` is that without the trait."""
    recovery = {"rate": 0.2}
    with_trait = disease(f"{rate} * {trait}", 20, recovery=recovery) | {"traits": {"s": law}, "method": "fastest"}
    without = disease(rate, 20, recovery=recovery) | {"method": method}
    sides = (kernel_side(experiment(own | more, network), "final_R", runs) for own in (with_trait, without))
    return against(*sides, f"the same without, method {method}")


def trait_rows():
    lognormal, mixed = {"distribution": "lognormal", "sigma": 1.5, "mean": 1}, {"type": "well_mixed", "n": 10**5}
    for method in ("calendar", "counts"):
        measure = functools.partial(with_and_without_trait, "0.6", "node.s", lognormal, mixed, 8, {}, method)
        yield "rules: a lognormal trait, well mixed, n = 1e5", "final R", measure
    gamma, dense = {"distribution": "gamma", "shape": 0.5, "mean": 1}, random_graph(500, 200)
    moving = {"rewiring": {"avoid": AVOID["rewiring"]["avoid"] | {"rate": 0.05}}}
    measure = functools.partial(
        with_and_without_trait, "0.004 * exp(-5 * share.I)", "source.s", gamma, dense, 8, moving
    )
    yield "rules: a source's trait with rewiring, degree 200", "final R", measure


def rows(folder):
    threshold, adaptive = ADOPTION | {"initial_count": {"A": 2000}}, disease(0.004, 1000, "S", {"rate": 0.002}) | AVOID
    spreaders, cautious = disease("0.6 * source.shedding", 100) | SHEDDING, disease("0.3 * exp(-8 * share.I)", 10)
    yield (
        "rules: a threshold, n = 1e5",
        "final A",
        lambda: against_loop(threshold, "final_A", plain_rules.threshold, [2000]),
    )
    yield "rules: a threshold, n = 1e4, peer", "final A", lambda: against_eon(folder)
    yield (
        "rules: superspreaders, n = 1e5",
        "final R",
        lambda: against_loop(spreaders, "final_R", plain_rules.superspreaders, [0.6, 0.16, 100]),
    )
    yield (
        "rules: caution, n = 1e5",
        "final R",
        lambda: against_loop(cautious, "final_R", plain_rules.caution, [0.3, 8.0, 10]),
    )
    numbers, time = [0.004, 0.002, 0.04, 0.01, 2000.0], {"measure": 2000}
    yield (
        "rules: adaptive SIS, n = 1e5",
        "final I",
        lambda: against_loop(adaptive, "final_I", plain_rules.adaptive, numbers, 20, 1, time=time),
    )
    yield (
        "rules: a threshold that is never met, n = 1e6",
        "duration",
        lambda: small(ADOPTION | {"initial_count": {"A": 1}}, "duration"),
    )
    yield (
        "rules: small outbreaks with traits, n = 1e6",
        "duration",
        lambda: small(disease("0.08 * source.shedding", 1) | SHEDDING, "duration"),
    )
    yield from trait_rows()
