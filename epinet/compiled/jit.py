"""Decorators for compiled code, which import numba only when a kernel is first called.

So a model's parameters and its kernel share a file, while `--help` and config errors stay quick.
Compiled code releases the GIL and cannot allocate: its buffers are passed in, and none is reference-counted.
"""

import dis
import functools
import hashlib
import inspect
import threading
import zlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, cast

from numpy.typing import NDArray

from epinet.errors import EpinetError

Array = NDArray[Any]

_lock = threading.RLock()


class Kernel:
    """A function that is compiled on first use, from Python or from another kernel."""

    def __init__(self, function: Any, build: Callable[[Any], Any]) -> None:
        self.function = function
        self._build = build
        self._built: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return self.built()(*arguments)

    def built(self) -> Any:
        with _lock:
            if self._built is None:
                self._built = self._build(self.function)
        return self._built

    def specialized(self, label: str, **kernels: "Kernel") -> "Kernel":
        """A copy in which the given global names mean other kernels. `label` says what it computes."""
        function = _with_globals(self.function, kernels)
        function.__qualname__ += "_" + label.replace(" ", "_")
        return Kernel(function, functools.partial(_compile, label=label))

    def given(self, **kernels: "Kernel") -> "Kernel":
        """A copy of a helper in which the given global names mean other kernels, also in its own module's helpers."""
        copies = {name: own for name, own in self.function.__globals__.items() if _is_of(own, self.function.__module__)}
        shared, label = self.function.__globals__ | kernels, "_".join(k.function.__module__ for k in kernels.values())
        for name, own in copies.items():
            function = FunctionType(own.function.__code__, shared, name)
            function.__annotations__ = own.function.__annotations__
            function.__qualname__ += f"_{zlib.crc32(label.encode())}"
            shared[name] = Kernel(function, own._build)
        return cast(Kernel, shared[self.function.__name__])


def _is_of(value: Any, module: str) -> bool:
    return isinstance(value, Kernel) and value.function.__module__ == module


def _with_globals(function: Any, replaced: dict[str, Any]) -> FunctionType:
    copy = FunctionType(function.__code__, function.__globals__ | replaced, function.__name__)
    copy.__annotations__ = function.__annotations__
    return copy


def _understood(options: dict[str, bool]) -> dict[str, bool]:
    """Those of numba's undocumented options that it still has. They only save time."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _compile_once(dispatcher: Any, annotations: list[Any]) -> None:
    """Widen each `int` and `bool` argument. Otherwise numba compiles a helper anew for each width and each constant."""
    from numba import types

    def widened(given: Any, annotation: Any) -> Any:
        is_whole = annotation is int and isinstance(given, types.Integer)
        return types.int64 if is_whole else types.boolean if isinstance(given, types.Boolean) else given

    if template := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda given, named: template(tuple(map(widened, given, annotations)), named)


def _compile(function: Any, label: str | None = None, for_python: bool = True, inlined: bool = False) -> Any:
    import numba

    from epinet.compiled.cache import DiskCache
    from epinet.compiled.linking import LinkedOnly

    if numba.config.DISABLE_JIT:
        raise EpinetError("epinet's kernels only run compiled. Unset NUMBA_DISABLE_JIT.")
    names = (step.argval for step in dis.get_instructions(function) if step.opname == "LOAD_GLOBAL")
    used = {name: function.__globals__.get(name) for name in names}
    linked = _with_globals(function, {k: v.built() for k, v in used.items() if isinstance(v, Kernel)})
    linked.__qualname__ = function.__qualname__
    # Options that are left out would be inherited from the caller.
    savings = {"no_cpython_wrapper": not for_python, "no_cfunc_wrapper": True, "forceinline": inlined, "_nrt": False}
    pipeline = {} if for_python else {"pipeline_class": LinkedOnly}
    dispatcher = numba.njit(nogil=True, error_model="numpy", **_understood(savings), **pipeline)(linked)
    if for_python:
        dispatcher._cache = DiskCache(f"{function.__module__}.{function.__qualname__}", label)
    else:
        _compile_once(dispatcher, [argument.annotation for argument in inspect.signature(function).parameters.values()])
    return dispatcher


def kernel(function: Callable[..., Any]) -> Kernel:
    """Compile a function that Python calls, and keep it on disk."""
    return Kernel(function, _compile)


def helper(function: Callable[..., Any]) -> Kernel:
    """Compile a function that only kernels call."""
    return Kernel(function, functools.partial(_compile, for_python=False))


def inline(function: Callable[..., Any]) -> Kernel:
    """Compile a small function into each kernel that calls it. Python cannot call it."""
    return Kernel(function, functools.partial(_compile, for_python=False, inlined=True))


def intrinsic(definition: Callable[..., Any]) -> Kernel:
    """A numba intrinsic: `definition` gets the argument types and returns a signature and an emitter."""

    def build(function: Any) -> Any:
        from numba import extending

        return extending.intrinsic(function)

    return Kernel(definition, build)


@functools.cache
def source_digest() -> str:
    """A hash of all sources that hold compiled code, since any of them may be inlined in any kernel."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for folder in ("compiled", "networks", "models", "execution"):
        for path in sorted((package / folder).rglob("*.py")):
            source = path.read_bytes().replace(b"\r\n", b"\n")
            if folder == "compiled" or b"epinet.compiled" in source:
                digest.update(source)
    return digest.hexdigest()[:16]
