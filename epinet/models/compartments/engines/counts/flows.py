"""What the method `counts` keeps in place of nodes: how many are in each stage of each state, and the flows between."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Codes, Integers, record
from epinet.compiled.variates import GAMMA
from epinet.models.compartments.simulation import Room, Simulation
from epinet.models.compartments.state import State
from epinet.models.compartments.tables import INDEX, NONE, Tables

FLOW = record(
    weight=float,  # the rate for one node, and one cause
    start=float,  # of its part in the summed bounds on the flows
    fired=np.int64,  # since the recorder was last told
    times=float,  # of its firings, summed from the transient on
    source=INDEX,  # these five are places in `Census.amounts`
    target=INDEX,
    cause=INDEX,
    old=INDEX,
    new=INDEX,
    rule=INDEX,
    branch=INDEX,  # NONE from one stage to the next
    is_refilled=np.bool_,  # whether another flow leads into its source
)
TRY = record(time=float, height=float, flow=np.int64)  # `height` is within the flow's bound
LONGEST_BATCH = 64


class CountsState(State):
    amounts: Integers  # a 1; the nodes in each state; and from `first_stage` on those in each stage


def _first_stages(stages: tuple[int, ...], kinds: int) -> Array:
    first = 1 + kinds * (max(stages) > 1) + np.cumsum([0, *stages, *[1] * (kinds - len(stages))])
    return np.asarray(first, np.int32)


def _flows(tables: Tables, first: Array) -> Array:
    rows = []
    for index, rule in enumerate(tables.rules):
        stages, common = range(*first[rule["source"] :][:2]), (1 + rule["by"], 1 + rule["source"])
        if rule["kind"] == GAMMA:
            rows += [(stage, stage + 1, *common, 1 + rule["source"], index, NONE) for stage in stages[:-1]]
            stages = stages[-1:]
        for branch, target in enumerate(tables.lists[rule["first_branch"] : rule["last_branch"]]):
            rows += [(stage, first[target], *common, 1 + target, index, branch) for stage in stages]
    flows = np.zeros(len(rows), FLOW)
    flows[["source", "target", "cause", "old", "new", "rule", "branch"]] = rows
    flows["is_refilled"] = np.isin(flows["source"], flows["target"])
    return flows


class Counts(Simulation):
    exceptions = "has_stages"
    state: CountsState
    has_stages: bool  # otherwise a state is its own stage
    first_stage: Codes  # by state, and one more
    flows: Annotated[Array, FLOW]
    tries: Annotated[Array, TRY]
    is_seasonal: bool
    total: float  # the summed bounds
    batch: int  # tries for which the bounds hold

    @staticmethod
    def new_state(room: Room, tables: Tables) -> State:
        return CountsState(amounts=np.zeros(_first_stages(room.stages, len(tables.outputs))[-1], np.int64))

    def allocate(self, room: Room) -> None:
        super().allocate(room)
        self.has_stages, self.first_stage = max(room.stages) > 1, _first_stages(room.stages, self.state.kinds)
        self.flows, self.tries = _flows(self.tables, self.first_stage), np.zeros(LONGEST_BATCH, TRY)
