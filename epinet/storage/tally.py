"""All finished runs of an experiment, in memory.

Series are summed as integers, so their means do not depend on the order in which runs finish. What is
summed is each run's change from one sample to the next: a run that has ended adds nothing more, and so
holds its last state however long the others go on.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.models.base import Outputs
from epinet.storage.description import Description


def series_scale(nodes: Array) -> Array:
    """The integer that stands for one node. Counts are exact, and 1e8 runs fit in 63 bits."""
    return np.ldexp(1.0, 36 - np.frexp(nodes)[1])


def holds_all(given: Outputs, wanted: Outputs) -> bool:
    return (
        {*wanted.observables} <= {*given.observables}
        and {*wanted.columns} <= {*given.columns}
        and wanted.totals == given.totals
    )


def _columns(given: Iterable[Any], wanted: Iterable[Any]) -> list[int]:
    positions = {name: position for position, name in enumerate(given)}
    return [positions[name] for name in wanted]


def _values(given: Outputs, wanted: Outputs) -> list[int]:
    unnamed = range(len(given.observables), len(given.observables) + wanted.unnamed)
    return [*_columns(given.observables, wanted.observables), *unnamed]


def lengthened(array: Array, samples: int) -> Array:
    """An array of (point, sample, series), padded with zeros to at least this many samples."""
    if samples <= array.shape[1]:
        return array
    longer = np.zeros((len(array), samples, array.shape[2]), array.dtype)
    longer[:, : array.shape[1]] = array
    return longer


@dataclass
class Piece:
    """What one task gives: some runs, which are counted all together or not at all."""

    points: Array  # by run
    realizations: Array
    values: Array  # (run, observable)
    summed_points: Array
    samples: Array  # by summed point: the longest run
    sums: Array  # (summed point, sample, series)
    kept_runs: Array  # positions in `points`
    kept: list[Array]  # (sample, series), as shares
    totals: Array = field(default_factory=lambda: np.zeros((3, 0), np.int64))  # points, places and what to add there

    def narrowed(self, given: Outputs, wanted: Outputs) -> "Piece":
        """With only the outputs of a result that was begun when the model had fewer."""
        observables, series = _values(given, wanted), _columns(given.series, wanted.series)
        kept = [own[:, series] for own in self.kept]
        return replace(
            self,
            values=self.values[:, observables],
            sums=self.sums[..., _columns(given.columns, wanted.columns)],
            kept=kept,
        )


class Tally:
    def __init__(self, description: Description) -> None:
        self.description, self.wanted = description, description.wanted
        self.provenance: dict[str, Any] = {}  # dates and versions
        self.unsaved = 0  # runs that were read from a journal, and are not in the file itself
        outputs, shape = description.outputs, (len(self.wanted), int(self.wanted.max()))
        self.values = np.full((outputs.width, *shape), np.nan)
        self.finished = np.zeros(shape, bool)
        self.samples = np.zeros(shape[0], np.int64)
        self.sums = np.zeros((shape[0], 0, len(outputs.columns)), np.int64)
        self.totals = np.zeros((shape[0], sum(outputs.totals.values())), np.int64)
        self.kept: dict[tuple[int, int], Array] = {}

    @property
    def counts(self) -> Array:
        return np.asarray(self.finished.sum(axis=1))

    @property
    def complete(self) -> bool:
        return bool((self.counts == self.wanted).all()) and self.description.is_settled

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in (self.values, self.sums, self.totals, *self.kept.values()))

    def add(self, piece: Piece) -> None:
        if self.finished[piece.points, piece.realizations].any():
            return
        self.finished[piece.points, piece.realizations] = True
        self.values[:, piece.points, piece.realizations] = piece.values.T
        self.totals[piece.totals[0], piece.totals[1]] += piece.totals[2]
        length = piece.sums.shape[1]
        if length > self.sums.shape[1]:
            self.sums = lengthened(self.sums, max(length, self.sums.shape[1] * 5 // 4))
        self.sums[piece.summed_points, :length] += piece.sums
        self.samples[piece.summed_points] = np.maximum(self.samples[piece.summed_points], piece.samples)
        for run, series in zip(piece.kept_runs, piece.kept, strict=True):
            self.kept[int(piece.points[run]), int(piece.realizations[run])] = series

    def adopt(self, other: "Tally", pairs: dict[int, int]) -> None:
        """Take over all runs of some of another tally's points. `pairs` maps its points to this one's."""
        given, wanted = other.description.outputs, self.description.outputs
        observables, series = _values(given, wanted), _columns(given.series, wanted.series)
        columns = _columns(given.columns, wanted.columns)
        width = min(self.finished.shape[1], other.finished.shape[1])
        self.sums = lengthened(self.sums, other.sums.shape[1])
        for theirs, ours in pairs.items():
            self.values[:, ours, :width] = other.values[observables, theirs, :width]
            self.finished[ours, :width] = other.finished[theirs, :width]
            self.sums[ours, : other.sums.shape[1]] = other.sums[theirs][:, columns]
            self.totals[ours] = other.totals[theirs]
            self.samples[ours] = other.samples[theirs]
        self.kept |= {(pairs[point], run): own[:, series] for (point, run), own in other.kept.items() if point in pairs}
