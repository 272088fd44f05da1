"""Means by group and by node, from the integers that are summed over runs."""

import itertools

import numpy as np

from epinet.compiled.jit import Array
from epinet.models.base import ARRIVAL_UNITS, ONE
from epinet.storage.tally import Tally

_ROUNDING = 2 / ONE  # a variance below this comes from storing shares as integers


def _totals(tally: Tally, width: int, *names: str) -> list[Array]:
    """Each as (point, state, group or node)."""
    lengths = tally.description.outputs.totals
    parts = dict(
        zip(lengths, np.split(tally.totals, list(itertools.accumulate(lengths.values())), axis=1), strict=False)
    )
    return [parts[name].reshape(len(tally.totals), -1, width) for name in names]


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.full(above.shape, np.nan), where=below > 0)


def _ever(tally: Tally, sums: Array, squares: Array) -> dict[str, Array]:
    runs = tally.counts[:, None, None]
    mean = _ratio(sums, runs)
    variance = _ratio(squares, runs) - mean**2
    sem = np.sqrt(_ratio(np.where(variance < _ROUNDING, 0, variance), runs - 1))
    found: dict[str, Array] = {}
    for i, state in enumerate(tally.description.outputs.states):
        found |= {f"ever_{state}": mean[:, i], f"ever_{state}_sem": sem[:, i]}
    return found


def _arrivals(tally: Tally, groups: int) -> dict[str, Array]:
    reached, times, squares = _totals(tally, groups, "group_reached", "group_time", "group_time_squared")
    share, mean = _ratio(reached, tally.counts[:, None, None]), _ratio(times / ARRIVAL_UNITS, reached)
    sem = np.sqrt(_ratio(np.maximum(_ratio(squares / ARRIVAL_UNITS, reached) - mean**2, 0), reached - 1))
    found: dict[str, Array] = {}
    for i, state in enumerate(tally.description.outputs.states):
        found |= {f"reached_{state}": share[:, i], f"time_{state}": mean[:, i], f"time_{state}_sem": sem[:, i]}
    return found


def by_group(tally: Tally) -> dict[str, Array]:
    """Arrays of (point, group)."""
    if not (groups := len(tally.description.outputs.groups)):
        return {}
    found = _ever(tally, *(total / ONE for total in _totals(tally, groups, "group_ever", "group_ever_squared")))
    for name, runs in zip(tally.description.outputs.observables, tally.values, strict=False):
        if name in found:  # on counts, it is not known of a state that one can come back to
            is_unknown = np.isnan(runs).all(axis=1)
            found[name][is_unknown] = found[f"{name}_sem"][is_unknown] = np.nan
    return found | (_arrivals(tally, groups) if tally.description.outputs.has_arrivals else {})


def by_node(tally: Tally) -> dict[str, Array]:
    """Arrays of (point, node)."""
    outputs = tally.description.outputs
    if not (nodes := outputs.recorded_nodes):
        return {}
    ever, whole, fraction = _totals(tally, nodes, "node_ever", "node_time", "node_time_fraction")
    first, outbreak = (total[:, 0] for total in _totals(tally, nodes, "node_first_case", "node_outbreak"))
    times = _ratio(whole + fraction / ONE, ever)
    found = _ever(tally, ever, ever) | {f"time_{state}": times[:, i] for i, state in enumerate(outputs.states)}
    return found | {"outbreak": _ratio(outbreak / ONE, first), "first_case": first}
