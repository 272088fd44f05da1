"""All that a run of the calendar reads and writes, and how it is made ready for a network."""

from typing import Annotated, Any

import numpy as np

from epinet.compiled.exponentials import Stock, new_stock
from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, Codes, Integers, Nodes, Reals, Struct, record
from epinet.models.compartments.engines.calendar.reacting.memory import (
    DynamicLinks,
    Reactions,
    covariates_of,
    new_dynamic_links,
    new_reactions,
    with_room,
)
from epinet.models.compartments.engines.calendar.timeline import Timeline, timeline_of
from epinet.models.compartments.engines.counts.flows import Census
from epinet.models.compartments.event_queue import EVENT, Queue, new_queue
from epinet.models.compartments.recording.recorder import Recorder
from epinet.models.compartments.tables import NONE, Tables
from epinet.models.compartments.tables.lookups import Mask, Needs, Ranking
from epinet.networks import centrality
from epinet.networks.base import Allocate, Size
from epinet.networks.record import MAX_LAYERS, Network

NO_FAULT, ENDLESS_INSTANT, ENDLESS_RUN, OTHER_PAST, BAD_RATE, NO_BOUND = range(6)
_SNAPSHOT_BYTES = 2**27
_SNAPSHOTS = 20, 1000  # the fewest and the most
_SPARE_EVENTS = 4096
JUMPS = 4  # along equal links, that are made at a time, needed or not

LANDING = record(slot=np.int64, share=float)  # of a jump: the link, and the share of the stay after which it fires
STAY = record(since=float, until=float)
PROGRESS = record(  # of an intervention
    first_switch=np.int64,
    groups=np.int64,
    groups_on=np.int64,
    moved=np.int64,
    ahead=np.int64,  # its pending events
    barren=np.int64,  # its moves in a row that found nobody, when the disease was gone
    switched_at=float,
    time_on=float,  # summed over the groups, up to `switched_at`
    time_on_at_change=float,  # the same up to the last change of a node before that
    lots_at=float,  # when lots were last drawn for its supply, and among which kind of events
    lots_kind=np.int64,
    has_raised=np.bool_,  # the highest rates
    is_new=np.bool_,  # whether it has had no part in the run so far
)
SWITCH = record(  # of an intervention in one group
    since=float,
    until=float,
    ticks=np.int64,
    start_count=np.int64,  # nodes in the states of the triggers, with `per`
    end_count=np.int64,
    size=np.int64,
    turn=np.uint32,  # how often it has been switched
    is_on=np.bool_,
    is_over=np.bool_,
    is_drained=np.bool_,  # whether its move will never find anybody again
)


class TimedContacts(Struct):
    """Timed contacts: see `Contacts`."""

    link_of: Nodes
    first: Integers
    starts: Reals
    ends: Reals
    exposure: Reals
    unit: float
    period: float
    length: float
    offset: float
    begin: float  # the offset of this run
    lightest: float  # the lowest weight of a contact


class World(Struct):
    exceptions = "values rng control offsets neighbors is_timed has_watchers"

    tables: Tables
    recorder: Recorder
    queue: Queue
    reactions: Reactions
    dynamic: DynamicLinks
    census: Census  # for the method `counts`, which borrows the calendar's interventions
    time: float
    horizon: float
    values: Reals
    rng: Integers
    stock: Stock
    control: Integers
    fault: int

    offsets: Nodes
    neighbors: Nodes
    weights: Reals
    layers: Bytes
    is_timed: bool
    contacts: TimedContacts
    timeline: Timeline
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

    changes: Nodes  # by node. Kept only if a stay can be interrupted
    stays: Annotated[Array, STAY]  # by node. Kept only where something needs them
    rates: Reals  # by rule: the highest that it can have now
    gaps: Reals  # by rule: one over that
    raised: Reals  # by rule: how far scales have raised that
    epoch: int
    landings: Annotated[Array, LANDING]
    picked: Nodes
    is_picked: Bytes

    progress: Annotated[Array, PROGRESS]
    switches: Annotated[Array, SWITCH]
    scales_in_force: int  # at 0, no rate is below its highest
    earliest_switch: float  # at which an intervention that is new to a run can act
    has_watchers: bool
    unwatched_changes: int  # before a trigger on the whole population can be due
    actions: int  # pending events of interventions
    instant: float
    instant_actions: int  # how many were scheduled at that time
    idle_work: int  # since a node last changed
    last_exit: float  # the latest end of a stay that was scheduled. Until then, something is bound to happen

    deferred: Annotated[Array, EVENT]  # tracing that is due after the horizon, in a run that will go on from there
    deferred_count: int

    snapshots: Bytes
    snapshot_count: int


def new_world(
    new: Allocate, size: Size, tables: Tables, recorder: Recorder, values: Array, ages: bool = False
) -> World:
    """With `ages`, it keeps the time at which each node entered its state."""
    n, rules, interventions = size.nodes, tables.rules, tables.interventions
    bounds = interventions["bound"][interventions["bound"] != NONE]
    keeps_stays = bool(
        ages or rules["points"].any() or tables.outbreaks or len(tables.bands) or (values[:, bounds] > 1).any()
    )
    snapshots = min(max(_SNAPSHOT_BYTES // max(n, 1), _SNAPSHOTS[0]), _SNAPSHOTS[1]) * tables.quasi_stationary
    is_picked = new(n, np.uint8)
    is_picked[:] = 0
    return World(
        tables=tables,
        recorder=recorder,
        queue=new_queue(new, 2 * n + _SPARE_EVENTS),
        census=Census(),
        weights=np.zeros(0),
        layers=np.zeros(0, np.uint8),
        reactions=new_reactions(new, size, tables),
        dynamic=new_dynamic_links(new, size, tables),
        stock=new_stock(),
        landings=new(JUMPS, LANDING),
        contacts=TimedContacts(),
        timeline=Timeline(),
        has_watchers=(tables.states["first_watcher"] < tables.states["last_watcher"]).any(),
        changes=new(n * tables.can_interrupt, np.uint32),
        stays=new(n * keeps_stays, STAY),
        rates=new(len(rules), float),
        gaps=new(len(rules), float),
        raised=new(len(rules), float),
        picked=new(n, np.uint32),
        is_picked=is_picked,
        progress=np.zeros(len(interventions), PROGRESS),
        switches=np.zeros(len(interventions), SWITCH),
        snapshots=new(n * snapshots, np.uint8),
    )


def mask_of(network: Network, mask: Mask) -> Array:
    return np.all([np.isin(network.attributes[name].codes, codes) for name, codes in mask], axis=0).astype(np.uint8)


def _per_strength(network: Network, tables: Tables, layer_set: int) -> Array:
    weights = np.ones(network.slots) if network.weights is None else network.weights
    if layer_set != NONE:
        weights = weights * tables.layer_sets.ravel()[layer_set : layer_set + MAX_LAYERS][network.layers]
    strengths = np.bincount(network.neighbors[: network.slots], weights, network.nodes)
    return np.divide(1, strengths, out=np.zeros(network.nodes), where=strengths > 0)


def _scores(network: Network, ranking: Ranking, control: Array) -> Array:
    if not ranking.is_attribute:
        return centrality.MEASURES[ranking.name](network, control)
    values, codes = network.attributes[ranking.name]
    return np.asarray(np.array([*map(float, values or ()), -np.inf])[codes])  # those without a value come last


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
        "degree_ranking": len(needs.rankings),
    }
    if network.directed and (needs.tracing or needs.channels or needs.has_neighborhoods):
        found |= dict(zip(("in_offsets", "in_sources", "in_slots"), network.incoming(), strict=True))
    if needs.columns or needs.has_neighborhoods:
        found["covariates"] = covariates_of(
            network, needs.columns, needs.has_neighborhoods, bool(len(tables.rewirings))
        )
    if needs.acquaintances:
        found |= {"flat_offsets": network.flattened().offsets, "flat_neighbors": network.flattened().neighbors}
    if contacts := network.contacts:
        lightest = (np.diff(contacts.exposure) / (contacts.ends - contacts.starts)).min() if needs.channels else 1.0
        found |= {
            "is_timed": True,
            "contacts": contacts._asdict() | {"lightest": lightest},
            "timeline": timeline_of(network, contacts),
        }
    parts = {"weights": network.weights, "layers": network.layers}
    return found | {name: part for name, part in parts.items() if part is not None}


def make_room_for_links(world: World, slots: int) -> None:
    dynamic = world.dynamic
    if slots > len(dynamic.neighbors):
        dynamic.neighbors = with_room(dynamic.neighbors, dynamic.given, slots)
    world.weights, world.layers = (with_room(part, dynamic.given, slots) for part in (world.weights, world.layers))


def bind(world: World, network: Network, needs: Needs, by_degree: bool, control: Array) -> None:
    key = repr(needs), by_degree, world.tables.layer_sets.tobytes(), len(world.tables.rewirings)
    derived = dict(network.derived(key, lambda: _derived(network, world.tables, needs, by_degree, control)))
    world.contacts = TimedContacts(**derived.pop("contacts", {}))
    for owner, fields in ((world.reactions, derived.pop("covariates", {})), (world, derived)):
        for name, value in fields.items():
            setattr(owner, name, value)
    if len(world.tables.rewirings):
        dynamic = world.dynamic
        dynamic.given, dynamic.given_degree = network.slots, float(world.reactions.columns[0].sum())
        dynamic.neighbors[: dynamic.given] = network.neighbors[: dynamic.given]
        make_room_for_links(world, len(dynamic.neighbors))
    partitions = world.tables.interventions["partition"]
    groups = np.append(np.diff(world.first_group), 1)[partitions]
    world.switches = np.zeros(groups.sum(), SWITCH)
