"""GML. Values are kept as text, so that an odd one in an attribute which is not used does no harm."""

import html
import re
from collections.abc import Iterator

from epinet.errors import InputError, quoted
from epinet.inputs.source import Source
from epinet.networks.readers.declared import Declarations
from epinet.networks.readers.links import Links, Request

_TOKEN = re.compile(r'"[^"]*"|[][]|#.*|[^\s\x1a"[\]]+|"')


def _text(token: str) -> str:
    if not token.startswith('"'):
        return token
    return re.sub(r"&#?\w+;", lambda entity: html.unescape(entity[0]), token[1:-1]) if "&" in token else token[1:-1]


def _identifier(text: str) -> str:
    """`007` and `7` are the same number."""
    return str(int(text)) if text[:1] in "+0" and re.fullmatch(r"\+?[0-9]{1,30}", text) else text


class _Reader:
    def __init__(self, source: Source, request: Request) -> None:
        self.content, self.links = source.text.read(), Links("GML", source.name)
        self.links.line_of = lambda offset: self.content.count("\n", 0, offset) + 1
        self.graph = Declarations(self.links, request)
        self.tokens = (token for token in _TOKEN.finditer(self.content) if token[0][0] != "#")

    def error(self, offset: int, cause: str) -> InputError:
        return InputError(f"{self.links.name}, line {self.links.line_of(offset)}: not valid GML ({cause}). Correct it.")

    def pairs(self, outermost: bool = False) -> Iterator[tuple[str, str, int]]:
        """The keys and values of one list, with their offsets. After a value "[", the caller reads that list."""
        for key in self.tokens:
            if key[0] == "]" and not outermost:
                return
            value = next(self.tokens, None)
            if value is None or key[0][0] in '[]"' or value[0] in ("]", '"'):
                raise self.error(key.start(), f"{quoted(key[0])} is not a key with a value")
            yield key[0], value[0], key.start()
        if not outermost:
            raise self.error(len(self.content), "a list is not closed; is the file whole?")

    def skip_list(self) -> None:
        depth = 1
        for token in self.tokens:
            depth += (token[0] == "[") - (token[0] == "]")
            if depth == 0:
                return

    def fields(self) -> dict[str, str]:
        found = {}
        for key, value, _ in self.pairs():
            if value == "[":
                self.skip_list()
            else:
                found[key] = _text(value)
        return found

    def take(self, fields: dict[str, str], key: str, offset: int) -> str:
        if key not in fields:
            raise self.error(offset, f"this element has no {key}")
        return _identifier(fields.pop(key))

    def read_graph(self) -> None:
        graph, directed = self.graph, False
        for key, value, offset in self.pairs():
            if value != "[":
                directed = _text(value).lower() in ("1", "true") if key == "directed" else directed
                continue
            fields = self.fields()
            if key == "node":
                graph.add_node(self.take(fields, "id", offset), fields, offset)
            elif key == "edge":
                graph.add_link(self.take(fields, "source", offset), self.take(fields, "target", offset), True, offset)
                for name, text in fields.items():
                    graph.columns.put(graph.count - 1, name, text)
        if directed:
            graph.direct_all()

    def read(self) -> Links:
        for key, value, _ in self.pairs(outermost=True):
            if value == "[" and key == "graph" and self.graph.wants_graph(None):
                self.read_graph()
            elif value == "[":
                self.skip_list()
        return self.graph.finish(True, {}, {})


def read_gml(source: Source, request: Request) -> Links:
    return _Reader(source, request).read()
