"""Other simulators, timed in their own environments: `python peers.py NAME REPEATS ARGUMENTS_AS_JSON`.

Prints the version, and the seconds and the outcome of each repeat, as JSON. Exits with 3 if the peer is missing.
"""

import ctypes
import ctypes.util
import json
import subprocess
import sys
import time
from importlib import metadata
from pathlib import Path

import numpy as np


def graph_tool_sirs(links, n, steps):
    """The nearest rule that it has: contagion per link, and geometric instead of fixed times."""
    import graph_tool
    from graph_tool.dynamics import SIRSState

    graph_tool.openmp_set_num_threads(1)
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(n)
    graph.add_edge_list(np.load(links))

    def once():
        start = graph.new_vertex_property("int32_t", vals=np.random.random(n) < 0.1)
        state = SIRSState(graph, beta=1 / 6, gamma=1 / 4, mu=1 / 9, s=start)
        began = time.perf_counter()
        state.iterate_sync(niter=steps)
        return (time.perf_counter() - began) / steps, float(np.mean(state.get_state().a == 1))

    return graph_tool.__version__.split()[0], once


def graph_tool_steps(links, n, steps, share, rule, **numbers):
    """Synchronous updates. The outcome is the share in the second state at the end."""
    import graph_tool
    from graph_tool import dynamics

    graph_tool.openmp_set_num_threads(1)
    graph = graph_tool.Graph(directed=False)
    graph.add_vertex(n)
    graph.add_edge_list(np.load(links))

    def once():
        start = graph.new_vertex_property("int32_t", vals=np.random.random(n) < share)
        state = getattr(dynamics, rule)(graph, s=start, **numbers)
        began = time.perf_counter()
        state.iterate_sync(niter=steps)
        return time.perf_counter() - began, float(np.mean(state.get_state().a == 1))

    return graph_tool.__version__.split()[0], once


def cynetdiff_cascade(links, n, probability, cases, runs):
    """Its own loop over runs is compiled, and keeps one set of seeds. So there are many sets, for a fair mean."""
    import networkx as nx
    from cynetdiff.utils import networkx_to_ic_model

    graph = nx.empty_graph(n)
    graph.add_edges_from(np.load(links).tolist())
    model, _ = networkx_to_ic_model(graph, activation_prob=probability)
    sets, rng = min(runs, 200), np.random.default_rng(1)

    def once():
        seeds = [rng.choice(n, cases, replace=False).tolist() for _ in range(sets)]
        began = time.perf_counter()
        sizes = [model.compute_marginal_gains(own, [], runs // sets)[0] for own in seeds]
        return (time.perf_counter() - began) / runs, float(np.mean(sizes)) / n

    return metadata.version("cynetdiff"), once


def epydemix_seir(matrices, people, rates, share, steps):
    from epydemix import EpiModel
    from epydemix.population import Population

    population, ages = Population("country"), len(matrices[0])
    population.add_population([people] * ages)
    for layer, matrix in enumerate(matrices):
        population.add_contact_matrix(np.array(matrix), f"layer {layer}")
    model = EpiModel(compartments=list("SEIR"))
    model.set_population(population)
    model.add_transition("S", "E", kind="mediated", params=(rates[0], "I"))
    model.add_transition("E", "I", kind="spontaneous", params=rates[1])
    model.add_transition("I", "R", kind="spontaneous", params=rates[2])
    cases, start, runs = round(share * people), np.datetime64("2021-01-01"), 10
    counts = {state: np.full(ages, count) for state, count in zip("SEIR", (people - cases, 0, cases, 0), strict=True)}

    def once():
        began = time.perf_counter()
        found = model.run_simulations(str(start), str(start + steps - 1), counts, Nsim=runs)
        seconds = (time.perf_counter() - began) / runs
        return seconds, float(found.get_stacked_compartments()["R_total"][:, -1].mean()) / (people * ages)

    once()
    return metadata.version("epydemix"), once


def epiworld_sir(links, n, p_s, p_r, initial_fraction, steps):
    from epiworldpy.epimodels import ModelSIR

    ends = np.load(links)
    model = ModelSIR("disease", initial_fraction, p_s, p_r)
    model.agents_from_edgelist(ends[:, 0].tolist(), ends[:, 1].tolist(), n, False)
    model.verbose_off()

    def once():
        began = time.perf_counter()
        model.run(steps, np.random.randint(2**31))
        seconds = time.perf_counter() - began
        return seconds, float(np.mean(np.asarray(model.get_agents_states()) != 0))

    return metadata.version("epiworldpy"), once


def eon_sir(links, n, beta, gamma, initial_fraction):
    import EoN
    import networkx

    graph = networkx.empty_graph(n)
    graph.add_edges_from(np.load(links).tolist())

    def once():
        began = time.perf_counter()
        recovered = EoN.fast_SIR(graph, beta, gamma, rho=initial_fraction)[-1]
        return time.perf_counter() - began, recovered[-1] / n

    return metadata.version("EoN"), once


def eon_threshold(links, n, cases):
    import EoN
    import networkx

    graph = networkx.empty_graph(n)
    graph.add_edges_from(np.load(links).tolist())

    def rate(graph, node, status, parameters):
        return float(status[node] == "S" and sum(status[other] == "A" for other in graph[node]) >= 2)

    def influenced(graph, node, status, parameters):
        return [other for other in graph[node] if status[other] == "S"]

    def once():
        start = dict.fromkeys(range(n), "S") | dict.fromkeys(np.random.permutation(n)[:cases].tolist(), "A")
        began = time.perf_counter()
        _, adopters = EoN.Gillespie_complex_contagion(graph, rate, lambda *_: "A", influenced, start, ["A"], tmax=1e3)
        return time.perf_counter() - began, adopters[-1] / n

    return metadata.version("EoN"), once


def igraph_sir(links, n, beta, gamma, runs):
    """From one random case. Its Python interface lacks it, so the C library is called."""
    if not (name := ctypes.util.find_library("igraph")):
        raise ImportError
    library, ends, version = ctypes.CDLL(name), np.load(links).astype(np.int64), ctypes.c_char_p()
    library.igraph_version(ctypes.byref(version), None, None, None)
    graph, first = ctypes.create_string_buffer(1024), ends.ctypes.data
    edges = (ctypes.c_void_p * 3)(first, first + ends.nbytes, first + ends.nbytes)  # a vector's start and its two ends
    library.igraph_create(graph, edges, ctypes.c_int64(n), False)
    vectors = ctypes.POINTER(ctypes.POINTER(ctypes.c_int64) * 12)  # times, S, I and R, each three pointers

    def once():
        found, rates = (ctypes.POINTER(vectors) * 3)(), map(ctypes.c_double, (beta, gamma))
        library.igraph_vector_ptr_init(found, ctypes.c_int64(0))
        began = time.perf_counter()
        library.igraph_sir(graph, *rates, ctypes.c_int64(runs), found)
        seconds = time.perf_counter() - began
        return seconds / runs, np.mean([found[0][run].contents[11][-1] for run in range(runs)]) / n

    return version.value.decode(), once


def dynsis(links, n, beta, cases, until, runs):
    """Its program reads the network for each call, so the time of a call that stops at once is taken off."""
    import dynSIS

    folder, program = Path(links).parent / "dynsis", Path(dynSIS.__file__).parent / "bin/dynSIS_sampling"
    folder.mkdir(exist_ok=True)
    np.savetxt(folder / "links.txt", np.load(links) + 1, "%d", header=str(n), comments="")

    def call(sampler, end):
        options = {"output": f"{folder}/", "remove-files": "true", "edges-file": folder / "links.txt", "lambda": beta}
        options |= {"sampler": sampler, "tmax": end, "n-samples": runs, "initial-number": cases}
        options |= {"time-scale": "uniform", "seed": np.random.randint(1, 2**31)}
        words = [str(word) for key, value in options.items() for word in (f"--{key}", value)]
        began = time.perf_counter()
        subprocess.run([program, *words], check=True, capture_output=True)
        return time.perf_counter() - began

    def once():
        seconds = call(fastest, until)
        final = np.loadtxt(next(folder.glob("*results.dat")))[-1, 1]
        return (seconds - reading) / runs, final if final < 1 else final / n

    fastest = min(("rejection_maxheap", "btree"), key=lambda sampler: call(sampler, until / 4))
    reading = min(call(fastest, 1e-6) for _ in range(2))
    return metadata.version("dynsis"), once


def networkit_watts_strogatz(n, k, p):
    import networkit

    networkit.setNumberOfThreads(1)

    def once():
        began = time.perf_counter()
        graph = networkit.generators.WattsStrogatzGenerator(n, k, p).generate()
        return time.perf_counter() - began, float(np.std([graph.degree(node) for node in range(n)]))

    return networkit.__version__, once


def particles_school(counts):
    """Particle MCMC with its own adaptation, on a compiled day of the school's model. Gives samples per second."""
    import particles
    import plain_filters
    from numba import njit
    from particles import distributions, mcmc, state_space_models
    from scipy import stats

    rng = np.random.default_rng(1)

    @njit
    def days(rng, states, beta, gamma):
        for state in states:
            state[:] = plain_filters.sir_day(rng, state[0], state[1], beta, gamma)
        return states

    class Day(distributions.ProbDist):
        dim, dtype = 2, int

        def __init__(self, model, before):
            self.model, self.before = model, before

        def rvs(self, size=None):
            before = np.broadcast_to(self.before, (size, 2)).copy()
            return days(rng, before, self.model.R0 / self.model.days / 763, 1 / self.model.days)

    class Report(distributions.ProbDist):
        def __init__(self, means):
            self.means = means

        def logpdf(self, count):
            return stats.nbinom._logpmf(count, 10, 10 / (10 + self.means + 1e-9))

    class School(state_space_models.StateSpaceModel):
        def PX0(self):
            return Day(self, np.array([762, 1]))

        def PX(self, t, xp):
            return Day(self, xp)

        def PY(self, t, xp, x):
            return Report(x[:, 1])

    def once():
        prior = distributions.StructDist({"R0": distributions.Uniform(1, 8), "days": distributions.Uniform(0.5, 5)})
        days(rng, np.ones((1, 2), int), 1.0, 1.0)
        began, chain = time.process_time(), mcmc.PMMH(ssm_cls=School, prior=prior, data=counts, Nx=50, niter=10_000)
        chain.run()
        seconds, draws = time.process_time() - began, chain.chain.theta["R0"][1000:]
        batches = draws.reshape(50, -1).mean(axis=1)
        return len(batches) * draws.var() / batches.var(ddof=1) / seconds, draws.mean()

    return metadata.version(particles.__name__), once


if __name__ == "__main__":
    try:
        version, once = globals()[sys.argv[1]](**json.loads(sys.argv[3]))
    except ImportError:
        sys.exit(3)
    print(json.dumps([version, [once() for _ in range(int(sys.argv[2]))]]))
