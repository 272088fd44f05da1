"""Telling the names of columns from the labels of nodes."""

import itertools
import re

from epinet.errors import InputError, quoted
from epinet.inputs.counts.sheet import key_of
from epinet.inputs.parameters import is_number

_NODE_NAMES = [
    ("source", "target"), ("from", "to"), ("src", "dst"), ("src", "dest"), ("src", "tgt"), ("u", "v"), ("i", "j"),
    ("ego", "alter"), ("head", "tail"), ("sender", "receiver"), ("sender", "recipient"), ("origin", "destination"),
    ("source", "destination"), ("infector", "infectee"), ("start", "end"), ("case", "contact"), ("index", "contact"),
]  # fmt: skip
_NODE_WORDS = r"(node|id|vertex|person|user|name|individual|actor|contact|participant|character|protein|gene)"
OTHER_NAMES = {"weight", "time", "timestamp", "date", "t", "type", "duration", "count", "value", "label"}
NO_LABEL = {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "None", "\\N"}  # among numbers
_HEADER_WORDS = re.compile(
    rf"{_NODE_WORDS}s?|ids|source|target|from|to|case|index|neighbou?rs?|friends?|partners?|label|ego|alters?|first"
    r"|second|parent|child|follower|followee|student|patient|host|author|employee|member|animal|farm|city|airport"
)
# A second column with such a name holds another kind of thing than the first.
_OTHER_KIND = re.compile(
    r"(item|movie|film|product|book|paper|article|event|group|club|venue|place|location|room|course|household"
    r"|project|company|board|tag|song|pollinator|meeting)s?(id|name)?"
)


def is_header_word(cell: str) -> bool:
    """Whether one of its words is usual in the name of a column of nodes."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", cell)
    return any(_HEADER_WORDS.fullmatch(word.lower()) for word in words)


def names_two_kinds(first: str, second: str) -> bool:
    kinds = [_OTHER_KIND.fullmatch(key_of(name)) for name in (first, second)]
    return any(kinds) and len({kind and kind[1] for kind in kinds}) == 2


def named_columns(row: list[str]) -> tuple[int, int] | None:
    """The columns whose names mark them as the two ends of a link."""
    names = list(map(key_of, row))
    bare = [re.sub(f"{_NODE_WORDS}+$|^{_NODE_WORDS}", "", name) for name in names]
    for (first, second), spelt in itertools.product(_NODE_NAMES, (bare, [name.removesuffix("id") for name in names])):
        if first in spelt and second in spelt:
            return spelt.index(first), spelt.index(second)
    for a, b in itertools.combinations(range(len(names)), 2):
        numbered = (bare[a], bare[b]) in (("1", "2"), ("a", "b"), ("0", "1"))
        if numbered and re.match(_NODE_WORDS, names[a]) and re.match(_NODE_WORDS, names[b]):
            return a, b
    return None


def is_reversed(names: list[str], columns: tuple[int, int]) -> bool:
    """Whether links go from the second of the `named_columns` to the first, which nodes are numbered by all the same.

    They go from a tail to a head. Between names that imply no direction, they go in the file's order.
    """
    first = re.sub(f"{_NODE_WORDS}+$|^{_NODE_WORDS}", "", key_of(names[columns[0]]))
    return first == "head" or (first in ("u", "i") and columns[0] > columns[1])


def _tops_numbers(row: list[str], rest: list[list[str]], cells: set[str]) -> bool:
    """Whether a word stands on top of a column of numbers."""
    for i, cell in enumerate(row):
        column = [other[i] for other in rest if i < len(other) and other[i] not in NO_LABEL]
        if cell not in cells and column and all(map(is_number, column)):
            return True
    return False


def _undecided(row: list[str], where: str) -> InputError:
    return InputError(f"{where}: {quoted(' '.join(row))} may be a link or a header. Set 'header' to true or false.")


def _is_named_header(row: list[str], named: tuple[int, int], cells: set[str], where: str) -> bool:
    names = [row[i] for i in named]
    numbered = all(name[-1].isdigit() for name in names)
    if numbered and any(cell.rstrip("0123456789") == names[0][:-1] for cell in cells):
        return False  # nodes called node1, node2, node3
    if numbered and not any(char.isdigit() for cell in cells for char in cell):
        return True
    if min(map(len, names)) > 1 or min(map(len, cells)) > 1:
        return True
    raise _undecided(row, where)


def looks_like_header(row: list[str], rest: list[list[str]], where: str) -> bool:
    """Whether the first row names the columns. Raises where it could as well be a link."""
    cells = {cell for other in rest for cell in other} - NO_LABEL
    named = named_columns(row)
    if any(map(is_number, row)):
        return False
    if not cells:
        return named is not None and min(len(row[i]) for i in named) > 1
    if _tops_numbers(row, rest, cells) and (named or len(row) > 2 or all(map(is_number, cells))):
        return True
    if named and not cells & {row[i] for i in named}:
        return _is_named_header(row, named, cells, where)
    if named and min(len(row[i]) for i in named) > 1 and not row[named[0]][-1].isdigit():
        raise _undecided(row, where)
    if cells & set(row):
        return False
    labels = {cell for other in rest for cell in other[:2]}
    worded = all(is_header_word(cell) or _OTHER_KIND.fullmatch(key_of(cell)) for cell in row[:2])
    return (worded and not any(map(is_header_word, labels))) or bool({cell.lower() for cell in row[2:]} & OTHER_NAMES)
