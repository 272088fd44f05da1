"""When the links of an infectious node fire: equal ones, weighted ones and timed ones."""

import math
import sys

from epinet.compiled.exponentials import next_exponential, reserve_exponentials
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import lowest_bit, signed
from epinet.models.compartments.engines.calendar.scheduling import can_be_caught, fits, is_in_layers, schedule_for
from epinet.models.compartments.engines.calendar.timeline import encounter_at, exposure_over, fetch_encounter
from epinet.models.compartments.engines.calendar.world import JUMPS, World
from epinet.models.compartments.event_queue import LINK
from epinet.models.compartments.features import EXTRAS
from epinet.models.compartments.tables import NONE, SHARE
from epinet.models.compartments.timed_contacts import in_record, records_within, time_after

_FIRINGS_A_LINK = 2  # beyond this, it is cheaper to schedule only each link's first
_LONGEST = sys.float_info.max  # stands for an endless stay, which a weight of 0 could not multiply
_BEYOND_ALL_LINKS = 2.0**32
_TIMED_JUMPS = 8  # that are drawn at a time, so that their look-ups overlap


@inline
def _weight(world: World, rule: int, slot: int) -> float:
    """The factor on the rule's rate along a static link; or the exposure of a timed one over the whole record."""
    weight, row = world.weights[slot] if len(world.weights) else 1.0, world.tables.rules[rule]
    if row.mixing == SHARE and not world.is_timed:
        return weight * world.per_strength[row.channel * len(world.recorder.states) + world.neighbors[slot]]
    return weight


@inline
def _schedule_link(world: World, rule: int, source: int, slot: int, time: float, until: float) -> None:
    node, row = signed(world.neighbors[slot]), world.tables.rules[rule]
    if can_be_caught(world, rule, node) and is_in_layers(world, row.layers, slot) and fits(world, row.where, node):
        schedule_for(world, time, until, LINK, rule, node, source, slot)


@inline
def _firing_time(world: World, slot: int, exposure: float, weight: float) -> float:
    if EXTRAS and world.is_timed:
        return time_after(world.contacts, slot, world.time, exposure)
    return world.time + exposure / weight


@helper
def schedule_next_firing(world: World, rule: int, source: int, slot: int, until: float) -> None:
    exposure = next_exponential(world.stock, world.rng) * world.gaps[rule]
    time = _firing_time(world, slot, exposure, _weight(world, rule, slot))
    if time < until:
        schedule_for(world, time, until, LINK, rule, signed(world.neighbors[slot]), source, slot)


@inline
def _jump(world: World, rule: int, slot: int, last: int, links_a_draw: float) -> int:
    """Fill `landings` without a branch. Returns a bit for each that is on a link to a node that can be caught."""
    first, hits = reserve_exponentials(world.stock, world.rng, JUMPS), 0
    for jump in range(JUMPS):
        reach = min(world.stock.values[first + jump] * links_a_draw, _BEYOND_ALL_LINKS)
        slot += int(reach)
        world.landings[jump].slot, world.landings[jump].share = slot, reach - int(reach)
        is_open = can_be_caught(world, rule, signed(world.neighbors[min(slot, last - 1)]))
        hits |= signed((slot < last) & is_open) << jump
        slot += 1
    return hits


@inline
def fire_equal_links(world: World, rule: int, source: int, until: float) -> None:
    """The links' stays are laid end to end, and one exponential draw skips all those without a firing."""
    slot, last = signed(world.offsets[source]), signed(world.offsets[source + 1])
    now, stay, row = world.time, until - world.time, world.tables.rules[rule]
    links_a_draw = world.gaps[rule] / stay
    while slot < last:
        hits = _jump(world, rule, slot, last, links_a_draw)
        slot = world.landings[JUMPS - 1].slot + 1
        while hits:
            landing, hits = world.landings[lowest_bit(hits)], hits & (hits - 1)
            node = signed(world.neighbors[landing.slot])
            if is_in_layers(world, row.layers, landing.slot) and fits(world, row.where, node):
                schedule_for(world, now + landing.share * stay, until, LINK, rule, node, source, landing.slot)


@inline
def _skip_links(world: World, rule: int, slot: int, last: int, span: float, exposure: float) -> tuple[int, float]:
    """The link on which the exposure runs out, or else `last`; and how much of it is left for that link."""
    row, weights, layers, layer_sets = world.tables.rules[rule], world.weights, world.layers, world.tables.layer_sets
    layer_set, is_plain = row.layers, row.mixing != SHARE and len(weights) > 0
    while slot < last:
        weight = weights[slot] if is_plain else _weight(world, rule, slot)
        whole = weight * span if layer_set == NONE else weight * layer_sets[layer_set + layers[slot]] * span
        if exposure < whole:
            break
        slot, exposure = slot + 1, exposure - whole
    return slot, exposure


@inline
def _fire_weighted_links(world: World, rule: int, source: int, until: float) -> None:
    """The same, with each link's stay as long as its weight. For timed links that is only a bound."""
    gap, stay, where = world.gaps[rule], until - world.time, world.tables.rules[rule].where
    span = min(records_within(world.contacts, stay) if EXTRAS and world.is_timed else stay, _LONGEST)
    slot, last = signed(world.offsets[source]), signed(world.offsets[source + 1])
    while True:
        slot, exposure = _skip_links(world, rule, slot, last, span, next_exponential(world.stock, world.rng) * gap)
        if slot == last:
            return
        node = signed(world.neighbors[slot])
        if can_be_caught(world, rule, node) and fits(world, where, node):
            time = _firing_time(world, slot, exposure, _weight(world, rule, slot))
            if time < until:
                schedule_for(world, time, until, LINK, rule, node, source, slot)
        slot += 1


@inline
def _has_few_firings(world: World, rule: int, source: int, until: float) -> bool:
    if not world.timeline.parts:
        return False
    exposure = exposure_over(world.timeline, source + 1, 0.0) - exposure_over(world.timeline, source, 0.0)
    firings = exposure * world.rates[rule] * records_within(world.contacts, until - world.time)
    return 0 < firings <= _FIRINGS_A_LINK * (world.offsets[source + 1] - world.offsets[source])


@inline
def _draw_and_fetch(world: World, exposure: float, gap: float, last: float) -> int:
    """Reserve the draws of the next jumps along a timeline, and start to load where they land."""
    first = reserve_exponentials(world.stock, world.rng, _TIMED_JUMPS)
    for draw in range(first, first + _TIMED_JUMPS):
        exposure += world.stock.values[draw] * gap
        fetch_encounter(world.timeline, min(exposure, last))
    return first


@helper
def _fire_contacts(world: World, rule: int, source: int, until: float) -> None:
    """All firings of the stay are scheduled at once, by jumps along the node's timeline. Those in the past are dropped."""
    clock, timeline, now, gap = world.contacts, world.timeline, world.time, world.gaps[rule]
    first, last = exposure_over(timeline, source, 0.0), exposure_over(timeline, source + 1, 0.0)
    laps, within = in_record(clock, now)
    exposure, per_unit = exposure_over(timeline, source, within), 1 / clock.unit
    draw = end = 0
    while True:
        if draw == end:
            draw = _draw_and_fetch(world, exposure, gap, last)
            end = draw + _TIMED_JUMPS
        exposure, draw = exposure + world.stock.values[draw] * gap, draw + 1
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
            _schedule_link(world, rule, source, signed(encounter.slot), time, now)  # `now`: no firing is to follow


@inline
def fire_links(world: World, rule: int, source: int, until: float) -> None:
    if EXTRAS and world.is_timed and _has_few_firings(world, rule, source, until):
        _fire_contacts(world, rule, source, until)
    elif len(world.weights) or world.tables.rules[rule].mixing == SHARE or until == math.inf:
        _fire_weighted_links(world, rule, source, until)
    else:
        fire_equal_links(world, rule, source, until)
