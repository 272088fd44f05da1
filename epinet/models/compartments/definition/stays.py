"""What steps make of constant rates and of waits."""

import math

import numpy as np

from epinet.compiled.jit import Array
from epinet.compiled.variates import FIXED, OWN
from epinet.inputs.distributions import Numbers
from epinet.inputs.parameters import Settings
from epinet.models.base import whole_steps
from epinet.models.compartments.definition import Definition
from epinet.models.compartments.definition.distributions import CutWait
from epinet.models.compartments.definition.transitions import Transition

_MOST_STEPS = 10**6  # over which a stay is summed
_NEGLIGIBLE = 1e-9  # of the nodes, that may still be in the state then


def step_probability(transition: Transition, values: Settings, step: float) -> float:
    """Of a constant rate or probability; with `by`, for a sole contact of weight 1."""
    pace = transition.numbers(values)[0]
    return pace if transition.is_probability else -math.expm1(-pace * step)


def plain_exits(definition: Definition, state: int) -> list[Transition]:
    """The ways out of it, if all are unaided and the same for all nodes."""
    exits = [transition for transition in definition.transitions if transition.source == state]
    return [] if any(t.by is not None or t.formula or t.where or t.kind == OWN for t in exits) else exits


def still_waiting(transition: Transition, values: Settings, step: float, steps: Array) -> Array:
    if isinstance(transition.wait, CutWait):
        numbers = transition.wait.drawn.numbers(values)
    else:
        scale, shape = transition.numbers(values)
        numbers = Numbers(transition.kind, scale, shape, 0, math.inf)
    if numbers.kind == FIXED:
        return steps < whole_steps(numbers.first, step)
    lowest, highest = numbers.kept_shares()
    return np.asarray(np.clip((highest - numbers.uncut().cdf(steps * step)) / (highest - lowest), 0, 1))


def mean_stay(exits: list[Transition], values: Settings, step: float) -> float:
    """Infinite if it has no end, or none within a million steps."""
    staying = math.prod(1 - step_probability(t, values, step) for t in exits if not t.wait)
    if not (waits := [transition for transition in exits if transition.wait]):
        return step / (1 - staying) if staying < 1 else math.inf
    steps = np.arange(1, _MOST_STEPS)
    left = np.prod([staying**steps, *(still_waiting(wait, values, step, steps) for wait in waits)], axis=0)
    return step * (1 + float(left.sum())) if left[-1] < _NEGLIGIBLE else math.inf
