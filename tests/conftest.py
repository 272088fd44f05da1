import gc
import math
import os
import time
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from support import sirs, small_world

import epinet
from epinet.cli import dispatch
from epinet.models.compartments import model

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that a test starts would read all the source anew
gc.set_threshold(100_000)  # as the command does: compiling makes many objects and little garbage


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and checks its exit status."""

    def call(*arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(dispatch(list(map(str, arguments))), *capsys.readouterr())
        assert outcome.status == status, outcome
        return outcome

    return call


@pytest.fixture
def always_direct(monkeypatch):
    """`method: fastest` takes `direct` for all that it can run, whatever that costs."""
    monkeypatch.setattr(model, "direct_pays", lambda *arguments: True)
    monkeypatch.setattr(model, "wastes_firings", lambda *arguments: False)


@pytest.fixture(scope="session")
def long_job():
    """4000 runs that keep a core busy for 6 seconds or more on any processor: time enough to interrupt them."""

    def job(stretch, realizations):
        times = {"time": {"measure": 400 * stretch}, "record": {"series": 3, "every": stretch}}
        return sirs(network=small_world(5000, 3), realizations=realizations, **times)

    epinet.run(job(1, 1), workers=1)  # compiles
    began = time.process_time()
    epinet.run(job(1, 200), workers=1)
    return job(math.ceil(6 / (10 * (time.process_time() - began))), 2000)
