"""Files that are damaged, that cannot be read, or that others must not read."""

import errno
import fcntl
import random
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import FIXTURES, assert_same_file, long, runs_done, sirs, write

import epinet
from epinet.execution import schedule
from epinet.storage import hdf5
from epinet.storage.files import replacing

JOB = sirs(realizations=6)
JOURNAL = Path("out.h5.journal")


def numbers(path):
    result = epinet.open_result(path)
    return [result.config, result.labels, *(array.tobytes() for _, _, array in result.arrays())]


def flipped(path, flips):
    """The outcome of each flip of one bit: the numbers, or the refusal."""
    whole, rng = Path(path).read_bytes(), random.Random(1)
    for _ in range(flips):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        Path("flipped.h5").write_bytes(damaged)
        try:
            yield numbers("flipped.h5")
        except epinet.InputError as error:
            yield str(error)


@pytest.mark.parametrize("flips", [150, long(2000)])
def test_a_flipped_bit_gives_the_same_numbers_or_is_noticed(flips):
    epinet.run(sirs(sweep={"tau_i": [3, 4]}), "out.h5", graph=nx.karate_club_graph())
    right = numbers("out.h5")
    changed = [outcome for outcome in flipped("out.h5", flips) if outcome != right]
    assert changed
    assert [outcome for outcome in changed if "damaged" not in outcome] == []


def test_a_broken_heap_of_text_does_not_hang_the_reader():
    content = bytearray((FIXTURES / "format1_own.h5").read_bytes())
    first_object = content.index(b"GCOL") + 16
    content[first_object : first_object + 16] = bytes(16)
    Path("out.h5").write_bytes(content)
    with pytest.raises(epinet.InputError, match="damaged"):
        epinet.open_result("out.h5")


@pytest.mark.parametrize("source", ["new", "format1_sirs.h5"])
def test_numbers_that_hdf5_takes_for_sound_are_checked_too(source):
    epinet.run(JOB, "out.h5") if source == "new" else shutil.copy(FIXTURES / source, "out.h5")
    with hdf5.h5py.File("out.h5", "r+") as file:
        file["runs/sigma"][...] = np.zeros(file["runs/sigma"].shape)
    with pytest.raises(epinet.InputError, match="damaged"):
        epinet.open_result("out.h5")


@pytest.fixture
def journal_alone(monkeypatch):
    """All 12 runs are done, in a record each, but the disk was full at the last save."""
    write_file = hdf5.write

    def write_if_empty(path, tally, *rest):
        if tally.counts.any():
            raise OSError(errno.ENOSPC, "No space left on device")
        write_file(path, tally, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(schedule, "MAX_TASK_RUNS", 1)
        patch.setattr(hdf5, "write", write_if_empty)
        with pytest.raises(epinet.EpinetError, match="Make room"):
            epinet.run(JOB, "out.h5")
    return "run", write(JOB), "-o", "out.h5", "--no-plot"


def test_runs_in_the_journal_alone_are_not_called_complete(journal_alone, cli):
    shown = cli("show", "out.h5").out
    assert "The journal alone holds 12 runs" in shown
    assert "complete" not in shown
    cli(*journal_alone)
    assert "complete, 12 runs" in cli("show", "out.h5").out


@pytest.mark.parametrize("number", [errno.EIO, errno.ESTALE, errno.EACCES])
@pytest.mark.parametrize("name", ["out.h5", "out.h5.journal"])
def test_what_cannot_be_read_is_not_taken_for_empty(journal_alone, cli, monkeypatch, name, number):
    before, open_file = JOURNAL.read_bytes(), Path.open

    def failing(path, mode="r", *rest, **options):
        if path.name == name and "r" in mode:
            raise OSError(number, "simulated")
        return open_file(path, mode, *rest, **options)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", failing)
        for command in (("show", "out.h5"), journal_alone, (*journal_alone, "--force")):
            assert f"{name}: cannot be read" in cli(*command, status=2).err
    assert JOURNAL.read_bytes() == before


@pytest.mark.parametrize("place", [3, 35, 100, 20_000, -5])
def test_a_damaged_record_is_named_and_costs_only_itself(journal_alone, cli, place):
    content = bytearray(JOURNAL.read_bytes())
    content[place] ^= 16
    JOURNAL.write_bytes(content)
    assert "is damaged, or belongs to another result. 11 of its runs" in cli(*journal_alone).err
    epinet.run(JOB, "whole.h5")
    assert_same_file("out.h5", "whole.h5")


def test_a_journal_that_outlived_its_save_is_no_damage(journal_alone, cli):
    stale = JOURNAL.read_bytes()
    cli(*journal_alone)
    JOURNAL.write_bytes(stale)
    assert cli("show", "out.h5").err == ""
    assert runs_done("out.h5") == 12


def test_without_locks_it_warns_and_writers_share_no_temporary_file(cli, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with replacing(Path("out.h5")) as theirs:
        theirs.write_text("another writer's")
        assert "has no locks" in cli("run", write(JOB), "-o", "out.h5", "--no-plot").err
        assert theirs.read_text() == "another writer's"


def test_a_private_result_stays_private():
    epinet.run(sirs(), "out.h5")
    Path("out.h5").chmod(0o600)
    modes = set()
    epinet.run(JOB, "out.h5", progress=lambda *_: modes.add(JOURNAL.stat().st_mode & 0o777))
    assert modes == {Path("out.h5").stat().st_mode & 0o777} == {0o600}


def test_a_reader_that_holds_the_file_for_a_moment_only_delays_it(monkeypatch):
    """As on Windows, where an open file cannot be replaced."""
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "in use")] * 3

    def reluctant(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", reluctant)
    epinet.run(JOB, "out.h5")
    assert (runs_done("out.h5"), refusals) == (12, [])


def test_an_error_in_the_callers_callback_is_the_callers():
    def progress(share, done, runs):
        if done:
            raise FileNotFoundError("my own log")

    with pytest.raises(FileNotFoundError, match="my own log"):
        epinet.run(JOB, "out.h5", progress=progress)
    assert runs_done("out.h5") > 0


def test_a_loop_of_links_gets_a_message(cli):
    Path("out.h5").symlink_to("out.h5")
    for command in (("show", "out.h5"), ("run", write(JOB), "-o", "out.h5"), ("run", "out.h5")):
        assert "out.h5" in cli(*command, status=2).err
