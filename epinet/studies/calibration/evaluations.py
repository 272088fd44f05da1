"""The filter's evaluations. They are the runs of a result, and so are saved, spread over workers and continued."""

import dataclasses
import logging
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import TIME_KEYS
from epinet.execution.draws import Draws
from epinet.execution.plan import Plan
from epinet.execution.resume import differences, is_different
from epinet.execution.streams import stream_key
from epinet.models.compartments.filter.memory import FILTER, OBSERVABLES
from epinet.storage.description import Description
from epinet.storage.tally import Tally
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.sampler import TUNING, Batch, Sampler

log = logging.getLogger("epinet")

_SCORES, _VALUES = "proposals/normal_scores", "proposals/values"


def tails_for(tally: Tally, numbers: Array) -> Array:
    """What it takes to run these evaluations' hidden trajectories again."""
    fingerprints_and_trajectories = tally.values[len(OBSERVABLES) - 1 :, 0, numbers].T
    return np.column_stack([numbers, np.zeros(len(numbers)), fingerprints_and_trajectories])


class Evaluations:
    """The rounds that the sampler has asked for. It has not been told the outcome of the last one yet."""

    def __init__(self, problem: Problem) -> None:
        size, key = len(problem.experiment.priors), stream_key(problem.experiment.seed or 0, "proposals", {})
        fixed_cost = problem.innovations  # fitting the walks takes about one run for each
        self.problem, self.sampler = problem, Sampler(size, key, problem.most_particles, fixed_cost)
        self.rounds: list[tuple[int, int]] = []  # where each ends, and its particles
        self.points, self._values = np.zeros((0, size)), np.zeros((0, size))
        self._state: dict[str, Any] = {}  # the sampler's, when it asked for the last round
        self._posterior: Description | None = None  # one from before, which stays until there is a better one
        self.are_values_recomputed = False

    def add_round(self, points: Array, particles: int) -> None:
        values = np.column_stack(list(self.problem.values_at(points).values()))
        self.points, self._values = np.concatenate([self.points, points]), np.concatenate([self._values, values])
        self.rounds.append((len(self.points), particles))
        self._state = dataclasses.asdict(self.sampler.state)

    def ask(self) -> None:
        self.add_round(self.sampler.ask(), self.sampler.state.particles)

    def batch(self, tally: Tally, first: int, end: int) -> Batch:
        return Batch(np.arange(first, end), self.points[first:end], *tally.values[:2, 0, first:end])

    @property
    def last_round(self) -> tuple[int, int]:
        """Its first evaluation, and its end."""
        return self.rounds[-2][0] if len(self.rounds) > 1 else 0, self.rounds[-1][0]

    def values_of(self, numbers: Array | slice) -> dict[str, Array]:
        """The parameters as these evaluations had them. On another processor their last digits would differ."""
        priors, columns = self.problem.experiment.priors.items(), self._values[numbers].T
        return {
            name: own.astype(int if prior.is_whole else float)
            for (name, prior), own in zip(priors, columns, strict=True)
        }

    def draws(self) -> Draws:
        (count, size), earlier = self.points.shape, self._posterior
        stored = {path: own for path, own in earlier.arrays.items() if not path.startswith("draws/")} if earlier else {}
        stored |= {
            "proposals/realization": (("realization",), np.arange(count, dtype=np.int32)),
            "proposals/parameter": (("parameter",), np.arange(size, dtype=np.int32)),
            _SCORES: (("realization", "parameter"), self.points),
            _VALUES: (("realization", "parameter"), self._values),
        }
        notes = {**(earlier.notes if earlier else {}), **self.problem.notes}
        notes |= {"rounds": list(self.rounds), "sampler": self._state, "recomputed": self.are_values_recomputed}
        particles = np.repeat([own for _, own in self.rounds], np.diff([0, *(end for end, _ in self.rounds)]))
        return Draws(
            self.values_of(slice(None)), np.column_stack([np.arange(count), particles]), notes=notes, stored=stored
        )

    def plan(self, earlier: Plan | None = None) -> Plan:
        """For all rounds so far. `earlier` is one that this has given before."""
        plan = (earlier or self.problem.plan(FILTER, self.draws)).wanting(np.array([len(self.points)]))
        plan.seconds, plan.is_open_ended = self.problem.plain.seconds * self.rounds[-1][1], True
        return plan

    def _replay(self, earlier: Tally) -> None:
        """Version 0.3 stored no proposals and no values. Its rounds count as far as they come out the same."""
        points, rounds = earlier.description.arrays[_SCORES][1], earlier.description.notes["rounds"]
        self.are_values_recomputed = True
        for end, particles in rounds:
            asked = self.sampler.ask_as_before(stored := points[len(self.points) : end], particles)
            is_same = asked.shape == stored.shape and np.allclose(asked, stored)
            self.add_round(stored if is_same else asked, particles)
            if not is_same:
                log.info("The stored proposals cannot be made again from evaluation %d on.", self.last_round[0])
                earlier.finished[:, self.last_round[0] :] = False
                self._posterior = None
                return
            if end < len(points) and self.sampler.state.phase != TUNING:
                self.sampler.tell(self.batch(earlier, *self.last_round))

    def take_over(self, earlier: Tally, path: Path, force: bool) -> bool:
        """Whether the stored evaluations apply. The length of the forecast may have changed."""
        about, planned = earlier.description, self.problem.plain.describe()
        changes = differences(
            earlier, path, self.problem.experiment, dataclasses.replace(planned, notes=self.problem.notes)
        )
        if changes := [change for change in changes if change.split()[0] not in TIME_KEYS]:
            if earlier.counts.any() and not force:
                raise is_different(path, changes)
            return False
        self._posterior = about
        if "sampler" not in about.notes:
            self._replay(earlier)
            return True
        self.rounds = [(end, particles) for end, particles in about.notes["rounds"]]
        self._state = about.notes["sampler"]
        self.points, self._values = about.arrays[_SCORES][1], about.arrays[_VALUES][1]
        self.are_values_recomputed = about.notes.get("recomputed", False)
        self.sampler.restore(self._state, lambda first, end: self.batch(earlier, first, end))
        return True
