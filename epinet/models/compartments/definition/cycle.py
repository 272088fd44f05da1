"""The states in which nodes go round a cycle together, or do not."""

from typing import NamedTuple

from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import POSITIVE, Amount, Vocabulary

CYCLE_KEYS = ("states", "period")


class Cycle(NamedTuple):
    states: list[int]  # the observable `period` is that of the first
    period: Amount


def read_cycle(node: Node, words: Vocabulary) -> Cycle:
    node.mapping(CYCLE_KEYS)
    listed = node.required("states", "[I, R]")
    if not 0 < len(states := words.some_states(listed)) < len(words.states):
        raise listed.error(
            "a node's age counts from its coming into these states from another. Name some, but not all."
        )
    return Cycle(states, words.amount(node.required("period", "13"), POSITIVE))
