"""Failures around a result's file leave a message, and nothing in the way."""

import os
import resource
from pathlib import Path

import pytest
from support import TOWN, finish, long, random_graph, sir, start, write

import epinet
from epinet.storage.lock import Lock


@pytest.mark.parametrize("room", [9_000, 30_000, *(long(k * 7_000) for k in range(2, 18))])
def test_a_new_result_that_does_not_fit_fails_with_a_message(room):
    write({"model": sir(), "network": TOWN, "record": {"groups": "age", "nodes": True}, "realizations": 20, "seed": 1})
    epinet.run("job.yaml", "whole.h5")
    room = min(room, Path("whole.h5").stat().st_size - 1000)
    limited = start("run", "job.yaml", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert "Make room" in finish(limited, 1)[1]
    assert {path.name for path in Path("results").iterdir()} <= {"job.h5", "job.h5.journal"}


def test_a_lock_that_keeps_changing_is_given_up(monkeypatch):
    monkeypatch.setattr(os.path, "samestat", lambda ours, theirs: False)
    with pytest.raises(OSError, match="keeps changing"):
        Lock(Path("out.h5"))


def test_a_result_without_runs_does_not_refuse_the_mended_config():
    def fail(*progress):
        raise KeyboardInterrupt

    slow = {"model": sir(), "network": random_graph(10**7), "seed": 1}
    with pytest.raises(KeyboardInterrupt):
        epinet.run(slow, "out.h5", progress=fail)
    assert epinet.open_result("out.h5").realizations == 0
    assert epinet.run(slow | {"network": random_graph(100)}, "out.h5").complete


@pytest.mark.long
def test_a_stored_config_with_many_carried_entries_can_be_read_again():
    sweep = {"n": [{"value": n, "mean_degree": 2, "realizations": 1} for n in range(10, 10_010)]}
    write(epinet.load({"model": sir(), "network": random_graph(), "sweep": sweep}).to_yaml())
    assert epinet.load("job.yaml").shape == (10_000,)
