"""Named buffers and numbers that compiled code shares by reference.

numba passes a tuple of arrays by value, as seven words for each array. A kernel of many functions would spend its time,
and its compiler's, on passing them. A Struct is one pointer, and a kernel can assign to its fields.
"""

import functools
import typing
from typing import Annotated, Any

import numpy as np

from epinet.compiled.jit import Array

Bytes = Annotated[Array, np.uint8]
Integers = Annotated[Array, np.int64]
Codes = Annotated[Array, np.int32]
Nodes = Annotated[Array, np.uint32]
Reals = Annotated[Array, np.float64]

WORDS = 2  # for each field: a number; or an address and a length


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
                self.words[word], self.words[word + 1], self.held[name] = value.ctypes.data, value.size, value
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

    def word(self, name: str) -> Array:
        """The memory of a number's field."""
        kind: Any = type(self)
        return np.asarray(vars(self)["words"][fields_of(kind)[name][0] :][:1])

    @property
    def _numba_type_(self) -> Any:
        from epinet.compiled.struct_types import type_of

        kind: Any = type(self)
        return type_of(kind)


def is_fixed(kind: Any, name: str) -> bool:
    """Whether no kernel assigns the field."""
    held = fields_of(kind)[name][1]
    return (isinstance(held, np.dtype) or held not in (int, float, bool)) != (name in kind.exceptions.split())
