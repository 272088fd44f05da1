"""What the releases computed and stored. Each fixture was written by its release, and are never made anew."""

import json
import shutil

import networkx as nx
import numpy as np
import pytest
from support import FIXTURES, arrays, csv_rows, write

import epinet
from epinet.models import MODELS

SEEDED = {
    name: case for path in sorted(FIXTURES.glob("seeded_*.json")) for name, case in json.loads(path.read_text()).items()
}
LAST_DIGITS = 1e-12  # which depend on the machine's maths library


def assert_same(found, stored):
    np.testing.assert_allclose(np.ravel(found), np.array(stored, float).ravel(), rtol=LAST_DIGITS)


@pytest.mark.parametrize("case", SEEDED)
def test_a_seed_gives_the_released_numbers(case, monkeypatch):
    monkeypatch.chdir(FIXTURES)
    released = SEEDED[case]
    result = epinet.run(released["config"], graph=nx.karate_club_graph() if case == "networkx graph" else None)
    assert result.observables[: len(released["runs"])] == tuple(released["runs"])
    assert (result.labels, len(result.time)) == (released["labels"], released["samples"])
    for observable, runs in released["runs"].items():
        assert_same(result.runs(observable), runs)
    for name, series in released["series"].items():
        assert_same(result.series(name)[..., :12:4], series)


def test_every_model_is_pinned():
    assert {case["config"]["model"]["type"] for case in SEEDED.values()} == set(MODELS)


@pytest.mark.parametrize(
    "name", ["format1_sirs.h5", "format1_own.h5", "format1_seir.h5", "format2_groups.h5", "format2_contacts.h5"]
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
        if path.startswith(("groups/", "nodes/")) and array.dtype != object:
            np.testing.assert_array_equal(array, stored[path])
    assert len(csv_rows(cli("show", name, "--csv").out)) == stored["realizations"].size
    cli("plot", name)


@pytest.mark.parametrize(
    ("killed", "whole"),
    [
        ("format1_killed.h5", "format1_sirs.h5"),
        ("format1_seir_killed.h5", "format1_seir.h5"),
        ("format2_groups_killed.h5", "format2_groups.h5"),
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
