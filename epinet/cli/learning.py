"""The commands that find a model's numbers."""

import logging
from pathlib import Path
from typing import Any

import click

from epinet import api
from epinet.cli.output import OUTPUT, beside, format_option, picture_path, print_table
from epinet.cli.progress import meter, show_messages
from epinet.cli.running import changes_in, quiet_option, seed_option, set_option, workers_option
from epinet.plots import style
from epinet.plots.sensitivity import sensitivity_figure

log = logging.getLogger("epinet")
csv_option = click.option("--csv", "as_csv", is_flag=True, help="At full precision.")


@click.command(short_help="Measure a model's R0, or find the rate that gives one.")
@click.argument("config")
@click.option("--param", metavar="NAME", help="The parameter to set, with --target.")
@click.option("--target", type=float, metavar="R0", help="The R0 that it is to give.")
@click.option("--state", metavar="NAME", help="That of the first case. Default: where contagion leads.")
@click.option(
    "--precision", type=float, default=0.01, metavar="SHARE", help="Half the interval, over R0. Default: 0.01."
)
@set_option
@seed_option
@workers_option
@csv_option
@quiet_option
def r0(config: str, changes: tuple[str, ...], seed: str | None, as_csv: bool, quiet: bool, **options: Any) -> None:
    """Measure the R0 of the compartments model in CONFIG on its network, at each sweep point. It needs no data.

    One random node infects generation 1, which infects generation 2. R0 is the total of generation 2 over that of
    generation 1, without interventions. 'low' and 'high' are a 95% interval.
    """
    show_messages(quiet)
    experiment = api.load(config, set=changes_in({"changes": changes, "seed": seed}))
    with meter(experiment.name) as progress:
        table = api.r0(experiment, progress=progress, **options)
    print_table(table, as_csv)


@click.command(short_help="Say which uncertain parameters matter.")
@click.argument("name", metavar="RESULT")
@click.option("--observable", metavar="NAME", help="What they are to explain. Default: the main one.")
@csv_option
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="The picture. Default: RESULT_sensitivity.png.")
@format_option
@click.option("--no-plot", is_flag=True, help="Draw no picture.")
def sensitivity(
    name: str, observable: str | None, as_csv: bool, output: Path | None, suffix: str | None, no_plot: bool
) -> None:
    """For a RESULT of a config with priors, say how far an observable depends on each drawn parameter.

    'prcc' is the partial rank correlation, from -1 to 1. 'share' is the part of the observable's variance that the
    parameter explains alone; the rest is chance, and parameters acting together.
    """
    result = api.open_runs(name)
    picture = picture_path(output, beside(Path(result.path or name), "_sensitivity"), suffix)
    print_table(table := api.sensitivity(result, observable), as_csv)
    if not no_plot:
        style.write(
            lambda: sensitivity_figure(table, observable or result.headline, result.title or result.name), picture
        )
        log.info("Wrote %s", picture)
