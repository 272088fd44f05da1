"""All that a run needs to go on from a pause, and so all that a copy of it needs. An engine may add to it."""

from typing import Annotated

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.structs import Bytes, InUse, Nodes, Struct, record
from epinet.models.compartments.event_queue import EVENT

TALLY = record(
    count=np.int64,
    peak=np.int64,
    peak_time=float,
    since=float,  # the time up to which the peak and the sums are settled
    area=float,  # the count, summed over the measured time
    squares=float,
    ever=np.int64,
    entries=np.int64,  # since the last sample
    is_listed=np.bool_,
)
GROUP_TALLY = record(count=np.int64, ever=np.int64, entries=np.int64, reached_at=float)  # the last is for counts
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
    shuffled_at=float,  # when its groups' turns were last shuffled, and among which kind of events
    shuffled_kind=np.int64,
    has_raised=np.bool_,  # the highest rates
    is_set=np.bool_,  # whether it has had a part in the run so far
)
SWITCH = record(  # of an intervention in one group
    since=float,
    until=float,
    ticks=np.int64,
    start_count=np.int64,  # nodes in the states of the triggers, with `per`
    end_count=np.int64,
    size=np.int64,
    factor=float,  # of a walk
    walked=np.int64,  # how often that has changed
    turn=np.uint32,  # how often it has been switched
    is_on=np.bool_,
    is_over=np.bool_,
    is_drained=np.bool_,  # whether its move will never find anybody again
)


class State(Struct):
    exceptions = "kinds"
    paused_at: float
    steps: int  # that have been made, in a model in steps
    model: int  # which simulation has advanced it last
    of_node: Bytes  # each node's state. Empty for an engine that keeps no nodes
    touched: Annotated[Nodes, InUse("touched_count")]  # the nodes that have left the first state
    touched_count: int
    visits: Bytes  # for each node, a bit for each state that it has left, and one for being in `touched`
    kinds: int  # of states. The sums count as further ones, in which no node is
    tallies: Annotated[Array, TALLY, InUse("kinds")]  # by state
    group_tallies: Annotated[Array, GROUP_TALLY]  # by group and state
    occupied: Bytes  # the states that a node has been in
    occupied_count: int
    active: int  # nodes in which the disease is alive
    gone_at: float
    changed_at: float
    progress: Annotated[Array, PROGRESS]  # by intervention of the whole model
    switches: Annotated[Array, SWITCH]
    deferred: Annotated[Array, EVENT, InUse("deferred_count")]  # tracing that is due after the pause
    deferred_count: int
    marks: Annotated[Array, np.float64, InUse("marks_used")]  # see `filter.observation_model`
    marks_used: int
    innovations_taken: int  # by walks, of those that the filter gives
