"""Each kernel agrees with its plain reference, and the same comparison fails on a wrong rule."""

import functools
import random

import networkx as nx
import numpy as np
import pytest
import reference
from support import Z_LIMIT, long, run, z_score


def uneven():
    """Degrees from 0 to 15, on a number of nodes that is no multiple of the kernels' vectors."""
    graph = nx.watts_strogatz_graph(69, 4, 0.3, seed=1)
    graph.add_edges_from((0, node) for node in range(10, 65, 5))
    graph.add_node(69)
    return graph


def with_hubs():
    """Two nodes have more neighbours than `sirs` counts in a byte."""
    graph = nx.cycle_graph(300)
    graph.add_edges_from((hub, node) for hub in (0, 150) for node in range(290) if node != hub)
    return graph


def dense():
    """Nodes have more infected neighbours than `sirs` has probabilities for in its vector lanes."""
    return nx.gnp_random_graph(50, 0.7, seed=1)


CYCLE = {"tau_i": 3, "tau_r": 4, "initial_fraction": 0.2}
SHORT = {"transient": 5, "measure": 20}
BIRTHS = {"beta": 0.9, "tau_i": 4, "mu": 0.08, "initial_susceptible": 0.6, "initial_fraction": 0.1}
# The model, its parameters, the network, the time, how many plain runs, and the faults that must show.
CASES = {
    "sirs": ("sirs", CYCLE, uneven, SHORT, 600, ["counts itself", "updated in place", "one step less infectious"]),
    "sirs with q": ("sirs", CYCLE | {"q": 0.3}, uneven, SHORT, 600, ["chances add"]),
    "sirs with sources": ("sirs", CYCLE | {"source_fraction": 0.1}, uneven, SHORT, 300, ["sources recover"]),
    "sirs, long and with sources": (
        "sirs", {"tau_i": 9, "tau_r": 5, "initial_fraction": 0.2, "source_fraction": 0.1, "q": 0.05},
        uneven, {"transient": 15, "measure": 25}, 400, ["one step less infectious"],
    ),
    "sirs, no immunity": ("sirs", CYCLE | {"tau_r": 0}, uneven, SHORT, 300, ["counts itself"]),
    "sirs with hubs": ("sirs", CYCLE, with_hubs, {"transient": 2, "measure": 10}, 400, ["counts itself"]),
    "sirs with hubs and q": (
        "sirs", CYCLE | {"q": 0.02}, with_hubs, {"transient": 0, "measure": 6}, 400, ["one step less infectious"],
    ),
    "sirs, dense": (
        "sirs", CYCLE | {"q": 0.03, "initial_fraction": 0.4},
        dense, {"transient": 0, "measure": 4}, 600, ["chances add"],
    ),
    "random immunization": (
        "sir_immunization", {"tau_i": 3, "rho": 0.1, "strategy": "random"}, uneven, None, 4000, ["recovers at tau_i"],
    ),
    "short infections": (
        "sir_immunization", {"tau_i": 1.3, "rho": 0, "strategy": "random"},
        uneven, None, 4000, ["counts after the event"],
    ),
    "targeted immunization": (
        "sir_immunization", {"tau_i": 3.5, "rho": 0.2, "strategy": "targeted"},
        lambda: nx.circulant_graph(40, [1, 2]), None, 2000, ["ties by number"],
    ),
    "a large epidemic": (
        "sir_immunization", {"tau_i": 3, "rho": 0, "strategy": "random"},
        lambda: nx.watts_strogatz_graph(1000, 6, 1, seed=1), None, 300, [],
    ),
    "sir_dynamic": (
        "sir_dynamic", {"p_s": 0.2, "p_j": 0.15, "p_r": 0.3, "initial_count": 2},
        uneven, None, 2000, ["recovers first", "jumps aim"],
    ),
    "sir_births": (
        "sir_births", BIRTHS | {"p_long": 0.2, "ramp": False},
        uneven, SHORT, 1500, ["cases never die", "one contact at most"],
    ),
    "sir_births with a ramp": (
        "sir_births", BIRTHS | {"p_long": 0, "ramp": True},
        lambda: nx.cycle_graph(70), {"transient": 12, "measure": 6}, 600, ["no ramp"],
    ),
    "sir_mixed": (
        "sir_mixed", {"population": 50, "gamma": 0.3} | {key: BIRTHS[key] for key in BIRTHS if key != "tau_i"},
        lambda: None, SHORT, 1000, ["cases never die"],
    ),
    "percolation": ("percolation", {"site": 0.7, "bond": 0.5}, uneven, None, 1500, ["a link is tried twice"]),
}  # fmt: skip


@functools.cache
def kernel_runs(case):
    model, parameters, network, time, count, _ = CASES[case]
    return run({"type": model, **parameters}, network(), 10 * count, **({"time": time} if time else {}))


def largest_difference(case, wrong):
    model, parameters, network, time, count, _ = CASES[case]
    graph, rng = network() or nx.Graph(), random.Random(1)
    around = [list(graph[node]) for node in range(len(graph))]
    plain = [getattr(reference, model)(rng, around, wrong, **parameters, **time or {}) for _ in range(count)]
    samples = {name: np.array([outcome[name] for outcome in plain], float) for name in plain[0]}
    # A mean of a handful of values has no reliable standard error.
    compared = [name for name, sample in samples.items() if (~np.isnan(sample)).sum() >= 30]
    assert compared
    return max(z_score(kernel_runs(case).runs(name), samples[name]) for name in compared)


@pytest.mark.parametrize("case", CASES)
def test_kernel_agrees_with_the_plain_rule(case):
    assert largest_difference(case, None) < Z_LIMIT


WRONG = [(case, wrong) for case in CASES for wrong in CASES[case][-1]]
ONE_FOR_EACH_MODEL = {CASES[case][0]: (case, wrong) for case, wrong in WRONG}.values()


@pytest.mark.parametrize(("case", "wrong"), [own if own in ONE_FOR_EACH_MODEL else long(*own) for own in WRONG])
def test_a_wrong_rule_is_noticed(case, wrong):
    assert largest_difference(case, wrong) > Z_LIMIT
