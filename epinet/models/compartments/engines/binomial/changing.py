"""People enter their new states: at the end of a step, at the start of a run, or by a move."""

from epinet.compiled.discrete import binomial, hypergeometric
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.binomial.memory import Binomial, has_ages, place_by_age
from epinet.models.compartments.interventions.supply import allowance, supply
from epinet.models.compartments.interventions.triggers import look_at_population, tell_watchers
from epinet.models.compartments.recording.batches import note_count_changes, note_group_changes
from epinet.models.compartments.selection import count_for, member, members
from epinet.models.compartments.simulation import fits, is_among, progress_of, switch_of
from epinet.models.compartments.tables import NONE, target_of
from epinet.models.immunization import IMMUNE, RHO, TARGETS


@inline
def _tell_of_cell(sim: Binomial, cell: int, old: int, new: int, count: int) -> None:
    if len(sim.state.group_tallies):
        note_group_changes(sim.recorder, sim.recorder.group_of[cell], old, new, count)
    if sim.has_watchers:
        tell_watchers(sim, cell, old, new, count)


@helper
def _grow_older(sim: Binomial, state: int) -> None:
    """Nobody has the age 0 then. The counts of the state are those who have stayed."""
    own, cells = sim.state, sim.state.cells
    oldest, youngest = signed(NONE), place_by_age(sim, state, 0)
    for cell in range(cells):
        own.counts[state * cells + cell] = 0
    for age in range(own.oldest[state], -1, -1):
        first, people = place_by_age(sim, state, age), 0
        for cell in range(cells):
            count = own.by_age[first + own.age_width + cell] = own.by_age[first + cell]
            own.counts[state * cells + cell] += count
            people += count
        oldest = max(oldest, age if people else NONE)
    for cell in range(cells):
        own.by_age[youngest + cell] = 0
    own.oldest[state] = oldest + 1
    if oldest + 3 > sim.age_room:
        sim.lacks_ages = sim.queue.is_full = True


@helper
def note_ages_in_use(sim: Binomial) -> None:
    highest = 0
    for state in range(len(sim.state.oldest)):
        highest = max(highest, sim.state.oldest[state])
    sim.state.by_age_used = (highest + 1) * sim.state.age_width


@inline
def _arrive(sim: Binomial, flow: int, old: int, new: int) -> bool:
    """Returns whether anybody has."""
    state, cells, total = sim.state, sim.state.cells, 0
    for cell in range(cells):
        state.counts[new * cells + cell] += sim.flows[flow * cells + cell]
        total += sim.flows[flow * cells + cell]
    if not total:
        return False
    for cell in range(cells if has_ages(sim, new) else 0):
        state.by_age[place_by_age(sim, new, 0) + cell] += sim.flows[flow * cells + cell]
    note_count_changes(sim.recorder, sim.time, old, new, total)
    for cell in range(cells if len(state.group_tallies) or sim.has_watchers else 0):
        if sim.flows[flow * cells + cell]:
            _tell_of_cell(sim, cell, old, new, sim.flows[flow * cells + cell])
    return True


@helper
def change_all(sim: Binomial) -> bool:
    has_changed = False
    for state in range(len(sim.state.age_rows)):
        if has_ages(sim, state):
            _grow_older(sim, state)
    for rule in range(len(sim.tables.rules)):
        row = sim.tables.rules[rule]
        for branch in range(row.last_branch - row.first_branch):
            new = signed(sim.tables.lists[row.first_branch + branch])
            has_changed |= _arrive(sim, sim.first_flows[rule] + branch, signed(row.source), new)
    if has_changed and len(sim.tables.interventions):
        look_at_population(sim)
    return has_changed


@inline
def _cells_of(sim: Binomial, partition: int, group: int) -> tuple[int, int]:
    return (0, sim.state.cells) if partition == NONE else members(sim, partition, group)


@helper
def _eligible(sim: Binomial, choice: int, partition: int, group: int) -> tuple[int, float]:
    """How many people the choice could take, and how many it asks for."""
    row, (first, last), eligible, whole = sim.tables.choices[choice], _cells_of(sim, partition, group), 0, 0
    for position in range(first, last):
        cell = member(sim, partition, position)
        is_meant = fits(sim, row.where, cell)
        whole += sim.sizes[cell] * (is_meant or not row.is_of_where)
        for state in range(len(sim.tables.states) if is_meant else 0):
            eligible += sim.state.counts[state * sim.state.cells + cell] * is_among(sim, row.sources, state)
    return eligible, count_for(sim.values[row.amount], whole) if row.is_share else sim.values[row.amount]


@inline
def _take_from_ages(sim: Binomial, state: int, cell: int, count: int) -> None:
    left = sim.state.counts[state * sim.state.cells + cell]
    for age in range(sim.state.oldest[state] + 1):
        place = place_by_age(sim, state, age) + cell
        people, left = sim.state.by_age[place], left - sim.state.by_age[place]
        taken = hypergeometric(sim.rng, people, left, count)
        sim.state.by_age[place], count = people - taken, count - taken


@helper
def _choose(sim: Binomial, choice: int, partition: int, group: int, count: int, eligible: int) -> None:
    """So many of the eligible, at random. They are noted in `chosen`, by state and cell, and have left their states."""
    row, (first, last), cells = sim.tables.choices[choice], _cells_of(sim, partition, group), sim.state.cells
    for position in range(first, last):
        cell = member(sim, partition, position)
        for state in range(len(sim.tables.states)):
            people = sim.state.counts[state * cells + cell] * (
                is_among(sim, row.sources, state) & fits(sim, row.where, cell)
            )
            eligible -= people
            taken = sim.chosen[state * cells + cell] = hypergeometric(sim.rng, people, eligible, count)
            if taken and has_ages(sim, state):
                _take_from_ages(sim, state, cell, taken)
            sim.state.counts[state * cells + cell] -= taken
            count -= taken


@inline
def _enter(sim: Binomial, state: int, cell: int, count: int) -> None:
    sim.state.counts[state * sim.state.cells + cell] += count
    if has_ages(sim, state):
        sim.state.by_age[place_by_age(sim, state, 0) + cell] += count


@helper
def demand_of(sim: Binomial, index: int, group: int) -> float:
    row = sim.tables.interventions[index]
    eligible, wanted = _eligible(sim, signed(row.choice), signed(row.partition), group)
    return min(wanted, allowance(sim, index, group), eligible)


@helper
def move_people(sim: Binomial, index: int, group: int) -> int:
    """One turn of a move. Returns how many it has moved."""
    choice, partition = (
        signed(sim.tables.interventions[index].choice),
        signed(sim.tables.interventions[index].partition),
    )
    eligible, wanted = _eligible(sim, choice, partition, group)
    count, (first, last) = (
        int(min(wanted, allowance(sim, index, group), supply(sim, index), eligible)),
        _cells_of(sim, partition, group),
    )
    if not count:
        return 0
    _choose(sim, choice, partition, group, count, eligible)
    for position in range(first, last):
        cell = member(sim, partition, position)
        for old in range(len(sim.tables.states)):
            taken, new = sim.chosen[old * sim.state.cells + cell], target_of(sim.tables, choice, old)
            if taken:
                _enter(sim, new, cell, taken)
                note_count_changes(sim.recorder, sim.time, old, new, taken)
                _tell_of_cell(sim, cell, old, new, taken)
    progress_of(sim, index).moved += count
    look_at_population(sim)
    return count


@inline
def count_members(sim: Binomial, index: int, group: int) -> None:
    row, switch = sim.tables.interventions[index], switch_of(sim, index, group)
    (first, last), switch.size = members(sim, signed(row.partition), group), 0
    for position in range(first, last):
        cell = member(sim, signed(row.partition), position)
        switch.size += sim.sizes[cell]
        for state in range(len(sim.tables.states)):
            people = sim.state.counts[state * sim.state.cells + cell]
            switch.start_count += people * is_among(sim, row.start_states, state)
            switch.end_count += people * is_among(sim, row.end_states, state)


@inline
def _place(sim: Binomial, cell: int, state: int, count: int) -> None:
    """They have left the first state's counts by cell."""
    tallies = sim.state.tallies
    tallies[0].count -= count
    tallies[state].count += count
    if state != IMMUNE:
        _enter(sim, state, cell, count)
    if len(sim.state.group_tallies):
        first = sim.recorder.group_of[cell] * sim.recorder.kinds
        sim.state.group_tallies[first].count -= count
        sim.state.group_tallies[first + state * (state != IMMUNE)].count += count * (state != IMMUNE)


@helper
def place_people(sim: Binomial) -> None:
    """As `rho` and `initial` say. Without links, a targeted `rho` takes its number at random."""
    state, cells = sim.state, sim.state.cells
    for place in range(len(state.counts)):
        state.counts[place] = 0
    for place in range(state.age_width):
        state.by_age[place] = 0
    for own in range(len(state.oldest)):
        state.oldest[own] = 0
    targets, others = int(sim.values[TARGETS]), sim.recorder.nodes
    for cell in range(cells):
        people, others = sim.sizes[cell], others - sim.sizes[cell]
        immune = (
            hypergeometric(sim.rng, people, others, targets)
            if sim.values[TARGETS]
            else binomial(sim.rng, people, sim.values[RHO])
        )
        _enter(sim, 0, cell, people - immune)
        _place(sim, cell, IMMUNE, immune)
        targets -= immune
    for choice in range(sim.tables.initial_choices):
        eligible, wanted = _eligible(sim, choice, NONE, 0)
        _choose(sim, choice, NONE, 0, int(min(wanted, eligible)), eligible)
        for cell in range(cells):
            _place(sim, cell, target_of(sim.tables, choice, 0), sim.chosen[cell])
