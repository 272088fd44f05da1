"""The functions of time in a user's own observables, worked out while a run goes on, so that no series is kept.

Before its state changes, a model asks `is_sample_due`. If so, it fills `row` and calls `observe_until`.
Samples between which nothing has changed count as one with a weight, unless a formula has the time in it.
"""

import math
from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.structs import Bytes, Codes, Reals, Struct, record
from epinet.models.operations import ADD, apply
from epinet.models.period import correlation_time, dominant_period

OBSERVES = False  # whether a kernel is compiled with all this. The runner sets it
ROUNDING = 1e-12  # times that are this close are one: three steps of 0.1 fall into the sample at 0.3
FUNCTIONS = ("mean", "variance", "highest", "lowest", "total", "period", "correlation_time", "last", "first")
MEAN, VARIANCE, HIGHEST, LOWEST, TOTAL, PERIOD, CORRELATION_TIME, LAST, FIRST = range(len(FUNCTIONS))
NUMBER, OF_SERIES, OF_FLOW, TIME = range(4)  # instructions that fetch: `left` says which
SPACING = 0  # the first of a run's numbers
INSTRUCTION = record(operation=np.int32, left=np.int32, right=np.int32, value=float)
FUNCTION = record(kind=np.int32, register=np.int32, history=np.int64)
SUMS = record(value=float, shift=float, sum=float, squares=float)  # the sums are of the values less the first one


class Progress(Struct):
    """How far the sampling of a run has come."""

    taken: int
    measured: int
    sums: Annotated[Array, SUMS]  # by function
    marks: Reals  # by series: a flow's total at the last sample


class Sampler(Struct):
    exceptions = "first_varying has_time nodes history_room"
    instructions: Annotated[Array, INSTRUCTION]
    first_varying: int  # those before it hold for a whole run
    has_time: bool
    functions: Annotated[Array, FUNCTION]
    flows: Codes  # the series of that kind which formulas use
    nodes: float
    history_room: int
    histories: Reals  # of the last samples, for each function that needs them
    spectrum: Annotated[Array, np.complex128]

    row: Reals  # by series, in nodes. A flow is summed from the start
    spacing: float
    first_measured: int
    last_sample: float
    next_time: float  # of the next sample
    horizon: float
    now: Progress
    saved: Progress

    frame_times: Reals  # for a picture of the nodes' states
    frames: Bytes  # by time and node
    frames_taken: int


@helper
def begin_sampling(sampler: Sampler, numbers: Array, transient: float, horizon: float) -> None:
    sampler.spacing, sampler.horizon, sampler.next_time = numbers[SPACING], horizon, 0.0
    sampler.first_measured = math.floor(transient / sampler.spacing * (1 + ROUNDING)) + 1
    sampler.last_sample = np.floor(horizon / sampler.spacing * (1 + ROUNDING))
    sampler.now.taken = sampler.now.measured = sampler.frames_taken = 0
    for i in range(sampler.first_varying):
        sampler.instructions[i].value = numbers[sampler.instructions[i].left]
    for i in range(len(sampler.functions)):
        sums = sampler.now.sums[i]
        sums.value, sums.sum, sums.squares = math.nan, 0.0, 0.0
    for i in range(len(sampler.flows)):
        sampler.now.marks[sampler.flows[i]] = 0.0


@inline
def is_sample_due(sampler: Sampler, time: float) -> bool:
    return sampler.next_time < time * (1 - ROUNDING)


@inline
def _evaluate(sampler: Sampler, time: float) -> None:
    for i in range(sampler.first_varying, len(sampler.instructions)):
        own = sampler.instructions[i]
        if own.operation >= ADD:
            own.value = apply(
                own.operation, sampler.instructions[own.left].value, sampler.instructions[own.right].value
            )
        elif own.operation == OF_SERIES:
            own.value = sampler.row[own.left] / sampler.nodes
        elif own.operation == OF_FLOW:
            own.value = (sampler.row[own.left] - sampler.now.marks[own.left]) / sampler.nodes
        else:
            own.value = time


@inline
def _measure(sampler: Sampler, index: int, value: float, count: int) -> None:
    """`count` more samples after the transient have this value."""
    function, sums, before = sampler.functions[index], sampler.now.sums[index], sampler.now.measured
    if not before:
        sums.shift = sums.value = value
    deviation = value - sums.shift
    sums.sum, sums.squares = sums.sum + count * deviation, sums.squares + count * deviation * deviation
    if function.kind == HIGHEST:
        sums.value = value if value > sums.value or math.isnan(value) else sums.value
    elif function.kind == LOWEST:
        sums.value = value if value < sums.value or math.isnan(value) else sums.value
    elif function.kind >= PERIOD:
        for sample in range(before + max(count - sampler.history_room, 0), before + count):
            sampler.histories[function.history + sample % sampler.history_room] = value


@helper
def _take(sampler: Sampler, time: float, count: int) -> None:
    """So many samples alike. With none, only `first` and `last` see the state."""
    now = sampler.now
    measured = min(max(now.taken + count - sampler.first_measured, 0), count)
    _evaluate(sampler, time)
    for index in range(len(sampler.functions)):
        kind, value = sampler.functions[index].kind, sampler.instructions[sampler.functions[index].register].value
        if kind < LAST:
            if measured:
                _measure(sampler, index, value, measured)
        elif kind == LAST:
            now.sums[index].value = now.sums[index].value if count else value
        elif value > 0 and math.isnan(now.sums[index].value) and (count or sampler.horizon < math.inf):
            now.sums[index].value = time
    for i in range(len(sampler.flows) if count else 0):
        now.marks[sampler.flows[i]] = sampler.row[sampler.flows[i]]
    now.taken, now.measured = now.taken + count, now.measured + measured
    sampler.next_time = now.taken * sampler.spacing if now.taken <= sampler.last_sample else math.inf


@helper
def observe_until(sampler: Sampler, time: float) -> None:
    """Take the samples before this time from `row`."""
    end, is_first = int(min(np.ceil(time * (1 - ROUNDING) / sampler.spacing), sampler.last_sample + 1)), True
    while sampler.now.taken < end:
        is_alone = sampler.has_time or (is_first and len(sampler.flows) > 0)
        _take(sampler, sampler.next_time, 1 if is_alone else end - sampler.now.taken)
        is_first = False


@helper
def observe_end(sampler: Sampler, time: float) -> None:
    """`row` has the state in which the run ended. That holds to the horizon, or else for one more sample."""
    end = sampler.horizon if sampler.horizon < math.inf else time
    observe_until(sampler, end)
    _take(sampler, end, 0)
    if sampler.next_time < math.inf:
        _take(sampler, sampler.next_time, 1)


@helper
def copy_progress(sampler: Sampler, source: Progress, target: Progress) -> None:
    target.taken, target.measured = source.taken, source.measured
    for i in range(len(source.sums)):
        target.sums[i] = source.sums[i]
    for i in range(len(source.marks)):
        target.marks[i] = source.marks[i]
    sampler.next_time = source.taken * sampler.spacing


@helper
def _of_history(sampler: Sampler, index: int) -> float:
    function, measured = sampler.functions[index], sampler.now.measured
    kept = min(measured, sampler.history_room)
    if not 0 < sampler.now.sums[index].squares < math.inf:  # a constant series has neither
        return math.nan
    for i in range(kept):
        sampler.spectrum[i] = sampler.histories[function.history + (measured - kept + i) % sampler.history_room]
    return (
        dominant_period(sampler.spectrum, kept) if function.kind == PERIOD else correlation_time(sampler.spectrum, kept)
    )


@helper
def report_functions(sampler: Sampler, out: Array) -> None:
    """Into the end of a run's row."""
    count, first = sampler.now.measured, len(out) - len(sampler.functions)
    for index in range(len(sampler.functions)):
        kind, sums = sampler.functions[index].kind, sampler.now.sums[index]
        if kind == MEAN:
            value = sums.shift + sums.sum / count
        elif kind == VARIANCE:
            value = max(sums.squares / count - (sums.sum / count) ** 2, 0.0 * sums.squares / count)
        elif kind == TOTAL:
            value = (sums.shift * count + sums.sum) * sampler.spacing if count else 0.0
        elif kind in (PERIOD, CORRELATION_TIME):
            value = _of_history(sampler, index) * sampler.spacing
        else:
            value = sums.value
        out[first + index] = value


@inline
def next_frame(sampler: Sampler, time: float) -> tuple[int, int]:
    """The range of `frames` for the states of the first nodes, if a picture wants them before this time. Or none."""
    taken, frames = sampler.frames_taken, len(sampler.frame_times)
    if taken == frames or sampler.frame_times[taken] >= time:
        return 0, 0
    width, sampler.frames_taken = len(sampler.frames) // frames, taken + 1
    return taken * width, (taken + 1) * width
