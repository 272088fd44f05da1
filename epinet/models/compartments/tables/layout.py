"""From a definition and the traits of a network to the tables, and to each sweep point's row of values."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.variates import CUT, RATE, TRAIT_NUMBERS
from epinet.inputs.parameters import Settings, count_of
from epinet.models import immunization
from epinet.models.compartments import tables
from epinet.models.compartments.definition import Definition, Start
from epinet.models.compartments.definition.amounts import Amount
from epinet.models.compartments.definition.choices import Choice
from epinet.models.compartments.definition.contagion import leading_to
from epinet.models.compartments.definition.factors import factors_of
from epinet.models.compartments.definition.interventions import Intervention, Scale, Trigger
from epinet.models.compartments.definition.outputs import Outputs
from epinet.models.compartments.definition.rewiring import Rewiring
from epinet.models.compartments.definition.transitions import MIXINGS, Points, Transition, points_at
from epinet.models.compartments.tables import ALL_STATES, NONE
from epinet.models.compartments.tables.bytecode import Formulas
from epinet.models.compartments.tables.lookups import Lookups, Needs
from epinet.models.compartments.tables.parts import Numbers, StateSets, rows_of
from epinet.networks.record import Traits

_BUCKETS_AHEAD = 1000  # a typical long stay spans at most this many of the calendar's buckets
_GAUGES = ("on", "degree", "scale", "cycle")  # the series that count no nodes
_PLAIN_COUNTS = " counts"  # under this name, which no parameter can have, a point's values hold its initial counts


def _rate_and_shape(transition: Transition, values: Settings) -> list[float]:
    """With a profile, the rate is that at its peak."""
    scale, *shape = transition.numbers(values)
    return [scale * max(points_at(transition.profile, values)[1]) if transition.profile else scale, *shape]


def _profile(transition: Transition, values: Settings) -> list[float]:
    times, factors = points_at(transition.profile, values)
    return [*times, *(factor / (max(factors) or 1) for factor in factors)]


def _flags_of(states: Iterable[int]) -> Array:
    flags = np.zeros(ALL_STATES, np.uint8)
    flags[list(states)] = 1
    return flags


def _sole_rules(exits: list[int], contagions: list[int], rules: list[dict[str, Any]]) -> dict[str, int]:
    if len(exits) == len(contagions) == 1:
        leaving, passing = rules[exits[0]], rules[contagions[0]]
        is_plain_exit = leaving["first_scale"] == leaving["last_scale"] and leaving["where"] == NONE
        is_even = passing["mixing"] == tables.NEIGHBORS and not (passing["points"] or passing["differs_by_node"])
        if is_plain_exit and is_even:
            return {"sole_exit": exits[0], "sole_contagion": contagions[0]}
    return {"sole_exit": NONE, "sole_contagion": NONE}


class Layout:
    def __init__(
        self,
        definition: Definition,
        traits: Traits,
        groups: str | None,
        orders: dict[str, str],
        is_fastest: bool = False,
    ) -> None:
        """With `is_fastest`, a run may draw in ways that change between versions."""
        self._is_fastest = is_fastest
        self.definition, self.traits, self.lookups = definition, traits, Lookups(traits, groups, orders)
        self._outputs = Outputs(definition)
        self._numbers, self._lists, self._listed, self._state_set = Numbers(), list[int](), list[int](), StateSets()
        self.formulas = Formulas(definition, self.lookups, self._numbers, self._state_set)
        starts = [start for start in definition.starts if start.state]
        if all(start.is_plain for start in starts):
            starts.sort(key=lambda start: start.state)
        self._choices = [self._start(start) for start in starts]
        rules = [self._rule(index, transition) for index, transition in enumerate(definition.transitions)]
        self._rules = rules
        rules += [row for own in enumerate(definition.rewirings) for row in self._rewiring_rules(*own)]
        interventions = [self._intervention(own) | {"slot": i} for i, own in enumerate(definition.interventions)]
        at_source = [t for t in definition.transitions if t.profile or not definition.is_hazard(t)]
        self._busy = {t.source if t.by is None else t.by for t in at_source}
        states = [self._state(state, rules) for state in range(len(definition.states))]
        cycle = definition.cycle
        sums = [self._state_set(members) for members in definition.words.sums.values()]
        self.tables: dict[str, Any] = {
            "states": rows_of(tables.STATE, states),
            "rules": rows_of(tables.RULE, rules),
            "choices": rows_of(tables.CHOICE, self._choices),
            "interventions": rows_of(tables.INTERVENTION, interventions),
            **self.formulas.tables(self._outputs),
            **self._output_places(),
            "has_hazards": bool(definition.rewirings) or any(map(definition.is_hazard, definition.transitions)),
            "lists": np.array(self._lists, np.int32),
            "listed": np.array(self._listed, np.uint32),
            "is_active": _flags_of(definition.active),
            "is_busy": _flags_of(self._busy),
            "is_recurring": _flags_of(definition.recurring_counts),
            "counts_neighbors": self._counts_neighbors(),
            "can_become": self._can_become(),
            "state_sets": self._state_set.table(),
            "sums": np.array(sums, np.int32),
            "layer_sets": self.lookups.layer_table(),
            "initial_choices": len(starts),
            "width": self._numbers.add(lambda values: [self._width(values)]),
            "has_recurring_states": bool(definition.recurring) or definition.quasi_stationary,
            "can_interrupt": self._can_interrupt(),
            "quasi_stationary": definition.quasi_stationary,
            "cycle_states": np.array(cycle.states if cycle else [], np.int32),
            "cycle_period": self._numbers.amount(cycle.period) if cycle else NONE,
            "outbreaks": definition.outbreaks,
        }

    @property
    def needs(self) -> Needs:
        return self.lookups.needs

    def row(self, settings: Settings) -> list[float]:
        """Raises Unworkable."""
        definition, nodes = self.definition, self.traits.size.nodes
        values = definition.words.values(settings)
        counts = definition.plain_counts(values, nodes)
        for intervention in definition.interventions:
            intervention.check(values, nodes)
        values = {**values, _PLAIN_COUNTS: counts}
        row = immunization.values(settings, nodes, sum(counts.values()))
        for part in self._numbers.parts:
            row += part(values)
        return row

    def _output_places(self) -> dict[str, Any]:
        place, kinds = self._outputs.place, {"count_column": "", "entries_column": "new"}
        gauges = [key for key in self._outputs.series if key[0] in _GAUGES]
        scales = [("scale", own.name) for own in self.definition.interventions]
        rows = [
            tuple(place(kinds.get(kind, kind), state) for kind in tables.OUTPUTS.names or ())
            for state in self.definition.words.counted
        ]
        return {
            "outputs": np.array(rows, tables.OUTPUTS),
            "survival_output": place("survival"),
            "duration_output": place("duration"),
            "sigma_output": place("sigma"),
            "period_output": place("period"),
            "gauge_columns": np.array([place(*key) for key in gauges], np.int32),
            "walk_gauges": np.array([gauges.index(key) if key in gauges else NONE for key in scales], np.int32),
            "has_walks": bool(self.definition.walks),
        }

    def _range(self, name: str, items: Iterable[int]) -> dict[str, int]:
        first = len(self._lists)
        self._lists.extend(items)
        return {f"first_{name}": first, f"last_{name}": len(self._lists)}

    def _plain_count(self, state: int) -> int:
        return self._numbers.add(lambda values: [values[_PLAIN_COUNTS].get(state, 0)])

    def _state(self, state: int, rows: list[dict[str, Any]]) -> dict[str, Any]:
        definition, interventions = self.definition, self.definition.interventions
        rules = [(i, rule) for i, rule in enumerate(definition.transitions) if not definition.is_hazard(rule)]

        def watches(intervention: Intervention) -> bool:
            triggers = (intervention.start_trigger, intervention.end_trigger) if intervention.per else ()
            traced = intervention.tracing.targets if intervention.tracing else []
            return state in traced or any(state in trigger.states for trigger in triggers if trigger)

        exits = [i for i, rule in rules if rule.source == state and rule.by is None]
        contagions = [i for i, rule in rules if rule.by == state]
        return {
            **self._range("exit", exits),
            **self._range("contagion", contagions),
            **self._range("catch", (i for i, rule in rules if rule.source == state and rule.by is not None)),
            **self._range("watcher", (i for i, intervention in enumerate(interventions) if watches(intervention))),
            **self._range("hazard", (i for i, row in enumerate(rows) if row["source"] == state and row["is_hazard"])),
            "is_spent": state not in self._busy | leading_to(self._busy, self.definition.steps),
            **_sole_rules(exits, contagions, rows),
        }

    def _rule(self, index: int, transition: Transition) -> dict[str, Any]:
        interventions = enumerate(self.definition.interventions)
        scales = [i for i, other in interventions if other.scale and index in other.scale.transitions]
        mixing = MIXINGS.index(transition.mixing_on(self.traits.parts))
        layers, points = self.lookups.layer_set(transition.layers), len(transition.profile)
        numbers = 1 + TRAIT_NUMBERS if transition.kind == CUT else 2
        is_timed_share = mixing == tables.SHARE and self.traits.is_timed
        factors = factors_of(self.definition, transition, mixing == tables.GLOBAL) if self._is_fastest else None
        return {
            "source": transition.source,
            "target": next(iter(transition.targets)),
            "by": NONE if transition.by is None else transition.by,
            "kind": transition.kind,
            "scale": self._numbers.add(lambda values: _rate_and_shape(transition, values), numbers),
            **self._range("branch", transition.targets),
            "shares": self._numbers.add(transition.summed_shares, len(transition.targets)),
            "where": self.lookups.mask(transition.where),
            "layers": layers,
            "mixing": mixing,
            "channel": self.lookups.channel(layers) if mixing == tables.SHARE else NONE,
            "points": points,
            "profile": self._numbers.add(lambda values: _profile(transition, values), 2 * points),
            **self._range("scale", scales),
            "ends_with_disease": transition.source in self.definition.active and not self.definition.can_revive,
            "is_certain": not (points or is_timed_share or transition.named("share")),
            **self.formulas.fields_of(transition, layers, factors),
        }

    def _rewiring_rules(self, index: int, rewiring: Rewiring) -> list[dict[str, Any]]:
        """One for each state of the node that keeps the link."""
        neighborhood = self.formulas.neighborhood(rewiring.shunned, self.lookups.layer_set(rewiring.layers))
        rate = self._numbers.amount(rewiring.rate)
        row = {"rewiring": index, "neighborhood": neighborhood, "kind": RATE, "scale": rate}
        return [row | {"source": state, "points": 0, "is_hazard": True} for state in rewiring.keepers]

    def _choice(
        self, choice: Choice, targets: dict[int, int], per: str = "", is_at_start: bool = False
    ) -> dict[str, Any]:
        sources = list(targets)
        is_local_share = choice.is_share and (bool(per) or choice.of == "group")

        def amount(values: Settings) -> list[float]:
            value = choice.amount.at(values) if choice.amount else math.inf
            return [count_of(value, self.traits.size.nodes) if choice.is_share and not is_local_share else value]

        first = len(self._listed)
        self._listed += self.lookups.nodes(choice.listed)
        order, ranking = self.lookups.order(choice.order, per, is_at_start)
        return {
            "sources": self._state_set(sources),
            **self._range("target", (targets.get(state, NONE) for state in range(len(self.definition.states)))),
            "is_import": bool(self.definition.active & {*targets.values()}),
            "where": self.lookups.mask(choice.where),
            "order": tables.LISTED if choice.listed else order,
            "ranking": ranking,
            "first_node": first,
            "last_node": len(self._listed),
            "amount": self._numbers.add(amount),
            "is_share": is_local_share,
            "is_of_where": choice.of == "group",
            "can_refill": any(new in sources and old not in sources for old, new in self.definition.steps),
        }

    def _start(self, start: Start) -> dict[str, Any]:
        row = self._choice(start.choice, {0: start.state}, is_at_start=True)
        return row | {"amount": self._plain_count(start.state)} if start.is_plain else row

    def _trigger(self, name: str, level: str, trigger: Trigger | None) -> dict[str, Any]:
        if trigger is None:
            return {}
        fields = {f"{name}_states": self._state_set(trigger.states), f"{name}_is_share": trigger.is_share}
        return fields | {level: self._numbers.amount(trigger.level)}

    def _moments(self, times: list[float], values: Settings) -> list[float]:
        """When what an intervention has for these times happens."""
        return times

    def _moment(self, amount: Amount | None, otherwise: float) -> int:
        return self._numbers.add(lambda values: self._moments([amount.at(values)], values) if amount else [otherwise])

    def _doses(self, points: Points, values: Settings) -> list[float]:
        times, counts = points_at(points, values)
        return [*self._moments(times, values), *itertools.accumulate(counts)]

    def _scale_numbers(self, scale: Scale, values: Settings) -> list[float]:
        """The bound first."""
        if scale.factor:
            return [scale.factor.at(values)]
        if scale.walk:
            return [math.inf, *(amount.at(values) for amount in scale.walk)]
        if scale.season:
            period, amplitude, peak = (amount.at(values) for amount in scale.season)
            return [1 + amplitude, period, amplitude, peak]
        times, factors = points_at(scale.steps, values)
        return [max(factors), *self._moments(times, values), *factors]

    def _scale(self, scale: Scale | None) -> dict[str, Any]:
        if scale is None:
            return {"scale_kind": tables.NO_SCALE}
        forms = (scale.factor, tables.CONSTANT, 1), (scale.season, tables.SEASON, 4), (scale.walk, tables.WALK, 3)
        kind, length = next((own[1:] for own in forms if own[0]), (tables.STEPS, 1 + 2 * len(scale.steps)))
        bound = self._numbers.add(lambda values: self._scale_numbers(scale, values), length)
        return {"scale_kind": kind, "steps": len(scale.steps), "bound": bound}

    def _intervention(self, intervention: Intervention) -> dict[str, Any]:
        amounts, move, tracing = intervention.amounts, intervention.move, intervention.tracing
        row: dict[str, Any] = {
            "start": self._moment(amounts.get("start"), 0),
            "end": self._moment(amounts.get("end"), math.inf),
        }
        row["delay"] = self._numbers.amount(amounts.get("delay"), 0)
        limits = "duration", "every", "total", "lookback"
        row |= {key: self._numbers.amount(amounts.get(key)) for key in limits}
        row |= self._trigger("start", "start", intervention.start_trigger)
        row |= self._trigger("end", "end_level", intervention.end_trigger)
        row |= self._scale(intervention.scale)
        row |= {f"{kind}_output": self._outputs.place(kind, intervention.name) for kind in ("time", "moved")}
        row["partition"] = self.lookups.partition(intervention.per)
        row["where"], row["layers"] = self.lookups.mask(intervention.where), self.lookups.layer_set(intervention.layers)
        if move:
            row["choice"] = len(self._choices)
            per = intervention.per.text() if intervention.per else ""
            self._choices.append(self._choice(move.choice, move.targets, per))
            row["doses"] = self._numbers.add(lambda values: self._doses(move.doses, values), 2 * len(move.doses))
        row["dose_times"] = len(move.doses) if move else 0
        if tracing:
            self.lookups.follow_links(intervention.node, amounts.get("lookback"))
            row["traced_from"], row["traced_to"] = self._state_set(tracing.sources), self._state_set(tracing.targets)
            row["probability"] = self._numbers.amount(tracing.probability, 1)
        return row

    def _counts_neighbors(self) -> Array:
        definition = self.definition
        asking = {t.source for t in definition.transitions if t.named("neighbors") or definition.is_hazard(t)}
        asking |= {state for rewiring in definition.rewirings for state in rewiring.keepers}
        return _flags_of(asking | leading_to(asking, definition.steps))

    def _can_become(self) -> Array:
        table = np.zeros((len(self.definition.states), ALL_STATES), np.uint8)
        for goal in {transition.source for transition in self.definition.transitions}:
            table[goal, [goal, *leading_to([goal], self.definition.steps)]] = 1
        return table

    def _can_interrupt(self) -> bool:
        transitions, interventions = self.definition.transitions, self.definition.interventions
        taken = {t.source for t in transitions if t.by is not None or t.formula}
        taken |= {transitions[i].source for other in interventions if other.scale for i in other.scale.transitions}
        taken |= {state for other in interventions if other.move for state in other.move.targets}
        return bool(self._busy & taken)

    def paces(self, values: Settings) -> tuple[list[float], list[float]]:
        """The typical times for a link to transmit, and for a node to leave an active state."""
        links, stays = [], []
        for transition in self.definition.transitions:
            wait = transition.typical_wait(values)
            if self.definition.causes(transition):
                links.append(wait / (self.traits.mean_weight if transition.mixing == "neighbors" else 1))
            elif transition.source in self.definition.active:
                stays.append(wait)
        return links, stays

    def _width(self, values: Settings) -> float:
        """Buckets are short beside the waits, and hold more events in a larger network. Any width is exact."""
        links, stays = ([wait for wait in waits if 0 < wait < math.inf] for waits in self.paces(values))
        links += [1 / rate for own in self.definition.rewirings if (rate := own.rate.at(values))]
        buckets = min(max(math.sqrt(self.traits.size.nodes) / 4, 4), 256)
        return max(min(links + stays, default=1) / buckets, max(stays or links, default=1) / _BUCKETS_AHEAD)
