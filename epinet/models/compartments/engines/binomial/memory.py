"""What a run on counts keeps."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, inline
from epinet.compiled.machine import aligned
from epinet.compiled.structs import Codes, Integers, InUse, Reals, record
from epinet.compiled.variates import RATE
from epinet.models.compartments.simulation import Room, Simulation
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import NONE, WAIT, Tables

_FIRST_AGES, _FIRST_AGE_BYTES = 2**12, 2**28  # there is room for the fewer of the two, and it grows as runs need it
WAIT_TABLE = record(known=np.int64, survival=float)  # how many hazards are worked out, and who is left after them
LOCAL_SCALE = record(index=np.int64, factor=float)


class CountsState(State):
    exceptions = "cells"
    cells: int
    counts: Integers  # by state and cell
    age_rows: Codes  # by state: its place within the counts of one age, or NONE if its ages do not matter
    oldest: Integers  # by state: the highest age that is kept
    by_age: Annotated[Integers, InUse("by_age_used")]  # by age, state with ages, and cell
    by_age_used: int
    age_width: int


class Binomial(Simulation):
    exceptions = "groups"
    state: CountsState
    groups: int
    sizes: Integers  # by cell
    per_present: Reals  # one over the people who are present in it
    contacts: Reals  # by layer and two groups
    homes: Codes  # these three are by pair of places, if anybody commutes
    workplaces: Codes
    time_shares: Reals

    step_key: int  # of the step's normal scores, if draws go by those
    hazards: Reals  # by rule and cell, in the step at hand
    is_live: Codes  # by rule: whether those are filled
    leaving: Reals  # by cell: the sum of a state's hazards
    first_flows: Integers  # by rule, and one more. A flow is a rule with one of its targets
    flows: Integers  # by flow and cell: who takes it in the step at hand
    chosen: Integers  # by state and cell: whom a move has taken
    age_room: int
    lacks_ages: bool
    wait_tables: Annotated[Array, WAIT_TABLE]  # by rule
    wait_hazards: Reals  # by rule and age: the probability that the wait ends in the next step
    wait_values: Reals  # those for which they were worked out

    local_scales: Annotated[Array, LOCAL_SCALE]  # of the rule at hand
    local_scale_count: int
    scale_bits: Integers  # by cell: those of them that it is under
    sources: Reals  # these four are by cell
    chosen_sources: Reals
    present: Reals
    exposure: Reals
    mixed: Reals  # by two groups: the layers' contacts, with their scales
    mixed_bits: Integers  # by group: the scales that its row has

    has_given_sources: bool  # whether `sources` holds those of a generation, in place of the people's
    generation: Reals  # these two are for `reproduction`
    offspring: Reals

    @staticmethod
    def new_state(room: Room, tables: Tables) -> State:
        assert room.population is not None
        cells, states, rules = room.population.sizes.size, len(tables.states), tables.rules
        has_ages = np.zeros(states, bool)
        has_ages[rules["source"][(tables.step_rules["way"] == WAIT) & (rules["kind"] != RATE)]] = True
        for own in tables.step_rules[rules["points"] > 0]:
            has_ages[tables.lists[own["first_cause"] : own["last_cause"]]] = True
        width = int(has_ages.sum()) * cells
        ages = int(np.clip(_FIRST_AGE_BYTES // (8 * width + 1) // (1000 if room.pauses else 1), 16, _FIRST_AGES))
        return CountsState(
            cells=cells,
            counts=room.new(states * cells, np.int64),
            age_rows=np.where(has_ages, (np.cumsum(has_ages) - 1) * cells, NONE).astype(np.int32),
            oldest=np.zeros(states, np.int64),
            by_age=room.new(ages * width, np.int64),
            age_width=width,
        )

    def allocate(self, room: Room) -> None:
        super().allocate(room)
        assert room.population is not None
        new, population, rules, cells = room.new, room.population, self.tables.rules, self.state.cells
        commutes = len(population.homes) > len(population.sizes)
        self.groups, self.sizes = population.sizes.shape[1], population.sizes.ravel()
        self.per_present, self.contacts = population.per_present.ravel(), population.contacts.ravel()
        self.homes, self.workplaces = (own.astype(np.int32) for own in (population.homes, population.workplaces))
        self.time_shares = population.time_shares if commutes else np.zeros(0)
        self.hazards, self.is_live = new(len(rules) * cells, float), np.zeros(len(rules), np.int32)
        self.first_flows = np.cumsum([0, *(rules["last_branch"] - rules["first_branch"])], dtype=np.int64)
        self.flows, self.chosen = (
            new(rows * cells, np.int64) for rows in (self.first_flows[-1], len(self.tables.states))
        )
        self.leaving, self.sources, self.chosen_sources, self.present, self.exposure = (
            new(cells, float) for _ in range(5)
        )
        self.local_scales, self.scale_bits = np.zeros(len(self.tables.interventions), LOCAL_SCALE), new(cells, np.int64)
        self.mixed, self.mixed_bits = new(self.groups**2, float), new(self.groups, np.int64)
        self.picked, self.wait_values = new(cells, np.uint32), np.full(room.values.shape[1], np.nan)
        self.generation, self.offspring = (new(len(rules) * cells * room.pauses, float) for _ in range(2))
        self._fit_wait_tables()

    def usual_events(self, room: Room) -> int:
        return 2 * self.state.cells * len(self.tables.interventions)

    def _fit_wait_tables(self) -> None:
        rules, self.age_room = len(self.tables.rules), len(self.state.by_age) // max(self.state.age_width, 1)
        self.wait_tables, self.wait_hazards = np.zeros(rules, WAIT_TABLE), np.empty(rules * self.age_room)

    def make_room(self) -> None:
        if self.lacks_ages:
            self.state.by_age = aligned(2 * len(self.state.by_age), np.int64)
        elif self.queue.is_full:
            super().make_room()
        self.lacks_ages = False
        self._fit_wait_tables()


@inline
def place_by_age(sim: Binomial, state: int, age: int) -> int:
    """Where the counts of its cells begin in `by_age`."""
    return age * sim.state.age_width + sim.state.age_rows[state]


@inline
def has_ages(sim: Binomial, state: int) -> bool:
    return sim.state.age_rows[state] != NONE
