"""`show` and `plot`."""

import logging
import textwrap
from pathlib import Path
from typing import Any

import click

from epinet import api
from epinet.analysis import summaries
from epinet.analysis.outbreaks import major_outbreaks
from epinet.analysis.posteriors import forecast_table, hidden_table, hub_table
from epinet.analysis.table import to_csv
from epinet.cli.learning import print_posterior
from epinet.cli.output import (
    OUTPUT,
    beside,
    columns_option,
    emit,
    picture_path,
    print_averages,
    print_table,
    say,
    shown_columns,
)
from epinet.cli.running import split_setting
from epinet.errors import InputError, counted, quoted
from epinet.inputs.parameters import is_number
from epinet.models.compartments.equations import LEVELS
from epinet.plots import general, network, style
from epinet.plots.posterior import hidden_figure, posterior_figure
from epinet.storage.result import StoredResult
from epinet.storage.store import EARLIER_VERSIONS
from epinet.studies.profiles import table_of

log = logging.getLogger("epinet")


at_option = click.option("--at", multiple=True, metavar="AXIS=VALUE", help="Fix an axis. Repeatable.")


def _description(result: StoredResult) -> list[tuple[str, str]]:
    made, runs = result.provenance, int(result.realizations.sum())
    versions = [f"{key.removesuffix('_version')} {made[key]}" for key in sorted(made) if key.endswith("_version")]
    finished = "computed but not yet written" if result.unsaved else "complete"
    lines = [
        ("result", f"{result.path}"),
        ("title", result.title),
        ("state", summaries.unfinished_note(result) or f"{finished}, {counted(runs, 'run')}"),
        ("journal", summaries.unsaved_note(result)),
        ("seed", str(result.seed)),
        ("method", ", ".join(result.methods)),
        ("dates", f"begun {made.get('created')}, written {made.get('updated')}"),
        ("versions", ", ".join(versions)),
        ("earlier", f"epinet {made[EARLIER_VERSIONS]} wrote some of its runs" if EARLIER_VERSIONS in made else ""),
        *(("network", f"{origin.path}, {origin.summary} SHA-256 {origin.sha256}") for origin in result.networks),
        *(("table", f"{path}, SHA-256 {digest}") for path, digest in result.tables.items()),
    ]
    if result.series_names and runs:
        span = f"{len(result.time):,} samples, up to time {result.time[-1]:g}"
        lines.append(("series", f"{', '.join(result.series_names)}: {span}"))
    return [(key, text) for key, text in lines if text]


def _show_posterior(posterior: api.Posterior, as_csv: bool, as_config: bool) -> None:
    if as_config:
        emit(posterior.config)
        return
    if not as_csv:
        say(f"posterior {posterior.path}\nconfig\n{textwrap.indent(posterior.config, '  ')}")
    print_posterior(posterior, as_csv)
    for doubt in posterior.doubts:
        log.warning("%s", doubt)


@click.command(short_help="Print what a result holds.")
@click.argument("name", metavar="RESULT")
@click.option("--csv", "as_csv", is_flag=True, help="One row for each sweep point, at full precision.")
@columns_option
@click.option("--major", type=float, metavar="LEVEL", help="Only the runs whose main observable passes this.")
@click.option("--by", type=click.Choice(["group", "node"]), help="What 'record' has kept for each.")
@click.option("--config", "as_config", is_flag=True, help="Only the config that runs it again.")
def show(name: str, as_csv: bool, columns: str, major: float | None, by: str | None, as_config: bool) -> None:
    """Print what RESULT holds and how it was made. It may be unfinished, or still running."""
    if by and (columns or major is not None):
        raise InputError("--by has its own columns, and covers all runs. Leave out --columns and --major.")
    result = api.open_result(name)
    if isinstance(result, api.Posterior) and not (by or columns or major is not None):
        _show_posterior(result, as_csv, as_config)
        return
    result = api.open_runs(result)
    names = shown_columns(result, columns or "all" * as_csv)
    if major is not None and columns in ("", "all"):
        names = [name for name in names if name not in result.statistics]
    if as_config:
        emit(result.config)
    elif by or major is not None:
        print_table(major_outbreaks(result, major, names) if major is not None else table_of(result, f"{by}s"), as_csv)
        if not result.complete:
            log.warning("%s", summaries.unfinished_note(result))
    elif as_csv:
        emit(to_csv(summaries.with_carried(result, summaries.averages(result, names))))
        for remark in summaries.remarks(result):
            log.info("%s", remark)
    else:
        for key, text in _description(result):
            say(f"{key:9} {text}")
        say(f"config\n{textwrap.indent(result.config, '  ')}")
        print_averages(result, columns)


def _place(settings: tuple[str, ...]) -> dict[str, str]:
    return dict(split_setting(setting, "--at") for setting in settings)


@click.command(short_help="Replay one run: who infected whom, and when.")
@click.argument("name", metavar="RESULT")
@at_option
@click.option("--realization", type=int, default=0, metavar="N", help="Counted from 0, the default.")
def events(name: str, at: tuple[str, ...], realization: int) -> None:
    """Replay one stored run of RESULT, and print each change of state as CSV: time, node, from, to, source."""
    print_table(api.events(name, _place(at), realization), as_csv=True)


def _times(text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    start, colon, end = text.partition(":")
    start, end = start or "0", end or "1e300"
    if not (colon and is_number(start) and is_number(end) and float(start) < float(end)):
        raise InputError(f"--time: {quoted(text)} is not a span of time. Write it like 1000:1400, or 0: for all.")
    return float(start), float(end)


def _plot_posterior(
    posterior: api.Posterior, output: Path | None, suffix: str | None, as_csv: bool, for_hub: bool, **choices: Any
) -> None:
    kind, title = choices.pop("kind"), choices.pop("title")
    name = general.named_once(choices.pop("series"), choices.pop("observable"))
    if any(own for key, own in choices.items() if key != "level") or (name and not kind):
        raise InputError(
            "a posterior takes only -o, --format, --title, --csv, --quantiles, and --kind with or without --series."
        )
    if kind and for_hub:
        raise InputError("--quantiles is for the forecast of the reports. Leave out --kind.")
    if as_csv:
        of_reports = hub_table if for_hub else forecast_table
        print_table(hidden_table(posterior, kind, name) if kind else of_reports(posterior), as_csv)
    if output or suffix or not as_csv:
        picture = picture_path(output, beside(Path(posterior.path or ""), f"_{kind}" * bool(kind)), suffix)
        style.write(
            lambda: hidden_figure(posterior, kind, name, title) if kind else posterior_figure(posterior, title), picture
        )
        log.info("Wrote %s.", picture)


@click.command(short_help="Draw a result.")
@click.argument("name", metavar="RESULT")
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="A .png, .pdf or .svg. Default: beside RESULT.")
@click.option("--format", "suffix", type=click.Choice([*style.FORMATS, style.FILM]), help="Default: png.")
@click.option("--kind", type=click.Choice(general.KINDS), help="Default: what suits the sweep.")
@click.option("--observable", metavar="NAME", help="The observable, or the series, to draw.")
@click.option("--series", metavar="NAME", help="The series of a spectrum, an autocorrelation or a distribution.")
@click.option("--param", metavar="AXIS", help="The axis along x, or that of the scenarios. Default: the longest.")
@at_option
@click.option("--realization", type=int, metavar="N", help="The run that is replayed. Default: a large one.")
@click.option("--time", "times", metavar="FROM:TO", help="The part of a time series to draw.")
@click.option("--log-x/--linear-x", default=None, help="Default: by the spacing of the values.")
@click.option("--log-y", is_flag=True, help="A logarithmic y axis.")
@click.option("--theory", is_flag=True, help="Lay the model's theory over the simulation.")
@click.option("--level", type=click.Choice(LEVELS), default=LEVELS[0], help="Of your own model's theory.")
@click.option("--title", help="Default: the config's.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the picture's numbers. It is drawn too only with -o.")
@click.option("--quantiles", type=click.Choice(["hub"]), help="With --csv: a forecast in the hubverse's columns.")
def plot(
    name: str,
    output: Path | None,
    suffix: str | None,
    at: tuple[str, ...],
    times: str | None,
    as_csv: bool,
    quantiles: str | None,
    **choices: Any,
) -> None:
    """Draw RESULT: averages, time series, a contour map, a histogram of runs, or what happened within runs.

    A posterior has its fit and forecast, and the kinds 'series' for its hidden states and 'reproduction' for R(t).
    """
    result = api.open_result(name)
    if quantiles and not (as_csv and isinstance(result, api.Posterior)):
        raise InputError("--quantiles is for the forecast of a posterior, with --csv.")
    if isinstance(result, api.Posterior):
        _plot_posterior(result, output, suffix, as_csv, bool(quantiles), at=at, times=times, **choices)
        return
    request = general.request_for(result, at=_place(at), time=_times(times), **choices)
    if as_csv:
        print_table(general.numbers(result, request), as_csv)
        if not (output or suffix):
            return
    is_film = (suffix or (output.suffix[1:].lower() if output else "")) == style.FILM
    if is_film and request.kind != "network":
        raise InputError("a .gif is only for --kind network. Choose png, pdf or svg.")
    ending = f"_{request.kind}" * (request.kind not in (None, *general.FIRST_KINDS))
    picture = picture_path(output, beside(Path(result.path or name), ending), suffix, is_film)
    if is_film:
        network.write_film(result, request, picture)
    else:
        style.write(lambda: general.draw(result, request), picture)
    log.info("%s", f"Wrote {picture}. {summaries.unfinished_note(result)}".strip())
