"""Format 1, which did not describe itself. What its release knew of each model is frozen here."""

import io
import itertools
import math
import re
import zlib
from dataclasses import replace
from typing import Any

import h5py
import numpy as np
import yaml

from epinet.models.base import Outputs
from epinet.networks.origin import Origin
from epinet.storage.description import NO_ORIGIN, Description, sample_limits
from epinet.storage.result import StoredResult
from epinet.storage.tally import Piece

_SIR = "susceptible infected recovered"
_ENDEMIC = "survival extinction_time susceptible infected", _SIR, "susceptible infected"
# Observables and series in the order of a journal's columns, and the observables over survivors.
_MODELS = {
    "sirs": ("sigma infected period survival", f"{_SIR} sigma", "sigma infected period"),
    "sir_immunization": ("attack_rate peak_infected duration", f"{_SIR} ever_infected", ""),
    "sir_dynamic": ("attack_rate saturation_time peak_infected duration", f"{_SIR} ever_infected", ""),
    "sir_births": _ENDEMIC,
    "sir_mixed": _ENDEMIC,
    "percolation": ("outbreak giant", "", ""),
    "structure": ("clustering clustering_std path_length nodes edges components", "", ""),
}
_NETWORK_KEYS = ("path", "format", "columns", "header", "largest_component")


def _compartments(model: dict[str, Any]) -> Outputs:
    states, transitions = model["states"], model["transitions"]
    steps = {(t["from"], t["to"]) for t in transitions}
    while (onward := {(a, b) for a, b in steps if b in {source for source, _ in steps}}) != steps:
        steps = onward  # what is left in the end lies on a cycle, or leads to one
    infectious = next((t["by"] for t in transitions if "by" in t), states[-1])
    names = [f"{kind}_{state}" for kind in ("final", "peak", "mean") for state in states]
    headline = f"mean_{infectious}" if steps else f"final_{states[-1]}"
    return Outputs(dict.fromkeys([*names, "survival"], ""), states, headline, can_die_out=bool(steps))


def _outputs(file: h5py.File, model: dict[str, Any]) -> Outputs:
    if model["type"] == "compartments":
        outputs = _compartments(model)
    else:
        names, series, over_survivors = (words.split() for words in _MODELS[model["type"]])
        outputs = Outputs(dict.fromkeys(names, ""), series, names[0], over_survivors, bool(over_survivors))
    return replace(outputs, observables={name: file[name].attrs["long_name"] for name in outputs.observables})


def _entries(config: dict[str, Any]) -> dict[str, list[dict[str, Any]]]:
    """For each axis, the settings that each of its entries changes."""

    def changes(axis: str, entry: Any) -> dict[str, Any]:
        fields = entry if isinstance(entry, dict) else {"value": entry}
        return {axis if key == "value" else key: value for key, value in fields.items()}

    return {axis: [changes(axis, entry) for entry in entries] for axis, entries in config.get("sweep", {}).items()}


def _origins(file: h5py.File) -> list[Origin]:
    groups = [file["network"]] if "network" in file else []
    while groups and str(len(groups) + 1) in groups[0]:
        groups.append(groups[0][str(len(groups) + 1)])
    origins = []
    for group in groups:
        path, sha256, summary = (group.attrs[key] for key in ("path", "sha256", "summary"))
        links = re.findall(r"nodes, ([\d,]+) link", summary)[-1]
        origins.append(Origin(path, sha256, summary, list(group["labels"].asstr()[()]), int(links.replace(",", ""))))
    return origins


def describe(file: h5py.File, name: str) -> Description:
    text = file.attrs["config"]
    if zlib.crc32(text.encode()) != file.attrs["config_crc32"]:
        raise ValueError("its config does not match its checksum")
    config = yaml.safe_load(text)
    entries, outputs, origins = _entries(config), _outputs(file, config["model"]), _origins(file)
    fixed = {"realizations": config["realizations"], **config.get("time", {}), **config.get("network", {})}
    points = [
        fixed | {key: value for change in changes for key, value in change.items()}
        for changes in itertools.product(*entries.values())
    ]
    horizons = np.array([point.get("transient", 0) + point.get("measure", math.inf) for point in points], float)
    networks: dict[str, int] = {}  # they were stored in the order in which the points first use them
    origin_of = [networks.setdefault(repr([*map(point.get, _NETWORK_KEYS)]), len(networks)) for point in points]
    return Description(
        name=name,
        title=config.get("title", ""),
        seed=config["seed"],
        config=text,
        model=config["model"]["type"],
        outputs=outputs,
        axes={axis: [change[axis] for change in changes] for axis, changes in entries.items()},
        keep=config["record"]["series"],
        every=config["record"]["every"],
        timed="measure" in points[0],
        wanted=np.array([point["realizations"] for point in points]),
        limits=sample_limits(horizons, config["record"]["every"], outputs),
        nodes=file["resume/nodes"][()].reshape(len(points)),
        origins=origins,
        origin_of=np.array(origin_of) if origins else np.full(len(points), NO_ORIGIN),
        methods=["pools"] * len(points) if config["model"]["type"] == "compartments" else [],
    )


def cross_check(file: h5py.File, result: StoredResult) -> None:
    """It has no checksums of whole arrays. But it holds the averages beside the runs, and the two must agree."""
    for path, _, array in result.arrays():
        if array.dtype.kind in "if" and not np.allclose(file[path][()], array, rtol=1e-9, atol=1e-13, equal_nan=True):
            raise ValueError(f"/{path} does not fit the runs")


def decode_piece(payload: bytes) -> Piece:
    stream, arrays = io.BytesIO(payload), []
    while stream.tell() < len(payload):
        arrays.append(np.load(stream, allow_pickle=False))
    points, realizations, values, summed_points, samples, sums, kept_runs, *kept = arrays
    return Piece(points, realizations, values, summed_points, samples, sums, kept_runs, kept)
