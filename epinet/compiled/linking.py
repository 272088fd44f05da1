"""Leaving a helper's machine code to the kernel that calls it.

numba links, optimizes and assembles each function together with all that it calls, so a helper that lies five calls
deep is worked on six times. These parts of numba are private: if one is gone, compiling only takes longer.
"""

import functools
from typing import Any

from llvmlite.binding import Linkage
from numba.core import compiler

_REPLACED = ("_optimize_functions", "_get_module_for_linking", "_finalized", "_codegen")
_USED = ("_ensure_finalized", "_linking_libraries", "_final_module")
_USED_OF_GENERATOR = ("_data_layout", "_function_pass_manager")
# Passes for what helpers do not have: whole-array expressions, comprehensions, and overloads to inline.
_IDLE_PASSES = (
    "NopythonRewrites",
    "InlineClosureLikes",
    "InlineOverloads",
    "InlineInlinables",
    "LiteralUnroll",
    "WithLifting",
)


class _WithoutEngine:
    """numba's code generator, for code that never runs by itself."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


def _optimize_definitions(library: Any, module: Any) -> None:
    """numba would set up its passes for each declaration too."""
    module.data_layout = library._codegen._data_layout
    try:
        for function in (own for own in module.functions if not own.is_declaration):
            passes, builder = library._codegen._function_pass_manager()
            passes.run(function, builder)
    except TypeError:  # before numba 0.62, the passes were set up once for a module
        type(library)._optimize_functions(library, module)


def _is_deferred(library: Any) -> bool:
    return isinstance(library._codegen, _WithoutEngine)


def _called_by(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Directly or through helpers."""
    for callee in library._linking_libraries:
        if callee not in found:
            found[callee] = None
            if _is_deferred(callee):
                _called_by(callee, found)
    return found


def _linked(library: Any) -> Any:
    """A helper with all that it calls. numba's own functions come last, since only those in use are taken."""
    module = library._final_module.clone()
    for callee in sorted(_called_by(library, {}), key=_is_deferred, reverse=True):
        module.link_in(
            callee._final_module if _is_deferred(callee) else callee._get_module_for_linking(), preserve=True
        )
    for function in module.functions:
        if not function.is_declaration and function.linkage == Linkage.external:
            function.linkage = Linkage.linkonce_odr
    return module


def _can_defer(library: Any) -> bool:
    has_all = all(hasattr(library, name) for name in (*_REPLACED, *_USED))
    return has_all and all(hasattr(library._codegen, name) for name in _USED_OF_GENERATOR)


def _defer(library: Any) -> None:
    library.finalize = lambda: setattr(library, "_finalized", True)
    library._optimize_functions = functools.partial(_optimize_definitions, library)
    library._get_module_for_linking = functools.partial(_linked, library)
    library.get_pointer_to_function = lambda name: library._ensure_finalized() or 0
    library._codegen = _WithoutEngine(library._codegen)


class LinkedOnly(compiler.Compiler):
    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        if _can_defer(library):
            _defer(library)
            self.state.library = library
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes[:] = [own for own in pipeline.passes if own[0].__name__ not in _IDLE_PASSES]
        return pipelines
