"""Full-size configs, against the mean and standard error from a separate, plain implementation.

The values for `structure` come from networkx, and the one for `compartments` from EoN.
"""

import numpy as np
import pytest
from support import Z_LIMIT, long, small_world

import epinet


def job(model, network, realizations, **rest):
    return {"model": model, "network": network, "realizations": realizations, "seed": 1, **rest}


def kuperman(p, transient=1000, **changes):
    model = {"type": "sirs", "tau_i": 4, "tau_r": 9, "initial_fraction": 0.1} | changes
    return job(model, small_world(10_000, 3, p), 16, time={"transient": transient, "measure": 2000})


def zanette(p, rho, strategy):
    return job(
        {"type": "sir_immunization", "tau_i": 3, "rho": rho, "strategy": strategy}, small_world(10_000, 2, p), 3000
    )


def kaski(n, **parameters):
    return job({"type": "sir_dynamic", **parameters}, {"type": "ring", "n": n, "k": 1}, 100)


def bernardino(p_long, p):
    disease = {"beta": 0.66, "tau_i": 16, "mu": 0.0006, "initial_susceptible": 0.13, "initial_fraction": 0.002}
    lattice = {"type": "square_lattice", "side": 500, "neighbors": 12, "p": p}
    return job(
        {"type": "sir_births", "p_long": p_long, **disease}, lattice, 8, time={"transient": 3000, "measure": 3000}
    )


KNOWN = [
    (kuperman(0.01), {"sigma": (0.0065463, 8e-05), "infected": (0.091592, 0.00097)}),
    (kuperman(0.2), {"sigma": (0.025794, 0.00088), "infected": (0.21162, 6.2e-05)}),
    (kuperman(0.4), {"sigma": (0.26301, 0.00082), "infected": (0.21041, 0.00016)}),
    (kuperman(0.9), {"sigma": (0.33497, 0.00029), "infected": (0.20392, 0.00015)}),
    (kuperman(0.5, q=0.2), {"sigma": (0.34557, 0.00042), "infected": (0.21992, 0.00011)}),
    (
        kuperman(0.3, source_fraction=0.01, tau_i=16, tau_r=36, transient=5000),
        {"sigma": (0.76717, 0.0013), "infected": (0.29267, 0.00024)},
    ),
    (zanette(0.02, 0, "random"), {"attack_rate": (0.0043908, 0.0001)}),
    (zanette(0.1, 0, "random"), {"attack_rate": (0.46912, 0.0048)}),
    (zanette(1, 0, "random"), {"attack_rate": (0.79594, 0.0018)}),
    (zanette(1, 0.2, "random"), {"attack_rate": (0.41529, 0.0044)}),
    (zanette(1, 0.1, "targeted"), {"attack_rate": (0.42153, 0.0045)}),
    (kaski(150_000, p_s=0.4, p_j=0.03, p_r=0.167, initial_count=15), {"attack_rate": (0.4827, 0.0011)}),
    (
        kaski(250_000, p_s=1, p_j=0.008, p_r=0.17, initial_count=25),
        {"saturation_time": (123.66, 0.27), "peak_infected": (0.10799, 0.00017)},
    ),
    (bernardino(p_long=1, p=0), {"susceptible": (0.095496, 2.3e-05)}),
    (bernardino(p_long=0.2, p=0), {"susceptible": (0.13705, 0.00011)}),
    (bernardino(p_long=0, p=0.5), {"susceptible": (0.1523, 0.00011)}),
    (
        job(
            {"type": "percolation", "site": 0.22, "bond": 0.88},
            {"type": "square_lattice", "side": 200, "neighbors": 12, "p": 0.1},
            1500,
        ),
        {"outbreak": (0.52291, 0.0083)},
    ),
    (
        job({"type": "structure"}, {"type": "watts_strogatz", "n": 1000, "k": 3, "p": 0.2}, 12),
        {"clustering": (0.316, 0.0022), "clustering_std": (0.15545, 0.0012), "path_length": (5.1022, 0.0098)},
    ),
    (
        job(
            {
                "type": "compartments",
                "states": ["S", "I", "R"],
                "initial": {"I": 0.01},
                "transitions": [
                    {"from": "S", "to": "I", "by": "I", "rate": 0.4},
                    {"from": "I", "to": "R", "rate": 1.0},
                ],
            },
            {"type": "watts_strogatz", "n": 2000, "k": 3, "p": 0.1},
            200,
        ),
        {"final_R": (0.2541, 0.0062)},
    ),
]


@pytest.mark.parametrize(
    ("config", "expected"),
    [long(*own) if own[0]["model"]["type"] == "percolation" else own for own in KNOWN],
    ids=[config["model"]["type"] for config, _ in KNOWN],
)
def test_known_value(config, expected):
    result = epinet.run(config)
    for name, (mean, sem) in expected.items():
        assert abs(result.mean(name) - mean) < Z_LIMIT * np.hypot(result.sem(name), sem) + 0.005 * mean, name
