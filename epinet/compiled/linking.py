"""Leaving a helper's machine code to the kernel that calls it.

numba optimizes and assembles each function together with all that it calls, so a helper that lies five calls deep is
worked on six times. These parts of numba are private: if one is gone, compiling only takes longer.
"""

from typing import Any

from numba.core import compiler

_REPLACED = ("_optimize_final_module", "_finalize_final_module", "_finalize_dynamic_globals", "_finalized", "_codegen")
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


def _defer(library: Any) -> None:
    def finish() -> None:
        library._finalize_dynamic_globals()
        library._finalized = True

    library._optimize_final_module, library._finalize_final_module = lambda: None, finish
    library.get_pointer_to_function = lambda name: library._ensure_finalized() or 0
    library._codegen = _WithoutEngine(library._codegen)


class LinkedOnly(compiler.Compiler):
    def define_pipelines(self) -> Any:
        library = self.state.targetctx.codegen().create_library(self.state.func_id.func_qualname)
        if all(hasattr(library, name) for name in (*_REPLACED, "_ensure_finalized")):
            _defer(library)
            self.state.library = library
        pipelines = super().define_pipelines()
        for pipeline in pipelines:
            pipeline.passes[:] = [own for own in pipeline.passes if own[0].__name__ not in _IDLE_PASSES]
        return pipelines
