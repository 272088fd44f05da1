"""The table of network types."""

import functools
from dataclasses import replace

from epinet.inputs.tree import Node
from epinet.networks.base import REDRAW, REDRAW_EVERY, Nested, NetworkType
from epinet.networks.generators.activity import ACTIVITY_DRIVEN
from epinet.networks.generators.blocks import STOCHASTIC_BLOCK
from epinet.networks.generators.configuration import CONFIGURATION, RANDOM_REGULAR
from epinet.networks.generators.households import HOUSEHOLDS
from epinet.networks.generators.layers import layers_of
from epinet.networks.generators.random_graphs import BARABASI_ALBERT, ERDOS_RENYI
from epinet.networks.generators.small_world import NEWMAN_WATTS, RING, SQUARE_LATTICE, WATTS_STROGATZ
from epinet.networks.generators.well_mixed import WELL_MIXED
from epinet.networks.own.types import FILE, GRAPH


def _nested(network: NetworkType, section: Node) -> Nested:
    """`redraw` is a flag, or else says how often."""
    redraw = section.mapping().get("redraw")
    if redraw is None or not isinstance(redraw.value, dict):
        return network.nested(section)
    redraw.mapping(["every"])
    return [*network.nested(section), (REDRAW_EVERY, redraw.required("every", "5"))]


def _with_redraw(*networks: NetworkType) -> dict[str, NetworkType]:
    return {
        own.name: replace(own, parameters=(*own.parameters, REDRAW), nested=functools.partial(_nested, own))
        for own in networks
    }


_WITH_LINKS = _with_redraw(
    WATTS_STROGATZ,
    RING,
    SQUARE_LATTICE,
    NEWMAN_WATTS,
    ERDOS_RENYI,
    BARABASI_ALBERT,
    RANDOM_REGULAR,
    CONFIGURATION,
    STOCHASTIC_BLOCK,
    HOUSEHOLDS,
    ACTIVITY_DRIVEN,
)
NETWORKS = (
    _WITH_LINKS | _with_redraw(layers_of(_WITH_LINKS | {"file": FILE}), WELL_MIXED) | {"file": FILE, "graph": GRAPH}
)
