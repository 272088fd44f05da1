"""Cutting a result's grid into curves."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.axes import spelled
from epinet.config.experiment import show_value
from epinet.errors import InputError, quoted, suggest
from epinet.inputs.parameters import is_number
from epinet.storage.result import StoredResult

Place = Mapping[str, Any]  # values of some of the axes


def find_axis(result: StoredResult, name: str, numeric: bool = False) -> str:
    axes = result.axes
    name = next((axis for axis in axes if name not in axes and name.endswith(f".{axis}")), name)
    if (name := spelled(name, axes)) not in axes:
        raise InputError(f"{result.path or 'the result'} has no sweep over {quoted(name)}. {suggest(name, axes)}")
    if numeric and axes[name].dtype.kind not in "if":
        raise InputError(f"the values of '{name}' are not numbers. Choose another axis.")
    return name


def longest_axis(result: StoredResult, without: Sequence[str] = ()) -> str:
    """The axis to put along x when none is named. Numbers go before text."""
    axes = {name: values for name, values in result.axes.items() if name not in without}
    if not axes:
        raise InputError(f"{result.path or 'the result'} has too few swept parameters for this. Run a sweep.")
    return max(reversed(axes), key=lambda name: (axes[name].dtype.kind in "if", len(axes[name])))


def places(result: StoredResult, without: Sequence[str], fixed: Place | None = None) -> Iterator[dict[str, Any]]:
    """Each combination of values of the axes that are not in `without`."""
    axes = {name: values.tolist() for name, values in result.axes.items() if name not in without}
    axes |= {name: [value] for name, value in (fixed or {}).items() if name in axes}
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def points_along(result: StoredResult, along: Sequence[str], place: Place) -> Array:
    """The numbers of the sweep points at `place`, with one dimension for each of `along`, sorted by value."""
    axes = result.axes
    picks = {
        name: order_of(values) if name in along else [values.tolist().index(place[name])]
        for name, values in axes.items()
    }
    grid = np.arange(result.realizations.size).reshape(result.realizations.shape)[np.ix_(*picks.values())]
    grid = np.moveaxis(grid, [list(axes).index(name) for name in along], range(len(along)))
    return np.asarray(grid.reshape([len(axes[name]) for name in along]))


def order_of(values: Array) -> Array:
    return np.argsort(values) if values.dtype.kind in "if" else np.arange(len(values))


def sorted_axis(result: StoredResult, name: str) -> Array:
    values = result.axes[name]
    return np.asarray(values[order_of(values)])


def curve(result: StoredResult, observable: str, along: str, place: Place) -> tuple[Array, Array, Array]:
    """x, the mean and its standard error."""
    points = points_along(result, [along], place)
    return (sorted_axis(result, along), result.mean(observable).ravel()[points], result.sem(observable).ravel()[points])


def place_of(result: StoredResult, point: int) -> dict[str, Any]:
    positions = np.unravel_index(point, result.wanted.shape)
    return {name: values[i].item() for (name, values), i in zip(result.axes.items(), positions, strict=True)}


def all_curves(result: StoredResult, along: str) -> Iterator[tuple[dict[str, Any], Array]]:
    """Each combination of the other axes' values, with its points in the order of `sorted_axis`."""
    grid = np.moveaxis(np.arange(result.wanted.size).reshape(result.wanted.shape), list(result.axes).index(along), -1)
    rows = grid.reshape(-1, len(result.axes[along]))[:, order_of(result.axes[along])]
    return zip(places(result, [along]), rows, strict=True)


def checked_place(result: StoredResult, given: Place) -> dict[str, Any]:
    """With each axis and value as the result spells it."""
    place = {}
    for key, value in given.items():
        axis, text = find_axis(result, key), show_value(value)
        values = {show_value(value): value for value in result.axes[axis].tolist()}
        wanted = show_value(float(text)) if is_number(text) and text not in values else text
        if wanted not in values:
            raise InputError(f"--at: {axis} does not take the value {quoted(text)}. {suggest(text, values)}")
        place[axis] = values[wanted]
    return place


def single_point(result: StoredResult, place: Place) -> int:
    """The one sweep point that `place` leaves."""
    for name, values in result.axes.items():
        if name not in place and len(values) > 1:
            example = f"{name}={show_value(values[-1].item())}"
            raise InputError(f"the result is swept over {name}. Choose one of its values, as in --at {example}.")
    return int(points_along(result, [], next(places(result, [], place))))
