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


class Shelf(Struct):
    """Each array has a row for each particle. Of most, only the start is used, and so only that takes memory."""

    regions: Annotated[Array, REGION]  # of the world, which are copied whole
    copies: Bytes
    first_copy: int  # their address
    row_size: int
    touched: Nodes
    ages: Reals  # when each busy node entered its state. Empty if no rule has a memory
    deferred: Annotated[Array, EVENT]


def new_shelf(new: Allocate, particles: int, nodes: int, keeps_ages: bool) -> Shelf:
    ages = new(particles * nodes * keeps_ages, float)
    return Shelf(copies=new(particles * nodes, np.uint8), touched=new(particles * nodes, np.uint32), ages=ages)


def fit_shelf(shelf: Shelf, particles: int, world: World, marks: Array) -> None:
    """Once the world has all its arrays."""
    ledger = world.ledger
    arrays = [
        ledger.states,
        ledger.visits,
        ledger.tallies[: ledger.kinds],
        ledger.occupied,
        ledger.group_tallies,
        marks,
    ]
    arrays += [ledger.word(name) for name in ("active", "occupied_count", "touched_count")]
    arrays += [world.progress, world.switches, world.word("deferred_count"), world.contacts.word("begin")]
    arrays += [world.census.amounts] if not len(ledger.states) else []
    web = world.web
    arrays += [world.reactions.facts] if len(world.tables.facts) else []
    if len(world.tables.rewirings):
        arrays += [web.spans, web.rewired, web.word("used"), web.word("total_degree")]
        arrays += [part[web.given :] for part in (web.neighbors, world.weights, world.layers)]
    shelf.regions = np.array([(array.ctypes.data, array.nbytes) for array in arrays if array.size], REGION)
    shelf.row_size = int(shelf.regions["size"].sum())
    if len(shelf.copies) < particles * shelf.row_size:
        shelf.copies = np.empty(particles * shelf.row_size, np.uint8)
    shelf.first_copy, shelf.deferred = shelf.copies.ctypes.data, np.empty(particles * len(world.deferred), EVENT)


@helper
def put_away(shelf: Shelf, world: World, particle: int) -> None:
    ledger, place, row = world.ledger, shelf.first_copy + particle * shelf.row_size, particle * len(world.ledger.states)
    for i in range(len(shelf.regions)):
        copy_bytes(place, shelf.regions[i].address, shelf.regions[i].size)
        place += shelf.regions[i].size
    for i in range(ledger.touched_count):
        shelf.touched[row + i] = ledger.touched[i]
    for i in range(busy_count(world) if len(shelf.ages) else 0):
        shelf.ages[row + i] = world.stays[ledger.touched[i] if is_idle(world.tables, 0) else i].since
    for i in range(world.deferred_count):
        shelf.deferred[particle * len(world.deferred) + i] = world.deferred[i]


@helper
def take_out(shelf: Shelf, world: World, particle: int) -> None:
    ledger, place, row = world.ledger, shelf.first_copy + particle * shelf.row_size, particle * len(world.ledger.states)
    for i in range(len(shelf.regions)):
        copy_bytes(shelf.regions[i].address, place, shelf.regions[i].size)
        place += shelf.regions[i].size
    for i in range(ledger.touched_count):
        ledger.touched[i] = shelf.touched[row + i]
    for i in range(busy_count(world) if len(shelf.ages) else 0):
        world.stays[ledger.touched[i] if is_idle(world.tables, 0) else i].since = shelf.ages[row + i]
    for i in range(world.deferred_count):
        world.deferred[i] = shelf.deferred[particle * len(world.deferred) + i]
