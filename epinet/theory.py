"""What theory says: the papers' formulas and rate equations, as plain functions. All populations are shares."""

from epinet.models.formulas import (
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
]
