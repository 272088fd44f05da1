"""The table of network types."""

from dataclasses import replace

from epinet.networks.base import REDRAW, NetworkType
from epinet.networks.generators.blocks import STOCHASTIC_BLOCK
from epinet.networks.generators.configuration import CONFIGURATION, RANDOM_REGULAR
from epinet.networks.generators.groups import HOUSEHOLDS, WELL_MIXED
from epinet.networks.generators.layers import layers_of
from epinet.networks.generators.random_graphs import BARABASI_ALBERT, ERDOS_RENYI
from epinet.networks.generators.small_world import NEWMAN_WATTS, RING, SQUARE_LATTICE, WATTS_STROGATZ
from epinet.networks.own.types import FILE, GRAPH


def _with_redraw(*networks: NetworkType) -> dict[str, NetworkType]:
    return {network.name: replace(network, parameters=(*network.parameters, REDRAW)) for network in networks}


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
)
NETWORKS = (
    _WITH_LINKS | _with_redraw(layers_of(_WITH_LINKS | {"file": FILE}), WELL_MIXED) | {"file": FILE, "graph": GRAPH}
)
