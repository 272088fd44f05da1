"""All finished runs of an experiment, in memory.

Series are summed as integers, so their means do not depend on the order in which runs finish. What is
summed is each run's change from one sample to the next: a run that has ended adds nothing more, and so
holds its last state however long the others go on.
"""

import math
from dataclasses import dataclass

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.models.base import horizon_of

MAX_OPEN_SAMPLES = 100_000  # for runs that end by themselves, whose length is not known before


def series_scale(nodes: Array) -> Array:
    """The integer that stands for one node. Counts are exact, and 1e8 runs fit in 63 bits."""
    return np.ldexp(1.0, 36 - np.frexp(nodes)[1])


def sample_limits(experiment: Experiment) -> Array:
    """The most samples that a run records, at each point."""
    if not experiment.model.series:
        return np.zeros(len(experiment.points), np.int64)
    spans = (horizon_of(point) / experiment.every for point in experiment.points)
    return np.array([int(min(span, 1e17) + 1e-9) + 1 if math.isfinite(span) else MAX_OPEN_SAMPLES for span in spans])


def lengthened(array: Array, samples: int) -> Array:
    """An array of (point, sample, series), padded with zeros to at least this many samples."""
    missing = samples - array.shape[1]
    return np.pad(array, ((0, 0), (0, missing), (0, 0))) if missing > 0 else array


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


class Tally:
    def __init__(self, experiment: Experiment, nodes: Array) -> None:
        self.experiment, self.nodes = experiment, nodes
        self.wanted = np.array([point["realizations"] for point in experiment.points])
        model, shape = experiment.model, (len(self.wanted), int(self.wanted.max()))
        self.values = np.full((len(model.observables), *shape), np.nan)
        self.finished = np.zeros(shape, bool)
        self.samples = np.zeros(shape[0], np.int64)
        self.sums = np.zeros((shape[0], 0, len(model.series)), np.int64)
        self.kept: dict[tuple[int, int], Array] = {}

    @property
    def counts(self) -> Array:
        return np.asarray(self.finished.sum(axis=1))

    @property
    def complete(self) -> bool:
        return bool((self.counts == self.wanted).all())

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + self.sums.nbytes + sum(series.nbytes for series in self.kept.values())

    def add(self, piece: Piece) -> None:
        if self.finished[piece.points, piece.realizations].any():
            return
        self.finished[piece.points, piece.realizations] = True
        self.values[:, piece.points, piece.realizations] = piece.values.T
        length = piece.sums.shape[1]
        if length > self.sums.shape[1]:
            self.sums = lengthened(self.sums, max(length, self.sums.shape[1] * 5 // 4))
        self.sums[piece.summed_points, :length] += piece.sums
        self.samples[piece.summed_points] = np.maximum(self.samples[piece.summed_points], piece.samples)
        for run, series in zip(piece.kept_runs, piece.kept, strict=True):
            self.kept[int(piece.points[run]), int(piece.realizations[run])] = series

    def adopt(self, other: "Tally", pairs: dict[int, int]) -> None:
        """Take over all runs of some of another tally's points. `pairs` maps its points to this one's."""
        width = min(self.finished.shape[1], other.finished.shape[1])
        self.sums = lengthened(self.sums, other.sums.shape[1])
        for theirs, ours in pairs.items():
            self.values[:, ours, :width] = other.values[:, theirs, :width]
            self.finished[ours, :width] = other.finished[theirs, :width]
            self.sums[ours, : other.sums.shape[1]] = other.sums[theirs]
            self.samples[ours] = other.samples[theirs]
        self.kept |= {(pairs[point], run): series for (point, run), series in other.kept.items() if point in pairs}
