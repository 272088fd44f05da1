"""`threshold`, `compare` and `fit`."""

import logging
import statistics
from pathlib import Path
from typing import Any

import click

from epinet import api
from epinet.analysis import answers, curves, scaling, summaries
from epinet.analysis import fit as seasonal
from epinet.cli.output import OUTPUT, PATH, beside, format_option, picture_path, print_table, say
from epinet.cli.progress import meter
from epinet.cli.running import split_setting
from epinet.errors import InputError, counted
from epinet.inputs.counts.reading import DATED, MISSING
from epinet.inputs.dates import ORDERS
from epinet.inputs.text import bare_name
from epinet.inputs.weeks import SYSTEMS
from epinet.plots import canvas, fits, style
from epinet.storage.files import RESULTS

log = logging.getLogger("epinet")
_DAY = click.DateTime(["%Y-%m-%d"])
observable_option = click.option("--observable", metavar="NAME", help="Default: the model's main one.")


def _collapses(name: str, param: str | None, observable: str | None, size: str, options: dict[str, Any]) -> None:
    result = api.open_result(name)
    size, measured = curves.find_axis(result, size), observable or result.headline
    along = curves.find_axis(result, param or curves.longest_axis(result, [size]))
    picture = picture_path(options["output"], beside(Path(result.path or name), "_scaling"), options["suffix"])
    if not result.complete:
        log.warning("%s", summaries.unfinished_note(result))
    found = scaling.collapses(result, along, measured, size)
    print_table(answers.collapses_table(found, along), options["as_csv"])
    if fitted := [collapse for collapse in found if collapse.window is not None][: canvas.MAX_PANELS]:
        log.info("The intervals allow for one correction to scaling. Larger sizes are the test for others.")
        if not options["no_plot"]:
            style.write(lambda: fits.collapse_figure(result, along, measured, size, fitted), picture)
            log.info("Wrote %s", picture)


@click.command(short_help="Find a threshold or critical point, with its interval.")
@click.argument("name", metavar="RESULT")
@click.option("--param", metavar="AXIS", help="The axis along which to look. Default: the longest.")
@observable_option
@click.option("--level", type=float, help="Find where it crosses this value.")
@click.option("--peak", is_flag=True, help="Find where it is largest.")
@click.option("--variability", is_flag=True, help="The peak of its s.d. over its mean: the epidemic threshold of SIR.")
@click.option("--scaling", "size", metavar="AXIS", help="Fit a finite-size collapse over this axis of sizes instead.")
@click.option("--crossing", metavar="AXIS", help="Find where the curves of neighbouring sizes on this axis cross.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with the columns threshold, low and high.")
@click.option(
    "-o", "--output", type=OUTPUT, metavar="FILE", help="The collapse's picture. Default: RESULT_scaling.png."
)
@format_option
@click.option("--no-plot", is_flag=True, help="Do not draw the collapse.")
def threshold(name: str, param: str | None, observable: str | None, size: str | None, **options: Any) -> None:
    """Find where an observable of RESULT crosses a level or has its peak, for each value of the other axes.

    The 95% interval comes from resampling whole realizations. It leaves out the error of interpolating
    between sweep points, so sweep finely near the threshold.
    """
    if size is None and (options["output"] or options["suffix"]):
        raise InputError("-o and --format are for the picture of --scaling. For a table, use --csv > FILE.")
    if size and not (options["peak"] or options["variability"] or options["crossing"]):
        _collapses(name, param, observable, size, options)
        return
    with meter("threshold", "curves") as progress:
        asked = {key: options[key] for key in ("level", "peak", "variability", "crossing")}
        table = api.threshold(name, param, observable, scaling=size, progress=progress, **asked)
    print_table(table, options["as_csv"])


@click.command(short_help="Compare scenarios, with intervals; or models, by their evidence.")
@click.argument("names", metavar="RESULT | POSTERIOR...", nargs=-1, required=True)
@click.option("--param", metavar="AXIS", help="The axis of the scenarios. Default: the longest.")
@observable_option
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with the columns difference, low and high.")
def compare(names: tuple[str, ...], param: str | None, observable: str | None, as_csv: bool) -> None:
    """Compare each value of an axis of RESULT with its first. Runs are paired by realization.

    Given two or more posteriors of the same rows, it says how probable each model is.
    """
    print_table(api.compare(names if len(names) > 1 else names[0], param, observable), as_csv)


@click.command(short_help="With case counts and no config: fit one fixed curve, Kaski and Saramäki's, to each season.")
@click.argument("data", type=PATH)
@click.option("--date-column", metavar="NAME", help="A name, or a position from 1.")
@click.option("--count-column", metavar="NAME", help="A name, or a position from 1. For FluNet: INF_A.")
@click.option("--date-order", type=click.Choice(ORDERS, case_sensitive=False), help="For dates such as 01/02/1997.")
@click.option("--weeks", type=click.Choice(SYSTEMS, case_sensitive=False), help="ISO's numbered weeks, or the CDC's.")
@click.option("--cumulative/--no-cumulative", default=None, help="Whether the counts are running totals.")
@click.option("--line-list", is_flag=True, help="Each row is a case, with its date in --date-column.")
@click.option("--sum", is_flag=True, help="Add the rows of one date, such as ages or districts.")
@click.option("--period", metavar="LENGTH", help="Of a row: day, week, month, a number, since_last or end=COLUMN.")
@click.option("--dated", type=click.Choice(DATED), help="The day of its period that a row's date names.")
@click.option("--missing", type=click.Choice(MISSING), help="What an absent row means. Default: unknown.")
@click.option("--aggregate", metavar="LENGTH", help="Add the rows up by the week, or by a number of days.")
@click.option("--country", metavar="NAME", help="For a table with several countries or regions.")
@click.option("--where", multiple=True, metavar="COLUMN=VALUE", help="Keep only these rows. Repeatable.")
@click.option("--member", metavar="NAME", help="Which file of a zip or tar archive.")
@click.option("--sheet", metavar="NAME", help="Which sheet of an .xlsx file.")
@click.option("--from", "since", type=_DAY, metavar="DATE", help="Leave out what is earlier, as in 1996-07-01.")
@click.option("--to", "until", type=_DAY, metavar="DATE", help="Leave out what is later.")
@click.option("--season-start", type=click.IntRange(1, 12), default=7, metavar="MONTH", help="Default: 7, July.")
@click.option("--p-s", type=float, default=seasonal.P_S, show_default=True, help="Short-range spread per day.")
@click.option("--p-r", type=float, default=seasonal.P_R, show_default=True, help="Recovery per day.")
@click.option("--new-cases", is_flag=True, help="Fit new infections. The paper fits the number infected.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="The picture. Default: results/DATA_fit.png.")
@format_option
@click.option("--no-plot", is_flag=True, help="Draw no picture.")
def fit(data: Path, as_csv: bool, output: Path | None, suffix: str | None, no_plot: bool, **options: Any) -> None:
    """Fit p_j, the daily chance that a case infects someone far away, to each season of DATA.

    DATA is a WHO FluNet export, or any table of dates and counts: daily, weekly or monthly. A count that is missing
    is left out, not taken for 0.
    """
    options["where"] = [split_setting(text, "--where") for text in options["where"]]
    options |= {key: options[key].date() for key in ("since", "until") if options[key]}
    picture = picture_path(output, RESULTS / f"{bare_name(data)}_fit.png", suffix)
    curve, seasons = found = answers.fit_file(data, **options)
    print_table(found.table, as_csv)
    fitted = [season.p_j.value for season in seasons if season.counts_in_mean]
    summary = f"Mean p_j of {counted(len(fitted), 'season')}: {seasonal.mean_p_j(seasons)}"
    if len(fitted) > 2:
        summary += f". Median {statistics.median(fitted):.3g}, from {min(fitted):.3g} to {max(fitted):.3g}."
    if left_out := [season.name for season in seasons if not season.counts_in_mean]:
        summary = f"{summary.rstrip('.')}. Left out: {', '.join(left_out)}."
    say(summary, err=as_csv)
    if not no_plot:
        style.write(lambda: fits.seasons_figure(seasons[-60:], curve, f"{data.name}\n{summary}"), picture)
        log.info("Wrote %s", picture)
