"""A real Dask scheduler and worker processes, all on 127.0.0.1."""

import json
import os
import shutil
import socket
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from distributed import Client
from support import (
    ROOT,
    TOWN,
    assert_same_file,
    finish,
    long,
    own_model,
    rule,
    runs_done,
    sir,
    sirs,
    small_world,
    start,
    wait_for,
    write,
)

import epinet
from epinet.storage.store import read_tally

LOCAL = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.file, self.processes = folder, folder / "scheduler.json", []
        self.launch("scheduler", "--port", "0")
        wait_for(lambda: self.file.exists() and self.file.read_text().endswith("}"), self.processes[0])
        self.address = json.loads(self.file.read_text())["address"]

    def launch(self, role, *options, **environment):
        command = [sys.executable, "-m", "dask", role, *LOCAL, "--scheduler-file", self.file, *options]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, cwd=self.folder, env=os.environ | environment, **quiet))

    def add_workers(self, count, **environment):
        with Client(self.address, set_as_default=False) as client:
            present = len(client.nthreads())
            for _ in range(count):
                self.launch("worker", "--nthreads", "1", "--no-nanny", **environment)
            client.wait_for_workers(present + count, timeout=120)


@pytest.fixture
def cluster(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("cluster"))
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


@pytest.mark.long
def test_a_sweep_that_loses_a_worker_gives_the_local_numbers(long_job, cluster):
    config = long_job | {"realizations": 3000}
    epinet.run(config, "local.h5")
    cluster.add_workers(2)
    process = start("run", write(config), "-o", "out.h5", "--no-plot", "--scheduler", cluster.address)
    wait_for(lambda: runs_done("out.h5") > 500, process)
    cluster.processes[-1].kill()
    assert runs_done("out.h5") < 6000
    finish(process)
    assert_same_file("out.h5", "local.h5")
    assert not list(cluster.folder.rglob("*.h5*"))


def test_workers_need_no_access_to_the_network_file(cluster):
    Path("links.txt").write_text("".join(f"{i} {(i * i + 1) % 50}\n{i} {i + 1}\n" for i in range(50)))
    config = sirs(network={"type": "file", "path": "links.txt"}, sweep={"tau_i": [2, 4]})
    epinet.run(config, "local.h5")
    cluster.add_workers(1)

    def remove_the_file(*_):
        Path("links.txt").unlink(missing_ok=True)

    with Client(cluster.address, set_as_default=False) as client:
        client.run(os.chdir, "/")
    epinet.run(config, "out.h5", scheduler=str(cluster.file), progress=remove_the_file)
    assert_same_file("out.h5", "local.h5")


def test_a_worker_with_another_version_is_refused(cluster, cli, tmp_path):
    shutil.copytree(ROOT / "epinet", tmp_path / "other" / "epinet")
    (tmp_path / "other" / "epinet" / "version.py").write_text('__version__ = "0.0.1"\n')
    cluster.add_workers(1, PYTHONPATH=str(tmp_path / "other"))
    message = cli("run", write(sirs()), "--scheduler", cluster.address, status=2).err
    assert "epinet 0.0.1" in message
    assert f"epinet {epinet.__version__}" in message


def test_a_lost_scheduler_keeps_the_finished_runs(long_job, cluster):
    cluster.add_workers(1)
    config = long_job | {"realizations": 10**5}
    process = start("run", write(config), "-o", "out.h5", "--scheduler", cluster.address)
    wait_for(lambda: runs_done("out.h5") > 0, process)
    before = runs_done("out.h5")
    cluster.processes[0].kill()
    _, err = finish(process, 1)
    assert "is gone" in err
    assert "Traceback" not in err
    assert runs_done("out.h5") >= before


def test_an_unreachable_scheduler_gets_a_message(cli):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        assert "no Dask scheduler answered" in cli("run", write(sirs()), "--scheduler", address, status=2).err
    assert "neither a scheduler file" in cli("run", "job.yaml", "--scheduler", "absent.json", status=2).err
    assert not Path("results/job.h5").exists()


def test_an_adaptive_cluster_sees_the_waiting_work_and_a_script_hears_of_no_workers(cluster, long_job, monkeypatch):
    class Enough(Exception):
        pass

    def look(share, done, runs):
        if caught:
            targets.append(client.sync(client.scheduler.adaptive_target))
        if targets and (targets[-1] >= 4 or len(targets) > 100):
            raise Enough

    monkeypatch.setattr("epinet.execution.cluster._PATIENCE_SECONDS", 0.5)
    targets = []
    with Client(cluster.address, set_as_default=False) as client, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", epinet.EpinetWarning)
        with pytest.raises(Enough):
            epinet.run(long_job | {"realizations": 10**5}, scheduler=cluster.address, progress=look)
    assert "has had no workers" in str(caught[0].message)
    assert targets[-1] >= 4


def test_workers_get_all_parts_of_a_network(cluster):
    model = sir(0.1, 0.25, interventions={"x": {"start": 2, "scale": 0, "layer": "work", "where": {"age": "old"}}})
    config = {"model": model, "network": TOWN | {"directed": True}, "realizations": 50, "seed": 1}
    config["record"] = {"groups": "ward", "nodes": True}
    epinet.run(config, "local.h5")
    cluster.add_workers(1)
    epinet.run(config, "out.h5", scheduler=cluster.address)
    assert_same_file("out.h5", "local.h5")


def test_a_calibration_has_the_same_draws_on_a_cluster(cluster):
    epinet.calibrate("boarding_school", "local.h5", samples=50)
    cluster.add_workers(1)
    epinet.calibrate("boarding_school", "cluster.h5", samples=50, scheduler=cluster.address)
    assert_same_file("cluster.h5", "local.h5")


@pytest.mark.long
@pytest.mark.parametrize(("config", "samples"), [("boarding_school", 400), ("german_wave", 50)])
def test_a_calibration_has_the_same_draws_on_a_cluster_and_after_kills(cluster, config, samples):
    cluster.add_workers(2)
    command = "calibrate", config, "--samples", samples, "--no-plot", "-o"
    finish(start(*command, "local.h5", "--workers", 1))
    finish(start(*command, "cluster.h5", "--scheduler", cluster.address))
    for runs in (200, 700):
        process = start(*command, "killed.h5", "--workers", 2)
        wait_for(
            lambda runs=runs: Path("killed.h5").exists() and read_tally(Path("killed.h5")).counts.sum() > runs, process
        )
        process.kill()
        process.communicate()
    finish(start(*command, "killed.h5"))
    assert_same_file("cluster.h5", "local.h5")
    assert_same_file("killed.h5", "local.h5")


@pytest.mark.parametrize(
    "network",
    [
        small_world(),
        long({"type": "activity_driven", "n": 200, "m": 2, "activity": 0.5}),
        long({"type": "well_mixed", "places": {"a": 900, "b": 100}, "commuters": {"b": {"a": 50}}}),
    ],
    ids=["fixed links", "changing links", "places"],
)
def test_a_model_in_steps_with_own_observables_is_continued_on_a_cluster(cluster, network):
    rules = [rule("S", "I", by="I", rate=0.5), rule("I", "R", after=3)]
    config = {"model": own_model("SIR", rules, step=1, initial={"I": 0.05}), "network": network, "seed": 1}
    config |= {"observables": {"load": "total(I)"}, "statistics": {"ratio": "load / final_R"}, "realizations": 40}
    epinet.run(config, "local.h5")
    epinet.run(config | {"realizations": 15}, "out.h5")
    cluster.add_workers(1)
    epinet.run(config, "out.h5", scheduler=cluster.address)
    assert_same_file("out.h5", "local.h5")
