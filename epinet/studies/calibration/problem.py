"""A config with priors and data, checked and made ready for the filter."""

import hashlib
import logging
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.data import OF_MODEL, Data
from epinet.config.experiment import Experiment
from epinet.errors import InputError, counted
from epinet.execution.draws import Draws
from epinet.execution.plan import Plan
from epinet.execution.streams import stream_key
from epinet.models.base import horizon_of
from epinet.models.compartments.particles.engine import Course, following
from epinet.networks.own.library import Library
from epinet.studies.calibration.observations import observations_of
from epinet.studies.calibration.past import changes_to_the_past, past_of, probe
from epinet.studies.review import definition_of

log = logging.getLogger("epinet")
_PARTICLE_BYTES = 5 * 10**8  # for each worker. It is the same on every machine, since it decides the numbers
_BYTES_A_NODE = 14
_PARTICLES = 16, 20_000  # the range of the highest number


def filter_key(seed: int) -> Array:
    return stream_key(seed, "filter", {})


def with_method(experiment: Experiment, method: str) -> Experiment:
    return replace(experiment, fixed={**experiment.fixed, experiment.method_key: method})


def _data_of(experiment: Experiment) -> Data:
    definition, config = definition_of(experiment, "calibrate"), experiment.places[""].source
    if not experiment.priors:
        raise InputError(
            f"{config}: has nothing to learn. Add 'priors: {{beta: {{distribution: uniform, min: 0, max: 1}}}}'."
        )
    if not experiment.data:
        raise InputError(f"{config}: has no counts. Add a section 'data', as 'epinet init boarding_school' shows.")
    if definition.quasi_stationary or experiment.posterior:
        raise InputError(f"{config}: a calibration cannot have 'quasi_stationary' or 'posterior'. Remove that.")
    for name in experiment.priors.keys() & {"chain", "draw"}:
        raise experiment.priors[name].law.node.error(
            "the posterior's file uses this name itself. Rename the parameter."
        )
    return experiment.data


def _single(experiment: Experiment) -> Experiment:
    """At the sweep's first point, and without what only ordinary runs record."""
    fixed = experiment.points[0] | {name: experiment.fixed[name] for name in experiment.formulas} | {"realizations": 1}
    return replace(experiment, fixed=fixed, axes={}, refinements={}, precision=None, keep=0, groups=None, by_node=False)


class Problem:
    def __init__(self, experiment: Experiment, library: Library) -> None:
        self.data, self.library, single = _data_of(experiment), library, _single(experiment)
        self.observations = observations_of(self.data, horizon_of(single.points[0]))
        self._check_sweep(experiment, single)
        self.experiment = with_method(single, self._method(single))
        self.plain = Plan(self.experiment, library)  # of ordinary runs
        self.past = past_of(self.experiment, self.observations.end)
        self._check_counts()

    def _check_sweep(self, experiment: Experiment, single: Experiment) -> None:
        for point in range(1, len(experiment.points)):
            for place, _ in changes_to_the_past(single, experiment, point, probe(single), self.observations.end):
                raise place.error(
                    "the sweep changes this before the data's end. Fix its axis with --set, or give it a prior."
                )
        if experiment.axes:
            log.info("The sweep plays no part in the fit. The forecast is for %s.", experiment.label(0))

    def _method(self, single: Experiment) -> str:
        """counts where it applies, unless the config asks for the calendar."""
        if single.fixed[single.method_key] in ("calendar", "counts"):
            return str(single.fixed[single.method_key])
        try:
            Plan(with_method(single, "counts"), self.library)
        except InputError:
            return "calendar"
        return "calendar" if any(own.where for own in self.data.series.values()) else "counts"

    @property
    def nodes(self) -> int:
        """The most that a network has."""
        largest = {name: prior.quantiles(1.0).item() for name, prior in self.experiment.priors.items()}
        return self.plain.set_up_with(0, largest)[0].traits.size.nodes

    def _check_counts(self) -> None:
        definition, nodes = self.past.definition, self.nodes
        recurring = definition.recurring | {*range(len(definition.states), len(definition.words.counted))}  # or a sum
        for name, periods in self.observations.series.items():
            own = self.data.series[name]
            limit = (
                math.inf
                if own.is_flow and recurring & {*own.states}
                else nodes * (len(own.states) if own.is_flow else 1)
            )
            for period in (period for period in periods if period.is_used and period.cases > limit):
                raise self.data.files[name].node.error(
                    f"the row of {period.label} has {period.cases:g}, of a population of {nodes:,}. Check n."
                )
            total, is_all = (
                sum(period.cases for period in periods if period.is_used),
                own.amounts.keys() <= {"dispersion"},
            )
            if (
                own.is_flow
                and total > limit * (1 if own.noise == "binomial" else 2)
                and (is_all or own.noise == "binomial")
            ):
                raise self.data.files[name].node.error(
                    f"its {counted(int(total), 'case')} are more than the population of {nodes:,}. Check 'of' and n."
                )

    @property
    def particle_bytes(self) -> int:
        """At most."""
        return _BYTES_A_NODE * (1 if self.experiment.fixed[self.experiment.method_key] == "counts" else self.nodes)

    @property
    def most_particles(self) -> int:
        return int(np.clip(_PARTICLE_BYTES / self.particle_bytes, *_PARTICLES))

    @property
    def digest(self) -> str:
        """Of all in the data that the filter sees."""
        seen, cuts = (
            np.nan_to_num(self.observations.counts, nan=-2),
            self.observations.cuts[: self.observations.past_cuts],
        )
        plain = [[own.get(key) for key in OF_MODEL] for own in self.data.plain["series"].values()]
        return hashlib.sha256(repr([seen.tolist(), cuts.tolist(), plain]).encode()).hexdigest()[:16]

    def values_at(self, points: Array) -> dict[str, Array]:
        """The parameters at these normal scores."""
        from scipy.special import ndtr

        priors = self.experiment.priors.items()
        return {name: prior.quantiles(ndtr(scores)) for (name, prior), scores in zip(priors, points.T, strict=True)}

    def plan(self, mode: int, draws: Callable[[], Draws]) -> Plan:
        experiment, seen = self.experiment, self.observations
        course = Course(filter_key(experiment.seed or 0), seen.cuts, seen.past_cuts, seen.counts)
        model = following(experiment.model, mode, self.past, course, list(self.data.series.values()))
        return Plan(replace(experiment, model=model), self.library, lambda experiment, count: draws())
