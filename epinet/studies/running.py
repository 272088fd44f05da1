"""Running an experiment, with a look at it before and after."""

from pathlib import Path
from typing import Any

from epinet.config.experiment import Experiment
from epinet.execution.plan import Plan
from epinet.execution.runner import run_plan
from epinet.networks.own.assembly import Library
from epinet.storage.result import StoredResult
from epinet.storage.tally import Tally
from epinet.studies.review import Review


def run_experiment(experiment: Experiment, output: Path | None, graph: Any = None, **options: Any) -> Tally:
    """The options are those of `run_plan`."""
    plan = Plan(experiment, Library(graph))
    review = Review(plan)
    review.before()
    tally = run_plan(plan, output, **options)
    review.after(StoredResult(tally))
    return tally
