"""`list`, `init` and `schema`."""

import json
import logging
import re
import textwrap
from pathlib import Path

import click

from epinet.analysis.table import to_text
from epinet.cli.output import OUTPUT, emit, say
from epinet.config.bundled import EXAMPLES, bundled_configs
from epinet.config.experiment import show_value
from epinet.config.load import read_tree
from epinet.config.schema import config_schema
from epinet.errors import InputError, quoted, suggest
from epinet.inputs.parameters import Parameter
from epinet.models import MODELS
from epinet.networks import NETWORKS
from epinet.papers.catalog import FIGURES
from epinet.storage.files import write_text

log = logging.getLogger("epinet")


def _echo_table(rows: list[dict[str, str]], indent: int = 2) -> None:
    say(textwrap.indent(to_text(rows).partition("\n")[2], " " * indent))


def _echo_parameters(parameters: tuple[Parameter, ...]) -> None:
    def default(parameter: Parameter) -> str:
        if parameter.default is None:
            return "required" if parameter.required else "optional"
        return f"= {show_value(parameter.default)}"

    choices = {p.name: f" ({', '.join(map(str, p.choices))})" * bool(p.choices) for p in parameters}
    _echo_table(
        [{"name": p.name, "default": default(p), "meaning": p.meaning + choices[p.name]} for p in parameters], 4
    )


def _configs() -> None:
    titles = {name: read_tree(path)[0].mapping()["title"].text() for name, path in bundled_configs().items()}
    _echo_table([{"name": name, "title": title} for name, title in titles.items()])


def _models() -> None:
    for model in MODELS.values():
        say(f"  {model.name}: {model.summary}")
        _echo_parameters(model.parameters)
        say("    observables:")
        _echo_table([{"name": name, "meaning": meaning} for name, meaning in model.observables.items()], 6)


def _networks() -> None:
    for network in NETWORKS.values():
        say(f"  {network.name}: {network.summary}")
        _echo_parameters(network.parameters)
        if network.nested_keys:
            say(f"    with keys of their own: {', '.join(network.nested_keys)}")


def _figures() -> None:
    _echo_table([{"name": name, "shows": figure.shows} for name, figure in FIGURES.items()])


_SECTIONS = {"configs": _configs, "models": _models, "networks": _networks, "figures": _figures}


@click.command("list", short_help="List the bundled configs, models, networks and figures.")
@click.argument("section", type=click.Choice(list(_SECTIONS)), required=False)
def list_all(section: str | None) -> None:
    """List the bundled configs, the models and networks with their parameters, and the papers' figures."""
    for number, name in enumerate([section] if section else _SECTIONS):
        say("\n" * bool(number) + name.capitalize())
        _SECTIONS[name]()


def _with_fastest_method(text: str) -> str:
    """For a model in continuous time that leaves the choice to epinet. Bundled configs keep their released numbers."""
    if re.search(r"^  (step:|method: (?!auto))", text, re.M):
        return text
    text = re.sub(r"^  method: auto.*\n", "", text, flags=re.M)
    return text.replace("\n  type: compartments\n", "\n  type: compartments\n  method: fastest\n")


@click.command(short_help="Write out a bundled config, to edit.")
@click.argument("name")
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="Default: NAME.yaml. Give - to print it.")
@click.option("--force", is_flag=True, help="Replace a file that is there.")
def init(name: str, output: Path | None, force: bool) -> None:
    """Write out the bundled config NAME with its comments. NAME may also be a model's, for an example of it.

    Your own model in continuous time gets 'method: fastest', so its draws may differ from the bundled config's.
    """
    configs, name = bundled_configs(), name.removesuffix(".yaml")
    configs |= {model: configs[example] for model, example in EXAMPLES.items()}
    if name not in configs:
        raise InputError(f"there is no bundled config or model {quoted(name)}. {suggest(name, configs)}")
    text, output = _with_fastest_method(configs[name].read_text(encoding="utf-8")), output or Path(f"{name}.yaml")
    if str(output) == "-":
        emit(text)
        return
    if output.is_file() and not force and output.read_bytes() != text.encode():
        raise InputError(f"{output}: is there already, and differs. Choose another name with -o, or pass --force.")
    write_text(output, text)
    log.info("Wrote %s. Edit it, then: epinet run %s", output, output)
    if name == "sirs" or (name.startswith("kuperman") and name != "kuperman_own"):
        log.info("To change the rules of this model, start from: epinet init kuperman_own")


@click.command(short_help="Print a JSON Schema, with which editors complete and check configs.")
def schema() -> None:
    """Print a JSON Schema of configs. Save it as epinet.schema.json, and begin a config with this line:

    \b
    # yaml-language-server: $schema=epinet.schema.json
    """
    emit(json.dumps(config_schema(), indent=1, ensure_ascii=False) + "\n")
