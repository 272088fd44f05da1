"""The few words through which Python and a running kernel talk."""

import numpy as np

from epinet.compiled.jit import Array, inline
from epinet.compiled.machine import read_shared

STOP = 0  # set by Python: abandon the run in flight
HAND_IN = 1  # set by Python: finish the run in flight, and start no other
PROGRESS = 2  # set by the kernel: millionths of the run in flight that are done


def new_control() -> Array:
    return np.zeros(16, np.int64)  # two cache lines, so that workers share none


@inline
def stopped(control: Array) -> bool:
    return read_shared(control, STOP) != 0


@inline
def keep_going(control: Array, done: float) -> bool:
    """Report the share of the run that is done, and learn whether to go on."""
    control[PROGRESS] = int(done * 1e6)
    return not stopped(control)
