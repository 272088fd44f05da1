"""Immunization before an epidemic, at random or by degree (Zanette and Kuperman)."""

from epinet.compiled.jit import Array, helper
from epinet.compiled.machine import ix, signed
from epinet.compiled.random import below, odds, reserve, succeeds
from epinet.inputs.parameters import Parameter, Settings, Unworkable, count_of, probability
from epinet.models.base import Run

IMMUNE = 255
RHO, TARGETS = range(2)  # the first two of a model's values; TARGETS is 0 for random immunization

PARAMETERS = (
    probability("rho", "share immunized before the start", 0.0, sweep="0:0.5:0.025"),
    Parameter(
        "strategy", "who is immunized", "text", "random", choices=("random", "targeted"), sweep="random,targeted"
    ),
)


def values(settings: Settings, nodes: int, cases: int) -> list[float]:
    rho = settings["rho"]
    immune = count_of(rho, nodes)
    if immune + cases > nodes or rho == 1:
        raise Unworkable(
            "rho",
            f"rho = {rho:g} makes {immune} of {nodes} nodes immune, which leaves too few for the "
            f"{cases} infected at the start. Lower rho.",
        )
    return [rho, immune if settings["strategy"] == "targeted" else 0]


@helper
def immunize(run: Run, states: Array, by_degree: Array, scratch: Array) -> int:
    """Set each state to 0 or IMMUNE, and return how many are immune.

    `by_degree` (nodes + 1) keeps a count of the nodes of each degree between runs on one network.
    `scratch` needs nodes + 1 elements.
    """
    n, offsets, rng, targets = len(states), run.offsets, run.rng, int(run.values[TARGETS])
    if run.fresh:
        by_degree[n] = 0  # no node has degree n, so this holds the highest degree + 1, or 0 if not counted
    immune = 0
    if run.values[RHO] == 0:
        states[:] = 0
    elif targets == 0:
        chance = odds(run.values[RHO])
        for start in range(0, n, 256):
            block = states[start : start + 256]
            words = rng[reserve(rng, len(block)) :]
            for i in range(len(block)):
                hit = succeeds(words[i], chance)
                block[i] = IMMUNE if hit else 0
                immune += hit
    else:
        if by_degree[n] == 0:
            by_degree[:] = 0
            highest = 0
            for node in range(n):
                degree = signed(offsets[node + 1] - offsets[node])
                by_degree[degree] += 1
                highest = max(highest, degree)
            by_degree[n] = highest + 1
        cut = signed(by_degree[n]) - 1
        while immune + by_degree[cut] < targets:
            immune += by_degree[cut]
            cut -= 1
        ties = 0
        for node in range(n):
            degree = signed(offsets[node + 1] - offsets[node])
            states[node] = IMMUNE if degree > cut else 0
            scratch[ix(ties)] = node
            ties += degree == cut
        while immune < targets:
            pick = below(rng, ties)
            states[scratch[ix(pick)]] = IMMUNE
            ties -= 1
            scratch[ix(pick)] = scratch[ix(ties)]
            immune += 1
    return immune
