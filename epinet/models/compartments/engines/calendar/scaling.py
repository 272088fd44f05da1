"""A scale above 1 raises the bounds on rates."""

from epinet.compiled.jit import helper
from epinet.models.compartments.engines.calendar.entering import schedule_all_tries
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.bands import draw_all_anew
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import load_formulas
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.simulation import progress_of
from epinet.models.compartments.tables import NONE, SHARE


@helper
def apply_bound(sim: Calendar, index: int) -> None:
    tables, bound = sim.tables, sim.values[sim.tables.interventions[index].bound]
    for rule in range(len(tables.rules)):
        for position in range(tables.rules[rule].first_scale, tables.rules[rule].last_scale):
            if tables.lists[position] == index:
                sim.rates[rule] *= bound
                sim.gaps[rule] = 1 / sim.rates[rule]
                sim.raised[rule] *= bound
    sim.scales_in_force += 1


@helper
def raise_rates(sim: Calendar, index: int) -> None:
    """Once in a run, when a scale that can pass 1 first comes on."""
    apply_bound(sim, index)
    if REACTS:
        draw_all_anew(sim)
    else:
        schedule_all_tries(sim)


@helper
def set_rates(sim: Calendar) -> None:
    """Timed links count their exposure in the file's units."""
    clock = sim.network.contacts
    for rule in range(len(sim.rates)):
        row = sim.tables.rules[rule]
        sim.rates[rule], sim.raised[rule] = sim.values[row.scale], 1.0
        if sim.network.is_timed and row.by != NONE and row.mixing <= SHARE:
            sim.rates[rule] /= clock.unit * (clock.lightest if row.mixing == SHARE else 1.0)
        sim.gaps[rule] = 1 / sim.rates[rule]
    if REACTS:
        load_formulas(sim)
    for index in range(len(sim.tables.interventions)):
        if progress_of(sim, index).has_raised:
            apply_bound(sim, index)
