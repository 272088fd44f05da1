"""Jobs that are too large, and machines that are small, read-only or damaged."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, assert_same_file, finish, sirs, small_world, start, write

import epinet
from epinet.execution import machine, resources
from epinet.execution.plan import Plan

BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 60))
FINE = {"from": 0.001, "to": 1, "count": 1000}


@pytest.mark.parametrize(
    ("config", "message"),
    [
        pytest.param("# " + "x" * 2**21, "limit of 1 MB", id="size"),
        pytest.param("a: " + "[" * 10**5, "nested more than 20 deep", id="nesting"),
        pytest.param(BOMB, "Use fewer aliases", id="aliases"),
        ("a: &a [*a]", "no finished anchor"),
        (sirs(sweep={"p": {"from": 0, "to": 1, "step": 1e-9}}), "Use a larger step"),
        (sirs(sweep={"p": FINE, "q": FINE}), "Use fewer values"),
        (sirs(time={"measure": 10**9}), "Raise record.every"),
        (sirs(sweep={"p": FINE}, realizations=10**8), "lower record.series, realizations"),
        (sirs(network=small_world(10**9, 3)), "Make it smaller"),
    ],
)
def test_past_a_limit_the_refusal_says_what_to_change(cli, config, message):
    assert message in cli("run", write(config), status=2).err
    assert not Path("results").exists()


def test_workers_are_fitted_to_memory(cli, monkeypatch):
    config = sirs(network=small_world(10**5))
    needs = resources.estimate(Plan(epinet.load(config)))
    monkeypatch.setattr(resources, "usable_memory", lambda: needs.memory(2.5))
    assert "Using 2 of 4 workers" in cli("run", write(config), "--workers", 4, "--no-plot").err
    monkeypatch.setattr(resources, "usable_memory", lambda: needs.memory(0.5))
    assert "one run needs" in cli("run", "job.yaml", status=2).err


@pytest.mark.long
def test_a_damaged_or_unwritable_cache_only_costs_a_compile():
    write({"model": {"type": "sir_mixed", "population": 100}, "time": {"measure": 10}, "seed": 1})

    def messages(output, cache):
        return finish(start("run", "job.yaml", "--no-plot", "-o", output, env={"EPINET_CACHE_DIR": cache}))[1]

    assert "Compiling the sir_mixed model" in messages("cold.h5", "cache")
    assert "Compiling" not in messages("warm.h5", "cache")
    for path in Path("cache").glob("*/*"):
        path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    assert "Compiling" in messages("damaged.h5", "cache")
    assert "Compiling" in messages("unwritable.h5", "job.yaml/no folder can be here")
    for name in ("warm.h5", "damaged.h5", "unwritable.h5"):
        assert_same_file(name, "cold.h5")


@pytest.mark.parametrize(
    "arguments",
    [
        ["--help"],
        ["list"],
        ["run", "job.yaml"],
        ["run", "kuperman", "--set", "k=9999"],
        ["run", "kuperman", "--dry-run"],
    ],
)
def test_help_and_errors_need_no_numba(arguments):
    write(sirs(realisations=5))
    script = (
        f"import sys, epinet.cli; epinet.cli.dispatch({arguments}); print({{'numba', 'matplotlib'}} & {{*sys.modules}})"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.endswith("set()\n")


def test_importing_epinet_imports_nothing_heavy():
    script = "import sys, epinet; print({'numba', 'numpy', 'h5py', 'yaml'} & {*sys.modules}); epinet.theory"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"


def slow_sir(points):
    transitions = [{"from": "S", "to": "I", "by": "I", "rate": "beta"}, {"from": "I", "to": "R", "rate": 2e-6}]
    model = {"type": "compartments", "states": list("SIR"), "initial": {"I": 0.1}, "transitions": transitions}
    sweep = {"beta": {"from": 1e-6, "to": 2e-6, "count": points}}
    return write({"model": model | {"parameters": {"beta": 0}}, "network": small_world(), "sweep": sweep})


def test_series_that_outgrow_their_estimate_stop_the_job_early(cli):
    assert "Raise record.every to" in cli("run", slow_sir(400), status=2).err
    assert sum(path.stat().st_size for path in Path("results").iterdir()) < 10**6
    cli("run", "job.yaml", "--set", "every=1e5", "--force", "--no-plot")
    assert "cut off after 100,000 samples" in cli("run", slow_sir(2), "-o", "small.h5", "--no-plot").err


def test_the_disk_must_hold_three_copies(cli, monkeypatch):
    size = resources.estimate(Plan(epinet.load(sirs()))).file
    monkeypatch.setattr(resources, "free_disk", lambda path: 2.9 * size)
    assert "3 times that while it is written" in cli("run", write(sirs()), status=2).err
    monkeypatch.setattr(resources, "free_disk", lambda path: 3.1 * size)
    cli("run", "job.yaml", "--no-plot")


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job",
            {"job/cpu.max": "50000 100000", "job/memory.max": "4e9", "job/memory.current": "3.5e9"}
            | {"job/memory.stat": "inactive_file 5e8"},
        ),
        (
            "3:cpu,cpuacct:/job\n2:memory:/job",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "50000", "cpu,cpuacct/job/cpu.cfs_period_us": "100000"}
            | {"cpu,cpuacct/cpu.cfs_quota_us": "-1", "cpu,cpuacct/cpu.cfs_period_us": "100000"}
            | {"memory/job/memory.limit_in_bytes": "4e9", "memory/job/memory.usage_in_bytes": "3e9"},
        ),
        (
            "0::/job",
            {"job/cpu.max": "1 2", "job/memory.max": "max", "job/memory.high": "4e9", "job/memory.current": "3e9"},
        ),
        (
            "3:cpuacct,cpu:/job\n2:memory:/job",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "50000", "cpu,cpuacct/job/cpu.cfs_period_us": "100000"}
            | {"memory/job/memory.limit_in_bytes": "4e9", "memory/job/memory.usage_in_bytes": "3e9"},
        ),
    ],
    ids=["v2", "v1", "v2, with a soft limit", "v1, in another spelling"],
)
def test_a_control_groups_quota_and_use_are_counted(monkeypatch, tmp_path, membership, files):
    for name, text in (files | {"membership": membership}).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    monkeypatch.setattr(machine, "CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "MEMBERSHIPS", tmp_path / "membership")
    assert machine.usable_cores() == 1
    assert 1e9 < machine.usable_memory() <= 1e9 + machine.BASE_BYTES


def test_no_module_needs_posix():
    imported = re.compile(r"^\s*(import|from) (fcntl|resource|pwd|grp|termios)\b", re.M)
    assert [path for path in (ROOT / "epinet").rglob("*.py") if imported.search(path.read_text())] == []
