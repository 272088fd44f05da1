"""Formats that declare their nodes and name them in links, in any order: GraphML, GEXF and GML."""

from array import array
from collections.abc import Mapping

import numpy as np

from epinet.errors import InputError, quoted, suggest
from epinet.inputs.columns import Numbering
from epinet.networks.readers.links import DIRECTIONS, Links, NamedColumns, Request


class Declarations:
    """Nodes are numbered in the order in which they are declared."""

    def __init__(self, links: Links, request: Request) -> None:
        self.links, self.columns = links, NamedColumns(links, request.wanted)
        self.count = 0  # of links
        self.is_timed = any(column.key == "contacts.start" for column in request.wanted)
        self._graph, self._graphs = request.graph, list[str]()
        self._mentioned = Numbering()
        self._declared: dict[str, dict[str, str]] = {}  # each node's attributes
        self._two_way = links.two_way = array("B")

    def wants_graph(self, name: str | None) -> bool:
        """Called at the start of each of the file's graphs."""
        self._graphs.append(name or str(len(self._graphs) + 1))
        position = str(len(self._graphs))
        return not self._declared and (self._graph or "1") in (self._graphs[-1], position)

    def add_node(self, identifier: str, attributes: dict[str, str], place: int) -> None:
        if identifier in self._declared:
            line = self.links.line_of(place)
            raise InputError(
                f"{self.links.name}, line {line}: this node repeats the id {quoted(identifier)}. Correct it."
            )
        self._declared[identifier] = attributes

    def add_link(self, source: str, target: str, two_way: bool, place: int) -> None:
        links = self.links
        links.ends.append(self._mentioned[source])
        links.ends.append(self._mentioned[target])
        links.lines.append(place)
        self._two_way.append(two_way)
        self.count += 1

    def repeat_link(self, place: int) -> None:
        """Add the last link again. It has that link's attributes, but for those that it is given."""
        self.links.ends.extend(self.links.ends[-2:])
        self.links.lines.append(place)
        self._two_way.append(self._two_way[-1])
        self.columns.originals[self.count] = self.columns.originals.get(self.count - 1, self.count - 1)
        self.count += 1

    def direct_all(self) -> None:
        self._two_way[:] = array("B", bytes(self.count))

    def _check_graphs(self) -> None:
        links, names = self.links, self._graphs
        if self._graph and not self._declared:
            raise InputError(f"{links.name}: has no graph {quoted(self._graph)}. {suggest(self._graph, names)}")
        warning = f"It holds the graphs {', '.join(names[:20])}, and the first is read. Choose with 'graph'."
        links.count_aside(len(names[1:]), "other graph", "" if self._graph else warning)

    def finish(self, labelled: bool, node_defaults: Mapping[str, str], link_defaults: Mapping[str, str]) -> Links:
        """With `labelled`, a node goes by its attribute `label` if it has one."""
        links, positions = self.links, {identifier: node for node, identifier in enumerate(self._declared)}
        self._check_graphs()
        for mention, identifier in enumerate(self._mentioned):
            if identifier not in positions:
                place = links.place(links.ends.index(mention) // 2)
                raise InputError(f"{place}: a link leads to {quoted(identifier)}, which is no node. Declare it.")
        nodes = np.array([positions[identifier] for identifier in self._mentioned], np.uint32)
        links.set_pairs(*nodes[links.pairs].T)
        labels = [(own.get("label") if labelled else None) or name for name, own in self._declared.items()]
        links.add_named_nodes(labels, self._declared)
        for node, own in enumerate(self._declared.values()):
            for name, value in {**node_defaults, **own}.items():
                links.attributes.setdefault(name, {})[node] = value
        if not all(self._two_way):
            links.unused[DIRECTIONS] = ""
        self.columns.finish(link_defaults)
        return links
