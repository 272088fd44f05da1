"""Looking at a study before and after it runs, for signs that it asks another question than was meant."""

import itertools
import logging
import math
from collections.abc import Iterator

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.errors import InputError, counted, quoted
from epinet.execution.plan import Plan, Stage
from epinet.execution.single import network_at
from epinet.inputs.parameters import count_of
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.interventions import Intervention
from epinet.models.compartments.definition.warnings import SPREAD, ConfigWarning, Setting, of_rates_on, warnings_of
from epinet.models.compartments.definition.wording import Wording
from epinet.models.compartments.network import mask_of
from epinet.models.compartments.tables.lookups import Lookups
from epinet.models.sampling import SPACING
from epinet.networks.record import NO_VALUE, RANDOM_OFFSET, Traits
from epinet.storage.result import StoredResult

log = logging.getLogger("epinet")

_MAX_POINTS = 1000  # that are looked at, spread over the sweep
_OUTLASTING = 0.1  # the share of a point's runs


def definition_of(experiment: Experiment, purpose: str) -> Definition:
    definition: Definition | None = experiment.model.written
    if definition is None:
        raise InputError(f"{purpose} is for the model compartments, and this config has {experiment.model.name}.")
    return definition


def said_back(plan: Plan) -> Iterator[tuple[str, str]]:
    """The network and a user's own model in sentences, each with its heading. They are of the first sweep point."""
    experiment, stage = plan.experiment, plan.stage_of(0)
    if stage.own:
        yield "network", stage.own.account
    if stage.blueprint and experiment.model.written:
        yield "network", stage.blueprint.account
    yield from (("priors", f"{name}: {prior}") for name, prior in experiment.priors.items())
    yield from (("observes", f"{name}, in each run: {own.meaning}") for name, own in experiment.own.observables.items())
    yield from (
        ("observes", f"{name}, from the means: {own.meaning}") for name, own in experiment.own.statistics.items()
    )
    if plan.observing.takes_samples:
        yield "observes", f"Functions of time take a sample every {plan.numbers[0][SPACING]:g}."
    if definition := experiment.model.written:
        if plan.draws.values:
            yield "model", f"Each realization draws its own {', '.join(plan.draws.values)}. With the config's values:"
        if experiment.axes:
            yield "model", f"At {experiment.label(0)}:"
        wording = Wording(definition, definition.words.values(experiment.points[0]), _parts_in_effect(stage.traits))
        yield from (("model", sentence) for sentence in wording.sentences())


def _parts_in_effect(traits: Traits) -> frozenset[str]:
    """Contacts whose times are not kept act as weights."""
    if traits.population and traits.attributes:
        return traits.parts | {"contact_matrix"}
    if "contacts" in traits.parts and not traits.is_timed:
        return traits.parts - {"contacts"} | {"weight"}
    return traits.parts


class Review:
    """Each finding is a warning. What was warned of before the runs is not named again after them."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.definition = plan, plan.experiment.model.written
        self._warned_of: set[str] = set()
        self._points = np.unique(np.linspace(0, len(plan.wanted) - 1, _MAX_POINTS).round().astype(int)).tolist()
        self._stages = {plan.stage_of(point): point for point in reversed(self._points)}
        self._settings = [self._setting(point) for point in self._points] if self.definition else []

    def _setting(self, point: int) -> Setting:
        plan = self.plan
        values = self.definition.words.values(plan.experiment.points[point])
        return Setting(values, int(plan.nodes[point]), float(plan.timing[point, 1]))

    def _warn(self, found: list[ConfigWarning]) -> None:
        found = [warning for warning in found if warning.subject not in self._warned_of]
        self._warned_of |= {warning.subject for warning in found if warning.subject}
        for message in dict.fromkeys(warning.node.about(warning.text) for warning in found):
            log.warning("%s", message)

    def before(self) -> None:
        if self.definition:
            self._warn(
                [
                    *warnings_of(self.definition, self._settings),
                    *self._of_blanks(),
                    *self._of_shares(),
                    *self._of_rates(),
                    *self._of_populations(),
                ]
            )

    def _of_populations(self) -> Iterator[ConfigWarning]:
        source = self.plan.experiment.places[""].source
        for population in filter(None, (stage.traits.population for stage in self._stages)):
            yield from (
                ConfigWarning(Node(None, source, key=f"network.{key}"), text) for key, text in population.warnings
            )

    def _of_rates(self) -> Iterator[ConfigWarning]:
        for stage, point in self._stages.items():
            yield from of_rates_on(self.definition, stage.traits, self._setting(point).values)

    def _of_blanks(self) -> Iterator[ConfigWarning]:
        places = self.plan.experiment.places
        for own in (stage.own for stage in self._stages if stage.own):
            for name, (_, codes) in own.network.attributes.items():
                if len(blank := np.flatnonzero(codes == NO_VALUE)):
                    text = (
                        f"{quoted(name)} is blank for {counted(len(blank), 'node')}, such as "
                        f"{quoted(own.origin.labels[blank[0]])}. They match no 'where', and are in no group. "
                        "Give them a value, such as 'unknown'."
                    )
                    yield ConfigWarning(places.get("nodes") or places.get("network.nodes") or places[""], text)

    def _of_shares(self) -> Iterator[ConfigWarning]:
        """A share is of all nodes, also beside a `where`."""
        definition: Definition = self.definition
        moves = [(i.move.choice, i.per) for i in definition.interventions if i.move]
        for choice, per in [(start.choice, None) for start in definition.starts] + moves:
            if not (choice.amount and choice.is_share and choice.where) or choice.of or per:
                continue
            stage = self.plan.stage_of(0)
            eligible = int(mask_of(network_at(self.plan, 0), Lookups(stage.traits, None, {}).codes(choice.where)).sum())
            shares = [choice.amount.at(at.values) for at in self._settings if at.nodes == self._settings[0].nodes]
            if share := next((s for s in shares if s < 1 and count_of(s, self._settings[0].nodes) > eligible), None):
                text = (
                    f"is a share of all nodes, and {share:g} of them is more than the {eligible:,} that 'where' names, "
                    "so all of those are taken. For a share of them, add 'of: group'; otherwise 'of: all'."
                )
                yield ConfigWarning(choice.amount.node, text)

    def after(self, result: StoredResult) -> None:
        if self.definition and len(result.series_names) > len(result.states):  # a result of 0.1.0 holds too little
            found = [warning for i in self.definition.interventions for warning in self._of_idleness(i, result)]
            self._warn([*self._of_spread(result), *self._of_short_records(result), *found])

    def _of_idleness(self, intervention: Intervention, result: StoredResult) -> Iterator[ConfigWarning]:
        numbers = [intervention.amounts.get("total"), intervention.amounts.get("duration")]
        numbers += [intervention.move.choice.amount] if intervention.move else []
        numbers += [intervention.tracing.probability] if intervention.tracing else []
        if all(any(number and not number.at(at.values) for number in numbers) for at in self._settings):
            return
        time_on, moved = (_runs(result, f"{what}_{intervention.name}") for what in ("time", "moved"))
        if intervention.move and not moved.any():
            text = "moved nobody in any run. Check its start, and that nodes are in its 'from' and its 'where' then."
            yield ConfigWarning(intervention.node, text, intervention.name)
        elif not intervention.move and not time_on.any():
            text = "was never on in any run. Check its start against the course and the length of the outbreak."
            yield ConfigWarning(intervention.node, text, intervention.name)

    def _has_spread(self, result: StoredResult, state: int) -> bool:
        """Whether more nodes entered the state than moves put there."""
        name, nodes = self.definition.states[state], result.population
        importing = [i.name for i in self.definition.interventions if i.move and state in i.move.targets.values()]
        imported = sum(result.mean(_named(result, f"moved_{own}")) for own in importing) + 1e-3 / result.realizations
        entries = np.nansum(result.series(result.series_names[len(result.states) + state]), axis=-1)
        later = result.mean(_named(result, f"ever_{name}")) - result.series(name)[..., 0]
        return bool((np.fmax(entries, later) * nodes > imported).any())

    def _of_spread(self, result: StoredResult) -> Iterator[ConfigWarning]:
        contagions = self.definition.contagions
        is_meant = not any(t.numbers(at.values)[0] for t in contagions for at in self._settings)
        if not is_meant and not any(self._has_spread(result, state) for t in contagions for state in t.targets):
            runs = counted(int(result.realizations.sum()), "run")
            text = f"nobody was infected in {runs}. Check the rate and its units, and that the first cases have links."
            yield ConfigWarning(contagions[0].node, text, SPREAD)

    def _of_short_records(self, result: StoredResult) -> Iterator[ConfigWarning]:
        durations = _runs(result, "duration").reshape(result.wanted.size, -1)
        places = {values: point for point, values in enumerate(itertools.product(*map(list, result.axes.values())))}
        for planned in self._points:
            point = places[tuple(self.plan.experiment.points[planned][name] for name in result.axes)]
            end = _end_of_contacts(self.plan.stage_of(planned))
            if (share := (durations[point] > end).sum() / result.realizations.ravel()[point]) > _OUTLASTING:
                written = self.plan.experiment.places.values()
                text = (
                    f"the contacts end at {end:.3g} in the model's time, and {share:.0%} of the runs still had cases, "
                    "which could infect nobody. Give 'period' to repeat the record, or a 'time' that ends with it."
                )
                yield ConfigWarning(next(node for node in written if node.key.endswith("contacts.start")), text)
                return


def _end_of_contacts(stage: Stage) -> float:
    contacts = stage.own and stage.own.network.contacts
    if not contacts or contacts.period:
        return math.inf
    return (contacts.length - (0 if contacts.offset == RANDOM_OFFSET else contacts.offset)) / contacts.unit


def _named(result: StoredResult, observable: str) -> str:
    """It has taken underscores if one of the user's names was in its way."""
    return max((name for name in result.observables if name.rstrip("_") == observable.rstrip("_")), key=len)


def _runs(result: StoredResult, observable: str) -> Array:
    return np.nan_to_num(result.runs(_named(result, observable)))
