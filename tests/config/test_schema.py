import json
import re

import jsonschema
import pytest
import yaml
from support import ROOT, SLIPS, random_graph, rule, sir

import epinet
from epinet.cli.group import epinet as commands
from epinet.config.bundled import bundled_configs
from epinet.config.schema import config_schema

SCHEMA = json.loads(json.dumps(config_schema()))
VALIDATOR = jsonschema.Draft7Validator(SCHEMA)


def with_text_keys(value):
    """As an editor sees YAML."""
    return json.loads(json.dumps(value, default=str))


def test_the_command_prints_a_valid_schema(cli):
    jsonschema.Draft7Validator.check_schema(printed := json.loads(cli("schema").out))
    assert printed == json.loads(json.dumps(config_schema()))  # another test may have reordered the models since


@pytest.mark.parametrize("name", bundled_configs())
def test_a_bundled_config_holds_against_it_as_written_and_as_stored(name):
    for text in (bundled_configs()[name].read_text(), epinet.load(name).to_yaml()):
        VALIDATOR.validate(with_text_keys(yaml.safe_load(text)))


@pytest.mark.parametrize("name", ["distances", "timed_minutes", "matrix_survey", "per_total"])
def test_other_configs_hold_too(name):
    VALIDATOR.validate(with_text_keys(yaml.safe_load((SLIPS / f"{name}.yaml").read_text())))


@pytest.mark.parametrize(
    "changes",
    [
        {"realisations": 3},
        {"model": "sirs"},
        {"model": sir(beta=-1)},
        {"model": sir(initial={"R": {"share": 5}})},
        {"model": sir(interventions={"x": {"scale": -1}})},
        {"model": sir(interventions={"x": {"move": rule("S", "R", count=1.5)}})},
        {"sweep": {"n": {"from": 100, "to": 200, "stepp": 50}}},
        {"sweep": {"n": [50, {"from": 100, "to": 200, "stepp": 50}]}},
        {"time": 5},
        {"model": {"type": "sirs", "initial_fraction": 2}},
        {"model": sir(method="fast")},
        {"model": sir() | {"transitions": [rule("S", "I", speed=1)]}},
        {"model": sir() | {"transitions": [rule("I", "R", after={"distribution": "gamma", "sigma": 1})]}},
        {"model": sir(interventions={"x": {"scale": 0.5, "start": {"state": "I", "level": 3}}})},
        {"network": random_graph(k=3)},
        {"network": {"type": "layers", "n": 9, "layers": {"a": {"type": "ring", "k": 1.5}}}},
        {"priors": {"n": {"distribution": "uniform", "low": 2}}},
    ],
)
def test_it_refuses_what_the_readers_refuse(changes):
    config = {"model": sir(), "network": random_graph(), "time": {"measure": 5}}
    assert VALIDATOR.is_valid(config)
    assert not VALIDATOR.is_valid(config | changes)
    with pytest.raises(epinet.InputError):
        epinet.load(config | changes)


@pytest.mark.parametrize("model", [sir(method="Calendar"), {"type": "sirs", "τ_I": 3}, {"type": "sirs", "τ0": 9}])
def test_it_takes_the_spellings_that_the_readers_take(model):
    config = {"model": model, "network": random_graph(), "time": {"measure": 5}}
    assert epinet.load(config).model.name == model["type"]
    assert VALIDATOR.is_valid(config)


def keys_in(schema):
    parts = schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ()
    own = schema.get("properties", {}) if isinstance(schema, dict) else {}
    return set(own).union(*map(keys_in, parts))


def test_the_index_has_every_key_and_command():
    listed = set(re.findall(r"`([\w-]+)`", (ROOT / "docs" / "index.md").read_text()))
    assert {*keys_in(SCHEMA), *commands.commands} - listed == set()


def test_the_help_groups_every_command_by_purpose(cli):
    printed = cli("--help").out
    assert re.search(r"Find its parameters:\n +r0 +Without data[^:]*:[^:]* calibrate +With case counts", printed)
    assert all(re.search(rf"^  {name} ", printed, re.M) for name in commands.commands)
