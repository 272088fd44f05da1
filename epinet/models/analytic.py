"""The papers' formulas and rate equations, as plain functions. All populations are shares."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def sirs_mean_field(tau_i: int, tau_r: int, initial_fraction: float, steps: int) -> dict[str, Floats]:
    """The SIRS map in which new cases are s(t) i(t), at steps 0 to `steps`.

    Gives `susceptible`, `infected`, `recovered` and `sigma`.

    Args:
        tau_i: The steps for which a case is infected.
        tau_r: The steps for which it is then immune.
        initial_fraction: The share that is infected at the start.
        steps: The last step.
    """
    tau0 = tau_i + tau_r
    cohorts = np.zeros(steps + tau0)  # the cases of step t are at t + tau0 - 1
    cohorts[tau0 - 1] = initial_fraction
    phases = np.exp(2j * np.pi * np.arange(tau0)[::-1] / tau0)
    rows = np.empty((steps + 1, 4))
    for step in range(steps + 1):
        cycle = cohorts[step : step + tau0]
        infected, recovered = cycle[tau_r:].sum(), cycle[:tau_r].sum()
        rows[step] = 1 - infected - recovered, infected, recovered, abs(cycle @ phases)
        if step < steps:
            cohorts[step + tau0] = rows[step, 0] * infected
    return dict(zip(("susceptible", "infected", "recovered", "sigma"), rows.T, strict=True))


def jump_threshold(p_s: ArrayLike, p_r: float) -> Floats:
    """The p_j above which `sir_dynamic` takes off on a ring with k = 1: Kaski and Saramäki's Eq. 5.

    Args:
        p_s: The chance per step that a case infects a neighbour.
        p_r: The chance per step that it recovers.
    """
    p_s = np.asarray(p_s, float)
    with np.errstate(divide="ignore"):
        return p_r**2 * (1 - p_s) / (2 * p_s)


def jump_growth_rate(p_s: float, p_j: float, p_r: float) -> float:
    """The early growth rate per step: the larger root of Kaski and Saramäki's Eq. 4.

    Args:
        p_s: The chance per step that a case infects a neighbour.
        p_j: The chance per step that it infects a random node.
        p_r: The chance per step that it recovers.
    """
    return (math.sqrt((p_r * p_s) ** 2 + 8 * p_s * p_j) - p_r * (2 - p_s)) / 2


def _integrate(slopes: Any, start: list[float], time: ArrayLike) -> Floats:
    from scipy.integrate import odeint

    times, places = np.unique(np.append(0.0, np.asarray(time, float)), return_inverse=True)
    if times[0] < 0:
        raise ValueError("times must be 0 or more")
    solution = odeint(slopes, start, times, rtol=1e-10, atol=1e-14, mxstep=10**6)
    return np.asarray(solution[places[1:]].T)


def jump_ode(
    time: ArrayLike, p_s: float, p_j: float, p_r: float, initial_fraction: float, k: int = 1
) -> dict[str, Floats]:
    """Kaski and Saramäki's Eqs. 7 and 8, which hold for p_s near 1.

    Gives `susceptible`, `infected`, `recovered` and `ever_infected`. Eq. 7 is singular at n = 1, so it is
    solved for u = -ln(1 - n), in which it reads u'' = 2 p_s p_j i.

    Args:
        time: The times at which to give the solution, from 0 on.
        p_s: The chance per step that a case infects a neighbour.
        p_j: The chance per step that it infects a random node.
        p_r: The chance per step that it recovers.
        initial_fraction: The share that is infected at the start.
        k: The ring's neighbours on each side.
    """
    speed, n0 = p_s * k, min(initial_fraction, 1 - 1e-12)

    def slopes(state: Floats, _: float) -> list[float]:
        u, growth, infected = state
        return [growth, 2 * speed * p_j * infected, growth * math.exp(-u) - p_r * infected]

    u, _, infected = _integrate(slopes, [-math.log1p(-n0), 2 * speed * n0 / (1 - n0), n0], time)
    ever = -np.expm1(-u)
    return {"susceptible": 1 - ever, "infected": infected, "recovered": ever - infected, "ever_infected": ever}


def endemic_equilibrium(beta: float, gamma: float, mu: float) -> tuple[float, float]:
    """The susceptible and infected shares at which `endemic_ode` comes to rest. (1, 0) below the threshold.

    Args:
        beta: The rate of contagion.
        gamma: The rate of recovery.
        mu: The rate of births, and of deaths.
    """
    if beta <= gamma + mu:
        return 1.0, 0.0
    return (gamma + mu) / beta, mu * (1 / (gamma + mu) - 1 / beta) if mu else 0.0


def endemic_ode(
    time: ArrayLike, beta: float, gamma: float, mu: float, initial_susceptible: float, initial_fraction: float
) -> dict[str, Floats]:
    """Well-mixed SIR with births: Eqs. 1 and 2 of Bernardino, Nunes and Telo da Gama.

    Gives `susceptible`, `infected` and `recovered`. It is solved for ln i, since i falls by many decades.

    Args:
        time: The times at which to give the solution, from 0 on.
        beta: The rate of contagion.
        gamma: The rate of recovery.
        mu: The rate of births, and of deaths.
        initial_susceptible: The share that is susceptible at the start.
        initial_fraction: The share that is infected at the start.
    """

    def slopes(state: Floats, _: float) -> list[float]:
        susceptible, infected = state[0], math.exp(min(state[1], 0))
        return [mu * (1 - susceptible) - beta * susceptible * infected, beta * susceptible - gamma - mu]

    susceptible, logarithm = _integrate(slopes, [initial_susceptible, math.log(initial_fraction)], time)
    infected = np.exp(logarithm)
    return {"susceptible": susceptible, "infected": infected, "recovered": 1 - susceptible - infected}


def clustering(k: int, p: ArrayLike = 0.0) -> Floats:
    """C(p) ≈ C(0) (1 - p)³ for a Watts–Strogatz network. Exact at p = 0.

    Args:
        k: The neighbours on each side.
        p: The share of rewired links.
    """
    return 3 * (k - 1) / (2 * (2 * k - 1)) * (1 - np.asarray(p, float)) ** 3
