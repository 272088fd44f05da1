"""The kinds of waiting time, and how they are drawn."""

import math

from epinet.compiled.jit import Array, helper
from epinet.compiled.random import exponential, gamma, normal, uniform

RATE, FIXED, GAMMA, WEIBULL, LOGNORMAL = range(5)
UNIFORM, LOG_UNIFORM, NORMAL, BETA = range(5, 9)  # for priors and traits alone
FIRST, SECOND, LOW_CUT, HIGH_CUT, LOWEST, HIGHEST = range(6)  # the numbers of `Distribution.of_trait`


@helper
def draw_wait(rng: Array, kind: int, scale: float, shape: float) -> float:
    """For any kind but RATE."""
    if kind == GAMMA:
        return scale * gamma(rng, shape)
    if kind == WEIBULL:
        return scale * exponential(rng) ** (1 / shape)
    return scale * math.exp(shape * normal(rng)) if kind == LOGNORMAL else scale


@helper
def draw_value(rng: Array, kind: int, first: float, second: float) -> float:
    """For any kind. The numbers are those of `distributions.Numbers`."""
    if kind == RATE:
        return exponential(rng) / first
    if kind == UNIFORM:
        return first + (second - first) * uniform(rng)
    if kind == LOG_UNIFORM:
        return first * (second / first) ** uniform(rng)
    if kind == NORMAL:
        return first + second * normal(rng)
    if kind == BETA:
        part = gamma(rng, first)
        return part / (part + gamma(rng, second))
    return draw_wait(rng, kind, first, second)


@helper
def draw_cut(rng: Array, kind: int, numbers: Array) -> float:
    while True:
        drawn = draw_value(rng, kind, numbers[FIRST], numbers[SECOND])
        if numbers[LOW_CUT] <= drawn <= numbers[HIGH_CUT]:
            return min(max(drawn, numbers[LOWEST]), numbers[HIGHEST])


def typical_wait(kind: int, scale: float, shape: float) -> float:
    if kind == RATE:
        return 1 / scale if scale else math.inf
    return scale * shape if kind == GAMMA else scale
