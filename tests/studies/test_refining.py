"""Sweeps that find their own values and numbers of runs."""

import numpy as np
import pytest
from support import assert_same_file, mostly_long, random_graph, run, sir, write

import epinet
from epinet import EpinetWarning, InputError
from epinet.studies.precision import is_precise

LATTICE = {"type": "square_lattice", "side": 32}


def bonds(refine=6, **changes):
    model = {"type": "percolation"}
    sweep = {"bond": {"from": 0, "to": 1, "count": 11, "refine": refine}}
    return {"model": model, "network": LATTICE, "sweep": sweep, "realizations": 20, "seed": 1} | changes


def precise(error, **changes):
    return bonds(realizations={"precision": error, "min": 10, "max": 3000}, **changes)


@pytest.mark.long
def test_ten_added_values_place_a_threshold_as_well_as_a_grid_of_a_hundred():
    def threshold(axis):
        config = bonds(network=LATTICE | {"side": 128}, sweep={"bond": axis}, realizations=200)
        return epinet.threshold(epinet.run(config), level=0.5)[0]

    coarse, fine = threshold({"from": 0, "to": 1, "count": 11}), threshold({"from": 0, "to": 1, "count": 100})
    refined, truth = (
        threshold({"from": 0, "to": 1, "count": 11, "refine": 10}),
        threshold({"from": 0.48, "to": 0.52, "count": 81}),
    )
    miss, noise = (abs(own["threshold"] - truth["threshold"]) for own in (refined, fine)), truth["high"] - truth["low"]
    assert next(miss) <= next(miss) + noise < abs(coarse["threshold"] - truth["threshold"])


def test_noise_is_not_chased():
    flat = sir(parameters={"idle": 0})
    for seed, runs in zip(range(20), [1, 4, 30, 200] * 5, strict=True):
        sweep = {"idle": {"from": 0, "to": 1, "count": 11, "refine": 5}}
        model = flat | {"initial_count": {"I": 20}}
        assert len(run(model, random_graph(200), runs, sweep=sweep, seed=seed).axes["idle"]) <= 11 + 2 * (runs == 1)


def test_logarithms_are_halved_and_whole_numbers_stay_whole():
    axis = {"from": 0.01, "to": 1, "count": 3, "scale": "log", "refine": 1}
    assert run(sir("b", parameters={"b": 1}), random_graph(), 50, sweep={"b": axis}).axes["b"][2] == 0.316
    sweep = {"k": {"values": [1, 4], "refine": 9, "observable": "clustering"}}
    assert run({"type": "structure"}, {"type": "ring", "n": 50}, 2, sweep=sweep).axes["k"].tolist() == [1, 2, 3, 4]


def test_a_value_that_cannot_run_is_passed_over():
    sweep = {"n": {"values": [4, 10], "refine": 3}}
    assert run(sir(0), {"type": "random_regular", "degree": 3}, 2, sweep=sweep).axes["n"].tolist() == [4, 10]


def test_every_run_is_that_of_a_plain_sweep():
    found = epinet.run(precise(0.01))
    runs = zip(found.axes["bond"].tolist(), found.realizations.tolist(), strict=True)
    plain = epinet.run(bonds(sweep={"bond": [{"value": value, "realizations": count} for value, count in runs]}))
    assert len(found.axes["bond"]) == 17
    assert len(set(found.realizations)) > 3
    assert (found.sem(found.headline) <= 0.01).all()
    np.testing.assert_array_equal(found.runs(found.headline), plain.runs(found.headline))


def test_a_finer_demand_extends_a_result():
    epinet.run(precise(0.02, refine=3), "grown.h5", workers=1)
    epinet.run(precise(0.01), "grown.h5", workers=1)
    epinet.run(precise(0.01), "fresh.h5", workers=2)
    assert_same_file("grown.h5", "fresh.h5")


def test_a_plain_result_can_be_refined_and_a_refined_one_is_kept_by_a_plain_config():
    plain = epinet.run(bonds(0), "out.h5")
    refined = epinet.run(bonds(4), "out.h5")
    assert set(plain.axes["bond"]) < set(refined.axes["bond"])
    assert epinet.run(bonds(0), "out.h5").axes["bond"].tolist() == refined.axes["bond"].tolist()
    assert epinet.run(bonds(0), "out.h5", force=True).axes["bond"].tolist() == plain.axes["bond"].tolist()


@pytest.mark.parametrize("force", [False, True])
def test_interruptions_change_nothing(force):
    def interrupt(share, done, runs):
        if done > limit:
            raise KeyboardInterrupt

    whole = epinet.run(precise(0.01), "whole.h5")
    for limit in np.linspace(100, whole.realizations.sum() - 100, 5):  # noqa: B007 (`interrupt` reads it)
        with pytest.raises(KeyboardInterrupt):
            epinet.run(precise(0.01), "cut.h5", progress=interrupt, force=force)
        assert not epinet.open_result("cut.h5").complete
    epinet.run(precise(0.01), "cut.h5", force=force)
    assert_same_file("cut.h5", "whole.h5")


def test_the_stored_config_gives_the_same_result(cli):
    cli("run", write(bonds(0)), "--refine", 4, "--precision", 0.01, "-o", "first.h5", "--no-plot")
    cli("run", write(cli("show", "first.h5", "--config").out, "again.yaml"), "-o", "again.h5", "--no-plot")
    assert_same_file("first.h5", "again.h5")
    assert "Nothing to compute" in cli("run", "again.yaml", "-o", "first.h5", "--no-plot").err


def test_the_points_that_reach_max_are_named():
    with pytest.warns(EpinetWarning, match=r"reached the 'max' of 50 runs.*bond = 0.5 \(± 0.0"):
        epinet.run(bonds(0, realizations={"precision": 0.003, "max": 50}))


@pytest.mark.parametrize("beta", mostly_long([0.05, 0.11, 0.115, 0.13, 0.5], 0.115))
def test_intervals_cover_near_a_threshold(beta):
    """On 2,000 resamples of many runs. A plain rule, which stops at the first small error, fails."""
    network = random_graph(5000, redraw=False)
    pool, rng = run(sir(beta), network, 100_000 if beta < 0.2 else 10_000).runs("final_R"), np.random.default_rng(1)

    def coverage(stops):
        hits = 0
        for _ in range(2000):
            values, count = rng.choice(pool, 10_000), 20
            while count < len(values) and not stops(values[:count]):
                count = int(np.ceil(count * np.sqrt(2)))
            own = values[:count]
            hits += abs(own.mean() - pool.mean()) < 1.96 * own.std(ddof=1) / np.sqrt(len(own))
        return hits / 2000

    assert coverage(lambda values: is_precise(values, 0.01, True)) >= 0.93
    if 0.1 < beta < 0.2:
        assert coverage(lambda values: values.std(ddof=1) / np.sqrt(len(values)) <= 0.01) < 0.93


def test_an_outbreak_that_has_not_been_seen_is_waited_for():
    def runs(cases):
        return run(sir(0, cases=cases), random_graph(), {"precision": 0.01, "min": 20}).realizations

    assert runs(1) > 1 / 0.01
    assert runs(100) == 20


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sweep": {"redraw": {"values": [True, False], "refine": 2}}}, "needs two numbers"),
        ({"sweep": {"bond": [0, {"from": 0.5, "to": 1, "count": 3, "refine": 2}]}}, "for a whole axis"),
        ({"sweep": {"bond": {"values": [0, 1], "refine": 2, "scale": "log"}}}, "above 0"),
        ({"sweep": {"bond": {"values": [0, {"value": 1, "side": 9}], "refine": 2}}}, "carry different"),
        ({"sweep": {"bond": {"values": [0, 1], "refine": 2, "observable": "x"}}}, "no observable 'x'"),
        ({"realizations": {"precision": 0.1, "min": 50, "max": 20}}, "above 'max'"),
        ({"realizations": {"min": 50}}, "precision"),
    ],
)
def test_a_demand_that_cannot_be_met_is_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        epinet.load(bonds(model={"type": "percolation"}, **changes))
