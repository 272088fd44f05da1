"""What a job needs, and whether the machine has it, so that a job which cannot fit is refused at once."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.execution.building import networks_at_once
from epinet.execution.machine import BASE_BYTES, free_disk, usable_memory
from epinet.execution.observing import most_samples
from epinet.execution.plan import Group, Plan
from epinet.networks.base import Size
from epinet.networks.record import Network

log = logging.getLogger("epinet")
MAX_FILE_BYTES = 50e9
TYPICAL_DURATION = 500  # of a run that ends by itself
_CUT_OFF_BYTES = 1e9  # series that are cut off are not worth more than this
_COPIES_OF_OWN = 8  # while a realization shuffles its contacts, or adds layers to it
_COPIES_ON_DISK = 3  # at the peak: the file as last written, its journal, and the new file


def in_bytes(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1)) // 3), 1), 5)
    return f"{size / 1000**power:.3g} {' kMGTP'[power]}B".replace("1e+03", "1000")


def _network_bytes(size: Size) -> int:
    return 4 * size.nodes + 8 * size.links


def _own_bytes(network: Network) -> int:
    parts = [*vars(network).values(), *(network.contacts or ())]
    return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))


def _worker_bytes(plan: Plan, group: Group) -> int:
    blueprint, total = group.blueprint, 0

    def count(length: int, dtype: Any) -> Array:
        nonlocal total
        total += int(length) * np.dtype(dtype).itemsize
        return np.empty(0, dtype)

    if blueprint and group.stage.own:
        total += _COPIES_OF_OWN * _own_bytes(group.stage.own.network)
    if blueprint and blueprint.type != "shuffled":
        for part in blueprint.layers.values() or [blueprint]:
            part.generator.workspace(count, part.size, part.values)
        total += _network_bytes(group.size) * (2 if blueprint.layers else networks_at_once(group.size))
    timing = plan.timing[group.points]
    group.engine.workspace(count, group.size, plan.values_of(group.points), float((timing[:, 1] - timing[:, 0]).max()))
    numbers = plan.observing.numbers([plan.numbers[point] for point in group.points])
    plan.observing.new_sampler(count, group.size.nodes, most_samples(timing, numbers))
    return total


@dataclass(frozen=True)
class Needs:
    file: float
    shared: float  # memory, whatever the number of workers
    per_worker: float

    def memory(self, workers: int) -> float:
        return self.shared + workers * self.per_worker


def estimate(plan: Plan, samples: float | None = None) -> Needs:
    """`samples` is the length of the series, if runs that end by themselves have shown it."""
    experiment, points = plan.experiment, len(plan.wanted)
    if samples is None:
        samples = min(float(plan.limits.max()), math.inf if plan.timed else TYPICAL_DURATION / experiment.every)
    outputs, kept = plan.outputs, min(experiment.keep, plan.wanted.max())
    runs = 8.0 * points * plan.wanted.max() * outputs.width
    one_series = 8.0 * samples * len(outputs.columns)
    series = points * (2 * one_series + kept * 8.0 * samples * len(outputs.series))
    totals = 8.0 * points * sum(outputs.totals.values())
    file = runs + series + 2 * totals + 4 * plan.wanted.max() + 50_000
    own = sum(map(_own_bytes, {group.stage.own.network for group in plan.groups if group.stage.own}))
    largest = sorted(plan.groups, key=lambda group: sum(group.size))[-20:]
    for group in largest:
        group.worker_bytes = group.worker_bytes or _worker_bytes(plan, group)
    per_worker = max(group.worker_bytes for group in largest) + 4 * one_series + 4 * totals
    return Needs(file, BASE_BYTES + own + 1.2 * runs + 1.5 * series + 2 * totals, per_worker)


def _memory_for(plan: Plan) -> float:
    plan.usable_memory = plan.usable_memory or usable_memory()
    return plan.usable_memory


def fit_workers(plan: Plan, needs: Needs, workers: int) -> int:
    """As many of the workers as fit in memory. With 0 workers, only the result has to fit."""
    available, where = _memory_for(plan), plan.experiment.places[""].source
    remedy = (
        "Leave out record.nodes, or lower"
        if plan.experiment.by_node
        else "Raise record.every, or lower record.series, realizations or"
    )
    if needs.file > MAX_FILE_BYTES or needs.memory(0) > max(available, 2 * BASE_BYTES):
        raise InputError(
            f"{where}: the result would take {in_bytes(needs.file)} on disk and {in_bytes(needs.shared)} of memory; "
            f"the limits are {in_bytes(MAX_FILE_BYTES)} and the {in_bytes(available)} available. {remedy} "
            "the number of sweep points."
        )
    if workers and needs.memory(1) > available:
        raise InputError(
            f"{where}: one run needs {in_bytes(needs.memory(1))} of memory, and {in_bytes(available)} is available. "
            "Use a smaller network (lower n, side or the degree), or a larger machine."
        )
    fitting = min(workers, int((available - needs.shared) // max(needs.per_worker, 1))) if workers else 0
    if fitting < workers:
        log.warning("Using %d of %d workers: each needs %s of memory.", fitting, workers, in_bytes(needs.per_worker))
    return fitting


def _disk_room(output: Path) -> float:
    """The largest result that can be written. One that is there already counts as its first copy."""
    present = output.stat().st_size if output.is_file() else 0
    return (free_disk(output) + present) / _COPIES_ON_DISK


def check_disk(needs: Needs, output: Path) -> None:
    if needs.file > _disk_room(output):
        raise InputError(
            f"{output}: the result takes about {in_bytes(needs.file)}, and {_COPIES_ON_DISK} times that while it is "
            f"written. The disk has {in_bytes(free_disk(output))} free. Free some space, choose another place with -o, "
            "or raise record.every."
        )


def affordable_samples(plan: Plan, workers: int, output: Path | None) -> int:
    """How long the series of runs that end by themselves may grow, which nobody knows before they run."""
    limit = int(plan.limits.max())
    if plan.timed or not limit:
        return limit
    least, most = estimate(plan, 0), estimate(plan, limit)
    file_room = min(MAX_FILE_BYTES, _disk_room(output) if output else math.inf) - least.file
    memory_room = _memory_for(plan) - least.memory(workers)
    share = min(file_room / (most.file - least.file), memory_room / (most.memory(workers) - least.memory(workers)))
    estimated = min(limit, int(TYPICAL_DURATION / plan.experiment.every))  # these have been found to fit
    return max(estimated, min(int(share * limit), limit - (most.file > _CUT_OFF_BYTES)))
