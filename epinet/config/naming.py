"""One flat set of names for the parameters of all sections, some of which are nested.

A parameter goes by the shortest ending of its path that is free: `exponent`, or else `degrees.exponent`. Any longer
ending finds it too. The user's own names, and those of the first release, are given out first.
"""

import functools
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from epinet.inputs.parameters import Parameter, Settings


def endings(parameter: Parameter) -> list[str]:
    """From the shortest to the whole path."""
    return [".".join(parameter.path[start:]) for start in reversed(range(len(parameter.path)))]


@functools.lru_cache(maxsize=1024)
def placed(section: str, parameter: Parameter) -> Parameter:
    return replace(parameter, path=(section, *(parameter.path or [parameter.name])))


def with_free_names(parameters: Iterable[Parameter], taken: Iterable[str]) -> list[Parameter]:
    """The parameters, each under a name that is not `taken`. One that is not nested goes before those that are."""
    parameters, taken = list(parameters), set(taken)
    uses = Counter(ending for parameter in parameters for ending in endings(parameter))
    plain = Counter(parameter.path[1] for parameter in parameters if len(parameter.path) == 2)

    def is_free(name: str, parameter: Parameter) -> bool:
        rivals = plain if len(parameter.path) == 2 and "." not in name else uses
        is_bare_end = name in ("min", "max") and {"rows", "activity"} & {*parameter.path}  # which would not say of what
        return not is_bare_end and rivals[name] == 1 and name not in taken and name.partition(".")[0].isidentifier()

    names = [next((n for n in endings(p) if is_free(n, p)), endings(p)[-1]) for p in parameters]
    return [p if p.name == name else replace(p, name=name) for p, name in zip(parameters, names, strict=True)]


def meant_by(name: str, known: Mapping[str, Parameter]) -> list[Parameter]:
    """The parameters that a name could stand for."""
    return [known[name]] if name in known else [parameter for parameter in known.values() if name in endings(parameter)]


def nested(parameters: Iterable[Parameter], settings: Settings) -> dict[str, Any]:
    """The settings of one section, laid out as in a config."""
    section: dict[str, Any] = {}
    for parameter in (parameter for parameter in parameters if parameter.name in settings):
        inner = section
        for key in parameter.path[1:-1]:
            inner = inner.setdefault(key, {})
        inner[parameter.path[-1]] = settings[parameter.name]
    return section
