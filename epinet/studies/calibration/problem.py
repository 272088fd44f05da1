"""A config with priors and data, checked and made ready for the filter."""

import contextlib
import copy
import hashlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.variates import FIXED
from epinet.config.data import OF_MODEL, OF_REPORTS, Data
from epinet.config.experiment import Experiment
from epinet.errors import InputError
from epinet.execution.draws import Draws
from epinet.execution.plan import Plan
from epinet.execution.runner import seeded
from epinet.execution.streams import stream_key
from epinet.models.base import horizon_of, is_whole_steps
from epinet.models.compartments.filter.binding import Pauses, day_of, following
from epinet.networks.own.library import Library
from epinet.storage.description import Description
from epinet.storage.tally import Tally
from epinet.studies.calibration.observations import observations_of
from epinet.studies.calibration.past import changes_to_the_past, past_of, probe
from epinet.studies.calibration.plausibility import check_counts
from epinet.studies.calibration.weekdays import with_weekdays
from epinet.studies.review import definition_of

log = logging.getLogger("epinet")
_PARTICLE_BYTES = 5 * 10**8  # for each worker. It is the same on every machine, since it decides the numbers
_AGES_A_CELL = 10
_BYTES_A_NODE = 14
_MOST_INNOVATIONS, _CASES_AN_INNOVATION = 400, 200
_MANY_PEOPLE, _TRIED_STEP = 10_000, 0.25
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
        raise experiment.priors[name].distribution.node.error(
            "the posterior's file uses this name itself. Rename the parameter."
        )
    return experiment.data


def _single(experiment: Experiment) -> Experiment:
    """At the sweep's first point, and without what only ordinary runs record."""
    experiment = experiment.without_own_outputs()
    fixed = experiment.points[0] | {name: experiment.fixed[name] for name in experiment.formulas} | {"realizations": 1}
    return replace(experiment, fixed=fixed, axes={}, refinements={}, precision=None, keep=0, groups=None, by_node=False)


class Problem:
    def __init__(self, experiment: Experiment, library: Library) -> None:
        self.data, self.library, single = _data_of(experiment), library, _single(experiment)
        self.observations = observations_of(self.data, horizon_of(single.points[0]))
        self.data = with_weekdays(self.data, self.observations)
        self._check_sweep(experiment, single)
        self._check_steps(single)
        self._single = single
        self._use(self._method(single))
        check_counts(self.data, self.observations, self.past.definition, self.experiment, self.nodes)

    def _use(self, method: str) -> None:
        self.experiment = with_method(self._single, method)
        self.plain = Plan(self.experiment, self.library)  # of ordinary runs
        self.past = past_of(self.experiment, self.observations.last_pause)

    def seeded(self, earlier: Tally | None) -> "Problem":
        other = copy.copy(self)
        other._single = seeded(self._single, earlier)
        other.experiment = replace(self.experiment, seed=other._single.seed)
        return other

    def counts_instants_too_early(self, about: Description) -> bool:
        """Version 0.3 put a move on a date, or the end of a fixed wait there, into the row of the day before."""
        definition = self.past.definition
        has_instants = any(own.move for own in definition.interventions) or FIXED in {
            t.kind for t in definition.transitions
        }
        return has_instants and self.observations.pauses_early and not about.notes.get("pauses_early")

    def as_in(self, about: Description) -> "Problem":
        """With the method and the pauses that a stored calibration was begun with."""
        other, asked = copy.copy(self), self._single.fixed[self._single.method_key]
        other.observations = replace(self.observations, pauses_early=about.notes.get("pauses_early", False))
        is_kept = asked != "counts" and list(about.methods) == ["calendar"]
        other._use("calendar" if is_kept else self.experiment.fixed[self.experiment.method_key])
        return other

    def account(self, shows_rows: bool = False) -> Iterator[str]:
        return self.observations.account(self.data, self.past.definition.words.counted, shows_rows)

    @property
    def notes(self) -> dict[str, Any]:
        """What tells its evaluations from those of other data."""
        return {"calibration": self.digest, "pauses_early": self.observations.pauses_early}

    def _check_sweep(self, experiment: Experiment, single: Experiment) -> None:
        for point in range(1, len(experiment.points)):
            for place, _ in changes_to_the_past(single, experiment, point, probe(single), self.observations.last_pause):
                raise place.error(
                    "the sweep changes this before the data's end. Fix its axis with --set, or give it a prior."
                )
        if experiment.axes:
            log.info("The sweep plays no part in the fit. The forecast is for %s.", experiment.label(0))

    def _check_steps(self, single: Experiment) -> None:
        step = single.fixed.get(single.model.step_key)
        periods = (period for own in self.observations.series.values() for period in own)
        if step and any(own.delay for own in self.data.series.values()) and not is_whole_steps(1, step):
            raise self.data.node.error(
                f"a delay sums the entries of each unit of time, which steps of {step:g} do not divide."
            )
        for time in (time for period in periods for time in period[:2] if step and not is_whole_steps(time, step)):
            raise self.data.node.error(
                f"a period begins or ends at the time {time:g}, which is no whole number of steps of {step:g}. "
                "Choose a 'step' that divides the periods, or join rows with 'aggregate'."
            )

    def _method(self, single: Experiment) -> str:
        """counts where it applies, unless the config asks for the calendar."""
        if single.fixed[single.method_key] in ("calendar", "counts") or single.model.step_key in single.fixed:
            return str(single.fixed[single.method_key])
        try:
            Plan(with_method(single, "counts"), self.library)
        except InputError:
            return "calendar"
        return "calendar" if any(own.where for own in self.data.series.values()) else "counts"

    @property
    def advice_on_steps(self) -> str:
        """For a calibration that would take hours: how its people could be kept as counts in steps, if they could."""
        single, remedy = self._single, "Its cost then does not grow with the number of cases."
        if self.plain.groups[0].engine.method == "binomial" or self.nodes < _MANY_PEOPLE or not single.network:
            return ""
        if single.network.name == "stochastic_block":
            return (
                f"'well_mixed' with 'groups', and a 'step' in the model, may serve in place of this network. {remedy}"
            )
        in_steps = with_method(replace(single, fixed={single.model.step_key: _TRIED_STEP, **single.fixed}), "stable")
        with contextlib.suppress(InputError):
            if single.network.name == "well_mixed" and Plan(in_steps).groups[0].engine.method == "binomial":
                return f"'step: {_TRIED_STEP}' in the model, without 'method', would serve. {remedy}"
        return ""

    @property
    def nodes(self) -> int:
        """The most that a network has."""
        largest = {name: prior.quantiles(1.0).item() for name, prior in self.experiment.priors.items()}
        return self.plain.set_up_with(0, largest)[0].traits.size.nodes

    @property
    def particle_bytes(self) -> int:
        """At most."""
        group = self.plain.groups[0]
        if group.engine.needs_network:
            return _BYTES_A_NODE * self.nodes
        population = group.stage.traits.population
        return _BYTES_A_NODE * (
            _AGES_A_CELL * population.sizes.size if population and group.engine.method == "binomial" else 1
        )

    @property
    def innovations(self) -> int:
        """How many the walks take within the data, if they are to be proposed from a Laplace approximation. Else 0.

        That needs runs that change smoothly with them: on counts, with many cases for each.
        """
        definition, group = self.past.definition, self.plain.groups[0]
        if group.engine.method != "binomial":
            return 0
        values, count = definition.words.values(self.experiment.settings(0, probe(self.experiment))), 0
        for own in definition.walks:
            groups = len(group.stage.traits.attributes[own.per.text()] or ()) if own.per else 1
            count += groups * int(self.observations.end / own.scale.walk[1].at(values))  # type: ignore[union-attr,index]
        cases = np.nansum(self.observations.counts.clip(0))
        return count if count <= _MOST_INNOVATIONS and cases >= _CASES_AN_INNOVATION * count else 0

    @property
    def most_particles(self) -> int:
        return int(np.clip(_PARTICLE_BYTES / self.particle_bytes, *_PARTICLES))

    @property
    def digest(self) -> str:
        """Of all in the data that the filter sees."""
        seen = np.nan_to_num(self.observations.counts, nan=-2)
        observation_times = self.observations.observation_times[: self.observations.past_observations]
        plain = [[own.get(key) for key in OF_MODEL] for own in self.data.plain["series"].values()]
        shared = {key: self.data.plain[key] for key in OF_REPORTS if key in self.data.plain}
        for row, own in zip(plain, self.data.plain["series"].values(), strict=True):
            row += [(key, value) for key in OF_REPORTS if (value := (shared | own).get(key)) is not None]
        return hashlib.sha256(repr([seen.tolist(), observation_times.tolist(), plain]).encode()).hexdigest()[:16]

    def values_at(self, points: Array) -> dict[str, Array]:
        """The parameters at these normal scores."""
        from scipy.special import ndtr

        priors = self.experiment.priors.items()
        return {name: prior.quantiles(ndtr(scores)) for (name, prior), scores in zip(priors, points.T, strict=True)}

    def plan(self, mode: int, draws: Callable[[], Draws], samples: int = 0, every: float = 1.0) -> Plan:
        """A forecast takes `samples` of the hidden states."""
        experiment, seen = self.experiment, self.observations
        stops = Pauses(
            key=filter_key(experiment.seed or 0),
            times=seen.pauses,
            past=seen.past_observations,
            counts=seen.counts,
            end=seen.end,
            day=day_of(self.data.series.values(), seen.pauses_early),
            first_weekday=seen.zero.weekday() if seen.zero else 0,
            samples=samples,
            every=every,
            innovations=self.innovations,
        )
        model = following(experiment.model, mode, self.past, stops, list(self.data.series.values()))
        return Plan(replace(experiment, model=model), self.library, lambda experiment, count: draws())
