"""The distributions of waits, traits and activities, and how they are drawn."""

import math

from epinet.compiled.jit import Array, helper, inline
from epinet.compiled.random import exponential, gamma, normal, uniform

RATE, FIXED, GAMMA, WEIBULL, LOGNORMAL = range(5)
UNIFORM, LOG_UNIFORM, NORMAL, BETA, POWER_LAW = range(5, 10)
CUT, OWN = range(10, 12)  # a wait that is drawn as a trait is, and one that a formula gives each node
TRAIT_NUMBERS = 6  # that `Distribution.of_trait` gives
FIRST, SECOND, LOW_CUT, HIGH_CUT, LOWEST, HIGHEST = range(TRAIT_NUMBERS)


@helper
def draw_wait(rng: Array, kind: int, scale: float, shape: float) -> float:
    """For FIXED, GAMMA, WEIBULL and LOGNORMAL."""
    if kind == GAMMA:
        return scale * gamma(rng, shape)
    if kind == WEIBULL:
        return scale * exponential(rng) ** (1 / shape)
    return scale * math.exp(shape * normal(rng)) if kind == LOGNORMAL else scale


@helper
def draw_value(rng: Array, kind: int, first: float, second: float) -> float:
    """Up to BETA. The numbers are those of `distributions.Numbers`."""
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


@inline
def _draw_power_law(rng: Array, exponent: float, low: float, high: float) -> float:
    """By inversion, from the end at which x**(1 - exponent) is largest, so that nothing overflows."""
    power, share = 1 - exponent, uniform(rng)
    near, span = (high, math.log(low / high)) if power > 0 else (low, math.log(high / low))
    return near * math.exp(math.log1p(share * math.expm1(power * span)) / power if power else share * span)


@helper
def draw_cut(rng: Array, kind: int, numbers: Array) -> float:
    if kind == POWER_LAW:
        return _draw_power_law(rng, numbers[FIRST], numbers[LOW_CUT], numbers[HIGH_CUT])
    while True:
        drawn = draw_value(rng, kind, numbers[FIRST], numbers[SECOND])
        if numbers[LOW_CUT] <= drawn <= numbers[HIGH_CUT]:
            return min(max(drawn, numbers[LOWEST]), numbers[HIGHEST])


def typical_wait(kind: int, scale: float, shape: float) -> float:
    if kind == RATE:
        return 1 / scale if scale else math.inf
    return scale * shape if kind == GAMMA else scale
