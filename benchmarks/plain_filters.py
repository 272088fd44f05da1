"""Particle filters in plain numba, each written for one model, under a simple adaptive sampler."""

import math

import numpy as np
from numba import njit
from scipy import stats


@njit
def log_negative_binomial(count, mean, k):
    if mean == 0:
        return 0.0 if count == 0 else -np.inf
    return count * math.log(mean / (mean + k)) + k * math.log(k / (mean + k))


@njit
def resample(rng, log_weights):
    """The parents, systematically, and the logarithm of the mean weight."""
    highest, size = log_weights.max(), len(log_weights)
    if highest == -np.inf:
        return np.arange(size), highest
    summed = np.cumsum(np.exp(log_weights - highest))
    parents = np.searchsorted(summed, (np.arange(size) + rng.random()) / size * summed[-1])
    return parents, highest + math.log(summed[-1] / size)


@njit
def sir_day(rng, s, i, beta, gamma):
    """Gillespie's method. `beta` is for each pair."""
    time = 0.0
    while i:
        infection = beta * s * i
        total = infection + gamma * i
        time += rng.standard_exponential() / total
        if time > 1:
            break
        if rng.random() * total < infection:
            s, i = s - 1, i + 1
        else:
            i -= 1
    return s, i


@njit
def school(rng, values, particles, counts):
    r0, days = values
    s, i, weights, total = np.full(particles, 762), np.ones(particles, np.int64), np.empty(particles), 0.0
    for count in counts:
        for p in range(particles):
            s[p], i[p] = sir_day(rng, s[p], i[p], r0 / days / 763, 1 / days)
            weights[p] = log_negative_binomial(count, i[p], 10)
        parents, mean = resample(rng, weights)
        s, i, total = s[parents], i[parents], total + mean
        if total == -np.inf:
            break
    return total


@njit
def lockdown(rng, values, particles, counts):
    r0, cut, reported = values
    states, weights, total = np.zeros((particles, 3), np.int64), np.empty(particles), 0.0
    states[:, 0], states[:, 2] = 19_990, 10
    for day, count in enumerate(counts):
        beta = r0 / 4 / 20_000 * (cut if day >= 30 else 1)
        for p in range(particles):
            (s, e, i), time, new = states[p], 0.0, 0
            while e or i:
                infection = beta * s * i
                onset = infection + e / 3
                rate = onset + i / 4
                time += rng.standard_exponential() / rate
                if time > 1:
                    break
                drawn = rng.random() * rate
                if drawn < infection:
                    s, e = s - 1, e + 1
                elif drawn < onset:
                    e, i, new = e - 1, i + 1, new + 1
                else:
                    i -= 1
            states[p], weights[p] = (s, e, i), log_negative_binomial(count, reported * new, 15)
        parents, mean = resample(rng, weights)
        states, total = states[parents], total + mean
        if total == -np.inf:
            break
    return total


@njit
def network_day(rng, offsets, neighbors, is_caught, cases, count, beta, highest):
    """A random case recovers, or tries a random one of `highest` places among its links. Returns cases and new ones."""
    time, new, each = 0.0, 0, 0.25 + beta * highest
    while count:
        time += rng.standard_exponential() / (count * each)
        if time > 1:
            break
        drawn = rng.random() * count
        place = int(drawn)
        node, within = cases[place], (drawn - place) * each - 0.25
        slot = offsets[node] + int(within / beta)
        if within < 0:
            count -= 1
            cases[place] = cases[count]
        elif slot < offsets[node + 1] and not is_caught[neighbors[slot]]:
            is_caught[neighbors[slot]], cases[count] = True, neighbors[slot]
            count, new = count + 1, new + 1
    return count, new


@njit
def campus(rng, values, particles, counts, offsets, neighbors):
    (beta, reported), n, highest = values, len(offsets) - 1, np.diff(offsets).max()
    is_caught, cases = np.zeros((particles, n), np.bool_), np.empty((particles, n), np.int16)
    ill, weights, total = np.full(particles, 3), np.empty(particles), 0.0
    for p in range(particles):
        cases[p, :3] = rng.permutation(n)[:3]
        is_caught[p][cases[p, :3]] = True
    for count in counts:
        for p in range(particles):
            ill[p], new = network_day(rng, offsets, neighbors, is_caught[p], cases[p], ill[p], beta, highest)
            weights[p] = (count * math.log(reported * new) if count else 0.0) - reported * new
        parents, mean = resample(rng, weights)
        is_caught, cases, ill, total = is_caught[parents], cases[parents], ill[parents], total + mean
        if total == -np.inf:
            break
    return total


@njit
def german_wave(rng, values, particles, counts, weekdays, lags):
    """`counts` is by day, and -1 before the first row. A particle is S, E, I, its rate, and its daily entries."""
    r0, first, drift, k = values
    states, weights, total = np.zeros((particles, 4 + len(lags))), np.empty(particles), 0.0
    states[:, 0], states[:, 1], states[:, 2], states[:, 3] = 83e6 - 2 * round(first), round(first), round(first), r0 / 4
    for day, count in enumerate(counts):
        for p in range(particles):
            (s, e, i, beta), entries, due = states[p, :4], states[p, 4:], 0.0
            beta *= math.exp(drift * rng.standard_normal()) if day and day % 7 == 0 else 1.0
            caught = rng.binomial(int(s), -math.expm1(-beta * i / 83e6))
            ill, well = rng.binomial(int(e), 1 / 3), rng.binomial(int(i), 1 / 4)
            states[p, 0], states[p, 1], states[p, 2], states[p, 3] = s - caught, e + caught - ill, i + ill - well, beta
            entries[day % len(lags)] = ill
            for lag in range(len(lags) if count >= 0 else 0):
                due += lags[lag] * entries[day % len(lags) - lag]
            weights[p] = log_negative_binomial(count, 0.4 * due * weekdays[day % 7], k) if count >= 0 else 0.0
        if count >= 0:
            parents, mean = resample(rng, weights)
            states, total = states[parents], total + mean + math.lgamma(count + k) - math.lgamma(k)
        if total == -np.inf:
            break
    return total


def posterior(log_likelihood, ends, rng, samples):
    """Under uniform priors: rounds from a t distribution, fitted to the round before until that has enough weight.

    Returns the effective samples, and the mean of the first parameter.
    """
    low, high = np.transpose(ends)
    points = rng.uniform(low, high, (300, len(low)))
    log_densities, kept, effective = np.zeros(len(points)), [], 0
    while effective < samples:
        inside = ((low < points) & (points < high)).all(axis=1)
        logarithms = np.array([log_likelihood(own) if ok else -np.inf for own, ok in zip(points, inside, strict=True)])
        heat, counted = 2.0, 0
        while counted < 25:
            heat /= 2
            weights = np.exp((tempered := heat * logarithms - log_densities) - tempered.max())
            counted = weights.sum() ** 2 / (weights @ weights)
        if kept or (heat == 1 and log_densities.any()):
            kept.append((points, logarithms - log_densities))
            points, logarithms = (np.concatenate(part) for part in zip(*kept, strict=True))
            weights = np.exp(logarithms - logarithms.max())
            effective = weights.sum() ** 2 / (weights @ weights)
        mean = np.average(points, axis=0, weights=weights)
        proposal = stats.multivariate_t(mean, np.cov(points.T, aweights=weights), df=6, seed=rng)
        points = proposal.rvs(300)
        log_densities = proposal.logpdf(points)
    return effective, mean[0]
