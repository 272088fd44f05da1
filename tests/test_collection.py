"""The tests run in several processes, and pytest refuses to start unless all of them find the same ones."""

import os
import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.long
def test_test_names_depend_on_neither_the_clock_nor_the_hash_seed():
    def names(hash_seed, clock):
        script = (
            f"import time, pytest; time.time = lambda: {clock}; "
            "raise SystemExit(pytest.main(['--collect-only', '--quiet', '-m', 'long or not long', "
            "'-p', 'no:cacheprovider']))"
        )
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, env=environment, text=True)
        return [line for line in printed.splitlines() if "::" in line]

    first = names("1", 1.5e9)
    assert any(name.startswith("tests/test_collection.py::") for name in first)
    assert names("2", 1.6e9) == first
