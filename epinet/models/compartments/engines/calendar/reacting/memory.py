"""What a run keeps for formulas and rewiring."""

from typing import Annotated, Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Integers, Nodes, Reals, Struct, record
from epinet.models.compartments.definition import MEASURES
from epinet.models.compartments.tables import Tables
from epinet.networks import centrality
from epinet.networks.base import SPARE, Allocate, Size
from epinet.networks.record import Network

LINKS = record(weight=float, count=np.int64)  # in a node's neighborhood
CLOCK = record(bound=float, due=float)  # of a node's hazards: the rate of its tries, and the time of the next
BAND = record(count=np.int64, low=np.int64, high=np.int64)  # nodes
REGISTER = record(value=float, low=float, high=float)
RANGE = record(low=float, high=float)
SPAN = record(first=np.uint32, count=np.uint32, room=np.uint32)  # of a node's links. No room: they are as given
SPARE_LINKS = 4  # and half as many again as it has, when a node's links get a new place
KNOWN_COUNTS = 32
_MAX_SLOTS = 2**32 - 1


class Reactions(Struct):
    is_initialized: Bytes
    initialized: Nodes
    initialized_count: int
    is_all_initialized: bool  # whether nodes may have covariates or moved links without being listed
    covariates: Reals  # by node and covariate. NaN until they are needed
    links: Annotated[Array, LINKS]  # by node and neighborhood
    clocks: Annotated[Array, CLOCK]
    dependents: Nodes  # the slots of a node that lead to those who listen
    walked: Nodes  # a node's links that are in a neighborhood

    columns: Reals  # by column and node
    column_ranges: Annotated[Array, RANGE]
    heaviest: float  # that a node's links can weigh together

    registers: Annotated[Array, REGISTER]
    known: Reals  # by formula and count, for those of one neighborhood alone
    units: Reals  # by rule: its rate for a formula's value of 1, and no scale
    common_bounds: Reals  # by formula, for those of shares alone
    bands: Annotated[Array, BAND]
    band_width: float  # how far a count may rise, as a share of it
    misses: float  # tries that the bands' width has wasted since they were set
    patience: float  # as many as it costs to set them
    is_stale: bool  # whether they must be set before time goes on
    is_too_wide: bool

    failed_formula: int  # these four say what went wrong
    failed_node: int
    failed_source: int
    failed_values: Reals  # by register


class DynamicLinks(Struct):
    """The links of a run with rewiring. The network as given comes first in the arrays, and is never changed."""

    neighbors: Nodes
    spans: Annotated[Array, SPAN]
    given: int  # slots
    used: int
    given_degree: float  # summed over all nodes
    total_degree: float
    degrees: Reals  # summed, by state
    rewired: Integers  # by rule of rewiring
    stuck: Nodes  # the nodes that have found no partner since anything last changed
    stuck_count: int
    stuck_rules: Nodes  # by node: a bit for each rule of rewiring


def new_reactions(new: Allocate, size: Size, tables: Tables) -> Reactions:
    nodes = size.nodes * bool(len(tables.formulas) or len(tables.rewirings))
    slots = size.links + 1 if len(tables.neighborhoods) else 0  # that one node can have
    return Reactions(
        is_initialized=new(nodes, np.uint8),
        initialized=new(nodes, np.uint32),
        is_all_initialized=True,
        covariates=new(nodes * len(tables.covariates), float),
        links=new(nodes * len(tables.neighborhoods), LINKS),
        clocks=new(nodes * tables.has_hazards, CLOCK),
        dependents=new(slots, np.uint32),
        walked=new(slots, np.uint32),
        registers=new(len(tables.steps), REGISTER),
        known=new(len(tables.formulas) * KNOWN_COUNTS, float),
        units=new(len(tables.rules), float),
        common_bounds=new(len(tables.formulas), float),
        bands=new(len(tables.bands), BAND),
        failed_values=np.zeros(len(tables.steps)),
    )


def new_dynamic_links(new: Allocate, size: Size, tables: Tables) -> DynamicLinks:
    if not len(tables.rewirings):
        return DynamicLinks()
    slots = 2 * size.links + SPARE
    return DynamicLinks(
        neighbors=new(min(3 * slots + SPARE_LINKS * size.nodes, _MAX_SLOTS), np.uint32),
        spans=new(size.nodes, SPAN),
        degrees=np.zeros(len(tables.states)),
        rewired=np.zeros(len(tables.rewirings), np.int64),
        stuck=new(size.nodes, np.uint32),
        stuck_rules=new(size.nodes, np.uint32),
    )


def _column(network: Network, name: str) -> Array:
    if name in MEASURES:
        return np.asarray(centrality.degrees(network) if name == "degree" else centrality.strengths(network), float)
    values, codes = network.attributes[name]
    return np.asarray(np.array([*map(float, values or ()), np.nan])[codes])


def covariates_of(network: Network, names: list[str], has_neighborhoods: bool, rewires: bool) -> dict[str, Any]:
    """The fields of Reactions that follow from the network."""
    columns = np.array([_column(network, name) for name in names]).reshape(len(names), network.nodes)
    ranges = [(np.fmin.reduce(column), np.fmax.reduce(column)) for column in columns]
    strengths = centrality.strengths(network) if has_neighborhoods else np.zeros(1)
    heaviest = float(strengths.sum() / 2 if rewires else strengths.max())
    if rewires:
        ranges[:2] = (0, network.nodes), (0, heaviest)
    return {"columns": columns, "column_ranges": np.array(ranges, RANGE), "heaviest": heaviest}


def with_room(given: Array, slots: int, length: int) -> Array:
    """A longer copy of an array by slot. An empty one stays so."""
    longer = np.empty(min(length, _MAX_SLOTS) if len(given) else 0, given.dtype)
    longer[:slots] = given[:slots]
    return longer
