"""What the releases computed and stored. Each fixture was written by its release, and is never made anew."""

import json
import math
import shutil

import networkx as nx
import numpy as np
import pytest
from support import FIXTURES, Z_LIMIT, arrays, csv_rows, write

import epinet
from epinet.models import MODELS

SEEDED = {
    name: case for path in sorted(FIXTURES.glob("seeded_*.json")) for name, case in json.loads(path.read_text()).items()
}
R0, ONWARD = (json.loads((FIXTURES / f"released/{name}.json").read_text()) for name in ("r0", "onward"))
LAST_DIGITS = 1e-12  # which depend on the machine's maths library


def assert_same(found, stored):
    np.testing.assert_allclose(np.ravel(found), np.array(stored, float).ravel(), rtol=LAST_DIGITS)


@pytest.mark.parametrize("case", SEEDED)
def test_a_seed_gives_the_released_numbers(case, monkeypatch):
    monkeypatch.chdir(FIXTURES)
    released = SEEDED[case]
    result = epinet.run(released["config"], graph=nx.karate_club_graph() if case == "networkx graph" else None)
    kept, numbers = (released["runs"], result.runs) if "runs" in released else (released["means"], result.mean)
    assert result.observables[: len(kept)] == tuple(kept)
    assert (result.labels, len(result.time)) == (released["labels"], released["samples"])
    for observable, values in kept.items():
        assert_same(numbers(observable), values)
    for name, series in released["series"].items():
        assert_same(result.series(name)[..., :12:4], series)


def test_every_model_is_pinned():
    assert {case["config"]["model"]["type"] for case in SEEDED.values()} == set(MODELS)


@pytest.mark.parametrize(
    "name",
    [
        "format1_sirs.h5",
        "format1_own.h5",
        "format1_seir.h5",
        "format2_groups.h5",
        "format2_contacts.h5",
        "format3_traits.h5",
        "format3_steps.h5",
        "format3_places.h5",
    ],
)
def test_a_stored_result_opens_whole(cli, name):
    shutil.copy(FIXTURES / name, name)
    stored, result = arrays(name), epinet.open_result(name)
    assert result.complete
    assert {f"runs/{name}" for name in (*result.observables, "realization")} == {p for p in stored if "runs/" in p}
    for axis, values in result.axes.items():
        assert values.tolist() == [v.decode() if isinstance(v, bytes) else v for v in stored[axis].tolist()]
    for observable in result.observables:
        np.testing.assert_array_equal(result.runs(observable), stored[f"runs/{observable}"])
        np.testing.assert_allclose(result.mean(observable), stored[observable], rtol=1e-12)
        np.testing.assert_allclose(result.sem(observable), stored[f"{observable}_sem"], rtol=1e-12, atol=1e-15)
    for series in result.series_names:
        np.testing.assert_array_equal(result.series(series), stored[f"series/{series}"])
        np.testing.assert_array_equal(result.series_runs(series), stored[f"series/{series}_runs"])
    np.testing.assert_array_equal(result.time, stored["series/time"])
    assert result.labels == [label.decode() for label in stored.get("network/labels", [])]
    for path, _, array in result.arrays():
        if path.startswith(("groups/", "nodes/", "draws/")) and array.dtype != object:
            np.testing.assert_array_equal(array, stored[path])
    assert len(csv_rows(cli("show", name, "--csv").out)) == stored["realizations"].size
    cli("plot", name)


@pytest.mark.parametrize(
    ("killed", "whole"),
    [
        ("format1_killed.h5", "format1_sirs.h5"),
        ("format1_seir_killed.h5", "format1_seir.h5"),
        ("format2_groups_killed.h5", "format2_groups.h5"),
        ("format3_traits_killed.h5", "format3_traits.h5"),
        ("format3_steps_killed.h5", "format3_steps.h5"),
    ],
)
def test_a_killed_result_is_continued_into_the_uninterrupted_one(killed, whole):
    for name in (killed, f"{killed}.journal"):
        shutil.copy(FIXTURES / name, name)
    expected, begun = arrays(FIXTURES / whole), epinet.open_result(killed)
    assert arrays(killed)["realizations"].sum() == 0 < begun.realizations.sum() < expected["realizations"].sum()
    epinet.run(write(begun.config), killed)
    continued = arrays(killed)
    assert {path for path in continued.keys() ^ expected.keys() if not path.startswith("resume/")} == set()
    for path in expected:
        if expected[path].dtype == object:
            assert continued[path].tolist() == expected[path].tolist()
        else:
            assert_same(continued[path], expected[path])


@pytest.mark.parametrize("case", R0)
def test_a_seed_gives_the_released_r0(case):
    [row] = epinet.r0(R0[case]["config"], precision=0.05)
    assert row == pytest.approx(R0[case]["row"], rel=1e-9)


def copied(*names):
    for name in names:
        shutil.copy(FIXTURES / name, ".")
    shutil.copy(FIXTURES / "released/wave.csv", ".")
    return names[0]


@pytest.mark.parametrize("name", ONWARD)
def test_a_stored_posterior_opens_whole(cli, name):
    stored, posterior = arrays(copied(name)), epinet.open_result(name)
    np.testing.assert_array_equal(posterior.draws["beta"], stored["posterior/beta"][0])
    np.testing.assert_array_equal(posterior.forecast["cases"], stored["forecast/cases"])
    np.testing.assert_array_equal(posterior.observed["cases"], stored["observed_data/cases"])
    np.testing.assert_array_equal(posterior.time, stored["forecast/time"])
    assert (str(posterior.start), posterior.data_end) == ("2024-03-01", 6)
    assert posterior.effective_samples >= 40
    cli("show", name)
    cli("plot", name)


@pytest.mark.parametrize("name", ONWARD)
def test_a_stored_posterior_runs_onward_with_the_released_numbers(name):
    result = epinet.run(ONWARD[name]["config"] | {"realizations": 4}, posterior=copied(name), onward=True)
    for observable, runs in ONWARD[name]["runs"].items():
        np.testing.assert_allclose(result.runs(observable), runs, rtol=1e-9)


@pytest.mark.parametrize("name", [*ONWARD, "format3_posterior_killed.h5"])
def test_a_stored_calibration_is_continued_with_all_its_evaluations(name):
    whole = name.replace("killed", "counts")
    before, expected = arrays(FIXTURES / whole), epinet.open_result(FIXTURES / whole).draws["beta"]
    copied(name, *[f"{name}.journal"] * (name != whole))
    posterior = epinet.calibrate(ONWARD[whole]["config"], name, samples=200)
    kept = len(arrays(FIXTURES / name)["proposals/normal_scores"])
    for path in ("proposals/normal_scores", "runs/cuts_passed"):
        np.testing.assert_array_equal(arrays(name)[path][:kept], before[path][:kept])
    assert posterior.effective_samples >= 200
    assert abs(posterior.draws["beta"].mean() - expected.mean()) < Z_LIMIT * expected.std() * math.sqrt(
        1 / 40 + 1 / 200
    )
