"""Telling the time in compiled code from all other time."""

import contextlib
import gc
import time
from collections.abc import Iterator
from typing import Any

from epinet.compiled.jit import Kernel


@contextlib.contextmanager
def _without_collections() -> Iterator[None]:
    """numba makes millions of objects that stay alive, and the garbage collector would look at them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Stopwatch:
    """Calls kernels and adds up their time. Compiling is done first, and not counted."""

    def __init__(self) -> None:
        self.seconds = self.compiling = 0.0

    def compile(self, compiled: Kernel, *arguments: Any) -> Any:
        began, dispatcher = time.perf_counter(), compiled.built()
        if not dispatcher.overloads:
            from numba import typeof

            with _without_collections():
                dispatcher.compile(tuple(map(typeof, arguments)))
            self.compiling += time.perf_counter() - began
        return dispatcher

    def __call__(self, compiled: Kernel, *arguments: Any) -> Any:
        dispatcher, began = self.compile(compiled, *arguments), time.perf_counter()
        answer = dispatcher(*arguments)
        self.seconds += time.perf_counter() - began
        return answer
