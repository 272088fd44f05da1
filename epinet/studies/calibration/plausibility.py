"""Counts that the population cannot give, and shares that were written as percentages."""

import logging
import math

from epinet.config.data import Data
from epinet.config.experiment import Experiment
from epinet.errors import counted
from epinet.execution.draws import extremes
from epinet.inputs.parameters import Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.filter.binding import Counted
from epinet.studies.calibration.observations import Observations, Period
from epinet.studies.calibration.weekdays import WEEK

log = logging.getLogger("epinet")

_NEVER = 1e-9  # a chance


def _chance_of(count: float, true: float, own: Counted, values: Settings) -> float:
    """That at least so many are reported."""
    from scipy.special import betainc, gammainc

    reported, background, dispersion, *rest = own.reporting(values)
    mean = (reported * true + background) * max(rest[:WEEK])
    if own.noise == "binomial":
        return float(count <= true)
    return float(
        gammainc(count, mean) if own.noise == "poisson" else betainc(count, dispersion, mean / (mean + dispersion))
    )


def _check_rows(node: Node, own: Counted, rows: list[Period], limit: float, corners: list[Settings]) -> None:
    """A noisy count may pass the population, so only one that its noise cannot explain is refused."""
    highest, total = max(rows, key=lambda row: row.cases), sum(row.cases for row in rows)
    if highest.cases > limit:
        cause = f"the row of {highest.label} has {highest.cases:g}, of a population of {limit:,}. Check n."
        if max(_chance_of(highest.cases, limit, own, values) for values in corners) < _NEVER:
            raise node.error(cause)
        log.warning("%s", node.about(cause))
    elif own.is_flow and total > limit:
        cause = f"its {counted(int(total), 'case')} are more than the population of {limit:,}. Check 'of' and n."
        is_all = own.amounts.keys() <= {"dispersion"}
        if (is_all and total > 2 * limit) or own.noise == "binomial":
            if max(_chance_of(total, limit, own, values) for values in corners) < _NEVER:
                raise node.error(cause)
            log.warning("%s", node.about(cause))


def check_counts(data: Data, seen: Observations, definition: Definition, experiment: Experiment, nodes: int) -> None:
    """`nodes` is the most that a network has."""
    point, medians = experiment.points[0], {name: own.quantiles(0.5).item() for name, own in experiment.priors.items()}
    try:
        corners = [definition.words.values(point | drawn) for drawn in extremes(experiment.priors)]
        for name, own in data.series.items():
            if (reported := own.reporting(definition.words.values(point | medians))[0]) > 1:
                text = f"each case is counted {reported:.3g} times. "
                text += f"For {reported:.3g}% of the cases, write {reported / 100:.3g}."
                log.warning("%s", own.amounts["reported"].node.about(text))
            recurs = own.is_flow and definition.recurring_counts & {*own.states}
            limit = math.inf if recurs else nodes * (len(own.states) if own.is_flow else 1)
            _check_rows(data.files[name].node, own, [row for row in seen.series[name] if row.is_used], limit, corners)
    except Unworkable:
        return  # the plan says which draw cannot run
