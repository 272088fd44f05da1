"""`run` and `sweep`."""

import logging
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from epinet import api
from epinet.analysis import summaries
from epinet.cli.output import OUTPUT, beside, columns_option, print_averages, say, say_under_headings
from epinet.cli.progress import in_time, in_times, meter, show_messages
from epinet.config.axes import spelled, values_option
from epinet.config.bundled import STARTERS, bundled_configs
from epinet.config.draft import Draft
from epinet.config.experiment import Experiment
from epinet.config.load import read_tree
from epinet.errors import InputError, counted, quoted, suggest
from epinet.inputs import tree
from epinet.inputs.tree import Node
from epinet.plots import general, style
from epinet.storage.files import RESULTS

if TYPE_CHECKING:
    from epinet.execution.plan import Plan

log = logging.getLogger("epinet")
_MAX_ROWS, _FIRST_ROWS = 1000, 20
_GADE = {"tau0", "source_fraction"}  # parameters of `sirs` that are the second paper's

set_option = click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a setting. Repeatable.")
seed_option = click.option("--seed", metavar="N", help="Default: the config's, the stored result's, or a new one.")
posterior_option = click.option("--posterior", metavar="FILE", help="Take the parameters from a calibration's draws.")
workers_option = click.option("--workers", type=int, metavar="N", help="Default: the cores that may be used.")
scheduler_option = click.option("--scheduler", metavar="ADDRESS", help="A Dask scheduler, or its scheduler file.")
force_option = click.option("--force", is_flag=True, help="Discard stored runs that no longer fit the config.")
quiet_option = click.option("--quiet", "-q", is_flag=True, help="No progress and no messages.")


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(
        [
            click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="Default: results/NAME.h5."),
            set_option,
            seed_option,
            click.option("--realizations", metavar="N", help="Runs at every point."),
            click.option("--refine", metavar="N", help="Add up to N values where the curves change most."),
            click.option("--precision", metavar="E", help="Add runs until each standard error is at most E."),
            posterior_option,
            click.option("--onward", is_flag=True, help="Start from its hidden states at the data's end."),
            workers_option,
            click.option("--quick", is_flag=True, help="A small version, written to NAME_quick.h5."),
            click.option("--dry-run", is_flag=True, help="Check the config and estimate the cost."),
            click.option("--no-plot", is_flag=True, help="Draw no picture."),
            columns_option,
            force_option,
            quiet_option,
            scheduler_option,
        ]
    ):
        command = option(command)
    return command


def split_setting(text: str, option: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"{option}: {quoted(text)} needs the form key=value, as in p=0.1.")
    return key, value


def changes_in(options: dict[str, Any]) -> dict[str, Node]:
    changes = {}
    for key, value in (split_setting(text, "--set") for text in options["changes"]):
        is_yaml = value in ("null", "~") or (value[:1] in tuple("[{\"'") and key != "title")
        changes[key] = tree.parse(value, "--set", key, numbered=False) if is_yaml else Node(value, "--set", key=key)
    for key in ("seed", "realizations"):
        if options.get(key) is not None:
            changes[key] = Node(options[key], f"--{key}")
    if options.get("onward") and not options["posterior"]:
        raise InputError("--onward goes on from a calibration. Name its file with --posterior.")
    for key, value in api.posterior_settings(options.get("posterior"), options.get("onward", False)).items():
        changes[key] = Node(str(value), "--posterior")
    return changes


def _duration(plan: "Plan", workers: int) -> str:
    """The cost of a user's own model cannot be told beforehand, so a few of its runs are timed."""
    from epinet.execution.trial import seconds_of

    if plan.experiment.model.written:
        return in_times(*seconds_of(plan, workers))
    return in_time(max(float(plan.seconds @ plan.wanted) / workers, float(plan.seconds.max())))


def _dry_run(experiment: Experiment, output: Path, options: dict[str, Any]) -> None:
    from epinet.execution.resources import TYPICAL_DURATION, in_bytes
    from epinet.execution.runner import check_resources, preview
    from epinet.networks.own.library import Library
    from epinet.studies.calibration.scenarios import plan_of
    from epinet.studies.review import Review, said_back

    plan = plan_of(experiment, Library())
    Review(plan).before()
    needs, workers = check_resources(plan, options["workers"], options["scheduler"])
    axes = " × ".join(f"{len(entries)} {name}" for name, entries in experiment.axes.items())
    say(f"points     {len(plan.wanted):,}{f' ({axes})' if axes else ''}")
    say(f"runs       {int(plan.wanted.sum()):,}")
    say(f"time       roughly {_duration(plan, max(workers, 1))} on {counted(max(workers, 1), 'core')}")
    for name, refinement in experiment.refinements.items():
        say(f"and more   up to {counted(refinement.count, 'value')} of {name}, where the curves change most")
    if precision := experiment.precision:
        say(f"and more   up to {precision.most:,} runs at each point, for a standard error of {precision.error:g}")
    say(f"memory     about {in_bytes(needs.memory(workers))}")
    assumed = "" if plan.timed or not plan.limits.any() else f", if runs end by time {TYPICAL_DURATION}"
    say(f"file size  about {in_bytes(needs.file)}{assumed}, in {output}")
    say_under_headings(said_back(plan))
    try:
        stored = preview(plan, output, options["force"])
    except InputError as refusal:
        say(f"stored     a run would be refused: {refusal}")
        return
    if stored:
        say(f"stored     {stored.tally.counts.sum():,} runs would be kept, and {stored.discarded:,} discarded")


def result_file(output: Path | None, name: str) -> Path:
    if output and output.suffix.lower() in (".png", ".pdf", ".svg", ".yaml", ".yml", ".csv", ".journal"):
        raise InputError(f"-o: {output} would be an HDF5 file. End its name in .h5; the picture is put beside it.")
    return output or RESULTS / f"{name}.h5"


def _run(config: str, sweep: dict[str, Node | None] | None, options: dict[str, Any]) -> None:
    demands: Any = {key: Node(options[key], f"--{key}") for key in ("refine", "precision") if options[key] is not None}
    experiment = api.load(config, set=changes_in(options), sweep=sweep, quick=options["quick"], **demands)
    output = result_file(options["output"], experiment.name)
    summaries.chosen_columns(experiment.columns, options["columns"].replace(",", " ").split())
    if options["dry_run"]:
        _dry_run(experiment, output, options)
        return
    began = time.monotonic()
    with meter(experiment.name) as progress:
        settings = {key: options[key] for key in ("workers", "scheduler", "force")}
        result = api.run(experiment, output, progress=progress, **settings)
    seconds, written = time.monotonic() - began, [output]
    print_averages(result, options["columns"], _FIRST_ROWS if result.wanted.size > _MAX_ROWS else None)
    if not options["no_plot"]:
        written.append(beside(output))
        style.write(lambda: general.draw(result, general.Request()), written[-1])
    log.info("Done in %s: %s", in_time(seconds), " and ".join(map(str, written)))


@click.command(short_help="Run an experiment.")
@click.argument("config")
@_shared_options
def run(config: str, **options: Any) -> None:
    """Run the experiment in CONFIG: a YAML file, or a name from 'epinet list'.

    Writes results/NAME.h5 and results/NAME.png, and prints the averages. The same command continues an
    interrupted run, and computes only what is new after realizations or sweep values have been added.
    """
    show_messages(options["quiet"])
    _run(config, None, options)


def _starter(params: tuple[str, ...]) -> str:
    """The small config of the paper that sweeps these parameters."""
    every: dict[str, None] = {}
    for name, paper in STARTERS.items():
        root, path = read_tree(bundled_configs()[name])
        known = Draft(root, path.parent).sweepable
        wanted = {spelled(param, known) for param in params}
        if wanted <= known.keys() and not (name == "kuperman" and wanted & _GADE):
            log.info("No config was given, so this starts from %s. 'epinet init %s' writes it out.", paper, name)
            return str(path)
        every |= dict.fromkeys(known)
    for param in params:
        if spelled(param, every) not in every:
            raise InputError(f"--param: no paper's model has a parameter {quoted(param)}. {suggest(param, every)}")
    raise InputError(f"--param: no one paper's model has all of {', '.join(params)}. Name a config that does.")


class _Sweep(click.Command):
    """Notes the order of --param and --values, which click does not pass on."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        valued = {name for option in self.params if not getattr(option, "is_flag", True) for name in option.opts}
        order, words = [], iter(args)
        for word in words:
            order += {"--param": ["params"], "--values": ["values"]}.get(word.partition("=")[0], [])
            if word in valued:
                next(words, None)
        ctx.meta["order"] = order
        return super().parse_args(ctx, args)


def _paired(params: tuple[str, ...], values: tuple[str, ...], order: list[str]) -> dict[str, Node | None]:
    """Each --values belongs to the --param before it; or, if there are as many of both, to the one in its place."""
    owners = [order[:i].count("params") - 1 for i, name in enumerate(order) if name == "values"]
    owners = list(range(len(params))) if len(values) == len(params) else owners
    if -1 in owners or len(set(owners)) < len(owners):
        raise InputError("--values: each must follow its own --param, as in --param p --values 0:1:0.1.")
    if len(set(params)) < len(params):
        raise InputError("--param: a parameter is given twice. Keep one.")
    given = {params[i]: values_option(text, "--values", params[i]) for i, text in zip(owners, values, strict=True)}
    return {param: given.get(param) for param in params}


@click.command(cls=_Sweep, short_help="Run an experiment over the values of a parameter.")
@click.argument("config", required=False)
@click.option("--param", "params", multiple=True, required=True, metavar="NAME", help="Repeat it for a grid.")
@click.option("--values", multiple=True, help="0.1,0.2,0.5 or 0:1:0.05 (from:to:step) or log:1e-3:1:13.")
@_shared_options
@click.pass_context
def sweep(
    ctx: click.Context, /, config: str | None, params: tuple[str, ...], values: tuple[str, ...], **options: Any
) -> None:
    """Like 'run', but sweep the named parameters instead of the config's own sweep.

    Without CONFIG it starts from the paper that sweeps that parameter, at a size that takes seconds. Without
    --values it takes the config's values, or else a usual range. Writes results/NAME_sweep_PARAM.h5.

    In the papers' models, p is the share of random links, sigma is how far cases come in waves, and p_j is the
    chance that a case infects someone far away. 'epinet list models' explains the others.
    """
    show_messages(options["quiet"])
    axes = _paired(params, values, ctx.meta["order"])
    _run(config or _starter(params), axes, options)
