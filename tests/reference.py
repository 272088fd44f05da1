"""Each model's rule, written plainly. The tuned kernels are held to these.

`around` lists each node's neighbours. `wrong` names a deliberate fault, which the comparison must notice.
Each function does one run, and returns its observables.
"""

import cmath
import math

import networkx as nx
import numpy as np

S, I, R = "SIR"  # noqa: E741


def sirs(rng, around, wrong, transient, measure, tau_i, tau_r, initial_fraction, source_fraction=0, q=None):
    n, tau0 = len(around), tau_i + tau_r
    cases = rng.sample(range(n), round(initial_fraction * n))
    sources = set() if wrong == "sources recover" else set(cases[: round(source_fraction * n)])
    clock = [int(node in cases) for node in range(n)]
    last_infectious = tau_i - (wrong == "one step less infectious")
    sigma, infected = [], []
    for _ in range(transient + measure):
        before = clock if wrong == "updated in place" else list(clock)
        for node in range(n):
            if node in sources:
                continue
            if clock[node]:
                clock[node] = (clock[node] + 1) % (tau0 + 1)
            elif m := sum(1 <= before[other] <= last_infectious for other in around[node]):
                chance = m / (len(around[node]) + (wrong == "counts itself")) if q is None else 1 - (1 - q) ** m
                clock[node] = int(rng.random() < (m * q if wrong == "chances add" else chance))
        sigma.append(abs(sum(cmath.exp(2j * math.pi * (c - 1) / tau0) for c in clock if c)) / n)
        infected.append(sum(1 <= c <= tau_i for c in clock) / n)
    if not infected[-1]:
        return {"survival": 0, "sigma": math.nan, "infected": math.nan}
    return {"survival": 1, "sigma": np.mean(sigma[transient:]), "infected": np.mean(infected[transient:])}


def sir_immunization(rng, around, wrong, tau_i, rho, strategy):
    n = len(around)
    if strategy == "random":
        states = [R if rng.random() < rho else S for _ in range(n)]
    else:
        tie = (lambda node: node) if wrong == "ties by number" else (lambda node: rng.random())
        best = sorted(range(n), key=lambda node: (-len(around[node]), tie(node)))[: round(rho * n)]
        states = [R if node in best else S for node in range(n)]
    first = rng.choice([node for node in range(n) if states[node] == S])
    states[first], since = I, {first: 0.0}
    infected, time, peak = [first], 0.0, 1
    while infected:
        count, node = len(infected), rng.choice(infected)
        if time - since[node] > tau_i or (wrong == "recovers at tau_i" and time - since[node] == tau_i):
            infected.remove(node)
        elif around[node] and states[other := rng.choice(around[node])] == S:
            states[other], since[other] = I, time
            infected.append(other)
        peak = max(peak, len(infected))
        time += 1 / (max(len(infected), 1) if wrong == "counts after the event" else count)
    return {"attack_rate": len(since) / ((1 - rho) * n), "peak_infected": peak / n, "duration": time}


def sir_dynamic(rng, around, wrong, p_s, p_j, p_r, initial_count):
    n = len(around)
    infected = rng.sample(range(n), initial_count)
    ever, peak, step, saturation = set(infected), initial_count, 0, math.nan
    while infected:
        staying, new = [node for node in infected if rng.random() >= p_r], []
        for node in staying if wrong == "recovers first" else infected:
            tried = [other for other in around[node] if rng.random() < p_s]
            if rng.random() < p_j:
                tried.append(
                    rng.choice(sorted(set(range(n)) - ever) or [0]) if wrong == "jumps aim" else rng.randrange(n)
                )
            for other in tried:
                if other not in ever:
                    ever.add(other)
                    new.append(other)
        infected, step = staying + new, step + 1
        peak = max(peak, len(infected))
        if math.isnan(saturation) and len(ever) >= 0.95 * n:
            saturation = step
    return {"attack_rate": len(ever) / n, "saturation_time": saturation, "peak_infected": peak / n, "duration": step}


def poisson(rng, mean):
    count, time = 0, rng.expovariate(1)
    while time < mean:
        count, time = count + 1, time + rng.expovariate(1)
    return count


def sir_births(
    rng, around, wrong, transient, measure, beta, tau_i, mu, p_long, ramp, initial_susceptible, initial_fraction
):
    n = len(around)
    order, cases = rng.sample(range(n), n), round(initial_fraction * n)
    left = {node: rng.randint(1, tau_i) for node in order[:cases]}
    susceptible = set(order[cases : cases + round(initial_susceptible * n)])
    history = []
    for day in range(transient + measure):
        ramping = ramp and day < transient / 2 and wrong != "no ramp"
        far, new = 1 + (p_long - 1) * day / (transient / 2) if ramping else p_long, {}
        for node in left:
            for _ in range(rng.random() < beta if wrong == "one contact at most" else poisson(rng, beta)):
                other = rng.randrange(n) if rng.random() < far else rng.choice(around[node] or [node])
                if other in susceptible:
                    susceptible.remove(other)
                    new[other] = tau_i
        left = {node: days - 1 for node, days in left.items() if days > 1} | new
        for node in range(n):
            if rng.random() < mu and not (wrong == "cases never die" and node in left):
                susceptible.add(node)
                left.pop(node, None)
        if not left:
            return {"survival": 0, "extinction_time": day + 1, "susceptible": math.nan, "infected": math.nan}
        history.append((len(susceptible) / n, len(left) / n))
    mean = np.mean(history[transient:], axis=0)
    return {"survival": 1, "extinction_time": math.nan, "susceptible": mean[0], "infected": mean[1]}


def sir_mixed(
    rng, around, wrong, transient, measure, population, beta, gamma, mu, initial_susceptible, initial_fraction
):
    s, i = round(initial_susceptible * population), round(initial_fraction * population)
    time, end, sums = 0.0, transient + measure, np.zeros(2)
    while i:
        rates = [beta * s * i / population, (gamma + mu * (wrong != "cases never die")) * i, mu * (population - s)]
        then = time + rng.expovariate(sum(rates))
        sums += np.array([s, i]) * max(0, min(then, end) - max(time, transient)) / (population * measure)
        if (time := then) > end:
            return {"survival": 1, "extinction_time": math.nan, "susceptible": sums[0], "infected": sums[1]}
        change = rng.choices([(-1, 1), (0, -1), (1, 0)], rates)[0]
        s, i = s + change[0], i + change[1]
    return {"survival": 0, "extinction_time": time, "susceptible": math.nan, "infected": math.nan}


def percolation(rng, around, wrong, site, bond):
    graph = nx.empty_graph([node for node in range(len(around)) if rng.random() < site])
    pairs = [(a, b) for a in graph for b in around[a] if b in graph and (a < b or wrong == "a link is tried twice")]
    graph.add_edges_from([pair for pair in pairs if rng.random() < bond])
    sizes = np.array([len(cluster) for cluster in nx.connected_components(graph)])
    return {"outbreak": (sizes**2).sum() / len(graph) ** 2, "giant": sizes.max() / len(graph)}


def watts_strogatz(rng, n, k, p, wrong=None):
    while True:
        graph = nx.circulant_graph(n, range(1, k + 1))
        for node in range(n):
            for step in range(1, k + 1):
                if rng.random() < p:
                    near = rng.choice([node, (node + step) % n]) if wrong == "either end moves" else node
                    if free := [other for other in range(n) if other != near and not graph.has_edge(near, other)]:
                        graph.remove_edge(node, (node + step) % n)
                        graph.add_edge(near, rng.choice(free))
        if nx.is_connected(graph):
            return graph


def newman_watts(rng, n, k, p):
    graph = nx.circulant_graph(n, range(1, k + 1))
    for node in range(n):
        for _ in range(k):
            if rng.random() < p:
                graph.add_edge(node, rng.choice(sorted(nx.non_neighbors(graph, node))))
    return graph
