"""The values of a swept parameter: lists, ranges, and entries that carry other settings."""

import math
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from epinet.config.demands import SCALE, Refinement
from epinet.config.experiment import Entry, show_value
from epinet.config.naming import meant_by
from epinet.errors import quoted, suggest
from epinet.inputs.parameters import Parameter, read_number
from epinet.inputs.tree import Node

MAX_AXIS_VALUES = 10_000
SPELLINGS = {
    "τ0": "tau0", "τ₀": "tau0", "τ_0": "tau0", "tau_0": "tau0", "τi": "tau_i", "τ_i": "tau_i", "τr": "tau_r",
    "τ_r": "tau_r", "ρ": "rho", "β": "beta", "γ": "gamma", "μ": "mu", "µ": "mu", "n": "n", "k": "k",
}  # fmt: skip
RANGE_KEYS = ("from", "to", "step", "count", "scale")
_COUNT = Parameter("count", "", "integer", low=2, high=MAX_AXIS_VALUES)


def spelled(name: str, known: Mapping[str, object]) -> str:
    """The usual name of a parameter that may be written as in the papers."""
    return name if name in known else SPELLINGS.get(name.lower(), name)


def find_parameter(name: str, node: Node, known: Mapping[str, Parameter]) -> Parameter:
    section, dot, bare = name.rpartition(".")
    found = meant_by(name, known) or meant_by(section + dot + spelled(bare, known), known)
    if not found:
        raise node.error(f"this experiment has no parameter {quoted(name)}. {suggest(name, known)}")
    if len(found) > 1:
        raise node.error(f"{quoted(name)} could be {' or '.join(parameter.name for parameter in found)}. Say which.")
    if found[0].structural:
        raise node.error(f"decides which other parameters there are. Change all of '{'.'.join(found[0].path[:2])}'.")
    return found[0]


def values_option(text: str, source: str, key: str) -> Node:
    """The tree for `0.1,0.2`, `0:1:0.05` or `log:1e-3:1:13`."""
    here = Node(None, source, key=key)
    parts = [here.holding(part.strip()) for part in text.split(":")]
    if len(parts) == 1:
        return here.holding([here.holding(part.strip()) for part in text.strip(" [],").split(",")])
    if len(parts) == 3 and parts[0].value != "log":
        return here.holding(dict(zip(("from", "to", "step"), parts, strict=True)))
    if len(parts) == 4 and parts[0].value == "log":
        return here.holding(dict(zip(("scale", "from", "to", "count"), parts, strict=True)))
    raise here.error(f"{quoted(text)} is not understood. Write 0.1,0.2,0.5 or 0:1:0.05 or log:1e-3:1:13.")


def _expand_range(node: Node, parameter: Parameter) -> list[Node]:
    if "refine" in node.mapping():
        raise node.mapping()["refine"].error("is for a whole axis. Write {values: [...], refine: 8}.")
    fields = node.mapping(RANGE_KEYS)
    ends = node.required("from", "0"), node.required("to", "1")
    start, stop = (read_number(end) for end in ends)
    for end in ends:
        parameter.read(end)
    logarithmic = "scale" in fields and SCALE.read(fields["scale"]) == "log"
    if ("step" in fields) == ("count" in fields) or (logarithmic and "step" in fields):
        raise node.error("a range needs either 'step' or 'count', and a log scale needs 'count'.")
    if "step" in fields:
        step = read_number(fields["step"])
        if step == 0 or (stop - start) / step < 0:
            raise fields["step"].error(f"steps of {step} never lead from {start} to {stop}. Correct the step.")
        if (stop - start) / step >= MAX_AXIS_VALUES:
            raise node.error(f"the range has more than {MAX_AXIS_VALUES:,} values. Use a larger step.")
        return [node.holding(str(start + i * step)) for i in range(int((stop - start) / step) + 1)]
    last = _COUNT.read(fields["count"]) - 1
    if logarithmic and min(float(start), float(stop)) <= 0:
        raise node.error("a log scale needs both ends above 0. Raise the lower end.")
    if logarithmic:
        low, high = math.log10(start), math.log10(stop)
        inner = [Decimal(10 ** (low + (high - low) * i / last)) for i in range(1, last)]
    else:
        inner = [start + (stop - start) * i / last for i in range(1, last)]
    values = [start, *(Decimal(f"{value:.12g}") for value in inner), stop]
    if parameter.kind == "integer":
        values = list(dict.fromkeys(value.to_integral_value() for value in values))
    return [node.holding(str(value)) for value in values]


def is_axis(node: Node, parameter: Parameter) -> bool:
    return isinstance(node.value, list | dict) and parameter.kind != "pair"


def read_axis(node: Node, parameter: Parameter, known: Mapping[str, Parameter]) -> tuple[Entry, ...]:
    parameter = replace(parameter, several=False)
    if parameter.name == "realizations" or parameter.kind == "pair":
        raise node.error(
            "cannot be swept. An entry of another axis can carry it: {value: ..., " + parameter.name + ": ...}."
        )
    entries: dict[object, Entry] = {}
    for item in node.items():
        if isinstance(item.value, dict) and not item.value.keys() & {"from", "to"}:
            fields = item.mapping()
            places = {parameter.name: item.required("value", "0.5")}
            del fields["value"]
            for name, child in fields.items():
                if (usual := find_parameter(name, child, known).name) in places:
                    raise child.error("is given twice in this entry. Keep one.")
                places[usual] = child
            found = [places]
        elif isinstance(item.value, dict):
            found = [{parameter.name: value} for value in _expand_range(item, parameter)]
        else:
            found = [{parameter.name: item}]
        for places in found:
            carried = {name: known[name].read(place) for name, place in places.items()}
            value = carried.pop(parameter.name)
            if value in entries:
                raise item.error(f"the value {show_value(value)} is repeated. List each value once.")
            entries[value] = Entry(value, carried, places)
        if len(entries) > MAX_AXIS_VALUES:
            raise node.error(f"more than {MAX_AXIS_VALUES:,} values. Use fewer.")
    return tuple(entries.values())


def has_numbers(entries: tuple[Entry, ...], parameter: Parameter) -> bool:
    return all(type(entry.value) in (int, float) for entry in entries) and not parameter.choices


def check_refinable(entries: tuple[Entry, ...], parameter: Parameter, refinement: Refinement) -> None:
    if len(entries) < 2 or not has_numbers(entries, parameter):
        raise refinement.place.error("'refine' needs two numbers or more, with others between them. Remove it.")
    if refinement.is_log and min(entry.value for entry in entries) <= 0:
        raise refinement.place.error("a log scale needs all values above 0. Remove the others.")
    if len({repr(sorted({**entry.carried, "realizations": 0}.items())) for entry in entries}) > 1:
        raise refinement.place.error("its entries carry different settings, so 'refine' cannot go between them.")
