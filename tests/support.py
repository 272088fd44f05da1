"""What several test files share."""

import csv
import io
import os
import subprocess
import sys
import time
from pathlib import Path

import h5py
import networkx as nx
import numpy as np
import pytest
import yaml

import epinet
from epinet.execution.single import network_of, single_job
from epinet.networks.own.library import Library

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
SLIPS = FIXTURES / "slips"  # configs and files with ordinary mistakes, and traps
STUDIES = FIXTURES / "studies"  # configs that were once answered wrongly
# Agreement is to this many standard errors: a right kernel fails one comparison in 16,000.
Z_LIMIT = 4
LAST_DIGITS = 1e-10  # the filter pauses 1e-12 of a time away from it, which shows in a fixed duration


def long(*values):
    """One set of a test's parameters, which is left to `make test-long`."""
    return pytest.param(*values, marks=pytest.mark.long)


def mostly_long(cases, *quick):
    """As a test's parameters. All but the `quick` ones are left to `make test-long`."""
    assert {*quick} <= {*cases}
    return [own if own in quick else long(own) for own in cases]


def seeds(quick, count):
    return mostly_long(range(count), *range(quick))


def small_world(n=200, k=2, p=0.3):
    return {"type": "watts_strogatz", "n": n, "k": k, "p": p}


def sirs(**changes):
    """A config that runs in milliseconds."""
    return {
        "model": {"type": "sirs", "source_fraction": 0.01},
        "network": small_world(),
        "time": {"transient": 10, "measure": 40},
        "sweep": {"p": [0.1, 0.5]},
        "realizations": 4,
        "seed": 1,
    } | changes


def write(config, name="job.yaml"):
    Path(name).write_text(config if isinstance(config, str) else yaml.safe_dump(config, sort_keys=False))
    return name


def run(model, network, realizations=1, **rest):
    """`network` is a config's section, a networkx graph, or None. Other tests have the other cores."""
    graph = network if isinstance(network, nx.Graph) else None
    config = {"model": model, "realizations": realizations, "seed": 1, **rest}
    return epinet.run(config | ({"network": network} if isinstance(network, dict) else {}), graph=graph, workers=1)


def adjacency(network, realization=0, seed=1):
    """Each node's neighbours, as the kernels see them."""
    experiment = epinet.load({"model": {"type": "structure"}, "network": network, "seed": seed})
    built = network_of(single_job(experiment, realization))
    offsets, neighbors = built.offsets, built.neighbors
    return [part.tolist() for part in np.split(neighbors[: offsets[-1]], offsets[1:-1])]


def graph_of(network, realization=0):
    return nx.from_dict_of_lists(dict(enumerate(adjacency(network, realization))))


def z_score(sample, other, pooled=False):
    """The difference of the means, in standard errors. `other` is a sample too, or an exact value.

    Two samples that should be of one distribution have a `pooled` variance: the smaller may lack a rare outcome.
    """
    sample, other = (np.atleast_1d(np.asarray(values, float)) for values in (sample, other))
    sample, other = sample[~np.isnan(sample)], other[~np.isnan(other)]
    assert len(sample), "no run has a value"
    assert len(other), "there is no value to compare with"
    variance = sum(values.var(ddof=1) / len(values) for values in (sample, other) if len(values) > 1)
    if pooled:
        squares = sum(values.var() * len(values) for values in (sample, other))
        variance = squares / (len(sample) + len(other) - 2) * (1 / len(sample) + 1 / len(other))
    difference = abs(sample.mean() - other.mean())
    return 0.0 if difference < LAST_DIGITS else difference / max(np.sqrt(variance), 1e-300)


def assert_agrees(sample, other):
    assert z_score(sample, other) < Z_LIMIT, (np.nanmean(sample), np.nanmean(other))


def arrays(path):
    """Every dataset in a result file."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update({name: item[()]}) if isinstance(item, h5py.Dataset) else None)
    return found


def assert_same_file(path, other):
    ours, theirs = arrays(path), arrays(other)
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_array_equal(ours[name], theirs[name], err_msg=name)


def csv_rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def start(*arguments, env=None, **options):
    """Starts the real command."""
    command = [sys.executable, "-m", "epinet", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | (env or {}), **pipes | options)


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()  # if it hangs
    assert process.returncode == status, err
    return out, err


def runs_done(path):
    return int(epinet.open_result(path).realizations.sum()) if Path(path).exists() else 0


def wait_for(condition, process=None):
    deadline = time.monotonic() + 120
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def read(content=None, name="net.txt", **options):
    """The network in a file, which is written first if `content` is given."""
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return Library().network({"path": str(name), "largest_component": False, **options})


def links_of(own):
    network = own.network
    labels, around = own.origin.labels, np.split(network.neighbors[: network.offsets[-1]], network.offsets[1:-1])
    return {frozenset((labels[node], labels[other])) for node, others in enumerate(around) for other in others}


def rule(source, target, **how):
    return {"from": source, "to": target, **how}


def own_model(states, transitions, **rest):
    return {"type": "compartments", "states": list(states), "transitions": transitions, **rest}


def sir(beta=0.3, gamma=1, cases=1, states="SIR", **rest):
    rules = [rule("S", "I", by="I", rate=beta), rule("I", "R", rate=gamma)]
    return own_model(states, rules, **{"initial_count": {"I": cases}, "method": "auto"} | rest)


def random_graph(n=1000, degree=10, **rest):
    return {"type": "erdos_renyi", "n": n, "mean_degree": degree, **rest}


TOWN = {
    "type": "file",
    "path": str(FIXTURES / "town/town_links.csv"),
    "nodes": str(FIXTURES / "town/town_people.csv"),
    "weight": "hours",
    "layer": "setting",
}
