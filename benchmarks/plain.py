"""The papers' rules as straightforward numba loops: the baseline that the tuned kernels are timed against.

They use compact arrays, a table for the phases and lists of the infected where that is the natural way.
"""

import numpy as np
from numba import njit


@njit
def seed(value):
    np.random.seed(value)


@njit
def sirs(offsets, neighbors, tau_i, tau_r, q, cases, sources, transient, measure):
    """Returns the mean of sigma, or NaN if the disease died out. A negative q means the rule m/d."""
    n, tau0 = len(offsets) - 1, tau_i + tau_r
    clock, following = np.zeros(n, np.int16), np.zeros(n, np.int16)
    source = np.zeros(n, np.bool_)
    chosen = np.random.permutation(n)[:cases]
    clock[chosen] = 1
    source[chosen[:sources]] = True
    phase = np.exp(2j * np.pi * (np.arange(tau0 + 1) - 1) / tau0)
    phase[0] = 0
    chance = 1 - (1 - q) ** np.arange(np.diff(offsets).max() + 1)
    total = 0.0
    for step in range(transient + measure):
        order = 0j
        for node in range(n):
            if source[node]:
                following[node] = 1
            elif clock[node] == 0:
                m = 0
                for slot in range(offsets[node], offsets[node + 1]):
                    m += 1 <= clock[neighbors[slot]] <= tau_i
                p = chance[m] if q >= 0 else m / (offsets[node + 1] - offsets[node])
                following[node] = m > 0 and np.random.random() < p
            else:
                following[node] = clock[node] + 1 if clock[node] < tau0 else 0
            order += phase[following[node]]
        clock, following = following, clock
        if step >= transient:
            total += abs(order) / n
    return total / measure if ((clock >= 1) & (clock <= tau_i)).any() else np.nan


@njit
def sirs_listed(rng, offsets, neighbors, tau_i, tau_r, cases, transient, measure):
    """To catch it with probability m/d is to look at one random neighbour. Sigma follows from the cohorts' sizes."""
    n, tau0 = len(offsets) - 1, tau_i + tau_r
    began, susceptible = np.full(n, -tau0, np.int32), np.empty(n + 1, np.uint32)
    began[rng.permutation(n)[:cases]] = 0
    cohorts, phase, total = np.zeros(tau0, np.int64), np.exp(2j * np.pi * np.arange(tau0) / tau0), 0.0
    cohorts[0] = cases
    for step in range(1, transient + measure + 1):
        count = new = 0
        for node in range(n):
            susceptible[np.uint32(count)] = node
            count += step - began[node] > tau0
        for node in susceptible[:count]:
            first = offsets[node]
            other = neighbors[first + np.uint32(rng.random() * np.int32(offsets[node + 1] - first))]
            susceptible[np.uint32(new)] = node
            new += step - began[other] <= tau_i
        for node in susceptible[:new]:
            began[node] = step
        cohorts[step % tau0] = new
        total += (step > transient) * abs((cohorts * phase).sum()) / n
    return total / measure


@njit
def watts_strogatz(n, k, p):
    """Neighbour lists in a padded table, drawn again until connected."""
    while True:
        table, degree = np.empty((n, 2 * k + 16), np.int32), np.full(n, 2 * k, np.int32)
        for node in range(n):
            for j in range(k):
                table[node, j], table[node, k + j] = (node + j + 1) % n, (node - j - 1) % n
        for node in range(n):
            for j in range(k):
                if np.random.random() < p:
                    new = np.random.randint(n)
                    while new == node or degree[new] == table.shape[1] or _find(table, degree, node, new) >= 0:
                        new = np.random.randint(n)
                    old = (node + j + 1) % n
                    table[node, _find(table, degree, node, old)] = new
                    table[old, _find(table, degree, old, node)] = table[old, degree[old] - 1]
                    degree[old] -= 1
                    table[new, degree[new]] = node
                    degree[new] += 1
        seen, queue, head, tail = np.zeros(n, np.bool_), np.zeros(n, np.int32), 0, 1
        seen[0] = True
        while head < tail:
            for j in range(degree[queue[head]]):
                other = table[queue[head], j]
                if not seen[other]:
                    seen[other], queue[tail] = True, other
                    tail += 1
            head += 1
        if tail == n:
            return table, degree


@njit
def _find(table, degree, node, other):
    for j in range(degree[node]):
        if table[node, j] == other:
            return j
    return -1


@njit
def sir_immunization(n, k, p, tau_i, rho):
    """Builds a network and returns the attack rate of one run on it."""
    table, degree = watts_strogatz(n, k, p)
    state = np.zeros(n, np.int8)
    for node in range(n):
        if np.random.random() < rho:
            state[node] = 2
    first = np.random.randint(n)
    while state[first]:
        first = np.random.randint(n)
    infected, since = np.empty(n, np.int32), np.zeros(n)
    state[first], infected[0] = 1, first
    count = ever = 1
    time = 0.0
    while count:
        pick, before = np.random.randint(count), count
        node = infected[pick]
        if time - since[node] > tau_i:
            state[node] = 2
            count -= 1
            infected[pick] = infected[count]
        else:
            other = table[node, np.random.randint(degree[node])]
            if state[other] == 0:
                state[other], since[other], infected[count] = 1, time, other
                count += 1
                ever += 1
        time += 1 / before
    return ever / ((1 - rho) * n)


@njit
def sir_births(offsets, neighbors, beta, tau_i, mu, p_long, susceptibles, cases, transient, measure):
    """Returns the mean susceptible share. A node's state is its days left, 0 if susceptible, -1 if recovered."""
    n = len(offsets) - 1
    state, order = np.full(n, -1, np.int8), np.random.permutation(n)
    state[order[cases : cases + susceptibles]] = 0
    infected, count, total = order.astype(np.int32), cases, 0
    for node in infected[:count]:
        state[node] = np.random.randint(1, tau_i + 1)
    for day in range(transient + measure):
        end = count
        for node in infected[:count]:
            for _ in range(np.random.poisson(beta)):
                if np.random.random() < p_long:
                    other = np.random.randint(n)
                else:
                    other = neighbors[np.random.randint(offsets[node], offsets[node + 1])]
                if state[other] == 0:
                    state[other], infected[end], end = tau_i + 1, other, end + 1
        susceptibles -= end - count
        node = np.random.geometric(mu) - 1
        while node < n:
            susceptibles += state[node] != 0
            state[node] = 0
            node += np.random.geometric(mu)
        count = 0
        for node in infected[:end]:
            if state[node] > 1:
                state[node] -= 1
                infected[count], count = node, count + 1
            elif state[node] == 1:
                state[node] = -1
        total += (day >= transient) * susceptibles
    return total / (n * measure)


@njit
def replay(times, firsts, seconds, n, probability, infectious):
    """SIR over a list of contacts, in order of time, until nobody is infectious. Returns the share ever infected."""
    until = np.zeros(n, np.int32)  # 0 for a susceptible
    until[np.random.randint(n)] = last = infectious
    cases = 1
    for i in range(len(times)):
        time, a, b = times[i], until[firsts[i]], until[seconds[i]]
        if time >= last:
            break
        if min(a, b) == 0 and max(a, b) > time and np.random.random() < probability:
            until[firsts[i] if a == 0 else seconds[i]] = last = time + infectious
            cases += 1
    return cases / n


@njit
def well_mixed(rng, n, beta, cases):
    """SIR with a recovery rate of 1, by Gillespie's method. Returns the final share."""
    susceptible, infected, time = n - cases, cases, 0.0
    while infected:
        infection = beta / n * susceptible * infected
        time += rng.standard_exponential() / (infection + infected)
        if rng.random() * (infection + infected) < infection:
            susceptible, infected = susceptible - 1, infected + 1
        else:
            infected -= 1
    return 1 - susceptible / n if time else 0.0
