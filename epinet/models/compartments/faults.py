"""Why a run cannot go on, as a kernel notes it and as the user is told."""

from typing import Any

from epinet.errors import InputError, quoted
from epinet.models.compartments.definition.transitions import RATE_WOULD_SERVE
from epinet.models.compartments.tables import NONE
from epinet.models.compartments.tables.bytecode import Account

NO_FAULT, ENDLESS_INSTANT, ENDLESS_RUN, OTHER_PAST, BAD_RATE, NO_BOUND, BAD_PROBABILITY, NO_NETWORK = range(8)
_FAULTS = {
    NO_NETWORK: "at time {time:g}, no connected network came up in many draws. Raise k, or lower p.",
    OTHER_PAST: "the hidden states of the posterior cannot be made again here. Run the calibration anew.",
    ENDLESS_INSTANT: "interventions set each other off again and again at time {time:g}, and were cut off. "
    "Give tracing a 'delay', and each trigger an 'end' that cannot hold together with its 'start'.",
    ENDLESS_RUN: "a run does not end: cases stay infectious for ever, and by time {time:.3g} nothing has changed "
    "for very long. Add 'time: {{measure: ...}}'.",
}


class Irreproducible(InputError):
    """A stored trajectory has come out differently."""


def _for_whom(sim: Any, account: Account, is_of_source: bool) -> str:
    if not len(sim.state.of_node):
        return " for some people"
    if sim.failed_node == NONE:
        return ""
    node, source = (quoted(account.labels[i]) if account.labels else i for i in (sim.failed_node, sim.failed_source))
    return f" for the node {node}" + (f" and its source {source}" if is_of_source and source != node else "")


def _failed_formula(sim: Any, account: Account) -> InputError:
    formula = sim.culprit
    written, registers = account.written[formula], account.registers[formula]
    if sim.fault == NO_BOUND:
        cause = "has no highest value over all nodes, which homogeneous mixing needs"
        return written.error(f"{quoted(written.text())} {cause}. Cap it with min(), or cut the trait.")
    who = _for_whom(sim, account, is_of_source=any(name.startswith("source.") for name in registers))
    values = ", ".join(
        f"{name.removeprefix('time.')} = {sim.failed_values[register]:.6g}" for name, register in registers.items()
    )
    value = sim.failed_values[sim.tables.formulas[formula]["last_instruction"] - 1]
    return written.error(
        f"{quoted(written.text())} is {value:.6g}{who} at time {sim.time:.6g}, where {values}. "
        "It must be finite, and 0 or more. Guard it with max() or min()."
    )


def check_fault(sim: Any, place: str, account: Account) -> None:
    if sim.fault in (BAD_RATE, NO_BOUND):
        raise _failed_formula(sim, account)
    if sim.fault == BAD_PROBABILITY:
        node = quoted(account.labels[sim.failed_node]) if account.labels else sim.failed_node
        who = f" for the node {node}" * bool(len(sim.state.of_node))
        raise account.transitions[sim.culprit].error(
            f"its probability, with weights, scales and profile, is {sim.failed_probability:.6g}{who} "
            f"at time {sim.time:.6g}. It must be from 0 to 1. {RATE_WOULD_SERVE}"
        )
    if sim.fault:
        kind = Irreproducible if sim.fault == OTHER_PAST else InputError
        raise kind(f"{place}: {_FAULTS[sim.fault].format(time=sim.time)}")
