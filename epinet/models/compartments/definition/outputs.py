"""The names of a model's observables and series. Kernels find each one's place through the tables."""

from collections.abc import Iterable
from typing import Any

from epinet.models.compartments.definition import Definition

MEANINGS = {
    "final": "share in {} at the end",
    "peak": "share in {} at its highest",
    "mean": "share in {} averaged over time",
    "survival": "1 if anyone is infectious at the end, or will become so without a new contact",
    "ever": "share that has been in {}",
    "peak_time": "time at which {} is first at its highest",
    "duration": "time until the disease is gone, or the run ends",
    "time": "time for which {} is on",
    "moved": "nodes that {} has moved",
    "rewired": "links that {} has moved or dropped",
    "chi": "fluctuation of {}: n times its variance over its mean",
    "sigma": "synchronization in the cycle, averaged over time: near 0 if nodes enter at random, high if in waves",
    "period": "dominant period of the share in the first state of the cycle",
}
_OF_CYCLE = [("sigma", ""), ("period", "")]
_SUBJECTS = dict(_OF_CYCLE, survival="", duration="", time="NAME", moved="NAME", rewired="NAME")
_OF_OUTBREAKS = {  # each for one first case, in the order of `report_lineage`
    "first": "cases of generation 1",
    "second": "cases of generation 2",
    "squares": "summed squares of the offspring of generation 1",
    "intervals": "summed times from an infection in generation 1 to one that it causes",
}


class _Names:
    """A name that came after the first release gives way to the user's, and takes an underscore."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def free(self, name: str) -> str:
        while self.taken & {name, f"{name}_sem", f"{name}_runs", name.removesuffix("_sem"), name.removesuffix("_runs")}:
            name += "_"
        self.taken.add(name)
        return name


class Outputs:
    """Both are keyed by what they are and of what, as ("ever", "I"). Their values are their names."""

    def __init__(self, definition: Definition) -> None:
        words, states = definition.words, definition.words.counted
        interventions = [intervention.name for intervention in definition.interventions]
        first = [(kind, state) for kind in ("final", "peak", "mean") for state in states] + [("survival", "")]
        later = [(kind, state) for kind in ("ever", "peak_time") for state in states] + [("duration", "")]
        later += [(kind, name) for name in interventions for kind in ("time", "moved")]
        later += [("chi", state) for state in states if definition.quasi_stationary]
        later += [("rewired", rule.name) for rule in definition.rewirings] + _OF_CYCLE * bool(definition.cycle)
        series = [("new", state) for state in states] + [("on", name) for name in interventions]
        series += [("degree", state) for state in definition.states if definition.rewirings]
        series += [("scale", own.name) for own in definition.walks]
        names = _Names([*map(_joined, first), *states, *words.free, *words.orders, *words.derived])
        self.observables = {key: _joined(key) for key in first} | {key: names.free(_joined(key)) for key in later}
        self.series = {("", state): state for state in states} | {key: names.free(_joined(key)) for key in series}
        self.series |= {("cycle", ""): self.observables["sigma", ""]} if definition.cycle else {}
        self._places = {key: place for keys in (self.observables, self.series) for place, key in enumerate(keys)}

    def place(self, kind: str, subject: str = "") -> int:
        """Among the observables, or among the series; -1 if the model has no such output."""
        return self._places.get((kind, subject), -1)


def _joined(key: tuple[str, str]) -> str:
    return "_".join(filter(None, key))


def patterns() -> dict[str, str]:
    """The observables that any such model may have."""
    keys = [(kind, _SUBJECTS.get(kind, "X")) for kind in MEANINGS]
    return {_joined(key): MEANINGS[key[0]].format(key[1]) for key in keys}


def outputs_of(definition: Definition) -> dict[str, Any]:
    """The fields of the Model that say what its runs give."""
    if definition.outbreaks:
        return {"observables": _OF_OUTBREAKS, "series": ()}
    outputs = Outputs(definition)
    leading = [outputs.observables[key] for key in _leading(definition)]
    flows, degrees = (
        [name for (kind, _), name in outputs.series.items() if kind in kinds]
        for kinds in (["new"], ["degree", "scale"])
    )
    return {
        "observables": {name: MEANINGS[kind].format(subject) for (kind, subject), name in outputs.observables.items()},
        "headline": leading[0],
        "over_survivors": tuple(outputs.observables[key] for key in _OF_CYCLE if definition.cycle),
        "series": tuple(outputs.series.values()),
        "more_outputs": {"flows": flows, "leading": leading, "states": definition.words.counted, "degrees": degrees},
    }


def _leading(definition: Definition) -> list[tuple[str, str]]:
    """The observables that matter most, with the headline first."""
    states = definition.states
    case = states[next(iter(definition.spreading), -1)]
    if definition.is_endless:
        leading = [("mean", case), ("peak", case), ("chi", case) if definition.quasi_stationary else ("survival", "")]
    else:
        is_plain = definition.is_of_first_release or not _others_end_there(definition)
        leading = [("final", states[-1])] * is_plain
        leading += [("ever", case), ("peak", case), ("peak_time", case), ("duration", "")]
    leading += [("moved" if own.move else "time", own.name) for own in definition.interventions]
    return _OF_CYCLE * bool(definition.cycle) + leading + [("rewired", rule.name) for rule in definition.rewirings]


def _others_end_there(definition: Definition) -> bool:
    """Whether the last state is not simply where all cases end, as V, Q and D are not."""
    sources, last = {source for source, _ in definition.steps}, len(definition.states) - 1
    ends = {target for _, target in definition.steps} - sources
    return ends != {last} or any(start.state == last for start in definition.starts) or (0, last) in definition.steps
