"""Cutting the unfinished runs into tasks: the longest first, and short ones many at a time."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.execution.plan import Group, Plan
from epinet.execution.task import BY_RUN, Outcome, Runs, Task
from epinet.networks.record import Network
from epinet.storage.tally import Tally, series_scale

TASK_SECONDS = 0.4
MIN_TASK_SECONDS = 0.02
MAX_TASK_RUNS = 2**15
_MAX_DRAWN_RUNS = 2**10  # each has a row of values, which takes Python a while


@dataclass(frozen=True, eq=False)
class Job:
    """A task, with what only the scheduler needs to know about it."""

    task: Task
    group: Group

    @property
    def network(self) -> Network | None:
        """The user's own network, if the task runs on one."""
        own = self.group.stage.own
        return own.network if own else None


class Schedule:
    """Work is counted in the plan's estimated seconds. Measured speeds only decide how large tasks are."""

    def __init__(self, plan: Plan, tally: Tally, affordable_samples: int | None = None) -> None:
        self.plan, self.tally = plan, tally
        self._affordable_samples = int(plan.limits.max()) if affordable_samples is None else affordable_samples
        self.total = float(plan.seconds @ plan.wanted)
        self.done = float(plan.seconds @ tally.counts)
        self.slots = 1  # how many tasks run at once
        self._uncut = self.total - self.done
        self._slowness: dict[int, float] = {}  # measured over estimated time, by group; the latest under 0
        self._returned: deque[Job] = deque()
        self._new = self._cut()

    def take(self) -> Job | None:
        return self._returned.popleft() if self._returned else next(self._new, None)

    def finish(self, job: Job, outcome: Outcome) -> None:
        """Learn from a finished job, and take back the runs that it did not get to."""
        runs, count = job.task.runs, len(outcome.piece.points)
        estimate = float(self.plan.seconds[outcome.piece.points].sum())
        self.done += estimate
        if count:
            self._slowness[0] = self._slowness[id(job.group.points)] = outcome.seconds / estimate
        rest = np.arange(count, len(runs.rows))
        for part in np.array_split(rest, min(len(rest), self.slots)) if len(rest) else ():
            left = runs._replace(**{name: getattr(runs, name)[part] for name in BY_RUN})
            self._returned.append(Job(replace(job.task, runs=left), job.group))

    def _budget(self, group: Group) -> float:
        """The estimated seconds to put in the next task. Tasks shrink near the end, to finish together."""
        slowness = self._slowness.get(id(group.points), self._slowness.get(0, 1.0))
        seconds = min(TASK_SECONDS, self._uncut * slowness / (2 * self.slots))
        return max(seconds, MIN_TASK_SECONDS) / slowness

    def _cut(self) -> Iterator[Job]:
        plan = self.plan
        most_runs = _MAX_DRAWN_RUNS if plan.draws.values else MAX_TASK_RUNS
        most_realizations = 1 if plan.draws_networks(plan.draws.values) else most_runs
        for group in sorted(plan.groups, key=lambda group: -plan.seconds[group.points].max()):
            points = np.array(group.points)
            wanted, seconds = plan.wanted[points], plan.seconds[points]
            keys: dict[int, Array] = {}
            first = int(self.tally.finished[points].all(axis=0).argmin())
            while first < wanted.max():
                count = int(min(self._budget(group) / seconds.sum(), most_runs / len(points), most_realizations))
                block = np.arange(first, min(first + max(count, 1), wanted.max()))
                open_runs = ~self.tally.finished[points, first : first + len(block)] & (block < wanted[:, None])
                offsets, rows = np.nonzero(open_runs.T)
                first += len(block)
                while len(rows):  # one realization of all points may be too much for one task
                    fitting = np.searchsorted(np.cumsum(seconds[rows]), self._budget(group), "right")
                    size = len(rows) if count else min(max(int(fitting), 1), MAX_TASK_RUNS)
                    self._uncut -= seconds[rows[:size]].sum()
                    yield self.job(group, points[rows[:size]], block[offsets[:size]], keys)
                    offsets, rows = offsets[size:], rows[size:]

    def _drawn(self, group: Group, run_points: Array, realizations: Array) -> tuple[Group, Array, list[list[float]]]:
        """Each run's values and numbers. If networks are drawn, the runs are of one realization, with its own group."""
        plan, draws, rows = self.plan, self.plan.draws, list[list[float]]()
        last: Any = None
        numbers = []
        for point, realization in zip(run_points.tolist(), realizations.tolist(), strict=True):
            if (asked := (point, draws.at(realization))) != last:  # a posterior repeats its draws
                (stage, set_up), last = plan.set_up_with(*asked), asked
                own_numbers = plan.numbers_with(*asked, stage)
            rows.append(set_up.values)
            numbers.append(own_numbers)
        values = np.array(rows, float)
        group = group if stage is group.stage else Group(stage, set_up.engine, group.points)
        return group, values if draws.tails is None else np.hstack([values, draws.tails[realizations]]), numbers

    def job(self, group: Group, run_points: Array, realizations: Array, keys: dict[int, Array]) -> Job:
        plan, experiment, draws = self.plan, self.plan.experiment, self.plan.draws
        points, rows = np.unique(run_points, return_inverse=True)
        keys |= {point: plan.run_key(group, point) for point in points.tolist() if point not in keys}
        values, value_rows = plan.values_of(points.tolist()), rows
        numbers = [plan.numbers[point] for point in points.tolist()]
        if draws.values:
            (group, values, numbers), value_rows = self._drawn(group, run_points, realizations), np.arange(len(rows))
        runs = Runs(
            rows=rows,
            value_rows=value_rows,
            realizations=realizations,
            networks=realizations if draws.networks is None else draws.networks[realizations],
            values=values,
            numbers=plan.observing.numbers(numbers),
            timing=plan.timing[points],
            limits=plan.limits[points],
            keys=np.array([keys[point] for point in points.tolist()]),
            every=float(experiment.every),
            keep=experiment.keep,
            scale=float(series_scale(plan.nodes[points[0]]) * (plan.nodes[points[0]] / group.size.nodes)),
        )
        network = group.size, group.blueprint, plan.network_key(group, draws.at(realizations[0]))
        return Job(
            Task(group.engine, plan.outputs, *network, points, runs, self._affordable_samples, plan.observing), group
        )
