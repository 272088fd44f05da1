"""Each node's probabilities, step by step, with its neighbours taken as independent.

This is the microscopic Markov chain approach of Gómez et al., EPL 89, 38009 (2010), for any constant rates and
probabilities. Transitions out of one state compete as they do in a run, by their mean probabilities.
"""

from collections.abc import Iterator

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.parameters import Settings
from epinet.inputs.tree import Node
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.transitions import Transition
from epinet.models.compartments.equations import initial_shares, uncovered
from epinet.models.compartments.network import mask_of
from epinet.models.compartments.tables import CERTAIN
from epinet.models.compartments.tables.lookups import Lookups
from epinet.networks.record import Network, Traits


def _uncovered(definition: Definition) -> Iterator[tuple[Node, str]]:
    yield from ((start.node, "a choice of nodes") for start in definition.starts if not start.choice.is_at_random)
    for transition in definition.transitions:
        if transition.wait or transition.formula or transition.profile:
            yield transition.node, "a wait" if transition.wait else "a formula" if transition.formula else "a profile"
    yield from ((own.node, "an intervention") for own in definition.interventions)


def _as_hazard(probabilities: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.minimum(-np.log1p(-np.minimum(probabilities, 1)), CERTAIN))


class NodeEquations:
    """The unknowns are by state and node."""

    def __init__(self, definition: Definition, settings: Settings, network: Network, traits: Traits) -> None:
        for place, what in _uncovered(definition):
            raise uncovered(place, what)
        self.definition, self.values, self.network = definition, definition.words.values(settings), network
        self.step, self.traits = settings[definition.step_key], traits
        self.transitions = [own for own in definition.transitions if not own.is_part_of_earlier]
        self.sources, self.targets = network.sources(), network.neighbors[: network.slots]
        self.weights, lookups = [self._weights(own) for own in self.transitions], Lookups(traits, None, {})
        self.masks = [mask_of(network, lookups.codes(own.where)) if own.where else 1 for own in self.transitions]

    def _weights(self, transition: Transition) -> Array:
        network = self.network
        weights = np.ones(network.slots) if network.weights is None else network.weights
        layers = [list(self.traits.layer_names).index(layer.text()) for layer in transition.layers]
        return weights * np.isin(network.layers, layers) if layers and network.layers is not None else weights

    def start(self, nodes: int) -> Array:
        return np.outer(initial_shares(self.definition, self.values, nodes), np.ones(nodes))

    def _of_contacts(self, transition: Transition, weights: Array, causes: Array) -> Array:
        pace, nodes = transition.numbers(self.values)[0], len(causes)
        if transition.mixing == "global" or "well_mixed" in self.traits.parts:
            if transition.is_probability:
                return _as_hazard(np.full(nodes, pace * causes.mean()))
            return np.full(nodes, _as_hazard(-np.expm1(-pace * self.step / nodes) * causes).sum())
        if transition.mixing == "share":
            strengths = np.bincount(self.targets, weights, nodes)[self.targets]
            weights = np.divide(weights, strengths, out=np.zeros(len(weights)), where=strengths > 0)
            if transition.is_probability:
                return _as_hazard(pace * np.bincount(self.targets, weights * causes[self.sources], nodes))
        by_link = pace * weights if transition.is_probability else -np.expm1(-pace * weights * self.step)
        if by_link.max(initial=0) > 1:
            raise uncovered(transition.node, "a probability that a link's weight takes above 1")
        return np.bincount(self.targets, _as_hazard(by_link * causes[self.sources]), nodes)

    def _hazards(self, transition: Transition, weights: Array, unknowns: Array) -> Array:
        if transition.by is not None:
            return self._of_contacts(transition, weights, unknowns[list(transition.all_by or [transition.by])].sum(0))
        pace = np.full(unknowns.shape[1], transition.numbers(self.values)[0])
        return _as_hazard(pace) if transition.is_probability else pace * self.step

    def _make_step(self, unknowns: Array) -> Array:
        hazards, totals, following = [], np.zeros_like(unknowns), unknowns.copy()
        for transition, weights, mask in zip(self.transitions, self.weights, self.masks, strict=True):
            is_open = totals[transition.source] < CERTAIN  # the first certain one wins
            hazards.append(self._hazards(transition, weights, unknowns) * mask * is_open)
            totals[transition.source] += hazards[-1]
        leaving = np.divide(-np.expm1(-totals) * unknowns, totals, out=np.zeros_like(totals), where=totals > 0)
        for transition, hazard in zip(self.transitions, hazards, strict=True):
            flow = leaving[transition.source] * hazard
            following[transition.source] -= flow
            shares = np.diff([0, *transition.summed_shares(self.values)])
            following[list(transition.targets)] += np.outer(shares, flow)
        return following

    def advance(self, unknowns: Array, time: float, times: Array) -> tuple[Array, Array]:
        """The shares at these times, and the unknowns at the last."""
        shares = []
        for steps in np.diff(np.rint(np.append(time, times) / self.step)).astype(int):
            for _ in range(steps):
                unknowns = self._make_step(unknowns)
            shares.append(unknowns.mean(axis=1))
        return np.array(shares), unknowns
