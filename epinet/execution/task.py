"""A task, which is a list of runs on one kind of network, and the compiled loops that work through it.

A task is plain numbers and names, so it runs the same in a thread and on another machine.
"""

import contextlib
import functools
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from epinet.compiled.control import HAND_IN, PROGRESS, STOP, stopped
from epinet.compiled.jit import Array, Kernel, kernel
from epinet.compiled.machine import aligned, read_shared
from epinet.compiled.random import new_generator, seed
from epinet.errors import InputError
from epinet.execution.building import Batch, Builder, Stopped, batch_of
from epinet.execution.observing import Observing, most_samples
from epinet.execution.stopwatch import Stopwatch
from epinet.models.base import FAILED, ONE, Outputs, Run, Runnable
from epinet.models.sampling import OBSERVES, Sampler, begin_sampling, report_functions
from epinet.networks.base import SPARE, Size
from epinet.networks.blueprint import Blueprint
from epinet.networks.record import Network
from epinet.storage.tally import Piece, lengthened

HAND_IN_SECONDS = 1.0
_GO_ON, _TAKE_SERIES, _RECOVER = range(3)  # what the compiled loop leaves for Python to do

_simulate: Any = None  # these two are given by Kernel.specialized
_commit: Any = None


class Runs(NamedTuple):
    """The runs of a task, sorted by realization. The first arrays are by run."""

    rows: Array  # in the arrays from `timing` on, which are by sweep point
    value_rows: Array
    realizations: Array
    networks: Array  # the realizations of their networks
    values: Array
    numbers: Array  # for the user's own observables, in the rows of `values`
    timing: Array  # transient and horizon
    limits: Array  # samples
    keys: Array
    every: float
    keep: int
    scale: float


BY_RUN = Runs._fields[:4]


@dataclass(frozen=True)
class Task:
    engine: Runnable
    outputs: Outputs
    size: Size
    blueprint: Blueprint | None  # None if there is no network to generate
    network_key: Array
    points: Array  # the sweep point of each row
    runs: Runs
    affordable_samples: int
    observing: Observing


@dataclass(frozen=True)
class Outcome:
    piece: Piece  # the task's first runs; all of them unless time ran out
    seconds: float
    compiled_seconds: float


class _Gathered(NamedTuple):
    """Where the runs of a task leave their numbers."""

    series: Array  # of the run in flight
    is_flow: Array  # by series
    scales: Array  # by series: the integer that stands for one node
    sums: Array  # (row, sample, series)
    totals: Array  # (row, total)
    out: Array  # (run, observable)
    samples: Array  # by run


@kernel
def _add_changes(sums: Array, series: Array, is_flow: Array, scales: Array) -> None:
    """`sums` has further columns, for the squares of the first series."""
    written = series.shape[1]
    for column in range(written):
        before = square_before = 0
        for sample in range(len(series)):
            scaled = series[sample, column] * scales[column]
            now, square = int(np.rint(scaled)), int(np.rint(scaled * scaled / ONE))
            sums[sample, column] += now - before
            if written + column < sums.shape[1]:
                sums[sample, written + column] += square - square_before
            if not is_flow[column]:
                before, square_before = now, square


@kernel
def _do_runs(
    runs: Runs,
    start: int,
    slots: Array,
    offsets: Array,
    neighbors: Array,
    rng: Array,
    work: Any,
    gathered: _Gathered,
    sampler: Sampler,
    control: Array,
) -> tuple[int, int]:
    """Do runs from `start` on, the i-th on network slots[i]. Returns the next run to do, and what is left to Python."""
    for i in range(start, start + len(slots)):
        row, realization, slot = runs.rows[i], runs.realizations[i], slots[i - start]
        seed(rng, runs.keys[row], realization)
        room = gathered.series[: runs.limits[row]]
        run = Run(
            offsets=offsets[slot],
            neighbors=neighbors[slot],
            values=runs.values[runs.value_rows[i]],
            transient=runs.timing[row, 0],
            horizon=runs.timing[row, 1],
            every=runs.every,
            fresh=i == 0 or realization != runs.realizations[i - 1],
            rng=rng,
            out=gathered.out[i],
            series=room,
            control=control,
            sampler=sampler,
        )
        if OBSERVES:
            begin_sampling(run.sampler, runs.numbers[runs.value_rows[i]], run.transient, run.horizon)
        samples = gathered.samples[i] = min(_simulate(run, work), len(room))
        if stopped(control):
            return i, _GO_ON
        if samples == FAILED:
            return i, _RECOVER
        if OBSERVES:
            report_functions(run.sampler, run.out)
        _commit(work, gathered.totals[row])
        if len(room) and (realization < runs.keep or samples > gathered.sums.shape[1]):
            return i + 1, _TAKE_SERIES
        _add_changes(gathered.sums[row], room[:samples], gathered.is_flow, gathered.scales)
        if read_shared(control, HAND_IN):
            return i + 1, _GO_ON
    return start + len(slots), _GO_ON


@functools.cache
def _runner(label: str, simulate: Kernel, commit: Kernel, observes: bool) -> Kernel:
    if not observes:
        return _do_runs.specialized(label, _simulate=simulate, _commit=commit)
    kernels = {"_simulate": simulate.given(OBSERVES=True), "_commit": commit}
    return _do_runs.specialized(f"{label} with your observables", OBSERVES=True, **kernels)


def batches_for(task: Task, own: Network | None, control: Array, call: Stopwatch) -> Iterator[Batch]:
    realizations = task.runs.networks
    if task.blueprint:
        builder = Builder(task.blueprint, task.network_key, control, call, own)
        return builder.batches(realizations, task.engine.needs_whole_network)
    return iter([batch_of(own or Network(np.zeros(1, np.uint32), np.zeros(SPARE, np.uint32)), len(realizations))])


class _Execution:
    def __init__(self, task: Task, control: Array, work: Any, when_ready: Callable[[], None] | None) -> None:
        self.task, self.control, self.work, self.when_ready = task, control, work, when_ready
        self.call, self.rng, self.done = Stopwatch(), new_generator(), 0
        self.kept: dict[int, Array] = {}
        runs, outputs, columns = task.runs, task.outputs, task.outputs.written_columns
        self.gathered = _Gathered(
            series=np.empty((runs.limits.max(), len(columns))),
            is_flow=np.array([column.series in outputs.flows for column in columns], bool),
            scales=np.array([runs.scale / outputs.unit(column) for column in columns], float),
            sums=np.zeros((len(task.points), 0, len(outputs.columns)), np.int64),
            totals=np.zeros((len(task.points), sum(outputs.totals.values())), np.int64),
            out=np.empty((len(runs.rows), outputs.width + len(task.observing.functions))),
            samples=np.zeros(len(runs.rows), np.int64),
        )
        self.sampler = task.observing.new_sampler(aligned, task.size.nodes, most_samples(runs.timing, runs.numbers))

    @property
    def goes_on(self) -> bool:
        return not (self.control[STOP] or (self.done and self.control[HAND_IN]))

    def _take_series(self) -> None:
        """The last run's series: make room for it in the sums, and keep it if it is one of the first."""
        task, gathered, run = self.task, self.gathered, self.done - 1
        series, every = gathered.series[: gathered.samples[run]], task.runs.every
        if len(series) > task.affordable_samples:
            raise InputError(
                f"record.every: a run lasts to time {len(series) * every:.3g} or longer. With a sample every "
                f"{every:g}, the series of this sweep would be too large. Raise record.every to "
                f"{len(series) * every / 100:.1g} or more, and pass --force if runs are stored already."
            )
        if len(series) > gathered.sums.shape[1]:
            room = min(2 * len(series), len(gathered.series), task.affordable_samples)
            self.gathered = gathered = gathered._replace(sums=lengthened(gathered.sums, room))
        self.call(_add_changes, gathered.sums[task.runs.rows[run]], series, gathered.is_flow, gathered.scales)
        if task.runs.realizations[run] < task.runs.keep:
            self.kept[run] = series[:, : len(task.outputs.series)] / task.size.nodes

    def run_on(self, batch: Batch) -> None:
        engine, runs, first = self.task.engine, self.task.runs, self.done
        if self.work is None:  # only now, when the generator's buffers may be free again
            measure = float((runs.timing[:, 1] - runs.timing[:, 0]).max())
            self.work = engine.workspace(aligned, self.task.size, runs.values, measure)
        if network := batch.network:
            batch = batch_of(engine.bind(self.work, network, self.control), len(batch.slots))
        while self.done < first + len(batch.slots) and self.goes_on:
            networks = batch.slots[self.done - first :], batch.offsets, batch.neighbors
            arguments = runs, self.done, *networks, self.rng, self.work, self.gathered, self.sampler, self.control
            runner = _runner(engine.label, *engine.kernels, self.task.observing.takes_samples)
            if self.when_ready:
                self.call.compile(runner, *arguments)
                self.when_ready()
                self.when_ready = None
            self.done, left = self.call(runner, *arguments)
            if left == _TAKE_SERIES:
                self._take_series()
            elif left == _RECOVER:
                engine.recover(self.work)
                if network:
                    engine.bind(self.work, network, self.control)

    def piece(self) -> Piece:
        points, gathered, runs = self.task.points, self.gathered, self.task.runs
        rows = runs.rows[: self.done]
        longest = np.zeros(len(points), np.int64)
        np.maximum.at(longest, rows, gathered.samples[: self.done])
        used = np.flatnonzero(longest)
        total_rows, places = np.nonzero(gathered.totals)
        return Piece(
            points=points[rows],
            realizations=self.task.runs.realizations[: self.done],
            values=self.task.observing.completed(gathered.out[: self.done], runs.numbers[runs.value_rows[: self.done]]),
            summed_points=points[used],
            samples=longest[used],
            sums=gathered.sums[used, : longest.max()],
            kept_runs=np.array(list(self.kept), np.int64),
            kept=list(self.kept.values()),
            totals=np.array([points[total_rows], places, gathered.totals[total_rows, places]]),
        )


def execute(
    task: Task, own: Network | None, control: Array, work: Any = None, when_ready: Callable[[], None] | None = None
) -> Outcome:
    """Work through the task until it is done, told to stop, or has run for about HAND_IN_SECONDS.

    `when_ready` is called before the first run, when its kernel is compiled.
    """
    began, execution = time.perf_counter(), _Execution(task, control, work, when_ready)
    control[HAND_IN] = control[PROGRESS] = 0
    timer = threading.Timer(HAND_IN_SECONDS, control.__setitem__, (HAND_IN, 1))
    timer.daemon = True
    timer.start()
    try:
        with contextlib.suppress(Stopped):
            for batch in batches_for(task, own, control, execution.call):
                execution.run_on(batch)
                del batch  # before the next is built
                if not execution.goes_on:
                    break
    finally:
        timer.cancel()
        timer.join()
        control[PROGRESS] = 0
    call = execution.call
    return Outcome(execution.piece(), time.perf_counter() - began - call.compiling, call.seconds)
