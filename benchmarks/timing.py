"""How each side of a benchmark is timed. A side is a function of the repeat's number, giving (seconds, outcome)."""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import plain
import yaml

import epinet
from epinet.compiled.control import new_control
from epinet.execution import task as tasks
from epinet.execution.single import network_of, single_job

tasks.HAND_IN_SECONDS = 3600  # or a slow side would stop early, and do other runs than the quick one
REPEATS = 7
RELEASE = "epinet 0.3.0"
HERE = Path(__file__).parent
BASELINE = HERE.parent / ".baseline"
PEER_PYTHONS = [
    *(HERE.parent / f".venv-{name}/bin/python" for name in ("peers", "particles")),
    Path("/usr/bin/python3"),
]


def config_of(model, network, **rest):
    return {"model": model, "network": network, "seed": 1, "record": {"series": 0}, **rest}


def experiment(model, network, **rest):
    return epinet.load(config_of(model, network, **rest))


def adjacency(config):
    network = network_of(single_job(config))
    return network.offsets, network.neighbors


def kernel_side(config, observable, runs=1, with_network=False):
    """Seconds per run of epinet's whole task: buffers, the kernel and the summing of its series."""
    job = single_job(config)
    task, own = job.task, job.network
    if not with_network:
        task, own = replace(task, blueprint=None), network_of(job)
    column = list(config.model.observables).index(observable)

    def side(repeat):
        numbers, first = np.arange(repeat * runs, (repeat + 1) * runs), np.zeros(runs, np.int64)
        by_run = {"rows": first, "value_rows": first, "realizations": numbers, "networks": numbers}
        batch = replace(
            task, runs=task.runs._replace(**{key: by_run[key] for key in by_run.keys() & task.runs._fields})
        )
        outcome = tasks.execute(batch, own, new_control())
        values = outcome.piece.values[:, column]
        values = values[~np.isnan(values)]  # a run that died out is short, and its time is charged to the others
        return outcome.seconds / len(values), values.mean()

    return side


def call_side(config, observable, calls):
    """Seconds per call of `epinet.run`, from a dictionary."""
    plain = yaml.safe_load(config.to_yaml())

    def side(repeat):
        began = time.perf_counter()
        outcomes = [float(epinet.run(plain | {"seed": seed}).mean(observable)) for seed in range(calls)]
        return (time.perf_counter() - began) / calls, np.mean(outcomes)

    return side


def against_release(make_side, config, *arguments, repeats=REPEATS, fastest=False):
    """The release runs in a process of its own, which takes turns with this one.

    The outcomes must be the same, unless this side has `method: fastest`.
    """
    ours = epinet.load(config, set={"method": "fastest"} if fastest else None)
    command = [sys.executable, HERE / "released.py", json.dumps([make_side.__name__, config, *arguments])]
    environment = os.environ | {"PYTHONPATH": str(BASELINE)}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment) as other:

        def released(repeat):
            print(repeat, file=other.stdin, flush=True)
            return tuple(json.loads(other.stdout.readline()))

        released(0)
        own, (label, theirs) = against(make_side(ours, *arguments), released, RELEASE, repeats)
    are_same = [outcome for _, outcome in own] == [outcome for _, outcome in theirs]
    assert fastest or are_same, "a seed's numbers have changed"
    return own, (label, theirs)


def plain_side(function, *arguments, runs=1):
    def side(repeat):
        if not function.signatures:
            function.compile(tuple(function.typeof_pyval(argument) for argument in arguments))
        plain.seed(repeat)
        began = time.perf_counter()
        outcomes = [function(*arguments) for _ in range(runs)]
        return (time.perf_counter() - began) / runs, np.mean(outcomes)

    return side


def save_links(config, folder):
    offsets, neighbors = adjacency(config)
    ends = np.column_stack([np.repeat(np.arange(len(offsets) - 1), np.diff(offsets)), neighbors[: offsets[-1]]])
    np.save(path := Path(folder) / "links.npy", ends[ends[:, 0] < ends[:, 1]])
    return str(path)


def peer(name, repeats, **arguments):
    """The peer's version and its repeats, or None if no environment has it."""
    for python in filter(Path.exists, PEER_PYTHONS):
        command = [python, HERE / "peers.py", name, str(repeats), json.dumps(arguments)]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"OMP_NUM_THREADS": "1"})
        if done.returncode == 0:
            return json.loads(done.stdout.splitlines()[-1])
        if done.returncode != 3 and "No module named" not in done.stderr:
            raise RuntimeError(f"{name} failed:\n{done.stderr}")
    return None


def command(*arguments, **environment):
    """The wall time and the peak memory in MB of one epinet command."""
    # The child reports its own peak: what the system tells a parent includes the parent's size at the fork.
    script = (
        "import re, sys; from epinet.cli import dispatch; code = dispatch(sys.argv[1:]);"
        "print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1], flush=True);"
        "import os; os._exit(code)"
    )
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment,  # as an installed package starts
        check=True,
    )
    return time.perf_counter() - began, int(done.stdout.split()[-1]) * 1024 / 1e6


def against(ours, theirs, label, repeats=REPEATS):
    """The two sides take turns, so that a slow spell of the machine hits both."""
    ours(0)
    pairs = [(ours(repeat), theirs(repeat)) for repeat in range(repeats)]
    return [pair[0] for pair in pairs], (label, [pair[1] for pair in pairs])


def against_peer(ours, label, name, repeats=REPEATS, **arguments):
    ours(0)
    own, answer = [ours(repeat) for repeat in range(REPEATS)], peer(name, repeats, **arguments)
    return own, (f"{label} {answer[0]}", answer[1]) if answer else (label, None)
