"""What theory says: rate equations for your own model, and the papers' formulas. All populations are shares."""

from typing import Any

from epinet import api
from epinet.models.analytic import (
    clustering,
    endemic_equilibrium,
    endemic_ode,
    jump_growth_rate,
    jump_ode,
    jump_threshold,
    sirs_mean_field,
)

__all__ = [
    "clustering",
    "endemic_equilibrium",
    "endemic_ode",
    "jump_growth_rate",
    "jump_ode",
    "jump_threshold",
    "sirs_mean_field",
    "solve",
]


def solve(config: api.Config, level: str = "pairwise", *, graph: Any = None) -> api.Table:
    """Solve the rate equations of a `compartments` model, by the degree classes of its network.

    Args:
        config: Whatever `epinet.load` accepts.
        level: pairwise, which is exact for SIR and SEIR on a large configuration network; mean_field; or for a
            model in steps, nodes, which follows each node of the first realization's network.
        graph: A networkx graph, which takes the place of the config's network.

    Returns:
        The columns `time` and each state's share, after one for each axis of the sweep.
    """
    from epinet.execution.plan import Plan
    from epinet.networks.own.library import Library
    from epinet.studies.solving import solutions

    return solutions(Plan(api.experiment_on(config, graph), Library(graph)), level)
