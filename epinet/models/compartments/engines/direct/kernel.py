"""One run of the method `direct`."""

import math

from epinet.compiled.control import keep_going
from epinet.compiled.jit import helper, inline
from epinet.compiled.machine import signed
from epinet.models.base import Run
from epinet.models.compartments.engines.direct.batches import draw_tries, fetch_ahead, set_bounds, set_reaches
from epinet.models.compartments.engines.direct.entries import enter
from epinet.models.compartments.engines.direct.formulas import start_following_shares
from epinet.models.compartments.engines.direct.memory import Direct
from epinet.models.compartments.engines.direct.thresholds import clear_counts, start_counting
from epinet.models.compartments.engines.direct.tries import make_tries
from epinet.models.compartments.features import REACTS
from epinet.models.compartments.placing import place_nodes
from epinet.models.compartments.recording.recorder import report
from epinet.models.compartments.rules import load_constants
from epinet.models.compartments.simulation import Engine, begin_stretch, end_stretch
from epinet.models.compartments.tables import CERTAIN, NONE


@helper
def _fill_pools(sim: Direct) -> None:
    """A block holds most nodes' links, and no fewer than the mean."""
    state, is_first_idle = sim.state, sim.first_blocks[0] == NONE
    mean_degree = sim.network.offsets[len(state.of_node)] / len(state.of_node)
    sim.block = max(math.ceil(mean_degree + math.sqrt(mean_degree)), 1)
    for pool in range(len(sim.pools)):
        sim.pools[pool].end = sim.pools[pool].start
    for position in range(state.touched_count if is_first_idle else len(state.of_node)):
        node = signed(state.touched[position]) if is_first_idle else position
        if sim.first_blocks[state.of_node[node]] != NONE:
            enter(sim, node, signed(state.of_node[node]))


@helper
def _set_rates(sim: Direct) -> None:
    for place in range(len(sim.flows)):
        flow = sim.flows[place]
        row = sim.tables.rules[flow.rule]
        flow.rate = min(sim.values[row.scale], CERTAIN) if row.formula == NONE else 0.0
    if REACTS:
        load_constants(sim)
        start_following_shares(sim)
        if sim.threshold != NONE:
            start_counting(sim)


@helper
def advance_to(sim: Direct, time: float) -> bool:
    begin_stretch(sim, time)
    _fill_pools(sim)
    _set_rates(sim)
    while sim.time <= time and not sim.fault and keep_going(sim.control, sim.time / time):
        count, total = set_reaches(sim), set_bounds(sim)
        if total == 0:
            break
        draw_tries(sim, count)
        fetch_ahead(sim, count)
        make_tries(sim, count, 1 / total)
    if REACTS and sim.threshold != NONE:
        clear_counts(sim)
    return end_stretch(sim)


@inline
def finish(sim: Direct, run: Run) -> int:
    return report(sim.recorder, run.out, run.horizon)


DIRECT = Engine(Direct, place_nodes, advance_to, finish)
