"""How far a calibration is, and how long it may take."""

import time
from collections.abc import Callable

from epinet.execution.runner import Progress, TimeIsUp
from epinet.studies.calibration.evaluations import Evaluations
from epinet.studies.calibration.sampler import SAMPLING

_USUAL_EVALUATIONS = 5  # for each effective sample, until that has been measured
_MOST_GROWTH = 100  # of the particles, unless most evaluations are impossible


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
            self._listener(self._share, min(int(evaluations.sampler.effective), self.samples), self.samples)
        if self.elapsed > self._seconds:
            raise TimeIsUp

    def total_seconds(self, evaluations: Evaluations) -> tuple[float, float]:
        """The least and the most to expect. Until the sampler has settled, the particles may still become many more."""
        sampler, state = evaluations.sampler, evaluations.sampler.state
        left = self.elapsed * self.work_left / max(self.work - (self._first_work or 0), 1e-9)
        if state.phase == SAMPLING:
            factors = (0.7, 1.5) if sampler.effective >= sampler.enough else (0.4, 5)
        else:
            room = sampler.most_particles / state.particles
            factors = 0.4, 5 * (min(room, _MOST_GROWTH / 5) if state.exponent else room)
        return self.elapsed + factors[0] * left, self.elapsed + factors[1] * left
