"""The engine of `compartments`: the tables, with one of the methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from epinet.compiled.jit import Array, Kernel, inline
from epinet.compiled.machine import aligned
from epinet.errors import InputError, quoted
from epinet.models.compartments import event_queue
from epinet.models.compartments.engines.calendar import kernel, world
from epinet.models.compartments.engines.counts import kernel as counts
from epinet.models.compartments.engines.counts.flows import new_census
from epinet.models.compartments.engines.pools import kernel as pools
from epinet.models.compartments.features import WITH_ALL, flags
from epinet.models.compartments.recording.recorder import Recorder, add_totals, new_recorder
from epinet.models.compartments.tables import NONE, Tables
from epinet.models.compartments.tables.bytecode import Account
from epinet.models.compartments.tables.lookups import Needs
from epinet.networks.base import Allocate, Size
from epinet.networks.record import Network

_FAULTS = {
    world.OTHER_PAST: "the hidden states of the posterior cannot be made again here. Run the calibration anew.",
    world.ENDLESS_INSTANT: "interventions set each other off again and again at time {time:g}, and were cut off. "
    "Give tracing a 'delay', and each trigger an 'end' that cannot hold together with its 'start'.",
    world.ENDLESS_RUN: "a run does not end: cases stay infectious for ever, and by time {time:.3g} nothing has changed "
    "for very long. Add 'time: {{measure: ...}}'.",
}


class Irreproducible(InputError):
    """A stored trajectory has come out differently."""


def _failed_formula(work: world.World, account: Account) -> InputError:
    reactions, formula = work.reactions, work.reactions.failed_formula
    written, registers = account.written[formula], account.registers[formula]
    if work.fault == world.NO_BOUND:
        cause = (
            "has no highest value over all nodes, which homogeneous mixing needs. Cap it with min(), or cut the trait."
        )
        return written.error(f"{quoted(written.text())} {cause}")
    node, source = (
        quoted(account.labels[i]) if account.labels else i for i in (reactions.failed_node, reactions.failed_source)
    )
    is_of_source = any(name.startswith("source.") for name in registers)
    who = f"the node {node}" + (f" and its source {source}" if is_of_source and source != node else "")
    values = ", ".join(f"{name} = {reactions.failed_values[register]:.6g}" for name, register in registers.items())
    value = reactions.failed_values[work.tables.formulas[formula]["last_step"] - 1]
    return written.error(
        f"{quoted(written.text())} is {value:.6g} for {who} at time {work.time:.6g}, where {values}. "
        "A rate must be finite, and 0 or more. Guard it with max() or min()."
    )


@inline
def commit(work: Any, totals: Array) -> None:
    if len(totals):
        add_totals(work.recorder, totals)


@dataclass(frozen=True)
class Program:
    method: str
    tables: dict[str, Any]
    needs: Needs
    groups: int  # how many are recorded
    by_node: bool
    has_parts: bool  # whether the network has more than links
    by_degree: bool  # whether nodes are immunized by it
    place: str  # of the model, for messages
    stages: tuple[int, ...]  # by state, for the method `counts`
    build: int  # see `features`
    account: Account

    @property
    def label(self) -> str:
        return f"compartments model's method {self.method}"

    @property
    def kernels(self) -> tuple[Kernel, Kernel]:
        if self.method == "calendar":
            return kernel.simulate.given(**flags(self.build)), commit
        own = pools.simulate if self.method == "pools" else counts.simulate
        return own.given(**flags(WITH_ALL)) if self.build == WITH_ALL else own, commit

    @property
    def needs_network(self) -> bool:
        return self.method != "counts"

    @property
    def needs_whole_network(self) -> bool:
        is_plain = not self.has_parts and self.needs == Needs() and not (self.by_degree and self.method == "calendar")
        return self.needs_network and not is_plain

    def new_world(
        self, new: Allocate, size: Size, recorder: Recorder, values: Array, ages: bool = False
    ) -> world.World:
        tables = Tables(**self.tables)
        made = world.new_world(new, size if self.needs_network else Size(0, 0), tables, recorder, values, ages)
        if not self.needs_network:
            made.census = new_census(tables, self.stages, recorder.kinds)
        return made

    def workspace(self, new: Allocate, size: Size, values: Array, measure: float) -> Any:
        tables = Tables(**self.tables)
        recorder = new_recorder(new, size.nodes, tables, self.groups, self.by_node, self.needs_network)
        if self.method == "pools":
            return pools.workspace(new, size, tables, recorder)
        return self.new_world(new, size, recorder, values)

    def bind(self, work: Any, network: Network, control: Array) -> Network:
        if self.needs.groups:
            codes = network.attributes[self.needs.groups].codes
            work.recorder.group_of, work.recorder.group_sizes = codes, np.bincount(codes[codes != NONE])
        if self.method != "pools" and self.needs_whole_network:
            world.bind(work, network, self.needs, self.by_degree, control)
        return network

    def recover(self, work: Any) -> None:
        if work.fault in (world.BAD_RATE, world.NO_BOUND):
            raise _failed_formula(work, self.account)
        if work.fault:
            kind = Irreproducible if work.fault == world.OTHER_PAST else InputError
            raise kind(f"{self.place}: {_FAULTS[work.fault].format(time=work.time)}")
        event_queue.make_room(work.queue, aligned, 2 * len(work.queue.bins))
        if len(work.tables.rewirings):
            world.make_room_for_links(work, len(work.dynamic.neighbors) * 3 // 2)
