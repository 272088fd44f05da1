"""A column of a data file, gathered block by block as labels or numbers."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, quoted
from epinet.inputs.table import Cells

Place = Callable[[int], str]  # says where in the file a cell is

_LARGE = 20_000
_SMALL_NUMBERS = 2**25
_SLOT_BITS = 23
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Numbering(dict[str, int]):
    """Gives each new label the next number."""

    def __missing__(self, label: str) -> int:
        number = self[label] = len(self)
        return number

    @functools.cached_property
    def _recent(self) -> Array:
        return np.zeros((2**_SLOT_BITS, 3), np.uint64)  # a label's 16 bytes, and its number

    @functools.cached_property
    def _by_value(self) -> Array:
        return np.zeros(_SMALL_NUMBERS, np.uint32)  # one more than the number of each label that is a small number

    def _of_numbers(self, values: Array) -> Array:
        if values.max() >= _SMALL_NUMBERS:
            return self.of_all(list(map(str, values.tolist())))
        new = list(dict.fromkeys(values[self._by_value[values] == 0].tolist()))
        self._by_value[new] = [self[str(value)] + 1 for value in new]
        return np.asarray(self._by_value[values] - 1)

    def of_all(self, labels: Cells) -> Array:
        """The labels' numbers. A large dictionary is slow, so short labels are first looked for in an array."""
        if isinstance(labels, np.ndarray):
            return self._of_numbers(labels)
        if len(self) < _LARGE or not "".join(labels).isascii() or max(map(len, labels), default=17) > 16:
            return np.array(list(map(self.__getitem__, labels)), np.uint32)
        keys = np.array(labels, "S16").view(np.uint64).reshape(-1, 2)
        slots = ((keys[:, 0] * _MIXER ^ keys[:, 1]) * _MIXER) >> np.uint64(64 - _SLOT_BITS)
        found = self._recent.take(slots.astype(np.intp), axis=0)
        missed = np.flatnonzero((found[:, 0] != keys[:, 0]) | (found[:, 1] != keys[:, 1]))
        found[missed, :2], found[missed, 2] = keys[missed], [self[labels[i]] for i in missed.tolist()]
        self._recent[slots[missed]] = found[missed]
        return found[:, 2].astype(np.uint32)


def _number_or_nan(text: str) -> float:
    """With a decimal point or comma. `1,000` could be either kind of comma, and is refused."""
    if "_" in text or re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        return np.nan
    try:
        return float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        return np.nan


class Column:
    """`wanted` is the name or position that the user gave under `key`."""

    def __init__(self, key: str, wanted: str, kind: Literal["label", "number"]) -> None:
        self.key, self.wanted, self.kind = key, wanted, kind
        self.name = wanted  # as the file has it, once a reader has found it
        self.labels = Numbering()
        self._blocks: list[Array] = []

    def extend(self, cells: Cells, place: Place) -> None:
        if self.kind == "label":
            self._blocks.append(self.labels.of_all(cells))
        elif isinstance(cells, np.ndarray):
            self._blocks.append(cells.astype(float))
        elif cells:
            self._blocks.append(self._numbers(cells, place))

    def set_numbers(self, numbers: Array | Sequence[float]) -> None:
        self._blocks.append(np.asarray(numbers, float))

    def _numbers(self, cells: list[str], place: Place) -> Array:
        try:
            numbers = np.array(list(map(float, cells)))
        except ValueError:
            numbers = np.array(list(map(_number_or_nan, cells)))
        for row in np.flatnonzero(~np.isfinite(numbers)).tolist():
            numbers[row] = self._instead_of(cells[row], place(row))
        return numbers

    def _instead_of(self, cell: str, place: str) -> float:
        """For a cell that holds no finite number."""
        raise InputError(f"{place}: {self.key}: {quoted(cell)} cannot be read. Give a number.")

    def keep(self, rows: Array) -> None:
        """Only these rows, and only the labels in them."""
        cells = self.take()[rows]
        if self.kind == "label":
            used = np.bincount(cells, minlength=len(self.labels)) > 0
            self.labels = Numbering((label, i) for i, label in enumerate(itertools.compress(self.labels, used)))
            cells = (np.cumsum(used) - 1).astype(np.uint32)[cells]
        self._blocks = [cells]

    def take(self) -> Array:
        """The numbers, or the labels' numbers."""
        if len(self._blocks) != 1:
            self._blocks = [np.concatenate(self._blocks) if self._blocks else np.zeros(0, np.uint32)]
        return self._blocks[0]
