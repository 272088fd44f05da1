"""Parameters that differ from one realization to the next. All sweep points get the same ones."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.config.priors import Prior
from epinet.execution.streams import stream_key
from epinet.storage.description import Arrays

_MAX_CORNERS = 256


@dataclass(frozen=True)
class Draws:
    """The arrays are by realization."""

    values: Mapping[str, Array]
    tails: Array | None = None  # further numbers for each run's row of values
    networks: Array | None = None  # the realization of the network, if it is another than the run's
    network_seed: int | None = None
    notes: Mapping[str, Any] = field(default_factory=dict)  # what tells them from other draws, if the config does not
    stored: Arrays | None = None  # what a result is to hold in place of the values

    @property
    def arrays(self) -> Arrays:
        """As a result holds them."""
        if self.stored is not None:
            return self.stored
        numbers = (
            {"realization": np.arange(len(next(iter(self.values.values()))), dtype=np.int32)} if self.values else {}
        )
        return {f"draws/{name}": (("realization",), values) for name, values in {**numbers, **self.values}.items()}

    def at(self, realization: int) -> dict[str, Any]:
        return {name: values[realization].item() for name, values in self.values.items()}


Drawing = Callable[[Experiment, int], Draws]  # gives this many. More begin with the same


def from_priors(experiment: Experiment, count: int) -> Draws:
    """Each parameter has a stream of its own, so that a further prior changes no other's draws."""

    def shares(name: str) -> Array:
        words = np.random.PCG64(stream_key(experiment.seed or 0, f"prior {name}", {}).view(np.uint64)).random_raw(count)
        return np.asarray((words >> np.uint64(11)) * 2.0**-53)

    return Draws({name: prior.quantiles(shares(name)) for name, prior in experiment.priors.items()})


def extremes(priors: Mapping[str, Prior]) -> Iterator[dict[str, Any]]:
    """The corners of the priors, or some of them; and a point within, at which nothing is round by chance."""
    ends = [prior.quantiles([0.0, 1.0]).tolist() for prior in priors.values()]
    corners = list(itertools.islice(itertools.product(*ends), _MAX_CORNERS + 1))
    if len(corners) > _MAX_CORNERS:
        sides = np.random.default_rng(0).integers(2, size=(_MAX_CORNERS, len(ends)))
        corners = [tuple(pair[side] for pair, side in zip(ends, row, strict=True)) for row in sides]
    within = tuple(prior.quantiles(np.exp(-1)).item() for prior in priors.values())
    return (dict(zip(priors, values, strict=True)) for values in ([within, *corners] if priors else ()))
