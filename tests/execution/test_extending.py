"""What happens to a result that is already there."""

from pathlib import Path

import h5py
import pytest
from support import TOWN, assert_same_file, sir, sirs, small_world, write

import epinet
from epinet.studies.running import run_experiment


def computed(config, output="out.h5", **options):
    """How many runs it took."""
    counts = [0]
    run_experiment(epinet.load(config), Path(output), observer=lambda state: counts.append(state.computed), **options)
    return counts[-1]


def test_a_complete_result_is_not_touched():
    assert computed(sirs()) == 8
    before = Path("out.h5").read_bytes()
    assert computed(sirs()) == 0
    assert Path("out.h5").read_bytes() == before
    assert [path.name for path in Path().iterdir()] == ["out.h5"]


@pytest.mark.parametrize(
    ("changes", "new"),
    [
        ({"realizations": 7}, 6),
        ({"sweep": {"p": [0.9, 0.5, 0.3, 0.1]}}, 8),
        ({"sweep": {"p": [0.1, {"value": 0.5, "realizations": 6}]}}, 2),
        ({"title": "Renamed"}, 0),
    ],
)
def test_only_what_is_new_is_computed(changes, new):
    computed(sirs())
    assert computed(sirs(**changes)) == new
    computed(sirs(**changes), "fresh.h5")
    assert_same_file("out.h5", "fresh.h5")


@pytest.mark.parametrize(
    ("changes", "new", "held"),
    [({"realizations": 2}, 0, 8), ({"sweep": {"p": [0.5]}}, 0, 8), ({"sweep": {"p": [0.5, 0.7]}}, 4, 12)],
)
def test_dropping_deletes_nothing_without_force(changes, new, held):
    computed(sirs())
    assert computed(sirs(**changes)) == new
    assert epinet.open_result("out.h5").realizations.sum() == held
    computed(sirs(**changes), force=True)
    computed(sirs(**changes), "fresh.h5")
    assert_same_file("out.h5", "fresh.h5")


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"network": small_world(k=3)}, "k was 2, now 3"),
        ({"seed": 2}, "seed was 1, now 2"),
        ({"time": {"transient": 10, "measure": 41}}, "measure was 40, now 41"),
        ({"record": {"every": 2}}, "record.every was 1, now 2"),
        ({"sweep": {"q": [0.1]}}, "the sweep was over p, now over q"),
        ({"sweep": {"p": [0.1, {"value": 0.5, "tau_i": 5}]}}, "tau_i at p = 0.5 was (not set), now 5"),
        ({"model": {"type": "sir_dynamic"}}, "model was sirs, now sir_dynamic"),
        ({"sweep": {"p": [0.7]}, "realizations": 2}, "leaves out, as at p = 0.1"),
    ],
)
def test_any_other_change_is_refused_by_name(cli, changes, named):
    computed(sirs())
    before = Path("out.h5").read_bytes()
    command = "run", write(sirs(**changes)), "-o", "out.h5", "--no-plot"
    assert named in cli(*command, status=2).err
    assert Path("out.h5").read_bytes() == before
    cli(*command, "--force")
    computed(sirs(**changes), "fresh.h5")
    assert_same_file("out.h5", "fresh.h5")


def test_a_notebook_holding_the_file_does_no_harm():
    computed(sirs())
    with h5py.File("out.h5") as held:
        computed(sirs(realizations=6))
        assert held["realizations"][()].tolist() == [4, 4]
    assert epinet.open_result("out.h5").realizations.tolist() == [6, 6]


def test_runs_are_borrowed_from_a_result_with_another_sweep():
    computed(sirs(), "donor.h5")
    wider = sirs(sweep={"k": [2, 3], "p": [0.5, 0.7]})
    assert computed(wider, donors=[Path("donor.h5"), Path("absent.h5")]) == 12
    assert computed(sirs(seed=2), "other.h5", donors=[Path("donor.h5")]) == 8
    computed(wider, "fresh.h5")
    assert_same_file("out.h5", "fresh.h5")


@pytest.mark.parametrize("dry", [[], ["--dry-run"]])
def test_force_says_how_many_runs_go(cli, dry):
    computed(sirs())
    outcome = cli("run", write(sirs(realizations=3)), "-o", "out.h5", "--force", "--quiet", "--no-plot", *dry)
    assert "discards 8 of the 8 finished runs" in outcome.err
    assert epinet.open_result("out.h5").realizations.sum() == (8 if dry else 6)


def test_a_dry_run_says_what_would_become_of_the_stored_runs(cli):
    computed(sirs())
    assert "8 runs would be kept, and 0" in cli("run", write(sirs(realizations=9)), "-o", "out.h5", "--dry-run").out
    assert "would be refused" in cli("run", write(sirs(seed=2)), "-o", "out.h5", "--dry-run").out


@pytest.mark.parametrize(("key", "old", "new"), [("path", "0.61", "0.62"), ("nodes", "p0,young", "p0,old")])
def test_a_changed_weight_or_attribute_is_another_network(key, old, new):
    Path("own.csv").write_text(text := Path(TOWN[key]).read_text())
    config = {"model": sir(), "network": TOWN | {key: "own.csv"}, "record": {"groups": "age"}, "seed": 1}
    epinet.run(config, "out.h5")
    Path("own.csv").write_text(text.replace(old, new, 1))
    with pytest.raises(epinet.InputError, match="SHA-256"):
        epinet.run(config | {"realizations": 2}, "out.h5")
