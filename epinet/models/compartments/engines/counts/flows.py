"""What the method `counts` keeps in place of nodes: how many are in each stage of each state, and the flows between."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Codes, Integers, Struct, record
from epinet.models.compartments.tables import INDEX, NONE, Tables
from epinet.models.compartments.waits import GAMMA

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


class Census(Struct):
    exceptions = "has_stages"

    has_stages: bool  # otherwise a state is its own stage
    tries: Annotated[Array, TRY]
    amounts: Integers  # a 1; the nodes in each state; and from `first_stage` on those in each stage
    first_stage: Codes  # by state, and one more
    flows: Annotated[Array, FLOW]
    is_seasonal: bool
    total: float  # the summed bounds
    batch: int  # tries for which the bounds hold


def new_census(tables: Tables, stages: tuple[int, ...], kinds: int) -> Census:
    """`stages` is by state. The recorder may have more `kinds` of states than the tables."""
    has_stages = max(stages) > 1
    first = 1 + kinds * has_stages + np.cumsum([0, *stages, *[1] * (kinds - len(stages))], dtype=np.int32)
    rows = []
    for index, rule in enumerate(tables.rules):
        own, common = range(*first[rule["source"] :][:2]), (1 + rule["by"], 1 + rule["source"])
        if rule["kind"] == GAMMA:
            rows += [(stage, stage + 1, *common, 1 + rule["source"], index, NONE) for stage in own[:-1]]
            own = own[-1:]
        for branch, target in enumerate(tables.lists[rule["first_branch"] : rule["last_branch"]]):
            rows += [(stage, first[target], *common, 1 + target, index, branch) for stage in own]
    flows = np.zeros(len(rows), FLOW)
    for name, column in zip(
        ("source", "target", "cause", "old", "new", "rule", "branch"), np.transpose(rows), strict=True
    ):
        flows[name] = column
    flows["is_refilled"] = np.isin(flows["source"], flows["target"])
    return Census(
        has_stages=has_stages,
        tries=np.zeros(LONGEST_BATCH, TRY),
        amounts=np.zeros(first[-1], np.int64),
        first_stage=first.astype(np.int32),
        flows=flows,
    )
