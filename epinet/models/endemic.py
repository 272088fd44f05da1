"""What the two models of Bernardino, Nunes and Telo da Gama share: the start and the observables."""

import math

from epinet.compiled.jit import inline
from epinet.inputs.parameters import Settings, Unworkable, count_of, probability
from epinet.models.base import Run

CITATION = "Bernardino, Nunes and Telo da Gama, Endemic persistence and percolation transition on small-world networks"
SUSCEPTIBLES, CASES = range(2)  # the first two of a model's values

PARAMETERS = (
    probability("initial_susceptible", "share susceptible at the start", 0.13, sweep="0.1:0.3:0.02"),
    probability("initial_fraction", "share infected at the start", 0.002, above_low=True, sweep="log:1e-4:1e-1:7"),
)
OBSERVABLES = {
    "survival": "1 if anyone is infected at the end",
    "extinction_time": "day on which the last case ended; none for a run that survived",
    "susceptible": "susceptible share, averaged over time (the poster's s*)",
    "infected": "infected share, averaged over time",
}
OVER_SURVIVORS = ("susceptible", "infected")


def values(settings: Settings, nodes: int) -> list[float]:
    susceptible, infected = settings["initial_susceptible"], settings["initial_fraction"]
    if susceptible + infected > 1 + 1e-12:
        raise Unworkable(
            "initial_susceptible",
            f"{susceptible:g} susceptible and {infected:g} infected are more than the whole population. Lower one.",
        )
    cases = count_of(infected, nodes)
    return [min(count_of(susceptible, nodes), nodes - cases), cases]


@inline
def counts(n: int, susceptible: int, infected: int) -> tuple[float, ...]:
    return float(susceptible), float(infected), float(n - susceptible - infected)


@inline
def report(run: Run, n: int, survived: bool, time: float, susceptible_sum: float, infected_sum: float) -> None:
    scale = 1 / (n * (run.horizon - run.transient)) if survived else math.nan
    run.out[0], run.out[1] = survived, math.nan if survived else time
    run.out[2], run.out[3] = susceptible_sum * scale, infected_sum * scale
