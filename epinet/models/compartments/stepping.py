"""The order of things in a model in steps, for the engines on nodes and on counts alike."""

import math
from typing import Any

from epinet.compiled.control import keep_going
from epinet.compiled.jit import helper, inline
from epinet.compiled.random import NEVER
from epinet.models.compartments.event_queue import first_time, take
from epinet.models.compartments.faults import ENDLESS_RUN
from epinet.models.compartments.features import EXTRAS, PAUSES
from epinet.models.compartments.interventions.walks import advance_walks
from epinet.models.compartments.simulation import Simulation
from epinet.models.sampling import ROUNDING

_ENDLESS = 2**20  # steps without a change or a chance of one, after which a run without `time` is given up
_EARLY = 4 * ROUNDING  # the filter may pause just before the end of a step, and means after its changes

# These are the engine's.
decide: Any = None  # (sim): find all changes, from the states at the step's start
change_all: Any = None  # (sim): make them. Returns whether there were any
has_chance: Any = (
    None  # (sim, ignores_scales): whether anybody can change in this step. Or with the flag, in a later one
)
act: Any = None  # (sim, event): `actions.act`, with its way to move nodes


@inline
def has_scheduled_waits(sim: Simulation) -> bool:
    return sim.queue.size > sim.actions


@inline
def _is_well(sim: Simulation) -> bool:
    return not (sim.fault or sim.queue.is_full)


@inline
def _intervene(sim: Simulation) -> bool:
    """All that is due at the end of the last step. Returns whether the run goes on."""
    soon = (sim.state.steps + 0.1) * sim.recorder.step
    while sim.actions and first_time(sim.queue, soon) <= soon and _is_well(sim):
        event = take(sim.queue)
        sim.time = event.time
        if not act(sim, event):
            return False
    return _is_well(sim)


@inline
def _make_step(sim: Simulation) -> bool:
    """Returns whether any node has changed."""
    sim.time = sim.state.steps * sim.recorder.step
    if EXTRAS and sim.tables.has_walks:
        advance_walks(sim)
    decide(sim)
    if not sim.fault:  # whose message names the time
        sim.time = (sim.state.steps + 1) * sim.recorder.step
    sim.state.steps += 1
    return bool(change_all(sim))


@helper
def _skip_idle_steps(sim: Simulation, quiet_steps: int, last: int) -> None:
    """While no node has a chance to change, to the next wait or intervention."""
    is_stuck = sim.horizon == math.inf and quiet_steps >= _ENDLESS and not has_scheduled_waits(sim)
    needs_all_steps = (sim.tables.has_walks and sim.horizon < math.inf) or len(sim.reproduction) > 0
    if is_stuck and not has_chance(sim, False):
        sim.fault = ENDLESS_RUN
    elif not (has_chance(sim, True) or needs_all_steps):
        following = first_time(sim.queue, sim.time) / sim.recorder.step + 0.25
        sim.state.steps = max(sim.state.steps, last if following >= last else int(following))


@inline
def make_steps(sim: Simulation) -> None:
    """Those that end by the horizon. In each, all decide, all change, and the interventions act."""
    last, quiet_steps = int(min(sim.horizon / sim.recorder.step * (1 + _EARLY), NEVER)), 0
    while _intervene(sim) and sim.state.steps < last and keep_going(sim.control, sim.time / sim.horizon):
        quiet_steps = 0 if _make_step(sim) else quiet_steps + 1
        is_power_of_two = quiet_steps > 0 and quiet_steps & (quiet_steps - 1) == 0
        if is_power_of_two and not sim.fault:
            _skip_idle_steps(sim, quiet_steps, last)
    if EXTRAS and not PAUSES and sim.tables.has_walks and sim.horizon < math.inf and _is_well(sim):
        sim.time = sim.horizon  # for the last sample
        advance_walks(sim)
