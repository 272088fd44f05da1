"""What a job needs and what the machine has, so that a job which cannot fit is refused at once."""

import contextlib
import logging
import math
import os
import resource
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.execution.plan import Group, Plan
from epinet.execution.task import networks_at_once

log = logging.getLogger("epinet")
BASE_BYTES = 250 * 2**20  # Python, numba and matplotlib
MAX_FILE_BYTES = 50e9
_TYPICAL_DURATION = 500  # of a run that ends by itself


def in_bytes(size: float) -> str:
    power = min(max(int(math.log10(max(size, 1)) // 3), 1), 5)
    return f"{size / 1000**power:.3g} {' kMGTP'[power]}B".replace("1e+03", "1000")


def _control_group_numbers(*names: str) -> list[list[float]]:
    """The numbers in the named files of this process's control groups: a container's or a SLURM job's limits."""
    folders = {Path("/sys/fs/cgroup")}
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, group = line.split(":", 2)
            own = Path("/sys/fs/cgroup", controller, group.lstrip("/"))
            folders |= {own, *own.parents}
    found = []
    for path in (folder / name for folder in folders for name in names):
        with contextlib.suppress(OSError, ValueError):  # "max" is no limit
            found.append([float(word) for word in path.read_text().split()])
    return found


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(math.ceil(quota / period) for quota, period in _control_group_numbers("cpu.max"))])


def usable_memory() -> float:
    limits = [psutil.virtual_memory().available]
    limits += [numbers[0] for numbers in _control_group_numbers("memory.max", "memory.limit_in_bytes")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space - psutil.Process().memory_info().vms + BASE_BYTES)
    return float(min(limits))


def _worker_bytes(plan: Plan, group: Group) -> int:
    experiment, size, total = plan.experiment, group.size, 0

    def count(length: int, dtype: Any) -> Array:
        nonlocal total
        total += int(length) * np.dtype(dtype).itemsize
        return np.empty(0, dtype)

    if generator := experiment.network and experiment.network.generator:
        generator.workspace(count, size, np.array(generator.values(group.settings), float))
        total += networks_at_once(size) * (4 * size.nodes + 8 * size.links)
    timing = plan.timing[group.points]
    experiment.model.workspace(count, size, plan.values[group.points], float((timing[:, 1] - timing[:, 0]).max()))
    return total


@dataclass(frozen=True)
class Needs:
    file: float
    shared: float  # memory, whatever the number of workers
    per_worker: float

    def memory(self, workers: int) -> float:
        return self.shared + workers * self.per_worker


def estimate(plan: Plan) -> Needs:
    experiment, points = plan.experiment, len(plan.wanted)
    samples = float(plan.limits.max())
    if math.isinf(plan.timing[0, 1]):
        samples = min(samples, _TYPICAL_DURATION / experiment.every)
    runs = 8.0 * points * plan.wanted.max() * len(experiment.model.observables)
    one_series = 8.0 * samples * len(experiment.model.series)
    kept = min(experiment.keep, plan.wanted.max())
    file = runs + points * one_series * (2 + kept) + 4 * plan.wanted.max() + 50_000
    own = sum(4 * group.size.nodes + 8 * group.size.links for group in plan.groups if group.own)
    largest = sorted(plan.groups, key=lambda group: sum(group.size))[-20:]
    per_worker = max(_worker_bytes(plan, group) for group in largest) + 4 * one_series
    return Needs(file, BASE_BYTES + own + 1.2 * runs + 1.5 * points * one_series * (2 + kept), per_worker)


def fit_workers(plan: Plan, needs: Needs, workers: int) -> int:
    """As many of the workers as fit in memory. With 0 workers, only the result has to fit."""
    available, where = usable_memory(), plan.experiment.places[""].source
    if needs.file > MAX_FILE_BYTES or needs.memory(0) > max(available, 2 * BASE_BYTES):
        raise InputError(
            f"{where}: the result would take {in_bytes(needs.file)} on disk and {in_bytes(needs.shared)} of memory; "
            f"the limits are {in_bytes(MAX_FILE_BYTES)} and the {in_bytes(available)} available. Raise record.every, "
            "or lower record.series, realizations or the number of sweep points."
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


def check_disk(needs: Needs, output: Path) -> None:
    folder = next(parent for parent in output.absolute().parents if os.path.exists(parent))
    if needs.file > (free := shutil.disk_usage(folder).free):
        raise InputError(
            f"{output}: the result needs about {in_bytes(needs.file)}, and the disk has {in_bytes(free)} free. "
            "Free some space, choose another place with -o, or raise record.every."
        )
