"""Flags that spare a model the compiling of what it does not use. Kernels test them, and `Kernel.given` sets them."""

EXTRAS = False  # timed contacts, profiles, cut waits, moves, `per`, choices in an order, `rho` and `quasi_stationary`
REACTS = False  # formulas, rewiring and sums; and in continuous time, a cycle
PAUSES = False  # the filter, which stops a run, and goes on from a copy of its state
GIVES_INNOVATIONS = False  # to walks, in the filter. A run on counts then changes smoothly with them
IN_STEPS = False
REDRAWS = False  # links that change within a run. The engine sets it
PLAIN, WITH_EXTRAS, WITH_ALL = range(3)  # so there are three builds of a kernel, and not one for each combination


def flags(build: int, keeps_nodes: bool, pauses: bool, in_steps: bool) -> dict[str, bool]:
    extras, reacts = build >= WITH_EXTRAS and (keeps_nodes or in_steps), build == WITH_ALL
    return {"EXTRAS": extras, "REACTS": reacts, "PAUSES": pauses, "IN_STEPS": in_steps}
