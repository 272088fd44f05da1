"""A result as its reader sees it: arrays over the sweep's axes."""

import functools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from epinet.compiled.jit import Array
from epinet.config.experiment import Experiment
from epinet.config.load import from_stored
from epinet.errors import InputError, suggest
from epinet.models.base import ONE, Column
from epinet.networks.origin import Origin
from epinet.storage import breakdown
from epinet.storage.statistics import Statistics
from epinet.storage.tally import Tally, lengthened, series_scale

_BLOCK = 2**15  # values averaged at a time, so that temporaries stay small


def average(runs: Array) -> tuple[Array, Array]:
    """The mean and its standard error along each row, leaving out NaN."""
    blocks = [runs[:, start : start + _BLOCK] for start in range(0, runs.shape[1], _BLOCK)]
    count = sum((~np.isnan(block)).sum(axis=1) for block in blocks)
    with np.errstate(invalid="ignore", divide="ignore"):
        mean = np.asarray(sum(np.nansum(block, axis=1) for block in blocks) / count)
        squares = sum(np.nansum((block - mean[:, None]) ** 2, axis=1) for block in blocks)
        return mean, np.where(count > 1, np.sqrt(squares / (count * (count - 1.0))), np.nan)


def _position(name: str, names: Sequence[str], what: str) -> int:
    if name not in names:
        raise InputError(f"this result has no {what} '{name}'. {suggest(name, names)}")
    return names.index(name)


class Stored:
    """What runs and posteriors have in common."""

    def __init__(self, tally: Tally, path: Path | None) -> None:
        self._tally, self._about, self.path = tally, tally.description, path

    @property
    def name(self) -> str:
        """The config's name, or the file's."""
        return self._about.name

    @property
    def title(self) -> str:
        """The config's title."""
        return self._about.title

    @property
    def config(self) -> str:
        """The YAML that makes it again."""
        return self._about.config

    @functools.cached_property
    def experiment(self) -> Experiment:
        """`config`, loaded. Nothing else here needs the model."""
        return from_stored(self.config, self.name, self.path)

    @property
    def seed(self) -> int:
        """The config's seed, or the one that was drawn for it."""
        return self._about.seed


class StoredResult(Stored):
    """The runs of one experiment. Arrays have one dimension for each entry of `axes`, in that order."""

    def __init__(self, tally: Tally, path: Path | None = None) -> None:
        super().__init__(tally, path)
        self._outputs, self._averages = tally.description.outputs, dict[str, Array]()
        self._statistics = Statistics(self._about.notes.get("statistics", {}))

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(values)}" for name, values in self.axes.items())
        return f"<Result of {self.model} ({axes}){'' if self.complete else ', unfinished'}>"

    @property
    def model(self) -> str:
        """The model's type."""
        return self._about.model

    @property
    def provenance(self) -> dict[str, str]:
        """When it was begun and last written, and with which versions."""
        return dict(self._tally.provenance)

    @property
    def complete(self) -> bool:
        """Whether all runs have finished."""
        return self._tally.complete

    @property
    def unsaved(self) -> int:
        """How many runs are in the journal alone, where h5py and xarray do not see them."""
        return self._tally.unsaved

    @property
    def axes(self) -> dict[str, Array]:
        """The values of each swept parameter, by its name."""
        return {name: np.array(values) for name, values in self._about.axes.items()}

    @property
    def observables(self) -> tuple[str, ...]:
        """The names of the numbers that each run gives."""
        return tuple(self._outputs.observables)

    @property
    def statistics(self) -> tuple[str, ...]:
        """The names of the config's `statistics`, which have a value for each point and none for a run."""
        return tuple(self._statistics.meanings)

    @property
    def meanings(self) -> dict[str, str]:
        """Each observable and each statistic, in words or as its formula."""
        return {**self._outputs.observables, **self._statistics.meanings}

    @property
    def _own_observables(self) -> list[str]:
        return list(self._about.notes.get("own_observables", ()))

    @property
    def headline(self) -> str:
        """The observable that commands take when none is named."""
        return self._outputs.headline

    @property
    def leading(self) -> tuple[str, ...]:
        """The observables and statistics that matter most."""
        return tuple(
            dict.fromkeys([*self._own_observables, *self.statistics, *(self._outputs.leading or self.observables)])
        )

    @property
    def methods(self) -> tuple[str, ...]:
        """Those that computed the runs; none for a model that has only one."""
        return tuple(dict.fromkeys(self._about.methods))

    @property
    def states(self) -> tuple[str, ...]:
        """The series that are shares of the population in a state."""
        return tuple(self._outputs.states or self._outputs.series)

    @property
    def interventions(self) -> dict[str, str]:
        """For each one's name, the series that tells when it was on."""
        gauges = self.series_names[len(self.states) + len(self._outputs.flows) :]
        return {gauge.removeprefix("on_"): gauge for gauge in gauges if gauge.startswith("on_")}

    @property
    def over_survivors(self) -> tuple[str, ...]:
        """The observables that a run which died out does not have."""
        return tuple(self._outputs.over_survivors)

    @property
    def can_die_out(self) -> bool:
        """Whether the disease can last, so that `survival` tells the runs in which it did not."""
        return self._outputs.can_die_out

    @property
    def series_names(self) -> tuple[str, ...]:
        """The names of the time series."""
        return tuple(self._outputs.series)

    @property
    def every(self) -> float:
        """The time between the samples of a series."""
        return self._about.every

    @property
    def kept(self) -> int:
        """How many runs at each point have their own series."""
        return min(self._about.keep, self._tally.finished.shape[1])

    @property
    def population(self) -> Array:
        """The number of nodes at each point."""
        return self._on_grid(self._about.nodes.copy())

    @property
    def wanted(self) -> Array:
        """How many runs the config asks for at each point."""
        return self._on_grid(self._about.wanted.copy())

    @property
    def networks(self) -> tuple[Origin, ...]:
        """The networks that came from a file or a graph."""
        return tuple(self._about.origins)

    @property
    def tables(self) -> dict[str, str]:
        """The SHA-256 of each table of groups, contacts, counts or steps. Their numbers are written out in `config`."""
        return dict(self._about.notes.get("tables", {}))

    @property
    def realizations(self) -> Array:
        """How many runs have finished at each point."""
        return self._on_grid(self._tally.counts)

    @property
    def draws(self) -> dict[str, Array]:
        """Each realization's value of the parameters that have a prior, or come from a posterior."""
        return self._about.arrays_in("draws")

    @property
    def labels(self) -> list[str]:
        """The node labels of a network that came from a file or a graph; empty for a generated one."""
        return list(self.networks[0].labels) if self.networks else []

    def mean(self, observable: str) -> Array:
        """The mean at each point, over the runs that have a value; NaN if none has.

        Args:
            observable: One of `observables`, or of `statistics`.
        """
        return self._on_grid(self._average_of(observable)[0].copy())

    def sem(self, observable: str) -> Array:
        """The standard error of `mean`, or NaN if fewer than two runs have a value.

        Args:
            observable: One of `observables`, or of `statistics`.
        """
        return self._on_grid(self._average_of(observable)[1].copy())

    def runs(self, observable: str) -> Array:
        """Each run's own value, along a last dimension; NaN where there is none. Read-only.

        Args:
            observable: One of `observables`.
        """
        if observable in self.statistics:
            of = ", ".join(self._statistics.observables_in(observable))
            raise InputError(
                f"{observable} is a statistic, and has no value for a single run. Name an observable: {of}."
            )
        view = self._on_grid(self._tally.values[_position(observable, self.observables, "observable")])
        view.flags.writeable = False
        return view

    @property
    def time(self) -> Array:
        """The times at which series were sampled."""
        return np.arange((self._about.limits if self._about.timed else self._tally.samples).max()) * self.every

    def _mean_series(self, column: int) -> Array:
        tally, nodes, length = self._tally, self._about.nodes, len(self.time)
        sums = lengthened(tally.sums[:, :length, column, None], length)[..., 0]
        unit = self._outputs.unit(self._outputs.columns[column])
        if self._outputs.columns[column].series not in self._outputs.flows:
            sums = np.cumsum(sums, axis=1)
        with np.errstate(invalid="ignore"):
            means = sums / (series_scale(nodes) * nodes * tally.counts / unit)[:, None]
        means[np.arange(length) >= self._about.limits[:, None]] = np.nan
        return self._on_grid(means)

    def series(self, name: str) -> Array:
        """The mean over all runs, as a share of the population, with time as the last dimension.

        Args:
            name: One of `series_names`.
        """
        return self._mean_series(_position(name, self.series_names, "series"))

    def series_sd(self, name: str) -> Array:
        """The standard deviation between runs at each time. NaN for a single run, and in a result of version 0.1.

        Args:
            name: One of `series_names`.
        """
        mean, square = self.series(name), Column(name, is_square=True)
        if square not in self._outputs.columns:
            return np.full(mean.shape, np.nan)
        runs, unit = self.realizations[..., None], (series_scale(self.population) * self.population)[..., None]
        variance = np.maximum(self._mean_series(self._outputs.columns.index(square)) * ONE / unit - mean**2, 0)
        return np.sqrt(variance * np.where(runs > 1, runs / np.maximum(runs - 1, 1), np.nan))

    def series_runs(self, name: str) -> Array:
        """The first `record.series` runs' own series, with run and time as the last dimensions.

        Args:
            name: One of `series_names`.
        """
        column, tally = _position(name, self.series_names, "series"), self._tally
        own = np.full((len(tally.wanted), self.kept, len(self.time)), np.nan)
        for (point, run), series in tally.kept.items():
            own[point, run, : len(series)] = series[:, column]
            own[point, run, len(series) : self._about.limits[point]] = series[-1, column] * (
                name not in self._outputs.flows
            )
        return self._on_grid(own)

    @property
    def groups(self) -> list[str]:
        """The values of the attribute in `record.groups`."""
        return list(self._outputs.groups)

    @property
    def by_group(self) -> dict[str, Array]:
        """ever_X and ever_X_sem, and on counts reached_X, time_X and time_X_sem. The group is the last dimension."""
        return {name: self._on_grid(array) for name, array in breakdown.by_group(self._tally).items()}

    @property
    def by_node(self) -> dict[str, Array]:
        """ever_X, ever_X_sem, time_X, outbreak and first_case, with the node last. Empty if not recorded."""
        return {name: self._on_grid(array) for name, array in breakdown.by_node(self._tally).items()}

    def group_series(self, name: str) -> Array:
        """The mean series as shares of each group, with group and time as the last dimensions.

        Args:
            name: A state X, or new_X for the entries into it.
        """
        _position(name, self._outputs.group_series, "series by group")
        positions = {column: position for position, column in enumerate(self._outputs.columns)}
        return np.stack([self._mean_series(positions[Column(name, group)]) for group in self.groups], axis=-2)

    def arrays(self) -> Iterator[tuple[str, tuple[str, ...], Array]]:
        """The path, dimensions and content of each public array. A dimension comes before its users."""
        axes = tuple(self.axes)
        for name, values in self.axes.items():
            yield name, (name,), values
        yield "realizations", axes, self.realizations
        yield "runs/realization", ("realization",), np.arange(self._tally.finished.shape[1], dtype=np.int32)
        for name in self.observables:
            if "calibration" not in self._about.notes:  # its runs are the filter's, whose means say nothing
                yield name, axes, self.mean(name)
                yield f"{name}_sem", axes, self.sem(name)
            yield f"runs/{name}", (*axes, "realization"), self.runs(name)
        for name in self.statistics:
            yield name, axes, self.mean(name)
            yield f"{name}_sem", axes, self.sem(name)
        if self.series_names:
            yield "series/time", ("time",), self.time
            if self.kept:
                yield "series/kept", ("kept",), np.arange(self.kept)
        for name in self.series_names:
            yield f"series/{name}", (*axes, "time"), self.series(name)
            if self.kept:
                yield f"series/{name}_runs", (*axes, "kept", "time"), self.series_runs(name)
        yield from self._breakdowns(axes)
        yield from ((path, dimensions, array) for path, (dimensions, array) in self._about.arrays.items())

    def _breakdowns(self, axes: tuple[str, ...]) -> Iterator[tuple[str, tuple[str, ...], Array]]:
        if self.groups:
            yield "groups/group", ("group",), np.array(self.groups, object)
            yield from ((f"groups/{name}", (*axes, "group"), array) for name, array in self.by_group.items())
            yield "groups/series/time", ("time",), self.time
            for name in self._outputs.group_series:
                yield f"groups/series/{name}", (*axes, "group", "time"), self.group_series(name)
        if nodes := self._outputs.recorded_nodes:
            yield "nodes/node", ("node",), np.arange(nodes, dtype=np.int32)
            if self.labels:
                yield "nodes/labels", ("node",), np.array(self.labels, object)
            yield from ((f"nodes/{name}", (*axes, "node"), array) for name, array in self.by_node.items())

    def _on_grid(self, by_point: Array) -> Array:
        return by_point.reshape(self._about.shape + by_point.shape[1:])

    def _runs_of(self, observable: str) -> Array:
        return np.asarray(self._tally.values[_position(observable, list(self.meanings), "observable")])

    def _terms(self, name: str, most: Array | None = None) -> Array:
        """By point, what its mean is the mean of: an observable's runs, or a statistic's jackknife pseudovalues.

        With `most`, the pseudovalues are those of each point's first so many runs.
        """
        if name not in self.statistics:
            return self._runs_of(name)
        used = self._tally.finished
        used = used if most is None else used & (np.arange(used.shape[1]) < most[:, None])
        return self._statistics.pseudovalues(name, self._runs_of, used)

    def _average_of(self, observable: str) -> Array:
        """The means and their errors, by point."""
        if observable in self.statistics and observable not in self._averages:
            self._averages[observable] = np.array(average(self._terms(observable)))
        if observable not in self._averages:
            runs, wanted = self._runs_of(observable), self._tally.wanted
            found = np.empty((2, len(runs)))
            for count in np.unique(wanted):  # rows are cut to their own length, so that padding changes no last bit
                points, step = np.flatnonzero(wanted == count), max(1, _BLOCK // count)
                for start in range(0, len(points), step):
                    rows = points[start : start + step] if step > 1 else slice(points[start], points[start] + 1)
                    found[0, rows], found[1, rows] = average(runs[rows, :count])
            self._averages[observable] = found
        return self._averages[observable]
