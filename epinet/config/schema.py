"""A JSON Schema of configs, for editors. Its keys, kinds and ranges are those with which the readers check a config.

It cannot know names that the user has made up, nor what needs the network. `epinet run --dry-run` checks those.
"""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from epinet.config import axes, data, demands, observables, priors, sections
from epinet.inputs import distributions
from epinet.inputs.counts.reading import DATED, MISSING
from epinet.inputs.parameters import Parameter
from epinet.models import MODELS
from epinet.models.base import Model
from epinet.models.compartments.definition import (
    choices,
    cycle,
    interventions,
    rewiring,
    transitions,
)
from epinet.models.compartments.definition.amounts import COUNT, NOMINATION, NUMBER, ORDERS, POSITIVE, SHARE
from epinet.models.compartments.filter.observation_model import NOISES
from epinet.networks import NETWORKS
from epinet.networks.base import REDRAW, REDRAW_EVERY, NetworkType
from epinet.networks.generators.configuration import DISTRIBUTIONS
from epinet.networks.own.types import CONTACTS, DURATION_COLUMN

Schema = dict[str, Any]
_SCALARS = ["number", "string", "boolean", "null"]
_ANYTHING: Schema = {}
_TYPED: Schema = {"type": "object", "required": ["type"]}


def _in_any_case(word: str) -> str:
    """As a pattern."""
    return "".join(f"[{letter.upper()}{letter}]" if letter.isalpha() else letter for letter in word)


def _value(parameter: Parameter) -> Schema:
    """A number may be text, as 1e4 is to some readers of YAML, and as a formula is."""
    schema: Schema = {"type": _SCALARS + ["array"] * (parameter.several or parameter.kind == "pair")}
    if parameter.choices:  # words may be in any case
        any_case = "|".join(_in_any_case(str(own)) for own in parameter.choices)
        schema = {"anyOf": [{"enum": [*parameter.choices, None]}, {"type": "string", "pattern": f"^({any_case})$"}]}
    elif parameter.kind == "flag":
        schema = {"type": ["boolean", "string", "integer", "null"]}
    elif parameter.kind in ("real", "integer"):
        schema = {"type": ["integer" if parameter.kind == "integer" else "number", "string", "null"]}
        schema["exclusiveMinimum" if parameter.above_low else "minimum"] = parameter.low
        schema |= {"maximum": parameter.high} if math.isfinite(parameter.high) else {}
    about = {"description": parameter.meaning, "default": parameter.default}
    return schema | {key: value for key, value in about.items() if value not in (None, "")}


def _words(choices: Iterable[str]) -> Schema:
    return _value(Parameter("", "", "text", choices=tuple(choices)))


def _range(kind: Parameter) -> Schema:
    """For a number. Anything else passes, as a formula or a table may stand there."""
    return {key: own for key, own in _value(kind).items() if key != "type"} | (
        {"multipleOf": 1} if kind.kind == "integer" else {}
    )


def _ranges(**keys: Parameter) -> dict[str, Schema]:
    return {key: _range(kind) for key, kind in keys.items()}


def _only(keys: Iterable[str], known: Mapping[str, Schema] | None = None) -> Schema:
    """For a mapping with these keys. Anything that is no mapping passes."""
    return {"properties": {key: (known or {}).get(key, _ANYTHING) for key in keys}, "additionalProperties": False}


def _of(parameters: Iterable[Parameter], more: Mapping[str, Schema] | None = None) -> Schema:
    known = {(p.path or [p.name])[-1]: _value(p) for p in parameters} | dict(more or {})
    aliases = {alias: known[usual] for alias, usual in axes.SPELLINGS.items() if usual in known}
    unlisted = {f"^{_in_any_case(alias)}$": own for alias, own in aliases.items()}
    return _only(known, known) | {"patternProperties": unlisted}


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
    def variant(name: str) -> Schema:
        keys = [key for form in (*forms[name], optional) for key in form]
        return _only(keys, {key: _range(POSITIVE) for key in keys if key not in distributions.signed_keys(name)})

    return _by("distribution", {name: variant(name) for name in forms})


def _intervention(choice: dict[str, Schema]) -> Schema:
    trigger = _only(interventions.TRIGGER_KEYS, _ranges(count=NUMBER, share=SHARE)) | _range(NUMBER)
    move_keys = (*interventions.TRACING_KEYS, *choices.CHOICE_KEYS)
    parts = {
        "start": trigger,
        "end": trigger,
        "scale": _only(interventions.SCALE_KEYS, _ranges(period=POSITIVE, amplitude=SHARE, walk=NUMBER, every=POSITIVE))
        | _range(NUMBER),
        "move": _only(move_keys, choice | _ranges(probability=SHARE, lookback=NUMBER)),
        "when": _only(["from", "to"]),
        **_ranges(duration=NUMBER, every=POSITIVE, total=COUNT, delay=NUMBER, lookback=NUMBER),
    }
    return _only(interventions.INTERVENTION_KEYS, parts)


def _definition() -> dict[str, Schema]:
    """The keys of a model that the user writes."""
    choice = {
        "of": _value(choices.OF),
        "order": {"examples": [*ORDERS, NOMINATION]},
        **_ranges(count=COUNT, share=SHARE),
    }
    parts = {
        "to": {"additionalProperties": _range(SHARE)},
        "rate": _range(NUMBER),
        "probability": _range(SHARE),
        "after": _law(distributions.FORMS | distributions.MORE_FORMS, distributions.ENDS) | _range(POSITIVE),
        "mixing": _words(transitions.MIXINGS),
        "contagion": _value(transitions.CONTAGION),
    }
    transition = _only(transitions.TRANSITION_KEYS, parts)
    return {
        "initial": _each(_only(choices.CHOICE_KEYS, choice) | _range(SHARE)),
        "initial_count": _each(_only(choices.CHOICE_KEYS, choice) | _range(COUNT)),
        "transitions": transition | {"items": transition | {"type": "object", "required": ["from", "to"]}},
        "interventions": _each(_intervention(choice)),
        "traits": _each(_law(distributions.FORMS | distributions.MORE_FORMS, distributions.ENDS)),
        "cycle": _only(cycle.CYCLE_KEYS, _ranges(period=POSITIVE)),
        "rewiring": _each(_only(rewiring.REWIRING_KEYS, _ranges(rate=NUMBER))),
    }


def _model(model: Model) -> Schema:
    return _of(model.parameters, {key: _definition().get(key, _ANYTHING) for key in model.definition_keys})


def _network(network: NetworkType) -> Schema:
    nested = {
        "contacts": _of(CONTACTS, {"duration": _of(DURATION_COLUMN)}),
        "degrees": _by("distribution", {name: _of(own) for name, own in DISTRIBUTIONS.items()}),
        "layers": _each({"$ref": "#/definitions/network"}),
        "activity": _definition()["traits"]["additionalProperties"],
        "rows": _each(_only(distributions.ENDS)),
    }
    known = {key: nested.get(key, _ANYTHING) for key in network.nested_keys}
    if REDRAW in network.parameters:
        known["redraw"] = _value(REDRAW) | _of([REDRAW_EVERY])
        known["redraw"]["type"].append("object")
    return _of(network.parameters, known)


def _sections() -> dict[str, Schema]:
    general = [*sections.time_and_record(MODELS["compartments"]), *sections.BY_GROUP_AND_NODE]
    counted = {"noise": _words(NOISES), "form": _words(data.FORMS), "dated": _words(DATED), "missing": _words(MISSING)}
    counted |= {"period": _only(["end"]), **_ranges(reported=NUMBER, background=NUMBER, dispersion=POSITIVE)}
    counted["delay"] = _definition()["traits"]["additionalProperties"]
    # An entry with `value` may carry any other setting.
    axis = {"if": {"required": ["value"]}, "else": _only([*axes.RANGE_KEYS, "values", *demands.REFINE_KEYS])}
    found = {parameter.name: _value(parameter) for parameter in sections.TOP}
    found["realizations"] |= _only(demands.PRECISION_KEYS) | {"type": ["integer", "string", "object", "null"]}
    return found | {
        "model": _by("type", {name: _model(model) for name, model in MODELS.items()}) | _TYPED,
        "network": {"$ref": "#/definitions/network"},
        **{
            name: _of(p for p in general if p.path[0] == name) | {"type": ["object", "null"]}
            for name in ("time", "record")
        },
        "sweep": _each(axis | {"items": axis}),
        "observables": _each(_only(observables.OBSERVABLE_KEYS)),
        "statistics": _each({"type": _SCALARS}),
        "priors": _definition()["traits"],
        "data": _only(
            data.DATA_KEYS,
            counted | {"series": _each(_only([*data.OF_MODEL, *data.OF_FILE, *data.OF_REPORTS], counted))},
        ),
        "posterior": _only(priors.POSTERIOR_KEYS),
    }


def config_schema() -> Schema:
    network = _by("type", {name: _network(network) for name, network in NETWORKS.items()}) | _TYPED
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An epinet experiment",
        "type": "object",
        "required": ["model"],
        **_only(sections.SECTIONS, _sections()),
        "definitions": {"network": network},
    }
