"""The filter's evaluations. They are the runs of a result, and so are saved, spread over workers and continued."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import TIME_KEYS
from epinet.execution import resources
from epinet.execution.draws import Draws
from epinet.execution.local import Backend
from epinet.execution.plan import Plan
from epinet.execution.resume import differences, is_different
from epinet.execution.runner import Progress, Work
from epinet.models.compartments.particles.kernel import FILTER, OBSERVABLES
from epinet.storage.description import Description
from epinet.storage.store import Store, provenance
from epinet.storage.tally import Tally
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.sampler import Batch

_SCORES = "proposals/normal_scores"


class OutOfTime(Exception):
    pass


def tails_for(tally: Tally, numbers: Array) -> Array:
    """What it takes to run these evaluations' hidden courses again."""
    fingerprints_and_courses = tally.values[len(OBSERVABLES) - 1 :, 0, numbers].T
    return np.column_stack([numbers, np.zeros(len(numbers)), fingerprints_and_courses])


class Evaluations:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.used = problem, 0  # how many rounds the sampler has asked for
        self.rounds: list[tuple[int, int]] = []  # where each ends, and its particles
        self.points = np.zeros((0, len(problem.experiment.priors)))
        self._draws = Draws({})
        self.plan = problem.plan(FILTER, lambda: self._draws)
        self.tally = Tally(self._describe(self.plan, self.plan.describe()))

    def _describe(self, plan: Plan, earlier: Description) -> Description:
        """A posterior from before stays until there is a better one."""
        about, (count, size) = plan.describe(), self.points.shape
        arrays: dict[str, Any] = {path: own for path, own in earlier.arrays.items() if not path.startswith("draws/")}
        arrays |= {
            "proposals/realization": (("realization",), np.arange(count, dtype=np.int32)),
            "proposals/parameter": (("parameter",), np.arange(size, dtype=np.int32)),
            _SCORES: (("realization", "parameter"), self.points),
        }
        notes = {**earlier.notes, "calibration": self.problem.digest, "rounds": list(self.rounds)}
        return replace(about, config=self.problem.experiment.to_yaml(), arrays=arrays, notes=notes, is_settled=False)

    def take_over(self, earlier: Tally, path: Path, force: bool) -> None:
        """The length of the forecast may have changed."""
        about = self.tally.description
        changes = differences(earlier, path, self.problem.experiment, about)
        changes = [change for change in changes if change.split()[0] not in TIME_KEYS]
        if changes and earlier.counts.any() and not force:
            raise is_different(path, changes)
        if not changes:
            self.tally, self.points = earlier, earlier.description.arrays[_SCORES][1]
            self.rounds = [(end, particles) for end, particles in earlier.description.notes["rounds"]]

    @property
    def has_finished_round(self) -> bool:
        """Whether one is stored that the sampler has not asked for yet."""
        return self.used < len(self.rounds) and self.tally.finished.sum() >= self.rounds[self.used][0]

    def _run_last_round(self, work: Callable[[Plan, Tally], None]) -> None:
        count, particles = self.rounds[-1]
        tails = np.column_stack([np.arange(count), np.full(count, particles)])
        self._draws = Draws(self.problem.values_at(self.points), tails)
        plan = self.plan.wanting(np.array([count]))
        plan.seconds = self.plan.seconds * particles
        grown = Tally(self._describe(plan, self.tally.description))
        grown.provenance = provenance(self.tally.provenance.get("created"))
        grown.adopt(self.tally, {0: 0})
        self.tally = grown
        work(plan, grown)

    def batch(self, points: Array, particles: int, work: Callable[[Plan, Tally], None]) -> Batch:
        """A stored round takes the place of the one that is asked for, which would be the same."""
        if self.used == len(self.rounds):
            self.points = np.concatenate([self.points, points])
            self.rounds.append((len(self.points), particles))
        if not self.has_finished_round:
            self._run_last_round(work)
        numbers = np.arange(self.rounds[self.used - 1][0] if self.used else 0, self.rounds[self.used][0])
        self.used += 1
        return Batch(numbers, self.points[numbers], *self.tally.values[:2, 0, numbers])


class Worker:
    """Runs rounds on a backend until a deadline, and saves as it goes."""

    def __init__(
        self, store: Store | None, backend: Backend, workers: int, seconds: float, checkpoint: Callable[[], None]
    ) -> None:
        self.store, self.backend, self.workers, self.checkpoint = store, backend, workers, checkpoint
        self.deadline, self.report = time.monotonic() + seconds, lambda: None

    def _watch(self, progress: Progress) -> None:
        self.report()
        if time.monotonic() > self.deadline:
            raise OutOfTime

    def __call__(self, plan: Plan, tally: Tally) -> None:
        work = Work(plan, tally, self.store, self.workers)
        if self.store:
            resources.check_disk(resources.estimate(plan), self.store.path)
            self.store.save(tally, self.checkpoint)
        try:
            work.run(self.backend, self._watch, self.checkpoint)
        except BaseException:
            work.wind_up(self.backend)
            raise
