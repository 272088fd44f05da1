"""The bands in which the shares of formulas may move before bounds are worked out anew.

They widen when a share leaves one, and narrow when they waste many tries. At a width of 0 every bound is the true
rate, so a run ends when nothing more can happen.
"""

import math

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.calendar.entering import schedule_all_tries
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.hazards import update_clock
from epinet.models.compartments.engines.calendar.reacting.initialization import initialize_any, stop_clock
from epinet.models.compartments.engines.calendar.reacting.meetings import learn_factors
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import UNINITIALIZED, lacks_factors, range_of
from epinet.models.compartments.interventions.triggers import count_all
from epinet.models.compartments.simulation import is_among
from epinet.models.compartments.tables import NONE

_FEW = 64  # nodes, that a band allows for beside its count; and tries, that are always worth wasting
_NODES_A_MISS = 4  # a wasted try costs about as much as new bounds for this many
WIDEST = 3.0  # a count may then grow fourfold, or fall to a quarter


@inline
def count_in_bands(sim: Calendar, old: int, new: int) -> None:
    for index in range(len(sim.tables.bands)):
        band, states = sim.reactions.bands[index], signed(sim.tables.bands[index])
        band.count += is_among(sim, states, new) - is_among(sim, states, old)
        if not band.low <= band.count <= band.high:
            sim.reactions.is_stale = True


@helper
def set_bands(sim: Calendar, width: float) -> None:
    reactions, n = sim.reactions, sim.recorder.nodes
    reactions.band_width = width if width * (n + _FEW) >= 1 else 0.0
    reactions.misses, reactions.is_stale, reactions.is_too_wide = 0.0, False, False
    reactions.patience = _FEW + max(reactions.initialized_count, sim.state.touched_count) / _NODES_A_MISS
    for index in range(len(reactions.bands)):
        band, count = reactions.bands[index], count_all(sim, signed(sim.tables.bands[index]))
        rise = reactions.band_width * (min(count, n - count) + _FEW)
        fall = rise / (1 + reactions.band_width)
        band.count, band.low, band.high = count, max(count - int(fall), 0), min(count + int(rise), n)
    for formula in range(len(reactions.common_bounds)):
        reactions.common_bounds[formula] = math.nan


@helper
def _is_inert(sim: Calendar) -> bool:
    """Whether a node that nothing has initialized can have no hazard."""
    first_state = sim.tables.states[0]
    for position in range(first_state.first_hazard, first_state.last_hazard):
        row = sim.tables.rules[sim.tables.lists[position]]
        if row.by != NONE or row.rewiring != NONE:
            if is_among(sim, sim.tables.neighborhoods[row.neighborhood].states, 0):
                return False
        elif range_of(sim, signed(row.formula), UNINITIALIZED, UNINITIALIZED) != (0.0, 0.0):
            return False
    return True


@helper
def update_all_clocks(sim: Calendar) -> None:
    reactions = sim.reactions
    if reactions.initialized_count < len(reactions.is_initialized) and not _is_inert(sim):
        for node in range(len(reactions.is_initialized)):
            initialize_any(sim, node)
    for position in range(reactions.initialized_count):
        stop_clock(sim, signed(reactions.initialized[position]))
        update_clock(sim, signed(reactions.initialized[position]))


@helper
def draw_all_anew(sim: Calendar) -> None:
    """When bounds have changed, which clocks without memory allow."""
    schedule_all_tries(sim)
    if sim.tables.has_hazards:
        update_all_clocks(sim)


@helper
def settle_bands(sim: Calendar) -> None:
    reactions = sim.reactions
    while reactions.is_stale and not sim.fault:
        if lacks_factors(sim):
            learn_factors(sim)
        wider = min(max(2 * reactions.band_width, 1 / sim.recorder.nodes), WIDEST)
        set_bands(sim, reactions.band_width / 2 if reactions.is_too_wide else wider)
        draw_all_anew(sim)
