"""A network as kernels read it, with all that a model needs worked out from it."""

from typing import Annotated, Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, Struct, record
from epinet.models.compartments.definition import MEASURES
from epinet.models.compartments.tables import NONE, Tables
from epinet.models.compartments.tables.lookups import Mask, Needs, Ranking
from epinet.models.compartments.timed_contacts import TimedContacts
from epinet.networks import centrality
from epinet.networks.record import MAX_LAYERS, Attribute, Network

RANGE = record(low=float, high=float)
LINKS, WEIGHTS, PARTNERS = range(3)
LINK_SUM = record(summand=np.int32, layers=np.int32, column=np.int32, channel=np.int32)  # one of the last two is NONE


class NetworkView(Struct):
    exceptions = "offsets neighbors is_timed nodes"
    nodes: int  # on counts, the cells of the population stand for them. Only set where the whole network is needed
    offsets: Nodes
    neighbors: Nodes
    weights: Reals
    layers: Bytes
    is_timed: bool
    contacts: TimedContacts
    in_offsets: Nodes  # for directed links
    in_sources: Nodes
    in_slots: Nodes
    flat_offsets: Nodes
    flat_neighbors: Nodes
    masks: Bytes  # these five have a row of n for each
    per_strength: Reals  # one over the summed weight of a node's incoming links
    rankings: Nodes
    tie_ends: Nodes
    group_of: Codes
    members: Nodes  # by partition and group
    first_member: Integers  # by partition and group, and one more
    first_group: Integers  # by partition, and one more
    degree_ranking: int  # for targeted immunization
    columns: Reals  # the measures and attributes in formulas, by column and node
    column_ranges: Annotated[Array, RANGE]
    heaviest: float  # that a node's links can weigh together
    link_sums: Annotated[Array, LINK_SUM]  # the rows of `columns` and `per_strength` that follow from the links


def _weights_in(network: Network, tables: Tables, layer_set: int, is_weighted: bool = True) -> Array:
    """By slot. 0 outside these layers."""
    weights = network.weights if is_weighted and network.weights is not None else np.ones(network.slots)
    if layer_set == NONE:
        return weights
    return np.asarray(weights * tables.layer_sets.ravel()[layer_set : layer_set + MAX_LAYERS][network.layers])


def _column(network: Network, tables: Tables, name: str) -> Array:
    """The name of a count of links is followed by its set of layers."""
    name, _, layer_set = name.partition(" ")
    if layer_set:
        ends = network.neighbors[: network.slots] if name.startswith("in_") else network.sources()
        weights = _weights_in(network, tables, int(layer_set), name.endswith("strength"))
        return np.asarray(np.bincount(ends, weights, network.nodes), float)
    if name in MEASURES:
        return np.asarray(centrality.degrees(network) if name == "degree" else centrality.strengths(network), float)
    return network.attributes[name].numbers(np.nan)


def _link_sums(needs: Needs) -> Array:
    rows = [(WEIGHTS, layers, NONE, channel) for channel, layers in enumerate(needs.channels)]
    for column, (name, _, layer_set) in enumerate(own.partition(" ") for own in needs.columns):
        if layer_set or name in MEASURES:
            summand = WEIGHTS if name.endswith("strength") else LINKS if layer_set else PARTNERS
            rows.append((summand, int(layer_set or NONE), column, NONE))
    return np.array(rows, LINK_SUM)


def _covariates(network: Network, tables: Tables, names: list[str], has_neighborhoods: bool) -> dict[str, Any]:
    rewires = bool(len(tables.rewirings))
    columns = np.array([_column(network, tables, name) for name in names]).reshape(len(names), network.nodes)
    ranges = [(np.fmin.reduce(column), np.fmax.reduce(column)) for column in columns]
    strengths = centrality.strengths(network) if has_neighborhoods else np.zeros(1)
    heaviest = float(strengths.sum() / 2 if rewires else strengths.max())
    if rewires:
        ranges[:2] = (0, network.nodes), (0, heaviest)
    return {"columns": columns, "column_ranges": np.array(ranges, RANGE), "heaviest": heaviest}


def _matches(attribute: Attribute, codes: tuple[float, ...]) -> Array:
    own = attribute.codes
    return np.asarray((codes[0] <= own) & (own <= codes[1])) if attribute.is_real else np.isin(own, codes)


def mask_of(network: Network, mask: Mask) -> Array:
    return np.all([_matches(network.attributes[name], codes) for name, codes in mask], axis=0).astype(np.uint8)


def _per_strength(network: Network, tables: Tables, layer_set: int) -> Array:
    weights = _weights_in(network, tables, layer_set)
    strengths = np.bincount(network.neighbors[: network.slots], weights, network.nodes)
    return np.divide(1, strengths, out=np.zeros(network.nodes), where=strengths > 0)


def _scores(network: Network, ranking: Ranking, control: Array) -> Array:
    if not ranking.is_attribute:
        return centrality.MEASURES[ranking.name](network, control)
    return network.attributes[ranking.name].numbers(-np.inf)  # those without a value come last


def _ranked(network: Network, ranking: Ranking, control: Array) -> tuple[Array, Array]:
    """The nodes in order, and where each one's ties end. With `per`, group by group."""
    order, tie_ends = centrality.ranked(_scores(network, ranking, control))
    if not ranking.per:
        return order, tie_ends
    groups = network.attributes[ranking.per].codes[order].astype(np.uint32)  # so that NONE comes last
    regrouped = np.argsort(groups, kind="stable")
    ties = groups[regrouped].astype(np.uint64) << np.uint64(32) | tie_ends[regrouped]
    return order[regrouped], np.searchsorted(ties, ties, "right")


def _partitions(network: Network, names: list[str]) -> dict[str, Array]:
    codes = [network.attributes[name].codes for name in names]
    sizes = [np.bincount(own[own != NONE]) for own in codes]
    members = [np.argsort(own, kind="stable")[(own == NONE).sum() :] for own in codes]
    return {
        "group_of": _joined(codes, np.int32),
        "members": _joined(members, np.uint32),
        "first_member": np.cumsum(_joined([np.zeros(1), *sizes], np.int64)),
        "first_group": np.cumsum([0, *map(len, sizes)], dtype=np.int64),
    }


def _joined(rows: list[Array], dtype: Any) -> Array:
    return np.concatenate(rows).astype(dtype) if rows else np.zeros(0, dtype)


def _derived(network: Network, tables: Tables, needs: Needs, by_degree: bool, control: Array) -> dict[str, Any]:
    orders = [*needs.rankings, Ranking("degree")] if by_degree else needs.rankings
    rankings = [_ranked(network, order, control) for order in orders]
    found: dict[str, Any] = _partitions(network, needs.partitions) | {
        "masks": _joined([mask_of(network, mask) for mask in needs.masks], np.uint8),
        "per_strength": _joined([_per_strength(network, tables, layers) for layers in needs.channels], float),
        "rankings": _joined([ranking[0] for ranking in rankings], np.uint32),
        "tie_ends": _joined([ranking[1] for ranking in rankings], np.uint32),
        "nodes": network.nodes,
        "degree_ranking": len(needs.rankings),
        "link_sums": _link_sums(needs),
    }
    if network.directed and (needs.tracing or needs.channels or needs.has_neighborhoods):
        found |= dict(zip(("in_offsets", "in_sources", "in_slots"), network.incoming(), strict=True))
    if needs.columns or needs.has_neighborhoods:
        found |= _covariates(network, tables, needs.columns, needs.has_neighborhoods)
    if needs.acquaintances:
        found |= {"flat_offsets": network.flattened().offsets, "flat_neighbors": network.flattened().neighbors}
    if contacts := network.contacts:
        lightest = (np.diff(contacts.exposure) / (contacts.ends - contacts.starts)).min() if needs.channels else 1.0
        found |= {"is_timed": True, "contacts": contacts._asdict() | {"lightest": lightest}}
    parts = {"weights": network.weights, "layers": network.layers}
    return found | {name: part for name, part in parts.items() if part is not None}


def view_of(network: Network, tables: Tables, needs: Needs, by_degree: bool, control: Array) -> NetworkView:
    """The arrays are worked out once for each network, and shared."""
    key = repr(needs), by_degree, tables.layer_sets.tobytes(), len(tables.rewirings)
    derived = network.derived(key, lambda: _derived(network, tables, needs, by_degree, control))
    return NetworkView(**derived | {"contacts": TimedContacts(**derived.get("contacts", {}))})
