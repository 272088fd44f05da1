"""The entry of `compartments` in the table of models, and the Model that a config makes of it."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from epinet.compiled.variates import CUT
from epinet.inputs.parameters import Parameter, Settings, Unworkable
from epinet.inputs.tree import Node
from epinet.models import immunization
from epinet.models.base import Model, SetUp, Study, asks_for_fastest, horizon_of, method_key
from epinet.models.compartments.costs import direct_can_run, direct_pays, wastes_firings
from epinet.models.compartments.definition import KEYS, Definition, outputs, read_definition
from epinet.models.compartments.definition.amounts import ORDERS, SIGNED
from epinet.models.compartments.features import PLAIN, WITH_ALL, WITH_EXTRAS
from epinet.models.compartments.program import Program
from epinet.models.compartments.staging import beyond_stages, has_open_stages, needing_nodes, stages_of
from epinet.models.compartments.tables import AT_RANDOM
from epinet.models.compartments.tables.layout import Layout
from epinet.models.compartments.tables.stepping import StepLayout
from epinet.networks.base import MAX_NODES, Size
from epinet.networks.generators.activity import ACTIVITY
from epinet.networks.record import PARTS, Traits

METHOD = Parameter(
    "method",
    "how runs are computed. All are exact; fastest may draw otherwise in another version, and the others never do",
    "text",
    "stable",
    choices=("stable", "auto", "fastest", "pools", "calendar", "counts", "nodes"),
    sweep="pools,calendar",
)
STEP = Parameter(
    "step",
    "the length of a time step, in which all nodes change together. Without it, time is continuous",
    low=1e-9,
    high=1e9,
    sweep="0.125,0.25,0.5,1",
)
_ORDER = Parameter("", "an order of nodes", "text", required=True, words=ORDERS, sweep="random,acquaintance,degree")
_SECONDS_A_NODE_AND_STEP, _SECONDS_A_DRAW, _USUAL_DURATION = 3e-9, 4e-8, 200
_WORTH_SAYING = 2e7  # nodes and links of all runs at a point: about a second
_ADVICE = (
    "'method: fastest' would take {}, which is faster here, often twice or more. It is exact too, with other draws."
)


def _by_auto(layout: Layout, values: Settings) -> str:
    return "pools" if wastes_firings(layout, values, layout.definition.recurring) else "calendar"


def _needing_steps(definition: Definition) -> Iterator[tuple[Node, str]]:
    yield from ((own.node.mapping()["scale"], "a walk") for own in definition.walks)
    yield from (
        (t.formula.node, "the time t in a rate") for t in definition.transitions if t.formula and t.named("time")
    )


class Fitted:
    """The model on one setting of the network."""

    def __init__(
        self,
        definition: Definition,
        traits: Traits,
        study: Study,
        orders: dict[str, str],
        in_steps: bool,
        is_fastest: bool,
    ) -> None:
        self.definition, self.traits, self.study, self.in_steps = definition, traits, study, in_steps
        for transition in (t for t in definition.transitions if t.is_probability and not in_steps):
            reason = "is for one step, and this model has none. Add 'step: 1' to the model, or give a 'rate'."
            raise Unworkable(transition.node.mapping()["probability"], reason)
        for node, what in _needing_steps(definition) if not in_steps else ():
            raise Unworkable(node, f"{what} needs a model in steps. Add a 'step' to the model, such as 0.25.")
        if traits.changing and not in_steps:
            reason = "links that change in time need a model in steps. Add 'step: 1' to the model."
            raise Unworkable(ACTIVITY if traits.changing[0].activity else "redraw.every", reason)
        if traits.population and not (traits.population.is_plain or in_steps):
            key = "groups" if traits.population.groups else "places"
            raise Unworkable(key, "groups and places need a model in steps. Add a 'step' to the model, such as 0.25.")
        parts = definition, traits, study.groups, orders
        self.layout = StepLayout(*parts) if in_steps else Layout(*parts, is_fastest)
        self.beyond_pools = [*definition.beyond_pools, *(PARTS[part] for part in sorted(traits.parts))]
        if definition.quasi_stationary and traits.is_timed:
            raise Unworkable("quasi_stationary", "the method needs constant rates, and so no timed contacts.")

    def beyond_counts(self, values: Settings) -> Iterator[str]:
        if "well_mixed" not in self.traits.parts:
            yield "a network other than well_mixed"
        if self.study.groups or self.study.by_node or self.definition.outbreaks:
            yield "results by node"
        if self.definition.cycle:
            yield "a cycle"
        yield from (what for _, what in beyond_stages(self.definition, values))

    def _method_in_steps(self, asks_for_nodes: str) -> str:
        """`asks_for_nodes` is the key that does so, if one does."""
        if not (population := self.traits.population):
            return "nodes"
        needs: list[tuple[Node | str, str]] = [
            *self._needing_nodes,
            *[(asks_for_nodes, "the method nodes")] * bool(asks_for_nodes),
        ]
        for place, what in needs if not population.is_plain else ():
            raise Unworkable(
                place, f"groups and places are kept as counts, and {what} needs nodes. Leave one of the two out."
            )
        return "nodes" if needs else "binomial"

    @functools.cached_property
    def _needing_nodes(self) -> list[tuple[Node | str, str]]:
        return [*needing_nodes(self.definition), *[("record.nodes", "record.nodes")] * self.study.by_node]

    def _method(self, settings: Settings, values: Settings) -> tuple[str, str]:
        """With advice, if another would be much faster."""
        key = method_key(settings)
        asked, is_long = settings.get(key), settings["realizations"] * sum(self.traits.size) > _WORTH_SAYING
        if self.in_steps and asked in ("pools", "calendar", "counts"):
            raise Unworkable(key, f"the method {asked} is for continuous time. Remove it, or 'step'.")
        if self.in_steps:
            return self._method_in_steps(key if asked == "nodes" else ""), ""
        if asked == "nodes":
            raise Unworkable(key, "the method nodes is for a model in steps. Add 'step', or remove it.")
        beyond = self.beyond_pools if asked == "pools" else [*self.beyond_counts(values)] if asked == "counts" else []
        if beyond:
            raise Unworkable(key, f"the method {asked} cannot run {', '.join(beyond)}. Use fastest or calendar.")
        if asked == "fastest":
            return self._fastest(values), ""
        if asked in ("pools", "calendar", "counts"):
            method = asked
        elif self.beyond_pools or not self.definition.is_of_first_release:
            method = "calendar"
        else:
            method = _by_auto(self.layout, values) if asked == "auto" else "pools"
        faster = self._fastest(values) if is_long and method != "counts" else method
        is_slight = (method, faster) == ("calendar", "direct") and not self.layout.tables["formulas"].size
        return method, "" if faster == method or is_slight else _ADVICE.format(faster)

    def _fastest(self, values: Settings) -> str:
        """A prior could change the stages of `counts`, or make nearly all the tries of `direct` fail."""
        has_priors = self.study.has_priors
        if not (any(self.beyond_counts(values)) or (has_priors and has_open_stages(self.definition))):
            return "counts"
        wastes = wastes_firings(self.layout, values, {target for _, target in self.definition.steps})
        if wastes and not self.beyond_pools:
            return "pools"
        is_direct = self._direct_can_run and not has_priors and direct_pays(self.definition, self.traits, values)
        return "direct" if is_direct else "calendar"

    @functools.cached_property
    def _direct_can_run(self) -> bool:
        return direct_can_run(self.definition, self.traits)

    @functools.cached_property
    def _build(self) -> int:
        definition, choices = self.definition, self.layout.tables["choices"]
        if {*definition.reactions} - ({"cycle"} if self.in_steps else set()):
            return WITH_ALL
        extras = [self.traits.is_timed, definition.quasi_stationary, (choices["order"] != AT_RANDOM).any()]
        extras += [own.move or own.per for own in definition.interventions] + definition.walks
        extras += [t.profile or t.kind == CUT for t in definition.transitions]
        return WITH_EXTRAS if any(extras) else PLAIN

    def program(self, method: str, row: list[float], values: Settings) -> Program:
        places_nodes = method in ("calendar", "direct", "nodes")
        by_degree = bool(row[immunization.TARGETS]) and places_nodes
        build = max(self._build, WITH_EXTRAS if row[immunization.RHO] and places_nodes else PLAIN)
        build = WITH_ALL if method == "binomial" or (method == "direct" and build != PLAIN) else build
        return self._program(method, by_degree, stages_of(self.definition, values) if method == "counts" else (), build)

    def __call__(self, settings: Settings) -> SetUp:
        row, values = self.layout.row(settings), self.definition.words.values(settings)
        method, advice = self._method(settings, values)
        if method == "binomial":
            return SetUp(self.program(method, row, values), row, seconds=self._seconds_on_counts(settings))
        if self.traits.size.nodes > MAX_NODES:
            raise Unworkable("n", f"more than {MAX_NODES:,} people need a model in steps that can be kept as counts.")
        return SetUp(self.program(method, row, values), row, advice)

    def _seconds_on_counts(self, settings: Settings) -> float:
        assert self.traits.population is not None
        steps = (horizon_of(settings) if "measure" in settings else _USUAL_DURATION) / settings[
            self.definition.step_key
        ]
        draws = (
            self.traits.population.sizes.size * len(self.definition.transitions) + len(self.traits.population.homes) / 4
        )
        return float(1e-6 + _SECONDS_A_DRAW * steps * (draws + 5))

    @functools.cached_property
    def _program(self) -> Callable[[str, bool, tuple[int, ...], int], Program]:
        groups, by_node, _ = self.study
        count, node = len(self.traits.attributes[groups] or ()) if groups else 0, self.definition.node
        place = f"{node.source}, line {node.line}" if node.line else node.source

        account = self.layout.formulas.account(self.traits.labels)

        @functools.cache
        def program(method: str, by_degree: bool, stages: tuple[int, ...], build: int) -> Program:
            tables, needs, has_parts = self.layout.tables, self.layout.needs, bool(self.traits.parts)
            return Program(
                method,
                tables,
                needs,
                count,
                by_node,
                has_parts,
                by_degree,
                place,
                stages,
                build,
                account,
                self.traits.changing,
                self.traits.population if method == "binomial" else None,
            )

        return program


def _fit_to(definition: Definition, traits: Traits, study: Study) -> Callable[[Settings], SetUp]:
    """An order decides the tables, so there are some for each that a sweep takes."""
    names = definition.words.orders

    @functools.cache
    def fitted(in_steps: bool, is_fastest: bool, *orders: str) -> Fitted:
        return Fitted(definition, traits, study, dict(zip(names, orders, strict=True)), in_steps, is_fastest)

    def set_up(settings: Settings) -> SetUp:
        in_steps, orders = definition.step_key in settings, [settings[name] for name in names]
        return fitted(in_steps, asks_for_fastest(settings) and not in_steps, *orders)(settings)

    return set_up


def _seconds(definition: Definition, settings: Settings, size: Size) -> float:
    if definition.outbreaks:
        return 2e-6 * definition.outbreaks
    if definition.is_endless and definition.step_key in settings:
        return float(
            _SECONDS_A_NODE_AND_STEP * (100 + size.nodes) * horizon_of(settings) / settings[definition.step_key]
        )
    cycles = 1.0
    if definition.is_endless:
        values = definition.words.values(settings)
        waits = [t.typical_wait(values) for t in definition.transitions if t.by is None]
        cycles += horizon_of(settings) / max((wait for wait in waits if wait < math.inf), default=5) / 2
    return 1e-6 + 3e-8 * (size.nodes + size.links) * (cycles if math.isfinite(cycles) else 1)


def model_of(definition: Definition) -> Model:
    own = [
        Parameter(name, "named in the model", low=SIGNED.low, required=True, arithmetic=True, path=("parameters", name))
        for name in definition.words.free
    ]
    own += [replace(_ORDER, name=name, path=("parameters", name)) for name in definition.words.orders]
    return replace(
        COMPARTMENTS,
        parameters=(*own, *COMPARTMENTS.parameters),
        seconds=functools.partial(_seconds, definition),
        fit_to=functools.partial(_fit_to, definition),
        uses_attributes=frozenset(definition.attributes),
        uses_labels=definition.names_nodes,
        needs_time=definition.is_endless,
        definition=definition.plain(),
        written=definition,
        step_key=definition.step_key,
        ordered=tuple(definition.order),
        **outputs.outputs_of(definition),
    )


COMPARTMENTS = Model(
    name="compartments",
    summary="your own states, transitions and interventions, exact in continuous time or in steps",
    citation="Gillespie's direct method on pools of links, or a calendar of events with thinning",
    parameters=(*immunization.PARAMETERS, METHOD, STEP),
    observables=outputs.patterns(),
    series=("X", "new_X", "on_NAME", "degree_X", "sigma"),
    seconds=lambda settings, size: 0.0,
    uses=frozenset(PARTS),
    clock="continuous",
    same_stream=("method",),
    definition_keys=KEYS,
    define=lambda node: model_of(read_definition(node)),
)
