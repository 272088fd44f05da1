"""How far a calibration is, and how long it may take."""

import time
from collections.abc import Callable

from epinet.execution.runner import Progress, TimeIsUp
from epinet.studies.calibration.evaluations import Evaluations
from epinet.studies.calibration.sampler import SAMPLING, Sampler

_USUAL_EVALUATIONS = 5  # for each effective sample, until that has been measured
_MOST_GROWTH = 20  # of the particles, unless most evaluations are impossible
_NEARLY_DONE = 0.99


class Timer:
    """An observer. Work is counted in runs of one particle, and time from the first of them, so compiling is free."""

    def __init__(self, samples: int, seconds: float, listener: Callable[[float, int, int], None] | None) -> None:
        self.samples, self._seconds, self._listener = samples, seconds, listener
        self._first_work: float | None = None
        self._began: float | None = None
        self.work = self.work_left = self._share = 0.0

    def _count(self, evaluations: Evaluations, progress: Progress) -> None:
        sampler, ends = evaluations.sampler, [0, *(end for end, _ in evaluations.rounds)]
        particles, unfinished = evaluations.rounds[-1][1], ends[-1] * (1 - progress.done / progress.total)
        asked = sum((end - first) * own for first, (end, own) in zip(ends, evaluations.rounds, strict=False))
        is_measured = sampler.effective >= sampler.enough
        cost = len(sampler.numbers) / sampler.effective if is_measured else _USUAL_EVALUATIONS
        further = (self.samples - sampler.effective) * cost - (ends[-1] - ends[-2]) * (sampler.state.phase == SAMPLING)
        self.work, self.work_left = asked - unfinished * particles, (unfinished + max(further, 0)) * particles

    @property
    def elapsed(self) -> float:
        return 0.0 if self._began is None else time.monotonic() - self._began

    def watch(self, evaluations: Evaluations, progress: Progress) -> None:
        self._count(evaluations, progress)
        self._first_work = self.work if self._first_work is None else self._first_work
        if self._began is None and self.work > self._first_work + 1e-6:
            self._began = time.monotonic()
        self._share = max(self._share, self.work / max(self.work + self.work_left, 1))
        if self._listener:
            reached = min(int(evaluations.sampler.effective), self.samples)
            self._listener(1.0 if reached == self.samples else min(self._share, _NEARLY_DONE), reached, self.samples)
        if self.elapsed > self._seconds:
            raise TimeIsUp

    def total_seconds(self, evaluations: Evaluations) -> tuple[float, float]:
        """The least and the most to expect, with the present number of particles."""
        sampler = evaluations.sampler
        left = self.elapsed * self.work_left / max(self.work - (self._first_work or 0), 1e-9)
        is_measured = sampler.state.phase == SAMPLING and sampler.effective >= sampler.enough
        factors = (0.7, 1.5) if is_measured else (0.4, 5)
        return self.elapsed + factors[0] * left, self.elapsed + factors[1] * left


def possible_growth(sampler: Sampler) -> float:
    """By what factor the number of particles may still rise."""
    state = sampler.state
    if state.phase == SAMPLING:
        return 1
    room = sampler.most_particles / state.particles
    return min(room, _MOST_GROWTH) if state.exponent else room
