"""When the links of an infectious node fire: equal ones, weighted ones and timed ones."""

import math
import sys

from epinet.compiled.exponentials import next_exponential, reserve_exponentials
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import lowest_bit, signed
from epinet.models.compartments.engines.calendar.memory import JUMPS, Calendar
from epinet.models.compartments.engines.calendar.timeline import encounter_at, exposure_over, fetch_encounter
from epinet.models.compartments.event_queue import LINK, schedule
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.simulation import fits, is_in_layers
from epinet.models.compartments.tables import ALL_STATES, NONE, SHARE
from epinet.models.compartments.timed_contacts import in_record, records_within, time_after

_FIRINGS_A_LINK = 2  # beyond this, it is cheaper to schedule only each link's first
_LONGEST = sys.float_info.max  # stands for an endless stay, which a weight of 0 could not multiply
_BEYOND_ALL_LINKS = 2.0**32
_TIMED_JUMPS = 8  # that are drawn at a time, so that their look-ups overlap


@inline
def can_be_caught(sim: Calendar, rule: int, node: int) -> bool:
    """Now or later."""
    return sim.tables.can_become[sim.tables.rules[rule].source * ALL_STATES + sim.state.of_node[node]] != 0


@inline
def schedule_for(
    sim: Calendar, time: float, until: float, kind: int, rule: int, node: int, source: int, slot: int
) -> None:
    if time <= sim.horizon:
        event = schedule(sim.queue, time, kind, rule)
        event.until, event.node, event.source, event.slot, event.epoch = until, node, source, slot, sim.epoch
        if sim.tables.can_interrupt:
            event.stamp = sim.changes[source]


@inline
def _weight(sim: Calendar, rule: int, slot: int) -> float:
    """The factor on the rule's rate along a static link; or the exposure of a timed one over the whole record."""
    weight, row = sim.network.weights[slot] if len(sim.network.weights) else 1.0, sim.tables.rules[rule]
    if row.mixing == SHARE and not sim.network.is_timed:
        return weight * sim.network.per_strength[row.channel * len(sim.state.of_node) + sim.network.neighbors[slot]]
    return weight


@inline
def _schedule_link(sim: Calendar, rule: int, source: int, slot: int, time: float, until: float) -> None:
    node, row = signed(sim.network.neighbors[slot]), sim.tables.rules[rule]
    if can_be_caught(sim, rule, node) and is_in_layers(sim, row.layers, slot) and fits(sim, row.where, node):
        schedule_for(sim, time, until, LINK, rule, node, source, slot)


@inline
def _firing_time(sim: Calendar, slot: int, exposure: float, weight: float) -> float:
    if EXTRAS and sim.network.is_timed:
        return time_after(sim.network.contacts, slot, sim.time, exposure)
    return sim.time + exposure / weight


@helper
def schedule_next_firing(sim: Calendar, rule: int, source: int, slot: int, until: float) -> None:
    exposure = next_exponential(sim.stock, sim.rng) * sim.gaps[rule]
    time = _firing_time(sim, slot, exposure, _weight(sim, rule, slot))
    if time < until:
        schedule_for(sim, time, until, LINK, rule, signed(sim.network.neighbors[slot]), source, slot)


@inline
def _jump(sim: Calendar, rule: int, slot: int, last: int, links_a_draw: float) -> int:
    """Fill `landings` without a branch. Returns a bit for each that is on a link to a node that can be caught."""
    first, hits = reserve_exponentials(sim.stock, sim.rng, JUMPS), 0
    for jump in range(JUMPS):
        reach = min(sim.stock.values[first + jump] * links_a_draw, _BEYOND_ALL_LINKS)
        slot += int(reach)
        sim.landings[jump].slot, sim.landings[jump].share = slot, reach - int(reach)
        is_open = can_be_caught(sim, rule, signed(sim.network.neighbors[min(slot, last - 1)]))
        hits |= signed((slot < last) & is_open) << jump
        slot += 1
    return hits


@inline
def fire_equal_links(sim: Calendar, rule: int, source: int, until: float) -> None:
    """The links' stays are laid end to end, and one exponential draw skips all those without a firing."""
    slot, last = signed(sim.network.offsets[source]), signed(sim.network.offsets[source + 1])
    now, stay, row = sim.time, until - sim.time, sim.tables.rules[rule]
    links_a_draw = sim.gaps[rule] / stay
    while slot < last:
        hits = _jump(sim, rule, slot, last, links_a_draw)
        slot = sim.landings[JUMPS - 1].slot + 1
        while hits:
            landing, hits = sim.landings[lowest_bit(hits)], hits & (hits - 1)
            node = signed(sim.network.neighbors[landing.slot])
            if is_in_layers(sim, row.layers, landing.slot) and fits(sim, row.where, node):
                schedule_for(sim, now + landing.share * stay, until, LINK, rule, node, source, landing.slot)


@inline
def _skip_links(sim: Calendar, rule: int, slot: int, last: int, span: float, exposure: float) -> tuple[int, float]:
    """The link on which the exposure runs out, or else `last`; and how much of it is left for that link."""
    row = sim.tables.rules[rule]
    weights = sim.network.weights
    layers = sim.network.layers
    layer_sets = sim.tables.layer_sets
    layer_set, is_plain = row.layers, row.mixing != SHARE and len(weights) > 0
    while slot < last:
        weight = weights[slot] if is_plain else _weight(sim, rule, slot)
        whole = weight * span if layer_set == NONE else weight * layer_sets[layer_set + layers[slot]] * span
        if exposure < whole:
            break
        slot, exposure = slot + 1, exposure - whole
    return slot, exposure


@inline
def _fire_weighted_links(sim: Calendar, rule: int, source: int, until: float) -> None:
    """The same, with each link's stay as long as its weight. For timed links that is only a bound."""
    gap, stay, where = sim.gaps[rule], until - sim.time, sim.tables.rules[rule].where
    span = min(records_within(sim.network.contacts, stay) if EXTRAS and sim.network.is_timed else stay, _LONGEST)
    slot, last = signed(sim.network.offsets[source]), signed(sim.network.offsets[source + 1])
    while True:
        slot, exposure = _skip_links(sim, rule, slot, last, span, next_exponential(sim.stock, sim.rng) * gap)
        if slot == last:
            return
        node = signed(sim.network.neighbors[slot])
        if can_be_caught(sim, rule, node) and fits(sim, where, node):
            time = _firing_time(sim, slot, exposure, _weight(sim, rule, slot))
            if time < until:
                schedule_for(sim, time, until, LINK, rule, node, source, slot)
        slot += 1


@inline
def _has_few_firings(sim: Calendar, rule: int, source: int, until: float) -> bool:
    if not sim.timeline.parts:
        return False
    exposure = exposure_over(sim.timeline, source + 1, 0.0) - exposure_over(sim.timeline, source, 0.0)
    firings = exposure * sim.rates[rule] * records_within(sim.network.contacts, until - sim.time)
    return 0 < firings <= _FIRINGS_A_LINK * (sim.network.offsets[source + 1] - sim.network.offsets[source])


@inline
def _draw_and_fetch(sim: Calendar, exposure: float, gap: float, last: float) -> int:
    """Reserve the draws of the next jumps along a timeline, and start to load where they land."""
    first = reserve_exponentials(sim.stock, sim.rng, _TIMED_JUMPS)
    for draw in range(first, first + _TIMED_JUMPS):
        exposure += sim.stock.values[draw] * gap
        fetch_encounter(sim.timeline, min(exposure, last))
    return first


@helper
def _fire_contacts(sim: Calendar, rule: int, source: int, until: float) -> None:
    """Schedule all firings of the stay at once, by jumps along the node's timeline. Those in the past are dropped."""
    clock, timeline, now, gap = sim.network.contacts, sim.timeline, sim.time, sim.gaps[rule]
    first, last = exposure_over(timeline, source, 0.0), exposure_over(timeline, source + 1, 0.0)
    laps, within = in_record(clock, now)
    exposure, per_unit = exposure_over(timeline, source, within), 1 / clock.unit
    draw = end = 0
    while True:
        if draw == end:
            draw = _draw_and_fetch(sim, exposure, gap, last)
            end = draw + _TIMED_JUMPS
        exposure, draw = exposure + sim.stock.values[draw] * gap, draw + 1
        while exposure >= last:
            if not clock.period or exposure == math.inf:
                return
            more, rest = divmod(exposure - first, last - first)
            laps, exposure = laps + max(more, 1), first + rest * (more > 0)
        encounter = timeline.encounters[encounter_at(timeline, exposure)]
        start = (laps * clock.period + encounter.start - clock.begin) * per_unit
        if not start < until:
            return
        time = start + (exposure - encounter.before) * encounter.per_weight * per_unit
        if now <= time < until:
            _schedule_link(sim, rule, source, signed(encounter.slot), time, now)  # `now`: no firing is to follow


@inline
def fire_links(sim: Calendar, rule: int, source: int, until: float) -> None:
    if EXTRAS and sim.network.is_timed and _has_few_firings(sim, rule, source, until):
        _fire_contacts(sim, rule, source, until)
    elif len(sim.network.weights) or sim.tables.rules[rule].mixing == SHARE or until == math.inf:
        _fire_weighted_links(sim, rule, source, until)
    else:
        fire_equal_links(sim, rule, source, until)
