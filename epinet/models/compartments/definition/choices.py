"""Which nodes a rule is about: `where`, `layer`, and choices of nodes."""

from dataclasses import dataclass, field

from epinet.inputs.filters import read_filter
from epinet.inputs.parameters import Parameter
from epinet.inputs.tree import Node
from epinet.models.compartments.definition.amounts import COUNT, SHARE, Amount, Vocabulary

CHOICE_KEYS = ("nodes", "count", "share", "where", "order", "of")
OF = Parameter("of", "", "text", choices=("all", "group"))

Where = dict[str, Node]  # for each attribute, the value, the list of values or the range that a node must have


def read_where(fields: dict[str, Node]) -> Where:
    where = fields["where"].mapping() if "where" in fields else {}
    for values in where.values():
        read_filter(values)
    if "where" in fields and not where:
        raise fields["where"].error("is empty. Give an attribute and its value, as in {age: old}.")
    return where


def read_layers(fields: dict[str, Node]) -> list[Node]:
    return [item.holding(item.text()) for item in fields["layer"].items()] if "layer" in fields else []


@dataclass(frozen=True)
class Choice:
    """The listed nodes, or an amount of them in some order."""

    listed: list[Node] = field(default_factory=list)
    amount: Amount | None = None
    is_share: bool = False
    where: Where = field(default_factory=dict)
    order: Node | None = None
    of: str = ""  # what a share is of, if the config says so

    @property
    def is_at_random(self) -> bool:
        """Among all nodes."""
        return not (self.listed or self.where or self.order)

    @property
    def attributes(self) -> set[str]:
        return {*self.where, *([self.order.text()] if self.order else [])}


def read_choice(node: Node, words: Vocabulary, other_keys: tuple[str, ...] = (), has_where: bool = False) -> Choice:
    """`has_where` says that its intervention has one."""
    fields = node.mapping([*other_keys, *CHOICE_KEYS])
    if sum(key in fields for key in ("nodes", "count", "share")) != 1:
        raise node.error("needs exactly one of 'nodes', 'count' and 'share'.")
    if "of" in fields and not ("share" in fields and (has_where or "where" in fields)):
        raise fields["of"].error("says what a 'share' with a 'where' is of. Add those, or remove it.")
    if "nodes" in fields:
        if "order" in fields:
            raise fields["order"].error("all the listed nodes are taken, in no order. Remove it.")
        return Choice([item.holding(item.text()) for item in fields["nodes"].items()], where=read_where(fields))
    amount = words.amount(fields["share"], SHARE) if "share" in fields else words.amount(fields["count"], COUNT)
    whole = OF.read(fields["of"]) if "of" in fields else ""
    return Choice([], amount, "share" in fields, read_where(fields), fields.get("order"), whole)
