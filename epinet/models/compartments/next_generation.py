"""The next-generation matrix of a model in steps on counts, at the start of an outbreak.

Its rows and columns are the states in which a case begins, by cell. A case's course is a semi-Markov chain in steps.
Cells between which no transition of the disease tells apart share theirs.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.expressions import TIME, on_arrays
from epinet.inputs.parameters import Settings, Unworkable, count_of
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.choices import Where
from epinet.models.compartments.definition.stays import still_waiting
from epinet.models.compartments.definition.transitions import Transition, points_at
from epinet.models.compartments.network import mask_of
from epinet.models.compartments.tables import CERTAIN
from epinet.models.compartments.tables.lookups import Lookups
from epinet.models.sampling import ROUNDING
from epinet.networks.record import Traits, cells_of

_FIRST_STEPS, _MOST_STEPS, _NEGLIGIBLE = 256, 2**22, 1e-12
_CONVERGED = 1e-10
_DENSE = 300  # rows, up to which all eigenvalues are worked out


class Growth(NamedTuple):
    R0: float
    first_case: float  # the mean offspring of a susceptible person who is chosen at random
    generation_time: float


class _Course(NamedTuple):
    """For a case that has just entered each state: the time for which it is a source of each contagion."""

    exposure: Array  # by contagion and state
    timed: Array  # the same, with each step weighed by the time to its end


def _as_hazards(transition: Transition, pace: Array, step: float) -> Array:
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(pace, 1)), CERTAIN) if transition.is_probability else pace * step


def _contagions(definition: Definition) -> list[Transition]:
    return [t for t in definition.contagions if t.source not in definition.active and t.by is not None]


def _exits(definition: Definition) -> list[Transition]:
    return [t for t in definition.transitions if t.source in definition.active and not definition.causes(t)]


class NextGeneration:
    """Raises Unworkable. Interventions play no part."""

    def __init__(self, definition: Definition, values: Settings, traits: Traits) -> None:
        assert traits.population is not None
        self.definition, self.values, self.population = definition, values, traits.population
        self.step, self.cells = values[definition.step_key], cells_of(traits.population)
        self._lookups = Lookups(traits, None, {})
        self.people = self._first_population()
        self.contagions, self.exits = _contagions(definition), _exits(definition)
        for transition in (t for t in self.exits if t.by is not None):
            raise Unworkable(transition.node, "on counts, r0 needs cases that change unaided. Use 'method: nodes'.")
        self.entries = sorted({new for t in self.contagions for new in t.targets} & definition.active)
        paces = np.array([self._pace(t) for t in self.exits]).reshape(len(self.exits), self.cells.nodes)
        kinds, kind_of = np.unique(paces, axis=1, return_inverse=True)
        courses = [self._course(own) for own in kinds.T]
        self.exposure, self.timed = (
            np.array(own)[kind_of.ravel()][..., self.entries] for own in zip(*courses, strict=True)
        )

    @functools.cached_property
    def _commuting(self) -> tuple[Array, Array]:
        return self.population.mobility, self.population.per_present

    def _mask(self, where: Where) -> Array:
        return mask_of(self.cells, self._lookups.codes(where)) if where else np.ones(self.cells.nodes)

    def _first_population(self) -> Array:
        """The expected people by state and cell, as `initial` has them outside the disease."""
        sizes, definition = self.population.sizes.ravel(), self.definition
        people = np.zeros((len(definition.states), len(sizes)))
        people[0] = sizes
        for start in (own for own in definition.starts if own.state and own.state not in definition.active):
            assert start.choice.amount is not None
            mask, amount = self._mask(start.choice.where), start.choice.amount.at(self.values)
            whole, eligible = int(sizes @ mask if start.choice.of == "group" else sizes.sum()), people[0] * mask
            count = count_of(amount, whole) if start.choice.is_share else amount
            people[start.state] = eligible * min(count / (eligible.sum() or 1), 1)
            people[0] -= people[start.state]
        return people

    def _pace(self, transition: Transition) -> Array:
        """By cell: its rate or its probability, or for a wait 1 where it applies."""
        mask, formula = self._mask(transition.where), transition.formula
        if not formula:
            return mask * (1.0 if transition.wait else transition.numbers(self.values)[0])
        members, everyone = self.definition.words.members, self.people.sum()
        shares = {f"share.{n}": self.people[members(formula.node, n)].sum() / everyone for n in formula.named("share")}
        own = {f"node.{name}": self.cells.attributes[name].numbers(math.nan) for name in formula.named("node")}
        return mask * on_arrays(formula.given.tree, {**self.values, **shares, **own, TIME: 0})  # type: ignore[union-attr]

    def _stay(self, state: int, paces: Array, steps: int) -> tuple[Array, list[tuple[Transition, Array]]]:
        """The probability of being there at each age, and that of then leaving by each way."""
        own = [(t, pace) for t, pace in zip(self.exits, paces, strict=True) if t.source == state and pace]
        rates, ages = [(t, _as_hazards(t, pace, self.step)) for t, pace in own if not t.wait], np.arange(steps + 1)
        rates = next(([pair] for pair in rates if pair[1] >= CERTAIN), rates)
        total, waits = sum(hazard for _, hazard in rates), [t for t, _ in own if t.wait]
        waiting = [np.append(1.0, still_waiting(t, self.values, self.step, ages[1:])) for t in waits]
        unmoved = math.exp(-total) ** ages
        there = np.prod([unmoved, *waiting], axis=0)[:-1]
        ways = [(t, there * -math.expm1(-total) * hazard / total) for t, hazard in rates]
        for i, wait in enumerate(waits):
            others = [*(earlier[1:] for earlier in waiting[:i]), *(later[:-1] for later in waiting[i + 1 :])]
            ways.append((wait, np.prod([unmoved[1:], -np.diff(waiting[i]), *others], axis=0)))
        return there, ways

    def _profile(self, transition: Transition, steps: int) -> Array:
        if not transition.profile:
            return np.ones(steps)
        times, factors = points_at(transition.profile, self.values)
        return np.interp(np.arange(steps) * self.step * (1 + ROUNDING), times, factors, 0, 0)

    def _course(self, paces: Array) -> _Course:
        count = len(self.definition.states)
        moves, delays = np.zeros((2, count, count))
        exposure, timed = np.zeros((2, len(self.contagions), count))
        for state in self.definition.active:
            steps = _FIRST_STEPS
            while (stay := self._stay(state, paces, steps))[0][-1] > _NEGLIGIBLE:
                if (steps := 4 * steps) > _MOST_STEPS:
                    name = self.definition.states[state]
                    raise Unworkable(
                        "transitions", f"r0 needs cases that end, and some stay in {name} for millions of steps."
                    )
            (there, ways), ends = stay, np.arange(1, steps + 1) * self.step
            for way, leaving in ways:
                shares = np.diff([0, *way.summed_shares(self.values)])
                moves[state, list(way.targets)] += leaving.sum() * shares
                delays[state, list(way.targets)] += leaving @ ends * shares
            for i, contagion in ((i, t) for i, t in enumerate(self.contagions) if t.by == state):
                weights = there * self._profile(contagion, steps) * self.step
                exposure[i, state], timed[i, state] = weights.sum(), weights @ ends
        visits = np.linalg.inv(np.eye(count) - moves)
        return _Course(exposure @ visits.T, timed @ visits.T + exposure @ (visits @ delays @ visits).T)

    def _contacts_with(self, contagion: Transition, sources: Array) -> Array:
        """By cell, a person's contacts with these sources in a unit of time."""
        population, (mobility, per_present) = self.population, self._commuting
        if contagion.mixing == "global":
            return np.full(len(sources), sources.sum() / population.sizes.sum())
        layers = [population.layers.index(own.text()) for own in contagion.layers] or slice(None)
        matrix = population.contacts[layers].sum(axis=0)
        if contagion.mixing == "share":
            matrix = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300)
        present = mobility.T @ sources.reshape(population.sizes.shape) * per_present
        return np.ravel(mobility @ present @ matrix.T)

    def _entry_shares(self, contagion: Transition) -> list[float]:
        shares = dict(zip(contagion.targets, np.diff([0, *contagion.summed_shares(self.values)]), strict=True))
        return [shares.get(state, 0) for state in self.entries]

    def source_times(self) -> Array:
        """For how long a case is a source: by the contagion that made it, the one that it causes, and its cell.

        A profile counts as 1 at its highest, since the kernels have that factor in the rate.
        """
        shares = np.array([self._entry_shares(t) for t in self.contagions])
        peaks = [max(points_at(t.profile, self.values)[1], default=1) or 1 for t in self.contagions]
        return np.asarray(np.einsum("me,cse,s->msc", shares, self.exposure, 1 / np.array(peaks, float)))

    @functools.cached_property
    def _catching(self) -> list[Array]:
        """For each contagion, by cell and entry: the new cases for one contact with a source in a unit of time."""
        found = []
        for t in self.contagions:
            pace = self._pace(t) / (self.step if t.is_probability else 1)
            found.append(np.outer(self.people[t.source] * pace, self._entry_shares(t)))
        return found

    def _offspring(self, cases: Array, exposure: Array) -> Array:
        cases, found = cases.reshape(self.cells.nodes, -1), np.zeros((self.cells.nodes, len(self.entries)))
        for i, contagion in enumerate(self.contagions):
            found += self._catching[i] * self._contacts_with(contagion, (cases * exposure[:, i]).sum(axis=1))[:, None]
        return found.ravel()

    def _leading(self) -> tuple[float, Array]:
        """The largest eigenvalue, and its vector."""
        from scipy.sparse.linalg import LinearOperator, eigs

        size, product = self.cells.nodes * len(self.entries), functools.partial(self._offspring, exposure=self.exposure)
        if not product(np.ones(size)).any():
            return 0.0, np.zeros(size)
        if size <= _DENSE:
            values, vectors = np.linalg.eig(np.column_stack([product(unit) for unit in np.eye(size)]))
        else:
            values, vectors = eigs(
                LinearOperator((size, size), product), 1, which="LR", v0=np.ones(size), tol=_CONVERGED
            )
        return float(values.real.max()), np.abs(vectors[:, values.real.argmax()])

    def growth(self) -> Growth:
        value, cases = self._leading()
        if not value:
            return Growth(0.0, 0.0, math.nan)
        catching = np.sum(self._catching, axis=0)
        susceptible = self.people[sorted({t.source for t in self.contagions})].sum(axis=0)
        first = susceptible[:, None] * catching / np.maximum(catching.sum(axis=1, keepdims=True), 1e-300)
        timed, offspring = (float(self._offspring(cases, own).sum()) for own in (self.timed, self.exposure))
        return Growth(value, float(self._offspring(first / first.sum(), self.exposure).sum()), timed / offspring)


def lack_of_reproduction(definition: Definition) -> str:
    """Why the model has no R(t), if it has none. The course of a case must be the same at all times."""
    exits, transitions = _exits(definition), definition.transitions
    scaled = [transitions[i] for own in definition.interventions if own.scale for i in own.scale.transitions]
    if not _contagions(definition) or any(t.by is None for t in definition.contagions):
        return "that needs all contagion to be written with 'by'"
    if any(t.by is not None or t in scaled or t.named("share", "time") for t in exits):
        return "the course of a case changes with the time, a scale or other people"
    return ""


def source_times_of(definition: Definition, traits: Traits) -> Callable[[Settings], list[float]]:
    """What a kernel needs for R(t): the number of contagions, their rules, and their `source_times`.

    The number is 0 at values for which cases never end. The list is empty for a model without R(t).
    """
    contagions, known = _contagions(definition), dict[str, list[float]]()
    rules = [index for index, t in enumerate(definition.transitions) if any(t is own for own in contagions)]
    exits, is_lacking = _exits(definition), bool(lack_of_reproduction(definition))

    def worked_out(values: Settings) -> list[float]:
        assert traits.population is not None
        try:
            return [len(rules), *rules, *NextGeneration(definition, values, traits).source_times().ravel().tolist()]
        except (Unworkable, np.linalg.LinAlgError):
            return [0, *rules, *[0] * (len(rules) ** 2 * traits.population.sizes.size)]

    def source_times(values: Settings) -> list[float]:
        course = [definition.words.plain(t.node, values) for t in exits]
        key = repr([course, [(t.summed_shares(values), points_at(t.profile, values)) for t in contagions]])
        if key not in known:  # most parameters leave the course of a case as it is
            known[key] = [] if is_lacking else worked_out(values)
        return known[key]

    return source_times
