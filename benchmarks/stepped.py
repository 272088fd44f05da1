"""The rows of models in steps."""

import yaml
from own_models import random_graph
from timing import against, against_peer, experiment, kernel_side, save_links

from epinet.config.bundled import bundled_folder

NODES, STEPS = 10**5, 100


def model_of(states, transitions, **start):
    return {"type": "compartments", "step": 1, "states": states, "transitions": transitions, **start}


def kuperman(n, disorder, steps, runs):
    model = yaml.safe_load((bundled_folder() / "kuperman_own.yaml").read_text())["model"]
    network, time = (
        {"type": "watts_strogatz", "n": n, "k": 3, "p": disorder},
        {"transient": steps // 3, "measure": steps},
    )
    sides = (kernel_side(experiment(own, network, time=time), "sigma", runs) for own in (model, {"type": "sirs"}))
    return against(*sides, "the model `sirs`")


def against_graph_tool(folder, model, share, **arguments):
    config = experiment(model | {"initial": {"B": share}}, random_graph(NODES), time={"measure": STEPS})
    arguments |= {"links": save_links(config, folder), "n": NODES, "steps": STEPS, "share": share}
    return against_peer(kernel_side(config, "final_B", 3), "graph-tool", "graph_tool_steps", 3, **arguments)


def sis(folder, beta=0.05, gamma=0.2):
    rules = [{"from": "A", "to": "B", "by": "B", "probability": beta}, {"from": "B", "to": "A", "probability": gamma}]
    return against_graph_tool(folder, model_of(["A", "B"], rules), 0.5, rule="SISState", beta=beta, gamma=gamma)


def majority_vote(folder, noise=0.1):
    """A node follows the majority around it, or a coin in a tie. With the probability `noise` it does the opposite."""

    def turning(old, new):
        follows = f"((neighbors.{new} > neighbors.{old}) + (neighbors.{new} >= neighbors.{old})) / 2"
        return {"from": old, "to": new, "probability": f"{noise} + {1 - 2 * noise} * {follows}"}

    model = model_of(["A", "B"], [turning("A", "B"), turning("B", "A")])
    return against_graph_tool(folder, model, 0.9, rule="MajorityVoterState", q=2, r=2 * noise)


def cascade(folder, probability, runs):
    rules = [{"from": "S", "to": "I", "by": "I", "probability": probability}, {"from": "I", "to": "R", "after": 1}]
    config = experiment(model_of(["S", "I", "R"], rules, initial_count={"I": 10}), random_graph(NODES))
    arguments = {"links": save_links(config, folder), "n": NODES, "probability": probability, "cases": 10, "runs": runs}
    return against_peer(kernel_side(config, "final_R", runs), "cynetdiff", "cynetdiff_cascade", 5, **arguments)


def rows(folder):
    yield "steps: kuperman_own, n = 1e4, p = 0.4", "sigma", lambda: kuperman(10**4, 0.4, 2000, 4)
    yield "steps: kuperman_own, n = 1e6, p = 0.4", "sigma", lambda: kuperman(10**6, 0.4, 150, 1)
    yield "steps: SIS, n = 1e5, peer", "final share", lambda: sis(folder)
    yield "steps: majority vote, n = 1e5, peer", "final share", lambda: majority_vote(folder)
    yield "steps: independent cascade, p = 0.08, peer", "final R", lambda: cascade(folder, 0.08, 40_000)
    yield "steps: independent cascade, p = 0.2, peer", "final R", lambda: cascade(folder, 0.2, 20)
