"""What a config leaves for epinet to find out: further values of an axis, and the number of runs."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from epinet.errors import quoted, suggest
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node

MAX_REALIZATIONS = 10**8
FEWEST_RUNS, _MOST_RUNS = 30, 10_000  # with `precision`, unless the config says
REFINE = Parameter("refine", "the most values that are added to the axis", "integer", high=1000)
PRECISION = Parameter("precision", "the highest standard error", above_low=True)
RUNS = Parameter("runs", "", "integer", low=2, high=MAX_REALIZATIONS)
SCALE = Parameter("scale", "", "text", choices=("linear", "log"))
PRECISION_KEYS = ("precision", "min", "max", "observable")
REFINE_KEYS = ("refine", "observable", "added")


@dataclass(frozen=True)
class Refinement:
    place: Node = field(compare=False)
    count: int = 0
    is_log: bool = False
    observable: str = ""

    def plain(self, values: list[Any], added: list[Any]) -> dict[str, Any]:
        optional = {"scale": "log" * self.is_log, "observable": self.observable, "added": added}
        return {"values": values, "refine": self.count} | {key: value for key, value in optional.items() if value}


@dataclass(frozen=True)
class Precision:
    """The fewest runs are each point's `realizations`."""

    place: Node = field(compare=False)
    error: float
    most: int = _MOST_RUNS
    observable: str = ""

    def plain(self, fewest: int) -> dict[str, Any]:
        named = {"observable": self.observable} if self.observable else {}
        return {"precision": self.error, "min": fewest, "max": max(self.most, fewest)} | named


def _observable(fields: dict[str, Node]) -> str:
    return fields["observable"].text() if "observable" in fields else ""


def split_refinement(node: Node) -> tuple[Node, Refinement, list[Node]]:
    """An axis as its plain values, how it is refined, and the values that refining has added to it."""
    if not isinstance(node.value, dict) or "value" in node.value:
        return node, Refinement(node), []
    fields = node.mapping(["values", "scale", *REFINE_KEYS] if "values" in node.value else None)
    for key in {"observable", "added"} & fields.keys() if "refine" not in fields else ():
        raise fields[key].error("has no meaning without 'refine'. Add that, or remove it.")
    values = fields.get("values") or node.holding({key: own for key, own in fields.items() if key not in REFINE_KEYS})
    count = REFINE.read(fields["refine"]) if "refine" in fields else 0
    is_log = "scale" in fields and SCALE.read(fields["scale"]) == "log"
    added = fields["added"].items() if "added" in fields else []
    return values, Refinement(node, count, is_log, _observable(fields)), added


def read_precision(node: Node) -> tuple[Precision, Node]:
    """With the fewest runs."""
    fields = node.mapping(PRECISION_KEYS)
    error = PRECISION.read(node.required("precision", "0.002"))
    most = RUNS.read(fields["max"]) if "max" in fields else None
    fewest = fields.get("min", node.holding(str(min(FEWEST_RUNS, most or FEWEST_RUNS))))
    if RUNS.read(fewest) > (most or MAX_REALIZATIONS):
        raise fewest.error(f"is above 'max', which is {most:,}. Lower it.")
    return Precision(node, error, most or _MOST_RUNS, _observable(fields)), fewest


def check_observable(demand: Refinement | Precision | None, known: Collection[str]) -> None:
    if demand and demand.observable and demand.observable not in known:
        name = demand.observable
        raise demand.place.error(f"there is no observable {quoted(name)}. {suggest(name, known)}")
