"""The filter's likelihood against exact ones, and paused runs against plain ones."""

import itertools
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, stats
from support import Z_LIMIT, mostly_long, own_model, rule, run, sir, z_score
from test_counts import CASES as WELL_MIXED_CASES
from test_rules import CASES, HORIZON, village

import epinet
from epinet.execution.runner import run_plan
from epinet.networks.own.library import Library
from epinet.studies.calibration.evaluations import Evaluations
from epinet.studies.calibration.problem import Problem

IDLE = {"idle": {"distribution": "uniform", "min": 0, "max": 1}}


def study(model, network, series, times, **rest):
    """`series` maps names to their keys and their counts. The one prior is of a parameter that does nothing."""
    columns = {"time": times} | {name: counts for name, (_, counts) in series.items()}
    Path("cases.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in [columns, *zip(*columns.values(), strict=True)])
    )
    data = {"path": "cases.csv", "form": "counts", "series": {name: keys for name, (keys, _) in series.items()}}
    model = model | {"parameters": model.get("parameters", {}) | {"idle": 0}}
    return {"model": model, "network": network, "priors": IDLE, "data": data, "seed": 1, **rest}


def likelihoods(config, count=4000, particles=20):
    evaluations = Evaluations(Problem(epinet.load(config), Library()))
    evaluations.add_round(np.zeros((count, 1)), particles)
    return np.exp(run_plan(evaluations.plan(), None).values[0, 0])


def forward(beta, chance, n=12, gamma=0.7):
    """The exact likelihood of SIR from two cases. `chance(row, new, ill)` is that of a row's counts."""
    states = [(s, i) for s in range(n + 1) for i in range(n + 1 - s)]
    rates = np.zeros((len(states),) * 2)
    for (a, (s, i)), (b, after) in itertools.product(enumerate(states), repeat=2):
        rates[a, b] = beta * s * i / n * (after == (s - 1, i + 1)) + gamma * i * (after == (s, i - 1))
    step, belief = linalg.expm(rates - np.diag(rates.sum(axis=1))), np.array([state == (n - 2, 2) for state in states])
    susceptible, ill = np.transpose(states)
    for row in range(5):
        belief = belief @ (step * chance(row, np.maximum(susceptible[:, None] - susceptible, 0), ill))
    return belief.sum()


NEW, ILL = [1, 2, "", 1, 0], [2, 4, 5, 2, 1]
NOISES = {
    "poisson": ({"reported": 0.6, "background": 0.2}, lambda count, true: stats.poisson.pmf(count, 0.6 * true + 0.2)),
    "binomial": ({"reported": 0.7}, lambda count, true: stats.binom.pmf(count, true, 0.7)),
    "negative_binomial": ({"dispersion": 3}, lambda count, true: stats.nbinom.pmf(count, 3, 3 / (3 + true))),
}


@pytest.mark.parametrize("method", ["counts", "calendar"])
@pytest.mark.parametrize("noise", NOISES)
def test_the_likelihood_is_that_of_the_forward_algorithm(noise, method):
    keys, pmf = NOISES[noise][0] | {"noise": noise}, NOISES[noise][1]

    def chance(row, new, ill):
        return pmf(ILL[row], ill) * (1 if NEW[row] == "" else pmf(NEW[row], new))

    series = {"new": (keys | {"of": "new_I"}, NEW), "ill": (keys | {"of": "I"}, ILL)}
    config = study(sir(2, 0.7, 2, method=method), {"type": "well_mixed", "n": 12}, series, range(1, 6))
    estimates = likelihoods(config)
    assert z_score(estimates / forward(2, chance), 1) < Z_LIMIT < z_score(estimates / forward(2.6, chance), 1)


def test_the_likelihood_is_that_of_whole_runs_with_gamma_waits_a_trigger_and_tracing():
    def model(delay):
        wait = {"distribution": "gamma", "shape": 2.5, "mean": 1.5}
        rules = [rule("S", "I", by="I", rate=0.5), rule("I", "R", after=wait), rule("I", "Q", rate=0.4)]
        tracing = {"when": {"to": "Q"}, "delay": delay, "move": rule(["S", "I"], "Q", probability=0.6)}
        brake = {"start": {"state": "I", "count": 4}, "duration": 1.2, "scale": 0.2}
        return own_model("SIRQ", rules, initial={"I": {"count": 2}}, interventions={"tracing": tracing, "brake": brake})

    def by_whole_runs(delay, runs=40_000):
        result = run(model(delay), network, runs, time={"measure": 4}, record={"series": runs})
        chances = [
            stats.poisson.pmf(counts, 10 * result.series_runs(keys["of"])[:, 1:] + 0.1)
            for keys, counts in series.values()
        ]
        return np.prod(chances, axis=(0, 2))

    network, noise = village()[0], {"noise": "poisson", "background": 0.1}
    series = {"new": (noise | {"of": "new_I"}, [3, 1, 0, 0]), "apart": (noise | {"of": "Q"}, [1, 2, 5, 6])}
    estimates = likelihoods(study(model(1.3), network, series, range(1, 5))) * 1e6
    assert z_score(estimates, by_whole_runs(1.3) * 1e6) < Z_LIMIT < z_score(estimates, by_whole_runs(0.6) * 1e6)


@pytest.mark.long
def test_a_pause_keeps_the_age_that_a_profile_reads_in_a_state_that_never_ends():
    def model(days):
        catching = rule("S", "I", by="I", rate="0.8^neighbors.I", profile={0: 1, days: 0})
        return own_model("SI", [catching], initial={"I": {"count": 1}})

    def by_whole_runs(days, runs=40_000):
        new = run(model(days), network, runs, time={"measure": 4}, record={"series": runs}).series_runs("new_I")
        return stats.poisson.pmf(counts, 10 * new[:, 1:] + 0.1).prod(axis=1)

    network, counts = village()[0], [2, 2, 2, 1]
    series = {"new": ({"of": "new_I", "noise": "poisson", "background": 0.1}, counts)}
    estimates = likelihoods(study(model(1.5), network, series, range(1, 5)))
    assert z_score(estimates, by_whole_runs(1.5)) < Z_LIMIT < z_score(estimates, by_whole_runs(0.7))


def test_a_series_counts_only_the_nodes_of_its_where():
    model = own_model("SIR", [rule("S", "I", rate=1), rule("I", "R", after=9)])
    series = {
        age: ({"of": "I", "where": {"age": age}, "noise": "binomial"}, [count])
        for age, count in (("old", 5), ("young", 1))
    }
    series["all"] = {"of": "new_I", "noise": "binomial"}, [6]
    exact = stats.binom.pmf([5, 1], [6, 4], 1 - math.exp(-1)).prod()
    assert z_score(likelihoods(study(model, village()[0], series, [1])), exact) < Z_LIMIT


def assert_pauses_change_nothing(model, network, later=None, time=HORIZON, recurring=""):
    """Data that say nothing leave the hidden trajectories as they are, so runs onward from them are plain runs.

    Without nodes, it cannot be told who is new to the `recurring` states.
    """
    series = {"nothing": ({"of": "I", "reported": 0, "noise": "poisson"}, [0] * 5)}
    config = study(model, network, series, [0.5, 1, 1.5, 2, 2.5], time={"measure": time})
    posterior = epinet.calibrate(config, samples=1500)
    config["model"] = config["model"] | (later or {})
    onward = epinet.run(config | {"realizations": 3000}, posterior=posterior, onward=True)
    plain, apart = (
        run(config["model"], network, 20_000, time={"measure": time}),
        np.unique(onward.draws["idle"], True)[1],
    )
    unknowable = {f"ever_{state}" for state in recurring}
    known = [name for name in plain.observables if name not in unknowable]
    assert {name for name in onward.observables if np.isnan(onward.runs(name)).any()} == unknowable
    scores = {name: z_score(onward.runs(name)[apart], plain.runs(name)) for name in known}
    assert max(scores.values()) < stats.norm.isf(1e-4 / len(scores)), scores
    assert onward.series("I")[:5] == pytest.approx(plain.series("I")[:5], abs=0.03)


QUICK = "profile", "timed contacts", "per group", "campaign", "tracing", "caution", "rewiring"


@pytest.mark.parametrize("name", mostly_long(CASES, *QUICK))
def test_pauses_change_no_rule(name):
    model, kind, _ = CASES[name]
    assert_pauses_change_nothing(model, village(**kind)[0])


@pytest.mark.parametrize("name", mostly_long(["steps and a season", "triggers", "moves", "scales"], "moves"))
def test_pauses_change_no_rule_of_counts(name):
    model, network = WELL_MIXED_CASES[name], {"type": "well_mixed", "n": 300}
    written = epinet.load({"model": model, "network": network, "time": {"measure": 6}}).model.written
    assert_pauses_change_nothing(model, network, time=6, recurring=[written.states[s] for s in written.recurring])


@pytest.mark.parametrize("is_mixed", [False, True])
def test_a_future_can_bring_states_and_interventions_and_move_an_end(is_mixed):
    wait = {"distribution": "gamma", "shape": 2, "mean": 3}
    rules = [
        rule("S", "I", by="I", rate=1.2 if is_mixed else 0.2),
        rule("I", "R", after=wait),
        rule("I", "R", rate=0.1, name="cure"),
    ]
    masks = {"start": 1, "end": 5, "scale": 0.5}
    model = own_model("SIR", rules, initial={"I": {"count": 2}}, interventions={"masks": masks})
    doses = {"start": 2.6, "every": 0.5, "move": rule(["S", "R"], "V", count=1)}
    added = {"doses": doses, "masks": masks | {"end": 3}, "drug": {"start": 2.5, "transition": "cure", "scale": 9}}
    later = {"states": list("SIRV"), "transitions": [*rules, rule("V", "S", after=wait)], "interventions": added}
    assert_pauses_change_nothing(
        model, {"type": "well_mixed", "n": 30} if is_mixed else village()[0], later, 6, "SIRV" * is_mixed
    )
