"""The commands that find a model's numbers."""

import logging
import re
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from epinet import api
from epinet.analysis.rounding import with_error
from epinet.analysis.table import Table
from epinet.cli import running
from epinet.cli.output import OUTPUT, beside, format_option, picture_path, print_table, say, say_under_headings
from epinet.cli.progress import in_time, in_times, meter, show_messages
from epinet.cli.running import changes_in, result_file
from epinet.config.experiment import Experiment
from epinet.errors import InputError, counted
from epinet.plots import style
from epinet.plots.posterior import posterior_figure
from epinet.plots.sensitivity import sensitivity_figure

log = logging.getLogger("epinet")
_QUICK_SAMPLES = 100
_TRIAL_SECONDS, _HOURS = 3, 3600
csv_option = click.option("--csv", "as_csv", is_flag=True, help="At full precision.")


@click.command(short_help="Without data: measure your model's R0, or find the rate that gives one.")
@click.argument("config")
@click.option("--param", metavar="NAME", help="The parameter to set, with --target.")
@click.option("--target", type=float, metavar="R0", help="The R0 that it is to give.")
@click.option("--state", metavar="NAME", help="That of the first case. Default: where contagion leads.")
@click.option(
    "--precision", type=float, default=0.01, metavar="SHARE", help="Half the interval, over R0. Default: 0.01."
)
@running.posterior_option
@running.set_option
@running.seed_option
@running.workers_option
@csv_option
@running.quiet_option
def r0(
    config: str,
    changes: tuple[str, ...],
    seed: str | None,
    posterior: str | None,
    as_csv: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Measure the R0 of the compartments model in CONFIG on its network, at each sweep point. It needs no data.

    One random node infects generation 1, which infects generation 2. R0 is the total of generation 2 over that of
    generation 1, without interventions. 'low' and 'high' are a 95% interval.
    """
    show_messages(quiet)
    experiment = api.load(config, set=changes_in({"changes": changes, "seed": seed, "posterior": posterior}))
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


@click.command(short_help="Say how good a forecast was.")
@click.argument("names", metavar="POSTERIOR...", nargs=-1, required=True)
@csv_option
def score(names: tuple[str, ...], as_csv: bool) -> None:
    """Score the forecast of POSTERIOR by the rows after 'data.until', for each series and horizon.

    'crps' and 'wis' are in cases, and lower is better. 'baseline_wis' is of a forecast that repeats the last week.
    'covered_50' and 'covered_95' say whether those bands held the count. Several posteriors are averaged.
    """
    _print_scores(api.score(*names), as_csv)


def _print_scores(table: Table, as_csv: bool) -> None:
    from epinet.analysis.scores import mean_scores

    print_table(table, as_csv)
    for sentence in mean_scores(table):
        say(sentence, err=True)


def print_posterior(posterior: api.Posterior, as_csv: bool) -> None:
    print_table(posterior.table, as_csv)
    samples = f"{posterior.effective_samples:,.0f} effective samples, with {posterior.particles:,} particles"
    evidence = [f"The logarithm of the evidence is {with_error(posterior.log_evidence, posterior.log_evidence_sem)}."]
    for remark in (
        f"Medians and 95% intervals, from {samples}.",
        *evidence * (posterior.log_evidence_sem >= 0),
        *posterior.remarks,
    ):
        say(remark, err=as_csv)


def _estimate(experiment: Experiment, samples: int, workers: int | None, scheduler: str | None) -> None:
    from epinet.execution.resources import in_bytes
    from epinet.execution.runner import check_resources
    from epinet.networks.own.library import Library
    from epinet.studies.calibration.calibrating import Trial, check_samples
    from epinet.studies.calibration.timing import Timer, possible_growth
    from epinet.studies.review import said_back

    timer = Timer(check_samples(samples), _TRIAL_SECONDS, None)
    trial = Trial(replace(experiment, seed=experiment.seed or 0), Library(), timer, workers=workers)
    say_under_headings(said_back(trial.problem.plain))
    say_under_headings(("data", line) for line in trial.problem.account(shows_rows=True))
    evaluated, evaluations = int(trial.run(None).counts.sum()), trial.evaluations
    needs, cores = check_resources(evaluations.plan(), workers, None)
    particles = evaluations.sampler.state.particles
    memory = needs.memory(cores) + cores * particles * trial.problem.particle_bytes
    done = f"{counted(evaluated, 'evaluation')} of the filter in {in_time(timer.elapsed)}"
    say(f"trial      {done}, with up to {particles:,} particles")
    here = f"on {counted(cores, 'core')}{' of this machine' * bool(scheduler)}"
    least, most = timer.total_seconds(evaluations)
    lines = [("time", f"roughly {in_times(least, most)} {here}, for {samples:,} effective samples")]
    if (worst := most * possible_growth(evaluations.sampler)) > most:
        caveat = f"The trial was too short to settle the number of particles. At worst, it is {in_time(worst)}"
        lines.append(("time", caveat))
    if worst > _HOURS and (advice := trial.problem.advice_on_steps):
        lines.append(("faster", advice))
    say_under_headings(lines)
    say(f"memory     about {in_bytes(memory)}. Exact counts, or a poor fit, can need many more particles")


@click.command(short_help="With case counts: learn your own model's parameters, and forecast.")
@click.argument("config")
@click.option("-o", "--output", type=OUTPUT, metavar="FILE", help="Default: results/NAME_posterior.h5.")
@click.option("--samples", type=int, metavar="N", help="Effective samples to reach. Default: 1000.")
@click.option("--max-time", default="10m", metavar="TIME", help="When to stop short of them. Default: 10m.")
@click.option("--origins", metavar="DATES", help="Calibrate for each of these 'data.until', and score the forecasts.")
@running.set_option
@running.seed_option
@running.workers_option
@click.option("--quick", is_flag=True, help=f"The config's small version, and {_QUICK_SAMPLES} samples.")
@click.option("--dry-run", is_flag=True, help="Check the config and the data, and estimate the cost.")
@click.option("--no-plot", is_flag=True, help="Draw no picture.")
@csv_option
@running.force_option
@running.quiet_option
@running.scheduler_option
def calibrate(config: str, output: Path | None, samples: int | None, quick: bool, **options: Any) -> None:
    """Find the posterior of the 'priors' in CONFIG, given its 'data', and forecast from it.

    It is the exact posterior of the stochastic model, on its own network, and needs no tuning. Writes
    results/NAME_posterior.h5 and a picture. The same command continues, and extends to more samples.
    """
    show_messages(options["quiet"])
    changes, ends = changes_in(options), _ends(options["origins"])
    samples = (_QUICK_SAMPLES if quick else 1000) if samples is None else samples
    experiments = [api.load(config, set=changes | ({"data.until": end} if end else {}), quick=quick) for end in ends]
    if options["dry_run"]:
        for experiment in experiments:
            _estimate(experiment, samples, options["workers"], options["scheduler"])
        return
    output = result_file(output, f"{experiments[0].name}_posterior")
    files = [output.with_stem(f"{output.stem}_{end}") if end else output for end in ends]
    for experiment, file in zip(experiments, files, strict=True):
        _calibrate(experiment, file, samples, options)
    if options["origins"]:
        _print_scores(api.score(*files), options["as_csv"])


def _ends(origins: str | None) -> list[str]:
    """Without origins, the empty one stands for the config's own."""
    ends = [own.strip() for own in (origins or "").split(",")]
    if origins is not None and (len({*ends}) < len(ends) or not all(re.fullmatch(r"[\d.-]+", own) for own in ends)):
        raise InputError("--origins: give different dates or times, with commas between, as in 2020-10-04,2020-10-11.")
    return ends


def _calibrate(experiment: Experiment, output: Path, samples: int, options: dict[str, Any]) -> None:
    began = time.monotonic()
    with meter(experiment.name, "effective samples") as progress:
        settings = {key: options[key] for key in ("max_time", "workers", "scheduler", "force")}
        posterior = api.calibrate(experiment, output, samples=samples, progress=progress, **settings)
    seconds, written = time.monotonic() - began, [output]
    if not (options["origins"] and options["as_csv"]):  # then the scores are the one table
        print_posterior(posterior, options["as_csv"])
    if not options["no_plot"]:
        written.append(beside(output))
        style.write(lambda: posterior_figure(posterior), written[-1])
    log.info("Done in %s: %s", in_time(seconds), " and ".join(map(str, written)))
