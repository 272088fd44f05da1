"""The rules by which a model's links move, as the config gives them."""

from dataclasses import dataclass

from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import Amount, Vocabulary, check_name
from epinet.models.compartments.definition.choices import read_layers

REWIRING_KEYS = ("node", "neighbor", "rate", "to", "layer")
MAX_REWIRINGS = 30  # each has a bit in a word


@dataclass(frozen=True)
class Rewiring:
    name: str
    node: Node
    keepers: list[int]  # the states of the node that keeps the link
    shunned: list[int]  # those of the neighbour that loses it
    partners: list[int]  # those of the node that gains it. Without any, it is dropped
    rate: Amount
    layers: list[Node]


def _read_rewiring(name: str, node: Node, words: Vocabulary) -> Rewiring:
    fields = node.mapping(REWIRING_KEYS)
    return Rewiring(
        name=check_name(name, node),
        node=node,
        keepers=words.some_states(node.required("node", "S")),
        shunned=words.some_states(node.required("neighbor", "I")),
        partners=words.some_states(fields["to"]) if "to" in fields else [],
        rate=words.amount(node.required("rate", "0.1")),
        layers=read_layers(fields),
    )


def read_rewirings(node: Node, words: Vocabulary) -> list[Rewiring]:
    if len(node.mapping()) > MAX_REWIRINGS:
        raise node.error(f"more than {MAX_REWIRINGS} rules. Merge some, with lists of states.")
    return [_read_rewiring(name, child, words) for name, child in node.mapping().items()]
