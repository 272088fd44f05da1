"""Whether a firing counts: the share of the highest rate that profiles and scales leave at its time."""

from epinet.compiled.jit import helper
from epinet.compiled.machine import signed
from epinet.compiled.random import uniform
from epinet.models.compartments.engines.calendar.memory import Calendar
from epinet.models.compartments.engines.calendar.reacting.rate_bounds import share_of_bound
from epinet.models.compartments.event_queue import LINK, Event
from epinet.models.compartments.features import EXTRAS, REACTS
from epinet.models.compartments.interventions.scales import applies, scale_of
from epinet.models.compartments.rules import profile_at
from epinet.models.compartments.simulation import fits, is_in_layers, progress_of
from epinet.models.compartments.tables import NONE, SHARE
from epinet.models.compartments.timed_contacts import weight_at


@helper
def _timed_share(sim: Calendar, rule: int, node: int) -> float:
    """The lightest weight, for which the highest rate allows, over that of the node's contacts at this time."""
    is_directed, summed = len(sim.network.in_offsets) > 0, 0.0
    offsets = sim.network.in_offsets if is_directed else sim.network.offsets
    for position in range(signed(offsets[node]), signed(offsets[node + 1])):
        slot = signed(sim.network.in_slots[position]) if is_directed else position
        if is_in_layers(sim, sim.tables.rules[rule].layers, slot):
            summed += weight_at(sim.network.contacts, slot, sim.time)
    return sim.network.contacts.lightest / summed if summed else 0.0


@helper
def is_accepted(sim: Calendar, event: Event) -> bool:
    rule, slot = signed(event.rule), signed(event.slot) if event.kind == LINK else NONE
    row, chance = sim.tables.rules[rule], 1 / sim.raised[rule]
    if not fits(sim, row.where, signed(event.node)):
        return False
    if REACTS and row.formula != NONE:
        chance *= share_of_bound(sim, rule, signed(event.node), signed(event.source))
    if EXTRAS and row.points:
        chance *= profile_at(sim, rule, sim.time - sim.stays[event.source].since)
    if EXTRAS and row.mixing == SHARE and sim.network.is_timed:
        chance *= _timed_share(sim, rule, signed(event.node))
    for position in range(row.first_scale, row.last_scale):
        index = signed(sim.tables.lists[position])
        if progress_of(sim, index).groups_on and applies(sim, index, signed(event.node), signed(event.source), slot):
            chance *= scale_of(sim, index)
    return chance >= 1 or uniform(sim.rng) < chance
