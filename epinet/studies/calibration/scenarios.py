"""Ordinary runs whose parameters come from a posterior: from time 0, or onward from each draw's hidden state."""

import logging
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.config.priors import FromPosterior
from epinet.errors import InputError, counted, quietly, quoted, suggest
from epinet.execution.draws import Draws, from_priors
from epinet.execution.plan import Plan
from epinet.models.compartments.filter.binding import Pauses, day_of, following, pauses_at
from epinet.models.compartments.filter.memory import ONWARD
from epinet.networks.own.library import Library
from epinet.storage.posterior import StoredPosterior
from epinet.storage.store import read_tally
from epinet.studies.calibration.evaluations import tails_for
from epinet.studies.calibration.observations import observations_of
from epinet.studies.calibration.past import changes_to_the_past, past_of, probe
from epinet.studies.calibration.problem import filter_key, with_method
from epinet.studies.review import definition_of

log = logging.getLogger("epinet")
_GOLDEN = (math.sqrt(5) - 1) / 2


def _spread_over(draws: int, count: int) -> Array:
    """Each draw once before any comes again, and any first few from all over."""
    stride = next(step for step in range(max(round(_GOLDEN * draws), 1), 2 * draws + 1) if math.gcd(step, draws) == 1)
    return np.arange(count) * stride % draws


def _taken(experiment: Experiment, source: FromPosterior, posterior: StoredPosterior) -> list[str]:
    parameters = [own.name for part in (experiment.model, experiment.network) if part for own in part.parameters]
    for name in (name for name in source.fixed if name not in (*parameters, *posterior.draws)):
        place = replace(source.place, key="posterior.fixed")
        raise place.error(f"there is no parameter {quoted(name)}. {suggest(name, posterior.draws)}")
    carried = {name for entries in experiment.axes.values() for entry in entries for name in entry.carried}
    known = [name for name in posterior.draws if name in experiment.points[0]]
    names = [name for name in known if name not in {*source.fixed, *experiment.axes, *carried}]
    if not names:
        raise source.place.error(f"holds {', '.join(posterior.draws)}, and the config leaves none of these open.")
    others = [name for name in posterior.draws if name not in names]
    rest = f" The config fixes, sweeps or lacks {', '.join(others)}." * bool(others)
    log.info("Each realization takes %s from a draw of %s.%s", ", ".join(names), source.path, rest)
    for warning in posterior.doubts:
        log.warning("%s: %s", source.path, warning)
    return names


def _rows_of(posterior: StoredPosterior) -> dict[tuple[str, float], float]:
    """By series and time."""
    rows = ((name, zip(posterior.time.tolist(), own.tolist(), strict=True)) for name, own in posterior.observed.items())
    return {(name, time): count for name, own in rows for time, count in own if count >= 0}


def _check_data(experiment: Experiment, source: FromPosterior, posterior: StoredPosterior) -> None:
    """The hidden states are those of the rows that the calibration saw."""
    if not (data := experiment.data):
        return
    if gone := [file.path for file in data.files.values() if not file.path.exists()]:
        log.warning("%s is not there, so it cannot be checked that %s is of these counts.", gone[0], source.path)
        return
    with quietly():
        seen = observations_of(data, math.inf)
    stored, end = _rows_of(posterior), posterior.data_end
    now = {(name, row.end): row for name, rows in seen.series.items() for row in rows if row.cases >= 0}
    used = {key: row.cases for key, row in now.items() if row.is_used and row.end <= end}
    differing = sorted(
        used.items() ^ {(key, count) for key, count in stored.items() if key[1] <= end}, key=lambda row: row[0][1]
    )
    if differing or seen.zero != posterior.start:
        what = "{} at time {:g} differs".format(*differing[0][0]) if differing else f"time 0 was {posterior.start}"
        raise data.node.error(
            f"{source.path} was calibrated on other counts: {what}. Run 'epinet calibrate' again, with --force."
        )
    if later := [
        key
        for key, row in now.items()
        if row.end > end and (row.is_used or (key not in stored and row.end <= posterior.time[-1]))
    ]:
        text = f"{source.path} knows nothing of {counted(len(later), 'later row')}, and runs go on from time {end:g}."
        log.warning("%s", data.node.about(f"{text} To use them, run 'epinet calibrate' again, with --force."))


def _onward(experiment: Experiment, source: FromPosterior, posterior: StoredPosterior, names: list[str]) -> Experiment:
    definition_of(experiment, "--onward")
    pauses = pauses_at(posterior.cuts, posterior._pauses_early)
    earlier, end = posterior.experiment, float(pauses[-1])
    _check_data(experiment, source, posterior)
    drawn = {name: value for name, value in probe(earlier).items() if name in names} | probe(experiment)
    for point, settings in enumerate(experiment.points):
        for place, change in changes_to_the_past(earlier, experiment, point, drawn, end):
            at = f" (At {experiment.label(point)}.)" * bool(experiment.axes)
            raise place.error(
                f"would alter the past: in the calibration, up to time {end:g}, {change}. With --onward, add "
                f"interventions that start then or later; or leave out --onward to run from time 0.{at}"
            )
        if settings.get("transient", 0) + settings.get("measure", math.inf) <= posterior.data_end:
            raise experiment.places["measure"].error(f"runs would end before the data do, at {end:g}. Raise it.")
    day = day_of(earlier.data.series.values() if earlier.data else (), posterior._pauses_early)
    stops = Pauses(filter_key(posterior.seed), pauses, len(pauses), np.zeros(0), posterior.data_end, day)
    stops = stops._replace(innovations=posterior._innovations)
    same_method = with_method(experiment, earlier.fixed[earlier.method_key])
    return replace(same_method, model=following(experiment.model, ONWARD, past_of(earlier, end), stops))


def plan_of(experiment: Experiment, library: Library) -> Plan:
    """For any experiment. One with a posterior gets its draws."""
    if not (source := experiment.posterior):
        return Plan(experiment, library)
    tally = read_tally(Path(source.path))
    posterior = StoredPosterior(tally, Path(source.path))
    names, values = _taken(experiment, source, posterior), posterior.draws
    experiment = replace(
        experiment, priors={name: own for name, own in experiment.priors.items() if name not in values}
    )

    def drawing(experiment: Experiment, count: int) -> Draws:
        places = _spread_over(len(posterior.evaluations), count)
        drawn = {name: values[name][places] for name in names} | dict(from_priors(experiment, count).values)
        if not source.onward:
            return Draws(drawn, notes={"from_posterior": posterior.digest})
        numbers = posterior.evaluations[places]
        return Draws(
            drawn, tails_for(tally, numbers), numbers, posterior.seed, {"from_posterior": f"{posterior.digest}, onward"}
        )

    if not source.onward:
        return Plan(experiment, library, drawing)
    onward = _onward(experiment, source, posterior, names)
    try:
        plan = Plan(onward, library, drawing)
    except InputError as error:
        advice = " The calibration used that method: give it 'method: calendar', and run it again."
        raise InputError(str(error) + advice * ("method counts" in str(error))) from None
    for own in (group.stage.own for group in plan.groups if group.stage.own):
        if not any(own.origin.is_read_like(origin) for origin in tally.description.origins):
            raise InputError(
                f"{own.origin.path}: is not the network that {source.path} was calibrated on. Use that one."
            )
    return plan
