"""Reading a config's sections: which parameters the experiment has, and what is written for each."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from epinet.config import first_release, observables
from epinet.config.axes import spelled
from epinet.config.demands import MAX_REALIZATIONS
from epinet.config.naming import placed, with_free_names
from epinet.config.synonyms import type_remedy
from epinet.errors import quoted, suggest
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node
from epinet.models import MODELS
from epinet.models.base import Model
from epinet.networks import NETWORKS
from epinet.networks.base import NetworkType, not_replaced

_FIRST_SECTIONS = ("title", "model", "network", "time", "sweep", "realizations", "seed", "record", "quick")
LEARNING = ("priors", "data", "posterior")
SECTIONS = (*_FIRST_SECTIONS, *LEARNING, *observables.SECTIONS)
REALIZATIONS = Parameter("realizations", "runs at each point", "integer", 1, low=1, high=MAX_REALIZATIONS)
# Names that the result file, or the entries of a sweep, use themselves.
RESERVED = (*_FIRST_SECTIONS, "runs", "resume", "kept", "realization", "sample", "byte", "node", "value", "from", "to")
_RESERVED_SINCE = ("nodes", "groups", "group", "degree_distribution")
TOP = [
    REALIZATIONS,
    Parameter("title", "text for plots", "text", ""),
    Parameter("seed", "decides all random numbers", "integer", high=math.inf),
]
BY_GROUP_AND_NODE = [
    Parameter("record.groups", "the attribute by which to split the results", "text", path=("record", "groups")),
    Parameter("record.nodes", "whether to keep results for each node", "flag", path=("record", "nodes")),
]


def _read_type(section: Node, table: dict[str, Any]) -> Any:
    node = section.required("type", next(iter(table)))
    if node.text() not in table:
        raise node.error(f"{quoted(node.text())} is not known. {type_remedy(node.text(), table)}")
    return table[node.text()]


def time_and_record(model: Model) -> list[Parameter]:
    kind: Any = "real" if model.clock == "continuous" else "integer"
    time = [
        Parameter("transient", "time before averages begin", kind, high=1e10),
        Parameter("measure", "time that averages cover", kind, high=1e10, above_low=True),
    ]
    if model.clock == "continuous":
        time.append(
            Parameter("sample", "time between the samples that your own observables take; else 1", above_low=True)
        )
    record = [
        Parameter("series", "runs at each point whose own series are kept", "integer", 1, high=MAX_REALIZATIONS),
        Parameter(
            "every", "time between the samples of a series", kind, 1 if kind == "integer" else 1.0, above_low=True
        ),
    ]
    return [*(placed("time", p) for p in time if model.clock != "none"), *(placed("record", p) for p in record)]


class Sections:
    """`written` holds what the config says of each parameter, by name."""

    def __init__(self, root: Node) -> None:
        self.nodes = root.mapping(SECTIONS)
        self.model = self._read_model(root.required("model", "{type: sirs}"))
        self.network = self._read_network_type(root)
        if "time" in self.nodes and self.model.clock == "none":
            raise self.nodes["time"].error(f"the model {self.model.name} has no time. Remove this section.")
        inner = self.network.nested(self.nodes["network"]) if self.network else []
        self.network = self.network and replace(self.network, parameters=not_replaced(self.network.parameters, inner))
        self.known = self._name([parameter for parameter, _ in inner])
        self._by_path = {parameter.path: parameter for parameter in self.known.values()}
        self.written = {self._by_path["network", *p.path].name: node for p, node in inner if node is not None}
        self.written |= {key: self.nodes[key] for key in ("title", "realizations", "seed") if key in self.nodes}
        self.written |= {
            name: node for name, node in self._declared().items() if ("model", "parameters", name) in self._by_path
        }
        self._read_section("model", ["type", *self.model.definition_keys])
        self._read_section(
            "network", ["type", *(self.network.nested_keys if self.network else ()), *(p.path[0] for p, _ in inner)]
        )
        self._read_section("time", [])
        self._read_section("record", [])
        self.model = replace(self.model, parameters=self._of("model"))
        self.network = self.network and replace(self.network, parameters=self._of("network"))

    def own_outputs(self) -> observables.OwnOutputs:
        numbers = [
            p.name for p in self.known.values() if p.path and p.path[0] != "record" and p.kind in ("real", "integer")
        ]
        numbers += self.model.written.words.derived if self.model.written else ()
        taken = {*RESERVED, *_RESERVED_SINCE, *self.known}
        return observables.read_own_outputs(self.nodes, self.model, [n for n in numbers if n.isidentifier()], taken)

    def _of(self, section: str) -> tuple[Parameter, ...]:
        return tuple(parameter for parameter in self.known.values() if parameter.path[:1] == (section,))

    def _declared(self) -> dict[str, Node]:
        """The user's own parameters."""
        fields = self.nodes["model"].mapping()
        return fields["parameters"].mapping() if self.model.define and "parameters" in fields else {}

    @staticmethod
    def _read_model(node: Node) -> Model:
        model: Model = _read_type(node, MODELS)
        if model.define is None:
            return model
        node.mapping(["type", *model.definition_keys, *(p.name for p in model.parameters)])
        return model.define(node)

    def _read_network_type(self, root: Node) -> NetworkType | None:
        if not self.model.population:
            example = "{type: watts_strogatz, n: 1e4, k: 3, p: 0.1}"
            network: NetworkType = _read_type(root.required("network", example), NETWORKS)
            return network
        if "network" in self.nodes:
            raise self.nodes["network"].error(f"the model {self.model.name} has no network. Remove this section.")
        return None

    def _name(self, inner: Iterable[Parameter]) -> dict[str, Parameter]:
        model, network, declared = self.model, self.network, self._declared()
        owned = [(model.name, placed("model", p)) for p in model.parameters]
        owned += [(network.name, placed("network", p)) for p in (*network.parameters, *inner)] if network else []
        is_first = [len(p.path) == 2 and first_release.had(owner, p.name) for owner, p in owned]
        is_own = [p.path[:2] == ("model", "parameters") for _, p in owned]
        general = [*time_and_record(model), *TOP, *BY_GROUP_AND_NODE]
        taken = {*RESERVED, *model.series, *(f"{name}{end}" for name in model.observables for end in ("", "_sem"))}
        taken |= {p.name for p in general} | {p.name for (_, p), first in zip(owned, is_first, strict=True) if first}
        for name in declared.keys() & taken:
            raise declared[name].error("this name already has a meaning here. Rename the parameter.")
        later = [p for (_, p), first, own in zip(owned, is_first, is_own, strict=True) if not (first or own)]
        renamed = {p.path: p for p in with_free_names(later, {*taken, *declared, *_RESERVED_SINCE})}
        return {p.name: p for p in (*(renamed.get(p.path, p) for _, p in owned), *general)}

    def _read_section(self, section: str, other_keys: list[str]) -> None:
        keys = {p.path[1]: p for p in self._of(section) if len(p.path) == 2}
        for key, node in self.nodes[section].mapping().items() if section in self.nodes else ():
            if key in other_keys:
                continue
            if (parameter := keys.get(spelled(key, keys))) is None:
                elsewhere = " It belongs in another section." if spelled(key, self.known) in self.known else ""
                raise node.error(f"unknown key.{elsewhere} {suggest(key, [*keys, *other_keys[1:]])}")
            given = {name for name, other in self.written.items() if other.value is not None}
            if twice := given & {parameter.name, parameter.replaces}:
                raise node.error(f"'{twice.pop()}' is given too, and means the same. Keep one.")
            self.written[parameter.name] = node
