"""One run taken out of an experiment, to look at its network or its nodes' final states."""

from dataclasses import replace
from typing import Any

import numpy as np

from epinet.compiled.control import new_control
from epinet.config.experiment import Experiment
from epinet.execution import streams
from epinet.execution.building import Builder
from epinet.execution.plan import Plan
from epinet.execution.schedule import Job, Schedule
from epinet.execution.stopwatch import Stopwatch
from epinet.execution.task import batches_for, execute
from epinet.networks.record import Network
from epinet.storage.tally import Tally


def single_job(experiment: Experiment, realization: int = 0) -> Job:
    """The job for one realization of the experiment's first point."""
    plan = Plan(experiment)
    schedule = Schedule(plan, Tally(plan.describe()))
    return schedule.job(plan.groups[0], np.array([0]), np.array([realization]), {})


def network_of(job: Job) -> Network:
    """The network that the job's run sees."""
    network = next(batches_for(job.task, job.network, new_control(), Stopwatch())).network
    assert network is not None
    return network


def network_at(plan: Plan, point: int, realization: int = 0) -> Network:
    stage = plan.stage_of(point)
    own = stage.own.network if stage.own else None
    if stage.blueprint is None:
        assert own is not None
        return own
    key = streams.network_key(plan.experiment, plan.experiment.points[point])
    return Builder(stage.blueprint, key, new_control(), Stopwatch(), own).one(realization)


def workspace_at(experiment: Experiment, time: float, realization: int = 0) -> Any:
    """The model's buffers at this time of a run. A run's start does not depend on how long it goes on."""
    job = single_job(experiment, realization)
    runs = job.task.runs._replace(timing=np.array([[0.0, time]]))
    work = job.task.engine.workspace(np.empty, job.group.size, runs.values, time)
    execute(replace(job.task, runs=runs), job.network, new_control(), work)
    return work
