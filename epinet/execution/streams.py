"""Which random stream a network and a run get. A change here changes every seed's numbers."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config import first_release
from epinet.config.experiment import Experiment
from epinet.inputs.parameters import Parameter, Settings


def stream_key(seed: int, purpose: str, settings: Settings) -> Array:
    """Four words that depend on these and nothing else. A kernel joins the realization number to them."""
    text = json.dumps([str(seed), purpose, settings], sort_keys=True)
    entropy = np.frombuffer(hashlib.sha256(text.encode()).digest(), "<u4")
    return np.random.SeedSequence(entropy).generate_state(4, np.uint64).view(np.int64)


def _deciding(owner: str, parameters: Iterable[Parameter], point: Settings) -> dict[str, Any]:
    """The values that go into a key. A parameter can be added without moving any stream: its default is left out."""
    return {
        ".".join(p.path[2:] if p.path[1] == "parameters" else p.path[1:]): point[p.name]
        for p in parameters
        if p.name in point and p.kind != "file" and (point[p.name] != p.default or first_release.had(owner, p.name))
    }


def _network_of(experiment: Experiment, point: Settings) -> tuple[str | None, dict[str, Any]]:
    if network := experiment.network:
        return network.name, _deciding(network.name, network.parameters, point)
    population = experiment.model.population
    return None, {population: point[population]}


def network_key(experiment: Experiment, point: Settings) -> Array:
    name, settings = _network_of(experiment, point)
    return stream_key(experiment.seed or 0, f"network {name or ''}", settings)


def run_key(experiment: Experiment, point: Settings, own_digest: str | None) -> Array:
    """Time is left out, so that a longer run starts with the shorter one. An own network counts by its digest."""
    model = experiment.model
    own = _deciding(model.name, (p for p in model.parameters if ".".join(p.path[1:]) not in model.same_stream), point)
    network = own_digest or _network_of(experiment, point)
    return stream_key(experiment.seed or 0, f"run {model.name}", {"model": own, "network": network})
