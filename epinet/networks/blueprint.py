"""A network that is to be generated, checked and put into plain numbers, so that any machine can build it."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.parameters import Settings, Unworkable
from epinet.networks import NETWORKS
from epinet.networks.base import MAX_LINKS, Generator, Size
from epinet.networks.generators.activity import ACTIVITY, ACTIVITY_DRIVEN
from epinet.networks.generators.well_mixed import WELL_MIXED
from epinet.networks.mixing import population_of
from epinet.networks.own.assembly import OwnNetwork
from epinet.networks.population import Population
from epinet.networks.record import ChangingLayer, Traits


@dataclass(frozen=True)
class Blueprint:
    type: str
    settings: Settings
    size: Size
    is_random: bool  # whether realizations differ
    values: Array = field(default_factory=lambda: np.zeros(0))
    layers: Mapping[str, "Blueprint"] = field(default_factory=dict)
    attributes: Mapping[str, Sequence[str] | None] = field(default_factory=dict)
    base: Traits | None = None  # of the own network that it shuffles, or adds layers to
    base_digest: str = ""
    notes: Sequence[str] = ()  # what was changed in its settings
    every: float = 0  # the time after which a run draws its links anew, if it does
    population: Population | None = None

    @property
    def generator(self) -> Generator:
        return NETWORKS[self.type].generator_for(self.settings)

    @property
    def is_activity_driven(self) -> bool:
        return self.type == ACTIVITY_DRIVEN.name

    def _changing(self, first: int) -> list[ChangingLayer]:
        parts = {f"{name}.": layer for name, layer in self.layers.items()} or {"": self}
        return [
            ChangingLayer(
                i, own.type, own.settings, own.size, own.values, own.every, (prefix + ACTIVITY) * own.is_activity_driven
            )
            for i, (prefix, own) in enumerate(parts.items(), first)
            if own.every or own.is_activity_driven
        ]

    @property
    def traits(self) -> Traits:
        if own := self.population:
            return Traits(self.size, frozenset(["well_mixed"]), own.layers, own.attributes, population=own)
        base = self.base or Traits(self.size, frozenset(["layer"] if self.layers else []))
        changing, generated = self._changing(len(base.layer_names)), self.attributes.keys() - base.attributes.keys()
        return replace(
            base,
            size=self.size,
            parts=base.parts | {"redraw"} if changing else base.parts,
            layer_names=[*base.layer_names, *self.layers],
            attributes={**self.attributes, **base.attributes},
            real_attributes=frozenset(name for name in generated if name.rpartition(".")[2] == ACTIVITY),
            changing=changing,
        )

    @property
    def mean_degree(self) -> float:
        """The expected one, over all layers."""
        if self.layers:
            return sum(layer.mean_degree for layer in self.layers.values())
        expected = self.generator.mean_degree
        return expected(self.settings) if expected else self.size.mean_degree

    @property
    def account(self) -> str:
        if self.type == "shuffled":
            return "In each realization, the contacts swap their starts at random."
        if self.population:
            plain = f"{self.size.nodes:,} nodes without links: everyone meets everyone."
            return plain if self.population.is_plain else self.population.account
        layers = ", ".join(f"{name} {layer.mean_degree:.3g}" for name, layer in self.layers.items())
        degree = f"a mean degree of {self.mean_degree:.3g}{f' ({layers})' if layers else ''}"
        drawn = "Each realization has a new one" if self.is_random else "All runs share one"
        kind = "Generated layers" if self.base else self.type
        changes = [own._change(f" of {name}" * bool(name)) for name, own in (self.layers or {"": self}).items()]
        return " ".join(
            [f"{kind}: {self.size.nodes:,} nodes, with {degree}. {drawn}.", *filter(None, changes), *self.notes]
        )

    def _change(self, whose: str) -> str:
        if self.is_activity_driven:
            return f"The links{whose} last for one step, and their mean degree is summed over a unit of time."
        kept = "".join(f" The attribute {name} stays as it was first drawn." for name in self.attributes)
        return (
            f"The links{whose} are drawn anew at every multiple of the time {self.every:g}.{kept}" if self.every else ""
        )


def generator_of(layer: ChangingLayer) -> Generator:
    return NETWORKS[layer.type].generator_for(layer.settings)


def layered_names(layers: Mapping[str, Blueprint]) -> dict[str, tuple[str, str]]:
    """The layer and the attribute that each name stands for. One that differs by layer needs the layer's name."""
    given = [(layer, name) for layer, blueprint in layers.items() for name in blueprint.attributes]
    uses = Counter(name for _, name in given)
    groupings = {json.dumps(b.settings["groups"], sort_keys=True) for b in layers.values() if "groups" in b.settings}
    plain = {
        name: (layer, name) for layer, name in given if uses[name] == 1 or (name == "group" and len(groupings) == 1)
    }
    return plain | {f"{layer}.{name}": (layer, name) for layer, name in given}


def _layer(name: str, settings: Settings, whole: Settings) -> Blueprint:
    own = {"n": whole["n"], **settings}
    if own["redraw"] is True and isinstance(whole["redraw"], dict) and own["type"] != ACTIVITY_DRIVEN.name:
        own["redraw"] = whole["redraw"]
    try:
        layer = blueprint_of(settings["type"], own)
        layer = replace(layer, is_random=layer.is_random and bool(whole["redraw"]))
    except Unworkable as problem:
        key = "n" if problem.key == "n" else f"layers.{name}.{problem.key}"
        raise Unworkable(key, f"in the layer {name}, {problem}") from None
    if layer.size.nodes != whole["n"]:
        raise Unworkable(
            f"layers.{name}.side", f"it gives {layer.size.nodes} nodes, and n is {whole['n']}. Correct one."
        )
    return layer


def _layered(settings: Settings) -> Blueprint:
    if "n" not in settings:
        raise Unworkable("layers", "'n' (number of nodes) is missing. Add it, or a layer that is a file.")
    layers = {name: _layer(name, settings["layers"][name], settings) for name in sorted(settings["layers"])}
    size = Size(settings["n"], sum(layer.size.links for layer in layers.values()))
    attributes = {name: layers[layer].attributes[own] for name, (layer, own) in layered_names(layers).items()}
    is_random = any(layer.is_random for layer in layers.values())
    notes = [note for layer in layers.values() for note in layer.notes]
    return Blueprint("layers", settings, size, is_random, layers=layers, attributes=attributes, notes=notes)


def _check_size(name: str, size: Size) -> None:
    if size.links > MAX_LINKS:
        reason = f"the network would have {size.links:,} links; the limit is {MAX_LINKS:,}. Make it smaller."
        raise Unworkable(NETWORKS[name].parameters[0].name, reason)


def blueprint_of(name: str, settings: Settings) -> Blueprint:
    """Raises Unworkable."""
    if name == "layers":
        _check_size(name, (layered := _layered(settings)).size)
        return layered
    generator = NETWORKS[name].generator_for(settings)
    _check_size(name, size := generator.size(settings))
    if name == WELL_MIXED.name:
        if isinstance(settings["redraw"], dict):
            raise Unworkable("redraw.every", "well_mixed has no links to draw anew. Remove it.")
        return Blueprint(name, settings, size, False, population=population_of(settings))
    attributes = {generator.attribute: generator.group_names(settings)} if generator.attribute else {}
    redraw, is_random, notes = settings["redraw"], generator.is_random(settings), [*generator.notes(settings)]
    values, every = np.array(generator.values(settings), float), redraw["every"] if isinstance(redraw, dict) else 0
    if every and name == ACTIVITY_DRIVEN.name:
        raise Unworkable("redraw.every", "the links of activity_driven are new in every step. Remove it.")
    if every and not is_random:
        notes.append(f"Nothing in this {name} network is random, so 'redraw' leaves it as it is.")
    return Blueprint(
        name, settings, size, bool(redraw) and is_random, values, {}, attributes, notes=notes, every=every * is_random
    )


def blueprint_on(own: OwnNetwork, settings: Settings) -> Blueprint | None:
    """What is made of an own network for each realization, if anything."""
    size, digest = own.traits.size, f"{own.origin.digest} {own.origin.attributes_sha256}"
    if settings.get("timing") == "shuffled":
        return Blueprint("shuffled", settings, size, True, base=own.traits, base_digest=digest)
    if settings.get("n", size.nodes) != size.nodes:
        raise Unworkable("n", f"the files have {size.nodes:,} nodes, and generated layers cover those. Remove it.")
    if not (
        generated := {name: layer for name, layer in settings.get("layers", {}).items() if layer["type"] != "file"}
    ):
        return None
    layered = blueprint_of("layers", {**settings, "n": size.nodes, "layers": generated})
    links = size.links + layered.size.links * (2 if own.network.directed else 1)
    return replace(layered, size=Size(size.nodes, links), base=own.traits, base_digest=digest)
