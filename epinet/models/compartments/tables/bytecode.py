"""The tables for formulas and rewiring. A formula is data to the kernel, so a new one needs no compiling."""

import itertools
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.variates import TRAIT_NUMBERS
from epinet.errors import quoted, suggest
from epinet.inputs.expressions import TIME, Expression, Tree, names_in
from epinet.inputs.parameters import Parameter, Unworkable
from epinet.inputs.tree import Node
from epinet.models.compartments import tables
from epinet.models.compartments.definition import MEASURES, Definition
from epinet.models.compartments.definition.amounts import Amount
from epinet.models.compartments.definition.contagion import led_to, named_states, steps_of
from epinet.models.compartments.definition.distributions import OwnWait
from epinet.models.compartments.definition.factors import Factors
from epinet.models.compartments.definition.outputs import Outputs
from epinet.models.compartments.definition.transitions import LINK_COUNTS, Transition
from epinet.models.compartments.tables import ALL_STATES, NONE
from epinet.models.compartments.tables.lookups import Lookups, position_in
from epinet.models.compartments.tables.parts import Numbers, StateSets, rows_of
from epinet.models.operations import ADD, SIGNS
from epinet.networks.record import PARTS

_ANY_NUMBER = Parameter("number", "", low=-np.inf, high=np.inf)


class Account(NamedTuple):
    """What is needed to say why a formula has failed."""

    written: list[Node]  # by formula
    registers: list[dict[str, int]]  # by formula: those that hold its names
    labels: Sequence[str]
    transitions: list[Node]  # by rule


def _varies(tree: Tree) -> bool:
    return any("." in name for name in names_in(tree))


def _constant_parts(tree: Tree) -> list[Tree]:
    if not _varies(tree):
        return [tree]
    return [constant for part in tree[1:] for constant in _constant_parts(part)] if isinstance(tree, tuple) else []


class Formulas:
    """Raises Unworkable for what the network does not have."""

    def __init__(self, definition: Definition, lookups: Lookups, numbers: Numbers, state_set: StateSets) -> None:
        self._definition, self._lookups, self._numbers, self._state_set = definition, lookups, numbers, state_set
        self._instructions, self._formulas = list[tuple[int, int, int]](), list[dict[str, Any]]()
        self._written, self._registers = list[Node](), list[dict[str, int]]()
        self._neighborhoods, self._bands = list[tuple[int, int, int]](), list[int]()
        self._taken_apart, self._factor_rows = set[int](), itertools.count()
        self._covariates = [*definition.traits, *(MEASURES if definition.rewirings else ())]
        for rewiring in definition.rewirings:
            self._check_links_can_move(rewiring.node)

    def _check_links_can_move(self, node: Node) -> None:
        self._lookups.need_links(node, "rewiring")
        for part in sorted(self._lookups.traits.parts & {"directed", "contacts"}):
            raise Unworkable(node, f"rewiring cannot move {PARTS[part]}. Use a plain network, or remove it.")

    def neighborhood(self, states: Collection[int], layers: int, factor: int = NONE) -> int:
        self._lookups.needs.has_neighborhoods = True
        return position_in(self._neighborhoods, (self._state_set(states), layers, factor))

    def _link_count(self, name: str, node: Node, layers: int) -> int:
        self._lookups.need_links(node, f"a node's {name}")
        if self._definition.rewirings:
            raise Unworkable(
                node, f"rewiring does not follow {name}. Its links have no direction: write {name.split('_')[1]}."
            )
        return position_in(self._covariates, f"{name} {layers}")

    def covariate(self, name: str, node: Node, layers: int) -> int:
        known = [*self._definition.traits, *MEASURES, *self._lookups.traits.attributes]
        if name in LINK_COUNTS and name not in known:
            return self._link_count(name, node, layers)
        if name not in known:
            known += LINK_COUNTS
            raise Unworkable(node, f"{quoted(name)} is no trait, and no attribute of the nodes. {suggest(name, known)}")
        if name in MEASURES:
            self._lookups.need_links(node, f"a node's {name}")
        elif name not in self._definition.traits:
            self._lookups.numbers(name, node, "a formula cannot use them")
        return position_in(self._covariates, name)

    def _fetch(self, name: str, node: Node, layers: int) -> tuple[int, int]:
        subject, _, what = name.partition(".")
        if name == TIME:
            return tables.OF_BAND, tables.THE_TIME
        if subject in ("node", "source"):
            return tables.OF_NODE if subject == "node" else tables.OF_SOURCE, self.covariate(what, node, layers)
        states = self._definition.words.members(node, what)
        if subject == "share":
            return tables.OF_BAND, position_in(self._bands, self._state_set(states))
        self._lookups.need_links(node, name)
        if self._lookups.traits.is_timed:
            raise Unworkable(node, f"{name} cannot be used with timed contacts. Give the network 'timing: weighted'.")
        return tables.OF_NEIGHBORHOOD, self.neighborhood(states, layers)

    def _add_instruction(self, operation: int, left: int, right: int = NONE) -> int:
        self._instructions.append((operation, left, right))
        return len(self._instructions) - 1

    def _add_tree(self, tree: Tree, registers: dict[Tree, int]) -> int:
        if tree not in registers:
            parts = [self._add_tree(part, registers) for part in tree[1:]]
            registers[tree] = self._add_instruction(ADD + SIGNS.index(tree[0]), parts[0], parts[-1])
        return registers[tree]

    def _formula(self, rate: Amount, layers: int) -> int:
        """Its parts that hold for a whole run are worked out in Python, and come before its first instruction."""
        assert isinstance(rate.given, Expression)
        registers: dict[Tree, int] = {}
        for part in _constant_parts(rate.given.tree):
            amount = Amount(rate.node, _ANY_NUMBER, Expression(rate.given.text, part))
            registers[part] = self._add_instruction(tables.GIVEN, self._numbers.amount(amount))
        first = len(self._instructions)
        names = {name: self._add_instruction(*self._fetch(name, rate.node, layers)) for name in rate.varying}
        self._add_tree(rate.given.tree, registers | names)
        of_node = bool(rate.named("node") + rate.named("neighbors"))
        row = {"first_instruction": first, "last_instruction": len(self._instructions), "of_node": of_node}
        row |= {"of_source": bool(rate.named("source")), "of_shares": bool(rate.named("share"))}
        row["of_time"] = TIME in rate.varying
        bands = [left for operation, left, _ in self._instructions[first:] if operation == tables.OF_BAND]
        row["sole_share"] = self._bands[bands[0]] if len(bands) == 1 and row["of_shares"] else NONE
        is_of_one_neighborhood = len(names) == 1 and rate.named("neighbors")
        self._formulas.append(
            row | {"sole_neighborhood": self._instructions[first][1] if is_of_one_neighborhood else NONE}
        )
        self._written.append(rate.node)
        self._registers.append(names)
        return len(self._formulas) - 1

    def _sources(self, transition: Transition) -> list[int]:
        """The states of the neighbours from which a source is drawn. Released seeds draw one for a few other rules."""
        definition = self._definition
        if transition.by is not None:
            return [transition.by]
        named = named_states(transition, definition.words, "neighbors")
        unaided = steps_of(t for t in definition.transitions if t.by is None and not t.named("neighbors", "share"))
        return [state for state in definition.causes(transition) if state in named] or led_to(
            transition, named, unaided
        )

    def _factor_fields(self, rate: Amount, factors: Factors, layers: int) -> dict[str, int]:
        return {
            name: self._formula(Amount(rate.node, rate.kind, Expression(str(rate.plain), tree)), layers)
            for name, tree in factors._asdict().items()
            if tree
        }

    def fields_of(self, transition: Transition, layers: int, factors: Factors | None) -> dict[str, Any]:
        """Those of its rule."""
        fields = {"formula": self._formula(transition.formula, layers) if transition.formula else NONE}
        if factors and transition.formula:
            fields |= self._factor_fields(transition.formula, factors, layers)
            self._taken_apart |= {*fields.values()}
            fields["factor_row"] = NONE if self._definition.is_hazard(transition) else next(self._factor_rows)
        if isinstance(transition.wait, OwnWait):
            if self._definition.rewirings and {*transition.named("node")} & {*MEASURES}:
                raise Unworkable(
                    transition.node, "with rewiring, a wait cannot depend on the node's links. Use a rate."
                )
            fields["wait_formula"] = self._formula(transition.wait.formula, layers)
        fields["differs_by_node"] = bool(transition.named("node"))
        fields["is_hazard"] = self._definition.is_hazard(transition)
        fields["is_contagion"] = bool(self._definition.causes(transition))
        if fields["is_hazard"] and (sources := self._sources(transition)):
            fields["neighborhood"] = self.neighborhood(sources, layers, fields.get("factor", NONE))
        if fields["is_hazard"] and transition.mixing == "share":
            fields["whole"] = self.neighborhood(range(ALL_STATES), layers)
        return fields

    def _covariate_row(self, name: str) -> dict[str, Any]:
        law = self._definition.traits.get(name)
        if law is None:
            return {"column": position_in(self._lookups.needs.columns, name)}
        return {"kind": law.kind, "numbers": self._numbers.add(law.of_trait, TRAIT_NUMBERS)}

    def tables(self, outputs: Outputs) -> dict[str, Any]:
        rewirings = [
            {
                "keepers": self._state_set(own.keepers),
                "partners": self._state_set(own.partners) if own.partners else NONE,
                "output": outputs.place("rewired", own.name),
            }
            for own in self._definition.rewirings
        ]
        return {
            "formulas": rows_of(tables.FORMULA, self._formulas),
            "instructions": np.array(self._instructions, tables.INSTRUCTION),
            "covariates": rows_of(tables.COVARIATE, [self._covariate_row(name) for name in self._covariates]),
            "neighborhoods": np.array(self._neighborhoods, tables.NEIGHBORHOOD),
            "bands": np.array(self._bands, np.int32),
            "rewirings": rows_of(tables.REWIRING, rewirings),
            "tells_sources_apart": any(
                own["of_source"] for index, own in enumerate(self._formulas) if index not in self._taken_apart
            ),
            "kept_covariates": len(self._definition.traits) + len(MEASURES) * bool(rewirings),
            "degree_covariate": len(self._definition.traits),
        }

    def account(self, labels: Sequence[str]) -> Account:
        transitions = self._definition.transitions
        can_fail = self._written or any(transition.is_probability for transition in transitions)
        return Account(self._written, self._registers, labels if can_fail else (), [t.node for t in transitions])
