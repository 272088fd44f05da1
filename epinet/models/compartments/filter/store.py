"""Where particles are kept while another one runs."""

from typing import Annotated, Any

import numpy as np

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.machine import copy_bytes, word_at
from epinet.compiled.structs import Bytes, Region, Struct, record, regions_of
from epinet.models.compartments.state import State

REGION = record(**dict.fromkeys((*Region._fields, "offset"), np.int64))


class ParticleStore(Struct):
    """A row for each particle. Of most regions only the start is in use, and so only that takes memory."""

    regions: Annotated[Array, REGION]
    rows: Bytes
    address: int  # of the rows
    row_bytes: int


def store_for(state: State, particles: int) -> ParticleStore:
    """Once the state has all its arrays."""
    regions = np.array([(*region, 0) for region in regions_of(state)], REGION)
    regions["offset"], row_bytes = np.cumsum(regions["most_bytes"]) - regions["most_bytes"], regions["most_bytes"].sum()
    rows = np.empty(particles * row_bytes, np.uint8)
    return ParticleStore(regions=regions, rows=rows, address=rows.ctypes.data, row_bytes=row_bytes)


@inline
def _bytes_in_use(region: Any) -> int:
    return int(word_at(region.length_address) * region.element_bytes - region.skipped_bytes)


@helper
def save_particle(store: ParticleStore, particle: int) -> None:
    for i in range(len(store.regions)):
        region = store.regions[i]
        copy_bytes(store.address + particle * store.row_bytes + region.offset, region.address, _bytes_in_use(region))


@helper
def load_particle(store: ParticleStore, particle: int) -> None:
    for i in range(len(store.regions)):
        region = store.regions[i]
        copy_bytes(region.address, store.address + particle * store.row_bytes + region.offset, _bytes_in_use(region))
