"""One run in steps."""

import math
from collections.abc import Sequence
from typing import Any

from epinet.compiled.control import keep_going
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import NEVER, word
from epinet.models.base import Run
from epinet.models.compartments.engines.steps.changing import blame_all, change_all, enter_all, move_node
from epinet.models.compartments.engines.steps.deciding import decide, has_chance
from epinet.models.compartments.engines.steps.hazards import forget_traits
from epinet.models.compartments.engines.steps.memory import Steps
from epinet.models.compartments.engines.steps.redrawing import begin_links, generators_of, redraw_links, restore_links
from epinet.models.compartments.event_queue import first_time, take
from epinet.models.compartments.faults import ENDLESS_RUN
from epinet.models.compartments.features import PAUSES, REACTS, REDRAWS
from epinet.models.compartments.interventions.actions import act
from epinet.models.compartments.interventions.switching import report_run, reset_interventions, schedule_interventions
from epinet.models.compartments.placing import place_nodes
from epinet.models.compartments.rules import load_constants
from epinet.models.compartments.simulation import Engine, begin_stretch, end_stretch
from epinet.models.sampling import ROUNDING
from epinet.networks.record import ChangingLayer

_ENDLESS = 2**20  # steps without a change or a chance of one, after which a run without `time` is given up
_EARLY = 4 * ROUNDING  # the filter may pause just before the end of a step, and means after its changes


@inline
def _has_waits(sim: Steps) -> bool:
    return sim.queue.size > sim.actions


@inline
def _can_change(sim: Steps) -> bool:
    return _has_waits(sim) or has_chance(sim, True)


@inline
def _links_from(sim: Steps, node: int) -> tuple[int, int]:
    return signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1])


@inline
def _need_no_bound(sim: Steps, index: int) -> None:
    """Each step reads the scales anew."""


_act = act.given(change_node=move_node, links_of=_links_from, scale_came_on=_need_no_bound, can_change=_can_change)


@inline
def _is_well(sim: Steps) -> bool:
    return not (sim.fault or sim.queue.is_full)


@inline
def _intervene(sim: Steps) -> bool:
    """All that is due at the end of the last step. Returns whether the run goes on."""
    soon = (sim.state.steps + 0.1) * sim.recorder.step
    while sim.actions and first_time(sim.queue, soon) <= soon and _is_well(sim):
        event = take(sim.queue)
        sim.time = event.time
        if not _act(sim, event):
            return False
    return _is_well(sim)


@inline
def _make_step(sim: Steps) -> bool:
    """Returns whether any node has changed."""
    sim.time = sim.state.steps * sim.recorder.step
    if REDRAWS:
        redraw_links(sim)
    decide(sim)
    blame_all(sim)
    if not sim.fault:  # whose message names the time
        sim.time = (sim.state.steps + 1) * sim.recorder.step
    sim.state.steps += 1
    change_all(sim)
    return sim.batch_count > 0


@helper
def _skip_idle_steps(sim: Steps, quiet_steps: int, last: int) -> None:
    """While no node has a chance to change, to the next wait or intervention."""
    is_stuck = sim.horizon == math.inf and quiet_steps >= _ENDLESS and not _has_waits(sim)
    if is_stuck and not has_chance(sim, False):
        sim.fault = ENDLESS_RUN
    elif not has_chance(sim, True):
        following = first_time(sim.queue, sim.time) / sim.recorder.step + 0.25
        sim.state.steps = max(sim.state.steps, last if following >= last else int(following))


@helper
def start(sim: Steps, run: Run) -> None:
    sim.recorder.step, sim.state.steps = sim.values[sim.tables.step], 0
    if REACTS:
        forget_traits(sim)
    if REDRAWS:
        begin_links(sim)
    place_nodes(sim, run)
    reset_interventions(sim)


@helper
def advance_to(sim: Steps, time: float) -> bool:
    """The steps that end by then. In each, all decide, all change, and the interventions act."""
    begin_stretch(sim, time)
    if REACTS:
        load_constants(sim)
    if REDRAWS:
        restore_links(sim)
    sim.salt, last, quiet_steps = word(sim.rng), int(min(time / sim.recorder.step * (1 + _EARLY), NEVER)), 0
    schedule_interventions(sim)
    enter_all(sim, PAUSES and sim.time > 0)
    while _intervene(sim) and sim.state.steps < last and keep_going(sim.control, sim.time / time):
        quiet_steps = 0 if _make_step(sim) else quiet_steps + 1
        is_power_of_two = quiet_steps > 0 and quiet_steps & (quiet_steps - 1) == 0
        if is_power_of_two and not sim.fault:
            _skip_idle_steps(sim, quiet_steps, last)
    return end_stretch(sim)


def _for_links(changing: Sequence[ChangingLayer]) -> dict[str, Any]:
    return {"REDRAWS": True, "generate": generators_of(changing)} if changing else {}


STEPS = Engine(Steps, start, advance_to, report_run, in_steps=True, for_links=_for_links)
