"""A stored run, done again to see each of its events."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epinet.analysis.table import Table
from epinet.compiled.control import STOP, new_control
from epinet.compiled.jit import Array
from epinet.compiled.machine import aligned
from epinet.errors import InputError
from epinet.execution.schedule import Job, Schedule
from epinet.execution.single import network_of
from epinet.execution.task import Outcome, execute
from epinet.models.base import SIR_SERIES, asks_for_fastest
from epinet.models.compartments.recording.recorder import CHANGE
from epinet.models.immunization import IMMUNE
from epinet.models.sampling import ROUNDING
from epinet.networks.own.library import Library
from epinet.networks.record import Network
from epinet.storage.result import StoredResult
from epinet.storage.store import other_writers
from epinet.storage.tally import Tally
from epinet.studies.calibration.scenarios import plan_of

MAX_EVENTS = 2 * 10**7
_LAST_DIGITS = 1e-9  # which depend on the machine's maths library


@dataclass(frozen=True)
class Trajectory:
    """What happened in one run. It starts with the nodes that were placed in other states than the first."""

    realization: int
    changes: Array  # of CHANGE
    states: list[str]
    is_active: Array  # by state: whether the disease is alive in it
    labels: Array

    def frames(self, times: Array, nodes: int) -> tuple[Array, list[str]]:
        """As `Replayer.frames` gives them."""
        changes, frames = self.changes[self.changes["node"] < nodes], np.zeros((len(times), nodes), np.uint8)
        ends = np.searchsorted(changes["time"], times * (1 + ROUNDING), "right")
        for frame, part in enumerate(np.split(changes, ends)[:-1]):
            changed, latest = np.unique(part["node"][::-1], return_index=True)
            frames[frame] = frames[max(frame - 1, 0)]
            frames[frame, changed] = np.minimum(part["new"][::-1][latest], len(self.states))
        return frames, [*self.states, *["immunized"] * bool((frames == len(self.states)).any())]

    @property
    def table(self) -> Table:
        names = np.array([*self.states, *[""] * (IMMUNE - len(self.states)), "immunized"], object)
        changes, labels = self.changes, np.append(self.labels.astype(object), "")
        columns = {"time": changes["time"], "node": labels[changes["node"]]}
        return Table(
            columns | {"from": names[changes["old"]], "to": names[changes["new"]], "source": labels[changes["source"]]}
        )


def _interruptibly(job: Job, work: Any) -> Outcome:
    control = new_control()
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(execute, job.task, job.network, control, work).result()
        finally:
            control[STOP] = 1


class Replayer:
    """For one point of a result. `graph` is the networkx graph that it was run on, if it was."""

    def __init__(self, result: StoredResult, point: int, graph: Any = None) -> None:
        self.result, self.point, experiment = result, point, result.experiment
        positions = np.unravel_index(point, experiment.shape)
        axes = {name: (entries[i],) for (name, entries), i in zip(experiment.axes.items(), positions, strict=True)}
        self.plan = plan_of(replace(experiment, axes=axes), Library(graph))
        self.schedule = Schedule(self.plan, Tally(self.plan.describe()))
        self.work: Any = None
        self.own = self.plan.groups[0].stage.own
        if self.own and not any(self.own.origin.is_read_like(origin) for origin in result.networks):
            raise InputError(
                f"{self.own.origin.path}: is not the network that this result was run on. Restore that one."
            )

    def _job(self, realization: int) -> Job:
        return self.schedule.job(self.plan.groups[0], np.array([0]), np.array([realization]), {})

    def _need_nodes(self) -> None:
        group = self.plan.groups[0]
        if not group.engine.needs_network:
            other = "calendar" if group.engine.method == "counts" else "nodes"
            remedy = "" if group.stage.traits.attributes else f" Run it with 'method: {other}'."
            raise InputError(f"the method {group.engine.method} keeps no nodes, and so no events.{remedy}")

    def network(self, realization: int) -> Network:
        if self.plan.groups[0].engine.method == "binomial":
            self._need_nodes()
        return network_of(self._job(realization)).flattened()

    def _stored(self, realization: int) -> dict[str, float]:
        result = self.result
        wanted = int(result.wanted.ravel()[self.point])
        if not 0 <= realization < wanted:
            raise InputError(f"--realization: there is no run {realization}. They are numbered from 0 to {wanted - 1}.")
        stored = {
            name: result.runs(name).reshape(result.wanted.size, -1)[self.point, realization]
            for name in result.observables
        }
        if np.isnan(list(stored.values())).all():
            raise InputError(f"--realization: run {realization} has not finished. Continue the result first.")
        return stored

    def _record(self, job: Job, room: int) -> tuple[Outcome, Any]:
        runs = job.task.runs
        work = (not self.plan.draws.values and self.work) or job.task.engine.workspace(
            aligned, job.group.size, runs.values, float(np.ptp(runs.timing))
        )
        self.work, recorder = work, work.recorder
        recorder.changes, recorder.has_details = np.empty(room, CHANGE), True
        return _interruptibly(job, work), recorder

    def _check(self, outcome: Outcome, stored: dict[str, float]) -> None:
        again = dict(zip(self.plan.outputs.observables, outcome.piece.values[0], strict=True))
        if not np.allclose([again[name] for name in stored], list(stored.values()), _LAST_DIGITS, 0, equal_nan=True):
            raise InputError(f"the replay differs from the stored run, {self._cause_of_difference()}")

    def _cause_of_difference(self) -> str:
        writers = other_writers(self.result.provenance)
        if writers and any(map(asks_for_fastest, self.plan.experiment.points)):
            return f"which version {writers} may have drawn otherwise with 'method: fastest'. Run it anew."
        return "so a file of its network has changed. Restore it."

    def frames(self, realization: int, times: Array, nodes: int) -> tuple[Array, list[str]]:
        """The states of the first nodes, by time and node, as positions in the list of their names."""
        if self.result.model == "compartments":
            return self.trajectory(realization).frames(times, nodes)
        if self.result.model not in ("sirs", "sir_dynamic"):
            raise InputError(
                f"the model {self.result.model} does not show its nodes. Use sirs, sir_dynamic or compartments."
            )
        stored, job = self._stored(realization), self._job(realization)
        frames = np.zeros((len(times), nodes), np.uint8)
        task = replace(job.task, observing=job.task.observing.with_frames(np.floor(times), frames))
        self._check(_interruptibly(Job(task, job.group), None), stored)
        return frames, list(SIR_SERIES)

    def trajectory(self, realization: int) -> Trajectory:
        if self.result.model != "compartments":
            raise InputError(f"the model {self.result.model} does not keep its events. Only compartments does.")
        self._need_nodes()
        stored, job = self._stored(realization), self._job(realization)
        outcome, recorder = self._record(job, min(4 * job.group.size.nodes, MAX_EVENTS))
        if recorder.change_count > MAX_EVENTS:
            raise InputError(
                f"the run has {recorder.change_count:,} events; the limit is {MAX_EVENTS:,}. Shorten its time."
            )
        if recorder.change_count > len(recorder.changes):
            outcome, recorder = self._record(job, recorder.change_count)
        self._check(outcome, stored)
        labels = np.array(self.own.origin.labels) if self.own else np.arange(job.group.size.nodes)
        changes, states = recorder.changes[: recorder.change_count], self.plan.experiment.model.written.states
        return Trajectory(realization, changes, states, recorder.is_active.astype(bool), labels)
