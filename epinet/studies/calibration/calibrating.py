"""From a config with priors and data to a posterior."""

import dataclasses
import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.errors import EpinetError, InputError, counted
from epinet.execution.plan import Plan
from epinet.execution.resume import Continuation, regridded
from epinet.execution.runner import Progress, Study, run_plan
from epinet.models.compartments.faults import Irreproducible
from epinet.models.compartments.filter.memory import FILTER
from epinet.networks.own.library import Library
from epinet.storage.posterior import is_calibration
from epinet.storage.tally import Tally
from epinet.studies.calibration import verdicts
from epinet.studies.calibration.evaluations import Evaluations, tails_for
from epinet.studies.calibration.forecast import Forecast, forecasts
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.proposals import effective_count, resampled
from epinet.studies.calibration.sampler import Impossible, Sampler
from epinet.studies.calibration.timing import Timer
from epinet.studies.review import Review

log = logging.getLogger("epinet")
_DRAWS_A_SAMPLE = 4  # so that making the weights equal loses next to nothing
_ROUND_SAMPLES = 100
_ENOUGH_TO_JUDGE = 50  # effective samples


def _chosen(sampler: Sampler) -> tuple[Array, float]:
    """The draws' places in the sample, and their effective number. Equal draws stand together."""
    effective = effective_count(sampler.weights)
    places = resampled(sampler.weights, _DRAWS_A_SAMPLE * _ROUND_SAMPLES * math.ceil(effective / _ROUND_SAMPLES))
    return places, min(effective_count(np.bincount(places).astype(float)), effective)


def _arrays(problem: Problem, values: dict[str, Array], numbers: Array, found: dict[str, Forecast]) -> dict[str, Any]:
    times, draws = problem.observations.times, np.arange(len(numbers), dtype=np.int32)
    arrays: dict[str, Any] = {
        "posterior/chain": (("chain",), np.zeros(1, np.int32)),
        "posterior/draw": (("draw",), draws),
    }
    arrays |= {f"posterior/{name}": (("chain", "draw"), own[None]) for name, own in values.items()}
    arrays |= {"proposals/draw": (("draw",), draws), "proposals/chosen": (("draw",), numbers)}

    def on_times(forecast: Forecast, counts: Any) -> Array:
        spread = np.full((*np.shape(counts)[:-1], len(times)), np.nan)
        spread[..., np.searchsorted(times, [period.end for period in forecast.periods])] = counts
        return spread

    arrays |= {"forecast/draw": (("draw",), draws), "forecast/time": (("time",), times)}
    arrays |= {f"forecast/{name}": (("draw", "time"), on_times(own, own.counts)) for name, own in found.items()}
    for name in ("chain", "draw"):  # ArviZ looks for the same counts in a group of its own
        arrays[f"posterior_predictive/{name}"] = arrays[f"posterior/{name}"]
    for name in found:
        arrays[f"posterior_predictive/{name}"] = ("chain", "draw", "time"), arrays[f"forecast/{name}"][1][None].copy()
    arrays["posterior_predictive/time"] = arrays["observed_data/time"] = ("time",), times
    for name, own in found.items():
        arrays[f"observed_data/{name}"] = ("time",), on_times(own, [period.cases for period in own.periods])
        arrays[f"posterior_predictive/{name}"][1][..., np.isnan(arrays[f"observed_data/{name}"][1])] = np.nan
    return arrays


def _hidden_arrays(hidden: dict[str, Array], draws: int) -> dict[str, Any]:
    lengths = {"draw": draws, "step": len(hidden["time"])}
    arrays = {f"hidden/{name}": ((name,), np.arange(length, dtype=np.int32)) for name, length in lengths.items()}
    return arrays | {f"hidden/{name}": (("draw", "step")[-own.ndim :], own) for name, own in hidden.items()}


def _warnings(problem: Problem, points: Array, found: dict[str, Forecast], effective: float, samples: int) -> list[str]:
    warnings = []
    if effective < samples:
        trust = "The numbers are rough" if effective >= _ENOUGH_TO_JUDGE else "Do not use these numbers"
        warnings.append(
            f"Too few samples: the time was over at {effective:.0f} effective ones, of {samples:,}. {trust}. "
            "The same command goes on from here; or raise --max-time."
        )
    if effective >= _ENOUGH_TO_JUDGE:
        warnings += verdicts.of_parameters(problem.experiment.priors, points)
        warnings += [warning for name, own in found.items() for warning in verdicts.of_fit(name, own)]
    return warnings


class Calibration(Study):
    """Each round of the sampler is a round of the job. The options are those of `run_plan`."""

    def __init__(self, experiment: Experiment, library: Library, timer: Timer, **options: Any) -> None:
        """It checks all that can be checked before anything runs."""
        self.problem, self.timer, self._options = Problem(experiment, library), timer, options
        Review(self.problem.plain).before()
        self.evaluations = Evaluations(self.problem)

    def run(self, output: Path | None, force: bool = False) -> Tally:
        def observe(progress: Progress) -> None:
            self.timer.watch(self.evaluations, progress)

        sizing = self.problem.plan(FILTER, self.evaluations.draws).wanting(np.array([self.timer.samples]))
        return run_plan(sizing, output, force=force, observer=observe, study=self, **self._options)

    def take_up(self, plan: Plan, earlier: Tally | None, output: Path | None, force: bool) -> Continuation:
        problem = self.problem.seeded(earlier)
        is_outdated = earlier and is_calibration(earlier) and problem.counts_instants_too_early(earlier.description)
        self.evaluations = Evaluations(problem.as_in(earlier.description) if earlier else problem)
        if earlier and output and not (is_outdated and force) and self.evaluations.take_over(earlier, output, force):
            if is_outdated:
                log.warning(
                    "%s was begun by version 0.3, which counts a move on a date in the row of the day before. It "
                    "goes on in that way. With --force, it starts anew and counts it on its own date.",
                    output,
                )
        else:
            self.evaluations, earlier = Evaluations(problem), None
            self.evaluations.ask()
        self.problem, plan = self.evaluations.problem, self.evaluations.plan()
        return Continuation(plan, regridded(earlier, plan) if earlier else Tally(plan.describe()), 0)

    def next_round(self, plan: Plan, tally: Tally) -> Plan | None:
        evaluations, sampler, samples = self.evaluations, self.evaluations.sampler, self.timer.samples
        try:
            sampler.tell(evaluations.batch(tally, *evaluations.last_round))
        except Impossible as failure:
            raise self.problem.data.node.error(
                f"no run could give the row of {self.problem.observations.rows_at(failure.observation)}, with any "
                "parameters that were tried. Check that row, 'of' and 'data.start', and that the priors and the "
                "first cases allow it. A 'background' explains stray cases."
            ) from None
        if sampler.effective >= samples and _chosen(sampler)[1] >= samples:
            return None
        evaluations.ask()
        return evaluations.plan(plan)

    def _forecasts(self, tally: Tally, numbers: Array) -> tuple[dict[str, Forecast], dict[str, Array]]:
        values = self.evaluations.values_of(numbers)
        return forecasts(self.problem, values, numbers, tails_for(tally, numbers), **self._options)

    def _evaluate_anew(self, tally: Tally) -> None:
        """Version 0.3 did not store its values, and this processor gives them other last digits."""
        log.info("This calibration was begun on another processor. Its evaluations are done again, at the same points.")
        evaluations, state = self.evaluations, dataclasses.asdict(self.evaluations.sampler.state)
        tally.values = run_plan(evaluations.plan(), None, **self._options).values
        evaluations.are_values_recomputed, tally.finished[:] = False, True
        evaluations.sampler = Evaluations(self.problem).sampler
        evaluations.sampler.restore(state, lambda first, end: evaluations.batch(tally, first, end))

    def _too_early(self, tally: Tally) -> EpinetError:
        furthest, seen = self.evaluations.sampler.state.furthest, self.problem.observations
        obstacle = (
            f" No run has yet given the row of {seen.rows_at(furthest)}, and more time may not help. Small counts "
            "must be met almost exactly: a 'background' allows for stray cases, and 'aggregate' joins rows."
            if 0 <= furthest < seen.past_observations
            else ""
        )
        return EpinetError(
            f"the time was over after {counted(int(tally.counts.sum()), 'evaluation')} of the filter, which is "
            f"too early for any answer. The same command goes on from here; or raise --max-time.{obstacle}"
        )

    def conclude(self, tally: Tally) -> None:
        problem = self.problem
        evaluations = self.evaluations
        sampler = self.evaluations.sampler
        seen = self.problem.observations
        if not sampler.weights.any():
            raise self._too_early(tally)
        places, effective = _chosen(sampler)
        try:
            found, hidden = self._forecasts(tally, numbers := sampler.numbers[places])
        except Irreproducible:
            if not evaluations.are_values_recomputed:
                raise
            self._evaluate_anew(tally)
            return self.conclude(tally)
        about, samples = tally.description, self.timer.samples
        posterior = {
            "doubts": _warnings(problem, sampler.points[places], found, effective, samples),
            "remarks": [remark for name, own in found.items() for remark in verdicts.of_later_rows(name, own)],
            "particles": next(particles for end, particles in evaluations.rounds if end > numbers.max()),
            "zero": seen.zero and seen.zero.isoformat(),
            "cuts": seen.observation_times[: seen.past_observations].tolist(),
        }
        attributes = dict(zip(("log_evidence", "log_evidence_sem"), sampler.log_evidence, strict=True))
        attributes["effective_samples"] = effective
        of_rounds = {
            path: own for path, own in about.arrays.items() if path.startswith("proposals/") and "draw" not in own[0]
        }
        of_draws = _arrays(problem, evaluations.values_of(numbers), numbers, found)
        tally.description = dataclasses.replace(
            about,
            arrays=of_rounds | of_draws | _hidden_arrays(hidden, len(numbers)),
            notes={**about.notes, "posterior": posterior, "attributes": attributes},
            is_settled=effective >= samples,
        )


class Trial(Calibration):
    """The first seconds of a calibration, to learn what it costs."""

    def conclude(self, tally: Tally) -> None:
        pass


def check_samples(samples: int) -> int:
    if not (isinstance(samples, int) and 1 <= samples <= 10**6):
        raise InputError(f"--samples: {samples} is out of range. Give a whole number from 1 to 1,000,000.")
    return samples


def calibrate(
    experiment: Experiment,
    output: Path | None,
    library: Library,
    samples: int,
    seconds: float,
    *,
    force: bool,
    progress: Callable[[float, int, int], None] | None,
    **options: Any,
) -> Tally:
    calibration = Calibration(experiment, library, Timer(check_samples(samples), seconds, progress), **options)
    for sentence in calibration.problem.account():
        log.info("%s", sentence)
    tally = calibration.run(output, force)
    for warning in tally.description.notes["posterior"]["doubts"]:
        log.warning("%s", warning)
    return tally
