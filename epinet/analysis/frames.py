"""The arrays of a result as long tables, with a column for each dimension."""

from collections.abc import Mapping

import numpy as np

from epinet.analysis.table import Table, beside
from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted, suggest
from epinet.storage.result import StoredResult

PARTS = ("averages", "runs", "series", "groups", "nodes")


def _long(
    result: StoredResult, last: Mapping[str, Array], arrays: Mapping[str, Array], kept: Array | None = None
) -> Table:
    dimensions = beside(result.axes, last)
    grids = np.meshgrid(*dimensions.values(), indexing="ij") if dimensions else []
    columns = beside(dict(zip(dimensions, grids, strict=True)), arrays)
    return Table({name: np.ravel(array if kept is None else array[kept]) for name, array in columns.items()})


def long_table(result: StoredResult, part: str) -> Table:
    if part not in PARTS:
        raise InputError(f"a result has no part {quoted(part)}. {suggest(part, PARTS)}")
    if part == "averages":
        arrays = {"realizations": result.realizations}
        for name in result.meanings:
            arrays |= {name: result.mean(name), f"{name}_sem": result.sem(name)}
        return _long(result, {}, arrays)
    if part == "runs":
        numbers, runs = np.arange(result.wanted.max()), {name: result.runs(name) for name in result.observables}
        finished = np.asarray(~np.isnan(list(runs.values())).all(axis=0))
        draws = {name: np.broadcast_to(values, finished.shape) for name, values in result.draws.items()}
        return _long(result, {"realization": numbers}, beside(draws, runs), finished)
    if part == "series":
        return _long(result, {"time": result.time}, {name: result.series(name) for name in result.series_names})
    if not (arrays := result.by_group if part == "groups" else result.by_node):
        key = "groups: ATTRIBUTE" if part == "groups" else "nodes: true"
        raise InputError(f"this result has nothing by {part[:-1]}. Add 'record: {{{key}}}', and run it again.")
    if part == "groups":
        return _long(result, {"group": np.array(result.groups)}, arrays)
    return _long(result, {"node": np.array(result.labels or range(arrays["outbreak"].shape[-1]))}, arrays)
