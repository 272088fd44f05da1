"""Rows and cells of a text table: for edge lists and their kin, node tables and case counts."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from epinet.compiled.jit import Array
from epinet.errors import InputError, counted, quoted, suggest
from epinet.inputs.source import Source

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}  # the rarer in labels first
COMMENT_MARKS = ("#", "%", "//")
_HEAD_ROWS = 5000
_BLOCK_BYTES = 2**18
_MAX_DIGITS = 15
_MAX_CELL_LINES = 50
_PADDING = ' \t\n,;"\x1a\xa0'
_ATTRIBUTES = re.compile(r"""[ \t,;|](\{(?:['"].*)?\})\s*$""")  # as networkx writes them
_CLOSING_COMMENT = re.compile(r"\s#(\s.*)?$")
_ENCLOSED = re.compile(r'"[^"]*"|\[[^][]*\]|\([^()]*\)')
_needs_care = re.compile(r'["#%{([/\x1a]').search


Cells = list[str] | Array  # an array if all are whole numbers, spelt in the usual way


class Row(NamedTuple):
    line: int
    cells: list[str]
    attributes: str = ""  # networkx's {...} at the end of the line


class Block(NamedTuple):
    """Some rows, by column."""

    lines: Sequence[int]
    columns: list[Cells]
    attributes: list[str]  # empty if no row has any


def _cut_ending(line: str) -> tuple[str, str]:
    """A line without its closing comment or attributes, and the attributes."""
    if "{" in line and (found := _ATTRIBUTES.search(line)):
        return line[: found.start()], found[1]
    comment = _CLOSING_COMMENT.search(line) if "#" in line else None
    return line[: comment.start()] if comment and line.count('"', 0, comment.start()) % 2 == 0 else line, ""


def split(line: str, separator: str) -> list[str]:
    line = _cut_ending(line.rstrip("\n\x1a"))[0]
    if separator == " " and line.lstrip().startswith("("):  # networkx's nodes may be tuples
        return re.findall(r"\([^()]*\)|\S+", line)
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    line = line.replace("\t", " ").strip() if separator == " " else line
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def likeliest_separator(lines: list[str]) -> str:
    """The one that splits the most lines, outside quotes and brackets. Commas may be decimal marks."""
    bare = [_ENCLOSED.sub("x", _cut_ending(line)[0]) for line in lines]
    widths = {mark: [len(split(line, mark)) for line in bare] for mark in SEPARATORS.values()}
    counts = {mark: sum(width > 1 for width in own) for mark, own in widths.items()}
    even = [mark for mark, own in widths.items() if len(set(own)) == 1 and counts[mark]]
    if counts[" "] and all(re.fullmatch(r"\s*[^\s,]+ +[^\s,]+ +\d+,\d+\s*", line) for line in bare[1:] or bare):
        return " "
    if counts[" "] > counts["\t"] and not any(counts[mark] for mark in ";|,") and len(set(widths[" "][1:])) <= 1:
        return " "  # tabs and spaces mixed
    usual = next(mark for mark, count in counts.items() if count >= 0.6 * max(counts.values()))
    return even[0] if counts[usual] < len(bare) and even and even[0] != " " else usual


def find_column(wanted: str, names: Sequence[str], width: int, where: str) -> int:
    """The position of a column that is given by its name, or by its position from 1."""
    lowered = [name.lower() for name in names]
    if wanted in names or wanted.lower() in lowered:
        return names.index(wanted) if wanted in names else lowered.index(wanted.lower())
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    remedy = suggest(wanted, names) if any(names) else f"Give a position from 1 to {width}."
    raise InputError(f"{where}: there is no column {quoted(wanted)}. {remedy}")


def usual_width(rows: Sequence[Row]) -> int:
    return Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]


class Table:
    """`head` holds the first rows, which decide how the whole is read. The text is streamed anew for each pass."""

    def __init__(
        self,
        source: Source,
        separator: str | None = None,
        *,
        marks: tuple[str, ...] = COMMENT_MARKS,
        unmarked: Collection[int] = (),
        choose_separator: Callable[[list[str]], str] = likeliest_separator,
        long_cells: bool = False,
    ) -> None:
        """`unmarked` are lines that hold data though they start with a mark. `long_cells` may span lines."""
        self.source, self.name = source, source.name
        self._marks, self._unmarked, self._long_cells = marks, unmarked, long_cells
        self.closing_comments: set[int] = set()  # the lines that were seen to have one
        self.comments = 0  # these two are counted by `blocks`
        self.longer_rows = 0
        lines = list(itertools.islice(self._content(1), _HEAD_ROWS + 1))
        self.is_short = len(lines) <= _HEAD_ROWS
        hint = re.fullmatch(r'"?sep=([\t,;| ])"?\n', lines[0][1]) if lines else None
        self.lines = dict(lines[bool(hint) : _HEAD_ROWS])
        try:
            known = source.separator or separator or (hint and hint[1])
            self.separator = known or choose_separator(list(self.lines.values()))
        except csv.Error as error:
            raise InputError(f"{self.name}: a quoted cell cannot be read ({error}). Check the quotes.") from None
        self.is_guessed = not known
        self._is_padded = False
        self.head = [self._row(number, line) for number, line in self.lines.items()]
        if self.head and all(len(row.cells) > 2 and not row.cells[-1] for row in self.head) and self.is_short:
            self._is_padded = True  # each line ends with the separator
            self.head = [row._replace(cells=row.cells[:-1]) for row in self.head]

    def raw_lines(self) -> Iterator[tuple[int, str]]:
        self.source.text.seek(0)
        return enumerate(iter(self.source.text.readline, ""), 1)

    def preamble(self) -> list[str]:
        """The lines above the first row."""
        return [line for _, line in itertools.islice(self.raw_lines(), self.head[0].line - 1)]

    def is_comment(self, number: int, line: str) -> bool:
        bare = line.strip(_PADDING)
        if not bare.startswith(self._marks) or number in self._unmarked:
            return False
        in_first_cell = line.lstrip(' "\xa0').startswith(self._marks)
        return in_first_cell or bare[1:2] == " " or not re.search("[,;\t]", bare)

    def _content(self, first_line: int) -> Iterator[tuple[int, str]]:
        lines = self.raw_lines()
        for number, line in lines:
            if line.strip(_PADDING) and not self.is_comment(number, line):
                for _ in range(_MAX_CELL_LINES):
                    if not (self._long_cells and line.count('"') % 2 and re.search(r'(^|[\t,;|])\s*"[^"]*$', line)):
                        break
                    line = f"{line.rstrip()} {next(lines, (0, ''))[1]}"
                if number >= first_line:
                    yield number, line

    def _row(self, number: int, line: str) -> Row:
        if line.count('"') % 2 and re.search(rf'(^|[{self.separator}])\s*"[^"]*$', line):
            raise InputError(
                f"{self.name}, line {number}: a quote is not closed on its line. Keep each row on one line."
            )
        bare, attributes = _cut_ending(line.rstrip("\n"))
        if not attributes and bare != line.rstrip("\n"):
            self.closing_comments.add(number)
        try:
            return Row(number, split(line, self.separator)[: -1 if self._is_padded else None], attributes)
        except csv.Error as error:
            raise InputError(f"{self.name}, line {number}: a quoted cell cannot be read ({error}).") from None

    def rows(self, first_line: int = 1) -> Iterator[Row]:
        first_line = max(first_line, self.head[0].line)
        return itertools.starmap(self._row, self._content(first_line))

    def count_comments(self) -> int:
        return sum(itertools.starmap(self.is_comment, self.raw_lines()))

    def blocks(
        self, first_line: int, width: int, positions: Sequence[int], is_spare: Callable[[str], bool]
    ) -> Iterator[Block]:
        """The cells at `positions` of all rows from `first_line` on. Cells past `width` must be `is_spare`."""
        above = itertools.islice(self.raw_lines(), first_line - 1)
        self.comments = sum(itertools.starmap(self.is_comment, above))
        while lines := self.source.text.readlines(_BLOCK_BYTES):
            numbers = range(first_line, first_line + len(lines))
            if len(cells := self._plain_cells("".join(lines), width)):
                yield Block(numbers, [cells[position::width] for position in positions], [])
            else:
                rows = list(self._checked_rows(zip(numbers, lines, strict=True), width, max(positions), is_spare))
                columns: list[Cells] = [[row.cells[position].strip() for row in rows] for position in positions]
                attributes = [row.attributes for row in rows]
                yield Block([row.line for row in rows], columns, attributes if any(attributes) else [])
            first_line += len(lines)

    def _whole_numbers(self, block: str, width: int) -> Array | None:
        """All cells, if they are digits without a leading 0, with one separator between them."""
        codes = np.frombuffer(block.encode(), np.uint8)
        stops = np.flatnonzero((codes < ord("0")) | (codes > ord("9")))
        lengths = np.diff(stops, prepend=-1) - 1
        pattern = np.frombuffer((self.separator * (width - 1) + "\n").encode(), np.uint8)
        if not block.endswith("\n") or len(stops) % width or (codes[stops].reshape(-1, width) != pattern).any():
            return None
        if (
            lengths.min() == 0
            or lengths.max() > _MAX_DIGITS
            or ((codes[stops - lengths] == ord("0")) & (lengths > 1)).any()
        ):
            return None
        return np.fromstring(block.replace(self.separator, " "), np.int64, sep=" ")

    def _plain_cells(self, block: str, width: int) -> Cells:
        """All cells, much faster, if all lines are bare words with the usual separator. Otherwise none."""
        if block[:1].isdecimal() and (numbers := self._whole_numbers(block, width)) is not None:
            return numbers
        gap = r"[ \t]++" if self.separator == " " else re.escape(self.separator)
        word = r'[^\s"#%{(/\x1a,;|]++'
        is_plain = re.fullmatch(rf"(?:{word}(?:{gap}{word}){{{width - 1}}}\n)*+", block)
        return block.replace(self.separator, " ").split() if is_plain else []

    def _checked_rows(
        self, lines: Iterator[tuple[int, str]], width: int, last: int, is_spare: Callable[[str], bool]
    ) -> Iterator[Row]:
        plain = None if self.separator == " " else self.separator
        separators = next(f"{word}s" for word, mark in SEPARATORS.items() if mark == self.separator)
        for number, line in lines:
            cells = line.split(plain)
            if len(cells) == width and cells[0].strip() and not _needs_care(line):
                yield Row(number, cells)
            elif self.is_comment(number, line):
                self.comments += 1
            elif line.strip(_PADDING):
                row = self._row(number, line)
                found = f"{self.name}, line {number}: {quoted(line.strip())} has {counted(len(row.cells), 'field')}"
                if len(row.cells) <= last:
                    raise InputError(
                        f"{found}, and {last + 1} are needed, separated by {separators}. "
                        "Correct the line, or start it with '# '."
                    )
                if not all(map(is_spare, filter(None, row.cells[width:]))):
                    raise InputError(
                        f"{found}, and other lines have {width}. Put quotes around labels that hold {separators}, "
                        "start the line with '# ', or give the file's 'format'."
                    )
                self.longer_rows += any(row.cells[width:])
                yield row
