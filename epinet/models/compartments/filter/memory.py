"""What the filter keeps, and how it advances one particle."""

from epinet.compiled.control import stopped
from epinet.compiled.jit import helper, inline
from epinet.compiled.random import seed
from epinet.compiled.structs import Codes, Integers, Reals, Struct
from epinet.models.base import Run
from epinet.models.compartments.filter.observation_model import ObservationModel, clear_marks, delay_entries
from epinet.models.compartments.filter.store import ParticleStore
from epinet.models.compartments.simulation import Simulation, advance_to, start
from epinet.models.sampling import ROUNDING

FILTER, FORECAST, ONWARD = range(3)
OBSERVABLES = {  # of an evaluation. Its trajectory follows: a particle for each pause, and any given innovations
    "log_likelihood": "the filter's estimate",
    "cuts_passed": "observation times before every particle had become impossible",
    "fingerprint": "of the hidden state at the data's end",
}
LOG_LIKELIHOOD, PASSED, FOUND_FINGERPRINT, FOUND_TRAJECTORY = range(4)  # in an evaluation's output
EVALUATION, PARTICLES, FINGERPRINT, TRAJECTORY = range(4)  # in the tail of a row of values
MAX_OBSERVATIONS, MAX_PARTICLES = 2**14, 2**20
_FINGERPRINT_MASK = 2**48 - 1  # so that a float holds it


class Filter(Struct):
    """A row of values has those of the whole model, of its past and of the series, the source times, and the tail."""

    mode: int
    first_reporting: int
    first_source_time: int
    first_tail: int
    key: Integers  # of the calibration's streams
    future_key: Integers
    pauses: Reals
    past_pauses: int
    day: float  # see `Pauses`
    samples: int  # of a forecast's hidden states
    every: float
    observed: ObservationModel
    store: ParticleStore
    log_weights: Reals
    summed_weights: Reals
    fingerprints: Integers
    offspring: Codes
    ancestors: Codes  # by pause and particle


@inline
def seed_particle(run: Run, pf: Filter, pause: int, particle: int) -> None:
    evaluation = int(run.values[pf.first_tail + EVALUATION])
    seed(run.rng, pf.key, (evaluation * MAX_OBSERVATIONS + pause) * MAX_PARTICLES + particle)


@helper
def start_particle(run: Run, pf: Filter, past: Simulation, particle: int) -> None:
    seed_particle(run, pf, 0, particle)
    start(past, run)
    clear_marks(pf.observed, past.state)
    past.state.innovations_taken = 0


@inline
def _days_until(pf: Filter, time: float) -> int:
    return int(time / pf.day * (1 + ROUNDING))


@helper
def advance_to_pause(pf: Filter, sim: Simulation, pause: int) -> bool:
    """For a delay, by way of the end of each day. Returns whether all went well."""
    first, last = (_days_until(pf, sim.state.paused_at), _days_until(pf, pf.pauses[pause])) if pf.day else (0, 0)
    for day in range(first + 1, last + 1):
        if not advance_to(sim, day * pf.day):
            return False
        delay_entries(pf.observed, sim.state, day)
    return sim.state.paused_at >= pf.pauses[pause] or advance_to(sim, pf.pauses[pause])


@inline
def advance_particle(run: Run, pf: Filter, past: Simulation, pause: int, particle: int) -> bool:
    """From the pause before this one, or from its start, on the particle's stream. Returns whether all went well."""
    if pause:
        seed_particle(run, pf, pause, particle)
    return advance_to_pause(pf, past, pause) and not stopped(run.control)


@helper
def fingerprint_of(sim: Simulation) -> int:
    found = 0
    for state in range(len(sim.tables.states)):
        tally = sim.state.tallies[state]
        found = (found * 1_000_003 + tally.count * 8191 + tally.ever) & _FINGERPRINT_MASK
    return found
