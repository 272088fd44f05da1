"""The functions that scripts call, and the command line too."""

import logging
import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from epinet.analysis import curves, summaries
from epinet.analysis import fit as seasonal
from epinet.analysis.posteriors import evidence_table
from epinet.analysis.table import Table
from epinet.config.experiment import Experiment
from epinet.config.load import build, read_tree
from epinet.errors import InputError, quoted
from epinet.inputs import tree
from epinet.inputs.parameters import is_number
from epinet.inputs.times import seconds_in
from epinet.inputs.tree import Node
from epinet.result import Posterior, Result
from epinet.storage.files import RESULTS, file_path
from epinet.storage.posterior import is_calibration

log = logging.getLogger("epinet")
Progress = Callable[[float, int, int], None]
PathLike = str | os.PathLike[str]
Config = PathLike | Mapping[str, Any] | Experiment


def _node(value: Any, source: str, key: str) -> Node:
    return value if isinstance(value, Node) else tree.from_python(value, source, key)


def load(
    config: Config,
    *,
    set: Mapping[str, Any] | None = None,
    sweep: Mapping[str, Any] | None = None,
    quick: bool = False,
    refine: int | None = None,
    precision: float | None = None,
) -> Experiment:
    """Read and check an experiment.

    Args:
        config: A path, a bundled config's name, a dictionary laid out like a config file, or an experiment.
        set: Settings to change, by name, as `--set` does.
        sweep: A sweep in place of the config's own. It maps each parameter to its values, or to None for the
            config's or the usual ones.
        quick: Whether to make the small version that `--quick` runs.
        refine: The most values to add to the axes that the config refines, or else to its last axis of numbers.
        precision: The standard error to reach at each point, by adding runs.

    Raises:
        InputError: With the place, the cause and the remedy.
    """
    folder = Path()
    if isinstance(config, Experiment):
        root, name = tree.parse(config.to_yaml(), config.name, numbered=False, limited=False), config.name
    elif isinstance(config, Mapping):
        root, name = tree.from_python(config, "config"), "experiment"
    else:
        root, path = read_tree(os.fspath(config))
        name, folder = path.stem, path.parent if Path(config).is_file() else folder  # a bundled one finds data here
    changes = [(key, _node(value, "set", key)) for key, value in (set or {}).items()]
    axes = [(key, None if value is None else _node(value, "sweep", key)) for key, value in (sweep or {}).items()]
    demands = {"refine": refine, "precision": precision}
    nodes = {key: _node(value, key, "") for key, value in demands.items() if value is not None}
    return build(root, name, folder, changes, quick, axes, **nodes)


def run(
    config: Config,
    output: PathLike | None = None,
    *,
    graph: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
    posterior: "Posterior | PathLike | None" = None,
    onward: bool = False,
) -> Result:
    """Run an experiment.

    Args:
        config: Whatever `load` accepts.
        output: A file in which the result is saved as it grows. One that is there is continued or extended.
        graph: A networkx graph, which takes the place of the config's network.
        workers: How many threads to use. Default: the cores that the process may use.
        scheduler: The address of a Dask scheduler to run on, or its scheduler file.
        force: Whether to discard the stored runs that no longer fit the config.
        progress: Called often, with the share of the work that is done, the finished runs and all runs.
        posterior: What `calibrate` gave, or its file. Each realization takes its parameters from a draw.
        onward: Whether each starts from its draw's hidden state at the data's end, and not from time 0.

    Example:
        >>> result = epinet.run("sir")
        >>> result.mean("final_R"), result.sem("final_R")
    """
    from epinet.studies.running import run_experiment

    path = None if output is None else file_path(output)
    options: dict[str, Any] = {"workers": workers, "force": force, "scheduler": scheduler, "graph": graph}
    experiment = experiment_on(config, graph, posterior_settings(posterior, onward))
    tally = run_experiment(experiment, path, observer=lambda state: state.tell(progress), **options)
    return Result(tally, path)


def experiment_on(config: Config, graph: Any, changes: Mapping[str, Any] | None = None) -> Experiment:
    if changes and isinstance(config, Experiment) and config.given_anew:
        changes = {**changes, "posterior.fixed": list(config.given_anew)}
    if graph is not None and not _takes_graph(config):
        changes = {**(changes or {}), "network": {"type": "graph"}}
    return config if isinstance(config, Experiment) and not changes else load(config, set=changes)


def posterior_settings(posterior: Posterior | PathLike | None, onward: bool) -> dict[str, Any]:
    """The changes to a config that make it run from this posterior."""
    if posterior is None:
        return {"posterior.onward": True} if onward else {}
    path = (
        posterior.path or posterior._in_a_file()
        if isinstance(posterior, Posterior)
        else _result_path(posterior, "_posterior", "")
    )
    return {"posterior.path": os.path.abspath(path), "posterior.onward": onward}


def calibrate(
    config: Config,
    output: PathLike | None = None,
    *,
    samples: int = 1000,
    max_time: float | str = "10m",
    graph: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Posterior:
    """Find the posterior of a `compartments` model's `priors`, given its `data`, and forecast from it.

    Args:
        config: Whatever `load` accepts.
        output: A file in which the work is saved as it grows. One that is there is continued or extended.
        samples: How many effective samples to reach.
        max_time: When to stop short of them: seconds, or a text such as 90s, 10m or 8h.
        graph: A networkx graph, which takes the place of the config's network.
        workers: How many threads to use. Default: the cores that the process may use.
        scheduler: The address of a Dask scheduler to run on, or its scheduler file.
        force: Whether to replace a stored calibration that no longer fits the config.
        progress: Called often, with the share that is reached, the effective samples and `samples`.
    """
    from epinet.networks.own.library import Library
    from epinet.studies.calibration import calibrating

    path, options = None if output is None else file_path(output), dict[str, Any](workers=workers, scheduler=scheduler)
    study = experiment_on(config, graph), path, Library(graph), samples, _seconds(max_time)
    return Posterior(calibrating.calibrate(*study, force=force, progress=progress, **options), path)


def _seconds(given: float | str) -> float:
    text = re.sub(r"(?<=[\d ])m$", "min", str(given).strip())
    if not (seconds := float(text) if is_number(text) or text == "inf" else seconds_in(text) or 0) > 0:
        raise InputError(f"--max-time: {quoted(str(given))} is no length of time. Write it like 90s, 10m or 8h.")
    return seconds


def r0(
    config: Config,
    param: str | None = None,
    target: float | None = None,
    *,
    state: str | None = None,
    precision: float = 0.01,
    posterior: Posterior | PathLike | None = None,
    graph: Any = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Table:
    """Measure the R0 of a `compartments` model on its network, or find the value of a parameter that gives one.

    Args:
        config: Whatever `load` accepts.
        param: The parameter to set, with `target`.
        target: The R0 that `param` is to give.
        state: That of the first case. Default: the one that contagion leads to.
        precision: Half the width of R0's 95% interval, as a share of R0.
        posterior: What `calibrate` gave, or its file. The interval is then that of R0 over its draws.
        graph: A networkx graph, which takes the place of the config's network.
        workers: How many threads to use. Default: the cores that the process may use.
        progress: Called often, with the share of the work that is done, the finished runs and all runs.

    Returns:
        A row for each sweep point: `R0`, `low`, `high`, `first_case`, `dispersion` and `generation_time`. With a
        target: the parameter's `value`, `low` and `high`, and the `R0` that is reached.
    """
    from epinet.networks.own.library import Library
    from epinet.studies.r0 import r0_table, target_table

    if (param is None) != (target is None):
        raise InputError("--param and --target go together. Give both, as in --param beta --target 2.")
    if not 0 < precision < 1 or not (target is None or 0 < target < math.inf):
        raise InputError("--target must be above 0, and --precision between 0 and 1. Correct the one that is not.")
    study = experiment_on(config, graph, posterior_settings(posterior, False)), Library(graph), state, precision
    options: dict[str, Any] = {"workers": workers, "observer": lambda done: done.tell(progress)}
    return target_table(*study, param, target, **options) if param and target else r0_table(*study, **options)


def _takes_graph(config: Config) -> bool:
    if isinstance(config, Experiment):
        return config.network is not None and config.network.name == "graph"
    root = tree.from_python(config, "config") if isinstance(config, Mapping) else read_tree(os.fspath(config))[0]
    network = root.mapping().get("network")
    return network is not None and network.required("type", "graph").text() == "graph"


def _result_path(name: PathLike, *endings: str) -> Path:
    """The first that exists of the path itself, and of results/NAME.h5 with each ending."""
    candidates = [Path(name), *(RESULTS / f"{os.fspath(name)}{ending}.h5" for ending in endings)]
    try:
        return next(filter(Path.is_file, candidates), Path(name))
    except (OSError, ValueError):
        return Path(name)  # opening it gives the reason


def open_result(path: PathLike) -> Any:
    """Read a `Result`, finished or not, or a `Posterior` into memory. No file stays open.

    Args:
        path: The file, or the NAME of results/NAME.h5.
    """
    from epinet.storage import store

    tally = store.read_tally(path := _result_path(path, "", "_posterior"))
    return Posterior(tally, path) if is_calibration(tally) else Result(tally, path)


def open_runs(given: Result | PathLike) -> Result:
    result = given if isinstance(given, Result | Posterior) else open_result(given)
    if isinstance(result, Posterior):
        raise InputError(
            f"{result.path}: holds a posterior, and no runs. Make some with 'epinet run CONFIG --posterior'."
        )
    return result


def _answerable(result: Result | PathLike) -> Result:
    result = open_runs(result)
    if not result.complete:
        log.warning("%s", summaries.unfinished_note(result))
    return result


def threshold(
    result: Result | PathLike,
    param: str | None = None,
    observable: str | None = None,
    *,
    level: float | None = None,
    peak: bool = False,
    variability: bool = False,
    scaling: str | None = None,
    crossing: str | None = None,
    progress: Progress | None = None,
) -> Table:
    """Find a threshold along one axis of a sweep. Give one of `level`, `peak`, `scaling` and `crossing`.

    Args:
        result: A result, its path, or the NAME of results/NAME.h5.
        param: The axis along which to look. Default: the longest.
        observable: What to follow. Default: the result's `headline`.
        level: Find where the observable crosses this value.
        peak: Find where it is largest.
        variability: Find the peak of its standard deviation over its mean.
        scaling: Fit a finite-size collapse over this axis of sizes.
        crossing: Find where the curves of each two neighbouring values of this axis of sizes cross.
        progress: Called often, with the share of the work that is done, the finished curves and all curves.

    Returns:
        A row for each value of the other axes, with the `threshold` and its 95% interval from `low` to `high`.
    """
    from epinet.analysis import answers
    from epinet.analysis.peak import peaks
    from epinet.analysis.scaling import collapses
    from epinet.analysis.threshold import crossings_of_sizes, thresholds

    if sum([level is not None or scaling is not None, peak or variability, crossing is not None]) != 1:
        raise InputError(
            "give --level, the value that is crossed; or --peak; or --scaling or --crossing with the axis of sizes."
        )
    result, size = _answerable(result), scaling or crossing
    size, observable = size and curves.find_axis(result, size), observable or result.headline
    param = curves.find_axis(result, param or curves.longest_axis(result, [size or ""]))
    if size and crossing:
        return answers.size_crossings_table(crossings_of_sizes(result, param, observable, size), param, observable)
    if size:
        return answers.collapses_table(collapses(result, param, observable, size), param)
    if level is not None:
        return answers.crossings_table(thresholds(result, param, observable, level, progress), param, observable, level)
    can_last = result.model in ("compartments", "sirs", "sir_births", "sir_mixed")
    is_size = observable.startswith(("final_", "ever_")) or not can_last
    if variability and (not is_size or result.can_die_out):
        log.warning(
            "The peak of the variability marks the threshold only for the final size of an outbreak, and %s is none. "
            "For a disease that lasts, use 'quasi_stationary' and the --peak of chi_X.",
            observable,
        )
    measure = f"the variability of {observable}" if variability else observable
    return answers.peaks_table(peaks(result, param, observable, variability, progress), param, measure)


def compare(
    result: Result | PathLike | Sequence[Posterior | PathLike], param: str | None = None, observable: str | None = None
) -> Table:
    """Compare each scenario with the first. Runs are paired by realization. Or compare posteriors by their evidence.

    Args:
        result: A result, its path, or the NAME of results/NAME.h5. Or a list of two or more posteriors, or their paths.
        param: The axis of the scenarios. Default: the longest.
        observable: What to compare. Default: the result's `headline`.

    Returns:
        A row for each further scenario, with the `difference` and its 95% interval from `low` to `high`. For
        posteriors, a row for each, with its `log_evidence`, `sem` and `probability`.
    """
    from epinet.analysis.compare import comparison

    if isinstance(result, Sequence) and not isinstance(result, str):
        if param or observable or len(result) < 2:
            raise InputError("give two posteriors or more, and leave out --param and --observable.")
        return evidence_table([_open_posterior(own) for own in result])
    result = _answerable(result)
    return comparison(result, param or curves.longest_axis(result), observable or result.headline)


def _open_posterior(given: Posterior | PathLike) -> Posterior:
    found = given if isinstance(given, Result | Posterior) else open_result(_result_path(given, "_posterior", ""))
    if not isinstance(found, Posterior):
        raise InputError(
            f"{found.path or found.name}: holds runs, and no posterior. Give a file that 'epinet calibrate' wrote."
        )
    return found


def score(posterior: Posterior | PathLike, *others: Posterior | PathLike) -> Table:
    """Score a forecast by the rows after `data.until`.

    Args:
        posterior: What `calibrate` gave, or its file.
        others: Further ones, with other ends of their data. Their scores are averaged.

    Returns:
        A row for each `series` and `horizon`: `crps`, `wis`, `covered_50`, `covered_95` and `baseline_wis`.
    """
    from epinet.analysis.scores import scores_table

    return scores_table([_open_posterior(own) for own in (posterior, *others)])


def sensitivity(result: Result | PathLike, observable: str | None = None) -> Table:
    """Find which of the parameters that were drawn from priors, or from a posterior, matter.

    Args:
        result: A result, its path, or the NAME of results/NAME.h5.
        observable: What they are to explain. Default: the result's `headline`.

    Returns:
        A row for each `parameter` at each sweep point: the partial rank correlation `prcc` with its 95% interval from
        `low` to `high`, and the `share` of the variance that it explains alone.
    """
    from epinet.analysis.sensitivity import sensitivities

    result = _answerable(result)
    return sensitivities(result, observable or result.headline)


def events(
    result: Result | PathLike, at: Mapping[str, Any] | None = None, realization: int = 0, *, graph: Any = None
) -> Table:
    """Replay one run of a `compartments` model.

    Args:
        result: A result, its path, or the NAME of results/NAME.h5.
        at: The sweep point: a value for each axis, by name.
        realization: The run's number, from 0.
        graph: The networkx graph that the result was run on, if it was.

    Returns:
        A row for each change of state: `time`, `node`, `from`, `to` and `source`.
    """
    from epinet.studies.replay import Replayer

    result = open_runs(result)
    point = curves.single_point(result, curves.checked_place(result, at or {}))
    return Replayer(result, point, graph).trajectory(realization).table


def _text(given: str | float | None) -> str | None:
    return None if given is None else str(given)


def _day(given: date | str | None) -> date | None:
    return date.fromisoformat(str(given)[:10]) if given else None


def fit(
    data: PathLike,
    *,
    date_column: str | None = None,
    count_column: str | None = None,
    date_order: str | None = None,
    weeks: str | None = None,
    cumulative: bool | None = None,
    line_list: bool = False,
    sum: bool = False,
    period: str | float | Mapping[str, str] | None = None,
    dated: str | None = None,
    missing: str | None = None,
    aggregate: str | int | None = None,
    country: str | None = None,
    preferred_country: str | None = None,
    where: Mapping[str, Any] | None = None,
    member: str | None = None,
    sheet: str | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    season_start: int = 7,
    p_s: float = seasonal.P_S,
    p_r: float = seasonal.P_R,
    new_cases: bool = False,
) -> Table:
    """Fit Kaski and Saramäki's curve to each season of a table of counts.

    Args:
        data: A WHO FluNet export, or any table of dates and counts.
        date_column: A name, or a position from 1. Default: told from the content.
        count_column: Likewise.
        date_order: dmy, mdy or ymd, for dates such as 01/02/1997.
        weeks: iso or mmwr, for numbered weeks.
        cumulative: Whether the counts are running totals.
        line_list: Whether each row is a case, with its date in `date_column`.
        sum: Whether to add the rows of one date, such as ages or districts.
        period: The length of a row: day, week, month, a number, since_last, or {"end": COLUMN}. Default: told from
            the dates.
        dated: first or last: the day of its period that a row's date names.
        missing: unknown or zero: what an absent row means.
        aggregate: week, or a number of days, over which to add up the rows.
        country: The one to take from a table of several countries or regions.
        preferred_country: The same, but ignored if the table has no column of countries.
        where: Keep only the rows with these values, by column.
        member: Which file of a zip or tar archive.
        sheet: Which sheet of an .xlsx file.
        since: Leave out what is earlier than this date.
        until: Leave out what is later than this date.
        season_start: The month in which a season begins, from 1 to 12.
        p_s: The short-range spread per day.
        p_r: The recovery per day.
        new_cases: Whether to fit new infections. The paper fits the number infected.

    Returns:
        A row for each season, with `p_j` and its 95% interval.
    """
    options = dict(locals())  # which are those of `epinet fit`
    from epinet.analysis.answers import fit_file

    options["period"] = f"end={period.get('end', '')}" if isinstance(period, Mapping) else _text(period)
    options["where"] = [(key, str(value)) for key, value in (where or {}).items()]
    options |= {"data": Path(data), "aggregate": _text(aggregate), "since": _day(since), "until": _day(until)}
    return fit_file(**options).table
