"""GraphML and GEXF, in one streaming pass. Namespaces and unknown elements play no part."""

import re
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from epinet.errors import InputError
from epinet.inputs.source import Source
from epinet.networks.readers.declared import Declarations
from epinet.networks.readers.links import TIMES, Links, Request

_CHUNK = 2**20
_GEXF_TIMES = frozenset(("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"))
_ALWAYS = {"start": "-Inf", "end": "Inf"}
_TRUE = ("true", "1")
_STRUCTURAL = frozenset(("id", "source", "target", "type", "directed", "sourceport", "targetport"))

Attributes = dict[str, str]


class _Reader:
    """What the two formats share. A method `start_TAG` or `end_TAG` handles that element."""

    kind = ""
    labelled = False

    def __init__(self, source: Source, request: Request) -> None:
        self.source, self.links = source, Links(self.kind, source.name)
        self.graph = Declarations(self.links, request)
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.EntityDeclHandler = self._entity
        self._listen()
        self.names: dict[tuple[str, str], str] = {}  # of the attributes, by their owner ("node" or "edge") and id
        self.defaults: dict[str, Attributes] = {"node": {}, "edge": {}}
        self.defined: list[tuple[str, str]] = []  # the attribute whose definition is being read, for each owner
        self.open_nodes: list[tuple[str, Attributes, int]] = []
        self.in_link, self.link = False, 0
        self.undirected: list[bool] = []  # for each graph that is open
        self._starts: dict[str, Any] = {}
        self._ends: dict[str, Any] = {}

    def _listen(self) -> None:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = None

    def _start(self, tag: str, attributes: Attributes) -> None:
        if tag not in self._starts:
            local = tag.rpartition(":")[2]
            self._starts[tag] = getattr(self, f"start_{local}", None)
            self._ends[tag] = getattr(self, f"end_{local}", None)
        if handler := self._starts[tag]:
            try:
                handler(attributes)
            except KeyError as lacking:
                raise self.error(f"this <{tag}> has no {lacking}. Correct it.") from None

    def _end(self, tag: str) -> None:
        if handler := self._ends[tag]:
            handler()

    def _entity(self, *details: Any) -> None:
        raise self.error("XML entities are not read. Write their text out.")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source.name}, line {self.parser.CurrentLineNumber}: {message}")

    def take_text(self, use: Callable[[str], object]) -> None:
        """Pass over all that is inside the element which has just begun, and give `use` its text."""
        parts: list[str] = []
        depth = 1

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal depth
            depth += 1

        def end(tag: str) -> None:
            nonlocal depth
            if (depth := depth - 1) == 0:
                self._listen()
                use("".join(parts).strip())

        self.parser.StartElementHandler, self.parser.EndElementHandler = start, end
        self.parser.CharacterDataHandler = parts.append

    def put(self, key: str, value: str) -> None:
        """An attribute's value, for the link or node that is open."""
        if self.in_link:
            self.graph.columns.put(self.link, self.names.get(("edge", key), key), value)
        elif self.open_nodes:
            self.open_nodes[-1][1][self.names.get(("node", key), key)] = value

    def start_default(self, attributes: Attributes) -> None:
        def use(text: str) -> None:
            for owner, key in self.defined if text else ():
                self.defaults[owner][self.names[owner, key]] = text

        self.take_text(use)

    def start_graph(self, attributes: Attributes) -> None:
        if self.undirected or self.graph.wants_graph(attributes.get("id")):
            self.undirected.append((attributes.get("edgedefault") or attributes.get("defaultedgetype")) != "directed")
        else:
            self.take_text(len)

    def end_graph(self) -> None:
        self.undirected.pop()

    def start_node(self, attributes: Attributes) -> None:
        own = {"label": attributes["label"]} if "label" in attributes else {}
        self.open_nodes.append((attributes["id"], own, self.parser.CurrentLineNumber))
        if not self.follows_its_members(attributes):
            self.graph.add_node(*self.open_nodes[-1])
            self.open_nodes[-1] = attributes["id"], own, 0

    def follows_its_members(self, attributes: Attributes) -> bool:
        """Whether a node is numbered after those inside it. Seeds' numbers depend on this order."""
        return True

    def end_node(self) -> None:
        if (node := self.open_nodes.pop())[2]:
            self.graph.add_node(*node)

    def add_link(self, attributes: Attributes, undirected: bool | None) -> None:
        if undirected is None:
            undirected = self.undirected[-1] if self.undirected else True
        self.graph.add_link(attributes["source"], attributes["target"], undirected, self.parser.CurrentLineNumber)
        self.in_link, self.link = True, self.graph.count - 1
        if not attributes.keys() <= _STRUCTURAL:
            for name in attributes.keys() - _STRUCTURAL:
                self.graph.columns.put(self.link, name, attributes[name])

    def end_edge(self) -> None:
        self.in_link = False

    def read(self) -> Links:
        try:
            self.parser.Parse(self.source.text.read(_CHUNK).lstrip(" \t\n").rstrip("\x1a"))
            while chunk := self.source.text.read(_CHUNK):
                self.parser.Parse(chunk.rstrip("\x1a"))
            self.parser.Parse("", True)
        except expat.ExpatError as error:
            cause = expat.errors.messages[error.code]
            raise InputError(
                f"{self.source.name}, line {error.lineno}: not valid XML ({cause}). Is the file whole?"
            ) from None
        return self.graph.finish(self.labelled, self.defaults["node"], self.defaults["edge"])


class _GraphML(_Reader):
    kind = "GraphML"
    hyperedges = 0

    def start_key(self, attributes: Attributes) -> None:
        owners = [owner for owner in self.defaults if attributes.get("for", "all") in (owner, "all")]
        self.defined = [(owner, attributes["id"]) for owner in owners]
        self.names |= dict.fromkeys(self.defined, attributes.get("attr.name") or attributes["id"])

    def start_data(self, attributes: Attributes) -> None:
        self.take_text(lambda text: self.put(attributes.get("key", ""), text) if text else None)

    def follows_its_members(self, attributes: Attributes) -> bool:
        return attributes.get("yfiles.foldertype") == "group"

    def start_edge(self, attributes: Attributes) -> None:
        self.add_link(
            attributes, attributes["directed"].strip().lower() not in _TRUE if "directed" in attributes else None
        )

    def start_hyperedge(self, attributes: Attributes) -> None:
        self.hyperedges += 1
        self.take_text(len)

    def read(self) -> Links:
        links = super().read()
        links.count_aside(self.hyperedges, "hyperedge", "Its hyperedges are not read. Write them as links of pairs.")
        return links


class _GEXF(_Reader):
    kind = "GEXF"
    labelled = True
    owner = "node"
    spells = 0  # of the link that is open

    def start_attributes(self, attributes: Attributes) -> None:
        self.owner = "edge" if attributes.get("class") == "edge" else "node"

    def start_attribute(self, attributes: Attributes) -> None:
        self.defined = [(self.owner, attributes["id"])]
        self.names[self.defined[0]] = attributes.get("title") or attributes["id"]

    def start_attvalue(self, attributes: Attributes) -> None:
        if self.in_link and not _GEXF_TIMES.isdisjoint(attributes):
            self.links.warnings[:1] = ["Its links' attributes change in time, and only the last value of each is read."]
        self.put(attributes.get("for") or attributes.get("id", ""), attributes.get("value", ""))

    def start_edge(self, attributes: Attributes) -> None:
        self.add_link(attributes, attributes["type"] != "directed" if "type" in attributes else None)
        self.spells = 0
        if self.graph.is_timed:
            self.defaults["edge"] = _ALWAYS | self.defaults["edge"]
        for stamp in re.findall(r"[^<>\[\],\s]+", attributes.get("timestamps", "")):
            self.start_spell({"timestamp": stamp})
        for start, end in re.findall(r"[\[(]([^,]*),([^\])]*)", attributes.get("intervals", "")):
            self.start_spell({"start": start.strip(), "end": end.strip()})

    def start_spell(self, attributes: Attributes) -> None:
        """Each spell is a row of its own. One without a start or an end is open on that side."""
        if not self.in_link:
            return
        if not self.graph.is_timed:
            self.links.unused[TIMES] = "timestamp" if "timestamp" in attributes else "start"
            return
        if self.spells:
            self.graph.repeat_link(self.parser.CurrentLineNumber)
        self.spells += 1
        for name, otherwise in ({"timestamp": ""} if "timestamp" in attributes else _ALWAYS).items():
            time = attributes.get(name, attributes.get(f"{name}open", otherwise))
            self.graph.columns.put(self.graph.count - 1, name, time)

    start_slice = start_spell


def read_graphml(source: Source, request: Request) -> Links:
    return _GraphML(source, request).read()


def read_gexf(source: Source, request: Request) -> Links:
    return _GEXF(source, request).read()
