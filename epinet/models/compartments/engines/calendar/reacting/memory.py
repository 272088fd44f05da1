"""What a run keeps for formulas and rewiring."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Integers, InUse, Nodes, Reals, Struct, record
from epinet.models.compartments.tables import NONE, Tables
from epinet.networks.base import SPARE, Allocate, Size
from epinet.networks.record import Network

LINKS = record(weight=float, count=np.int64)  # in a node's neighborhood
CLOCK = record(bound=float, due=float)  # of a node's hazards: the rate of its tries, and the time of the next
BAND = record(count=np.int64, low=np.int64, high=np.int64)  # nodes
SPAN = record(first=np.uint32, count=np.uint32, room=np.uint32)  # of a node's links. No room: they are as given
FACTOR_SUM = record(
    before=float,  # the factors of the earlier nodes
    guide=np.int64,  # for even steps of the sum, the node in which each lies
)
SPARE_LINKS = 4  # and half as many again as it has, when a node's links get a new place
KNOWN_COUNTS = 32
MAX_SLOTS = 2**32 - 1


class Reactions(Struct):
    is_initialized: Bytes
    initialized: Nodes
    initialized_count: int
    is_all_initialized: bool  # whether nodes may have covariates or moved links without being listed
    links: Annotated[Array, LINKS]  # by node and neighborhood
    clocks: Annotated[Array, CLOCK]
    dependents: Nodes  # the slots of a node that lead to those who depend on it
    walked: Nodes  # a node's links that are in a neighborhood

    known: Reals  # by formula and count, for those of one neighborhood alone
    units: Reals  # by rule: its rate for a formula's value of 1, and no scale
    common_bounds: Reals  # by formula, for those of shares alone
    bands: Annotated[Array, BAND]
    band_width: float  # how far a count may rise, as a share of it
    misses: float  # tries that the bands' width has wasted since they were set
    patience: float  # as many as it costs to set them
    is_stale: bool  # whether they must be set before time goes on
    is_too_wide: bool

    blind_misses: float  # meetings that were proposed in vain, since the nodes' factors were not known
    knows_factors: bool
    factor_sums: Annotated[Array, FACTOR_SUM]  # by row and node, and one more in each row

    degrees: Reals  # summed, by state
    stuck: Nodes  # the nodes that have found no partner since anything last changed
    stuck_count: int
    stuck_rules: Nodes  # by node: a bit for each rule of rewiring


class DynamicLinks(Struct):
    """The links of a run with rewiring. The network as given comes first in the arrays, and is never changed."""

    exceptions = "given given_degree"
    neighbors: Annotated[Nodes, InUse("used", "given")]
    weights: Annotated[Reals, InUse("used", "given")]
    layers: Annotated[Bytes, InUse("used", "given")]
    spans: Annotated[Array, SPAN]
    given: int  # slots
    used: int
    given_degree: float  # summed over all nodes
    total_degree: float
    rewired: Integers  # by rule of rewiring


def new_reactions(new: Allocate, size: Size, tables: Tables) -> Reactions:
    nodes = size.nodes * bool(len(tables.formulas) or tables.kept_covariates)
    slots = size.links + 1 if len(tables.neighborhoods) else 0  # that one node can have
    return Reactions(
        is_initialized=new(nodes, np.uint8),
        initialized=new(nodes, np.uint32),
        is_all_initialized=True,
        links=new(nodes * len(tables.neighborhoods), LINKS),
        clocks=new(nodes * tables.has_hazards, CLOCK),
        dependents=new(slots, np.uint32),
        walked=new(slots, np.uint32),
        known=new(len(tables.formulas) * KNOWN_COUNTS, float),
        units=new(len(tables.rules), float),
        common_bounds=new(len(tables.formulas), float),
        bands=new(len(tables.bands), BAND),
        factor_sums=new((nodes + 1) * (tables.rules["factor_row"] != NONE).sum(), FACTOR_SUM),
        degrees=np.zeros(len(tables.states) * bool(len(tables.rewirings))),
        stuck=new(size.nodes * bool(len(tables.rewirings)), np.uint32),
        stuck_rules=new(size.nodes * bool(len(tables.rewirings)), np.uint32),
    )


def new_dynamic_links(new: Allocate, size: Size, tables: Tables) -> DynamicLinks:
    rules, slots = len(tables.rewirings), 3 * (2 * size.links + SPARE) + SPARE_LINKS * size.nodes
    return DynamicLinks(
        neighbors=new(min(slots, MAX_SLOTS) * bool(rules), np.uint32),
        weights=np.zeros(0),
        layers=np.zeros(0, np.uint8),
        spans=new(size.nodes * bool(rules), SPAN),
        rewired=np.zeros(rules, np.int64),
    )


def load_links(links: DynamicLinks, network: Network, slots: int) -> None:
    """The network as given, in arrays with room for this many slots."""
    links.given, slots = network.slots, min(slots, MAX_SLOTS)
    for name in ("neighbors", "weights", "layers"):
        if (given := getattr(network, name)) is not None:
            if len(getattr(links, name)) < slots:
                setattr(links, name, np.empty(slots, given.dtype))
            getattr(links, name)[: links.given] = given[: links.given]
