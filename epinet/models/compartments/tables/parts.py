"""What the tables are put together from."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from epinet.compiled.jit import Array
from epinet.inputs.parameters import Settings
from epinet.models.compartments.definition.amounts import Amount
from epinet.models.compartments.tables import ALL_STATES, NONE


@dataclass
class Numbers:
    """The layout of a row of values. It begins with those of immunization."""

    parts: list[Callable[[Settings], Sequence[float]]] = field(default_factory=list)
    length: int = 2

    def add(self, part: Callable[[Settings], Sequence[float]], length: int = 1) -> int:
        self.parts += [part] if length else []
        self.length += length
        return self.length - length

    def amount(self, amount: Amount | None, otherwise: float = math.inf) -> int:
        return self.add(lambda values: [amount.at(values) if amount else otherwise])


def rows_of(dtype: Any, rows: list[dict[str, Any]]) -> Array:
    """Fields that a row leaves out are NONE, or false."""
    return np.array(
        [tuple(row.get(name, dtype[name].kind == "i" and NONE) for name in dtype.names) for row in rows], dtype
    )


class StateSets:
    def __init__(self) -> None:
        self._sets: dict[frozenset[int], int] = {}

    def __call__(self, states: Collection[int]) -> int:
        """Where the set begins in the table."""
        return self._sets.setdefault(frozenset(states), ALL_STATES * len(self._sets))

    def table(self) -> Array:
        table = np.zeros((len(self._sets), ALL_STATES), np.uint8)
        for row, states in zip(table, self._sets, strict=True):
            row[list(states)] = 1
        return table
