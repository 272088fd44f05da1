"""A JSON Schema of configs, for editors. Its keys, kinds and ranges are those with which the readers check a config.

It cannot know names that the user has made up, nor what needs the network. `epinet run --dry-run` checks those.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from epinet.config import axes, data, demands, priors, sections
from epinet.inputs.parameters import Parameter
from epinet.models import MODELS
from epinet.models.base import Model
from epinet.models.compartments.definition import choices, interventions, laws, rewiring, transitions, waiting
from epinet.models.compartments.definition.amounts import NOMINATION, ORDERS
from epinet.models.compartments.particles.weighing import NOISES
from epinet.networks import NETWORKS
from epinet.networks.base import NetworkType
from epinet.networks.generators.configuration import DISTRIBUTIONS
from epinet.networks.own.types import CONTACTS, DURATION_COLUMN

Schema = dict[str, Any]
_SCALARS = ["number", "string", "boolean", "null"]
_ANYTHING: Schema = {}


def _value(parameter: Parameter) -> Schema:
    """A number may be text, as 1e4 is to some readers of YAML, and as a formula is."""
    schema: Schema = {"type": _SCALARS + ["array"] * (parameter.several or parameter.kind == "pair")}
    if parameter.choices:
        schema = {"enum": [*parameter.choices, None]}
    elif parameter.kind == "flag":
        schema = {"type": ["boolean", "string", "integer", "null"]}
    elif parameter.kind in ("real", "integer"):
        schema = {"type": ["integer" if parameter.kind == "integer" else "number", "string", "null"]}
        schema["exclusiveMinimum" if parameter.above_low else "minimum"] = parameter.low
        schema |= {"maximum": parameter.high} if math.isfinite(parameter.high) else {}
    about = {"description": parameter.meaning, "default": parameter.default}
    return schema | {key: value for key, value in about.items() if value not in (None, "")}


def _only(keys: Iterable[str], known: Mapping[str, Schema] | None = None) -> Schema:
    """For a mapping with these keys. Anything that is no mapping passes."""
    return {"properties": {key: (known or {}).get(key, _ANYTHING) for key in keys}, "additionalProperties": False}


def _of(parameters: Iterable[Parameter], more: Mapping[str, Schema] | None = None) -> Schema:
    known = {(p.path or [p.name])[-1]: _value(p) for p in parameters} | dict(more or {})
    aliases = {form: usual for alias, usual in axes.SPELLINGS.items() for form in (alias, alias.upper())}
    known |= {alias: known[usual] for alias, usual in aliases.items() if usual in known and alias not in known}
    return _only(known, known)


def _each(schema: Schema) -> Schema:
    return {"type": ["object", "null"], "additionalProperties": schema}


def _by(key: str, variants: Mapping[str, Schema]) -> Schema:
    """A mapping whose other keys depend on this one's value."""
    cases = [
        {
            "if": {"properties": {key: {"const": name}}, "required": [key]},
            "then": {**own, "properties": {key: {}, **own["properties"]}},
        }
        for name, own in variants.items()
    ]
    return {"properties": {key: {"enum": list(variants)}}, "allOf": cases}


def _law(forms: Mapping[str, list[tuple[str, ...]]], optional: tuple[str, ...] = ()) -> Schema:
    return _by(
        "distribution", {name: _only(key for form in (*own, optional) for key in form) for name, own in forms.items()}
    )


def _definition() -> dict[str, Schema]:
    """The keys of a model that the user writes."""
    choice = {"of": _value(choices.OF), "order": {"examples": [*ORDERS, NOMINATION]}}
    trigger, move_keys = _only(interventions.TRIGGER_KEYS), (*interventions.TRACING_KEYS, *choices.CHOICE_KEYS)
    parts = {
        "start": trigger,
        "end": trigger,
        "scale": _only(interventions.SCALE_KEYS),
        "move": _only(move_keys, choice),
    }
    transition = _only(
        transitions.TRANSITION_KEYS, {"after": _law(waiting.FORMS), "mixing": {"enum": transitions.MIXINGS}}
    )
    return {
        "initial": _each(_only(choices.CHOICE_KEYS, choice)),
        "transitions": transition | {"items": transition | {"required": ["from", "to"]}},
        "interventions": _each(_only(interventions.INTERVENTION_KEYS, parts)),
        "traits": _each(_law(waiting.FORMS | laws.MORE_FORMS, laws.ENDS)),
        "rewiring": _each(_only(rewiring.REWIRING_KEYS)),
    }


def _model(model: Model) -> Schema:
    return _of(model.parameters, {key: _definition().get(key, _ANYTHING) for key in model.definition_keys})


def _network(network: NetworkType) -> Schema:
    nested = {
        "contacts": _of(CONTACTS, {"duration": _of(DURATION_COLUMN)}),
        "degrees": _by("distribution", {name: _of(own) for name, own in DISTRIBUTIONS.items()}),
        "layers": _each({"$ref": "#/definitions/network"}),
        "rows": _each(_only(laws.ENDS)),
    }
    return _of(network.parameters, {key: nested.get(key, _ANYTHING) for key in network.nested_keys})


def _sections() -> dict[str, Schema]:
    general = [*sections.time_and_record(MODELS["compartments"]), *sections.BY_GROUP_AND_NODE]
    counted = {"noise": {"enum": NOISES}, "form": {"enum": data.FORMS}}
    found = {parameter.name: _value(parameter) for parameter in sections.TOP}
    found["realizations"] |= _only(demands.PRECISION_KEYS) | {"type": ["integer", "string", "object", "null"]}
    return found | {
        "model": _by("type", {name: _model(model) for name, model in MODELS.items()}) | {"required": ["type"]},
        "network": {"$ref": "#/definitions/network"},
        **{name: _of(p for p in general if p.path[0] == name) for name in ("time", "record")},
        "sweep": _each(_only([*axes.RANGE_KEYS, "values", *demands.REFINE_KEYS]) | {"additionalProperties": True}),
        "priors": _definition()["traits"],
        "data": _only(data.DATA_KEYS, counted | {"series": _each(_only([*data.OF_MODEL, *data.OF_FILE], counted))}),
        "posterior": _only(priors.POSTERIOR_KEYS),
    }


def config_schema() -> Schema:
    network = _by("type", {name: _network(network) for name, network in NETWORKS.items()}) | {"required": ["type"]}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An epinet experiment",
        "type": "object",
        "required": ["model"],
        **_only(sections.SECTIONS, _sections()),
        "definitions": {"network": network},
    }
