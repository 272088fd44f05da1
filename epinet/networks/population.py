"""A population in groups and places, without links. A cell is one group in one place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import counted

GROUP, PLACE = "group", "place"


@dataclass(frozen=True, eq=False)
class Population:
    """The lists of names are empty where the config has none. The last three arrays are by pair of places."""

    groups: Sequence[str]
    places: Sequence[str]
    layers: Sequence[str]
    sizes: Array  # by place and group
    contacts: Array  # by layer, the group that has them, and the group that they are with
    homes: Array  # in order
    workplaces: Array
    time_shares: Array  # P(home, workplace). Each place is a workplace of its own people too
    facts: Sequence[str] = ()  # that a dry run says back
    warnings: Sequence[tuple[str, str]] = field(default_factory=list)  # each with its key

    @property
    def is_plain(self) -> bool:
        return not (self.groups or self.places)

    @property
    def attributes(self) -> dict[str, Sequence[str]]:
        return {name: values for name, values in ((GROUP, self.groups), (PLACE, self.places)) if values}

    @property
    def codes(self) -> dict[str, Array]:
        """Of the attributes, by cell."""
        places, groups = np.indices(self.sizes.shape, np.int32).reshape(2, -1)
        return {GROUP: groups, PLACE: places}

    def to_workplaces(self, by_home: Array) -> Array:
        """How many of these people are present in each place. Both are by place and group."""
        return np.asarray(self.mobility.T @ by_home)

    @property
    def mobility(self) -> Array:
        """P, as a sparse matrix."""
        from scipy.sparse import csr_array

        matrix: Array = csr_array((self.time_shares, (self.homes, self.workplaces)), shape=(len(self.sizes),) * 2)
        return matrix

    @property
    def per_present(self) -> Array:
        """One over the number present, by place and group; 0 where there is nobody."""
        present = self.sizes.astype(float) if len(self.homes) == len(self.sizes) else self.to_workplaces(self.sizes)
        return np.divide(1, present, out=np.zeros(present.shape), where=present > 0)

    def _sentences(self) -> Iterator[str]:
        people, by_group = int(self.sizes.sum()), self.sizes.sum(axis=0)
        parts = [counted(len(own), noun) for own, noun in ((self.groups, GROUP), (self.places, PLACE)) if own]
        yield f"{people:,} people in {' and '.join(parts)}."
        if self.groups:
            shares = (f"{name} {size / people:.1%}" for name, size in zip(self.groups, by_group, strict=True))
            yield f"The groups are {', '.join(shares)}."
        means = self.contacts.sum(axis=2) @ by_group / people
        by_layer = ", ".join(f"{name} {mean:.3g}" for name, mean in zip(self.layers, means, strict=False))
        details = f" ({by_layer})" * bool(by_layer)
        yield f"The mean number of contacts in a unit of time is {means.sum():.3g}{details}."

    @property
    def account(self) -> str:
        return " ".join([*self._sentences(), *self.facts])
