"""The survival functions of the distributions in `variates`, for kernels, which cannot call scipy."""

import math

from epinet.compiled import variates
from epinet.compiled.jit import helper, inline

_TINY, _CONVERGED, _MOST_TERMS = 1e-300, 1e-15, 10**6


@inline
def _lentz(numerator: float, denominator: float, c: float, d: float) -> tuple[float, float]:
    """One more term of a continued fraction, by Lentz's method. Its value is multiplied by the product of the two."""
    c, d = denominator + numerator / c, denominator + numerator * d
    return c if abs(c) > _TINY else _TINY, 1 / (d if abs(d) > _TINY else _TINY)


@helper
def _upper_gamma(shape: float, x: float) -> float:
    """The regularized incomplete gamma function Q: by the series of P at first, and then by Legendre's fraction."""
    factor = math.exp(shape * math.log(x) - x - math.lgamma(shape))
    if x < shape + 1:
        term = total = 1 / shape
        for i in range(1, _MOST_TERMS):
            term *= x / (shape + i)
            total += term
            if term < _CONVERGED * total:
                break
        return max(1 - total * factor, 0.0)
    c, d = 1 / _TINY, 1 / (x + 1 - shape)
    fraction = d
    for i in range(1, _MOST_TERMS):
        c, d = _lentz(-i * (i - shape), x + 2 * i + 1 - shape, c, d)
        fraction *= c * d
        if abs(c * d - 1) < _CONVERGED:
            break
    return factor * fraction


@helper
def _lower_beta(a: float, b: float, x: float) -> float:
    """The regularized incomplete beta function, by its continued fraction, for x below about the mean."""
    c, d, fraction = 1 / _TINY, 1.0, 1.0
    for i in range(1, _MOST_TERMS):
        m = i // 2
        numerator = -(a + m) * (a + b + m) if i % 2 else m * (b - m)
        c, d = _lentz(numerator * x / ((a + i - 1) * (a + i)), 1.0, c, d)
        fraction *= c * d
        if abs(c * d - 1) < _CONVERGED:
            break
    log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return math.exp(a * math.log(x) + b * math.log1p(-x) - log_beta) * fraction / a


@inline
def _upper_beta(a: float, b: float, x: float) -> float:
    if x >= 1:
        return 0.0
    return 1 - _lower_beta(a, b, x) if x < (a + 1) / (a + b + 2) else _lower_beta(b, a, 1 - x)


@helper
def _uncut(kind: int, first: float, second: float, x: float) -> float:
    """The numbers are those of `distributions.Numbers`."""
    if kind == variates.NORMAL:
        return math.erfc((x - first) / second / math.sqrt(2)) / 2
    if kind == variates.UNIFORM:
        return min(max((second - x) / (second - first), 0.0), 1.0)
    if x <= 0 or x == math.inf:
        return 1.0 * (x <= 0)
    if kind == variates.RATE:
        return math.exp(-first * x)
    if kind == variates.GAMMA:
        return _upper_gamma(second, x / first)
    if kind == variates.WEIBULL:
        return math.exp(-((x / first) ** second))
    if kind == variates.LOGNORMAL:
        return math.erfc(math.log(x / first) / second / math.sqrt(2)) / 2
    if kind == variates.LOG_UNIFORM:
        return min(max(math.log(second / x) / math.log(second / first), 0.0), 1.0)
    return _upper_beta(first, second, x)


@inline
def _of_power_law(exponent: float, low: float, high: float, x: float) -> float:
    power, whole, rest = 1 - exponent, math.log(high / low), math.log(high / x)
    if power > 0:
        return math.expm1(-power * rest) / math.expm1(-power * whole)
    return (x / low) ** power * math.expm1(power * rest) / math.expm1(power * whole) if power else rest / whole


@helper
def survival(kind: int, first: float, second: float, low: float, high: float, x: float) -> float:
    """The probability that a draw, cut to lie between `low` and `high`, is above x. Not for FIXED."""
    if x <= low or x >= high:
        return 1.0 * (x <= low)
    if kind == variates.POWER_LAW:
        return _of_power_law(first, low, high, x)
    beyond = _uncut(kind, first, second, high)
    return max(_uncut(kind, first, second, x) - beyond, 0.0) / (_uncut(kind, first, second, low) - beyond)
