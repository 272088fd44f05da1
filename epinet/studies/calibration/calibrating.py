"""From a config with priors and data to a posterior."""

import contextlib
import functools
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.errors import EpinetError, InputError
from epinet.execution.runner import check_resources, connect, deferred_interrupts, read_earlier, seeded
from epinet.execution.streams import stream_key
from epinet.networks.own.library import Library
from epinet.storage.store import Store
from epinet.storage.tally import Tally
from epinet.studies.calibration import verdicts
from epinet.studies.calibration.evaluations import Evaluations, OutOfTime, Worker, tails_for
from epinet.studies.calibration.forecast import Forecast, forecasts
from epinet.studies.calibration.problem import Problem
from epinet.studies.calibration.proposals import effective_count, resampled
from epinet.studies.calibration.sampler import Impossible, Sampler
from epinet.studies.review import Review

log = logging.getLogger("epinet")
_DRAWS_A_SAMPLE = 4  # so that making the weights equal loses next to nothing
_ROUND_SAMPLES = 100
_ENOUGH_TO_JUDGE = 50  # effective samples

Arrays = dict[str, tuple[tuple[str, ...], Array]]


def _chosen(sampler: Sampler) -> tuple[Array, float]:
    """The draws' places in the sample, and their effective number. Equal draws stand together."""
    effective = effective_count(sampler.weights)
    places = resampled(sampler.weights, _DRAWS_A_SAMPLE * _ROUND_SAMPLES * math.ceil(effective / _ROUND_SAMPLES))
    return places, min(effective_count(np.bincount(places).astype(float)), effective)


def _sample(sampler: Sampler, evaluations: Evaluations, samples: int) -> None:
    try:
        sampler.approach()
        while sampler.effective < samples or _chosen(sampler)[1] < samples or evaluations.has_finished_round:
            sampler.sample()
    except OutOfTime:
        if not sampler.weights.any():
            raise EpinetError(
                "the time was over before any parameters had been found that can give the data. The same command "
                "goes on from here; or raise --max-time."
            ) from None
    except Impossible as failure:
        row = evaluations.problem.observations.rows_at(failure.cut)
        raise evaluations.problem.data.node.error(
            f"no run could give the row of {row}, with any parameters that were tried. Check that row, 'of' and "
            "'data.start', and that the priors and the first cases allow it. A 'background' explains stray cases."
        ) from None


def _arrays(problem: Problem, values: dict[str, Array], numbers: Array, found: dict[str, Forecast]) -> Arrays:
    times, draws = problem.observations.times, np.arange(len(numbers), dtype=np.int32)
    arrays: Arrays = {"posterior/chain": (("chain",), np.zeros(1, np.int32)), "posterior/draw": (("draw",), draws)}
    arrays |= {f"posterior/{name}": (("chain", "draw"), own[None]) for name, own in values.items()}
    arrays |= {"proposals/draw": (("draw",), draws), "proposals/chosen": (("draw",), numbers)}

    def on_times(forecast: Forecast, counts: Any) -> Array:
        spread = np.full((*np.shape(counts)[:-1], len(times)), np.nan)
        spread[..., np.searchsorted(times, [period.end for period in forecast.periods])] = counts
        return spread

    arrays |= {"forecast/draw": (("draw",), draws), "forecast/time": (("time",), times)}
    arrays |= {f"forecast/{name}": (("draw", "time"), on_times(own, own.counts)) for name, own in found.items()}
    arrays["observed_data/time"] = ("time",), times
    for name, own in found.items():
        arrays[f"observed_data/{name}"] = ("time",), on_times(own, [period.cases for period in own.periods])
    return arrays


def _doubts(problem: Problem, points: Array, found: dict[str, Forecast], effective: float, samples: int) -> list[str]:
    doubts = []
    if effective < samples:
        trust = "The numbers are rough" if effective >= _ENOUGH_TO_JUDGE else "Do not use these numbers"
        doubts.append(
            f"Too few samples: the time was over at {effective:.0f} effective ones, of {samples:,}. {trust}. "
            "The same command goes on from here; or raise --max-time."
        )
    if effective >= _ENOUGH_TO_JUDGE:
        doubts += verdicts.of_parameters(problem.experiment.priors, points)
        doubts += [doubt for name, own in found.items() for doubt in verdicts.of_fit(name, own)]
    return doubts


def _conclude(sampler: Sampler, evaluations: Evaluations, samples: int, **options: Any) -> Tally:
    problem, tally, (places, effective) = evaluations.problem, evaluations.tally, _chosen(sampler)
    numbers, values, seen = sampler.numbers[places], problem.values_at(sampler.points[places]), problem.observations
    found = forecasts(problem, values, numbers, tails_for(tally, numbers), **options)
    posterior = {
        "doubts": _doubts(problem, sampler.points[places], found, effective, samples),
        "remarks": [remark for name, own in found.items() for remark in verdicts.of_later_rows(name, own)],
        "particles": evaluations.rounds[evaluations.used - 1][1],
        "zero": seen.zero and seen.zero.isoformat(),
        "cuts": seen.cuts[: seen.past_cuts].tolist(),
    }
    about = tally.description
    tally.description = replace(
        about,
        title=problem.experiment.title,
        config=problem.experiment.to_yaml(),
        arrays={
            path: own for path, own in about.arrays.items() if path.startswith("proposals/") and "draw" not in own[0]
        }
        | _arrays(problem, values, numbers, found),
        notes={**about.notes, "posterior": posterior, "attributes": {"effective_samples": effective}},
        is_settled=effective >= samples,
    )
    return tally


def prepared(experiment: Experiment, library: Library) -> Evaluations:
    """All that can be checked before anything runs."""
    problem = Problem(experiment, library)
    evaluations = Evaluations(problem)
    Review(problem.plain).before()
    return evaluations


def calibrate(
    experiment: Experiment,
    output: Path | None,
    library: Library,
    samples: int,
    seconds: float,
    *,
    workers: int | None,
    scheduler: str | None,
    force: bool,
    progress: Callable[[float, int, int], None] | None,
) -> Tally:
    if not (isinstance(samples, int) and 1 <= samples <= 10**6):
        raise InputError(f"--samples: {samples} is out of range. Give a whole number from 1 to 1,000,000.")
    with contextlib.ExitStack() as stack:
        store = stack.enter_context(contextlib.closing(Store(output))) if output else None
        earlier = read_earlier(store.path, store.read, force) if store else None
        evaluations = prepared(seeded(experiment, earlier), library)
        problem = evaluations.problem
        for sentence in problem.observations.account(problem.data, problem.past.definition.words.counted):
            log.info("%s", sentence)
        if earlier and output:
            evaluations.take_over(earlier, output, force)
        local = check_resources(evaluations.plan.wanting(np.array([samples])), workers, scheduler)[1]
        backend = stack.enter_context(contextlib.closing(connect(scheduler, local)))
        worker = Worker(store, backend, local, seconds, stack.enter_context(deferred_interrupts()))
        key, evaluate = (
            stream_key(problem.experiment.seed or 0, "proposals", {}),
            functools.partial(evaluations.batch, work=worker),
        )
        sampler = Sampler(len(experiment.priors), key, evaluate, problem.most_particles)
        if progress:
            worker.report = lambda: progress(
                min(sampler.effective / samples, 1), min(int(sampler.effective), samples), samples
            )
        _sample(sampler, evaluations, samples)
        backend.close()
        if store and store.is_behind:
            store.save(evaluations.tally, worker.checkpoint)
        tally = _conclude(sampler, evaluations, samples, workers=workers, scheduler=scheduler)
        if store:
            store.save(tally, worker.checkpoint)
    for doubt in tally.description.notes["posterior"]["doubts"]:
        log.warning("%s", doubt)
    return tally
