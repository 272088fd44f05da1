"""One hidden trajectory, run again and on into the future."""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.random import seed, word
from epinet.models.base import FAILED, Run
from epinet.models.compartments.faults import OTHER_PAST
from epinet.models.compartments.features import IN_STEPS
from epinet.models.compartments.filter.memory import (
    FINGERPRINT,
    FORECAST,
    TRAJECTORY,
    Filter,
    advance_particle,
    advance_to_pause,
    fingerprint_of,
    start_particle,
)
from epinet.models.compartments.filter.observation_model import level_of
from epinet.models.compartments.recording.recorder import sample_until
from epinet.models.compartments.simulation import Simulation, advance_to, connect, finish
from epinet.models.compartments.state import State


@helper
def _record_hidden_states(run: Run, pf: Filter, past: Simulation, whole: Simulation) -> None:
    """A forecast's output has the series' levels at each pause, then R(t), and then the recorder's samples."""
    recorder, out = past.recorder, run.out[len(pf.pauses) * len(pf.observed.series) :]
    recorder.series, recorder.room, recorder.every = out[pf.samples :], pf.samples, pf.every
    for sample in range(pf.samples):
        out[sample] = math.nan
    past.source_times = whole.source_times = run.values[pf.first_source_time : pf.first_tail]
    past.reproduction = whole.reproduction = out[: pf.samples * (len(past.source_times) > 0)]
    past.reproduction_samples = whole.reproduction_samples = 0


@inline
def _note_levels(run: Run, pf: Filter, state: State, pause: int) -> None:
    for series in range(len(pf.observed.series)):
        run.out[pause * len(pf.observed.series) + series] = level_of(pf.observed, state, series)


@helper
def _replay(run: Run, pf: Filter, past: Simulation, whole: Simulation) -> bool:
    trajectory = run.values[pf.first_tail + TRAJECTORY :]
    past.innovations = trajectory[pf.past_pauses :]
    start_particle(run, pf, past, int(trajectory[0]))
    if pf.mode == FORECAST:
        _record_hidden_states(run, pf, past, whole)
    for pause in range(pf.past_pauses):
        if not advance_particle(run, pf, past, pause, int(trajectory[pause])):
            return False
        _note_levels(run, pf, past.state, pause)
    if fingerprint_of(past) != run.values[pf.first_tail + FINGERPRINT]:
        past.fault = OTHER_PAST
    return not past.fault


@helper
def _forecast(run: Run, pf: Filter, whole: Simulation) -> int:
    for pause in range(pf.past_pauses, len(pf.pauses)):
        if not advance_to_pause(pf, whole, pause):
            return FAILED
        _note_levels(run, pf, whole.state, pause)
    end = pf.pauses[len(pf.pauses) - 1]
    if IN_STEPS:  # the last sample's scales and R(t) are those of the step that begins then. It may fail unheeded
        advance_to(whole, end + whole.recorder.step)
    sample_until(whole.recorder, end + pf.every)
    return 0


@helper
def go_on(run: Run, pf: Filter, past: Simulation, whole: Simulation) -> int:
    for place in range(len(pf.future_key)):
        pf.future_key[place] = word(run.rng)
    if not _replay(run, pf, past, whole):
        return FAILED
    connect(whole, run)
    seed(run.rng, pf.future_key, 0)
    if pf.mode == FORECAST:
        return int(_forecast(run, pf, whole))
    return finish(whole, run) if advance_to(whole, run.horizon) else FAILED
