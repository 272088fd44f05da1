from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from epinet.cli import dispatch

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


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
