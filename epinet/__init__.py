"""Epidemics on networks. The names in `__all__`, and the module `epinet.theory`, are the public interface."""

import importlib
import logging
from typing import TYPE_CHECKING, Any

from epinet.errors import EpinetError, EpinetWarning, InputError, WarnCallers
from epinet.version import __version__

if TYPE_CHECKING:
    from epinet.api import (
        Experiment,
        Posterior,
        Result,
        Table,
        calibrate,
        compare,
        events,
        fit,
        load,
        open_result,
        r0,
        run,
        score,
        sensitivity,
        threshold,
    )

__all__ = [
    "EpinetError",
    "EpinetWarning",
    "Experiment",
    "InputError",
    "Posterior",
    "Result",
    "Table",
    "__version__",
    "calibrate",
    "compare",
    "events",
    "fit",
    "load",
    "open_result",
    "r0",
    "run",
    "score",
    "sensitivity",
    "threshold",
]

logging.getLogger("epinet").addHandler(WarnCallers())


def __getattr__(name: str) -> Any:
    """Import on first use, so that `import epinet` is quick."""
    if name == "theory":
        return importlib.import_module("epinet.theory")
    if name not in __all__:
        raise AttributeError(f"module 'epinet' has no attribute {name!r}")
    from epinet import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
