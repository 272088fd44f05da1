"""A few runs of a plan, timed, to tell how long all of them will take."""

import threading

import numpy as np

from epinet.compiled.control import HAND_IN, PROGRESS, STOP, new_control
from epinet.execution.plan import Plan
from epinet.execution.schedule import Schedule
from epinet.execution.task import execute
from epinet.storage.tally import Tally

_POINTS, _RUNS = 5, 1000  # the most that are tried
_SECONDS, _LONGEST = 0.3, 1.5  # at each point: after which no run begins, and after which one is cut off
_FEW_RUNS = 10  # which may all have been small outbreaks
_UNFINISHED = 30  # how much longer a run may take that was cut off, and could not say how far it was


def _seconds_a_run(schedule: Schedule, point: int) -> tuple[float, float]:
    """The least and the most to expect."""
    plan, control, progress = schedule.plan, new_control(), list[float]()
    group = next(group for group in plan.groups if point in group.points)
    count = 1 if plan.draws_networks(plan.draws.values) else min(int(plan.wanted[point]), _RUNS)
    job = schedule.job(group, np.full(count, point), np.arange(count), {})

    def cut_off() -> None:
        progress.append(control[PROGRESS] / 1e6)
        control[STOP] = 1

    def start_timers() -> None:
        control[HAND_IN] = 0  # compiling may have used up the task's own time
        for timer in timers:
            timer.start()

    timers = [threading.Timer(_SECONDS, control.__setitem__, (HAND_IN, 1)), threading.Timer(_LONGEST, cut_off)]
    try:
        outcome = execute(job.task, job.network, control, when_ready=start_timers)
    finally:
        for timer in timers:
            timer.cancel()
    if done := len(outcome.piece.points):
        is_sure = done >= min(_FEW_RUNS, plan.wanted[point]) and not progress
        return outcome.seconds / done / (1.5 if is_sure else 3), outcome.seconds / done * (2 if is_sure else 5)
    estimate = max(outcome.seconds / (progress[0] or 1), 0 if progress[0] else plan.seconds[point])
    return max(outcome.seconds, estimate / 5), estimate * (5 if progress[0] else _UNFINISHED)


def seconds_of(plan: Plan, workers: int) -> tuple[float, float]:
    """The least and the most to expect. Each rough cost is corrected by that of the nearest point that is tried."""
    points = np.arange(len(plan.wanted))
    tried = np.unique(np.linspace(0, points[-1], _POINTS).round().astype(int))
    schedule = Schedule(plan, Tally(plan.describe()))
    slowness = np.array([_seconds_a_run(schedule, point) for point in tried]) / plan.seconds[tried, None]
    by_run = slowness[abs(points[:, None] - tried).argmin(axis=1)] * plan.seconds[:, None]
    low, high = np.maximum(plan.wanted @ by_run / workers, by_run.max(axis=0)).tolist()
    return low, high
