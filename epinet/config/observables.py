"""The user's own observables, which each run has, and statistics, which each sweep point has."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from epinet.errors import quoted, suggest
from epinet.inputs.expressions import Expression, Tree, names_in, parse_unchecked
from epinet.inputs.tree import Node
from epinet.models.base import Model
from epinet.models.sampling import FUNCTIONS

SECTIONS = ("observables", "statistics")
OBSERVABLE_KEYS = ("of", "if")
TIME, NODES = "t", "n"  # unless the user has given them another meaning
_MOST, _LONGEST_NAME = 100, 60
_ENDINGS = ("_sem", "_runs")
_OF_FILE = ("series", "draws", "posterior", "data", "priors", *SECTIONS)
_OF_TIME = f"An observable may also have the functions of time: {', '.join(FUNCTIONS)}."


class Formula(NamedTuple):
    node: Node
    of: Expression
    condition: Expression | None = None

    @property
    def trees(self) -> list[Tree]:
        return [part.tree for part in (self.of, self.condition) if part]

    @property
    def meaning(self) -> str:
        return self.of.text + (f", if {self.condition.text}" if self.condition else "")

    def plain(self) -> Any:
        return {"of": self.of.text, "if": self.condition.text} if self.condition else self.of.text


def functions_in(tree: Tree) -> Iterator[Tree]:
    """The outermost functions of time."""
    if isinstance(tree, tuple) and tree[0] in FUNCTIONS:
        yield tree
    elif isinstance(tree, tuple):
        yield from (found for part in tree[1:] for found in functions_in(part))


def _names_outside(tree: Tree) -> frozenset[str]:
    if not isinstance(tree, tuple):
        return names_in(tree)
    return frozenset() if tree[0] in FUNCTIONS else frozenset().union(*map(_names_outside, tree[1:]))


@dataclass(frozen=True)
class OwnOutputs:
    observables: Mapping[str, Formula] = field(default_factory=dict)
    statistics: Mapping[str, Formula] = field(default_factory=dict)
    parameters: Mapping[str, Node] = field(default_factory=dict)  # that the observables name, each with a place
    statistics_parameters: Mapping[str, Node] = field(default_factory=dict)

    def plain(self) -> dict[str, Any]:
        sections = zip(SECTIONS, (self.observables, self.statistics), strict=True)
        return {key: {name: own.plain() for name, own in formulas.items()} or None for key, formulas in sections}


class _Reader:
    def __init__(self, model: Model, parameters: Collection[str], taken: Collection[str]) -> None:
        self.model, self.parameters = model, [*parameters, *([NODES] if NODES not in parameters else [])]
        self.earlier, self.taken = list(model.observables), {*taken, *self.parameters, *model.series, *_OF_FILE}

    def formulas(self, section: Node | None, used: dict[str, Node], is_of_runs: bool) -> dict[str, Formula]:
        """`used` gets the parameters that they name."""
        found: dict[str, Formula] = {}
        for name, node in section.mapping().items() if section else ():
            self._check_name(name, node, len(found))
            found[name] = self._observable(node) if is_of_runs else self._statistic(node)
            for tree in found[name].trees:
                used |= dict.fromkeys(self._parameters_in(tree, node, is_of_runs), node)
            self.earlier.append(name)
        return found

    def _check_name(self, name: str, node: Node, before: int) -> None:
        if not (name.isidentifier() and len(name) <= _LONGEST_NAME) or before == _MOST:
            raise node.error(f"give at most {_MOST}, each with a short name of letters, digits and _, such as m2.")
        used = {*self.taken, *self.earlier, *(own + ending for own in self.earlier for ending in _ENDINGS)}
        if used & {name, *(name + ending for ending in _ENDINGS)}:
            raise node.error("this name already has a meaning here. Choose another.")

    @staticmethod
    def _observable(node: Node) -> Formula:
        fields = node.mapping(OBSERVABLE_KEYS) if isinstance(node.value, dict) else {}
        parts = [node.required("of", "mean(I)") if fields else node, *([fields["if"]] if "if" in fields else [])]
        return Formula(node, *(parse_unchecked(part, FUNCTIONS, _OF_TIME) for part in parts))

    @staticmethod
    def _statistic(node: Node) -> Formula:
        formula = Formula(node, parse_unchecked(node, FUNCTIONS, ""))
        for function, _ in functions_in(formula.of.tree):
            raise node.error(
                f"{function}() follows one run in time. Give it a name under 'observables'; here, that name stands "
                "for its mean over the runs."
            )
        return formula

    def _parameters_in(self, tree: Tree, node: Node, is_of_runs: bool) -> Iterator[str]:
        for name in sorted(_names_outside(tree) - {*self.earlier}):
            if name not in self.parameters:
                raise node.error(self._unknown_outside(name, is_of_runs))
            yield name
        for function, inside in functions_in(tree):
            if not self.model.series:
                raise node.error(f"the model {self.model.name} has no time series. Use {', '.join(self.earlier)}.")
            for inner, _ in functions_in(inside):
                raise node.error(f"{inner}() stands inside {function}(). A function of time cannot hold another.")
            for name in sorted(names_in(inside) - {*self.model.series}):
                if name in self.parameters:
                    yield name
                elif name != TIME:
                    raise node.error(self._unknown_inside(name, function))

    def _unknown_outside(self, name: str, is_of_runs: bool) -> str:
        if name in (*self.model.series, TIME):
            where = "" if is_of_runs else " under 'observables'"
            return f"{name} changes in time. Put it into a function{where}, as in mean({name}) or last({name})."
        remedy = suggest(name, [*self.earlier, *self.parameters])
        return f"{quoted(name)} is no parameter, and no observable that comes before this one. {remedy}"

    def _unknown_inside(self, name: str, function: str) -> str:
        what = "is one number for the whole run" if name in self.earlier else "is not known"
        series = ", ".join(self.model.series)
        return f"{quoted(name)} {what}. Inside {function}() stand the time t, parameters, and the series: {series}."


def read_own_outputs(
    sections: Mapping[str, Node], model: Model, parameters: Collection[str], taken: Collection[str]
) -> OwnOutputs:
    reader, of_runs, of_points = _Reader(model, parameters, taken), dict[str, Node](), dict[str, Node]()
    observables = reader.formulas(sections.get("observables"), of_runs, True)
    return OwnOutputs(observables, reader.formulas(sections.get("statistics"), of_points, False), of_runs, of_points)
