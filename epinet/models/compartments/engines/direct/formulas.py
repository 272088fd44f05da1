"""The value of a formula, and the rates that follow shares."""

from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.compartments.engines.direct.memory import NEIGHBOR, RECENT_COUNTS, Direct
from epinet.models.compartments.faults import NO_FAULT
from epinet.models.compartments.interventions.triggers import count_all
from epinet.models.compartments.rules import evaluate
from epinet.models.compartments.simulation import Row
from epinet.models.compartments.tables import CERTAIN, NONE, OF_BAND


@inline
def count_of(sim: Direct, node: int) -> int:
    """Of its neighbours: see `thresholds`."""
    return signed(sim.counts[node]) // NEIGHBOR


@inline
def _fetch(sim: Direct, operation: int, which: int, node: int, source: int) -> float:
    if operation == OF_BAND:
        return count_all(sim, signed(sim.tables.bands[which])) / sim.recorder.nodes
    return 1.0 * count_of(sim, node)


_evaluate = evaluate.given(fetch_operand=_fetch)


@helper
def work_out(sim: Direct, rule: int, node: int) -> float:
    """So low that a sum over all nodes stays finite."""
    value = _evaluate(sim, signed(sim.tables.rules[rule].formula), node, node)
    sim.is_bound_broken |= sim.fault != NO_FAULT  # which ends the batch
    return min(value, CERTAIN)


@inline
def _rate_by_shares(sim: Direct, flow: Row, place: int) -> float:
    """A count goes up and down, so most are among the recent ones. A formula that applies to nobody needs no value."""
    by, tallies = sim.tables.rules[flow.rule].by, sim.state.tallies
    if not tallies[flow.source].count or (by != NONE and not tallies[by].count):
        return 0.0
    if flow.sole_share == NONE:
        return work_out(sim, signed(flow.rule), NONE)
    count = count_all(sim, signed(flow.sole_share))
    recent = sim.recent[place * RECENT_COUNTS + (count & (RECENT_COUNTS - 1))]
    if recent.count != count:
        recent.count, recent.rate = count, work_out(sim, signed(flow.rule), NONE)
    return recent.rate


@inline
def follow_shares(sim: Direct) -> None:
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        if flow.follows_shares:
            flow.rate = sim.flows[place - 1].rate if flow.is_further else _rate_by_shares(sim, flow, place)
            sim.is_bound_broken |= flow.rate > flow.bound


@helper
def start_following_shares(sim: Direct) -> None:
    for place in range(len(sim.recent)):
        sim.recent[place].count = NONE
    follow_shares(sim)
