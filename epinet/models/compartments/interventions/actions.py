"""What interventions do when their time comes: switch, move a choice of nodes, or trace a node's contacts."""

import math
from typing import Any

from epinet.compiled.jit import helper
from epinet.compiled.machine import signed
from epinet.models.compartments.event_queue import CHECK, START, STOP, TICK, TRACE, Event
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.interventions.moves import move_nodes, trace
from epinet.models.compartments.interventions.scales import is_on_for
from epinet.models.compartments.interventions.supply import randomize_turns, supply, turn_time
from epinet.models.compartments.interventions.switching import check, switch_off, switch_on
from epinet.models.compartments.interventions.triggers import schedule_action
from epinet.models.compartments.simulation import Simulation, progress_of, switch_of
from epinet.models.compartments.tables import NO_SCALE, NONE
from epinet.models.sampling import ROUNDING

can_change: Any = None  # (sim): the engine's. Whether a transition may still happen


@helper
def _can_import(sim: Simulation, index: int) -> bool:
    choice, progress = sim.tables.interventions[index].choice, progress_of(sim, index)
    brings_disease = choice != NONE and sim.tables.choices[choice].is_import
    return brings_disease and supply(sim, index) > 0 and progress.ahead > 0 and progress.barren < progress.groups


@helper
def is_disease_over(sim: Simulation) -> bool:
    """For a run without `time`: whether it is gone, and no move that is under way can bring it back."""
    if sim.horizon < math.inf or sim.state.active:
        return False
    for index in range(len(sim.tables.interventions)):  # noqa: SIM110 (numba has no generators)
        if _can_import(sim, index):
            return False
    return True


@helper
def _retire(sim: Simulation, index: int, group: int) -> None:
    """A move that has nothing more to do is off, unless it scales too."""
    switch = switch_of(sim, index, group)
    if sim.tables.interventions[index].scale_kind == NO_SCALE and not switch.is_over:
        switch.is_over = True
        if switch.is_on:
            switch_off(sim, index, group)


@helper
def _take_turn(sim: Simulation, index: int, group: int) -> None:
    count = move_nodes(sim, index, group)
    row, progress = sim.tables.interventions[index], progress_of(sim, index)
    switch, every = switch_of(sim, index, group), sim.values[row.every]
    has_doses_ahead = row.dose_times > 0 and sim.time < sim.values[row.doses + row.dose_times - 1]
    progress.barren = progress.barren + 1 if count == 0 and sim.state.active == 0 and not has_doses_ahead else 0
    switch.ticks += 1
    following = turn_time(sim, index, group, switch.ticks)
    if supply(sim, index) <= 0:
        _retire(sim, index, group)
        for other in range(progress.groups if count else 0):
            _retire(sim, index, other)
    elif following < switch.until * (1 - ROUNDING):
        schedule_action(sim, following, TICK, index, group, signed(switch.turn))
    elif every == following == math.inf and row.start_states == NONE:
        _retire(sim, index, group)


@helper
def act(sim: Simulation, event: Event) -> bool:
    """Returns whether the run goes on."""
    if EXTRAS:
        randomize_turns(sim, event)
    index, subject, kind = signed(event.rule), signed(event.node), event.kind
    is_over = is_disease_over(sim)
    sim.actions -= 1
    progress_of(sim, index).ahead -= 1
    if is_over and not can_change(sim):
        return False
    if EXTRAS and kind == TRACE:
        if not is_over and is_on_for(sim, index, subject):
            trace(sim, index, subject)
    elif kind == CHECK:
        check(sim, index, subject)
    elif kind == START:
        switch_on(sim, index, subject)
    elif event.stamp == switch_of(sim, index, subject).turn:
        if kind == STOP:
            switch_off(sim, index, subject)
        elif not is_over:
            _take_turn(sim, index, subject)
    return True
