"""One run on counts, in steps."""

from epinet.compiled.jit import helper, inline
from epinet.models.base import Run
from epinet.models.compartments.engines.binomial.changing import (
    change_all,
    count_members,
    demand_of,
    move_people,
    note_ages_in_use,
    place_people,
)
from epinet.models.compartments.engines.binomial.deciding import decide, has_chance
from epinet.models.compartments.engines.binomial.memory import Binomial
from epinet.models.compartments.engines.binomial.reproduction import note_reproduction
from epinet.models.compartments.engines.binomial.waits import forget_other_waits
from epinet.models.compartments.features import PAUSES
from epinet.models.compartments.interventions.actions import act
from epinet.models.compartments.interventions.switching import (
    report_counts,
    reset_interventions,
    schedule_interventions,
)
from epinet.models.compartments.recording.recorder import begin, open_recorder
from epinet.models.compartments.rules import load_constants
from epinet.models.compartments.simulation import Engine, begin_stretch, end_stretch
from epinet.models.compartments.stepping import make_steps


@inline
def _can_change(sim: Binomial) -> bool:
    return has_chance(sim, True)


@inline
def _need_no_bound(sim: Binomial, index: int) -> None:
    """Each step reads the scales anew."""


@inline
def _trace_nobody(sim: Binomial, index: int, node: int) -> None:
    """Tracing needs links, and is refused."""


@inline
def _decide(sim: Binomial) -> None:
    if PAUSES and len(sim.reproduction):
        note_reproduction(sim)
    decide(sim)


_act = act.given(
    move_nodes=move_people,
    demand_of=demand_of,
    trace=_trace_nobody,
    scale_came_on=_need_no_bound,
    can_change=_can_change,
)
_make_steps = make_steps.given(decide=_decide, change_all=change_all, has_chance=has_chance, act=_act)
_schedule_interventions = schedule_interventions.given(count_members=count_members)


@helper
def start(sim: Binomial, run: Run) -> None:
    sim.recorder.step, sim.state.steps = sim.values[sim.tables.step], 0
    begin(sim.recorder, run)
    place_people(sim)
    open_recorder(sim.recorder)
    reset_interventions(sim)


@helper
def advance_to(sim: Binomial, time: float) -> bool:
    begin_stretch(sim, time)
    load_constants(sim)
    if sim.age_room:
        forget_other_waits(sim)
    _schedule_interventions(sim)
    _make_steps(sim)
    note_ages_in_use(sim)
    return end_stretch(sim)


BINOMIAL = Engine(Binomial, start, advance_to, report_counts, keeps_nodes=False, in_steps=True)
