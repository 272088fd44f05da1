import numpy as np
import pytest
from scipy import optimize
from support import assert_agrees, csv_rows, random_graph, run, sir, small_world, write, z_score

import epinet
from epinet.analysis.outbreaks import modes


def test_the_probability_of_a_major_outbreak_is_that_of_branching_theory(cli):
    """A case of duration t infects a Poisson number, of mean 10 (1 - exp(-beta t))."""
    chances = 1 - np.linspace(0, 1, 20_001)[1::2] ** (0.04 / 0.2)
    extinct = optimize.brentq(lambda q: np.exp(10 * chances * (q - 1)).mean() - q, 0, 0.99)
    reached = optimize.brentq(lambda r: 1 - np.exp(-10 * chances.mean() * r) - r, 0.01, 1)
    config = {"model": sir(0.04, 0.2), "network": random_graph(5000), "realizations": 3000, "seed": 1}
    assert "Runs have two modes" in cli("run", write(config), "--no-plot").out
    [row] = csv_rows(cli("show", "job", "--major", 0.1, "--csv").out)
    sizes = epinet.open_result("job").runs("final_R")
    assert float(row["probability"]) == (sizes > 0.1).mean()
    assert float(row["low"]) < float(row["probability"]) < float(row["high"])
    assert float(row["final_R"]) == pytest.approx(sizes[sizes > 0.1].mean())
    assert_agrees(sizes > 0.1, 1 - extinct)
    assert z_score(sizes > 0.1, reached) > 10


def test_only_two_modes_are_called_so():
    model = sir("beta", cases="cases", parameters={"beta": 0, "cases": 1})
    result = run(model, random_graph(), 400, sweep={"cases": [1, 50], "beta": [0, 0.02, 0.1, 0.3]})
    assert (~np.isnan(modes(result, "final_R"))).tolist() == [False] * 3 + [True] + [False] * 4


def test_a_papers_model_has_modes_too(cli):
    config = {
        "model": {"type": "sir_immunization", "rho": 0.2},
        "network": small_world(500, 2, 1),
        "realizations": 300,
        "seed": 1,
    }
    assert "Major outbreaks:\n  probability 0." in cli("run", write(config), "--no-plot").out
