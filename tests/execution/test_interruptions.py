"""Real processes that are stopped, killed or starved of disk."""

import random
import resource
import signal
import time
from pathlib import Path

import pytest
from support import assert_same_file, finish, long, runs_done, sirs, small_world, start, wait_for, write

import epinet

COMMAND = "run", "job.yaml", "-o", "out.h5", "--no-plot", "--workers", 1


@pytest.fixture(scope="module")
def uninterrupted(long_job, tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "whole.h5"
    epinet.run(long_job, path)
    return path


@pytest.mark.long
def test_kills_at_random_moments_lose_and_change_nothing(long_job, uninterrupted):
    write(long_job)
    rng, counts = random.Random(1), [0]
    for _ in range(14):
        process = start(*COMMAND)
        if rng.random() < 0.6:  # in the middle of the work; otherwise while it starts, reads or saves
            wait_for(lambda process=process: runs_done("out.h5") > counts[-1] or process.poll() is not None)
            time.sleep(rng.uniform(0, 0.2))
        else:
            time.sleep(rng.uniform(0.15, 0.7))
        process.send_signal(rng.choice([signal.SIGKILL] * 4 + [signal.SIGINT, signal.SIGTERM]))
        process.communicate()
        counts.append(runs_done("out.h5"))
    assert counts == sorted(counts)
    assert len({count for count in counts if 0 < count < 4000}) >= 2
    finish(start(*COMMAND))
    assert_same_file("out.h5", uninterrupted)
    assert sorted(path.name for path in Path().iterdir()) == ["job.yaml", "out.h5"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_run_of_any_length(number):
    write(sirs(network=small_world(10**5), time={"measure": 10**9}, record={"every": 10**6}))
    process = start(*COMMAND)
    wait_for(Path("out.h5").exists, process)
    time.sleep(1)
    process.send_signal(number)
    _, err = finish(process, 130)
    assert "the same command continues" in err
    assert "Traceback" not in err


def test_while_it_runs_it_can_be_read_but_not_written(long_job, cli):
    write(long_job | {"realizations": 10**5})
    process = start(*COMMAND)
    try:
        wait_for(lambda: runs_done("out.h5") > 0, process)
        assert "Unfinished" in cli("show", "out.h5").out
        assert "Unfinished" in cli("show", "out.h5", "--csv").err
        assert "Unfinished" in cli("plot", "out.h5").err
        assert "another epinet process" in cli(*COMMAND, "--force", status=2).err
        assert process.poll() is None
    finally:
        process.kill()
        process.communicate()


@pytest.mark.parametrize("room", [long(100), 450_000])
def test_a_full_disk_costs_no_finished_run(long_job, uninterrupted, room):
    """A limit on file size fails writes as a full disk does. The larger one lets all but the last save through."""
    epinet.run(long_job | {"realizations": 3}, "out.h5")
    write(long_job)
    room = min(room, uninterrupted.stat().st_size - 1000)
    _, err = finish(start(*COMMAND, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))), 1)
    assert "Make room" in err
    assert "Traceback" not in err
    assert runs_done("out.h5") >= 6
    finish(start(*COMMAND))
    assert_same_file("out.h5", uninterrupted)


@pytest.mark.parametrize("cut", [50, long(1), long(4000)])
def test_a_torn_journal_costs_only_its_last_record(long_job, uninterrupted, cut):
    write(long_job)
    process = start(*COMMAND)
    wait_for(lambda: runs_done("out.h5") > 700, process)
    process.kill()
    process.communicate()
    before, journal = runs_done("out.h5"), Path("out.h5.journal")
    journal.write_bytes(journal.read_bytes()[:-cut])
    assert runs_done("out.h5") < before
    epinet.run(long_job, "out.h5")
    assert_same_file("out.h5", uninterrupted)
