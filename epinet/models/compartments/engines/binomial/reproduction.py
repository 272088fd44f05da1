"""R(t): the largest eigenvalue of the next-generation matrix, with the people and the scales of the step at hand.

It is found by power iteration on the engine's own hazards. A generation is kept by contagion and cell, as the time for
which its cases are sources. `NextGeneration.source_times` gives those times for one case.
"""

from epinet.compiled.jit import helper, inline
from epinet.models.compartments.engines.binomial.hazards import set_hazards
from epinet.models.compartments.engines.binomial.memory import Binomial

_FEW = 1e-9  # sources, so that a hazard is in proportion to them
_TOLERANCE, _MOST_ITERATIONS = 1e-4, 300
_REVIVAL = 1e-6  # of a generation, spread over all cells, since another cell may have become the leading one


@helper
def _find_offspring(sim: Binomial, contagions: int) -> None:
    cells, times = sim.state.cells, sim.source_times[1 + contagions :]
    for place in range(contagions * cells):
        sim.offspring[place] = 0.0
    for caught_by in range(contagions):
        rule = int(sim.source_times[1 + caught_by])
        for cell in range(cells):
            sim.sources[cell] = _FEW * sim.generation[caught_by * cells + cell]
        for cell in range(cells if set_hazards(sim, rule) else 0):
            susceptible = sim.state.counts[sim.tables.rules[rule].source * cells + cell]
            cases = susceptible * sim.hazards[rule * cells + cell] / (_FEW * sim.recorder.step)
            for causing in range(contagions):
                time = times[(caught_by * contagions + causing) * cells + cell]
                sim.offspring[causing * cells + cell] += cases * time


@helper
def _eigenvalue(sim: Binomial, contagions: int) -> float:
    """The highest growth of any element bounds it from above (Collatz and Wielandt)."""
    size, growth = contagions * sim.state.cells, 0.0
    for _ in range(_MOST_ITERATIONS):
        _find_offspring(sim, contagions)
        before = after = highest = 0.0
        for place in range(size):
            before, after = before + sim.generation[place], after + sim.offspring[place]
            highest = max(highest, sim.offspring[place] / sim.generation[place])
        growth = after / before
        if highest <= growth * (1 + _TOLERANCE):
            break
        for place in range(size):  # half of it stays, or cases would swing for ever between hosts and vectors
            sim.generation[place] = (sim.generation[place] / before + sim.offspring[place] / after) / 2
    return growth


@inline
def note_reproduction(sim: Binomial) -> None:
    """At the start of a step, if a sample is taken then."""
    sample, later = divmod(sim.state.steps, round(sim.recorder.every / sim.recorder.step))
    contagions = int(sim.source_times[0])
    if later or sample >= len(sim.reproduction) or not contagions:
        return
    size, goes_on = contagions * sim.state.cells, sim.reproduction_samples > 0
    for place in range(size):  # from the generation of the sample before, which is nearly the leading one
        sim.generation[place] = sim.generation[place] + _REVIVAL / size if goes_on else 1 / size
    sim.reproduction_samples += 1
    sim.has_given_sources = True
    sim.reproduction[sample] = _eigenvalue(sim, contagions)
    sim.has_given_sources = False
