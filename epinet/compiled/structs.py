"""Named buffers and numbers that compiled code shares by reference.

numba passes a tuple of arrays by value, as seven words for each array. A kernel of many functions would spend its time,
and its compiler's, on passing them. A Struct is one pointer, and a kernel can assign to its fields.
"""

import functools
import typing
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np

from epinet.compiled.jit import Array

Bytes = Annotated[Array, np.uint8]
Integers = Annotated[Array, np.int64]
Codes = Annotated[Array, np.int32]
Nodes = Annotated[Array, np.uint32]
Reals = Annotated[Array, np.float64]

_ONE = np.ones(1, np.int64)
_ADDRESS_OF_ONE = _ONE.ctypes.data
WORDS = 2  # for each field: a number; or an address and a length


class InUse(NamedTuple):
    """Marks an array of which a copy needs only a part. The two name the fields that hold its end and its start."""

    end: str
    start: str = ""


class Region(NamedTuple):
    """Memory that is copied together. The word at `length_address` says how many elements of the array are in use."""

    address: int
    length_address: int
    element_bytes: int
    skipped_bytes: int  # of the array, before the address
    most_bytes: int


def record(**fields: Any) -> np.dtype[Any]:
    """The dtype of a table's rows. Compiled code reads their fields as attributes."""
    return np.dtype(list(fields.items()), align=True)


@functools.cache
def fields_of(kind: Any) -> dict[str, tuple[int, Any]]:
    """For each field, its first word and what it holds: int, bool, float, a Struct class, or an array's dtype."""
    hints = typing.get_type_hints(kind, include_extras=True)
    return {
        name: (WORDS * position, np.dtype(hint.__metadata__[0]) if hasattr(hint, "__metadata__") else hint)
        for position, (name, hint) in enumerate(hints.items())
    }


class Struct:
    """Subclasses declare their fields by annotation. One that is not given is 0, or an empty array.

    In compiled code, arrays have one dimension and no negative indexes. An array that a kernel assigns to a field
    must outlive its use, and Python does not see it.

    The compiler may keep a field in a register if no kernel assigns it. That is taken to hold for arrays and Structs,
    and not for numbers. `exceptions` names the arrays that kernels do assign, and the numbers that they do not.
    A subclass adds fields and exceptions to those of its base, and may narrow a field's type.
    """

    exceptions = ""

    def __init__(self, **values: Any) -> None:
        kind: Any = type(self)
        words = np.zeros(WORDS * len(fields_of(kind)), np.int64)
        vars(self).update(words=words, held={}, address=words.ctypes.data)
        for name, value in values.items():
            setattr(self, name, value)

    if not typing.TYPE_CHECKING:  # so that a type checker knows the declared fields alone

        def __setattr__(self, name: str, value: Any) -> None:
            word, kind = fields_of(type(self))[name]
            if isinstance(kind, np.dtype):
                if value.dtype != kind or not value.flags.c_contiguous:
                    raise TypeError(f"{name} needs a contiguous array of {kind}, not of {value.dtype}")
                address = value.ctypes.data if value.size else _ADDRESS_OF_ONE  # asking for one is slow
                self.words[word], self.words[word + 1], self.held[name] = address, value.size, value
            elif isinstance(value, Struct):
                self.words[word], self.held[name] = value.address, value
            else:
                self.words.view(float if kind is float else np.int64)[word] = value

        def __getattr__(self, name: str) -> Any:
            if name not in fields_of(type(self)):
                raise AttributeError(name)
            word, kind = fields_of(type(self))[name]
            if not isinstance(kind, np.dtype) and kind in (int, bool, float):
                return kind(self.words.view(float if kind is float else np.int64)[word])
            return self.held[name]

    @property
    def _numba_type_(self) -> Any:
        from epinet.compiled.struct_types import type_of

        kind: Any = type(self)
        return type_of(kind)


def is_fixed(kind: Any, name: str) -> bool:
    """Whether no kernel assigns the field."""
    held = fields_of(kind)[name][1]
    return (isinstance(held, np.dtype) or held not in (int, float, bool)) != any(
        name in vars(base).get("exceptions", "").split() for base in kind.__mro__
    )


def regions_of(struct: Struct) -> Iterator[Region]:
    """All that a copy needs, in the order in which to restore it: the numbers come before the arrays."""
    kind, words, held = type(struct), vars(struct)["words"], vars(struct)["held"]
    hints, fields = typing.get_type_hints(kind, include_extras=True), fields_of(kind)  # type: ignore[arg-type]
    yield Region(words.ctypes.data, _ADDRESS_OF_ONE, words.nbytes, 0, words.nbytes)
    for name, part in held.items():
        if isinstance(part, Struct):
            yield from regions_of(part)
        elif part.size:
            marks = [mark for mark in hints[name].__metadata__ if isinstance(mark, InUse)]
            end, start = marks[0] if marks else ("", "")
            length_word = fields[end][0] if end else fields[name][0] + 1
            skipped = getattr(struct, start) * part.itemsize if start else 0
            most = (getattr(struct, end) if end and is_fixed(kind, end) else part.size) * part.itemsize - skipped
            yield Region(part.ctypes.data + skipped, words[length_word:].ctypes.data, part.itemsize, skipped, most)
