"""From a networkx graph to a compared scenario and its plot. It writes scenarios.png."""

import matplotlib.pyplot as plt
import networkx as nx

import epinet

graph = nx.les_miserables_graph()
config = {
    "model": {
        "type": "compartments",
        "method": "fastest",
        "states": ["S", "I", "R"],
        "parameters": {"contact": 1},
        "initial": {"I": {"nodes": ["Valjean"]}},
        "transitions": [{"from": "S", "to": "I", "by": "I", "rate": 0.02}, {"from": "I", "to": "R", "after": 6}],
        "interventions": {"distancing": {"start": 2, "end": 14, "scale": "contact"}},
    },
    "network": {"type": "graph", "weight": "weight"},
    "sweep": {"contact": [1, 0.3]},
    "realizations": 2000,
    "seed": 1,
}
result = epinet.run(config, graph=graph)
print(result.to_pandas()[["contact", "final_R", "final_R_sem"]])
print(epinet.compare(result, "contact", "final_R"))

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
result.plot(left, kind="series")
result.plot(right, kind="tree", at={"contact": 0.3}, graph=graph)
figure.savefig("scenarios.png")
