"""Where particles are kept while another one runs."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array, helper
from epinet.compiled.machine import copy_bytes
from epinet.compiled.structs import Bytes, Nodes, Reals, Struct, record
from epinet.models.compartments.engines.calendar.entering import busy_count
from epinet.models.compartments.engines.calendar.world import World
from epinet.models.compartments.event_queue import EVENT
from epinet.models.compartments.tables import is_idle
from epinet.networks.base import Allocate

REGION = record(address=np.int64, size=np.int64)


class ParticleStore(Struct):
    """Each array has a row for each particle. Of most, only the start is used, and so only that takes memory."""

    regions: Annotated[Array, REGION]  # of the world, which are copied whole
    copies: Bytes
    first_copy: int  # their address
    row_size: int
    touched: Nodes
    ages: Reals  # when each busy node entered its state. Empty if no rule has a memory
    deferred: Annotated[Array, EVENT]


def new_store(new: Allocate, particles: int, nodes: int, keeps_ages: bool) -> ParticleStore:
    ages = new(particles * nodes * keeps_ages, float)
    return ParticleStore(copies=new(particles * nodes, np.uint8), touched=new(particles * nodes, np.uint32), ages=ages)


def fit_store(store: ParticleStore, particles: int, world: World, marks: Array) -> None:
    """Once the world has all its arrays."""
    recorder = world.recorder
    arrays = [
        recorder.states,
        recorder.visits,
        recorder.tallies[: recorder.kinds],
        recorder.occupied,
        recorder.group_tallies,
        marks,
    ]
    arrays += [recorder.word(name) for name in ("active", "occupied_count", "touched_count")]
    arrays += [world.progress, world.switches, world.word("deferred_count"), world.contacts.word("begin")]
    arrays += [world.census.amounts] if not len(recorder.states) else []
    dynamic = world.dynamic
    arrays += [world.reactions.covariates] if len(world.tables.covariates) else []
    if len(world.tables.rewirings):
        arrays += [dynamic.spans, dynamic.rewired, dynamic.word("used"), dynamic.word("total_degree")]
        arrays += [part[dynamic.given :] for part in (dynamic.neighbors, world.weights, world.layers)]
    store.regions = np.array([(array.ctypes.data, array.nbytes) for array in arrays if array.size], REGION)
    store.row_size = int(store.regions["size"].sum())
    if len(store.copies) < particles * store.row_size:
        store.copies = np.empty(particles * store.row_size, np.uint8)
    store.first_copy, store.deferred = store.copies.ctypes.data, np.empty(particles * len(world.deferred), EVENT)


@helper
def save_particle(store: ParticleStore, world: World, particle: int) -> None:
    recorder, place, row = (
        world.recorder,
        store.first_copy + particle * store.row_size,
        particle * len(world.recorder.states),
    )
    for i in range(len(store.regions)):
        copy_bytes(place, store.regions[i].address, store.regions[i].size)
        place += store.regions[i].size
    for i in range(recorder.touched_count):
        store.touched[row + i] = recorder.touched[i]
    for i in range(busy_count(world) if len(store.ages) else 0):
        store.ages[row + i] = world.stays[recorder.touched[i] if is_idle(world.tables, 0) else i].since
    for i in range(world.deferred_count):
        store.deferred[particle * len(world.deferred) + i] = world.deferred[i]


@helper
def load_particle(store: ParticleStore, world: World, particle: int) -> None:
    recorder, place, row = (
        world.recorder,
        store.first_copy + particle * store.row_size,
        particle * len(world.recorder.states),
    )
    for i in range(len(store.regions)):
        copy_bytes(store.regions[i].address, place, store.regions[i].size)
        place += store.regions[i].size
    for i in range(recorder.touched_count):
        recorder.touched[i] = store.touched[row + i]
    for i in range(busy_count(world) if len(store.ages) else 0):
        world.stays[recorder.touched[i] if is_idle(world.tables, 0) else i].since = store.ages[row + i]
    for i in range(world.deferred_count):
        world.deferred[i] = store.deferred[particle * len(world.deferred) + i]
