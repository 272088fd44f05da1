"""Decorators for compiled code, which import numba only when a kernel is first called.

So a model's parameters and its kernel share a file, while `--help` and config errors stay quick.
Compiled code releases the GIL and cannot allocate: its buffers are passed in, and none is reference-counted.
"""

import dis
import functools
import hashlib
import inspect
import threading
from collections.abc import Callable
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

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

    def specialized(self, label: str, **meanings: "Kernel | bool") -> "Kernel":
        """A copy in which the given global names mean other kernels or flags. `label` says what it computes."""
        return Kernel(_renamed(self.function, meanings), functools.partial(_compile, label=label))

    def given(self, **meanings: "Kernel | bool") -> "Kernel":
        """A helper in which the given global names mean other kernels or flags, and so in all that it calls.

        What stands behind a false flag is never compiled.
        """
        return _variant(self, tuple(meanings.items()))


@functools.cache
def _global_names(code: CodeType) -> tuple[str, ...]:
    return tuple(dict.fromkeys(step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"))


def _globals_of(function: Any) -> dict[str, Any]:
    return {name: function.__globals__.get(name) for name in _global_names(function.__code__)}


@functools.cache
def _variant(original: Kernel, meanings: tuple[tuple[str, Any], ...]) -> Kernel:
    used = _globals_of(original.function)
    meant = {name: _variant(own, meanings) for name, own in used.items() if isinstance(own, Kernel)}
    meant |= {name: meaning for name, meaning in meanings if name in used}
    changed = {name: meaning for name, meaning in meant.items() if meaning is not used[name]}
    return Kernel(_renamed(original.function, changed), original._build) if changed else original


def _with_globals(function: Any, replaced: dict[str, Any]) -> FunctionType:
    copy = FunctionType(function.__code__, function.__globals__ | replaced, function.__name__)
    copy.__annotations__, copy.__qualname__ = function.__annotations__, function.__qualname__
    return copy


def _renamed(function: Any, replaced: dict[str, Any]) -> FunctionType:
    """A copy with other globals, under a name of its own in the machine code and on disk."""
    copy = _with_globals(function, replaced)
    marks = [(name, _full_name(own.function) if isinstance(own, Kernel) else own) for name, own in replaced.items()]
    copy.__qualname__ += "_" + hashlib.sha256(repr(marks).encode()).hexdigest()[:12]
    return copy


def _full_name(function: Any) -> str:
    return f"{function.__module__}.{function.__qualname__}"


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
    linked = _with_globals(function, {k: v.built() for k, v in _globals_of(function).items() if isinstance(v, Kernel)})
    # Options that are left out would be inherited from the caller.
    savings = {"no_cpython_wrapper": not for_python, "no_cfunc_wrapper": True, "forceinline": inlined, "_nrt": False}
    pipeline = {} if for_python else {"pipeline_class": LinkedOnly}
    dispatcher = numba.njit(nogil=True, error_model="numpy", **_understood(savings), **pipeline)(linked)
    if for_python:
        dispatcher._cache = DiskCache(_full_name(function), label)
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
