"""Running an experiment in as many rounds as it asks for, with a look at it before and after."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from epinet.config.experiment import Experiment, show_value
from epinet.execution.plan import Plan
from epinet.execution.resume import with_runs_of
from epinet.execution.runner import Study, run_plan
from epinet.networks.own.library import Library
from epinet.storage.result import StoredResult
from epinet.storage.tally import Tally
from epinet.studies import precision
from epinet.studies.calibration.scenarios import plan_of
from epinet.studies.refining import refined
from epinet.studies.review import Review

log = logging.getLogger("epinet")


class _Demands(Study):
    def next_round(self, plan: Plan, tally: Tally) -> Plan | None:
        """Values first, and then runs."""
        result = StoredResult(tally)
        if wider := refined(plan, result):
            return with_runs_of(tally.description, plan.of(wider))
        wanted = precision.more_runs(plan.experiment, result)
        return None if np.array_equal(wanted, plan.wanted) else plan.wanting(wanted)


def _tell_of_demands(result: StoredResult) -> None:
    experiment = result.experiment
    for name, refinement in experiment.refinements.items():
        added = [show_value(entry.value) for entry in experiment.axes[name] if entry.is_added]
        rest = " Elsewhere the curves are flat within their noise, or have no room."
        if result.wanted.min() == 1:
            rest = " To tell further changes from noise, it needs 2 runs or more at each point."
        rest *= len(added) < refinement.count
        log.info("Refining %s has added %s.%s", name, ", ".join(added) or "no value", rest)
    if shortfall := precision.shortfall(experiment, result):
        log.warning("%s", shortfall)


def run_experiment(experiment: Experiment, output: Path | None, graph: Any = None, **options: Any) -> Tally:
    """The options are those of `run_plan`."""
    plan = plan_of(experiment, Library(graph))
    review = Review(plan)
    review.before()
    tally = run_plan(plan, output, study=_Demands(), **options)
    result = StoredResult(tally, output)
    if experiment.refinements or experiment.precision:
        _tell_of_demands(result)
    review.after(result)
    return tally
