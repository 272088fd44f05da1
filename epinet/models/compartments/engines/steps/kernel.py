"""One run in steps."""

from collections.abc import Sequence
from typing import Any

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import word
from epinet.models.base import Run
from epinet.models.compartments.engines.steps.changing import blame_all, change_all, enter_all, move_node
from epinet.models.compartments.engines.steps.deciding import decide, has_chance
from epinet.models.compartments.engines.steps.hazards import forget_traits
from epinet.models.compartments.engines.steps.memory import Steps
from epinet.models.compartments.engines.steps.redrawing import begin_links, generators_of, redraw_links, restore_links
from epinet.models.compartments.features import PAUSES, REACTS, REDRAWS
from epinet.models.compartments.interventions.actions import act
from epinet.models.compartments.interventions.switching import report_run, reset_interventions, schedule_interventions
from epinet.models.compartments.placing import place_nodes
from epinet.models.compartments.rules import load_constants
from epinet.models.compartments.simulation import Engine, begin_stretch, end_stretch
from epinet.models.compartments.stepping import has_scheduled_waits, make_steps
from epinet.networks.record import ChangingLayer


@inline
def _can_change(sim: Steps) -> bool:
    return has_scheduled_waits(sim) or has_chance(sim, True)


@inline
def _links_from(sim: Steps, node: int) -> tuple[int, int]:
    return signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1])


@inline
def _need_no_bound(sim: Steps, index: int) -> None:
    """Each step reads the scales anew."""


_act = act.given(change_node=move_node, links_of=_links_from, scale_came_on=_need_no_bound, can_change=_can_change)


@inline
def _decide(sim: Steps) -> None:
    if REDRAWS:
        redraw_links(sim)
    decide(sim)
    blame_all(sim)


@inline
def _change_all(sim: Steps) -> bool:
    change_all(sim)
    return sim.batch_count > 0


_make_steps = make_steps.given(decide=_decide, change_all=_change_all, has_chance=has_chance, act=_act)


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
    begin_stretch(sim, time)
    if REACTS:
        load_constants(sim)
    if REDRAWS:
        restore_links(sim)
    sim.salt = word(sim.rng)
    schedule_interventions(sim)
    enter_all(sim, PAUSES and sim.time > 0)
    _make_steps(sim)
    return end_stretch(sim)


def _for_links(changing: Sequence[ChangingLayer]) -> dict[str, Any]:
    return {"REDRAWS": True, "generate": generators_of(changing)} if changing else {}


STEPS = Engine(Steps, start, advance_to, report_run, in_steps=True, for_links=_for_links)
