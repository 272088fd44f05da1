"""Other simulators, timed in their own environments: `python peers.py NAME REPEATS ARGUMENTS_AS_JSON`.

Prints the version, and the seconds and the outcome of each repeat, as JSON. Exits with 3 if the peer is missing.
"""

import json
import sys
import time
from importlib import metadata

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


def networkit_watts_strogatz(n, k, p):
    import networkit

    networkit.setNumberOfThreads(1)

    def once():
        began = time.perf_counter()
        graph = networkit.generators.WattsStrogatzGenerator(n, k, p).generate()
        return time.perf_counter() - began, float(np.std([graph.degree(node) for node in range(n)]))

    return networkit.__version__, once


if __name__ == "__main__":
    try:
        version, once = globals()[sys.argv[1]](**json.loads(sys.argv[3]))
    except ImportError:
        sys.exit(3)
    print(json.dumps([version, [once() for _ in range(int(sys.argv[2]))]]))
