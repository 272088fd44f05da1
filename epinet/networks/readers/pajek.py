"""Pajek's .net files, with one or two modes."""

import re

from epinet.errors import InputError, quoted
from epinet.inputs.parameters import is_number
from epinet.inputs.source import Source
from epinet.networks.readers.declared import Declarations
from epinet.networks.readers.links import TIMES, Links, Request, declared_count, node_number

_OTHER_OBJECTS = ("*partition", "*vector", "*cluster", "*permutation", "*hierarchy")
_LINK_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


class _Reader:
    def __init__(self, source: Source, request: Request) -> None:
        self.name, self.links = source.name, Links("Pajek", source.name)
        self.graph = Declarations(self.links, request)
        self.labels: list[str] = []
        self.first_mode = 0  # its number of nodes, if there are two
        self.section = self.relation = ""
        self.matrix_rows = 0

    def error(self, number: int, message: str) -> InputError:
        return InputError(f"{self.name}, line {number}: {message}")

    def end_section(self, number: int) -> None:
        if self.section == "*matrix" and self.matrix_rows != (self.first_mode or len(self.labels)):
            raise self.error(number, f"the matrix has only {self.matrix_rows} rows. Is the file whole?")

    def begin_section(self, number: int, line: str) -> None:
        fields = line.split()
        self.section, self.matrix_rows = fields[0].lower(), 0
        relation = re.search(r':(\d+)\s*(?:"([^"]*)")?', line)
        self.relation = (relation[2] or relation[1]) if relation else ""
        if self.section == "*vertices":
            self.labels = [""] * declared_count("".join(fields[1:2]), self.name, number)
            if fields[2:] and fields[2].isdecimal() and int(fields[2][:12]):
                self.first_mode = node_number(fields[2], len(self.labels), self.name, number) + 1
        elif self.section not in ("*network", *_LINK_SECTIONS):
            raise self.error(number, f"the section {quoted(fields[0])} is not known. Remove it.")

    def add_link(self, source: int, target: int, value: str, number: int) -> None:
        two_way = self.section.startswith("*edges") or (self.section == "*matrix" and self.first_mode > 0)
        self.graph.add_link(str(source + 1), str(target + 1), two_way, number)
        if float(value) != 1:
            self.graph.columns.put(self.graph.count - 1, "weight", value)
        if self.relation:
            self.graph.columns.put(self.graph.count - 1, "relation", self.relation)

    def read_matrix_row(self, number: int, fields: list[str]) -> None:
        rows, columns = self.first_mode or len(self.labels), len(self.labels) - self.first_mode
        if len(fields) != columns or self.matrix_rows == rows or not all(map(is_number, fields)):
            raise self.error(number, f"the matrix needs {rows} rows of {columns} numbers.")
        for column, value in enumerate(fields, self.first_mode):
            if float(value):
                self.add_link(self.matrix_rows, column, value, number)
        self.matrix_rows += 1

    def read_links(self, number: int, fields: list[str]) -> None:
        listed = self.section.endswith("list")
        if len(fields) < 2 and not listed:
            raise self.error(number, "a link needs two nodes. Correct the line.")
        ends = [node_number(field, len(self.labels), self.name, number) for field in (fields if listed else fields[:2])]
        value = fields[2] if fields[2:] and not listed and is_number(fields[2]) else "1"
        for target in ends[1:]:
            self.add_link(ends[0], target, value, number)
        if re.fullmatch(r"\[[-\d,*]+\]", fields[-1]):
            self.links.unused[TIMES] = ""

    def read_row(self, number: int, line: str) -> None:
        fields = line.split()
        if not self.labels:
            raise self.error(number, "expected '*Vertices N' first. Check the file's 'format'.")
        if self.section == "*vertices":
            node = node_number(fields[0], len(self.labels), self.name, number)
            if label := re.match(r'\S+\s+(?:"(.*?)"(?!\S)|(\S+))', line):
                self.labels[node] = label[1] or label[2] or ""
        elif self.section == "*matrix":
            self.read_matrix_row(number, fields)
        else:
            self.read_links(number, fields)

    def read(self, source: Source) -> Links:
        number = 0
        for number, raw in enumerate(source.text, 1):
            line = raw.strip(" \t\n\x1a")
            if line.lower().startswith(_OTHER_OBJECTS) or (self.labels and line.lower().startswith(("*net", "*vert"))):
                self.links.set_aside.append(f"all from line {number} on")
                if re.search(r"^\*(edges|arcs|matrix)", source.text.read(), re.I | re.M):
                    self.links.warnings.append("It holds several networks, and the first is read.")
                break
            if line.startswith("*"):
                self.end_section(number)
                self.begin_section(number, line)
            elif line and not line.startswith(("%", "#")):
                self.read_row(number, line)
        self.end_section(number)
        for node, label in enumerate(self.labels, 1):
            self.graph.add_node(str(node), {"label": label}, 0)
        self.graph.finish(True, {}, {"weight": "1"})
        self.links.attributes.clear()
        if self.first_mode:
            self.links.mark_sides(self.first_mode)
        return self.links


def read_pajek(source: Source, request: Request) -> Links:
    return _Reader(source, request).read(source)
