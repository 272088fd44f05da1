"""The cores, memory and disk that this process may use, within a container's or a batch job's limits."""

import contextlib
import functools
import itertools
import math
import os
import shutil
from pathlib import Path

import psutil

CONTROL_GROUPS = Path("/sys/fs/cgroup")
MEMBERSHIPS = Path("/proc/self/cgroup")
BASE_BYTES = 250 * 2**20  # Python, numba and matplotlib
# A group's limit and its use: in cgroup v2, where a job past memory.high all but stands still, and in v1.
_MEMORY_FILES = (
    ("memory.max", "memory.current"),
    ("memory.high", "memory.current"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes"),
)
_CPU_FILES = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))  # a quota and its period
_NO_LIMIT = 2**62  # as cgroup v1 writes it


@functools.cache
def _own_groups(root: Path, memberships: Path, file: str) -> list[Path]:
    """The control groups of this process that have such a file."""
    folders = {root}
    with contextlib.suppress(OSError):
        for line in memberships.read_text().splitlines():
            _, controller, group = line.split(":", 2)
            names = controller.split(",")  # a folder may have them in another order, or have only one
            for name in {*names, *map(",".join, itertools.permutations(names[:3]))}:
                own = root / name / group.lstrip("/")
                folders |= {own, *own.parents}
    return [folder for folder in folders if os.path.exists(folder / file)]


def _numbers(*paths: Path) -> list[float]:
    """All numbers in these files; none if one is missing or says "max"."""
    try:
        return [float(word) for path in paths for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


def _file_cache(group: Path) -> float:
    """The memory that the system gives back when it is needed."""
    try:
        statistics = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
    except (OSError, ValueError):
        return 0.0
    return sum(
        float(statistics.get(f"total_{key}", statistics.get(key, 0))) for key in ("active_file", "inactive_file")
    )


def usable_cores() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for files in _CPU_FILES:
        for group in _own_groups(CONTROL_GROUPS, MEMBERSHIPS, files[0]):
            if len(share := _numbers(*(group / file for file in files))) == 2 and share[0] > 0:
                limits.append(math.ceil(share[0] / share[1]))
    return min(limits)


def usable_memory() -> float:
    """What is free, and what this process holds already."""
    process = psutil.Process()
    free = [psutil.virtual_memory().available]
    for limit_file, use_file in _MEMORY_FILES:
        for group in _own_groups(CONTROL_GROUPS, MEMBERSHIPS, limit_file):
            if (limit := _numbers(group / limit_file)) and limit[0] < _NO_LIMIT:
                free.append(limit[0] - max(sum(_numbers(group / use_file)) - _file_cache(group), 0))
    if hasattr(process, "rlimit") and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
        free.append(address_space - process.memory_info().vms)
    return float(max(min(free), 0) + min(process.memory_info().rss, BASE_BYTES))


def free_disk(path: Path) -> int:
    return shutil.disk_usage(next(folder for folder in path.absolute().parents if os.path.exists(folder))).free
