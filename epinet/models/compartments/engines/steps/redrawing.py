"""Links that are drawn anew within a run.

A state holds only a seed for each changing layer, from which its links follow. So a copy of it stays small. A
simulation makes the links again whenever it finds other seeds there than those that it has used.
"""

import functools
from collections.abc import Sequence
from typing import Any

from epinet.compiled.control import stopped
from epinet.compiled.jit import Array, Kernel, helper, inline
from epinet.compiled.machine import signed
from epinet.compiled.random import seed, word
from epinet.models.compartments.engines.steps.links import FIRST_LINKS, ChangingLinks
from epinet.models.compartments.engines.steps.memory import Steps
from epinet.models.compartments.faults import NO_NETWORK
from epinet.models.compartments.network import PARTNERS, WEIGHTS
from epinet.models.compartments.simulation import is_in_layers, weight_of
from epinet.models.compartments.tables import NONE
from epinet.networks.blueprint import generator_of
from epinet.networks.record import ChangingLayer

generate: Any = None  # (layer, links, values, offsets, neighbors, control): from `generators_of`
_first_generator: Any = None
_later_generators: Any = None


@inline
def _no_generator(
    layer: int, links: ChangingLinks, values: Array, offsets: Array, neighbors: Array, control: Array
) -> bool:
    return False


@inline
def _generate(
    layer: int, links: ChangingLinks, values: Array, offsets: Array, neighbors: Array, control: Array
) -> bool:
    if layer:
        return bool(_later_generators(layer - 1, links, values, offsets, neighbors, control))
    return bool(_first_generator(values, links.rng, links.buffers, offsets, neighbors, control))


def generators_of(changing: Sequence[ChangingLayer]) -> Kernel:
    """One kernel that calls the generator of any of these layers, so that no other is compiled."""
    kernels = [generator_of(layer).redraw or generator_of(layer).generate for layer in reversed(changing)]
    return functools.reduce(
        lambda later, own: _generate.given(_first_generator=own, _later_generators=later), kernels, _no_generator
    )


@inline
def _adjacency_of(sim: Steps, layer: int) -> tuple[Array, Array]:
    links, length = sim.links, len(sim.state.of_node) + 1
    offsets = links.drawn_offsets[layer * length : (layer + 1) * length]
    return offsets, links.drawn_neighbors[layer * links.room : (layer + 1) * links.room]


@inline
def _draw_layer(sim: Steps, layer: int) -> None:
    links, row = sim.links, sim.links.layers[layer]
    offsets, neighbors = _adjacency_of(sim, layer)
    seed(links.rng, links.key, row.used_seed)
    links.buffers.step = sim.recorder.step
    if not generate(layer, links, links.values[row.first_value : row.last_value], offsets, neighbors, sim.control):
        row.used_seed, links.is_drawn[row.position] = FIRST_LINKS, False
        sim.fault = sim.fault if stopped(sim.control) else NO_NETWORK


@inline
def _add_slot(sim: Steps, slot: int, neighbor: int, layer: int, weight: float) -> int:
    sim.links.neighbors[slot], sim.network.layers[slot] = neighbor, layer
    if len(sim.network.weights):
        sim.network.weights[slot] = weight
    return slot + 1


@helper
def _join_layers(sim: Steps) -> None:
    links, first, end = sim.links, sim.links.first, 0
    for node in range(len(sim.state.of_node)):
        for slot in range(signed(first.offsets[node]), signed(first.offsets[node + 1])):
            if not links.is_drawn[first.layers[slot]]:
                weight = first.weights[slot] if len(first.weights) else 1.0
                end = _add_slot(sim, end, first.neighbors[slot], first.layers[slot], weight)
        for layer in range(len(links.layers)):
            (offsets, neighbors), position = _adjacency_of(sim, layer), links.layers[layer].position
            for slot in range(signed(offsets[node]), signed(offsets[node + 1]) if links.is_drawn[position] else 0):
                end = _add_slot(sim, end, neighbors[slot], position, 1.0)
        links.offsets[node + 1] = end


@inline
def _sum_at(sim: Steps, node: int, summand: int, layers: int) -> float:
    low, high, total = signed(sim.network.offsets[node]), signed(sim.network.offsets[node + 1]), 0.0
    for slot in range(low, high):
        if summand == PARTNERS:  # each once, in however many layers
            total += not sim.is_picked[sim.network.neighbors[slot]]
            sim.is_picked[sim.network.neighbors[slot]] = 1
        elif is_in_layers(sim, layers, slot):
            total += weight_of(sim, slot) if summand == WEIGHTS else 1.0
    for slot in range(low, high if summand == PARTNERS else 0):
        sim.is_picked[sim.network.neighbors[slot]] = 0
    return total


@helper
def _sum_links(sim: Steps) -> None:
    network, nodes = sim.network, len(sim.state.of_node)
    for index in range(len(network.link_sums)):
        row = network.link_sums[index]
        for node in range(nodes):
            total = _sum_at(sim, node, row.summand, row.layers)
            if row.column != NONE:
                network.columns[row.column * nodes + node] = total
            else:
                network.per_strength[row.channel * nodes + node] = 1 / total if total else 0.0


@helper
def restore_links(sim: Steps) -> None:
    """Make the network that of the state's seeds."""
    links, network, has_changed = sim.links, sim.network, False
    for layer in range(len(links.layers)):
        row, wanted = links.layers[layer], sim.state.link_seeds[layer]
        if row.used_seed != wanted:
            row.used_seed, links.is_drawn[row.position], has_changed = wanted, wanted != FIRST_LINKS, True
            if wanted != FIRST_LINKS:
                _draw_layer(sim, layer)
    if len(links.offsets):
        network.offsets, network.neighbors = links.offsets, links.neighbors
        if has_changed:
            _join_layers(sim)
    elif links.is_drawn[0]:
        network.offsets, network.neighbors = _adjacency_of(sim, 0)
    else:
        network.offsets, network.neighbors = links.first.offsets, links.first.neighbors
    if has_changed:
        _sum_links(sim)


@inline
def begin_links(sim: Steps) -> None:
    """The first links hold for the first period. Those of an activity-driven layer hold for no step."""
    for layer in range(len(sim.links.layers)):
        sim.state.link_seeds[layer] = FIRST_LINKS
        sim.state.link_periods[layer] = 0 if sim.links.layers[layer].every else NONE


@inline
def redraw_links(sim: Steps) -> None:
    """Those that are due before this step."""
    for layer in range(len(sim.links.layers)):
        period = sim.state.steps // max(round(sim.links.layers[layer].every / sim.recorder.step), 1)
        if period != sim.state.link_periods[layer]:
            sim.state.link_periods[layer], sim.state.link_seeds[layer] = period, word(sim.rng) | 1
    restore_links(sim)
