import functools
import itertools
import math

import EoN
import networkx as nx
import numpy as np
import pytest
from scipy import linalg, stats
from support import Z_LIMIT, assert_agrees, own_model, rule, run, small_world, write, z_score

import epinet

GRAPH = nx.Graph([(0, 1), (1, 2), (2, 0), (2, 3), (3, 4)])
RING = {"type": "ring", "n": 1000, "k": 1}


@pytest.fixture(params=["pools", "calendar"])
def model(request):
    """Both methods pass the same tests."""
    return functools.partial(own_model, method=request.param)


@pytest.fixture(params=["pools", "calendar", "fastest"])
def markovian(request, always_direct):
    """So does `direct`, where all waits are exponential."""
    return functools.partial(own_model, method=request.param)


def master_equation(states, transitions, time):
    """The mean share in each state at `time`, from one random node in state I."""
    index = {world: i for i, world in enumerate(itertools.product(states, repeat=len(GRAPH)))}
    rates, start = np.zeros((len(index), len(index))), np.zeros(len(index))
    for world, i in index.items():
        start[i] = (world.count("I"), world.count(states[0])) == (1, len(GRAPH) - 1)
        for node, t in itertools.product(GRAPH, transitions):
            if world[node] == t["from"]:
                causes = sum(world[other] in t["by"] for other in GRAPH[node]) if "by" in t else 1
                rates[i, index[(*world[:node], t["to"], *world[node + 1 :])]] += t["rate"] * causes
    chances = start / start.sum() @ linalg.expm((rates - np.diag(rates.sum(axis=1))) * time)
    return {state: chances @ [world.count(state) / len(GRAPH) for world in index] for state in states}


INFECTION = rule("S", "I", by="I", rate=1.2)
MARKOVIAN = {
    "SIR": ("SIR", [INFECTION, rule("I", "R", rate=0.7)]),
    "SIS": ("SI", [INFECTION, rule("I", "S", rate=1)]),
    "competing, with two causes": (
        "SEIR",
        [
            rule("S", "E", by=["E", "I"], rate=0.8),
            *(rule(*step, rate=rate) for step, rate in (("EI", 1.5), ("ER", 0.5), ("IR", 0.6), ("RS", 0.9))),
        ],
    ),
    "rumour": ("SIR", [INFECTION, rule("I", "R", by=["I", "R"], rate=0.6)]),
}


@pytest.mark.parametrize(("states", "transitions"), MARKOVIAN.values(), ids=MARKOVIAN)
def test_master_equation(markovian, states, transitions):
    result = run(markovian(states, transitions, initial={"I": 0.2}), GRAPH, 100_000, time={"measure": 2})

    def largest_difference(rules):
        return max(z_score(result.runs(f"final_{s}"), share) for s, share in master_equation(states, rules, 2).items())

    assert largest_difference(transitions) < Z_LIMIT
    assert largest_difference([transitions[0] | {"rate": transitions[0]["rate"] * 1.1}, *transitions[1:]]) > Z_LIMIT


@pytest.fixture(scope="module")
def town():
    return nx.connected_watts_strogatz_graph(200, 6, 0.2, seed=1)


@functools.cache
def runs_of_eon(simulate, runs, *arguments, **options):
    rng = np.random.default_rng(1)
    return [simulate(*arguments, **options, rng=rng) for _ in range(runs)]


def test_markovian_sir_agrees_with_eon(markovian, town):
    theirs = runs_of_eon(EoN.fast_SIR, 500, town, 0.4, 1, rho=0.05)
    result = run(markovian("SIR", [INFECTION | {"rate": 0.4}, rule("I", "R", rate=1)], initial={"I": 0.05}), town, 5000)
    assert_agrees(result.runs("final_R"), [recovered[-1] / 200 for *_, recovered in theirs])
    assert_agrees(result.runs("peak_I"), [infected.max() / 200 for _, _, infected, _ in theirs])


def test_gamma_distributed_sir_agrees_with_eon(model, town):
    rng = np.random.default_rng(1)
    waits = {
        "trans_time_fxn": lambda u, v, **_: rng.exponential(1 / 0.3),
        "rec_time_fxn": lambda u, **_: rng.gamma(4, 0.25),
    }
    theirs = [EoN.fast_nonMarkov_SIR(town, rho=0.05, rng=rng, **waits)[-1][-1] / 200 for _ in range(800)]

    def ours(shape):
        recovery = rule("I", "R", after={"distribution": "gamma", "shape": shape, "mean": 1})
        return run(model("SIR", [INFECTION | {"rate": 0.3}, recovery], initial={"I": 0.05}), town, 5000).runs("final_R")

    assert_agrees(ours(4), theirs)
    assert z_score(ours(1), theirs) > Z_LIMIT


def test_sis_agrees_with_eon(markovian, town):
    theirs = [infected[-1] / 200 for *_, infected in runs_of_eon(EoN.fast_SIS, 300, town, 0.35, 1, rho=0.1, tmax=5)]
    sis = markovian("SI", [INFECTION | {"rate": 0.35}, rule("I", "S", rate=1)], initial={"I": 0.1})
    assert_agrees(run(sis, town, 3000, time={"measure": 5}).runs("final_I"), theirs)


def test_contact_process_changes_at_its_known_critical_rate(markovian):
    sis = markovian(
        "SI", [INFECTION | {"rate": "beta"}, rule("I", "S", rate=1)], initial={"I": 1}, parameters={"beta": 1}
    )
    critical = 3.297848 / 2
    result = run(sis, RING, 5, time={"measure": 1000}, sweep={"beta": [0.85 * critical, 1.15 * critical]})
    assert result.mean("survival").tolist() == [0, 1]


@pytest.mark.parametrize(
    ("wait", "law"),
    [
        ({"distribution": "exponential", "mean": 2}, stats.expon(scale=2)),
        ({"distribution": "gamma", "shape": 3, "mean": 2}, stats.gamma(3, scale=2 / 3)),
        ({"distribution": "gamma", "shape": 0.5, "scale": 3}, stats.gamma(0.5, scale=3)),
        ({"distribution": "gamma", "mean": 2, "sd": 1}, stats.gamma(4, scale=0.5)),
        ({"distribution": "weibull", "shape": 2, "mean": 2}, stats.weibull_min(2, scale=2 / math.gamma(1.5))),
        ({"distribution": "lognormal", "median": 2, "sigma": 0.5}, stats.lognorm(0.5, scale=2)),
        ({"distribution": "lognormal", "mean": 2, "sd": 2}, stats.lognorm(math.log(2) ** 0.5, scale=2**0.5)),
    ],
)
def test_waiting_times_follow_their_distribution(model, wait, law):
    result = run(model("AB", [rule("A", "B", after=wait)]), RING, 100, time={"measure": 4})
    expected = law.cdf(result.time)
    assert (np.abs(result.series("B") - expected) <= Z_LIMIT * np.sqrt(expected * (1 - expected) / 10**5)).all()


def test_a_fixed_time_is_exact(model):
    result = run(model("AB", [rule("A", "B", after={"distribution": "fixed", "mean": 2.5})]), RING, time={"measure": 4})
    assert result.series("B").tolist() == [0, 0, 0, 1, 1]
    assert result.mean("mean_A") == pytest.approx(2.5 / 4)


def test_the_earliest_of_competing_transitions_wins(model):
    weibull = {"distribution": "weibull", "shape": 2, "scale": 2}
    result = run(
        model("ABCD", [rule("A", "B", after=1.5), rule("A", "C", rate=0.4), rule("A", "D", after=weibull)]), RING, 200
    )
    assert_agrees(result.runs("final_B"), math.exp(-0.4 * 1.5 - (1.5 / 2) ** 2))


def test_immunized_nodes_take_no_part(markovian):
    sir = markovian("SIR", [INFECTION, rule("I", "R", rate=1)], initial={"I": 0.1}, rho=0.1, strategy="targeted")
    result = run(sir, nx.star_graph(9), 50)
    assert set(result.runs("final_R")) == {0.1}
    assert set(result.runs("final_S")) == {0.8}


TEXT = """\
model:
  type: compartments
  states: [S, I, R]
  parameters: {beta: 0.4}
  initial: {I: 0.2}
  transitions:
    - {from: S, to: I, by: I, rate: beta}
    - {from: I, to: R, after: {distribution: gamma, shape: 3, mean: 4}}
network: {type: ring, n: 100, k: 2}
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line", "cause"),
    [
        ("to: I, by", "to: X, by", 7, "'X' is not one of the states"),
        ("rate: beta", "rate: betta", 7, "Did you mean 'beta'"),
        ("rate: beta", "rate: 2*beta)", 7, "out of place"),
        ("rate: beta", "rate: 1/(beta - 0.4)", 7, "divides by zero"),
        ("to: R, after", "to: {R: 0.5, S: 0.6}, after", 1, "length of a run is missing"),
        ("to: I, by", "to: {I: 0.5, R: 0.6}, by", 7, "add up to 1.1"),
        ("rate: beta", "rate: beta, layer: work", 7, "has no layer 'work'"),
        ("rate: beta", "rate: beta, where: {age: old}", 7, "no attribute 'age'"),
        ("{I: 0.2}", "{I: {nodes: [100]}}", 5, "no node has the label '100'"),
        ("{I: 0.2}", "{I: {count: 2, order: degre}}", 5, "Did you mean 'degree'"),
        ("[S, I, R]", "[S, I, R, I_sem]", 3, "names of the errors of 'I'"),
        ("rate: beta", "rate: __import__('os').getcwd()", 7, "there is no function"),
        ("rate: beta", "rate: -1", 7, "out of range"),
        ("rate: beta", "after: 3", 7, "takes a 'rate'"),
        ("distribution: gamma", "distribution: gama", 8, "Did you mean 'gamma'"),
        ("shape: 3, ", "", 8, "needs shape and mean"),
        ("[S, I, R]", "[S, I, I]", 3, "listed twice"),
        ("{I: 0.2}", "{I: 0.7, R: 0.6}", 5, "more than the population"),
        ("{I: 0.2}", "{I: 0.2}\n  rho: 0.9", 6, "leaves too few for the 20 infected"),
        ("{beta: 0.4}", "{beta: 0.4, k: 1}", 4, "already has a meaning"),
        ("to: R, after", "to: S, after", 1, "length of a run is missing"),
    ],
)
def test_a_malformed_model_gets_its_file_line_and_cause(right, wrong, line, cause):
    with pytest.raises(epinet.InputError, match=rf"job\.yaml, line {line}: ") as error:
        epinet.run(write(TEXT.replace(right, wrong)))
    assert cause in str(error.value)


def test_a_named_parameter_is_swept_and_stored(cli):
    cli("sweep", write(TEXT), "--param", "beta", "--values", "0,2", "--no-plot", "-o", "out.h5")
    result = epinet.open_result("out.h5")
    assert result.mean("final_R")[0] == 0.2 < result.mean("final_R")[1]
    assert np.array_equal(epinet.run(write(result.config)).runs("peak_I"), result.runs("peak_I"))


def test_shares_add_up_in_a_long_run_that_refills_its_pools(model):
    sirs = model("SIR", [INFECTION, rule("I", "R", after=1), rule("R", "S", rate=3)], initial={"I": 0.5})
    result = run(sirs, small_world(400, 5), 3, time={"transient": 20, "measure": 100})
    assert result.mean("survival") == 1
    assert sum(result.mean(f"mean_{state}") for state in "SIR") == pytest.approx(1)
    # Each case spends 1 in I and, on average, 1/3 in R. Over 20,000 cases give a relative error below 0.7%.
    assert result.runs("mean_R") / result.runs("mean_I") == pytest.approx(1 / 3, rel=Z_LIMIT * 0.007)


def test_a_tie_of_fixed_waits_is_warned_of():
    with pytest.warns(epinet.EpinetWarning, match="never happens. For branching"):
        result = run(own_model("ABC", [rule("A", "B", after=4), rule("A", "C", after=4)]), RING)
    assert result.mean("final_B") == 1


def test_unused_states_change_no_number(model):
    unused = [f"X{i}" for i in range(97)]
    chain = [rule(a, b, rate=1) for a, b in itertools.pairwise([*unused, "R"])]
    rules = [INFECTION, rule("I", "R", rate=1)]
    small, large = model("SIR", rules, initial={"I": 0.1}), model([*"SIR", *unused], rules + chain, initial={"I": 0.1})
    assert np.array_equal(run(small, RING, 5).runs("final_R"), run(large, RING, 5).runs("final_R"))


def test_further_observables_of_a_fixed_trajectory(model):
    result = run(model("ABC", [rule("A", "B", after=1.5), rule("B", "C", after=2)], initial={"B": 0.25}), RING)
    found = {name: result.mean(name) for name in ("ever_A", "ever_B", "peak_B", "peak_time_B", "duration")}
    assert found == {"ever_A": 0.75, "ever_B": 1, "peak_B": 1, "peak_time_B": 1.5, "duration": 3.5}
    assert result.series("new_C").tolist() == [0, 0, 0.25, 0, 0.75]


def test_the_users_names_win_over_new_ones():
    rules = [rule("S", "new_S", after="duration"), rule("new_S", "R", rate="method")]
    model = own_model(["S", "new_S", "R"], rules, parameters={"duration": 1, "method": 2})
    result = run(model, RING, sweep={"duration": [1.5, 2]})
    assert result.mean("peak_time_new_S").tolist() == [1.5, 2]
    assert "duration_" in result.observables
    assert result.series_names[3] == "new_S_"


@pytest.mark.parametrize("method", ["pools", "calendar"])
@pytest.mark.parametrize("wait", [{"rate": 0.1}, {"after": 10}])
def test_nodes_go_on_changing_when_the_disease_is_gone(method, wait):
    transitions = [rule("S", "I", by="I", rate=0.3), rule("I", "R", rate=1), rule("R", "D", **wait)]
    model = own_model("SIRD", transitions, initial_count={"I": 3}, method=method)
    result = run(model, {"type": "ring", "n": 100, "k": 2}, 20, time={"measure": 1000})
    assert result.runs("final_D").tolist() == result.runs("ever_I").tolist()
