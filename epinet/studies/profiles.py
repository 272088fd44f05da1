"""What the network says of each node, beside what the runs say of it."""

import logging

import numpy as np

from epinet.analysis.frames import long_table
from epinet.analysis.table import Table, beside
from epinet.compiled.jit import Array
from epinet.errors import InputError
from epinet.execution.plan import Plan
from epinet.execution.single import network_at
from epinet.networks import centrality
from epinet.storage.result import StoredResult

log = logging.getLogger("epinet")


def _profile(result: StoredResult, plan: Plan, point: int) -> dict[str, Array]:
    stage = plan.stage_of(point)
    if stage.own and not any(stage.own.origin.is_read_like(origin) for origin in result.networks):
        raise InputError(f"{stage.own.origin.path}: is not the network that this result was run on.")
    is_redrawn = stage.blueprint and stage.blueprint.is_random and stage.blueprint.type != "shuffled"
    if is_redrawn and not stage.own:
        raise InputError("each run had a network of its own. For one that they share, give 'redraw: false'.")
    if "well_mixed" in stage.traits.parts:
        return {}
    network, found = network_at(plan, point), {}
    attributes = {**({} if is_redrawn else network.attributes), **(stage.own.attributes if stage.own else {})}
    for name, (values, codes) in attributes.items():
        found[name] = codes if values is None else np.array([*values, ""])[codes]
    measures = {"degree": centrality.degrees, "strength": centrality.strengths, "core": centrality.cores}
    has_own_links = is_redrawn or stage.traits.changing
    return beside(found, {} if has_own_links else {name: measure(network) for name, measure in measures.items()})


def table_of(result: StoredResult, part: str) -> Table:
    """A long table. That of the nodes has their attributes and centralities too, if their network can be had again."""
    table = long_table(result, part)
    if part != "nodes":
        return table
    try:
        plan = Plan(result.experiment)
        points = range(len(plan.wanted))
        by_stage = {
            stage: _profile(result, plan, point) for stage, point in {plan.stage_of(p): p for p in points}.items()
        }
    except InputError as error:
        log.info("The nodes' attributes and centralities are left out: %s", error)
        return table
    profiles = [by_stage[plan.stage_of(point)] for point in points]
    shared = [name for name in profiles[0] if all(name in profile for profile in profiles)]
    added = {name: np.concatenate([profile[name] for profile in profiles]) for name in shared}
    columns = {name: table[name] for name in table.columns}
    return Table(columns | beside(added, columns))
