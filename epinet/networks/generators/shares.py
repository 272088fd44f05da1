"""Parameters that are shares of a whole, such as those of groups, degrees or sizes."""

from collections.abc import Mapping

import numpy as np

from epinet.compiled.jit import Array, inline
from epinet.compiled.random import uniform
from epinet.errors import quoted
from epinet.inputs.parameters import Parameter, Unworkable
from epinet.inputs.tree import Node
from epinet.networks.base import Nested

MAX_SHARES = 1000
_ROUNDING = 1e-6


def check_key(name: str, node: Node) -> str:
    if not name or "/" in name or len(name) > 60:
        raise node.error(f"{quoted(name)} cannot be a name here. Use 1 to 60 characters, and no slash.")
    return name


def share_parameters(key: str, node: Node, lowest: int | None = None, highest: float = 1) -> Nested:
    """With `lowest`, the names are whole numbers from there on."""
    fields, found = node.mapping(), dict[str, Node]()
    if not 1 <= len(fields) <= MAX_SHARES:
        raise node.error(f"needs 1 to {MAX_SHARES:,} entries, each with its share.")
    for name, share in fields.items():
        if lowest is not None:
            name = str(Parameter(key, "", "integer", low=lowest, high=1e9).read(share.holding(name)))
        if found.setdefault(check_key(name, share), share) is not share:
            raise share.error("is given twice. Keep one.")
    return [
        (Parameter(name, "its share", high=highest, required=True, path=(key, name)), found[name]) for name in found
    ]


def checked(key: str, shares: Mapping[str, float]) -> Array:
    total = sum(shares.values())
    if abs(total - 1) > _ROUNDING:
        raise Unworkable(key, f"the shares under '{key}' add up to {total:.7g}. They must add up to 1.")
    return np.array(list(shares.values())) / total


def table_of(key: str, shares: Mapping[str, float]) -> tuple[Array, Array]:
    """The whole numbers that have a share, in order, and their shares."""
    ordered = {name: shares[name] for name in sorted(shares, key=int) if shares[name]}
    return np.array(list(map(int, ordered))), checked(key, ordered)


def as_values(numbers: Array, shares: Array) -> Array:
    """The form that `draw_from` takes: the numbers, then their summed shares."""
    return np.concatenate([numbers, np.cumsum(shares)[:-1], [1.0]])


@inline
def draw_from(values: Array, rng: Array) -> int:
    count, drawn = len(values) // 2, uniform(rng)
    low, high = 0, count - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if drawn < values[count + middle] else (middle + 1, high)
    return int(values[low])
