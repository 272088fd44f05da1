"""The user's statistics: formulas of the means of observables, with the jackknife's errors."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.expressions import names_in, on_arrays

MAX_BLOCKS = 100


class Statistics:
    def __init__(self, stored: Mapping[str, Any]) -> None:
        self._formulas, self._parameters = stored.get("formulas", {}), stored.get("parameters", {})
        self.meanings = {name: meaning for name, (meaning, _) in self._formulas.items()}

    def observables_in(self, name: str) -> list[str]:
        if name not in self._formulas:
            return [] if name in self._parameters else [name]
        return sorted({own for part in names_in(self._formulas[name][1]) for own in self.observables_in(part)})

    def value(self, name: str, means: Mapping[str, Array], points: Array) -> Array:
        """The last dimension of the means is that of `points`."""
        if name in means:
            return means[name]
        if name in self._parameters:
            return np.array(self._parameters[name], float)[points]
        tree = self._formulas[name][1]
        found = on_arrays(tree, {part: self.value(part, means, points) for part in names_in(tree)})
        return np.broadcast_to(found, np.broadcast_shapes(found.shape, points.shape))

    def _of_blocks(self, name: str, runs: Mapping[str, Array], points: Array, count: int) -> Array:
        """For points that have the same number of runs."""
        blocks = min(count, MAX_BLOCKS)
        starts, whole, partial = np.arange(blocks) * count // blocks, {}, {}
        for observable, values in runs.items():
            sums = np.add.reduceat(np.nan_to_num(values), starts, axis=1).T
            counts = np.add.reduceat(~np.isnan(values), starts, axis=1, dtype=float).T
            with np.errstate(invalid="ignore", divide="ignore"):
                whole[observable] = sums.sum(axis=0) / counts.sum(axis=0)
                partial[observable] = (sums.sum(axis=0) - sums) / (counts.sum(axis=0) - counts)
        value = self.value(name, whole, points)
        without = np.broadcast_to(self.value(name, partial, points), (blocks, len(points)))
        pseudo = value + (blocks - 1) * (without.mean(axis=0) - without)
        pseudo[0] = np.where(np.isnan(pseudo[0]), value, pseudo[0])  # a value without an error
        return np.asarray(pseudo.T)

    def pseudovalues(self, name: str, runs_of: Callable[[str], Array], used: Array) -> Array:
        """By point and block, padded with NaN. Their mean is the statistic, and their standard error the jackknife's.

        `used` says which runs count, by point and realization, as `runs_of` gives an observable's values.
        """
        counts = used.sum(axis=1)
        found = np.full((len(used), np.clip(counts.max(), 1, MAX_BLOCKS)), np.nan)
        for count in np.unique(counts[counts > 0]).tolist():
            alike = counts == count
            runs = {own: runs_of(own)[used & alike[:, None]].reshape(-1, count) for own in self.observables_in(name)}
            found[alike, : min(count, MAX_BLOCKS)] = self._of_blocks(name, runs, np.flatnonzero(alike), count)
        return found
