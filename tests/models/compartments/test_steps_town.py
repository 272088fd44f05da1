"""Models in steps, against the means and deviations of 6,000 runs of a separate implementation."""

import math

import pytest
from support import TOWN, Z_LIMIT, own_model, rule, run

THEIR_RUNS, RUNS = 6000, 12_000
PLAIN, WEIGHTED = TOWN | {"weight": None, "layer": None}, TOWN | {"layer": None}
FIVE = {"I": {"count": 5}}


def stepped(states, rules, initial=FIVE, step=1, **keys):
    return own_model(states, rules, step=step, initial=initial, **keys)


def gamma(mean):
    return {"distribution": "gamma", "shape": 2, "mean": mean}


STUDIES = {
    "links": (
        stepped("SIR", [rule("S", "I", by="I", probability=0.09), rule("I", "R", after=3)]),
        WEIGHTED,
        {
            ("S", 12): (0.46565, 0.12311),
            ("S", 24): (0.36166, 0.10349),
            ("I", 12): (0.10061, 0.04486),
            ("I", 24): (0.00627, 0.01496),
        },
    ),
    "half steps": (
        stepped(
            "SEIR",
            [rule("S", "E", by="I", rate=0.2), rule("E", "I", after=gamma(2.5)), rule("I", "R", rate=0.3)],
            step=0.5,
            interventions={
                "shut": {"start": 4.2, "end": 15, "scale": 0.2, "layer": "work"},
                "shield": {"start": 2, "scale": 0.5, "where": {"age": "old"}},
            },
        ),
        TOWN,
        {
            ("S", 15): (0.69632, 0.10223),
            ("S", 30): (0.42786, 0.14455),
            ("E", 15): (0.03206, 0.01878),
            ("E", 30): (0.04136, 0.02634),
        },
    ),
    "a cycle": (
        stepped(
            "SIR",
            [
                rule("S", "I", by="I", mixing="share", probability=1),
                rule("I", "R", after=4),
                rule("R", "S", after={"distribution": "uniform", "min": 6, "max": 11}),
            ],
            {"I": 0.1},
            cycle={"states": ["I", "R"], "period": 13},
        ),
        PLAIN,
        {
            ("S", 21): (0.95307, 0.06311),
            ("S", 42): (0.95156, 0.14868),
            ("I", 21): (0.01184, 0.04052),
            ("I", 42): (0.0099, 0.04288),
            ("sigma", 21): (0.0334, 0.03873),
            ("sigma", 42): (0.02656, 0.0825),
        },
    ),
    "two strains": (
        stepped(
            "SABR",
            [
                rule("S", "A", by="A", probability=0.5),
                rule("S", "B", by="B", probability=0.25),
                rule("A", "R", probability=0.6),
                rule("A", "S", probability=0.3),
                rule("B", {"R": 0.7, "S": 0.3}, after=2.5),
                rule("B", "R", rate=0.2),
            ],
            {"A": {"count": 6}, "B": {"count": 6}},
        ),
        PLAIN,
        {
            ("S", 6): (0.11633, 0.02651),
            ("S", 12): (0.11228, 0.02648),
            ("A", 6): (0.06643, 0.02653),
            ("A", 12): (0.00087, 0.00291),
        },
    ),
    "certain rules": (
        stepped(
            "SAB",
            [
                rule("S", "A", probability="neighbors.A >= 2"),
                rule("S", "B", by="B", probability=1),
                rule("B", "S", after=1),
            ],
            {"A": {"count": 8}, "B": {"count": 4}},
        ),
        PLAIN,
        {
            ("S", 3): (0.38551, 0.0713),
            ("S", 6): (0.06369, 0.05219),
            ("A", 3): (0.37408, 0.11416),
            ("A", 6): (0.91801, 0.08531),
        },
    ),
    "reinfection": (
        stepped(
            "SI",
            [rule("S", "I", by="I", probability=0.3), rule("I", "S", probability="0.5 * 0.7^neighbors.I")],
            {"I": 0.3},
        ),
        PLAIN | {"directed": True},
        {
            ("S", 9): (0.49838, 0.04915),
            ("S", 18): (0.49135, 0.04753),
            ("I", 9): (0.50162, 0.04915),
            ("I", 18): (0.50865, 0.04753),
        },
    ),
    "traits and doses": (
        stepped(
            "SIRV",
            [rule("S", "I", by="I", rate="0.25 * node.frailty", profile={0: 0.2, 2: 1, 6: 0}), rule("I", "R", after=6)],
            traits={"frailty": gamma(1)},
            interventions={
                "doses": {"start": 3, "every": 2, "end": 14, "move": rule("S", "V", count=4)},
                "brake": {"start": {"state": "I", "count": 25}, "end": {"state": "I", "count": 10}, "scale": 0.4},
            },
        ),
        WEIGHTED,
        {
            ("S", 15): (0.36067, 0.06449),
            ("S", 30): (0.29053, 0.05727),
            ("I", 15): (0.11247, 0.03708),
            ("I", 30): (0.01493, 0.02093),
        },
    ),
}


@pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")  # of long steps
@pytest.mark.parametrize(("model", "network", "expected"), STUDIES.values(), ids=STUDIES)
def test_a_study_agrees(model, network, expected):
    result = run(model, network, RUNS, time={"measure": max(time for _, time in expected)})
    for (name, time), (mean, deviation) in expected.items():
        assert abs(result.series(name)[time] - mean) < Z_LIMIT * deviation * math.sqrt(1 / THEIR_RUNS + 1 / RUNS)


def seir(rate, where, step=1, **keys):
    rules = [rule("S", "E", by="I", rate=rate), rule("E", "I", after=gamma(2.5)), rule("I", "R", rate=0.3)]
    return stepped("SEIR", rules, {"I": {"count": 4, "where": where}}, step, **keys)


AGES = {"groups": {"young": 100, "adult": 200, "old": 100}}
AGES["mean_contacts"] = {
    "home": [[1, 2, 0.5], [1, 1.5, 0.5], [0.5, 1, 1]],
    "school": [[6, 1, 0], [0.5, 0.5, 0], [0, 0, 0]],
}
CLOSING = {
    "close": {"start": 8, "end": 20, "scale": 0.1, "layer": "school"},
    "shield": {"scale": 0.5, "where": {"group": "old"}},
}
PLACES = {"places": {"city": 200, "suburb": 120, "village": 40}, "away": 0.4}
PLACES["commuters"] = {"suburb": {"city": 60}, "village": {"suburb": 10, "city": 4}, "city": {"suburb": 10}}
ON_COUNTS = {
    "a school closes": (
        seir(0.13, {"group": "young"}, 0.5, interventions=CLOSING),
        AGES,
        {
            ("E", 18): (0.04385, 0.015),
            ("E", 36): (0.03019, 0.01708),
            ("S@young", 18): (0.46107, 0.14618),
            ("S@young", 36): (0.09283, 0.07357),
            ("S@old", 18): (0.90631, 0.04547),
            ("S@old", 36): (0.77565, 0.06457),
        },
    ),
    "commuters": (
        seir(0.7, {"place": "village"}),
        PLACES,
        {
            ("E", 18): (0.04348, 0.02531),
            ("E", 36): (0.08106, 0.02878),
            ("S@city", 18): (0.92166, 0.06833),
            ("S@city", 36): (0.40538, 0.22184),
            ("S@village", 18): (0.31822, 0.1823),
            ("S@village", 36): (0.15332, 0.14983),
        },
    ),
    "ages in places": (
        seir(0.16, {"place": "suburb"}),
        PLACES | {"groups": {"young": 0.25, "old": 0.75}, "mean_contacts": [[5, 3], [1, 2]]},
        {
            ("E", 15): (0.0741, 0.03582),
            ("E", 30): (0.06935, 0.02793),
            ("S@city", 15): (0.82372, 0.10762),
            ("S@city", 30): (0.33917, 0.15919),
            ("S@village", 15): (0.86685, 0.14023),
            ("S@village", 30): (0.432, 0.23043),
        },
    ),
}


@pytest.mark.filterwarnings("ignore::epinet.EpinetWarning")
@pytest.mark.parametrize(("model", "network", "expected"), ON_COUNTS.values(), ids=ON_COUNTS)
def test_a_study_in_groups_and_places_agrees(model, network, expected):
    record = {"groups": "place" if "places" in network else "group"}
    result = run(model, {"type": "well_mixed"} | network, RUNS, time={"measure": 36}, record=record)
    for (key, time), (mean, deviation) in expected.items():
        name, _, group = key.partition("@")
        series = result.group_series(name)[result.groups.index(group)] if group else result.series(name)
        assert abs(series[time] - mean) < Z_LIMIT * deviation * math.sqrt(1 / THEIR_RUNS + 1 / RUNS)
