"""All that a result says about itself. It is stored with the runs, so that reading them needs no model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.models.base import Outputs
from epinet.networks.origin import Origin

MAX_OPEN_SAMPLES = 100_000  # for runs that end by themselves, whose length is not known before
NO_ORIGIN = -1
Arrays = Mapping[str, tuple[tuple[str, ...], Array]]  # by path, each with its dimensions


def sample_limits(horizons: Array, every: float, outputs: Outputs) -> Array:
    """The most samples that a run records, for each of these lengths of a run."""
    if not outputs.series:
        return np.zeros(len(horizons), np.int64)
    samples = (np.minimum(horizons / every, 1e17) + 1e-9).astype(np.int64) + 1
    return np.where(np.isfinite(horizons), samples, MAX_OPEN_SAMPLES)


@dataclass(frozen=True)
class Description:
    """Arrays have one element for each sweep point, with the last axis running fastest."""

    name: str
    title: str
    seed: int
    config: str  # the resolved YAML
    model: str
    outputs: Outputs
    axes: Mapping[str, Sequence[Any]]
    keep: int
    every: float
    timed: bool  # whether the config sets the length of a run
    wanted: Array  # realizations
    limits: Array  # samples
    nodes: Array
    origins: Sequence[Origin]  # the networks that were read
    origin_of: Array  # a position in `origins`, or NO_ORIGIN
    methods: Sequence[str]  # empty for a model that has only one
    is_settled: bool = True  # False while `refine` or `precision` may still ask for more
    arrays: Arrays = field(default_factory=dict)  # others
    notes: Mapping[str, Any] = field(default_factory=dict)  # plain data. Those under "attributes" go on the file too

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(values) for values in self.axes.values())

    def arrays_in(self, group: str) -> dict[str, Array]:
        """By name, and without the dimensions' own."""
        found = {path.partition("/"): own for path, own in self.arrays.items()}
        return {
            name: array.copy() for (own, _, name), (dims, array) in found.items() if own == group and dims != (name,)
        }

    def origin(self, point: int) -> Origin | None:
        return None if self.origin_of[point] == NO_ORIGIN else self.origins[self.origin_of[point]]
