"""Results as rows, for the screen and for CSV, and what must be said about them in words."""

import html
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from epinet.analysis.curves import place_of, places
from epinet.analysis.outbreaks import modes_remarks
from epinet.analysis.rounding import with_error
from epinet.analysis.table import Row, Rows, shown_place, to_html, to_text
from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment, show_place
from epinet.config.naming import nested
from epinet.errors import InputError, counted, quoted, suggest
from epinet.networks import NETWORKS
from epinet.storage.result import StoredResult

_NOTEBOOK_ROWS = 10


def _valued(result: StoredResult, observable: str) -> Array:
    """How many runs at each point have a value."""
    return np.asarray((~np.isnan(result.runs(observable))).sum(axis=-1))


def _cell(row: Row, name: str) -> str:
    valued: Any = row.get(f"{name}_runs", row["realizations"])
    return with_error(row[name], row[f"{name}_sem"]) + f" ({counted(valued, 'run')})" * (valued < row["realizations"])


def averages(result: StoredResult, names: Sequence[str] = ()) -> Rows:
    """One row for each sweep point, with these observables or else all."""
    columns = {"realizations": result.realizations}
    for name in names or result.meanings:
        columns |= {name: result.mean(name), f"{name}_sem": result.sem(name)}
        if name in result._own_observables and not np.array_equal(valued := _valued(result, name), result.realizations):
            columns[f"{name}_runs"] = valued
    cells = zip(*(column.ravel().tolist() for column in columns.values()), strict=True)
    return [place | dict(zip(columns, row, strict=True)) for place, row in zip(places(result, []), cells, strict=True)]


def _experiment_of(result: StoredResult) -> Experiment | None:
    """None for a model that this installation lacks, whose result can be read all the same."""
    try:
        return result.experiment
    except InputError:
        return None


def with_carried(result: StoredResult, rows: Rows) -> Rows:
    """With last columns for the settings that the entries of the sweep carry."""
    if "value:" not in result.config or not (experiment := _experiment_of(result)):
        return rows
    entries = (entry for axis in experiment.axes.values() for entry in axis)
    names = list(dict.fromkeys(name for entry in entries for name in entry.carried if name not in rows[0]))
    points = experiment.points
    return [row | {name: point.get(name, "") for name in names} for row, point in zip(rows, points, strict=False)]


def averages_by_config(*results: StoredResult) -> Rows:
    return [{"config": result.name} | row for result in results for row in averages(result)]


def chosen_columns(observables: Sequence[str], names: Sequence[str]) -> list[str]:
    for name in names:
        if name not in (*observables, "all"):
            raise InputError(f"--columns: there is no observable {quoted(name)}. {suggest(name, observables)}")
    return list(observables if not names or "all" in names else dict.fromkeys(names))


def readable(result: StoredResult, rows: Rows, names: Sequence[str]) -> list[dict[str, str]]:
    """A row for each point; or without a sweep, for each observable."""
    if result.axes:
        return [
            shown_place({name: row[name] for name in result.axes})
            | {"runs": str(row["realizations"])}
            | {name: _cell(row, name) for name in names}
            | shown_place({name: value for name, value in wider.items() if name not in row})
            for row, wider in zip(rows, with_carried(result, rows), strict=True)
        ]
    row, meanings = rows[0], result.meanings
    mean = f"mean of {counted(row['realizations'], 'run')}"
    return [{"observable": name, mean: _cell(row, name), "meaning": meanings[name]} for name in names]


def fitted_to(rows: list[dict[str, str]], fixed: int, width: float) -> str:
    """A table that is wider than `width` is cut into several, each of which starts with the `fixed` first columns."""
    names = list(rows[0])
    widths = {name: max(len(name), *(len(row[name]) for row in rows)) + 2 for name in names}
    blocks = [names[: fixed + 1]]
    for name in names[fixed + 1 :]:
        if sum(map(widths.__getitem__, [*blocks[-1], name])) - 2 > width:
            blocks.append(names[:fixed])
        blocks[-1].append(name)
    return "\n\n".join(to_text([{name: row[name] for name in block} for row in rows]) for block in blocks)


def averages_as_text(
    result: StoredResult, limit: int | None = None, width: float = math.inf, names: Sequence[str] = ()
) -> str:
    rows = readable(result, averages(result, names)[:limit], names or list(result.meanings))
    return fitted_to(rows, len(result.axes) + 1, width if result.axes else math.inf)


def unfinished_note(result: StoredResult) -> str:
    done, wanted = int(result.realizations.sum()), int(result.wanted.sum())
    return "" if result.complete else f"Unfinished: {done:,} of {counted(wanted, 'run')} done."


def unsaved_note(result: StoredResult) -> str:
    if not result.unsaved:
        return ""
    return (
        f"The journal alone holds {counted(result.unsaved, 'run')}, which h5py and xarray do not see in {result.path}."
    )


def _network_remarks(result: StoredResult) -> list[str]:
    experiment = _experiment_of(result) if "redraw: false" in result.config else None
    if not (experiment and (network := experiment.network)):
        return []
    settings = nested(network.parameters, experiment.points[0])
    parts = settings.get("layers", {}).values() or [settings | {"type": network.name}]
    kept = [part for part in parts if not (part["redraw"] and settings["redraw"]) or "redraw" in result.axes]
    if not any(NETWORKS[part["type"]].generator_for(part).is_random(part) for part in kept):
        return []
    return [
        "With 'redraw: false', the errors hold for that one network. They leave out how networks of its kind differ."
    ]


def remarks(result: StoredResult) -> list[str]:
    """Why values are missing, and which averages leave runs out."""
    counts, found = result.realizations.ravel(), []

    def at(where: Any) -> str:
        if not result.axes:
            return ""
        first = show_place(place_of(result, int(np.argmax(where))))
        return f" at {first}" if where.sum() == 1 else f" at {where.sum():,} of {len(where):,} points (first: {first})"

    if not result.complete:
        found.append(f"{unfinished_note(result)} Run the same command again to continue.")
    elif result.unsaved:
        found.append(f"{unsaved_note(result)} Run the same command again to write them.")
    survival = result.mean("survival").ravel() if result.over_survivors else np.ones(len(counts))
    over = ", ".join(result.over_survivors)
    if (some := (survival > 0) & (survival < 1)).any():
        found.append(f"Some runs died out{at(some)}. Averaged over the survivors only: {over}.")
    if (dead := survival == 0).any():
        found.append(f"Every run died out{at(dead)}, so there is no average (NaN) of: {over}.")
    single = np.zeros(len(counts), bool)
    for name in (name for name in result.observables if name not in result._own_observables):
        valued = _valued(result, name).ravel()
        expected = np.rint(np.nan_to_num(survival) * counts) if name in result.over_survivors else counts
        single |= valued == 1
        if (lacking := valued < expected).any():
            meaning = f"{name} ({result.meanings[name]})"
            found.append(f"Runs lack {meaning}{at(lacking)}. Its average is over the other runs, or NaN.")
    if partial := [name for name in result._own_observables if (_valued(result, name).ravel() < counts).any()]:
        found.append(f"Some runs have no value of {', '.join(partial)}, and are left out of the mean.")
    for name in result.statistics:
        if (lacking := np.isnan(result.mean(name)).ravel() & (counts > 0)).any():
            found.append(f"The statistic {name} ({result.meanings[name]}) has no finite value{at(lacking)}.")
    if single.any():
        found.append(f"A standard error needs two runs with a value, and there is only one{at(single)}.")
    return found + _network_remarks(result) + modes_remarks(result)


def summary_html(result: StoredResult) -> str:
    rows = readable(result, averages(result, result.leading)[:_NOTEBOOK_ROWS], result.leading)
    heading = f"<b>{html.escape(result.title or result.name)}</b>: {result.model}, seed {result.seed}"
    notes = html.escape("\n".join(remarks(result)))
    return f"<p>{heading}</p>{to_html(rows, result.wanted.size)}" + f"<pre>{notes}</pre>" * bool(notes)
