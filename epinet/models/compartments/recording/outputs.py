"""The names of a model's observables and series, in the order in which its kernels write them."""

from collections.abc import Iterable
from typing import Any

from epinet.models.compartments.definition import Definition
from epinet.models.compartments.recording import lineage

OF_EACH_STATE = {
    "final": "share in {} at the end",
    "peak": "share in {} at its highest",
    "mean": "share in {} averaged over time",
}
SURVIVAL = "1 if anyone is infectious at the end, or will become so without a new contact"
DURATION = "time until the disease is gone, or the run ends"
EVER, PEAK_TIME = "share that has been in {}", "time at which {} is first at its highest"
TIME_ON, MOVED = "time for which {} is on", "nodes that {} has moved"
REWIRED = "links that {} has moved or dropped"
CHI = "fluctuation of {}: n times its variance over its mean"


class _Names:
    """A name that came after the first release gives way to the user's, and takes an underscore."""

    def __init__(self, taken: Iterable[str]) -> None:
        self.taken = set(taken)

    def free(self, name: str) -> str:
        while self.taken & {name, f"{name}_sem", f"{name}_runs", name.removesuffix("_sem"), name.removesuffix("_runs")}:
            name += "_"
        self.taken.add(name)
        return name


def outputs_of(definition: Definition) -> dict[str, Any]:
    """The fields of the Model that say what its runs give."""
    if definition.outbreaks:
        return {"observables": lineage.OBSERVABLES, "series": ()}
    states, interventions = definition.words.counted, [intervention.name for intervention in definition.interventions]
    first = {f"{kind}_{state}": words.format(state) for kind, words in OF_EACH_STATE.items() for state in states}
    first["survival"] = SURVIVAL
    later = [(f"ever_{state}", EVER.format(state)) for state in states]
    later += [(f"peak_time_{state}", PEAK_TIME.format(state)) for state in states] + [("duration", DURATION)]
    for name in interventions:
        later += [(f"time_{name}", TIME_ON.format(name)), (f"moved_{name}", MOVED.format(name))]
    later += [(f"chi_{state}", CHI.format(state)) for state in states if definition.quasi_stationary]
    later += [(f"rewired_{own.name}", REWIRED.format(own.name)) for own in definition.rewirings]
    names = _Names([*first, *states, *definition.words.free, *definition.words.orders, *definition.words.derived])
    observables, given = dict(first), {name: name for name in first}
    for name, meaning in later:
        observables[free := names.free(name)] = meaning
        given.setdefault(name, free)
    flows = [names.free(f"new_{state}") for state in states]
    gauges = [names.free(f"on_{name}") for name in interventions]
    degrees = [names.free(f"degree_{state}") for state in definition.states if definition.rewirings]
    leading = [given[name] for name in _leading(definition)]
    return {
        "observables": observables,
        "headline": leading[0],
        "series": (*states, *flows, *gauges, *degrees),
        "more_outputs": {"flows": flows, "leading": leading, "states": states, "degrees": degrees},
    }


def _leading(definition: Definition) -> list[str]:
    """The observables that matter most, with the headline first."""
    states = definition.states
    case = states[next(iter(definition.spreading), -1)]
    if definition.is_endless:
        leading = [f"mean_{case}", f"peak_{case}", f"chi_{case}" if definition.quasi_stationary else "survival"]
    else:
        is_plain = definition.is_of_first_release or not _others_end_there(definition)
        final = [f"final_{states[-1]}"] if is_plain else []
        leading = [*final, f"ever_{case}", f"peak_{case}", f"peak_time_{case}", "duration"]
    for intervention in definition.interventions:
        leading.append(f"{'moved' if intervention.move else 'time'}_{intervention.name}")
    return leading + [f"rewired_{own.name}" for own in definition.rewirings]


def _others_end_there(definition: Definition) -> bool:
    """Whether the last state is not simply where all cases end, as V, Q and D are not."""
    sources, last = {source for source, _ in definition.steps}, len(definition.states) - 1
    ends = {target for _, target in definition.steps} - sources
    return ends != {last} or any(start.state == last for start in definition.starts) or (0, last) in definition.steps
