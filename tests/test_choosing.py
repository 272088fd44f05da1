"""The manual's table of what goes with what, as the code decides it. Run this file to print the table."""

import contextlib
import tempfile
from pathlib import Path

from support import ROOT, random_graph, rule, sir

import epinet
from epinet.errors import quietly
from epinet.execution.plan import Plan

MIXED = {"type": "well_mixed", "n": 100}
WAYS = {
    "`calendar`": ({"method": "calendar"}, random_graph()),
    "`pools`": ({"method": "pools"}, random_graph()),
    "`counts`": ({"method": "counts"}, MIXED),
    "steps on a network": ({"step": 1}, random_graph()),
    "steps in groups and places": ({"step": 1}, MIXED | {"groups": {"old": 0.5, "young": 0.5}}),
}


def rules(catching=None, leaving=None):
    return {
        "transitions": [rule("S", "I", by="I", rate=1) | (catching or {}), rule("I", "R", **leaving or {"rate": 1})]
    }


def doing(**intervention):
    return {"interventions": {"act": intervention}}


def on_file(**keys):
    return {"network": {"type": "file", "path": "links.csv", "columns": [1, 2], **keys}}


FEATURES = {  # what the model gains; or under `network` and `record`, the config
    "gamma waits of a whole shape": rules(leaving={"after": {"distribution": "gamma", "shape": 3, "mean": 2}}),
    "fixed, Weibull and lognormal waits": rules(leaving={"after": {"distribution": "weibull", "shape": 2, "mean": 2}}),
    "waits of any other distribution": rules(leaving={"after": {"distribution": "uniform", "min": 1, "max": 2}}),
    "a `probability` for each step": rules(leaving={"probability": 0.2}),
    "branching": rules({"to": {"I": 0.5, "R": 0.5}}),
    "an infectiousness `profile`": rules({"profile": {0: 1, 5: 0}}),
    "formulas of the prevalence": rules({"rate": "exp(-share.I)"}),
    "formulas of the neighbours": rules({"rate": "0.5^neighbors.I"}),
    "formulas of the time `t`": rules({"rate": "exp(-t)"}),
    "`traits`": rules({"rate": "source.x"}) | {"traits": {"x": {"distribution": "uniform", "min": 0, "max": 1}}},
    "lockdowns, triggers and seasons": doing(start={"state": "I", "count": 5}, duration=3, scale=0.5),
    "a scale that drifts by a `walk`": doing(scale={"walk": 0.1, "every": 7}),
    "vaccination and imported cases": doing(every=1, move=rule("S", "R", count=1)),
    "tracing": doing(when={"to": "R"}, move=rule("I", "R")),
    "weights, directions and layers of links": on_file(weight=3, directed=True),
    "timed contacts": on_file(contacts={"start": 3, "duration": 1, "unit": 1}),
    "`rewiring`": {"rewiring": {"avoid": {"node": "S", "neighbor": "I", "rate": 1, "to": "S"}}},
    "links that are redrawn in time": {"network": random_graph() | {"redraw": {"every": 2}}},
    "a `cycle`, for the synchronization": {"cycle": {"states": ["I", "R"], "period": 5}},
    "`quasi_stationary`": {"quasi_stationary": True},
    "results by node": {"record": {"nodes": True}},
}


def can_run(feature, way):
    (method, network), outer = way, {key: feature[key] for key in ("network", "record") if key in feature}
    if "network" in outer and network["type"] == "well_mixed":
        return False
    model = sir(**method) | {key: own for key, own in feature.items() if key not in outer}
    with contextlib.suppress(epinet.InputError), quietly():
        return bool(
            Plan(epinet.load({"model": model, "network": network, "time": {"transient": 1, "measure": 5}} | outer))
        )
    return False


def table():
    Path("links.csv").write_text("".join(f"{node},{node + 1},{node + 1}\n" for node in range(20)))
    rows = [["", *WAYS], ["---"] * (1 + len(WAYS))]
    rows += [[name, *("yes" if can_run(own, way) else "–" for way in WAYS.values())] for name, own in FEATURES.items()]
    assert all("yes" in row for row in rows[2:]), rows
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def test_the_manuals_table_is_the_codes():
    assert table() in (ROOT / "docs/choosing.md").read_text()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        print(table())
